"""Tell a log's format by its content, read it, and keep its good positions."""

import io
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoump.errors import InputError
from geoump.read.files import MAX_FILE_BYTES, first_bytes, local_path, unpacked
from geoump.read.logs.cleaning import cleaned
from geoump.read.logs.log import Log
from geoump.read.logs.tables import read_frame, read_log_table
from geoump.read.tables.decoding import read_text

_SUFFIXES = (".tlog", ".bin", ".log", ".ulg", ".gpx", ".csv")
_DATAFLASH_TEXT = re.compile(rb"^[\x80-\xff]*FMT, ?\d+, ?\d+, ?\w+,", re.MULTILINE)
_TELEMETRY = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)


def name_of(source: object) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else "DataFrame"


@np.errstate(all="ignore")  # A damaged log may hold any number.
def read_logs(source: object, chosen: Mapping[str, str], report: Callable[[float], None]) -> list[Log]:
    """Each log is in order of time, and has positions on the Earth. `report` takes the share read."""
    name = name_of(source)
    if isinstance(source, pd.DataFrame):
        logs = read_frame(name, source, chosen)
    elif isinstance(source, str | os.PathLike):
        if local_path(source).stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{name} is over the limit of {MAX_FILE_BYTES / 1e9:g} GB for a log. Cut it down to the "
                "flights that you need, or give the ground station's .tlog, which is smaller."
            )
        with unpacked(source, as_far_as_it_goes=True) as files:
            if len(files) > 1:
                files = [each for each in files if each.suffix.lower() in _SUFFIXES]
            if not files:
                raise InputError(f"{name} holds no file that ends in {', '.join(_SUFFIXES)}. Unzip the log.")
            logs = [log for path in files for log in _read(name, path, chosen, report)]
    else:
        raise InputError(f"Cannot read a log from a {type(source).__name__}. Give a path or a DataFrame.")
    logs = [log for log in (cleaned(name, each) for each in logs) if len(log.time_s) > 1]
    if not any(np.isfinite(log.lat).any() for log in logs):
        raise InputError(f"{name} has no positions. Give the log of a flight with a GPS fix.")
    return logs


class _Reporting(io.FileIO):
    def __init__(self, path: Path, report: Callable[[float], None]) -> None:
        super().__init__(path)
        self._report, self._size = report, max(path.stat().st_size, 1)

    def readinto(self, buffer: Any) -> int | None:
        self._report(self.tell() / self._size)
        return super().readinto(buffer)


def _read(name: str, path: Path, chosen: Mapping[str, str], report: Callable[[float], None]) -> list[Log]:
    """The readers are imported when they are needed, as pymavlink is slow to load."""
    head, suffix = first_bytes(path, 4096), path.suffix.lower()
    if path.is_dir():
        raise InputError(f"{name} is a folder. Give the logs in it.")
    with io.BufferedReader(_Reporting(path, report), 2**20) as file:
        if head.startswith(b"ULog"):
            from geoump.read.logs.ulog import read_ulog

            return read_ulog(name, file)
        if head.startswith(b"\xa3\x95") or (suffix == ".bin" and b"\xa3\x95\x80" in head):
            from geoump.read.logs.dataflash import read_dataflash

            return read_dataflash(name, file)
        if _DATAFLASH_TEXT.search(head.replace(b"\0", b"")):
            from geoump.read.logs.dataflash import read_dataflash_text

            return read_dataflash_text(name, io.BytesIO(read_text(path).encode()) if b"\0" in head else file)
        if _TELEMETRY.match(head) or (suffix == ".tlog" and _TELEMETRY.search(head)):
            from geoump.read.logs.telemetry import read_telemetry

            return read_telemetry(name, file)
        if re.search(rb"<(\w+:)?gpx\b", head.replace(b"\0", b"")):
            from geoump.read.logs.gpx import read_gpx

            return read_gpx(name, file)
        if head.startswith(b"H Product:Blackbox"):
            raise InputError(
                f"{name} is a raw blackbox log. Make a CSV of it with blackbox_decode --merge-gps."
            )
        if suffix == ".plan" or head.startswith(b"QGC WPL"):
            raise InputError(
                f"{name} is a mission: what to fly, and not what was flown. Give the flight's log, such as "
                "the ground station's .tlog or the aircraft's .bin or .ulg, and the plan's folder as --plan."
            )
        return read_log_table(name, path, file, chosen)
