"""Read no-fly zones and keep-in areas. Whatever a source holds is used, or named to the user."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries

from geoump.arrays import Bools
from geoump.errors import InputError, note, warn
from geoump.quantities import some
from geoump.read.sensors.column_roles import listing
from geoump.read.tables.purposes import OBSTACLES
from geoump.read.tables.where import no_condition
from geoump.read.zones import attributes
from geoump.read.zones.features import Features, lost, objects
from geoump.read.zones.gdal_layers import frame_zones
from geoump.read.zones.keep_in import keep_in_areas
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.leftovers import refuse_leftovers
from geoump.read.zones.marks import with_marks_kept
from geoump.read.zones.masts import TableReader, obstacles_in
from geoump.read.zones.radii import with_radii
from geoump.read.zones.rings import check_open_rings, with_outlines
from geoump.read.zones.sources import Readers, read_file

_READERS = Readers(TableReader(OBSTACLES, obstacles_in))
_RESTRICTIONS = ("PROHIBITED", "REQ_AUTHORISATION", "REQ_AUTHORIZATION", "CONDITIONAL")


class ZoneFiles(NamedTuple):
    no_fly: list[ZoneLayer]
    keep_in: list[ZoneLayer]
    left_out: Counter[str]
    """How many no-fly zones were left out, for each reason."""


def read_zones(no_fly: Sequence[Any], keep_in: Sequence[Any], where: str | None = None) -> ZoneFiles:
    """Each source is a path, a GeoDataFrame, a GeoSeries or geometry. `where` chooses among no-fly zones."""
    obstacles: list[Features] = []
    areas: list[ZoneLayer] = []
    for source in keep_in:
        name, layers = _read(source, keeps_in=True)
        obstacles += [each for each in layers if each.keeps_in is False]
        areas += keep_in_areas(name, inclusions := [each for each in layers if each.keeps_in is not False])
        if len(inclusions) < len(layers):
            note(f"{name} is a fence: what it marks as exclusions counts as no-fly zones.")
            if not inclusions:
                warn(f"{name} has no inclusion, so the UAV is not kept within any area on its account.")
    for source in no_fly:
        name, layers = _read(source, keeps_in=False)
        obstacles += [each for each in layers if not each.keeps_in]
        # What --no-fly adds must never widen where the UAV may go.
        for inclusion in (each for each in layers if each.keeps_in):
            note(f"{inclusion.name} is a fence: the UAV is kept within its inclusions.")
            areas += [replace(each, group=len(areas) + 1) for each in keep_in_areas(name, [inclusion])]
    left_out: Counter[str] = Counter()
    chosen = zip(obstacles, _chosen(obstacles, where), strict=True)
    zones = [layer for features, rows in chosen for layer in _no_fly(features, rows, left_out)]
    return ZoneFiles(zones, areas, left_out)


def _no_fly(features: Features, chosen: Bools, left_out: Counter[str]) -> list[ZoneLayer]:
    """Those of the chosen zones that restrict anything. The others are added to `left_out`."""
    drawn, restriction = features.is_drawn, attributes.restrictions(features)
    free = (restriction == "NO_RESTRICTION").to_numpy()
    official = features.numbers[is_official := restriction.isin(_RESTRICTIONS).to_numpy()]
    for row in np.flatnonzero(chosen & ~drawn & is_official).tolist():
        zone = f"{features.name}: {features.called(row)}"
        raise lost(zone, "has no geometry", "Correct that, or leave it out with --no-fly-where")
    left_out["by --no-fly-where"] += int((drawn & ~chosen).sum())
    left_out["of no restriction"] += int((drawn & chosen & free).sum())
    refuse_leftovers(features := features.take(chosen & ~free))
    layers = [each for each in with_radii(with_outlines(features)) if each.is_drawn.any()]
    for each in (each for each in layers if 0 in each.dimensions):
        check_open_rings(each)
        if bare := int(np.isin(each.numbers[each.dimensions == 0], official).sum()):
            warn(
                f"{each.name}: {bare:,} of its UAS zones are bare points. QGIS and GeoPandas drop the "
                "radius of an ED-318 circle, so give the published file itself."
            )
    return [ZoneLayer.of(each) for each in layers]


def _read(source: Any, keeps_in: bool) -> tuple[str, list[Features]]:
    is_file, flag = isinstance(source, str | os.PathLike), "--keep-in" if keeps_in else "--no-fly"
    name = Path(source).name if is_file else f"The {flag[2:]} data"
    found = read_file(source, _READERS) if is_file else _in_memory(source, name, flag)
    if not (layers := [each for each in found if len(each.shapes)]):
        effect = "The UAV is not kept within any area" if keeps_in else "Nothing is kept away from"
        warn(f"{name} holds no zones. {effect} on its account. Check that it is the right one.")
    for layer in layers:
        refuse_leftovers(layer.take(~layer.is_drawn))
    if layers and not any(each.is_drawn.any() for each in layers):
        raise lost(name, "has features, but none with a geometry", "Check that it is the right one")
    for layer in layers:
        if missing := np.flatnonzero(~layer.is_drawn).tolist():
            listed = some((layer.called(row, "feature") for row in missing), len(missing))
            warn(
                f"{layer.name}: {len(missing):,} of its features have no geometry: {listed}. "
                "Check that no zone is lost."
            )
    return name, with_marks_kept([each for each in layers if each.is_drawn.any()], keeps_in)


def _in_memory(source: Any, name: str, flag: str) -> list[Features]:
    if isinstance(source, GeoDataFrame) and source.active_geometry_name in source:
        return [frame_zones(name, source)]
    if isinstance(source, GeoSeries):
        return [Features(name, source.to_numpy(), {}, source.crs)]
    if isinstance(source, GeoDataFrame) and source.empty:
        return []
    shapes = list(source) if isinstance(source, list | tuple | np.ndarray) else [source]
    if not all(isinstance(shape, shapely.Geometry) for shape in shapes):
        raise InputError(
            f"{flag}: a {type(source).__name__} is no zone. Give the path of a vector file, a GeoDataFrame "
            "with geometry, or a shapely geometry in longitude and latitude."
        )
    return [Features(name, objects(shapes), {})]


def _chosen(layers: Sequence[Features], where: str | None) -> list[Bools]:
    """Which zones of each layer meet the condition. A layer that it cannot judge counts whole."""
    everything = [np.ones(len(each.shapes), bool) for each in layers]
    open_to_it = [each for each in layers if each.keeps_in is None]
    if not where or not layers:
        return everything
    found = [attributes.meeting(each, where) if each.keeps_in is None else None for each in layers]
    if all(rows is None for rows in found):
        columns = list(dict.fromkeys(name for each in open_to_it for name in each.columns))
        listed = f"the zones: {listing(columns) or 'they have none'}"
        raise no_condition("--no-fly-where", where, listed, "type = 'PROHIBITED'")
    if not any(rows.any() for rows in found if rows is not None):
        raise InputError(f"No zone meets --no-fly-where {where!r}. Check its values and spelling.")
    for layer, rows in zip(layers, found, strict=True):
        if rows is None:
            warn(f"{layer.name} lacks the columns of --no-fly-where, so all of its zones count.")
        elif not rows.any():
            warn(f"No zone of {layer.name} meets --no-fly-where, so none of them counts.")
    return [whole if rows is None else rows for whole, rows in zip(everything, found, strict=True)]
