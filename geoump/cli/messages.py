"""Warnings and errors on standard error, each once."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from geoump.errors import DangerWarning, GeoumpWarning

INTERRUPTED = 130
"""The exit status after Ctrl-C."""

_warnings: dict[str, bool] = {}
"""Each warning so far, and whether it is held back."""


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if not (isinstance(message, GeoumpWarning) or sys.warnoptions):
        return  # A library's speaks of code, which the user cannot mend. PYTHONWARNINGS=default shows it.
    _warnings[str(message)] = is_held = isinstance(message, DangerWarning)
    if not is_held:
        tell("Warning", str(message))


@contextmanager
def dangers_last() -> Iterator[None]:
    """Give the warnings that `show_warning` held back, after all that the block prints."""
    try:
        yield
    finally:
        for text, is_held in _warnings.items():
            if is_held:
                with suppress(OSError):
                    sys.stdout.flush()
                tell("Warning", text)


def on_screen() -> set[str]:
    """The warnings that whoever reads standard output sees anyway."""
    return set(_warnings) if all(each and each.isatty() for each in (sys.stdout, sys.stderr)) else set()


def hand_over(summary_html: Callable[[], str]) -> None:
    """The panel in QGIS is too narrow for the printed summary, so the plugin asks for this one."""
    if path := os.environ.get("GEOUMP_SUMMARY_HTML"):
        Path(path).write_text(summary_html(), "utf-8", "backslashreplace")


@cache  # Each message once.
def tell(kind: str, message: str) -> None:
    """Messages quote users' text, whose control characters must not steer the terminal."""
    text = "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in message)
    print(f"{kind}: {text}\n", end="", file=sys.stderr)
