"""One raster worked out cell by cell from others, which may lie on other grids."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
from rasterio.transform import Affine

from geoump.arrays import Ints
from geoump.read.dem.raster import Dem
from geoump.read.dem.windows import Cells, Reader

_BEYOND = 2**24
"""So many cells lie on every side of the finest raster, so that a rule can say what is outside it."""
_ALIGNED_CELLS = 0.001
_LATTICE = 16
"""Only every so many cells are projected onto a raster. Between them, the projection is as good as linear."""


class Layered(Dem):
    """On the grid of the finest. `rule` takes a window of each, with NaN in its gaps and outside it."""

    def __init__(self, name: str, rasters: Sequence[Dem], rule: Callable[..., Cells]) -> None:
        self._rasters, self._rule = rasters, rule
        finest = min(rasters, key=lambda each: round(each.cell_m, 3))
        a, b, west, d, e, north = finest.grid[:6]
        grid = Affine(a, b, west - _BEYOND * (a + b), d, e, north - _BEYOND * (d + e))
        size = finest.columns + 2 * _BEYOND, finest.rows + 2 * _BEYOND
        super().__init__(name, finest.crs, grid, *size, doubts_zeros=False)
        self._shifts = [_shift(finest, each) for each in rasters]

    @contextmanager
    def _source(self) -> Iterator[Reader]:
        with ExitStack() as stack:
            yield partial(self._window, [stack.enter_context(each.reading()) for each in self._rasters])

    def _window(self, readers: Sequence[Reader], left: int, top: int, right: int, bottom: int) -> Cells:
        box = np.array([[left, top], [right, bottom]])
        windows = [
            resampled(each, self, box) if shift is None else _cut(each, read, box - _BEYOND + shift)
            for each, read, shift in zip(self._rasters, readers, self._shifts, strict=True)
        ]
        return self._rule(*windows)


def resampled(dem: Dem, onto: Dem, box: Ints) -> Cells:
    """Its heights at the cells of another grid. `box` has their first and their end cell, as rows."""
    columns, rows = (np.arange(*ends) for ends in box.T)
    across, down = (np.arange(each[0] // _LATTICE, each[-1] // _LATTICE + 2) for each in (columns, rows))
    lattice = np.stack(np.meshgrid(across, down), axis=-1) * float(_LATTICE)
    cells = dem.to_cells(onto.to_lonlat(lattice.reshape(-1, 2))).reshape(lattice.shape)
    with np.errstate(invalid="ignore"):
        for wanted in (rows, columns):
            at, share = (
                wanted // _LATTICE - wanted[0] // _LATTICE,
                (wanted % _LATTICE / _LATTICE)[:, None, None],
            )
            cells = (cells[at] * (1 - share) + cells[at + 1] * share).swapaxes(0, 1)
    return dem.heights(cells.reshape(-1, 2)).reshape(len(rows), -1).astype(np.float32)


def _shift(finest: Dem, other: Dem) -> Ints | None:
    """What turns a cell of the finest into the same cell of the other. None if they are not on one grid."""
    own, its = np.array(finest.grid[:6]).reshape(2, 3), np.array(other.grid[:6]).reshape(2, 3)
    if finest.crs.to_2d() != other.crs.to_2d() or not np.allclose(own[:, :2], its[:, :2], 1e-9, 0):
        return None
    shift = np.linalg.solve(own[:, :2], own[:, 2] - its[:, 2])
    is_whole = np.abs(shift - shift.round()).max() < _ALIGNED_CELLS
    # In degrees, the same grid may go on a whole turn away.
    is_near = finest is other or not finest.crs.is_geographic or abs(shift[0] * own[0, 0]) < 180
    return shift.round().astype(np.int64) if is_whole and is_near else None


def _cut(dem: Dem, read: Reader, box: Ints) -> Cells:
    inside = np.clip(box, 0, [dem.columns, dem.rows])
    if (inside == box).all():
        return read(*box.ravel().tolist())
    z = np.full((box[1] - box[0])[::-1], np.nan, np.float32)
    if (inside[1] > inside[0]).all():
        (left, top), (right, bottom) = inside - box[0]
        z[top:bottom, left:right] = read(*inside.ravel().tolist())
    return z
