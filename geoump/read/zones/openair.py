"""OpenAir airspace files. aerofiles reads each line; its reader of whole records skips some in silence."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from aerofiles.openair.reader import LowLevelReader

from geoump.arrays import Floats
from geoump.errors import warn
from geoump.quantities import some
from geoump.read.zones.attributes import FOOT_M
from geoump.read.zones.curves import GEOD, Arc, Outline, arc, circle
from geoump.read.zones.features import Features, Record, called, lost, reading
from geoump.read.zones.shapes import BadShapeError, on_earth

_MILE_M = 1852.0
_ATTRIBUTES = {"AC": "class", "AN": "name", "AY": "type", "AI": "identifier", "AL": "floor", "AH": "ceiling"}
_DRAWING = ("DP", "DA", "DB", "DC", "DY", "V")
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) ?(FT|F|M)? ?(AGL|GND|SFC|ASFC|AMSL|MSL|ALT|STD)?")
_POSITION = r"\d{1,3}+(?::(?>60|[0-5]?\d)){1,2}+(?:\.\d++)?+ ?+"
_PLACE = rf"{_POSITION}[NS] ?{_POSITION}[EW]"
# aerofiles would take 75 minutes, and pass over whatever follows a position.
_WHOLE = re.compile(rf"D[PY] {_PLACE}|DB {_PLACE} ?, ?{_PLACE}|V X ?= ?{_PLACE}|D[AC] .*|V [DWZ] ?=.*")
_DMS = r"\d{1,3}+:[0-5]\d:[0-5]\d(?:\.\d{1,9}+)?+ ?+"
_POINTS_OR_LINE = re.compile(rf"((?:DP {_DMS}[NS] ?{_DMS}[EW] *+\n)++)|(.*)\n", re.ASCII)
_AS_NUMBERS = str.maketrans("DP:NESW", "   1100")


@dataclass
class _Airspace:
    line: int
    attributes: dict[str, str] = field(default_factory=dict)
    ring: list[Any] = field(default_factory=list)
    """Arcs, points and runs of points, with the longitude first."""
    outlines: list[Outline] = field(default_factory=list)
    airway: list[tuple[float, float]] = field(default_factory=list)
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
    for number, each in enumerate(each for each in airspaces if not each.is_terrain):
        with reading(f"{name}, line {each.line}: {called('airspace', each.attributes.get('name'), number)}"):
            attributes = each.attributes | _floor(each.attributes.get("floor", ""))
            records += [Record(outline, attributes) for outline in _outlines(each)]
    return Features.of(name, records)


def _airspaces(name: str, text: str) -> list[_Airspace]:
    reader, centre = LowLevelReader(None), None
    found: list[_Airspace] = []
    for number, written, points in _lines(text):
        if points:
            found = found or [_Airspace(number)]
            found[-1].ring.append(_points(points))
        if not (words := written.partition("*")[0].split()):
            continue
        key, value = words[0].upper(), " ".join(words[1:])
        if key in ("TO", "TC"):
            found.append(_Airspace(number, {"name": value}, is_terrain=True))
        elif key in _ATTRIBUTES:
            if not found or _starts_another(found[-1], key):
                found.append(_Airspace(number))
            attributes, attribute = found[-1].attributes, _ATTRIBUTES[key]
            earlier = f"{attributes[attribute][:200]} / " if attribute in attributes else ""
            attributes[attribute] = earlier + value
        elif key in _DRAWING:
            found = found or [_Airspace(number)]
            line = f"{key} {value.partition(';')[0].upper()}".strip()
            try:
                if not _WHOLE.fullmatch(line):
                    raise ValueError
                record = reader.parse_line(line)
                centre = record["value"][::-1] if record.get("name") == "X" else centre
                _draw(found[-1], record, centre)
            except (ValueError, OverflowError) as error:
                fault = error if isinstance(error, BadShapeError) else "cannot be read"
                raise lost(f"{name}, line {number}: {written.strip()[:80]!r}", fault) from None
        elif not re.fullmatch(r"A[A-Z]|S[BP]", key):  # frequencies, times, labels and colours
            raise lost(
                f"{name}, line {number}: {written.strip()[:80]!r}",
                "is not OpenAir",
                "Correct it, or start it with * if it is a comment",
            )
    return found


def _lines(text: str) -> Iterator[tuple[int, str, str]]:
    """The number of each line, and either the line, or a run of plain points that starts there."""
    number = 1
    for points, line in _POINTS_OR_LINE.findall(text + "\n"):
        yield number, line, points
        number += points.count("\n") or 1


def _points(run: str) -> Floats:
    """Most of any file is such runs, and line by line a national one would take seconds longer."""
    for side in "NESW":
        run = run.replace(side, f" {side} ")
    parts = np.fromstring(run.translate(_AS_NUMBERS), sep=" ").reshape(-1, 2, 4)[:, ::-1]
    return parts[..., :3] @ [1, 1 / 60, 1 / 3600] * (2 * parts[..., 3] - 1)


def _starts_another(last: _Airspace, key: str) -> bool:
    """AC starts an airspace. Where that line is missing, two must not run into one."""
    again = _ATTRIBUTES[key] in last.attributes
    return last.is_terrain or (again and (key == "AC" or last.is_drawn)) or (key == "AC" and last.is_drawn)


def _draw(airspace: _Airspace, record: dict[str, Any], centre: list[float] | None) -> None:
    kind = record["type"]
    if kind == "DP":
        airspace.ring.append(record["value"][::-1])
    elif kind == "DY":
        airspace.airway.append(record["value"][::-1])
    elif kind == "V":
        if record["name"] == "D":
            airspace.clockwise = record["value"]
        elif record["name"] == "W":
            airspace.width_m = float(record["value"]) * _MILE_M
    elif centre is None:
        raise BadShapeError("has no centre (V X=) before it")
    elif kind == "DC":
        airspace.outlines.append(circle(centre, record["value"] * _MILE_M))
    elif kind == "DA":
        ends_deg = record["start"], record["end"]
        airspace.ring.append(_arc(centre, [record["radius"] * _MILE_M], *ends_deg, airspace.clockwise))
    else:
        ends = record["start"][::-1], record["end"][::-1]
        (from_deg, _, first_m), (to_deg, _, last_m) = (
            GEOD.inv(centre[0], centre[1], lon, lat) for lon, lat in ends
        )
        airspace.ring += [
            ends[0],
            _arc(centre, [first_m, last_m], from_deg, to_deg, airspace.clockwise),
            ends[1],
        ]


def _arc(centre: list[float], radii_m: list[float], from_deg: float, to_deg: float, clockwise: bool) -> Arc:
    """An arc that ends where it starts is a whole circle."""
    sign = 1 if clockwise else -1
    return arc(centre, radii_m, from_deg, sign * (sign * (to_deg - from_deg) % 360 or 360))


def _outlines(airspace: _Airspace) -> list[Outline]:
    if not airspace.is_drawn:
        raise BadShapeError("has no outline")
    pieces: list[Any] = []
    for is_arc, run in groupby(airspace.ring, lambda each: isinstance(each, Arc)):
        members = list(run)
        pieces += members if is_arc else [on_earth(np.vstack(members))]
    outlines = [*airspace.outlines, *([Outline(pieces)] if pieces else [])]
    if airspace.airway and not (airspace.width_m and len(airspace.airway) > 1):
        raise BadShapeError("is an airway with no width (V W=) or only one point")
    for a, b in pairwise(airspace.airway):
        onward_deg, back_deg, _ = GEOD.inv(*a, *b)
        ends = [
            arc(end, [airspace.width_m / 2], deg + 90, 180) for end, deg in ((a, onward_deg), (b, back_deg))
        ]
        outlines.append(Outline(ends))
    return outlines


def _floor(text: str) -> dict[str, Any]:
    """The floor as in ED-318. None for the ground, or for a floor that cannot be read for sure."""
    if level := re.fullmatch(r"FL ?(\d+)", text.upper()):
        return {"lower": float(level[1]) * 100 * FOOT_M, "lowerReference": "STD", "uom": "m"}
    if not (match := _HEIGHT.fullmatch(text.upper())):
        return {}
    metres = float(match[1]) * (1 if match[2] == "M" else FOOT_M)
    return {"lower": metres, "lowerReference": match[3] or "AMSL", "uom": "m"}
