"""How far each sensor is along a flight, and the rates that this gives it in a world."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoump.account.airtime import Samples, samples_of, spacing_m
from geoump.arrays import Floats, Ints
from geoump.geometry.horizons import truly_linked
from geoump.geometry.world import World
from geoump.limits import FARTHEST_M
from geoump.model.day import Flight
from geoump.model.geodesy import EARTH_RADIUS_M, geocentric, ground_distance_m
from geoump.model.radio import Radio, slant_m
from geoump.model.scenario import Scenario
from geoump.schedule.airtime import MS
from geoump.site.corners import make_airspace
from geoump.site.frame import Frame

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem
    from geoump.site.terrain import Terrain

_FINER = 4
"""The account searches between its samples. Here a straight line joins them, so they lie closer."""
_FINEST_M = 2.0
_ROUNDING_M = 1e-5
_SLACK = 1.5


class Spans(NamedTuple):
    """The rate of each sensor from each time on, by sensor and time. Every sensor's last rate is 0."""

    sensor: Ints
    from_s: Floats
    rate: Floats


@dataclass(frozen=True, eq=False)
class Slants:
    """Each sensor's slant distance at the knots of one flight, by sensor and time.

    A pass is a run of knots between which the distance changes steadily. An infinite one ends it.
    """

    sensor: Ints
    time_s: Floats
    slant_m: Floats
    knot_s: Floats
    """The times of all knots. A point has two: when the UAV has reached it, and when it leaves."""
    listens_on: list[bool]
    """Whether sensors can send between each knot and the next."""

    def spans(self, radio: Radio, range_m: Floats) -> Spans:
        """`range_m` is the true range of every sensor, and 0 for one that is silent."""
        ranges = range_m[self.sensor]
        step = np.zeros(len(ranges), np.int16)
        for reach in radio.reach:
            step += self.slant_m > reach * ranges
        at = np.flatnonzero(np.diff(step, prepend=len(radio.reach)))
        ring_m = ranges[at] * radio.reach[np.minimum(step[at], step[at - 1])]
        before_m, after_m = self.slant_m[at - 1], self.slant_m[at]
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(np.isinf(before_m), 1, (ring_m - before_m) / (after_m - before_m))
        from_s = share * self.time_s[at] + (1 - share) * self.time_s[at - 1]
        return Spans(self.sensor[at], from_s, np.r_[radio.rate, 0][step[at]])

    def at(self, sensor: int, time_s: float) -> float:
        first, after = self._rows.get(sensor, (0, 0))
        times, slants = self._views
        row = bisect_right(times, time_s, first, after)
        if row > first and slants[row - 1] == np.inf and times[row - 1] == time_s:
            row -= 1
        if not first < row < after:
            return np.inf
        if slants[row] == np.inf or slants[row - 1] == np.inf:
            return float(slants[row - 1] if times[row - 1] == time_s else np.inf)
        share = (time_s - times[row - 1]) / (times[row] - times[row - 1])
        return float(slants[row - 1] + share * (slants[row] - slants[row - 1]))

    @cached_property
    def _rows(self) -> dict[int, tuple[int, int]]:
        sensors, first, count = np.unique(self.sensor, return_index=True, return_counts=True)
        return dict(
            zip(sensors.tolist(), zip(first.tolist(), (first + count).tolist(), strict=True), strict=True)
        )

    @cached_property
    def _views(self) -> tuple["memoryview[float]", "memoryview[float]"]:
        """These give Python's own floats, several times as fast as an array does."""
        return self.time_s.data.cast("B").cast("d"), self.slant_m.data.cast("B").cast("d")


def slants_of(
    flights: Sequence[Flight],
    scenario: Scenario,
    dem: "Dem | None",
    lonlat: Floats,
    reach_m: Floats,
    range_m: Floats,
) -> list[Slants]:
    """Each sensor is followed out to its `reach_m`."""
    ground_m, xyz = scenario.heard_within_m(reach_m), geocentric(lonlat)
    heard = np.flatnonzero(ground_m >= 0)
    tree, found = KDTree(xyz[heard]), {}
    for depot in dict.fromkeys(flight.depot for flight in flights):
        terrain = None
        if dem:
            from geoump.site.terrain import Terrain

            terrain = Terrain(dem, Frame(*depot))
        apart_m = spacing_m(scenario, range_m, terrain)
        apart_m = min(max(apart_m / _FINER, _FINEST_M), apart_m)
        own = {
            at: samples_of(each, scenario, apart_m) for at, each in enumerate(flights) if each.depot == depot
        }
        pairs = {at: _pairs(samples.points, tree, heard, ground_m) for at, samples in own.items()}
        near = np.unique(np.concatenate([sensor for _, sensor, _ in pairs.values()]))
        ground = terrain and _Ground(terrain, scenario, lonlat, reach_m, near)
        for at, (point, sensor, across_m) in pairs.items():
            up_m = ground.up_m(own[at].points, point, sensor, across_m) if ground else scenario.up_m
            away_m = slant_m(across_m, up_m, scenario.radio.margin_m) - _ROUNDING_M
            kept = np.isfinite(away_m)
            found[at] = _joined(own[at], point[kept], sensor[kept], away_m[kept])
    return [found[at] for at in range(len(flights))]


