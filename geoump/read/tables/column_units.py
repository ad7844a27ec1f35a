"""The unit of a column, as its name or a row of units under the header gives it."""

import re
from collections.abc import Mapping

from geoump.errors import InputError
from geoump.options import units
from geoump.read.sensors.column_roles import words
from geoump.read.tables.numbers import is_blank
from geoump.read.tables.table import Table

Sizes = Mapping[str, float]
"""Units as people spell them, without capitals or spaces, and the size of each."""


def _spelt(dimension: units.Dimension, **longer: str) -> dict[str, float]:
    sizes = {unit.lower(): size for unit, size in dimension.sizes.items() if unit}
    return sizes | {
        name + end: sizes[unit] for unit in longer for name in longer[unit].split() for end in ("", "s")
    }


LENGTHS = _spelt(units.LENGTH, m="meter metre", km="kilometer kilometre", ft="feet foot", mi="mile")
DURATIONS = _spelt(units.DURATION, s="sec second", min="min minute", h="hr hour") | dict.fromkeys(
    ("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3
)
VOLUMES = _spelt(
    units.VOLUME,
    b="byte",
    kb="kbyte kilobyte ko",
    mb="mbyte megabyte mo",
    gb="gbyte gigabyte",
    kbit="kbit kilobit",
    mbit="mbit megabit",
    gbit="gbit gigabit",
) | dict.fromkeys(("bit", "bits"), 1e-6 / 8)
SHARES = {"percent": 0.01, "pct": 0.01}

_KNOWN = {*LENGTHS, *DURATIONS, *VOLUMES, *SHARES}
_UNCONVERTED = re.compile(
    r"y(ar)?ds?|mm|nmi?|inch(es)?|days?|weeks?|us|ns|μs|blocks?|packets?|sectors?|pages?"
)
_OF_ANGLES = re.compile(
    r"\W*(deg\w*|dec\w*|dd\w*|gr?|gra[du]\w*|m|met(er|re)s?|ft|feet|[kmg]b|wgs\w*)\b.*|\W*°.*"
)
_TYPE = re.compile(r"\W*(\d+[sn]|float\d*|double|int(eger)?\d*|num(ber|eric)|real|string|text|units?)\b.*")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def is_unit(cell: str) -> bool:
    """Whether it may stand in a row of units, which gives types as well."""
    said, text = "".join(_words(cell)), cell.lower()
    return said in _KNOWN or any(
        each.fullmatch(text.strip("()[]")) for each in (_UNCONVERTED, _OF_ANGLES, _TYPE)
    )


def size_in(text: str, sizes: Sizes) -> float | None:
    """The unit that ends a name, or else stands in it. `words` takes the MiB of size_MiB for two."""
    said = _words(text)
    endings = ("".join(said[start:]) for start in range(len(said)))
    inner = (
        each for each in (*re.findall("[a-z]+", text.lower()), *said) if len(each) > 2 or each[1:] == "b"
    )
    return next((sizes[each] for each in (*endings, *inner) if each in sizes), None)


def stated_size(table: Table, name: str, sizes: Sizes) -> float | None:
    return size_in(name, sizes) or size_in(table.units.get(name, ""), sizes)


def column_size(table: Table, name: str, sizes: Sizes) -> float | None:
    """As `stated_size`, for a column that is used: a unit that would not count is refused."""
    below = table.units.get(name, "")
    in_name, in_row = size_in(name, sizes), size_in(below, sizes)
    if in_name and in_row and in_name != in_row:
        raise InputError(
            f"{table.name}: the column {name!r} is in {below!r} by the row of units. Correct either."
        )
    in_brackets = [each for each in _BRACKETED.findall(name) if is_unit(each) and not in_name]
    # A share has no unit, so people write anything under it.
    in_own_row = [below] if not (in_row or is_blank(below) or sizes is SHARES) else []
    for unit in (*in_brackets, *in_own_row):
        if sizes and not _TYPE.fullmatch(unit.lower()):
            raise InputError(
                f"{table.name}: the column {name!r} is in {unit!r}, which is no unit that geoump knows for "
                f"it. Convert it to one of {', '.join(list(sizes)[:4])}, and say so there."
            )
    return in_name or in_row


def without_unit(name: str, sizes: Sizes) -> str:
    """The other words of a name, joined: "Dwell time (in min)" and dwelltimemin give dwelltime."""
    units_last = "|".join(sorted(sizes, key=len, reverse=True))
    return re.sub(f"(?:in)?(?:{units_last})$", "", "".join(_words(_BRACKETED.sub("", name))))


def _words(text: str) -> tuple[str, ...]:
    return words(text.replace("%", " percent"))
