"""The collector on flights that do not go as planned, in simulated time."""

import json

import numpy as np
import pandas as pd
import pytest
from on_board import MockRadio, collect, track_of
from places import write_dem
from rasterio import Affine
from rules import DEPOT, GEOD, field_at
from synthetic_logs import Multirotor, fly, joined, route, waypoints
from worlds import WIFI

import geoump
from geoump.onboard.fetching import Outcome

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

AS_PLANNED = Multirotor(10, 2.5, 2.5, 1.5, jerk_s=1.5, wait_s=2)
LATE = Multirotor(7, 1.0, 1.5, wait_s=4)
CRS, GRID = f"+proj=aeqd +lat_0={DEPOT[0]} +lon_0={DEPOT[1]} +datum=WGS84", Affine(5, 0, -402.5, 0, -5, 400)


@pytest.fixture
def flown(exported, tmp_path):
    def run(name, track, fetch=None, **options):
        plan, folder = exported(name)
        return collect(
            folder, track, tmp_path / "tries.csv", fetch or MockRadio(plan, track).fetch, **options
        )

    return run


def by_sensor(table):
    return table.groupby("sensor_id")["collected_mb"].sum()


def share_of_bookings(log, booked):
    """What came beyond one sensor's bookings does not make up for another's."""
    planned = by_sensor(booked)
    return np.minimum(by_sensor(log).reindex(planned.index, fill_value=0), planned).sum() / planned.sum()


@pytest.fixture(scope="module")
def porotomo(public_data, tmp_path_factory):
    plan, folder = (
        geoump.load_plan(public_data / "flights/porotomo-en-route"),
        tmp_path_factory.mktemp("plan"),
    )
    plan.save(folder, mission="collector")
    return plan, folder, track_of(public_data / "flights/porotomo-en-route.tlog")


def test_a_flight_of_the_simulator_that_ran_late_brings_the_plan(porotomo, tmp_path):
    plan, folder, track = porotomo

    def run(name, **options):
        return collect(folder, track, tmp_path / name, MockRadio(plan, track, margin_m=5).fetch, **options)

    whole, cut, killed = run("a"), run("b", cut_s=(300, 320)), run("c", killed_s=(300, 320))
    assert whole["collected_mb"].sum() > 0.99 * plan.collected_mb
    assert share_of_bookings(whole, plan.transfers) > 0.94
    in_20_s_mb = 20 * whole["collected_mb"].sum() / whole["end_s"].max()
    assert cut["collected_mb"].sum() > whole["collected_mb"].sum() - in_20_s_mb
    assert killed["collected_mb"].sum() > whole["collected_mb"].sum() - 1.5 * in_20_s_mb
    for log in (cut, killed):
        take_off = pd.to_datetime(log["time"]) - pd.to_timedelta(log["start_s"], unit="s")
        assert np.ptp(take_off) < pd.Timedelta("10ms")


@pytest.mark.parametrize("name", ["stops", "en route", "three links", "paper"])
@pytest.mark.parametrize("uav", [AS_PLANNED, LATE], ids=["as planned", "late"])
def test_a_day_brings_the_plan_within_its_links(name, uav, exported, flown):
    plan, _ = exported(name)
    log = flown(name, joined(*(fly(waypoints(plan, each.sortie), uav, hz=4) for each in plan.sorties)))
    assert log["collected_mb"].sum() > 0.97 * plan.collected_mb
    assert log["height_m"].min() > 45
    assert log["sortie"].unique().tolist() == [each.sortie for each in plan.sorties]
    assert (by_sensor(log) <= plan.sensors.set_index("id")["data_mb"][by_sensor(log).index] + 1e-5).all()
    for sortie, start_s in log[["sortie", "start_s"]].to_numpy():
        is_running = (log["start_s"] <= start_s) & (log["end_s"] > start_s + 0.002)
        beside = log["sensor_id"][is_running & (log["sortie"] == sortie)]
        assert beside.is_unique
        assert plan.settings.links == "all" or len(beside) <= plan.settings.links


@pytest.mark.parametrize("name", ["stops", "en route"])
def test_a_pause_is_used_and_the_plan_goes_on_after_it(name, exported, flown):
    plan, _ = exported(name)
    rows = waypoints(plan)
    rows = np.insert(rows, 3, [*(rows[2, :3] + rows[3, :3]) / 2, 90], axis=0)
    log = flown(name, fly(rows, AS_PLANNED))
    assert share_of_bookings(log, plan.transfers.query("sortie == 1")) > 0.9
    there = log[GEOD.inv(log["lon"], log["lat"], *np.tile(rows[3, :2], (len(log), 1)).T)[2] < 2]
    assert (there["end_s"] - there["start_s"]).sum() > 45


def test_a_flight_that_skips_stops_serves_the_rest(exported, flown):
    plan, _ = exported("stops")
    log = flown("stops", fly(np.delete(waypoints(plan), [2, 3], axis=0), AS_PLANNED))
    assert share_of_bookings(log, plan.transfers.query("sortie == 1 and stop not in (2, 3)")) > 0.97


def test_a_flight_that_goes_back_serves_the_stop_that_it_had_missed(exported, flown):
    plan, _ = exported("stops")
    rows = waypoints(plan)
    log = flown("stops", fly(rows[[0, 1, 3, 2, *range(4, len(rows))]], AS_PLANNED))
    assert share_of_bookings(log, plan.transfers.query("sortie == 1")) > 0.97


def test_it_finds_out_which_sortie_is_flown(exported, flown):
    plan, _ = exported("stops")
    log = flown("stops", fly(waypoints(plan, 2), AS_PLANNED))
    assert set(log["sortie"]) == {2}
    assert share_of_bookings(log, plan.transfers.query("sortie == 2")) > 0.97


