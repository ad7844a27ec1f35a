"""The collector's work from take-off to landing, as answers to events. It keeps no time of its own."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from geoump.forecast.collector import BYTE_MB, Try, is_cut_short
from geoump.onboard.choosing import Chooser, Tester
from geoump.onboard.fetching import GRACE_S, Outcome
from geoump.onboard.following import STILL_M_S, Follower, best_match
from geoump.onboard.logbook import Logbook, Row, say
from geoump.onboard.sortie import CollectorError, Place, Point, Sortie
from geoump.onboard.telemetry import Fix

_GROUND_M, _AIRBORNE_M, _SURELY_AIRBORNE_M = 0.3, 2.0, 10.0
_AT_DEPOT_M, _ELSEWHERE_M = 20.0, 1000.0
_VELOCITY_S = 0.8
_LEAST_STEP_S = 0.07
"""PX4 sends fifty positions a second, which a small computer need not match."""
_STALE_S, _UNKNOWN_S = 3.0, 30.0
"""Without a position for this long, the plan's stands in. After the second, the log leaves it empty."""
_OTHER_SORTIE_S = 3.0
_KEEP_S = 1.0
_NEW_VISIT_S = 12 * 3600
_EARLY_S = 0.5
"""A program may end this long before its time, to be safe."""
_BEYOND_BELIEF = 10
"""A count over what the sensor stores, and over this many times the fastest rate, is nonsense."""
_RESUMED = "goes on"
_AT_REST = Point(0, 0, 0)


class Job(NamedTuple):
    """A try that is under way."""

    attempt: Try
    sensor: Mapping[str, str]
    chooser: Chooser
    start_s: float
    slant_m: float
    row: Row


