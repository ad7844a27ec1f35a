"""PX4's .ulg."""

import io
from contextlib import redirect_stdout
from typing import Any, BinaryIO

import numpy as np
from pyulog import ULog

from geoump.errors import InputError
from geoump.read.logs.log import (
    Log,
    Span,
    armed_spans,
    utc_clock,
    warn_cut_off,
    warn_damaged,
)
from geoump.read.logs.packs import Monitor, power_of

_POSITIONS = ("vehicle_global_position", "vehicle_gps_position", "sensor_gps")
_TOPICS = [*_POSITIONS, "actuator_armed", "vehicle_status", "battery_status"]
_UTC = "time_utc_usec"
_ARMED = 2
_3D_FIX = 3
_HEADER_BYTES = 3

_Topic = dict[str, Any]


class _Watched:
    """pyulog stops at the end of a file without saying whether a record ended there."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.is_cut_off = file, False
        self.seek, self.tell, self.close = file.seek, file.tell, file.close

    def read(self, count: int) -> bytes:
        data = self._file.read(count)
        self.is_cut_off = len(data) < count and (count, data) != (_HEADER_BYTES, b"")
        return data


def read_ulog(name: str, file: BinaryIO) -> list[Log]:
    watched = _Watched(file)
    try:
        with redirect_stdout(io.StringIO()):
            ulog = ULog(watched, _TOPICS)
    except Exception as error:  # Its versions differ in what they raise.
        raise InputError(f"Cannot read {name}: {error}. Copy it from the aircraft again.") from None
    if watched.is_cut_off:
        warn_cut_off(name)
    elif ulog.file_corruption:
        warn_damaged(name, "some records")
    topics: dict[str, list[_Topic]] = {label: [] for label in _TOPICS}
    for each in ulog.data_list:
        if "timestamp" in each.data:
            topics[each.name].append(each.data | {"time_s": each.data["timestamp"] / 1e6})
    if not (places := [topic for label in _POSITIONS for topic in topics[label]]):
        return []
    batteries = [
        Monitor(
            f"battery {at}", each["time_s"], each["voltage_v"].astype(float), each["current_a"].astype(float)
        )
        for at, each in enumerate(topics["battery_status"], start=1)
        if {"voltage_v", "current_a"} <= each.keys()
    ]
    clocks = [utc_clock(each["time_s"], each[_UTC] / 1e6) for each in places if _UTC in each]
    return [Log(*_positions(places[0]), False, power_of(name, batteries), _motors(topics), clocks)]


def _positions(topic: _Topic) -> tuple[Any, Any, Any, Any]:
    def column(names: tuple[str, str], whole_unit: float) -> Any:
        """Older versions keep the GPS's readings as whole numbers."""
        values = next((topic[name] for name in names if name in topic), topic["time_s"] * np.nan)
        return values * whole_unit if values.dtype.kind == "i" else values.astype(float)

    lat = np.where(topic.get("fix_type", _3D_FIX) >= _3D_FIX, column(("lat", "latitude_deg"), 1e-7), np.nan)
    return (
        topic["time_s"],
        column(("lon", "longitude_deg"), 1e-7),
        lat,
        column(("alt", "altitude_msl_m"), 1e-3),
    )


def _motors(topics: dict[str, list[_Topic]]) -> list[Span] | None:
    for label, field, armed in (("actuator_armed", "armed", 1), ("vehicle_status", "arming_state", _ARMED)):
        for topic in topics[label]:
            if field in topic:
                return armed_spans(topic["time_s"], topic[field] == armed, np.inf)
    return None
