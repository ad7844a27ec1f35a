"""What geoump raises and warns with."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class GeoumpError(Exception):
    """The base of every error that geoump raises on purpose."""


class InputError(GeoumpError, ValueError):
    """The input or the options are wrong. The message names the cause and the cure."""


class GeoumpWarning(UserWarning):
    """The run goes on, but the user should know."""


class DangerWarning(GeoumpWarning):
    """The plan must not be flown. The command shows this last, where it cannot scroll away."""


_recorded: ContextVar[list[str] | None] = ContextVar("recorded", default=None)


def note(message: str) -> bool:
    """Keep a message for the notes of the plan that is being made. False if it has that one already."""
    if (messages := _recorded.get()) is not None:
        if message in messages:
            return False
        messages.append(message)
    return True


def warn(message: str, category: type[GeoumpWarning] = GeoumpWarning) -> None:
    """Tell the user now, and keep the message as a note."""
    if note(message):
        warnings.warn(message, category, stacklevel=2)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the messages given to `note` and `warn` inside the block."""
    messages: list[str] = []
    token = _recorded.set(messages)
    try:
        yield messages
    finally:
        _recorded.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """For work whose warnings and notes the user gets elsewhere, or does not need."""
    with recorded_warnings(), warnings.catch_warnings(action="ignore"):
        yield
