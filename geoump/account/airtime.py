"""The rates that flights are sure to have: from the rule of a link, at points along them."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.model.aircraft import Motion, share_flown
from geoump.model.day import Flight
from geoump.model.geodesy import ground_distance_m
from geoump.model.scenario import Scenario
from geoump.model.utility import Curves
from geoump.schedule.airtime import MS, Airtime, Steps, spread
from geoump.site.site import Site, Sites

if TYPE_CHECKING:
    from geoump.site.terrain import Terrain

_POINTS_AT_ONCE = 1000
_POINTS_IN_RADIUS = 12
_POINTS_IN_CELL = 4


class Samples(NamedTuple):
    """Points in order of time. The UAV flies straight from each to the next, unless `leg_ms` is 0."""

    points: Floats
    reached_ms: Ints
    left_ms: Ints
    leg_start_ms: Floats
    """This and the rest describe the leg on which the UAV leaves the point."""
    leg_ms: Floats
    leg_m: Floats
    leg_m_s: Floats

    def share_at(self, uav: Motion, point: Ints, time_ms: Ints) -> Floats:
        """The share of its leg that the UAV has flown, some time after it left each of these points."""
        time_share = (time_ms - self.leg_start_ms[point]) / np.maximum(self.leg_ms[point], 1e-9)
        return share_flown(uav, self.leg_m[point], self.leg_m_s[point], time_share)

    def later(self, delay_ms: int) -> "Samples":
        times = self.reached_ms + delay_ms, self.left_ms + delay_ms, self.leg_start_ms + delay_ms
        return Samples(self.points, *times, self.leg_ms, self.leg_m, self.leg_m_s)


class Timeline(NamedTuple):
    """Flights on one clock, in an order that does not depend on the one that they came in."""

    order: list[int]
    """The flights, as they follow each other on the clock."""
    take_off_ms: Ints
    """For each window, when its flight took off on that clock."""
    airtime: Airtime
    sensors: Ints
    """The rows of the curves that the airtime's sensors stand for: those that have data, and are heard."""


def timeline_of(flights: Sequence[Flight], sites: Sites, curves: Curves) -> Timeline:
    order = sorted(
        range(len(flights)),
        key=lambda at: (flights[at].route.vertices.round(7).tolist(), flights[at].dwell_s.tolist()),
    )
    flights = [flights[at] for at in order]
    sampled, take_off_ms, now_ms = [], [], 0
    for samples in (_samples_from(sites[flight.depot], flight) for flight in flights):
        # Stops at one place may follow each other without a break, but no transfer spans both.
        breaks_ms = np.r_[0, np.cumsum(samples.leg_ms[:-1] == 0)]
        samples = samples._replace(
            reached_ms=samples.reached_ms + breaks_ms, left_ms=samples.left_ms + breaks_ms
        )
        sampled.append(samples.later(now_ms))
        take_off_ms.append(now_ms + (breaks_ms if breaks_ms.any() else np.zeros(1, np.int64)))
        now_ms = int(sampled[-1].left_ms[-1]) + 1
    found = [
        _steps_along(*batch, curves.need_s > 0)
        for batch in _batches([sites[flight.depot] for flight in flights], sampled)
    ]
    steps = Steps(*map(np.concatenate, zip(*found, strict=True)))
    steps = steps.take(np.argsort(steps.sensor, kind="stable"))
    sensors, sensor = np.unique(steps.sensor, return_inverse=True)
    arrival_ms = [
        vertex_times_ms(flight)[0][flight.route.stop_vertex] + own_ms
        for flight, own_ms in zip(flights, take_off_ms, strict=True)
    ]
    window_ms = np.concatenate(
        [samples.reached_ms[np.r_[True, samples.leg_ms[:-1] == 0]] for samples in sampled]
    )
    dwell_s = np.concatenate([flight.dwell_s for flight in flights]).astype(np.int64)
    airtime = Airtime(steps._replace(sensor=sensor), window_ms, np.concatenate(arrival_ms), dwell_s)
    return Timeline(order, np.concatenate(take_off_ms), airtime, sensors)


def _batches(sites: list[Site], sampled: list[Samples]) -> Iterator[tuple[Site, Samples]]:
    """Runs of flights from one site, with their samples joined."""
    first, points = 0, 0
    for after, (site, samples) in enumerate(zip(sites, sampled, strict=True), start=1):
        points += len(samples.points)
        if after == len(sites) or sites[after] is not site or points > _POINTS_AT_ONCE:
            yield site, Samples(*map(np.concatenate, zip(*sampled[first:after], strict=True)))
            first, points = after, 0


