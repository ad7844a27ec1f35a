"""The stops in a layer or table, as sorties in flying order."""

from collections.abc import Collection
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError, note, warn
from geoump.options import units
from geoump.read.sensors.column_roles import position_choices, squashed
from geoump.read.sensors.reader import read_points
from geoump.read.sensors.to_wgs84 import WGS84, NeedsCrsError
from geoump.read.stops.sorties import GivenSortie, check_count
from geoump.read.tables.column_units import DURATIONS, column_size, is_called
from geoump.read.tables.numbers import as_text, decimal_mark, inferred, is_blank, quantities, shown
from geoump.read.tables.table import Faults, Table, refuse_faults

_NUMBERED = "(?:no|nr|num|number|id)?"
_ROLES = {
    "sortie": f"(?:sortie|flight){_NUMBERED}",
    "stop": f"stop{_NUMBERED}|(?:stop)?order|seq(?:uence)?",
    "dwell_s": "(?:dwell|hover|hold|loiter)(?:time|duration)?",
}
_LOOKALIKES = {
    "sortie": f"(?:trip|tour|route|mission|flug|vol|vuelo){_NUMBERED}",
    "dwell_s": r"(?:wait(?:ing)?|stay|pause|delay|duration|stoptime|(?:dwell|hover|loiter)\w*)(?:time)?",
}
_NOT_THE_USERS = {"arrivals", "batteryleft", "collectedmb", "sensorids", "fid", "ogcfid", "geom", "geometry"}


def table_sorties(table: Table, crs: Any, depot: Floats | None) -> list[GivenSortie]:
    check_count(table.name, len(table.cells))
    roles = _role_columns(table)
    lonlat = _positions(table, crs, roles.values())
    sortie, stop, dwell_s = _role_values(table, roles)
    if len(np.unique(sortie[~np.isnan(sortie)])) <= 1:
        sortie = np.full(len(sortie), np.nan_to_num(np.fmax.reduce(sortie)))
    elif np.nanmin(sortie) == 0:
        sortie = sortie + 1
    tours = {}
    for number in np.unique(sortie[~np.isnan(sortie)]):
        rows = np.flatnonzero(sortie == number)
        rows = rows if np.isnan(stop[rows]).all() else rows[~np.isnan(stop[rows])]
        tours[int(number)] = rows[np.argsort(stop[rows], kind="stable")].tolist()
    places = [table.place(row) for row in table.cells.index]
    for row in sorted(set(range(len(lonlat))).difference(*tours.values())):
        choices = tours if np.isnan(sortie[row]) else {int(sortie[row]): tours[int(sortie[row])]}
        number, at = _nearest_gap(lonlat, row, choices, depot)
        tours[number].insert(at, row)
        note(
            f"{table.name}: {places[row]} has no {'sortie' if np.isnan(sortie[row]) else 'stop'} number, so "
            f"it is flown where it adds the least way, in sortie {number or 1}."
        )
    names = [
        f"the stop in {place}" if np.isnan(number) else f"stop {number:g} ({place})"
        for number, place in zip(stop, places, strict=True)
    ]
    columns = _users_columns(table, set(roles.values()))
    return [
        GivenSortie(number, [names[row] for row in rows], lonlat[rows], dwell_s[rows], columns.iloc[rows])
        for number, rows in tours.items()
    ]


def _positions(table: Table, crs: Any, used: Collection[str]) -> Floats:
    """Bare x and y are degrees if they can be, as in the plan. A wrong guess would lie far from the depot."""
    with suppress(NeedsCrsError):
        return read_points(table, WGS84, used)
    return read_points(table, crs, used)


def _role_columns(table: Table) -> dict[str, str]:
    roles = {}
    for role, pattern in _ROLES.items():
        sizes = DURATIONS if role == "dwell_s" else {}
        names = [name for name in table.cells.columns if is_called(pattern, name, sizes)]
        names = [name for name in names if name.lower() == role] or names
        if len(names) > 1:
            raise InputError(
                f"{table.name}: both {names[0]} and {names[1]} could be {role}. Name one {role}."
            )
        if names:
            roles[role] = names[0]
    for role, name in product(_LOOKALIKES, table.cells):
        if role not in roles and is_called(_LOOKALIKES[role], name, DURATIONS):
            warn(f"{table.name}: the column {name!r} is not used. If it gives the {role}, name it {role}.")
    return roles


def _role_values(table: Table, roles: dict[str, str]) -> list[Floats]:
    columns = []
    faults: Faults = {}
    mark = decimal_mark(table, table.cells)
    for role in _ROLES:
        if role not in roles:
            columns.append(np.full(len(table.cells), np.nan))
            continue
        cells, dimension, unit = table.cells[roles[role]], units.NUMBER, 1.0
        if role == "dwell_s":
            dimension, unit = units.DURATION, column_size(table, roles[role], DURATIONS, _ROLES[role]) or 1
        values, wrong = quantities(cells, dimension, unit, mark, table.separator)
        if role == "sortie" and wrong and np.isnan(values).all():
            # Sorties with names are flown in the order in which they first appear.
            codes = pd.factorize(cells.map(as_text).mask(cells.map(is_blank)))[0]
            values, wrong = np.where(codes < 0, np.nan, codes + 1), {}
        unfit = (role == "sortie") & ((values < 0) | (values != values.round()))
        for row, cell in cells[unfit & ~np.isnan(values)].items():
            wrong[row] = f"{roles[role]} {shown(cell)} is not a whole number from 1"
        columns.append(values)
        faults |= wrong
    refuse_faults(table, faults)
    return columns


def _nearest_gap(
    lonlat: Floats, row: int, tours: dict[int, list[int]], depot: Floats | None
) -> tuple[int, int]:
    """The sortie, and the place in it, at which this stop lengthens the way least."""
    gaps = []
    for number, rows in tours.items():
        ends = lonlat[[rows[0], rows[-1]]] if depot is None else (depot, depot)
        east, north = (np.vstack([ends[0], lonlat[rows], ends[1]]) - lonlat[row]).T
        path = ((east + 180) % 360 - 180) * np.cos(np.radians(lonlat[row, 1])) + 1j * north
        added = np.abs(path[:-1]) + np.abs(path[1:]) - np.abs(np.diff(path))
        gaps.append((added.min(), number, int(added.argmin())))
    return min(gaps)[1:]


def _users_columns(table: Table, used: set[str]) -> pd.DataFrame:
    cells = table.cells
    used = used | {name for choice in position_choices(list(cells)) for name in choice.columns.values()}
    names = [
        name for name in cells if name not in (*used, table.geometry) and squashed(name) not in _NOT_THE_USERS
    ]
    columns = {
        name: inferred(cells[name]) for name in names if set(map(as_text, cells[name])) - {"", "Feature"}
    }
    return pd.DataFrame(columns, index=cells.index)
