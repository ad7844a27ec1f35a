"""Numbers as people write them, and the spellings of "no value"."""

import json
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.read.tables.table import Faults, Table

NO_VALUE = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "<null>", "(null)", "\\n"}
    | {"none", "nil", "-", "--", "---", "–", "—", ".", "?", "missing", "unknown", "nd", "n.d.", "n/d"}
    | {"nodata", "no data", "tbd", "(blank)", "#nv", "k.a.", "undefined"}
)
SAMPLE_ROWS = 200
LARGEST = 1e30
"""No cell means more, and what is worked out from less never overflows."""
NUMBER = re.compile(r"[-+]?[\d.,]*\d")

_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?)\s*([^\d\s.,]*)")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 is a thousand and more in some countries, and just over one in others."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_NOT_A_PLAIN_NUMBER = re.compile(r"[^-\d.\n]|\n-?0\d|\n-?\d{16}")
_EXPONENT = re.compile(r"(?<=\d)[eE][-+]\d+")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
_TYPOGRAPHY = _FULL_WIDTH | dict(zip(map(ord, "−–\xa0\u202f\u2009’"), map(ord, "--   '"), strict=True))


class BadCell(ValueError):  # noqa: N818
    """Its message goes on from the cell's value: "is not a number"."""


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in NO_VALUE
    return pd.isna(cell) is True


