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

BYTE_MB = 1e-6
_GOAL_SHARE = 1e-3
"""The goal's best data is worth this share of the most urgent, so it decides only among what can wait."""


class Lookahead(NamedTuple):
    """The visits that follow a plan."""

    every_days: float
    discount: float = 0.5
    """Data counts for this share with each further visit that it can wait for."""
    intervals: float = math.inf
    """What would be lost only after so many does not count."""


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

    def after(self, held_mb: Floats, days: Floats | float) -> tuple[Floats, Floats]:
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

    def gains() -> Iterator[Floats]:
        for sensor, need_s in enumerate(goal.need_s):
            edges_s = np.minimum(np.arange(math.ceil(need_s) + 1), need_s)
            second = np.arange(1, len(edges_s))
            gain = scale * goal.gain_of(np.full(len(second), sensor), second) / np.diff(edges_s)
            if at_risk[sensor]:
                waited = waits[sensor] + edges_s * mb_per_s / made_mb[sensor]
                gain += alpha[sensor] * mb_per_s * _mean_weights(waited, ahead)
            yield np.minimum.accumulate(gain)

    return table_curves(goal.need_s, gains())


def _mean_weights(waited: Floats, ahead: Lookahead) -> Floats:
    """What data counts for between each two of these waits, which are in intervals."""
    whole, part = np.divmod(np.minimum(waited, ahead.intervals), 1)
    weight = ahead.discount**whole
    beyond = weight * (1 / (1 - ahead.discount) - part)
    means: Floats = np.clip(-np.diff(beyond) / np.maximum(np.diff(waited), 1e-12), 0, weight[:-1])
    return means
