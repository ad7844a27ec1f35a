"""Make an output folder, write to any path in it, and say why when that fails."""

import errno
import os
import re
import shutil
import sqlite3
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyogrio.errors import DataLayerError, DataSourceError

from geoump.errors import GeoumpError, InputError

_BAD_PLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.EINVAL, errno.ENAMETOOLONG)


def nearest_folder(folder: Path, what: str = "plan") -> Path:
    """The folder, or the nearest one above it that exists."""
    existing = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if not existing.is_dir():
        raise InputError(
            f"Cannot save the {what} in {folder}: {existing} is not a folder. Choose another path."
        )
    return existing


@contextmanager
def created(folder: Path, what: str = "plan") -> Iterator[None]:
    """Make the folder and those above it. After a failure, leave none of them behind."""
    nearest_folder(folder, what)
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        with suppress(OSError):
            for path in missing:
                path.rmdir()
        raise


@contextmanager
def write_errors_explained(folder: Path, what: str = "plan") -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error, DataSourceError, DataLayerError) as error:
        # GDAL quotes the whole of a failed SQL statement.
        reason = textwrap.shorten(getattr(error, "strerror", None) or str(error).split("failed: ")[-1], 200)
        cause = f"Cannot save the {what} in {folder}: {reason.rstrip('.')}."
        if getattr(error, "errno", None) in _BAD_PLACE:
            raise InputError(f"{cause} Choose a folder that you can write to.") from error
        cure = f"Check that the disk has room, or choose another folder. Any earlier {what} there is kept."
        raise GeoumpError(f"{cause} {cure}") from error


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """Where to write a file that is to lie at `path`. pyogrio takes !, ; and ? for the syntax of a URL."""
    if not re.search("[!;?]", str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="geoump-") as scratch:
        yield (draft := Path(scratch, f"draft{path.suffix}"))
        shutil.copyfile(draft, path)
