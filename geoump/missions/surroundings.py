"""The zones around one sortie, in metres."""

import math
from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoDataFrame
from shapely import Geometry

from geoump.account.returns import zones_in
from geoump.arrays import Floats
from geoump.model.geodesy import ground_distance_m
from geoump.options.settings import Settings
from geoump.read.zones.shapes import single_parts
from geoump.site.frame import Frame
from geoump.site.routing import returns_of

NEAR_M = 1000.0
"""Zones within this distance of the flight go into its files."""

LEEWAY_M = 10
"""A limit on distance or height lies this far beyond the flight, so that no error of position trips it."""

_ROUNDING_M = 0.02


class PlanZones:
    """A plan's zones in the frame of one depot."""

    def __init__(self, zones: GeoDataFrame, lon: float, lat: float) -> None:
        self.frame = Frame(lat, lon)
        self.zones = zones_in(self.frame, zones)
        self.no_fly, self.keep_in = shapely.STRtree(self.zones.no_fly), self.zones.keep_in


class Surroundings:
    def __init__(self, zones: PlanZones, vertices: Floats, settings: Settings) -> None:
        self._zones, self._vertices, self._settings = zones, vertices, settings
        self.frame = zones.frame
        self.buffer_m = settings.buffer_m
        self.track = self._line(vertices)
        self.farthest_m = self._away_m(vertices)

    @property
    def distance_limit_m(self) -> int:
        """How far from the depot the autopilot should let the UAV go."""
        return max(math.floor(self._settings.max_distance_m or 0), math.ceil(self.farthest_m) + LEEWAY_M)

    @property
    def tether_m(self) -> int | None:
        """That limit, if the plan has a --max-distance."""
        return self.distance_limit_m if self._settings.max_distance_m else None

    def window(self, reach_m: float) -> Geometry:
        """The rectangle that reaches this far beyond the flight."""
        west, south, east, north = self.track.bounds
        return shapely.box(west - reach_m, south - reach_m, east + reach_m, north + reach_m)

    def no_fly(self, reach_m: float) -> list[Geometry]:
        """The no-fly zones near the flight or near a straight way home from it, cut to the window."""
        tree = self._zones.no_fly
        near = np.sort(tree.query(self.track.convex_hull, "dwithin", distance=reach_m))
        return list(single_parts(shapely.intersection(tree.geometries[near], self.window(reach_m))))

    def keep_in(self, reach_m: float) -> Geometry | None:
        """The keep-in area, cut to the window."""
        return None if self._zones.keep_in is None else self._zones.keep_in & self.window(reach_m)

    def keep_in_edge(self, reach_m: float) -> Geometry:
        area = self._zones.keep_in
        return shapely.LineString() if area is None else area.boundary & self.window(reach_m)

    @cached_property
    def clearance_m(self) -> float:
        """How near the planned flight comes to a zone."""
        return self._distance_m(self.track)

    def is_clear(self, places: Floats) -> bool:
        """Whether a line that stays beside the planned one keeps to the limits as well as that does."""
        line = self._line(places)
        if self._away_m(places) > (self._settings.max_distance_m or np.inf) + _ROUNDING_M:
            return False
        if self._settings.safe_return and self._returns_m(places) < self._least_returns_m - _ROUNDING_M:
            return False
        if self._distance_m(line) < min(self.buffer_m, self.clearance_m) - _ROUNDING_M:
            return False
        # With no buffer, a line that enters a zone is no nearer than one that touches it.
        return self.clearance_m > _ROUNDING_M or not line.intersects(self._forbidden)

    def _away_m(self, places: Floats) -> float:
        return float(ground_distance_m(self._vertices[0], places).max())

    @cached_property
    def _least_returns_m(self) -> float:
        return min(self.buffer_m, self._returns_m(self._vertices))

    def _returns_m(self, places: Floats) -> float:
        """How near the straight returns from a line come to a zone."""
        return self._distance_m(shapely.GeometryCollection(list(returns_of(self.frame.to_xy(places)))))

    def _distance_m(self, line: Geometry) -> float:
        return float(shapely.distance(line, self._obstacles).min(initial=np.inf))

    @cached_property
    def _obstacles(self) -> list[Geometry]:
        reach_m = self.buffer_m + 10
        return [*self.no_fly(reach_m), *single_parts(self.keep_in_edge(reach_m))]

    @cached_property
    def _forbidden(self) -> Geometry:
        inside = self.keep_in(10)
        outside = [] if inside is None else [self.window(10) - inside]
        return shapely.union_all([*self.no_fly(10), *outside]) - self.track.buffer(_ROUNDING_M)

    def _line(self, places: Floats) -> Geometry:
        xy = self.frame.to_xy(places)
        return shapely.LineString(xy) if np.ptp(xy, axis=0).any() else shapely.Point(xy[0])
