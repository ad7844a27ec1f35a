"""The hover problem with fractional dwells: a linear programme, grown until it is solved.

It is stated in the sensors' prices, with a row for each candidate in play, because few candidates ever
get a dwell. Each curve is known only at some knots. Every round adds the candidates that the prices
undervalue, and knots where the last answer lay.

Its prices give a Lagrangian bound on the utility of any plan. Whatever the prices λ ≥ 0, a sensor's utility
is at most its best surplus, max_t (F(t) − λt), plus λ times its linked time. One second of hover anywhere
buys linked time that costs at most the dearest set of sensors. So no plan exceeds the sum of the surpluses
plus the budget times that cost.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geoump.arrays import Floats, Ints
from geoump.geometry.links import Links
from geoump.jit.compiled import kernel
from geoump.model.utility import Curves, seconds_worth_more
from geoump.solve.hover.greedy import greedy, row_sum

_TOLERANCE = 5e-5
_MOST_ROUNDS = 100
_MOST_WORK = 3e9
"""Rows times entries, summed over the rounds: roughly what the simplex method costs."""
_MOST_ENTRIES = 1_000_000
_FEW_ROWS = 500
_NEW_ROWS_PER_SENSOR = 2
_LONGEST_START_S = 1_000_000


class Relaxation(NamedTuple):
    dwell_s: Floats
    prices: Floats
    bound: float


def relaxation(links: Links, curves: Curves, budget_s: int, tolerance: float = _TOLERANCE) -> Relaxation:
    """No dwells at hover points that each link part of a row of `links` have more utility than its bound."""
    curves = curves.capped(budget_s)
    # The greedy start need not be fine-grained, and its cost follows the budget.
    start_s = greedy(links, curves, min(budget_s, _LONGEST_START_S))
    if curves.whole_need_s.sum() <= budget_s or not len(links.sensors):
        free = np.zeros(len(curves.need_s))
        return Relaxation(start_s.astype(float), free, price_bound(links, curves, budget_s, free))
    return _relax(links, curves, budget_s, start_s, tolerance)


def carried_over(
    known: Relaxation, links: Links, curves: Curves, budget_s: int, sensors: Ints
) -> float | None:
    """The bound for slightly larger rows, at the known prices of these sensors. None if it is looser."""
    prices = known.prices[sensors]
    level = (known.bound - surplus(curves.capped(budget_s), prices).sum()) / budget_s
    bound = price_bound(links, curves, budget_s, levelled(links, prices, max(level, 0.0)))
    return bound if bound <= known.bound * (1 + _TOLERANCE) else None


def _relax(links: Links, curves: Curves, budget_s: int, start_s: Ints, tolerance: float) -> Relaxation:
    """Improve on the dwells `start_s` until within `tolerance` of the bound, or the work is spent."""
    count = len(curves.need_s)
    linked_s = links.linked_s(start_s, count)
    prices = curves.gain_of(np.arange(count), linked_s.astype(np.int64) + 1)
    best = Relaxation(start_s.astype(float), prices, price_bound(links, curves, budget_s, prices))
    utility, work = curves.worth(linked_s).sum(), 0.0
    rows = np.flatnonzero(start_s)
    ends = np.ones(count), curves.whole_need_s + 1
    knots = _knots(curves, *ends, *(linked_s * factor + 1 for factor in (0.7, 1, 1.4)))
    for _ in range(_MOST_ROUNDS):
        if best.bound - utility <= tolerance * best.bound:
            break
        programme = _Programme(links.take(rows), curves, knots)
        work += programme.matrix.nnz * max(len(rows), _FEW_ROWS)
        if work > _MOST_WORK or programme.matrix.nnz > _MOST_ENTRIES:
            break
        if (answer := programme.solve(budget_s)) is None:
            break
        dwell_s, prices, level = np.bincount(rows, answer[0], len(start_s)).astype(float), *answer[1:]
        linked_s = links.linked_s(dwell_s, count)
        if (reached := curves.worth(linked_s).sum()) > utility:
            best, utility = best._replace(dwell_s=dwell_s), reached
        fair = levelled(links, prices, level)
        if (bound := price_bound(links, curves, budget_s, fair)) < best.bound:
            best = best._replace(prices=fair, bound=bound)

        costs = row_sums(links, prices)
        dear = np.flatnonzero(costs > level * (1 + 1e-7))
        if len(rows) > _FEW_ROWS:
            rows = rows[(costs[rows] > 0.95 * level) | (best.dwell_s[rows] > 0)]
        rows = np.union1d(rows, _spread(links, dear[np.argsort(-costs[dear], kind="stable")], count))
        knots = np.union1d(knots, _knots(curves, linked_s + 1, demand_s(curves, prices) + 1))
    return best


def _knots(curves: Curves, *seconds: Floats | Ints) -> Ints:
    """Sensors and seconds, each pair packed in one number that sorts by sensor first."""
    clipped = np.minimum(np.array(seconds) + 1e-6, curves.whole_need_s + 1).astype(np.int64)
    return np.unique(np.arange(len(curves.need_s)) << 32 | clipped)


class _Programme:
    """Minimise surpluses + budget × level, where no row's prices add up to more than the level.

    A variable is how far one sensor's price falls from its gain at one knot towards that at the next.
    """

    def __init__(self, rows: Links, curves: Curves, knots: Ints) -> None:
        self.top = curves.first_gains
        self.unit = self.top.max()
        shape = len(rows.start) - 1, len(self.top)
        incidence = sparse.csr_array((np.ones(len(rows.sensors)), rows.sensors, rows.start), shape).tocsc()
        knots = knots[np.diff(incidence.indptr)[knots >> 32] > 0]
        sensor, second = knots >> 32, knots & 0xFFFFFFFF
        price = curves.gain_of(sensor, second)
        gained = curves.worth_of(sensor, second) - second * price
        piece = np.flatnonzero((np.diff(sensor) == 0) & (np.diff(price) < 0))
        self.sensor, self.fall = sensor[piece], price[piece] - price[piece + 1]
        slope = (gained[piece + 1] - gained[piece]) / self.fall
        self.slope = np.clip(slope, second[piece], second[piece + 1] - 1)
        self.matrix = sparse.hstack([incidence[:, self.sensor], np.ones((shape[0], 1))], format="csc")
        self.row_cost = incidence @ self.top

    def solve(self, budget_s: int) -> tuple[Floats, Floats, float] | None:
        """The rows' dwells, the sensors' prices and the level."""
        limits = np.column_stack([np.zeros(len(self.fall) + 1), np.r_[self.fall / self.unit, np.inf]])
        answer = linprog(
            np.r_[self.slope, budget_s],
            A_ub=-self.matrix,
            b_ub=-self.row_cost / self.unit,
            bounds=limits,
            method="highs-ds",
            options={"presolve": False},
        )
        if not answer.success:
            return None
        prices = self.top - np.bincount(self.sensor, answer.x[:-1], len(self.top)) * self.unit
        return (
            np.maximum(-answer.ineqlin.marginals, 0),
            np.maximum(prices, 0),
            max(answer.x[-1], 0) * self.unit,
        )


@kernel
def _spread(links: Links, rows: Ints, sensor_count: int) -> Ints:
    """The first of these rows, passing over those that mostly repeat the ones taken."""
    taken, count, uses = np.empty(len(rows), np.int64), 0, np.zeros(sensor_count, np.int64)
    for row in rows:
        used = 0
        for at in range(links.start[row], links.start[row + 1]):
            used += uses[links.sensors[at]]
        if used < _NEW_ROWS_PER_SENSOR * (links.start[row + 1] - links.start[row]):
            for at in range(links.start[row], links.start[row + 1]):
                uses[links.sensors[at]] += 1
            taken[count] = row
            count += 1
    return taken[:count]


def price_bound(links: Links, curves: Curves, budget_s: int, prices: Floats) -> float:
    """The bound at these prices. It holds wherever each hover point links part of a row of `links`."""
    curves = curves.capped(budget_s)
    in_no_row = np.bincount(links.sensors, minlength=len(prices)) == 0
    prices = np.where(in_no_row, curves.first_gains, np.maximum(prices, 0))
    return float(surplus(curves, prices).sum() + budget_s * row_sums(links, prices).max(initial=0))


def surplus(curves: Curves, prices: Floats) -> Floats:
    wanted_s = demand_s(curves, prices)
    return curves.worth(wanted_s) - prices * wanted_s


@kernel
def demand_s(curves: Curves, prices: Floats) -> Ints:
    """The linked time that gives each sensor its best surplus."""
    wanted_s = np.empty(len(prices), np.int64)
    for sensor in range(len(prices)):
        wanted_s[sensor] = seconds_worth_more(curves, sensor, prices[sensor])
    return wanted_s


@kernel
def row_sums(links: Links, values: Floats) -> Floats:
    sums = np.empty(len(links.start) - 1)
    for row in range(len(sums)):
        sums[row] = row_sum(links, row, values)
    return sums


@kernel
def levelled(links: Links, prices: Floats, level: float) -> Floats:
    """The prices, lowered until no row costs more than `level`."""
    prices = prices.copy()
    for row in range(len(links.start) - 1):
        cost = row_sum(links, row, prices)
        if cost > level:
            for at in range(links.start[row], links.start[row + 1]):
                prices[links.sensors[at]] *= level / cost
    return prices
