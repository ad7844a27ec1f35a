"""Straight returns, against trying one from every moment of the flight."""

import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from flown_plans import make_plan
from places import QUICK, Ground, Place, hills, random_zones, scattered

import geoump
from geoump.views.scene import unsafe_returns

TICK_S = 0.05


def moments(plan, place):
    """Where the UAV of a level plan in still air is at each tick, from take-off."""
    settings, tour = plan.settings, place.xy(np.array(plan.tour.geometry[0].coords))
    stops = list(
        zip(
            place.xy(plan.hover_points.get_coordinates().to_numpy()),
            plan.hover_points["dwell_s"],
            strict=True,
        )
    )
    clock_s = settings.altitude_m / settings.climb_m_s
    times_s, places = [0.0], [tour[0]]
    for a, b in pairwise(tour):
        length_m, acceleration = np.hypot(*(b - a)), settings.acceleration_m_s2
        edges_m = length_m * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        from_rest_m_s = np.sqrt(2 * acceleration * np.minimum(edges_m, length_m - edges_m).clip(1e-12))
        speed_m_s = np.minimum(from_rest_m_s, settings.speed_m_s)
        taken_s = np.r_[0, (np.diff(edges_m) * 2 / (speed_m_s[1:] + speed_m_s[:-1])).cumsum()]
        times_s += list(clock_s + taken_s)
        places += list(a + np.outer(edges_m / max(length_m, 1e-9), b - a))
        clock_s += taken_s[-1] + settings.settle_s
        if stops and np.hypot(*(stops[0][0] - b)) < 0.01:
            clock_s += stops.pop(0)[1]
    ticks_s = np.arange(0, clock_s, TICK_S)
    return ticks_s, np.column_stack([np.interp(ticks_s, times_s, axis) for axis in np.array(places).T])


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
@pytest.mark.parametrize("seed", range(4))
def test_unsafe_stretches_are_the_moments_whose_return_meets_a_zone(seed, tmp_path):
    place, zones = Place(*[(47.3, 8.1), (-16.8, 179.999)][seed % 2]), random_zones(seed, count=6)
    keep_in = shapely.box(-600, -600, 600, 600) - shapely.box(150, -30, 700, 30)
    given = {"no_fly": place.shapes(*zones), "keep_in": place.shapes(keep_in)}
    plan = geoump.plan(
        place.sensors(scattered(seed, 12), data_mb=[2] * 12), depot=place.depot, **given, **QUICK
    )
    ticks_s, xy = moments(plan, place)
    returns = shapely.linestrings(np.stack([xy, np.full_like(xy, 1e-6)], axis=1))
    wide = shapely.union_all([each.buffer(5) if each.geom_type == "Point" else each for each in zones])
    shapely.prepare([wide, keep_in])
    unsafe = shapely.intersects(wide, returns) | ~shapely.contains(keep_in, returns)
    changes_s = ticks_s[1:][np.diff(unsafe)]

    stretches = unsafe_returns(plan)
    assert len(changes_s)
    assert [time_s for each in stretches for time_s in (each.start_s, each.end_s)] == pytest.approx(
        changes_s, abs=0.15
    )
    total_s = sum(each.end_s - each.start_s for each in stretches)
    assert plan.sorties[0].unsafe_return_s == pytest.approx(total_s, abs=0.05)
    at_stops = np.interp(plan.hover_points["arrival_s"], ticks_s, unsafe) > 0.5
    assert [stop for each in stretches for stop in each.stops] == plan.hover_points["stop"][at_stops].tolist()
    for each in stretches:
        ends = np.column_stack([np.interp([each.start_s, each.end_s], ticks_s, axis) for axis in xy.T])
        assert place.xy(np.array(each.line.coords)[[0, -1]]) == pytest.approx(ends, abs=0.2)
    if not seed:
        plan.save(tmp_path)
        assert unsafe_returns(geoump.load_plan(tmp_path)) == stretches


def test_legs_that_point_at_the_depot_or_go_straight_up():
    tour = [(100, 100, 5), (0, 200, 0), (0, 400, 30), (0, 400, 20, 150), (-100, 100, 5)]
    plan, _ = make_plan(tour, ground_m=0, no_fly=[shapely.box(-10, 90, 10, 110)])
    (stretch,) = unsafe_returns(plan)
    second, third = plan.hover_points["arrival_s"][1:3]
    assert (stretch.stops, stretch.where) == (range(2, 4), "at stops 2–3")
    assert stretch.start_s < second - 24 < third + 20 < stretch.end_s


def test_a_stretch_between_stops_and_a_plan_without_one():
    plan, _ = make_plan([(200, 200, 5), (-200, 200, 5)], no_fly=[shapely.Point(0, 100)])
    (stretch,) = unsafe_returns(plan)
    # The mast is 10 m wide, halfway to a leg that is flown at 10 m/s.
    assert (stretch.where, stretch.end_s - stretch.start_s) == ("after stop 1", pytest.approx(2, abs=0.05))
    assert not unsafe_returns(replace(plan, zones=plan.zones[:0]))
    assert not unsafe_returns(make_plan([(200, 0, 5)], no_fly=[shapely.box(50, 10, 90, 90)])[0])


def planned_over(dem, place):
    sensors = place.sensors([(600, 500), (600, -500), (-300, 0)], data_mb=[1] * 3)
    return geoump.plan(sensors, depot=place.depot, dem=dem, altitude=80, clearance=30, **QUICK)


@pytest.mark.parametrize(("peak_m", "cell_m", "crs"), [(0, 25, 4326), (300, 5, None)])
def test_the_return_height_is_the_least_that_keeps_the_clearance(peak_m, cell_m, crs, tmp_path):
    def height(x, y):
        return hills(1)(x, y) + peak_m * np.exp(-((np.hypot(x - 250, y) / 30) ** 2))

    place = Place()
    plan = planned_over(dem := place.dem(tmp_path / "dem.tif", height, cell_m=cell_m, crs=crs), place)
    line, ground, (sortie,) = np.array(plan.tour.geometry[0].coords), Ground(dem), plan.sorties
    starts = shapely.get_coordinates(shapely.LineString(place.xy(line)).segmentize(4))
    under = np.vstack([starts * share for share in np.linspace(0, 1, 400)])
    depot_z = ground.at(line[0])[0]
    needed_m = ground.at(place.lonlat(under)).max() + 30 - depot_z
    assert needed_m <= sortie.return_height_m <= needed_m + 1
    assert needed_m > 0.8 * peak_m
    assert sortie.highest_m == pytest.approx(line[:, 2].max() - depot_z, abs=0.01)
    assert sortie.farthest_m == pytest.approx(np.hypot(*starts.T).max(), abs=0.01)
    assert sortie.unsafe_return_s == 0


@pytest.mark.parametrize(("gap_x", "is_crossed"), [(250, True), (-600, False)])
def test_a_gap_in_the_dem_under_a_return_is_told(gap_x, is_crossed, tmp_path):
    place = Place()
    dem = place.dem(tmp_path / "dem.tif", lambda x, y: np.where(np.hypot(x - gap_x, y) < 30, np.nan, 500))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = planned_over(dem, place)
    assert made.sorties[0].return_height_m == 30
    assert any("return height leaves that out" in str(each.message) for each in caught) == is_crossed
    assert any("return height leaves that out" in note for note in made.notes) == is_crossed
