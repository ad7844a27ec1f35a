"""Shapes as a file gives them, whatever its format."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoump.arrays import Bools, Ints
from geoump.errors import InputError
from geoump.read.zones.shapes import BadShapeError

WGS84 = CRS(4326)
MAX_DEPTH = 64
"""Of folders, collections and wrappers within one file."""


class Record(NamedTuple):
    shape: Any
    """A geometry, an `Outline`, or None where the file gives none."""
    attributes: Mapping[str, Any]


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
    def texts(self) -> dict[str, pd.Series]:
        """The columns of text, lists and objects, all as text."""
        columns = {name: each.dropna() for name, each in self.columns.items() if each.dtype.kind == "O"}
        return {
            name: pd.Series(objects(map(str, each.tolist())), each.index, object)
            for name, each in columns.items()
            if each.dtype.name != "geometry"
        }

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
        by_key = {re.sub("[ _]", "", name.lower()): column for name, column in self.columns.items()}
        values = np.full(len(self.shapes), None, object)
        for name in reversed(names):
            if (column := by_key.get(name)) is not None:
                column = column.dropna()
                values[column.index] = column.to_numpy(object)
        return pd.Series(values, dtype=object)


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
