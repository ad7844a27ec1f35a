"""Find the geoump command, and run it in a process of its own. Nothing here needs QGIS."""

from __future__ import annotations

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Callable

from . import summary

SETTING = "GEOUMP_COMMAND"
SETTING_LABEL = "geoump command, or the Python that has it"

_CURE = (
    "Install geoump outside QGIS, by running `python -m pip install .` in its source folder with Python 3.11 "
    "or later. Then run `geoump qgis install`, or name the geoump command under Settings > Options > "
    "Processing > Providers > geoump."
)
# With these, geoump would load the Python, PROJ and GDAL of QGIS in place of its own.
_QGIS_VARIABLES = {
    *("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"),
}
_OWN_VARIABLES = {"GEOUMP_PROGRESS": "json", "PYTHONIOENCODING": "utf-8", "NO_COLOR": "1", "COLUMNS": "200"}
_HTML = "summary.html"
_OWN_VARIABLES["GEOUMP_SUMMARY_HTML"] = _HTML
_POLL_S = 0.1
_GRACE_S = 3


class CommandError(Exception):
    """geoump is missing, refused the input or failed. The message is for the user."""


def find_command(setting: str) -> list[str]:
    """The setting, else the environment that installed the plugin, else whatever is on the PATH."""
    installed_by = json.loads(Path(__file__).with_name("environment.json").read_text("utf-8"))["python"]
    named = os.path.expanduser(setting.strip() or installed_by or "geoump")  # noqa: PTH111
    program = shutil.which(named)
    if program is None:
        where = "" if named == "geoump" else f" at {named}"
        raise CommandError(f"geoump was not found{where}. {_CURE}")
    # Not resolved: a virtual environment's Python is a link to one that lacks its packages.
    path = Path(program).absolute()
    return [str(path), "-m", "geoump"] if path.name.lower().startswith("python") else [str(path)]


def run(arguments: list[str], folder: Path, feedback: Any, reword: Callable[[str], str]) -> str | None:
    """Run in `folder`, reporting to a QgsProcessingFeedback. Returns a summary in HTML, unless cancelled."""
    warnings: list[str] = []
    with (folder / "summary.txt").open("w+", encoding="utf-8", errors="replace") as printed:
        process = _start(arguments, folder, printed)
        try:
            messages = _follow(process, feedback, reword, warnings)
        finally:
            _end(process)
        if messages is None:
            return None
        if process.returncode:
            raise CommandError(reword(_failure(process.returncode, messages, arguments[0])))
        for message in messages:
            feedback.pushConsoleInfo(message)
        printed.seek(0)
        text = reword(printed.read())
    summary.log(text, warnings, feedback)
    laid_out = folder / _HTML
    return summary.as_html(laid_out.read_text("utf-8") if laid_out.is_file() else "", text, reword)


def _start(arguments: list[str], folder: Path, summary: IO[str]) -> subprocess.Popen[str]:
    inherited = {name: value for name, value in os.environ.items() if name.upper() not in _QGIS_VARIABLES}
    try:
        return subprocess.Popen(
            arguments,
            cwd=str(folder),
            env={**inherited, **_OWN_VARIABLES},
            stdin=subprocess.DEVNULL,
            stdout=summary,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise CommandError(f"Cannot start {arguments[0]}: {error.strerror}. {_CURE}") from None


def _follow(
    process: subprocess.Popen[str], feedback: Any, reword: Callable[[str], str], warnings: list[str]
) -> list[str] | None:
    """Pass on progress, and warnings, which it also keeps. Returns the other lines, or None if cancelled."""
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stderr, lines), daemon=True).start()
    messages: list[str] = []
    task, in_warning = None, False
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            return messages
        if line.startswith(('{"progress"', "Warning: ", "Error: ", "Traceback ")):
            in_warning = line.startswith("Warning: ")
        if line.startswith('{"progress"'):
            report = json.loads(line)
            if report["task"] != task:
                task = report["task"]
                feedback.setProgressText(f"{task}…")
            feedback.setProgress(100 * report["progress"])
        elif in_warning:
            warnings.append(reword(line))
            feedback.pushWarning(warnings[-1])
        elif line:
            messages.append(line)
    return None


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line.rstrip())
    lines.put(None)


def _end(process: subprocess.Popen[str]) -> None:
    """Never by an interrupt, on which geoump would write the best plan so far."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        process.terminate()
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _failure(status: int, messages: list[str], program: str) -> str:
    text = "\n".join(messages)
    _, refused, reason = f"\n{text}".partition("\nError: ")
    if refused:
        return reason
    if "No module named geoump" in text:
        return f"{program} has no geoump. {_CURE}"
    if "No such option" in text:
        return f"This plugin is from another version of geoump. Run `geoump qgis install` again.\n{text}"
    return f"geoump stopped with status {status}.\n{text}".strip()
