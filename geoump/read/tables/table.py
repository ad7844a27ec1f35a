"""Rows as a source gave them, whatever its format."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pandas import DataFrame

from geoump.errors import InputError
from geoump.quantities import counted
from geoump.read.tables.purposes import PLACES, Purpose

MAX_SENSORS = 1_000_000

Faults = dict[int, str]
"""What is wrong with each bad row, by the row's index."""
Units = Mapping[str, str]
"""For each column, its cell in a row of units under the header."""


@dataclass(frozen=True)
class Table:
    name: str
    """What messages call it."""
    cells: DataFrame
    """Its index tells where each row is in the source. Its column names are unique text."""
    place: Callable[[int], str]
    """A row's index in words, such as "line 12"."""
    geometry: str | None = None
    """The column that holds the source's own geometry."""
    crs: Any = None
    typed: bool = True
    """False where numbers may come as text, so that the types of the columns have to be inferred."""
    separator: str = ""
    faults: Faults = field(default_factory=dict)
    units: Units = field(default_factory=dict)
    long_rows: frozenset[int] = frozenset()
    """The rows whose only fault is that they have more values than the header has names."""
    is_cut_off: bool = False
    """Whether its text ends within the last row, before the last column."""
    purpose: Purpose = PLACES


def numbered(noun: str) -> Callable[[int], str]:
    return lambda row: f"{noun} {row + 1}"


def fault_report(table: Table, faults: Faults, listed: int, noun: str = "bad row") -> str:
    bad = table.cells.index[table.cells.index.isin(list(faults))]
    lines = [f"{table.place(row)}: {faults[row]}" for row in bad[:listed]]
    lines += [f"and {len(bad) - listed:,} more"] if len(bad) > listed else []
    return "\n  ".join([f"{counted(len(bad), noun)}:", *lines])


def refuse_faults(table: Table, faults: Faults) -> None:
    if faults:
        raise InputError(f"{table.name} has {fault_report(table, faults, 5)}\nCorrect that.")


def refuse_no_rows(table: Table) -> None:
    if not len(table.cells):
        raise InputError(
            f"{table.name} holds no {table.purpose.rows}: it has no rows of data. "
            "Check that it is the right one, and that it was saved."
        )


def check_count(name: str, count: int) -> None:
    if count > MAX_SENSORS:
        raise InputError(
            f"{name} has more than the limit of {MAX_SENSORS:,} sensors. "
            "Choose a part with --where, or split the file."
        )


def unique(texts: Iterable[str], fold: Callable[[str], str] = str) -> list[str]:
    """The same texts, with _2, _3 and so on after each that came before, as `fold` compares them."""
    result = list(texts)
    taken = set(map(fold, result))
    last_suffix: dict[str, int] = {}
    for index, text in enumerate(result):
        if (key := fold(text)) in last_suffix:
            while fold(result[index]) in taken:
                last_suffix[key] += 1
                result[index] = f"{text}_{last_suffix[key]}"
            taken.add(fold(result[index]))
        else:
            last_suffix[key] = 1
    return result


def column_names(labels: Iterable[object]) -> list[str]:
    names = (" ".join(str(label).split()) for label in labels)
    return unique((name or f"column_{index + 1}" for index, name in enumerate(names)), str.lower)


def is_unnamed(name: str) -> bool:
    """Whether `column_names` has made it up."""
    return bool(re.fullmatch(r"column_\d+", name))
