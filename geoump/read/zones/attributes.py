"""What the attributes of zones say: their names, their floors, and whether they restrict anything."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Bools, Floats
from geoump.read.sensors.column_roles import words
from geoump.read.tables.numbers import as_text
from geoump.read.tables.table import Table, numbered
from geoump.read.tables.where import rows_meeting
from geoump.read.zones.features import Features, called

FOOT_M = 0.3048
GROUND, SEA, ELLIPSOID, PRESSURE = "the ground", "the sea", "the ellipsoid", "the standard pressure level"

_NAMES = ("name", "title", "nom", "naam", "nombre", "nome", "namn", "navn", "nimi", "nazwa", "bezeichnung")
_CODES = ("label", "designator", "identifier", "ident", "id", "zone")
_LONGEST_NAME = 200
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_UNITS_M = {"M": 1.0, "FT": FOOT_M, "F": FOOT_M, "FL": 100 * FOOT_M}
_DATUMS = (
    dict.fromkeys(("AGL", "GND", "SFC", "ASFC"), GROUND)
    | dict.fromkeys(("AMSL", "MSL", "ALT"), SEA)
    | {"WGS84": ELLIPSOID, "STD": PRESSURE}
)


class Heights(NamedTuple):
    metres: Floats
    """NaN where a zone does not state the number, its unit and what it is measured from."""
    above: Any
    """For each zone, one of GROUND, SEA, ELLIPSOID and PRESSURE, or ""."""


def text_of(value: Any, depth: int = 4) -> str:
    """A list is its members, with commas. A text in several languages is its first."""
    if isinstance(value, str) or value is None:
        return value or ""
    if isinstance(value, list | tuple | np.ndarray | dict) and not depth:
        return ""
    if isinstance(value, dict):
        return text_of(value["text"] if "text" in value else list(value.values()), depth - 1)
    if isinstance(value, list | tuple | np.ndarray):
        in_languages = len(value) and isinstance(value[0], dict) and "text" in value[0]
        return ", ".join(text_of(each, depth - 1) for each in value[: 1 if in_languages else None])
    return as_text(value)


def names(features: Features) -> Any:
    """For each zone, its name on one line, or else its identifier, or else ""."""
    qualified = [each for each in features.columns if len(each) < 60 and "name" in words(each)][:1]
    found = np.full(len(features.shapes), "", object)
    for key in (*_NAMES, *(re.sub("[ _]", "", each.lower()) for each in qualified), *_CODES):
        values = features.column(key)[found == ""].dropna()
        found[values.index] = [_name(value) for value in values]
    return found


def in_words(features: Features, row: int, noun: str = "zone") -> str:
    return called(noun, names(features.take(np.array([row])))[0], features.numbers[row])


def _name(value: Any) -> str:
    if isinstance(value, str) and value.startswith('{"'):  # {"en": "Quarry", "fr": "Carrière"}
        with suppress(ValueError, RecursionError, StopIteration):
            value = next(iter(json.loads(value).values()))
    return _UNWRITABLE.sub("", " ".join(text_of(value).split())[:_LONGEST_NAME])


def floors(features: Features) -> Heights:
    floor, top = limits(features, "lower"), limits(features, "upper")
    # Limits in the wrong order leave the floor in doubt. A top of 0 stands for none.
    doubtful = (top.above == floor.above) & (top.metres > 0) & (top.metres < floor.metres)
    return floor._replace(metres=np.where(doubtful, np.nan, floor.metres))


def limits(features: Features, end: str) -> Heights:
    """The "lower" or "upper" limits, under the names of ED-269, ED-318 and their national exports."""
    number = features.column(f"{end}limit", end, f"{end}limitaltitude")
    if number.isna().all():
        return Heights(np.full(len(number), np.nan), np.full(len(number), "", object))
    unit = _codes(features.column(f"{end}limitunit", "uomdimensions", "uom"))
    datum = features.column(
        f"{end}verticalreference", f"{end}reference", f"{end}limitreference", f"{end}limitaltref"
    )
    above = (
        _codes(datum).map(_DATUMS).astype(object).where(unit != "FL", PRESSURE).fillna("").to_numpy(object)
    )
    metres = np.array([_number(each) for each in number]) * unit.map(_UNITS_M).to_numpy(float)
    return Heights(np.where(above == "", np.nan, metres), above)


def _number(value: Any) -> float:
    with suppress(ValueError, TypeError, OverflowError):
        if abs(number := float(value)) < 1e7:
            return number
    return np.nan


def _codes(values: pd.Series) -> pd.Series:
    return pd.Series([each.strip().upper() if isinstance(each, str) else "" for each in values], dtype=object)


def restrictions(features: Features) -> pd.Series:
    """ED-269 states them under `restriction`, and ED-318 under `type`."""
    return _codes(features.column("restriction", "type"))


def meeting(features: Features, where: str) -> Bools | None:
    """Which zones meet an SQL condition. None if it is no condition on their columns."""
    cells = {
        name: column.map(lambda cell: text_of(cell) if isinstance(cell, list | dict | np.ndarray) else cell)
        for name, column in features.columns.items()
        if name and name.lower() in where.lower()
    }
    rows = np.arange(len(features.shapes))
    table = Table(features.name, pd.DataFrame(cells, rows), numbered("zone"), typed=False)
    found = rows_meeting(table, where)
    return None if found is None else np.isin(rows, found)
