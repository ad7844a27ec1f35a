"""Find the header among the first rows, under any titles and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from geoump.read.sensors.column_roles import look_up, position_choices, words
from geoump.read.sensors.position_columns import named_choices, rows_placed
from geoump.read.tables.column_units import is_unit
from geoump.read.tables.numbers import NUMBER
from geoump.read.tables.purposes import Purpose
from geoump.read.tables.table import column_names

HEAD_ROWS = 1000
"""The header is looked for in this many rows."""

Rows = Sequence[Sequence[str]]

MEASURED = re.compile(r"(?:[^\w{]|[NSEW]|SRID=\d+;|POINT[ ZM]*)*\d[\d :]*(?:[.,]\d|°|\d{4}|\d[NSEW]$)|\{")
"""How a coordinate starts, and the name of a column seldom does."""
_AMOUNT = re.compile(
    r".*(collected|received|download|fetched|transferred|factor).*"
    r"|came|got|rx|amount|size|volume|data|\w*(byte|bit)s?|[kmgt]i?b"
)


class Header(NamedTuple):
    row: int
    """-1 if there is none."""
    labels: Sequence[str]
    keys: tuple[int, ...] = ()
    """The columns that tell a row of data: its position, or its amount."""
    placed: int = 0
    """How many of the next rows have a value there."""


def find_header(rows: Rows, purpose: Purpose) -> Header | None:
    """The first row that names the keys and has their values under it."""
    named = [index for index, row in enumerate(rows) if _may_be_header(row, purpose)]
    named = [index for index in named if index - 1 not in named or not _gives_units(rows, index, purpose)]
    headers = [_header(rows, row, end, purpose) for row, end in pairwise([*named, len(rows)])]
    if not headers:
        return None
    # A block of metadata may give one value, such as the site's position.
    best = max(headers, key=lambda each: (min(each.placed, 2), each.placed > 1 and -each.row, each.row))
    first = next(each for each in headers if each.labels == best.labels)
    return first._replace(placed=best.placed, keys=best.keys)


def guess_header(rows: Rows) -> Header:
    """Where no row names the keys: the first row that is as wide as most, unless it holds data."""
    # pandas and R give the column of row numbers no name.
    widths = [sum(map(bool, row)) + (len(row) > 2 and not row[0] and all(row[1:])) for row in rows]
    usual = Counter(width for width in widths if width).most_common(1)
    index = next((index for index, width in enumerate(widths) if usual and width >= usual[0][0]), 0)
    if rows and not any(map(MEASURED.match, rows[index])):
        return Header(index, _labels(rows[index], rows[index + 1 :]))
    width = max((len(row) for row in rows), default=0)
    return Header(index - 1, [str(number + 1) for number in range(width)])


def amount_columns(names: Sequence[str], purpose: Purpose) -> list[int]:
    chosen = look_up(purpose.chosen.get("received", ""), names)
    return [at for at, name in enumerate(names) if name == chosen or any(map(_AMOUNT.fullmatch, words(name)))]


def _may_be_header(row: Sequence[str], purpose: Purpose) -> bool:
    if not purpose.has_places:
        is_data = any(NUMBER.match(cell) or cell in purpose.ids for cell in row)
        return not is_data and bool(amount_columns(row, purpose))
    if not any(map(MEASURED.match, row)):
        return bool(named_choices(_labels(row, ()), purpose.chosen))
    # Other columns may be named by a depth or a date.
    return "lat" in "".join(row).lower() and any(each.rank == 0 for each in position_choices(row))


def _gives_units(rows: Rows, index: int, purpose: Purpose) -> bool:
    """A unit may read like the name of a key: degrees_north like a northing, and MB like an amount."""
    if purpose.has_places:
        return any(re.fullmatch(r"(?i)\W*(deg\w*?|°)[\s_.]*(n|north)\W*", cell) for cell in rows[index])
    above, own = (amount_columns(row, purpose) for row in rows[index - 1 : index + 1])
    return all(is_unit(rows[index][at]) for at in own) and not set(own).isdisjoint(above)


def _labels(row: Sequence[str], below: Rows) -> list[str]:
    labels = list(row)
    if labels and (bare := labels[0].lstrip("#%/ ")):
        labels[0] = bare
    elif any(labels[:1]) and 2 * sum(0 < len(each) < len(row) for each in below) > sum(map(bool, below)):
        del labels[0]  # the mark of a comment, not a column called "#"
    return labels


def _header(rows: Rows, index: int, end: int, purpose: Purpose) -> Header:
    below = [row for row in rows[index + 1 : end] if any(row)][:50]
    header = _placed(index, _labels(rows[index], below), below, purpose)
    if header.labels[0] and not header.labels[0].strip("#%/ "):
        # Over rows that are longer than the header, only the positions tell a comment's mark from a name.
        unmarked = _placed(index, header.labels[1:], below, purpose)
        if _measured(unmarked, below) > _measured(header, below):
            return unmarked
    return header


def _measured(header: Header, below: Rows) -> int:
    whole = (row for row in below if header.keys and len(row) > max(header.keys))
    return sum(all(MEASURED.match(row[at]) for at in header.keys) for row in whole)


def _placed(index: int, labels: Sequence[str], below: Rows, purpose: Purpose) -> Header:
    names = column_names(labels)
    padded = [[*row, *[""] * len(names)][: len(names)] for row in below]
    if not purpose.has_places:
        amounts = [
            (sum(bool(NUMBER.match(row[at])) for row in padded), at) for at in amount_columns(names, purpose)
        ]
        count, column = max(amounts, key=lambda each: each[0], default=(0, None))
        return Header(index, labels, () if column is None else (column,), count)
    cells = pd.DataFrame(padded, columns=names, dtype=object)
    counts = [(rows_placed(cells, choice), choice) for choice in named_choices(names, purpose.chosen)]
    placed, choice = max(counts, key=lambda each: each[0], default=(0, None))
    return Header(index, labels, tuple(map(names.index, choice.columns.values())) if choice else (), placed)