def _steps_along(site: Site, samples: Samples, has_data: Bools) -> Steps:
    """A rate that a sensor has at both ends of a straight piece holds between them."""
    links = site.links(samples.points)
    links = links.where(has_data[site.rows[links.sensors]])
    rates, order = np.r_[0, np.unique(site.scenario.radio.rate)], np.argsort(links.sensors, kind="stable")
    level = np.searchsorted(rates, site.rates(samples.points, links))[order]
    sensor, point, flies_on = links.sensors[order].astype(np.int64), links.rows[order], samples.leg_ms > 0
    goes_on = (np.diff(sensor, append=-1) == 0) & (np.diff(point, append=-1) == 1) & flies_on[point]

    changes = []
    for side, joined in ((-1, np.roll(goes_on, 1)), (1, goes_on)):
        row, ring = spread(np.roll(level, -side) * joined + 1, level + 1)
        time_ms = (samples.left_ms if side > 0 else samples.reached_ms)[point[row]]
        # Where the next point has no link, nothing is known of the line of sight on the way there.
        known = joined[row] if site.terrain else flies_on[point[row] + min(side, 0)]
        time_ms[known] = _last_within(
            site, samples, sensor[row[known]], point[row[known]], side, rates[ring[known]]
        )
        changes.append((sensor[row], time_ms, np.full(len(row), -side)))
    sensor, time_ms, change = map(np.concatenate, zip(*changes, strict=True))
    order = np.lexsort((time_ms, sensor))
    sensor, time_ms, level = sensor[order], time_ms[order], change[order].cumsum()
    lasts = np.flatnonzero((level[:-1] > 0) & (np.diff(time_ms) > 0))
    return Steps(site.rows[sensor[lasts]], time_ms[lasts], time_ms[lasts + 1], rates[level[lasts]])


def _last_within(site: Site, samples: Samples, sensor: Ints, point: Ints, side: int, rate: Floats) -> Ints:
    """How far in time, on or back from these points, the sensors surely keep these rates."""
    scenario, piece = site.scenario, point + min(side, 0)
    if not len(sensor):
        return sensor
    uav, radio, ends = (
        scenario.aircraft.motion(),
        scenario.radio,
        samples.points[np.array([piece, piece + 1])],
    )
    across_m = [ground_distance_m(end, site.lonlat[sensor]) for end in ends]
    up_m = [site.up_m(end, sensor) for end in ends]
    ends_ms = samples.left_ms[piece], samples.reached_ms[piece + 1]
    first, last = (samples.share_at(uav, piece, end_ms) for end_ms in ends_ms)
    within_ms, beyond_ms = ends_ms[::side]
    while (abs(beyond_ms - within_ms) > 1).any():
        time_ms = (within_ms + beyond_ms) // 2
        along = (samples.share_at(uav, piece, time_ms) - first) / np.maximum(last - first, 1e-12)
        # The true distance is convex along a straight piece, so it is no more than this.
        across, up = (start + along * (end - start) for start, end in (across_m, up_m))
        holds = radio.rate_at(across, up, site.range_m[sensor]) >= rate
        within_ms, beyond_ms = np.where(holds, time_ms, within_ms), np.where(holds, beyond_ms, time_ms)
    return within_ms


def vertex_times_ms(flight: Flight) -> tuple[Ints, Ints]:
    """When the UAV has settled at each vertex, and when it leaves, from take-off."""
    dwell_ms = flight.held_s * MS
    left_ms = np.rint(flight.moved_s * MS).astype(np.int64) + dwell_ms.cumsum()
    return left_ms - dwell_ms, left_ms


def _samples_from(site: Site, flight: Flight) -> Samples:
    return samples_of(flight, site.scenario, spacing_m(site.scenario, site.range_m, site.terrain))


def samples_of(flight: Flight, scenario: Scenario, apart_m: float) -> Samples:
    """The stops, or with `en_route` all from the top of the climb to the start of the descent."""
    vertices, stop_vertex = flight.route.vertices, flight.route.stop_vertex
    settled_ms, left_ms = vertex_times_ms(flight)
    if not scenario.radio.en_route:
        return Samples(
            flight.stops, settled_ms[stop_vertex], left_ms[stop_vertex], *np.zeros((4, len(stop_vertex)))
        )
    uav, (leg_m, leg_m_s, _) = flight.aircraft.motion(), flight.legs
    leg_ms = np.maximum((np.diff(flight.moved_s) - scenario.aircraft.settle_s) * MS, 1e-9)
    ends = np.diff(vertices, axis=0, append=vertices[-1:])
    # The UAV is never quicker than twice its mean speed, nor than its ground speed.
    farthest_m = np.minimum(2 * leg_m, leg_m_s * leg_ms / MS)
    counts = np.r_[np.clip(np.ceil(farthest_m / apart_m), 1, np.ceil(leg_ms)), 1].astype(np.int64)
    leg, part = spread(np.zeros_like(counts), counts)
    own_ms, own_m, own_m_s = np.c_[[leg_ms, leg_m, leg_m_s], [0, 0, 1]][:, leg]
    time_ms = left_ms[leg] + (own_ms * part / counts[leg]).astype(np.int64)
    samples = Samples(vertices[leg], time_ms, time_ms, left_ms[leg].astype(float), own_ms, own_m, own_m_s)
    reached_ms = time_ms.copy()
    reached_ms[part == 0] = np.r_[left_ms[0], np.minimum(left_ms[:-1] + np.ceil(leg_ms), settled_ms[1:])]
    share = samples.share_at(uav, np.arange(len(leg)), time_ms)
    ends[:, 0] = (ends[:, 0] + 180) % 360 - 180
    return samples._replace(points=samples.points + share[:, None] * ends[leg], reached_ms=reached_ms)


def spacing_m(scenario: Scenario, range_m: Floats, terrain: "Terrain | None") -> float:
    """On level ground only a pass shorter than this is missed. Over terrain a hill could hide within it."""
    if terrain:
        return float(np.clip(terrain.cell_m / _POINTS_IN_CELL, 0.25, 2))
    radius_m = scenario.level_radius_m(np.quantile(range_m, [0.25]))[0]
    return float(np.clip(radius_m / _POINTS_IN_RADIUS, 2, 200))
