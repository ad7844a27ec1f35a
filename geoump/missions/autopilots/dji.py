"""The settings of DJI's apps, and of Litchi. No file carries them."""

import math

from geoump.missions.autopilots.needs import Autopilot, Needs, Setting, dji_return_m
from geoump.missions.mission import Mission


def dji(mission: Mission, needs: Needs) -> Autopilot:
    settings = mission.settings
    found = [
        Setting("Max Flight Altitude", needs.height_m, "m"),
        Setting("Max Flight Distance", needs.distance_m, "m"),
        Setting("Return-to-Home Altitude", math.ceil(dji_return_m(mission)), "m"),
        Setting("Advanced RTH", "Preset", "not Optimal"),
        Setting("Signal Lost Action", "Continue", needs.either("or return", "no return")),
        Setting("Low Battery RTH", *needs.either(("Allow", ""), ("Cancel", "fly by hand"))),
    ]
    if needs.low_battery_percent:
        found.append(Setting("Low Battery Warning", f"{needs.low_battery_percent}%"))
    found += [
        Setting("Ascent speed", settings.climb_m_s, "m/s or more"),
        Setting("Descent speed", settings.descent_m_s, "m/s or more"),
    ]
    if "litchi" in settings.mission:
        found += [
            Setting("Litchi: Path Mode", "Straight", "Lines"),
            Setting("Litchi: Finish Action", "Land"),
            Setting("Litchi: Cruising Speed", settings.speed_m_s, "m/s"),
        ]
    note = "Optimal, or Optimal Route Planning, returns at a height of its own. Not every aircraft has it."
    return Autopilot("DJI", found, [note])
