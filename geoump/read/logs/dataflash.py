"""ArduPilot's own .bin: records whose layouts the log itself defines."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, null_term

from geoump.arrays import Floats
from geoump.read.logs.log import (
    RESTART_S,
    Battery,
    Log,
    Span,
    armed_spans,
    power_of,
    utc_clock,
    warn_cut_off,
    warn_damaged,
)
from geoump.read.logs.records import BLOCK_BYTES, Collector

_BATTERIES = ("BAT", "BAT2", "CURR", "CUR2")
"""Versions before 4.1 have a kind of record for each battery."""
_FIELDS = {
    "POS": ("Lat", "Lng", "Alt", "RelHomeAlt"),
    "GPS": ("Lat", "Lng", "Alt", "Status", "I", "GWk", "GMS"),
    "ARM": ("ArmState",),
    "EV": ("Id",),
} | dict.fromkeys(_BATTERIES, ("Volt", "Curr", "Inst", "Instance"))
_MARK = b"\xa3\x95"
_BLANK = b"\0\xff"
"""Memory that was never written is no damage."""
_HEADER_BYTES = 3
_FORMAT_ID, _FORMAT = 0x80, struct.Struct("<BB4s16s64s")
_TIME, _BOOT = struct.Struct("<Q"), struct.Struct("<I")
_ARMED, _DISARMED = 10, 11
_3D_FIX = 3
_GPS_EPOCH_S, _WEEK_S = 315_964_800 - 18, 604_800
"""With the leap seconds since."""

_Columns = dict[str, Floats]


def read_dataflash(name: str, file: BinaryIO) -> list[Log]:
    scanner, rest = _Scanner(), b""
    while block := file.read(BLOCK_BYTES):
        rest = scanner.scan(rest + block)
    if scanner.bad_bytes:
        warn_damaged(name, f"{scanner.bad_bytes:,} bytes")
    if rest.startswith(_MARK[:1]):
        warn_cut_off(name)
    boots: list[dict[str, _Columns]] = [{} for _ in range(scanner.boot + 1)]
    for label, (collector, scales) in scanner.kinds.items():
        records = collector.take()
        for own in np.split(records, np.flatnonzero(np.diff(records["boot"])) + 1) if len(records) else []:
            boots[own["boot"][0]][label] = {field: own[field] * scale for field, scale in scales.items()}
    return [_log(name, kinds) for kinds in boots if "POS" in kinds or "GPS" in kinds]


class _Kind(NamedTuple):
    collector: Collector
    scales: dict[str, float]


class _Scanner:
    """Collects the records that matter, each with how often the clock had started again before it."""

    def __init__(self) -> None:
        self.kinds: dict[str, _Kind] = {}
        self.bad_bytes = self.boot = 0
        self._times_us = 0, 0
        self._lengths = {_FORMAT_ID: _HEADER_BYTES + _FORMAT.size}
        self._wanted: dict[int, bytearray] = {}

    def scan(self, data: bytes) -> bytes:
        """Returns the unfinished record at the end."""
        at, size = 0, len(data)
        while at + _HEADER_BYTES <= size:
            kind, body = data[at + 2], at + _HEADER_BYTES
            end = at + self._lengths.get(kind, 0) * data.startswith(_MARK, at)
            if end > size:
                break
            # There is no checksum. A record that was written in part runs into the next one.
            is_torn = (
                end < size and data[end] != _MARK[0] and (data[end] not in _BLANK or _MARK in data[body:end])
            )
            if end == at or is_torn:
                found = data.find(_MARK, at + 1)
                end = found if found >= 0 else size - 1
                self.bad_bytes += len(data[at:end].strip(_BLANK))
            elif kind in self._wanted:
                (time_us,) = _TIME.unpack_from(data, body)
                # One damaged time is no restart.
                self.boot += time_us < min(self._times_us) - RESTART_S * 1e6
                self._times_us = self._times_us[1], time_us
                self._wanted[kind] += _BOOT.pack(self.boot) + data[body:end]
            elif kind == _FORMAT_ID:
                self._define(*_FORMAT.unpack_from(data, body))
            at = end
        for each in self.kinds.values():
            each.collector.flush()
        return data[at:]

    def _define(self, kind: int, length: int, *texts: bytes) -> None:
        label, codes, columns = map(null_term, texts)
        if kind == _FORMAT_ID or length < _HEADER_BYTES:
            return
        self._lengths[kind] = length
        self._wanted.pop(kind, None)
        if label not in _FIELDS or not (codes.startswith("Q") and set(codes) <= FORMAT_TO_STRUCT.keys()):
            return
        layout = DFFormat(kind, label, length, codes, columns)
        if not len(codes) == len(layout.columns) == len({*layout.columns} - {"", "boot"}):
            return
        scales = {
            name: scale or 1.0
            for name, scale, code in zip(layout.columns, layout.msg_mults, codes, strict=True)
            if name in _FIELDS[label] and FORMAT_TO_STRUCT[code][2] is not str
        } | {"TimeUS": 1e-6}
        names = ["boot", "TimeUS", *layout.columns[1:]]
        new = _Kind(Collector(_BOOT.format + layout.msg_struct, names, ["boot", *scales]), scales)
        known = self.kinds.setdefault(label, new).collector
        if known.dtype == new.collector.dtype and known.dtype.itemsize - _BOOT.size == length - _HEADER_BYTES:
            self._wanted[kind] = known.waiting


def _log(name: str, kinds: dict[str, _Columns]) -> Log:
    places = kinds.get("POS")
    if places is None:
        gps = kinds["GPS"]
        first = np.zeros_like(gps["TimeUS"])
        fixed = (gps.get("Status", first + _3D_FIX) >= _3D_FIX) & (gps.get("I", first) == 0)
        places = {field: column[fixed] for field, column in gps.items()}
    time_s, height = places["TimeUS"], "RelHomeAlt" if "RelHomeAlt" in places else "Alt"
    lon, lat, height_m = (places.get(field, time_s * np.nan) for field in ("Lng", "Lat", height))
    batteries = [each for label in _BATTERIES if label in kinds for each in _batteries(kinds[label])]
    gps, clocks = kinds.get("GPS", {}), []
    if {"GWk", "GMS"} <= gps.keys():
        clocks.append(utc_clock(gps["TimeUS"], _GPS_EPOCH_S + gps["GWk"] * _WEEK_S + gps["GMS"] / 1e3))
    return Log(time_s, lon, lat, height_m, height != "Alt", power_of(name, batteries), _motors(kinds), clocks)


def _batteries(columns: _Columns) -> list[Battery]:
    if not {"Volt", "Curr"} <= columns.keys():
        return []
    number = columns.get("Inst", columns.get("Instance", np.zeros_like(columns["Volt"])))
    return [
        Battery(*(columns[field][number == each] for field in ("TimeUS", "Volt", "Curr")))
        for each in np.unique(number)
    ]


def _motors(kinds: dict[str, _Columns]) -> list[Span] | None:
    changes: list[tuple[float, bool]] = []
    if "ArmState" in (arm := kinds.get("ARM", {})):
        changes += zip(arm["TimeUS"], arm["ArmState"] > 0, strict=True)
    if "Id" in (events := kinds.get("EV", {})):
        told = np.isin(events["Id"], (_ARMED, _DISARMED))
        changes += zip(events["TimeUS"][told], events["Id"][told] == _ARMED, strict=True)
    if not changes:
        return None
    # Logging usually starts with the motors, too late to record that they started.
    time_s, armed = np.array([(-np.inf, not min(changes)[1]), *sorted(changes)]).T
    return armed_spans(time_s, armed > 0, np.inf)
