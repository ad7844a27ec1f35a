"""The numbers in the columns of a table that may play a role, gathered part by part."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geoump.arrays import Bools, Floats, Ints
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
        self._unread = {label: list[Ints]() for label in labels}
        self._examples: dict[str, str] = {}
        self._rows, self._is_cut_off, self._kept = 0, False, np.ones(0, bool)

    def add(self, part: Part) -> None:
        cells, widths = part.cells.iloc[self._skipped :], part.widths[self._skipped :]
        columns = {label: cells[self._labels.index(label)].rename(label) for _, label in self._parts}
        is_header = self._headers(columns)
        for (role, label), found in self._parts.items():
            column = columns[label].mask(is_header) if is_header.any() else columns[label]
            if role == "time" and (seconds := written_seconds(column)) is not None:
                self._written.add(label)
                found.append(seconds)
                continue
            found.append(numbers_of(role, column, self._separator))
            if role in NEEDED[1:] and column.dtype.kind == "O":
                self._keep_unread(column, np.flatnonzero(np.isnan(found[-1])))
        self._widths.append(widths.astype(np.int32))
        self._rows, self._skipped, self._is_cut_off = self._rows + len(cells), 0, part.is_cut_off

    def _headers(self, columns: Mapping[str, pd.Series]) -> Bools:
        """Logs that were joined repeat the header. Any other would put values under the wrong names."""
        lat = next(columns[label] for role, label in self._parts if role == "lat")
        if lat.dtype.kind != "O":
            return np.zeros(len(lat), bool)
        names = {cell for cell in lat.tolist() if isinstance(cell, str) and cell[:1].isalpha()}
        names = {name for name in names if any(roles.named(role, [name]) for role in NEEDED)}
        found = np.array(lat.isin(names))
        # Unlike a row with a remark in place of its position, a header holds no number.
        for column in columns.values():
            found[found] = [not re.match(r"-?\d[\d.,:-]*( |T|$)", as_text(cell)) for cell in column[found]]
        for label, column in columns.items():
            for said in {roles.words_of(as_text(cell)) for cell in column[found]}:
                if said != roles.words_of(label)[: len(said)]:
                    raise InputError(
                        f"{self._name}: a second table starts, with other columns. Give each its own file."
                    )
        return found

    def _keep_unread(self, column: pd.Series, rows: Ints) -> None:
        """Dashes, as in --.--, only say that there is no value."""
        codes, texts = pd.factorize(column.iloc[rows].map(as_text))
        is_said = np.array([not is_blank(text.strip("-. ")) for text in texts], bool)
        if is_said.any():
            self._unread[str(column.name)].append(self._rows + rows[is_said[codes]])
            self._examples.setdefault(str(column.name), texts[is_said.argmax()][:40])

    def columns(self, width: int) -> Columns:
        if self._is_cut_off:
            warn_cut_off(self._name)
        if not self._rows:
            raise InputError(f"{self._name} has a header but no rows. Check that it was saved in full.")
        found: Columns = {role: [] for role in (*roles.ROLES, PACK)}
        for (role, label), parts in self._parts.items():
            values = np.concatenate(parts)
            has_unit = bool(roles.unit_of(role, label)) or label in self._written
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

    def check_unread(self, labels: Sequence[str]) -> None:
        """Of the columns that are taken."""
        rows = np.unique(np.concatenate([[], *(each for label in labels for each in self._unread[label])]))
        if not (count := int(self._kept[rows.astype(int)].sum())):
            return
        example = next(self._examples[label] for label in labels if label in self._examples)
        what = f"{count:,} of the rows of {self._name} have a position that is no number, such as {example!r}"
        if count > self._kept.sum() / 2:
            raise InputError(f"{what}. Write degrees and heights as plain decimals, like -33.5.")
        warn(f"{what}. They are left out.")
