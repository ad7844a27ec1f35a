"""Quantities as people write them: `400ft`, `30min`, `2GB`, `5000mAh@22.2V`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real

from geoump.errors import InputError
from geoump.quantities import DAY_S

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@dataclass(frozen=True)
class Dimension:
    """The units of one kind of quantity, each with its size in the base unit. "" is a bare number."""

    example: str
    sizes: Mapping[str, float]

    def __call__(self, value: object) -> float:
        """The value in the base unit."""
        number, unit = split_unit(value, self.example)
        # Exact case first: it tells MB from Mb.
        size = self.sizes.get(unit) or {k.lower(): v for k, v in self.sizes.items()}.get(unit.lower())
        if size is None:
            cause = f"has the unknown unit {unit!r}" if unit else "needs a unit"
            raise InputError(f"{value!r} {cause}. Write it like {self.example}.")
        if not math.isfinite(number * size):
            raise InputError(f"{value!r} is not a finite number. Write it like {self.example}.")
        return number * size


def split_unit(value: object, example: str) -> tuple[float, str]:
    if isinstance(value, timedelta):
        return value.total_seconds(), "s"
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value), ""
    if isinstance(value, str) and (match := _NUMBER_AND_UNIT.fullmatch(value)):
        return float(match[1]), match[2]
    raise InputError(f"{value!r} is not a number. Write it like {example}.")


NUMBER = Dimension("0.5", {"": 1})
LENGTH = Dimension(
    "120, 120m or 400ft", {"": 1, "m": 1, "cm": 0.01, "km": 1000, "ft": 0.3048, "mi": 1609.344}
)
DURATION = Dimension("1800, 1800s or 30min", {"": 1, "s": 1, "sec": 1, "min": 60, "h": 3600})
INTERVAL = Dimension(
    "14, 30d or 2weeks",
    dict.fromkeys(("", "d", "day", "days"), 1)
    | dict.fromkeys(("w", "wk", "week", "weeks"), 7)
    | dict.fromkeys(("h", "hr", "hour", "hours"), 1 / 24)
    | {"min": 1 / 1440, "s": 1 / DAY_S},
)
"""In days. A month has no one length, so it is no unit."""
PERIOD = Dimension(
    INTERVAL.example,
    {**INTERVAL.sizes}
    | dict.fromkeys(("month", "months"), 365.25 / 12)
    | dict.fromkeys(("yr", "year", "years"), 365.25),
)
"""For a rate, the mean month will do."""
SPEED = Dimension(
    "10, 10m/s or 36km/h",
    {"": 1, "m/s": 1, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "kt": 1852 / 3600}
    | {"ft/s": 0.3048, "ft/min": 0.3048 / 60},
)
ACCELERATION = Dimension("2.5 or 2.5m/s2", {"": 1, "m/s2": 1, "m/s^2": 1, "m/s²": 1, "ft/s2": 0.3048})
VOLUME = Dimension(
    "10, 10MB or 2GB",
    {"": 1, "B": 1e-6, "kB": 1e-3, "MB": 1, "GB": 1e3, "TB": 1e6}
    | {"KiB": 2**10 / 1e6, "MiB": 2**20 / 1e6, "GiB": 2**30 / 1e6}
    | {"kbit": 1e-3 / 8, "Mbit": 1 / 8, "Gbit": 1e3 / 8},
)
BANDWIDTH = Dimension(
    "1, 1Mbps or 250kbps",
    {"": 1, "bps": 1e-6, "kbps": 1e-3, "Mbps": 1, "Gbps": 1e3, "bit/s": 1e-6, "kbit/s": 1e-3, "Mbit/s": 1}
    | {"Bps": 8e-6, "kBps": 8e-3, "KBps": 8e-3, "MBps": 8, "kB/s": 8e-3, "KB/s": 8e-3, "MB/s": 8}
    | {"kb/s": 1e-3, "Mb/s": 1}
    # A bare lower-case spelling means bits, as on a data sheet.
    | {"BPS": 1e-6, "KBPS": 1e-3, "MBPS": 1},
)
POWER = Dimension("500 or 500W", {"": 1, "W": 1, "kW": 1000})

_ENERGY = Dimension("260Wh or 5000mAh@22.2V", {"Wh": 1, "kWh": 1000})
_CHARGE = Dimension(_ENERGY.example, {"mAh": 1e-3, "Ah": 1})
_VOLTAGE = Dimension(_ENERGY.example, {"V": 1})
_GROWTH_EXAMPLE = "5MB/day or 2GB/week"
SHARE = Dimension("20% or 0.2", {"": 1, "%": 0.01})


def capacity_wh(value: object) -> float:
    """A battery's capacity. A bare number could be Wh or mAh, so it is refused."""
    if isinstance(value, str) and "@" in value:
        charge, voltage = value.split("@", 1)
        return _CHARGE(charge) * max(_VOLTAGE(voltage), 0)
    if split_unit(value, _ENERGY.example)[1].lower() in ("mah", "ah"):
        raise InputError(f"{value!r} needs the battery's voltage. Write it like {value}@22.2V.")
    return _ENERGY(value)


def growth_mb_per_day(value: object) -> float:
    """`5MB/day`, `2 GB per week`, `1GB/30d`, `64kbps`, or a number of MB a day."""
    number, unit = split_unit(value, _GROWTH_EXAMPLE)
    size, *span = re.split(r"\s*(?:/|\bper\b|\ba\b)\s*", unit, maxsplit=1)
    try:
        if unit and unit.lower() in map(str.lower, BANDWIDTH.sizes):
            return BANDWIDTH(value) / 8 / INTERVAL("1s")
        if span or not unit:
            days = PERIOD(re.sub(r"^(?=\D)", "1", span[0])) if span else 1
            return VOLUME(f"{number!r}{size}") / days
    except (InputError, ZeroDivisionError):
        pass
    raise InputError(f"{value!r} is not an amount of data in a time. Write it like {_GROWTH_EXAMPLE}.")


def share(value: object) -> float:
    if not 0 <= (found := SHARE(value)) <= 1:
        raise InputError(f"{value!r} is not a share from 0 to 100%. Write it like {SHARE.example}.")
    return round(found, 12)  # So that 95% is saved as 0.95.


def open_share(value: object) -> float:
    if not 0 < (found := SHARE(value)) < 1:
        raise InputError(f"{value!r} is not a chance above 0 and under 100%. Write it like 90% or 0.9.")
    return share(found)


def fraction(value: object) -> float:
    share = SHARE(value)
    if not 0 <= share < 1:
        raise InputError(f"{value!r} is not a share under 100%. Write it like {SHARE.example}.")
    return share
