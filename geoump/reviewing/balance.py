"""Planned against received: for each sortie, for each sensor, and who needs a visit on foot."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError, warn
from geoump.forecast.collector import BYTE_MB
from geoump.model.sensors import SURELY_DEAD, earlier_mb
from geoump.quantities import counted, some
from geoump.read.received import NO_SENSOR
from geoump.result import Plan
from geoump.reviewing.collected import planned_mb
from geoump.reviewing.tries import NO_SORTIE, column

REASONS = {
    "dead": "surely dead",
    "no_answer": "did not answer",
    "out_of_reach": "out of the plan's reach",
}

_SPAN = re.compile(r"(\d{1,9})(?:\s*[-–]\s*(\d{1,9}))?")
_ROUNDING_BYTES = 2
_ROUNDING_SHARE = 0.001
_LIKELY_DEAD = 0.5


class Balance(NamedTuple):
    """Each array has a row for each sensor of the plan."""

    collected_mb: Floats
    due_mb: Floats
    """What the plan has the flown sorties take."""
    tries: Ints
    has_answered: Bools
    sorties: list[dict[str, Any]]
    """As in review.json."""


def flown_sorties(flown: object, plan: Plan | None) -> set[int]:
    """From `3`, `"1-4,6"`, `"all"` or a list of such."""
    if plan is None:
        raise InputError("--flown needs the plan whose sorties were flown. Give its folder as --plan.")
    count, found = len(plan.sorties), set[int]()
    given = flown if isinstance(flown, Collection) and not isinstance(flown, str) else [flown]
    for part in (
        each.strip() for each in ",".join(map(str, given)).lower().replace("all", f"1-{count}").split(",")
    ):
        first, last = (int(span[1]), int(span[2] or span[1])) if (span := _SPAN.fullmatch(part)) else (1, 0)
        if first > last:
            raise InputError(f"--flown: {part!r} names no sorties. Write it like 1-4, or 1,3, or all.")
        if first < 1 or last > count:
            raise InputError(
                f"--flown: there is no sortie {last if first else 0}, as the plan has "
                f"{counted(count, 'sortie')}, numbered from 1. Check that this is the plan that was flown."
            )
        found |= set(range(first, last + 1))
    return found


def balance_of(plan: Plan, tries: pd.DataFrame, flown: Collection[int]) -> Balance:
    """`flown` are the sorties that are known to have flown, whether or not they have tries."""
    sensors, sensor = plan.sensors, tries["sensor"].to_numpy()
    left_mb = sensors["data_mb"].to_numpy() - earlier_mb(sensors)
    mb = _unbroken_mb(tries, sensors["id"], left_mb) if plan._scenario.reads_whole else tries["mb"].to_numpy()
    is_named, has_answered, sortie = (
        sensor != NO_SENSOR,
        tries["has_answered"].to_numpy(),
        column(tries, "sortie"),
    )

    def summed(weights: Any) -> Floats:
        return np.asarray(np.bincount(sensor[is_named], weights[is_named], len(sensors)), float)

    came_mb, count = summed(mb), summed(np.ones(len(mb), bool)).astype(np.int64)
    rounding_mb = _ROUNDING_BYTES * BYTE_MB * np.maximum(count, 1)
    if len(over := np.flatnonzero(came_mb > (1 + _ROUNDING_SHARE) * left_mb + rounding_mb)):
        amounts = (f"{sensors['id'].iloc[at]!r} ({came_mb[at]:g} of {left_mb[at]:g} MB)" for at in over)
        warn(
            f"More came from {counted(len(over), 'sensor')} than the plan has it store: "
            f"{some(amounts, len(over))}. Check the unit of the amounts, and the sensors' data_mb."
        )
    is_whole = (came_mb > 0) & (np.abs(came_mb - left_mb) <= rounding_mb)
    numbered = set(np.unique(sortie[sortie > NO_SORTIE]).astype(int).tolist())
    is_told = not np.isnan(sortie[is_named & (mb > 0)]).any()
    flown = {*flown, *numbered} or (
        {each.sortie for each in plan.sorties} if np.isnan(sortie[is_named]).any() else ()
    )
    if len(flown) == 1 and not is_told:
        sortie, is_told = np.nan_to_num(sortie, nan=next(iter(flown))), True
    code = np.nan_to_num(sortie).astype(int)[is_named]
    sums = [
        np.bincount(code, each[is_named], len(plan.sorties) + 1) for each in (mb, has_answered, ~has_answered)
    ]
    rows = []
    for each in plan.sorties:
        own_mb, answers, failures = (float(total[each.sortie]) for total in sums)
        figures = {
            "collected_mb": round(own_mb, 9),
            "tries": int(answers + failures),
            "no_answer": int(failures),
        }
        rows.append(
            {"sortie": each.sortie, "flown": each.sortie in flown, "planned_mb": each.collected_mb}
            | (figures if is_told else dict.fromkeys(figures))
        )
    return Balance(
        np.where(is_whole, left_mb, came_mb.round(9)),
        planned_mb(plan, flown),
        count,
        summed(has_answered) > 0,
        rows,
    )


def _unbroken_mb(tries: pd.DataFrame, ids: pd.Series, left_mb: Floats) -> Floats:
    """Where sensors cannot resume, a sensor's data counts once, and only if one transfer brought all of it.

    Rows without a time may be the files of one transfer, so they are added up.
    """
    sensor, mb = tries["sensor"].to_numpy(), tries["mb"].to_numpy()
    is_timed = np.isfinite([column(tries, name) for name in ("utc_s", "start_s", "took_s")]).any(axis=0)
    transfer = np.where(is_timed, len(left_mb) + np.arange(len(mb)), sensor)
    came_mb = pd.Series(mb).groupby(transfer).transform("sum").to_numpy()
    least_mb = (1 - _ROUNDING_SHARE) * left_mb[sensor] - _ROUNDING_BYTES * BYTE_MB
    is_whole = (sensor != NO_SENSOR) & (mb > 0) & (came_mb >= least_mb)
    if len(broken := np.setdiff1d(sensor[mb > 0], np.r_[sensor[is_whole], NO_SENSOR])):
        warn(
            f"No transfer brought all the data of {counted(len(broken), 'sensor')}: "
            f"{some(map(repr, ids.iloc[broken]), len(broken))}. With --goal sensors a part counts as "
            "nothing. If that was all they held, correct their data_mb."
        )
    first = pd.Series(np.where(is_whole, transfer, np.nan)).groupby(sensor).transform("first").to_numpy()
    # What falls short only by the table's rounding is the whole.
    return np.where(transfer == first, mb * np.maximum(left_mb[sensor] / came_mb.clip(BYTE_MB), 1), 0.0)


def without_idle_rows(tries: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """A table of totals may list every sensor. A nought for one that was not planned is then no try."""
    is_bare = np.ones(len(tries), bool)
    for name in ("utc_s", "start_s", "took_s", "lat", "slant_m", "ground_m"):
        is_bare &= np.isnan(column(tries, name))
    is_unplanned = plan.sensors["collected_mb"].to_numpy()[tries["sensor"]] == 0
    is_idle = is_bare & is_unplanned & ~tries["has_answered"].to_numpy()
    return tries[~is_idle].reset_index(drop=True) if is_idle.any() else tries


def on_foot(plan: Plan, balance: Balance, silent: Floats, is_judged: Bools) -> GeoDataFrame:
    """The sensors with data that another flight may well not get, the likeliest to be dead first."""
    sensors = plan.sensors
    left_mb = np.maximum(sensors["data_mb"].to_numpy() - earlier_mb(sensors) - balance.collected_mb, 0)
    # One that was only tried from too far away needs no visit.
    is_doubtful = np.where(is_judged, silent > _LIKELY_DEAD, balance.tries > 0)
    holds = silent > SURELY_DEAD, is_doubtful, sensors["status"].isin(["unreachable", "too_far"])
    reason = np.select(holds, list(REASONS), "")
    columns = {
        "id": sensors["id"],
        "reason": reason,
        "silent": silent,
        "tries": balance.tries,
        "left_mb": left_mb,
    }
    layer = GeoDataFrame(columns, geometry=sensors.geometry.array, crs=4326)
    layer = layer[(reason != "") & ~balance.has_answered & (left_mb > 0)]
    rank = layer["reason"].map(list(REASONS).index)
    return layer.iloc[np.lexsort((-layer["silent"], rank))]
