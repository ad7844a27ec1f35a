"""The M-Set of an area on level ground.

A best set of sensors is either a best one of the whole plane, or is linked on the edge of the area:
there, after entering one circle and before leaving one, or anywhere on a ring that no circle crosses.
"""

from collections.abc import Callable

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.geometry.candidates import Candidates, circles_to_keep, open_candidates, undominated_rows
from geoump.geometry.links import TOUCH_M, DiskIndex
from geoump.site.wall_grid import Outline

_EDGES_AT_ONCE = 20_000


def clipped_candidates(
    xy: Floats,
    radius_m: Floats,
    outline: Outline,
    inside: Callable[[Floats], Bools],
    nearest_spots: Floats | None = None,
) -> Candidates:
    """The undominated points of the area with this outline, and nearest spots for sensors they miss."""
    faces = open_candidates(xy, radius_m)
    faces = faces.take(np.flatnonzero(inside(faces.xy)))
    kept = circles_to_keep(xy, radius_m)
    points = _peaks_along(outline, DiskIndex(xy[kept], radius_m[kept]))
    index, points = DiskIndex(xy, radius_m), points[inside(points)]
    found = faces.plus(points, index.holding(points))
    if nearest_spots is not None:
        missed = nearest_spots[np.bincount(found.links.sensors, minlength=len(xy)) == 0]
        found = found.plus(missed, index.holding(missed))
    return found.take(undominated_rows(found.links, len(xy), trusted=len(faces.xy)))


def _peaks_along(outline: Outline, index: DiskIndex) -> Floats:
    """The points of the outline from which a step either way loses a sensor, and the start of each ring."""
    starts = outline.xy[np.diff(outline.ring, prepend=-1) != 0]
    batches = [slice(at, at + _EDGES_AT_ONCE) for at in range(0, len(outline.xy), _EDGES_AT_ONCE)]
    return np.vstack(
        [starts, *(_peaks(outline.xy[rows], outline.xy[outline.following[rows]], index) for rows in batches)]
    )


def _peaks(a: Floats, b: Floats, index: DiskIndex) -> Floats:
    length_m = np.hypot(*(b - a).T)
    near = index.touching((a + b) / 2, length_m / 2)
    edge, direction = near.rows, (b - a) / length_m[:, None]
    offset = index.xy[near.sensors] - a[edge]
    along_m = (offset * direction[edge]).sum(axis=1)
    aside_m = offset[:, 0] * direction[edge, 1] - offset[:, 1] * direction[edge, 0]
    with np.errstate(invalid="ignore"):
        half_m = np.sqrt((index.radius_m[near.sensors] + TOUCH_M / 2) ** 2 - aside_m**2)
    edge, at_m = np.r_[edge, edge], np.r_[along_m - half_m, along_m + half_m]
    crossings = np.flatnonzero((at_m >= 0) & (at_m <= length_m[edge]))
    crossings = crossings[np.lexsort((at_m[crossings], edge[crossings]))]
    edge, at_m, enters = edge[crossings], at_m[crossings], crossings < len(along_m)
    # The last entry on an edge is kept as well: what follows it is on another edge.
    last = np.diff(edge, append=-1) != 0
    peak = enters & (last | ~np.roll(enters, -1))
    middle_m = (at_m + np.where(last, length_m[edge], np.roll(at_m, -1))) / 2
    points: Floats = a[edge[peak]] + middle_m[peak, None] * direction[edge[peak]]
    return points
