"""How the solver's hot loops are compiled, and kept between runs."""

import re
import time
import warnings
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from geoump.errors import GeoumpWarning

Function = TypeVar("Function", bound=Callable[..., Any])

USES_INTERNALS = (0, 61) <= tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= (0, 68)
"""Whether `internals` has been tested with this numba. Any other gets its stock compiler, which is slower."""
if USES_INTERNALS:
    from geoump.jit import internals

_PACKAGE = Path(__file__).parents[2]
COMPILED_PACKAGES = ("jit", "model", "geometry", "schedule", "solve")
_COMPILED_IMPORT = re.compile(
    rf"^from (geoump\.(?:{'|'.join(COMPILED_PACKAGES)})[\w.]*) import (\([^)]*|.*)", re.MULTILINE
)
_njit: Any = numba.njit


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and runs without the GIL."""
    # numba notices a change to a kernel's own file only, so the name stands for the files it draws on.
    function.__qualname__ += f"_{fingerprint(function.__module__):x}"
    build = partial(internals.as_kernel, on_save_error=_warn_of_no_cache) if USES_INTERNALS else _njit
    try:
        return cast(Function, build(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:
        _warn_of_no_cache()
        return cast(Function, build(function, nogil=True, error_model="numpy", cache=False))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return cast(Function, (internals.as_part if USES_INTERNALS else _njit)(function, error_model="numpy"))


def shared(function: Function) -> Function:
    """A rule that Python calls as it is, on arrays, and that compiled code calls too."""
    return cast(Function, numba.extending.register_jitable(function))


@cache
def fingerprint(module: str) -> int:
    """A checksum of a module, and of the compiled code that it draws on."""
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text("utf-8") if path.is_file() else ""
    imported = [
        fingerprint(each)
        for parent, names in _COMPILED_IMPORT.findall(source)
        for each in (parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names)))
    ]
    return zlib.crc32(f"{source}{imported}".encode())


def cache_folder(function: Callable[..., Any]) -> Path | None:
    """Where numba would keep this function. None if it finds no folder that it may write to."""
    try:
        return Path(numba.njit(function, cache=True).stats.cache_path)
    except RuntimeError:
        return None


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "geoump cannot save its compiled code, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with room.",
        GeoumpWarning,
        stacklevel=2,
    )


_compiling = event.TimingListener()
event.register("numba:compiler_lock", _compiling)


def running_s() -> float:
    """A clock that stands still while numba compiles or loads a kernel."""
    return time.perf_counter() - float(_compiling.duration if _compiling.done else 0)
