"""Choose the columns that hold the position."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoump.errors import InputError, warn
from geoump.read.sensors.column_roles import (
    GUESSED,
    POSITION_ROLES,
    Choice,
    axes,
    listing,
    look_up,
    position_choices,
)
from geoump.read.sensors.position_numbers import (
    Coordinates,
    from_axes,
    from_geometry,
    from_one_column,
    holds_shapes,
)
from geoump.read.tables.numbers import SAMPLE_ROWS, as_text, sample
from geoump.read.tables.table import Table, Units

_PARTNERS = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
_PRECISE_PAIR = re.compile(r"[(\[]?-?\d{1,3}\.\d{3,}[,; ]+-?\d{1,3}\.\d{3,}[)\]]?")
_OTHER_SHAPE = re.compile(r'(?i)(?:\{.*"type": ")?(?:multi)?(line(?=string)|polygon)')
_SAME_PLACE_DEG = 2e-4
"""What rounding to whole seconds may change."""


def read_positions(table: Table, chosen: Mapping[str, str], projected: bool) -> Coordinates:
    """The user's choice wins, then the source's geometry, then the likeliest columns that hold numbers."""
    cells = table.cells
    if chosen.keys() & set(POSITION_ROLES):
        if not (choices := named_choices(list(cells.columns), chosen)):
            raise InputError("--column names half a position. Give both lat and lon, or both x and y.")
        first = next(role for role in POSITION_ROLES if role in chosen)
        return _read(cells, choices[0], table.units, first)
    if table.geometry is not None:
        _refuse_other_shapes(table, [table.geometry])
        return from_geometry(cells[table.geometry], crs=table.crs)
    best = _likeliest(table, projected)
    found = _read(cells, best, table.units)
    if not found.order_known:
        _doubt_order(table, best.columns["pair"])
    if best.rank == GUESSED:
        guess = " ".join(option(role, name) for role, name in best.columns.items())
        read_as = table.purpose.cure("--column", f"as with {guess}", f"from {' and '.join(found.used)}")
        warn(f"{table.name}: the position was read {read_as}. If that is wrong, name other columns.")
    return found


def _refuse_other_shapes(table: Table, names: Sequence[str]) -> None:
    """As geometry, WKT or GeoJSON."""
    for name in names:
        texts = (getattr(cell, "geom_type", None) or as_text(cell) for cell in sample(table.cells[name]))
        if (found := [_OTHER_SHAPE.match(text) for text in texts]) and all(found):
            shapes = " and ".join(sorted({f"{each[1].lower()}s" for each in found if each}))
            rows = table.purpose.rows
            raise InputError(f"{table.name} holds {shapes}, and {rows} are points. Give a layer of points.")


def named_choices(names: Sequence[str], chosen: Mapping[str, str]) -> list[Choice]:
    """Where these names, and the user's --column options, say that the position may be."""
    given = {role: look_up(chosen[role], names) for role in POSITION_ROLES if role in chosen}
    columns = {role: name for role, name in given.items() if name is not None}
    if not given:
        return position_choices(names)
    if len(columns) < len(given):
        return []
    if len(set(columns.values())) == 2:
        return [Choice(0, columns)]
    role, name = next(iter(columns.items()))
    partners = [each for each in names if each != name and list(axes(each)) == [_PARTNERS[role]]]
    if len(columns) == 1 and len(partners) == 1:
        return [Choice(0, columns | {_PARTNERS[role]: partners[0]})]
    return [] if len(columns) == 1 and partners else [Choice(0, {"pair": name})]


def rows_placed(cells: pd.DataFrame, choice: Choice) -> int:
    found = _read(cells, choice, {})
    return int((np.isfinite(found.x) & np.isfinite(found.y)).sum())


def has_positions(table: Table, chosen: Mapping[str, str]) -> bool:
    some_rows = _some_rows(table.cells)
    choices = [*named_choices(list(some_rows.columns), chosen), *_by_content(some_rows)]
    return table.geometry is not None or any(rows_placed(some_rows, choice) for choice in choices)


def _read(cells: pd.DataFrame, choice: Choice, units: Units, first: str | None = None) -> Coordinates:
    if name := choice.columns.get("pair"):
        return from_one_column(cells[name], units.get(name, ""), first)
    return from_axes(cells, choice.columns, units)


