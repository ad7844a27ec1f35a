"""Properties that hold over any ground."""

import numpy as np
import pandas
import pytest
import shapely
from places import GEOD, Ground, Place, as_sets, hills, random_zones, scattered, served

import geoump
from geoump.geometry.world import allowed_at, links_at, times_between
from geoump.model.aircraft import Motion, legs_s

pytestmark = pytest.mark.filterwarnings("ignore:.*has no height under")

PLACE = Place()
GRIDS = [None, 4326, 2056, 3857]
FLIGHTS = [
    {"altitude": 120, "range_m": 170},
    {"altitude": 30, "range_m": 250, "antenna": 1.5},
    {"altitude": 25, "range_m": 200, "clearance": 20, "ceiling": 32},
]


class Case:
    def __init__(self, seed, folder):
        rolling = hills(seed)

        def height(x, y):
            cliff = 45 * (x + 0.3 * y > 220) * (seed % 2)
            return np.where(np.hypot(x + 200, y - 150) < 70, np.nan, rolling(x, y) + cliff)

        path = PLACE.dem(folder / "dem.tif", height, 600, [10, 4][seed % 2], GRIDS[seed % 4])
        self.ground, self.xy = Ground(path), scattered(seed, 40)
        self.zones = random_zones(seed, 6) if seed % 3 == 1 else []
        no_fly = (PLACE.shapes(*self.zones),) if self.zones else ()
        self.site = PLACE.site(self.xy, no_fly=no_fly, dem=path, **FLIGHTS[seed % 3])
        self.scenario, points = self.site.scenario, scattered(seed + 1000, 1500, 620)
        self.points = points[allowed_at(self.site.world, points)]
        self.stops = self.points[:25]
        self.route = self.site.router.route(self.stops)

    def hovering_at(self, xy):
        lonlat = self.site.frame.to_lonlat(xy)
        return np.column_stack([lonlat, self.ground.at(lonlat) + self.scenario.aircraft.altitude_m])


@pytest.fixture(scope="module", params=range(6))
def case(request, tmp_path_factory):
    return Case(request.param, tmp_path_factory.mktemp("terrain"))


def test_legs_stay_over_known_ground_between_the_clearance_and_the_ceiling(case):
    above_m = case.ground.under_tour(case.route.vertices)
    assert above_m.min() >= case.scenario.rules.clearance_m - 0.1
    assert above_m.max() <= case.scenario.rules.ceiling_m + 0.1
    hovering = case.route.vertices[[0, *case.route.stop_vertex, -1]]
    assert hovering[:, 2] - case.ground.at(hovering) == pytest.approx(
        case.scenario.aircraft.altitude_m, abs=0.005
    )
    assert (shapely.distance(PLACE.flown(case.route.vertices), case.zones) > 10).all()


def test_a_leg_that_fits_gets_no_vertex(case):
    a = case.points[:60]
    b = a + np.array([30, 20])
    checked = 0
    for pair in np.stack([a, b], axis=1)[allowed_at(case.site.world, b)][:25]:
        ends = case.hovering_at(pair)
        above_m = case.ground.under(*ends)
        clear = (shapely.distance(PLACE.flown(ends), case.zones) > 11).all()
        if (
            clear
            and case.scenario.rules.clearance_m
            <= above_m.min()
            <= above_m.max()
            <= case.scenario.rules.ceiling_m + 1e-9
        ):
            checked += 1
            assert np.diff(case.site.router.route(pair).stop_vertex) == 1
    assert checked


def test_links_follow_the_rule(case):
    stops, site = case.hovering_at(case.points[:25]), case.site
    antennas = np.column_stack([site.lonlat, case.ground.at(site.lonlat) + case.scenario.radio.antenna_m])
    linked_count = 0
    for stop, linked in zip(stops, as_sets(site.links(stops)), strict=True):
        for sensor, antenna in enumerate(antennas):
            across_m = GEOD.inv(*stop[:2], *antenna[:2])[2] + case.scenario.radio.margin_m
            spare_m = site.range_m[sensor] - np.hypot(across_m, stop[2] - antenna[2])
            if not spare_m > -0.01:
                assert sensor not in linked
                continue
            sight_m = case.ground.under(antenna, stop, 0.25)
            if sensor in linked:
                linked_count += 1
                assert sight_m.min() > -0.02
            elif spare_m > 0.01:
                # Samples can miss the very top of a crest, or a rise right beside the antenna.
                assert not (sight_m[1:] > np.minimum(0.2 * np.arange(1, len(sight_m)), 1)).all()
    assert linked_count > 10


