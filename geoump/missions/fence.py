"""The zones near a sortie as a MAVLink geofence.

A fence has polygons without holes, and circles. Autopilots differ on what two inclusions mean, so there is at
most one. Where there is more than an autopilot holds, outlines are coarsened, always away from the zone and
never into a corridor along the flight.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Polygon

from geoump.arrays import Floats
from geoump.errors import warn
from geoump.missions.surroundings import LEEWAY_M, NEAR_M, Surroundings
from geoump.model.geodesy import unwrapped
from geoump.quantities import counted
from geoump.read.zones.shapes import single_parts

MOST_POINTS = 63
"""PX4 has 64 places, and some versions keep one for the count."""
MOST_BYTES = 560 - 1
"""ArduCopter's storage, less the mark that ends a fence."""

_REACHES_M = (NEAR_M, 300.0, 200.0, 100.0, 50.0)
_TOLERANCES_M = (0, 64, 32, 16, 8, 4, 2, 1, 0.5)
"""The exact outlines, and then ever finer ones, since coarse ones are quick to make."""
_LEAST_GAP_M = 1.0
_BAND_DEGREES = 0.002
_DEPOT = shapely.Point(0, 0)


class Circle(NamedTuple):
    lon: float
    lat: float
    radius_m: float
    is_inclusion: bool = False


class Fence(NamedTuple):
    """Rings are clockwise rows of longitude and latitude, whose last point is not the first again."""

    inclusions: Sequence[Floats]
    exclusions: Sequence[Floats]
    circles: Sequence[Circle]
    """The nearer to the flight, the earlier."""

    @property
    def points(self) -> int:
        return sum(map(len, (*self.inclusions, *self.exclusions, self.circles)))

    @property
    def load(self) -> float:
        """The share that it takes of the autopilot with the least room for it."""
        polygons = sum(2 + 8 * len(ring) for ring in (*self.inclusions, *self.exclusions))
        return max(self.points / MOST_POINTS, (4 + polygons + 13 * len(self.circles)) / MOST_BYTES)


def fence_of(around: Surroundings, sortie: int) -> Fence:
    for reach_m in _REACHES_M:
        fence = _finest_that_fits(_drafts(around, reach_m + around.buffer_m))
        if fence.load <= 1:
            break
    fewer = (fence._replace(circles=fence.circles[:count]) for count in range(MOST_POINTS, 0, -1))
    written = next((each for each in (fence, *fewer) if each.load <= 1), fence)
    if written.load > 1:
        warn(
            f"The geofence of sortie {sortie} needs {fence.points:,} points for the zones within "
            f"{reach_m:g} m, which is more than an autopilot may hold. If the upload fails, merge or "
            "simplify the zones and plan again. The mission itself avoids them all."
        )
    elif reach_m < NEAR_M:
        left_out = len(fence.circles) - len(written.circles)
        but = f", but for the farthest {counted(left_out, 'mast')}" if left_out else ""
        warn(
            f"The geofence of sortie {sortie} has only the zones within {reach_m:g} m of the flight{but}, "
            "since an autopilot may hold no more. The mission itself avoids them all."
        )
    return written


def _finest_that_fits(fences: Iterator[Fence]) -> Fence:
    """The finest fence that fits, or else the smallest."""
    best = next(fences)
    if best.load <= 1:
        return best
    for fence in fences:
        if fence.load <= max(1, best.load):
            best = fence
        elif best.load <= 1 or fence.load > 2:
            break  # Finer ones are slower to make, and will not fit either.
    return best


def _drafts(around: Surroundings, reach_m: float) -> Iterator[Fence]:
    # The corridor lies within the buffer, so it cuts into a zone only if there is next to no buffer.
    half_width_m = max(0.75 * around.buffer_m, _LEAST_GAP_M)
    corridor = around.track.buffer(half_width_m, quad_segs=4).simplify(half_width_m / 4)
    radius_m = max(around.buffer_m, _LEAST_GAP_M) / 2
    masts, areas = [], []
    for zone in around.no_fly(reach_m):
        if around.tether_m and zone.distance(_DEPOT) > around.tether_m:
            continue
        if zone.geom_type == "Point" and radius_m >= _LEAST_GAP_M:
            masts.append(zone)
        else:
            areas.append(zone if zone.area else zone.buffer(radius_m, cap_style="square", join_style="bevel"))
    inside, outside = _without_holes(around.keep_in(reach_m), areas, corridor, around.track)
    centres = around.frame.to_lonlat(shapely.get_coordinates(sorted(masts, key=around.track.distance)))
    circles = [Circle(lon, lat, radius_m) for lon, lat in _wrapped(centres).tolist()]
    if around.tether_m and inside is None:
        ((lon, lat),) = _wrapped(around.frame.to_lonlat(np.zeros(2))).tolist()
        circles.insert(0, Circle(lon, lat, around.tether_m, is_inclusion=True))
    elif around.tether_m:
        inside = _part_under(inside & _disk(around.tether_m), around.track)
    for tolerance_m in _TOLERANCES_M:
        exclusions = _grown(outside, tolerance_m, corridor)
        if tolerance_m and shapely.intersects(around.track, exclusions).any():
            continue  # The zones have closed around the flight.
        inclusions = [] if inside is None else [_shrunk(inside, tolerance_m, corridor, around.track)]
        yield Fence(*_in_degrees(around, inclusions, exclusions), circles)


