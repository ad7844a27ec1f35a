"""Text whose cells are parted by commas, semicolons, tabs, pipes or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoump.errors import InputError
from geoump.read.formulas import as_meant
from geoump.read.sensors.column_roles import position_choices
from geoump.read.tables.data_rows import make_table
from geoump.read.tables.fixed_width import Ruler, find_ruler
from geoump.read.tables.header import HEAD_ROWS, Header, find_header, guess_header
from geoump.read.tables.purposes import Purpose
from geoump.read.tables.table import MAX_SENSORS, Table, check_count

_DELIMITERS = ("\t", ";", "|", ",")
_ALIGNED = "  "
"""Two spaces or more part the cells, so that a cell may hold single ones."""
_ONE_COLUMN = "\x1f"
_HEAD_CHARACTERS = 2_000_000
_TO_TRIM = " \t\v\f\x1c\x1d\x1e\x1f\"'"
"""A text without these has nothing around its cells."""
_WHOLE_ROW = re.compile(r'"(?:[^"]|"")*"')
_PRECISE = re.compile(r"\d(?:[.,:]| +)\d|°")


class _Layout(NamedTuple):
    separator: str
    header: Header
    lines_above: int
    """Up to the end of the header."""
    rows: list[list[str]]
    """The first ones under the header."""
    ruler: Ruler | None = None


def read_delimited(name: str, text: str, purpose: Purpose) -> Table:
    return next(delimited_parts(name, iter([text]), purpose))


def delimited_parts(name: str, texts: Iterator[str], purpose: Purpose) -> Iterator[Table]:
    """A table for each of the texts, which hold whole rows. The first has the header."""
    text = next(texts)
    head = text[:_HEAD_CHARACTERS].split("\n")[: HEAD_ROWS + 1]
    if all(_WHOLE_ROW.fullmatch(line) for line in head if line) and re.search("[,;\t]", head[0]):
        # A spreadsheet that opened the file with the wrong separator saves each row as one cell.
        yield from delimited_parts(name, map(_unwrapped, chain([text], texts)), purpose)
        return
    layout = _find_layout(head, purpose)
    text = text[sum(len(line) + 1 for line in head[: layout.lines_above]) :]
    if purpose.limited and text.count("\n") > MAX_SENSORS + HEAD_ROWS:
        rows = islice(re.finditer(r"^[^\w\n#]*\w", text, re.MULTILINE), MAX_SENSORS + HEAD_ROWS + 1)
        check_count(name, sum(1 for _ in rows) - HEAD_ROWS)
    for part in chain([text], texts):
        yield _table(name, part, layout, purpose)
        layout = layout._replace(lines_above=layout.lines_above + part.count("\n"))


def _unwrapped(text: str) -> str:
    return "\n".join(line[1:-1].replace('""', '"') for line in text.split("\n"))


def _table(name: str, text: str, layout: _Layout, purpose: Purpose) -> Table:
    separator, header, lines_above, _, ruler = layout
    if separator == _ALIGNED:
        text = _tabbed(text)
    elif ruler:
        text = ruler.tabbed(text)
    cut = "\t" if separator == _ALIGNED else separator
    body = _parse(name, text, cut, len(header.labels), lines_above)
    spans_lines = len(body) < text.count("\n") + (not text.endswith("\n"))
    place = _line_numbers(body, lines_above, spans_lines)
    if spans_lines:
        _refuse_swallowed_rows(name, body, cut, len(header.labels), place)
    if not text.isascii() or any(each in text for each in _TO_TRIM):
        trimmed = {column: list(map(str.strip, body[column].tolist())) for column in body}
        if '="' in text or "'" in text:
            trimmed = {at: as_meant(cells, header.labels, purpose.ids) for at, cells in trimmed.items()}
        body = pd.DataFrame(trimmed, dtype=object)
    table = make_table(name, body, header, place, purpose, separator[0])
    last_line = text[text.rfind("\n") + 1 :]
    is_short = bool(last_line) and last_line.count(cut) < len(header.labels) - 1
    return replace(table, is_cut_off=is_short and len(body) - 1 in table.cells.index)


def _find_layout(head: list[str], purpose: Purpose) -> _Layout:
    """The separator under which a header names the keys, and the most rows have them."""
    text = "\n".join(head)
    present = [each for each in _DELIMITERS if each in text]
    unplaced = []
    for separators in (present, [_ALIGNED, " "], [_ONE_COLUMN] * purpose.has_places):
        layouts = [layout for each in separators if (layout := _layout(head, each, purpose))]
        placed = [each for each in layouts if each.header.placed]
        best = max(placed, key=lambda each: each.header.placed, default=None)
        if " " in separators:
            best = max(placed, key=lambda each: (*_merit(each), each.header.placed), default=None)
            best = _by_alignment(head, purpose, best) or best
        if best:
            return best
        # With no values to go by, one word is a key only between delimiters, and if it names an amount.
        is_plain = separators is present and not purpose.has_places
        unplaced += [each for each in layouts if is_plain or len(each.header.keys) == 2]
    if unplaced:
        return unplaced[0]
    separator = max(present, key=lambda each: _steadiness(head, each), default=" ")
    rows, ends = _split(head, separator)
    header = guess_header(rows)
    return _Layout(separator, header, ends[header.row] if header.row >= 0 else 0, [])


def _layout(head: list[str], separator: str, purpose: Purpose) -> _Layout | None:
    rows, ends = _split(head, separator)
    header = find_header(rows, purpose)
    if header is None or (len(header.labels) == 1) != (separator == _ONE_COLUMN):
        return None
    return _Layout(separator, header, ends[header.row], [row for row in rows[header.row + 1 :] if any(row)])


def _by_alignment(head: list[str], purpose: Purpose, split: _Layout | None) -> _Layout | None:
    """Fixed columns, only if they read better than a split at spaces: a header may be out of line."""
    if (ruler := find_ruler(head, purpose.chosen)) is None:
        return None
    fixed = _layout(ruler.tabbed("\n".join(head)).split("\n"), "\t", purpose)
    if fixed is None or not fixed.header.placed or len(set(fixed.header.keys)) != 2:
        return None
    positions = _precise(fixed)
    if split and _merit(fixed) <= _merit(split):
        full = split._replace(rows=[row for row in split.rows if _width(row) == _width(split.header.labels)])
        if len(full.rows) == len(split.rows) or not set(_precise(full)) <= set(positions):
            return None
        if not positions or _merit(fixed) < _merit(split):
            return None
    return fixed._replace(ruler=ruler)


def _width(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _merit(layout: _Layout) -> tuple[int, int]:
    """Plain names break a tie: under "id lat" as one name, 12 47.5 would pass for degrees and minutes."""
    choices = position_choices([layout.header.labels[at] for at in layout.header.keys])
    return len(_precise(layout)), -choices[0].rank if choices else 0


def _precise(layout: _Layout) -> list[tuple[str, ...]]:
    """The positions that have a fraction or minutes. A number that has slipped in from a name has none."""
    columns = layout.header.keys
    positions = [
        tuple(row[at] for at in columns) for row in layout.rows if len(row) > max(columns, default=0)
    ]
    return [cells for cells in positions if all(map(_PRECISE.search, cells))]


def _steadiness(lines: list[str], separator: str) -> int:
    """How many lines have the same number of this separator between their cells."""
    rows = _split([line.rstrip(separator) for line in lines], separator)[0]
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each ends."""
    if separator == _ALIGNED:
        lines, separator = [_tabbed(line) for line in lines], "\t"
    elif separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    with suppress(csv.Error):
        for row in reader:
            rows.append(_with_units_joined(row) if separator == " " else as_meant(list(map(str.strip, row))))
            ends.append(reader.line_num)
    if separator in " \t" and _has_row_names(lines, rows):
        rows[0].insert(0, "")
    return rows, ends


