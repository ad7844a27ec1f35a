"""Of the columns that could play a role, a review takes the one that behaves like it."""

import json

import numpy as np
import pandas as pd
import pytest
from synthetic_exports import EXPORTS
from synthetic_logs import FLIGHT, assert_is_the_flight

import geoump

LOG = FLIGHT
T, LAT, LON, HEIGHT, VOLTS, AMPS = (LOG[name] for name in LOG)
NOISE = np.random.default_rng(0).normal(0, 1, len(LOG))
PLACES = LOG[["time", "lat", "lon", "height"]]
STANDING = {"lat": LAT[0] + 1e-5 * NOISE, "lon": LON[0] + 1e-5 * NOISE[::-1]}


def first(columns, table=LOG):
    """The table, after these columns."""
    return pd.concat([pd.DataFrame(columns, LOG.index), table], axis=1)


@pytest.mark.parametrize("export", EXPORTS)
def test_the_exports_of_apps_and_converters_are_read(export, tmp_path, review):
    (tmp_path / "log.csv").write_text(EXPORTS[export](LOG), "utf-8")
    options = {
        "ulog2csv": {"warns": "microseconds"},
        "litchi": {"column": {"voltage": "currentVoltage (mV)", "current": "currentCurrent (mA)"}},
    }
    assert_is_the_flight(review(tmp_path / "log.csv", **options.get(export, {})))


