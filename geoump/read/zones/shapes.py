"""Points, lines and polygons from the numbers in a file, and the mending of those that are not valid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from geoump.arrays import Floats, Ints


class BadShapeError(ValueError):
    """What is wrong with a shape, in words that follow its name: "has no radius"."""


def positions(rows: Any) -> Floats:
    """The first two numbers of each row."""
    try:
        try:
            xy = np.array(rows, float)
        except ValueError:  # only some rows have a height
            xy = np.array([row[:2] if isinstance(row, list) else () for row in rows], float)
    except (ValueError, TypeError, OverflowError):
        xy = np.empty(0)
    if xy.ndim != 2 or xy.shape[1] < 2 or not np.isfinite(xy[:, :2]).all():
        raise BadShapeError("has coordinates that are not pairs of numbers")
    return xy[:, :2]


def on_earth(lonlat: Floats) -> Floats:
    """Longitudes that run on past 180°, so that each step goes the short way."""
    if not (np.abs(lonlat) <= [360, 90]).all():
        raise BadShapeError("has a latitude or a longitude out of range")
    if lonlat[:, 0].max() - lonlat[:, 0].min() <= 180:
        return lonlat
    return np.column_stack([np.unwrap(lonlat[:, 0], period=360), lonlat[:, 1]])


def line(xy: Floats) -> Any:
    return shapely.linestrings(xy) if len(xy) > 1 else shapely.points(xy[0])


def polygon(shell: Floats, holes: Sequence[Floats] = ()) -> Any:
    """Rings need not be closed. With too few corners for an area, it is still an obstacle."""
    if len(shell) < 3:
        return line(shell)
    return shapely.polygons(shell, [shapely.linearrings(hole) for hole in holes if len(hole) >= 3] or None)


def collection(shapes: Sequence[Any]) -> Any:
    return shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(list(shapes))


def single_parts(shapes: Any) -> Any:
    """The points, lines and polygons in these geometries, however deeply they are collected."""
    return parts_of(shapes)[0]


def parts_of(shapes: Any) -> tuple[Any, Ints]:
    """The single parts, and the index of the shape that each comes from."""
    parts = np.array(shapes, object, ndmin=1)
    owners = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, at = shapely.get_parts(parts, return_index=True)
        owners = owners[at]
    drawn = shapely.get_num_coordinates(parts) > 0
    return parts[drawn], owners[drawn]


def repaired(shapes: Any) -> tuple[Any, Ints]:
    """Valid single parts, and the index of the shape that each comes from."""
    parts, owners = parts_of(shapes)
    for broken in np.flatnonzero(~shapely.is_valid(parts)):
        parts[broken] = _mended(parts[broken])
    parts, at = parts_of(parts)
    return parts, owners[at]


def _mended(shape: Any) -> Any:
    """Where a polygon crosses itself, every part that it goes round counts."""
    mended = shapely.make_valid(shape, method="structure")
    if shapely.get_dimensions(shape) < 2:
        return mended
    # The mending drops a spike with no width, and that is an obstacle too.
    shell = shapely.make_valid(shapely.linestrings(shapely.get_coordinates(shape.exterior)))
    hair = 1e-12 * np.abs(shape.bounds).max()
    return collection([mended, shell.difference(mended.buffer(hair, join_style="bevel"))])
