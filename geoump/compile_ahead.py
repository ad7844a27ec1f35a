"""Compile on every core. numba uses one core to a process, so other processes fill its cache meanwhile."""

import os
import subprocess
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numba

from geoump.jit.compiled import COMPILED_PACKAGES, cache_folder
from geoump.options.settings import Settings
from geoump.progress import Report
from geoump.solve.effort import usable_cores

_MOST_HELPERS = 3
"""Each takes some 400 MB."""
_FIRST_RUN = "a first run compiles the search, which takes about half a minute"
_in_hand: set[str] = set()
"""The parts that an enclosing block has given to helpers."""


def needed_for(settings: Settings) -> list[str]:
    """The toy problems of `warm_up` that compile what this run needs, the slowest first."""
    has_zones = bool(settings.no_fly or settings.keep_in or settings.has_canopy)
    searches = not settings.stops and settings.method != "greedy"
    is_papers = not (settings.has_transfers or settings.goal == "sensors") and settings.reserve is None
    needed = {
        "shared-radio": searches and settings.has_transfers,
        "battery": searches and not (settings.has_transfers or is_papers),
        "transfers": settings.connect_time_s,
        "whole-transfers": settings.goal == "sensors" and settings.has_transfers,
        "legs": has_zones or settings.dem or settings.max_distance_m,
        "terrain": settings.dem,
        "zones": has_zones and not settings.dem,
        "hover": searches and is_papers,
        "basics": True,
    }
    return [name for name, is_needed in needed.items() if is_needed]


@contextmanager
def compiling_ahead(parts: Sequence[str], report: Report) -> Iterator[list[str]]:
    """While the block runs, other cores compile those of these parts that no earlier run has used."""
    folder, version = cache_folder(needed_for), _version()
    marks = {name: folder / f"{name}-{version:x}.used" for name in parts} if folder else {}
    new = [name for name, mark in marks.items() if not mark.exists()]
    free = [name for name in new if name not in _in_hand]
    # This process mostly waits for the search to compile, so its core gets a helper too.
    count = min(most_helpers() and most_helpers() + 1, _MOST_HELPERS, len(free))
    if new or not folder:
        report(0, _FIRST_RUN)
    with ExitStack() as helpers:
        _in_hand.update(free)
        helpers.callback(_in_hand.difference_update, free)
        with suppress(OSError):
            for first in range(count):
                helper = helpers.enter_context(start_helper("geoump.warm_up", free[first::count]))
                helpers.callback(helper.kill)
        yield new
    with suppress(OSError):
        for name in new:
            marks[name].touch()


def _version() -> int:
    sources = sorted(
        path for name in COMPILED_PACKAGES for path in Path(__file__).with_name(name).rglob("*.py")
    )
    version = sys.version, numba.__version__, [path.stat().st_mtime for path in sources]
    return zlib.crc32(repr(version).encode())


def most_helpers() -> int:
    # Where Python is embedded, the executable is the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return min(usable_cores() - 1, _MOST_HELPERS) * is_python


def start_helper(
    module: str, arguments: Sequence[str] = (), pipes: int = subprocess.DEVNULL
) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=pipes, stdout=pipes, stderr=subprocess.DEVNULL, env=environment)
