"""Running time, without the time that numba takes to compile or load a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar

from geoump.jit.compiled import running_s

Result = TypeVar("Result")


def timed(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result of `work(*arguments)`, and the seconds that it took."""
    start_s = running_s()
    return work(*arguments), running_s() - start_s
