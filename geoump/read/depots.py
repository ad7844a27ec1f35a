"""Read the sites, roads and areas where the UAV may take off."""

import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS, Transformer

from geoump.arrays import Floats, Ints
from geoump.errors import InputError, note, silenced, warn
from geoump.options.definitions import File
from geoump.quantities import counted
from geoump.read.mirrored import mirrored
from geoump.read.sensors.column_roles import axes, listing
from geoump.read.sensors.ids import id_column, id_texts
from geoump.read.sensors.reader import read_points
from geoump.read.sensors.to_wgs84 import WGS84, checked_crs
from geoump.read.tables.purposes import DEPOTS
from geoump.read.tables.table import Table
from geoump.read.tables.vector_layers import GPX_VERTICES, frame_table
from geoump.read.tables.where import no_condition
from geoump.read.zones.attributes import meeting
from geoump.read.zones.curves import drawn_within
from geoump.read.zones.features import Features, objects, reading
from geoump.read.zones.gdal_layers import frame_zones
from geoump.read.zones.leftovers import refuse_leftovers
from geoump.read.zones.marks import with_marks_kept
from geoump.read.zones.masts import TableReader, names_positions, shape_columns, shapes_in
from geoump.read.zones.radii import point_out_radii
from geoump.read.zones.rings import with_outlines
from geoump.read.zones.shapes import parts_of
from geoump.read.zones.sources import Readers, read_file


class DepotLayer(NamedTuple):
    shapes: Any
    """An array of points, lines and polygons, none of them empty or of several parts."""
    ids: list[str]
    crs: CRS

    def called(self, row: int) -> str:
        return repr(self.ids[row][:60])

    @property
    def to_wgs84(self) -> Transformer:
        return Transformer.from_crs(self.crs, WGS84, always_xy=True)


class Depots(NamedTuple):
    name: str
    """What messages call the source."""
    layers: list[DepotLayer]


class Near(NamedTuple):
    """The sensors, and how far from them a depot may be."""

    lonlat: Floats
    reach_m: float


def read_depots(source: Any, near: Near, crs: Any = None, where: str | None = None) -> Depots:
    """Every layer counts. `crs` is for a source that names none, and is not in degrees."""
    is_file = isinstance(source, str | os.PathLike)
    name = Path(source).name if is_file else "the table of depots"
    try:
        if is_file:
            tables = TableReader(DEPOTS, partial(_places_in, crs=crs))
            readers = Readers(tables, partial(_roads_in, near=near, where=where))
            found = [each for each in read_file(source, readers) if each.title not in GPX_VERTICES]
        else:
            table = frame_table(_in_memory(source), name, purpose=DEPOTS)
            found = [_features(table, crs)] if len(table.cells) else []
        found = _chosen(name, _permitted(name, [each for each in found if len(each.shapes)]), where)
        layers = [layer for each in found if (layer := _layer(each, crs)).ids]
    except InputError as error:
        raise InputError(f"--depots: {error}") from None
    if not layers:
        raise InputError(f"--depots: {name} holds no sites, roads or areas. Check that it is the right one.")
    for layer in (each for each in layers if each.crs.is_geographic):
        if slip := mirrored(shapely.bounds(layer.shapes), near.lonlat, layer.called):
            warn(f"{name}: {slip}. As it stands, it is no depot. Correct the file.")
    if len(titles := list(dict.fromkeys(each.title or each.name for each in found))) > 1:
        warn(f"{name}: the UAV may take off at all that is in {listing(titles)}.")
    return Depots(name, layers)


def sites_at(name: str, lonlat: Floats, ids: list[str]) -> Depots:
    return Depots(name, [DepotLayer(shapely.points(lonlat), ids, WGS84)])


def sensors_as_sites(name: str, sensors: GeoDataFrame, where: str | None) -> Depots:
    [chosen] = _chosen(name, [frame_zones(name, sensors)], where)
    return sites_at(name, shapely.get_coordinates(chosen.shapes), chosen.columns["id"].tolist())


def holds_only_points(source: File) -> bool:
    """True of any table, whose positions may need the options of a sensor file."""
    with silenced(), suppress(InputError):
        return all((each.dimensions < 1).all() for each in read_file(source, Readers(None)))
    return True


def _roads_in(name: str, path: Path, near: Near, where: str | None) -> Features:
    from geoump.read.osm.roads import read_roads

    return read_roads(name, path, *near, where or "")


