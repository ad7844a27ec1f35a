"""Refuse a sortie that a format cannot hold."""

from geoump.missions.mission import Mission
from geoump.quantities import clock, distance
from geoump.waypoints.limits import Limits
from geoump.waypoints.route import Waypoints, extra_s, joined_twins, leg_lengths_m, speed_changes, track


def check_route(limits: Limits, mission: Mission, flown: Waypoints) -> None:
    """Refuse unless the fitted route is within the limits, and still delivers the plan."""
    for problem in (_size, _speeds, _heights, _steps_aside, _battery):
        if found := problem(limits, mission, flown):
            cause, cure = found
            raise limits.refusal(f"Sortie {mission.sortie.sortie} {cause}", cure)


def _size(limits: Limits, mission: Mission, flown: Waypoints) -> tuple[str, str] | None:
    shorter = (
        "Plan with a smaller --hover-budget"
        if mission.settings.hover_budget_s
        else "Plan more and shorter sorties (a larger --reserve, with --sorties)"
    )
    speeds = len(speed_changes(mission.aircraft, flown)) * limits.has_speed_items
    if len(flown) > (room := limits.most_items - limits.other_items - speeds):
        beside = f" beside the {speeds:,} speeds that this wind sets" if speeds > 1 else ""
        return f"needs {len(flown):,} waypoints, and {limits.title} holds {max(room, 0):,}{beside}", shorter
    if (length_m := sum(leg_lengths_m(flown))) > limits.longest_route_m:
        return (
            f"is {distance(length_m)} long, and {limits.title} allows {distance(limits.longest_route_m)}",
            shorter,
        )
    return None


def _speeds(limits: Limits, mission: Mission, flown: Waypoints) -> tuple[str, str] | None:
    slowest_m_s, least_m_s = min(speed_changes(mission.aircraft, flown).values()), limits.speed_m_s[0]
    if slowest_m_s >= least_m_s:
        return None
    return (
        f"makes {slowest_m_s:.2f} m/s against the wind, and {limits.title} needs {least_m_s:g} m/s or more",
        "Plan for less --wind or with a higher --airspeed",
    )


def _heights(limits: Limits, mission: Mission, flown: Waypoints) -> tuple[str, str] | None:
    heights_m, (low_m, high_m) = track(flown)[:, 2], limits.height_m
    if (top_m := heights_m.max()) > high_m:
        cause = f"flies {top_m:.1f} m above the take-off point, and {limits.title} allows {high_m:g} m"
        return cause, "Plan from a higher --depot"
    if (bottom_m := heights_m.min()) < low_m:
        cause = f"flies {-bottom_m:.1f} m below the take-off point, and {limits.title} allows {-low_m:g} m"
        return cause, "Plan from a lower --depot"
    return None


def _steps_aside(limits: Limits, mission: Mission, flown: Waypoints) -> tuple[str, str] | None:
    if not limits.shortest_leg_m:
        return None
    planned, margin_m = mission.route, mission.settings.margin_m
    dwell_s = max(each.dwell_s for each in joined_twins(planned))
    if dwell_s > limits.longest_dwell_s and margin_m < limits.step_aside_m:
        return (
            f"dwells {dwell_s:,} s at one place, and {limits.title} stays at most "
            f"{limits.longest_dwell_s:g} s at a waypoint. The rest has to be spent "
            f"{limits.step_aside_m:.2f} m aside, which --margin {margin_m:g} does not cover",
            "Plan with --margin 1 or more",
        )
    if not mission.surroundings.is_clear(track(flown)):
        return (
            f"has to step aside, since {limits.title} needs waypoints {limits.shortest_leg_m:g} m apart, "
            "and the zones leave no room for that",
            "Plan with another --depot, --buffer or --seed",
        )
    return None


def _battery(limits: Limits, mission: Mission, flown: Waypoints) -> tuple[str, str] | None:
    sortie, added_s = mission.sortie, extra_s(mission.aircraft, mission.route, flown)
    moving_s = sortie.duration_s - sortie.hover_s + added_s
    if not added_s or mission.budget.spare_hover_s(moving_s, sortie.hover_s) >= 0:
        return None
    return (
        f"lasts {clock(sortie.duration_s)}, and the battery has no room for the {added_s:.1f} s that "
        f"{limits.title} adds: its limits on legs and dwells need more waypoints, each with a halt",
        f"Plan again with --mission {limits.name}, which leaves room for them",
    )
