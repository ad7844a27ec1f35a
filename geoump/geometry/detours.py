"""The quickest way round the walls: A* over corners, which finds a corner's neighbours only when it is there.

From each corner it aims at the goal. The ring in the way offers its tangent corners, and so does each
ring that is in the way of those. A leg thus costs what lies near it, however many zones there are.
"""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Records
from geoump.geometry.walls import Walls, blocker, encloses
from geoump.jit.compiled import inner
from geoump.model.aircraft import Motion, halt_s, level_leg_s

CORNER = np.dtype(
    [(name, "f8") for name in ("x", "y", "in_x", "in_y", "out_x", "out_y", "pocket_m", "run_m")]
)
"""A place to turn, and the directions of the edge into it and out of it.

A corner may stand off a rounded edge, and the allowed points between the two lie within `pocket_m` of it.
The corners up to the next multiple of `RUN` lie within `run_m`.
"""
RUN = 16
VISIT = np.dtype(
    [(name, "f8") for name in ("x", "y", "time_s", "rank_s")]
    + [
        (name, "i8")
        for name in ("search", "parent", "place", "heap", "scanned_for", "ring_first", "ring_end")
    ]
)
"""What a search knows of a corner. Its heap and its stack of rings are columns of the same table."""

NO_WAY = -1
_UNSEEN, _DONE = -1, -2
_PATIENCE = 48
_HASTE = 1.5


class Airspace(NamedTuple):
    walls: Walls
    corners: Records
    visits: Records
    """Scratch space: a row for each corner, then one for the start."""


class Search(NamedTuple):
    goal_x: float
    goal_y: float
    limit_s: float
    """Slower ways are not looked at."""
    haste: float
    """Above 1, corners near the goal go first: a way is found sooner, and may not be the quickest."""
    patience: int
    """How many corners to visit before giving up."""
    every_ring: bool


@inner
def detour(air: Airspace, uav: Motion, work: Floats, ax: float, ay: float, bx: float, by: float) -> int:
    """The last turn on a quick way from a to b. The `parent`s in `air.visits` lead from it back to a."""
    if not (encloses(air.walls, work, ax, ay) and encloses(air.walls, work, bx, by)):
        return NO_WAY
    straight_s = _leg_s(uav, bx - ax, by - ay)
    slack_s, haste, last = 0.4 * straight_s + 3 * halt_s(uav), 1.0, NO_WAY
    for attempt in range(7):
        limit_s = straight_s + slack_s if attempt < 5 else math.inf
        patience = _PATIENCE if haste == 1 and attempt < 5 else len(air.visits)
        last, visited = search(air, uav, work, ax, ay, Search(bx, by, limit_s, haste, patience, attempt == 6))
        if last != NO_WAY:
            break
        if visited > patience:
            haste = _HASTE
        else:
            slack_s *= 4
    return last


@inner
def merge_turns(air: Airspace, uav: Motion, work: Floats, last: int, bx: float, by: float) -> float:
    """Where it saves time, make two turns one, at the point where the legs before and after them meet.

    Returns the time of the way to b.
    """
    second, seconds = air.visits[last], 0.0
    while second.parent >= 0:
        first = air.visits[second.parent]
        onward_s = _leg_s(uav, bx - second.x, by - second.y)
        if first.parent >= 0:
            ax, ay = air.visits[first.parent].x, air.visits[first.parent].y
            dx, dy, back_x, back_y = first.x - ax, first.y - ay, second.x - bx, second.y - by
            share = ((bx - ax) * back_y - (by - ay) * back_x) / (dx * back_y - dy * back_x)
            x, y = ax + share * dx, ay + share * dy
            two_s = _leg_s(uav, dx, dy) + _leg_s(uav, second.x - first.x, second.y - first.y) + onward_s
            if (
                _leg_s(uav, x - ax, y - ay) + _leg_s(uav, x - bx, y - by) < two_s
                and blocker(air.walls, work, ax, ay, x, y) < 0
                and blocker(air.walls, work, bx, by, x, y) < 0
            ):
                second.x, second.y, second.parent = x, y, first.parent
                continue
        seconds, bx, by, second = seconds + onward_s, second.x, second.y, first
    return seconds + _leg_s(uav, bx - second.x, by - second.y)


