"""The height of trees and buildings above the ground, from the user's files or from one figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geoump.arrays import Floats, Ints
from geoump.errors import InputError, warn
from geoump.read.dem.band import Nodata
from geoump.read.dem.layered import Layered
from geoump.read.dem.raster import Dem
from geoump.read.dem.reader import open_raster
from geoump.read.dem.windows import Cells, pooled

NEAR_M = 500.0
"""The tallest tree near the field is sought at least this far round every sensor."""

_BLOCK_M, _LEAST_BLOCK, _MOST_BLOCK = 256, 64, 1024
_MOST_CELLS = 2_000_000_000
_SAMPLES_ACROSS = 32
_DEEPEST_M = -10.0
"""Noise puts a canopy a little under the ground. A lower value marks a gap."""
_TALLEST_WOOD_M = 100.0
_CODES = {
    (101, 102, 103): "GLAD's canopy files mark water, snow and gaps with 101, 102 and 103",
    (255,): "ETH's canopy files, and others, mark gaps with 255",
}


@dataclass(frozen=True, eq=False)
class Canopy:
    name: str
    tallest_m: float
    """Near the field. Gaps, and all that lies outside the files, count as this."""
    heights: Dem | None = None
    """Above the ground, with no gaps. None where one height stands for all."""
    tops: Dem | None = None
    """The same in the datum of the DEM, if there is one."""
    surveyed: Dem | None = None
    """`heights` with its gaps."""
    area_m2: float = 0.0
    """How much of the files lies near the field."""
    gap_warning: str = ""
    has_gap: bool = False
    """Within the radio's range of a sensor."""

    def at(self, lonlat: Floats) -> Floats:
        if self.heights is None:
            return np.full(len(lonlat), self.tallest_m)
        return np.nan_to_num(self.heights.heights(self.heights.to_cells(lonlat)), nan=self.tallest_m)

    def has_gap_at(self, lonlat: Floats) -> bool:
        return bool(self.surveyed and np.isnan(self.surveyed.heights(self.surveyed.to_cells(lonlat))).any())


class _Scan(NamedTuple):
    """What a raster holds near the field."""

    tallest_m: float
    samples_m: Floats
    """An even sample of its known cells."""
    has_gap: bool
    """Within the radio's range of a sensor."""
    has_holes: bool
    """Anywhere near the field, be that within range or not."""
    area_m2: float


def open_canopy(
    canopy: float | Sequence[Any],
    surface: Sequence[Any],
    nodata: Nodata,
    dem: Dem | None,
    lonlat: Floats,
    range_m: float,
) -> Canopy:
    """`lonlat` is where the sensors are. Where a canopy and a surface are both given, the taller counts."""
    least_m, found, zeros = canopy if isinstance(canopy, float) else 0.0, [], ""
    if canopy and not isinstance(canopy, float):
        raster, declares_zero = open_raster("--canopy", canopy, nodata, lonlat)
        found.append((raster, scan := _scanned(raster, raster, lonlat, range_m)))
        if declares_zero and nodata is None and scan.has_holes:
            zeros = (
                " It declares 0 as nodata, so a clearing looks like a gap. If its zeros are open ground, "
                "give --canopy-nodata none."
            )
        marks = (*([0] if zeros else []), *(nodata if isinstance(nodata, tuple) else ()))
        _check_canopy(raster, scan, None if nodata == "none" else marks, zeros, dem, lonlat)
    if surface and dem:
        raster, _ = open_raster("--surface", surface, None, lonlat)
        above = Layered(raster.name, [raster, dem], np.subtract)
        found.append((above, scan := _scanned(above, raster, lonlat, range_m)))
        _check_surface(raster.name, dem.name, scan)
    if not found:
        return Canopy(f"--canopy {least_m:g}m", least_m)

    rasters, scans = zip(*found, strict=True)
    name, tallest_m = (
        " + ".join(each.name for each in rasters),
        max(least_m, *(each.tallest_m for each in scans)),
    )
    surveyed = Layered(name, rasters, partial(_taller, least_m))
    heights = Layered(name, [surveyed], partial(_filled, tallest_m))
    gap_warning = (
        f"{name} has gaps near the sensors or the flight, or ends there. Where it has no height, the trees "
        f"count as its tallest near the field, {tallest_m:.0f} m.{zeros}"
    )
    if has_gap := all(each.has_gap for each in scans):
        warn(gap_warning)
    tops = Layered(name, [heights, dem], np.add) if dem else None
    area_m2 = max(each.area_m2 for each in scans)
    return Canopy(name, tallest_m, heights, tops, surveyed, area_m2, gap_warning, has_gap)


