"""What the ground round each antenna means for its links: how far they reach, and what can block them."""

import math

import numpy as np
from numpy.typing import NDArray

from geoump.arrays import Bools, Floats, Ints, Records
from geoump.geometry.packing import Packed, sight_of
from geoump.geometry.sight import Sight, ground_z, in_sight
from geoump.jit.compiled import inner, kernel
from geoump.model.radio import in_range

_BLOCK = np.dtype([(name, "f8") for name in ("low_z", "top_z", "rise_per_column_m", "rise_per_row_m")])


@kernel
def scan_patch(sight: Sight, sensors: Ints, error_cells: Floats, block: int, radius_m: Floats) -> None:
    """Complete the antennas of one patch, and shrink each radius to what the ground lets it reach.

    `error_cells` bounds how far the linear part of an antenna's polynomials is off within its radius.
    """
    patch = sight.antennas[sensors[0]]
    blocks = np.empty(((patch.rows - 2) // block + 1, (patch.columns - 2) // block + 1), _BLOCK)
    _pool(sight.cells, patch, block, blocks)
    for sensor in sensors:
        radius_m[sensor] = _scan(
            sight, sight.antennas[sensor], blocks, block, error_cells[sensor], radius_m[sensor]
        )


@inner
def _pool(cells: NDArray[np.float32], patch: Records, block: int, blocks: Records) -> None:
    for row in range(patch.rows - 1):
        for column in range(patch.columns - 1):
            pooled = blocks[row // block, column // block]
            if row % block == 0 and column % block == 0:
                pooled.low_z, pooled.top_z = math.inf, -math.inf
                pooled.rise_per_column_m = pooled.rise_per_row_m = 0.0
            at = patch.first + row * patch.columns + column
            a, b, c, d = cells[at], cells[at + 1], cells[at + patch.columns], cells[at + patch.columns + 1]
            if math.isnan(a + b + c + d):
                pooled.top_z = pooled.rise_per_column_m = pooled.rise_per_row_m = math.inf
            else:
                pooled.low_z, pooled.top_z = min(pooled.low_z, a, b, c, d), max(pooled.top_z, a, b, c, d)
                pooled.rise_per_column_m = max(pooled.rise_per_column_m, abs(b - a) + 1e-3, abs(d - c) + 1e-3)
                pooled.rise_per_row_m = max(pooled.rise_per_row_m, abs(c - a) + 1e-3, abs(d - b) + 1e-3)


@inner
def _scan(
    sight: Sight, antenna: Records, blocks: Records, block: int, error_cells: float, most_m: float
) -> float:
    column, row = antenna.column, antenna.row
    area = column[1] * row[2] - column[2] * row[1]
    # Metres east and north for each column and for each row.
    column_x, column_y, row_x, row_y = row[2] / area, -row[1] / area, -column[2] / area, column[1] / area
    diagonal_m = max(
        math.hypot(column_x + row_x, column_y + row_y), math.hypot(column_x - row_x, column_y - row_y)
    )
    spread_m = (block / 2 + error_cells) * diagonal_m
    columns = math.hypot(column[1], column[2]) * most_m + error_cells
    rows = math.hypot(row[1], row[2]) * most_m + error_cells
    radius_m = steepest_m = 0.0
    antenna.top_z = -math.inf
    for down in range(
        max(int((row[0] - rows) / block), 0), min(int((row[0] + rows) / block) + 1, blocks.shape[0])
    ):
        first, last = int((column[0] - columns) / block), int((column[0] + columns) / block)
        for across in range(max(first, 0), min(last + 1, blocks.shape[1])):
            u, v = (across + 0.5) * block - column[0], (down + 0.5) * block - row[0]
            away_m = math.sqrt((u * column_x + v * row_x) ** 2 + (u * column_y + v * row_y) ** 2)
            if away_m - spread_m > most_m:
                continue
            pooled = blocks[down, across]
            antenna.top_z = max(antenna.top_z, pooled.top_z)
            antenna.rise_per_column_m = max(antenna.rise_per_column_m, pooled.rise_per_column_m)
            antenna.rise_per_row_m = max(antenna.rise_per_row_m, pooled.rise_per_row_m)
            known = pooled.top_z < math.inf
            steepest_m = max(steepest_m, pooled.rise_per_column_m + pooled.rise_per_row_m if known else 0.0)
            up_m = max(pooled.low_z + sight.altitude_m - antenna.z - 0.01, 0.0)
            if up_m <= antenna.range_m:
                reach_m = (math.sqrt(antenna.range_m**2 - up_m**2) - sight.margin_m) * antenna.scale
                if away_m - spread_m <= reach_m:
                    radius_m = max(radius_m, min(away_m + spread_m, reach_m + 0.01 + 2e-8 * reach_m**2))
    # Until here the slacks were in cells.
    antenna.slack_m = 0.002 + 2 * antenna.slack_m * steepest_m
    antenna.slack_per_m = 2e-8 * radius_m + 2 * antenna.slack_per_m * steepest_m
    return min(radius_m, most_m)


@kernel
def truly_linked(packed: Packed, sensors: Ints, cells: Floats, z: Floats, across_m: Floats) -> Bools:
    """The rule itself, for a UAV at these heights over these points of the sensors' patches."""
    sight, linked, work = sight_of(packed), np.zeros(len(sensors), np.bool_), np.zeros(1)
    for link in range(len(sensors)):
        antenna, column, row = sight.antennas[sensors[link]], cells[link, 0], cells[link, 1]
        is_near = in_range(across_m[link], z[link] - antenna.z, sight.margin_m, antenna.range_m)
        if is_near and not math.isnan(ground_z(sight, antenna, column, row)):
            linked[link] = in_sight(sight, work, antenna, column, row, z[link])
    return linked
