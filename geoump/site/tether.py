"""What ties a sortie to its depot, the origin of the frame: a farthest distance, and a straight way home."""

from typing import Any

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.model.geodesy import GEOD
from geoump.site.frame import Frame
from geoump.site.wall_grid import Outline, counted_off, cross

RIM_LOSS_M = 0.05
"""The polygon of a disk falls short of its rim by no more than this."""

_SETBACK_M = 0.005
"""For rounding, and for walls that stand just outside their area."""
_ANGLE_DECIMALS = 9
_JOG_M = 2e-4


def ground_disk(frame: Frame, radius_m: float) -> Any:
    """A convex polygon that lies within this distance of the origin on the ellipsoid."""
    radius_m = max(radius_m - _SETBACK_M, radius_m / 2)
    sides = max(int(np.pi * np.sqrt(radius_m / (2 * (RIM_LOSS_M - _SETBACK_M)))) + 1, 16)
    centre = np.full(sides, frame.lon), np.full(sides, frame.lat)
    lon, lat, _ = GEOD.fwd(*centre, np.arange(sides) * 360 / sides, np.full(sides, radius_m))
    return shapely.Polygon(frame.to_xy(np.column_stack([lon, lat])))


def in_sight(area: Any) -> Any:
    """The part of an area from which the straight way to the origin stays inside it.

    Between the bearings of two vertices that follow each other, one edge is nearest all the way.
    """
    outline = Outline.of(area)
    facing = cross(outline.xy, outline.xy[outline.following]) > 0
    a, b = outline.xy[facing], outline.xy[outline.following[facing]]
    ends_rad = np.arctan2(*np.vstack([a, b]).T[::-1]).round(_ANGLE_DECIMALS)
    rays_rad, ray = np.unique(ends_rad, return_inverse=True)
    first, count = ray[: len(a)], len(rays_rad)
    edge, step = counted_off((ray[len(a) :] - first) % count)
    wedge, next_rad = (first[edge] + step) % count, np.r_[rays_rad[1:], rays_rad[0] + 2 * np.pi]

    away_m = _hit_m(a[edge], b[edge], ((rays_rad + next_rad) / 2)[wedge])
    least_m, nearest = np.full(count, np.inf), np.zeros(count, np.int64)
    np.minimum.at(least_m, wedge, away_m)
    nearest[wedge[away_m == least_m[wedge]]] = edge[away_m == least_m[wedge]]

    changes = np.flatnonzero(nearest != np.roll(nearest, 1))
    edges = np.column_stack([nearest[changes - 1], nearest[changes]]).ravel()
    angle_rad = rays_rad[changes].repeat(2)
    ring = _hit_m(a[edges], b[edges], angle_rad)[:, None] * _unit(angle_rad)
    return shapely.make_valid(shapely.Polygon(ring).simplify(_JOG_M), method="structure")


def _hit_m(a: Floats, b: Floats, angle_rad: Floats) -> Floats:
    """How far out each ray meets its edge. Rounding may carry a ray just past an edge seen end on."""
    with np.errstate(divide="ignore"):
        along_m = np.abs(cross(a, b) / cross(_unit(angle_rad), b - a))
    hit_m: Floats = np.minimum(along_m, np.maximum(np.hypot(*a.T), np.hypot(*b.T)))
    return hit_m


def _unit(angle_rad: Floats) -> Floats:
    return np.column_stack([np.cos(angle_rad), np.sin(angle_rad)])
