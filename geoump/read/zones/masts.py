"""A table of obstacles: a position in each row, or a shape as WKT."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoump.errors import InputError, note, warn
from geoump.quantities import counted
from geoump.read.sensors.position_columns import has_positions, named_choices
from geoump.read.sensors.reader import read_points
from geoump.read.tables.formats import tables_in
from geoump.read.tables.numbers import as_text, is_blank, shown
from geoump.read.tables.table import Table
from geoump.read.zones.features import MAX_DEPTH, WGS84, Features, lost, objects

_WKT = re.compile(r"(?i)(SRID=\d+; ?)?[A-Z]{0,8}(STRING|POLYGON|COLLECTION|CURVE|SURFACE)[ ZM]*\(")
_NO_OPTIONS = (
    "--column and --crs apply to the sensors only. For zones, name the columns lat and lon, "
    "or save the table as a GeoPackage with its CRS."
)


def read_masts(name: str, path: Path) -> list[Features]:
    """Every sheet that has positions. None at all if no sheet has."""
    tables = {label: table for label, table in tables_in(path, name).items() if not table.cells.empty}
    found = {label: table_zones(table) for label, table in tables.items()}
    layers = [layer for layer in found.values() if layer]
    for label in (label for label, layer in found.items() if layers and not layer):
        warn(f"{name}: {label[:60]!r} has no positions, and is not read. Check that it holds no zones.")
    return layers


def table_zones(table: Table) -> Features | None:
    """None if nothing in the table looks like a position."""
    cells = table.cells.reset_index(drop=True)
    drawn = [
        name for name in cells if any(isinstance(each, str) and _WKT.match(each) for each in cells[name])
    ]
    if len(drawn) > 1:
        raise lost(table.name, f"has shapes in both {drawn[0]!r} and {drawn[1]!r}", "Keep one of the columns")
    if drawn:
        shapes = _from_wkt(table, table.cells[drawn[0]])
        warn(f"{table.name} names no CRS, so its shapes were read as longitude and latitude in WGS84.")
    elif has_positions(table, {}) or any(
        "pair" not in each.columns for each in named_choices(list(cells), {})
    ):
        try:
            shapes = shapely.points(read_points(table))
        except InputError as error:
            raise InputError(f"{error}\n{_NO_OPTIONS}" if "--" in str(error) else str(error)) from None
        note(f"{table.name} was read as a list of obstacles: {counted(len(shapes), 'point')}.")
    else:
        return None
    return Features(table.name, shapes, {name: cells[name] for name in cells if name not in drawn}, WGS84)


def _from_wkt(table: Table, column: pd.Series) -> Any:
    if table.faults:
        row, fault = next(iter(table.faults.items()))
        raise InputError(f"{table.name}, {table.place(row)}: {fault}. Correct that.")
    shapes = []
    for row, cell in column.items():
        text = re.sub(r"(?i)^\s*SRID=4326;", "", as_text(cell))
        try:
            # GEOS follows nested collections by recursion.
            if is_blank(text) or text.upper().count("COLLECTION") > MAX_DEPTH:
                raise ValueError
            with np.errstate(all="ignore"):  # NaN and the like are refused with every layer's
                shapes.append(shapely.from_wkt(text, on_invalid="fix"))
            if shapes[-1] is None:
                raise ValueError
        except (ValueError, NotImplementedError, shapely.errors.ShapelyError):
            place = f"{table.name}, {table.place(row)}: {shown(cell)}"
            raise lost(
                place, "is no point, line or polygon in WGS84", "Save the layer as a GeoPackage"
            ) from None
    return objects(shapes)
