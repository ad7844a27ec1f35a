"""The settings that one sortie needs in each autopilot, and that no mission file carries.

Where a straight return is safe throughout, every failsafe returns. Where it is not, a lost link goes on with
the mission, a low battery lands and a fence stops the UAV. docs/missions.md names the sources.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from geoump.missions.mission import Mission
from geoump.missions.surroundings import LEEWAY_M, NEAR_M
from geoump.waypoints.route import leg_lengths_m

_LOW_BATTERY = 0.75
"""Of the reserve, since a sortie may land with no more than that."""
_LEAST_DJI_RETURN_M, _LEAST_RADIUS_M = 20, 30
_PX4_LONGEST_LEG_M = 900
_PX4_MOST_ARMING_CHARGE = 0.9
_LOW_CELL_V = 3.5
"""Under load. ArduCopter's default is this for three cells."""


class Setting(NamedTuple):
    name: str
    value: float | str
    meaning: str = ""


class _Needs(NamedTuple):
    may_return: bool
    return_m: int
    height_m: int
    distance_m: int
    low_battery_percent: int


def settings_for(mission: Mission) -> dict[str, list[Setting]]:
    return_m = mission.return_m or math.ceil(max(mission.heights_m))
    needs = _Needs(
        may_return=mission.may_return,
        return_m=return_m,
        height_m=math.ceil(dji_return_m(mission)) + LEEWAY_M,
        distance_m=max(mission.surroundings.distance_limit_m, _LEAST_RADIUS_M),
        low_battery_percent=math.floor(100 * _LOW_BATTERY * (mission.settings.reserve or 0) + 1e-6),
    )
    lists = {"ArduPilot": _ardupilot, "PX4": _px4, "DJI": _dji}
    return {title: list(settings(mission, needs)) for title, settings in lists.items()}


def dji_return_m(mission: Mission) -> float:
    return float(max(*mission.heights_m, mission.return_m or 0, _LEAST_DJI_RETURN_M))


def _ardupilot(mission: Mission, needs: _Needs) -> Iterator[Setting]:
    settings, around = mission.settings, mission.surroundings

    def in_cm(name: str, name_from_4_7: str, metres: float, per: str = "") -> Setting:
        return Setting(name, round(100 * metres), f"cm{per}; from 4.7: {name_from_4_7} {round(metres, 2):g}")

    has_shapes = around.tether_m or around.keep_in(0) is not None or around.no_fly(NEAR_M + around.buffer_m)
    yield Setting("FENCE_ENABLE", 1)
    if has_shapes and "qgc" in settings.mission:
        yield Setting("FENCE_TYPE", 7, "with the .plan's fence")
    else:
        yield Setting("FENCE_TYPE", 3, "height and circle only")
    yield Setting("FENCE_ALT_MAX", needs.height_m, "m")
    yield Setting("FENCE_RADIUS", needs.distance_m, "m")
    yield Setting("FENCE_ACTION", *((1, "return") if needs.may_return else (4, "brake")))
    yield in_cm("RTL_ALT", "RTL_ALT_M", needs.return_m)
    yield Setting("RTL_CONE_SLOPE", 0, "always climb to it")
    yield Setting(
        "FS_THR_ENABLE", *((1, "lost link: return") if needs.may_return else (3, "off mission: land"))
    )
    yield Setting("FS_OPTIONS", *((16, "the default") if needs.may_return else (19, "lost link: fly on")))
    yield Setting("BATT_FS_LOW_ACT", *((2, "return") if needs.may_return else (1, "land there")))
    if needs.low_battery_percent:
        # It takes every battery for full at power-up, so what this one lacks comes on top.
        percent = needs.low_battery_percent + round(100 * mission.drawn)
        yield Setting("BATT_LOW_MAH", f"{percent / 100:g} × BATT_CAPACITY")
    if mission.slot:
        yield Setting("BATT_LOW_VOLT", f"{_LOW_CELL_V:g} × cells", "V for LiPo; check yours")
    yield in_cm("WPNAV_SPEED", "WP_SPD", settings.speed_m_s, "/s")
    yield in_cm("WPNAV_ACCEL", "WP_ACC", settings.acceleration_m_s2, "/s²")
    yield in_cm("WPNAV_SPEED_UP", "WP_SPD_UP", settings.climb_m_s, "/s")
    yield in_cm("WPNAV_SPEED_DN", "WP_SPD_DN", settings.descent_m_s, "/s")


