"""One try: the user's program or function, and what it says that it fetched."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from geoump.onboard.logbook import say
from geoump.onboard.sortie import CollectorError

GRACE_S = 2.0
"""A try is ended this long after its time."""

_NAME = re.compile(r"\{([^{}]+)\}")
_LIKE_A_NAME = re.compile(r"(?<![%$])\{(\w+)\}")
_COUNT = re.compile(r"\d{1,15}(\.0*)?")
_TAIL_BYTES = 200
_DYING_S = 0.2
"""How long a program may take to end, once it is told to."""


class Outcome(NamedTuple):
    fetched_bytes: int = 0
    has_failed: bool = True
    fault: str = ""
    """What went wrong with the program itself. That tells nothing of the sensor."""


class Program:
    """A list of arguments, which no shell sees."""

    def __init__(self, arguments: Sequence[str], columns: Collection[str]) -> None:
        self._arguments = [os.fspath(each) for each in arguments]
        if not self._arguments:
            raise CollectorError("No program is given. End the command with: -- ./fetch {id} {seconds} {mb}")
        if not (shutil.which(self._arguments[0]) or _NAME.search(self._arguments[0])):
            raise CollectorError(
                f"Cannot run {self._arguments[0]}. Give its path, such as ./fetch, and make it executable "
                "with chmod +x."
            )
        for name in sorted({*_LIKE_A_NAME.findall(" ".join(self._arguments))} - {*columns, "seconds", "mb"}):
            say(f"{{{name}}} is passed on as it is, since the sensors have only: {', '.join(columns)}.")
        self._running: set[subprocess.Popen[bytes]] = set()

    def fetch(self, sensor: Mapping[str, str], seconds: float, mb: float, limit_s: float) -> Outcome:
        values = {**sensor, "seconds": f"{seconds:.3f}", "mb": f"{mb:.6f}"}
        # In one pass, so that braces within a value stay as they are.
        command = [_NAME.sub(lambda name: values.get(name[1], name[0]), each) for each in self._arguments]
        try:
            # A file cannot fill up and block the program, as a pipe can.
            with tempfile.TemporaryFile() as printed:
                status, has_overrun = self._run(command, printed.fileno(), limit_s)
                printed.seek(max(printed.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                last = printed.read().decode("utf-8", "replace").strip().rpartition("\n")[2].strip()
        except (OSError, ValueError) as error:
            return Outcome(fault=f"could not be run ({error})")
        if status >= 0 and _COUNT.fullmatch(last):
            return Outcome(int(float(last)), status != 0)
        if has_overrun or status < 0:
            return Outcome(fault="overran its time" if has_overrun else f"was ended by signal {-status}")
        return Outcome(fault=f"printed {last[-40:]!r}, and no count of bytes" if status == 0 else "")

    def stop(self) -> None:
        for process in list(self._running):
            _signal(process, "SIGKILL")

    def _run(self, command: list[str], output: int, limit_s: float) -> tuple[int, bool]:
        due_s, has_overrun = time.monotonic() + limit_s, threading.Event()
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, start_new_session=True)
        self._running.add(process)
        has_ended = threading.Event()

        def watch() -> None:
            if not has_ended.wait(due_s - time.monotonic()):
                has_overrun.set()
                _signal(process, "SIGTERM")
                if not has_ended.wait(_DYING_S):
                    _signal(process, "SIGKILL")

        # A wait with a time-out would poll, and hold the link for up to 50 ms more.
        threading.Thread(target=watch, daemon=True).start()
        status = process.wait()
        has_ended.set()
        if has_overrun.is_set() or status < 0:
            _signal(process, "SIGKILL")
        self._running.discard(process)
        return status, has_overrun.is_set()


def _signal(process: subprocess.Popen[bytes], name: str) -> None:
    """To the program and all that it has started."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, getattr(signal, name))
        else:
            process.kill()


class Function:
    """It cannot be ended, so one that overruns is left to itself."""

    def __init__(self, function: Callable[[dict[str, str], float, float], int]) -> None:
        self._function = function

    def fetch(self, sensor: Mapping[str, str], seconds: float, mb: float, limit_s: float) -> Outcome:
        outcomes = [Outcome(fault="overran its time")]

        def call() -> None:
            try:
                answer = str(self._function(dict(sensor), seconds, mb))
            except OSError:
                outcomes.append(Outcome())
            except BaseException as error:
                outcomes.append(Outcome(fault=f"raised {error!r}"))
            else:
                fault = Outcome(fault=f"returned {answer[:40]!r}, and no count of bytes")
                outcomes.append(Outcome(int(float(answer)), False) if _COUNT.fullmatch(answer) else fault)

        thread = threading.Thread(target=call, daemon=True)
        thread.start()
        thread.join(limit_s)
        return outcomes[-1]

    def stop(self) -> None:
        pass
