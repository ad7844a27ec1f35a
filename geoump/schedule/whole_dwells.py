"""The dwells with which given stops empty most, where a sensor counts only once it is emptied."""

import heapq
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from geoump.arrays import Floats, Ints
from geoump.model.radio import Radio
from geoump.model.utility import Curves
from geoump.schedule.airtime import MS, Airtime, spread
from geoump.schedule.dwells import SAME, Trial, relaxed_dwells, shifted_dwells, spare_hover_s
from geoump.schedule.programme import Hover
from geoump.schedule.whole import Lanes, in_lanes, overhead_ms
from geoump.schedule.worth import Worth

_MOST_REPAIRS, _MOST_CUTS = 6, 20
_FEW_STOPS, _MOST_TRIALS = 4, 60
_MOST_NODES = 200


@dataclass(frozen=True)
class _Trial(Trial):
    lanes: Lanes


def whole_dwells(
    airtime: Airtime, curves: Curves, radio: Radio, hover: Hover, go_on: Callable[[], bool]
) -> Ints:
    """From several starts, idle seconds are cut and then spent on sensors that are left, in turn."""
    if not radio.is_scheduled:
        return _unscheduled_dwells(airtime, curves, hover)
    trials: dict[bytes, _Trial] = {}

    def tried(dwell_s: Ints) -> _Trial:
        if (key := dwell_s.tobytes()) not in trials:
            lanes = in_lanes(airtime.with_dwells(dwell_s), curves, radio)
            trials[key] = _Trial(dwell_s, float(curves.prize[lanes.transfers.sensor].sum()), lanes)
        return trials[key]

    def improved(dwell_s: Ints) -> _Trial:
        best = trial = tried(dwell_s)
        for _ in range(_MOST_REPAIRS):
            if go_on():
                trial = tried(_refitted(airtime, curves, radio, hover, trial))
                best = trial if trial.beats(best) else best
        return best

    fits = (spare_hover_s(hover, airtime.dwell_s) >= 0).all()
    best = improved(airtime.dwell_s if fits else hover.least_s)
    everything = curves.prize.sum() * (1 - SAME)
    if best.worth < everything and go_on():
        other = improved(relaxed_dwells(airtime, Worth.of(curves, False, 0), radio, hover))
        best = other if other.beats(best) else best
    if best.worth < everything and go_on():
        # Transfers that fill their dwells to the second are hard to place, and spare time eases that.
        other = improved(_fullest_s(hover, best.dwell_s))
        best = other if other.beats(best) else best
    # With so few stops, each sensor that the greedy choice misses is a large share.
    while len(best.dwell_s) <= _FEW_STOPS and best.worth < everything:
        shifted = shifted_dwells(hover, _fullest_s(hover, best.dwell_s), radio)
        others = (improved(each) for each in shifted if len(trials) < _MOST_TRIALS and go_on())
        if (found := next((each for each in others if each.beats(best)), None)) is None:
            break
        best = found
    # Where cutting all idle seconds at once makes the schedule miss a sensor, ever fewer stops are cut.
    groups, last_trial = deque([np.arange(len(best.dwell_s))]), len(trials) + _MOST_CUTS
    while groups and len(trials) < last_trial and go_on():
        group, dwell_s = groups.popleft(), best.dwell_s.copy()
        dwell_s[group] = _needed_s(_busy_ms(airtime, curves, best), hover)[group]
        if (other := tried(dwell_s)).beats(best):
            best = other
        elif len(idle := np.flatnonzero(dwell_s < best.dwell_s)) > 1:
            groups += np.array_split(idle, 2)
    return best.dwell_s


