"""Flights of a plan: their sorties, their stops, and the data that they bring."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame, read_file
from rules import DEPOT, GEOD, field_at, random_field
from synthetic_logs import Multirotor, fly, motor_s, route, waypoints, written

import geoump

DATA = Path(__file__).parents[2] / "data"
RADIOS = {
    "paper": {},
    "one link": {"links": 1, "connect_time": 2},
    "rates": {"links": 2, "rates": "100m:4Mbps,150m:1Mbps"},
}
FIELD = random_field(0, count=40, side_m=700, most_mb=12)


def given(*sorties, sensors=FIELD, **options):
    """A plan of these stops, each as metres east, metres north and dwell."""
    tables = [
        pd.DataFrame(route(*stops, at=DEPOT)[1:-1, [0, 1, 3]], columns=["lon", "lat", "dwell_s"]).assign(
            sortie=n
        )
        for n, stops in enumerate(sorties, start=1)
    ]
    stops = pd.concat(tables, ignore_index=True)
    return geoump.plan(sensors, stops=stops, depot=DEPOT, altitude=60, sorties=len(sorties), **options)


STOPS = [(150, 0, 30), (200, 200, 20), (0, 220, 1), (-200, 100, 40)]


@pytest.fixture(scope="module")
def plan():
    return given(STOPS, [(-150, -150, 25), (150, -200, 35)])


def by_id(result):
    return result.collected.set_index("id")["collected_mb"]


def literal_mb(sensors, hovers, range_m=150):
    """The paper's radio at 1 Mbps, for rows of longitude, latitude, height and seconds."""
    sent_s = sum(
        seconds
        * (
            np.hypot(
                GEOD.inv(*np.broadcast_arrays(lon, lat, sensors.geometry.x, sensors.geometry.y))[2] + 5, up
            )
            <= range_m
        )
        for lon, lat, up, seconds in hovers
    )
    return np.minimum(sent_s / 8, sensors["data_mb"]).to_numpy()


@pytest.mark.parametrize("radio", RADIOS)
def test_a_plan_flown_in_full_collects_what_it_said(radio, review):
    plan = given(STOPS, [(-150, -150, 25), (150, -200, 35)], **RADIOS[radio])
    logs = [fly(waypoints(plan, sortie), noise_m=0.05) for sortie in (2, 1)]
    result = review(logs, plan=plan)
    assert result.flights["sortie"].tolist() == [2, 1]
    assert result.flights["stops_flown"].tolist() == [2, 4]
    assert result.flights["planned_s"].tolist() == [round(each.duration_s, 1) for each in plan.sorties[::-1]]
    assert plan.collected_mb > 10
    assert by_id(result).to_numpy() == pytest.approx(plan.sensors["collected_mb"].to_numpy())


def test_a_sortie_cut_short_in_a_dwell_counts_the_whole_stops_and_the_seconds_held(plan, review):
    flown = waypoints(plan, stops=2)
    flown[2, 3] = 12
    result = review(fly(flown), plan=plan)
    assert result.flights[["sortie", "stops_flown", "stops_planned"]].to_numpy().tolist() == [[1, 1, 4]]
    least = literal_mb(plan.sensors, [flown[1], [*flown[2, :3], 9]])
    assert (least <= by_id(result) + 1e-9).all()
    assert (by_id(result) <= literal_mb(plan.sensors, flown) + 1e-9).all()


def test_the_layers_show_the_stops_that_no_flight_held_and_what_each_sensor_gave(plan, review, tmp_path):
    flown = waypoints(plan, stops=2)
    flown[2, 3] = 12
    result = review(fly(flown), plan=plan)
    result.save(tmp_path / "once")
    missed = read_file(tmp_path / "once" / "missed-stops.geojson")
    assert missed[["sortie", "stop"]].to_numpy().tolist() == [[1, 2], [1, 3], [1, 4]]
    assert missed["held_s"].tolist() == [pytest.approx(12 + plan.settings.settle_s, abs=1), 0, 0]
    gave = read_file(tmp_path / "once" / "collected.geojson")
    assert gave["collected_mb"].tolist() == by_id(result).tolist()
    assert gave["due_mb"].sum() == pytest.approx(plan.sorties[0].collected_mb)
    assert (gave["collected_mb"] + gave["left_mb"]).tolist() == pytest.approx(
        plan.sensors["data_mb"].tolist()
    )
    assert gave["estimated"].all()

    review([fly(flown), fly(waypoints(plan))], plan=plan).save(tmp_path / "again")
    assert read_file(tmp_path / "again" / "missed-stops.geojson").empty


def test_a_sortie_cut_short_is_not_shown_as_early(plan, review):
    assert "cut short" in repr(review(fly(waypoints(plan, stops=2)), plan=plan))
    assert "cut short" not in repr(review(fly(waypoints(plan), Multirotor(15, 3, 4, 3)), plan=plan))


