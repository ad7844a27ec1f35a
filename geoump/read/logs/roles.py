"""Which columns of a table may hold a flight, by their names, and in which units."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.options import parsers
from geoump.read.sensors.column_roles import listing, look_up, words
from geoump.read.tables.table import column_names

NEEDED = ("time", "lat", "lon", "height")
ROLES = (*NEEDED, "voltage", "current")
RECEIVED_ROLES = ("id", "received")
"""These are only in a table of what came."""
PACK = "pack"
"""A column that tells which battery each row is of."""

_MAY_BE_A_HEIGHT = "ele|elevation|position z|^z"
# A later pattern of a role counts only where no name fits an earlier one.
_NAMES = {
    "time": (r"\w*time(stamp)?s?|elapsed|utc|seconds|millis|date|^t",),
    "lat": (r"(gps)?lat(itude)?", r"position y|^y|coord 0", r"^gps$"),
    "lon": (r"(gps)?(lon|lng|long|longitude)", r"position x|^x|coord 1", r"^gps$"),
    "height": (f"above takeoff|height|(rel|gps|baro)?alt(itude)?|{_MAY_BE_A_HEIGHT}",),
    "voltage": (r"voltage|volts?|vol t|vbatt?|vfas", r"(batt?|battery|bt|pack)( \d+)? m?v$"),
    "current": (r"current|curr|amperes|amperage|amps?", r"(batt?|battery|pack)( \d+)? ma$"),
    PACK: (r"(batt?|battery|pack)( status)? (id|index|number|inst|instance)$|^(inst|instance)$",),
}
_BY_UNIT = {"voltage": ("(V)", "[V]"), "current": ("(A)", "[A]")}
"""A second pack may have any name, so a unit makes a candidate too."""
_NOT_A_READING = (
    "max|maximum|limit|error|err|accuracy|std|remaining|percent|pct|warning|threshold|rate|"
    "target|setpoint|sp|desired|cmd"
)
_NOT_THE_AIRCRAFT = "min|minimum|home|rc|tx|gimbal|waypoint|wp|poi|pilot|operator|tablet|phone|gcs"
_NOT_A_PLACE = "velocity|speed|acceleration|orientation|angular|wind|origin"
_NOT_A_SUPPLY = "cell|cells|mah|ah|capacity|consumed|used|drawn|deviation|design|nominal|time|date"
_CURRENT_THINGS = (
    r"volt\w*|\w v$|electricity|power|temp\w*|alt\w*|height|lat(itude)?|lon(gitude)?|heading|distance|"
    "mode|state|seq|level"
)
"""Beside these, "current" means "now"."""
_NOT_A_HEIGHT = "sonar|ultrasonic|vps|geoid|ground elevation"
_NEVER = {
    "time": ("zone|week|delta",),
    **dict.fromkeys(("lat", "lon"), (_NOT_THE_AIRCRAFT, _NOT_A_PLACE)),
    "height": (_NOT_THE_AIRCRAFT, _NOT_A_PLACE, _NOT_A_HEIGHT),
    "voltage": (_NOT_THE_AIRCRAFT, _NOT_A_SUPPLY),
    "current": (_NOT_THE_AIRCRAFT, _NOT_A_SUPPLY, _NOT_A_PLACE, _CURRENT_THINGS),
    PACK: (),
}
_OF_THE_AIRCRAFT = "aircraft|drone|uav|vehicle|osd"
_OF_THE_PILOT = "device|controller|remote|user|app|mobile|base|station"
_LIKELY = {
    **dict.fromkeys(("lat", "lon"), _OF_THE_AIRCRAFT),
    "height": r"above take ?off|rel(ative)?(alt)?",
}
_UNLIKELY = {
    "time": "video|record|recording|battery|home|land|total",
    **dict.fromkeys(("lat", "lon"), _OF_THE_PILOT),
    "height": f"{_OF_THE_PILOT}|agl|ground|terrain|rangefinder|lidar|radar|laser|obstacle|"
    "density|tuning|take ?off",
    **dict.fromkeys(
        ("voltage", "current"),
        rf"{_OF_THE_PILOT}|motors?|rotor|m \d|esc|servo|payload|camera|rail|bec|board|usb|\d+ v \w+|(5|12) v|"
        "average|avg|mean|level|charge|soc",
    ),
}
LIKELY, PLAIN, UNLIKELY, LAST = range(4)

_DEGREES = {"deg": 1.0, "degrees": 1.0, "°": 1.0} | dict.fromkeys(("rad", "radians"), 180 / math.pi)
UNITS: dict[str, dict[str, float]] = {
    "time": dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
    | dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3)
    | dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6)
    | {"ns": 1e-9, "nanoseconds": 1e-9, "min": 60.0, "minutes": 60.0},
    "lat": _DEGREES,
    "lon": _DEGREES,
    "height": dict.fromkeys(("m", "meters", "metres"), 1.0)
    | {"ft": 0.3048, "feet": 0.3048, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3},
    "voltage": {"v": 1.0, "dv": 0.1, "cv": 0.01, "mv": 1e-3, "millivolts": 1e-3},
    "current": {"a": 1.0, "da": 0.1, "ca": 0.01, "ma": 1e-3, "milliamps": 1e-3},
    PACK: {},
}
_PREFIXED = re.compile(r"(?<![a-zA-Z])[mcd](V|Ah?)(?![a-z])")
_WITH_UNIT = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")
_MAVLINK_FIELD = re.compile(r"([A-Z][A-Z\d]*_[A-Z\d_]+)\.(\w+)")


class Column(NamedTuple):
    """One that may play a role."""

    name: str
    values: Floats
    """In seconds, degrees, metres, volts or amperes, as far as its unit is known. NaN where it has none."""
    rank: int = PLAIN
    """How well its name fits."""
    has_unit: bool = False


def chosen_roles(column: object) -> dict[str, str]:
    """The user's --column options, checked."""
    roles = {role.lower(): name for role, name in parsers.pairs(column or {}).items()}
    for role in roles.keys() - {*ROLES, *RECEIVED_ROLES}:
        known = ", ".join((*ROLES, *RECEIVED_ROLES))
        raise InputError(f"--column: {role!r} is not a role in a log. Choose from: {known}.")
    return roles


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """With mV as one word, and % as one too."""
    return words(_PREFIXED.sub(lambda unit: unit[0].lower(), name).replace("%", " percent "))


