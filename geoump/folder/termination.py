"""SIGTERM, as QGIS sends to cancel, unwinds the command, so that each writer clears away its drafts."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Terminated(SystemExit):
    """It is no KeyboardInterrupt, on which the best plan so far would be written."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


_holds = 0
_is_due = False


def unwind_on_sigterm() -> None:
    """Only for the command: a program that imports geoump keeps its own signals."""

    def unwind(*_: object) -> None:
        global _is_due
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _is_due = bool(_holds)
        if not _is_due:
            raise _Terminated

    def end_if_swallowed(lost: Any) -> None:
        # Python drops what a destructor or a callback from C raises, and the command would go on.
        if isinstance(lost.exc_value, _Terminated):
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.raise_signal(signal.SIGTERM)
        sys.__unraisablehook__(lost)

    sys.unraisablehook = end_if_swallowed
    signal.signal(signal.SIGTERM, unwind)


@contextmanager
def sigterm_held() -> Iterator[None]:
    """For short work that must not stop half way."""
    global _holds, _is_due
    _holds += 1
    try:
        yield
    finally:
        _holds -= 1
        if _is_due and not _holds:
            _is_due = False
            raise _Terminated
