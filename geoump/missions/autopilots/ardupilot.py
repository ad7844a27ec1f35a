"""ArduCopter's settings."""

from collections.abc import Iterator, Sequence

from geoump.missions.autopilots.needs import Autopilot, Needs, ParameterFile, Setting, Stored, acceleration
from geoump.missions.mission import Mission
from geoump.missions.surroundings import NEAR_M

MOST_HEIGHT_M, MOST_DISTANCE_M = 1000, 10_000
"""The ends of the ranges that it gives for its fence."""

_OLD, _NEW = "4.6", "4.7"
"""Each gets its own file: on 4.6, QGroundControl writes RTL_ALT_M's metres into RTL_ALT as centimetres."""
_LOW_CELL_V = 3.5
"""Under load. ArduCopter's default is this for three cells."""
_USUAL_LEAN_M_S = 10
"""At the default lean angle, the simulator's quadcopter flies no faster."""


def ardupilot(mission: Mission, needs: Needs) -> Autopilot:
    formats = [name for name in ("qgc", "waypoints") if name in mission.settings.mission]
    settings = [
        *_fence(mission, needs, formats),
        *_failsafes(needs),
        *_battery(mission, needs),
        *_rates(mission),
    ]
    files = [ParameterFile("ardupilot", name, version) for name in formats for version in (_OLD, _NEW)]
    return Autopilot("ArduPilot", settings, list(_notes(mission, needs)), files)


def _fence(mission: Mission, needs: Needs, formats: Sequence[str]) -> Iterator[Setting]:
    around = mission.surroundings
    has_shapes = around.tether_m or around.keep_in(0) is not None or around.no_fly(NEAR_M + around.buffer_m)
    yield Setting("FENCE_ENABLE", 1, "", Stored.INT8)
    if has_shapes and "qgc" in formats:
        yield Setting("FENCE_TYPE", 7, "with the .plan's fence", Stored.INT8, "qgc")
        if "waypoints" in formats:
            # That format has no fence, so any shapes on board are another flight's.
            yield Setting("FENCE_TYPE", 3, "with the .waypoints", Stored.INT8, "waypoints")
    else:
        yield Setting("FENCE_TYPE", 3, "height and circle only", Stored.INT8)
    yield Setting("FENCE_ALT_MAX", needs.height_m, "m", Stored.FLOAT)
    yield Setting("FENCE_ALT_MAX_TP", 1, f"above home, from {_NEW}", Stored.INT8, _NEW)
    yield Setting("FENCE_RADIUS", needs.distance_m, "m", Stored.FLOAT)
    yield needs.action("FENCE_ACTION", Stored.INT8, (1, "return"), (4, "brake"))


def _failsafes(needs: Needs) -> Iterator[Setting]:
    yield Setting("RTL_ALT", 100 * needs.return_m, f"cm, up to {_OLD}", Stored.INT32, _OLD)
    yield Setting("RTL_ALT_M", needs.return_m, f"m, from {_NEW}", Stored.FLOAT, _NEW)
    yield Setting("RTL_ALT_TYPE", 0, "above home", Stored.INT8)
    yield Setting("RTL_CONE_SLOPE", 0, "always climb to it", Stored.FLOAT)
    yield needs.action("FS_THR_ENABLE", Stored.INT8, (1, "lost link: return"), (3, "off mission: land"))
    yield needs.action("FS_GCS_ENABLE", Stored.INT8, (1, "no telemetry: return"), (5, "off mission: land"))
    yield needs.action("FS_OPTIONS", Stored.INT32, (16, "the default"), (19, "lost link: fly on"))
    yield needs.action("FS_DR_ENABLE", Stored.INT8, (2, "lost position: return"), (1, "lost position: land"))
    yield needs.action("BATT_FS_LOW_ACT", Stored.INT8, (2, "return"), (1, "land there"))
    yield Setting("BATT_FS_CRT_ACT", 1, "critical: land there", Stored.INT8)


def _battery(mission: Mission, needs: Needs) -> Iterator[Setting]:
    if needs.low_battery_percent:
        # It takes every battery for full at power-up, so what this one lacks comes on top.
        percent = needs.low_battery_percent + round(100 * mission.drawn)
        yield Setting("BATT_LOW_MAH", f"{percent / 100:g} × BATT_CAPACITY")
    else:
        yield Setting("BATT_LOW_MAH", "your own", "no reserve is planned")
    if mission.slot:
        yield Setting("BATT_LOW_VOLT", f"{_LOW_CELL_V:g} × cells", "V, if LiPo")


def _rates(mission: Mission) -> Iterator[Setting]:
    settings = mission.settings
    for name, new_name, rate_m_s in (
        ("WPNAV_SPEED", "WP_SPD", settings.speed_m_s),
        ("WPNAV_SPEED_UP", "WP_SPD_UP", settings.climb_m_s),
        ("WPNAV_SPEED_DN", "WP_SPD_DN", settings.descent_m_s),
    ):
        yield Setting(name, round(100 * rate_m_s), f"cm/s ({new_name} {round(rate_m_s, 2):g})")
    yield acceleration("WPNAV_ACCEL", mission)


def _notes(mission: Mission, needs: Needs) -> Iterator[str]:
    yield f"Load the {_OLD} file up to that version, and the {_NEW} file after. Then check the return height."
    yield f"Brackets hold {_NEW}'s names."
    aircraft = mission.aircraft
    airspeed_m_s = aircraft.speed_m_s
    if aircraft.wind:
        airspeed_m_s = min(airspeed_m_s + aircraft.wind.speed_m_s, aircraft.airspeed_m_s)
    if airspeed_m_s > _USUAL_LEAN_M_S:
        yield (
            f"ANGLE_MAX (ATC_ANGLE_MAX) must allow {airspeed_m_s:.3g} m/s through the air. At its "
            f"default of 30°, a simulated quadcopter made only {_USUAL_LEAN_M_S}, and ran into its reserve. "
            "If the airframe may not lean more, plan slower."
        )
    if not needs.may_return:
        yield "No other failsafe may return: check AVD_F_ACTION, and the actions of any second battery."
    if mission.slot:
        yield "It counts mAh from power-up: reboot it before this flight."
    if round(100 * mission.drawn):
        yield (
            f"BATT_LOW_MAH includes the {mission.drawn:.0%} that this battery lacks: leave that out for a "
            "smart battery."
        )
