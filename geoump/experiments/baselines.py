"""The eight baselines of Chen, Liang and Das (2021). docs/study.md says how each gap in the paper is read."""

from collections.abc import Callable
from functools import partial

import numpy as np

from geoump.arrays import Bools, Floats, Indices
from geoump.experiments.points import Ground, cell_middles, random_points, sensor_positions
from geoump.geometry.candidates import Candidates
from geoump.geometry.links import Links
from geoump.geometry.world import Stops
from geoump.jit.compiled import kernel
from geoump.model.utility import Curves
from geoump.solve.hover.greedy import greedy_picks, row_sum

Rule = Callable[[int], Stops]
"""A method with its candidates made: it takes a hover budget, and gives the stops in the order chosen."""

_FINE_CELL_M = 10
_RANDOM_POINTS = 100
_NEIGHBOURHOOD_M = 180
_DRAWS_IN_CELL = 20


def algorithm_2(candidates: Candidates, curves: Curves) -> Rule:
    picks, longest_s = np.empty(0, np.int64), 0

    def rule(budget_s: int) -> Stops:
        nonlocal picks, longest_s
        if budget_s > longest_s:  # The picks for a smaller budget are the first of these.
            picks = greedy_picks(candidates.links, curves, budget_s, np.zeros(len(curves.need_s), np.int64))
            longest_s = budget_s
        winners, first_win, dwell_s = np.unique(picks[:budget_s], return_index=True, return_counts=True)
        return Stops(candidates.xy[winners], dwell_s).take(np.argsort(first_win))

    return rule


def _grid(side_m: float, ground: Ground, seed: int) -> Rule:
    return algorithm_2(cell_middles(ground, side_m), ground.curves)


def _d_gre(ground: Ground, seed: int) -> Rule:
    cells = cell_middles(ground, _FINE_CELL_M)

    def rule(budget_s: int) -> Stops:
        run, random = _Emptying(cells, ground.curves, budget_s), np.random.default_rng(seed)
        while (cell := run.richest()) >= 0:
            run.empty(*_point_in_cell(ground, cells, cell, run.on_offer, random))
        return run.stops

    return rule


def _r_gre(ground: Ground, seed: int) -> Rule:
    points = random_points(ground, _RANDOM_POINTS, np.random.default_rng(seed))
    return partial(_richest_first, points, ground.curves)


def _s_gre(ground: Ground, seed: int) -> Rule:
    return partial(_richest_first, sensor_positions(ground), ground.curves)


def _s_n(ground: Ground, seed: int) -> Rule:
    return partial(_richest_neighbour, sensor_positions(ground), ground.curves)


BASELINES: dict[str, Callable[[Ground, int], Rule]] = {
    **{f"D-{side_m}": partial(_grid, side_m) for side_m in (10, 50, 100, 200)},
    "D-Gre": _d_gre,
    "R-Gre": _r_gre,
    "S-Gre": _s_gre,
    "S-N": _s_n,
}
"""Each takes a field of one sensor or more, and a seed."""


def _richest_first(candidates: Candidates, curves: Curves, budget_s: int) -> Stops:
    run = _Emptying(candidates, curves, budget_s)
    while (row := run.richest()) >= 0:
        run.empty(candidates.xy[row], candidates.links.row(row))
    return run.stops


def _richest_neighbour(candidates: Candidates, curves: Curves, budget_s: int) -> Stops:
    run = _Emptying(candidates, curves, budget_s)
    row = run.richest()
    while row >= 0:
        run.empty(candidates.xy[row], candidates.links.row(row))
        row = run.richest(np.hypot(*(candidates.xy - candidates.xy[row]).T) <= _NEIGHBOURHOOD_M)
        if row < 0:  # A dead end. Starting afresh is kinder than giving up.
            row = run.richest()
    return run.stops


def _point_in_cell(
    ground: Ground, cells: Candidates, cell: int, on_offer: Floats, random: np.random.Generator
) -> tuple[Floats, Indices]:
    """A random point that is allowed and has something to collect, or failing that the cell's middle."""
    for _ in range(_DRAWS_IN_CELL):
        point = cells.xy[cell] + (random.random((1, 2)) - 0.5) * _FINE_CELL_M
        if ground.allows(point)[0]:
            wanted = np.flatnonzero(on_offer)
            heard = ground.heard(point, Links.of_sizes(np.array([len(wanted)]), wanted)).sensors
            if len(heard):
                return point[0], heard
    return cells.xy[cell], cells.links.row(cell)


class _Emptying:
    """A plan in the making that stays at each stop until its sensors are empty, or the time is up."""

    def __init__(self, candidates: Candidates, curves: Curves, budget_s: int) -> None:
        self._links, self._curves, self._left_s = candidates.links, curves, budget_s
        self._need_s = curves.whole_need_s
        self._at_most = np.full(len(candidates.xy), np.inf)
        self._anywhere = np.ones(len(candidates.xy), bool)
        self._xy: list[Floats] = []
        self._dwell_s: list[int] = []
        self.on_offer = curves.worth(np.minimum(self._need_s, budget_s))
        """The utility that each sensor can still give in the time that is left."""

    def richest(self, among: Bools | None = None) -> int:
        """The candidate with the most on offer, or -1 if none has anything."""
        return _richest(self._links, self.on_offer, self._at_most, self._anywhere if among is None else among)

    def empty(self, point: Floats, sensors: Indices) -> None:
        dwell_s = min(int(self._need_s[sensors[self.on_offer[sensors] > 0]].max()), self._left_s)
        self._xy.append(point)
        self._dwell_s.append(dwell_s)
        self._left_s -= dwell_s
        self.on_offer[sensors] = 0
        cut_short = np.flatnonzero((self._need_s > self._left_s) & (self.on_offer > 0))
        self.on_offer[cut_short] = self._curves.worth_of(cut_short, np.full(len(cut_short), self._left_s))

    @property
    def stops(self) -> Stops:
        return Stops(np.reshape(self._xy, (-1, 2)), np.array(self._dwell_s, np.int64))


@kernel
def _richest(links: Links, on_offer: Floats, at_most: Floats, among: Bools) -> int:
    """Offers only fall, so a candidate whose last sum cannot win is not summed again."""
    best, most = -1, 0.0
    for row in range(len(at_most)):
        if among[row] and at_most[row] > most:
            at_most[row] = row_sum(links, row, on_offer)
            if at_most[row] > most:
                best, most = row, at_most[row]
    return best