def says(name: str, pattern: str) -> bool:
    return bool(_whole_words(pattern).search(" ".join(words_of(name))))


@cache
def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


def named(role: str, names: Sequence[str]) -> list[str]:
    """The columns whose names allow the role, the plainest first."""
    never = _NOT_A_READING, *_NEVER[role]
    for pattern in _NAMES[role]:
        found = [name for name in names if says(name, pattern) or name.endswith(_BY_UNIT.get(role, ()))]
        if found := [name for name in found if not any(says(name, each) for each in never)]:
            return sorted(found, key=lambda name: len(words_of(name)))
    return []


def is_a_log(names: Sequence[str]) -> bool:
    return all(named(role, names) for role in NEEDED)


def rank_of(role: str, name: str) -> int:
    if role in _LIKELY and says(name, _LIKELY[role]) and not says(name, _OF_THE_PILOT):
        return LIKELY
    if role == "height" and says(name, _MAY_BE_A_HEIGHT):
        return LAST
    return UNLIKELY if role in _UNLIKELY and says(name, _UNLIKELY[role]) else PLAIN


def unit_of(role: str, name: str) -> float | None:
    """The size of the last unit that a column's name gives."""
    return next((UNITS[role][word] for word in reversed(words_of(name)) if word in UNITS[role]), None)


def gives_units(row: Sequence[str]) -> bool:
    """Whether the row under a header holds its units."""
    known = {unit for units in UNITS.values() for unit in units}
    bare = [cell.strip("()[] ").casefold() for cell in row]
    return not any(re.match(r"[-+]?\.?\d[\d.,:/ -]*$", cell) for cell in bare) and not known.isdisjoint(bare)


def with_units(
    names: Sequence[str], units: Mapping[str, str], chosen: Mapping[str, str]
) -> tuple[list[str], dict[str, str | None]]:
    """The names with the units that are given elsewhere, and the chosen ones among them, or None.

    --column may give a unit after a name, as in `height=alt (cm)`.
    """
    units, found = {name: units.get(name) or _mavlink_unit(name) for name in names}, dict[str, str | None]()
    for role in (role for role in ROLES if role in chosen):
        found[role] = look_up(chosen[role], names)
        given = _WITH_UNIT.fullmatch(chosen[role])
        if not found[role] and given and unit_of(role, given[2]) and (name := look_up(given[1], names)):
            found[role], units[name] = name, given[2]
    labels = column_names(
        f"{name} ({unit})" if (unit := units[name].strip("()[] ")) else name for name in names
    )
    return labels, {role: name and labels[names.index(name)] for role, name in found.items()}


def _mavlink_unit(name: str) -> str:
    """mavlogdump and MAVExplorer name a column by its message and field, whose unit MAVLink defines."""
    if not (field := _MAVLINK_FIELD.fullmatch(name)):
        return ""
    from pymavlink.dialects.v20 import common

    message = getattr(common, f"MAVLink_{field[1].lower()}_message", None)
    unit = str(getattr(message, "fieldunits_by_name", {}).get(field[2], ""))
    return unit if gives_units([unit]) else ""


def candidates(names: Sequence[str], chosen: Mapping[str, str | None]) -> dict[str, list[str]]:
    """For each role, the columns to read. Other currents are read even so, to see if a pack is missed."""
    found = {role: named(role, names) for role in _NAMES}
    if any(says(name, "utc") for name in found["time"]):  # Dates are slow to read, and these are the same.
        found["time"] = [name for name in found["time"] if not says(name, "local")]
    for role, name in chosen.items():
        others = [each for each in found[role] if each != name and role in ("time", "current")]
        found[role] = [name, *others] if name else []
    return found


def check_roles(
    log: str, names: Sequence[str], found: Mapping[str, list[str]], chosen: Mapping[str, str]
) -> None:
    if not names:
        raise InputError(f"{log} is empty. Check that it was saved or copied in full.")
    for role in (role for role in ROLES if role in chosen and not found[role]):
        raise InputError(f"{log} has no column {chosen[role]!r}. Give --column one of: {listing(names)}.")
    if missing := [role for role in NEEDED if not found[role]]:
        lack = "has no positions: it " if {"lat", "lon"} & set(missing) else ""
        raise InputError(
            f"{log} {lack}has no column that is named as the aircraft's {' or '.join(missing)}. Add "
            f"{' '.join(f'--column {role}=NAME' for role in missing)}, choosing from: {listing(names)}."
        )


def ambiguous(log: str, what: str, roles: Sequence[str], first: str, second: str) -> InputError:
    cure = " ".join(f"--column {role}=NAME" for role in roles)
    return InputError(
        f"{log} has {first!r} and {second!r}, which differ, and either may be {what}. Choose with {cure}."
    )
