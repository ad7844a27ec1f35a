"""Listen to MAVLink. Nothing here can send: a port is opened to read, and the parser has no output."""

from __future__ import annotations

import os
import re
import select
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from geoump.onboard.logbook import say
from geoump.onboard.sortie import CollectorError, Place

_UDP = re.compile(r"(?:udp(?:in)?:)?([\w.-]*):(\d{1,5})")
_RECORD = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe].{9}", re.DOTALL)
"""The start of a record of a .tlog: a time in microseconds, and then a packet."""
_WANTED = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
}
_LEAST_UTC_S = 1e9
"""An autopilot without a fix counts from 1970."""
_GPS_TIME_S = 1.2
"""The first positions wait this long for the time of the GPS, which comes once a second."""
_RETRY_S = 0.5
_LONGEST_GAP_S = 300.0
"""A replay waits no longer, since a time in the log may be damaged."""


class Fix(NamedTuple):
    now_s: float
    """On the collector's own clock."""
    place: Place
    boot_s: float
    """The autopilot's clock, which runs on while the collector restarts."""
    utc_s: float
    is_armed: bool | None
    system: int


class Stream:
    """A serial port, a UDP port or a .tlog. It is opened at once, so that a wrong name shows."""

    def __init__(self, source: str, baud: int, speedup: float) -> None:
        self.source, self.speedup, self._baud, self.is_closed = source, speedup, baud, False
        self._start_s, self._start_utc_s = time.monotonic(), time.time()
        self._log, self._udp = b"", _UDP.fullmatch(source)
        self._port: socket.socket | int | None = None
        try:
            if Path(source).is_file():
                self._log = Path(source).read_bytes()
                if not _RECORD.search(self._log[:4096]):
                    raise CollectorError(f"{source} is no .tlog. Give the log of a ground station.")
            else:
                self._open()
        except (OSError, OverflowError) as error:
            raise CollectorError(
                f"Cannot listen to {source}: {getattr(error, 'strerror', error)}. Give --mavlink a serial "
                "port such as /dev/serial0, a UDP port such as udp:0.0.0.0:14550, or a .tlog."
            ) from None

    def now_s(self) -> float:
        return (time.monotonic() - self._start_s) * self.speedup

    def fixes(self) -> Iterator[Fix]:
        """Until the log ends or the stream is closed."""
        armed: dict[int, bool] = {}
        gps_lead_s: dict[int, float] = {}
        first_s: dict[int, float] = {}
        for now_s, utc_s, message in self._replayed() if self._log else self._heard():
            kind, system = message.get_type(), message.get_srcSystem()
            if kind == "HEARTBEAT" and _is_the_autopilot(message):
                armed[system] = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            elif kind == "SYSTEM_TIME" and message.time_unix_usec > _LEAST_UTC_S * 1e6 and not self._log:
                # A Raspberry Pi has no clock that runs while it is off.
                if message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1:
                    gps_lead_s[system] = message.time_unix_usec / 1e6 - now_s
            elif kind == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
                is_early = now_s < first_s.setdefault(system, now_s) + _GPS_TIME_S
                if is_early and not (self._log or system in gps_lead_s):
                    continue
                place = Place(message.lat / 1e7, message.lon / 1e7, message.relative_alt / 1e3)
                utc_s = now_s + gps_lead_s[system] if system in gps_lead_s else utc_s
                yield Fix(now_s, place, message.time_boot_ms / 1e3, utc_s, armed.get(system), system)

    def _replayed(self) -> Iterator[tuple[float, float, Any]]:
        parser, at, last_s, due_s = mavlink.MAVLink(None), 0, None, self.now_s()
        while not self.is_closed and (record := _RECORD.search(self._log, at)):
            start = record.start() + 8
            utc_s, head = int.from_bytes(record[0][:8], "big") / 1e6, record[0][8:]
            if head[0] == mavlink.PROTOCOL_MARKER_V2:
                kind, frame = int.from_bytes(head[7:10], "little"), 12 + 13 * (head[2] & 1)
            else:
                kind, frame = head[5], 8
            at = start + frame + head[1]
            if kind in _WANTED:
                with suppress(mavlink.MAVError):
                    message = parser.decode(bytearray(self._log[start:at]))
                    due_s, last_s = due_s + min(max(utc_s - (last_s or utc_s), 0), _LONGEST_GAP_S), utc_s
                    time.sleep(max(due_s - self.now_s(), 0) / self.speedup)
                    yield due_s, utc_s, message

    def _heard(self) -> Iterator[tuple[float, float, Any]]:
        parser = mavlink.MAVLink(None)
        parser.robust_parsing = True
        while not self.is_closed:
            try:
                data = self._read()
            except OSError as error:
                if self._port is not None:
                    say(f"{self.source} has failed ({error}). It is opened again as soon as it is back.")
                self._close()
                time.sleep(_RETRY_S)
                continue
            now_s = self.now_s()
            for message in parser.parse_buffer(data) or ():
                yield now_s, self._start_utc_s + now_s, message
        self._close()

    def _read(self) -> bytes:
        port = self._open() if self._port is None else self._port
        if not select.select([port], [], [], _RETRY_S)[0]:
            return b""
        if isinstance(port, socket.socket):
            return port.recv(65535)
        if not (data := os.read(port, 4096)):
            raise OSError("it was unplugged")
        return data

    def _open(self) -> socket.socket | int:
        if self._udp:
            self._port = port = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            try:
                port.bind((self._udp[1], int(self._udp[2])))
            except (OSError, OverflowError):
                self._close()
                raise
            return port
        self._port = _serial_port(self.source, self._baud)
        return self._port

    def _close(self) -> None:
        port, self._port = self._port, None
        if isinstance(port, socket.socket):
            port.close()
        elif port is not None:
            os.close(port)


def _is_the_autopilot(beat: Any) -> bool:
    """A gimbal or another computer on board has heartbeats too."""
    return bool(
        beat.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1
        and beat.autopilot != mavlink.MAV_AUTOPILOT_INVALID
    )


def _serial_port(path: str, baud: int) -> int:
    """By termios, since pymavlink does not bring pyserial."""
    Path(path).stat()
    import termios

    if not hasattr(termios, f"B{baud}"):
        raise CollectorError(f"--baud {baud} is no rate of a serial port. Give one like 57600 or 921600.")
    speed, port = getattr(termios, f"B{baud}"), os.open(path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        # Raw bytes. Above all no echo, which would send the autopilot's words back to it.
        special = termios.tcgetattr(port)[6]
        special[termios.VMIN], special[termios.VTIME] = 1, 0
        control = termios.CS8 | termios.CREAD | termios.CLOCAL
        termios.tcsetattr(port, termios.TCSAFLUSH, [0, 0, control, 0, speed, speed, special])
    except termios.error:
        os.close(port)
        raise OSError(0, "it is no serial port") from None
    return port
