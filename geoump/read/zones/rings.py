"""Points that close a ring are the corners of an outline, and no masts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geoump.arrays import Floats, Ints
from geoump.errors import warn
from geoump.quantities import counted, some
from geoump.read.sensors.column_roles import words
from geoump.read.tables.vector_layers import GPX_VERTICES
from geoump.read.zones.features import Features, lost
from geoump.read.zones.shapes import parts_of

CORNERS = re.compile(
    r"vertex|vertices|vertice|corners?|sommets?|ecken?|eckpunkte?|hoekpunt|polygons?|outlines?|rings?|perimeter"
)
"""A word in the name of a column or a list that makes its points those of an outline."""
SINGLE_PLACES = re.compile(
    r"(?i)mast|obstac|tower|turbin|wind|pole|pylon|crane|antenn|tree|site|station|hazard|marker"
)
_CORNER_NAME = re.compile(r"(?i)^(corner|vertex)\W*\w{1,2}$|^[NS][EW] corner$")
_ORDER = frozenset({"order", "seq", "sequence"})
_CLOSING_GAP = 0.005
"""As a share of the ring's width."""
_CLOSE_IT = "For an outline, list its corners in order, and the first again at the end"


def with_outlines(features: Features) -> Features:
    """Each ring of points becomes one polygon, with the attributes of its first corner."""
    rows, xy = _points(features)
    rings = _rings(xy, _runs(features.names[rows])) if len(rows) > 3 and np.isfinite(xy).all() else []
    if not rings:
        return features
    is_loose = np.ones(len(rows), bool)
    for first, end in rings:
        is_loose[first:end] = False
    starts = np.array([rows[first] for first, _ in rings])
    warn(
        f"{features.name}: points that close a ring were read as {counted(len(rings), 'outline')}: "
        f"{some((features.called(row) for row in starts), len(starts))}. If they are single places, "
        "delete the one that repeats the first."
    )
    others = np.setdiff1d(np.arange(len(features.shapes)), rows)
    shapes = [*features.shapes[others], *shapely.points(xy[is_loose])]
    shapes += [shapely.polygons(xy[first : end - 1]) for first, end in rings]
    return replace(features.take(np.r_[others, rows[is_loose], starts]), shapes=np.fromiter(shapes, object))


def check_open_rings(features: Features) -> None:
    """Points that are called corners are refused. Those that only look like an outline are pointed out."""
    rows, xy = _points(features)
    if len(rows) < 3 or features.title in GPX_VERTICES:
        return
    runs = _runs(labels := features.names[rows])
    signs = [features.lists_corners, *[each for each in labels[:1000] if _CORNER_NAME.search(each)][2:]]
    is_grouped = any(labels[first] for first, _ in runs)
    signs += [
        name
        for name, column in features.columns.items()
        if any(CORNERS.fullmatch(word) or (is_grouped and word in _ORDER) for word in words(name[:60]))
        and column.reindex(rows).notna().sum() > 2
    ]
    # Any three points make a triangle, so those need a name in common, or to be numbered as points.
    least = 3 if any(words(name[:9]) in (("point",), ("pt",)) for name in features.columns) else 4
    long = (run for run in runs if labels[run[0]] or run[1] - run[0] >= least)
    alike = [(first, end) for first, end in long if _is_outline(xy[first:end])]
    is_all = sum(end - first for first, end in alike) == len(rows)
    if is_all and not SINGLE_PLACES.search(" ".join(set(labels))):
        signs.append(labels[0])
    if sign := next(filter(None, signs), None):
        raise lost(
            features.name,
            f"has points that {sign[:60]!r} marks as the corners of a polygon, but they close no ring",
            f"{_CLOSE_IT}. For single places, give each a name of its own, and none that speaks of corners",
        )
    if alike:
        listed = some((features.called(rows[first], "point") for first, _ in alike), len(alike))
        warn(
            f"{features.name}: {listed} and the next ones go round an area, but count only as single places. "
            f"{_CLOSE_IT}."
        )


def _points(features: Features) -> tuple[Ints, Floats]:
    """The row and the position of each point of the features that are nothing but points."""
    rows = np.flatnonzero(features.dimensions == 0)
    parts, owners = parts_of(features.shapes[rows])
    return rows[owners], shapely.get_coordinates(parts)


def _runs(labels: Any) -> list[tuple[int, int]]:
    """The first and the end of each run of three or more points with one name, or with none."""
    edges = np.r_[0, np.flatnonzero(labels[1:] != labels[:-1]) + 1, len(labels)]
    return [(int(edges[at]), int(edges[at + 1])) for at in np.flatnonzero(np.diff(edges) > 2)]


def _rings(xy: Floats, runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The first and the end of each. A list that has some masts twice holds rings only by chance."""
    rings = [(first, end) for first, end in runs if end - first > 3 and _closes(xy[first:end])]
    _, place, counts = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True, return_counts=True)
    is_left = counts[place] > 1
    for first, end in rings:
        is_left[first:end] = False
    unnamed = list(_simple_rings(xy, place, np.flatnonzero(is_left)))
    for first, end in unnamed:
        is_left[first:end] = False
    return rings if is_left.any() else sorted(rings + unnamed)


def _closes(xy: Floats) -> bool:
    """The last corner may be typed with fewer digits, and a few may be out of order."""
    if np.abs(xy[-1] - xy[0]).max() > _CLOSING_GAP * np.ptp(xy, axis=0).max():
        return False
    return _has_area(xy) if len(xy) < 8 else _is_outline(xy[:-1])


def _simple_rings(xy: Floats, place: Ints, repeated: Ints) -> Iterator[tuple[int, int]]:
    """From each of these points to its next repeat, where the way between does not cross itself."""
    following: dict[int, int] = {}
    repeats = {}
    for at in repeated[::-1].tolist():
        repeats[at], following[place[at]] = following.get(place[at], at), at
    end = 0
    for first in repeated.tolist():
        if first >= end and repeats[first] - first > 2:
            end = repeats[first] + 1
            if _is_outline(xy[first:end]):
                yield first, end


def _has_area(xy: Floats) -> bool:
    return len(xy) > 2 and bool(np.isfinite(xy).all()) and shapely.linestrings(xy).convex_hull.area > 0


def _is_outline(xy: Floats) -> bool:
    return _has_area(xy) and bool(shapely.linearrings(xy).is_simple)