def _has_row_names(lines: list[str], rows: list[list[str]]) -> bool:
    """R's write.table starts each row with its number in quotes, and gives that column no name."""
    return (
        len(rows) > 1
        and lines[0].startswith('"')
        and all(re.match(r'"\d+"', line) for line in lines[1:] if line)
        and all(len(row) == len(rows[0]) + 1 for row in rows[1:] if row)
    )


def _with_units_joined(row: list[str]) -> list[str]:
    """A name such as Latitude (deg) is one cell."""
    joined: list[str] = []
    for cell in row:
        if joined and re.match(r"[(\[][^\d-]", cell):
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined


def _tabbed(text: str) -> str:
    return re.sub(r"[ \t]{2,}", "\t", re.sub(r"(?m)^[ \t]+", "", text))


def _parse(name: str, text: str, separator: str, width: int, lines_above: int) -> pd.DataFrame:
    """Every cell as text, and a row for every line."""
    while True:
        # pandas takes the width from the first row.
        content = (separator.join("x" * max(width, 1)) + "\n" + text).encode("utf-8")
        try:
            body = pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            return body.iloc[1:].reset_index(drop=True)
        except pd.errors.ParserError as error:
            if wider := re.search(r"saw (\d+)", str(error)):
                width = max(int(wider[1]), width + width // 2)
            elif row := re.search(r"EOF inside string starting at row (\d+)", str(error)):
                raise InputError(_open_quote(name, f"line {int(row[1]) + lines_above}")) from None
            else:
                raise InputError(f"Cannot read {name} as a table: {error}. Save it again as CSV.") from None


def _line_numbers(body: pd.DataFrame, lines_above: int, spans_lines: bool) -> Callable[[int], str]:
    @cache
    def breaks_above() -> list[int]:
        return [0, *np.cumsum(["".join(row).count("\n") for row in body.to_numpy()])]

    return lambda row: f"line {lines_above + row + 1 + (breaks_above()[row] if spans_lines else 0)}"


def _refuse_swallowed_rows(
    name: str, body: pd.DataFrame, separator: str, width: int, place: Callable[[int], str]
) -> None:
    """Two stray quotes make one cell of all the rows between them."""
    for _, column in body.items():
        for row, cell in column[["\n" in cell for cell in column]].items():
            whole_rows = cell.count(separator) >= max(width - 1, 1) * cell.count("\n")
            if whole_rows and re.search(r"\d[.,]\d{2}.*\d[.,]\d{2}", cell):
                raise InputError(_open_quote(name, place(row)))


def _open_quote(name: str, place: str) -> str:
    return f'{name}, {place}: a quote (") opens and swallows the rows after it. Close it, or remove it.'
