"""What a flight did that its plan does not allow for."""

from geoump.errors import warn
from geoump.options.scenario import scenario_of
from geoump.options.settings import Settings
from geoump.quantities import clock, volume
from geoump.result import Plan
from geoump.reviewing import power
from geoump.reviewing.sorties import Match
from geoump.reviewing.track import Track

_LEAST_SHARE = 0.005
"""An excess under this share of a battery, or of a plan's data, is within the error of a log."""


def warn_of_reserve(settings: Settings, number: int, track: Track) -> None:
    if settings.reserve is None:
        return
    used, spent = _battery_spent(settings, track)
    if used > 1:
        warn(
            f"Flight {number} ({track.log}) outlasted its whole battery, reserve and all: {spent}. "
            "Check the budget, and plan the next flight with this review's uav.toml."
        )
    elif used > 1 - settings.reserve + _LEAST_SHARE:
        warn(
            f"Flight {number} ({track.log}) ran into the {settings.reserve:.0%} reserve: {spent}, which "
            f"leaves {1 - used:.0%}. Plan the next flight with this review's uav.toml."
        )


def _battery_spent(settings: Settings, track: Track) -> tuple[float, str]:
    """The share of a full battery, and the same in words."""
    hover_s = float(track.hovering.sum() * track.step_s)
    used = scenario_of(settings).budget.used(track.duration_s - hover_s, hover_s)
    if settings.battery_wh is None:
        return (
            used,
            f"it flew {clock(track.duration_s)} on an endurance of {clock(settings.endurance_s or 0)}",
        )
    if (drawn_wh := power.energy_wh(track)) is None:
        drawn_wh, verb = used * settings.battery_wh, "at the plan's powers it drew"
    else:
        verb = "it drew"
    return drawn_wh / settings.battery_wh, f"{verb} {drawn_wh:.1f} Wh of {settings.battery_wh:.4g} Wh"


def trusted(plan: Plan, number: int, track: Track, match: Match | None, flown_mb: float) -> Match | None:
    """The match, unless the flight missed stops and yet did more than its sortie, which gets a warning."""
    if match is None or match.stops_flown == len(match.holds):
        return match
    sortie, excess = match.sortie, []
    if track.duration_s > sortie.duration_s:
        excess.append(f"lasted {clock(track.duration_s)} against {clock(sortie.duration_s)} planned")
    # A sortie that is flown out of turn also gets data that was meant for those before it.
    planned_mb = sum(each.collected_mb for each in plan.sorties if each.sortie <= sortie.sortie)
    if flown_mb > planned_mb * (1 + _LEAST_SHARE):
        excess.append(f"is credited {volume(flown_mb)} against {volume(planned_mb)} planned")
    if not excess:
        return match
    warn(
        f"Flight {number} ({track.log}) held only {match.stops_flown:,} of the {len(match.holds):,} stops of "
        f"sortie {sortie.sortie}, yet {' and '.join(excess)}. Check that this is the plan it flew before "
        "you use collected.csv. The aircraft is fitted without that sortie's dwells."
    )
    return None
