"""What the name of a column says about its role."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from geoump.errors import InputError
from geoump.options import parsers
from geoump.options.definitions import COLUMN_ROLES
from geoump.quantities import some

POSITION_ROLES = ("lat", "lon", "x", "y")


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(unicodedata.normalize("NFKD", text).split())


_GLUED = "(?:gps|geo|dec|dd|d|site|sta|stn|st|wgs|x|y)?(?:{})(?:d|dd|deg|dec|dms|dm|wgs|gps|n|s|e|w|x|y)?"
_GRID = "(?:utm|gps|coord|pos|point)?(?:{})(?:coord|coordinate|utm|pos)?"
_AXES = {
    "lat": _GLUED.format("lat|lati|latit")
    + r"|\w*latt?itud[eoi]?\w*|stla|breite(?:ngrad)?|breedte(?:graad)?|szerokosc|enlem|широта|纬度|緯度"
    + unicodedata.normalize("NFKD", "|breddegrad|leveysaste|lintang|위도|φ"),
    "lon": _GLUED.format("lon|long|lng|longi|longit")
    + r"|\w*lon?gt?i?tud[eoi]?\w*|stlo|lae?nge(?:ngrad)?|lengte(?:graad)?|długosc|boylam|долгота|[经経經]度"
    + unicodedata.normalize("NFKD", "|l[eæ]ngdegrad|pituusaste|bujur|경도|λ"),
    "x": _GRID.format("x|east|eastings?") + "|e|utme|rechtswert|este",
    "y": _GRID.format("y|north|northings?") + "|n|utmn|hochwert|norte",
}
_PAIR = re.compile(
    r"location|position|posicion|ubicacion|coord\w*|koordinat\w*|gps|geo(?:m|metry|point|location)?|point|wkt|shape"
)
_NEUTRAL = _vocabulary(
    "deg degree degrees dd d dec decimal dms dm ddm in wgs epsg gps geo coord coords coordinate coordinates "
    "pos position point location geometry m meters metres utm n s e w north south east west x y"
)
_NOT_A_POSITION = _vocabulary(
    "err error acc accuracy sd std stdev sigma rms uncertainty precision delta diff offset res resolution "
    "min minute minutes sec second seconds max dir direction hem hemi hemisphere ref ns ew unit units datum"
)
_MAY_QUALIFY = _vocabulary("ref unit units datum resolution")
"""Beside a latitude, lat_ref is its hemisphere. Alone, it is the latitude."""
_TWINS = (
    ("lat", "lon", r"\blat|lat\b", ("lon", "long", "lng")),
    ("lat", "lon", r"latitude", ("longitude",)),
    ("x", "y", r"\bx|(?<=\w{3})x\b", ("y",)),
    ("x", "y", r"east", ("north",)),
    ("x", "y", r"\bost\b|\best\b", ("nord",)),
    ("x", "y", r"\be\b", ("n",)),
)
"""Two roles, what marks the first in a name, and what stands there in the name of the second."""
GUESSED = 7
"""The rank of columns whose names are not known, but belong together."""
_ALSO_A_SIZE = _vocabulary("breite lange laenge breedte lengte szerokosc długosc φ λ")
"""These mean a width or a length as well, so they yield to any name that does not."""


class Choice(NamedTuple):
    """Columns that may hold the position. A lower rank is more likely."""

    rank: int
    columns: Mapping[str, str]
    """For lat and lon, for x and y, or for "pair": both in one column."""


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`GPSLatitude (°N)` gives gps, latitude and n."""
    bare = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", bare)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def squashed(name: str) -> str:
    return "".join(words(name))


def chosen_roles(column: object) -> dict[str, str]:
    """The user's --column options, checked."""
    given = {role.lower(): name for role, name in parsers.pairs(column or {}).items()}
    roles = {"alpha" if role == "priority" else role: name for role, name in given.items()}
    for role in roles.keys() - set(COLUMN_ROLES):
        raise InputError(f"--column: {role!r} is not a role. Choose from: {', '.join(COLUMN_ROLES)}.")
    if roles.keys() & {"lat", "lon"} and roles.keys() & {"x", "y"}:
        raise InputError("--column names both lat or lon and x or y. Give lat and lon, or x and y.")
    return roles


