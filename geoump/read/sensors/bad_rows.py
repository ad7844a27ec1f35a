"""What is wrong with each bad or overlong row, and whether to go on without it."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.quantities import counted, some
from geoump.read.sensors.plausibility import misplaced
from geoump.read.sensors.position_numbers import Coordinates
from geoump.read.tables.numbers import as_text, is_blank, shown
from geoump.read.tables.table import Faults, Table, fault_report

_METRES = r"-?\d{5,8}(?:[.,]\d+)?"
_DEGREES = r"[-+NSEW]? ?(?:\d{1,3}[.,]\d+ ?°?|\d{1,3} ?°.+?) ?[NSEW]?"
_NOTATIONS = (
    (re.compile(rf"\(?{_DEGREES}[,; ]+{_DEGREES}\)?"), re.compile(r"-?(1[0-7]\d|\d?\d)[.,]\d{3,}")),
    (re.compile(rf"{_METRES}[,; ]+{_METRES}"), re.compile(_METRES)),
)
"""A whole position, and a value after it that may as well be its second half."""


def position_faults(table: Table, found: Coordinates, lonlat: Floats) -> Faults:
    """Rows that are only doubtful are named in a warning."""
    columns = {name: table.cells[name].to_numpy() for name in dict.fromkeys(found.columns.values())}

    def in_words(row: int, fault: str) -> str:
        cells = {name: column[row] for name, column in columns.items()}
        if blank := [name for name, cell in cells.items() if is_blank(cell)]:
            value = as_text(cells[blank[0]])
            return f"{blank[0]} has no value" + (f" ({value!r})" if value else "")
        return f"{', '.join(f'{name} {shown(cell)}' for name, cell in cells.items())} {fault}"

    faults, doubts = (
        {table.cells.index[row]: in_words(row, fault) for row, fault in each.items()}
        for each in misplaced(lonlat, np.column_stack([found.x, found.y]))
    )
    if doubts:
        warn(
            f"{table.name} has {fault_report(table, doubts, 5, 'stray row')}\nRead as it stands. Check that."
        )
    return faults | found.faults


def good_rows(table: Table, faults: Faults, skip_invalid: bool) -> Any:
    good = ~table.cells.index.isin(list(faults))
    if good.all():
        return good
    report = fault_report(table, faults, 50 if skip_invalid and good.any() else 5)
    if not good.any():
        raise InputError(
            f"{table.name} has no usable row, but {report}\n"
            "Correct them, or name the right columns with --column."
        )
    if not skip_invalid:
        raise InputError(f"{table.name} has {report}\nCorrect that, or give --skip-invalid to go on without.")
    warn(f"{table.name}: left out {report}")
    return good


def with_plain_rows_kept(table: Table, position: Collection[str], used: Collection[str | None]) -> Table:
    """Take back the fault of each long row whose position is plain, unless a `used` column comes after."""
    names, rows = list(table.cells.columns), table.cells.index.intersection(list(table.long_rows))
    if rows.empty:
        return table
    columns = sorted(map(names.index, position))
    later = names[columns[-1] + 1 :]
    if not set(later).isdisjoint(used):
        return table
    plain = [
        index
        for index, *row in table.cells.loc[rows].itertuples(name=None)
        if len(row) > columns[-1] + 1 and _is_plain(" ".join(row[at] for at in columns), row[columns[-1] + 1])
    ]
    if plain:
        warn(
            f"{table.name} has {counted(len(plain), 'row')} with more values than the header has names: "
            f"{some(map(table.place, plain), len(plain))}. The positions are plain, and were read. "
            f"What follows {names[columns[-1]]} may stand under the wrong names."
        )
    return replace(table, faults={row: table.faults[row] for row in table.faults.keys() - plain})


def _is_plain(position: str, after: str) -> bool:
    return any(whole.fullmatch(position) and not half.fullmatch(after) for whole, half in _NOTATIONS)
