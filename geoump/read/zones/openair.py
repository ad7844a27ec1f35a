"""OpenAir airspace files. A line that may hold a part of a zone is read or refused. No other line matters."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from geoump.arrays import Floats
from geoump.errors import note, warn
from geoump.quantities import some
from geoump.read.zones.attributes import FOOT_M
from geoump.read.zones.curves import GEOD, NAUTICAL_MILE_M, Arc, Outline, arc, circle, corridor
from geoump.read.zones.features import Features, Record, called, reading
from geoump.read.zones.shapes import BadShapeError, on_earth

_ATTRIBUTES = {"AC": "class", "AN": "name", "AY": "type", "AI": "identifier", "AL": "floor", "AH": "ceiling"}
_WORDS = ("An", "Al", "Ai", "To")
"""Spelt so, these start a sentence."""
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) ?(FT|F|M)? ?(AGL|GND|SFC|ASFC|AMSL|MSL|ALT|STD)?")
_ANGLE = r"\d{1,3}+(?:(?: ?[:°'] ?| )(?>60|[0-5]?\d)){1,2}+(?:[.,]\d*+)?+[ '\"]*+"
_PLACE = rf"({_ANGLE}[NS])[ ,]*+({_ANGLE}[EW])"
_NUMBER = r"([-+]?(?:\d++\.?\d*+|\.\d++))"
_MILES = r"(\d++[.,]?\d*+|[.,]\d++)(?: ?NM)?"
_DRAWING = {
    "DP": rf"{_PLACE}\D*",
    "DY": rf"{_PLACE}\D*",
    "DB": rf"{_PLACE}[ ,]*+{_PLACE}\D*",
    "DA": rf"{_NUMBER} ?, ?{_NUMBER} ?, ?{_NUMBER}",
    "DC": _MILES,
    "VX": rf"= ?{_PLACE}\D*",
    "VD": r"= ?([-+])",
    "VW": rf"= ?{_MILES}",
}
"""What follows each key that draws."""
_DRAWING_KEY = re.compile(r"(D[ABCPY])(?![A-Z]) ?|(V ?[DWX])(?![A-Z]) ?")
_COMMENT = re.compile(r"[*;#%!']|//|--")
_MAY_DRAW = re.compile(r"\d[:°] ?\d[\d:.,' \"]{0,20}[NS][ ,]*\d|^(D[A-Z]|V ?[A-Y] ?=) ?[-+.]?\d")
"""A position, or a number after what may be a mistyped key."""
_DMS = r"\d{1,3}+:[0-5]\d:[0-5]\d(?:\.\d{1,9}+)?+ ?+"
_POINTS_OR_LINE = re.compile(rf"((?:DP {_DMS}[NS] ?{_DMS}[EW] *+\n)++)|(.*)\n", re.ASCII)
_AS_NUMBERS = bytes.maketrans(b"DP:NESW", b"   1100")
_DEGREES = np.array([1, 1 / 60, 1 / 3600])


@dataclass
class _Airspace:
    line: int
    attributes: dict[str, str] = field(default_factory=dict)
    ring: list[Any] = field(default_factory=list)
    """Arcs, points and runs of points, with the longitude first."""
    outlines: list[Outline] = field(default_factory=list)
    airway: list[list[float]] = field(default_factory=list)
    clockwise: bool = True
    width_m: float = 0.0
    is_terrain: bool = False

    @property
    def is_drawn(self) -> bool:
        return bool(self.ring or self.outlines or self.airway)


def read_openair(name: str, text: str) -> Features:
    airspaces = _airspaces(name, text)
    if terrain := [repr(each.attributes["name"][:60]) for each in airspaces if each.is_terrain]:
        warn(f"{name}: left out as drawings of the terrain (TO and TC): {some(terrain, len(terrain))}.")
    records = []
    # A class alone only sets the colours of that class.
    zones = [each for each in airspaces if each.is_drawn or each.attributes.keys() - {"class", "type"}]
    for number, each in enumerate(each for each in zones if not each.is_terrain):
        with reading(f"{name}, line {each.line}: {called('airspace', each.attributes.get('name'), number)}"):
            attributes = each.attributes | _floor(each.attributes.get("floor", ""))
            records += [Record(outline, attributes) for outline in _outlines(each)]
    return Features.of(name, records)


def _airspaces(name: str, text: str) -> list[_Airspace]:
    found, centre, remarks = [_Airspace(1)], None, []
    for number, written, points in _lines(text):
        if points:
            found[-1].ring.append(_points(points))
        if not (words := written.partition("*")[0].split()) or _COMMENT.match(words[0]):
            continue
        key, value = "" if words[0] in _WORDS else words[0].upper(), " ".join(words[1:])
        if key in ("TO", "TC"):
            found.append(_Airspace(number, {"name": value}, is_terrain=True))
        elif key in _ATTRIBUTES:
            if _starts_another(found[-1], key):
                found.append(_Airspace(number))
            attributes, attribute = found[-1].attributes, _ATTRIBUTES[key]
            earlier = f"{attributes[attribute][:200]} / " if attribute in attributes else ""
            attributes[attribute] = earlier + value
        elif not re.fullmatch(r"A[A-Z]|S[BP]", key):  # frequencies, times, labels and colours
            with reading(f"{name}, line {number}: {written.strip()[:80]!r}"):
                if drawing := _drawing(" ".join(words)):
                    centre = _draw(found[-1], *drawing, centre)
                else:
                    remarks.append(f"line {number} ({written.strip()[:40]!r})")
    if remarks:
        note(f"{name}: passed over what holds no position: {some(remarks, len(remarks), 3)}.")
    return found


def _drawing(line: str) -> tuple[str, list[float]] | None:
    """The key and the numbers of a line that draws. None if it cannot be a part of a zone."""
    text = re.split(r"[;#]|//", line.upper())[0].strip()
    if start := _DRAWING_KEY.match(text):
        key = start[0].replace(" ", "")
        if found := re.fullmatch(_DRAWING[key], text[start.end() :]):
            return key, [_number(each) for each in found.groups()]
        if line[0:2].isupper() or re.match(r"[-+=.\d]", text[start.end() :]):
            raise BadShapeError("cannot be read")
    if _MAY_DRAW.search(text):
        raise BadShapeError("is not OpenAir. Correct it, or start it with * if it is a comment")
    return None


def _number(text: str) -> float:
    """A length, a bearing, a direction's sign, or an angle in degrees, minutes and seconds."""
    text = text.replace(",", ".")
    if text[-1] not in "NESW":
        return float(f"{text}1" if text in "+-" else text)
    degrees = sum(float(part) / 60**at for at, part in enumerate(re.findall(r"[\d.]+", text)))
    return float(-degrees if text[-1] in "SW" else degrees)