def sample(cells: pd.Series) -> list[Any]:
    """Some cells that have a value, from all over the column."""
    spread = (cells.iloc[:: len(cells) // SAMPLE_ROWS] if len(cells) > SAMPLE_ROWS else cells).tolist()
    if found := [cell for cell in spread if not is_blank(cell)]:
        return found
    return [cell for cell in cells[cells != ""].dropna().iloc[:SAMPLE_ROWS] if not is_blank(cell)]


def plain(text: str) -> str:
    return text.strip() if text.isascii() else text.translate(_TYPOGRAPHY).strip()


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for cell in cells:
        match = isinstance(cell, str) and _NUMBER_AND_UNIT.fullmatch(plain(cell))
        if not match or _EITHER_WAY.fullmatch(match[1]):
            continue
        if grouped := _GROUPED.fullmatch(match[1]):
            marks |= {grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")}
        else:
            marks |= set(match[1])
    return marks & {".", ","}


def decimal_mark(table: Table, names: Iterable[str]) -> str:
    """The one that these columns show, if they agree."""
    marks = decimal_marks(cell for name in names for cell in sample(table.cells[name]))
    return marks.pop() if len(marks) == 1 else ""


def to_number(text: str, marks: set[str], groups: set[str]) -> float:
    """`marks` are known to be decimal marks, and `groups` to stand between thousands."""
    if _EITHER_WAY.fullmatch(text):
        mark = text[-4]
        if mark in groups:
            return float(text.replace(mark, ""))
        if mark not in (marks or {"."}):
            whole = text.replace(mark, "")
            raise BadCell(f"is ambiguous: write {whole} for thousands, or {text}0 for a fraction")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise BadCell("is not a number") from None


def quantities(
    cells: pd.Series,
    dimension: Callable[[object], float],
    unit: float = 1,
    mark: str = "",
    separator: str = "",
) -> tuple[Floats, Faults]:
    """A column in the base unit. `unit` is the size of a bare number, `mark` the file's decimal mark."""
    own_marks = decimal_marks(sample(cells))
    marks = own_marks or set(mark) or ({","} if separator == ";" else set())
    sure = len(own_marks) == 1 or (not own_marks and separator == "," and mark == ".")
    groups = {".", ","} - marks if sure else set()
    if separator == ";" and not own_marks and not mark:
        marks = {".", ","}

    def parse(text: str) -> float:
        if not (match := _NUMBER_AND_UNIT.fullmatch(text)):
            raise BadCell("is not a number")
        number = to_number(match[1], marks, groups)
        try:
            return number * (dimension(f"1{match[2]}") / unit if match[2] else 1)
        except ValueError:
            raise BadCell(f"has the unknown unit {match[2]!r}") from None

    if marks == {","} and cells.dtype.kind == "O":
        with suppress(ValueError, TypeError):  # The quick way, for a column of plain numbers.
            if len(cells) and "." not in (joined := "\0".join(cells.tolist())):
                numbers = np.array(joined.replace(",", ".").split("\0"), object).astype(float)
                cells = pd.Series(numbers, cells.index, name=cells.name)
    values, faults = parse_column(cells, parse, quick=marks != {","})
    return values * unit, faults


def parse_column(
    cells: pd.Series, parse: Callable[[str], float], quick: bool = True
) -> tuple[Floats, Faults]:
    """NaN where a cell has no value or a fault. With `quick`, `parse` sees only what is no plain number."""
    values, faults = _parsed(cells, parse, quick)
    for at in np.flatnonzero(np.abs(values) > LARGEST):
        fault = "is not finite" if np.isinf(values[at]) else "is too large"
        values[at], faults[cells.index[at]] = np.nan, f"{cells.name} {shown(cells.iloc[at])} {fault}"
    return values, faults


def _parsed(cells: pd.Series, parse: Callable[[str], float], quick: bool) -> tuple[Floats, Faults]:
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(dtype=float, na_value=np.nan, copy=True), {}
    objects = cells.to_numpy(dtype=object)
    if quick and pd.api.types.infer_dtype(objects, skipna=False) == "string":
        with suppress(ValueError, TypeError):
            return objects.astype(float), {}
    values, faults = np.full(len(cells), np.nan), {}
    for position, cell in enumerate(objects):
        try:
            values[position] = _parse_cell(cell, parse, quick)
        except BadCell as fault:
            faults[cells.index[position]] = f"{cells.name} {shown(cell)} {fault}"
    return values, faults


def _parse_cell(cell: Any, parse: Callable[[str], float], quick: bool) -> float:
    if isinstance(cell, str) and quick and "," not in cell:
        with suppress(ValueError):
            return float(cell)
    if is_blank(cell):
        return math.nan
    if isinstance(cell, Real) and not isinstance(cell, bool):
        with suppress(OverflowError):  # JSON has integers of any size.
            return float(cell)
    return parse(plain(str(cell)))


def shown(cell: object) -> str:
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, list | tuple | dict | np.ndarray):
        value = cell.tolist() if isinstance(cell, np.ndarray) else cell
        return json.dumps(value, ensure_ascii=False, default=str)
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def inferred(cells: pd.Series, mark: str = "") -> pd.Series:
    """A column as numbers if that loses nothing, else as text: 007 and 12E4 may be codes."""
    if cells.dtype.kind != "O":
        return cells
    objects = cells.to_numpy(dtype=object)
    kind = pd.api.types.infer_dtype(objects, skipna=False)
    if kind != "string" and pd.api.types.infer_dtype(objects[cells != ""]) == "boolean":
        return cells.mask(cells == "").astype("boolean")
    codes, texts = pd.factorize(
        np.array(list(map(as_text, objects)), object) if kind != "string" else objects
    )
    if (numbers := _as_numbers(texts, mark)) is None:
        return pd.Series(np.where(texts == "", np.array(None), texts)[codes], cells.index)
    return pd.Series(numbers.take(codes), cells.index)


def _as_numbers(texts: Any, mark: str) -> Any:
    if any(re.search(r"[^-+\d.,eE]", text) and not is_blank(text) for text in texts[:SAMPLE_ROWS]):
        return None
    filled = np.array([not is_blank(text) for text in texts], dtype=bool)
    joined = "\n" + "\n".join(texts[filled])
    if mark == "," and "." not in joined:
        joined = joined.replace(",", ".")
    if not filled.any() or _NOT_A_PLAIN_NUMBER.search(_EXPONENT.sub("", joined)):
        return None
    numbers = np.full(len(texts), np.nan)
    try:
        numbers[filled] = np.array(joined[1:].split("\n"), dtype=object).astype(float)
    except ValueError:
        return None
    if re.search("[.eE]", joined):
        return numbers
    return numbers.astype(np.int64) if filled.all() else pd.array(numbers, dtype="Int64")
