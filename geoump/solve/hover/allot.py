"""Share a hover budget among the candidates: round the relaxation, anneal, then branch and bound."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from geoump.arrays import Floats, Ints
from geoump.geometry.links import Links
from geoump.jit.random import make_rng
from geoump.model.utility import Curves
from geoump.solve.effort import Effort
from geoump.solve.hover.exchange import exchange, fewer_stops
from geoump.solve.hover.greedy import few_stop_cover, greedy
from geoump.solve.hover.relaxation import Relaxation, demand_s, relaxation, row_sums, surplus

_OPTIMAL = 1e-9
_NEAR_ENOUGH = 5e-4
"""Within this share of the bound, only cheap steps are worth taking."""
_MOST_RIVAL_LINKS = 3_000_000
_EXCHANGE_WORK_PER_LINK = 2_000
_MOST_EXCHANGE_WORK = 2e9
_SMALL, _LARGEST_EXACT = 1_500, 40_000
_MOST_NODES = 300


class Allotment(NamedTuple):
    dwell_s: Ints
    prices: Floats
    """What a linked second of each sensor is worth at the optimum: they prove the bound."""


def allot_dwells(
    links: Links,
    curves: Curves,
    budget_s: int,
    seed: int = 0,
    effort: Effort | None = None,
    relaxed: Relaxation | None = None,
) -> Allotment:
    """Never worse than greedy. A time limit is used up while the bound is not met."""
    curves, free = curves.capped(budget_s), np.zeros(len(curves.need_s))
    if (everything_s := few_stop_cover(links, demand_s(curves, free))).sum() <= budget_s:
        return Allotment(fewer_stops(links, curves, everything_s, budget_s), free)

    relaxed = relaxed or relaxation(links, curves, budget_s)
    best = _Incumbent(links, curves, budget_s, relaxed, greedy(links, curves, budget_s))
    _improve(best, seed, effort or Effort())
    return Allotment(fewer_stops(links, curves, best.dwell_s, budget_s), relaxed.prices)


def _improve(best: "_Incumbent", seed: int, effort: Effort) -> None:
    effort.begin()
    for nudge in (1e-6, 0.5):
        best.offer(np.floor(best.relaxed.dwell_s + nudge).astype(np.int64))
    best.anneal(0.02, 0.05, seed)
    for temperature in (0.03, 0.1):
        if not (best.is_within(_NEAR_ENOUGH) or effort.is_over):
            best.anneal(temperature, 1, seed)
    if not effort.is_over:
        best.branch(_SMALL if best.is_within(_NEAR_ENOUGH) else _LARGEST_EXACT, None)
    if effort.by_clock and not effort.is_over:
        best.branch(10 * _LARGEST_EXACT, max(effort.left_s, 0) / 2)
        while not (effort.is_over or best.is_within(_OPTIMAL)):
            best.anneal(0.05, 0.3, seed)


class _Incumbent:
    """The best whole dwells so far, and the ways to improve them."""

    def __init__(
        self, links: Links, curves: Curves, budget_s: int, relaxed: Relaxation, dwell_s: Ints
    ) -> None:
        self.links, self.curves, self.budget_s, self.relaxed = links, curves, budget_s, relaxed
        costs = row_sums(links, relaxed.prices)
        self.second_worth = costs.max()
        self.waste = self.second_worth - costs
        self.dwell_s, self.gap, self.anneals = dwell_s, np.inf, 0
        self.offer(dwell_s)

    def is_within(self, share: float) -> bool:
        return bool(self.gap <= share * self.relaxed.bound)

    def offer(self, dwell_s: Ints) -> None:
        if dwell_s.sum() <= self.budget_s:
            dwell_s = greedy(self.links, self.curves, self.budget_s, dwell_s)
            utility = self.curves.worth(self.links.linked_s(dwell_s, len(self.curves.need_s))).sum()
            if self.relaxed.bound - utility < self.gap:
                self.dwell_s, self.gap = dwell_s, self.relaxed.bound - utility

    def anneal(self, temperature: float, effort: float, seed: int) -> None:
        """`temperature` is a share of what a second is worth."""
        if self.is_within(_OPTIMAL):
            return
        rows, links = self._rivals()
        work = effort * min(_EXCHANGE_WORK_PER_LINK * len(links.sensors), _MOST_EXCHANGE_WORK)
        self.anneals += 1
        rng = make_rng(seed, self.anneals)
        self._offer_at(
            rows, exchange(links, self.curves, self.dwell_s[rows], temperature * self.second_worth, work, rng)
        )

    def branch(self, most_size: int, limit_s: float | None) -> None:
        if self.is_within(_OPTIMAL):
            return
        rows, links = self._rivals()
        gap = self.gap + _OPTIMAL * self.relaxed.bound
        dwell_s = exact_dwells(
            links, self.curves, self.budget_s, self.relaxed.prices, gap, most_size, limit_s
        )
        if dwell_s is not None:
            self._offer_at(rows, dwell_s)

    def _rivals(self) -> tuple[Ints, Links]:
        """The candidates that a better plan could use: one second there wastes less than the gap."""
        rows = np.flatnonzero((self.waste <= self.gap) & (self.links.sizes > 0))
        rows = rows[np.argsort(self.waste[rows], kind="stable")]
        rows = np.union1d(
            rows[self.links.sizes[rows].cumsum() <= _MOST_RIVAL_LINKS], np.flatnonzero(self.dwell_s)
        )
        return rows, self.links.take(rows)

    def _offer_at(self, rows: Ints, dwell_s: Ints) -> None:
        self.offer(np.bincount(rows, dwell_s, len(self.dwell_s)).astype(np.int64))


def exact_dwells(
    links: Links,
    curves: Curves,
    budget_s: int,
    prices: Floats,
    gap: float,
    most_size: int,
    limit_s: float | None,
) -> Ints | None:
    """The best dwells found among those within `gap` of the bound at `prices`. None if that is too large.

    Such a plan leaves each sensor within `gap` of its best surplus, which pins down its linked time.
    """
    if len(links.sensors) > most_size:
        return None
    low_s, high_s = (
        _edge_s(curves, prices, gap, end) for end in (np.zeros_like(prices), curves.whole_need_s)
    )
    rows, widths = len(links.start) - 1, high_s - low_s
    if len(links.sensors) + widths.sum() > most_size:
        return None
    seconds = Links.of_sizes(widths, np.zeros(widths.sum()))
    sensor = seconds.rows
    gains = curves.gain_of(sensor, low_s[sensor] + 1 + np.arange(len(sensor)) - seconds.start[sensor])
    supplied = sparse.coo_array(
        (np.ones(len(links.sensors)), (links.sensors, links.rows)), (len(prices), rows)
    )
    used = sparse.coo_array(
        (np.ones(len(sensor)), (sensor, np.arange(len(sensor)))), (len(prices), len(sensor))
    )
    is_dwell = np.arange(rows + len(sensor)) < rows
    answer = milp(
        np.r_[np.zeros(rows), -gains / curves.first_gains.max()],
        integrality=is_dwell,
        bounds=Bounds(0, np.where(is_dwell, budget_s, 1)),
        constraints=[
            LinearConstraint(sparse.hstack([supplied, -used]), lb=low_s),
            LinearConstraint(is_dwell, ub=budget_s),
        ],
        options={"mip_rel_gap": 1e-9} | ({"time_limit": limit_s} if limit_s else {"node_limit": _MOST_NODES}),
    )
    return None if answer.x is None else np.rint(answer.x[:rows]).astype(np.int64)


def _edge_s(curves: Curves, prices: Floats, gap: float, end_s: Floats | Ints) -> Ints:
    """Each sensor's linked time nearest to `end_s` at which it is within `gap` of its best surplus."""
    least = surplus(curves, prices) - gap
    inside, outside = demand_s(curves, prices), end_s.astype(np.int64)
    outside += np.sign(outside - inside)
    while (np.abs(outside - inside) > 1).any():
        middle = np.where(np.abs(outside - inside) > 1, (inside + outside) // 2, inside)
        within = curves.worth(middle) - prices * middle >= least
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    return inside
