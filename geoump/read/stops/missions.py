"""The stops in a ground station's mission: QGroundControl's `.plan` or Mission Planner's `.waypoints`."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from geoump.errors import InputError, warn
from geoump.quantities import some

_WAYPOINT, _LOITER_TIME, _RETURN, _LAND, _TAKEOFF, _SPLINE, _DELAY, _SPEED = 16, 19, 20, 21, 22, 82, 93, 178
_LAST_NAVIGATION = 95
_JUMPS = (177, 601)
_ABOVE_HOME = (3, 6)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_AT_HOME_DEG = 2e-6


class Waypoint(NamedTuple):
    item: int
    """Its number in the ground station."""
    lon: float
    lat: float
    height_m: float
    """The height above home. NaN if the file counts from elsewhere."""
    hold_s: float


class MissionFile(NamedTuple):
    name: str
    home: tuple[float, float] | None
    """Longitude and latitude."""
    landing: tuple[float, float] | None
    """The same, if the mission names a place to land."""
    stops: list[Waypoint]
    turns: list[Waypoint]
    """The waypoints that are only flown through."""
    has_fence: bool


class _Item(NamedTuple):
    number: int
    command: int
    frame: int
    params: list[float]


def is_mission(text: str) -> bool:
    return bool(re.match(r"\s*QGC WPL", text) or re.search(r'"fileType"\s*:\s*"Plan"', text))


def read_mission(name: str, text: str) -> MissionFile:
    """A waypoint with a hold time is a stop. If none has one, all are, and their dwells are empty."""
    try:
        home, items, has_fence = _plan(name, text) if text.lstrip().startswith("{") else _waypoints(text)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"Cannot read the mission {name}: {cause}. Save it again in the ground station."
        ) from None
    take_off = next((_position(item) for item in items if item.command == _TAKEOFF), None)
    # ArduCopter climbs where it stands, whatever position the take-off item has.
    home = home if home and any(home) and all(map(math.isfinite, home)) else take_off
    waypoints = _flown(name, items, home)
    if any(each.hold_s for each in waypoints):
        stops = [each for each in waypoints if each.hold_s]
    else:
        away = (each for each in waypoints if not home or math.dist(home, each[1:3]) > _AT_HOME_DEG)
        stops = [each._replace(hold_s=math.nan) for each in away]
    held = {each.item for each in stops}
    turns = [each for each in waypoints if each.item not in held]
    landing = next((_position(item) for item in items if item.command == _LAND), None)
    return MissionFile(name, home, landing, stops, turns, has_fence)


def _plan(name: str, text: str) -> tuple[tuple[float, float] | None, list[_Item], bool]:
    document = json.loads(text)
    mission, fence, items = document["mission"], document.get("geoFence") or {}, []
    for number, item in enumerate(mission["items"], start=1):
        if item["type"] != "SimpleItem":
            raise InputError(
                f"{name}: item {number} is a pattern ({item.get('complexItemType')}), not a stop. "
                "Replace it with waypoints."
            )
        # Early versions kept the position apart.
        params = [*item["params"], *item.get("coordinate", [])]
        items.append(_item(number, item["command"], item["frame"], params))
    lat, lon, *_ = mission.get("plannedHomePosition") or (0, 0)
    return (float(lon or 0), float(lat or 0)), items, bool(fence.get("polygons") or fence.get("circles"))


def _waypoints(text: str) -> tuple[tuple[float, float] | None, list[_Item], bool]:
    items = list(_lines(text))
    if items and items[0].number == 0 and items[0].command == _WAYPOINT and items[0].frame not in _ABOVE_HOME:
        return _position(items[0]), items[1:], False
    return None, items, False


def _lines(text: str) -> Iterator[_Item]:
    for number, line in enumerate(text.splitlines(), start=1):
        if not line.strip() or line.lstrip().startswith(("#", "QGC WPL")):
            continue
        # Between tabs or spaces, a comma is a decimal mark.
        cells = line.replace(",", ".").split() if len(line.split()) >= 11 else line.split(",")
        try:
            index, _, frame, command, *params = cells[:11]
            yield _item(int(index), command, frame, params)
        except ValueError:
            raise ValueError(f"line {number} is not the twelve numbers of an item") from None


def _item(number: int, command: Any, frame: Any, params: list[Any]) -> _Item:
    if len(params) < 7:
        raise ValueError(f"item {number} has too few parameters")
    values = [float(each or 0) for each in params[:7]]
    return _Item(number, int(command), int(frame), [0.0 if math.isnan(each) else each for each in values])


def _position(item: _Item) -> tuple[float, float] | None:
    """Zeros stand for wherever the UAV is."""
    lat, lon = item.params[4:6]
    return (lon, lat) if lat or lon else None


def _flown(name: str, items: list[_Item], home: tuple[float, float] | None) -> list[Waypoint]:
    waypoints: list[Waypoint] = []
    left_out, landed = [], False
    for item in items:
        number, command, frame, params = item
        if command in (_WAYPOINT, _LOITER_TIME, _SPLINE):
            position = _position(item) or (waypoints[-1][1:3] if waypoints else home)
            if landed:
                raise InputError(f"{name}: item {number} comes after the landing. Move it, or delete it.")
            if not (position and frame in _GLOBAL_FRAMES and abs(position[0]) <= 180 >= 2 * abs(position[1])):
                raise InputError(f"{name}: item {number} has no position on Earth. Place it on the map.")
            height_m = params[6] if frame in _ABOVE_HOME and params[6] else math.nan
            if not _position(item) and waypoints:
                waypoints[-1] = waypoints[-1]._replace(hold_s=waypoints[-1].hold_s + params[0])
            else:
                waypoints.append(Waypoint(number, position[0], position[1], height_m, params[0]))
        elif command == _DELAY and params[0] >= 0 and waypoints and not landed:
            waypoints[-1] = waypoints[-1]._replace(hold_s=waypoints[-1].hold_s + params[0])
        elif command in (_LAND, _RETURN):
            landed = True
        elif command in _JUMPS or (command <= _LAST_NAVIGATION and command not in (_TAKEOFF, _DELAY)):
            raise InputError(
                f"{name}: item {number} (command {command}) steers the flight in a way that a plan cannot "
                "hold. Replace it with waypoints that have a hold time."
            )
        elif command not in (_TAKEOFF, _SPEED):
            left_out.append(f"item {number} (command {command})")
    if left_out:
        warn(f"{name}: the new missions will lack {some(left_out, len(left_out))}. Add that again there.")
    return waypoints