@inner
def search(air: Airspace, uav: Motion, work: Floats, ax: float, ay: float, asked: Search) -> tuple[int, int]:
    """The last turn, or NO_WAY, and the number of corners visited."""
    visits, at = air.visits, len(air.corners)
    start = visits[at]
    start.x, start.y, start.time_s, start.parent = ax, ay, 0.0, -1
    start.search += 1
    queued = visited = 0
    while True:
        wall = blocker(air.walls, work, visits[at].x, visits[at].y, asked.goal_x, asked.goal_y)
        if wall < 0:
            return at, visited
        queued = _look_round(air, uav, work, asked, at, wall, queued)
        visited += 1
        if queued == 0 or visited > asked.patience:
            return NO_WAY, visited
        at, queued = visits[0].heap, queued - 1
        _settle(visits, visits[queued].heap, 0, queued)
        visits[at].place = _DONE


@inner
def _look_round(
    air: Airspace, uav: Motion, work: Floats, asked: Search, at: int, wall: int, queued: int
) -> int:
    """Queue the corners that are worth flying to from this one. Returns the new length of the queue."""
    visits, here, start = air.visits, air.visits[at], air.visits[len(air.corners)]
    start.scanned_for += 1
    rings = _stack_ring(visits, air.walls.filed[wall], 0)
    if asked.every_ring:
        rings, visits[0].ring_first, visits[0].ring_end = 1, 0, len(air.corners)
    reach_m = (asked.limit_s - here.time_s) * uav.speed_m_s
    while rings:
        rings -= 1
        following, end = visits[rings].ring_first, visits[rings].ring_end
        while following < end:
            to, corner, visit = following, air.corners[following], visits[following]
            following += 1
            dx, dy = corner.x - here.x, corner.y - here.y
            there_m = math.sqrt(dx * dx + dy * dy)
            onward_m = math.sqrt((asked.goal_x - corner.x) ** 2 + (asked.goal_y - corner.y) ** 2)
            work[0] += 20
            if there_m + onward_m - 2 * corner.run_m > reach_m:
                following = (to // RUN + 1) * RUN
                continue
            if min(there_m, onward_m) > corner.pocket_m and not _is_tangent(corner, dx, dy, there_m):
                continue
            if visit.search != start.search:
                visit.search, visit.time_s, visit.place = start.search, math.inf, _UNSEEN
                visit.x, visit.y = corner.x, corner.y
            time_s, onward_s = here.time_s + level_leg_s(uav, there_m), level_leg_s(uav, onward_m)
            if visit.place == _DONE or time_s >= visit.time_s or time_s + onward_s > asked.limit_s:
                continue
            wall = blocker(air.walls, work, here.x, here.y, corner.x, corner.y)
            if wall >= 0:
                rings = rings if asked.every_ring else _stack_ring(visits, air.walls.filed[wall], rings)
                continue
            visit.parent, visit.time_s = at, time_s
            if here.parent >= 0:
                before = visits[here.parent]
                if blocker(air.walls, work, before.x, before.y, corner.x, corner.y) < 0:
                    visit.parent = here.parent
                    visit.time_s = before.time_s + _leg_s(uav, corner.x - before.x, corner.y - before.y)
            visit.rank_s = visit.time_s + asked.haste * onward_s
            if visit.place == _UNSEEN:
                visit.place, queued = queued, queued + 1
            _settle(visits, to, visit.place, queued)
            work[0] += 80
    return queued


@inner
def _is_tangent(corner: Records, dx: float, dy: float, length_m: float) -> bool:
    """A quickest way only turns at a corner that it grazes."""
    before, after = dx * corner.in_y - dy * corner.in_x, dx * corner.out_y - dy * corner.out_x
    return bool(before * after <= 0 or min(abs(before), abs(after)) < 1e-5 * (1 + length_m))


@inner
def _stack_ring(visits: Records, wall: Records, rings: int) -> int:
    """Stack the wall's ring, unless it was stacked from this corner before."""
    turn = visits[len(visits) - 1].scanned_for
    if wall.first == wall.end or visits[wall.first].scanned_for == turn:
        return rings
    visits[wall.first].scanned_for = turn
    visits[rings].ring_first, visits[rings].ring_end = wall.first, wall.end
    return rings + 1


@inner
def _settle(visits: Records, corner: int, place: int, queued: int) -> None:
    """Put the corner into the heap, moving up or down from this place."""
    rank_s = visits[corner].rank_s
    while True:
        other = (place - 1) // 2
        if place == 0 or visits[visits[other].heap].rank_s <= rank_s:
            other = 2 * place + 1
            if other + 1 < queued:
                other += visits[visits[other + 1].heap].rank_s < visits[visits[other].heap].rank_s
            if other >= queued or visits[visits[other].heap].rank_s >= rank_s:
                break
        visits[place].heap = visits[other].heap
        visits[visits[place].heap].place = place
        place = other
    visits[place].heap, visits[corner].place = corner, place


@inner
def _leg_s(uav: Motion, dx: float, dy: float) -> float:
    return level_leg_s(uav, math.sqrt(dx * dx + dy * dy))
