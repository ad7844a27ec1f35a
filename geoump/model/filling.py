"""How sensors fill between visits, and what their data is worth by how soon it would be lost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from geoump.arrays import Bools, Floats
from geoump.errors import InputError
from geoump.limits import MAX_TABULATED_S
from geoump.model.utility import Curves, table_curves
from geoump.quantities import BYTE_MB

_GOAL_SHARE = 1e-3
"""The goal's best data is worth this share of the most urgent, so it decides only among what can wait."""
_DISCOUNTS = (0.5, 0.7)
"""Data counts for this share with each further visit that it can wait for: if nothing is due, and if much is.

Visits that cannot keep up do best to bring all that they can, since what waits will crowd out other data.
"""
_GAP_COST = 2.0
"""A gap in a record costs this many intervals of a mean sensor, so that a small one too is worth a detour."""
_LITTLE_DUE, _MUCH_DUE = 0.15, 0.4
"""Shares of what the sensors make in an interval. Gaps cease to count at the first."""


class Lookahead(NamedTuple):
    """The visits that follow a plan."""

    every_days: float
    intervals: float = math.inf
    """What would be lost only after so many does not count."""
    early: Bools | bool = False
    """The sensors that are to be served a visit before they need it."""


class Filling(NamedTuple):
    mb_per_day: Floats
    capacity_mb: Floats
    """Infinite where none is given."""

    @classmethod
    def of(cls, table: DataFrame) -> "Filling":
        growth, capacity = (table[name].to_numpy(float) for name in cls._fields)
        return cls(np.nan_to_num(growth), np.nan_to_num(capacity, nan=np.inf))

    @property
    def can_overflow(self) -> Bools:
        return (self.mb_per_day > 0) & np.isfinite(self.capacity_mb)

    def after(self, held_mb: Floats | float, days: Floats | float) -> tuple[Floats, Floats]:
        """What each sensor holds so many days later, and what it has lost by then."""
        whole_mb = held_mb + self.mb_per_day * days
        lost_mb = whole_mb - self.capacity_mb
        return np.minimum(whole_mb, self.capacity_mb), np.where(lost_mb > BYTE_MB, lost_mb, 0.0)

    def full_in_days(self, held_mb: Floats | float) -> Floats:
        """Infinite for a sensor that never is."""
        room_mb, days = np.maximum(self.capacity_mb - held_mb, 0), np.full(len(self.capacity_mb), np.inf)
        np.divide(room_mb, self.mb_per_day, days, where=self.can_overflow)
        return days


def urgency_curves(
    goal: Curves, filling: Filling, held_mb: Floats, alpha: Floats, mb_per_s: float, ahead: Lookahead
) -> Curves:
    """Data that would be lost before the next visit is worth `alpha` a MB, and that which can wait less.

    A sensor's next MB makes room after all that is fetched before it, so each is less urgent than the last.
    The curves are therefore concave, and the search takes them as it takes any other.
    """
    if (seconds := goal.whole_need_s.sum()) > MAX_TABULATED_S:
        raise InputError(
            f"To look ahead, each second that a sensor could send is valued: {seconds:,} here, over the "
            f"limit of {MAX_TABULATED_S:,}. Plan fewer sensors or sorties at a time."
        )
    first = goal.first_gains / np.clip(goal.need_s, 1e-300, 1)
    scale = _GOAL_SHARE * alpha.max() * mb_per_s / (first.max() or 1)
    made_mb, at_risk = filling.mb_per_day * ahead.every_days, filling.can_overflow
    waits = filling.full_in_days(held_mb) / ahead.every_days
    due_mb = np.minimum(filling.after(held_mb, ahead.every_days)[1], goal.need_s * mb_per_s)
    due_share = due_mb.sum() / made_mb[at_risk].sum()
    discount = float(np.interp(due_share, (0, _MUCH_DUE), _DISCOUNTS))
    gap_mb = _GAP_COST * max(1 - due_share / _LITTLE_DUE, 0) * made_mb[at_risk].mean()
    saving_mb = np.minimum(
        filling.after(held_mb, ahead.every_days * (1 + ahead.early))[1], goal.need_s * mb_per_s
    )

    def gains() -> Iterator[Floats]:
        for sensor, need_s in enumerate(goal.need_s):
            edges_s = np.minimum(np.arange(math.ceil(need_s) + 1), need_s)
            second, edges_mb = np.arange(1, len(edges_s)), edges_s * mb_per_s
            gain = scale * goal.gain_of(np.full(len(second), sensor), second)
            if at_risk[sensor]:
                waited = np.minimum(waits[sensor] + edges_mb / made_mb[sensor], ahead.intervals)
                worth_mb = made_mb[sensor] * _discounted(waited, discount)
                if saving_mb[sensor]:
                    worth_mb += gap_mb * np.minimum(edges_mb / saving_mb[sensor], 1)
                gain += alpha[sensor] * np.diff(worth_mb).clip(0)
            yield np.minimum.accumulate(gain / np.diff(edges_s))

    return table_curves(goal.need_s, gains())


def _discounted(waited: Floats, discount: float) -> Floats:
    """The integral of discount ** floor(t) up to so many intervals. Less its limit, to keep the digits."""
    whole, part = np.divmod(waited, 1)
    return np.asarray(discount**whole * (part - 1 / (1 - discount)))
