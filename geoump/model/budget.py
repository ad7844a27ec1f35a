"""What limits a sortie: a battery, or the paper's budget of hover time."""

import math
from dataclasses import dataclass
from typing import Any

from geoump.errors import InputError
from geoump.limits import MAX_BUDGET_S
from geoump.model.aircraft import Aircraft
from geoump.quantities import clock

_ROUNDING = 1e-9
_LIKELY_MINUTES = 100
"""An endurance of fewer seconds was probably meant in minutes."""


@dataclass(frozen=True)
class Battery:
    capacity_j: float
    hover_w: float
    cruise_w: float
    reserve: float
    is_endurance: bool = False
    """An endurance counts as that many joules, drawn at one watt."""

    def used(self, moving_s: Any, hover_s: Any) -> Any:
        """The share of a full battery that this much flying draws."""
        return (moving_s * self.cruise_w + hover_s * self.hover_w) / self.capacity_j

    def spare_hover_s(self, moving_s: float, hover_s: float) -> float:
        """How much longer such a sortie could hover. It fits unless this is negative."""
        return float((1 - self.reserve + _ROUNDING - self.used(moving_s, hover_s)) / self.used(0, 1))

    def share_aloft(self, aircraft: Aircraft) -> float:
        """The share of a full battery that is left for legs and dwells."""
        return float(1 - self.reserve - self.used(aircraft.overhead_s, 0))

    def reach_m(self, aircraft: Aircraft) -> float:
        """No sortie gets farther from its depot than this."""
        return float(self.share_aloft(aircraft) / self.used(1, 0) * aircraft.speed_m_s / 2)

    def longest_hover_s(self, aircraft: Aircraft) -> int:
        left = 1 - self.reserve - self.used(aircraft.least_moving_s, 0)
        return min(math.floor(float(left / self.used(0, 1)) + 1e-6), MAX_BUDGET_S)

    def longest_aloft_s(self, aircraft: Aircraft) -> float:
        return float(self.share_aloft(aircraft) / min(self.used(1, 0), self.used(0, 1)))

    def check(self, aircraft: Aircraft) -> None:
        _check_length(longest_s := self.capacity_j / self.hover_w)
        if (shortfall := self.used(aircraft.least_moving_s, 1) / (1 - self.reserve)) <= 1:
            return
        slip, needed = "", f"--battery {self.capacity_j / 3600 * shortfall + 0.05:.1f}Wh"
        if self.is_endurance:
            needed = f"--endurance {longest_s * shortfall + 0.5:.0f}s"
            if longest_s < _LIKELY_MINUTES:
                slip = f"--endurance was read as {longest_s:g} seconds: for minutes, write {longest_s:g}min. "
        raise InputError(
            f"{slip}The battery is too small: the climb to {aircraft.altitude_m:g} m and the landing take "
            f"{clock(aircraft.least_moving_s)}. With the {self.reserve:.0%} reserve and one second "
            f"of hover, that needs at least {needed}. Give more, or lower --altitude."
        )


@dataclass(frozen=True)
class HoverBudget:
    """The paper's budget: only hovering counts, and flying is free."""

    seconds: float

    def used(self, moving_s: Any, hover_s: Any) -> Any:
        """There is no battery, so this is NaN."""
        return (moving_s + hover_s) * math.nan

    def spare_hover_s(self, moving_s: float, hover_s: float) -> float:
        return self.seconds - hover_s

    def reach_m(self, aircraft: Aircraft) -> float:
        return math.inf

    @property
    def whole_s(self) -> int:
        return math.floor(self.seconds)

    def longest_hover_s(self, aircraft: Aircraft) -> int:
        return self.whole_s

    def longest_aloft_s(self, aircraft: Aircraft) -> float:
        return math.inf

    def check(self, aircraft: Aircraft) -> None:
        _check_length(self.seconds)
        if self.seconds < 1:
            raise InputError("--hover-budget is under one second, the shortest dwell. Give 1 or more.")


Budget = Battery | HoverBudget


def _check_length(seconds: float) -> None:
    if seconds > MAX_BUDGET_S:
        raise InputError(
            f"A budget of {seconds:,.0f} s is over the limit of {MAX_BUDGET_S:,} s. "
            "Give a smaller one, or use --sorties for several flights."
        )
