"""Read the sites, roads and areas where the UAV may take off."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS, Transformer

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.options.definitions import File
from geoump.quantities import counted
from geoump.read.files import VECTOR_SUFFIXES, list_layers, read_layer, unpacked
from geoump.read.sensors.column_roles import listing
from geoump.read.sensors.ids import id_column, id_texts
from geoump.read.sensors.reader import read_points
from geoump.read.sensors.to_wgs84 import WGS84, checked_crs
from geoump.read.tables.formats import read_table
from geoump.read.tables.table import Table
from geoump.read.tables.vector_layers import frame_table, reads_every_feature
from geoump.read.zones.shapes import parts_of

_NO_PLACES = ("route_points", "track_points", "layer_styles")
_SHAPE_AS_TEXT = re.compile(r"\s*(MULTI)?(LINESTRING|POLYGON)[ ZM]*\(", re.IGNORECASE)


class DepotLayer(NamedTuple):
    shapes: Any
    """An array of points, lines and polygons, none of them empty or of several parts."""
    ids: list[str]
    crs: CRS

    @property
    def to_wgs84(self) -> Transformer:
        return Transformer.from_crs(self.crs, WGS84, always_xy=True)


class Depots(NamedTuple):
    name: str
    """What messages call the source."""
    layers: list[DepotLayer]


def read_depots(source: Any, crs: Any = None) -> Depots:
    """Every layer counts. `crs` is for a source that names none, and is not in degrees."""
    is_file = isinstance(source, str | os.PathLike)
    name = Path(source).name if is_file else "the table of depots"
    try:
        tables = _in_file(source, name) if is_file else [_in_memory(source, name)]
        layers = [layer for table in tables if len(table.cells) and (layer := _layer(table, crs)).ids]
    except InputError as error:
        # These options describe the sensor file, so they are no cure here.
        cause = re.sub(r"[^.]*(--column|--layer|--skip-invalid).*", "", str(error), flags=re.DOTALL).strip()
        cure = "Give a vector file, or a table with the columns id, lat and lon."
        raise InputError(f"--depots: {error if cause == str(error).strip() else f'{cause} {cure}'}") from None
    if not layers:
        raise InputError(f"--depots: {name} holds no sites, roads or areas. Check that it is the right one.")
    return Depots(name, layers)


def sites_at(name: str, lonlat: Floats, ids: list[str]) -> Depots:
    return Depots(name, [DepotLayer(shapely.points(lonlat), ids, WGS84)])


def holds_only_points(source: File) -> bool:
    return _all_points(_drawn(source))


def _in_file(source: File, name: str) -> list[Table]:
    """One list of points is read as sensors are."""
    frames = _drawn(source)
    if len(frames) < 2 and _all_points(frames):
        return [read_table(source)]
    if len(frames) > 1:
        warn(f"{name}: the UAV may take off at all that is in {listing([layer for layer, _ in frames])}.")
    return [frame_table(frame, name, "feature") for _, frame in frames]


def _all_points(frames: list[tuple[str, GeoDataFrame]]) -> bool:
    return all((frame.geom_type.dropna() == "Point").all() for _, frame in frames)


def _drawn(source: File) -> list[tuple[str, GeoDataFrame]]:
    """Each layer that has geometry, with its name."""
    with unpacked(source) as members:
        return [each for path in members for each in _frames(path)]


def _frames(path: Path) -> Iterator[tuple[str, GeoDataFrame]]:
    if path.suffix.lower() not in VECTOR_SUFFIXES:
        return
    try:
        layers = [name for name, kind in list_layers(path) if kind is not None and name not in _NO_PLACES]
    except InputError:
        return  # It may yet be a table, such as plain JSON.
    is_json = layers and path.suffix.lower() in (".geojson", ".json")
    if is_json and not reads_every_feature(path, path.read_text("utf-8", errors="replace")):
        raise InputError(
            f'not all of {path.name} can be read. Check that each feature has "type": "Feature".'
        )
    for layer in layers:
        frame = read_layer(path, layer, on_invalid="fix", datetime_as_string=True)
        if frame.geometry.notna().any():
            # A placemark's id is made up by the program that saved it.
            made_up = ["id"] if path.suffix.lower() == ".kml" else []
            yield layer, frame.drop(columns=made_up, errors="ignore")


def _in_memory(source: Any, name: str) -> Table:
    if isinstance(source, GeoSeries):
        source = source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        return frame_table(source, name)
    items = list(source) if isinstance(source, list | tuple | np.ndarray) else [source]
    if all(isinstance(item, shapely.Geometry) for item in items):
        return frame_table(GeoDataFrame(geometry=items, crs=WGS84), name)
    if all(isinstance(item, list | tuple | np.ndarray) and len(item) == 2 for item in items):
        return frame_table(pd.DataFrame(items, columns=["lat", "lon"]), name)
    raise InputError(
        f"a {type(source).__name__} like this names no places. Give a path, a DataFrame or GeoDataFrame, "
        "a list of (lat, lon), or shapely geometries in longitude and latitude."
    )


def _layer(table: Table, crs: Any) -> DepotLayer:
    column, shapes = _shapes(table)
    if shapes is None:
        shapes, own_crs = shapely.points(_points(table, crs)), WGS84
    else:
        own_crs = _crs(table, shapes, crs)
    if lacking := int(np.sum(shapely.is_missing(shapes) | shapely.is_empty(shapes))):
        warn(f"{table.name}: {counted(lacking, 'feature')} without a geometry cannot serve as a depot.")
    (parts, rows), ids = parts_of(shapely.force_2d(shapes)), _ids(table, column)
    return DepotLayer(parts, [ids[row] for row in rows], own_crs)


def _shapes(table: Table) -> tuple[str | None, Any]:
    """The column with the geometry, and that geometry, unless the table is a plain list of points."""
    if table.geometry is not None:
        shapes = np.array(table.cells[table.geometry].to_numpy(), object)
        return table.geometry, shapes if shapely.get_type_id(shapes).any() else None
    for name, cells in table.cells.select_dtypes(exclude="number").items():
        texts = [cell if isinstance(cell, str) and cell.strip() else None for cell in cells]
        if any(_SHAPE_AS_TEXT.match(text) for text in texts if text):
            shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
            for row, text, shape in zip(cells.index, texts, shapes, strict=True):
                if text and shape is None:
                    raise InputError(
                        f"{table.name}, {table.place(row)}: {name} is not valid WKT. Correct it."
                    )
            return str(name), shapes
    return None, None


def _points(table: Table, crs: Any) -> Floats:
    """The sensors' --crs serves only a table that cannot do without."""
    try:
        return read_points(table)
    except InputError:
        if crs is None:
            raise
        return read_points(table, crs)