def _lines(text: str) -> Iterator[tuple[int, str, str]]:
    """The number of each line, and either the line, or a run of plain points that starts there."""
    number = 1
    for points, line in _POINTS_OR_LINE.findall(text + "\n"):
        yield number, line, points
        number += points.count("\n") or 1


def _points(run: str) -> Floats:
    """Most of any file is such runs, and line by line a national one would take seconds longer."""
    spaced = (
        run.encode().replace(b"N", b" N ").replace(b"S", b" S ").replace(b"E", b" E").replace(b"W", b" W")
    )
    parts = np.fromiter(map(float, spaced.translate(_AS_NUMBERS).split()), float).reshape(-1, 2, 4)[:, ::-1]
    return np.asarray(parts[..., :3] @ _DEGREES * (2 * parts[..., 3] - 1))


def _starts_another(last: _Airspace, key: str) -> bool:
    """AC starts an airspace. Where that line is missing, two must not run into one."""
    again, is_begun = _ATTRIBUTES[key] in last.attributes, last.attributes or last.is_drawn
    if last.is_terrain or not is_begun:
        return True
    return (again and (key == "AC" or last.is_drawn)) or (key == "AC" and last.is_drawn)


def _draw(
    airspace: _Airspace, key: str, numbers: list[float], centre: list[float] | None
) -> list[float] | None:
    """Returns the centre of the arcs that follow."""
    if key == "VX":
        return numbers[::-1]
    if key in ("DP", "DY"):
        (airspace.ring if key == "DP" else airspace.airway).append(numbers[::-1])
    elif key == "VD":
        airspace.clockwise = numbers[0] > 0
    elif key == "VW":
        airspace.width_m = numbers[0] * NAUTICAL_MILE_M
    elif centre is None:
        raise BadShapeError("has no centre (V X=) before it")
    elif key == "DC":
        airspace.outlines.append(circle(centre, numbers[0] * NAUTICAL_MILE_M))
    elif key == "DA":
        radius, from_deg, to_deg = numbers
        airspace.ring.append(_arc(centre, [radius * NAUTICAL_MILE_M], from_deg, to_deg, airspace.clockwise))
    else:
        first, last = numbers[1::-1], numbers[:1:-1]
        (from_deg, _, first_m), (to_deg, _, last_m) = (
            GEOD.inv(centre[0], centre[1], lon, lat) for lon, lat in (first, last)
        )
        airspace.ring += [first, _arc(centre, [first_m, last_m], from_deg, to_deg, airspace.clockwise), last]
    return centre


def _arc(centre: list[float], radii_m: list[float], from_deg: float, to_deg: float, clockwise: bool) -> Arc:
    """An arc that ends where it starts is a whole circle."""
    sign = 1 if clockwise else -1
    return arc(centre, radii_m, from_deg, sign * (sign * (to_deg - from_deg) % 360 or 360))


def _outlines(airspace: _Airspace) -> Sequence[Outline | None]:
    if not airspace.is_drawn:
        if airspace.attributes.keys() & {"floor", "ceiling"}:
            raise BadShapeError("has no outline")
        return [None]
    pieces: list[Any] = []
    for is_arc, run in groupby(airspace.ring, lambda each: isinstance(each, Arc)):
        members = list(run)
        pieces += members if is_arc else [on_earth(np.vstack(members))]
    outlines = [*airspace.outlines, *([Outline(pieces)] if pieces else [])]
    if airspace.airway and not (airspace.width_m and len(airspace.airway) > 1):
        raise BadShapeError("is an airway with no width (V W=) or only one point")
    return outlines + corridor(airspace.airway, airspace.width_m / 2)


def _floor(text: str) -> dict[str, Any]:
    """The floor as in ED-318. None for the ground, or for a floor that cannot be read for sure."""
    if level := re.fullmatch(r"FL ?(\d+)", text.upper()):
        return {"lower": float(level[1]) * 100 * FOOT_M, "lowerReference": "STD", "uom": "m"}
    if not (match := _HEIGHT.fullmatch(text.upper())):
        return {}
    metres = float(match[1]) * (1 if match[2] == "M" else FOOT_M)
    return {"lower": metres, "lowerReference": match[3] or "AMSL", "uom": "m"}
