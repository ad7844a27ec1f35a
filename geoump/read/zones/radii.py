"""A radius among the attributes of a point or a line is part of its zone."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from geoump.arrays import Bools, Floats
from geoump.errors import InputError, warn
from geoump.quantities import distance
from geoump.read.sensors.column_roles import words
from geoump.read.tables.column_units import LENGTHS
from geoump.read.tables.numbers import as_text, is_blank, shown
from geoump.read.zones.curves import NAUTICAL_MILE_M, Outline, circle, corridor
from geoump.read.zones.features import WGS84, Features, lost, objects, reading
from geoump.read.zones.layer import check_coordinates
from geoump.read.zones.shapes import parts_of

_RADIUS = re.compile(r"\w*radius\w*|radii|rayon|raggio|raio|straal|radie|promien|радиус|半径|半徑")
_BERTH = re.compile(r"buffer\w*|puffer\w*|setback|standoff")
_MAY_BE_RADIUS = re.compile(r"radio|diamet\w+|durchmesser|width|r|rad|clearance|\w*abstand|dist|distance")
_NESTED = re.compile(r"radi|rayon|raggio|raio|straal|promien|[bp]uffer|setback|standoff|diamet")
_IN_PROSE = re.compile(
    r"(?i)radius(</?\w++>|\W|of){0,12}+[0.]*+[1-9][\d.]* ?\w{0,2}\b|\d[\d.]{0,9} ?\w{1,6} radius|^circle$"
)
_ON_SCREEN = frozenset({"style", "marker", "icon", "symbol", "px", "pixel", "pixels", "paint", "blur"})
_UNIT = frozenset({"unit", "units", "uom"})
_UNITS_M = LENGTHS | dict.fromkeys(("nm", "nmi", "nautical"), NAUTICAL_MILE_M) | {"sm": LENGTHS["mi"]}
_LENGTH = re.compile(r"(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?\s*([a-z ]*)\.?")
_SURELY_METRES = 50
"""Radii with no unit that are mostly smaller may be kilometres or miles."""
_MOST_EDGES = 100_000


def with_radii(features: Features) -> list[Features]:
    """Points and lines that have a radius come back as areas, in a layer of their own."""
    thin, radius_m = np.isin(features.dimensions, (0, 1)), np.zeros(len(features.shapes))
    columns = dict(_flat_columns(features))
    for name, column in columns.items():
        if thin.any() and _names(name, _RADIUS, _BERTH):
            found_m = _lengths_m(features, name, _sizes(column, thin), columns)
            radius_m = np.maximum(radius_m, found_m)
    plain = (features.dimensions >= 0) & (radius_m == 0)
    # Nothing says what these measure, or whether a polygon was drawn with its buffer.
    for rows, kinds in ((plain, [_BERTH]), (plain & thin, [_MAY_BE_RADIUS])):
        _point_out(features, columns, rows, kinds, "Raise --buffer, or draw")
    _point_out_circles(features, plain & (features.dimensions == 0))
    if not radius_m.any():
        return [features]
    return [features.take(radius_m == 0), _grown(features.take(radius_m > 0), radius_m[radius_m > 0])]


def point_out_radii(features: Features) -> None:
    """Where a larger shape would allow more, a radius in an attribute is not trusted."""
    _point_out(features, dict(_flat_columns(features)), features.dimensions == 0, (_RADIUS, _BERTH), "Draw")


def _point_out(
    features: Features,
    columns: dict[str, pd.Series],
    rows: Bools,
    kinds: Sequence[re.Pattern[str]],
    cure: str,
) -> None:
    for name, column in columns.items():
        if _names(name, *kinds) and len(sizes := _sizes(column, rows)):
            warn(
                f"{features.name}: the column {name[:60]!r} looks like a radius ({shown(sizes.iloc[0])}), "
                f'and is not used. {cure} the full areas ("Buffer" in QGIS).'
            )


def _point_out_circles(features: Features, is_bare: Bools) -> None:
    """Words may say that a point stands for a circle, as a placemark's description does."""
    for name, texts in features.texts.items() if is_bare.any() else ():
        lowered = texts.joined.lower()
        if any(word in lowered for word in ("radius", "circle")) and _ON_SCREEN.isdisjoint(words(name[:99])):
            said = (
                _IN_PROSE.search(text) if is_bare[row] else None
                for row, text in zip(texts.rows, texts.cells, strict=True)
            )
            if found := next(filter(None, said), None):
                warn(
                    f"{features.name}: the column {name[:60]!r} speaks of a circle ({shown(found[0])}), but "
                    "only its centre is kept away from. Give its size in a column radius_m."
                )


def _flat_columns(features: Features) -> Iterator[tuple[str, pd.Series]]:
    """With the members of those that nest a radius, under dotted names. A row may come several times."""
    for name, column in features.columns.items():
        joined = features.texts[name].joined if name in features.texts else ""
        if "\n{" not in joined and "\n[" not in joined:
            yield name, column
        elif _NESTED.search(f"{name} {joined}".lower()):
            leaves = [(row, *leaf) for row, cell in column.items() for leaf in _leaves(name, cell, 0)]
            cells = pd.DataFrame(leaves, columns=["row", "name", "cell"], dtype=object).astype({"row": int})
            yield from (
                (path, each.set_index("row")["cell"]) for path, each in cells.groupby("name", sort=False)
            )


