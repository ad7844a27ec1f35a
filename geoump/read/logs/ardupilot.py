"""What ArduPilot's records say of a flight, whether they come from a .bin or from its text."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoump.arrays import Floats, Records
from geoump.errors import InputError
from geoump.read.logs.log import Log, Span, armed_spans, utc_clock
from geoump.read.logs.packs import Monitor, ardupilot_kind, monitor_types, power_of
from geoump.read.logs.timeline import runs_of_clock

_BATTERIES = {"BAT": 0, "BAT2": 1, "CURR": 0, "CUR2": 1}
"""Versions before 4.1 have a kind of record for each battery."""
_FIELDS = {
    "POS": ("Lat", "Lng", "Alt", "RelHomeAlt"),
    "GPS": ("Lat", "Lng", "Alt", "RelAlt", "Status", "I", "GWk", "GMS"),
    "ARM": ("ArmState",),
    "EV": ("Id",),
    "PARM": ("Value",),
} | dict.fromkeys(_BATTERIES, ("Volt", "Curr", "Inst", "Instance"))
LABELS = frozenset(_FIELDS)
ORDER, TIME, NAME = "order", "time_s", "Name"
"""Fields of a record: its place in the file, its time, and a parameter's name."""
_ARMED, _DISARMED = 10, 11
_3D_FIX = 3
_GPS_EPOCH_S, _WEEK_S = 315_964_800 - 18, 604_800
"""With the leap seconds since."""

Fields = dict[str, tuple[str, float]]
"""For each field that counts, the column that holds it and the size of its unit."""
_Columns = dict[str, Floats]


def fields_of(label: str, codes: str, columns: Sequence[str]) -> Fields:
    """Of a kind of record, as the log defines it. Empty for one that does not count."""
    if label not in _FIELDS or not len(codes) == len(columns) == len({*columns} - {"", ORDER}):
        return {}
    numbers = {name: code for name, code in zip(columns, codes, strict=True) if code not in "nNZa"}
    # Before version 3.4, a battery's readings are whole hundredths.
    found = {
        name: (name, 0.01 if name in ("Volt", "Curr") and code in "hH" else 1.0)
        for name, code in numbers.items()
        if name in _FIELDS[label]
    }
    if label == "PARM":
        return found | {NAME: (NAME, 1.0)} if found and NAME in columns and NAME not in numbers else {}
    # Before 3.3 times are milliseconds, and events have none. The TimeMS of a GPS is that of its week.
    clocks = {"TimeUS": 1e-6, "T" if label == "GPS" else "TimeMS": 1e-3}
    if clock := next((name for name in clocks if name in numbers), None):
        found[TIME] = clock, clocks[clock]
    if label == "GPS" and {"Week", "TimeMS"} <= numbers.keys():
        found |= {"GWk": ("Week", 1.0), "GMS": ("TimeMS", 1.0)}
    return found


def logs_of(name: str, kinds: dict[str, tuple[Records, Fields]]) -> list[Log]:
    """One for each time that the autopilot started. `kinds` is emptied, to save memory."""
    told, _ = kinds.pop("PARM", (None, None))
    types = {} if told is None else monitor_types(told[NAME].tolist(), told["Value"])
    places = [
        fields for label, (records, fields) in kinds.items() if label in ("POS", "GPS") and len(records)
    ]
    if not places:
        return []
    if not all(TIME in fields for fields in places):
        raise InputError(
            f"{name} is too old: its positions have no time of the autopilot, as before ArduCopter 3.1. "
            "Give the ground station's .tlog."
        )
    return [_log(name, boot, types) for boot in _boots(kinds) if "POS" in boot or "GPS" in boot]


def _boots(kinds: dict[str, tuple[Records, Fields]]) -> list[dict[str, _Columns]]:
    order, time_s = _timeline([each for each in kinds.values() if TIME in each[1]])
    starts = order[[own.start for own in runs_of_clock(time_s)[1:]]]
    boots: list[dict[str, _Columns]] = [{} for _ in range(len(starts) + 1)]
    while kinds:
        label, (records, fields) = kinds.popitem()
        for boot, own in zip(boots, np.split(records, np.searchsorted(records[ORDER], starts)), strict=True):
            if not len(own):
                continue
            boot[label] = {
                field: np.multiply(own[column], size, dtype=float) for field, (column, size) in fields.items()
            }
            if TIME not in fields:
                before = np.maximum(np.searchsorted(order, own[ORDER]) - 1, 0)
                boot[label][TIME] = time_s[before].astype(float)
    return boots


def _timeline(kinds: Sequence[tuple[Records, Fields]]) -> tuple[Records, Floats]:
    """The place and the rough time of every record, as they lie in the file."""
    order = np.concatenate([records[ORDER] for records, _ in kinds])
    time_s = np.concatenate([(own[each[TIME][0]] * each[TIME][1]).astype(np.float32) for own, each in kinds])
    by_place = np.argsort(order, kind="stable")
    return order[by_place], time_s[by_place]


def _log(name: str, kinds: dict[str, _Columns], types: dict[str, float]) -> Log:
    places = kinds.get("POS")
    if places is None:
        gps = kinds["GPS"]
        first = np.zeros_like(gps[TIME])
        fixed = (gps.get("Status", first + _3D_FIX) >= _3D_FIX) & (gps.get("I", first) == 0)
        places = {field: column[fixed] for field, column in gps.items()}
    time_s, height = places[TIME], next((each for each in ("RelHomeAlt", "RelAlt") if each in places), "Alt")
    lon, lat, height_m = (places.get(field, time_s * np.nan) for field in ("Lng", "Lat", height))
    monitors = [
        each for label in _BATTERIES if label in kinds for each in _monitors(label, kinds.pop(label), types)
    ]
    gps, clocks = kinds.get("GPS", {}), []
    if {"GWk", "GMS"} <= gps.keys():
        clocks.append(utc_clock(gps[TIME], _GPS_EPOCH_S + gps["GWk"] * _WEEK_S + gps["GMS"] / 1e3))
    power_w = power_of(name, monitors)
    return Log(time_s, lon, lat, height_m, height == "RelHomeAlt", power_w, _motors(kinds), clocks)


def _monitors(label: str, columns: _Columns, types: dict[str, float]) -> list[Monitor]:
    if not {"Volt", "Curr"} <= columns.keys():
        return []
    number = columns.get("Inst", columns.get("Instance", np.full(len(columns[TIME]), _BATTERIES[label])))
    found = []
    for each in map(int, np.intersect1d(pd.unique(number), np.arange(256))):
        own = slice(None) if (number == each).all() else number == each
        time_s, volts, amperes = (columns[field][own] for field in (TIME, "Volt", "Curr"))
        found.append(Monitor(f"battery {each + 1}", time_s, volts, amperes, ardupilot_kind(each, types)))
    return found


def _motors(kinds: dict[str, _Columns]) -> list[Span] | None:
    changes: list[tuple[float, bool]] = []
    if "ArmState" in (arm := kinds.get("ARM", {})):
        changes += zip(arm[TIME], arm["ArmState"] > 0, strict=True)
    if "Id" in (events := kinds.get("EV", {})):
        told = np.isin(events["Id"], (_ARMED, _DISARMED))
        changes += zip(events[TIME][told], events["Id"][told] == _ARMED, strict=True)
    if not changes:
        return None
    # Logging usually starts with the motors, too late to record that they started.
    time_s, armed = np.array([(-np.inf, not min(changes)[1]), *sorted(changes)]).T
    return armed_spans(time_s, armed > 0, np.inf)
