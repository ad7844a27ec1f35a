"""The tallest tree near each cell of a square on a frame's grid, from a raster on any grid."""

import math

import numpy as np
import scipy

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.read.dem.raster import Dem
from geoump.read.dem.windows import Cells, pooled
from geoump.site.frame import Frame

_MOST_READ, _STRIP = 2**28, 2**22


def tallest_near(
    raster: Dem, frame: Frame, corner: Floats, count: int, step_m: float, margin_m: float
) -> Cells:
    """For `count` by `count` cells, in rows from the south-west corner. Margins start at their edges."""
    rim = math.ceil(margin_m / step_m)
    middles_m = step_m * np.linspace(0.5 - rim, count + rim - 0.5, 3)
    xy = corner + np.stack(np.meshgrid(middles_m, middles_m), axis=-1).reshape(-1, 2)
    cells = raster.to_cells(frame.to_lonlat(xy)).reshape(3, 3, 2)
    return _widened(_tallest_in_squares(raster, cells, count + 2 * rim), margin_m / step_m)


def _tallest_in_squares(raster: Dem, cells: Floats, count: int) -> Cells:
    """No less than the bilinear raster reaches in each. `cells` are the first, middle and last each way."""
    first, across, up = cells[0, 0], cells[0, 2] - cells[0, 0], cells[2, 0] - cells[0, 0]

    def middles(number: int) -> Floats:
        share = np.linspace(0, 1, number)
        found: Floats = (
            first[:, None, None] + share * across[:, None, None] + share[:, None] * up[:, None, None]
        )
        return found

    half = (np.abs(across) + np.abs(up)) / (count - 1) / 2 + np.abs(middles(3).T - cells.swapaxes(0, 1)).max(
        (0, 1)
    )
    # A cell bears on the surface as far as the middles of its neighbours.
    reach = half + 1 - 1e-6
    low, high = cells.min(axis=(0, 1)) - 2 * reach, cells.max(axis=(0, 1)) + 2 * reach + 1
    if not np.prod(high - low) <= _MOST_READ:
        raise InputError(
            f"The cells of {raster.name} are too fine, or the field lies on its seam or at a pole. Reproject "
            "it to cells of 1 m or more that keep the tallest tree: gdalwarp -t_srs CRS -tr X Y -r max."
        )
    (left, top), (right, bottom), size = low.astype(int), high.astype(int), max(int(half.min()), 1)
    rows = size * max(_STRIP // size // (right - left), 1)
    with raster.reading() as read:
        z = np.vstack(
            [pooled(read(left, at, right, min(at + rows, bottom)), size) for at in range(top, bottom, rows)]
        )
    if z.min() == z.max():
        return np.full((count, count), z[0, 0])
    middle = middles(count) - np.array([left, top])[:, None, None]
    start = np.ceil(middle - reach[:, None, None]).astype(np.int64) // size
    end = (middle + reach[:, None, None]).astype(np.int64) // size + 1
    # The spans differ by less than the shortest, so four of the shortest cover each.
    span = (end - start).min(axis=(1, 2))
    z, ends = (
        scipy.ndimage.maximum_filter(z, span[::-1], origin=-(span[::-1] // 2)),
        (start, end - span[:, None, None]),
    )
    tallest: Cells = np.max([z[down[1], aside[0]] for down in ends for aside in ends], axis=0)
    return tallest


def _widened(z: Cells, radius: float) -> Cells:
    """For each cell but those of the rim, the most of the cells that come within this many of it."""
    rim = math.ceil(radius)
    side = len(z) - 2 * rim
    along, half, widened = z[:, rim:-rim].copy(), 0, np.zeros((side, side), np.float32)
    for up in range(rim, -1, -1):
        while half < rim and math.hypot(half, max(up - 1, 0)) < radius:
            half += 1
            for start in (rim - half, rim + half):
                np.maximum(along, z[:, start : start + side], out=along)
        for start in (rim - up, rim + up):
            np.maximum(widened, along[start : start + side], out=widened)
    return widened
