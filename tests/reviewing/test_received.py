"""Tables of what came, in the forms that collectors and spreadsheets give them."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pymavlink import mavutil
from rules import DEPOT, GEOD, field_at, random_field
from synthetic_logs import fly, waypoints
from worlds import WIFI, short_world

import geoump
from geoump.read import received
from geoump.read.tables import formats
from geoump.reviewing.placing import with_tracks

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

IDS = ["007", "=1+1", "Crête, nord", "Total", "# 3", "a; rm x"]
CAME_MB = [1.234, 0, 2.5, 0.5, 3, 0.25]


@cache
def small():
    return geoump.plan(field_at([(20 * at, 50) for at in range(6)], id=IDS, data_mb=3), depot=DEPOT, **WIFI)


@cache
def day(seed=0, **options):
    plan = geoump.plan(
        random_field(5, 40, 600, 40), depot=DEPOT, endurance=600, sorties=2, seed=seed, **WIFI | options
    )
    return plan, geoump.simulate(plan, world=short_world(plan, 1))


def came(source, **options):
    return geoump.review(plan=small(), received=source, **options).collected["collected_mb"].tolist()


def guarded(table):
    return table.replace("=1+1", "'=1+1")


TABLE = pd.DataFrame({"sensor_id": IDS, "collected_mb": CAME_MB})
FORMS = {
    "plain": lambda path: guarded(TABLE).to_csv(path, index=False),
    "German": lambda path: TABLE.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252"),
    "Unicode text": lambda path: TABLE.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "workbook": lambda path: guarded(TABLE).replace("007", 7).to_excel(path, index=False, engine="openpyxl"),
    "title and sum": lambda path: path.write_text(
        f"Monday\n\n{TABLE.to_csv(index=False)}\nSum,7.484\n", "utf-8-sig"
    ),
    "bytes": lambda path: pd.DataFrame({"Logger": IDS, "bytes": np.multiply(CAME_MB, 1e6).round()}).to_csv(
        path
    ),
    "dates": lambda path: TABLE.assign(date="2026-12-25", start="north gate", flight="a").to_csv(
        path, index=False
    ),
    "KiB": lambda path: pd.DataFrame({"x1": IDS, "size (KiB)": np.divide(CAME_MB, 1024e-6)}).to_csv(
        path, index=False
    ),
    "units in cells": lambda path: pd.DataFrame(
        {"id": IDS, "amount": ["1234 kB", "0", "2.5MB", "4 Mbit", "0.003 GB", "250000 B"], "planned_mb": 3}
    ).to_csv(path, index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_reads_the_same_however_it_was_saved(form, tmp_path):
    FORMS[form](path := tmp_path / ("came.xlsx" if form == "workbook" else "came.csv"))
    assert came(path) == pytest.approx(CAME_MB)


def test_bytes_with_a_mark_between_thousands(tmp_path):
    (tmp_path / "a.csv").write_text("id;bytes\n007;512.000\nTotal;64.000\n")
    assert came(tmp_path / "a.csv") == [0.512, 0, 0, 0.064, 0, 0]


@pytest.mark.parametrize(
    "form", [{}, {"sep": ";", "decimal": ",", "encoding": "cp1252"}, {"encoding": "utf-16"}]
)
def test_a_long_table_is_read_in_parts_to_the_same_result(form, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "_PART_BYTES", 3000)
    rows = pd.concat([TABLE.assign(collected_mb=TABLE["collected_mb"] / 200, note="two\nlines")] * 200)
    rows.to_csv(path := tmp_path / "a.csv", index=False, **form)
    assert came(path) == pytest.approx(CAME_MB)
    rows.assign(collected_mb=[*rows["collected_mb"][:-1], -1]).to_csv(path, index=False, **form)
    with pytest.raises(geoump.InputError, match=r"line 2400: collected_mb '-1.0' cannot be"):
        came(path)
    monkeypatch.setattr(received, "MAX_TRIES", 1000)
    with pytest.raises(geoump.InputError, match="more than the limit of 1,000 tries"):
        came(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,amount\n007,12", "amount '12' has no unit.*amount_mb or amount_bytes"),
        ("id,amount\n007,12MB\nTotal,3", "amount '3' has no unit"),
        ("id,collected_mb\n007,3 parsecs", "unknown unit 'parsecs'"),
        ("id;kB\n007;15.000", "'15.000' is ambiguous"),
        ("id,mb\n007,failed", "for a try that failed, write 0"),
        ("id,rssi\n007,12", "no column of amounts.*--column received=NAME"),
        ("id,a_mb,b_mb\n007,1,2", "both a_mb and b_mb"),
        ("id,mb\n007,1\nzebra,1", "1 id that the plan lacks: 'zebra'.*another plan"),
        ("sortie,id,mb\n4,007,1", "another plan: it has a sortie 4"),
        ("who,mb\nx,1", "no column of the sensors' ids"),
        ("id,mb\n007,1\n,2", "line 3: id has no value"),
        ("time,lat,lon,height\n1,47.3,8.1,0", "looks like a flight log"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(text, cause, tmp_path):
    (tmp_path / "a.csv").write_text(text + "\n")
    with pytest.raises(geoump.InputError, match=cause):
        came(tmp_path / "a.csv")


def test_a_count_is_not_taken_for_the_ids_of_numbered_sensors():
    with pytest.raises(geoump.InputError, match="1 id that the plan lacks: 'A7'"):
        geoump.review(plan=day()[0], received=pd.DataFrame({"sensor": ["A7"], "files": [3], "mb": [1]}))


def test_columns_can_be_named():
    table = TABLE.rename(columns={"sensor_id": "who"}).assign(sent_kb=1000, received_mb=2)
    assert came(table, column={"id": "who", "received": "sent_kb"}) == [1] * 6


def test_each_sensor_and_sortie_is_set_against_the_plan(tmp_path):
    plan, flight = day()
    flown, log = geoump.review(plan=plan, received=flight.collector_log), flight.collector_log
    flown.save(tmp_path)
    table = pd.read_csv(tmp_path / "collected.csv", dtype={"id": str}, index_col="id")
    of_sensor = (
        log.groupby("sensor_id")["collected_mb"].agg(["sum", "size"]).reindex(table.index, fill_value=0)
    )
    assert table[["collected_mb", "tries"]].to_numpy() == pytest.approx(of_sensor.to_numpy())
    assert table["planned_mb"].tolist() == pytest.approx(plan.sensors["collected_mb"].tolist())
    document = json.loads((tmp_path / "review.json").read_text())
    assert [(each["planned_mb"], each["collected_mb"]) for each in document["sorties"]] == [
        (each.collected_mb, pytest.approx(log["collected_mb"][log["sortie"] == each.sortie].sum()))
        for each in plan.sorties
    ]
    assert set(document["on_foot"]) == set(table.query("silent > 0.5").index) != set()
    assert set(document["on_foot"]) <= set(of_sensor.query("size > 0 and sum == 0").index)
    assert all(name in repr(flown) for name in document["on_foot"])


def test_a_log_that_was_copied_after_each_sortie_counts_once():
    plan, flight = day()
    log = flight.collector_log
    flown = geoump.review(plan=plan, received=[log[log["sortie"] == 1], log, log])
    assert flown.collected["collected_mb"].sum() == pytest.approx(flight.collected_mb)
    assert geoump.review(plan=plan, received=log[log["sortie"] == 2]).sorties["flown"].tolist() == [
        False,
        True,
    ]


def test_a_row_that_a_power_cut_has_torn_is_left_out(tmp_path):
    plan, flight = day()
    text = flight.collector_log.to_csv(index=False)
    for cut in (8, 30, 50, 70):
        (tmp_path / "a.csv").write_text(text[:-cut])
        with pytest.warns(geoump.GeoumpWarning, match="is cut off in line"):
            flown = geoump.review(plan=plan, received=tmp_path / "a.csv")
        assert flown.collected["tries"].sum() == len(flight.collector_log) - 1


def test_the_log_of_another_plan_for_the_same_sensors_gets_exit_2(tmp_path):
    (plan, _), (_, other) = day(), day(range_spread=0.15)
    with pytest.raises(geoump.InputError, match=r"log of another plan: .* away from the stops of sortie"):
        geoump.review(plan=plan, received=other.collector_log)
    with pytest.raises(geoump.InputError, match=r"log of another plan: .* km from these sensors"):
        geoump.review(plan=plan, received=other.collector_log.assign(lat=48.0))
    plan.save(tmp_path / "plan")
    other.save(tmp_path / "day")
    arguments = ["review", "--received", "day/collector-log.csv", "--plan", "plan", "-o", "flown"]
    done = subprocess.run(
        [sys.executable, "-m", "geoump", *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "log of another plan, as simulation.json beside it shows" in done.stderr
    assert not (tmp_path / "flown").exists()


@pytest.mark.parametrize("kept", [["time", "seconds"], ["sortie", "start_s", "end_s"]])
def test_a_table_with_only_times_gets_its_positions_from_the_track(kept):
    plan, flight = day()
    log = flight.collector_log.eval("seconds = end_s - start_s")
    whole, bare = geoump.review(plan=plan, received=log), log[["sensor_id", "collected_mb", *kept]]
    assert "rates" in geoump.review(plan=plan, received=bare).left_out
    placed = geoump.review(flight.flight_log, plan=plan, received=bare)
    assert np.array(placed.radio["rates"]) == pytest.approx(np.array(whole.radio["rates"]), rel=0.01)
    pd.testing.assert_frame_equal(placed.sorties, whole.sorties)


@pytest.mark.parametrize("late_s", [-40, 60])
def test_times_from_a_wrong_clock_fit_no_radio(late_s):
    plan, flight = day()
    log = flight.collector_log.eval("seconds = end_s - start_s")[
        ["time", "sensor_id", "collected_mb", "seconds"]
    ]
    log["time"] += pd.Timedelta(seconds=late_s)
    with pytest.warns(
        geoump.GeoumpWarning, match=f"s {'later' if late_s > 0 else 'earlier'} than the flight log's"
    ):
        assert "rates" in geoump.review(flight.flight_log, plan=plan, received=log).left_out


def test_a_time_is_found_by_either_clock_of_a_tlog(public_data):
    path = public_data / "flights/porotomo-en-route.tlog"
    log, rows = mavutil.mavlink_connection(str(path)), []
    while told := log.recv_match(type=["SYSTEM_TIME", "GLOBAL_POSITION_INT"]):
        at = log.messages.get("GLOBAL_POSITION_INT")
        if told.get_type() == "SYSTEM_TIME" and at and at.relative_alt > 50_000:
            rows += [
                (utc_s, at.lon / 1e7, at.lat / 1e7) for utc_s in (told._timestamp, told.time_unix_usec / 1e6)
            ]
    log.close()
    utc_s, lon, lat = np.transpose(rows)
    placed = with_tracks(pd.DataFrame({"utc_s": utc_s}), [(geoump.review(path)._flown[0].track, None)])
    assert GEOD.inv(lon, lat, placed["lon"], placed["lat"])[2].max() < 3


@pytest.mark.parametrize(
    ("name", "day_and_hour"),
    [("hillside-2.bin", "2026-12-21 16"), ("px4.ulg", "2019-06-18 13"), ("airdata.csv", "2023-10-12 22")],
)
def test_other_logs_know_their_date(name, day_and_hour, public_data):
    (utc_s,) = geoump.review(public_data / "flights" / name)._flown[0].track.utc_s
    assert str(pd.Timestamp(utc_s, unit="s")).startswith(day_and_hour)


@pytest.mark.parametrize(
    "radio", [{}, {"links": None, "rates": None, "connect_time": None}], ids=["wifi", "paper"]
)
def test_sorties_that_were_flown_as_planned(radio):
    plan, _ = day(**radio)
    whole = geoump.review(plan=plan, flown="1-2").collected
    assert whole["collected_mb"].tolist() == pytest.approx(plan.sensors["collected_mb"].tolist())
    assert list(whole) == ["id", "collected_mb"]
    first = geoump.review(plan=plan, flown=[1]).collected["collected_mb"]
    assert first.sum() == pytest.approx(plan.sorties[0].collected_mb)
    both = geoump.review(fly(waypoints(plan, 2)), plan=plan, flown="all").collected["collected_mb"]
    assert both.sum() == pytest.approx(plan.collected_mb, rel=0.01)


@pytest.mark.parametrize(
    ("flown", "cause"), [("3", "no sortie 3"), ("0-1", "no sortie 0"), ("2-1", "like 1-4"), ("x", "like 1-4")]
)
def test_wrong_sorties_are_refused(flown, cause):
    with pytest.raises(geoump.InputError, match=cause):
        geoump.review(plan=day()[0], flown=flown)


def test_without_a_plan_only_a_test_of_the_radio_is_taken():
    for given, cause in (
        ({"flown": 1}, "--flown needs the plan"),
        ({"received": TABLE}, "without the plan"),
        ({}, "no log"),
    ):
        with pytest.raises(geoump.InputError, match=cause):
            geoump.review(**given)
