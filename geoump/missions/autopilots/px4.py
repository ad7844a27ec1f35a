"""PX4's settings, for a multicopter."""

import math
from collections.abc import Iterator

from geoump.missions.autopilots.needs import Autopilot, Needs, ParameterFile, Setting, Stored, acceleration
from geoump.missions.mission import Mission
from geoump.missions.surroundings import LEEWAY_M
from geoump.waypoints.route import leg_lengths_m

_LONGEST_LEG_M = 900
_MOST_ARMING_CHARGE = 0.9
_LOW_PERCENT, _CRITICAL_PERCENT = (12, 50), (5, 25)
"""The ranges that every release allows."""
_USUAL_EMERGENCY_PERCENT, _LEAST_GAP_PERCENT = 5, 2


def px4(mission: Mission, needs: Needs) -> Autopilot:
    settings = [*_failsafes(needs), *_battery(mission, needs), *_rates(mission)]
    return Autopilot("PX4", settings, list(_notes(mission, needs)), [ParameterFile("px4", "qgc")])


def _failsafes(needs: Needs) -> Iterator[Setting]:
    yield Setting("GF_MAX_VER_DIST", needs.height_m, "m", Stored.FLOAT)
    yield Setting("GF_MAX_HOR_DIST", needs.distance_m, "m", Stored.FLOAT)
    yield Setting("RTL_RETURN_ALT", needs.return_m, "m", Stored.FLOAT)
    yield Setting("RTL_CONE_ANG", 0, "always climb to it", Stored.INT32)
    yield Setting("RTL_TYPE", 0, "straight home", Stored.INT32)
    for name, if_safe, if_not in (
        ("GF_ACTION", (3, "fence: return"), (2, "fence: hold")),
        ("NAV_RCL_ACT", (2, "lost link: return"), (3, "off mission: land")),
        ("COM_RCL_EXCEPT", (0, "the default"), (1, "lost link: fly on")),
        ("NAV_DLL_ACT", (2, "no telemetry: return"), (0, "no telemetry: fly on")),
        ("COM_WIND_MAX_ACT", (3, "wind limit: return"), (5, "wind limit: land")),
        ("COM_POS_LOW_ACT", (3, "poor position: return"), (5, "poor position: land")),
        ("COM_FLTT_LOW_ACT", (3, "short of time: return"), (1, "short of time: warn")),
        ("COM_LOW_BAT_ACT", (3, "return"), (2, "land there")),
    ):
        yield needs.action(name, Stored.INT32, if_safe, if_not)


def _battery(mission: Mission, needs: Needs) -> Iterator[Setting]:
    if needs.low_battery_percent:
        # It warns at the reserve. Each level must lie above the next, or it is never reached.
        low = _within(round(100 * (mission.settings.reserve or 0)), _LOW_PERCENT)
        critical = _within(needs.low_battery_percent, _CRITICAL_PERCENT)
        emergency = min(_USUAL_EMERGENCY_PERCENT, critical - _LEAST_GAP_PERCENT)
        yield Setting("BAT_LOW_THR", low / 100, "warn", Stored.FLOAT)
        yield Setting("BAT_CRIT_THR", critical / 100, needs.either("return", "land there"), Stored.FLOAT)
        yield Setting("BAT_EMERGEN_THR", emergency / 100, "land there", Stored.FLOAT)
    else:
        yield Setting("BAT_CRIT_THR", "your own", "no reserve is planned")
    if mission.slot:
        # Its estimate starts from the voltage, so the levels above hold for a part-used battery too.
        least = min(math.floor(100 * mission.slot.least_charge) / 100, _MOST_ARMING_CHARGE)
        yield Setting("COM_ARM_BAT_MIN", least, "if it exists")


def _within(percent: int, limits: tuple[int, int]) -> int:
    return min(max(percent, limits[0]), limits[1])


def _rates(mission: Mission) -> Iterator[Setting]:
    settings = mission.settings
    # It cuts every other rate back to these three.
    yield Setting("MPC_XY_VEL_MAX", settings.speed_m_s, "m/s or more; set first")
    yield Setting("MPC_Z_VEL_MAX_UP", settings.climb_m_s, "m/s or more; set first")
    yield Setting("MPC_Z_VEL_MAX_DN", settings.descent_m_s, "m/s or more; set first")
    yield Setting("MPC_XY_CRUISE", settings.speed_m_s, "m/s, also of a return")
    yield Setting("MPC_TKO_SPEED", settings.climb_m_s, "m/s or more")
    yield Setting("MPC_Z_V_AUTO_UP", settings.climb_m_s, "m/s or more")
    yield Setting("MPC_Z_V_AUTO_DN", settings.descent_m_s, "m/s or more")
    yield acceleration("MPC_ACC_HOR", mission)
    if (longest_m := max(leg_lengths_m(mission.route))) > _LONGEST_LEG_M - LEEWAY_M:
        yield Setting("MIS_DIST_WPS", math.ceil(1.01 * longest_m) + LEEWAY_M, "m, if it exists")


def _notes(mission: Mission, needs: Needs) -> Iterator[str]:
    if not needs.may_return:
        yield (
            "Without COM_FLTT_LOW_ACT, as in 1.14, a low battery may fly straight home: set BAT1_CAPACITY "
            "and COM_WIND_MAX to -1, reboot, and take over if it still turns home. No other failsafe may "
            "return: check COM_FLT_TIME_MAX (-1), COM_ACT_FAIL_ACT and COM_IMB_PROP_ACT."
        )
    left, least = mission.sortie.battery_left, _CRITICAL_PERCENT[0]
    if left is not None and 100 * (left - mission.drawn) < least:
        yield f"It acts at {least}% at the latest, so before this sortie ends. Plan with a larger --reserve."