def _disk(radius_m: float) -> Polygon:
    """Round the depot, with as few corners as leave the flight half of its leeway."""
    half_side_rad = math.acos(1 - LEEWAY_M / 2 / radius_m)
    return _DEPOT.buffer(radius_m, quad_segs=math.ceil(math.pi / 4 / half_side_rad))


def _without_holes(
    keep_in: Geometry | None, no_fly: Sequence[Geometry], corridor: Geometry, track: Geometry
) -> tuple[Polygon | None, Geometry]:
    """The one polygon to stay inside, if any, and what to stay out of within it."""
    inside = None
    if keep_in is not None:
        inside = _part_under(keep_in | corridor, track)
        no_fly = [*no_fly, *map(Polygon, inside.interiors)]
        inside = Polygon(inside.exterior)
    outside = []
    for zone in _polygons(shapely.union_all(no_fly) - corridor):
        if clearing := next((hole for hole in map(Polygon, zone.interiors) if hole.intersects(track)), None):
            inside = clearing if inside is None else _part_under(inside & clearing, track)
        else:
            outside.append(Polygon(zone.exterior))
    return inside, shapely.union_all([zone for zone in outside if inside is None or zone.intersects(inside)])


def _grown(zones: Geometry, tolerance_m: float, corridor: Geometry) -> list[Polygon]:
    coarse = _coarse(zones, tolerance_m) - corridor if tolerance_m else zones
    filled = [Polygon(part.exterior) for part in _polygons(coarse) if part.intersects(zones)]
    return _polygons(shapely.union_all(filled))


def _shrunk(area: Polygon, tolerance_m: float, corridor: Geometry, track: Geometry) -> Polygon:
    return Polygon(_part_under(_coarse(area, -tolerance_m) | corridor, track).exterior)


def _coarse(shape: Geometry, outward_m: float) -> Geometry:
    """An outline of fewer points that lies outside the shape's, or inside it for a negative distance."""
    if not outward_m:
        return shape
    # A first, light pass keeps the buffer quick on dense outlines.
    moved = shape.simplify(abs(outward_m) / 10).buffer(outward_m, join_style="mitre", mitre_limit=2)
    return shapely.make_valid(moved.simplify(0.85 * abs(outward_m)))


def _in_degrees(
    around: Surroundings, inclusions: Sequence[Polygon], exclusions: Sequence[Polygon]
) -> tuple[list[Floats], list[Floats]]:
    """The rings of each kind. An autopilot may misread one that crosses the antimeridian, so none does."""
    # Points that only kept a long edge in shape would use up the fence's places.
    inside, outside = (
        [shapely.transform(each.simplify(0.05), around.frame.to_lonlat) for each in polygons]
        for polygons in (inclusions, exclusions)
    )
    if inside and len(_sides(inside[0])) > 1:
        # Two inclusions would leave nowhere to fly. A band to stay out of, all round, does the same job.
        area = inside.pop()
        outside.append(area.envelope.buffer(_BAND_DEGREES, join_style="mitre") - area)
    return [_ring(side) for area in inside for side in _sides(area)], [
        _ring(side) for area in outside for side in _sides(area)
    ]


def _sides(area: Geometry) -> list[Polygon]:
    """The parts of an area on each side of the antimeridian."""
    worlds = [shapely.box(west, -90, west + 360, 90) for west in (-540, -180, 180)]
    return _polygons(shapely.intersection(shapely.make_valid(area), worlds))


def _ring(polygon: Polygon) -> Floats:
    ring = shapely.get_coordinates(shapely.orient_polygons(polygon, exterior_cw=True).exterior)[:-1]
    return np.asarray(ring - (360 * round(polygon.centroid.x / 360), 0))


def _wrapped(lonlat: Floats) -> Floats:
    return np.column_stack([unwrapped(lonlat[:, 0], 0), lonlat[:, 1]])


def _part_under(area: Geometry, track: Geometry) -> Polygon:
    return min(_polygons(area), key=track.distance)


def _polygons(shapes: Geometry) -> list[Polygon]:
    return [part for part in single_parts(shapes) if part.area]
