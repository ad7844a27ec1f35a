"""Which columns of a table hold a flight, and in which units."""

from collections.abc import Mapping, Sequence

from geoump.errors import InputError
from geoump.options import parsers
from geoump.read.sensors.column_roles import listing, look_up, words

NEEDED = ("time", "lat", "lon", "height")

# For each role, the words that name it, best first.
_NAMES = {
    "time": "time|timestamp|elapsed|datetime|utc|seconds|t|date",
    "lat": "latitude|lat|position y|y",
    "lon": "longitude|lon|lng|long|position x|x",
    "height": "above takeoff|relative alt|relative altitude|rel alt|height|altitude|alt|ele|elevation|"
    "position z|z",
    "voltage": "voltage|volt|volts|vbat",
    "current": "current|curr|amperes|amps",
}
ROLES = tuple(_NAMES)
RECEIVED_ROLES = ("id", "received")
"""These are only in a table of what came."""
_OF_SOMETHING_ELSE = frozenset(
    {"max", "min", "home", "target", "sonar", "cell", "remaining", "total", "error", "accuracy", "gimbal"}
    | {"velocity", "speed", "acceleration", "orientation", "angular", "wind", "waypoint", "rc", "limit"}
)
_UNITS = {
    "time": dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3)
    | dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6)
    | {"ns": 1e-9, "minutes": 60.0},
    "height": {"ft": 0.3048, "feet": 0.3048, "cm": 0.01, "mm": 1e-3},
    "voltage": {"mv": 1e-3},
    "current": {"ma": 1e-3, "ca": 0.01},
}


def chosen_roles(column: object) -> dict[str, str]:
    """The user's --column options, checked."""
    roles = {role.lower(): name for role, name in parsers.pairs(column or {}).items()}
    for role in roles.keys() - {*ROLES, *RECEIVED_ROLES}:
        known = ", ".join((*ROLES, *RECEIVED_ROLES))
        raise InputError(f"--column: {role!r} is not a role in a log. Choose from: {known}.")
    return roles


def find_roles(names: Sequence[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The column of each role that has one."""
    found = {role: look_up(chosen[role], names) if role in chosen else _named(role, names) for role in ROLES}
    return {role: name for role, name in found.items() if name is not None}


def check_roles(log: str, names: Sequence[str], found: Mapping[str, str], chosen: Mapping[str, str]) -> None:
    for role in chosen.keys() - {*found, *RECEIVED_ROLES}:
        raise InputError(f"{log} has no column {chosen[role]!r}. Give --column one of: {listing(names)}.")
    if missing := [role for role in NEEDED if role not in found]:
        lack = "has no positions: it " if {"lat", "lon"} & set(missing) else ""
        raise InputError(
            f"{log} {lack}has no column that is named as {' or '.join(missing)}. Add "
            f"{' '.join(f'--column {role}=NAME' for role in missing)}, choosing from: {listing(names)}."
        )


def unit_of(role: str, name: str) -> float | None:
    """The size of the unit that a column's name gives, if that is not the role's own."""
    parts = words(name)
    # `words` takes the mV of voltage_mV for two.
    spellings = (*parts, "".join(parts[-2:]))
    return next((size for unit, size in _UNITS.get(role, {}).items() if unit in spellings), None)


def _named(role: str, names: Sequence[str]) -> str | None:
    for phrase in _NAMES[role].split("|"):
        fitting = [
            name
            for name in names
            if f" {phrase} " in f" {' '.join(words(name))} "
            and _OF_SOMETHING_ELSE.isdisjoint(words(name))
            and (len(phrase) > 1 or words(name)[0] == phrase)
        ]
        if fitting:
            return min(fitting, key=lambda name: len(words(name)))
    return None