def test_started_in_the_air_it_finds_its_place(exported, flown):
    plan, _ = exported("en route")
    track = fly(waypoints(plan), AS_PLANNED)
    late = track[((track["lon"].diff().abs() > 1e-5) & (track["time"] > 100)).cummax()]
    log, clock_s = flown("en route", late, sorties="sortie-01.json"), late["time"].iloc[0] - 9
    assert log["start_s"].min() == pytest.approx(clock_s, abs=15)
    assert (
        share_of_bookings(log, plan.transfers[plan.transfers["start_s"] > clock_s].query("sortie == 1")) > 0.9
    )


def test_after_a_long_silence_it_logs_no_position(exported, flown):
    plan, _ = exported("stops")
    log = flown("stops", fly(waypoints(plan), AS_PLANNED), cut_s=(100, np.inf))
    assert log["lat"].isna().tolist() == (log["start_s"] > 100 + 30 - 9.5).tolist()
    assert share_of_bookings(log, plan.transfers.query("sortie == 1")) > 0.8


@pytest.mark.parametrize("outcome", [Outcome(fault="was ended by signal 11"), Outcome(10**14, False)])
def test_a_fault_of_the_program_costs_one_try(outcome, exported, flown):
    plan, _ = exported("stops")
    track, first = fly(waypoints(plan), AS_PLANNED), iter([(0.1, outcome)])
    radio = MockRadio(plan, track)
    log = flown("stops", track, lambda *asked: next(first, None) or radio.fetch(*asked))
    assert log[["result", "collected_mb"]].iloc[0].tolist() == ["no_answer", 0]
    assert (log["result"] == "no_answer").sum() == 1
    assert by_sensor(log)[log["sensor_id"][0]] > 0
    assert log["collected_mb"].sum() > 0.97 * plan.sorties[0].collected_mb


def test_a_review_does_not_blame_a_sensor_for_the_program(exported, flown, tmp_path):
    plan, _ = exported("stops")
    track, names = fly(waypoints(plan), AS_PLANNED), plan.transfers["sensor_id"].unique()[[1, 3]]
    radio, outcomes = (
        MockRadio(plan, track),
        {names[0]: Outcome(fault="overran its time"), names[1]: Outcome()},
    )
    flown(
        "stops",
        track,
        lambda name, *rest: (2, outcomes[name]) if name in outcomes else radio.fetch(name, *rest),
    )
    with pytest.warns(
        geoump.GeoumpWarning, match="program itself failed in . of the tries.*overran its time"
    ):
        on_foot = geoump.review(plan=plan, received=tmp_path / "tries.csv").on_foot.set_index("id")
    assert on_foot["silent"][names[0]] < 0.2 < 0.8 < on_foot["silent"][names[1]]


def test_a_later_visit_begins_a_new_log(exported, flown, tmp_path):
    plan, _ = exported("stops")
    track = fly(waypoints(plan), AS_PLANNED)
    first = flown("stops", track, sorties="sortie-01.json")
    again = flown("stops", track.assign(time=track["time"] + 14 * 86_400), sorties="sortie-01.json")
    assert by_sensor(again).to_dict() == pytest.approx(by_sensor(first).to_dict(), abs=0.2)
    assert len(pd.read_csv(tmp_path / "tries-1.csv")) == len(first)


def test_the_ten_minute_test_gives_a_first_radio(tmp_path):
    plan = geoump.plan(field_at([(0, 20)], id=["A"], data_mb=500), depot=DEPOT, links=1)
    plan.save(tmp_path, mission="collector")
    track = fly(route(*((east, 20, 30) for east in (0, 50, 90, 135, 180)), altitude=60, at=DEPOT))
    true = geoump.plan(field_at([(0, 20)], id=["A"], data_mb=500), depot=DEPOT, **WIFI)
    log = collect(tmp_path, track, tmp_path / "test.csv", MockRadio(true, track).fetch, test="A")
    assert set(log["sortie"]) == {0}
    radio = geoump.review(plan=plan, received=tmp_path / "test.csv").radio
    assert np.array(radio["rates"]) == pytest.approx(np.array([(78.1, 6), (108.2, 3), (147.7, 1)]), rel=0.02)
    assert radio["connect_time_s"] == 2


def test_over_terrain_it_does_not_try_a_sensor_behind_a_ridge(tmp_path):
    east = np.arange(-400, 400, 5.0)
    ridge = np.where(np.abs(east - 90) < 10, 60.0, 0.0)
    dem = write_dem(tmp_path / "dem.tif", np.tile(100 + ridge + (east < -30) * 15, (160, 1)), GRID, CRS)
    field = field_at([(-60, 0), (115, 0)], id=["seen", "hidden"], data_mb=[5, 50])
    plan = geoump.plan(field, depot=DEPOT, stops=field_at([(0, 5)], dwell_s=60), dem=dem, **WIFI)
    plan.save(tmp_path / "plan", mission="collector")
    log = collect(
        tmp_path / "plan", fly(waypoints(plan)), tmp_path / "a.csv", lambda *_: (9, Outcome(5_000_000, False))
    )
    assert log["sensor_id"].tolist() == ["seen"]
    sensors = json.loads((tmp_path / "plan/missions/sortie-01.json").read_text())["sensors"]
    assert [each["antenna"][2] for each in sensors] == pytest.approx([15, 0])
    dem.unlink()
    with pytest.warns(geoump.GeoumpWarning, match="tries a sensor only where the plan does"):
        plan.save(tmp_path / "plan", mission="collector")
    log = collect(
        tmp_path / "plan", fly(waypoints(plan)), tmp_path / "b.csv", lambda *_: (9, Outcome(5_000_000, False))
    )
    assert log["sensor_id"].tolist() == ["seen"]
