"""plan.gpkg: every layer of a plan in one file, each with the style that QGIS opens it in."""

import json
from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from geoump.errors import warn
from geoump.folder.disk import plain_path
from geoump.model.geodesy import unwrapped
from geoump.result import Plan
from geoump.views.json_columns import json_value
from geoump.views.qgis_styles import layer_styles, other_styles
from geoump.views.scene import reach

_VERSION = "1.3"
"""Older QGIS warns about any later one."""
_MAX_COLUMNS = 1_990
"""SQLite holds 2,000 in a table."""
_SHAPES = {
    "depot": "Point",
    "depots": "Point",
    "hover_points": "Point",
    "sensors": "Point",
    "tour": "LineString",
    "transfers": "LineString",
    "footprints": "Polygon",
    "reach": "Polygon",
    "zones": "MultiPolygon",
}


def write_geopackage(plan: Plan, path: Path) -> None:
    """Write the layers and their styles, in place of any file at `path`."""
    with plain_path(path) as draft:
        _write_layers(plan, draft)


def _write_layers(plan: Plan, path: Path) -> None:
    Path(path).unlink(missing_ok=True)
    crs = plan.crs if _crosses_antimeridian(plan) else "EPSG:4326"
    styles = layer_styles(plan)
    rows = []
    for name, layer in _layers(plan).items():
        geometry_column = _write_layer(layer.to_crs(crs), name, path)
        own = {name: styles[name]} | (other_styles(plan) if name == "sensors" else {})
        rows += [_style_row(name, geometry_column, *each) for each in own.items()]
    pyogrio.write_dataframe(pd.DataFrame(rows), path, layer="layer_styles", driver="GPKG")


def _layers(plan: Plan) -> dict[str, gpd.GeoDataFrame]:
    """The layers in the order of a legend, topmost first."""
    assert plan.settings.depot is not None
    lat, lon = plan.settings.depot
    depot = gpd.GeoDataFrame({"lat": [lat], "lon": [lon]}, geometry=[shapely.Point(lon, lat)], crs=4326)
    return {
        **({"depots": plan.depots} if plan.settings.depots else {}),
        "depot": depot,
        "hover_points": plan.hover_points,
        "sensors": plan.sensors,
        "tour": plan.tour,
        **({"transfers": transfer_lines(plan)} if len(plan.transfers) else {}),
        "footprints": plan.footprints,
        **({} if (disks := reach(plan)) is None else {"reach": disks}),
    } | ({} if plan.zones.empty else {"zones": _as_areas(plan)})


def _as_areas(plan: Plan) -> gpd.GeoDataFrame:
    """A layer holds one kind of shape, so a mast or a power line becomes the area kept clear around it."""
    zones = plan.zones.copy()
    if (thin := ~zones.geom_type.str.endswith("Polygon")).any():
        areas = zones.geometry[thin].to_crs(plan.crs).buffer(max(plan.settings.buffer_m, 1))
        zones.loc[thin, zones.geometry.name] = areas.to_crs(zones.crs)
    return zones


def _crosses_antimeridian(plan: Plan) -> bool:
    """Such a plan is stored in its own frame.

    In degrees QGIS would either draw it at both edges of the world or, in a projected map, leave out
    whatever lies past 180°.
    """
    assert plan.settings.depot is not None
    near = plan.sensors.geometry[plan.sensors["status"] != "too_far"]
    shapes = np.concatenate(
        [each.to_numpy() for each in (near, plan.tour.geometry, plan.footprints.geometry)]
    )
    lon = unwrapped(shapely.bounds(shapes)[:, ::2], plan.settings.depot.lon)
    return bool((np.abs(lon) > 180).any())


def _write_layer(layer: gpd.GeoDataFrame, name: str, path: Path) -> str:
    """Returns the name that the geometry column got."""
    table = pd.DataFrame(layer.drop(columns=layer.geometry.name))
    if len(table.columns) > _MAX_COLUMNS:
        warn(f"plan.gpkg holds only the first {_MAX_COLUMNS:,} columns. {name}.geojson has them all.")
        table = table.iloc[:, :_MAX_COLUMNS]
    *fields, key, geometry = _distinct(
        [*(_text(str(each)) or "field" for each in table.columns), "fid", "geom"]
    )
    columns = {field: _storable(table.iloc[:, n]) for n, field in enumerate(fields)}
    shape = _SHAPES[name]
    if (layer.geom_type == f"Multi{shape}").any():
        shape = f"Multi{shape}"
    pyogrio.write_dataframe(
        gpd.GeoDataFrame(columns | {geometry: layer.geometry}, geometry=geometry),
        path,
        layer=name,
        driver="GPKG",
        geometry_type=f"{shape} Z" if layer.has_z.any() else shape,
        promote_to_multi=shape.startswith("Multi"),
        dataset_options={"VERSION": _VERSION},
        layer_options={"FID": key, "GEOMETRY_NAME": geometry},
    )
    return geometry


def _distinct(names: Iterable[str]) -> list[str]:
    """SQLite ignores the case of a column's name, so a later `Status` becomes `Status_2`."""
    taken: dict[str, str] = {}
    for name in names:
        free, number = name, 1
        while free.lower() in taken:
            number += 1
            free = f"{name}_{number}"
        taken[free.lower()] = free
    return list(taken.values())


def _storable(column: pd.Series) -> pd.Series:
    """Numbers, booleans and times as they are, and anything else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = column.infer_objects()
    kind = column.dtype.kind
    if kind == "f":
        return column.astype("float64")
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert("UTC")  # The only zone that the standard allows.
    if kind in "biM" or (kind == "u" and not (column >= 2**63).any()):
        return column
    return pd.Series([_text(value) for value in column.tolist()], index=column.index, dtype=object)


def _text(value: object) -> str | None:
    """Text as GeoJSON has it. A list becomes a JSON array, since an id may hold any separator."""
    plain = json_value(value)
    if plain is None:
        return None
    text = plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)
    # GDAL would cut the text at a NUL, and UTF-8 has no lone surrogates.
    return text.replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode("utf-8")


def _style_row(layer: str, geometry_column: str, name: str, style: str) -> dict[str, object]:
    """The style with the layer's own name is the one that it opens in."""
    # QGIS matches the catalog and the schema against empty text, which NULL would not equal.
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": geometry_column,
        "styleName": name,
        "styleQML": style,
        "styleSLD": "",
        "useAsDefault": name == layer,
        "description": "Written by geoump",
        "owner": "",
        "ui": "",
        "update_time": pd.NaT,
    }


def transfer_lines(plan: Plan) -> GeoDataFrame:
    """From each sensor to the stop at which it starts to send, or else to the nearest point of the tour."""
    transfers = plan.transfers
    stops = plan.hover_points.to_crs(plan.crs).set_index(["sortie", "stop"])
    stops = stops.reindex(pd.MultiIndex.from_frame(transfers[["sortie", "stop"]]))
    en_route = ~(transfers["offset_s"].to_numpy() < stops["dwell_s"].to_numpy(float))
    tours = plan.tour.to_crs(plan.crs).set_index("sortie").geometry.reindex(transfers["sortie"])
    sensors = plan.sensors.set_index("id").geometry.reindex(transfers["sensor_id"]).to_crs(plan.crs)
    lines = shapely.shortest_line(sensors.to_numpy(), np.where(en_route, tours, stops.geometry))
    return GeoDataFrame(transfers.assign(en_route=en_route), geometry=lines, crs=plan.crs)
