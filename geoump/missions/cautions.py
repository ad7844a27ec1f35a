"""What must be known before these missions are flown. Each is said once, however many sorties it concerns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from geoump.missions.markup import span
from geoump.missions.mission import Mission, missions_of
from geoump.model.day import Caution
from geoump.read.sensors.elevations import elevations_m
from geoump.result import Plan
from geoump.waypoints.fitting import fitted
from geoump.waypoints.limits import limits_of
from geoump.waypoints.route import extra_s

_SLUGGISH_DJI_WAYPOINTS = 100
_MOST_NAMED = 8


def cautions(missions: Sequence[Mission]) -> Iterator[str]:
    if missions and missions[0].ground_m is None and not low_flight(missions):
        yield _of_level_flight(missions)
    if missions:
        yield from _of_formats(missions)
        yield from _of_late_transfers(missions)


def with_danger_noted(plan: Plan) -> Plan:
    """If its missions would come too near the ground, the plan gains that caution."""
    if (
        not (plan.settings.mission and plan.sorties)
        or plan.settings.dem
        or elevations_m(plan.sensors) is None
    ):
        return plan
    danger = low_flight(list(missions_of(plan)))
    if danger is None or danger.text in plan.notes:
        return plan
    day = plan._day._replace(cautions=(*plan._day.cautions, danger))
    return replace(plan, notes=(*plan.notes, danger.text), _day=day)


def low_flight(missions: Sequence[Mission]) -> Caution | None:
    """Without a DEM, the sensors' own elevations may show that some sorties come too near the ground."""
    if not (low := [each for each in missions if each.nears_ground]):
        return None
    rises = {each.rise: each.sortie.sortie for each in missions if each.rise}
    worst = max(rises, key=lambda rise: rise.most_m)
    gap_m = missions[0].aircraft.altitude_m - worst.most_m
    outcome = "would hit the ground" if gap_m <= 0 else f"would pass only {gap_m:.0f} m above the ground"
    text = (
        f"DO NOT FLY {_named(low)} as planned. {_level(missions)}. By the sensors' own elevations, "
        f"{worst.highest_id} stands {worst.most_m:.0f} m higher than {worst.base_id} near the depot, so "
        f"sortie {rises[worst]} {outcome} there. Plan again with --dem."
    )
    return Caution("low_flight", tuple(each.sortie.sortie for each in low), text)


def _level(missions: Sequence[Mission]) -> str:
    altitude_m = missions[0].aircraft.altitude_m
    return f"Without --dem, a mission flies level at {altitude_m:g} m above the take-off point"


def _of_level_flight(missions: Sequence[Mission]) -> str:
    level, altitude_m = f"{_level(missions)}, whatever the ground does.", missions[0].aircraft.altitude_m
    if not (rises := [each.rise for each in missions if each.rise]):
        return f"{level} Check that the ground stays below, or plan with --dem."
    rises_m = max(rise.most_m for rise in rises), min(rise.least_m for rise in rises)
    gaps_m = round(altitude_m - rises_m[0]), round(altitude_m - rises_m[1])
    return (
        f"{level} That is {span(gaps_m)} m above the sensors beside it. Check the ground between them, or "
        "plan with --dem."
    )


def _of_formats(missions: Sequence[Mission]) -> Iterator[str]:
    settings = missions[0].settings
    if "waypoints" in settings.mission and (low := [each for each in missions if min(each.heights_m) < 0]):
        lowest_m = math.floor(min(min(each.heights_m) for each in low))
        yield (
            f'Mission Planner refuses waypoints under its "Alt Warn", and some of {_named(low)} lie below '
            f"the take-off point. Set Alt Warn to {lowest_m} m before you write the mission."
        )
    if "dji" in settings.mission and (
        long := [each for each in missions if len(each.route) >= _SLUGGISH_DJI_WAYPOINTS]
    ):
        yield (
            f"DJI controllers are reported to freeze at 100 to 200 waypoints, and there are up to "
            f"{max(len(each.route) for each in long):,} in {_named(long)}. Open the route before you drive "
            "out, or plan more and shorter sorties."
        )
    if "litchi" in settings.mission:
        speeds = " Others need it for the speeds that this wind sets." if missions[0].aircraft.wind else ""
        yield f"In Litchi, aircraft made for DJI Fly need a signal for the whole mission.{speeds}"


def _of_late_transfers(missions: Sequence[Mission]) -> Iterator[str]:
    settings = missions[0].settings
    for limits in limits_of(settings.mission) if settings.en_route else ():
        if late := [
            each for each in missions if extra_s(each.aircraft, each.route, fitted(each.route, limits))
        ]:
            yield (
                f"{limits.title} halts at waypoints that it adds to {_named(late)}, so the UAV falls behind "
                "transfers.csv until the next stop. Sensors that send on those legs may deliver less."
            )


def _named(missions: Sequence[Mission]) -> str:
    *first, last = (str(each.sortie.sortie) for each in missions)
    if len(missions) > _MOST_NAMED:
        first, last = first[: _MOST_NAMED - 1], f"{len(missions) - _MOST_NAMED + 1:,} more"
    return f"sorties {', '.join(first)} and {last}" if first else f"sortie {last}"
