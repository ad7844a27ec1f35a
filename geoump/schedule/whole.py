"""Transfers for sensors that cannot resume: each is emptied in one, or left alone.

This is scheduling with time windows on parallel machines, solved by ruin and recreate. A lane is one link
in one window. Its transfers keep their order, and each knows its earliest end and its latest start.
"""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints, Records
from geoump.jit.compiled import inner, kernel
from geoump.jit.random import Rng, below, make_rng, uniform
from geoump.model.radio import Radio
from geoump.model.utility import Curves
from geoump.schedule.airtime import MS, Airtime, Schedule, Steps, Transfers, whole_ms

_NONE, _NEVER_MS = -1, 2**60
_ROUNDING_MS = 1e-7
_GUARD_MS = 100
"""On the way a rate may change a moment early, and a transfer that falls short by a byte is lost."""
_ROUNDS_PER_SENSOR, _FEWEST_ROUNDS, _MOST_ROUNDS = 60, 1500, 100_000
_MOST_TAKEN_OUT, _MOST_OFFERED = 6, 8
_TIME_PRICE, _TEMPERATURE = 0.2, 0.06
"""As shares of the mean prize: what the mean transfer's time costs, and how much worse a round may end."""
_FEW_LEFT, _IMPATIENCE = 0.05, 0.002
"""With this share of the sensors left, the search goes on, and each gains this much whenever it waits."""

_PASS = np.dtype(
    [(name, "i8") for name in ("sensor", "window", "first_step", "last_step", "from_ms", "to_ms", "least_ms")]
)
_NODE = np.dtype([(name, "i8") for name in ("own_pass", "lane", "before", "after", "end_ms", "latest_ms")])
"""A sensor's transfer, whose `own_pass` is _NONE while it has none. The heads of the lanes follow them."""


class _Job(NamedTuple):
    steps: Steps
    passes: Records
    """By sensor."""
    need_ms: Floats
    connect_ms: int


class _Board(NamedTuple):
    job: _Job
    prize: Floats
    time_price: float
    bonus: Floats
    """What steers the search beside each prize."""
    pass_start: Ints
    """Where each sensor's passes begin."""
    by_window: Ints
    window_start: Ints
    """Where each window's passes begin in `by_window`."""
    lane_start: Ints
    """The node of each window's first lane."""
    nodes: Records
    rng: Rng


class Lanes(NamedTuple):
    """Transfers by lane and time, each as early as it can be."""

    transfers: Transfers
    lane: Ints
    own_pass: Ints


def whole_transfers(airtime: Airtime, curves: Curves, radio: Radio) -> Schedule:
    """The work is counted, so the same airtime always gets the same schedule."""
    (sensor, start_ms, end_ms), lane, own_pass = in_lanes(airtime, curves, radio)
    if radio.en_route and len(sensor):
        _defer_to_best_rates(_job(airtime, curves, radio), lane, own_pass, start_ms, end_ms)
    transfers = Transfers(sensor, start_ms, end_ms).take(np.lexsort((sensor, start_ms)))
    return Schedule(transfers, curves.need_s[transfers.sensor])


def in_lanes(airtime: Airtime, curves: Curves, radio: Radio) -> Lanes:
    """The transfers whose prizes add up to most."""
    job = _job(airtime, curves, radio)
    if not len(job.passes):
        return Lanes(Transfers(*np.empty((3, 0), np.int64)), *np.empty((2, 0), np.int64))
    # The search sees only sensors that some pass can empty, so that no others change its course.
    sensors, sensor = np.unique(job.passes["sensor"], return_inverse=True)
    job.passes["sensor"] = sensor
    board = _board(job._replace(need_ms=job.need_ms[sensors]), curves.prize[sensors], radio.links)
    nodes = _searched(board, int(np.clip(_ROUNDS_PER_SENSOR * len(sensors), _FEWEST_ROUNDS, _MOST_ROUNDS)))
    served = np.flatnonzero(nodes["own_pass"][: len(sensors)] != _NONE)
    served = served[np.lexsort((nodes["end_ms"][served], nodes["lane"][served]))]
    own = nodes[served]
    start_ms = np.maximum(nodes["end_ms"][own["before"]], job.passes["from_ms"][own["own_pass"]])
    transfers = Transfers(sensors[served], start_ms, own["end_ms"].copy())
    return Lanes(transfers, own["lane"].copy(), own["own_pass"].copy())


