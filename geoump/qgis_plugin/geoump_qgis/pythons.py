"""Find a Python on this machine that can run geoump."""

from __future__ import annotations

import json
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

from .causes import InstallError
from .processes import answer_of

_OLDEST = [3, 11]
_NEWEST = [3, 14]
"""The last for which every library is known to have wheels."""

# Any Python 3 can run this. Debian keeps the wheel of pip apart, and has none without python3-venv.
_PROBE = """
import glob, json, os, sys, sysconfig
import ctypes, sqlite3, ssl, venv
pips = [path for folder, pattern in [
    (sysconfig.get_config_var("WHEEL_PKG_DIR"), "pip-*.whl"),
    (sysconfig.get_path("stdlib"), "ensurepip/_bundled/pip-*.whl"),
    (sysconfig.get_path("purelib"), "pip/__pip-runner__.py"),
    ("/usr/lib/python3/dist-packages" if sys.base_prefix == "/usr" else "", "pip/__pip-runner__.py"),
] if folder for path in sorted(glob.glob(os.path.join(glob.escape(folder), pattern)))]
program = sys._base_executable if sys.version_info >= (3, 11) else sys.executable
abi = sysconfig.get_platform() + (sysconfig.get_config_var("EXT_SUFFIX") or "")
fits = sys.maxsize > 2**32 and "win-arm" not in abi and not sysconfig.get_config_var("Py_GIL_DISABLED")
print(json.dumps([os.path.realpath(program), sys.version_info[:2], abi, fits, (pips or [""])[0]]))
"""


class Python(NamedTuple):
    program: str
    version: list[int]
    abi: str
    """Pythons that agree in this can share their libraries."""
    has_wheels: bool
    pip: str
    """A wheel of pip or a script that runs it, if this Python has either."""

    @property
    def name(self) -> str:
        return "Python {}.{}".format(*self.version)


def choose_python(programs: Iterable[Path]) -> Python:
    """The first that is known to work, else one that is newer than those."""
    others = []
    for program in programs:
        with suppress(ValueError, TypeError):
            python = Python(*json.loads(answer_of([str(program), "-I", "-c", _PROBE])))
            if python.has_wheels and _OLDEST <= python.version <= _NEWEST:
                return python
            others.append(python)
    others.sort(key=lambda python: python.version)
    for python in others:
        if python.has_wheels and python.version > _NEWEST:
            return python
    found = "found none"
    if others:
        kind = "" if others[-1].has_wheels else ", of a kind that its libraries are not built for"
        found = f"the newest found is {others[-1].name}{kind}"
    source = "with your system's software manager" if sys.platform == "linux" else "from python.org"
    raise InstallError(
        f"geoump needs a 64-bit Python 3.11 or later, and {found}.",
        f"Install Python 3.13 {source}, or a newer QGIS. The plugin will find it.",
    )


def pythons_here() -> Iterator[Path]:
    """That of QGIS first. On macOS and Windows, `sys.executable` is QGIS itself and must not be run."""
    home, prefix = Path.home(), Path(sys.base_prefix)
    folders = [prefix, prefix / "bin", Path(sys.executable).parent, Path(sys.executable).parent / "bin"]
    folders += [Path(each) for each in os.get_exec_path() if Path(each).is_absolute()]
    # A QGIS that was started from the desktop has a short PATH.
    folders += [Path("/usr/local/bin"), Path("/opt/homebrew/bin"), home / ".local/bin"]
    for root, pattern in [
        ("/Library/Frameworks/Python.framework/Versions", "3*/bin"),
        (os.environ.get("LOCALAPPDATA"), "Programs/Python/Python3*"),
        (os.environ.get("LOCALAPPDATA"), "Python/pythoncore-3*"),
        (os.environ.get("PROGRAMFILES"), "Python3*"),
        (home, ".pyenv/versions/3*/bin"),
        (home, ".local/share/uv/python/cpython-3*/bin"),
    ]:
        folders += sorted(Path(root).glob(pattern), reverse=True) if root else []
    seen = set()
    for folder in folders:
        for program in _pythons_in(folder):
            if os.path.realpath(program) not in seen:
                seen.add(os.path.realpath(program))
                yield program


def _pythons_in(folder: Path) -> list[Path]:
    # Apple's python3 and the Store's python.exe are stubs that open a window to offer a download.
    if (sys.platform == "darwin" and folder == Path("/usr/bin")) or folder.name == "WindowsApps":
        return []
    with suppress(OSError):
        return sorted(
            each for each in folder.iterdir() if re.fullmatch(r"python(3(\.\d+)?)?(\.exe)?", each.name)
        )
    return []