def look_up(wanted: str, names: Iterable[str]) -> str | None:
    """The name that the user means, be it typed in another case or spacing."""
    names = list(names)
    for key in (str, lambda name: " ".join(name.lower().split()), squashed):
        if key(wanted) and (same := [name for name in names if key(name) == key(wanted)]):
            return same[0]
    return None


def listing(names: Sequence[str]) -> str:
    return some((repr(name[:60]) for name in names), len(names), 30)


@lru_cache(maxsize=4096)
def axes(name: str) -> dict[str, tuple[str, ...]]:
    """The axes that a name mentions, in order, each with the other words of the name."""
    parts = words(name)
    glued = re.sub(
        r"(lat(?:itude)?)(?=lo|ln)|(l(?:on|ng|ong|ongitude))(?=lat)", r"\1\2 ", " ".join(parts)
    ).split()
    for reading in (glued, ["".join(parts)]):
        found: dict[str, tuple[str, ...]] = {}
        for index, word in enumerate(reading):
            for axis, pattern in _AXES.items():
                if axis not in found and re.fullmatch(pattern, word):
                    found[axis] = (*reading[:index], *reading[index + 1 :])
        if found:
            return {axis: found[axis] for axis in found if axis in ("lat", "lon")} or found
    return {}


def position_choices(names: Sequence[str]) -> list[Choice]:
    by_axis: dict[str, dict[str, frozenset[str]]] = {axis: {} for axis in POSITION_ROLES}
    choices = []
    for name in names:
        mentioned = axes(name)
        if len(mentioned) == 1:
            [(axis, others)] = mentioned.items()
            if not _NOT_A_POSITION.intersection(others) or {"deg", "min"} <= set(others):
                by_axis[axis][name] = frozenset(word for word in others if not word.isdigit()) - _NEUTRAL
        elif mentioned or any(map(_PAIR.fullmatch, words(name))):
            choices.append(Choice(3, {"pair": name}))
    for rank, (first, second) in ((0, ("lat", "lon")), (4, ("x", "y"))):
        pairs = _paired(by_axis[first], by_axis[second])
        if not pairs and first == "lat":
            pairs = list(product(by_axis[first], by_axis[second]))
        for a, b in pairs[:16]:
            qualified = bool(by_axis[first][a] or by_axis[second][b])
            choices.append(Choice(rank + qualified, {first: a, second: b}))
    if all("pair" in choice.columns for choice in choices):
        choices += [Choice(GUESSED, columns) for columns in islice(_twins(names), 16)]
    return sorted(choices, key=lambda choice: choice.rank)


def _twins(names: Sequence[str]) -> Iterator[dict[str, str]]:
    """Names that differ only in their axis, such as camlat and camlong. Or the one easting and northing."""
    unfit = _NOT_A_POSITION - _MAY_QUALIFY
    spelt = {
        " ".join(words(name)): name for name in names if len(name) < 80 and unfit.isdisjoint(words(name))
    }
    for first, second, mark, partners in _TWINS:
        for said, name in spelt.items():
            for match, partner in product(re.finditer(mark, said), partners):
                if twin := spelt.get(said[: match.start()] + partner + said[match.end() :]):
                    yield {first: name, second: twin}
    x, y = ([name for said, name in spelt.items() if axis in said] for axis in ("easting", "northing"))
    if len(x) == len(y) == 1 and x != y:
        yield {"x": x[0], "y": y[0]}


def _paired(
    firsts: Mapping[str, frozenset[str]], seconds: Mapping[str, frozenset[str]]
) -> list[tuple[str, str]]:
    """Names whose other words are the same, such as start_lat and start_lon."""
    pairs: list[tuple[str, str]] = []
    for others in dict.fromkeys(firsts.values()):
        a, b = ([name for name in names if names[name] == others] for names in (firsts, seconds))
        a, b = ([name for name in each if _ALSO_A_SIZE.isdisjoint(words(name))] or each for each in (a, b))
        pairs += zip(a, b, strict=True) if len(a) == len(b) else product(a, b)
    return pairs
