"""From the settings of a run to the model's values, which the site, the solver and the account read."""

import math
from typing import Any

import numpy as np

from geoump.crew.bounds import most_batteries_flown
from geoump.crew.problem import Crew
from geoump.limits import MAX_SORTIES
from geoump.model.aircraft import Aircraft
from geoump.model.budget import Battery, Budget, HoverBudget
from geoump.model.radio import ALL_LINKS, Radio
from geoump.model.scenario import FlightRules, Goal, Scenario
from geoump.model.uncertainty import Uncertainty
from geoump.options.definitions import OPTIONS
from geoump.options.settings import Settings


def scenario_of(settings: Settings) -> Scenario:
    aircraft = _aircraft(settings)
    budget = _budget(settings, aircraft)
    return Scenario(
        aircraft=aircraft,
        budget=budget,
        radio=_radio(settings),
        goal=_goal(settings, budget),
        rules=FlightRules(*(getattr(settings, name) for name in FlightRules._fields)),
        over_terrain=bool(settings.dem),
        # The collector flies nothing, so it sets the route no limits.
        mission_formats=tuple(each for each in settings.mission if each != "collector"),
        uncertainty=Uncertainty(settings.range_spread, settings.silent, settings.confidence),
    )


def crew_of(settings: Settings) -> Crew:
    """Settings without a crew get the default one."""

    def value(name: str) -> Any:
        option = OPTIONS[name]
        return getattr(settings, option.setting) if settings.has_crew else option.parse(option.default)

    return Crew(
        batteries=settings.batteries or MAX_SORTIES,
        chargers=value("chargers"),
        charge_time_s=value("charge_time"),
        usable=1 - (settings.reserve or 0),
        turnaround_s=value("turnaround"),
        drive_speed_m_s=value("drive_speed"),
        day_s=settings.day_s or math.inf,
    )


def _goal(settings: Settings, budget: Budget) -> Goal:
    most = settings.sorties if isinstance(settings.sorties, int) else MAX_SORTIES
    if settings.sorties == "day" and isinstance(budget, Battery) and not settings.stops:
        # For the bound. More sorties may fly, but they are shorter, and hover no longer in all.
        crew = crew_of(settings)
        most = min(most, most_batteries_flown(crew, crew.usable / max(budget.used(1, 0), budget.used(0, 1))))
    return Goal(most, settings.sorties == "all", settings.goal)


def _aircraft(settings: Settings) -> Aircraft:
    wind = settings.wind if settings.wind and settings.wind.speed_m_s else None
    airspeed_m_s = settings.airspeed_m_s or settings.speed_m_s
    return Aircraft(
        speed_m_s=settings.speed_m_s if wind else min(settings.speed_m_s, airspeed_m_s),
        acceleration_m_s2=settings.acceleration_m_s2,
        climb_m_s=settings.climb_m_s,
        descent_m_s=settings.descent_m_s,
        settle_s=settings.settle_s,
        altitude_m=settings.altitude_m,
        ground_time_s=settings.ground_time_s,
        airspeed_m_s=airspeed_m_s,
        wind=wind,
    )


def _budget(settings: Settings, aircraft: Aircraft) -> Budget:
    if settings.reserve is None:
        return HoverBudget(settings.hover_budget_s or 0)
    if settings.battery_wh is None:
        return Battery(settings.endurance_s or 0, 1.0, 1.0, settings.reserve, is_endurance=True)
    hover_w, cruise_w = settings.hover_power_w or 0, settings.cruise_power_w or 0
    # Holding a place against the wind is flying through the air.
    hover_w = max(hover_w, cruise_w) if aircraft.wind else hover_w
    return Battery(3600 * settings.battery_wh, hover_w, cruise_w, settings.reserve)


def _radio(settings: Settings) -> Radio:
    steps = np.array(settings.rates or [(1, 1)], float)
    reach, rate = (steps / steps[-1]).T.copy()
    return Radio(
        links=ALL_LINKS if settings.links == "all" else min(settings.links, ALL_LINKS),
        reach=reach,
        rate=rate,
        connect_s=settings.connect_time_s,
        en_route=settings.en_route,
        bandwidth_mbps=settings.bandwidth_mbps,
        margin_m=settings.margin_m,
        antenna_m=settings.antenna_m,
        has_steps=bool(settings.rates),
        is_scheduled=settings.has_transfers,
    )
