"""Run the geoump command in a process of its own. Nothing here needs QGIS."""

from __future__ import annotations

import json
import queue
import subprocess
import threading
from pathlib import Path
from typing import Any, Callable

from . import processes, summary
from .finding import CURE, CommandError

_HTML = "summary.html"
_POLL_S = 0.1


def run(
    arguments: list[str], folder: Path, feedback: Any, reword: Callable[[str], str], variables: dict[str, str]
) -> str | None:
    """Run in `folder`, reporting to a QgsProcessingFeedback. Returns a summary in HTML, unless cancelled."""
    warnings: list[str] = []
    with (folder / "summary.txt").open("w+", encoding="utf-8", errors="replace") as printed:
        try:
            process = processes.start(arguments, folder, printed, {**variables, "GEOUMP_SUMMARY_HTML": _HTML})
        except OSError as error:
            raise CommandError(f"Cannot start {arguments[0]}: {error.strerror}. {CURE}") from None
        try:
            messages = _follow(process, feedback, reword, warnings)
        finally:
            processes.end(process)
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
    html = summary.as_html(laid_out.read_text("utf-8") if laid_out.is_file() else "", text, reword)
    return summary.with_warnings(html, warnings)


def _follow(
    process: subprocess.Popen[str], feedback: Any, reword: Callable[[str], str], warnings: list[str]
) -> list[str] | None:
    """Pass on progress, and warnings, which it also keeps. Returns the other lines, or None if cancelled."""
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=processes.read_lines, args=(process.stderr, lines), daemon=True).start()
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


def _failure(status: int, messages: list[str], program: str) -> str:
    text = "\n".join(messages)
    _, refused, reason = f"\n{text}".partition("\nError: ")
    if refused:
        return reason
    if "No module named geoump" in text:
        return f"{program} has no geoump. {CURE}"
    if "No such option" in text:
        return f"This plugin is from another version of geoump. {CURE}\n{text}"
    return f"geoump stopped with status {status}.\n{text}".strip()
