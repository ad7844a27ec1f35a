"""The allowed area: all that the UAV can get to from the depot, which is the origin of the frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.errors import GeoumpError
from geoump.read.zones.layer import TooManyVerticesError
from geoump.site.projected_zones import Zones
from geoump.site.tether import RIM_LOSS_M, in_sight

PAD_M = 0.05
"""Kept beyond the buffer, for rounding and for legs that are straight in other frames than this one."""
MANY_VERTICES = 20_000

_DEPOT = shapely.Point(0, 0)
_SIDES = 16
_FIRST_MARGIN_M, _LAST_MARGIN_M = 300.0, 76_800.0
_ROUNDING_M = 0.12


class Limit(NamedTuple):
    """Zones, and how far to keep from them in the frame's metres."""

    zones: Zones
    buffer_m: float
    is_padded: bool = False
    """Whether the shapes have room for rounding in them already."""

    @property
    def vertex_count(self) -> int:
        return int(shapely.get_num_coordinates([*self.zones.no_fly, self.zones.keep_in]).sum())

    @property
    def depot_distance_m(self) -> float:
        return float(np.min(self.zones.distance_m([_DEPOT])))


class Hull(NamedTuple):
    """A convex polygon round the depot and all the disks, as its reach in each of a few directions."""

    reach_m: Floats

    @classmethod
    def around(cls, xy: Floats, radius_m: Floats) -> "Hull":
        return cls(np.array([np.max(xy @ direction + radius_m, initial=1.0) for direction in _directions()]))

    def window(self, margin_m: float) -> Any:
        sides = np.stack([_directions(), np.roll(_directions(), -1, axis=0)], axis=1)
        reach_m = np.column_stack([self.reach_m, np.roll(self.reach_m, -1)]) + margin_m
        return shapely.multipoints(np.linalg.solve(sides, reach_m[:, :, None])[:, :, 0]).convex_hull


class Tether(NamedTuple):
    """What a depot asks of its sorties, beyond the zones."""

    disk: Any = None
    """The polygon within `--max-distance`, if that cuts anything off."""
    return_pad_m: float | None = None
    """Under `--safe-return`, what the straight way home keeps beyond the buffer."""


@dataclass(frozen=True)
class Area:
    window: Any
    """What was looked at. The UAV stays inside it."""
    limit: Limit
    """The user's zones."""
    allowed: Any
    stranded: Any
    """Free parts that a wider window may connect to the depot."""
    disk: Any
    vertex_count: int
    """Of all its limits."""

    @cached_property
    def enclosing(self) -> Any:
        """An area that holds every point which truly keeps the buffer and can be reached, or None."""
        if self.limit.vertex_count > MANY_VERTICES or not (self.limit.vertex_count or self.disk):
            return None
        free = self.window
        if self.disk:
            free = free.intersection(self.disk.buffer(2 * RIM_LOSS_M, join_style="mitre"))
        return shapely.multipolygons(np.concatenate(_by_depot(perhaps_free(free, self.limit), self.window)))


def perhaps_free(window: Any, limit: Limit) -> Any:
    """An area that holds every point of the window which truly keeps the buffer."""
    # GEOS may be out by a hundredth of the distance.
    return _within(window, limit.zones, 0.988 * limit.buffer_m - PAD_M, quad_segs=8)


def find_area(
    field: Hull, limits_in: Callable[[Any], Sequence[Limit]], farthest_m: float, tether: Tether
) -> Area:
    """The allowed area in a window round the field, widened for as long as the ways round zones need it.

    `limits_in` gives the limits within a window, the user's zones first.
    """
    inside = field.window(0)
    margin_m = _FIRST_MARGIN_M
    best = latest = _area_in(field.window(margin_m), limits_in, tether)
    # No way that stays in sight of the depot leads round the far end of a zone.
    while tether.return_pad_m is None and margin_m < min(farthest_m, _LAST_MARGIN_M):
        shortcuts = margin_m < max(inside.length / np.pi, 1000) and _may_have_shortcuts(latest, inside)
        if not (shortcuts or shapely.intersects(latest.stranded, inside).any()):
            break
        margin_m *= 4
        try:
            latest = _area_in(field.window(margin_m), limits_in, tether)
        except TooManyVerticesError:
            break
        if shortcuts or latest.allowed.intersects(shapely.point_on_surface(best.stranded)).any():
            best = latest
    return best


def _may_have_shortcuts(area: Area, inside: Any) -> bool:
    """Does an obstacle run from the field to the edge of the window, with its far end unseen?"""
    shore = area.allowed.exterior
    few = area.vertex_count < MANY_VERTICES / 4
    return bool(few and shore.intersects(inside) and shore.dwithin(area.window.exterior, 1e-6))


