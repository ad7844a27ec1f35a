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
    spellings = ((unit, name + end) for unit in longer for name in longer[unit].split() for end in ("", "s"))
    return sizes | {name: sizes[unit] for unit, name in spellings}


LENGTHS = _spelt(units.LENGTH, m="meter metre", km="kilometer kilometre", ft="feet foot", mi="mile")
DURATIONS = _spelt(units.DURATION, s="sec second", min="min minute", h="hr hour")
DURATIONS |= dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3)
VOLUMES = _spelt(units.VOLUME, b="byte", kb="kbyte kilobyte ko", mb="mbyte megabyte mo", gb="gbyte gigabyte")
VOLUMES |= _spelt(units.VOLUME, kbit="kbit kilobit", mbit="mbit megabit", gbit="gbit gigabit")
VOLUMES |= dict.fromkeys(("bit", "bits"), VOLUMES["b"] / 8)
SHARES = {"percent": 0.01, "pct": 0.01}

_CONVERTED = {*LENGTHS, *DURATIONS, *VOLUMES, *SHARES}
_OTHER = re.compile(
    r"y(ar)?ds?|mm|nmi?|inch(es)?|[uμn]s|(day|week|block|packet|sector|page)s?|\W*°.*"
    r"|\W*(deg\w*|dec\w*|dd\w*|gr?|gra[du]\w*|m|met(er|re)s?|ft|feet|[kmg]b|wgs\w*)\b.*"
)
_TYPE = re.compile(
    r"\W*(\d+[sn]|(float|int)\d*|double|integer|num(ber|eric)|real|units?|unix|epoch|utc"
    r"|ratio|fraction|factor|bool(ean)?|0[-/]1)\b.*"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def is_unit(cell: str) -> bool:
    """Whether it may stand in a row of units, which gives types as well."""
    text = cell.lower().strip("()[]")
    return "".join(_words(cell)) in _CONVERTED or bool(_OTHER.fullmatch(text) or _TYPE.fullmatch(text))


def size_after(stem: str, name: str, sizes: Sizes) -> float | None:
    """Of a name that is just the pattern `stem` and a unit, such as rangeft or "Range (in ft)"."""
    said = "".join(_words(name))
    cuts = (at for at in range(len(said)) if said[at:] in sizes)
    return next((sizes[said[at:]] for at in cuts if re.fullmatch(f"(?:{stem})(?:in)?", said[:at])), None)


def is_called(stem: str, name: str, sizes: Sizes) -> bool:
    """With or without a unit, and whatever stands in brackets."""
    bare = _BRACKETED.sub("", name)
    return bool(re.fullmatch(stem, "".join(_words(bare))) or size_after(stem, bare, sizes))


def size_in(text: str, sizes: Sizes) -> float | None:
    """The unit that ends a name, or else stands in it. `words` takes the MiB of size_MiB for two."""
    said = _words(text)
    readings = (said, _words(text.replace("/", " per ")))
    endings = ("".join(each[start:]) for each in readings for start in range(len(each)))
    # A letter or two within a name may be anything, but for a kB and the like.
    inner = (each for each in (*re.findall("[a-z]+", text.lower()), *said) if each[2:] or each[1:] == "b")
    return next((sizes[each] for each in (*endings, *inner) if each in sizes), None)


def size_below(table: Table, name: str, sizes: Sizes) -> float | None:
    """A remark may follow the unit, as in "m above ground"."""
    cell = table.units.get(name, "")
    return size_in(cell, sizes) or size_in(cell.partition(" ")[0], sizes)


def stated_size(table: Table, name: str, sizes: Sizes) -> float | None:
    return size_in(name, sizes) or size_below(table, name, sizes)


def column_size(table: Table, name: str, sizes: Sizes, stem: str = "(?!)") -> float | None:
    """As `stated_size`, for a column that is used: a unit that would not count is refused."""
    below, in_row = table.units.get(name, ""), size_below(table, name, sizes)
    in_name = size_after(stem, name, sizes) or size_in(name, sizes)
    column = f"{table.name}: the column {name!r}"
    if in_name and in_row and in_name != in_row:
        raise InputError(f"{column} has one unit in its name, and {below!r} under it. Correct either.")
    unread = [] if in_name else [each for each in _BRACKETED.findall(name) if is_unit(each)]
    # Under a name that gives the unit, or a share that needs none, other words only describe the column.
    if not (in_row or is_blank(below.strip("()[]"))) and (is_unit(below) or not (in_name or sizes is SHARES)):
        unread.append(below)
    for unit in unread if sizes else ():
        if not _TYPE.fullmatch(unit.lower()):
            usual = next((each for each in ("m", "s", "MB", "MB/day", "%") if size_in(each, sizes)), "")
            raise InputError(f"{column} is in {unit!r}, which geoump cannot convert. Give it in {usual}.")
    return in_name or in_row


def _words(text: str) -> tuple[str, ...]:
    return words(text.replace("%", " percent"))
