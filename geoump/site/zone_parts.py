"""Bring the zones of one layer into a frame, with their edges straight in their own CRS."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoump.arrays import Floats, Ints
from geoump.errors import InputError
from geoump.read.zones.curves import DEGREE_M
from geoump.read.zones.layer import TooManyVerticesError, ZoneLayer
from geoump.read.zones.shapes import parts_of, repaired
from geoump.site.frame import Frame

MAX_VERTICES = 200_000
STEP_M = 100.0
STRAIGHT_M = 0.005
_LATTICE = 33


class Parts(NamedTuple):
    """What lies near a window of one layer's zones."""

    shapes: Any
    rows: Ints
    slack_m: Floats
    """How far the true curve may lie from each shape's chords."""

    def changed(self, shapes: Any) -> "Parts":
        """With the single parts of these shapes, one for each of its own."""
        parts, at = parts_of(shapes)
        return Parts(parts, self.rows[at], self.slack_m[at])


def check_vertices(count: int) -> None:
    if count > MAX_VERTICES:
        raise TooManyVerticesError(
            f"The zones near the field have {count:,} vertices, over the limit of {MAX_VERTICES:,}. "
            'Merge or simplify them ("Dissolve" and "Simplify" in QGIS), or plan the field in parts.'
        )


def clipped(layer: ZoneLayer, frame: Frame, window: Any) -> Parts:
    pieces = [Parts(np.empty(0, object), np.empty(0, np.int64), np.empty(0))]
    for box in _boxes_in(layer, frame, window):
        (west, south, east, north), bounds = box.bounds, layer.bounds.T
        level = (bounds[1] <= north) & (bounds[3] >= south)
        if layer.crs.is_geographic and (frame.lat > 84 or frame.lat < -80 or abs(frame.lon) > 170):
            _refuse_jumps(layer, layer.shapes[level & shapely.is_geometry(layer.shapes)])
        rows = np.flatnonzero(level & (bounds[0] <= east) & (bounds[2] >= west))
        # Mending and cutting may take a time that grows with the square of the vertices.
        plain = layer.shapes[rows][shapely.is_geometry(layer.shapes[rows])]
        xy = shapely.get_coordinates(plain)
        inside = ((xy >= (west, south)) & (xy <= (east, north))).all(axis=1)
        check_vertices(int(inside.sum() - (shapely.get_dimensions(plain) == 2).sum()))
        near = Parts(*layer.drawn(rows))
        shapes, cut = near.shapes.copy(), ~shapely.contains(box, shapely.envelope(near.shapes))
        shapes[cut] = shapely.intersection(shapes[cut], box)
        pieces.append(near.changed(shapes))
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    first = np.sort(np.unique(shapely.to_wkb(columns[0]), return_index=True)[1])
    return Parts(*(column[first] for column in columns))


def _boxes_in(layer: ZoneLayer, frame: Frame, window: Any) -> list[Any]:
    """Rectangles of the layer's CRS that cover the window: two where a map is cut at the antimeridian."""
    west, south, east, north = window.bounds
    x, y = np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(south, north, _LATTICE))
    lon, lat = frame.to_lonlat(np.column_stack([x.ravel(), y.ravel()])).T
    step_m = max(east - west, north - south) / (_LATTICE - 1)
    there = np.column_stack(_transformer(layer, CRS(4326)).transform(lon, lat, direction="INVERSE"))
    known = np.isfinite(there).all(axis=1)
    if not known.any():
        return []
    if layer.crs.is_geographic:
        return _boxes_in_degrees(there[known], step_m, layer.per_degree)
    lattice = there.reshape(_LATTICE, _LATTICE, 2)
    with np.errstate(invalid="ignore"):
        pad = 2 * max(np.nanmedian(np.linalg.norm(np.diff(lattice, axis=axis), axis=2)) for axis in (0, 1))
    if not np.isfinite(pad):
        return []
    there = there[known][np.argsort(there[known, 0])]
    groups = np.split(there, 1 + np.flatnonzero(np.diff(there[:, 0]) > _LATTICE * pad))
    return [shapely.box(*(group.min(axis=0) - pad), *(group.max(axis=0) + pad)) for group in groups]


def _boxes_in_degrees(lonlat: Floats, step_m: float, per_degree: float) -> list[Any]:
    lon, lat = lonlat.T / per_degree
    pad = step_m / DEGREE_M
    south, north = lat.min() - pad, lat.max() + pad
    lon = lon - 360 * np.round((lon - lon[len(lon) // 2]) / 360)
    pad /= max(np.cos(np.radians(max(-south, north))), 1e-9)
    west, east = lon.min() - pad, lon.max() + pad
    spans = [(-540, 540)] if east - west > 180 else [(west + turn, east + turn) for turn in (-360, 0, 360)]
    return [shapely.box(*np.array([left, south, right, north]) * per_degree) for left, right in spans]


def _refuse_jumps(layer: ZoneLayer, shapes: Any) -> None:
    """An edge from 179° to -179° goes the long way round, and would leave out what it was drawn to hold."""
    lines = np.concatenate([shapely.get_rings(shapes), shapes[shapely.get_dimensions(shapes) == 1]])
    xy, line = shapely.get_coordinates(lines, return_index=True)
    span = np.abs(np.diff(xy[:, 0]))[np.diff(line) == 0] / layer.per_degree
    if ((span > 180) & (np.abs(span - 360) > 1e-9)).any():
        raise InputError(
            f"{layer.name} has an edge that jumps across the antimeridian, and so runs the long way round "
            "the Earth. Split the zone at 180°, let its longitudes run past 180, or use a projected CRS."
        )


def projected(layer: ZoneLayer, parts: Parts, frame: Frame) -> Parts:
    if not len(parts.shapes):
        return parts
    if layer.crs.is_geographic:
        narrowing = max(np.cos(np.radians(frame.lat)), 0.05)
        unit_m = np.array([narrowing, 1]) * DEGREE_M / layer.per_degree
    else:
        unit_m = np.full(2, layer.crs.axis_info[0].unit_conversion_factor)
    dense = shapely.transform(parts.shapes, lambda xy: xy * unit_m)
    long = shapely.length(dense) > STEP_M
    dense[long] = shapely.segmentize(dense[long], STEP_M)
    transformer = _transformer(layer, CRS(4326))

    def to_frame(xy: Floats) -> Floats:
        x, y = (xy / unit_m).T.tolist()
        placed = frame.to_xy(np.column_stack(transformer.transform(x, y)))
        if not np.isfinite(placed).all():
            raise InputError(
                f"{layer.name} cannot be placed near the field. Check its CRS, {layer.crs.name}."
            )
        return placed

    placed = shapely.transform(dense, to_frame)
    placed[long] = shapely.simplify(placed[long], STRAIGHT_M)
    shapes, at = repaired(placed)
    return Parts(shapes, parts.rows[at], parts.slack_m[at])


def _transformer(layer: ZoneLayer, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(layer.crs, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"{layer.name} is in {layer.crs.name}, which cannot be placed on the Earth. Assign the right CRS."
        ) from None
