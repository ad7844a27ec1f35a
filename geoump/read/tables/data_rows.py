"""Tell the data under a header from comments, units, totals and rows that have slipped."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.quantities import some
from geoump.read.sensors.column_roles import position_choices, squashed
from geoump.read.tables.column_units import is_unit
from geoump.read.tables.header import Header
from geoump.read.tables.numbers import NUMBER, as_text, is_blank, parse_column, sample, shown
from geoump.read.tables.purposes import Purpose
from geoump.read.tables.table import Faults, Table, column_names

_COMMENT = re.compile(r"#(?!N/A)|//|%\s")
_RULE = re.compile(r"[-–—=_+:|` ]*")
_QUANTITY = re.compile(rf"{NUMBER.pattern}\W?\D*")
_TOTAL = re.compile(r"(grand |sub)?totals?:?")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|count|mean|average)\b.*|\(\d+ rows?.*\)")

_Kind = Literal["data", "marked data", "ornament", "remark"]
"""A remark is left out with a warning, since it might have been meant as data."""


def make_table(
    name: str,
    body: pd.DataFrame,
    header: Header,
    place: Callable[[int], str],
    purpose: Purpose,
    separator: str = "",
) -> Table:
    """`body` has the rows under the header, with trimmed text and "" for an empty cell."""
    labels = [*header.labels, *[""] * (body.shape[1] - len(header.labels))]
    body = body.reindex(columns=range(len(labels)), fill_value="").set_axis(column_names(labels), axis=1)
    table = Table(name, body, place, typed=False, separator=separator, purpose=purpose)
    filled = body.to_numpy() != ""
    keep = filled.any(axis=1)
    asides, units = _asides(table, header, keep)
    keep[asides] = False
    named = np.array([bool(label) for label in labels], dtype=bool)
    table = replace(table, cells=body[keep], units=units)
    if separator:
        slipped = _slipped_positions(table, header) if separator == " " else {}
        long, short = _uneven_rows(table, header, filled[keep])
        table = replace(table, faults=slipped | long | short, long_rows=frozenset(long.keys() - slipped))
    return replace(table, cells=table.cells.loc[:, named | filled[keep].any(axis=0)])


def _asides(table: Table, header: Header, filled: Any) -> tuple[list[int], dict[str, str]]:
    """The rows that are no data, and the units that one gives. Whatever might be data stays."""
    cells, rows = table.cells.to_numpy(), np.flatnonzero(filled)
    if not len(rows):
        return [], {}
    units: dict[str, str] = {}
    doubtful = np.isin(cells[:, 0].astype("U1"), list("#/%"))
    doubtful[rows[:2]] = doubtful[rows[-3:]] = True
    for column in header.keys:
        doubtful |= ~np.isin(cells[:, column].astype("U1"), list("-0123456789"))
    found: dict[_Kind, list[int]] = {"data": [], "marked data": [], "ornament": [], "remark": []}
    for index in np.flatnonzero(doubtful & filled).tolist():
        row = list(map(as_text, cells[index]))
        if next(filter(None, row), "") in table.purpose.ids:
            continue
        if index in rows[:2] and _gives_units(row, header, table.cells.iloc[index + 1 :]):
            units = {name: units.get(name) or cell for name, cell in zip(table.cells, row, strict=True)}
            found["ornament" if _COMMENT.match(row[0]) else "remark"].append(index)
            continue
        kind = _kind(row, header, table.purpose, set_apart=not filled[index - 1])
        if kind is None:
            raise InputError(
                f"{table.name}, {table.place(table.cells.index[index])}: a second table starts, "
                "with other columns. Put all rows under one header."
            )
        found[kind].append(index)
    if found["remark"]:
        warn(f"{table.name}: left out as comments, units or totals: {_quoted(table, found['remark'])}.")
    if 0 < len(found["marked data"]) < len(rows) - len(found["ornament"]) - len(found["remark"]):
        warn(
            f"{table.name}: read as {table.purpose.rows}, though they start with #: "
            f"{_quoted(table, found['marked data'])}. To make a comment, put a space after the #."
        )
    return found["ornament"] + found["remark"], units


def _kind(row: Sequence[str], header: Header, purpose: Purpose, set_apart: bool) -> _Kind | None:
    """The kind of a row, or None if it is the header of another table."""
    keys = [row[column] for column in header.keys]
    texts = [cell.lower() for cell in row if cell]
    if keys:
        numeric = all(re.search(r"\d", cell) for cell in keys)
    else:
        numeric = any(re.search(r"\d[.,]\d{3}", cell) for cell in row)
        numeric |= bool(re.match(r"#[^\s#]", row[0])) and any(map(NUMBER.fullmatch, row))
    if _COMMENT.match(row[0]):
        if not numeric:
            return "ornament"
        return "marked data" if 0 not in header.keys and re.match(r"#[^\s#]", row[0]) else "remark"
    if numeric:
        # Amounts are summed and averaged, and positions hardly ever.
        return "remark" if (_TOTAL if purpose.has_places else _SUMMARY).fullmatch(texts[0]) else "data"
    if _RULE.fullmatch("".join(row)):
        return "ornament"
    if not any(is_blank(cell) or NUMBER.fullmatch(cell) for cell in keys):
        if list(map(squashed, texts)) == [squashed(label.lower()) for label in header.labels if label]:
            return "ornament"
        if keys and purpose.has_places and any(choice.rank == 0 for choice in position_choices(row)):
            return None
    # A sentence alone in its row is a remark. "Plot 7" is rather a row that lacks its values.
    long = len(re.findall(r"[^\W\d]{2,}", texts[0])) > (1 if set_apart else 3)
    sentence = len(texts) == 1 and (long or ": " in texts[0])
    return "remark" if sentence or _SUMMARY.fullmatch(texts[0]) else "data"


def _gives_units(row: Sequence[str], header: Header, below: pd.DataFrame) -> bool:
    """Units stand over the keys, or else over other numbers: a B or an S among words is none."""
    keys = [row[column].strip("()[]") for column in header.keys]
    if keys and all(map(is_unit, keys)):
        return True
    if any(map(_QUANTITY.fullmatch, row)) or not all(map(is_blank, keys)):
        return False
    return any(
        is_unit(cell) and _holds_numbers(below.iloc[:, at], if_empty=True) for at, cell in enumerate(row)
    )


def _quoted(table: Table, rows: Sequence[int]) -> str:
    def quote(row: pd.Series) -> str:
        return f"{table.place(row.name)} ({shown(next(cell for cell in row if cell != ''))})"

    return some((quote(table.cells.iloc[row]) for row in rows), len(rows))


def _uneven_rows(table: Table, header: Header, filled: Any) -> tuple[Faults, Faults]:
    """The long and the short rows whose numbers may stand under the wrong names.

    A stray separator pushes a number into a column of text, or past the header. Between spaces, a missing
    value pulls the later numbers forward.
    """
    long: Faults = {}
    short: Faults = {}
    if not len(filled):
        return long, short
    width = max((column + 1 for column, label in enumerate(header.labels) if label), default=0)
    # A column with no name counts if the header leaves room for it and most rows fill it.
    while width < len(header.labels) and filled[:, width].mean() > 0.5:
        width += 1
    uneven = filled[:, width:].any(axis=1)
    if table.separator == " ":
        uneven |= ~filled[:, :width].all(axis=1)
    if not uneven.any():
        return long, short
    regular = table.cells[~uneven]
    numeric = [_holds_numbers(column) for _, column in regular.items()]
    # A pushed number lands in the first column of text after the keys, or after a run of numbers.
    start = max(header.keys, default=0) + 1
    landings = [
        at for at in range(start, len(numeric)) if not numeric[at] and (at == start or numeric[at - 1])
    ]
    for index, *row in table.cells[uneven].itertuples(name=None):
        count = max(column for column, cell in enumerate(row) if cell) + 1
        if count > width and any(NUMBER.fullmatch(row[column]) for column in landings):
            faults, cure = long, "put quotes around a value that holds the separator, or name every column"
        elif count < width and (regular.empty or not _numbers_in_place(row, numeric)):
            faults, cure = short, "write NA for a missing value"
        else:
            continue
        text = shown(table.separator.join(row[:count]))
        faults[index] = f"{text} has {count} values under a header of {width}: {cure}"
    return long, short


def _numbers_in_place(row: Sequence[str], numeric: Sequence[bool]) -> bool:
    cells = (cell for cell, wanted in zip(row, numeric, strict=True) if wanted)
    return all(cell and (is_blank(cell) or NUMBER.fullmatch(cell)) for cell in cells)


def _slipped_positions(table: Table, header: Header) -> Faults:
    """Between spaces, a name of two words moves a position sideways even in a row of the right length."""
    if len(header.keys) != 2 or table.cells.empty:
        return {}
    cells, (left, right) = table.cells, sorted(header.keys)

    def numbers(rows: pd.DataFrame, shift: int) -> Floats:
        pair = rows.iloc[:, [left + shift, right + shift]]
        return np.column_stack([parse_column(column, _or_nan)[0] for _, column in pair.items()])

    def has_fractions(column: int) -> set[bool]:
        return {"." in cell or "," in cell for cell in sample(cells.iloc[:, column])}

    shifts = [by for by in (-2, -1, 1, 2) if left + by >= 0 and right + by < cells.shape[1]]
    read = numbers(cells, 0)
    if not (placed := np.isfinite(read).all(axis=1)).any():
        return {}
    centre = np.median(read[placed], axis=0)
    away = np.abs(read - centre).max(axis=1)
    far = np.flatnonzero(away > max(20 * np.median(away[placed]), 1))
    slipped = np.zeros(len(cells), dtype=bool)
    for by in shifts:
        slipped[far] |= np.abs(numbers(cells.iloc[far], by) - centre).max(axis=1) < away[far] / 20
        # If all have slipped, whole numbers stand under one name and the other's partner beside it.
        if abs(by) == 1 and has_fractions(left if by > 0 else right) == {False}:
            slipped |= has_fractions(left + by) == has_fractions(right + by) == {True}
    return {
        index: f"{shown(' '.join(row).strip())} seems to have its position under other names: "
        "part the columns with tabs or commas"
        for index, *row in cells[slipped].itertuples(name=None)
    }


def _or_nan(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"[-+]?\d+,\d+", text) else np.nan


def _holds_numbers(cells: pd.Series, if_empty: bool = False) -> bool:
    if not (examples := sample(cells)):
        return if_empty
    return 2 * sum(bool(NUMBER.fullmatch(as_text(cell))) for cell in examples) > len(examples)
