"""Whom to try during one real flight: the rule, held to the UAV's true position."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from geoump.forecast.collector import Collector, Try, lanes
from geoump.onboard.following import PAUSE_S, STILL_M_S, Follower
from geoump.onboard.logbook import Row
from geoump.onboard.sortie import Point, Sortie

_ON_PLAN_M = 3.0
"""This near to its planned place, the UAV counts as there. The plan's margin is for that."""
_EAGER_S = 1.0
"""En route, a link that is free begins its next booking up to this much early."""
_SPARE_TRY_S, _SPARE_LOOK_S = 10.0, 1.0
_LONG_BEFORE_S = -1e9
_WENT_BACK_S = 10.0
_TEST_TRIES_S = (4.0, 12.0)
"""Two lengths, to tell the connect time from the rate."""
_TEST_STILL_S, _TEST_APART_M, _TEST_MB = 2.0, 10.0, 1000.0


class _Where:
    """The rule's `Position`."""

    def __init__(self, sortie: Sortie, point: Point, clock_s: float) -> None:
        self._sortie, self._point, self._clock_s = sortie, point, clock_s
        leg, climb, descent = sortie.legs[sortie.leg_at(clock_s)], sortie.legs[0], sortie.legs[-1]
        self.now_s = clock_s
        is_dwelling = clock_s >= leg.arrival_s and leg is not descent
        self.steady_until_s = self.listening_until_s = leg.left_s if is_dwelling else clock_s
        if sortie.en_route and clock_s >= climb.arrival_s:
            self.listening_until_s = descent.clock_s[0]

    def slant_m(self, sensor: int) -> float:
        is_seen = self._sortie.is_seen(sensor, self._clock_s)
        return self._sortie.slant_m(sensor, self._point) if is_seen else math.inf

    def nearby(self) -> Iterable[tuple[int, float]]:
        return self._sortie.nearby(self._point, self._clock_s)


class Chooser:
    def __init__(self, follower: Follower, earlier: Sequence[Row]) -> None:
        """`earlier` are the rows of the log so far."""
        self.follower, self.sortie, self.number = follower, follower.sortie, follower.sortie.number
        self.rule = Collector(self.sortie.radio, self.sortie.sensors)
        self._recall(earlier)
        self._lanes = lanes(self.sortie.bookings)
        self.rule.take_off(self._lanes)
        self._clock_s, self._spare_look_s = 0.0, -math.inf

    def tries(self, now_s: float, point: Point, velocity: Point) -> list[Try]:
        follower = self.follower
        if follower.clock_s < self._clock_s - _WENT_BACK_S:
            self._clock_s = follower.clock_s
            self.rule.take_off(self._lanes)
        self._clock_s = max(self._clock_s, follower.clock_s)
        where = _Where(self.sortie, self.judged_from(point), self._clock_s + _EAGER_S * self.sortie.en_route)
        is_paused = follower.waited_s > PAUSE_S
        if not (is_paused or follower.is_astray):
            chosen = self.rule.next_tries(where) if where.listening_until_s > where.now_s else ()
            return [self._paced(each, where.now_s) for each in chosen]
        # Near the ground a link may fail for no fault of the sensor's.
        legs = self.sortie.legs
        is_cruising = (
            follower.is_astray or legs[0].arrival_s <= self._clock_s <= legs[-1].clock_s[0] + PAUSE_S
        )
        is_aloft = is_cruising and velocity.up > -STILL_M_S / 2
        if now_s < self._spare_look_s or not (is_aloft and (is_paused or self.sortie.en_route)):
            return []
        # Nobody knows when the plan goes on, so no booking is near, and each try is short.
        self._spare_look_s, where.now_s = now_s + _SPARE_LOOK_S, _LONG_BEFORE_S
        sending_s = min(max(follower.waited_s / 2, PAUSE_S), _SPARE_TRY_S)
        where.steady_until_s = where.listening_until_s = where.now_s + self.sortie.radio.connect_s + sending_s
        return list(self.rule.spare_tries(where))

    def judged_from(self, point: Point) -> Point:
        planned = self.sortie.point_of(self.sortie.planned_place(self._clock_s))
        return planned if math.dist(planned, point) < _ON_PLAN_M else point

    def end(self, attempt: Try) -> None:
        self.rule.release(attempt)
        self._spare_look_s = -math.inf

    def _paced(self, attempt: Try, from_s: float) -> Try:
        """It lasts until the UAV is where the plan would end it, and fills that time."""
        radio, left_mb = self.sortie.radio, self.sortie.sensors[attempt.sensor].stored_mb
        left_mb -= self.rule.belief(attempt.sensor).got_mb
        seconds = self.follower.pace.lasts_s(self._clock_s, from_s + attempt.seconds)
        seconds = max(seconds, (attempt.seconds + radio.connect_s) / 2)
        longer = max(seconds - radio.connect_s, 0) / max(attempt.seconds - radio.connect_s, 1e-3)
        return attempt._replace(seconds=seconds, mb=min(attempt.mb * max(longer, 1), left_mb))

    def _recall(self, earlier: Sequence[Row]) -> None:
        """An earlier sortie that the log lacks is taken to have gone as planned."""
        sortie, logged = self.sortie, {str(row.sortie) for row in earlier}
        for sensor, booked_mb in enumerate(sortie.booked_before_mb):
            unlogged_mb = sum(mb for number, mb in booked_mb.items() if number not in logged)
            self.rule.brief(sensor, sum(booked_mb.values()), unlogged_mb)
        sensors = {columns["id"]: sensor for sensor, columns in enumerate(sortie.columns)}
        for row in earlier:
            if row.sensor_id in sensors:
                sensor = sensors[row.sensor_id]
                # One failure from before does not write a sensor off: the fault may have been on board.
                if row.collected_mb and row.place:
                    slant_m = sortie.slant_m(sensor, sortie.point_of(row.place))
                    self.rule.learn(sensor, row.end_s - row.start_s, row.collected_mb, slant_m, slant_m)
                else:
                    self.rule.brief(sensor, 0.0, row.collected_mb)


class Tester(Chooser):
    """For the ten-minute test: it tries one sensor twice, at each new place where the UAV hovers."""

    def __init__(self, follower: Follower, sensor: int) -> None:
        super().__init__(follower, [])
        self.number, self._sensor = 0, sensor
        self._moved_s, self._tested, self._is_busy = math.inf, Point(math.inf, 0, 0), False
        self._waiting_s: list[float] = []

    def tries(self, now_s: float, point: Point, velocity: Point) -> list[Try]:
        if math.hypot(*velocity) >= STILL_M_S:
            self._moved_s, self._waiting_s = now_s, []
        if now_s - self._moved_s > _TEST_STILL_S and math.dist(point, self._tested) > _TEST_APART_M:
            self._tested, self._waiting_s = point, list(_TEST_TRIES_S)
        if self._is_busy or not self._waiting_s:
            return []
        self._is_busy = True
        return [Try(0, self._sensor, self.sortie.radio.connect_s + self._waiting_s.pop(0), _TEST_MB)]

    def end(self, attempt: Try) -> None:
        self._is_busy = False
