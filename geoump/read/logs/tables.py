"""A flight as a table: the columns that may play a role are read, and those that behave like it are taken."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError, note
from geoump.read.files import first_bytes
from geoump.read.logs import roles
from geoump.read.logs.columns import ColumnReader, Columns
from geoump.read.logs.log import Log, rough_xy, utc_clock
from geoump.read.logs.packs import power_of
from geoump.read.logs.places import (
    Position,
    Sampler,
    aircraft_height,
    aircraft_position,
    aloft_by,
    positions_in,
)
from geoump.read.logs.plain import NotPlainError, Part, plain_csv
from geoump.read.logs.roles import NEEDED, PACK, Column
from geoump.read.logs.supply import monitors_of, packs_in
from geoump.read.logs.timeline import in_order, in_seconds, pace, running_time, runs_of_clock
from geoump.read.tables.formats import read_table
from geoump.read.tables.numbers import as_text
from geoump.read.tables.purposes import PLACES
from geoump.read.tables.table import Table, column_names, is_unnamed, numbered

_AIRDATA_COLUMN = "flycState"
_NOT_TEXT = re.compile(rb"(?!PK|\xd0\xcf|SQLite|\xff\xfe|\xfe\xff).*?[\x01-\x08]", re.DOTALL)


class _Source(NamedTuple):
    names: list[str]
    first_row: Sequence[str]
    parts: Callable[[Sequence[int]], Iterable[Part]]
    """Gives these columns."""
    separator: str = ""
    units: Mapping[str, str] = {}
    width: int | None = None
    """That of the header, if the rows have more columns."""


def read_log_table(name: str, path: Path, file: BinaryIO, chosen: Mapping[str, str]) -> list[Log]:
    def is_header(names: list[str]) -> bool:
        found = roles.candidates(*roles.with_units(names, {}, chosen))
        return all(found[role] for role in NEEDED) and found["time"][0] != found["lat"][0]

    with suppress(NotPlainError):
        csv = plain_csv(first_bytes(path), is_header)
        return _logs(name, _Source(csv.names, csv.first_row, partial(csv.parts, file), csv.separator), chosen)
    table = _any_table(name, path, chosen)
    if table.geometry and table.crs:
        from geopandas import GeoDataFrame

        return read_frame(name, GeoDataFrame(table.cells, geometry=table.geometry, crs=table.crs), chosen)
    return _logs(name, _source_of(table), chosen)


def read_frame(name: str, frame: pd.DataFrame, chosen: Mapping[str, str]) -> list[Log]:
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    if getattr(frame, "crs", None) and (frame.geom_type == "Point").all():
        places = frame.to_crs(4326).get_coordinates(include_z=True).dropna(axis=1, how="all")
        frame = pd.concat([places.rename(columns={"x": "longitude", "y": "latitude"}), frame], axis=1)
    cells = frame.set_axis(column_names(frame.columns), axis=1)
    return _logs(name, _source_of(Table(name, cells, numbered("row"))), chosen)


def _any_table(name: str, path: Path, chosen: Mapping[str, str]) -> Table:
    position = {role: chosen[role] for role in ("lat", "lon") if role in chosen}
    try:
        return read_table(path, purpose=replace(PLACES, chosen=position))
    except InputError:
        if _NOT_TEXT.match(first_bytes(path, 4000)):
            raise InputError(
                f"{name} is no flight log that geoump reads. Give a .tlog, .bin, .log, .ulg or .gpx file, or "
                "a table with a time, a position and a height in each row. Airdata turns DJI's logs into "
                "such a CSV."
            ) from None
        raise


def _source_of(table: Table) -> _Source:
    cells, names = table.cells.iloc[: len(table.cells) - table.is_cut_off], list(table.cells.columns)
    width, widths = len(names), np.full(len(cells), len(names))
    if table.separator and names:
        widths = widths - (cells.to_numpy()[:, ::-1] != "").argmax(axis=1)
        while width > 1 and is_unnamed(names[width - 1]):
            width -= 1
        # Between spaces, a missing value pulls the later ones forward.
        widths[cells.index.isin(list(table.faults.keys() - table.long_rows))] = len(names) + 1
    part = Part(cells.set_axis(range(len(names)), axis=1), widths, table.is_cut_off)
    first_row = list(map(as_text, cells.iloc[0])) if len(cells) else []
    return _Source(names, first_row, lambda _: [part], table.separator, table.units, width)


def _logs(name: str, source: _Source, chosen: Mapping[str, str]) -> list[Log]:
    has_units = roles.gives_units(source.first_row)
    units = dict(zip(source.names, source.first_row, strict=False)) if has_units else source.units
    labels, picked = roles.with_units(source.names, units, chosen)
    wanted = roles.candidates(labels, picked)
    roles.check_roles(name, source.names, wanted, chosen)
    reader = ColumnReader(name, labels, wanted, source.separator, skipped=int(has_units))
    for part in source.parts(sorted({labels.index(each) for own in wanted.values() for each in own})):
        reader.add(part)
    columns = reader.columns(source.width or len(labels))
    logs, taken = _flown(name, columns, picked.keys(), reader.check_unread)
    if guessed := [f'{role} from "{each}"' for role, each in taken if role not in (*chosen, each)]:
        note(f"Columns of {name}: {', '.join(guessed)}. Choose others with --column.")
    if _AIRDATA_COLUMN not in source.names:
        return logs
    # A DJI aircraft keeps its log from motors on to motors off.
    return [log._replace(motors=[(-np.inf, np.inf)]) for log in logs]


def _flown(
    name: str, columns: Columns, chosen: Collection[str], check_unread: Callable[[Sequence[str]], None]
) -> tuple[list[Log], list[tuple[str, str]]]:
    """With the role and the name of each column that is taken."""
    if not (positions := positions_in(name, columns["lat"], columns["lon"])):
        check_unread([columns["lat"][0].name, columns["lon"][0].name])
        return [], []
    time = running_time(name, columns["time"][: 1 if "time" in chosen else None])
    time_s = in_seconds(name, time, (rough_xy(lon.values, lat.values) for lat, lon in positions))
    rows, time_s = in_order(name, time_s, np.isfinite(positions[0].lat.values))

    def ordered(own: Iterable[Column]) -> list[Column]:
        return [each._replace(values=each.values[rows]) for each in own]

    sample = Sampler(time_s)
    if not any(np.isfinite(each.values).any() for each in columns["height"]):
        check_unread([columns["height"][0].name])
    height = aircraft_height(name, ordered(columns["height"]), sample)
    aloft = aloft_by(sample(height.values))
    positions = [Position(*ordered(each)) for each in positions]
    lat, lon = aircraft_position(name, positions, "lat" in chosen, sample, aloft)
    check_unread([lat.name, lon.name, height.name])
    packs = packs_in(name, ordered(columns["voltage"]), ordered(columns["current"]), chosen, sample, aloft)
    utc_s, numbers = _utc_s(ordered(columns["time"]), time_s), ordered(columns[PACK])
    logs = [
        Log(
            time_s[own],
            lon.values[own],
            lat.values[own],
            height.values[own],
            above_take_off=False,
            power_w=power_of(name, monitors_of(packs, numbers, time_s, own)),
            clocks=[utc_clock(time_s[own], utc_s[own])],
        )
        for own in runs_of_clock(time_s)
    ]
    taken = [(role, each.name) for role, each in zip(NEEDED, (time, lat, lon, height), strict=True)]
    for voltage, current, _ in packs:
        taken += [("voltage", voltage.name), ("current", current.name)] if current else []
    return logs, list(dict.fromkeys(taken))


def _utc_s(times: Sequence[Column], time_s: Floats) -> Floats:
    """A column of whole seconds beside a finer one is half a second behind, on average."""
    for each in times:
        if roles.says(each.name, "utc") and each.has_unit and pace(each.values):
            is_coarse = pace(each.values) < pace(time_s) and not (each.values % 1 > 0).any()
            return each.values + 0.5 * is_coarse
    return time_s
