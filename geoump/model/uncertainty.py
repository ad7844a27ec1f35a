"""How a real radio differs from the stated one, and what a search can count on because of it."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from geoump.arrays import Floats
from geoump.model.radio import Radio

_COPY_CHANCES = np.array([0.0, 0.86, 0.985])
"""The chance of a link at the rim of each copy, as a share of the best. The first has the stated range."""


class _Rings(NamedTuple):
    chance: tuple[float, ...]
    """That a step holds at each ring's rim, as a share of the best. The first has the stated reach."""
    worth: tuple[float, ...]
    """What a faster step counts for within each ring."""
    toss_up_link: float
    """The link itself counts for this much in the outermost ring, so that no sensor in range is ruled out."""


_AT_STOPS = _Rings((0.0, 0.84, 0.955, 0.992), (0.0, 0.88, 0.965, 1.0), 0.3)
"""A dwell is fixed, so it cannot be sized for a toss-up."""
_EN_ROUTE = _Rings((0.0, 0.7, 0.85, 0.96), (0.3, 0.78, 0.91, 1.0), 0.45)
"""In passing, a failed try can be made again from nearer, so the rings follow the mean rate more closely."""


class Uncertainty(NamedTuple):
    range_spread: float = 0.0
    """A sensor's true range, with all its steps, is the stated one times exp(range_spread × z)."""
    silent: float = 0.0
    """The chance that a sensor does not answer, unless it has its own."""
    confidence: float = 0.9

    def chance_of(self, factor: Floats) -> Floats:
        """That a sensor has at least this share of its stated range."""
        chance: Floats = ndtr(-np.log(np.maximum(factor, 1e-9)) / self.range_spread)
        return chance

    def factor_at(self, chance: Floats | float) -> Floats:
        """The share of its range that a sensor has with this chance. No plan counts on more than all."""
        factor: Floats = np.exp(-self.range_spread * ndtri(np.maximum(chance, 0.5)))
        return factor

    def copies(self, overhead: Floats) -> tuple[Floats, Floats]:
        """For each copy of each sensor: its range factor, and the chance that it is the longest to be true.

        `overhead` is the share of each one's range that it takes to link from straight above.
        """
        best = self.chance_of(overhead)
        chance = np.maximum(np.outer(_COPY_CHANCES, best), 0.5)
        return self.factor_at(chance), np.diff(chance, axis=0, prepend=0)

    def hedged_radio(self, radio: Radio, overhead: float) -> Radio:
        """The radio with each step split into rings, whose rates fall with the chance that the step holds.

        Where a step is as sure as it can be made, it keeps its stated rate. A dwell that was sized for the
        mean rate would be too long whenever the step holds, and far too short whenever it does not.
        """
        rings, best = _EN_ROUTE if radio.en_route else _AT_STOPS, self.chance_of(overhead / radio.reach)
        ring = radio.reach[:, None] * self.factor_at(np.outer(best, rings.chance))
        # A faster step that is unsure even from straight above is discounted as a whole.
        step_up = -np.diff(radio.rate, append=0) * np.r_[np.minimum(best[:-1] / rings.chance[1], 1), 1]
        worth = np.tile(rings.worth, (len(best), 1))
        worth[-1, 0] = rings.toss_up_link
        adds = step_up[:, None] * np.diff(worth, prepend=0)
        reach = np.unique(ring[(adds > 0) | (ring == 1)])
        return radio._replace(reach=reach, rate=(ring.ravel() >= reach[:, None]) @ adds.ravel())