@pytest.mark.parametrize(
    ("budget", "speed_m_s", "warns"),
    [
        ({"endurance": 500}, 15, None),
        ({"endurance": 500}, 4, "ran into the 20% reserve: it flew 7 min .* of 8 min 20 s"),
        ({"endurance": 500}, 3, "outlasted its whole battery"),
        (
            {"battery": "50Wh", "hover_power": 250},
            8,
            r"ran into the 20% reserve: it drew 4\d\.\d Wh of 50 Wh",
        ),
    ],
)
def test_a_flight_into_the_reserve_is_named(budget, speed_m_s, warns, review):
    plan = given(STOPS, **budget)
    review(fly(waypoints(plan), Multirotor(speed_m_s)), plan=plan, warns=warns)


@pytest.mark.parametrize(("last_s", "excess"), [(1, "yet lasted"), (200, "yet is credited")])
def test_another_plan_of_the_field_is_doubted_and_does_not_steer_the_fit(last_s, excess, plan, review):
    other = given(
        [*((x, y, max(s - 20, 1)) for x, y, s in STOPS[:3]), (-200, 100, 20), (-200, 60, last_s)],
        sensors=field_at([stop[:2] for stop in STOPS], data_mb=[50, 0.1, 0.1, 0.1]),
    )
    log = fly(waypoints(plan))
    assert review(log, plan=other, warns=f"4 of the 5 stops .* {excess}").aircraft == review(log).aircraft


@pytest.mark.filterwarnings("ignore:Without --dem")
def test_a_mission_is_not_taken_for_a_log(plan, tmp_path):
    plan.save(tmp_path, mission="qgc,waypoints")
    for name in ("sortie-01.plan", "sortie-01.waypoints"):
        with pytest.raises(geoump.InputError, match="is a mission"):
            geoump.review(tmp_path / "missions" / name)


def test_a_stop_that_is_only_passed_is_not_flown(plan, review):
    flown = np.delete(waypoints(plan), 2, axis=0)
    result = review(fly(flown), plan=plan)
    assert result.flights["stops_flown"][0] == 3
    assert by_id(result).to_numpy() == pytest.approx(literal_mb(plan.sensors, flown))


def test_a_return_before_the_first_stop_is_matched_by_its_line(plan, review):
    result = review(fly(route((90, 0, 0), altitude=60, at=DEPOT)), plan=plan)
    assert result.flights[["sortie", "stops_flown"]].to_numpy().tolist() == [[1, 0]]
    assert not by_id(result).any()


def test_flying_too_high_loses_the_sensors_at_the_rim(plan, review):
    flown = waypoints(plan) + np.array([0, 0, 18, 0])
    result = review(fly(flown), plan=plan, warns="up to 18 m from their planned place")
    assert by_id(result).to_numpy() == pytest.approx(literal_mb(plan.sensors, flown))
    assert by_id(result).sum() < plan.sorties[0].collected_mb


def test_a_flight_of_no_sortie_is_credited_where_it_hovers(plan, review):
    flown = route((-250, -30, 40), altitude=30, at=DEPOT)
    result = review(fly(flown), plan=plan, warns="follows no sortie")
    assert result.flights[["sortie", "planned_s", "stops_flown"]].isna().all(axis=None)
    assert 0.9 < by_id(result).sum() / literal_mb(plan.sensors, flown).sum() <= 1


def test_a_schedule_ends_where_the_sortie_was_left(review):
    plan = given(STOPS, **RADIOS["one link"])
    sent = plan.transfers[plan.transfers["stop"] <= 2].groupby("sensor_id")["collected_mb"].sum()
    found = by_id(review(fly(waypoints(plan, stops=2)), plan=plan))
    assert found[found > 0].to_dict() == pytest.approx(sent.to_dict())


def test_sending_on_the_way_follows_the_flown_track(review):
    sensors = field_at([(300, 20), (600, 0)], data_mb=[2.0, 3.0])
    plan = given([(600, 0, 30)], sensors=sensors, en_route=True, links=1)
    assert plan.sensors["collected_mb"].tolist() == pytest.approx([2, 3])
    uav = Multirotor(10, 2.5, 2.5, 1.5)
    assert by_id(review(fly(waypoints(plan), uav), plan=plan)).tolist() == pytest.approx([2, 3], rel=0.25)
    turned_back = route((120, 0, 0), altitude=60, at=DEPOT)
    assert not by_id(review(fly(turned_back, uav), plan=plan)).any()


def test_sorties_with_the_same_stops_get_a_flight_each(review):
    plan = given([(150, 0, 30)], [(150, 0, 30)], [(150, 0, 12)])
    logs = [fly(waypoints(plan, n), Multirotor(spool_s=4 + 9 * n)) for n in (3, 1, 2)]
    assert review(logs, plan=plan).flights["sortie"].tolist() == [3, 1, 2]


