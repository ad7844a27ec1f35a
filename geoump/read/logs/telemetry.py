"""A ground station's .tlog: MAVLink packets, each after the time at which it came."""

import re
import struct
from typing import BinaryIO

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from geoump.arrays import Floats, Records
from geoump.read.logs.log import (
    RESTART_S,
    Log,
    Readings,
    Span,
    armed_spans,
    utc_clock,
    warn_cut_off,
    warn_damaged,
)
from geoump.read.logs.packs import Monitor, ardupilot_kind, monitor_types, power_of
from geoump.read.logs.records import BLOCK_BYTES, Collector

_FIELDS = {
    "HEARTBEAT": ("stamp_s", "type", "autopilot", "base_mode"),
    "SYSTEM_TIME": ("time_unix_usec",),
    "GLOBAL_POSITION_INT": ("time_boot_ms", "lat", "lon", "relative_alt"),
    "GPS_RAW_INT": ("fix_type", "lat", "lon", "alt"),
    "SYS_STATUS": ("voltage_battery", "current_battery"),
    "BATTERY_STATUS": ("id", "voltages", "voltages_ext", "current_battery"),
    "PARAM_VALUE": ("param_id", "param_value"),
}
_KINDS = {name: getattr(mavlink, f"MAVLink_{name.lower()}_message") for name in _FIELDS}
_RECORD_START = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.DOTALL)
_STAMP, _ORIGIN = struct.Struct(">Q"), struct.Struct("<ddBB")
_SHORTEST_RECORD = 17
_UNKNOWN_MV = 0xFFFF
_WRAPPED_CA = -10_000
"""A current of over 327 A comes round as one far below zero."""
_NO_VEHICLES = [
    getattr(mavlink, f"MAV_TYPE_{each}") for each in ("GCS", "GIMBAL", "ADSB", "ONBOARD_CONTROLLER")
]
_SILENCE_S = 30.0
_HEARTBEAT_S = 2.0
"""The longest usual wait for one."""


def read_telemetry(name: str, file: BinaryIO) -> list[Log]:
    scanner, rest = _Scanner(), b""
    while block := file.read(BLOCK_BYTES):
        rest = scanner.scan(rest + block)
    if scanner.bad_bytes:
        warn_damaged(name, f"{scanner.bad_bytes:,} bytes")
    if rest:
        warn_cut_off(name)
    messages = {label: collector.take() for label, collector in scanner.collectors.items()}
    systems = np.union1d(messages["GLOBAL_POSITION_INT"]["system"], messages["GPS_RAW_INT"]["system"])
    return [
        _log(name, {label: records[records["system"] == system] for label, records in messages.items()})
        for system in systems
    ]


class _Scanner:
    """Collects the packets that matter, each with who sent it and when it came."""

    def __init__(self) -> None:
        self.collectors = {
            label: Collector(
                _ORIGIN.format + kind.unpacker.format,
                ["came_s", "stamp_s", "system", "component", *kind.ordered_fieldnames],
                ["came_s", "system", "component", *_FIELDS[label]],
            )
            for label, kind in _KINDS.items()
        }
        self._wanted = {
            kind.id: (self.collectors[label].waiting, kind.unpacker.size, bytes([kind.crc_extra]))
            for label, kind in _KINDS.items()
        }
        self.bad_bytes = 0
        self._stamp_s, self._came_s = np.inf, 0.0

    def scan(self, data: bytes) -> bytes:
        """Returns the unfinished record at the end."""
        at, size = 0, len(data)
        while at + _SHORTEST_RECORD <= size:
            packet = at + _STAMP.size
            marker = 0 if data[at] else data[packet]
            if marker == mavlink.PROTOCOL_MARKER_V2:
                payload, sender = packet + 10, packet + 5
                kind = int.from_bytes(data[packet + 7 : payload], "little")
                signature = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN * (data[packet + 2] & 1)
            elif marker == mavlink.PROTOCOL_MARKER_V1:
                payload, sender, kind, signature = packet + 6, packet + 3, data[packet + 5], 0
            else:
                at = self._next_record(data, at)
                continue
            end = payload + data[packet + 1]
            if end + 2 + signature > size:
                break
            if kind in self._wanted:
                records, whole, extra = self._wanted[kind]
                if mavlink.x25crc(data[packet + 1 : end] + extra).crc != data[end] | data[end + 1] << 8:
                    at = self._next_record(data, at)
                    continue
                # MAVLink 2 leaves out the zeros at the end, and a later version may add fields.
                records += _ORIGIN.pack(self._now_s(data, at), self._stamp_s, data[sender], data[sender + 1])
                records += data[payload:end].ljust(whole, b"\0")[:whole]
            at = end + 2 + signature
        for collector in self.collectors.values():
            collector.flush()
        return data[at:]

    def _next_record(self, data: bytes, at: int) -> int:
        found = _RECORD_START.search(data, at + 1)
        start = found.start() if found else len(data) - _STAMP.size
        self.bad_bytes += start - at
        return start

    def _now_s(self, data: bytes, at: int) -> float:
        """It never goes back, as the stamps do where a clock is set or two logs are joined."""
        stamp_s: float = _STAMP.unpack_from(data, at)[0] / 1e6
        waited_s, self._stamp_s = stamp_s - self._stamp_s, stamp_s
        self._came_s += waited_s if waited_s >= 0 else RESTART_S * (waited_s < -RESTART_S)
        return self._came_s


