"""Start and end processes that take nothing from the Python of QGIS."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Mapping

# With these, geoump would load the Python, PROJ and GDAL of QGIS in place of its own.
_QGIS_VARIABLES = {
    *("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"),
}
_OWN_VARIABLES = {"GEOUMP_PROGRESS": "json", "PYTHONIOENCODING": "utf-8", "NO_COLOR": "1", "COLUMNS": "200"}
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_GRACE_S = 3
_ANSWER_S = 15


def start(
    arguments: list[str], folder: Path, output: IO[str] | None = None, variables: Mapping[str, str] = {}
) -> subprocess.Popen[str]:
    """Standard error is a pipe. Without `output`, both streams share the pipe of standard output."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        # The installer chooses which of pip's settings count.
        if name.upper() not in _QGIS_VARIABLES and not name.upper().startswith("PIP_")
    }
    return subprocess.Popen(
        arguments,
        cwd=str(folder),
        env={**inherited, **_OWN_VARIABLES, **variables},
        stdin=subprocess.DEVNULL,
        stdout=output or subprocess.PIPE,
        stderr=subprocess.PIPE if output else subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
        creationflags=_NO_WINDOW,
    )


def read_lines(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    """Queue each line, and None at the end."""
    with stream:
        for line in stream:
            lines.put(line.rstrip())
    lines.put(None)


def answer_of(arguments: list[str]) -> str:
    """The last line that a quick command prints, or nothing if it fails."""
    with suppress(OSError, subprocess.TimeoutExpired), start(arguments, Path(__file__).parent) as process:
        try:
            output = process.communicate(timeout=_ANSWER_S)[0]
        finally:
            end(process)
        if not process.returncode:
            return output.strip().rpartition("\n")[2]
    return ""


def end(process: subprocess.Popen[str]) -> None:
    """End it with its helpers. Never by an interrupt, on which geoump would write the best plan so far."""
    if process.poll() is not None:
        return
    with suppress(OSError):
        if sys.platform == "win32":
            whole_tree = ["taskkill", "/T", "/F", "/PID", str(process.pid)]
            subprocess.run(
                whole_tree, stdin=subprocess.DEVNULL, capture_output=True, creationflags=_NO_WINDOW
            )
        else:
            os.killpg(process.pid, signal.SIGTERM)
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