def test_stops_over_the_depot_and_at_one_place_are_told_apart(review):
    plan = given([(0, 0, 20), (100, 0, 15), (100, 0, 10), (102, 0, 10)])
    flown = waypoints(plan)
    assert review(fly(flown), plan=plan).flights["stops_flown"][0] == 4
    flown[[1, 3, 4], 3] = 0
    assert review(fly(flown), plan=plan).flights["stops_flown"][0] == 1


def test_two_logs_of_one_flight_count_once(plan, tmp_path, review):
    log = fly(waypoints(plan))
    paths = [written(tmp_path, suffix, log) for suffix in (".bin", ".tlog")]
    result = review(paths, plan=plan, warns="are the same flight")
    assert len(result.flights) == 2
    assert by_id(result).sum() == pytest.approx(plan.sorties[0].collected_mb)


@pytest.mark.parametrize(("hz", "noise_m"), [(5, 0), (1, 0.5)])
def test_with_the_plan_a_wait_before_each_dwell_is_found(hz, noise_m, plan, review):
    uav = Multirotor(jerk_s=1.3, wait_s=4)
    result = review([fly(waypoints(plan, n), uav, hz, noise_m) for n in (1, 2)], plan=plan)
    names = ("speed", "acceleration", "climb", "descent", "settle", "ground_time")
    other = given(
        [(300, 0, 9), (300, 90, 9), (0, 60, 9)], **dict(zip(names, result.aircraft.values(), strict=False))
    )
    assert other.sorties[0].duration_s == pytest.approx(motor_s(fly(waypoints(other), uav)), rel=0.02)


def test_the_time_in_a_zone_is_counted(review):
    corners = route((-100, 80, 0), (-50, 80, 0), (-50, 0, 0), (-100, 0, 0), at=DEPOT)[1:-1, :2]
    plan = given(STOPS, no_fly=GeoDataFrame(geometry=[shapely.Polygon(corners)], crs=4326))
    assert review(fly(waypoints(plan)), plan=plan).flights["in_zone_s"][0] == 0
    result = review(fly(waypoints(plan, stops=4)), plan=plan, warns="in a no-fly zone")
    assert result.flights["in_zone_s"][0] == pytest.approx(np.hypot(50, 25) / 10, abs=0.3)


def test_a_log_from_another_place_is_refused(plan):
    with pytest.raises(
        geoump.InputError, match=r"another place than the plan: it was flown at 47\.1000,8\.2000"
    ):
        geoump.review(fly(route((100, 0, 5))), plan=plan)


@pytest.mark.parametrize("radio", ["paper", "rates"])
def test_over_terrain_the_stops_are_credited_with_the_dem_or_without(radio, tmp_path, review):
    dem, depot = shutil.copy(DATA / "hillside-dem.tif", tmp_path), (44.205, 5.905)
    stops = pd.DataFrame({"lat": [44.2076, 44.2105], "lon": [5.9063, 5.9054], "dwell_s": [30, 20]})
    plan = geoump.plan(DATA / "hillside.csv", stops=stops, depot=depot, dem=dem, **RADIOS[radio])
    planned_mb, log = plan.sensors["collected_mb"].to_numpy(), fly(waypoints(plan))
    assert planned_mb.sum() > 5
    assert by_id(review(log, plan=plan)).to_numpy() == pytest.approx(planned_mb)
    Path(dem).rename(tmp_path / "gone.tif")
    assert by_id(review(log, plan=plan, warns="cannot be read")).to_numpy() == pytest.approx(planned_mb)


@pytest.mark.parametrize(("up_m", "heard"), [(0.8, True), (4.5, False)])
def test_the_margin_does_not_cover_a_wrong_height(up_m, heard, review):
    rim_m = np.sqrt(150**2 - 60**2) - 5.01
    plan = given([(200, 0, 16)], sensors=field_at([(200 + rim_m, 0)], data_mb=[9.0]))
    assert plan.collected_mb == 2
    log = fly(waypoints(plan) + np.array([0, 0, up_m, 0]))
    result = review(log, plan=plan, warns=None if heard else "planned place or height")
    assert by_id(result).sum() == 2 * heard


@pytest.mark.parametrize("buffer_m", [0.5, 10])
def test_crossing_a_power_line_or_passing_a_mast_is_time_in_a_zone(buffer_m, review):
    ends = route((-100, 80, 0), (-100, 0, 0), (-100, 50, 0), at=DEPOT)[1:-1, :2]
    for shape in [shapely.LineString(ends[:2]), shapely.Point(ends[2])]:
        plan = given(STOPS, no_fly=GeoDataFrame(geometry=[shape], crs=4326), buffer=buffer_m)
        assert review(fly(waypoints(plan)), plan=plan).flights["in_zone_s"][0] == 0
        result = review(fly(waypoints(plan, stops=4)), plan=plan, warns="in a no-fly zone")
        assert 0 < result.flights["in_zone_s"][0] == pytest.approx(buffer_m / 10, abs=0.5)
