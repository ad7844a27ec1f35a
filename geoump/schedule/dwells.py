"""The best whole dwells for given stops, judged by the schedule that they will truly get."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.model.radio import Radio
from geoump.schedule.airtime import Airtime, Schedule, Steps, totals
from geoump.schedule.programme import Hover
from geoump.schedule.shares import share
from geoump.schedule.unshared import unshared_dwells
from geoump.schedule.worth import Worth

_MOST_REPAIRS = 3
_RESERVES = (1, 4)
"""The connect times to leave free at each stop, in turn, until every sensor is emptied."""
_LEAST_RESERVE_S = 0.1
_MOST_WORK = 50_000
"""Trials times the steps and stops of each."""
SAME = 1e-12
_FEW_STOPS, _FEW_SENSORS, _MOST_TRIALS = 4, 12, 30


@dataclass(frozen=True)
class Trial:
    """Dwells, and what their schedule is worth."""

    dwell_s: Ints
    worth: float

    def beats(self, other: "Trial") -> bool:
        if abs(self.worth - other.worth) > SAME * other.worth:
            return self.worth > other.worth
        return bool(self.dwell_s.sum() < other.dwell_s.sum())


@dataclass(frozen=True)
class _Trial(Trial):
    sent_s: Floats
    used: Bools
    """The steps of the passes that have a transfer."""


def choose_dwells(
    airtime: Airtime,
    worth: Worth,
    radio: Radio,
    hover: Hover,
    schedule: Callable[[Airtime], Schedule],
    go_on: Callable[[], bool] = lambda: True,
) -> Ints:
    """The dwells of `airtime` stay if they fit and nothing beats them.

    Each trial takes a schedule. Beyond the first two, they are bounded by their work, and by `go_on`.
    """
    trials: dict[bytes, _Trial] = {}

    def may_try() -> bool:
        return (len(trials) + 1) * (len(airtime.steps.rate) + len(airtime.dwell_s)) < _MOST_WORK and go_on()

    def tried(dwell_s: Ints) -> _Trial:
        if (key := dwell_s.tobytes()) not in trials:
            timed = airtime.with_dwells(dwell_s)
            transfers, data_s = schedule(timed)
            sent_s = totals(transfers.sensor, data_s, len(worth.need_s))
            pass_of = timed.steps.opens_pass.cumsum()
            used = np.isin(pass_of, pass_of[timed.steps.at(transfers.sensor, transfers.start_ms)])
            trials[key] = _Trial(dwell_s, float(worth.at(worth.sensors, sent_s).sum()), sent_s, used)
        return trials[key]

    def relaxed(steps: Steps, reserve_s: float = 0) -> Ints:
        return relaxed_dwells(airtime._replace(steps=steps), worth, radio, hover, reserve_s)

    def improved(dwell_s: Ints) -> _Trial:
        best = trial = tried(dwell_s)
        if radio.connect_s and trial.used.any() and not worth.volume_first and may_try():
            # Among the passes that are used, the programme counts connecting nearly as it is.
            other = tried(relaxed(airtime.steps.take(trial.used)))
            best = trial = other if other.beats(best) else best
        for _ in range(_MOST_REPAIRS):
            if not may_try():
                break
            trial = tried(_lengthened(airtime, worth, radio, hover, trial))
            best = trial if trial.beats(best) else best
        return best

    best, everything = (
        improved(relaxed(airtime.steps)),
        worth.at(worth.sensors, worth.need_s).sum() * (1 - SAME),
    )
    for connects in _RESERVES * worth.volume_first:
        if best.worth < everything and may_try():
            other = improved(relaxed(airtime.steps, connects * max(radio.connect_s, _LEAST_RESERVE_S)))
            best = other if other.beats(best) else best
    own_s = airtime.dwell_s
    if (spare_hover_s(hover, own_s) >= 0).all() and (
        best.worth < everything or own_s.sum() < best.dwell_s.sum()
    ):
        own = improved(own_s)
        best = best if best.beats(own) else own
    if (
        radio.connect_s
        and best.worth < everything
        and len(own_s) <= _FEW_STOPS
        and len(worth.need_s) <= _FEW_SENSORS
    ):
        # With so few transfers, the programme's way of counting their connect times is too coarse.
        while len(trials) < _MOST_TRIALS and may_try():
            shifted = (tried(each) for each in shifted_dwells(hover, best.dwell_s, radio) if go_on())
            better = (each for each in shifted if each.beats(best))
            if (found := next(better, None)) is None:
                break
            best = found
    return best.dwell_s


def relaxed_dwells(airtime: Airtime, worth: Worth, radio: Radio, hover: Hover, reserve_s: float = 0) -> Ints:
    """Those of the linear programme, rounded."""
    if airtime.steps.most_at_once <= radio.links:
        return _rounded(unshared_dwells(airtime, worth, radio, hover), hover)
    return _rounded(share(airtime, worth, radio, reserve_s, hover).dwell_s, hover)


def shifted_dwells(hover: Hover, dwell_s: Ints, radio: Radio) -> Iterator[Ints]:
    """The dwells with a second, a short transfer's time, half or all that can go moved to another stop."""
    for giver, taker in permutations(range(len(dwell_s)), 2):
        most_s = min(dwell_s[giver] - hover.least_s[giver], hover.most_s[taker] - dwell_s[taker])
        if hover.group[giver] == hover.group[taker] and most_s:
            for moved_s in np.unique(
                np.clip([1, math.floor(radio.connect_s) + 1, most_s // 2, most_s], 1, most_s)
            ):
                yield dwell_s + np.bincount([giver, taker], [-moved_s, moved_s], len(dwell_s)).astype(
                    np.int64
                )


def spare_hover_s(hover: Hover, dwell_s: Ints) -> Ints:
    return hover.group_s - np.bincount(hover.group, dwell_s, len(hover.group_s)).astype(np.int64)


def _rounded(exact_s: Floats, hover: Hover) -> Ints:
    """Round up as many dwells as fit, those with the largest fractions first."""
    dwell_s = np.clip(np.floor(exact_s + 1e-6).astype(np.int64), hover.least_s, hover.most_s)
    fraction = exact_s - dwell_s
    order = np.lexsort((-fraction, hover.group))
    rank = np.arange(len(order)) - np.searchsorted(hover.group[order], hover.group[order])
    dwell_s[order] += (rank < spare_hover_s(hover, dwell_s)[hover.group[order]]) & (fraction[order] > 1e-6)
    return dwell_s


def _lengthened(airtime: Airtime, worth: Worth, radio: Radio, hover: Hover, trial: _Trial) -> Ints:
    """Spend spare seconds on the sensors that were left short, each at its quickest stop."""
    dwell_s, spare_s = trial.dwell_s.copy(), spare_hover_s(hover, trial.dwell_s)
    missed = worth.at(worth.sensors, worth.need_s) - worth.at(worth.sensors, trial.sent_s)
    steps = airtime.steps.take(missed[airtime.steps.sensor] > 0)
    step, stop = airtime.stops_in(steps)
    sensor, rate, added_s = steps.sensor[step], steps.rate[step], np.zeros((len(dwell_s), 2))
    order = np.lexsort((-dwell_s[stop], -rate, sensor, -missed[sensor]))
    served = -1
    for row in order[spare_s[hover.group[stop[order]]] > 0].tolist():
        at, own = stop[row], sensor[row]
        if own == served or not spare_s[hover.group[at]] or dwell_s[at] == hover.most_s[at]:
            continue
        sending_s = (worth.need_s[own] - trial.sent_s[own]) / rate[row]
        held_s = sending_s + radio.connect_s * (trial.sent_s[own] == 0)
        added_s[at] = max(added_s[at, 0], held_s), added_s[at, 1] + held_s / radio.links
        wanted_s = min(trial.dwell_s[at] + int(np.ceil(added_s[at].max())), hover.most_s[at]) - dwell_s[at]
        more_s = min(wanted_s, spare_s[hover.group[at]])
        dwell_s[at] += more_s
        spare_s[hover.group[at]] -= more_s
        served = own
    return dwell_s
