"""A hashed grid of the sensors, since compiled code cannot ask the R-tree."""

import math

import numpy as np

from geoump.arrays import Indices, Ints, Records
from geoump.geometry.links import TOUCH_M
from geoump.jit.compiled import inner
from geoump.solve.anneal.state import State

_ROW_STRIDE = 40_503
"""Odd, and far from 0, ±1 and ±2 modulo every table size, so that nine neighbouring cells never collide."""
_FEWEST_BUCKETS = 256


def sort_into_cells(disks: Records, beyond_m: float) -> tuple[Ints, Ints, float]:
    """The sensors' order by bucket, where each bucket starts in that order, and the side of a cell."""
    cell_m = float(disks["radius_m"].max()) + beyond_m + 2 * TOUCH_M
    buckets = max(_FEWEST_BUCKETS, 2 << len(disks).bit_length())
    column, row = (np.floor(disks[axis] / cell_m).astype(np.int64) for axis in "xy")
    bucket = (column + row * _ROW_STRIDE) & (buckets - 1)
    start = np.r_[0, np.bincount(bucket, minlength=buckets).cumsum()]
    return np.argsort(bucket, kind="stable"), start.astype(np.int64), cell_m


@inner
def find_near(search: State, x: float, y: float, beyond_m: float, found: Indices) -> int:
    """Write the sensors whose disks come this near into `found`, as far as it has room, and count them."""
    status, disks, start = search.status[0], search.disks, search.cell_start
    column, row = math.floor(x / status.cell_m), math.floor(y / status.cell_m)
    count, room, mask, looked = 0, len(found) - 1, len(start) - 2, 0
    for near_row in range(row - 1, row + 2):
        bucket, left = (column - 1 + near_row * _ROW_STRIDE) & mask, 3
        while left:
            run = min(left, mask + 1 - bucket)
            looked += start[bucket + run] - start[bucket]
            for sensor in range(np.uint64(start[bucket]), np.uint64(start[bucket + run])):
                disk = disks[sensor]
                found[np.uint64(count)] = sensor
                count = min(
                    room, count + ((disk.x - x) ** 2 + (disk.y - y) ** 2 <= (disk.radius_m + beyond_m) ** 2)
                )
            bucket, left = 0, left - run
    status.work += 30 + 2 * looked
    return count