def overhead_ms(radio: Radio) -> int:
    """What is booked for a transfer beside the time of its data."""
    return whole_ms(radio.connect_s) + _GUARD_MS * radio.en_route


def _job(airtime: Airtime, curves: Curves, radio: Radio) -> _Job:
    """With only the passes that can empty their sensor."""
    steps, (first, last) = airtime.steps, airtime.steps.pass_ends
    passes = np.zeros(len(first), _PASS)
    passes["first_step"], passes["last_step"] = first, last
    passes["sensor"], passes["from_ms"], passes["to_ms"] = steps.passes
    passes["window"] = np.searchsorted(airtime.window_ms, passes["from_ms"], "right") - 1
    job = _Job(steps, passes, curves.need_s * MS, overhead_ms(radio))
    _time_passes(job)
    return job._replace(passes=passes[passes["least_ms"] < _NEVER_MS])


def _board(job: _Job, prize: Floats, links: int) -> _Board:
    passes, count = job.passes, len(prize)
    # Worthless data is still taken where a link is free.
    prize = np.maximum(prize / (prize.mean() or 1), 1e-9)
    in_window = np.bincount(passes["window"])
    lane_start = count + np.r_[0, np.minimum(in_window, links).cumsum()]
    nodes = np.zeros(lane_start[-1], _NODE)
    nodes["own_pass"], nodes["latest_ms"] = _NONE, _NEVER_MS
    nodes["before"] = nodes["after"] = nodes["lane"] = np.arange(len(nodes))
    return _Board(
        job,
        prize,
        float(_TIME_PRICE / passes["least_ms"].mean()),
        np.zeros(count),
        np.searchsorted(passes["sensor"], np.arange(count + 1)),
        np.argsort(passes["window"], kind="stable"),
        np.r_[0, in_window.cumsum()],
        lane_start,
        nodes,
        make_rng(0),
    )


@inner
def _end_ms(job: _Job, own_pass: int, start_ms: int) -> int:
    """When a transfer that starts then has emptied its sensor. Never, if the pass ends before."""
    own, steps = job.passes[own_pass], job.steps
    sending_ms, left_ms = max(start_ms, own.from_ms) + job.connect_ms, job.need_ms[own.sensor]
    for step in range(own.first_step, own.last_step + 1):
        from_ms = max(steps.from_ms[step], sending_ms)
        if left_ms / steps.rate[step] - _ROUNDING_MS <= steps.to_ms[step] - from_ms:
            return int(from_ms + max(math.ceil(left_ms / steps.rate[step] - _ROUNDING_MS), 1))
        left_ms -= max(steps.to_ms[step] - from_ms, 0) * steps.rate[step]
    return _NEVER_MS


@inner
def _latest_ms(job: _Job, own_pass: int, end_ms: int) -> int:
    """The latest start of a transfer that has to end by then. It errs on the early side."""
    own, steps = job.passes[own_pass], job.steps
    left_ms = job.need_ms[own.sensor]
    for step in range(own.last_step, own.first_step - 1, -1):
        to_ms = min(steps.to_ms[step], end_ms)
        if left_ms / steps.rate[step] - _ROUNDING_MS / 100 <= to_ms - steps.from_ms[step]:
            sending_ms = max(math.ceil(left_ms / steps.rate[step] - _ROUNDING_MS / 100), 1)
            return int(to_ms - sending_ms - job.connect_ms)
        left_ms -= max(to_ms - steps.from_ms[step], 0) * steps.rate[step]
    return -_NEVER_MS


@inner
def _quickest_start_ms(job: _Job, own_pass: int, earliest_ms: int, latest_ms: int) -> int:
    """The start between these from which the transfer is shortest: at one of them, or as a step begins."""
    own, best_ms = job.passes[own_pass], earliest_ms
    least_ms = _end_ms(job, own_pass, earliest_ms) - earliest_ms
    for step in range(own.first_step, own.last_step + 1):
        start_ms = max(min(job.steps.from_ms[step] - job.connect_ms, latest_ms), earliest_ms)
        took_ms = _end_ms(job, own_pass, start_ms) - start_ms
        if took_ms < least_ms:
            best_ms, least_ms = start_ms, took_ms
    return best_ms


