"""The fences of QGroundControl, Mission Planner and MAVProxy, whose shapes say which side the UAV is on."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.errors import InputError, note
from geoump.read.zones.curves import circle, drawn_within
from geoump.read.zones.features import Features, Record, lost, reading
from geoump.read.zones.shapes import BadShapeError, on_earth, polygon, positions, repaired

_INCLUSION, _EXCLUSION, _INCLUSION_CIRCLE, _EXCLUSION_CIRCLE = 5001, 5002, 5003, 5004
_OTHER_FENCE_COMMANDS = range(5005, 5100)
_MOST_INCLUSIONS = 255


class _Item(NamedTuple):
    """A MAVLink mission item."""

    command: float
    size: float
    """The number of a polygon's vertices, or a circle's radius."""
    lat: float
    lon: float


class _Shape(NamedTuple):
    includes: bool
    shape: Any


def is_plan(document: Any) -> bool:
    return isinstance(document, dict) and (
        document.get("fileType") in ("Plan", "GeoFence") or "geoFence" in document
    )


def read_plan(name: str, plan: Mapping[str, Any]) -> list[Features]:
    """QGroundControl's .plan, or its older .fence."""
    with reading(f"{name}: the fence"):
        try:
            fence = plan.get("geoFence") or plan
            shapes = [_Shape(True, _polygon(fence["polygon"]))] if fence.get("polygon") else []
            shapes += [
                _Shape(_includes(each), _polygon(each["polygon"])) for each in fence.get("polygons", ())
            ]
            for each in fence.get("circles", ()):
                centre = positions([each["circle"]["center"]])[0, ::-1].tolist()
                shapes.append(_Shape(_includes(each), circle(centre, float(each["circle"]["radius"]))))
            # Mission Planner saves a fence as the items of a mission.
            items = [
                each
                for each in plan.get("mission", {}).get("items", ())
                if 5000 < each.get("command", 0) < 5100
            ]
            shapes += _from_items([_item(each) for each in items])
        except BadShapeError:
            raise
        except (LookupError, TypeError, AttributeError, ValueError, OverflowError):
            raise BadShapeError(
                "is not as QGroundControl writes it. Open it there, and save it again"
            ) from None
        return _fence(name, shapes)


def read_items(name: str, text: str) -> list[Features]:
    """A file that starts with "QGC WPL", as Mission Planner and MAVProxy save a fence."""
    rows = list(_rows(name, text.partition("QGC WPL")[2], 12, first=1))
    with reading(f"{name}: the fence"):
        return _fence(name, list(_from_items([_Item(row[3], row[4], row[8], row[9]) for row in rows])))


def read_corners(name: str, text: str, suffix: str) -> list[Features]:
    """A latitude and a longitude a line: a polygon (.poly), or a fence (.fen) after its point of return."""
    corners = list(_rows(name, text, 2))
    closed, closed_after_first = (len(corners) > at + 1 and corners[at] == corners[-1] for at in (0, 1))
    with reading(name):
        if suffix == ".poly" or (suffix != ".fen" and not closed_after_first):
            note(f"{name} was read as one polygon, with the latitude first.")
            return [Features.of(name, [Record(_polygon(corners), {})])]
        area = _polygon(corners[1:])
        if not (closed or closed_after_first or shapely.intersects_xy(area, *corners[0][::-1])):
            raise BadShapeError(
                "starts outside its polygon, with what may be a corner or the point of return. "
                "Repeat the first corner at the end"
            )
        return _fence(name, [_Shape(True, area)])


def _rows(name: str, text: str, width: int, first: int = 0) -> Iterator[list[float]]:
    for number, line in islice(enumerate(text.split("\n"), 1), first, None):
        if cells := re.findall(r"[^\s,;]+" if "." in line else r"\S+", line.partition("#")[0]):
            try:
                row = [float(cell.replace(",", ".")) for cell in cells]
            except ValueError:
                row = []
            if len(row) != width:
                wanted = "a latitude and a longitude" if width == 2 else f"{width} numbers"
                raise lost(f"{name}, line {number}: {line.strip()[:80]!r}", f"is not {wanted}")
            yield row


def _includes(shape: Mapping[str, Any]) -> bool:
    if not isinstance(includes := shape.get("inclusion"), bool):
        raise BadShapeError('has a shape whose "inclusion" is neither true nor false')
    return includes


def _polygon(latlon: Any) -> Any:
    if len(latlon) < 3:
        raise BadShapeError("has a polygon of fewer than three corners")
    lonlat: Floats = positions(latlon)[:, ::-1]
    return polygon(on_earth(lonlat))


def _item(item: Mapping[str, Any]) -> _Item:
    lat, lon = (item.get("coordinate") or item["params"][4:])[:2]
    return _Item(item["command"], float(item["params"][0]), float(lat), float(lon))


def _from_items(items: Sequence[_Item]) -> Iterator[_Shape]:
    at = 0
    while at < len(items):
        item, count = items[at], 1
        if item.command in (_INCLUSION, _EXCLUSION):
            count = int(item.size) if 1 <= item.size <= len(items) else 1
            corners = items[at : at + count]
            if len(corners) != item.size or any(each[:2] != item[:2] for each in corners):
                raise BadShapeError(f"has a polygon that lacks some of its {item.size:g} corners")
            yield _Shape(item.command == _INCLUSION, _polygon([[each.lat, each.lon] for each in corners]))
        elif item.command in (_INCLUSION_CIRCLE, _EXCLUSION_CIRCLE):
            yield _Shape(item.command == _INCLUSION_CIRCLE, circle((item.lon, item.lat), item.size))
        elif item.command in _OTHER_FENCE_COMMANDS:
            raise BadShapeError(f"has the command {item.command:g}, which geoump does not know")
        at += count


def _fence(name: str, shapes: Sequence[_Shape]) -> list[Features]:
    if not shapes:
        raise InputError(f"{name} has no fence in it. Draw one and save it, or give the file that has it.")
    inclusions = [each.shape for each in shapes if each.includes]
    exclusions = [each.shape for each in shapes if not each.includes]
    records = [Record(shape, {"name": f"exclusion {at}"}) for at, shape in enumerate(exclusions, 1)]
    layers = [Features.of(name, records, keeps_in=False)] if records else []
    if inclusions:
        layers.append(
            Features.of(name, [Record(_common(name, inclusions), {"name": "inclusion"})], keeps_in=True)
        )
    return layers


def _common(name: str, inclusions: Sequence[Any]) -> Any:
    """ArduPilot keeps the UAV inside every inclusion. The chords of a circle lie inside it as they are."""
    if len(inclusions) > _MOST_INCLUSIONS:
        raise InputError(
            f"{name} has over the limit of {_MOST_INCLUSIONS} inclusions. Draw their overlap as one."
        )
    drawn = list(map(drawn_within, inclusions))
    near_lon = drawn[0].bounds[0]
    areas = []
    for shape in drawn:
        turns = np.round((shape.bounds[0] - near_lon) / 360)
        parts = repaired(shapely.affinity.translate(shape, -360 * turns))[0]
        areas.append(shapely.union_all(parts[shapely.get_dimensions(parts) == 2]))
    if not (common := shapely.intersection_all(areas)).area:
        raise InputError(
            f"The inclusions of {name} have no area in common, and ArduPilot keeps the UAV inside all "
            "of them. Keep only the one that you fly in."
        )
    return common
