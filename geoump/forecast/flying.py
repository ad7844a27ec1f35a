"""Fly a plan unchanged through one world, with the collector's rule on board."""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from geoump.arrays import Floats
from geoump.forecast import collector
from geoump.forecast.briefing import bookings, briefed, stated_radio
from geoump.forecast.collector import BYTE_MB, Collector, Try, is_cut_short, tried_within
from geoump.forecast.slants import Slants, Spans
from geoump.model.day import Flight
from geoump.model.scenario import Scenario
from geoump.model.sensors import Sensors
from geoump.schedule.airtime import totals

_WORK_A_SORTIE, _WORK_A_TRY, _KNOTS_A_LOOK = 40, 7, 200


class Tried(NamedTuple):
    """A row of the collector's log."""

    sortie: int
    start_s: float
    end_s: float
    sensor: int
    collected_mb: float
    result: str


class Flying:
    """What all runs of one plan share."""

    def __init__(
        self,
        flights: Sequence[Flight],
        slants: Sequence[Slants],
        sensors: Sensors,
        scenario: Scenario,
        transfers: DataFrame,
    ) -> None:
        """`transfers` are the plan's, with the row of each one's `sensor`."""
        self.slants, self.sensors, self.radio = slants, sensors, scenario.radio
        self.heard = np.unique(np.concatenate([np.empty(0, np.int64), *(each.sensor for each in slants)]))
        self.work = 0.0
        """What the runs so far have taken, counted in looks at a sensor, so that any machine agrees."""
        if not self.radio.is_scheduled:
            return
        self._stated, spread = stated_radio(scenario), scenario.uncertainty.range_spread
        booked_mb = totals(transfers["sensor"], transfers["collected_mb"], len(sensors.left_mb))
        self._known = briefed(sensors, np.union1d(self.heard, transfers["sensor"]), booked_mb, self.radio)
        of_sortie = dict(iter(transfers.groupby("sortie")))
        self._lanes = [
            collector.lanes(bookings(flight, of_sortie.get(number, transfers[:0])))
            for number, flight in enumerate(flights, start=1)
        ]
        self._tracks = [_Track(each, sensors.range_m * tried_within(spread)) for each in slants]

    def fly(self, range_m: Floats, log: list[Tried] | None = None) -> Floats:
        """The MB that come from each sensor, if these are the true ranges. A silent sensor's is 0."""
        got_mb = np.zeros(len(range_m))
        self.work += sum(_WORK_A_SORTIE + len(each.sensor) / _KNOTS_A_LOOK for each in self.slants)
        self.work += len(self.heard) / 8 + len(range_m) / _KNOTS_A_LOOK
        if not self.radio.is_scheduled:
            for number, slants in enumerate(self.slants, start=1):
                self._hear_all(number, slants.spans(self.radio, range_m), got_mb, log)
            return got_mb
        rule = Collector(self._stated, self._known)
        for number, (track, lanes) in enumerate(zip(self._tracks, self._lanes, strict=True), start=1):
            rule.take_off(lanes)
            links = _Links(track.slants.spans(self.radio, range_m), self._stated, self.radio.as_mb(1))
            track.looks = 0
            _collect(number, rule, track, links, log)
            self.work += track.looks
        self.work += _WORK_A_TRY * sum(belief.tries for belief in rule.beliefs.values())
        got_mb[list(rule.beliefs)] = [belief.got_mb for belief in rule.beliefs.values()]
        return got_mb

    def _hear_all(self, number: int, spans: Spans, got_mb: Floats, log: list[Tried] | None) -> None:
        """With the paper's radio there are no tries: every sensor in true range sends."""
        sensor, (start_s, end_s), stored_mb = (
            spans.sensor[::2],
            spans.from_s.reshape(-1, 2).T,
            self.sensors.left_mb,
        )
        mb_s, rows = self.radio.as_mb(1), []
        if log is None:
            got_mb += np.bincount(sensor, end_s - start_s, len(got_mb)) * mb_s
            np.minimum(got_mb, stored_mb, out=got_mb)
            return
        for own, from_s, to_s in zip(sensor.tolist(), start_s.tolist(), end_s.tolist(), strict=True):
            if (mb := min((to_s - from_s) * mb_s, left_mb := stored_mb[own] - got_mb[own])) > BYTE_MB:
                result = "emptied" if mb > left_mb - BYTE_MB else "partial"
                rows.append(Tried(number, from_s, from_s + mb / mb_s, own, mb, result))
                got_mb[own] += mb
        log += sorted(rows)


