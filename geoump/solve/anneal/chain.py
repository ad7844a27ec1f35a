"""One run of the search, as Python sees it: load a plan, cool it, take the best one out."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from geoump.arrays import Floats
from geoump.geometry.world import Stops, centres
from geoump.jit.random import Rng
from geoump.solve.anneal import loop
from geoump.solve.anneal.tables import Tables

_NO_ROWS = np.empty((0, 4))


@dataclass(frozen=True)
class Cooling:
    """From where to where a run cools, so that nothing depends on the field's scale or units."""

    temperature: tuple[float, float]
    """The temperature, in mean legs."""
    softness: tuple[float, float]
    """How far over its limit a sortie's price doubles, as a share of its time in the field."""
    steering: float = 0.1
    """How fast each sortie's price moves to where the sortie just meets its limit."""


class Chain:
    def __init__(
        self, tables: Tables, sorties: list[Stops], limit_s: Floats | float, rng: Rng, price: float = 1.0
    ) -> None:
        self.tables, self.search = tables, tables.new_state(sorties, rng)
        self.status = self.search.status[0]
        # A run takes hundreds of short slices under the GIL, so these views are made once.
        self._prices, self._least_prices = self.search.sorties["price"], self.search.sorties["least_price"]
        self.spent_s: Floats = self.search.stops["spent_s"][: len(sorties)]
        self.search.sorties["limit_s"] = limit_s
        self.status["softness_s"] = max(0.1 * np.max(limit_s), 1e-3)
        self._set_prices(np.full(len(sorties), price))
        rows = [
            np.column_stack([np.full(len(xy), at), xy, dwell_s]) for at, (xy, dwell_s) in enumerate(sorties)
        ]
        self._run(loop.LOAD, loaded=np.ascontiguousarray(np.vstack(rows), float))

    @property
    def price(self) -> float:
        """The price of a second in the typical sortie."""
        return 1.0 if self.tables.must_empty else float(sorted(self._prices.tolist())[len(self._prices) // 2])

    @property
    def best_score(self) -> float:
        """The utility of the best plan that fits, or its time negated. Minus infinity if none has fitted."""
        return float(self.status["best_score"])

    def best(self) -> list[Stops]:
        stops = self.search.best[: self.status["best_count"]]
        ends = np.searchsorted(stops["sortie"], np.arange(1, len(self.search.sorties)))
        return [Stops(centres(part), part["dwell_s"].astype(np.int64)) for part in np.split(stops, ends)]

    def scales_s(self) -> tuple[float, float]:
        """The mean leg and the time of a sortie, both without the way out and back, which may dwarf them."""
        depots, limit_s = len(self.search.sorties), float(self.search.sorties["limit_s"].max())
        stops = self.search.stops[self.search.roster[: self.status["count"]]]
        is_commute = (np.arange(len(stops)) < depots) | (stops["after"] < depots)
        commutes_s, legs_s = (
            stops["leg_s"][each & (stops["leg_s"] > 0)] for each in (is_commute, ~is_commute)
        )
        span_s = max(limit_s - 2 * commutes_s.mean(), 0.01 * limit_s) if len(commutes_s) else limit_s
        if len(legs_s):
            return float(legs_s.mean()), span_s
        return min(0.1 * span_s, commutes_s.max(initial=1.0)), span_s

    def cool(
        self,
        cooling: Cooling,
        slices: Iterable[tuple[float, float]],
        watch: Callable[[float], None] | None = None,
    ) -> float:
        """Anneal through `slices`, and return the price that the sorties had while their limit was soft."""
        (leg_s, span_s), limit_s, soft_price = self.scales_s(), self.search.sorties["limit_s"], self.price
        leg_s = max(leg_s, self.tables.budget.least_leg_s)
        for done, work in slices:
            # The limit stays soft for most of the run, and hardens at its end.
            softness_s = self.status["softness_s"] = _between(cooling.softness, done**4) * span_s
            price = self.price
            soft_price = price if done < 0.6 else soft_price
            self._run(loop.ANNEAL, temperature=_between(cooling.temperature, done) * leg_s * price, work=work)
            over = _within((self.spent_s - limit_s) / softness_s, -1.0, 1.0)
            self._set_prices(self._prices * np.exp(cooling.steering * over))
            if watch:
                watch(self.best_score)
        return soft_price

    def fit(self, limit_s: Floats | None = None) -> None:
        """Cut each sortie down to its limit, and use up what it has left."""
        if limit_s is not None:
            self.search.sorties["limit_s"] = limit_s
        self._run(loop.FIT)

    def _set_prices(self, price: Floats) -> None:
        if self.tables.must_empty:
            self._prices[:], self._least_prices[:] = _within(price, 1.0, 100.0), 1.0
        else:
            self._prices[:] = _within(price, 1e-100, 1e100)
            self._least_prices[:] = 0.05 * self._prices

    def _run(self, task: int, loaded: Floats = _NO_ROWS, temperature: float = 0.0, work: float = 0.0) -> None:
        self.tables.run(self.search, task, loaded, float(temperature), float(work))


def _within(values: Floats, low: float, high: float) -> Floats:
    """On so few values, `np.clip` takes several times as long."""
    return np.minimum(np.maximum(values, low), high)


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] * math.pow(ends[1] / ends[0], share)
