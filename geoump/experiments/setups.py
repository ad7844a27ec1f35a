"""The paper's experiments: what each figure varies, and what it compares."""

import math
from typing import NamedTuple

DEFAULT_FIELDS = 50
DEFAULT_BATTERIES = 5
ALTITUDE_M = 120
SECONDS_PER_MB = 8
"""A megabyte takes this long at the paper's 1 Mbps."""


class Setup(NamedTuple):
    """One point of a figure."""

    sensors: int = 400
    side_m: int = 1000
    hover_budget_s: int = 1800
    range_m: int = 150

    @property
    def radius_m(self) -> float:
        return math.sqrt(self.range_m**2 - ALTITUDE_M**2)


class Experiment(NamedTuple):
    varies: str
    """A field of `Setup`."""
    values: range
    label: str
    baselines: tuple[str, ...]

    @property
    def setups(self) -> list[Setup]:
        return [Setup(**{self.varies: value}) for value in self.values]


class Trial(NamedTuple):
    """One random field at one point of a figure: all that decides its results."""

    figure: int
    setup: Setup
    least_data_mb: float
    most_data_mb: float
    seed: int
    field: int


class Score(NamedTuple):
    utility: float
    running_s: float | None


_GRIDS = ("D-10", "D-50", "D-100", "D-200")
_EMPTYING = ("D-Gre", "R-Gre", "S-Gre", "S-N")

EXPERIMENTS = {
    7: Experiment("side_m", range(600, 1501, 100), "Side of the field (m)", _GRIDS),
    8: Experiment("sensors", range(100, 1001, 100), "Sensors", _EMPTYING),
    9: Experiment("hover_budget_s", range(1000, 10_001, 1000), "Hover budget (s)", _EMPTYING),
    10: Experiment("range_m", range(140, 201, 10), "Radio range (m)", _EMPTYING),
}