class _Clock:
    """The autopilot's clock, run on through its restarts. The radio delays the ground station's stamps."""

    def __init__(self, positions: Records) -> None:
        self._came_s, boot_s = positions["came_s"].copy(), positions["time_boot_ms"] / 1e3
        step_s, waited_s = np.diff(boot_s), np.diff(self._came_s)
        restarted = (step_s < -RESTART_S) | (waited_s - step_s > _SILENCE_S)
        self.of_positions = np.r_[boot_s[:1], np.where(restarted, waited_s, step_s)].cumsum()
        self.restarts_s = self.of_positions[:-1][restarted]
        self._lead_s = self.of_positions - self._came_s

    def __call__(self, records: Records) -> Floats:
        came_s: Floats = records["came_s"]
        if not len(self._came_s):
            return came_s
        return np.asarray(came_s + np.interp(came_s, self._came_s, self._lead_s))


def _of_autopilot(records: Records) -> Records:
    """A companion or a gimbal may send the same kinds. The autopilot has the lowest number, as a rule 1."""
    senders = records["component"]
    is_own = senders == senders[senders > 0].min(initial=255)
    return records[is_own] if is_own.any() and not is_own.all() else records


def _log(name: str, messages: dict[str, Records]) -> Log:
    places, raw = (_of_autopilot(messages[label]) for label in ("GLOBAL_POSITION_INT", "GPS_RAW_INT"))
    is_fused = bool(places["lat"].any() and places["time_boot_ms"].any())
    clock = _Clock(places if is_fused else places[:0])
    if is_fused:
        time_s, height_mm = clock.of_positions, places["relative_alt"]
    else:
        places = raw[raw["fix_type"] >= mavlink.GPS_FIX_TYPE_3D_FIX]
        time_s, height_mm = clock(places), places["alt"]
    lon, lat, power_w = places["lon"] / 1e7, places["lat"] / 1e7, _power(name, messages, clock)
    beats, told = messages["HEARTBEAT"], messages["SYSTEM_TIME"]
    clocks = utc_clock(clock(told), told["time_unix_usec"] / 1e6), utc_clock(clock(beats), beats["stamp_s"])
    return Log(time_s, lon, lat, height_mm / 1e3, is_fused, power_w, _motors(beats, clock), clocks)


def _motors(beats: Records, clock: _Clock) -> list[Span] | None:
    """The aircraft may be switched off, or out of range, long before a heartbeat says that it is disarmed."""
    is_vehicle = (beats["autopilot"] != mavlink.MAV_AUTOPILOT_INVALID) & ~np.isin(beats["type"], _NO_VEHICLES)
    beats = _of_autopilot(beats[is_vehicle])
    spans = []
    for own in np.split(beats, np.searchsorted(clock(beats), clock.restarts_s + _HEARTBEAT_S)):
        time_s, armed = clock(own), own["base_mode"] & mavlink.MAV_MODE_FLAG_SAFETY_ARMED > 0
        for on_s, off_s in armed_spans(time_s, armed, np.inf):
            last_s = float(time_s[time_s < off_s].max(initial=on_s))
            spans.append((on_s, off_s if off_s - last_s < 2 * _HEARTBEAT_S else last_s))
    return spans if len(beats) else None


def _power(name: str, messages: dict[str, Records], clock: _Clock) -> Readings | None:
    def monitor(label: str, records: Records, *fields: str) -> Monitor:
        cells_mv = np.column_stack([records[field] for field in fields])
        volts = np.where(cells_mv == _UNKNOWN_MV, 0, cells_mv).sum(axis=1) / 1e3
        current_ca = records["current_battery"].astype(float)
        return Monitor(label, clock(records), volts, (current_ca + 2**16 * (current_ca < _WRAPPED_CA)) / 100)

    told, status = messages["PARAM_VALUE"], messages["BATTERY_STATUS"]
    types, monitors = monitor_types(told["param_id"].tolist(), told["param_value"]), []
    for number in np.unique(status["id"]).tolist():
        # Cells 11 to 14 are in a field of their own, which has 0 where there is no cell.
        own = _of_autopilot(status[status["id"] == number])
        found = monitor(f"battery {number + 1}", own, "voltages", "voltages_ext")
        monitors.append(found._replace(kind=ardupilot_kind(number, types)))
    first = _of_autopilot(messages["SYS_STATUS"])
    return power_of(name, monitors) or power_of(name, [monitor("battery 1", first, "voltage_battery")])
