"""Who else is using a plan folder: another run, or a program that holds one of its files open."""

import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from geoump.errors import InputError

PATIENCE_S = 120.0
_SHARING_VIOLATION = 32


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Have the folder alone, after waiting for any other run. The system frees the lock of a killed one."""
    deadline = time.monotonic() + PATIENCE_S
    handle = None
    while True:
        try:
            handle = _lock(folder)
            break
        except (BlockingIOError, FileExistsError):
            if time.monotonic() > deadline:
                raise InputError(
                    f"Another geoump run is using {folder}. Wait for it to end, or choose another folder."
                ) from None
            time.sleep(0.05)
        except OSError:
            break  # Read-only media and some network shares have no locks.
    try:
        yield
    finally:
        if handle is not None:
            os.close(handle)


def _lock(folder: Path) -> int:
    """The folder itself, as every release locks it. filelock would need a file, and leave it behind."""
    if sys.platform == "win32":
        return os.open(folder / ".geoump-lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(handle)
        raise
    return handle


def is_held_open(path: Path) -> bool:
    """Whether another program has the file open in a way that forbids replacing it."""
    if sys.platform == "win32":
        try:
            path.rename(path)
        except OSError as error:
            return error.winerror == _SHARING_VIOLATION
    return path.suffix == ".gpkg" and path.is_file() and _database_is_busy(path)


def _database_is_busy(path: Path) -> bool:
    """Linux and macOS would let us replace it, and its holder would write its log into the new one."""
    try:
        with closing(sqlite3.connect(path, timeout=0.5)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    return False


def held_open_error(path: Path) -> InputError:
    return InputError(
        f"{path} is locked, or open in another program such as QGIS. Close it there (in QGIS, "
        "remove its layers), or choose another folder. What the folder held is unchanged."
    )