@pytest.mark.parametrize(
    "other",
    [
        STANDING,
        {"lat": LAT[0] + 1e-5 * T, "lon": LON[0]},
        {"lat": LAT[0] + 0.01 * (T // 40), "lon": LON[0]},
        {"lat": 0.0, "lon": 0.0},
        {"lat": 500.0, "lon": 500.0},
        {"lat": LAT + 2e-5 * NOISE, "lon": LON},
    ],
    ids=["tablet", "walking pilot", "target", "no fix", "no fix, as 500", "second GPS"],
)
def test_the_position_is_the_one_that_flies_whatever_its_name(other, review):
    table = LOG.rename(columns={"lat": "second lat", "lon": "second lon"})
    assert_is_the_flight(review(first(other, table)))


@pytest.mark.parametrize(
    "other",
    [
        {"time": "2026-05-01"},
        {"time": 2400},
        {"time": 900 - T},
        {"time": (T - 60).clip(0, 30)},
        {"time": T * 1000},
        {"timestamp": (T + 1.7e9).round()},
        {"time": [f"{each // 60:.0f}m {each % 60:.1f}s" for each in T]},
    ],
    ids=["date", "week", "countdown", "video", "milliseconds", "whole seconds", "timer"],
)
def test_the_time_is_the_one_that_runs(other, review):
    assert_is_the_flight(review(first(other, LOG.rename(columns={"time": "log time"}))))


def test_a_planned_altitude_yields_to_any_height_that_moves(review):
    assert_is_the_flight(review(first({"altitude": 40}, LOG.rename(columns={"height": "position_z"}))))


def test_a_second_pack_is_known_by_its_units(review):
    packs = {"VFAS(V)": VOLTS, "Curr(A)": AMPS / 2, "V2 (V)": VOLTS, "I2 (A)": AMPS / 2}
    assert_is_the_flight(review(first(packs, PLACES), "added up"))
    review(first(packs, PLACES), "may be too low", column={"current": "I2 (A)"})


def test_a_part_of_the_current_does_not_pass_for_the_whole(review):
    motor = first({"voltage": VOLTS, "motor current": AMPS / 4}, PLACES)
    review(motor, "far too low", column={"current": "motor current"})
    packs = {"voltage_1": VOLTS, "current_1": AMPS / 2, "voltage_2": VOLTS, "current_2": AMPS * 500}
    review(first(packs, PLACES), "'current_2' is left out")


def test_rows_of_the_aircraft_and_its_controller_in_turns_are_refused():
    controller = PLACES.assign(time=T + 0.01, lat=LAT[0], lon=LON[0], height=0.0)
    with pytest.raises(geoump.InputError, match="controller"):
        geoump.review(pd.concat([PLACES, controller]).sort_values("time"))


def test_json_with_its_header_apart_is_a_table(tmp_path, review):
    document = {"gps_latitude": 1, "details_headers": list(LOG), "details_data": LOG.to_numpy().tolist()}
    (tmp_path / "log.json").write_text(json.dumps(document))
    assert_is_the_flight(review(tmp_path / "log.json"))


def test_a_clock_tells_a_count_of_rows_from_the_time(review):
    assert_is_the_flight(review(first({"t": np.arange(len(T))}, LOG.rename(columns={"time": "time_s"}))))


@pytest.mark.parametrize(
    "other",
    [430.0, 430 + NOISE, HEIGHT.cummax(), HEIGHT / 0.3048, HEIGHT * 1000, (HEIGHT + 430).where(T < 40)],
    ids=["home", "tablet", "highest", "feet", "millimetres", "for a while"],
)
def test_the_height_is_the_aircrafts(other, review):
    assert_is_the_flight(review(first({"height": other}, LOG.rename(columns={"height": "baro alt"}))))


@pytest.mark.parametrize(
    "other",
    [
        {"voltage": 0},
        {"voltage": T > 99},
        {"voltage": VOLTS / 6},
        {"voltage": 5.1},
        {"voltage": 12.0},
        {"voltage": 100 - T / 2},
        {"voltage_mV": VOLTS * 1000},
        {"current": 1},
        {"current": (AMPS / 18).cumsum()},
        {"current": 2.0},
        {"current_mA": AMPS * 1000},
        {"motor 1 current": AMPS / 4},
        {"voltage": (95 - T / 8).round()},
        {"voltage2": 5.1, "current2": 1 + AMPS / 20},
        {"current_speed": 9 + NOISE},
    ],
    ids=lambda other: next(iter(other)),
)
def test_the_power_is_that_of_the_battery(other, review):
    table = LOG.rename(columns={"voltage": "fc voltage", "current": "fc current"})
    assert_is_the_flight(review(first(other, table)))


@pytest.mark.parametrize(
    ("other", "role"),
    [
        ({"lat 2": LAT[0] - (LAT - LAT[0]), "lon 2": LON}, "lat"),
        ({"altitude": HEIGHT + 30 * np.sin(T / 9)}, "height"),
        ({"elapsed": T * 3}, "time"),
        ({"bus voltage": VOLTS / 2}, "voltage"),
        ({"bms current": AMPS / 2}, "current"),
    ],
)
def test_two_that_behave_like_it_and_differ_are_refused_by_name(other, role, review):
    with pytest.raises(geoump.InputError, match=f"--column {role}=NAME") as refusal:
        geoump.review(first(other))
    assert all(repr(name) in str(refusal.value) for name in (role, next(iter(other))))
    assert_is_the_flight(review(first(other), column={name: name for name in LOG}))


@pytest.mark.parametrize(
    ("columns", "warns"),
    [
        ({"volt1": VOLTS, "volt2": VOLTS / 2, "curr2": AMPS, "curr1": AMPS / 2}, None),
        ({"voltage": VOLTS, "left current": AMPS / 2, "right current": AMPS / 2}, None),
        ({"voltage": VOLTS, "current": AMPS, "current 1": AMPS * 0.6, "current 2": AMPS * 0.4}, None),
        ({"voltage": VOLTS, "total current": AMPS, "current 1": AMPS / 2}, None),
        ({"voltage": VOLTS, "current": AMPS / 2, "current 1": AMPS / 2, "current 2": AMPS / 2}, None),
        ({"voltage": VOLTS, "current": AMPS / 2, "current2": AMPS / 2}, "If one of them repeats"),
        (
            {"voltage": VOLTS, "port current": AMPS / 2, "starboard current": AMPS / 2},
            "If one of them repeats",
        ),
        ({"volt1": VOLTS, "volt2": VOLTS, "curr1": AMPS}, "'volt2' has a voltage but no current"),
    ],
)
def test_packs_add_up_and_their_sum_counts_once(columns, warns, review):
    assert_is_the_flight(review(PLACES.assign(**columns), warns=warns))


def test_packs_may_take_turns_in_the_rows(review):
    rows = [LOG.assign(battery_id=at, current=AMPS * share) for at, share in enumerate((0.7, 0.3))]
    assert_is_the_flight(review(pd.concat(rows).sort_values("time", kind="stable")))


@pytest.mark.parametrize(
    ("columns", "role"),
    [
        ({"voltage": VOLTS * 1000, "current": AMPS}, "voltage"),
        ({"voltage": VOLTS / 6, "current": AMPS}, "voltage"),
        ({"voltage": VOLTS, "current": AMPS * 100}, "current"),
        ({"voltage": VOLTS, "motor1 current": AMPS / 4}, "current"),
    ],
)
def test_what_is_no_batterys_power_is_left_out_and_named(columns, role, review):
    result = review(PLACES.assign(**columns), warns=f"power is left out.*--column {role}=NAME")
    assert {"hover_power_w", "cruise_power_w"} <= result.left_out.keys()


def test_a_chosen_column_may_be_given_its_unit(review):
    table = LOG.assign(height=HEIGHT * 100, voltage=VOLTS * 1000, current=AMPS * 100)
    assert_is_the_flight(
        review(table, column=["height=height (cm)", "voltage=voltage[mV]", "current=current (cA)"])
    )


@pytest.mark.parametrize(
    ("columns", "warns"),
    [
        ({"lat": LAT[0], "lon": LON[0]}, "stays in one place"),
        ({"voltage": VOLTS / 6}, "not the voltage of a multirotor's battery"),
        ({"current": (AMPS / 180).cumsum()}, "does not behave like a battery's current"),
        ({"current": 0}, "has no current above zero"),
        ({"current": AMPS / 4}, "only 'mine current' counts"),
    ],
)
def test_a_chosen_column_wins_but_nonsense_is_said(columns, warns, review):
    table = first({f"mine {role}": values for role, values in columns.items()})
    review(table, column={role: f"mine {role}" for role in columns}, warns=warns)


def test_a_time_may_be_written_as_a_gps_does(review):
    assert_is_the_flight(
        review(LOG.assign(time=pd.to_datetime(T + 39_500, unit="s").dt.strftime("%H%M%S.%f")))
    )


def test_radians_are_suspected(review):
    table = LOG.assign(lat=np.radians(LAT), lon=np.radians(LON))
    review(table, warns="radians")
    assert_is_the_flight(review(table, column={"lat": "lat (rad)", "lon": "lon (rad)"}))


@pytest.mark.parametrize("per_second", [1e3, 1e6, 1e9])
def test_a_time_without_a_unit_is_read_in_the_one_in_which_it_can_fly(per_second, review):
    assert_is_the_flight(review(LOG.assign(time=T * per_second), warns="'time' is read as"))
