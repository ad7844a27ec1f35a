"""The tries of all received tables as one, each counted once, and checked against the plan."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoump.arrays import Bools, Floats
from geoump.collected import PLAN_FINGERPRINT, fingerprint_of
from geoump.errors import InputError, note, warn
from geoump.model.geodesy import ground_distance_m
from geoump.onboard.logbook import STATE_SUFFIX
from geoump.options.parsers import expanded
from geoump.quantities import counted
from geoump.read.known_ids import KnownIds
from geoump.read.logs.reader import name_of
from geoump.read.received import NO_SENSOR, Received, read_received
from geoump.result import Plan
from geoump.site.frame import Frame

NO_SORTIE = 0
"""The sortie of a try that belongs to none, as in a test of the radio."""

_ON_TOUR_M = 10.0
_LEAST_ON_TOUR = 0.6
"""A paused or shortened flight also tries sensors from other places."""
_ELSEWHERE_RANGES = 20
_TEST_PLACES = 3
_SAME_START_S = 0.002
_ROWS_CHECKED = 20_000
_ANOTHER_PLAN = "Give the plan that it flew as --plan."


def column(tries: pd.DataFrame, name: str) -> Floats:
    """NaN throughout if no table tells it."""
    return np.asarray(tries[name]) if name in tries else np.broadcast_to(np.float32("nan"), len(tries))


def read_tries(
    sources: Sequence[Any], plan: Plan | None, chosen: Mapping[str, str], has_flights: bool
) -> pd.DataFrame:
    ids, tables = KnownIds(plan.sensors["id"].tolist()) if plan else None, list[pd.DataFrame]()
    for source in sources:
        beside, told = _document_beside(source)
        if plan and told.get(PLAN_FINGERPRINT) not in (None, fingerprint_of(plan)):
            raise InputError(
                f"{name_of(source)} is the log of another plan, as {beside} beside it shows. {_ANOTHER_PLAN}"
            )
        received = read_received(source, ids, chosen, has_flights)
        tries = _of_plan(received, plan) if plan else received.tries
        tries["is_fault"] = _faults(received, told.get("faults"))
        if (is_repeat := _repeats(tries, tables)).any():
            note(
                f"{received.name} repeats {counted(int(is_repeat.sum()), 'row')} of another table. "
                "Each counts once."
            )
            tries = tries[~is_repeat]
        tables.append(tries)
    return pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]


def _document_beside(source: object) -> tuple[str, dict[str, Any]]:
    """The name and the content of what the collector, or a simulation, has left beside its log."""
    if isinstance(source, str | os.PathLike):
        path = expanded(source)
        beside = path.parent / "simulation.json"
        if path.name != "collector-log.csv" or not beside.is_file():
            beside = Path(f"{path}{STATE_SUFFIX}")
        with suppress(OSError, ValueError, TypeError):
            return beside.name, dict(json.loads(beside.read_text("utf-8-sig")))
    return "", {}


def _faults(received: Received, listed: Any) -> Bools:
    """The tries in which the program itself failed. They tell nothing of the sensor."""
    name, tries = received
    found, start_s, sortie = np.zeros(len(tries), bool), column(tries, "start_s"), column(tries, "sortie")
    with suppress(ValueError, TypeError):
        for number, at_s, _ in listed:
            found |= (sortie == number) & (np.abs(start_s - at_s) < _SAME_START_S)
        if (found := found & ~tries["has_answered"].to_numpy()).any():
            warn(
                f"{name}: the fetch program itself failed in {found.sum():,} of the tries, which "
                f"count against no sensor. The first time, it {listed[0][2]}. Mend it before you fly again."
            )
    return found


def _of_plan(received: Received, plan: Plan) -> pd.DataFrame:
    name, tries = received
    sortie = column(tries, "sortie")
    if (is_placed := np.isfinite(column(tries, "lat")) & (tries["sensor"] != NO_SENSOR).to_numpy()).any():
        rows = np.flatnonzero(is_placed)
        placed = tries.iloc[rows[:: len(rows) // _ROWS_CHECKED + 1]]
        _check_place(name, placed, plan)
        strays = list(_stray_sorties(placed, plan))
        if strays and _is_a_test(placed):
            note(f"{name} does not follow the plan, and is taken for a test of the radio.")
            return tries.assign(sortie=np.float32(NO_SORTIE))
        if strays and np.isnan(sortie).all():
            warn(f"{name} does not follow the plan: {strays[0]}. Check that this is the plan that was flown.")
            return tries.assign(sortie=np.float32(NO_SORTIE))
        for cause in strays:
            raise InputError(
                f"{name} is the log of another plan: {cause}. {_ANOTHER_PLAN} "
                "If it was flown by hand, write 0 as its sortie."
            )
    if len(wrong := sortie[np.isfinite(sortie) & ~np.isin(sortie, np.arange(len(plan.sorties) + 1))]):
        raise InputError(
            f"{name} is the log of another plan: it has a sortie {wrong[0]:g}, and this plan has "
            f"{counted(len(plan.sorties), 'sortie')}. {_ANOTHER_PLAN}"
        )
    return tries


def _check_place(name: str, tries: pd.DataFrame, plan: Plan) -> None:
    sensors = plan.sensors.iloc[tries["sensor"]]
    away_m = ground_distance_m(tries[["lon", "lat"]].to_numpy(), shapely.get_coordinates(sensors.geometry))
    if np.median(away_m / sensors["range_m"].to_numpy()) > _ELSEWHERE_RANGES:
        raise InputError(
            f"{name} is the log of another plan: its tries were made some {np.median(away_m) / 1000:,.1f} km "
            f"from these sensors. {_ANOTHER_PLAN}"
        )


def _stray_sorties(tries: pd.DataFrame, plan: Plan) -> Iterator[str]:
    """Without --en-route, a collector tries sensors only at the stops."""
    shapes, what = (plan.tour, "tour") if plan.settings.en_route else (plan.hover_points, "stops")
    for number, own in tries.groupby(np.nan_to_num(column(tries, "sortie"), nan=-1)):
        if number == NO_SORTIE or number > len(plan.sorties):
            continue
        frame = Frame(*plan.sensors.geometry.iloc[own["sensor"].iloc[0]].coords[0][1::-1])
        planned = shapes[shapes["sortie"] == number] if number > 0 else shapes
        tree = shapely.STRtree(shapely.transform(planned.geometry.to_numpy(), frame.to_xy))
        points = shapely.points(frame.to_xy(own[["lon", "lat"]].to_numpy()))
        near = len(np.unique(tree.query(points, "dwithin", max(_ON_TOUR_M, plan.settings.margin_m))[0]))
        if near < _LEAST_ON_TOUR * len(own):
            whose = f"sortie {number:g}" if number > 0 else "every sortie"
            yield f"{len(own) - near:,} of {len(own):,} tries were made away from the {what} of {whose}"


def _is_a_test(tries: pd.DataFrame) -> bool:
    """One sensor, or each from several places."""
    places = tries[["sensor", "lon", "lat"]].round(4).drop_duplicates().groupby("sensor").size()
    return len(places) == 1 or bool(places.median() >= _TEST_PLACES)


def _repeats(tries: pd.DataFrame, earlier: Sequence[pd.DataFrame]) -> Bools:
    """A log that is copied after each sortie holds those before it. Bare amounts repeat only as a whole."""
    is_repeat = np.zeros(len(tries), bool)
    for other in earlier:
        times = [name for name in ("start_s", "utc_s") if name in tries and name in other][:1]
        if times:
            keys = ["sensor", "mb", *times, *({"sortie"} & {*tries} & {*other})]
            own, theirs = (
                pd.util.hash_pandas_object(each[keys].round(2), index=False) for each in (tries, other)
            )
            is_repeat |= own.isin(theirs).to_numpy()
        else:
            is_repeat |= tries.equals(other)
    return is_repeat
