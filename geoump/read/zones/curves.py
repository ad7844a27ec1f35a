"""Circles and arcs. They are drawn as chords, with a slack: how far the true curve may lie from those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from geoump.arrays import Floats
from geoump.read.zones.shapes import BadShapeError, on_earth, polygon, repaired

GEOD = Geod(ellps="WGS84")
DEGREE_M = 111_320.0
NAUTICAL_MILE_M = 1852.0
GDAL_STEP_DEG = 1.0
"""The angle of the chords that GDAL is asked to make of a file's arcs."""

_SAG_M = 0.1
_MOST_CHORDS = 2048
_MOST_ARCS = 1000
_MOST_GEODESIC_STEPS = 20_000
_LARGEST_RADIUS_M = 5_000_000
_SHORTEST_DEGREE_M = 110_500.0
_GEODESIC_STEP_M = 500.0
_SAFETY = 1.1


class Arc(NamedTuple):
    lon: float
    lat: float
    radii_m: tuple[float, float]
    """The least and the greatest that it may have: an arc's two ends can disagree."""
    from_deg: float = 0.0
    sweep_deg: float = 360.0
    """Clockwise if positive."""

    def points(self, radius_m: float, count: int) -> Floats:
        bearing_deg = self.from_deg + np.linspace(0, self.sweep_deg, count)
        lon, lat, _ = GEOD.fwd(
            np.full(count, self.lon), np.full(count, self.lat), bearing_deg, np.full(count, radius_m)
        )
        return np.column_stack([self.lon + (lon - self.lon + 180) % 360 - 180, lat])

    def chords(self, radius_m: float) -> tuple[Floats, float]:
        """Vertices on the arc, and its slack from edges that are straight in degrees."""
        if abs(self.lat) + radius_m / _SHORTEST_DEGREE_M >= 90:
            raise BadShapeError("has a circle or an arc round a pole. Draw it in a polar CRS")
        in_circle = min(max(math.pi * math.sqrt(radius_m / (2 * _SAG_M)), 16), _MOST_CHORDS)
        points = self.points(radius_m, 2 * max(math.ceil(in_circle * abs(self.sweep_deg) / 360), 1) + 1)
        vertices, middles = points[::2], points[1::2]
        sag_m = GEOD.inv(*middles.T.tolist(), *((vertices[:-1] + vertices[1:]) / 2).T.tolist())[2]
        return vertices, _SAFETY * max(sag_m)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The bounds of its whole circle, and a little more."""
        high = self.radii_m[1] / _SHORTEST_DEGREE_M
        wide = min(high / math.cos(math.radians(min(abs(self.lat) + high, 90))), 180)
        return self.lon - wide, self.lat - high, self.lon + wide, self.lat + high


def arc(
    centre: Sequence[float], radii_m: Sequence[float], from_deg: float = 0, sweep_deg: float = 360
) -> Arc:
    """`centre` is a longitude and a latitude."""
    lon, lat = centre
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise BadShapeError("has a centre that is out of range")
    if not all(0 < radius_m <= _LARGEST_RADIUS_M for radius_m in radii_m):
        raise BadShapeError(f"has a radius that is not between 0 and {_LARGEST_RADIUS_M // 1000:,} km")
    if not math.isfinite(from_deg + sweep_deg):
        raise BadShapeError("has a bearing that is not a number")
    return Arc(float(lon), float(lat), (min(radii_m), max(radii_m)), from_deg % 360, sweep_deg)


@dataclass(frozen=True)
class Outline:
    """A ring of points and arcs on the ellipsoid. It is drawn only if it comes near the field.

    A file leaves open whether an edge is straight in degrees or a geodesic, and which radius an arc has.
    So there are two readings: a no-fly zone is all that either covers, a keep-in area what both do.
    """

    pieces: Sequence[Arc | Floats]
    _drawn: dict[bool, tuple[Any, float]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def bounds(self) -> tuple[float, ...]:
        if len(self.pieces) == 1 and isinstance(self.pieces[0], Arc):
            return self.pieces[0].bounds
        corners = [np.reshape(each.bounds, (2, 2)) if isinstance(each, Arc) else each for each in self.pieces]
        lon, lat = np.concatenate(corners).T.tolist()
        west, east = min(lon), max(lon)
        if east - west > 180:
            return -540, -90, 540, 90
        bulge = math.radians(east - west) * (east - west) / 8
        return west, min(lat) - bulge, east, max(lat) + bulge

    def drawn(self, keeps_in: bool) -> tuple[Any, float]:
        """The shape in degrees, and its slack."""
        if keeps_in not in self._drawn:
            (ring, slack_m), (other, other_slack_m) = self._ring(0), self._ring(1)
            shape, other = polygon(ring), _along_geodesics(other)
            if not np.array_equal(ring, other):
                both = [shapely.union_all(repaired(each)[0]) for each in (shape, polygon(other))]
                shape = shapely.intersection(*both) if keeps_in else shapely.union(*both)
            self._drawn[keeps_in] = shape, max(slack_m, other_slack_m)
        return self._drawn[keeps_in]

    def _ring(self, reading: int) -> tuple[Floats, float]:
        if sum(isinstance(each, Arc) for each in self.pieces) > _MOST_ARCS:
            raise BadShapeError(f"has over {_MOST_ARCS:,} arcs")
        runs = [
            each.chords(each.radii_m[reading]) if isinstance(each, Arc) else (each, 0) for each in self.pieces
        ]
        ring = np.concatenate([run for run, _ in runs])
        # The end of a full circle is its start, but for rounding.
        ring = ring[np.abs(ring - np.roll(ring, -1, axis=0)).max(axis=1) > 1e-11] if len(ring) > 1 else ring
        ring = ring if len(ring) else runs[0][0][:1]
        ring = on_earth(np.column_stack([(ring[:, 0] + 180) % 360 - 180, ring[:, 1]]))
        if abs(ring[-1, 0] - ring[0, 0]) > 180:
            raise BadShapeError("goes round a pole. Draw it in a polar CRS")
        return ring, max(slack_m for _, slack_m in runs)


def circle(centre: Sequence[float], *radii_m: float) -> Outline:
    return Outline([arc(centre, radii_m)])


def drawn_within(shape: Any) -> Any:
    """An `Outline` as the polygon that surely lies in it. Any other shape stays as it is."""
    return shape.drawn(keeps_in=True)[0] if isinstance(shape, Outline) else shape


def corridor(lonlat: Sequence[Sequence[float]], half_width_m: float) -> list[Outline]:
    """All within this distance of a line, edge by edge."""
    outlines = []
    for a, b in pairwise(lonlat):
        onward_deg, back_deg, length_m = GEOD.inv(a[0], a[1], b[0], b[1])
        ends = [arc(end, [half_width_m], deg + 90, 180) for end, deg in ((a, onward_deg), (b, back_deg))]
        outlines.append(Outline(ends) if length_m else circle(a, half_width_m))
    return outlines


def _along_geodesics(ring: Floats) -> Floats:
    following = np.roll(ring, -1, axis=0)
    length_m = np.array(GEOD.inv(*ring.T.tolist(), *following.T.tolist())[2])
    steps = length_m // max(_GEODESIC_STEP_M, length_m.sum() / _MOST_GEODESIC_STEPS)
    runs = np.split(ring, 1 + (long := np.flatnonzero(steps)))
    for run, at in enumerate(long):
        (lon, lat), (to_lon, to_lat) = ring[at], following[at]
        between = GEOD.npts(lon, lat, to_lon, to_lat, int(steps[at]))
        runs[run] = np.vstack([runs[run], between])
    dense = np.concatenate(runs)
    return np.column_stack([np.unwrap(dense[:, 0], period=360), dense[:, 1]])


def chord_slack(shape: Any) -> float:
    """The slack, in its own units, of a shape whose arcs GDAL has made into chords.

    GDAL does not tell where they were. They show as runs of like edges with a like, small turn between them.
    """
    edges = np.diff(shapely.get_coordinates(shape) @ [1, 1j])
    length, turn = np.abs(edges), np.angle(edges[1:] * edges[:-1].conj())
    # MapInfo's arcs always come in steps of 2°.
    slight = (np.abs(turn) < np.radians(3 * GDAL_STEP_DEG)) & np.isclose(
        length[1:], length[:-1], rtol=0.05, atol=0
    )
    even = slight[1:] & slight[:-1] & np.isclose(turn[1:], turn[:-1], rtol=0.15, atol=0)
    return _SAFETY * float(np.max(length[1:-1] * np.abs(turn[1:]) / 8, where=even, initial=0))
