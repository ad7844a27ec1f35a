"""Every kind of log gives the flight that was written into it, or says why not."""

import gzip
import os

import numpy as np
import pandas as pd
import pytest
from pymavlink import mavutil
from synthetic_logs import (
    FLIGHT,
    OLD_KINDS,
    WRITERS,
    assert_is_the_flight,
    fly,
    joined,
    motor_s,
    old_dataflash,
    route,
    tlog,
    written,
)

import geoump
from geoump.read.logs import dataflash, telemetry
from geoump.read.logs.reader import read_logs

LOG = FLIGHT
each_format = pytest.mark.parametrize("suffix", WRITERS)


@pytest.mark.parametrize("suffix", [".tlog", ".bin", ".log", ".ulg", ".csv"])
def test_a_flight_runs_from_motors_on_to_motors_off(suffix, tmp_path, review):
    assert_is_the_flight(review(written(tmp_path, suffix, LOG)))


def test_an_old_bin_is_read_if_its_positions_have_the_autopilots_time(tmp_path, review):
    (path := tmp_path / "old.bin").write_bytes(old_dataflash(LOG))
    assert_is_the_flight(review(path))
    label, codes, columns, layout = OLD_KINDS[1]
    path.write_bytes(old_dataflash(LOG, OLD_KINDS | {1: (label, codes, columns[:-1] + "Spd", layout)}))
    with pytest.raises(geoump.InputError, match="too old"):
        geoump.review(path)


def test_a_gpx_has_no_motors_and_no_power_and_says_so(tmp_path, review):
    result = review(written(tmp_path, ".gpx", LOG))
    assert result.flights["duration_s"][0] == pytest.approx(motor_s(LOG) - 8, abs=3)
    assert result.flights[["energy_wh", "hover_power_w", "cruise_power_w"]].isna().all(axis=None)
    assert result.left_out.keys() == {"ground_time_s", "hover_power_w", "cruise_power_w"}
    assert "from lift-off to landing" in result.notes[0]


@pytest.mark.parametrize(
    ("suffix", "kind", "field"), [(".tlog", "GLOBAL_POSITION_INT", "lat"), (".bin", "POS", "Lat")]
)
def test_records_are_those_that_pymavlink_finds_whatever_the_blocks(
    suffix, kind, field, tmp_path, monkeypatch
):
    for module in (dataflash, telemetry):
        monkeypatch.setattr(module, "BLOCK_BYTES", 997)
    path = written(tmp_path, suffix, LOG.iloc[200:400])
    theirs = mavutil.mavlink_connection(str(path))
    expected = np.array([getattr(each, field) for each in iter(lambda: theirs.recv_match(type=kind), None)])
    theirs.close()
    (log,) = read_logs(path, {}, lambda share: None)
    assert log.lat == pytest.approx(expected / (1e7 if suffix == ".tlog" else 1), abs=1e-9)


def test_a_format_is_told_by_its_content_even_when_packed(tmp_path, review):
    (tmp_path / "flight.gz").write_bytes(gzip.compress(tlog(LOG, version=1)))
    assert_is_the_flight(review(tmp_path / "flight.gz"))


@each_format
def test_each_flight_of_a_log_is_found(suffix, tmp_path, review):
    result = review(written(tmp_path, suffix, joined(LOG, fly(route((0, 50, 5), altitude=20)), LOG)))
    assert result.flights["distance_m"].tolist() == pytest.approx([360, 100, 360], rel=0.02)


@pytest.mark.parametrize("suffix", [".tlog", ".bin", ".log", ".csv"])
def test_a_clock_may_start_again(suffix, tmp_path, review):
    second = fly(route((0, 50, 5), altitude=20))
    result = review(written(tmp_path, suffix, pd.concat([LOG, second])))
    assert result.flights["duration_s"].tolist() == pytest.approx([motor_s(LOG), motor_s(second)], abs=1)


@each_format
def test_a_log_that_is_cut_off_is_read_as_far_as_it_goes(suffix, tmp_path, review):
    path = written(tmp_path, suffix, LOG[LOG["time"] < 60])
    path.write_bytes(path.read_bytes()[: -45 if suffix == ".gpx" else -13 if suffix != ".ulg" else -3])
    result = review(path, warns="cut off")
    assert 48 < result.flights["duration_s"][0] < 55.1
    assert any("ends in the air" in note for note in result.notes)
    assert {"descent_m_s", "ground_time_s"} <= result.left_out.keys()


