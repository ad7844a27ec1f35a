"""Find the sensors that a table names, whatever the program that saved it has made of their ids."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from unicodedata import normalize

import numpy as np
import pandas as pd

from geoump.arrays import Ints
from geoump.errors import note
from geoump.read.formulas import unguarded


class KnownIds:
    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = pd.Index(ids, dtype=object)

    def __contains__(self, text: object) -> bool:
        return text in self.ids

    def rows_of(self, texts: Sequence[str], table: str) -> Ints:
        """-1 for a text that is no sensor's id."""
        codes, spelt = pd.factorize(np.array(texts, object))
        rows = self.ids.get_indexer(spelt)
        for at in np.flatnonzero(rows < 0).tolist():
            rows[at] = self._by_text.get(_as_text(unguarded(spelt[at])), -1)
            if rows[at] < 0 and (row := self._by_value.get(_as_value(spelt[at]))) is not None:
                rows[at] = row
                note(
                    f"{table} spells some ids otherwise, such as 7 for 007, or with other capitals. "
                    "Each fits one sensor."
                )
        return np.asarray(rows[codes], np.int64)

    def respelt(self, texts: pd.Index, table: str) -> pd.Index:
        """Each as its sensor has it, if it has one."""
        rows = self.rows_of(texts.tolist(), table)
        return texts.where(rows < 0, self.ids[rows])

    @cached_property
    def _by_text(self) -> dict[object, int]:
        return self._told_apart(_as_text)

    @cached_property
    def _by_value(self) -> dict[object, int]:
        return self._told_apart(_as_value)

    def _told_apart(self, key: Callable[[str], object]) -> dict[object, int]:
        keys = list(map(key, self.ids))
        counts = Counter(keys)
        return {each: row for row, each in enumerate(keys) if counts[each] == 1}


def _as_text(text: str) -> str:
    """Programs differ in their line ends, and in whether they store an accent apart from its letter."""
    return normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _as_value(text: str) -> object:
    with suppress(ValueError):
        return float(text.replace(",", ".").replace("_", " "))
    return text.casefold()
