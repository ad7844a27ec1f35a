"""The user's elevation files, as one DEM."""

import os
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from geoump.arrays import Floats
from geoump.errors import InputError, note, warn
from geoump.quantities import some
from geoump.read.datum import warn_of_datum_shift
from geoump.read.dem.band import Band, Flag, Nodata
from geoump.read.dem.formats import rasters_in
from geoump.read.dem.metadata import no_crs
from geoump.read.dem.mosaic import Mosaic
from geoump.read.dem.raster import Dem
from geoump.read.files import local_path
from geoump.read.sensors.plausibility import middle

_SENSORS_TRIED = 1000


def open_dem(sources: Sequence[Any], nodata: Nodata, lonlat: Floats) -> Dem:
    """`lonlat` is where the sensors are."""
    dem, _ = open_raster("--dem", sources, nodata, lonlat)
    if dem.doubts_zeros and not dem.heights(dem.to_cells(lonlat[:: len(lonlat) // _SENSORS_TRIED + 1])).any():
        warn(
            f"{dem.name} is exactly 0 m under the sensors, which is taken as sea level. Give "
            "--dem-nodata 0 if its zeros are gaps, or --dem-nodata none if they are true heights."
        )
    return dem


def open_raster(flag: Flag, sources: Sequence[Any], nodata: Nodata, lonlat: Floats) -> tuple[Dem, bool]:
    """The files of an option as one raster, and whether one declares 0 as nodata.

    What had to be unpacked stays on disk as long as the raster lives.
    """
    with ExitStack() as kept:
        paths = dict.fromkeys(_path(flag, each) for each in sources)
        bands = [band for path in paths for band in _bands(flag, path, nodata, kept)]
        _check_degrees([band for band in bands if not band.has_crs], lonlat)
        for crs, name in {band.crs: band.name for band in bands}.items():
            warn_of_datum_shift(name, crs, *middle(lonlat))
        dem = bands[0] if len(bands) == 1 else Mosaic(bands, lonlat, any(band.doubts_zeros for band in bands))
        weakref.finalize(dem, kept.pop_all().close)
    if dem.credit:
        note(f"{dem.name}: {dem.credit}")
    return dem, any(band.declares_zero for band in bands)


def _path(flag: Flag, source: Any) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{flag}: a {type(source).__name__} is no file. Give the path of a GeoTIFF or VRT.")
    return local_path(source)


def _bands(flag: Flag, path: Path, nodata: Nodata, kept: ExitStack) -> list[Band]:
    scratch = kept.enter_context(tempfile.TemporaryDirectory(prefix="geoump-", ignore_cleanup_errors=True))
    files = rasters_in(path, kept)
    bands = {each.resolve(): Band(each, nodata, Path(tempfile.mkdtemp(dir=scratch)), flag) for each in files}
    parts = {part for band in bands.values() for part in band.parts}
    tiles = [band for file, band in bands.items() if file not in parts]
    # Of the ground, the treetops and the slope of one place, only the user knows which is meant.
    middles = {tile: tile.to_lonlat(np.array([[tile.columns - 1, tile.rows - 1]]) / 2) for tile in tiles}
    for a, b in permutations(tiles, 2):
        if a.holds(a.to_cells(middles[b]))[0]:
            raise InputError(
                f"{path.name} holds several rasters of the same ground, such as {a.name} and {b.name}. "
                f"Unzip it, and give {flag} those that hold the heights."
            )
    return tiles


def _check_degrees(bare: Sequence[Band], lonlat: Floats) -> None:
    """Grids with no CRS were opened as WGS84. That stands only if it puts them under the field."""
    if not bare:
        return
    if not any(band.holds(band.to_cells(lonlat)).any() for band in bare):
        raise no_crs(bare[0].name)
    warn(
        f"{some((band.name for band in bare), len(bare))}: no CRS is named, but the grid covers the field in "
        "degrees, so it is taken as WGS84. If it is in another datum, assign that CRS."
    )
