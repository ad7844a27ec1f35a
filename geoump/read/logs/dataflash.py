"""ArduPilot's own .bin, and the text that Mission Planner makes of it. Each defines its own records."""

import struct
from array import array
from typing import BinaryIO

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, null_term

from geoump.arrays import Records
from geoump.read.logs.ardupilot import LABELS, NAME, ORDER, Fields, fields_of, logs_of
from geoump.read.logs.log import Log, warn_cut_off, warn_damaged
from geoump.read.logs.records import BLOCK_BYTES, Collector

_MARK = b"\xa3\x95"
_BLANK = b"\0\xff"
"""Memory that was never written is no damage."""
_HEADER_BYTES = 3
_FORMAT_ID, _FORMAT = 0x80, struct.Struct("<BB4s16s64s")
_ORDER = struct.Struct("<I")


def read_dataflash(name: str, file: BinaryIO) -> list[Log]:
    scanner, rest = _Scanner(), b""
    while block := file.read(BLOCK_BYTES):
        rest = scanner.scan(rest + block)
    if scanner.bad_bytes:
        warn_damaged(name, f"{scanner.bad_bytes:,} bytes")
    if rest.startswith(_MARK[:1]):
        warn_cut_off(name)
    return logs_of(name, {label: (each.take(), fields) for label, (each, fields) in scanner.kinds.items()})


def read_dataflash_text(name: str, file: BinaryIO) -> list[Log]:
    kinds: dict[bytes, _Lines] = {}
    bad_lines, labels = 0, {label.encode() for label in (*LABELS, "FMT")}
    for order, line in enumerate(file):
        if (label := line.partition(b",")[0].removeprefix(b"\xef\xbb\xbf")) not in labels:
            continue
        if not line.endswith(b"\n"):
            warn_cut_off(name)
        elif label != b"FMT":
            bad_lines += label not in kinds or not kinds[label].add(order, line.split(b",")[1:])
        else:
            cells = [cell.strip() for cell in line.decode("latin-1").split(",")]
            if len(cells) > 5 and (fields := fields_of(cells[3], cells[4], cells[5:])):
                kinds.setdefault(cells[3].encode(), _Lines(cells[5:], fields))
    if bad_lines:
        warn_damaged(name, f"{bad_lines:,} of its lines")
    return logs_of(name, {label.decode(): (each.take(), each.fields) for label, each in kinds.items()})


class _Lines:
    """Collects the lines of one kind. Their numbers are scaled already, as their codes say."""

    def __init__(self, columns: list[str], fields: Fields) -> None:
        self.fields, self._width, self._values = fields, len(columns), array("d")
        self._kept = {column: columns.index(column) for column, _ in fields.values() if column != NAME}
        self._name_at, self._names = columns.index(NAME) if NAME in fields else None, list[bytes]()

    def add(self, order: int, cells: list[bytes]) -> bool:
        """False for a line that is damaged."""
        if len(cells) != self._width:
            return False
        try:
            self._values.extend([order, *(float(cells[at]) for at in self._kept.values())])
        except ValueError:
            return False
        if self._name_at is not None:
            self._names.append(cells[self._name_at].strip()[:16])
        return True

    def take(self) -> Records:
        records = np.frombuffer(self._values, [(name, float) for name in (ORDER, *self._kept)])
        if self._name_at is None:
            return records
        return np.array(
            list(zip(records["Value"], self._names, strict=True)), [("Value", float), (NAME, "S16")]
        )


class _Scanner:
    """Collects the records that matter, each with its place in the file."""

    def __init__(self) -> None:
        self.kinds: dict[str, tuple[Collector, Fields]] = {}
        self.bad_bytes = self._done = 0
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
                self._wanted[kind] += _ORDER.pack(self._done + at) + data[body:end]
            elif kind == _FORMAT_ID:
                self._define(*_FORMAT.unpack_from(data, body))
            at = end
        for collector, _ in self.kinds.values():
            collector.flush()
        self._done += at
        return data[at:]

    def _define(self, kind: int, length: int, *texts: bytes) -> None:
        label, codes, columns = map(null_term, texts)
        if kind == _FORMAT_ID or length < _HEADER_BYTES:
            return
        self._lengths[kind] = length
        self._wanted.pop(kind, None)
        if (
            not (fields := fields_of(label, codes, columns.split(",")))
            or set(codes) - FORMAT_TO_STRUCT.keys()
        ):
            return
        layout = DFFormat(kind, label, length, codes, columns)
        sizes = dict(zip(layout.columns, layout.msg_mults, strict=True))
        fields = {field: (column, size * (sizes[column] or 1)) for field, (column, size) in fields.items()}
        kept = [ORDER, *(column for column, _ in fields.values())]
        new = Collector(_ORDER.format + layout.msg_struct, [ORDER, *layout.columns], kept)
        known, _ = self.kinds.setdefault(label, (new, fields))
        if known.dtype == new.dtype and known.dtype.itemsize - _ORDER.size == length - _HEADER_BYTES:
            self._wanted[kind] = known.waiting