def _fullest_s(hover: Hover, dwell_s: Ints) -> Ints:
    """The dwells with even shares of what their groups have to spare."""
    stops = np.bincount(hover.group, minlength=len(hover.group_s)).clip(1)
    fullest_s: Ints = np.minimum(
        dwell_s + (spare_hover_s(hover, dwell_s) // stops)[hover.group], hover.most_s
    )
    return fullest_s


def _refitted(airtime: Airtime, curves: Curves, radio: Radio, hover: Hover, trial: _Trial) -> Ints:
    """The dwells that the trial's transfers need, and then more for the sensors that pay best for it."""
    busy_ms = _busy_ms(airtime, curves, trial)
    dwell_s = _needed_s(busy_ms, hover)
    spare_s = spare_hover_s(hover, dwell_s)

    is_left = curves.prize > 0
    is_left[trial.lanes.transfers.sensor] = False
    steps = airtime.steps.take(is_left[airtime.steps.sensor])
    step, stop = airtime.stops_in(steps)
    sensor, rate = steps.sensor[step], steps.rate[step]
    took_ms = overhead_ms(radio) + np.ceil(curves.need_s[sensor] * MS / rate - 1e-7)
    free_ms = np.array([_first_free_ms(own, radio.links) for own in busy_ms])
    while len(sensor):
        added_s = np.maximum(np.ceil((free_ms[stop] + took_ms) / MS) - dwell_s[stop], 0)
        fits = is_left[sensor] & (added_s <= np.minimum(spare_s[hover.group], hover.most_s - dwell_s)[stop])
        sensor, stop, took_ms, added_s = sensor[fits], stop[fits], took_ms[fits], added_s[fits]
        if len(sensor):
            best = (curves.prize[sensor] / (added_s + 1e-6 * took_ms)).argmax()
            at, is_left[sensor[best]] = stop[best], False
            dwell_s[at] += int(added_s[best])
            spare_s[hover.group[at]] -= int(added_s[best])
            occupy = heapq.heappush if len(busy_ms[at]) < radio.links else heapq.heapreplace
            occupy(busy_ms[at], int(free_ms[at] + took_ms[best]))
            free_ms[at] = _first_free_ms(busy_ms[at], radio.links)
    return dwell_s


def _busy_ms(airtime: Airtime, curves: Curves, trial: _Trial) -> list[list[int]]:
    """For each stop, how long each link that it uses is busy during its dwell, in rising order.

    Worthless data is taken where a link is free, but earns no dwell.
    """
    airtime, counts = airtime.with_dwells(trial.dwell_s), curves.prize[trial.lanes.transfers.sensor] > 0
    (_, start_ms, end_ms), lanes = trial.lanes.transfers.take(counts), trial.lanes.lane[counts]
    from_ms, to_ms = airtime.arrival_ms, airtime.arrival_ms + airtime.dwell_s * MS
    row, stop = spread(np.searchsorted(to_ms, start_ms, "right"), np.searchsorted(from_ms, end_ms))
    within_ms = np.minimum(end_ms[row], to_ms[stop]) - np.maximum(start_ms[row], from_ms[stop])
    busy_ms: list[dict[int, int]] = [{} for _ in from_ms]
    for at, lane, own_ms in zip(stop.tolist(), lanes[row].tolist(), within_ms.tolist(), strict=True):
        busy_ms[at][lane] = busy_ms[at].get(lane, 0) + own_ms
    return [sorted(each.values()) for each in busy_ms]


def _needed_s(busy_ms: list[list[int]], hover: Hover) -> Ints:
    needed_s = np.array([-(-max(own, default=0) // MS) for own in busy_ms], np.int64)
    return np.clip(needed_s, hover.least_s, hover.most_s)


def _first_free_ms(busy_ms: Sequence[int], links: int) -> int:
    return busy_ms[0] if len(busy_ms) == links else 0


def _unscheduled_dwells(airtime: Airtime, curves: Curves, hover: Hover) -> Ints:
    """With the paper's radio the dwells that link a sensor add up, which an integer programme can state."""
    step, stop = airtime.stops_in(airtime.steps)
    sensors, stops, need_s = len(curves.need_s), len(hover.group), curves.whole_need_s
    links = sparse.csc_array((np.ones(len(stop)), (airtime.steps.sensor[step], stop)), (sensors, stops))
    groups = sparse.csc_array((np.ones(stops), (hover.group, np.arange(stops))), (len(hover.group_s), stops))
    rows = sparse.block_array([[-links, sparse.diags_array(need_s.astype(float))], [groups, None]])
    prize: Floats = curves.prize / (curves.prize.max() or 1)
    answer = milp(
        np.r_[np.full(stops, 1e-3 / hover.group_s.sum()), -prize],
        integrality=1,
        bounds=(np.r_[hover.least_s, np.zeros(sensors)], np.r_[hover.most_s, np.ones(sensors)]),
        constraints=LinearConstraint(rows, ub=np.r_[np.zeros(sensors), hover.group_s]),
        options={"node_limit": _MOST_NODES},
    )
    dwell_s = hover.least_s.copy() if answer.x is None else np.rint(answer.x[:stops]).astype(np.int64)
    # It may end before it has found what the stops' own dwells give.
    if (spare_hover_s(hover, airtime.dwell_s) >= 0).all():
        dwell_s = max(
            dwell_s, airtime.dwell_s.copy(), key=lambda each: float(prize @ (links @ each >= need_s))
        )
    # It also ends within a gap that is wider than the price of a second.
    over_s = links @ dwell_s - need_s
    over_s[(over_s < 0) | (prize == 0)] = np.inf
    for at in range(stops):
        heard = links.indices[links.indptr[at] : links.indptr[at + 1]]
        cut_s = int(over_s[heard].min(initial=dwell_s[at] - hover.least_s[at]))
        dwell_s[at] -= cut_s
        over_s[heard] -= cut_s
    return dwell_s
