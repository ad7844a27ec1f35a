"""Shapes as a file gives them, whatever its format."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import shapely
from pandas.api.types import infer_dtype
from pyproj import CRS

from geoump.arrays import Bools, Ints
from geoump.errors import InputError
from geoump.read.sensors.column_roles import words
from geoump.read.tables.numbers import as_text
from geoump.read.zones.shapes import BadShapeError

WGS84 = CRS(4326)
MAX_DEPTH = 64
"""Of folders, collections and wrappers within one file."""

_NAMES = ("name", "title", "nom", "naam", "nombre", "nome", "namn", "navn", "nimi", "nazwa", "bezeichnung")
_CODES = ("label", "designator", "identifier", "ident", "id", "zone", "zoneid", "areaid")
_NO_TEXT = ("integer", "floating", "mixed-integer-float", "empty")
_LONGEST_NAME = 200
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Record(NamedTuple):
    shape: Any
    """A geometry, an `Outline`, or None where the file gives none."""
    attributes: Mapping[str, Any]


class Texts(NamedTuple):
    """The filled cells of a column, as text."""

    rows: Ints
    cells: list[str]
    joined: str
    """Each after a line break. One search of this rules out most columns."""

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        values = np.asarray(column.array, object)
        if infer_dtype(values, skipna=False) == "string":
            rows, cells = column.index, values.tolist()
        else:
            rows, cells = (
                column.index[is_filled := pd.notna(values)],
                list(map(str, values[is_filled].tolist())),
            )
        return cls(rows.to_numpy(int), cells, ".\n".join(["", *set(cells)]))


@dataclass(frozen=True)
class Features:
    """One layer."""

    name: str
    """What messages call it."""
    shapes: Any
    columns: Mapping[str, pd.Series]
    """Each is indexed by the position in `shapes`, and may lack rows."""
    crs: CRS | None = WGS84
    keeps_in: bool | None = None
    """What a fence says of itself. Otherwise the option decides."""
    has_chords: bool = False
    """Whether GDAL may have made arcs into chords."""
    title: str = ""
    """The name of the layer or the sheet."""
    units: Mapping[str, str] = field(default_factory=dict)
    lists_corners: str = ""
    """The name of the list that it was read from, if that holds the corners of polygons."""
    file_rows: Ints | None = None
    """Where each row stood in the file, once some have been taken."""

    @classmethod
    def of(cls, name: str, records: Sequence[Record], **others: Any) -> Self:
        cells: dict[str, dict[int, Any]] = {}
        for row, record in enumerate(records):
            for key, value in record.attributes.items():
                if value is not None:
                    cells.setdefault(key, {})[row] = value
        merged: dict[str, tuple[str, dict[int, Any]]] = {}
        for key, column in cells.items():  # SQL cannot tell Name from name
            known = merged.setdefault(key.lower(), (key, {}))[1]
            known |= {row: value for row, value in column.items() if row not in known}
        columns = {
            key: pd.Series(objects(each.values()), list(each), object) for key, each in merged.values()
        }
        return cls(name, objects(record.shape for record in records), columns, **others)

    @property
    def numbers(self) -> Ints:
        return np.arange(len(self.shapes)) if self.file_rows is None else self.file_rows

    @cached_property
    def is_drawn(self) -> Bools:
        plain = shapely.is_geometry(self.shapes)
        drawn: Bools = pd.notna(self.shapes)
        drawn[plain] = ~shapely.is_empty(self.shapes[plain])
        return drawn

    @cached_property
    def dimensions(self) -> Ints:
        """-1 for an `Outline`, and where there is no shape."""
        plain = shapely.is_geometry(self.shapes) & self.is_drawn
        return np.asarray(shapely.get_dimensions(np.where(plain, self.shapes, None)))

    @cached_property
    def texts(self) -> dict[str, Texts]:
        """The columns of text, lists and objects."""
        return {
            name: Texts.of(each)
            for name, each in self.columns.items()
            if each.dtype.kind == "O" and each.dtype.name != "geometry" and infer_dtype(each) not in _NO_TEXT
        }

    @cached_property
    def names(self) -> Any:
        """For each row, its name on one line, or else its identifier, or else ""."""
        qualified = [each for each in self.columns if len(each) < 60 and "name" in words(each)][:1]
        keys, found = set(map(_key, self.columns)), np.full(len(self.shapes), "", object)
        for key in (each for each in (*_NAMES, *map(_key, qualified), *_CODES) if each in keys):
            values = self.column(key)[found == ""].dropna()
            found[values.index] = objects(_names(values.tolist()))
        return found

    def called(self, row: int, noun: str = "zone") -> str:
        return called(noun, self.names[row], self.numbers[row])

    def take(self, rows: Bools | Ints) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        rows = np.arange(len(self.shapes))[rows]
        columns = {name: each.reindex(rows).reset_index(drop=True) for name, each in self.columns.items()}
        return replace(self, shapes=self.shapes[rows], columns=columns, file_rows=self.numbers[rows])

    def checked_crs(self) -> CRS:
        crs = self.crs and self.crs.to_2d()
        if crs is None or not (crs.is_geographic or crs.is_projected) or crs.name.startswith("Undefined"):
            raise InputError(
                f"{self.name} has no CRS, so its zones cannot be placed. Assign one: keep a shapefile's .prj "
                'beside it, use "Assign projection" in QGIS, or call set_crs on a GeoDataFrame.'
            )
        return crs

    def column(self, *names: str) -> pd.Series:
        """For each row, its value in the first of these columns that has one. Case and `_` do not matter."""
        by_key = {_key(name): column for name, column in self.columns.items()}
        values = np.full(len(self.shapes), None, object)
        for name in reversed(names):
            if (column := by_key.get(name)) is not None:
                column = column.dropna()
                values[column.index] = column.to_numpy(object)
        return pd.Series(values, dtype=object)


def text_of(value: Any, depth: int = 4) -> str:
    """A list is its members, with commas. A text in several languages is its first."""
    if isinstance(value, str) or value is None:
        return value or ""
    if isinstance(value, list | tuple | np.ndarray | dict) and not depth:
        return ""
    if isinstance(value, dict):
        return text_of(value["text"] if "text" in value else list(value.values()), depth - 1)
    if isinstance(value, list | tuple | np.ndarray):
        in_languages = len(value) and isinstance(value[0], dict) and "text" in value[0]
        return ", ".join(text_of(each, depth - 1) for each in value[: 1 if in_languages else None])
    return as_text(value)


def _key(name: str) -> str:
    return re.sub("[ _]", "", name.lower())


def _names(values: list[Any]) -> Iterable[str]:
    """Most lists of names need no tidying, which one look at them all shows."""
    with suppress(TypeError):
        text = " ".join(["", *values, ""])
        if (
            text.isprintable()
            and "  " not in text
            and '{"' not in text
            and max(map(len, values), default=0) <= _LONGEST_NAME
        ):
            return values
    return map(_name, values)


def _name(value: Any) -> str:
    if isinstance(value, str) and value.startswith('{"'):  # {"en": "Quarry", "fr": "Carrière"}
        with suppress(ValueError, RecursionError, StopIteration):
            value = next(iter(json.loads(value).values()))
    return _UNWRITABLE.sub("", " ".join(text_of(value).split())[:_LONGEST_NAME])


def objects(items: Iterable[Any]) -> Any:
    """An array of these, even if they are lists."""
    return np.fromiter(items, object)


def lost(place: str, fault: object, cure: str = "Correct that, or delete it") -> InputError:
    return InputError(f"{place} {fault}, so a shape would be lost. {cure}.")


@contextmanager
def reading(place: str) -> Iterator[None]:
    """Refuse a file in which the block finds a bad shape."""
    try:
        yield
    except BadShapeError as error:
        fault, *cure = str(error).rsplit(". ", 1)
        raise lost(place, fault, *cure) from None


def called(noun: str, name: object, number: int) -> str:
    """`zone 'Quarry'`, or `zone 3` for the third if it has no name."""
    return f"{noun} {name[:60]!r}" if name and isinstance(name, str) else f"{noun} {number + 1}"
