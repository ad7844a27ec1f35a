"""From stops to the line that is flown. Each leg is checked against the true zones and the true ground."""

import threading
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.errors import GeoumpError
from geoump.geometry.paths import turns_between
from geoump.geometry.world import World, allowed_at
from geoump.model.day import Route
from geoump.model.geodesy import EARTH_RADIUS_M, ground_distance_m
from geoump.model.scenario import Scenario
from geoump.site.airspace import PAD_M, Limit
from geoump.site.frame import Frame

if TYPE_CHECKING:
    from geoump.site.terrain import Terrain
    from geoump.site.trees import Trees

_MOST_LEGS_KEPT = 100_000
_FALSE_EASTING_M = 500_000
_ONE_AT_A_TIME = threading.Lock()
"""GEOS's prepared geometries must not be shared between running threads."""


def geodesic_stray_m(frame: Frame, length_m: Any, farthest_m: float) -> Any:
    """How far a geodesic may stray from the frame's straight line, within this distance of the origin."""
    off_centre_m = abs(frame.origin[0] - _FALSE_EASTING_M) if abs(frame.lat) < 80 else 1.2e6
    return (off_centre_m + 2 * farthest_m) / EARTH_RADIUS_M**2 * length_m**2 / 8


class ZoneCheck:
    """The zones as they were given, to check legs against."""

    def __init__(self, limit: Limit, frame: Frame) -> None:
        self._keep_in = limit.zones.keep_in
        self._edge = None if self._keep_in is None else self._keep_in.boundary
        self._no_fly = shapely.STRtree(limit.zones.no_fly)
        # A depot may stand on the very edge of the buffer.
        self.least_m = max(min(limit.buffer_m, limit.depot_distance_m - 0.01), 0.001)
        self._frame = frame

    def admits(self, lines: Any, more_m: Any = 0.0) -> Any:
        admitted = np.ones(len(lines), bool)
        with _ONE_AT_A_TIME:
            admitted[self._no_fly.query(lines, "dwithin", distance=self.least_m + more_m)[0]] = False
            if self._keep_in is not None:
                shapely.prepare([self._keep_in, self._edge])
                admitted &= shapely.intersects(self._keep_in, lines)
                admitted &= ~shapely.dwithin(self._edge, lines, self.least_m + more_m)
        return admitted

    def straightened(self, path: Floats) -> Floats:
        """Halve the legs that are so long that the geodesic between their ends might enter the buffer."""
        while True:
            stray_m = geodesic_stray_m(
                self._frame, np.hypot(*np.diff(path, axis=0).T), np.hypot(*path.T).max()
            )
            long = np.flatnonzero(stray_m > PAD_M / 2)
            if not len(long) or not len(close := long[~self.admits(_legs_of(path)[long], stray_m[long])]):
                return path
            path = np.insert(path, close + 1, (path[close] + path[close + 1]) / 2, axis=0)


@dataclass(frozen=True)
class Router:
    scenario: Scenario
    frame: Frame
    world: World
    fence: ZoneCheck | None = None
    terrain: "Terrain | None" = None
    trees: "Trees | None" = None
    _between: dict[bytes, Floats] = field(default_factory=dict)
    """The vertices found between two stops. A sortie is routed many times, with few changes."""

    def route(self, stops_xy: Floats) -> Route:
        depot = [self.frame.lon, self.frame.lat]
        stops = np.vstack([depot, self.frame.to_lonlat(stops_xy), depot])
        if not (self.fence or self.terrain or self.trees):
            self._verify_distance(stops)
            return Route(stops, 1 + np.arange(len(stops_xy)))
        xy = np.vstack([[0.0, 0.0], stops_xy, [0.0, 0.0]])
        if self.terrain:
            stops = np.column_stack(
                [stops, (self.terrain.ground_z(stops) + self.scenario.aircraft.altitude_m).round(3)]
            )
        world = self.world.for_thread()
        if not (allowed_at(world, xy[1:-1]).all() and np.isfinite(stops).all()):
            raise _fault("A stop lies outside the allowed area")
        # Legs run between the stops as they are exported, so that those give the same legs again.
        exported = self.frame.to_xy(stops[1:-1])
        xy[1:-1] = np.where(allowed_at(world, exported)[:, None], exported, stops_xy)
        pieces = [stops[:1]]
        for at, (a, b) in enumerate(pairwise(xy)):
            if (between := self._between.get(key := a.tobytes() + b.tobytes())) is None:
                if (turns := turns_between(world, a, b)) is None:
                    raise _fault("No way round the zones was found")
                if len(self._between) > _MOST_LEGS_KEPT:
                    self._between.clear()
                between = self._between[key] = self._vertices(np.vstack([a, turns, b]), stops[at : at + 2])
            pieces += [between, stops[at + 1 : at + 2]]
        ends = np.cumsum([len(piece) for piece in pieces])
        return Route(np.vstack(pieces), ends[2:-1:2] - 1)

    def _vertices(self, path: Floats, ends: Floats) -> Floats:
        """What to export between the ends of the path."""
        if self.fence:
            path = self.fence.straightened(path)
        between = path[1:-1]
        if self.terrain:
            from geoump.site.height_profiles import with_heights

            between = with_heights(self.terrain, self.trees, self.scenario, self.world.uav, path)
        if len(between):
            between = np.column_stack([self.frame.to_lonlat(between), between[:, 2:].round(3)])
        self._verify(np.vstack([ends[0], between, ends[1]]))
        return between

    def _verify_distance(self, vertices: Floats) -> None:
        most_m, depot = self.scenario.rules.max_distance_m, np.array([self.frame.lon, self.frame.lat])
        if most_m and ground_distance_m(depot, vertices).max() > most_m:
            raise _fault("A leg would go beyond --max-distance")

    def _verify(self, vertices: Floats) -> None:
        self._verify_distance(vertices)
        path = self.frame.to_xy(vertices)
        if self.fence and not self.fence.admits(_legs_of(path)).all():
            raise _fault("A leg would come within the buffer of a zone")
        if self.fence and self.scenario.rules.safe_return and not self.fence.admits(returns_of(path)).all():
            raise _fault("A straight return would come within the buffer of a zone")
        if self.terrain:
            from geoump.site.height_profiles import TOLERANCE_M, heights_over_ground

            above_m = heights_over_ground(self.terrain, path, vertices[:, 2])
            low_m, high_m = (
                self.scenario.rules.clearance_m - TOLERANCE_M,
                self.scenario.rules.ceiling_m + TOLERANCE_M,
            )
            if not ((above_m >= low_m) & (above_m <= high_m)).all():
                raise _fault("A leg would break the clearance or the ceiling")


def _legs_of(path: Floats) -> Any:
    legs = shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))
    # GEOS cannot measure from a line of no length.
    return np.where((path[:-1] == path[1:]).all(axis=1), shapely.points(path[1:]), legs)


def returns_of(path: Floats) -> Any:
    """For each leg, all the straight ways from it to the depot."""
    corners = np.stack([path[:-1], path[1:], np.zeros_like(path[1:])], axis=1)
    return shapely.convex_hull(shapely.multipoints(corners))


def _fault(what: str) -> GeoumpError:
    return GeoumpError(f"{what}, so there is no plan. Please report this fault.")
