"""What the attributes of zones say: their floors, and whether they restrict anything."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Bools, Floats
from geoump.read.tables.table import Table, numbered
from geoump.read.tables.where import rows_meeting
from geoump.read.zones.features import Features, objects, text_of

FOOT_M = 0.3048
GROUND, SEA, ELLIPSOID, PRESSURE = "the ground", "the sea", "the ellipsoid", "the standard pressure level"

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
    metres = np.array([_number(each) for each in number.tolist()]) * unit.map(_UNITS_M).to_numpy(float)
    return Heights(np.where(above == "", np.nan, metres), above)


def _number(value: Any) -> float:
    try:
        return number if abs(number := float(value)) < 1e7 else np.nan
    except (ValueError, TypeError, OverflowError):
        return np.nan


def _codes(values: pd.Series) -> pd.Series:
    texts = [each if isinstance(each, str) else "" for each in values.tolist()]
    codes = {text: text.strip().upper() for text in set(texts)}
    return pd.Series(objects(map(codes.get, texts)), dtype=object)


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
