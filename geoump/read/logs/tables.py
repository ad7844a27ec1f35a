"""A flight as a table: Airdata's CSV, or any other with the roles of a log."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from geoump.errors import InputError, note, warn
from geoump.read.files import first_bytes
from geoump.read.logs.cells import logs_of, numbers_of
from geoump.read.logs.log import Log, warn_cut_off
from geoump.read.logs.roles import NEEDED, check_roles, find_roles
from geoump.read.tables.formats import read_table
from geoump.read.tables.table import column_names

_ROWS_AT_ONCE = 25_000
_AIRDATA_COLUMN, _AIRDATA_UTC = "flycState", "datetime(utc)"


def read_log_table(name: str, path: Path, file: BinaryIO, chosen: Mapping[str, str]) -> list[Log]:
    """A plain CSV is read in parts, and only the columns that count. Any other is read as sensors are."""
    first_line = first_bytes(path).partition(b"\n")[0].decode("utf-8-sig", "replace").strip()
    separator = max(",;\t|", key=first_line.count)
    if not first_line.replace("\t", "").isprintable() or first_line.startswith(("[", "{", "<")):
        first_line = ""
    names = column_names(next(csv.reader([first_line], delimiter=separator), []))
    roles = find_roles(names, chosen)
    if len({roles[role] for role in NEEDED if role in roles}) < len(NEEDED):
        return read_frame(name, _any_table(name, path, chosen), chosen)
    last_line = _last_line(path)
    is_cut_off = 0 < len(next(csv.reader([last_line], delimiter=separator), [])) < len(names)
    try:
        parts = pd.read_csv(
            file,
            sep=separator,
            header=0,
            names=names,
            usecols=list({*_with_utc(roles, names).values()}),
            index_col=False,
            encoding_errors="replace",
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        )
        logs = _read_parts(name, names, parts, chosen, drop_last=is_cut_off)
    except pd.errors.ParserError as error:
        raise InputError(f"Cannot read {name}: {str(error).strip()}. Mend that row, or delete it.") from None
    if is_cut_off:
        warn_cut_off(name)
    return logs


def read_frame(name: str, frame: pd.DataFrame, chosen: Mapping[str, str]) -> list[Log]:
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    if getattr(frame, "crs", None) and (frame.geom_type == "Point").all():
        places = frame.to_crs(4326).get_coordinates(include_z=True).dropna(axis=1, how="all")
        frame = pd.concat([places.rename(columns={"x": "longitude", "y": "latitude"}), frame], axis=1)
    names = column_names(frame.columns)
    return _read_parts(name, names, [frame.set_axis(names, axis=1)], chosen)


def _any_table(name: str, path: Path, chosen: Mapping[str, str]) -> pd.DataFrame:
    try:
        table = read_table(
            path, None, {role: chosen[role] for role in ("lat", "lon") if role in chosen}, False
        )
    except InputError:
        raise InputError(
            f"{name} is no flight log that geoump reads. Give a .tlog, .bin, .ulg or .gpx file, or a table "
            "with a time, a position and a height in each row. Airdata turns DJI's logs into such a CSV."
        ) from None
    if table.geometry and table.crs:
        from geopandas import GeoDataFrame

        return GeoDataFrame(table.cells, geometry=table.geometry, crs=table.crs)
    return table.cells


def _last_line(path: Path) -> str:
    """Empty if the file ends as a line does."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 65_536, 0))
        return file.read().replace(b"\r", b"\n").rpartition(b"\n")[2].decode("utf-8", "replace")


def _read_parts(
    name: str,
    names: list[str],
    parts: Iterable[pd.DataFrame],
    chosen: Mapping[str, str],
    drop_last: bool = False,
) -> list[Log]:
    roles = find_roles(names, chosen)
    check_roles(name, names, roles, chosen)
    if guessed := [f'{role} from "{each}"' for role, each in roles.items() if role not in (*chosen, each)]:
        note(f"Columns of {name}: {', '.join(guessed)}. Choose others with --column.")
    numbers, unread = _numbers_in(parts, _with_utc(roles, names))
    if unread:
        what = (
            f"{len(unread):,} of the rows of {name} have a position that is no number, such as {unread[0]!r}"
        )
        if len(unread) > len(numbers) / 2:
            raise InputError(f"{what}. Write degrees and heights as plain decimals, like -33.5.")
        warn(f"{what}. They are left out.")
    logs = logs_of(name, numbers.iloc[:-1] if drop_last else numbers)
    if _AIRDATA_COLUMN not in names:
        return logs
    # A DJI aircraft keeps its log from motors on to motors off.
    return [log._replace(motors=[(-np.inf, np.inf)]) for log in logs]


def _with_utc(roles: Mapping[str, str], names: list[str]) -> Mapping[str, str]:
    return {**roles, "utc": _AIRDATA_UTC} if _AIRDATA_UTC in names else roles


def _numbers_in(parts: Iterable[pd.DataFrame], roles: Mapping[str, str]) -> tuple[pd.DataFrame, list[str]]:
    """With a cell of each row whose position is written, but cannot be read."""
    found, unread = [], []
    for part in parts:
        found.append(numbers_of(part, roles))
        texts: dict[int, str] = {}
        for role in ("height", "lon", "lat"):
            rows = np.flatnonzero(found[-1][role].isna().to_numpy() & part[roles[role]].notna().to_numpy())
            texts |= zip(rows.tolist(), map(str, part[roles[role]].iloc[rows]), strict=True)
        unread += [text[:40] for text in texts.values() if text.strip()]
    return pd.concat(found, ignore_index=True), unread
