"""Find the UAV's place in the plan, by matching its positions to the route.

The plan's clock runs on by itself, and each position holds it to the times at which the plan is about there.
So a late or paused flight holds the clock back, a shortened one moves it on, and a lost stream leaves it be.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from geoump.onboard.sortie import Leg, Point, Sortie, interpolated

STILL_M_S = 0.5
PAUSE_S = 5.0
"""A shorter wait is the autopilot's own."""

_ALONG_M = 2.0
"""How far the UAV may be ahead of the clock, or behind it."""
_AT_WAYPOINT_M = 5.0
_ASTRAY_M = 12.0
_HEIGHT_WEIGHT = 0.3
"""A barometer drifts, and a pilot may fly higher."""
_UNDER_WAY_M_S = 1.5
_CROSSWISE_M = 15.0
"""Flying across a leg fits it as badly as being this far from it."""
_AHEAD_M, _BACK_M = 1.5, 3.0
"""And so does each factor of e in the seconds by which the clock would have to jump."""
_LEAD_S = 1.0
"""An autopilot begins a hold about this long after the UAV is seen to stand."""
_SETTING_OFF_S = 2.0
_DWELLING = 3
"""The last phase of a leg. Before it come setting off, cruising and settling."""
_TRUSTED_S = 2.0
"""The plan's own pace counts as if it had been seen for this long."""


class Match(NamedTuple):
    misfit_m: float
    earliest_s: float
    latest_s: float


class Pace:
    """How long the aircraft takes for a second of the plan, in each phase of a leg.

    A real one sets off later than the plan has it, may cruise slower, and is quicker to settle.
    """

    def __init__(self, legs: Sequence[Leg]) -> None:
        self._edges_s: list[float] = []
        for leg in legs[1:]:
            start_s, end_s = leg.clock_s[0], leg.clock_s[-1]
            self._edges_s += [start_s, min(start_s + _SETTING_OFF_S, end_s), end_s, max(leg.arrival_s, end_s)]
        self._real_s, self._planned_s = [_TRUSTED_S] * _DWELLING, [_TRUSTED_S] * _DWELLING

    def count(self, from_s: float, to_s: float, took_s: float) -> None:
        """The plan's clock went from one time to the other while this much passed."""
        parts = list(self._parts(from_s, max(to_s, from_s + 1e-9)))
        for phase, part_s in parts:
            if phase != _DWELLING:
                self._real_s[phase] += took_s / len(parts)
                self._planned_s[phase] += part_s

    def lasts_s(self, from_s: float, to_s: float) -> float:
        paces = [*(real_s / planned_s for real_s, planned_s in zip(self._real_s, self._planned_s)), 1.0]
        return sum(part_s * paces[phase] for phase, part_s in self._parts(from_s, to_s))

    def _parts(self, from_s: float, to_s: float) -> Iterator[tuple[int, float]]:
        first, after = bisect_right(self._edges_s, from_s), bisect_left(self._edges_s, to_s)
        edges_s = [from_s, *self._edges_s[first:after], to_s]
        for at, (start_s, end_s) in enumerate(zip(edges_s, edges_s[1:]), start=first - 1):
            yield at % (_DWELLING + 1), end_s - start_s


class Follower:
    def __init__(self, sortie: Sortie, now_s: float, clock_s: float = 0.0) -> None:
        self.sortie, self.clock_s, self.pace = sortie, clock_s, Pace(sortie.legs)
        self.is_astray = False
        self._now_s, self._seen = now_s, (-math.inf, clock_s)
        self._waits_since_s = math.inf

    @property
    def waited_s(self) -> float:
        """For how long the UAV has stood still where the plan goes on."""
        return max(self._now_s - self._waits_since_s, 0)

    def advance(self, now_s: float) -> None:
        if not self.is_astray and self._waits_since_s == math.inf and now_s > self._now_s:
            step_s = now_s - self._now_s
            self.clock_s += step_s**2 / max(self.pace.lasts_s(self.clock_s, self.clock_s + step_s), 1e-9)
        self._now_s = max(now_s, self._now_s)

    def see(self, point: Point, velocity: Point) -> None:
        match = best_match(self.sortie, point, velocity, self.clock_s)
        is_held = math.hypot(*velocity) < STILL_M_S and not (match and self.clock_s < match.latest_s)
        self._waits_since_s = min(self._waits_since_s, self._now_s) if is_held else math.inf
        self.is_astray = match is None
        if match:
            self.clock_s = min(max(self.clock_s, match.earliest_s), match.latest_s)
            took_s, jump_s = self._now_s - self._seen[0], self.clock_s - self._seen[1]
            if max(took_s, abs(jump_s), self.waited_s) < PAUSE_S:
                self.pace.count(self._seen[1], self.clock_s, took_s)
            self._seen = self._now_s, self.clock_s


def best_match(sortie: Sortie, point: Point, velocity: Point, clock_s: float) -> Match | None:
    """None if the UAV is off the route. Of the legs that fit, the one nearest in time wins."""

    def cost_m(match: Match) -> float:
        ahead_s, back_s = max(match.earliest_s - clock_s, 0), max(clock_s - match.latest_s, 0)
        return match.misfit_m + _AHEAD_M * math.log1p(ahead_s) + _BACK_M * math.log1p(back_s)

    matches = (_match(leg, point, velocity, sortie.en_route) for leg in sortie.legs if _is_beside(leg, point))
    return min((each for each in matches if each.misfit_m < _ASTRAY_M), key=cost_m, default=None)


def _is_beside(leg: Leg, point: Point) -> bool:
    """A quick test, for a slow computer and a route of hundreds of legs."""
    return all(
        min(leg.start[axis], leg.end[axis]) - _ASTRAY_M < point[axis]
        and point[axis] < max(leg.start[axis], leg.end[axis]) + _ASTRAY_M
        for axis in (0, 1)
    )


def _match(leg: Leg, point: Point, velocity: Point, en_route: bool) -> Match:
    way, offset = _between(leg.start, leg.end), _between(leg.start, point)
    length_m, speed_m_s = max(math.hypot(*way), 1e-9), math.hypot(*velocity)
    along_m = min(max(_dot(way, offset) / length_m, 0), length_m)
    misfit_m = math.dist(offset, [each * along_m / length_m for each in way])
    if speed_m_s < STILL_M_S and math.hypot(*_between(point, leg.end)) < _AT_WAYPOINT_M:
        # En route nothing waits for the hold, and a jump would only rob the try that is running.
        halted_s = leg.clock_s[-1] if en_route else leg.arrival_s - _LEAD_S
        return Match(misfit_m, min(halted_s, leg.left_s), leg.left_s)
    if speed_m_s > _UNDER_WAY_M_S and length_m > _ALONG_M:
        heading = _between(Point(0, 0, 0), velocity)
        misfit_m += _CROSSWISE_M * (1 - _dot(way, heading) / (length_m * math.hypot(*heading)))
    earliest_s, latest_s = (
        interpolated((along_m + off_m) / length_m, leg.share, leg.clock_s) for off_m in (-_ALONG_M, _ALONG_M)
    )
    return Match(misfit_m, earliest_s, latest_s if along_m + _ALONG_M < length_m else leg.left_s)


def _between(start: Point, end: Point) -> tuple[float, float, float]:
    return end.east - start.east, end.north - start.north, (end.up - start.up) * _HEIGHT_WEIGHT


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
