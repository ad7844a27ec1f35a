"""Give each sensor an id of its own."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import warn
from geoump.quantities import counted, some
from geoump.read.sensors.column_roles import words
from geoump.read.sensors.elevations import holds_elevations
from geoump.read.tables.numbers import SAMPLE_ROWS, as_text, is_blank
from geoump.read.tables.table import Table, unique

_SAME_PLACE_DECIMALS = 7
_ROWS_COMPARED = 5000
_DEVICE = "(sensor|node|device|logger|station|sta|stn|probe|receiver|instrument|mote|capteur|estacion)s?"
_PLACE = "(site|location|loc|point|pt|waypoint|wpt|plot|well|tree|tag|unit)"
_LABEL = "(id|identifier|code|no|nr|num|number)"
_NAME = re.compile(r"(?=.{1,40}$)\S+( \S+){0,4}")
_NO_NAME = re.compile(
    r"[-+]?\d*[.,]\d+\S{0,4}( \S{1,3})?|\d{1,4}([-/.:]\d{1,4}){2}.*|\d\d?:\d\d|[\[{].*|\w+://.*"
)
"""Measurements, dates, times, lists and links."""
_ID_NAMES = (
    # A device may have a row for each channel or reading.
    ((f"{_DEVICE} ?{_LABEL}|id {_DEVICE}|dev ?eui", f"{_DEVICE}( ?name)?|serial( ?{_LABEL})?"), 0),
    # A name that many rows share is that of a group.
    (
        (
            f"identifier|ident|identifiant|identificador|{_PLACE} ?{_LABEL}",
            f"name|label|code|codigo|codice|nom|nombre|nome|naam|{_PLACE}( ?name)?",
            r"(?!object|global).*\b(id|uuid|uid|eui)\b.*",
        ),
        0.5,
    ),
    (("object ?id|global ?id|fid|no|nr|#",), 0.9),
)
"""Tiers of names, each with the share of distinct values that a column must pass."""


def id_column(table: Table, taken: Collection[str], position: Sequence[str]) -> str | None:
    """The likeliest column, and among equals one whose values all differ."""
    names = [name for name in table.cells.columns if name not in taken]
    if exact := [name for name in names if name.lower() == "id"]:
        return str(exact[0])
    group, spelt = None, {name: " ".join(words(name)) or name for name in names}
    for patterns, least_distinct in _ID_NAMES:
        serviceable: list[str] = []
        for name in (name for pattern in patterns for name in names if re.fullmatch(pattern, spelt[name])):
            texts = id_texts(table.cells[name])
            distinct = len(set(texts) - {""}) / len(texts) if texts else 1
            if distinct == 1:
                return str(name)
            serviceable += [name] if distinct > least_distinct else []
        for name in serviceable:
            if not _names_groups(table.cells[name], table.cells[list(position)]):
                return str(name)
            group = group or str(name)
    if group is None and len(table.long_rows) == len(table.cells):
        # A list of detectors for capture-recapture: a name, a position, and then values with no header.
        return column_of_names(table, [name for name in names if name == table.cells.columns[0]])
    return group


def column_of_names(table: Table, free: Sequence[str]) -> str | None:
    """The first column that tells all rows apart by a short name. Failing that, by a whole number."""
    numbered = None
    for name in free:
        examples = id_texts(table.cells[name].iloc[:SAMPLE_ROWS])
        if any(is_blank(text) or _NO_NAME.fullmatch(text) or not _NAME.fullmatch(text) for text in examples):
            continue
        if len(set(id_texts(table.cells[name])) - {""}) == len(table.cells) > 1:
            if any(re.search(r"[^-+\d]", text) for text in examples):
                return name
            numbered = name if _labels_by_number(table, name) else numbered
    return numbered


def _labels_by_number(table: Table, name: str) -> bool:
    """Heights and counts may all differ too, but they do not lead a table."""
    is_row_number = id_texts(table.cells[name]) == [str(row + 1) for row in range(len(table.cells))]
    return name == table.cells.columns[0] and not is_row_number and not holds_elevations(name)


def _names_groups(ids: pd.Series, positions: pd.DataFrame) -> bool:
    """STA may be a state, and Sensor a model. Then each value stands for several places."""
    rows = slice(_ROWS_COMPARED)
    places = {tuple(map(as_text, row)) for row in positions.iloc[rows].to_numpy()}
    return 2 * len(set(id_texts(ids.iloc[rows]))) <= len(places)


def id_texts(cells: pd.Series) -> list[str]:
    values = np.asarray(cells, object).tolist()
    with suppress(TypeError):  # The quick way, for a column of text.
        return list(map(str.strip, values))
    return [as_text(cell).strip() for cell in values]


def with_unique_ids(
    table: Table, sensors: pd.DataFrame, lonlat: Floats, numbers: pd.Series, values: Sequence[str]
) -> pd.DataFrame:
    """Number the rows that lack an id, merge those that repeat a sensor, and tell the rest apart."""
    blank = (sensors["id"] == "").to_numpy()
    if blank.any():
        rows = sensors.index[blank]
        warn(f"{table.name}: no id, so named by row number: {some(map(table.place, rows), len(rows))}.")
        given = sensors["id"][~blank].tolist()
        taken = set(given)
        fresh = [f"row-{number}" if str(number) in taken else str(number) for number in numbers[rows]]
        sensors.loc[blank, "id"] = [f"{each}_" if each in taken else each for each in fresh]
    if sensors["id"].is_unique:
        return sensors
    lon, lat = lonlat.round(_SAME_PLACE_DECIMALS).T
    keys = pd.DataFrame({"id": sensors["id"], "lon": lon, "lat": lat})
    if (repeats := keys.duplicated()).any():
        ids = sensors["id"][repeats].unique()
        warn(
            f"{table.name}: rows that repeat an id and its position are one sensor, so "
            f"{counted(len(sensors), 'row')} gave {counted(int((~repeats).sum()), 'sensor')}. "
            f"The first row of each is kept: {some(map(repr, ids), len(ids))}."
        )
        sensors = _merged(table, sensors, keys, values)[~repeats]
    ids = unique(sensors["id"])
    if renamed := [(old, new) for old, new in zip(sensors["id"], ids, strict=True) if old != new]:
        changes = some((f"{old!r} became {new!r}" for old, new in renamed), len(renamed))
        warn(f"{table.name}: an id repeated at another position is another sensor: {changes}.")
    return sensors.assign(id=ids)


def _merged(table: Table, sensors: pd.DataFrame, keys: pd.DataFrame, values: Sequence[str]) -> pd.DataFrame:
    """Every row of a sensor, with the first value that any of them has."""
    groups = sensors.groupby(keys.groupby(["id", "lon", "lat"], sort=False).ngroup())
    for role in values:
        if (differs := groups[role].transform("nunique") > 1).any():
            ids = np.unique(sensors["id"][differs].to_numpy())
            listed = some(map(repr, ids), len(ids))
            warn(f"{table.name}: the rows of {listed} differ in {role}. The first value counts.")
    return sensors.assign(**{role: groups[role].transform("first") for role in values})