class Collecting:
    def __init__(self, sorties: Sequence[Sortie], logbook: Logbook, tested: str | None = None) -> None:
        self._sorties, self._logbook, self._tested = sorties, logbook, tested
        if tested is not None:
            self._sorties = [each for each in sorties if _sensor_of(each, tested) is not None]
            if not self._sorties:
                raise CollectorError(
                    f"--test: no sensor near these sorties has the id {tested!r}. Give another sortie's "
                    "file, or plan a flight for that sensor alone."
                )
        self._fixes: deque[Fix] = deque()
        self._chooser: Chooser | None = None
        self._take_off_s, self._kept_s, self._running = -math.inf, -math.inf, 0
        self._other: tuple[Sortie, float] | None = None
        """Another sortie whose route the UAV has followed, and since when."""
        self._forgiven: set[str] = set()
        self._said: set[str] = set()
        self._was_armed, self._has_left = False, False
        self._landings = 0

    @property
    def is_done(self) -> bool:
        """Whether the UAV has landed, and no sortie is left to fly."""
        is_idle = self._landings and not (self._chooser or self._running)
        return bool(is_idle and (self._landings >= len(self._sorties) or not self._unflown()))

    def see(self, fix: Fix) -> None:
        if not self._is_ours(fix) or (self._fixes and fix.now_s < self._fixes[-1].now_s + _LEAST_STEP_S):
            return
        if self._is_stale(fix.now_s):
            say(f"{'Positions come again' if self._fixes else 'Positions come'}: {_worded(fix.place)}.")
            self._fixes.clear()
            self._said.discard("stale")
        self._fixes.append(fix)
        while len(self._fixes) > 2 and fix.now_s - self._fixes[1].now_s >= _VELOCITY_S:
            self._fixes.popleft()
        if self._chooser is None:
            self._await_take_off(fix)
        # It takes two positions to tell a hover from a leg.
        if self._chooser and len(self._fixes) > 1:
            self._follow(self._chooser, fix)

    def due(self, now_s: float) -> list[Job]:
        """The tries to start now. Each has to come back to `end`."""
        if not (chooser := self._chooser) or self._take_off_s == -math.inf:
            return []
        follower, fix = chooser.follower, self._fixes[-1]
        if is_stale := self._is_stale(now_s):
            self._say_once("stale", "No position comes. The collector goes on by the plan's clock.")
        elif len(self._fixes) < 2 or self._other:
            return []
        follower.advance(now_s)
        jobs, point = [], self._point(chooser, now_s)
        place = follower.sortie.planned_place(follower.clock_s) if is_stale else fix.place
        is_known = now_s - fix.now_s < _UNKNOWN_S and not (is_stale and follower.is_astray)
        for attempt in chooser.tries(now_s, point, self._velocity(follower.sortie)):
            attempt = attempt._replace(mb=math.ceil(attempt.mb / BYTE_MB - 1e-3) * BYTE_MB)
            sensor, start_s = follower.sortie.columns[attempt.sensor], now_s - self._take_off_s
            utc_s, logged = fix.utc_s + now_s - fix.now_s, place if is_known else None
            row = Row(utc_s, chooser.number, start_s, start_s, sensor["id"], 0.0, "no_answer", logged)
            jobs.append(Job(attempt, sensor, chooser, now_s, self._slant_m(chooser, attempt, now_s), row))
        self._running += len(jobs)
        return jobs

    def end(self, job: Job, now_s: float, outcome: Outcome) -> None:
        attempt, chooser, took_s = job.attempt, job.chooser, now_s - job.start_s
        rule, (count, has_failed, fault) = chooser.rule, outcome
        stored_mb, mb = rule.sensors[attempt.sensor].stored_mb, count * BYTE_MB
        most_mb = _BEYOND_BELIEF * rule.radio.rate_mb_s[0] * (attempt.seconds + GRACE_S)
        if mb > max(stored_mb, attempt.mb, most_mb) + 2 * BYTE_MB:
            mb, has_failed, fault = 0.0, True, f"counted {count:,} bytes, which cannot be"
        self._running -= 1
        chooser.end(attempt)
        # A program that turns MB into bytes may round down.
        whole_mb = max(mb, attempt.mb) if mb and mb > attempt.mb - 1.5 * BYTE_MB else mb
        is_lost = is_cut_short(attempt, took_s + _EARLY_S, whole_mb)
        if fault:
            say(f"{job.row.sensor_id}: the program {fault}.")
        if fault and job.row.sensor_id not in self._forgiven:
            self._forgiven.add(job.row.sensor_id)
        else:
            to_m = self._slant_m(chooser, attempt, now_s)
            rule.learn(attempt.sensor, took_s, whole_mb, job.slant_m, to_m, is_lost)
        # The test of a radio measures what comes, whatever that is good for.
        is_kept = self._tested is not None or rule.kept_mb(attempt.sensor, whole_mb) > 0
        if mb:
            is_emptied = rule.belief(attempt.sensor).got_mb >= stored_mb - BYTE_MB
            result = "emptied" if is_emptied else "lost" if is_lost or not is_kept else "partial"
        else:
            result = "no_answer" if has_failed else "partial"
        row = job.row._replace(end_s=job.row.start_s + took_s, collected_mb=mb * is_kept, result=result)
        self._logbook.add(row, fault)
        say(f"{row.start_s:7.1f} s  {row.sensor_id}: {result}, {mb:.3f} MB in {took_s:.1f} s")

    def _is_ours(self, fix: Fix) -> bool:
        """Other aircraft may share the network. The first that is seen near a route is the one."""
        if self._fixes:
            return fix.system == self._fixes[-1].system
        away_m = min(_away_m(each, fix.place) for each in self._sorties)
        if away_m > _ELSEWHERE_M:
            self._say_once(
                f"elsewhere {fix.system}",
                f"The UAV is at {_worded(fix.place)}, {away_m / 1000:,.0f} km from the plan. "
                "Nothing is tried there. Check that this is its sortie file.",
            )
        return away_m <= _ELSEWHERE_M

    def _is_stale(self, now_s: float) -> bool:
        return not self._fixes or now_s - self._fixes[-1].now_s > _STALE_S

    def _await_take_off(self, fix: Fix) -> None:
        height_m, state = fix.place.height_m, self._logbook.state
        from_depot_m = min(math.hypot(*each.point_of(fix.place)[:2]) for each in self._sorties)
        is_high = height_m > (_SURELY_AIRBORNE_M if fix.is_armed is False else _AIRBORNE_M)
        if not (is_high or (fix.is_armed and from_depot_m > _AT_DEPOT_M and height_m < -_AIRBORNE_M)):
            if height_m < _GROUND_M or self._velocity(self._sorties[0]).up < _GROUND_M:
                self._take_off_s = fix.now_s
                if "clock_s" in state and from_depot_m < _AT_DEPOT_M:
                    self._logbook.keep()
            return
        resumed = next((each for each in self._sorties if each.number == state.get("sortie")), None)
        if resumed and 0 <= fix.boot_s - state["boot_s"] < resumed.legs[-1].left_s:
            self._take_off_s = fix.now_s - (fix.boot_s - state["take_off_boot_s"])
            self._begin(resumed, fix, state["clock_s"] + fix.boot_s - state["boot_s"], _RESUMED)
            return
        # Sorties may start from different depots.
        waiting = [*self._unflown(), *self._sorties]
        sortie = next((each for each in waiting if _away_m(each, fix.place) < _AT_DEPOT_M), waiting[0])
        self._begin(sortie, fix, max(fix.now_s - self._take_off_s, 0) if self._take_off_s > -math.inf else 0)

    def _begin(self, sortie: Sortie, fix: Fix, clock_s: float, verb: str = "begins") -> None:
        logged_s = [row.utc_s for row in self._logbook.rows if row.sortie == sortie.number]
        if verb != _RESUMED and fix.utc_s - max(logged_s, default=math.inf) > _NEW_VISIT_S:
            self._logbook.begin_anew()
        follower = Follower(sortie, fix.now_s, clock_s)
        sensor = None if self._tested is None else _sensor_of(sortie, self._tested)
        self._chooser = Chooser(follower, self._logbook.rows) if sensor is None else Tester(follower, sensor)
        self._other = None
        say(f"Sortie {sortie.number} {verb}." if sensor is None else f"The test of {self._tested} {verb}.")

    def _follow(self, chooser: Chooser, fix: Fix) -> None:
        follower, sortie = chooser.follower, chooser.sortie
        point, velocity = sortie.point_of(fix.place), self._velocity(sortie)
        follower.advance(fix.now_s)
        follower.see(point, velocity)
        if self._take_off_s == -math.inf:
            self._take_off_s = fix.now_s - follower.clock_s
        from_depot_m = math.hypot(point.east, point.north)
        self._was_armed |= bool(fix.is_armed)
        self._has_left |= from_depot_m > _AT_DEPOT_M or self._running > 0
        is_down = (
            from_depot_m < _AT_DEPOT_M and point.up < _AIRBORNE_M / 2 and math.hypot(*velocity) < _GROUND_M
        )
        if is_down or (self._was_armed and fix.is_armed is False):
            say(f"Landed after {fix.now_s - self._take_off_s:.0f} s.")
            self._landings += self._has_left
            self._chooser, self._take_off_s, self._was_armed, self._has_left = None, fix.now_s, False, False
            self._logbook.keep()
            return
        if fix.now_s >= self._kept_s + _KEEP_S:
            self._kept_s, flown_s = fix.now_s, fix.now_s - self._take_off_s
            clocks = {"boot_s": fix.boot_s, "take_off_boot_s": fix.boot_s - flown_s}
            self._logbook.keep(sortie=sortie.number, clock_s=follower.clock_s, **clocks)
        if follower.is_astray and self._tested is None:
            self._look_for_other_sortie(sortie, fix)
        else:
            self._other = None

    def _look_for_other_sortie(self, own: Sortie, fix: Fix) -> None:
        """The crew may fly them in another order."""
        flown_s = fix.now_s - self._take_off_s
        for sortie in [*self._unflown(), *self._sorties]:
            velocity = self._velocity(sortie)
            is_moving = sortie is not own and math.hypot(*velocity) > STILL_M_S
            if is_moving and best_match(sortie, sortie.point_of(fix.place), velocity, flown_s):
                since_s = self._other[1] if self._other and self._other[0] is sortie else fix.now_s
                self._other = sortie, since_s
                if fix.now_s - since_s > _OTHER_SORTIE_S and not self._running:
                    self._begin(sortie, fix, flown_s, "is the one that is flown")
                return
        self._other = None

    def _unflown(self) -> list[Sortie]:
        flown = {row.sortie for row in self._logbook.rows}
        return [each for each in self._sorties if each.number not in flown]

    def _velocity(self, sortie: Sortie) -> Point:
        first, last = self._fixes[0], self._fixes[-1]
        if last.now_s <= first.now_s:
            return _AT_REST
        steps = zip(sortie.point_of(first.place), sortie.point_of(last.place))
        return Point(*((to - since) / (last.now_s - first.now_s) for since, to in steps))

    def _point(self, chooser: Chooser, now_s: float) -> Point:
        sortie, follower, fix = chooser.sortie, chooser.follower, self._fixes[-1]
        if self._is_stale(now_s):
            return sortie.point_of(
                fix.place if follower.is_astray else sortie.planned_place(follower.clock_s)
            )
        steps = zip(sortie.point_of(fix.place), self._velocity(sortie))
        return Point(*(at + speed * (now_s - fix.now_s) for at, speed in steps))

    def _slant_m(self, chooser: Chooser, attempt: Try, now_s: float) -> float:
        return chooser.sortie.slant_m(attempt.sensor, chooser.judged_from(self._point(chooser, now_s)))

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            say(message)


def _sensor_of(sortie: Sortie, name: str) -> int | None:
    return next((row for row, columns in enumerate(sortie.columns) if columns["id"] == name), None)


def _away_m(sortie: Sortie, place: Place) -> float:
    """From the box round the route."""
    point, sides = sortie.point_of(place), [[leg.end[axis] for leg in sortie.legs] for axis in (0, 1)]
    return math.hypot(*(max(min(side) - at, at - max(side), 0) for side, at in zip(sides, point)))


def _worded(place: Place) -> str:
    return f"{place.lat:.6f},{place.lon:.6f}"