def test_the_search_hears_only_what_is_linked_and_nearly_all_of_it(case):
    heard = as_sets(links_at(case.site.world, case.site.disks, case.points))
    linked = as_sets(case.site.links(case.hovering_at(case.points)))
    assert all(one <= other for one, other in zip(heard, linked, strict=True))
    assert sum(map(len, heard)) >= 0.995 * sum(map(len, linked))


def test_candidates_are_true_and_the_bound_encloses_every_point(case):
    site, sensors = case.site, served(case.site)
    assert set(sensors) == set(links_at(site.world, site.disks, site.nearest_spots[sensors]).sensors)
    assert set(links_at(site.world, site.disks, case.points).sensors) <= set(sensors)
    found = site.candidates(sensors)
    sets = as_sets(found.links)
    assert allowed_at(site.world, np.vstack([found.xy, site.nearest_spots[sensors]])).all()
    assert sets == as_sets(links_at(site.world, site.disks[sensors], found.xy))
    assert set().union(*sets) == set(range(len(sensors)))
    samples = as_sets(links_at(site.world, site.disks[sensors], case.points))
    assert np.mean([any(heard <= other for other in sets) for heard in samples]) > 0.97
    enclosing = as_sets(site.enclosing_links(sensors))
    assert all(any(heard <= other for other in enclosing) for heard in {*samples, *sets})


def test_the_search_estimates_the_time_that_is_flown(case):
    world, path = case.site.world, np.vstack([[0, 0], case.stops, [0, 0]])
    estimate_s = times_between(world, path[:-1], path[1:])
    assert np.array_equal(estimate_s, times_between(world, path[1:], path[:-1]))
    assert (estimate_s >= legs_s(world.uav, np.hypot(*np.diff(path, axis=0).T)) - 1e-9).all()
    flown_s = [
        legs_s(
            Motion(10, 2.5, 2.5, 1.5, 3.5),
            np.hypot(*np.diff(PLACE.xy(line), axis=0).T),
            np.diff(line[:, 2]),
        ).sum()
        for line in (case.route.vertices, case.site.router.route(case.stops[::-1]).vertices)
    ]
    assert estimate_s.sum() == pytest.approx(np.mean(flown_s), rel=0.1)


def test_the_profile_is_the_ground_and_the_flight(case):
    table, vertices = pandas.DataFrame(case.site.profile(case.route)), case.route.vertices
    flown_m = np.r_[0, GEOD.inv(*vertices[:-1, :2].T, *vertices[1:, :2].T)[2].cumsum()]
    assert table["distance_m"].is_monotonic_increasing
    assert table["distance_m"].iloc[-1] == pytest.approx(flown_m[-1], abs=0.01)
    lonlat = np.column_stack([np.interp(table["distance_m"], flown_m, vertices[:, axis]) for axis in (0, 1)])
    assert table["ground_m"].to_numpy() == pytest.approx(case.ground.at(lonlat), abs=0.5)
    above_m = table["flight_m"] - table["ground_m"]
    assert above_m.between(case.scenario.rules.clearance_m - 0.06, case.scenario.rules.ceiling_m + 0.06).all()


def test_footprints_hold_about_the_sensors_that_are_linked(case):
    stops = case.hovering_at(case.points[:60])
    footprints = case.site.footprints(stops, float(case.site.range_m[0]))
    assert shapely.is_valid(footprints).all()
    inside = shapely.contains_xy(footprints[:, None], *case.site.lonlat.T)
    linked, links = np.zeros_like(inside), case.site.links(stops)
    linked[links.rows, links.sensors] = True
    assert (inside & linked).sum() >= 0.75 * (inside | linked).sum()


@pytest.mark.parametrize("seed", range(4))
def test_time_that_a_dropped_stop_frees_on_rough_ground_is_spent_hovering(tmp_path, seed):
    crags = PLACE.dem(tmp_path / "dem.tif", hills(seed, height_m=150, wave_m=100), 1000, 30)
    sensors = PLACE.sensors(scattered(seed, 14, 500), data_mb=np.full(14, 200))
    plan = geoump.plan(sensors, depot=PLACE.depot, dem=crags, altitude=100, range=200, endurance=900)
    assert 719 < plan.sorties[0].duration_s <= 720


def test_ground_too_rough_to_estimate_still_gets_full_sorties_and_true_statuses(tmp_path):
    crags = PLACE.dem(tmp_path / "dem.tif", hills(2, height_m=150, wave_m=100), 1000, 30)
    sensors = PLACE.sensors(scattered(2, 14, 800), data_mb=np.full(14, 25))
    options = {"altitude": 100, "range": 200, "endurance": 450}
    plan = geoump.plan(sensors, depot=PLACE.depot, dem=crags, sorties="all", **options)
    assert set(plan.sensors.status) == {"complete", "too_far"}
    assert np.median([sortie.duration_s for sortie in plan.sorties]) > 0.97 * 360
