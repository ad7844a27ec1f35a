"""Compile on every core. numba uses one core to a process, so other processes fill its cache meanwhile."""

import os
import subprocess
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numba

from geoump.jit.compiled import cache_folder, fingerprint
from geoump.planning import rehearsals
from geoump.progress import Report
from geoump.solve.search.effort import usable_cores

_MOST_HELPERS = 3
"""Each takes some 400 MB."""
_FIRST_RUN = "a first run compiles the search, which takes about half a minute"


@contextmanager
def compiling_ahead(parts: Sequence[str], report: Report) -> Iterator[list[str]]:
    """While the block runs, other cores rehearse those of these parts that no earlier run has used."""
    folder = cache_folder(compile_everything)
    marks = {name: folder / f"{name}-{_version():x}.used" for name in parts} if folder else {}
    new = [name for name, mark in marks.items() if not mark.exists()]
    # Where Python is embedded, the executable is the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    count = min(usable_cores() - 1, len(new), _MOST_HELPERS) * is_python
    if new or not folder:
        report(0, _FIRST_RUN)
    with ExitStack() as helpers:
        with suppress(OSError):
            for first in range(count):
                helper = helpers.enter_context(_rehearsing(new[first::count]))
                helpers.callback(helper.kill)
        yield new
    with suppress(OSError):
        for name in new:
            marks[name].touch()


def compile_everything(report: Report) -> None:
    with compiling_ahead(list(rehearsals.REHEARSALS), lambda share, detail: None) as new:
        for done, name in enumerate(reversed(new)):
            report(done / len(new), name)
            rehearsals.rehearse(name)


def _version() -> int:
    version = sys.version, numba.__version__, fingerprint(rehearsals.__name__), Path(__file__).stat().st_mtime
    return zlib.crc32(repr(version).encode())


def _rehearsing(parts: Sequence[str]) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command, quiet = [sys.executable, "-P", "-m", rehearsals.__name__, *parts], subprocess.DEVNULL
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)