def _leaves(path: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, str) and value.startswith(("{", "[")):  # GDAL and tables give JSON as text
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if not isinstance(value, dict | list | tuple | np.ndarray):
        yield path, value
    elif depth < 6:
        members = value.items() if isinstance(value, dict) else (("", each) for each in value)
        for key, member in members:
            yield from _leaves(f"{path}.{key}" if key else path, member, depth + 1)


def _names(name: str, *kinds: re.Pattern[str]) -> bool:
    """Whether a column has one of these for its own name, or for that of its value: radius.value."""
    parts = words(name[-100:])
    own = words(re.sub(r"(?i)\.(value|amount|m|km|ft|nm|met(er|re)s)$", "", name[-100:]).rpartition(".")[2])
    is_size = _ON_SCREEN.isdisjoint(parts) and (_UNIT | {"id", "type", "color", "colour"}).isdisjoint(own)
    return is_size and any(kind.fullmatch(word) for kind in kinds for word in own)


def _sizes(column: pd.Series, rows: Bools) -> pd.Series:
    """The cells of these rows that give a size above zero, as text."""
    texts = column[rows[column.index]].dropna().map(as_text)
    return texts[[not is_blank(each) and bool(re.match(r"(?!-)[^1-9]*[1-9]", each)) for each in texts]]


def _lengths_m(features: Features, name: str, sizes: pd.Series, columns: dict[str, pd.Series]) -> Floats:
    """For each row. The unit is the cell's own, or that of a column of units, or that in the name."""
    found_m = np.zeros(len(features.shapes))
    if not len(sizes):
        return found_m
    units = _units_beside(name, columns)
    named_m = _unit_m(name.rpartition(".")[2]) or _unit_m(features.units.get(name, ""))
    numbers, units_m = np.empty((2, len(sizes)))
    for at, (row, text) in enumerate(sizes.items()):
        match = _LENGTH.fullmatch(text.lower().strip())
        # 1,500 may be either of two lengths.
        if not match or re.fullmatch(r"[1-9]\d*,\d{3}", match[1]) or (match[3] and not _unit_m(match[3])):
            place = f"{features.name}: {features.called(row)}"
            raise lost(
                place, f"has {shown(text)} in {name[:60]!r}, which is no radius", "Write it like 300 m"
            )
        numbers[at] = float(match[1].replace(",", ".") + (match[2] or ""))
        units_m[at] = _unit_m(match[3]) or _unit_m(units.get(row, "")) or named_m
    is_bare = units_m == 0
    if is_bare.any() and np.median(numbers[is_bare]) < _SURELY_METRES:
        raise InputError(
            f"{features.name}: the column {name[:60]!r} gives a radius with no unit "
            f"({shown(sizes[is_bare].iloc[0])}). End its name in _m, _ft, _km or _nm. If it is no radius of "
            "a zone, give it another name."
        )
    with np.errstate(over="ignore"):
        np.maximum.at(found_m, sizes.index, numbers * np.where(is_bare, 1, units_m))
    guess = " It names no unit, and was read in metres." * bool(is_bare.any())
    warn(
        f"{features.name}: the column {name[:60]!r} was read as the radius of its zones, up to "
        f"{distance(found_m.max())}.{guess} If it means something else, give it another name."
    )
    return found_m


def _units_beside(name: str, columns: dict[str, pd.Series]) -> dict[int, str]:
    """From radius_unit, or from a plain "unit" beside the radius. A plain "uom" is that of the heights."""
    stem = set(words(name)) - {"value", "amount"}
    for other, column in sorted(columns.items(), key=lambda each: -len(each[0])):
        parts = set(words(other[:100]))
        if parts & _UNIT and parts - _UNIT <= stem and parts != {"uom"}:
            # A bare unit may be that of a height, so it never makes a radius smaller than metres would.
            is_own = any(_RADIUS.fullmatch(each) or _BERTH.fullmatch(each) for each in parts)
            texts = column.dropna().map(as_text)
            return {row: text for row, text in texts.items() if is_own or _unit_m(text) >= 1}
    return {}


def _unit_m(text: str) -> float:
    """0 if the text names no unit."""
    parts = words(text[-100:])
    glued = (re.sub(r"^(radius|buffer)", "", word) for word in ("".join(parts[-2:]), *parts))
    return next((_UNITS_M[word] for word in glued if word in _UNITS_M), 0.0)


def _grown(features: Features, radius_m: Floats) -> Features:
    check_coordinates(features.name, shapely.get_coordinates(features.shapes), crs := features.checked_crs())
    # Its own datum stays, so that a doubtful shift is still pointed out.
    own = crs.geodetic_crs
    degrees = own if own and own.axis_info[0].unit_name == "degree" else WGS84
    parts, owners = parts_of(GeoSeries(features.shapes, crs=crs).to_crs(degrees).to_numpy())
    if (shapely.get_num_coordinates(parts) - 1).sum() > _MOST_EDGES:
        raise InputError(
            f"{features.name} gives a radius to lines of over {_MOST_EDGES:,} edges. Keep those near the "
            'field, or draw the full areas ("Buffer" in QGIS).'
        )
    rows: list[int] = []
    outlines: list[Outline] = []
    for part, row in zip(parts, owners.tolist(), strict=True):
        line = shapely.get_coordinates(part).tolist()
        with reading(f"{features.name}: {features.called(row)}"):
            found = corridor(line, radius_m[row]) if len(line) > 1 else [circle(line[0], radius_m[row])]
        rows += [row] * len(found)
        outlines += found
    return replace(features.take(np.array(rows)), shapes=objects(outlines), crs=degrees)
