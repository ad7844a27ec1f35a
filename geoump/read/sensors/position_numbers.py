"""The numbers in the columns that hold a position."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoump.arrays import Floats
from geoump.options.units import Dimension
from geoump.read.sensors.column_roles import axes, words
from geoump.read.sensors.degree_notation import HEMISPHERES, O_IS_AMBIGUOUS, Axis, split_pair, to_degrees
from geoump.read.tables.numbers import (
    LARGEST,
    as_text,
    decimal_marks,
    is_blank,
    parse_column,
    plain,
    quantities,
    sample,
    shown,
)
from geoump.read.tables.table import Faults, Units

_GRID = Dimension("512345.6", {"": 1, "m": 1, "mE": 1, "mN": 1, "E": 1, "N": 1})
_WKT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?POINT\s*Z?M?\s*\(.*)", re.IGNORECASE | re.DOTALL)
_GEOJSON_POINT = re.compile(r"""(?=.*['"]Point['"])\{.*['"]coordinates['"]\s*:\s*\[([^],]+),([^],]+).*""")
_PARTS = (re.compile(r"min|minut[eio][ns]?|mm?|分"), re.compile(r"se[cgk]|se[cgk][ou]nd[eio]?[ns]?|ss?|秒"))
_WHOLE = re.compile(r"[-+]?\d+(\.0*)?[°']?")
_UNDER_SIXTY = re.compile(r"""-?([0-5]?\d([.,]\d*)?|60)['"]*""")
_SOUTH_OR_WEST = {"lat": {"s", "south", "sur", "sud", "sul"}, "lon": {"w", "west", "oeste", "ouest", "ovest"}}
_NORTH_OR_EAST = {
    "lat": {"n", "north", "nord", "norte", "m"},
    "lon": {"e", "east", "est", "este", "leste", "m"},
}
_MEANINGS_OF_O = {"W": {"longitud", "longitudine"}, "E": {"lange", "laenge", "langengrad", "lengtegraad"}}
"""Oeste or Ost: only the language of the column's name can tell."""
_SIDE_WORDS = {"hem", "hemi", "hemisphere", "ns", "ew"}


@dataclass(frozen=True)
class Coordinates:
    """x is the longitude or the easting. Both are NaN in a row that has no position."""

    x: Floats
    y: Floats
    faults: Faults
    columns: Mapping[str, str]
    """For each role, its column."""
    used: tuple[str, ...]
    """All the columns that were read, which may be more."""
    degrees: bool = False
    """Whether the source calls them latitude and longitude."""
    order_known: bool = True
    crs: Any = None
    mark: str = ""
    """The decimal mark, if they show one."""


def from_geometry(cells: pd.Series, shapes: Any = None, crs: Any = None) -> Coordinates:
    shapes = np.array(cells.to_numpy() if shapes is None else shapes, dtype=object)
    single = (shapely.get_type_id(shapes) > 3) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    shapes[shapely.is_empty(shapes)] = None
    faults = {
        cells.index[row]: f"its geometry is a {shapes[row].geom_type}, not one point"
        for row in np.flatnonzero(shapely.get_type_id(shapes) > 0)
    }
    name = str(cells.name)
    x, y = (
        np.where(np.abs(axis) > LARGEST, np.nan, axis)
        for axis in (shapely.get_x(shapes), shapely.get_y(shapes))
    )
    return Coordinates(x, y, faults, {"position": name}, (name,), crs=crs)


def from_axes(cells: pd.DataFrame, columns: Mapping[str, str], units: Units) -> Coordinates:
    """From a column for lat and one for lon, or for x and y."""
    degrees = "lat" in columns
    x_name, y_name = (columns["lon"], columns["lat"]) if degrees else (columns["x"], columns["y"])
    examples = sample(cells[x_name]) + sample(cells[y_name])
    marks = decimal_marks(examples)
    if degrees and not marks:
        marks = {mark for cell in examples if isinstance(cell, str) for mark in ".," if mark in cell}
    mark = "".join(marks) if len(marks) == 1 else ""
    if degrees or any(re.search(r"°|^\d{1,3}[.,]\d+ ?[NSW]$", str(cell)) for cell in examples):
        x_used, y_used = _angle_columns(cells, x_name, y_name)
        x, x_faults = _angles(cells[x_used], "lon", units.get(x_name, ""))
        y, y_faults = _angles(cells[y_used], "lat", units.get(y_name, ""))
        return Coordinates(x, y, x_faults | y_faults, columns, (*x_used, *y_used), degrees=True, mark=mark)
    (x, x_faults), (y, y_faults) = (quantities(cells[name], _GRID, mark=mark) for name in (x_name, y_name))
    return Coordinates(x, y, y_faults | x_faults, columns, (x_name, y_name), mark=mark)


def holds_shapes(cells: pd.Series) -> bool:
    examples = sample(cells) if cells.dtype.kind == "O" else []
    return 2 * sum(_wkt(cell) is not None for cell in examples[:20]) > len(examples[:20])


def from_one_column(cells: pd.Series, unit: str, first: str | None) -> Coordinates:
    """Read WKT or pairs. `first` is the role of a pair's first number, if the user gave it."""
    if holds_shapes(cells):
        return _from_wkt(cells)
    name = str(cells.name)
    texts = [plain(as_text(cell)) for cell in cells]
    pairs = [split_pair(text) for text in texts]
    faults = {
        row: f"{name} {shown(text)} is not a pair of coordinates"
        for row, text, pair in zip(cells.index, texts, pairs, strict=True)
        if pair is None and not is_blank(text)
    }
    halves = pd.DataFrame([pair or ("", "") for pair in pairs], cells.index, ["a", "b"], dtype=object)
    first = first or _first_axis(name, halves)
    roles = {"lon": ("lon", "lat"), "x": ("x", "y"), "y": ("y", "x")}.get(first or "", ("lat", "lon"))
    found = from_axes(
        halves.set_axis(roles, axis=1), {role: role for role in roles}, dict.fromkeys(roles, unit)
    )
    faults |= {row: f"{name}: {fault}" for row, fault in found.faults.items()}
    return Coordinates(
        found.x, found.y, faults, dict.fromkeys(roles, name), (name,), found.degrees, bool(first)
    )


def _first_axis(name: str, halves: pd.DataFrame) -> str | None:
    """The axis of each pair's first number, if its letters, the column's name or its size tell."""
    firsts = " ".join(sample(halves["a"])).upper()
    for axis, letters in (("lat", "[NS]"), ("lon", r"W|E(?![-+]\d)")):
        if re.search(letters, firsts):
            return axis
    if len(named := list(axes(name))) == 2:
        return named[0]
    for axis, half in (("lat", "b"), ("lon", "a")):
        examples = pd.Series(sample(halves[half]), dtype=object)
        sizes = np.abs(parse_column(examples, partial(to_degrees, axis="lon"))[0])
        if 2 * ((sizes > 90) & (sizes <= 360)).sum() > len(sizes):
            return axis
    return None


def _wkt(cell: object) -> tuple[str, str] | None:
    """The SRID, if any, and the WKT of a point."""
    text = as_text(cell).strip()
    if match := _WKT.fullmatch(text):
        return match[1] or "", match[2]
    if match := _GEOJSON_POINT.fullmatch(text):
        return "4326", f"POINT ({match[1]} {match[2]})".replace('"', "")
    return None


def _from_wkt(cells: pd.Series) -> Coordinates:
    found = [_wkt(cell) or ("", None) for cell in cells]
    srid = next((srid for srid, _ in found if srid), "")
    texts = np.array([text if own in ("", srid) else None for own, text in found], dtype=object)
    with np.errstate(over="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    points = from_geometry(cells, shapes, f"EPSG:{srid}" if srid else None)
    for row, cell in cells[shapely.is_missing(shapes)].items():
        if not is_blank(cell):
            points.faults[row] = f"{cells.name} {shown(cell)} is not a point like the others"
    return points


def _counts_backwards(label: str, axis: Axis) -> bool:
    """Whether a name or a unit, such as "Longitude (°W)", counts southwards or westwards."""
    # After minutes, a small s stands for seconds.
    spelt = re.sub(r"(?i:(min(?:utes?)?|['′]))[\W_]+s\b", r"\1 sec", label)
    said = set(words(re.sub(r"(?i)\b(long?)w\b", r"\1 w", spelt)))
    # 16s is the width of a column, and "west is negative" the usual rule.
    if re.fullmatch(r"\d+s", label) or any(word.startswith("neg") for word in said):
        return False
    return bool(said & _SOUTH_OR_WEST[axis] and not said & _NORTH_OR_EAST[axis])


def _angles(cells: pd.DataFrame, axis: Axis, unit: str) -> tuple[Floats, Faults]:
    """One axis, from its degrees and any columns of minutes, seconds and hemispheres after them."""
    name = cells.columns[0]
    column = cells[name]
    if len(cells.columns) > 1:
        rows = cells.to_numpy(dtype=object)
        column = pd.Series([" ".join(map(as_text, row)).strip() for row in rows], cells.index, object, name)
    o_means = next((side for side, names in _MEANINGS_OF_O.items() if names & set(words(name))), "")
    values, faults = parse_column(column, partial(to_degrees, axis=axis, o_means=o_means))
    if (values < 0).any() or _holds_sides(cells, cells.columns[-1], axis):
        return values, faults
    if axis == "lon" and re.search(r"[(\[°]O\b", name):
        if not o_means:
            faults |= dict.fromkeys(cells.index, f"{name} {O_IS_AMBIGUOUS}")
        return -values if o_means == "W" else values, faults
    return -values if _counts_backwards(name, axis) or _counts_backwards(unit, axis) else values, faults


def _angle_columns(cells: pd.DataFrame, lon: str, lat: str) -> tuple[list[str], list[str]]:
    """For the longitude and the latitude: the columns of degrees, minutes, seconds and hemisphere."""
    x, y = _named_parts(cells, lon, "lon"), _named_parts(cells, lat, "lat")
    # Whole degrees with a number under 60 beside them, on both axes, go on there under any name or none.
    while len(x) == len(y) <= len(_PARTS):
        more = [name for used in (x, y) if (name := _after(cells, used[-1])) and name not in x + y]
        if len(more) < 2 or not all(_all_match(_WHOLE, cells[used[-1]]) for used in (x, y)):
            break
        if not all(_all_match(_UNDER_SIXTY, cells[name]) for name in more):
            break
        x, y = [*x, more[0]], [*y, more[1]]
    x_side, y_side = _after(cells, x[-1]), _after(cells, y[-1])
    # A lone N or S beside the latitude may be a slope's aspect, so both axes must have one.
    if not (_holds_sides(cells, x_side, "lon") and _holds_sides(cells, y_side, "lat")):
        x_side = y_side = None
    x_side, y_side = _named_side(cells, "lon") or x_side, _named_side(cells, "lat") or y_side
    return [*x, x_side] if x_side and x_side not in x else x, [
        *y,
        y_side,
    ] if y_side and y_side not in y else y


def _after(cells: pd.DataFrame, name: str) -> str | None:
    names: list[str | None] = [*cells.columns, None]
    return names[names.index(name) + 1]


def _all_match(pattern: re.Pattern[str], cells: pd.Series) -> bool:
    """A row of units may still stand among the cells."""
    numbers = [text for text in map(as_text, sample(cells)) if re.search(r"\d", text)]
    return bool(numbers) and all(map(pattern.fullmatch, numbers))


def _named_parts(cells: pd.DataFrame, name: str, axis: Axis) -> list[str]:
    found = [name]
    for part in _PARTS:
        if not _all_match(_WHOLE, cells[found[-1]]):
            break
        beside = _after(cells, found[-1])
        candidates = []
        for each in cells.columns:
            spaced = re.sub(r"(?i)^(lat|long?)(m|min|s|sec)$", r"\1 \2", each)
            says = [bool(part.fullmatch(word)) for word in words(spaced)]
            if each not in found and any(says) and (axis in axes(spaced) or (each == beside and says[0])):
                candidates.append(each)
        if not candidates:
            break
        found.append(beside if beside and beside in candidates else candidates[0])
    return found


def _holds_sides(cells: pd.DataFrame, name: str | None, axis: Axis) -> bool:
    if name is None or cells[name].dtype.kind != "O":
        return False
    others = {"lat": ("NORTH", "SOUTH"), "lon": ("EAST", "WEST", "O")}[axis]
    found = {str(cell).strip().upper() for cell in sample(cells[name])}
    return bool(found) and found <= {*HEMISPHERES[axis], *others}


def _named_side(cells: pd.DataFrame, axis: Axis) -> str | None:
    for name in cells.columns:
        said = words(name)
        if (axis in axes(name) or _SIDE_WORDS & {*said, "".join(said)}) and _holds_sides(cells, name, axis):
            return str(name)
    return None
