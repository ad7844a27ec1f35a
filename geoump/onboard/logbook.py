"""The collector's log, which a power cut cannot spoil, and the state that a restart goes on from."""

from __future__ import annotations

import csv
import io
import json
import os
import sys
from contextlib import suppress
from datetime import datetime, timezone
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from geoump.onboard.sortie import CollectorError, Place
from geoump.read.formulas import guarded, unguarded

LOG_FIELDS = (
    *("time", "sortie", "start_s", "end_s", "sensor_id"),
    *("collected_mb", "result", "lat", "lon", "height_m"),
)
STATE_SUFFIX = ".state"


class Row(NamedTuple):
    utc_s: float
    sortie: int
    start_s: float
    end_s: float
    sensor_id: str
    collected_mb: float
    result: str
    place: Place | None


def say(message: str) -> None:
    with suppress(OSError):  # A lost terminal must not end the flight's work.
        print(message, file=sys.stderr, flush=True)


class Logbook:
    def __init__(self, path: str | Path, plan: str) -> None:
        self.path, self._plan = Path(path), plan
        self._state_path = Path(f"{path}{STATE_SUFFIX}")
        self.state: dict[str, Any] = {}
        """Of the flight that was under way, if any."""
        with suppress(OSError, ValueError, TypeError):
            self.state = dict(json.loads(self._state_path.read_text("utf-8")))
        self._faults: list[Any] = list(self.state.get("faults", ()))
        """The log says only `no_answer` where the program failed. A review reads the difference here."""
        self._unwritten, self._is_synced = b"", True
        try:
            if not self.path.is_file():
                self.state, self._faults = {}, []
            elif self.state.get("plan_fingerprint", plan) != plan:
                self._move("of another plan")
            self._open()
        except OSError as error:
            raise CollectorError(f"Cannot write {path}: {error.strerror}. Choose another --log.") from None

    def add(self, row: Row, fault: str = "") -> None:
        self.rows.append(row)
        time = datetime.fromtimestamp(row.utc_s, timezone.utc).isoformat(timespec="milliseconds")
        times = time.replace("+00:00", "Z"), row.sortie, round(row.start_s, 3), round(row.end_s, 3)
        place = map(round, row.place, (8, 8, 3)) if row.place else ("", "", "")
        self._write(*times, guarded(row.sensor_id), f"{row.collected_mb:.6f}", row.result, *place)
        if fault:
            self._faults.append([row.sortie, round(row.start_s, 3), fault])
            self.keep(**self.state)

    def sync(self) -> None:
        """An SD card may take a while over this, so it comes after the next tries have begun."""
        if not self._is_synced:
            with suppress(OSError):
                os.fsync(self._file.fileno())
            self._is_synced = True

    def keep(self, **state: Any) -> None:
        self.state = {**state, "plan_fingerprint": self._plan, "faults": self._faults}
        with suppress(OSError):  # Without it, a restart finds its place by the position alone.
            draft = Path(f"{self._state_path}.new")
            draft.write_text(json.dumps(self.state), "utf-8")
            draft.replace(self._state_path)

    def begin_anew(self) -> None:
        """A later visit finds new data, so what the last one fetched must not count."""
        self.close()
        self._move("of an earlier visit")
        self._open()

    def close(self) -> None:
        self.sync()
        self._file.close()

    def _move(self, what: str) -> None:
        names = (self.path.with_name(f"{self.path.stem}-{number}{self.path.suffix}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        self.path.rename(aside)
        with suppress(OSError):
            self._state_path.rename(f"{aside}{STATE_SUFFIX}")
        self.state, self._faults = {}, []
        say(f"{self.path} was the log {what}. It is now {aside}.")

    def _open(self) -> None:
        content = self.path.read_bytes() if self.path.is_file() else b""
        header = ",".join(LOG_FIELDS).encode()
        if not (content.startswith(header) or header.startswith(content.rstrip(b"\0"))):
            raise CollectorError(f"{self.path} is not a collector's log. Choose another --log.")
        # A power cut may leave half a row.
        whole = content[: content.rfind(b"\n") + 1]
        self.rows: list[Row] = []
        for cells in csv.reader(io.StringIO(whole.decode("utf-8", "replace").replace("\0", ""), newline="")):
            with suppress(ValueError):
                self.rows.append(_row_of(cells))
        self._file = self.path.open("ab", buffering=0)
        if whole != content:
            self._file.truncate(len(whole))
        if not whole:
            self._write(*LOG_FIELDS)
            self.sync()
            with suppress(OSError):  # The file's name has to outlast a power cut too.
                folder = os.open(self.path.parent, os.O_RDONLY)
                os.fsync(folder)
                os.close(folder)
        self.keep(**self.state)

    def _write(self, *cells: object) -> None:
        line = io.StringIO()
        csv.writer(line).writerow(cells)
        self._unwritten += line.getvalue().encode("utf-8", "backslashreplace")
        try:
            self._unwritten, self._is_synced = self._unwritten[self._file.write(self._unwritten) :], False
        except OSError as error:
            say(f"Cannot write {self.path}: {error.strerror}. Its row is: {line.getvalue().strip()}")


def _row_of(cells: list[str]) -> Row:
    time, sortie, start_s, end_s, sensor_id, mb, result, lat, lon, height_m = cells
    utc_s = datetime.fromisoformat(time.replace("Z", "+00:00")).timestamp()
    place = Place(float(lat), float(lon), float(height_m)) if lat else None
    return Row(
        utc_s, int(sortie), float(start_s), float(end_s), unguarded(sensor_id), float(mb), result, place
    )