def _crs(table: Table, shapes: Any, given: Any) -> CRS:
    xy = shapely.get_coordinates(shapes)
    if not np.isfinite(xy).all():
        raise InputError(f"{table.name} has coordinates that are not numbers. Repair those features.")
    in_degrees = (np.abs(xy) <= [360, 90]).all()
    crs = table.crs and table.crs.to_2d()
    if not crs or not (crs.is_geographic or crs.is_projected) or crs.name.startswith("Undefined"):
        crs = WGS84 if in_degrees else checked_crs(given)
    if crs is None:
        raise InputError(f"{table.name} has no CRS, and is not in degrees. Assign one, or give --crs.")
    if crs.is_geographic and not in_degrees:
        raise InputError(
            f"{table.name} should be in degrees, longitude first, but is not. "
            "Swap the axes, or give it the CRS that it is really in."
        )
    return CRS(crs)


def _ids(table: Table, geometry: str | None) -> list[str]:
    """A row's id, else its name, else its number, on one line. The pieces of one road may share theirs."""
    names = [name for name in table.cells.columns if name != geometry]
    likeliest = id_column(table, {geometry or ""}, [geometry] if geometry else names)
    columns = [name for wanted in ("id", "name") for name in names if name.lower() == wanted]
    ids = [""] * len(table.cells)
    for column in filter(None, [*columns, likeliest]):
        ids = [old or new for old, new in zip(ids, id_texts(table.cells[column]), strict=True)]
    ids = [re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", each).strip() for each in ids]
    return [each or str(row) for row, each in enumerate(ids, start=1)]