class _Track:
    """The collector's `Position`, along a flight that goes as planned."""

    def __init__(self, slants: Slants, within_m: Floats) -> None:
        self.slants, self._knot_s, self._listens_on = slants, slants.knot_s.tolist(), slants.listens_on
        near = np.flatnonzero(slants.slant_m <= within_m[slants.sensor])
        near = near[np.argsort(slants.time_s[near], kind="stable")]
        self._near = slants.sensor[near], slants.slant_m[near]
        times_s = slants.time_s[near]
        self._near_rows = np.c_[
            times_s.searchsorted(slants.knot_s), times_s.searchsorted(slants.knot_s, "right")
        ]
        ends = np.flatnonzero(~np.array(self._listens_on))
        self._until_s = slants.knot_s[ends[ends.searchsorted(np.arange(len(self._knot_s)))]].tolist()
        self.looks = 0
        self.go_to(0.0)

    def go_to(self, time_s: float) -> bool:
        """Go to the first time from then on when sensors can send. False if there is none."""
        knot = bisect_right(self._knot_s, time_s + 1e-9) - 1
        knot += knot < 0 or not self._listens_on[knot]
        if knot == len(self._knot_s):
            return False
        self.now_s, self._knot = max(time_s, self._knot_s[knot]), knot
        self.steady_until_s = self.now_s if knot % 2 else self._knot_s[knot + 1]
        self.listening_until_s = self._until_s[knot]
        return True

    def slant_m(self, sensor: int) -> float:
        return self.slants.at(sensor, self.now_s)

    def nearby(self) -> Iterable[tuple[int, float]]:
        rows = slice(*self._near_rows[self._knot].tolist())
        self.looks += rows.stop - rows.start
        return dict(zip(self._near[0][rows].tolist(), self._near[1][rows].tolist(), strict=True)).items()


class _Links:
    """What tries come to, in one world."""

    def __init__(self, spans: Spans, radio: collector.Radio, mb_s: float) -> None:
        self._sensor, self._from_s = spans.sensor.tolist(), spans.from_s.tolist()
        self._rate_mb_s, self._radio = (spans.rate * mb_s).tolist(), radio

    def outcome(self, attempt: Try, start_s: float) -> tuple[float, float, bool]:
        """When it ends, the MB that it brings, and whether it lost its link or found none."""
        first, after = bisect_left(self._sensor, attempt.sensor), bisect_right(self._sensor, attempt.sensor)
        at, mb = bisect_right(self._from_s, start_s + 1e-9, first, after) - 1, 0.0
        sending_s, end_s = start_s + self._radio.connect_s, start_s + attempt.seconds
        while at >= first and (rate := self._rate_mb_s[at]):
            from_s, to_s = max(self._from_s[at], sending_s), min(self._from_s[at + 1], end_s)
            if to_s > from_s:
                if mb + rate * (to_s - from_s) >= attempt.mb - BYTE_MB / 2:
                    return from_s + (attempt.mb - mb) / rate, attempt.mb, False
                mb += rate * (to_s - from_s)
            if to_s >= end_s - 1e-6 and mb:
                return end_s, mb, False
            at += 1
        return (self._from_s[at] if mb else start_s + self._radio.failing_s), mb, True


def _collect(number: int, rule: Collector, track: _Track, links: _Links, log: list[Tried] | None) -> None:
    """One sortie, from event to event: a try ends, or the rule wants another look."""
    running: list[tuple[float, Try, float, float, float, bool]] = []
    is_listening, rows = track.go_to(0.0), []
    while is_listening or running:
        while running and (running[0][0] <= track.now_s or not is_listening):
            end_s, attempt, start_s, from_m, mb, is_lost = heapq.heappop(running)
            to_m = track.slants.at(attempt.sensor, end_s)
            to_m, took_s = from_m if to_m == math.inf else to_m, end_s - start_s
            rule.release(attempt)
            rule.learn(attempt.sensor, took_s, mb, from_m, to_m, is_cut_short(attempt, took_s, mb))
            if log is not None:
                left_mb = rule.sensors[attempt.sensor].stored_mb - rule.belief(attempt.sensor).got_mb
                kept_mb = rule.kept_mb(attempt.sensor, mb)
                result = "emptied" if left_mb <= BYTE_MB else "lost" if is_lost or not kept_mb else "partial"
                rows.append(
                    Tried(number, start_s, end_s, attempt.sensor, kept_mb, result if mb else "no_answer")
                )
        if is_listening:
            for attempt in rule.next_tries(track):
                end_s, mb, is_lost = links.outcome(attempt, track.now_s)
                heapq.heappush(
                    running, (end_s, attempt, track.now_s, track.slant_m(attempt.sensor), mb, is_lost)
                )
            next_s = min(rule.wake_s, running[0][0] if running else track.listening_until_s)
            is_listening = track.go_to(next_s)
    if log is not None:
        log += sorted(rows)
