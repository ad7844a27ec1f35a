"""Run the geoump command in a process of its own. Nothing here needs QGIS."""

from __future__ import annotations

import json
import queue
import re
import subprocess
import threading
from pathlib import Path
from typing import IO, Any, Callable

from . import processes
from .finding import CURE as _CURE
from .finding import SETTING as SETTING
from .finding import SETTING_LABEL as SETTING_LABEL
from .finding import CommandError as CommandError
from .finding import find_command as find_command
from .processes import end as _end
from .processes import read_lines as _read

_POLL_S = 0.1


def run(arguments: list[str], folder: Path, feedback: Any, reword: Callable[[str], str]) -> bool:
    """Run in `folder`, reporting to a QgsProcessingFeedback. False if the user cancelled."""
    with (folder / "summary.txt").open("w+", encoding="utf-8", errors="replace") as summary:
        process = _start(arguments, folder, summary)
        try:
            messages = _follow(process, feedback, reword)
        finally:
            _end(process)
        if messages is None:
            return False
        if process.returncode:
            raise CommandError(reword(_failure(process.returncode, messages, arguments[0])))
        for message in messages:
            feedback.pushConsoleInfo(message)
        summary.seek(0)
        _show_summary(reword(summary.read()), feedback)
        return True


def _show_summary(summary: str, feedback: Any) -> None:
    for block in summary.strip().split("\n\n"):
        if block.startswith("Warning: "):
            feedback.pushWarning(" ".join(block.split()))
        else:
            # The log is HTML, where plain spaces would not keep the columns.
            feedback.pushConsoleInfo(
                re.sub(" {2,}", lambda gap: "\N{NO-BREAK SPACE}" * len(gap[0]), block) + "\n"
            )


def _start(arguments: list[str], folder: Path, summary: IO[str]) -> subprocess.Popen[str]:
    try:
        return processes.start(arguments, folder, summary)
    except OSError as error:
        raise CommandError(f"Cannot start {arguments[0]}: {error.strerror}. {_CURE}") from None


def _follow(process: subprocess.Popen[str], feedback: Any, reword: Callable[[str], str]) -> list[str] | None:
    """Pass on progress and warnings to the end. Returns the other lines, or None if cancelled."""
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
            feedback.pushWarning(reword(line))
        elif line:
            messages.append(line)
    return None


def _failure(status: int, messages: list[str], program: str) -> str:
    text = "\n".join(messages)
    _, refused, reason = f"\n{text}".partition("\nError: ")
    if refused:
        return reason
    if "No module named geoump" in text:
        return f"{program} has no geoump. {_CURE}"
    if "No such option" in text:
        return f"This plugin is from another version of geoump. {_CURE}\n{text}"
    return f"geoump stopped with status {status}.\n{text}".strip()