def _area_in(window: Any, limits_in: Callable[[Any], Sequence[Limit]], tether: Tether) -> Area:
    zones, *ground = limits_in(window)
    free = window.intersection(tether.disk) if tether.disk else window
    if tether.return_pad_m is None:
        free = _left_by(free, [zones, *ground])
    else:
        padded = zones._replace(buffer_m=zones.buffer_m + tether.return_pad_m)
        free = _left_by(in_sight(_left_by(free, [padded])), ground)
    allowed, stranded = _by_depot(free, window)
    if not len(allowed):
        raise GeoumpError(
            "The depot was lost among the zones, so there is no plan. Please report this fault."
        )
    return Area(
        window, zones, allowed[0], stranded, tether.disk, sum(each.vertex_count for each in (zones, *ground))
    )


def _left_by(area: Any, limits: Sequence[Limit]) -> Any:
    free = area
    for limit in limits:
        free = _keeping_to(free, limit)
    if limits and not free.contains(_DEPOT.buffer(PAD_M)):
        free = free.union(_polygons(_doorstep(limits).intersection(area)))
    return _polygons(free)


def _keeping_to(free: Any, limit: Limit) -> Any:
    """What the limit leaves of an area. Arcs are rounded outwards, and the result is checked."""
    zones, count = limit.zones, limit.vertex_count
    if zones.keep_in is None and not len(zones.no_fly):
        return free
    if limit.is_padded:
        return _polygons(free).difference(shapely.union_all(zones.no_fly))
    # Very detailed zones are rounded more coarsely.
    rounding_m = _ROUNDING_M * max(1, min(count / 2000, 8), limit.buffer_m / 100)
    wanted_m = limit.buffer_m + PAD_M
    # GEOS puts the vertices of an arc on it, up to one and a half steps apart.
    quad_segs = max(2, int(np.ceil(3 * np.pi / 8 / np.arccos(wanted_m / (wanted_m + rounding_m)))))
    distance_m, simpler = wanted_m / np.cos(3 * np.pi / 8 / quad_segs), zones
    if count > MANY_VERTICES:
        simpler, distance_m = _simplified(zones, rounding_m / 4), distance_m + rounding_m / 4
    edges = shapely.geometrycollections([*zones.no_fly, *_edge_of(zones.keep_in)])
    for growth in (1, 1.003, 1.012, 1.05, 1.2):
        left = _within(free, simpler, distance_m * growth, quad_segs)
        if not _come_within(left.boundary, edges, wanted_m - 0.005):
            return left
    raise GeoumpError('The zones cannot be buffered safely. Repair them ("Fix geometries" in QGIS).')


def _come_within(lines: Any, shapes: Any, distance_m: float) -> bool:
    parts = shapely.get_parts(shapes)
    outlines = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
    shapely.prepare(lines)
    return bool(shapely.dwithin(lines, outlines, distance_m).any())


def _within(area: Any, zones: Zones, distance_m: float, quad_segs: int) -> Any:
    if zones.keep_in is not None:
        area = area.intersection(zones.keep_in.buffer(-distance_m, quad_segs=quad_segs))
    if len(zones.no_fly):
        buffered = shapely.buffer(zones.no_fly, distance_m, quad_segs=quad_segs)
        area = _polygons(area).difference(shapely.union_all(buffered))
    return _polygons(area)


def _doorstep(limits: Sequence[Limit]) -> Any:
    """The ground round a depot that keeps the buffer, but not the little that rounding adds to it."""
    radius_m = 10 + max(limit.buffer_m for limit in limits) / 2
    step = _DEPOT.buffer(radius_m, quad_segs=2)
    for limit in limits:
        near = _DEPOT.buffer(1.1 * (radius_m + limit.buffer_m) + 1)
        keep_in = limit.zones.keep_in and limit.zones.keep_in.intersection(near)
        no_fly = limit.zones.no_fly[shapely.intersects(near, limit.zones.no_fly)]
        zones = Zones(shapely.intersection(no_fly, near), keep_in)
        distance_m = min(limit.buffer_m + PAD_M, limit.depot_distance_m - 0.003)
        step = _within(step, zones, distance_m, quad_segs=int(16 + 20 * np.sqrt(distance_m)))
    return step


def _by_depot(free: Any, window: Any) -> tuple[Any, Any]:
    """The part that holds the depot, and the others that reach the edge of the window as it does."""
    parts = shapely.get_parts(free)
    home = shapely.intersects(_DEPOT, parts)
    open_ended = shapely.dwithin(window.exterior, shapely.get_exterior_ring(parts), 1e-6)
    return parts[home], parts[~home & open_ended & open_ended[home].any()]


def _simplified(zones: Zones, tolerance_m: float) -> Zones:
    keep_in = zones.keep_in and zones.keep_in.simplify(tolerance_m)
    return Zones(shapely.simplify(zones.no_fly, tolerance_m), keep_in)


def _edge_of(area: Any) -> Any:
    return [] if area is None else shapely.get_parts(area)


def _polygons(shape: Any) -> Any:
    parts = shapely.get_parts(shape)
    return shapely.MultiPolygon(list(parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]))


def _directions() -> Floats:
    angle = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    return np.column_stack([np.cos(angle), np.sin(angle)])