@kernel
def _time_passes(job: _Job) -> None:
    for at in range(len(job.passes)):
        own = job.passes[at]
        own.least_ms = _NEVER_MS
        if _end_ms(job, at, own.from_ms) < _NEVER_MS:
            start_ms = _quickest_start_ms(job, at, own.from_ms, _latest_ms(job, at, own.to_ms))
            own.least_ms = _end_ms(job, at, start_ms) - start_ms


@kernel
def _defer_to_best_rates(job: _Job, lane: Ints, own_pass: Ints, start_ms: Ints, end_ms: Ints) -> None:
    """At its earliest, a transfer on the way starts at the rim of its range, where links are least sure."""
    for at in range(len(lane) - 1, -1, -1):
        until_ms = start_ms[at + 1] if at + 1 < len(lane) and lane[at + 1] == lane[at] else _NEVER_MS
        latest_ms = _latest_ms(job, own_pass[at], until_ms)
        start_ms[at] = _quickest_start_ms(job, own_pass[at], start_ms[at], latest_ms)
        end_ms[at] = _end_ms(job, own_pass[at], start_ms[at])


@inner
def _retime(board: _Board, forth: int, back: int) -> None:
    """Bring the ends up to date from one transfer on, and the latest starts from another back."""
    nodes, count = board.nodes, len(board.prize)
    while forth < count:
        end_ms = _end_ms(board.job, nodes[forth].own_pass, nodes[nodes[forth].before].end_ms)
        if end_ms == nodes[forth].end_ms:
            break
        nodes[forth].end_ms, forth = end_ms, nodes[forth].after
    while back < count:
        latest_ms = _latest_ms(board.job, nodes[back].own_pass, nodes[nodes[back].after].latest_ms)
        if latest_ms == nodes[back].latest_ms:
            break
        nodes[back].latest_ms, back = latest_ms, nodes[back].before


@inner
def _put(board: _Board, own_pass: int, before: int) -> None:
    nodes, sensor = board.nodes, board.job.passes[own_pass].sensor
    own = nodes[sensor]
    own.own_pass, own.lane, own.before, own.after = own_pass, nodes[before].lane, before, nodes[before].after
    own.end_ms = own.latest_ms = _NEVER_MS + 1
    nodes[own.after].before = nodes[before].after = sensor
    _retime(board, sensor, sensor)


@inner
def _take_out(board: _Board, sensor: int) -> None:
    nodes, own = board.nodes, board.nodes[sensor]
    nodes[own.before].after, nodes[own.after].before, own.own_pass = own.after, own.before, _NONE
    _retime(board, own.after, own.before)


@inner
def _fit_in(board: _Board, sensor: int) -> bool:
    """Give the sensor a transfer if there is room: where it is about quickest, and then fits most snugly."""
    nodes, job, best, best_before, least = board.nodes, board.job, _NONE, _NONE, math.inf
    for at in range(board.pass_start[sensor], board.pass_start[sensor + 1]):
        own = job.passes[at]
        for lane in range(board.lane_start[own.window], board.lane_start[own.window + 1]):
            before = lane
            while nodes[before].end_ms + own.least_ms <= own.to_ms:
                after, start_ms = nodes[before].after, max(nodes[before].end_ms, own.from_ms)
                until_ms = min(nodes[after].latest_ms, own.to_ms)
                if until_ms - start_ms >= own.least_ms and _end_ms(job, at, start_ms) <= until_ms:
                    left = math.log1p((until_ms - start_ms - own.least_ms) / MS) + uniform(board.rng)
                    cost = own.least_ms * (1 + 0.4 * left / (3 + left))
                    if cost < least:
                        best, best_before, least = at, before, cost
                if after == lane:
                    break
                before = after
            if nodes[lane].after == lane:
                break  # An empty lane has room, and further ones would offer no more.
    if best != _NONE:
        _put(board, best, best_before)
    return best != _NONE


@inner
def _rivals(board: _Board, own_pass: int, is_served: bool, found: Ints, count: int, more: int) -> int:
    """Add up to `more` sensors that vie with this pass for a link, with or without a transfer, to `found`."""
    own, seen = board.job.passes[own_pass], 0
    for entry in range(board.window_start[own.window], board.window_start[own.window + 1]):
        other = board.job.passes[board.by_window[entry]]
        wanted = board.by_window[entry] if is_served else _NONE
        overlaps = other.from_ms < own.to_ms and other.to_ms > own.from_ms
        if overlaps and board.nodes[other.sensor].own_pass == wanted:
            # Reservoir sampling.
            place, seen = seen if seen < more else below(board.rng, seen + 1), seen + 1
            if place < more:
                found[count + place] = other.sensor
    return count + min(seen, more)


