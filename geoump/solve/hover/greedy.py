"""Greedy dwells: Algorithm 2 of Chen, Liang and Das (2021), evaluated lazily, and a cover of all needs."""

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.geometry.links import Links
from geoump.jit.compiled import inner, kernel
from geoump.model.utility import Curves, gain, paper_curves


def greedy(links: Links, curves: Curves, budget_s: int, dwell_s: Ints | None = None) -> Ints:
    """Each candidate's dwell, after topping `dwell_s` up to the budget. Worthless seconds are not spent."""
    if dwell_s is None:
        dwell_s = np.zeros(len(links.start) - 1, np.int64)
    linked_s = links.linked_s(dwell_s, len(curves.need_s)).astype(np.int64)
    picks = greedy_picks(links, curves, budget_s - int(dwell_s.sum()), linked_s)
    return dwell_s + np.bincount(picks, minlength=len(dwell_s))


@kernel
def greedy_picks(links: Links, curves: Curves, seconds: int, linked_s: Ints) -> Ints:
    """The candidate that wins each second in turn. `linked_s` is brought up to date.

    Gains only fall, so a stale score is an upper bound: the top of the heap wins if it stays on top
    once it is scored afresh.
    """
    next_gain = np.empty(len(linked_s))
    for sensor in range(len(linked_s)):
        next_gain[sensor] = gain(curves, sensor, linked_s[sensor] + 1)
    count = len(links.start) - 1
    heap, score = np.empty(count, np.int64), np.empty(count)
    for at in range(count - 1, -1, -1):
        heap[at], score[at] = at, row_sum(links, at, next_gain)
        _sink(heap, score, at)

    picks, picked = np.empty(max(seconds, 0), np.int64), 0
    while picked < seconds and count and score[0] > 0:
        candidate = heap[0]
        score[0] = row_sum(links, candidate, next_gain)
        _sink(heap, score, 0)
        if heap[0] == candidate and score[0] > 0:
            picks[picked] = candidate
            picked += 1
            for at in range(links.start[candidate], links.start[candidate + 1]):
                sensor = links.sensors[at]
                linked_s[sensor] += 1
                next_gain[sensor] = gain(curves, sensor, linked_s[sensor] + 1)
    return picks[:picked]


@inner
def row_sum(links: Links, row: int, values: Floats) -> float:
    summed = 0.0
    for at in range(links.start[row], links.start[row + 1]):
        summed += values[links.sensors[at]]
    return summed


@inner
def _sink(heap: Ints, score: Floats, at: int) -> None:
    candidate, own = heap[at], score[at]
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        if child + 1 < len(heap):
            child += score[child + 1] > score[child]
        if score[child] <= own:
            break
        heap[at], score[at] = heap[child], score[child]
        at = child
    heap[at], score[at] = candidate, own


def few_stop_cover(links: Links, need_s: Ints) -> Ints:
    """Dwells at few candidates that give each sensor its need, however long that takes."""
    wanted, ones = np.minimum(need_s, 1), np.ones(len(need_s))
    stops = np.flatnonzero(greedy(links, paper_curves(wanted, ones, 0 * ones, 0 * ones), int(wanted.sum())))
    chosen, missing_s = links.take(stops), need_s.copy()
    is_alone = np.bincount(chosen.sensors, minlength=len(need_s)) == 1
    dwell_s = np.zeros(len(links.start) - 1, np.int64)
    # What only one stop can collect comes first, as it serves the shared sensors too.
    for served in (is_alone, ~is_alone):
        for row, stop in enumerate(stops):
            sensors = chosen.row(row)
            more_s = missing_s[sensors[served[sensors]]].max(initial=0)
            dwell_s[stop] += more_s
            missing_s[sensors] -= more_s
    return dwell_s
