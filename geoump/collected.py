"""What has been collected already, from tables and from earlier plans, with nothing counted twice."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geoump.arrays import Floats
from geoump.errors import InputError, note, warn
from geoump.fields import SENSOR_FIELDS, field_name, free_name
from geoump.limits import FARTHEST_M
from geoump.model.day import REHEARSED
from geoump.onboard.logbook import LOG_FIELDS
from geoump.options import units
from geoump.options.parsers import expanded
from geoump.quantities import BYTE_MB, counted, some
from geoump.read.known_ids import KnownIds
from geoump.read.logs.roles import is_a_log
from geoump.read.saved_plans import PLAN_JSON, WORK, damage_explained, read_document, read_features
from geoump.read.sensors.column_roles import listing, look_up, squashed
from geoump.read.sensors.ids import id_column, id_texts
from geoump.read.tables.column_units import VOLUMES, column_size, is_called
from geoump.read.tables.formats import read_table
from geoump.read.tables.numbers import quantities, shown
from geoump.read.tables.purposes import AMOUNTS
from geoump.read.tables.table import Faults, Table, refuse_faults
from geoump.result import Plan

_AMOUNT = "(?:data)?collected(?:data)?"
_PLAN_FILES = (PLAN_JSON, "sensors.geojson", "plan.gpkg")
_REVIEW_JSON, _REVIEWED = "review.json", "collected.csv"
_LOG_SUFFIXES = (".tlog", ".bin", ".ulg", ".gpx")
PLAN_FINGERPRINT = "plan_fingerprint"
"""The key under which a review names its plan, in review.json and in the `attrs` of its table."""
FLIGHTS, UNLOGGED = "flights", "unlogged_sorties"
"""Likewise, its flights, and the sorties that it credits without a flight's log."""
REHEARSAL = "rehearsal"
"""Likewise, whether it read a simulation's logs."""
_SAME_SHARE = 0.01
"""Two logs of one flight agree this well."""


@runtime_checkable
class _Review(Protocol):
    """`geoump.Review`, which lies in a higher layer."""

    @property
    def collected(self) -> pd.DataFrame | None: ...

    @property
    def aircraft(self) -> dict[str, float]: ...


class _Flight(NamedTuple):
    """Of a review. Without a log it has only its sortie, and without that it may be any."""

    plan: str
    sortie: int | None
    duration_s: float | None = None
    distance_m: float | None = None

    def may_be(self, other: "_Flight") -> bool:
        if self.plan != other.plan:
            return False
        if self.duration_s is None or other.duration_s is None:
            return self.sortie == other.sortie or not (self.sortie and other.sortie)
        figures = [self.duration_s, self.distance_m or 0], [other.duration_s, other.distance_m or 0]
        return self.sortie == other.sortie and np.allclose(*figures, rtol=_SAME_SHARE, atol=2)


class _Share(NamedTuple):
    """Data that is counted wholly or not at all."""

    name: str
    marks: frozenset[str]
    """A fingerprint of each table and plan that it sums.

    A review has its plan's, a slash, and its own, and the like for each flight.
    """
    mb: pd.Series
    """The amounts are indexed by the sensors' ids."""
    lessons: pd.DataFrame = pd.DataFrame()
    """So are the `silent` and the `range_m` that it tells, and whether the sensor `is_tried`."""
    flights: frozenset[_Flight] = frozenset()


def with_earlier(
    sensors: GeoDataFrame, sources: Sequence[Any], ids_left_out: Callable[[], Collection[str]] = tuple
) -> GeoDataFrame:
    """The sensors with a column `earlier_mb`, and in `attrs["counted"]` the fingerprints of what it sums.

    `ids_left_out` gives the sensors that a filter has hidden, which are no unknown ones.
    """
    known, data_mb = KnownIds(sensors["id"].tolist()), sensors["data_mb"].to_numpy()
    given = [
        _respelt(share, known, ids_left_out) for source in sources for share in _shares_of(source, known)
    ]
    ids, shares = known.ids, _each_once(_as_flown(_each_flight_once(given)))
    earlier_mb = sum((each.mb.reindex(ids, fill_value=0.0).to_numpy() for each in shares), np.zeros(len(ids)))
    if len(over := np.flatnonzero(earlier_mb > data_mb + BYTE_MB)):
        amounts = (f"{ids[at]!r} ({earlier_mb[at]:g} of {data_mb[at]:g} MB)" for at in over)
        warn(
            f"--collected gives more than is stored for {counted(len(over), 'sensor')}, capped at what "
            f"each stores: {some(amounts, len(over))}."
        )
    emptied = (earlier_mb > 0) & (earlier_mb > data_mb - BYTE_MB)
    result = sensors.copy()
    result.insert(result.columns.get_loc("data_mb") + 1, "earlier_mb", np.where(emptied, data_mb, earlier_mb))
    result.attrs = sensors.attrs | {"counted": sorted(mark for share in shares for mark in share.marks)}
    told = [share.lessons for share in given if len(share.lessons)]
    return _with_lessons(result, pd.concat(told)) if told else result


