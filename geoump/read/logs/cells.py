"""From the cells of a column to its numbers."""

import re
import warnings

import numpy as np
import pandas as pd

from geoump.arrays import Floats, Ints
from geoump.quantities import DAY_S
from geoump.read.logs.roles import UNITS, unit_of
from geoump.read.tables.numbers import quantities, sample

SERIAL_DAYS = 36_000, 73_000
"""How a spreadsheet counts the dates of this century."""
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (6e8, 1.0))
"""A count since 1970 shows its unit by its size."""
_LARGEST = 1e20
_HEMISPHERES = {"lat": {"n": 1.0, "s": -1.0}, "lon": {"e": 1.0, "w": -1.0}}
_TIMER = r"(?:\d+ ?h ?)?\d+ ?m(?:in)? ?[\d.,]+ ?s"
_CLOCK = r"\d+:\d\d(:[\d.,]+( ?[AP]M)?|[.,]\d+)"
_ISO = r"\d{4}-\d\d-\d\d[T ][\d:.+Z-]+"
_PAIR = r"^\s*(-?\d+\.\d+)[ ,;]+(-?\d+\.\d+)\s*$"


def numbers_of(role: str, cells: pd.Series, separator: str = "") -> Floats:
    """In the role's own unit, by that in the column's name or in a cell. NaN where a cell has no number."""
    size, units = unit_of(role, str(cells.name)) or 1.0, UNITS[role] | _HEMISPHERES.get(role, {})

    def size_of(one: object) -> float:
        if (unit := str(one)[1:].casefold().lstrip("°") or "°") not in units:
            raise ValueError(unit)
        return units[unit]

    if cells.dtype.kind in "iufb":
        values = cells.to_numpy(float, na_value=np.nan) * size
    else:
        codes, texts = _distinct(cells)
        if role in _HEMISPHERES and texts.head(99).str.match(_PAIR).any():
            texts = texts.str.extract(_PAIR)[int(role == "lon")].fillna(texts)
        values = np.r_[quantities(texts.astype(object), size_of, size, separator=separator)[0], np.nan][codes]
    values[np.abs(values) > _LARGEST] = np.nan
    return np.asarray(values)


def _distinct(cells: pd.Series) -> tuple[Ints, pd.Series]:
    """Text is slow to read, so each is read once. The code of an empty cell is -1."""
    codes, texts = pd.factorize(
        cells if isinstance(cells.dtype, pd.StringDtype) else cells.map(str, "ignore")
    )
    return codes, pd.Series(texts, dtype=str).str.strip()


def written_seconds(cells: pd.Series) -> Floats | None:
    """Of dates, clock times and timers. None for a column of other cells."""
    if cells.dtype.kind in "mM":
        return _seconds(cells)
    if cells.dtype.kind != "O":
        return None
    some = [str(cell).strip() for cell in sample(cells)]
    some = some[:: len(some) // 9 + 1]

    def are_like(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, text, re.IGNORECASE)) for text in some) > len(some)

    if not are_like(rf"{_TIMER}|.*\d:\d.*"):
        return None
    with warnings.catch_warnings(action="ignore"):  # of the order of day and month, which matters little
        if are_like(_ISO):
            return _seconds(pd.to_datetime(cells, errors="coerce", utc=True, format="ISO8601", cache=False))
        codes, texts = _distinct(cells)
        texts = texts.str.replace(r"(?<=\d),(?=\d)", ".", regex=True)
        if are_like(_CLOCK):
            seconds = _clock_s(texts)
        elif are_like(_TIMER):
            seconds = _seconds(pd.to_timedelta(texts.where(texts.str.fullmatch(_TIMER)), errors="coerce"))
        else:
            seconds = _seconds(pd.to_datetime(texts, errors="coerce", utc=True, format="mixed"))
    return np.asarray(np.r_[seconds, np.nan][codes])


def _seconds(times: pd.Series) -> Floats:
    """Of spans of time, or of moments since 1970."""
    if times.dtype.kind == "M":
        times = pd.to_datetime(times, utc=True, cache=False) - pd.Timestamp(0, unit="s", tz="UTC")
    return np.asarray(times.dt.total_seconds().to_numpy(float, na_value=np.nan))


def _clock_s(texts: pd.Series) -> Floats:
    """A spreadsheet shows a time with a fraction of a second without its hours."""
    parts = texts.str.upper().str.extract(
        r"^(?:([0-9]{1,9}):)?([0-9]{1,9}):([0-9]{1,2}(?:\.[0-9]*)?) ?([AP]M)?$"
    )
    hours, minutes, seconds = parts[[0, 1, 2]].astype(float).fillna({0: 0}).to_numpy().T
    hours = np.where(parts[3].notna(), hours % 12 + 12 * (parts[3] == "PM").to_numpy(bool), hours)
    return np.asarray(3600 * hours + 60 * minutes + seconds)


def counted_seconds(counts: Floats) -> Floats | None:
    """Of numbers that show their unit: a count since 1970, a spreadsheet's dates, or a GPS's hhmmss."""
    if not len(known := counts[np.isfinite(counts)]):
        return None
    size, steps = np.median(known[:: len(known) // 999 + 1]), np.diff(np.unique(known[:9999]))
    step = np.median(steps) if len(steps) else 0
    if SERIAL_DAYS[0] < size < SERIAL_DAYS[1] and step < 1e-3:
        return counts * DAY_S
    # From 59 to 100 is one second.
    if size < 240_000 and step < 9 and (np.abs(steps - 40 - step) < step).any() and (known % 100 < 60).all():
        return np.asarray(counts // 10_000 * 3600 + counts // 100 % 100 * 60 + counts % 100)
    unit = next((unit for least, unit in _EPOCH_UNITS if size > least), None)
    # Microseconds since the autopilot started are soon as many as seconds since 1970, but in longer steps.
    return None if unit is None or (unit == 1 and step > 999) else counts * unit


def seconds_of(cells: pd.Series) -> Floats:
    if (seconds := written_seconds(cells)) is not None:
        return seconds
    counts = numbers_of("time", cells)
    seconds = None if unit_of("time", str(cells.name)) else counted_seconds(counts)
    return counts if seconds is None else seconds
