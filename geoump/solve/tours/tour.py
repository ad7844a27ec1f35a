"""A tour of given stops: their order by OR-Tools and a compiled polish, then where each slides to."""

import math

import numpy as np
from scipy.spatial import KDTree

from geoump.arrays import Floats, Indices, Ints, Records
from geoump.geometry.links import Links
from geoump.geometry.placement import nearest_in_all, shortcut
from geoump.geometry.world import World, hears, leg_s, may_hover, times_between
from geoump.jit.compiled import inner, kernel
from geoump.model.aircraft import legs_s
from geoump.solve.tours.polish import polish

_NEIGHBOURS = 10
_LARGEST_MODEL = 1200
_LARGEST_DESCENT = 100
_MOST_KICKS = 120_000
_MOST_PASSES = 30
_MOST_WORK_NS = 2e9


def shortest_order(world: World, depot: Floats, stops_xy: Floats, seed: int = 0, effort: float = 1.0) -> Ints:
    """The order of the stops that makes the quickest closed tour found. It is the same on every run."""
    if len(stops_xy) < 3:
        return np.arange(len(stops_xy))
    points = np.vstack([depot, stops_xy])
    tour = np.concatenate([part[_routed(world, points[part])] for part in _parts(points)])
    return _polished(world, points, tour, seed, effort)


def improved_order(world: World, depot: Floats, stops_xy: Floats, seed: int = 0, effort: float = 1.0) -> Ints:
    """An order of stops that are in a good one already, and never a slower one."""
    if len(stops_xy) < 3:
        return np.arange(len(stops_xy))
    return _polished(world, np.vstack([depot, stops_xy]), np.arange(len(stops_xy) + 1), seed, 0.2 * effort)


def _polished(world: World, points: Floats, tour: Ints, seed: int, effort: float) -> Ints:
    kicks = int(effort * min(len(points) * max(len(points), 40) // 2, _MOST_KICKS))
    tour = polish(world, points, nearest_others(points, _NEIGHBOURS), tour, kicks, seed)
    return np.roll(tour, -int(np.argmin(tour)))[1:] - 1


def nearest_others(points: Floats, count: int) -> Ints:
    """Each point's nearest others, nearest first."""
    found = KDTree(points).query(points, range(1, min(count + 1, len(points)) + 1))[1]
    others_first = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(found, others_first, axis=1)[:, :-1], dtype=np.int64)


def _parts(points: Floats) -> list[Ints]:
    """Compact groups, each small enough for a full matrix of legs."""
    if len(points) <= _LARGEST_MODEL:
        return [np.arange(len(points))]
    halves = np.array_split(np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable"), 2)
    return [half[part] for half in halves for part in _parts(points[half])]


def _routed(world: World, points: Floats) -> Ints:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    seconds = _leg_matrix_s(world, points)
    nodes = pywrapcp.RoutingIndexManager(len(points), 1, 0)
    model = pywrapcp.RoutingModel(nodes)
    costs = np.rint(seconds * (1e9 / max(seconds.max(), 1e-9))).astype(np.int64)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.CHRISTOFIDES
    # A time limit would make the tour depend on the machine. On large tours the polish descends faster.
    if len(points) > _LARGEST_DESCENT:
        search.solution_limit = 1
    solution = model.SolveWithParameters(search)
    tour, at = [], model.Start(0)
    while not model.IsEnd(at):
        tour.append(nodes.IndexToNode(at))
        at = solution.Value(model.NextVar(at))
    return np.array(tour)


def _leg_matrix_s(world: World, points: Floats) -> Floats:
    """True times between neighbours, and straight ones for the far pairs that a good tour seldom joins."""
    seconds = legs_s(world.uav, np.linalg.norm(points[:, None] - points, axis=2))
    nearest = nearest_others(points, _NEIGHBOURS)
    a, b = np.repeat(np.arange(len(points)), nearest.shape[1]), nearest.ravel()
    seconds[a, b] = seconds[b, a] = times_between(world, points[a], points[b])
    return seconds


def slide(world: World, disks: Records, depot: Floats, stops_xy: Floats, links: Links) -> Floats:
    """New places for the stops, in the same order. Each still links the sensors of its row."""
    return _slide(world.for_thread(), disks, np.vstack([depot, stops_xy, depot]), links)[1:-1]


@kernel
def _slide(world: World, disks: Records, path: Floats, links: Links) -> Floats:
    for _ in range(_MOST_PASSES):
        saved_s = 0.0
        for stop in range(1, len(path) - 1):
            kept = links.sensors[links.start[stop - 1] : links.start[stop]]
            saved_s += _slide_one(world, disks, kept, path, stop)
        if saved_s < 1e-4 * len(path) or world.work[0] > _MOST_WORK_NS:
            break
    return path


@inner
def _slide_one(world: World, disks: Records, kept: Indices, path: Floats, stop: int) -> float:
    """Try the straightest place, then those nearest each neighbour, as a very short leg needs no cruise."""
    ax, ay, bx, by = path[stop - 1, 0], path[stop - 1, 1], path[stop + 1, 0], path[stop + 1, 1]
    x, y = path[stop, 0], path[stop, 1]
    first_s = best_s = leg_s(world, ax, ay, x, y) + leg_s(world, x, y, bx, by)
    for goal_x, goal_y in (shortcut(ax, ay, x, y, bx, by), (ax, ay), (bx, by)):
        to_x, to_y = nearest_in_all(disks, kept, len(kept), goal_x, goal_y)
        for _ in range(0 if math.isnan(to_x) else 4):
            if _links_all(world, disks, kept, to_x, to_y):
                seconds = leg_s(world, ax, ay, to_x, to_y) + leg_s(world, to_x, to_y, bx, by)
                if seconds < best_s:
                    best_s, x, y = seconds, to_x, to_y
                break
            to_x, to_y = (to_x + x) / 2, (to_y + y) / 2
    path[stop, 0], path[stop, 1] = x, y
    return first_s - best_s


@inner
def _links_all(world: World, disks: Records, kept: Indices, x: float, y: float) -> bool:
    for sensor in kept:
        if not hears(world, disks[sensor], x, y):
            return False
    return may_hover(world, x, y)