def _taller(least_m: float, *windows: Cells) -> Cells:
    known = [np.where(each < _DEEPEST_M, np.float32(np.nan), each) for each in windows]
    taller: Cells = np.maximum(reduce(np.fmax, known), np.float32(least_m))
    return taller


def _filled(tallest_m: float, window: Cells) -> Cells:
    return np.where(np.isnan(window), np.float32(tallest_m), window)


def _scanned(raster: Dem, file: Dem, lonlat: Floats, range_m: float) -> _Scan:
    """`raster` has no heights outside `file`."""
    cells, reach = raster.to_cells(lonlat), min(range_m, NEAR_M) / raster.cell_m
    cells = cells[np.isfinite(cells).all(axis=1)]
    side = int(np.clip(_BLOCK_M / raster.cell_m, _LEAST_BLOCK, _MOST_BLOCK))
    if not len(blocks := _blocks_near(raster, file, cells, side)):
        raise InputError(
            f"{file.name} is of another place: it covers {file.extent_in_words()}, and the first sensor is "
            f"at {lonlat[0, 1]:.4f},{lonlat[0, 0]:.4f}. Give a file that covers the field, or check its CRS."
        )
    if len(blocks) * side**2 > _MOST_CELLS:
        raise InputError(
            f"Over {_MOST_CELLS:,} cells of {raster.name} lie near the sensors. Resample it to larger cells "
            "that keep the tallest tree: gdalwarp -tr X Y -r max."
        )
    rim = (cells[:, None] + reach * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])).reshape(-1, 2)
    has_gap, sensors = not file.holds(file.to_cells(raster.to_lonlat(rim))).all(), KDTree(cells)
    tallest_m, has_holes, samples, step = 0.0, False, [], side // _SAMPLES_ACROSS
    with raster.reading() as read:
        for first in blocks:
            z = read(*first, *np.minimum(first + side, [raster.columns, raster.rows]))
            tallest_m = float(np.fmax.reduce(z, None, initial=tallest_m))
            samples.append(z[::step, ::step].ravel().copy())
            if (gaps := ~(z >= _DEEPEST_M)).any():
                middles = first + step * (np.argwhere(pooled(gaps, step))[:, ::-1] + 0.5)
                has_holes, has_gap = True, has_gap or bool(sensors.query(middles)[0].min() <= reach)
    samples_m = np.concatenate(samples, dtype=float)
    area_m2 = np.isfinite(samples_m).sum() * (step * raster.cell_m) ** 2
    return _Scan(tallest_m, samples_m[np.isfinite(samples_m)], has_gap, has_holes, float(area_m2))


