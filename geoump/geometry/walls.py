"""The edge of the allowed area, filed in a grid: which points lie inside it, and which legs cross it."""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Records
from geoump.jit.compiled import inner

SETBACK_M = 0.002
"""Walls stand this far outside the allowed area, so that a leg along its very edge is plainly clear."""

WALL = np.dtype([("ax", "f8"), ("ay", "f8"), ("bx", "f8"), ("by", "f8"), ("first", "i4"), ("end", "i4")])
"""The allowed side is on the left from a to b. The corners of its ring are `first` up to `end`."""
CELL = np.dtype([("first", "i4"), ("end", "i4"), ("middle_allowed", "i4")])

_TOO_CLOSE_M = SETBACK_M / 10


class Walls(NamedTuple):
    west: float
    south: float
    cell_m: float
    columns: int
    rows: int
    cells: Records
    """Row by row."""
    filed: Records
    """The walls of each cell in turn."""


@inner
def encloses(walls: Walls, work: Floats, x: float, y: float) -> bool:
    across, up = (x - walls.west) / walls.cell_m, (y - walls.south) / walls.cell_m
    if not (0 <= across < walls.columns and 0 <= up < walls.rows):
        return False
    cell = walls.cells[int(up) * walls.columns + int(across)]
    middle_x = walls.west + (int(across) + 0.5) * walls.cell_m
    middle_y = walls.south + (int(up) + 0.5) * walls.cell_m
    work[0] += 15 + 12 * (cell.end - cell.first)
    allowed = bool(cell.middle_allowed != 0)
    for at in range(cell.first, cell.end):
        wall = walls.filed[at]
        near_x, near_y = nearest_on(wall, x, y)
        if (near_x - x) ** 2 + (near_y - y) ** 2 < _TOO_CLOSE_M**2:
            return False
        allowed ^= _crosses(wall, middle_x, middle_y, x, y)
    return allowed


@inner
def blocker(walls: Walls, work: Floats, ax: float, ay: float, bx: float, by: float) -> int:
    """A wall that the leg crosses, one of the nearest to a, or -1."""
    column, row = cell_of(walls, ax, ay)
    last_column, last_row = cell_of(walls, bx, by)
    # The share of the leg that it takes to cross a cell, and to reach the next column and row.
    per_column, per_row = walls.cell_m / abs(bx - ax), walls.cell_m / abs(by - ay)
    to_column = abs(column + (bx > ax) - (ax - walls.west) / walls.cell_m) * per_column
    to_row = abs(row + (by > ay) - (ay - walls.south) / walls.cell_m) * per_row
    spent_ns = 25
    while True:
        cell = walls.cells[row * walls.columns + column]
        spent_ns += 8 + 5 * (cell.end - cell.first)
        for at in range(cell.first, cell.end):
            if _crosses(walls.filed[at], ax, ay, bx, by):
                work[0] += spent_ns
                return at
        if column != last_column and (row == last_row or to_column < to_row):
            column += 1 if bx > ax else -1
            to_column += per_column
        elif row != last_row:
            row += 1 if by > ay else -1
            to_row += per_row
        else:
            work[0] += spent_ns
            return -1


@inner
def cell_of(walls: Walls, x: float, y: float) -> tuple[int, int]:
    """The column and row of the nearest cell."""
    column, row = math.floor((x - walls.west) / walls.cell_m), math.floor((y - walls.south) / walls.cell_m)
    return min(max(column, 0), walls.columns - 1), min(max(row, 0), walls.rows - 1)


@inner
def nearest_on(wall: Records, x: float, y: float) -> tuple[float, float]:
    dx, dy = wall.bx - wall.ax, wall.by - wall.ay
    share = min(max(((x - wall.ax) * dx + (y - wall.ay) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return wall.ax + share * dx, wall.ay + share * dy


@inner
def _crosses(wall: Records, ax: float, ay: float, bx: float, by: float) -> bool:
    """Two walls put the end that they share on the same side of the leg, so no leg slips between them."""
    dx, dy = bx - ax, by - ay
    if (dx * (wall.ay - ay) > dy * (wall.ax - ax)) == (dx * (wall.by - ay) > dy * (wall.bx - ax)):
        return False
    dx, dy = wall.bx - wall.ax, wall.by - wall.ay
    return bool((dx * (ay - wall.ay) > dy * (ax - wall.ax)) != (dx * (by - wall.ay) > dy * (bx - wall.ax)))
