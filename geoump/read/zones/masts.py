"""Tables with a position or a shape in each row, such as a list of masts."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geoump.errors import InputError, note, warn
from geoump.quantities import counted
from geoump.read.sensors.column_roles import words
from geoump.read.sensors.position_columns import has_positions, named_choices
from geoump.read.sensors.reader import read_points
from geoump.read.tables.formats import tables_in
from geoump.read.tables.json_xml import ROOT_LIST
from geoump.read.tables.numbers import as_text, is_blank, shown
from geoump.read.tables.purposes import Purpose
from geoump.read.tables.table import Table, refuse_no_rows
from geoump.read.zones.features import MAX_DEPTH, WGS84, Features, lost, objects
from geoump.read.zones.leftovers import holds_positions, left_over
from geoump.read.zones.rings import CORNERS, SINGLE_PLACES

_SHAPE = re.compile(
    r"(?i)\s*(SRID=\d+; ?)?[A-Z]{0,9}(STRING|POLYGON|COLLECTION|CURVE|SURFACE)[ ZM]*\("
    r'|\{\s*"(type|coordinates)"[^{}]*(LineString|Polygon)"[^{}]*\}$'
)
_OUTLINES = frozenset({"boundary", "path", "fence", "geofence", "latlngs", "avx"})


class TableReader(NamedTuple):
    purpose: Purpose
    read: Callable[[Table], Features | None]
    """None if nothing in the table looks like a position."""


def read_tables(name: str, path: Path, reader: TableReader | None) -> list[Features]:
    """Every sheet that has positions. None at all if no sheet has."""
    if reader is None:
        return []
    every = tables_in(path, name, reader.purpose)
    tables = {label: table for label, table in every.items() if not table.cells.empty}
    for table in () if tables else every.values():
        refuse_no_rows(table)
    found: dict[str, Features | None] = {}
    for label in sorted(tables, key=lambda each: (each.count("."), each != ROOT_LIST), reverse=True):
        # A list within each record is a table of its own.
        nested = [each.removeprefix(f"{label}.") for each in found if found[each]]
        cells = tables[label].cells.drop(columns=nested, errors="ignore")
        if layer := reader.read(replace(tables[label], cells=cells)):
            layer = replace(layer, title=label, lists_corners=_list_of_corners(label, tables))
        else:
            for column, values in cells.items():
                if any(holds_positions(column, cell) for cell in values.tolist()):
                    raise left_over(name, column)
        found[label] = layer
    layers = [layer for label in tables if (layer := found[label])]
    for label in (label for label in tables if layers and not found[label]):
        warn(f"{name}: {label[:60]!r} has no positions, and is not read. Check that it holds no shapes.")
    return layers


def _list_of_corners(label: str, tables: Collection[str]) -> str:
    """The positions within a record are its outline, unless their list is named for single places."""
    parent, _, key = label.rpartition(".")
    is_nested = label != ROOT_LIST and (parent or ROOT_LIST) in tables
    is_outline = any(CORNERS.fullmatch(word) or word in _OUTLINES for word in words(key))
    return key if (is_outline or is_nested) and not SINGLE_PLACES.search(key) else ""


def names_positions(table: Table) -> bool:
    named = named_choices(list(table.cells), {})
    return has_positions(table, {}) or any("pair" not in each.columns for each in named)


def obstacles_in(table: Table) -> Features | None:
    cells = table.cells.reset_index(drop=True)
    drawn = shape_columns(table)
    if len(drawn) > 1:
        raise lost(table.name, f"has shapes in both {drawn[0]!r} and {drawn[1]!r}", "Keep one of the columns")
    if drawn:
        shapes = shapes_in(table, drawn[0])
        warn(f"{table.name} names no CRS, so its shapes were read as longitude and latitude in WGS84.")
    elif names_positions(table):
        shapes = shapely.points(read_points(table))
        note(f"{table.name} was read as a list of obstacles: {counted(len(shapes), 'point')}.")
    else:
        return None
    columns = {name: cells[name] for name in cells if name not in drawn}
    return Features(table.name, shapes, columns, WGS84, units=table.units)


def shape_columns(table: Table) -> list[str]:
    """Those that hold lines or polygons, as WKT or GeoJSON."""
    return [
        name for name, column in table.cells.items() if column.dtype.kind == "O" and _holds_shapes(column)
    ]


def _holds_shapes(column: pd.Series) -> bool:
    cells = column.tolist()
    with suppress(TypeError):  # The quick way, for a column of text.
        if "(" not in (text := "".join(cells)) and "{" not in text:
            return False
    return any(isinstance(cell, str) and _SHAPE.match(cell) for cell in cells)


def shapes_in(table: Table, column: str, may_lack: bool = False) -> Any:
    if table.faults:
        row, fault = next(iter(table.faults.items()))
        raise InputError(f"{table.name}, {table.place(row)}: {fault}. Correct that.")
    shapes: list[Any] = []
    for row, cell in table.cells[column].items():
        text = re.sub(r"(?i)^\s*SRID=4326;", "", as_text(cell))
        if may_lack and is_blank(text):
            shapes.append(None)
            continue
        try:
            # GEOS follows nested collections by recursion.
            if is_blank(text) or max(text.upper().count("COLLECTION"), text.count("[[[[[")) > MAX_DEPTH:
                raise ValueError
            parse = shapely.from_geojson if text.startswith("{") else shapely.from_wkt
            with np.errstate(all="ignore"):  # NaN and the like are refused with every layer's
                shapes.append(parse(text, on_invalid="fix"))
            if shapes[-1] is None:
                raise ValueError
        except (ValueError, NotImplementedError, shapely.errors.ShapelyError):
            place = f"{table.name}, {table.place(row)}: {shown(cell)}"
            raise lost(
                place, "is no point, line or polygon in WGS84", "Save the layer as a GeoPackage"
            ) from None
    return objects(shapes)
