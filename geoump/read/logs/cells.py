"""From the cells of a table to the numbers of a log."""

import warnings
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.quantities import DAY_S
from geoump.read.logs.log import RESTART_S, Battery, Log, power_of, utc_clock
from geoump.read.logs.roles import NEEDED, unit_of

_LONGEST_STEP_S = 30.0
SERIAL_DAYS = 36_000, 73_000
"""How a spreadsheet counts the dates of this century."""
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
"""A count since 1970 shows its unit by its size."""


def numbers_of(cells: pd.DataFrame, roles: Mapping[str, str]) -> pd.DataFrame:
    """A column for each role, in seconds, degrees, metres, volts and amperes. NaN where a cell has none."""
    return pd.DataFrame(
        {
            role: seconds_of(cells[name])
            if role in ("time", "utc")
            else _plain(cells[name]) * (unit_of(role, name) or 1)
            for role, name in roles.items()
        }
    )


def _plain(cells: pd.Series) -> Floats:
    if not pd.api.types.is_numeric_dtype(cells):
        texts = cells.astype(str).str.normalize("NFKC").str.replace(",", ".").str.replace("−", "-")
        cells = pd.to_numeric(texts, errors="coerce")
    return np.asarray(cells.to_numpy(float, na_value=np.nan))


def seconds_of(cells: pd.Series) -> Floats:
    texts = cells.dropna().head(9).astype(str)
    if cells.dtype.kind == "m" or (len(texts) and texts.str.fullmatch(r"\d+:\d\d:[\d.]+").all()):
        return _plain(pd.to_timedelta(cells, errors="coerce").dt.total_seconds())
    if cells.dtype.kind == "M" or texts.str.contains(r"\d:\d").any():
        is_iso = texts.str.match(r"\d{4}-\d\d-\d\d").any()
        with warnings.catch_warnings(action="ignore"):  # of the order of day and month, which matters little
            moments = pd.to_datetime(
                cells, errors="coerce", utc=True, format="ISO8601" if is_iso else "mixed"
            )
        return _plain((moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds())
    counts = _plain(cells)
    size = np.median(known) if len(known := counts[np.isfinite(counts)]) else 0
    by_size = next((unit for least, unit in _EPOCH_UNITS if size > least), 1)
    if SERIAL_DAYS[0] < size < SERIAL_DAYS[1] and np.ptp(known) < len(known) * _LONGEST_STEP_S / DAY_S:
        by_size = DAY_S
    return counts * (unit_of("time", str(cells.name)) or by_size)


def logs_of(name: str, numbers: pd.DataFrame) -> list[Log]:
    """`numbers` come from `numbers_of`. A new log begins wherever the time starts again."""
    for role in NEEDED:
        if len(numbers) and numbers[role].isna().all():
            what = "positions" if role in ("lat", "lon") else f"{role}s"
            raise InputError(
                f"{name} has no {what}. A log needs a time, a position and a height in each row."
            )
    if untimed := int((numbers["time"].isna() & numbers["lat"].notna()).sum()):
        warn(f"{untimed:,} of the positions in {name} have no time that can be read, and are left out.")
    numbers = _in_degrees(name, numbers.dropna(subset="time") if numbers["time"].hasnans else numbers)
    columns = {role: numbers[role].to_numpy() for role in numbers}
    step_s = np.diff(columns["time"], prepend=columns["time"][:1])
    if (is_midnight := (step_s >= -DAY_S) & (step_s < _LONGEST_STEP_S - DAY_S)).any():
        columns["time"] = columns["time"] + DAY_S * is_midnight.cumsum()
    if np.sum(step_s < 0) > len(step_s) / 10:
        order = np.argsort(columns["time"], kind="stable")
        columns = {role: column[order] for role, column in columns.items()}
    step_s = np.diff(columns["time"])
    if (step_s > 0).any() and (usual_s := np.median(step_s[step_s > 0])) > _LONGEST_STEP_S:
        raise InputError(
            f"The rows of {name} are {usual_s:,.0f} s apart, too far to follow a flight. "
            "If its times are not seconds, put their unit in the column's name, as in time_ms or time_us."
        )
    edges = [0, *(np.flatnonzero(step_s < -RESTART_S) + 1), len(numbers)]
    return [
        _log(name, {role: columns[role][first:end] for role in columns}) for first, end in pairwise(edges)
    ]


def _in_degrees(name: str, numbers: pd.DataFrame) -> pd.DataFrame:
    lat, lon = numbers["lat"].abs(), numbers["lon"].abs()
    if max(lat.median(), lon.median()) > 2e7:  # MAVLink's whole numbers, beyond any grid's metres
        return numbers.assign(lat=numbers["lat"] / 1e7, lon=numbers["lon"] / 1e7)
    if lat.median() > 90 or lon.median() > 360:
        raise InputError(
            f"The positions in {name} are not degrees of latitude and longitude. "
            "Name the right columns with --column lat=NAME --column lon=NAME, or convert them to WGS84."
        )
    return numbers


def _log(name: str, numbers: Mapping[str, Floats]) -> Log:
    time_s, lon, lat, height_m = (numbers[role] for role in ("time", "lon", "lat", "height"))
    batteries = []
    if "voltage" in numbers and "current" in numbers:
        sign = -1 if np.nansum(numbers["current"]) < 0 else 1  # Some count what a battery gives as negative.
        batteries.append(Battery(time_s, numbers["voltage"], sign * numbers["current"]))
    # A column of whole seconds is half a second behind, on average.
    clock = utc_clock(time_s, numbers["utc"] + 0.5 if "utc" in numbers else time_s)
    return Log(time_s, lon, lat, height_m, False, power_of(name, batteries), clocks=[clock])