@inner
def _any_pass(board: _Board, sensor: int) -> int:
    first = board.pass_start[sensor]
    return int(first + below(board.rng, board.pass_start[sensor + 1] - first))


@inner
def _net_worth(board: _Board, sensor: int) -> float:
    took_ms = board.job.passes[board.nodes[sensor].own_pass].least_ms
    prize = board.prize[sensor]
    return float(max(prize - board.time_price * took_ms, 0.1 * prize) + board.bonus[sensor])


@inner
def _round(board: _Board, waiting: int, listed: Ints, journal: Ints, allowance: float) -> float:
    """Clear some room round a waiting sensor and fill it anew. Returns the prizes gained, 0 if undone."""
    nodes, rng, own_pass, count = board.nodes, board.rng, _any_pass(board, waiting), 1
    listed[0], taken, gained, net = waiting, 0, 0.0, 0.0
    for _ in range(1 + below(rng, 3)):
        first = count
        count = _rivals(board, own_pass, True, listed, count, 1 + below(rng, _MOST_TAKEN_OUT))
        for entry in range(first, count):
            sensor = listed[entry]
            journal[2 * taken], journal[2 * taken + 1] = nodes[sensor].own_pass, nodes[sensor].before
            taken, gained, net = taken + 1, gained - board.prize[sensor], net - _net_worth(board, sensor)
            _take_out(board, sensor)
        # Those that were taken out may need room elsewhere in turn.
        own_pass = _any_pass(board, listed[below(rng, count)])
    for entry in range(count - 1, 0, -1):
        other = below(rng, entry + 1)
        listed[entry], listed[other] = listed[other], listed[entry]
    put = 0
    for turn in range(2):
        if turn:
            own_pass = journal[2 * below(rng, taken)] if taken else own_pass
            count = _rivals(board, own_pass, False, listed, put, _MOST_OFFERED)
        for entry in range(put, count):
            sensor = listed[entry]
            if nodes[sensor].own_pass == _NONE and _fit_in(board, sensor):
                listed[put] = sensor
                put, gained, net = put + 1, gained + board.prize[sensor], net + _net_worth(board, sensor)
    if net >= -allowance or gained > 1e-12:
        return gained
    for entry in range(put):
        _take_out(board, listed[entry])
    for entry in range(taken - 1, -1, -1):
        _put(board, journal[2 * entry], journal[2 * entry + 1])
    return 0.0


@kernel
def _searched(board: _Board, rounds: int) -> Records:
    """The nodes of the best schedule that was met."""
    nodes, count = board.nodes, len(board.prize)
    least_ms = np.full(count, np.inf)
    for own in board.job.passes:
        least_ms[own.sensor] = min(least_ms[own.sensor], own.least_ms)
    for sensor in np.argsort(least_ms / board.prize, kind="mergesort"):
        _fit_in(board, sensor)
    best, ahead = nodes.copy(), 0.0
    listed, journal = np.empty((2, 2 * (1 + 3 * _MOST_TAKEN_OUT + _MOST_OFFERED)), np.int64)
    for done in range(2 * rounds):
        if done == rounds:
            if (best["own_pass"][:count] == _NONE).sum() > 1 + _FEW_LEFT * count:
                break
            # All may fit. That is likelier with a short one left to place, and with each in turn.
            nodes[:], board.bonus[:], ahead = best, 2 * board.time_price * least_ms, 0.0
        waiting, looks = below(board.rng, count), 0
        while nodes[waiting].own_pass != _NONE and looks < count:
            waiting, looks = (waiting + 1) % count, looks + 1
        if looks == count:
            return nodes
        board.bonus[waiting] += _IMPATIENCE * (done >= rounds)
        allowance = -_TEMPERATURE * (1 - done % rounds / rounds) * math.log(1 - uniform(board.rng))
        ahead += _round(board, waiting, listed, journal, allowance)
        if ahead > 1e-12:
            best, ahead = nodes.copy(), 0.0
    return best