def _respelt(share: _Share, known: KnownIds, ids_left_out: Callable[[], Collection[str]]) -> _Share:
    if share.mb.index.isin(known.ids).all():
        return share
    known = KnownIds(list(dict.fromkeys([*known.ids, *ids_left_out()])))
    mb, lessons = (each.set_axis(known.respelt(each.index, share.name)) for each in (share.mb, share.lessons))
    if len(unknown := mb.index.difference(known.ids, sort=False)):
        raise InputError(
            f"--collected: {share.name} has {counted(len(unknown), 'id')} that no sensor has: "
            f"{some(map(repr, unknown), len(unknown), 20)}. The sensors' ids are "
            f"{some(map(repr, known.ids), len(known.ids), 3)}. Correct the table, or name the column of the "
            "sensors' ids with --column id=NAME."
        )
    return share._replace(mb=mb.groupby(level=0, sort=False).sum(), lessons=lessons)


def _with_lessons(sensors: GeoDataFrame, told: pd.DataFrame) -> GeoDataFrame:
    """The last word on a sensor counts, but a guess for one that was not tried gives way to any other."""

    def last_word(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.groupby(level=0).last().reindex(sensors["id"]).set_axis(sensors.index)

    columns, range_m = dict(sensors.attrs.get("columns", {})), last_word(told)["range_m"]
    if range_m.notna().any():
        note(
            f"--collected gives {counted(int(range_m.notna().sum()), 'sensor')} a range as the review "
            "has fitted it. To plan by --range or --rates alone, delete the table's column range_m."
        )
        sensors["range_m"] = range_m.fillna(sensors["range_m"])
        columns.setdefault("range_m", "range_m")
    tried, guessed = (last_word(told[rows])["silent"] for rows in (told["is_tried"], ~told["is_tried"]))
    if "silent" in columns:
        name = field_name(sensors, "silent")
        sensors[name] = tried.fillna(sensors[name])
    elif told["silent"].notna().any():
        columns["silent"] = name = free_name(sensors, "silent")
        sensors.insert(sensors.columns.get_loc("earlier_mb") + 1, name, tried.fillna(guessed))
    sensors.attrs["columns"] = columns
    return sensors


def fingerprint_of(plan: Plan) -> str:
    """The same in memory as from its folder."""
    (mark,) = _shares_of(plan)[0].marks
    return mark


def _as_flown(shares: Sequence[_Share]) -> list[_Share]:
    """Without what a plan expected, where a review tells what it brought."""
    reviewed = {mark.partition("/")[0] for share in shares for mark in share.marks if "/" in mark}
    kept = [share for share in shares if not share.marks & reviewed]
    known = reviewed.union(*(share.marks for share in kept))
    for share in (each for each in shares if each.marks & reviewed):
        if not share.marks <= known:
            raise InputError(
                f"--collected: {share.name} sums a plan whose review is given too, which would count as "
                "planned and as flown. Give also the other tables and plans in that sum, or leave the "
                "review out."
            )
        note(f"--collected: a review counts in place of what was expected in {share.name}.")
    return kept


def _each_flight_once(shares: Iterable[_Share]) -> list[_Share]:
    """A review does not tell which flight brought what, so of two that share one the larger amounts count."""
    kept: list[_Share] = []
    for share in shares:
        for at, other in reversed(list(enumerate(kept))):
            may_share = any(a.may_be(b) for a in share.flights for b in other.flights)
            is_alike = share.flights and other.flights and share.marks & other.marks
            if other.marks != share.marks and (may_share or is_alike):
                share = _larger_of(kept.pop(at), share)
        kept.append(share)
    return kept


def _larger_of(first: _Share, second: _Share) -> _Share:
    both, name = pd.concat([first.mb, second.mb], axis=1).fillna(0), f"{first.name} and {second.name}"
    fewer, more = sorted((first.flights, second.flights), key=len)
    if fewer <= more and all(each.duration_s is not None for each in fewer):
        note(f"--collected: {name} are reviews that share flights, and each flight counts once.")
    elif (both > 0).all(axis=1).any():
        warn(
            f"--collected: {name} may be reviews of the same flight, so each sensor counts with the larger "
            "of its two amounts. That may be too little: review all the logs together, and give that alone."
        )
    return _Share(name, first.marks | second.marks, both.max(axis=1), flights=first.flights | second.flights)


def _each_once(shares: Iterable[_Share]) -> list[_Share]:
    kept: list[_Share] = []
    for share in sorted(shares, key=lambda each: -len(each.marks)):
        holders = [each for each in kept if each.marks & share.marks]
        if not holders:
            kept.append(share)
        elif share.marks <= frozenset().union(*(each.marks for each in holders)):
            note(f"--collected: {share.name} repeats data that is counted already, and that counts once.")
        else:
            raise InputError(
                f"--collected: {holders[0].name} and {share.name} build in part on the same earlier data, "
                "which would count twice. Give one of them, and the tables of what else was collected."
            )
    return kept


def _shares_of(source: Any, ids: Container[str] = ()) -> list[_Share]:
    if isinstance(source, Plan):
        return _plan_shares("the plan", source.sensors, source._origin.counted if source._origin else ())
    if isinstance(source, _Review) and (source := source.collected) is None:
        raise InputError(
            "--collected: this review has no plan, so it cannot tell what was collected. "
            "Make it with geoump.review(logs, plan=...)."
        )
    review = source.attrs if isinstance(source, pd.DataFrame) else {}
    if isinstance(source, str | os.PathLike):
        path, review = _review_at(expanded(source))
        source = path if path.name == _REVIEWED else source
        folder = path.parent if path.name in _PLAN_FILES and path.with_name(PLAN_JSON).is_file() else path
        if folder.is_dir() and folder.suffix.lower() != ".gdb":
            return _saved_shares(folder)
        if path.suffix.lower() in _LOG_SUFFIXES:
            raise _is_a_log(path.name)
    table = read_table(source, purpose=replace(AMOUNTS, ids=ids))
    mb, lessons = _amounts_of(table)
    if not len(mb):
        warn(f"--collected: {table.name} has no rows, so it adds nothing.")
    if not (of_plan := review.get(PLAN_FINGERPRINT)):
        # Two days may bring the very same amounts, so a file's name is part of what it is.
        return [_Share(table.name, frozenset([_fingerprint(mb, [table.name])]), mb, lessons)]
    flights = _flights_of(review)
    logged = (f"{each.duration_s}s{each.distance_m}m" for each in flights if each.duration_s is not None)
    joint = REHEARSED if review.get(REHEARSAL) else "/"
    marks = frozenset(f"{of_plan}{joint}{own}" for own in (_fingerprint(mb, ()), *logged))
    name = str(source) if isinstance(source, Path) else table.name
    return [_Share(name, marks, mb, lessons, flights)]


def _review_at(path: Path) -> tuple[Path, dict[str, Any]]:
    """The table and the review.json of a review's folder or table. Any other path comes back as it is."""
    folder = path.parent if path.name == _REVIEWED else path
    if (folder / PLAN_JSON).exists():
        return path, {}
    if not (folder / _REVIEW_JSON).is_file():
        if (folder / WORK).is_dir():
            raise InputError(f"--collected: a run was killed while it saved in {folder}. Run it again.")
        return path, {}
    try:
        review = dict(json.loads((folder / _REVIEW_JSON).read_text("utf-8-sig")))
    except (OSError, ValueError, TypeError):
        raise InputError(f"--collected: {folder / _REVIEW_JSON} is damaged. Review the logs again.") from None
    if PLAN_FINGERPRINT not in review and not (folder / _REVIEWED).exists():
        raise InputError(
            f"--collected: the review in {folder} was made without --plan, so it cannot tell what was "
            "collected. Review the logs again, with the folder of the plan that was flown as --plan."
        )
    return folder / _REVIEWED, review


def _flights_of(review: Mapping[str, Any]) -> frozenset[_Flight]:
    """Where a review does not tell its flights, it may be of any."""
    plan, found = str(review[PLAN_FINGERPRINT]), set[_Flight]()
    with suppress(LookupError, TypeError, ValueError):
        found = {
            _Flight(plan, row["sortie"], float(row["duration_s"]), float(row["distance_m"]))
            for row in review[FLIGHTS]
        } | {_Flight(plan, sortie) for sortie in review.get(UNLOGGED, ())}
    return frozenset(found or [_Flight(plan, None)])


def _is_a_log(name: str) -> InputError:
    return InputError(
        f"--collected: {name} looks like a flight log, which does not say what was collected. First run "
        "`geoump review LOG --plan DIR -o flown`, then give --collected flown/collected.csv."
    )


def _saved_shares(folder: Path) -> list[_Share]:
    """It reads no other layer than the sensors, since the stops may have been edited."""
    document = read_document(folder)
    with damage_explained(layer := folder / "sensors.geojson"):
        sensors = pd.DataFrame([feature["properties"] for feature in read_features(layer)])
        return _plan_shares(f"the plan in {folder}", sensors, document.get("counted", ()))


def _plan_shares(name: str, sensors: pd.DataFrame, marks: Collection[str]) -> list[_Share]:
    """What it adds, and then what it was built on."""

    def amounts(column: str) -> pd.Series:
        mb = sensors[column].astype(float).set_axis(id_texts(sensors["id"]))
        return mb[mb > 0].groupby(level=0, sort=False).sum()

    own = amounts("collected_mb")
    shares = [_Share(name, frozenset([_fingerprint(own, marks)]), own)]
    if "earlier_mb" in sensors and marks:
        shares.append(_Share(f"the earlier data of {name}", frozenset(marks), amounts("earlier_mb")))
    return shares


def _fingerprint(mb: pd.Series, context: Iterable[str]) -> str:
    content = [sorted(context), sorted(mb[mb > 0].round(9).items())]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _amounts_of(table: Table) -> tuple[pd.Series, pd.DataFrame]:
    """Rows of one sensor add up, as in a list of transfers. A plan's `earlier_mb` counts too."""
    names = list(table.cells.columns)
    called = (name for name in names if is_called(_AMOUNT, name, VOLUMES))
    sizes = {name: size for name in called if (size := column_size(table, name, VOLUMES, _AMOUNT))}
    id_name = id_column(table, sizes, ()) or next((n for n in names if squashed(n) == "sensorid"), None)
    if not sizes and is_a_log(names):
        raise _is_a_log(table.name)
    if len(sizes) != 1 or id_name is None:
        raise InputError(
            f"--collected: {table.name} needs one column id and one collected_mb, and has "
            f"{listing(names) or 'none'}. Name them so, or give a plan folder."
        )
    sizes |= {name: 1 for name in names if name == "earlier_mb"}
    ids = pd.Series(id_texts(table.cells[id_name]), table.cells.index, object)
    mb, faults = np.zeros(len(ids)), dict(table.faults)
    for name, size in sizes.items():
        cells = table.cells[name]
        values, wrong = quantities(cells, units.VOLUME, size, separator=table.separator)
        for row, cell in cells[(values < 0) | np.isinf(values)].items():
            wrong[row] = f"{name} {shown(cell)} is no amount of data"
        if len(blank := cells.index[np.isnan(values) & (ids != "")].difference(list(wrong))):
            warn(f"{table.name}: no {name}, so 0 counts: {some(map(table.place, blank), len(blank))}.")
        mb, faults = mb + np.nan_to_num(values), faults | wrong
    amounts = pd.Series(mb, ids.index)
    faults |= dict.fromkeys(ids.index[(ids == "") & (amounts > 0)], f"{id_name} has no value")
    lessons = _lessons(table, faults).set_axis(ids).dropna(thresh=2).drop("", errors="ignore")
    refuse_faults(table, faults)
    is_of_tries = set(LOG_FIELDS) <= set(names)
    if not is_of_tries and len(repeated := ids[ids.duplicated() & (ids != "")].unique()):
        warn(f"{table.name} has several rows for {some(map(repr, repeated), len(repeated))}. They add up.")
    return amounts[ids != ""].groupby(ids, sort=False).sum(), lessons


def _lessons(table: Table, faults: Faults) -> pd.DataFrame:
    """What a review has learnt of each sensor. In any other table, only a column of chances counts."""
    cells = table.cells
    found = pd.DataFrame({"silent": np.nan, "range_m": np.nan, "is_tried": True}, cells.index)
    if not (name := look_up("silent", cells.columns)) or set(SENSOR_FIELDS) <= set(cells.columns):
        return found

    def values_of(name: str, dimension: units.Dimension, most: float, what: str) -> tuple[Floats, Faults]:
        values, wrong = quantities(cells[name], dimension, separator=table.separator)
        beyond = cells[name][(values < 0) | (values > most)]
        return values, wrong | {row: f"{name} {shown(cell)} is no {what}" for row, cell in beyond.items()}

    silent, wrong = values_of(name, units.SHARE, 1, "chance from 0 to 1")
    if tries := look_up("tries", cells.columns):
        faults |= wrong
        found["is_tried"] = quantities(cells[tries], units.NUMBER)[0] != 0
        if ranges := look_up("range_m", cells.columns):
            found["range_m"], wrong = values_of(ranges, units.LENGTH, FARTHEST_M, "range")
            faults |= wrong
    elif wrong:
        warn(f"{table.name}: the column {name!r} is not used, since {next(iter(wrong.values()))}.")
        return found
    return found.assign(silent=silent)