def _permitted(name: str, layers: list[Features]) -> list[Features]:
    layers = with_marks_kept(layers, keeps_in=True)
    if barred := sum(len(each.shapes) for each in layers if each.keeps_in is False):
        warn(
            f"{name} marks {counted(barred, 'shape')} as no-fly, so no depot is taken from there. "
            "To keep the UAV away too, give that to --no-fly."
        )
    layers = [each for each in layers if each.keeps_in is not False]
    # OpenStreetMap's roads come as GeoJSON and Shapefiles too.
    kinds = [each.column("highway", "fclass").map(str) for each in layers]
    motorways = [each.isin(["motorway", "motorway_link"]).to_numpy() for each in kinds]
    if count := sum(int(each.sum()) for each in motorways):
        warn(f"{name}: left out {counted(count, 'piece')} of motorway, where no one may stop.")
    return [each.take(~rows) for each, rows in zip(layers, motorways, strict=True) if not rows.all()]


def _chosen(name: str, layers: list[Features], where: str | None) -> list[Features]:
    """A layer that the condition cannot judge is left out, since it would allow more."""
    if not where or not layers:
        return layers
    found = [meeting(each, where) for each in layers]
    if all(rows is None for rows in found):
        columns = list(dict.fromkeys(column for each in layers for column in each.columns))
        listed = f"{name}: {listing(columns) or 'it has none'}"
        raise no_condition("--depots-where", where, listed, "highway = 'track'")
    chosen = []
    for layer, rows in zip(layers, found, strict=True):
        if rows is None:
            warn(f"{layer.name} lacks the columns of --depots-where, so no depot is taken from it.")
        elif rows.any():
            chosen.append(layer.take(rows))
    if not chosen:
        raise InputError(f"Nothing in {name} meets --depots-where {where!r}. Check its values and spelling.")
    count, total = (sum(len(each.shapes) for each in some) for some in (chosen, layers))
    note(f"--depots-where keeps {count:,} of the {total:,} sites, roads or areas of {name}.")
    return chosen


def _in_memory(source: Any) -> pd.DataFrame:
    if isinstance(source, GeoSeries):
        return source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        return source
    items = list(source) if isinstance(source, list | tuple | np.ndarray) else [source]
    if all(isinstance(item, shapely.Geometry) for item in items):
        return GeoDataFrame(geometry=items, crs=WGS84)
    if all(isinstance(item, list | tuple | np.ndarray) and len(item) == 2 for item in items):
        return pd.DataFrame(items, columns=["lat", "lon"])
    raise InputError(
        f"a {type(source).__name__} like this names no places. Give a path, a DataFrame or GeoDataFrame, "
        "a list of (lat, lon), or shapely geometries in longitude and latitude."
    )


def _places_in(table: Table, crs: Any) -> Features | None:
    return _features(table, crs) if shape_columns(table) or names_positions(table) else None


def _features(table: Table, crs: Any) -> Features:
    cells, column, own_crs = table.cells.reset_index(drop=True), table.geometry, table.crs
    if column is not None:
        shapes = objects(cells[column])
    elif column := next(iter(shape_columns(table)), None):
        shapes = shapes_in(table, column, may_lack=True)
    else:
        shapes, own_crs = shapely.points(read_points(table, crs)), WGS84
    return Features(table.name, shapes, {name: cells[name] for name in cells if name != column}, own_crs)


def _layer(features: Features, crs: Any) -> DepotLayer:
    refuse_leftovers(features)
    point_out_radii(features := with_outlines(features))
    if lacking := int((~features.is_drawn).sum()):
        warn(f"{features.name}: {counted(lacking, 'feature')} without a geometry cannot serve as a depot.")
    with reading(features.name):
        shapes = shapely.force_2d(objects(map(drawn_within, features.shapes)))
    cells = pd.DataFrame(features.columns, range(len(shapes))).drop(columns="geometry", errors="ignore")
    table = frame_table(
        GeoDataFrame(cells, geometry=shapes, crs=features.crs), features.name, "feature", DEPOTS
    )
    if (features.dimensions == 0).all() and not shapely.get_type_id(shapes).any():  # Checked as sensors are.
        shapes, own_crs = shapely.points(read_points(table, crs)), WGS84
    else:
        own_crs = _crs(table, shapes, crs)
    (parts, owners), ids = parts_of(shapes), _ids(table, features.numbers)
    return DepotLayer(parts, [ids[row] for row in owners], own_crs)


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


def _ids(table: Table, numbers: Ints) -> list[str]:
    """A row's id, else its name, else its number, on one line. The pieces of one road may share theirs."""
    names = [name for name in table.cells.columns if name != table.geometry]
    used = [name for name in names if axes(name)] or [table.geometry]
    likeliest = table.geometry and id_column(table, {table.geometry, *used}, used)
    columns = [name for wanted in ("id", "name") for name in names if name.lower() == wanted]
    ids = [""] * len(table.cells)
    for column in filter(None, [*columns, likeliest]):
        ids = [old or new for old, new in zip(ids, id_texts(table.cells[column]), strict=True)]
    ids = [re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", each).strip() for each in ids]
    return [each or str(row + 1) for row, each in zip(numbers, ids, strict=True)]
