import warnings
from dataclasses import replace

import pytest
import shapely
from flown_plans import SYDNEY, Ground, make_plan, ring, with_settings
from geopandas import GeoDataFrame
from pandas import concat

from geoump.missions import with_danger_noted, write_missions


def cautions(plan, folder, *formats):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_missions(with_settings(plan, mission=formats), folder)
    return [str(each.message) for each in caught]


def among(plan, **sensors):
    """The plan with more sensors, each as (east, north, elevation)."""
    rows = list(sensors.values())
    more = {"id": list(sensors), "elevation": [row[2] for row in rows]}
    layer = GeoDataFrame(more, geometry=shapely.points(Ground(*SYDNEY).degrees(rows)), crs=4326)
    return replace(plan, sensors=concat([plan.sensors, layer], ignore_index=True))


@pytest.mark.parametrize("name", ["qgc", "waypoints", "dji", "kml"])
def test_a_mission_without_a_dem_is_warned_of_once(name, tmp_path):
    tours = [(300, 0, 5)], [(0, 300, 5)]
    (caution,) = cautions(make_plan(*tours, altitude=80)[0], tmp_path, name)
    assert "Without --dem, a mission flies level at 80 m above the take-off point" in caution
    assert not cautions(make_plan(*tours, ground_m=0)[0], tmp_path, name)


@pytest.mark.parametrize(
    ("hill", "words", "is_dire"),
    [
        ((500, 150, 1130), "hill stands 130 m higher than base near the depot, so sortie 2 would hit", True),
        ((500, 150, 1070), "would pass only 50 m above the ground", True),
        ((500, 150, 1030), "That is 90 to 120 m above the sensors", False),
        ((500, 150, 700), "That is 120 to 420 m above the sensors", False),
        ((500, 900, 1500), "That is 120 m above the sensors", False),
    ],
)
def test_the_sensors_elevations_show_ground_near_the_flight(hill, words, is_dire, tmp_path):
    plan, _ = make_plan([(0, -300, 5)], [(1000, 0, 5)])
    (caution,) = cautions(among(plan, base=(20, 0, 1000), hill=hill), tmp_path, "kml")
    assert words in caution
    assert caution.endswith("--dem. `geoump dem SENSORS -o dem.tif` fetches one.")
    assert caution.startswith("DO NOT FLY sortie 2 ") == is_dire
    sheets = [(tmp_path / f"missions/sortie-0{number}.html").read_text("utf-8") for number in (1, 2)]
    assert ["DO NOT FLY" in sheet and "Do not fly" in sheet for sheet in sheets] == [False, is_dire]


@pytest.mark.parametrize(
    ("options", "rise_m", "least_m", "words"),
    [
        ({}, 31, 62, "Plan again with --altitude 62 or more, or with --dem."),
        ({"clearance": 20}, 41.5, 62, "Plan again with --altitude 62 or more, or with --dem."),
        ({}, 70, 140, "--altitude 140, which is up to 140 m above the ground, and the ceiling is 120 m."),
        (
            {"ceiling": 61},
            31,
            62,
            "--altitude 62, which is up to 62 m above the ground, and the ceiling is 61",
        ),
    ],
)
def test_do_not_fly_gives_the_least_altitude_that_would_do(options, rise_m, least_m, words, tmp_path):
    def at(altitude_m, **more):
        plan, _ = make_plan([(1000, 0, 5)], altitude=altitude_m, mission="kml", **options | more)
        return among(plan, base=(20, 0, 1000), hill=(500, 150, 1000 + rise_m))

    (caution,) = cautions(at(60), tmp_path, "kml")
    assert words in caution
    assert words in (tmp_path / "missions/sortie-01.html").read_text("utf-8")
    with warnings.catch_warnings(action="ignore"):  # Of a flight above 120 m.
        plans = [at(each, ceiling=least_m) for each in (least_m - 1, least_m)]
    assert [len(with_danger_noted(plan).notes) for plan in plans] == [1, 0]


def test_thin_air_is_warned_of_by_the_dem_or_the_sensors(tmp_path):
    tour = [(300, 0, 5)]
    assert not cautions(make_plan(tour, ground_m=1400)[0], tmp_path, "kml")
    # The standard atmosphere's table has 0.9093 kg/m³ at 3,000 m, and 1.225 at sea level.
    words = (
        "take-off at 3,000 m, where the air is 26% thinner than at sea level, and hovering takes about 16%"
    )
    (caution,) = cautions(make_plan(tour, ground_m=3000)[0], tmp_path, "kml")
    assert f"Thin air on sortie 1: the DEM puts {words}" in caution
    _, caution = cautions(among(make_plan(tour)[0], base=(20, 0, 3000), dip=(290, 0, 2990)), tmp_path, "kml")
    assert f"the sensors' elevations put {words}" in caution
    sheet = (tmp_path / "missions/sortie-01.html").read_text("utf-8")
    assert words in sheet
    assert "120 to 130 m above nearby sensors" in sheet


def test_a_fence_beyond_the_autopilots_range_is_warned_of(tmp_path):
    plan, _ = make_plan([(9000, 0, 5)], [(10_500, 0, 5)], ground_m=0)
    (caution,) = cautions(plan, tmp_path, "waypoints")
    assert "limit of sortie 2 is beyond the 1,000 m and 10,000 m" in caution


def test_mission_planner_is_told_of_waypoints_below_the_depot(tmp_path):
    plan, _ = make_plan([(900, 0, 5, -20.5)], [(900, 0, 5, 9)], [(900, 0, 5, -3)], ground_m=800)
    (caution,) = cautions(plan, tmp_path, "waypoints")
    assert "sorties 1 and 3 lie below the take-off point. Set Alt Warn to -21 m" in caution
    assert not cautions(plan, tmp_path, "qgc")


def test_many_dji_waypoints(tmp_path):
    (caution,) = cautions(make_plan(ring(97), ring(209), ground_m=0)[0], tmp_path, "dji")
    assert "freeze at 100 to 200 waypoints, and there are up to 211 in sortie 2." in caution


def test_litchi_needs_a_signal_and_may_fall_behind_the_transfers(tmp_path):
    (caution,) = cautions(make_plan([(2500, 0, 5)], ground_m=0)[0], tmp_path, "litchi")
    assert caution.endswith("made for DJI Fly need a signal for the whole mission.")
    plan, _ = make_plan([(2500, 0, 5)], ground_m=0, wind="3@N", en_route=True)
    signal, late = cautions(plan, tmp_path, "litchi", "qgc")
    assert "for the speeds that this wind sets" in signal
    assert late.startswith("Litchi halts at waypoints that it adds to sortie 1")
