"""A plain CSV, read in parts and only in the columns that count. Any other table is for read/tables/."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Ints
from geoump.read.logs.records import BLOCK_BYTES
from geoump.read.tables.table import column_names

_TITLE_LINES = 50


class NotPlainError(Exception):
    """The general reader must take the file, or say what is wrong with it."""


class Part(NamedTuple):
    cells: pd.DataFrame
    """Its columns are named by their numbers."""
    widths: Ints
    """How many values each row has."""
    is_cut_off: bool = False
    """Whether a last row was left out for that."""


class PlainCsv(NamedTuple):
    names: list[str]
    first_row: list[str]
    separator: str
    decimal: str
    start: int
    """The byte after the header."""

    def parts(self, file: BinaryIO, columns: Sequence[int]) -> Iterator[Part]:
        file.seek(self.start)
        header = self.separator.join(map(str, range(len(self.names)))).encode() + b"\n"
        while block := file.read(BLOCK_BYTES // 2) + file.readline(BLOCK_BYTES):
            is_open = not block.endswith(b"\n")
            if b"\0" in block or (is_open and file.read(1)):
                raise NotPlainError
            widths = self._widths(block := block + b"\n" * is_open)
            try:
                cells = pd.read_csv(
                    io.BytesIO(header + block),
                    sep=self.separator,
                    decimal=self.decimal,
                    usecols=columns,
                    index_col=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    encoding_errors="replace",
                    low_memory=False,
                ).rename(columns=int)
            except (ValueError, OverflowError):
                raise NotPlainError from None
            if len(cells) != len(widths):
                raise NotPlainError
            is_cut_off = is_open and widths[-1] < min(len(self.names), widths[-2:][0] + (len(widths) == 1))
            yield Part(
                cells.iloc[: len(cells) - is_cut_off], widths[: len(cells) - is_cut_off], bool(is_cut_off)
            )

    def _widths(self, block: bytes) -> Ints:
        """pandas does not tell them, once it reads only some columns. Empty cells past the header are none."""
        widths = _cells_by_line(block, self.separator)
        if widths.max() <= len(self.names):
            return widths
        ends = self.separator.encode() + b" \r"
        filled = _cells_by_line(
            b"\n".join([line.rstrip(ends) for line in block.split(b"\n")]), self.separator
        )
        return np.maximum(filled, np.minimum(widths, len(self.names)))


def _cells_by_line(block: bytes, separator: str) -> Ints:
    marks = block.translate(None, bytes(set(range(256)) - set(f'{separator}"\n'.encode())))
    if b'"' in marks and b'"' in (marks := re.sub(rb'"[^"\n]*"', b"", marks.replace(b'""', b""))):
        raise NotPlainError  # A quote that runs on may swallow rows.
    return np.diff(np.flatnonzero(np.frombuffer(marks, np.uint8) == ord("\n")), prepend=-1)


def plain_csv(head: bytes, is_header: Callable[[list[str]], bool]) -> PlainCsv:
    """By the first bytes of a file."""
    lines, start = head.split(b"\n"), 0
    if b"\0" in head or re.match(rb"[\s\x80-\xff]*[<{\[]", head):
        raise NotPlainError
    for at, line in enumerate(lines[:-1][:_TITLE_LINES]):
        start += len(line) + 1
        separator = max(",;\t|", key=_text(line).count)
        names = column_names(_cells(line, separator))
        # A title may name the roles too, but has no row of as many cells under it.
        if (
            is_header(names)
            and len(names) > 2
            and 2 * len(row := _cells(lines[at + 1], separator)) > len(names)
        ):
            if at and any(re.search(r"\d\.\d{3}", name) for name in names):
                break
            has_commas = separator != "," and re.search(rb"\d,\d", head[start:])
            return PlainCsv(
                names, row, separator, "," if has_commas and b"." not in head[start:] else ".", start
            )
    raise NotPlainError


def _text(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _cells(line: bytes, separator: str) -> list[str]:
    try:
        return next(csv.reader([_text(line).strip("\r")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise NotPlainError from None
