"""The layers, tables and relief of a folder, in files that come back exactly.

GDAL's GeoJSON driver would cut lines at the antimeridian or round them, and guess dates and numbers from ids.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry import shape

from geoump.errors import warn
from geoump.fields import HeightGrid
from geoump.read.formulas import guarded, unguarded
from geoump.views.json_columns import describe_type, json_texts, restore

_ROWS_AT_ONCE = 20_000
# Without it, GDAL takes a tour's heights to be above the ellipsoid.
_WGS84 = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
PROFILE_FIELDS = {"sortie": "int64", "distance_m": "float64", "ground_m": "float64", "flight_m": "float64"}


def write_layer(layer: GeoDataFrame, path: Path) -> None:
    """One feature a line. The member `columns` keeps the columns' order and types, even with no rows."""
    columns = {str(name): describe_type(layer[name]) for name in layer.columns}
    columns[str(layer.active_geometry_name)] = {"dtype": "geometry", "active": True}
    header = {"type": "FeatureCollection", "name": path.stem, "crs": _WGS84, "columns": columns}
    # A lone surrogate, which UTF-8 lacks, becomes the JSON escape of itself.
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        file.write(json.dumps(header, ensure_ascii=False)[:-1] + ', "features": [')
        for start in range(0, len(layer), _ROWS_AT_ONCE):
            file.write(",\n" if start else "\n")
            file.write(",\n".join(_features(layer.iloc[start : start + _ROWS_AT_ONCE])))
        file.write("\n]}\n")


def read_layer(path: Path) -> GeoDataFrame:
    collection = json.loads(path.read_text("utf-8-sig"))
    features, described = collection["features"], collection.get("columns", {})
    rows = [feature["properties"] for feature in features]
    geometry = next((name for name, kind in described.items() if kind.get("active")), "geometry")
    columns = {
        name: _geometries([feature["geometry"] for feature in features])
        if name == geometry
        else restore([row[name] for row in rows], described.get(name))
        for name in _names(described, rows, geometry)
    }
    return GeoDataFrame(columns, geometry=geometry)


def _names(described: dict[str, Any], rows: list[dict[str, Any]], geometry: str) -> list[str]:
    """The columns in their saved order, less those deleted and with those added in a GIS since."""
    present = [*(rows[0] if rows else described), geometry]
    return list(dict.fromkeys([*(name for name in described if name in present), *present]))


def _features(layer: GeoDataFrame) -> Iterator[str]:
    names = [name for name in layer.columns if name != layer.active_geometry_name]
    members = ",".join(json.dumps(str(name), ensure_ascii=False).replace("%", "%%") + ":%s" for name in names)
    template = '{"type":"Feature","properties":{' + members + '},"geometry":%s}'
    shapes = [text or "null" for text in shapely.to_geojson(layer.geometry.to_numpy())]
    return (template % row for row in zip(*(json_texts(layer[name]) for name in names), shapes, strict=True))


def _geometries(members: list[Any]) -> GeoSeries:
    if members and all(
        each and each["type"] == "Point" and len(each["coordinates"]) == 2 for each in members
    ):
        return GeoSeries(shapely.points([each["coordinates"] for each in members]), crs=4326)
    return GeoSeries([each and shape(each) for each in members], crs=4326)


def write_table(table: pd.DataFrame, path: Path, ids: str = "sensor_id") -> None:
    line_end = "\n"
    if ids in table:
        # Only what is in the line end gets quoted, and an id may hold either character.
        table, line_end = table.assign(**{ids: table[ids].map(guarded)}), "\r\n"
    table.to_csv(path, index=False, lineterminator=line_end, errors="backslashreplace")


def read_table(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    # By way of text, which keeps ids such as 007 and NA, and the last digit in every version of pandas.
    table = pd.read_csv(path, dtype=object, encoding="utf-8-sig", na_filter=False)[list(types)]
    if "sensor_id" in table:
        table["sensor_id"] = table["sensor_id"].map(unguarded)
    # Only a timetable leaves cells empty.
    gaps = {
        name: table[name].map(lambda text: float(text or "nan"))
        for name in ("battery", "charger", "charge")
        if name in types
    }
    return table.assign(**gaps).astype(types)


def write_relief(grid: HeightGrid, crs: str, path: Path) -> None:
    # GDAL takes some paths for URLs, so it never sees one.
    from rasterio import Affine, MemoryFile

    rows, columns = grid.heights_m.shape
    placed = Affine(grid.step_m, 0, grid.west_m, 0, -grid.step_m, grid.north_m)
    with MemoryFile() as file:
        with file.open(
            "GTiff", columns, rows, 1, crs, placed, "float32", np.nan, compress="deflate", predictor=3
        ) as dataset:
            dataset.write(grid.heights_m, 1)
        path.write_bytes(file.read())


def read_relief(path: Path) -> HeightGrid | None:
    """Only pictures need it, so a plan loads without it."""
    from rasterio import MemoryFile

    try:
        with MemoryFile(path.read_bytes()) as file, file.open(driver="GTiff") as dataset:
            return HeightGrid(dataset.read(1), dataset.transform.c, dataset.transform.f, dataset.transform.a)
    except (OSError, TypeError, ValueError):
        warn(f"Cannot read {path}, so the map will show no {path.stem.removeprefix('map-')}.")
        return None
