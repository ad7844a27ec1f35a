"""The columns that say what a sensor holds, what that is worth, how it fills, and its radio's range."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from geoump.errors import InputError, note, warn
from geoump.fields import FILLING_ROLES
from geoump.options import units
from geoump.read.sensors.column_roles import listing, squashed, words
from geoump.read.sensors.date_cells import read_dates
from geoump.read.sensors.position_columns import option
from geoump.read.tables.column_units import (
    LENGTHS,
    SHARES,
    VOLUMES,
    column_size,
    size_after,
    size_below,
    stated_size,
)
from geoump.read.tables.numbers import as_text, quantities, sample, shown
from geoump.read.tables.table import Faults, Table


class _Role(NamedTuple):
    dimension: Callable[[object], float]
    names: str
    """What its column is called, without spaces or a unit."""
    units: Mapping[str, float]
    """The units that may end the name. If there are any, the name or the cells must give one."""
    lookalikes: str = "(?!)"
    meaning: str = ""
    bare: str = ""
    most: float = np.inf


_SIZE = re.compile(r"[\d., ]+[kKMGT]i?B")
_OTHER_GROWTH = re.compile(r"\b(hour|week|month|year|annual|[kgt]b\b|bytes)")
_GROWTHS = {
    f"{unit}{per}{span}": size / days
    for unit, size in VOLUMES.items()
    for span, days in units.PERIOD.sizes.items()
    for per in ("per", "", "/")
    if span not in ("", "s", "min") and (per or (len(span) > 2 and unit != "b"))
}
"""A name has lost its slash, and those such as tbd, bw and bday are no units."""
_ROLES = {
    "data_mb": _Role(
        units.VOLUME,
        "(stored|sensor|pending)?data(stored|volume|size|amount)?|stored",
        VOLUMES,
        r".*\b([kmgt] ?i? ?b|\w*bytes?|payload|backlog|storage|memory|datasize|filesize)\b.*"
        r"|(\w+ )?(data|volume|size)|data (volume|size|stored|amount)\b.*",
        "a data volume",
        " A bare number is in MB.",
    ),
    "alpha": _Role(
        units.NUMBER,
        "alpha|α|(sensor)?priority",
        {},
        r".*\b(prio\w*|importance|urgency)\b.*|weight",
        "a priority",
    ),
    "beta": _Role(units.NUMBER, "beta|β", {}),
    "gamma": _Role(units.NUMBER, "gamma|γ", {}),
    "range_m": _Role(
        units.LENGTH,
        "(radio|comms?|tx|sensor)?range",
        LENGTHS,
        r"((radio|comms?|tx) )?range( (y(ar)?ds?|mm|nmi?))?",
        "a radio range",
        " A bare number is in metres.",
    ),
    # A column that is just called silent was the user's own before there was such a role.
    "silent": _Role(units.SHARE, "geoumpsilent", SHARES, "silent", "a chance of silence", most=1),
    "mb_per_day": _Role(
        units.growth_mb_per_day,
        "(data)?(growth|fill)?(rate)?",
        _GROWTHS,
        r".*\b(growth|daily|per (day|week|hour|month))\b.*",
        "a growth",
        " A bare number is in MB a day.",
    ),
    "capacity_mb": _Role(
        units.VOLUME,
        "(storage|memory|card|sd|data|max)?capacity",
        VOLUMES,
        r"(?!.*\bbatt).*\b(capacity|card|memory|storage)\b.*",
        "a capacity",
        " A bare number is in MB.",
    ),
    "last_visit": _Role(
        units.NUMBER,
        "(dateof)?lastvisit(ed)?(date|on|at)?",
        {},
        r"(.* )?(last|previous) (visit|download|read|collect|service|check)\w*( .*)?",
        "the date of the last visit",
    ),
}


def value_columns(
    table: Table, chosen: Mapping[str, str], taken: Collection[str], counted: Collection[str]
) -> dict[str, str]:
    """For each role that the table fills, its column. No name gives a role of growth but the `counted`."""
    columns = {}
    free = [name for name in table.cells.columns if name not in taken and name not in chosen.values()]
    for role in _in_use({*counted, *chosen}):
        names = [chosen[role]] if role in chosen else [name for name in free if _fills(table, name, role)]
        names = [name for name in names if name.lower() == role] or names
        if len(names) > 1:
            raise InputError(
                f"{table.name}: both {names[0]} and {names[1]} could be {role}. "
                f"Choose with {option(role, names[0])}."
            )
        if names:
            columns[role] = names[0]
    return columns


def _in_use(counted: Collection[str]) -> dict[str, _Role]:
    return {role: kind for role, kind in _ROLES.items() if role in counted or role not in FILLING_ROLES}


def read_values(table: Table, role: str, name: str, mark: str) -> tuple[Any, Faults]:
    cells, kind = table.cells[name], _ROLES[role]
    if role == "last_visit":
        return read_dates(cells)
    unit = column_size(table, name, kind.units, kind.names)
    if not unit and role == "mb_per_day" and _OTHER_GROWTH.search(" ".join(words(name))):
        raise InputError(
            f"{table.name}: the column {name!r} does not seem to be in MB a day, and its unit is not clear. "
            "Name it like 'GB per week'."
        )
    values, faults = quantities(cells, kind.dimension, unit or 1, mark, table.separator)
    for row in np.flatnonzero((values < 0) | (values > kind.most)):
        fault = "is negative" if values[row] < 0 else "is over 1, and a chance is written 0.1 or 10%"
        faults[cells.index[row]] = f"{name} {shown(cells.iloc[row])} {fault}"
    return values, faults


def point_out_idle(
    table: Table, unused: Collection[str], filled: Mapping[str, str], counted: Collection[str]
) -> list[str]:
    """Return the columns of growth that these options leave aside."""
    roles = [role for role in FILLING_ROLES if role not in counted]
    idle = [filled[role] for role in roles if role in filled]
    idle += [name for name in unused if any(_fills(table, name, role) for role in roles)]
    if idle:
        needed = "--date" if counted else "--date, --next-visit or `geoump season`"
        note(f"{table.name}: the plan does not use {listing(idle)}, which would count with {needed}.")
    return idle


def point_out_unused(
    table: Table, unused: Collection[str], filled: Collection[str], counted: Collection[str]
) -> None:
    for name in unused:
        examples = [as_text(cell) for cell in sample(table.cells[name])]
        # A capacity or a growth looks like a data volume too, so those come first.
        for role, kind in sorted(_in_use(counted).items(), key=lambda each: each[0] not in FILLING_ROLES):
            if role in filled or not examples:
                continue
            in_cells = role == "data_mb" and all(map(_SIZE.fullmatch, examples))
            has_values = role == "last_visit" or _mostly_numbers(examples)
            if in_cells or (re.fullmatch(kind.lookalikes, " ".join(words(name))) and has_values):
                bare = "" if in_cells or stated_size(table, name, kind.units) else kind.bare
                warn(
                    f"{table.name}: the column {name!r} looks like {kind.meaning}, but is not used. "
                    f"To use it, give {option(role, name)}.{bare}"
                )
                if role in FILLING_ROLES:
                    break
            elif not kind.units and re.fullmatch(kind.names, squashed(name)):
                warn(f"{table.name}: the column {name!r} holds words, so it is not {role}. Give it numbers.")


def _mostly_numbers(examples: list[str]) -> bool:
    number = re.compile(r"[-+]?[\d.,' ]*\d([eE][-+]?\d+)? ?\w{0,5}")
    return 2 * sum(bool(number.fullmatch(text)) for text in examples) > len(examples)


def _fills(table: Table, name: str, role: str) -> bool:
    """A bare Data is a date in several languages, and a Range may be a survey's: these need a unit."""
    kind = _ROLES[role]
    if size_after(kind.names, name, kind.units):
        return True
    if not re.fullmatch(kind.names, squashed(name)):
        return False
    if role in ("last_visit", "silent") or size_below(table, name, kind.units):
        return True
    examples = [as_text(cell) for cell in sample(table.cells[name])]
    if not kind.units:
        return name == role or not examples or any(re.match(r"[-+]?[.,]?\d", text) for text in examples)
    endings = [text.lstrip("-0123456789.,' ").lower() for text in examples]
    return 2 * sum(ending in kind.units for ending in endings) > len(examples)
