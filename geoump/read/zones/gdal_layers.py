"""The vector formats that GDAL reads for us, with checks for what it passes over in silence."""

import mmap
import re
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataSourceError

from geoump.errors import InputError, warn
from geoump.read.files import first_bytes, gdal_reading, list_layers, read_layer
from geoump.read.osm.elements import is_osm, is_pbf
from geoump.read.tables.vector_layers import frame_table
from geoump.read.zones.curves import GDAL_STEP_DEG
from geoump.read.zones.features import Features, lost
from geoump.read.zones.masts import TableReader
from geoump.read.zones.shapes import single_parts

_NOT_ZONES = ("layer_styles", "qgis_projects")
_WITHOUT_ARCS = ("ESRI Shapefile", "GPX", "TopoJSON", "ESRIJSON", "OSM")
_WITH_NULLS = ("GPKG", "SQLite", "ESRI Shapefile", "OpenFileGDB", "FlatGeobuf", "MapInfo File")
"""In the other formats, a feature without geometry may be one that GDAL could not make sense of."""
_GML_SHAPES = {2: rb"exterior|outerBoundaryIs", 1: rb"LineString|Curve", 0: rb"Point"}
_CURE = "Check it in QGIS, and save it as a GeoPackage"


def gdal_knows(path: Path) -> bool:
    with gdal_reading(path):
        try:
            pyogrio.list_layers(path)
        except DataSourceError as error:
            if "not recognized as" in str(error):
                return False
            raise
    return True


def read_layers(name: str, path: Path, table: TableReader | None) -> list[Features]:
    _check_length(name, path)
    layers = [(layer, kind) for layer, kind in list_layers(path) if layer not in _NOT_ZONES]
    if first_bytes(path, 16).startswith(b"SQLite format 3"):
        _check_database(name, path)
    found, tables = [], []
    for layer, geometry_type in layers:
        label = f"{name}, layer {layer!r}" if len(layers) > 1 else name
        if geometry_type is not None:
            found.append(replace(_drawn(label, path, layer), title=layer))
        elif masts := table and table.read(
            frame_table(read_layer(path, layer), label, purpose=table.purpose)
        ):
            found.append(replace(masts, title=layer))
        else:
            tables.append(label)
    if tables and not found:
        raise InputError(f"{name} has no geometry in it. Save the shapes as GeoPackage or GeoJSON.")
    for label in tables:
        warn(f"{label} has no geometry, and is not read. Check that it holds no shapes.")
    if is_osm(path) and not is_pbf(path):
        _check_osm(name, path)
    if b"opengis.net/gml" in first_bytes(path):
        _check_gml(name, path, found)
    return found


def frame_zones(name: str, frame: GeoDataFrame, has_chords: bool = False) -> Features:
    rows = frame.reset_index(drop=True)
    columns = {str(label): column for label, column in rows.items() if label != frame.active_geometry_name}
    for label, column in columns.items():
        if column.dtype.name == "geometry":
            warn(f"{name}: its second geometry, {label!r}, is not read. Give it as a GeoSeries if it counts.")
    return Features(name, rows.geometry.to_numpy(), columns, frame.crs, has_chords=has_chords)


def _drawn(name: str, path: Path, layer: str) -> Features:
    with gdal_reading(path, OGR_ARC_STEPSIZE=str(GDAL_STEP_DEG)):
        info = pyogrio.read_info(path, layer=layer)
        # A ring that is not closed can be. What cannot be mended comes as None, and must not go missing.
        frame = pyogrio.read_dataframe(
            path, layer=layer, on_invalid="fix", datetime_as_string=True, fid_as_index=True
        )
        if info["fid_column"].lower() == "id" and "id" not in frame:  # GDAL takes the key out of the fields.
            frame.insert(0, "id", frame.index)
        missing = int(frame.geometry.isna().sum())
        if len(frame) < info["features"]:
            raise lost(name, f"has {info['features']:,} features, of which {len(frame):,} can be read", _CURE)
        if missing and missing > _null_count(path, layer, info):
            raise lost(name, f"has {missing:,} features whose geometry is missing or cannot be read", _CURE)
    return frame_zones(name, frame, has_chords=info["driver"] not in _WITHOUT_ARCS)


def _null_count(path: Path, layer: str, info: dict[str, Any]) -> int:
    """How many features were surely saved without a geometry."""
    if info["driver"] not in _WITH_NULLS:
        return 0
    where = f'"{info["geometry_name"]}" IS NULL' if info["driver"] in ("GPKG", "SQLite") else None
    return sum(each is None for each in pyogrio.raw.read(path, layer=layer, columns=[], where=where)[2])


def _check_length(name: str, path: Path) -> None:
    """GDAL gives the features past the end of a Shapefile no geometry."""
    head = first_bytes(path, 28)
    if head.startswith(b"\x00\x00\x27\x0a") and path.stat().st_size < 2 * int.from_bytes(head[24:], "big"):
        raise lost(name, "is cut short", "Copy or download it again")


def _check_database(name: str, path: Path) -> None:
    """Only the first geometry of each table is read, and a GeoPackage's rasters are not listed."""
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        with suppress(sqlite3.Error):  # each kind of database has only one of these tables
            query = "SELECT f_table_name FROM geometry_columns GROUP BY 1 HAVING count(*) > 1"
            for (table,) in database.execute(query):
                raise lost(f"{name}, layer {table!r},", "has several geometries", "Save each as a layer")
        with suppress(sqlite3.Error):
            for (table,) in database.execute("SELECT table_name FROM gpkg_tile_matrix_set"):
                warn(f"{name}: the raster {table!r} is not read. Trace any shape that it shows.")


def _check_osm(name: str, path: Path) -> None:
    """GDAL passes over a way that has no tag, as one drawn in JOSM may."""
    content = path.read_bytes()
    members = set(re.findall(rb"<member [^<>]*?ref=.(-?\d+)", content))
    for way in (
        set(re.findall(rb"<way[^<>]*? id=.(-?\d+)[^<>]*>(?:\s*+<nd [^<>]*>)++\s*</way>", content)) - members
    ):
        raise lost(f"{name}: way {way.decode()}", "has no tag", "Give it a name")


def _check_gml(name: str, path: Path, layers: list[Features]) -> None:
    """Only one geometry of each feature is read, and only of the features that a schema beside it lists."""
    read = shapely.get_dimensions(single_parts([shape for layer in layers for shape in layer.shapes]))
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content.find(b"ByCenterPoint") >= 0:
            warn(
                f"{name}: GDAL draws arcs round a centre on a sphere. Allow 0.6% of their radius in --buffer."
            )
        for dimension, tags in _GML_SHAPES.items():
            written = len(re.findall(rb"<(?:\w+:)?(?:%s)[\s>]" % tags, content))
            if written > (count := int((read == dimension).sum())):
                raise lost(name, f"has {written:,} shapes of a kind of which {count:,} can be read", _CURE)
            if written:  # the lesser kinds may be the edges and centres of these
                return
