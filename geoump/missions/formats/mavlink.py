"""MAVLink missions for ArduPilot and PX4: QGroundControl's `.plan` and Mission Planner's `.waypoints`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from geoump.errors import warn
from geoump.missions.fence import Fence, fence_of
from geoump.missions.mission import Mission
from geoump.model.geodesy import DECIMALS
from geoump.waypoints.route import Place, Waypoints, speed_changes

NAV_WAYPOINT, NAV_LAND, NAV_TAKEOFF, DO_CHANGE_SPEED = 16, 21, 22, 178
FRAME_GLOBAL, FRAME_MISSION, FRAME_ABOVE_HOME = 0, 2, 3
_GROUND_SPEED, _SAME_THROTTLE = 1, -1
_ANY_AUTOPILOT, _QUADROTOR, _QGC_ABOVE_HOME = 0, 2, 1
_ACCEPTANCE_M = 1
"""PX4 starts a dwell, or the next leg, this near to a waypoint."""
_ROUNDED_TURN_M = 2
"""ArduPilot's default for how far inside a turn it may fly."""


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float | None, ...]
    """All seven. None leaves the heading to the autopilot."""


def plan_file(mission: Mission, route: Waypoints) -> bytes:
    _warn_of_tight_turns(mission)
    items = _items(route, speed_changes(mission.aircraft, route))
    speed_m_s = mission.settings.speed_m_s
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "geoump",
        "mission": {
            "version": 2,
            "firmwareType": _ANY_AUTOPILOT,
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _QGC_ABOVE_HOME,
            "cruiseSpeed": speed_m_s,
            "hoverSpeed": speed_m_s,
            "plannedHomePosition": _home(mission, items),
            "items": [_simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": _geofence(fence_of(mission.surroundings, mission.sortie.sortie)),
        "rallyPoints": {"version": 2, "points": []},
    }
    return (json.dumps(plan, indent=2, allow_nan=False) + "\n").encode()


def waypoints_file(mission: Mission, route: Waypoints) -> bytes:
    _warn_of_tight_turns(mission)
    items = _items(route, speed_changes(mission.aircraft, route))
    home = Item(NAV_WAYPOINT, FRAME_GLOBAL, (0, 0, 0, 0, *_home(mission, items)))
    lines = ["QGC WPL 110"]
    for index, (command, frame, params) in enumerate([home, *items]):
        numbers = [f"{param or 0:.{DECIMALS}f}" for param in params]
        lines.append("\t".join(map(str, [index, int(index == 0), frame, command, *numbers, 1])))
    return ("\n".join(lines) + "\n").encode()


def _items(route: Waypoints, speeds_m_s: Mapping[int, float]) -> list[Item]:
    # Some autopilots climb wherever they stand, so the top of the climb is a waypoint too.
    items = [Item(NAV_TAKEOFF, FRAME_ABOVE_HOME, (0, 0, 0, None, *_position(route[0].place)))]
    for index, (place, dwell_s) in enumerate(route):
        items.append(
            Item(NAV_WAYPOINT, FRAME_ABOVE_HOME, (dwell_s, _ACCEPTANCE_M, 0, None, *_position(place)))
        )
        if index in speeds_m_s:
            params = (_GROUND_SPEED, speeds_m_s[index], _SAME_THROTTLE, 0, 0, 0, 0)
            items.append(Item(DO_CHANGE_SPEED, FRAME_MISSION, params))
    return [*items, Item(NAV_LAND, FRAME_ABOVE_HOME, (0, 0, 0, None, *_position(route[-1].place)[:2], 0))]


def _position(place: Place) -> tuple[float, float, float]:
    """ArduPilot reads a position or a height of zero as "where you are", so miss it by a centimetre."""
    lon = place.lon if max(abs(place.lon), abs(place.lat)) >= 1.1e-7 else 1.1e-7
    height_m = round(place.height_m, 3)
    return place.lat, lon, height_m if abs(height_m) > 0.01 else (0.011 if height_m >= 0 else -0.011)


def _home(mission: Mission, items: Sequence[Item]) -> tuple[float | None, ...]:
    return (*items[0].params[4:6], round(mission.ground_m or 0, 3))


def _simple_item(number: int, item: Item) -> dict[str, Any]:
    entry = {"type": "SimpleItem", "doJumpId": number, "autoContinue": True, **item._asdict()}
    if item.frame == FRAME_ABOVE_HOME:
        entry |= {"Altitude": item.params[6], "AltitudeMode": _QGC_ABOVE_HOME, "AMSLAltAboveTerrain": None}
    return entry


def _geofence(fence: Fence) -> dict[str, Any]:
    return {
        "version": 2,
        "polygons": [
            {"version": 1, "inclusion": inclusion, "polygon": ring[:, ::-1].round(DECIMALS).tolist()}
            for inclusion, rings in ((True, fence.inclusions), (False, fence.exclusions))
            for ring in rings
        ],
        "circles": [
            {
                "version": 1,
                "inclusion": inclusion,
                "circle": {"center": [round(lat, DECIMALS), round(lon, DECIMALS)], "radius": radius_m},
            }
            for lon, lat, radius_m, inclusion in fence.circles
        ],
    }


def _warn_of_tight_turns(mission: Mission) -> None:
    if mission.settings.buffer_m < _ROUNDED_TURN_M and mission.surroundings.clearance_m < _ROUNDED_TURN_M:
        warn(
            f"The flight passes within {_ROUNDED_TURN_M} m of a zone, and ArduPilot and PX4 round turns "
            "by about as much. Plan with a larger --buffer before you fly it."
        )