@pytest.mark.parametrize("suffix", [".tlog", ".bin"])
def test_damage_in_the_middle_is_passed_over(suffix, tmp_path, review):
    path = written(tmp_path, suffix, LOG)
    data = path.read_bytes()
    path.write_bytes(data[:20_000] + b"\x07" * 150 + data[20_100:])
    assert_is_the_flight(review(path, warns="damaged"))


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@each_format
def test_random_damage_gives_a_review_or_an_input_error(suffix, tmp_path):
    whole, rng, read = WRITERS[suffix](LOG.iloc[::5]), np.random.default_rng(0), 0
    for _ in range(12):
        data = np.frombuffer(whole, np.uint8)[: rng.integers(len(whole) // 8, len(whole))].copy()
        data[rng.integers(len(data), size=5)] = rng.integers(256, size=5)
        (path := tmp_path / f"damaged{suffix}").write_bytes(data.tobytes())
        try:
            read += len(geoump.review(path).flights)
        except geoump.InputError:
            continue
    assert read


def test_a_gap_is_named_and_leaves_the_energy_untold(tmp_path, review):
    result = review(
        written(tmp_path, ".tlog", LOG[~LOG["time"].between(40, 70)]), warns="no positions for 30 s"
    )
    assert result.flights["duration_s"][0] == pytest.approx(motor_s(LOG), abs=0.5)
    assert result.flights["energy_wh"].isna().all()


def test_columns_are_found_by_name_with_their_units(review):
    table = pd.DataFrame(
        {
            "Time (ms)": LOG["time"] * 1000,
            "home_latitude": 47.0,
            "Latitude": LOG["lat"],
            "Longitude": LOG["lon"],
            "altitude(feet)": LOG["height"] / 0.3048 + 900,
            "voltage_mV": LOG["voltage"] * 1000,
            "Current [A]": -LOG["current"],
        }
    )
    assert_is_the_flight(review(table))


@pytest.mark.parametrize(
    "times",
    [
        (LOG["time"] + 1.7e9) * 1e6,
        45_000 + LOG["time"] / 86_400,
        pd.to_datetime(LOG["time"] - 60, unit="s").dt.strftime("%H:%M:%S.%f"),
        pd.to_datetime(LOG["time"] + 1.7e9, unit="s").dt.strftime("%Y-%m-%d %H:%M:%S.%f"),
    ],
    ids=["microseconds", "spreadsheet", "past midnight", "dates"],
)
def test_times_may_be_written_in_many_ways(times, tmp_path, review):
    LOG.assign(time=times).to_csv(tmp_path / "log.csv", sep=";", decimal=",")
    assert_is_the_flight(review(tmp_path / "log.csv"))


def test_a_table_need_not_be_a_plain_csv(tmp_path, review):
    LOG.to_json(tmp_path / "log.json", orient="records")
    LOG.to_csv(tmp_path / "log.txt", sep=" ", index=False)
    (tmp_path / "titled.csv").write_text("Flight 7\n\n" + LOG.to_csv(index=False))
    for path in tmp_path.iterdir():
        assert_is_the_flight(review(path))


def test_positions_that_are_no_numbers_are_named(review):
    table = LOG.astype({"lat": object})
    table.loc[90, "lat"] = "no fix"
    assert_is_the_flight(review(table, warns="1 of the rows .* such as 'no fix'"))
    with pytest.raises(geoump.InputError, match=r"such as '\(47"):
        geoump.review(LOG.assign(lat=LOG["lat"].map("({})".format)))


def test_columns_of_other_names_are_asked_for_and_can_be_given(review):
    table = LOG.rename(columns={"time": "zeit", "height": "hoehe"})
    with pytest.raises(geoump.InputError, match="--column time=NAME --column height=NAME"):
        geoump.review(table)
    assert_is_the_flight(review(table, column={"time": "zeit", "height": "hoehe"}))
    with pytest.raises(geoump.InputError, match="'speed' is not a role in a log"):
        geoump.review(table, column=["speed=zeit"])


@pytest.mark.parametrize("at", [(-16.5, 179.9995), (88.5, 20)])
def test_it_may_cross_the_antimeridian_or_lie_near_a_pole(at, review):
    assert_is_the_flight(review(fly(route((120, 0, 12), (120, 90, 7), at=at))))


@each_format
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"height": 0.0, "lat": 47.0, "lon": 8.0}, "holds no flight"),
        ({"lat": 0.0, "lon": 0.0}, "no positions"),
    ],
)
def test_a_log_without_a_flight_or_a_fix_is_refused(suffix, change, cause, tmp_path):
    with pytest.raises(geoump.InputError, match=cause):
        geoump.review(written(tmp_path, suffix, LOG.iloc[::5].assign(**change)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (bytes(range(1, 256)) * 9, "no flight log"),
        (b"H Product:Blackbox flight data recorder\n", "blackbox_decode"),
        (b"name,colour\na,red\n", "no positions"),
    ],
)
def test_other_files_are_refused(content, cause, tmp_path):
    (tmp_path / "flight.tlog").write_bytes(content)
    with pytest.raises(geoump.InputError, match=cause):
        geoump.review(tmp_path / "flight.tlog")


def test_a_log_over_a_gigabyte_is_refused_unread(tmp_path):
    path = written(tmp_path, ".tlog", LOG.iloc[:5])
    os.truncate(path, 10**9 + 1)
    with pytest.raises(geoump.InputError, match="limit of 1 GB for a log"):
        geoump.review(path)