def _blocks_near(raster: Dem, file: Dem, cells: Floats, side: int) -> Ints:
    """The first cell of each block of the raster that is near a sensor, and has some of the file."""
    low, high = np.zeros(2), np.array([raster.columns, raster.rows]) - 1
    near = NEAR_M / raster.cell_m
    cells = cells[(np.abs(cells - cells.clip(low, high)) <= near).all(axis=1)]
    if raster is not file:
        own = file.to_cells(raster.to_lonlat(cells))
        cells = cells[
            (np.abs(own - own.clip(0, [file.columns, file.rows])) <= NEAR_M / file.cell_m).all(axis=1)
        ]
    spans = np.hstack([(cells + each).clip(low, high) // side for each in (-near, near)]).astype(np.int64)
    blocks = {
        (column, row)
        for left, top, right, bottom in np.unique(spans, axis=0).tolist()
        for column in range(left, right + 1)
        for row in range(top, bottom + 1)
    }
    return side * np.array(sorted(blocks), np.int64).reshape(-1, 2)


def _check_canopy(
    raster: Dem, scan: _Scan, marks: Sequence[float] | None, zeros: str, dem: Dem | None, lonlat: Floats
) -> None:
    """`marks` are the values that mark gaps so far, or None if the user vouches for every value."""
    name, samples_m = raster.name, scan.samples_m[scan.samples_m >= _DEEPEST_M]
    if not len(samples_m):
        raise InputError(f"{name} has no height near the sensors. Give a file that covers the field.{zeros}")
    for codes, whose in _CODES.items():
        if marks is not None and scan.tallest_m in codes:
            listed = ",".join(f"{each:g}" for each in (*marks, *codes))
            raise InputError(
                f"{name} holds the value {scan.tallest_m:g} near the field, which is probably no height: "
                f"{whose}. Give --canopy-nodata {listed} to count "
                "them as gaps, or --canopy-nodata none if they are true heights."
            )
    as_surface = "If they are heights above the sea, give it as --surface, with the bare ground as --dem."
    if raster.is_surface_model:
        raise InputError(
            f"{name} is tagged as a surface model, and a canopy has heights above the ground. {as_surface}"
        )
    if (usual_m := np.median(samples_m)) > _TALLEST_WOOD_M or samples_m.min() > _TALLEST_WOOD_M / 2:
        raise InputError(
            f"{name} holds heights of about {usual_m:,.0f} m near the field, and none under "
            f"{samples_m.min():,.0f} m. No canopy is that tall. {as_surface} "
            f"If they are not in metres: gdal_edit -units cm {name}."
        )
    if marks is not None and scan.tallest_m > _TALLEST_WOOD_M:
        warn(
            f"{name} reaches {scan.tallest_m:,.0f} m near the field, as hardly any tree does. That is taken "
            f"as a true height. If the file is in feet: gdal_edit -units ft {name}."
        )
    if dem and samples_m.min() > -_DEEPEST_M / 2:
        ground_m = dem.heights(dem.to_cells(lonlat))
        above_m = raster.heights(raster.to_cells(lonlat)) - ground_m
        # Its lowest cells are then the open ground.
        lowest_m = np.fmin.reduce(ground_m)
        if abs(samples_m.min() - lowest_m) < 5 and abs(np.fmin.reduce(above_m)) < 3:
            warn(
                f"{name} is nowhere under the ground of {dem.name}. Its values are taken as trees. "
                f"{as_surface}"
            )


def _check_surface(name: str, dem_name: str, scan: _Scan) -> None:
    if not len(scan.samples_m):
        raise InputError(
            f"{name} and {dem_name} have no heights of the same ground near the sensors. Give files that "
            "cover them."
        )
    low_m, usual_m = np.quantile(scan.samples_m, [0.25, 0.5])
    if low_m < _DEEPEST_M / 2:
        raise InputError(
            f"Much of {name} lies {-low_m:,.0f} m or more under the ground of {dem_name}. If it holds "
            "heights above the ground, give it as --canopy. Otherwise check that the two are not swapped, "
            "and have the same unit and datum of height."
        )
    if usual_m > _TALLEST_WOOD_M:
        raise InputError(
            f"{name} lies about {usual_m:,.0f} m above the ground of {dem_name}, and no canopy is that tall. "
            "Check that the two have the same unit and datum of height."
        )
    if scan.tallest_m < 1:
        warn(
            f"{name} is the same as {dem_name} near the field, so it shows no trees. --dem must be the bare "
            "ground. If you have none, leave --surface out."
        )
