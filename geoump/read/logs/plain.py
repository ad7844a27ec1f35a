"""A plain CSV, read in parts and only in the columns that count. Any other table is for read/tables/."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Bools, Ints
from geoump.read.tables.table import column_names

BLOCK_BYTES = 2**19
"""Few enough to stay in the processor's cache."""
_PART_BLOCKS = 6
_LONGEST_LINE_BYTES = 2**20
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
        texts, widths, is_cut_off = list[bytes](), list[Ints](), False
        while block := file.read(BLOCK_BYTES) + file.readline(_LONGEST_LINE_BYTES):
            is_open = not block.endswith(b"\n")
            if b"\0" in block or (is_open and file.read(1)):
                raise NotPlainError
            lines = _Lines(block + b"\n" * is_open, self.separator, len(self.names))
            texts.append(lines.only(columns))
            widths.append(lines.widths)
            if is_open:
                *before, last = np.concatenate(widths[-2:])[-2:]
                is_cut_off = bool(last < min([len(self.names), *before]))
            elif sum(map(len, texts)) > _PART_BLOCKS * BLOCK_BYTES:
                yield self._part(texts, widths, columns, False)
                texts, widths = [], []
        if texts:
            yield self._part(texts, widths, columns, is_cut_off)

    def _part(self, texts: list[bytes], widths: list[Ints], columns: Sequence[int], is_cut_off: bool) -> Part:
        named = range(len(self.names)) if _is_most(columns, len(self.names)) else columns
        header = self.separator.join(map(str, named)).encode() + b"\n"
        try:
            cells = pd.read_csv(
                io.BytesIO(b"".join([header, *texts])),
                sep=self.separator,
                decimal=self.decimal,
                usecols=list(map(str, columns)),
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                encoding_errors="replace",
                low_memory=False,
            ).rename(columns=int)
        except (ValueError, OverflowError):
            raise NotPlainError from None
        if len(cells) != sum(map(len, widths)):
            raise NotPlainError
        kept = slice(len(cells) - is_cut_off)
        return Part(cells.iloc[kept], np.concatenate(widths)[kept], is_cut_off)


def _is_most(columns: Sequence[int], count: int) -> bool:
    return 3 * len(columns) > count


class _Lines:
    """Where the cells of whole lines end. pandas does not tell how many a row has, and splits them all."""

    def __init__(self, text: bytes, separator: str, count: int) -> None:
        self._text, self._separator, self._count = text, ord(separator), count
        data = self._data = np.frombuffer(text, np.uint8)
        ends, cuts = np.flatnonzero(data == ord("\n")), np.flatnonzero(data == self._separator)
        if b'"' in text:
            cuts = cuts[~self._are_quoted(cuts, ends)]
        self._starts, self._ends = np.r_[0, ends[:-1] + 1], ends - (data[ends - 1] == ord("\r"))
        self._cuts, self._first = cuts, np.r_[0, np.searchsorted(cuts, ends)]
        self.widths = np.diff(self._first) + 1
        # Empty cells past the header are none.
        long = np.flatnonzero(self.widths > count)
        end = self._ends[long] - (data[self._ends[long] - 1] == ord(" "))
        past = end - cuts[self._first[long] + count - 1]
        self.widths[long[past == self.widths[long] - count]] = count

    def _are_quoted(self, cuts: Ints, ends: Ints) -> Bools:
        quotes = np.flatnonzero(self._data == ord('"'))
        before = self._data[quotes[::2] - 1]
        open_cells = np.isin(before, [self._separator, *b'\n" ']).all()
        if not open_cells or (np.searchsorted(quotes, ends) % 2).any():
            raise NotPlainError  # A stray quote may swallow cells, or rows.
        edges = np.r_[0, np.searchsorted(cuts, quotes), len(cuts)]
        return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))

    def only(self, columns: Sequence[int]) -> bytes:
        """The lines with just these cells, unless those are many of them."""
        if _is_most(columns, self._count):
            return self._text
        at, cuts = self._first[:-1, None] + np.array(columns), self._cuts if len(self._cuts) else self._ends
        last, line_end = self._first[1:, None], self._ends[:, None]
        end = np.where(at < last, cuts.take(at, mode="clip"), line_end)
        start = np.where(at <= last, cuts.take(at - 1, mode="clip") + 1, line_end)
        start[:, np.equal(columns, 0)] = self._starts[:, None]
        # Each cell is taken with the byte after it, which becomes its separator.
        sizes = (end - start + 1).ravel()
        after = sizes.cumsum()
        text = self._data[np.repeat(start.ravel() - (after - sizes), sizes) + np.arange(after[-1])]
        text[after - 1] = self._separator
        text[after[len(columns) - 1 :: len(columns)] - 1] = ord("\n")
        return bytes(text)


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