def _some_rows(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.iloc[:: max(1, len(cells) // SAMPLE_ROWS)]


def _by_content(cells: pd.DataFrame) -> list[Choice]:
    """Columns that show by their cells, under any name, that they hold positions."""
    choices = []
    for name, column in cells.items():
        if holds_shapes(column):
            choices.append(Choice(2, {"pair": name}))
        elif (examples := sample(column)[:20]) and all(_PRECISE_PAIR.fullmatch(as_text(e)) for e in examples):
            choices.append(Choice(6, {"pair": name}))
    return choices


def _likeliest(table: Table, projected: bool) -> Choice:
    cells = _some_rows(table.cells)
    choices = [*position_choices(list(cells.columns)), *_by_content(cells)]
    readings = [(choice, _read(cells, choice, {})) for choice in choices]
    if any(np.isfinite(found.x + found.y).any() for choice, found in readings if choice.rank != GUESSED):
        readings = [each for each in readings if each[0].rank != GUESSED]
    # Columns of minutes are named like a latitude and a longitude too.
    parts = {name for choice, found in readings for name in found.used if name not in choice.columns.values()}
    readings = [each for each in readings if not parts.issuperset(each[0].columns.values())] or readings
    choices = [choice for choice, _ in readings]
    placed = [np.isfinite(found.x + found.y) for _, found in readings]
    on_earth = [
        ok & _in_range(found) if found.degrees else ok
        for ok, (_, found) in zip(placed, readings, strict=True)
    ]
    # Columns that are mostly empty, or that hold something else, yield to any that are filled.
    most = max((int(ok.sum()) for ok in on_earth), default=0)
    usable = [each for each, ok in zip(readings, on_earth, strict=True) if most and 2 * ok.sum() > most]
    if not usable:
        named = [choice for choice, ok in zip(choices, placed, strict=True) if ok.any() or choice.rank <= 1]
        named += [choice for choice in choices if choice.rank == 4]
        if not named:
            _refuse_other_shapes(table, list(cells))
            raise InputError(no_position(table))
        return named[0]

    def order(reading: tuple[Choice, Coordinates]) -> tuple[bool, int]:
        choice, found = reading
        # Geometry that has a CRS wins over attributes, in whatever format it came.
        return projected and found.degrees, -1 if found.crs else choice.rank

    best = min(usable, key=order)
    for rival in usable:
        if order(rival) == order(best) and rival[1].used != best[1].used and _differ(rival[1], best[1]):
            first, second = (" and ".join(each[0].columns.values()) for each in (best, rival))
            columns = best[1].columns.items()
            options = " ".join(option(role.replace("position", "x"), name) for role, name in columns)
            in_file = "If they are the ends of a line or corners, draw that shape. If not, delete one"
            cure = table.purpose.cure("--column", f"Choose one, such as {options}", in_file)
            raise InputError(f"{table.name} has two positions that differ: {first}, or {second}. {cure}.")
    return best[0]


def _in_range(found: Coordinates) -> Any:
    """Swapped degrees count too, so that they are refused and not passed over."""
    size = np.maximum(np.abs(found.x), np.abs(found.y))
    return (size > 0) & (size <= 360)


def _differ(a: Coordinates, b: Coordinates) -> bool:
    return bool((np.maximum(np.abs(a.x - b.x), np.abs(a.y - b.y)) > _SAME_PLACE_DEG).any())


def _doubt_order(table: Table, name: str) -> None:
    """People write latitude first. Programs, whose pairs are arrays, do either."""
    example = next(map(as_text, sample(table.cells[name])), "")
    lon_first = table.purpose.cure("--column", f"give {option('lon', name)}", "name the column lon_lat")
    if example.startswith("[") or re.fullmatch(r"[^, ]+\.\d+,[^, ]+,[^, ]+", example):
        lat_first = table.purpose.cure("--column", f"Give {option('lat', name)}", "Name the column lat_lon")
        raise InputError(
            f"{table.name}: {name} holds pairs such as {example}, which may be in either order. "
            f"{lat_first} if the latitude is first, or {lon_first} if the longitude is."
        )
    warn(
        f"{table.name}: {name} was read as latitude, then longitude. If the longitude is first, {lon_first}."
    )


def option(role: str, name: str) -> str:
    """A --column option as it has to be typed."""
    return f"--column {role}={name}" if re.fullmatch(r"[\w.:-]+", name) else f'--column "{role}={name}"'


def no_position(table: Table) -> str:
    names = list(table.cells.columns)
    if all(name.isdecimal() for name in names):
        by_number = ", or give the columns by number, such as --column lat=2 --column lon=3"
        return (
            f"{table.name} has no header that names its coordinates. "
            f"Add a first line such as id,lat,lon{table.purpose.cure('--column', by_number, '')}."
        )
    cure = table.purpose.cure(
        "--column", "with --column lat=NAME --column lon=NAME, or with x, y and --crs", "lat and lon"
    )
    cause = f"{table.name} has no coordinates that geoump recognises"
    return f"{cause}. Its columns are {listing(names)}. Name them {cure}."
