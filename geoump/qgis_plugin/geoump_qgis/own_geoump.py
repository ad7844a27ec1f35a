"""The geoump that the plugin carries, and the folder that it is installed in.

A virtual environment cannot be moved, so each install makes a new one. Only the one that `installed.json`
names counts, and that file is written last. Any other is litter.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator, NamedTuple

from .causes import InstallError


class Installed(NamedTuple):
    folder_name: str
    version: str
    wheel_digest: str
    base_python: str
    abi: str
    size_mb: float


class OwnGeoump:
    def __init__(self, home: Path, plugin: Path = Path(__file__).parent) -> None:
        self.home, self._plugin = home, plugin
        self.log = home / "install.log"
        self.downloads = home / "downloads"
        self._pointer = home / "installed.json"

    @property
    def wheel(self) -> Path:
        for found in self._plugin.glob("geoump-*.whl"):
            return found
        raise InstallError("This copy of the plugin carries no geoump.", "Install the plugin from its zip.")

    @property
    def version(self) -> str:
        return self.wheel.name.split("-")[1]

    def wheel_digest(self) -> str:
        return hashlib.sha256(self.wheel.read_bytes()).hexdigest()

    def installed(self) -> Installed | None:
        try:
            installed = Installed(**json.loads(self._pointer.read_text("utf-8")))
            return installed if (self.home / installed.folder_name).is_dir() else None
        except (OSError, ValueError, TypeError):
            return None

    def fault(self, installed: Installed) -> str:
        """Why it must be installed again, or nothing."""
        if not (
            Path(installed.base_python).exists() and python_in(self.home / installed.folder_name).exists()
        ):
            return "The Python that geoump was installed with is gone, as after an upgrade of QGIS."
        if installed.wheel_digest == self.wheel_digest():
            return ""
        if installed.version == self.version:
            return f"The plugin carries another build of geoump {self.version} than the one installed."
        return f"The plugin carries geoump {self.version}, but {installed.version} is installed."

    def adopt(self, installed: Installed) -> None:
        draft = self._pointer.with_suffix(".draft")
        draft.write_text(json.dumps(installed._asdict()), "utf-8")
        draft.replace(self._pointer)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other QGIS windows out. The system frees the lock if QGIS crashes."""
        self.home.mkdir(parents=True, exist_ok=True)
        with (self.home / "lock").open("a") as file:
            try:
                if sys.platform == "win32":
                    import msvcrt

                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                else:
                    import fcntl

                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InstallError(
                    "Another QGIS window is installing or removing geoump.", "Wait until it has finished."
                ) from None
            yield

    def litter(self) -> list[Path]:
        installed = self.installed()
        return [
            each for each in self.home.glob("env-*") if not installed or each.name != installed.folder_name
        ]

    def sweep(self) -> None:
        """Only while locked, since an install in progress looks like litter."""
        for folder in self.litter():
            shutil.rmtree(folder, ignore_errors=True)

    def sweep_unless_busy(self) -> None:
        with suppress(InstallError, OSError), self.locked():
            self.sweep()

    def size_mb(self) -> float:
        installed = self.installed()
        return (installed.size_mb if installed else 0) + size_mb(self.downloads)

    def remove(self) -> None:
        with self.locked():
            for file in (self._pointer, self.log):
                with suppress(FileNotFoundError):
                    file.unlink()
            shutil.rmtree(self.downloads, ignore_errors=True)
            self.sweep()
            if self.litter():
                raise InstallError(
                    f"Some files in {self.home} are in use or protected.",
                    "Restart QGIS, which deletes them, or delete that folder yourself.",
                )


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def size_mb(folder: Path) -> float:
    total_bytes = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total_bytes += Path(parent, name).lstat().st_size
    return total_bytes / 1e6
