"""A layer of a vector file, or a frame in memory, as a table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from geoump.errors import warn
from geoump.quantities import some
from geoump.read.files import gdal_reading, list_layers, read_layer
from geoump.read.tables.purposes import PLACES, Purpose
from geoump.read.tables.table import Table, check_count, column_names, numbered

_KML_DISPLAY_FIELDS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
GPX_VERTICES = ("route_points", "track_points")
"""GDAL gives these layers beside the lines that they make."""


def layer_names(path: Path) -> list[str]:
    names = [name for name, _ in list_layers(path)]
    return [name for name in names if name not in ("layer_styles", "qgis_projects")]


def reads_every_feature(path: Path, json_text: str) -> bool:
    with gdal_reading(path):
        try:
            info = pyogrio.read_info(path, layer=0, force_feature_count=True)
        except (DataSourceError, DataLayerError):
            return False
    keys = len(re.findall(r'"geometry"\s*:', json_text))
    return "geometry" in info["fields"] or info["features"] >= keys


def holds_points(path: Path, layer: str) -> bool | None:
    """None for a layer with no geometry, whose columns may yet hold positions."""
    with gdal_reading(path):
        info = pyogrio.read_info(path, layer=layer)
    if info["geometry_type"] is None:
        return None
    if info["driver"] == "GPX" and layer in GPX_VERTICES and holds_points(path, "waypoints"):
        return False
    shapes = read_layer(path, layer, columns=[], max_features=10_000, on_invalid="ignore").geometry
    return bool(shapes.geom_type.isin(["Point", "MultiPoint"]).any()) or (
        None if shapes.isna().all() else False
    )


def layer_table(path: Path, layer: str, name: str, limited: bool) -> Table:
    with gdal_reading(path):
        info = pyogrio.read_info(path, layer=layer)
    if limited:
        check_count(name, info["features"])
    frame = read_layer(path, layer, fid_as_index=True, on_invalid="ignore", datetime_as_string=True)
    driver, own_ids = info["driver"], frame.index
    frame = frame.reset_index(drop=True)
    # GDAL takes a whole-number id out of the fields.
    key = "id" if driver == "GeoJSON" and not np.array_equal(own_ids, frame.index) else info["fid_column"]
    if key and key.lower() not in ("fid", "ogc_fid", *map(str.lower, frame.columns)):
        frame.insert(0, key, own_ids)
    if driver in ("LIBKML", "KML", "GPX"):
        # GDAL gives every field that these formats could have.
        fields = frame.drop(columns="geometry")
        frame = frame.drop(columns=fields.columns[(fields.isna() | (fields == "")).all()])
    if driver in ("LIBKML", "KML"):
        return replace(frame_table(_placemarks(frame, name), name, "placemark"), typed=False)
    return frame_table(frame, name, "feature")


def frame_table(frame: pd.DataFrame, name: str, noun: str = "row", purpose: Purpose = PLACES) -> Table:
    geometry = frame.active_geometry_name if isinstance(frame, GeoDataFrame) else None
    crs = frame.crs if geometry is not None else None
    at = list(frame.columns).index(geometry) if geometry is not None else None
    cells = pd.DataFrame(frame)
    labels = ["_".join(map(str, label)) if isinstance(label, tuple) else label for label in cells.columns]
    cells = cells.set_axis(range(len(labels)), axis=1)
    for level in frame.index.names:
        if level is not None and level not in labels:
            cells[len(labels)] = frame.index.get_level_values(level)
            labels.append(level)
    cells = cells.set_axis(column_names(labels), axis=1)
    if noun == "row" or not pd.api.types.is_integer_dtype(cells.index):
        cells = cells.reset_index(drop=True)
    geometry = None if at is None else cells.columns[at]
    if geometry is not None and not shapely.get_num_coordinates(cells[geometry].to_numpy()).any():
        cells, geometry = cells.drop(columns=geometry), None
    return Table(name, cells, numbered(noun), geometry, crs, purpose=purpose)


def _placemarks(frame: GeoDataFrame, name: str) -> GeoDataFrame:
    """Only the pins: people draw boundaries and paths in the same folder."""
    frame = frame.drop(columns=[each for each in _KML_DISPLAY_FIELDS if each in frame])
    if "id" in frame and "Name" in frame:
        frame = frame.rename(columns={"id": "placemark"})
    drawn = frame.geom_type.str.contains("Line|Polygon", na=False).to_numpy(dtype=bool)
    if drawn.all() or not drawn.any():
        return frame
    labels = frame["Name"][drawn].map(repr) if "Name" in frame else frame.geom_type[drawn]
    warn(f"{name}: left out the lines and polygons: {some(labels, int(drawn.sum()))}.")
    return frame[~drawn]
