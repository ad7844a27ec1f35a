"""Find the header among the first rows, under any titles and comments."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from geoump.read.sensors.column_roles import position_choices
from geoump.read.sensors.position_columns import named_choices, rows_placed
from geoump.read.tables.table import column_names

HEAD_ROWS = 1000
"""The header is looked for in this many rows."""

Rows = Sequence[Sequence[str]]

MEASURED = re.compile(r"(?:[^\w{]|[NSEW]|SRID=\d+;|POINT[ ZM]*)*\d[\d :]*(?:[.,]\d|°|\d{4}|\d[NSEW]$)|\{")
"""How a coordinate starts, and the name of a column seldom does."""


class Header(NamedTuple):
    row: int
    """-1 if there is none."""
    labels: Sequence[str]
    position: tuple[int, ...] = ()
    """The columns that hold the position."""
    placed: int = 0
    """How many of the next rows have one."""


def find_header(rows: Rows, chosen: Mapping[str, str]) -> Header | None:
    """The first row that names a position and has positions under it."""
    named = [index for index, row in enumerate(rows) if _may_be_header(row, chosen)]
    named = [index for index in named if index - 1 not in named or not _gives_directions(rows[index])]
    headers = [_header(rows, row, end, chosen) for row, end in pairwise([*named, len(rows)])]
    if not headers:
        return None
    # A block of metadata may give one position, the site's.
    best = max(headers, key=lambda each: (min(each.placed, 2), each.placed > 1 and -each.row, each.row))
    first = next(each for each in headers if each.labels == best.labels)
    return first._replace(placed=best.placed, position=best.position)


def guess_header(rows: Rows) -> Header:
    """Where no row names a position: the first row that is as wide as most, unless it holds data."""
    # pandas and R give the column of row numbers no name.
    widths = [sum(map(bool, row)) + (len(row) > 2 and not row[0] and all(row[1:])) for row in rows]
    usual = Counter(width for width in widths if width).most_common(1)
    index = next((index for index, width in enumerate(widths) if usual and width >= usual[0][0]), 0)
    if rows and not any(map(MEASURED.match, rows[index])):
        return Header(index, _labels(rows[index], rows[index + 1 :]))
    width = max((len(row) for row in rows), default=0)
    return Header(index - 1, [str(number + 1) for number in range(width)])


def _may_be_header(row: Sequence[str], chosen: Mapping[str, str]) -> bool:
    if not any(map(MEASURED.match, row)):
        return bool(named_choices(_labels(row, ()), chosen))
    # Other columns may be named by a depth or a date.
    return "lat" in "".join(row).lower() and any(each.rank == 0 for each in position_choices(row))


def _gives_directions(row: Sequence[str]) -> bool:
    """Units such as degrees_north, which read like the name of a northing."""
    return any(re.fullmatch(r"(?i)\W*(deg\w*?|°)[\s_.]*(n|north)\W*", cell) for cell in row)


def _labels(row: Sequence[str], below: Rows) -> list[str]:
    labels = list(row)
    if labels and (bare := labels[0].lstrip("#%/ ")):
        labels[0] = bare
    elif any(labels[:1]) and 2 * sum(0 < len(each) < len(row) for each in below) > sum(map(bool, below)):
        del labels[0]  # the mark of a comment, not a column called "#"
    return labels


def _header(rows: Rows, index: int, end: int, chosen: Mapping[str, str]) -> Header:
    below = [row for row in rows[index + 1 : end] if any(row)][:50]
    header = _placed(index, _labels(rows[index], below), below, chosen)
    if header.labels[0] and not header.labels[0].strip("#%/ "):
        # Over rows that are longer than the header, only the positions tell a comment's mark from a name.
        unmarked = _placed(index, header.labels[1:], below, chosen)
        if _measured(unmarked, below) > _measured(header, below):
            return unmarked
    return header


def _measured(header: Header, below: Rows) -> int:
    whole = (row for row in below if header.position and len(row) > max(header.position))
    return sum(all(MEASURED.match(row[at]) for at in header.position) for row in whole)


def _placed(index: int, labels: Sequence[str], below: Rows, chosen: Mapping[str, str]) -> Header:
    names = column_names(labels)
    padded = [[*row, *[""] * len(names)][: len(names)] for row in below]
    cells = pd.DataFrame(padded, columns=names, dtype=object)
    counts = [(rows_placed(cells, choice), choice) for choice in named_choices(names, chosen)]
    placed, choice = max(counts, key=lambda each: each[0], default=(0, None))
    return Header(index, labels, tuple(map(names.index, choice.columns.values())) if choice else (), placed)
