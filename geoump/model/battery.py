"""How the aircraft drains, and what that leaves a sortie."""

import math
from typing import Any

from geoump.errors import InputError
from geoump.limits import MAX_BUDGET_S, MAX_SORTIES
from geoump.model.aircraft import landing_s, take_off_s
from geoump.options.settings import Settings
from geoump.quantities import clock

_ROUNDING = 1e-9
_LIKELY_MINUTES = 100
"""An endurance of fewer seconds was probably meant in minutes."""


def battery_used(settings: Settings, moving_s: Any, hover_s: Any) -> Any:
    """The share of a full battery that this much flying draws. NaN under a hover budget."""
    if settings.battery_wh is None:
        return (moving_s + hover_s) / (settings.endurance_s or math.nan)
    # Holding a place against the wind is flying through the air.
    hover_w = max(settings.hover_power_w or 0, (settings.wind and settings.cruise_power_w) or 0)
    drawn_j = moving_s * settings.cruise_power_w + hover_s * hover_w
    return drawn_j / 3600 / settings.battery_wh


def battery_spare(settings: Settings, moving_s: float, hover_s: float) -> float:
    """The share of a full battery that a sortie leaves above the reserve. It fits unless this is negative."""
    if settings.reserve is None:
        return math.inf
    return float(1 - settings.reserve + _ROUNDING - battery_used(settings, moving_s, hover_s))


def overhead_s(settings: Settings) -> float:
    """The time of a sortie that is neither a leg nor a dwell."""
    return take_off_s(settings) + landing_s(settings)


def battery_aloft(settings: Settings) -> float:
    """The share of a full battery that is left for legs and dwells. NaN under a hover budget."""
    return float(1 - (settings.reserve or 0) - battery_used(settings, overhead_s(settings), 0))


def sortie_reach_m(settings: Settings) -> float:
    """No sortie gets farther from the depot than this."""
    if settings.reserve is None:
        return math.inf
    return float(battery_aloft(settings) / battery_used(settings, 1, 0) * settings.speed_m_s / 2)


def least_moving_s(settings: Settings) -> float:
    """Even a stop straight over the depot has two legs."""
    return overhead_s(settings) + 2 * settings.settle_s


def longest_hover_s(settings: Settings) -> int:
    """No plan under these settings hovers longer in all."""
    if settings.reserve is None:
        return math.floor(settings.hover_budget_s or 0)
    left = 1 - settings.reserve - battery_used(settings, least_moving_s(settings), 0)
    return most_sorties(settings) * min(math.floor(left / battery_used(settings, 0, 1) + 1e-6), MAX_BUDGET_S)


def longest_airtime_s(settings: Settings) -> float:
    """No link is open for longer in all."""
    if not settings.en_route:
        return longest_hover_s(settings)
    least_draw = min(battery_used(settings, 1, 0), battery_used(settings, 0, 1))
    return float(most_sorties(settings) * battery_aloft(settings) / least_draw)


def most_sorties(settings: Settings) -> int:
    return MAX_SORTIES if settings.sorties == "all" else settings.sorties


def check_budget(settings: Settings) -> None:
    if settings.sorties != "all" and settings.sorties > MAX_SORTIES:
        raise InputError(f"--sorties is over the limit of {MAX_SORTIES:,}. Plan the field in parts.")
    longest_s = settings.hover_budget_s or settings.endurance_s or 1 / battery_used(settings, 0, 1)
    if longest_s > MAX_BUDGET_S:
        raise InputError(
            f"A budget of {longest_s:,.0f} s is over the limit of {MAX_BUDGET_S:,} s. "
            "Give a smaller one, or use --sorties for several flights."
        )
    if settings.hover_budget_s is not None and settings.hover_budget_s < 1:
        raise InputError("--hover-budget is under one second, the shortest dwell. Give 1 or more.")
    if settings.reserve is None:
        return
    shortfall = battery_used(settings, least_moving_s(settings), 1) / (1 - settings.reserve)
    if shortfall > 1:
        slip = ""
        if settings.endurance_s and settings.endurance_s < _LIKELY_MINUTES:
            slip = f"--endurance was read as {longest_s:g} seconds: for minutes, write {longest_s:g}min. "
        needed = (
            f"--battery {settings.battery_wh * shortfall + 0.05:.1f}Wh"
            if settings.battery_wh is not None
            else f"--endurance {longest_s * shortfall + 0.5:.0f}s"
        )
        raise InputError(
            f"{slip}The battery is too small: the climb to {settings.altitude_m:g} m and the landing take "
            f"{clock(least_moving_s(settings))}. With the {settings.reserve:.0%} reserve and one second "
            f"of hover, that needs at least {needed}. Give more, or lower --altitude."
        )
