"""Properties that hold among any zones."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from places import Place, as_sets, random_zones, scattered, served
from scipy.sparse.csgraph import dijkstra

from geoump.geometry.world import allowed_at, links_at, times_between
from geoump.model.aircraft import legs_s

PLACE = Place()
TURN_S = 10 / 2.5 + 3.5
"""To brake from 10 m/s, settle and speed up again."""


class Case:
    def __init__(self, seed):
        self.buffer_m = [10, 0, 25, 3][seed % 4]
        self.zones = random_zones(seed, 10 + 4 * (seed % 5))
        self.keep_in = shapely.box(-560, -560, 560, 560).difference(shapely.box(150, 200, 600, 600))
        self.xy = scattered(seed, 60)
        self.range_m = np.random.default_rng(seed).uniform(126, 165, 60)
        maps = (PLACE.shapes(*self.zones),), PLACE.shapes(self.keep_in)
        self.site, self.unsettled = (
            PLACE.site(self.xy, self.range_m, *maps, buffer=self.buffer_m, settle=settle_s)
            for settle_s in (3.5, 0)
        )
        points = scattered(seed + 1000, 3000, 600)
        self.points, self.allowed = points, allowed_at(self.site.world, points)
        self.stops = np.vstack([points[self.allowed][:20], self.site.candidates(served(self.site)).xy[-20:]])
        np.random.default_rng(seed).shuffle(self.stops)

    def on_map(self, xy):
        return PLACE.xy(self.site.frame.to_lonlat(xy))

    def free(self, buffer_m):
        """The depot's part of what this buffer leaves."""
        left = self.keep_in.buffer(-buffer_m, quad_segs=4)
        left = left.difference(
            shapely.union_all(shapely.buffer(self.zones, max(buffer_m, 1e-3), quad_segs=4))
        )
        return next(part for part in shapely.get_parts(left) if part.contains(shapely.Point(0, 0)))


@pytest.fixture(scope="module", params=range(6))
def case(request):
    return Case(request.param)


def shortest_m(free, points):
    """Between each point and the next, by Dijkstra over all that sees each other in the polygon."""
    rings = shapely.get_rings(shapely.orient_polygons(free))
    nodes = [points]
    for ring in rings:
        xy = shapely.get_coordinates(ring)[:-1]
        into, out = xy - np.roll(xy, 1, axis=0), np.roll(xy, -1, axis=0) - xy
        nodes.append(xy[into[:, 0] * out[:, 1] < into[:, 1] * out[:, 0]])
    nodes = np.vstack(nodes)
    a, b = np.triu_indices(len(nodes), 1)
    room = free.buffer(1e-4, join_style="mitre")
    shapely.prepare(room)
    seen = shapely.covers(room, shapely.linestrings(np.stack([nodes[a], nodes[b]], axis=1)))
    lengths = np.zeros((len(nodes), len(nodes)))
    lengths[a[seen], b[seen]] = np.hypot(*(nodes[a] - nodes[b])[seen].T)
    return np.diagonal(dijkstra(lengths, directed=False, indices=range(len(points) - 1)), 1)


def test_no_leg_comes_within_the_buffer(case):
    line = PLACE.flown(case.site.router.route(case.stops).vertices)
    assert shapely.distance(line, case.zones).min() > case.buffer_m
    assert case.keep_in.contains(line)
    assert line.distance(case.keep_in.boundary) > case.buffer_m


def test_no_detour_is_much_longer_than_the_shortest(case):
    route = case.unsettled.router.route(case.stops)
    legs_m = np.hypot(*np.diff(PLACE.xy(route.vertices), axis=0).T)
    flown_m = np.add.reduceat(legs_m, np.r_[0, route.stop_vertex])
    least_m = shortest_m(case.free(case.buffer_m), case.on_map(np.vstack([[0, 0], case.stops, [0, 0]])))
    # A longer way may be quicker, since a turn costs as much as 40 m.
    assert (flown_m <= 1.15 * least_m + 40).all()
    assert flown_m.sum() <= 1.08 * least_m.sum()