def _px4(mission: Mission, needs: _Needs) -> Iterator[Setting]:
    settings = mission.settings
    yield Setting("GF_MAX_VER_DIST", needs.height_m, "m")
    yield Setting("GF_MAX_HOR_DIST", needs.distance_m, "m")
    yield Setting("GF_ACTION", *((3, "return") if needs.may_return else (2, "hold")))
    yield Setting("RTL_RETURN_ALT", needs.return_m, "m")
    yield Setting("RTL_CONE_ANG", 0, "always climb to it")
    yield Setting(
        "NAV_RCL_ACT", *((2, "lost link: return") if needs.may_return else (3, "off mission: land"))
    )
    yield Setting("COM_RCL_EXCEPT", *((0, "the default") if needs.may_return else (1, "lost link: fly on")))
    if not needs.may_return:
        yield Setting("NAV_DLL_ACT", 0, "no telemetry: fly on")
    yield Setting("COM_LOW_BAT_ACT", *((3, "return") if needs.may_return else (2, "land there")))
    if needs.low_battery_percent:
        yield Setting("BAT_CRIT_THR", needs.low_battery_percent / 100, "or less")
    if mission.slot:
        # Its estimate starts from the voltage, so the threshold above holds for a part-used battery too.
        least = min(math.floor(100 * mission.slot.least_charge) / 100, _PX4_MOST_ARMING_CHARGE)
        yield Setting("COM_ARM_BAT_MIN", least, "if it exists")
    yield Setting("MPC_XY_VEL_MAX", settings.speed_m_s, "m/s or more")
    yield Setting("MPC_ACC_HOR", settings.acceleration_m_s2, "m/s² or more")
    yield Setting("MPC_TKO_SPEED", settings.climb_m_s, "m/s or more")
    yield Setting("MPC_Z_V_AUTO_UP", settings.climb_m_s, "m/s or more")
    yield Setting("MPC_Z_V_AUTO_DN", settings.descent_m_s, "m/s or more")
    if (longest_m := max(leg_lengths_m(mission.route))) > _PX4_LONGEST_LEG_M - LEEWAY_M:
        yield Setting("MIS_DIST_WPS", math.ceil(1.01 * longest_m) + LEEWAY_M, "m, if it exists")


def _dji(mission: Mission, needs: _Needs) -> Iterator[Setting]:
    settings = mission.settings
    yield Setting("Max Flight Altitude", needs.height_m, "m")
    yield Setting("Max Flight Distance", needs.distance_m, "m")
    yield Setting("Return-to-Home Altitude", math.ceil(dji_return_m(mission)), "m")
    yield Setting("Signal Lost Action", "Continue", "or return" if needs.may_return else "no return")
    yield Setting("Low Battery RTH", *(("Allow", "") if needs.may_return else ("Cancel", "fly by hand")))
    if needs.low_battery_percent:
        yield Setting("Low Battery Warning", f"{needs.low_battery_percent}%")
    yield Setting("Ascent speed", settings.climb_m_s, "m/s or more")
    yield Setting("Descent speed", settings.descent_m_s, "m/s or more")
    if "litchi" in settings.mission:
        yield Setting("Litchi: Path Mode", "Straight", "Lines")
        yield Setting("Litchi: Finish Action", "Land")
        yield Setting("Litchi: Cruising Speed", settings.speed_m_s, "m/s")
