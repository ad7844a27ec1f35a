"""`--where`: GDAL judges the condition, so that it means the same for every format."""

import io
import warnings
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from shapely import Point

from geoump.errors import InputError
from geoump.read.sensors.column_roles import listing
from geoump.read.tables.numbers import as_text, decimal_marks, inferred, sample
from geoump.read.tables.table import Table

_ROW = "geoump_row"


def filtered(table: Table, where: str) -> Table:
    if (rows := rows_meeting(table, where)) is None:
        names = [name for name in table.cells.columns if name != table.geometry]
        raise no_condition("--where", where, f"{table.name}: {listing(names)}", "\"site name\" = 'north'")
    if not len(rows):
        raise InputError(f"No row of {table.name} meets --where {where!r}. Check its values and spelling.")
    return replace(table, cells=table.cells.iloc[rows])


def no_condition(flag: str, where: str, columns: str, example: str) -> InputError:
    return InputError(
        f"{flag} {where!r} is not a condition on the columns of {columns}. "
        f"Put text in single quotes and a name with spaces in double ones, like {example}."
    )


def rows_meeting(table: Table, where: str) -> pd.Series | None:
    """Their positions. None if this is no condition on the table's columns."""
    names = [name for name in table.cells.columns if name != table.geometry]
    cells = table.cells[[name for name in names if name.lower() in where.lower()]]
    as_numbers = {name: _comparable(column, table.typed) for name, column in cells.items()}
    # A column of digits is numbers to `row > 5`, and text to `id LIKE '1%'`.
    as_texts = {name: column.map(lambda cell: as_text(cell) or None) for name, column in cells.items()}
    attempts = [as_numbers, *(as_numbers | {name: as_texts[name]} for name in as_texts), as_texts]
    for columns in attempts:
        with suppress(ValueError, DataLayerError, DataSourceError):
            return _matching(pd.DataFrame(columns | {_ROW: range(len(cells))}, cells.index), where)
    return None


def _comparable(column: pd.Series, typed: bool) -> pd.Series:
    if column.dtype.kind != "O":
        return column
    if typed and all(isinstance(cell, str) for cell in sample(column)):
        return column.map(lambda cell: as_text(cell) or None).astype(object)
    return inferred(column, "," if decimal_marks(sample(column)) == {","} else "")


def _matching(frame: pd.DataFrame, where: str) -> pd.Series:
    layer = io.BytesIO()
    # The format drops rows that have no geometry.
    points = GeoDataFrame(frame.assign(geoump_point=Point(0, 0)), geometry="geoump_point", crs=4326)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")
        # Unlike a GeoPackage, which has SQLite's dialect, this format leaves the condition to OGR.
        pyogrio.write_dataframe(points, layer, driver="FlatGeobuf", layer="rows", SPATIAL_INDEX="NO")
        return pyogrio.read_dataframe(layer, where=where, read_geometry=False)[_ROW]
