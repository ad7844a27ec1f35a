"""Write the fetched terrain, whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import rasterio

from geoump.errors import InputError
from geoump.fetching.copernicus import CRS
from geoump.fetching.grid import Grid
from geoump.folder.disk import created, write_errors_explained
from geoump.options.parsers import expanded
from geoump.read.dem.raster import CREDIT_TAG, SURFACE_TAG, TRUE_ZEROS_TAG

_SIDECARS = (".aux.xml", ".ovr", ".msk")
"""GDAL would let those of an earlier file speak for the new one."""


def check_target(path: Path, inputs: Iterable[object]) -> None:
    for each in inputs:
        with suppress(OSError):
            if isinstance(each, str | os.PathLike) and path.samefile(expanded(each)):
                raise InputError(f"{path} is an input, and would be lost. Give another name with -o.")
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises for a name that is too long)
        raise InputError(f"{path} is a folder. Give a file name, such as {path / 'dem.tif'}.")
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"The terrain is a GeoTIFF, and {path} is no name for one. End it in .tif.")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A file that becomes `path` if the block succeeds. A bad place shows before the block runs."""
    with (
        write_errors_explained(path.parent, "DEM"),
        created(path.parent, "DEM"),
        tempfile.TemporaryDirectory(prefix=".geoump-", dir=path.parent) as aside,
    ):
        (draft := Path(aside, path.name)).touch()
        yield draft
        draft.replace(path)
        for suffix in _SIDECARS:
            Path(f"{path}{suffix}").unlink(missing_ok=True)


def write_grid(grid: Grid, credit: str, doubts_sea: bool, path: Path) -> None:
    rows, columns = grid.z.shape
    layout = {"tiled": True, "compress": "deflate", "predictor": 3}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, CRS, grid.transform, "float32", np.nan, **layout) as file:
            file.write(grid.z, 1)
            file.units = ("m",)
            file.update_tags(
                **{SURFACE_TAG: "yes", TRUE_ZEROS_TAG: "no" if doubts_sea else "yes", CREDIT_TAG: credit}
            )
        # GDAL may only log a full disk, where Python raises.
        with path.open("wb") as target:
            target.write(memory.getbuffer())
            target.flush()
            os.fsync(target.fileno())
