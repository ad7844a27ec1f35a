"""The numbers in the columns of a table that may play a role, gathered part by part."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from geoump.arrays import Floats, Ints
from geoump.errors import InputError, warn
from geoump.read.logs import roles
from geoump.read.logs.cells import counted_seconds, numbers_of, written_seconds
from geoump.read.logs.log import warn_cut_off
from geoump.read.logs.plain import Part
from geoump.read.logs.roles import NEEDED, PACK, Column
from geoump.read.logs.uneven import in_place
from geoump.read.tables.numbers import as_text, is_blank

Columns = dict[str, list[Column]]
"""The candidates for each role."""


class ColumnReader:
    """Turns the parts of a table into numbers, and keeps track of the cells that hold none."""

    def __init__(
        self, name: str, labels: list[str], wanted: Mapping[str, list[str]], separator: str, skipped: int
    ) -> None:
        self._name, self._labels, self._separator, self._skipped = name, labels, separator, skipped
        self._parts = {(role, label): list[Floats]() for role, own in wanted.items() for label in own}
        self._widths: list[Ints] = []
        self._written: set[str] = set()
        self._unread: dict[str, dict[int, str]] = {label: {} for label in labels}
        self._rows, self._is_cut_off, self._kept = 0, False, np.ones(0, bool)

    def add(self, part: Part) -> None:
        cells, widths = part.cells.iloc[self._skipped :], part.widths[self._skipped :]
        for (role, label), found in self._parts.items():
            column = cells[self._labels.index(label)].rename(label)
            if role == "time" and (seconds := written_seconds(column)) is not None:
                self._written.add(label)
                found.append(seconds)
                continue
            found.append(numbers_of(role, column, self._separator))
            if role in NEEDED[1:] and column.dtype.kind == "O":
                rows = np.flatnonzero(np.isnan(found[-1]) & column.notna().to_numpy())
                for row, cell in zip(rows.tolist(), column.iloc[rows], strict=True):
                    if role == "lat" and isinstance(cell, str) and roles.named(role, [cell]):
                        self._check_header(cells.iloc[row])
                    elif not is_blank(cell):
                        self._unread[label][self._rows + row] = as_text(cell)[:40]
        self._widths.append(widths.astype(np.int32))
        self._rows, self._skipped, self._is_cut_off = self._rows + len(cells), 0, part.is_cut_off

    def _check_header(self, row: pd.Series) -> None:
        """Logs that were joined repeat it."""
        for label in {label for _, label in self._parts}:
            said = roles.words_of(as_text(row[self._labels.index(label)]))
            if said != roles.words_of(label)[: len(said)]:
                raise InputError(
                    f"{self._name}: a second table starts, with other columns. Give each its own file."
                )

    def columns(self, width: int) -> Columns:
        if self._is_cut_off:
            warn_cut_off(self._name)
        if not self._rows:
            raise InputError(f"{self._name} has a header but no rows. Check that it was saved in full.")
        found: Columns = {role: [] for role in (*roles.ROLES, PACK)}
        for (role, label), parts in self._parts.items():
            values, has_unit = (
                np.concatenate(parts),
                bool(roles.unit_of(role, label)) or label in self._written,
            )
            parts.clear()
            if role == "time" and not has_unit and (seconds := counted_seconds(values)) is not None:
                values, has_unit = seconds, True
            found[role].append(Column(label, values, roles.rank_of(role, label), has_unit))
        self._kept = in_place(self._name, found, np.concatenate(self._widths), width)
        if self._kept.all():
            return found
        return {
            role: [one._replace(values=one.values[self._kept]) for one in own] for role, own in found.items()
        }

    def check_unread(self, labels: Iterable[str]) -> None:
        """Of the columns that are taken."""
        unread = {
            row: text
            for label in labels
            for row, text in self._unread[label].items()
            if self._kept[row]
            and roles.words_of(text) != roles.words_of(label)[: len(roles.words_of(text)) or 1]
        }
        if not unread:
            return
        what = f"{len(unread):,} of the rows of {self._name} have a position that is no number"
        what += f", such as {unread[min(unread)]!r}"
        if len(unread) > self._kept.sum() / 2:
            raise InputError(f"{what}. Write degrees and heights as plain decimals, like -33.5.")
        warn(f"{what}. They are left out.")