def test_a_detour_that_allows_for_settling_is_within_a_turn_of_the_other(case):
    def flown_s(site):
        route = site.router.route(case.stops)
        each_s = legs_s(case.site.world.uav, np.hypot(*np.diff(site.frame.to_xy(route.vertices), axis=0).T))
        return np.add.reduceat(each_s, np.r_[0, route.stop_vertex])

    # The choice of corners is a heuristic, and not always the quickest.
    assert (flown_s(case.site) < flown_s(case.unsettled) + TURN_S).all()


def test_the_search_sees_the_time_that_is_flown(case):
    world, path = case.site.world, np.vstack([[0, 0], case.stops, [0, 0]])
    there_s = times_between(world, path[:-1], path[1:])
    assert np.array_equal(there_s, times_between(world, path[1:], path[:-1]))
    assert (there_s >= legs_s(world.uav, np.hypot(*np.diff(path, axis=0).T)) - 1e-9).all()
    route = case.site.router.route(case.stops)
    each_s = legs_s(world.uav, np.hypot(*np.diff(case.site.frame.to_xy(route.vertices), axis=0).T))
    flown_s = np.add.reduceat(each_s, np.r_[0, route.stop_vertex])
    assert (flown_s <= there_s + 1e-3).all()
    assert there_s.sum() <= 1.02 * flown_s.sum()


def test_hovering_is_allowed_where_the_buffer_is_kept_and_the_depot_is_connected(case):
    points = shapely.points(case.on_map(case.points))
    assert case.free(case.buffer_m).contains(points[case.allowed]).all()
    assert not case.free(1.05 * case.buffer_m + 0.3).contains(points[~case.allowed]).any()


def test_candidates_hold_a_best_point_and_the_bound_encloses_it(case):
    site, sensors = case.site, served(case.site)
    found = site.candidates(sensors)
    assert allowed_at(site.world, found.xy).all()
    sets = as_sets(found.links)
    assert sets == as_sets(links_at(site.world, site.disks[sensors], found.xy))
    assert not any(one < other for one in sets for other in sets)
    assert set().union(*sets) == set(range(len(sensors)))
    enclosing = as_sets(site.enclosing_links(sensors))
    for heard in set(as_sets(links_at(site.world, site.disks[sensors], case.points[case.allowed]))):
        assert any(heard <= other for other in sets)
    assert all(any(heard <= other for other in enclosing) for heard in sets)


def test_a_sensor_has_a_home_if_its_disk_meets_the_allowed_area(case):
    site, sensors = case.site, served(case.site)
    radius_m, points = np.sqrt(case.range_m**2 - 120**2) - 5, shapely.points(case.xy)
    assert set(np.flatnonzero(case.free(1.05 * case.buffer_m + 0.3).distance(points) < radius_m)) <= set(
        sensors
    )
    assert allowed_at(site.world, site.nearest_spots[sensors]).all()
    heard = as_sets(links_at(site.world, site.disks, site.nearest_spots[sensors]))
    assert all(sensor in each for sensor, each in zip(sensors, heard, strict=True))


def test_a_home_is_about_the_quickest_point_to_reach(case):
    site, points = case.site, case.points[case.allowed]
    links, least_s = links_at(site.world, site.disks, points), np.full(len(case.xy), np.inf)
    np.minimum.at(least_s, links.sensors, times_between(site.world, 0 * points, points)[links.rows])
    nearest_spots = site.nearest_spots[served(site)]
    there_s = times_between(site.world, 0 * nearest_spots, nearest_spots)
    assert (there_s <= least_s[served(site)] + TURN_S + 0.5).all()


def test_a_world_survives_pickling(case):
    world, a, b = case.site.world, case.stops[:-1], case.stops[1:]
    assert np.array_equal(times_between(pickle.loads(pickle.dumps(world)), a, b), times_between(world, a, b))


def test_threads_that_time_legs_at_once_do_not_disturb_each_other(case):
    world, points = case.site.world, case.points[case.allowed]
    legs = [(points, np.roll(points, shift, axis=0)) for shift in (1, 2)]
    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(lambda ends: times_between(world, *ends), legs))
    assert np.array_equal(together, [times_between(world, *ends) for ends in legs])
