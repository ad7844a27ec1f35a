"""Several DEMs as one, on the grid of the finest. Where they overlap the finer counts, then the higher."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from rasterio.transform import Affine

from geoump.arrays import Floats, Ints
from geoump.errors import InputError, note, warn
from geoump.quantities import some
from geoump.read.dem.layered import resampled
from geoump.read.dem.raster import Dem
from geoump.read.dem.windows import Cells, Reader

_NEAR_M, _FAR_M = 10_000, 300_000
"""The grid is that of a tile near the sensors. What is far from all of them is of no use."""
_MOST_TIMES_COARSER = 100
_ALIGNED_CELLS = 0.01
_DISAGREEMENT_M = 10.0


class _Tile(NamedTuple):
    dem: Dem
    box: Ints
    """The first and the end cell, as rows, of what it may cover on the grid of the finest."""
    aligned: bool
    coarseness: int
    """The same for cells of much the same size."""


class Mosaic(Dem):
    def __init__(self, dems: Sequence[Dem], lonlat: Floats, doubts_zeros: bool) -> None:
        self._finest = finest = _finest(dems, lonlat)
        tiles = [tile for dem in dems if (tile := _placed(dem, finest, lonlat))]
        self._parts = sorted(tiles, key=lambda tile: tile.coarseness)
        self._disagree = False
        self.is_surface_model = any(dem.is_surface_model for dem in dems)
        self.credit = " ".join(dict.fromkeys(dem.credit for dem in dems if dem.credit))
        _tell(dems, tiles, finest)
        boxes = np.array([tile.box.tolist() for tile in tiles] or [[[0, 0], [finest.columns, finest.rows]]])
        self._first = left, top = boxes[:, 0].min(axis=0)
        grid = finest.grid
        west, north = grid.c + grid.a * left + grid.b * top, grid.f + grid.d * left + grid.e * top
        name = f"{dems[0].name} + {dems[1].name if len(dems) == 2 else f'{len(dems) - 1} more'}"
        size = (boxes[:, 1].max(axis=0) - self._first).tolist()
        grid = Affine(grid.a, grid.b, west, grid.d, grid.e, north)
        super().__init__(name, finest.crs, grid, size[0], size[1], doubts_zeros)

    @contextmanager
    def _source(self) -> Iterator[Reader]:
        with ExitStack() as stack:
            yield partial(self._window, [stack.enter_context(tile.dem.reading()) for tile in self._parts])

    def _window(self, readers: Sequence[Reader], left: int, top: int, right: int, bottom: int) -> Cells:
        window = np.array([[left, top], [right, bottom]]) + self._first
        z = np.full((bottom - top, right - left), np.nan, np.float32)
        for _, alike in groupby(zip(self._parts, readers, strict=True), lambda each: each[0].coarseness):
            open_ = np.isnan(z)
            for tile, read in alike:
                box = np.clip(tile.box, *window)
                (west, north), (east, south) = box - window[0]
                if (wanted := open_[north:south, west:east]).any():
                    so_far = z[north:south, west:east]
                    own = (
                        read(*(box - tile.box[0]).ravel())
                        if tile.aligned
                        else resampled(tile.dem, self._finest, box)
                    )
                    self._compare(tile.dem, own, so_far)
                    np.fmax(so_far, own, out=so_far, where=wanted)
        return z

    def _compare(self, dem: Dem, own: Cells, others: Cells) -> None:
        apart_m = np.abs(own - others)
        apart_m = apart_m[np.isfinite(apart_m)]
        if not self._disagree and len(apart_m) and (usual_m := np.median(apart_m)) > _DISAGREEMENT_M:
            self._disagree = True
            warn(
                f"{dem.name} differs by about {usual_m:.0f} m from another DEM where they overlap. The finer "
                "counts there, or else the higher. Check that all have the same unit and datum of height."
            )


def _finest(dems: Sequence[Dem], lonlat: Floats) -> Dem:
    """Of tiles that are as fine as any, the one with the most sensors, in whatever order they were given."""
    near = [dem for dem in dems if _part_within(dem, lonlat, _NEAR_M) is not None] or dems
    least_m = min(dem.cell_m for dem in near)
    finest = max(
        (dem for dem in near if dem.cell_m <= 1.2 * least_m),
        key=lambda dem: (dem.holds(dem.to_cells(lonlat)).sum(), dem.name),
    )
    for dem in near:
        if dem.cell_m > _MOST_TIMES_COARSER * finest.cell_m:
            raise InputError(
                f"The cells of {dem.name} ({dem.cell_m:.3g} m) and {finest.name} ({finest.cell_m:.3g} m) "
                "differ too much for one mosaic. Resample the finer to larger cells: gdalwarp -tr X Y -r max."
            )
    return finest


def _part_within(dem: Dem, lonlat: Floats, distance_m: float) -> Floats | None:
    """The corners of the cells that lie about so near the sensors."""
    cells = dem.to_cells(lonlat)
    if not len(cells := cells[np.isfinite(cells).all(axis=1)]) or not dem.cell_m:
        return None
    around = np.array(
        [cells.min(axis=0) - distance_m / dem.cell_m, cells.max(axis=0) + distance_m / dem.cell_m]
    )
    corners: Floats = np.clip(around, -0.5, [dem.columns - 0.5, dem.rows - 0.5])
    return corners if (corners[1] > corners[0]).all() else None


def _placed(dem: Dem, finest: Dem, lonlat: Floats) -> _Tile | None:
    if (corners := _part_within(dem, lonlat, _FAR_M)) is None:
        return None
    own = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 21).T), axis=-1).reshape(-1, 2)
    cells = finest.to_cells(dem.to_lonlat(own))
    if not np.isfinite(cells).all():
        return None
    shift = np.rint(cells[0] - own[0])
    if np.abs(cells - own - shift).max() < _ALIGNED_CELLS:
        return _Tile(dem, np.array([shift, np.add(shift, [dem.columns, dem.rows])], np.int64), True, 0)
    box = np.array([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0)) + 1], np.int64)
    return _Tile(dem, box, False, round(np.log2(dem.cell_m / finest.cell_m)))


def _tell(dems: Sequence[Dem], tiles: Sequence[_Tile], finest: Dem) -> None:
    used = {tile.dem for tile in tiles}
    if far := [dem.name for dem in dems if dem not in used]:
        note(f"Not used, being far from every sensor: {some(far, len(far))}.")
    if others := [tile.dem.name for tile in tiles if not tile.aligned]:
        note(f"Resampled to the grid of {finest.name}: {some(others, len(others))}.")
    datums = {each.datum.name: dem.name for dem in used for each in dem.crs.sub_crs_list[1:] if each.datum}
    if len(datums) > 1:
        listed = ", ".join(f"{name} from {datum}" for datum, name in sorted(datums.items()))
        warn(f"The DEMs measure heights from different datums, which geoump does not convert: {listed}.")
