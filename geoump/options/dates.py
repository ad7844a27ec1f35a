"""Dates as people write them. One that can be read in two ways is refused."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime

from geoump.errors import InputError

Readings = dict[str, date]
"""What a text means in each order of day, month and year that it fits, such as "dmy"."""

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME_OF_DAY = re.compile(r"(?:t|\b)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|[-+][\d:]+)?")
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|at|utc|gmt|[年月日]|(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
)
_FIRST_YEAR, _LAST_YEAR = 1950, 2200
_EXAMPLE = "2027-05-01 or 1 May 2027"


def readings(value: object) -> Readings:
    """A time of day is passed over. Nothing fits a value that is no date."""
    if isinstance(value, date):
        return {"": value.date() if isinstance(value, datetime) else value}
    # Without accents, and with other scripts' digits as plain ones.
    text = "".join(
        each for each in unicodedata.normalize("NFKD", str(value)) if not unicodedata.combining(each)
    )
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _TIME_OF_DAY.sub("", text.casefold()).strip())
    parts = [each for each in re.findall(r"\d+|[^\W\d_]+", text) if not _FILLER.fullmatch(each)]
    found = {}
    for order in _orders(parts, text) if len(parts) == 3 else ():
        year, month, day = (parts[order.index(each)] for each in "ymd")
        with suppress(ValueError, OverflowError):
            read = date(int(year) + 2000 * (len(year) == 2), _month(month), int(day))
            if len(day) <= 2 and _FIRST_YEAR <= read.year <= _LAST_YEAR:
                found[order] = read
    return found


def _orders(parts: list[str], text: str) -> tuple[str, ...]:
    """Dates with dots, and those with the month's name in the middle, begin with the day everywhere."""
    if len(parts[0]) == 4 and parts[0].isdecimal():
        return ("ymd",)
    if parts[1].isalpha() or (parts[0].isdecimal() and text.count(".") >= 2):
        return ("dmy",)
    return ("dmy", "mdy", "ymd")


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word)
    fitting = {at for at, names in enumerate(_MONTHS, 1) if re.search(rf"\b{word}", names)}
    return fitting.pop() if len(fitting) == 1 and len(word) >= 3 else 0


def shared_orders(texts: Iterable[Readings]) -> set[str]:
    """The orders that fit every one of these dates, so that 13/05/2027 tells what 01/05/2027 is."""
    return set.intersection({"dmy", "mdy", "ymd"}, *map(set, filter(None, texts)))


def one_date(value: object, found: Readings) -> date:
    if not (days := sorted(set(found.values()))):
        raise InputError(f"{value!r} is not a date. Write it like {_EXAMPLE}.")
    if len(days) > 1:
        meanings = " or ".join(f"{each.day} {each:%B %Y}" for each in days)
        raise InputError(f"{value!r} is ambiguous: it may be {meanings}. Write it like {_EXAMPLE}.")
    return days[0]


def iso_date(value: object) -> str:
    is_today = str(value).strip().lower() == "today"
    return (date.today() if is_today else one_date(value, readings(value))).isoformat()
