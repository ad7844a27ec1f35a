"""An elevation model, read by window. Heights are metres, and NaN where the ground is unknown."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from scipy import ndimage

from geoump.arrays import Bools, Floats
from geoump.errors import warn
from geoump.read.dem.windows import Cells, Reader

SURFACE_TAG, TRUE_ZEROS_TAG, CREDIT_TAG = "SURFACE_MODEL", "TRUE_ZEROS", "TIFFTAG_COPYRIGHT"
"""The tags of a file from `geoump dem`. The first two hold "yes" or "no"."""

_TILE = 256
_MOST_TILES = 128
_STEP_M = 30.0
"""Most of a shore is lower than this, or than half the width of a cell."""
_CLIFF_M = 100.0
_BLEND, _RIPPLE = 8, 4
"""How many cells beside the zeros resampling may have pulled down, and how many more it may have rippled."""
_BLOCK, _AROUND = 1024, 512
"""Zeros are judged by block, with the cells around it, so that every window sees the same ground."""
_FARTHEST_EDGE = 16_384
"""From a block that has no ground around it, the edge of its zeros is sought this many cells away."""


class Dem(ABC):
    """Positions on it are a column and a row, whole at the middle of a cell.

    Files are open only while they are read, so a `Dem` can be shared between threads or pickled.
    """

    is_surface_model = False
    """Whether any file of it is tagged as holding the tops of trees and buildings."""
    credit = ""

    def __init__(self, name: str, crs: CRS, grid: Any, columns: int, rows: int, doubts_zeros: bool) -> None:
        self.name, self.crs, self.grid, self.columns, self.rows = name, crs, grid, columns, rows
        self.doubts_zeros = doubts_zeros
        self._transformer = Transformer.from_crs(4326, crs.to_2d(), always_xy=True)
        self._tiles: dict[int, Cells] = {}
        self._zero_gaps = ZeroGaps(name, columns, rows, self.cell_m) if doubts_zeros else None

    @abstractmethod
    def _source(self) -> AbstractContextManager[Reader]:
        """Reads windows that lie within the grid."""

    @cached_property
    def cell_m(self) -> float:
        """The side of a square as large as the middle cell."""
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) + np.array([self.columns, self.rows]) / 2 - 1
        area_m2 = Geod(ellps="WGS84").polygon_area_perimeter(*self.to_lonlat(square).T)[0]
        return float(np.sqrt(np.nan_to_num(abs(area_m2))))

    def to_cells(self, lonlat: Floats) -> Floats:
        x, y = _transformed(self._transformer, lonlat, "FORWARD").T
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:
                middle_x = _placed(self.grid, self.columns / 2, self.rows / 2)[0, 0]
                turn = 2 * np.pi / self.crs.axis_info[0].unit_conversion_factor
                x = x - turn * np.round((x - middle_x) / turn)
            return _placed(~self.grid, x, y) - 0.5

    def to_lonlat(self, cells: Floats) -> Floats:
        return _transformed(self._transformer, _placed(self.grid, *(cells + 0.5).T), "INVERSE")

    def holds(self, cells: Floats) -> Bools:
        column, row = cells.T + 0.5
        inside: Bools = (column >= 0) & (column <= self.columns) & (row >= 0) & (row <= self.rows)
        return inside

    def extent_in_words(self) -> str:
        corners = self.to_lonlat(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * [self.columns, self.rows] - 0.5)
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        return f"latitudes {south:.4f} to {north:.4f} and longitudes {west:.4f} to {east:.4f}"

    def heights(self, cells: Floats) -> Floats:
        """Bilinear, and unknown if any of the four cells is. The outer half of a rim cell is level."""
        heights, inside = np.full(len(cells), np.nan), np.flatnonzero(self.holds(cells))
        first = np.floor(cells[inside]).astype(np.int64)
        (across, down), (column, row) = (cells[inside] - first).T, (first + 1).T
        tile = row // _TILE << 32 | column // _TILE
        order = np.argsort(tile, kind="stable")
        with self.reading() as read:
            for at in np.split(order, 1 + np.flatnonzero(np.diff(tile[order]))) if len(order) else []:
                z, c, r = self._tile(int(tile[at[0]]), read), column[at] % _TILE, row[at] % _TILE
                upper = z[r, c] * (1 - across[at]) + z[r, c + 1] * across[at]
                lower = z[r + 1, c] * (1 - across[at]) + z[r + 1, c + 1] * across[at]
                heights[inside[at]] = upper * (1 - down[at]) + lower * down[at]
        return heights

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """Past the rim, the rim repeats."""
        with ExitStack() as stack:
            source = cache(lambda: stack.enter_context(self._source()))
            yield lambda *bounds: self._read(source(), *bounds)

    def _tile(self, key: int, read: Reader) -> Cells:
        if (cells := self._tiles.get(key)) is None:
            if len(self._tiles) >= _MOST_TILES:
                self._tiles = {}
            top, left = (index * _TILE - 1 for index in divmod(key, 2**32))
            cells = self._tiles[key] = read(left, top, left + _TILE + 1, top + _TILE + 1)
        return cells

    def _read(self, read: Reader, left: int, top: int, right: int, bottom: int) -> Cells:
        columns = np.clip(np.arange(left, right), 0, self.columns - 1)
        rows = np.clip(np.arange(top, bottom), 0, self.rows - 1)
        window = int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1
        z = self._zero_gaps.known(read, *window) if self._zero_gaps else read(*window)
        padded: Cells = (
            z if z.shape == (len(rows), len(columns)) else z[np.ix_(rows - rows[0], columns - columns[0])]
        )
        return padded


def _placed(grid: Any, x: Any, y: Any) -> Floats:
    return np.column_stack([grid.a * x + grid.b * y + grid.c, grid.d * x + grid.e * y + grid.f])


def _transformed(transformer: Transformer, rows: Floats, direction: str) -> Floats:
    # pyproj takes an array of one element for a scalar, which NumPy has deprecated.
    x, y = rows.T[:2].tolist() if len(rows) == 1 else rows.T[:2]
    return np.column_stack(transformer.transform(x, y, direction=direction))


class ZeroGaps:
    """The false zeros of one grid, found as its windows are read."""

    def __init__(self, name: str, columns: int, rows: int, cell_m: float) -> None:
        self._name, self._columns, self._rows, self._cell_m = name, columns, rows, cell_m
        self._blocks: dict[tuple[int, int], NDArray[np.uint8]] = {}
        self._has_warned = False

    def known(self, read: Reader, left: int, top: int, right: int, bottom: int) -> Cells:
        """The window, without its false zeros."""
        # A false zero just outside the window may have spoilt the cells beside it.
        rim = _BLEND + _RIPPLE
        west, north = max(left - rim, 0), max(top - rim, 0)
        wider = read(west, north, min(right + rim, self._columns), min(bottom + rim, self._rows))
        z = wider[top - north : bottom - north, left - west : right - west]
        if not (wider == 0).any():
            return z
        starts = (range(first - first % _BLOCK, end, _BLOCK) for first, end in ((top, bottom), (left, right)))
        for row, column in product(*starts):
            down, across = max(top - row, 0), max(left - column, 0)
            gaps = self._block(read, column, row)[down : bottom - row, across : right - column]
            z[row + down - top :, column + across - left :][: len(gaps), : gaps.shape[1]][gaps] = np.nan
            if gaps.any() and not self._has_warned:
                self._has_warned = True
                warn(
                    f"{self._name} has zeros that meet much higher ground in a step, so they are taken as "
                    "unknown ground and not flown over. Give --dem-nodata 0 if all its zeros are gaps, or "
                    "--dem-nodata none if they are true heights, such as the sea under cliffs."
                )
        return z

    def _block(self, read: Reader, column: int, row: int) -> Bools:
        """The false zeros of the block that starts here."""
        columns, rows = min(_BLOCK, self._columns - column), min(_BLOCK, self._rows - row)
        if (column, row) not in self._blocks:
            left, top = max(column - _AROUND, 0), max(row - _AROUND, 0)
            right, bottom = column + _BLOCK + _AROUND, row + _BLOCK + _AROUND
            z = read(left, top, min(right, self._columns), min(bottom, self._rows))
            if np.nan_to_num(z).any():
                gaps = false_zeros(z, self._cell_m)
            else:
                gaps = (z == 0) & self._ends_in_a_step(read, column + columns // 2, row + rows // 2)
            self._blocks[column, row] = np.packbits(gaps[row - top :, column - left :][:rows, :columns])
        return np.unpackbits(self._blocks[column, row], count=rows * columns).reshape(rows, -1).view(bool)

    def _ends_in_a_step(self, read: Reader, column: int, row: int) -> bool:
        """Whether the zeros are false where they end, at the nearest ground along this row or column."""
        left, top = max(column - _FARTHEST_EDGE, 0), max(row - _FARTHEST_EDGE, 0)
        along = read(left, row, min(column + _FARTHEST_EDGE, self._columns), row + 1)
        down = read(column, top, column + 1, min(row + _FARTHEST_EDGE, self._rows))
        ground = np.vstack(
            [
                np.argwhere(np.nan_to_num(z)) + first
                for z, first in ((along, (row, left)), (down, (top, column)))
            ]
        )
        if not len(ground):
            return False
        nearest = ground[np.abs(ground - (row, column)).sum(axis=1).argmin()]
        block, within = np.divmod(nearest + np.sign((row, column) - nearest), _BLOCK)
        return bool(self._block(read, int(block[1]) * _BLOCK, int(block[0]) * _BLOCK)[tuple(within)])


def false_zeros(z: Cells, cell_m: float) -> Bools:
    """Patches of zeros whose edge is mostly a step, and other zeros whose nearest ground is a cliff.

    The second kind is the blank margin of a tile that runs into the sea.
    """
    zero, size_m = z == 0, np.abs(np.nan_to_num(z))
    step_m = max(_STEP_M, cell_m / 2)
    if not zero.any() or size_m.max() <= step_m:
        return np.zeros(z.shape, bool)
    highest_m, highest_near_m = (ndimage.maximum_filter(size_m, side) for side in (3, 2 * _RIPPLE + 1))
    rise_m = highest_m - size_m
    # Cubic resampling puts ripples between the zeros and the step, some of them well below zero.
    rippled = ndimage.minimum_filter(np.nan_to_num(z), 2 * _RIPPLE + 1) < -0.02 * highest_near_m
    beside_m = np.where(rippled, ndimage.maximum_filter(rise_m, 2 * _RIPPLE + 1), rise_m)
    edge = zero & (highest_m > 0)
    patch, count = ndimage.label(zero)
    gaps: Bools = (np.bincount(patch[edge], np.sign(beside_m[edge] - step_m), count + 1) > 0)[patch]
    if (cliff := edge & (beside_m > max(_CLIFF_M, cell_m)) & ~gaps).any():
        nearest = ndimage.distance_transform_edt(~edge | gaps, return_distances=False, return_indices=True)
        gaps |= zero & cliff[tuple(nearest)]
    if gaps.any():
        # Resampling blends the zeros into the cells beside them, which then lie far under the next ones.
        blended = (rise_m > step_m) | (highest_near_m - size_m > np.maximum(size_m, step_m))
        gaps = ndimage.binary_dilation(gaps, np.ones((3, 3)), _BLEND, blended & ~zero)
        gaps |= ndimage.maximum_filter(gaps & rippled, 2 * _RIPPLE + 1) & ~zero
    return gaps
