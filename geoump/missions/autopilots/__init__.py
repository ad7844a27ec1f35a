"""The settings that one sortie needs in each autopilot, and that no mission file carries.

Where a straight return is safe throughout, every failsafe returns. Where it is not, a lost link goes on with
the mission, a low battery lands and a fence stops the UAV. The flight sheet and the parameter files both
come from these lists. docs/missions.md names the sources.
"""

from geoump.missions.autopilots.ardupilot import ardupilot
from geoump.missions.autopilots.dji import dji
from geoump.missions.autopilots.needs import Autopilot, Needs, Setting
from geoump.missions.autopilots.px4 import px4
from geoump.missions.mission import Mission

_FLOWN_WITH = {ardupilot: {"qgc", "waypoints"}, px4: {"qgc"}, dji: {"dji", "litchi"}}


def autopilots_of(mission: Mission) -> list[Autopilot]:
    """Those that fly the formats asked for. If none does, what any autopilot would need."""
    needs, asked = Needs.of(mission), set(mission.settings.mission)
    found = [autopilot(mission, needs) for autopilot, formats in _FLOWN_WITH.items() if formats & asked]
    return found or [_any(needs)]


def _any(needs: Needs) -> Autopilot:
    level = f"{needs.low_battery_percent}%" if needs.low_battery_percent else "your own"
    settings = [
        Setting("Height limit", needs.height_m, "m"),
        Setting("Distance limit", needs.distance_m, "m"),
        Setting("Return height", needs.return_m, "m"),
        Setting("Fence", "on", needs.either("breach: return", "breach: stop")),
        Setting("Radio failsafe", "on", needs.either("lost link: return", "lost link: fly on")),
        Setting("Battery failsafe", level, needs.either("return", "land there")),
    ]
    note = "For a mission to fly, and its settings, add qgc, waypoints, dji or litchi to --mission."
    return Autopilot("Any autopilot", settings, [note])