def slants_at(
    paths: Floats, lonlat: Floats, depots: Floats, margin_m: Floats, scenario: Scenario, dem: "Dem | None"
) -> Floats:
    """From the sensor of each row to each place on its path, whose heights count from that row's depot.

    They are infinite where the ground is in the way.
    """
    count, steps = paths.shape[:2]
    points, sensor = paths.reshape(-1, 3).copy(), np.arange(count).repeat(steps)
    across_m, up_m = ground_distance_m(points, lonlat[sensor]), points[:, 2] - scenario.radio.antenna_m
    if dem:
        from geoump.site.terrain import Terrain

        points[:, 2] += depots[sensor, 2] - scenario.aircraft.altitude_m
        places, sensor = np.unique(lonlat, axis=0, return_inverse=True)
        sensor, reach_m = sensor.ravel().repeat(steps), np.zeros(len(places))
        np.maximum.at(reach_m, sensor, _SLACK * np.nan_to_num(across_m) + scenario.aircraft.altitude_m)
        terrain = Terrain(dem, Frame(*depots[0, 1::-1]))
        ground, known = (
            _Ground(terrain, scenario, places, reach_m, np.arange(len(places))),
            np.isfinite(across_m),
        )
        up_m[known] = ground.up_m(points[known], np.arange(known.sum()), sensor[known], across_m[known])
    return np.asarray(slant_m(across_m + margin_m.repeat(steps), up_m, 0.0)).reshape(count, steps)


def _pairs(points: Floats, tree: KDTree, heard: Ints, ground_m: Floats) -> tuple[Ints, Ints, Floats]:
    """Each point and sensor that are near enough, by sensor, and the distance over the ground."""
    found = KDTree(geocentric(points)).sparse_distance_matrix(tree, ground_m.max(), output_type="ndarray")
    found = found[found["v"] <= ground_m[heard[found["j"]]]]
    found = found[np.argsort(found["j"] * len(points) + found["i"])]
    across_m = 2 * EARTH_RADIUS_M * np.arcsin(found["v"] / (2 * EARTH_RADIUS_M))
    return found["i"].astype(np.int64), heard[found["j"]], across_m


def _joined(samples: Samples, point: Ints, sensor: Ints, away_m: Floats) -> Slants:
    reached_s, left_s, flies_on = samples.reached_ms / MS, samples.left_ms / MS, samples.leg_ms > 0
    goes_on = (np.diff(sensor, append=-1) == 0) & (np.diff(point, append=-1) == 1) & flies_on[point]
    kept = np.column_stack([(left_s > reached_s)[point], np.ones(len(point), bool), ~goes_on])
    time_s = np.column_stack([reached_s[point], left_s[point], left_s[point]])[kept]
    slants = np.column_stack([away_m, away_m, np.full(len(point), np.inf)])[kept]
    listens_on = np.column_stack([np.ones(len(flies_on), bool), flies_on]).ravel().tolist()
    knot_s = np.column_stack([reached_s, left_s]).ravel()
    return Slants(sensor.repeat(kept.sum(axis=1)).astype(np.int32), time_s, slants, knot_s, listens_on)


class _Ground:
    """The terrain round these sensors, out to their reach."""

    def __init__(
        self, terrain: "Terrain", scenario: Scenario, lonlat: Floats, reach_m: Floats, near: Ints
    ) -> None:
        from geoump.site.antennas import place_antennas

        known = near[np.isfinite(terrain.ground_z(lonlat[near]))] if len(near) else near
        self.dem, self.antenna = terrain.dem, np.full(len(lonlat), -1)
        self.antenna[known] = np.arange(len(known))
        if len(known):
            most_m = np.minimum(reach_m[known], FARTHEST_M) * terrain.frame.scale(lonlat[known])
            sight, _, self.corner = place_antennas(terrain, scenario, lonlat[known], reach_m[known], most_m)
            uav, self.z = scenario.aircraft.motion(), sight.antennas["z"].copy()
            self.packed = World.mapped(uav, make_airspace(shapely.box(-1, -1, 1, 1), uav), sight).packed

    def up_m(self, points: Floats, point: Ints, sensor: Ints, across_m: Floats) -> Floats:
        """How high each point is over its sensor's antenna. Infinite where the ground is in the way."""
        up_m, known = np.full(len(point), np.inf), np.flatnonzero(self.antenna[sensor] >= 0)
        if len(known):
            antenna, z = self.antenna[sensor[known]], points[point[known], 2]
            cells = self.dem.to_cells(points)[point[known]] - self.corner[antenna]
            seen = truly_linked(self.packed, antenna, cells, z, across_m[known])
            up_m[known[seen]] = (z - self.z[antenna])[seen]
        return up_m
