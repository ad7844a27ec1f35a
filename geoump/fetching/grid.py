"""Join patches on a grid that has a cell on each cell of them all, so that no height changes."""

from typing import NamedTuple

import numpy as np
from rasterio.transform import Affine

from geoump.arrays import Floats
from geoump.fetching.coverage import Coverage
from geoump.fetching.patches import STEPS_PER_DEG, steps_of
from geoump.fetching.window import Window
from geoump.read.dem.windows import Cells

RIM_M = 200.0
"""A height depends on cells up to this far outside its window: two of the widest, where grids meet."""


class Grid(NamedTuple):
    z: Cells
    transform: Affine

    def nearest_z(self, lonlat: Floats) -> Cells:
        grid = self.transform
        column, row = ((lonlat - [grid.c, grid.f]) // [grid.a, grid.e]).astype(int).T
        z: Cells = self.z[row, column]
        return z


def joined(coverage: Coverage, fetched: Window, wanted: Window) -> Grid:
    """New cells lie on the bilinear ground of their tile, which is the ground that a plan goes by."""
    per_deg = np.lcm.reduce([patch.per_deg for patch in coverage.patches.values()])
    per_step = per_deg // STEPS_PER_DEG
    first, last = fetched.cells(STEPS_PER_DEG) * per_step
    z = np.full(last - first + 1, np.nan, np.float32)
    # A tile's south and east edges belong to its neighbours, so those come first.
    for tile in sorted([*coverage.patches, *coverage.sea], reverse=True):
        (top, left), (bottom, right) = steps_of(tile, fetched) * per_step - first
        if (patch := coverage.patches.get(tile)) is None:
            z[top:bottom, left:right] = 0
            continue
        down, across = per_deg // patch.per_deg
        own = z[top : bottom + 1 : down, left : right + 1 : across]
        own[:-1, :-1] = patch.z
        z[top:bottom, left:right] = _finer(_finer(own, down).T, across).T
    (top, left), (bottom, right) = wanted.cells(per_deg) - first
    (north, west), (height, width) = (first + np.array([top, left]) - 0.5) / per_deg, 1 / per_deg
    return Grid(z[top : bottom + 1, left : right + 1], Affine(width, 0, west, 0, -height, -north))


def _finer(z: Cells, times: int) -> Cells:
    """Each row but the last, followed by new ones on the straight way to the next."""
    rows = np.repeat(z[:-1], times, axis=0)
    for at in range(1, times):
        rows[at::times] += (z[1:] - z[:-1]) * (at / times)
    return rows
