"""File the edge of an area in the solver's grid of walls."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from geoump.arrays import Floats, Ints
from geoump.geometry.walls import CELL, SETBACK_M, WALL, Walls

_FEWEST_ACROSS, _MOST_ACROSS = 48, 1536
_WALLS_PER_CELL = 5
_OVERLAP_M = 0.01


class Outline(NamedTuple):
    """The rings of an area, one after another, with the area on their left. No vertex is repeated."""

    xy: Floats
    ring: Ints
    following: Ints

    @classmethod
    def of(cls, area: Any) -> "Outline":
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        step_m = np.hypot(*np.diff(xy, axis=0, append=xy[-1:]).T)
        kept = (step_m > 1e-7) & (np.diff(ring, append=-1) == 0)
        xy, step_m, ring = xy[kept], step_m[kept], np.unique(ring[kept], return_inverse=True)[1]
        # Each ring starts after its longest edge, so that its start does not cut a rounded corner in two.
        sizes = np.bincount(ring)
        last = sizes.cumsum() - 1
        first, longest = (last - sizes + 1)[ring], np.lexsort((step_m, ring))[last][ring]
        at = np.arange(len(xy))
        rolled = first + (at + longest + 1 - 2 * first) % sizes[ring]
        return cls(xy[rolled], ring, np.where(at == last[ring], first, at + 1))

    def directions(self) -> tuple[Floats, Floats]:
        """The unit vectors of the edge into each vertex and of the edge out of it."""
        out = self.xy[self.following] - self.xy
        out /= np.hypot(*out.T)[:, None]
        into = np.empty_like(out)
        into[self.following] = out
        return into, out


def file_walls(outline: Outline) -> tuple[Walls, Ints]:
    """The grid, and the ring of each filed wall."""
    into, out = outline.directions()
    along = into + out
    rightwards = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    a = outline.xy + SETBACK_M * rightwards
    b = a[outline.following]
    # An odd margin keeps the middles of the cells off the walls of a tidy map.
    low, size_m = a.min(axis=0) - [np.e, np.pi], np.ptp(a, axis=0) + 2 * np.pi
    across = int(np.clip(np.sqrt(len(a)), _FEWEST_ACROSS, _MOST_ACROSS))
    while True:
        cell_m = float(size_m.max() / across)
        columns, rows = (int(count) + 1 for count in size_m / cell_m)
        cell, wall = _cells_met((a - low) / cell_m, (b - low) / cell_m, _OVERLAP_M / cell_m, columns)
        counts = np.bincount(cell, minlength=columns * rows)
        if len(cell) <= _WALLS_PER_CELL * np.count_nonzero(counts) or 2 * across > _MOST_ACROSS:
            break
        across *= 2

    cells, filed = np.zeros(columns * rows, CELL), np.zeros(len(wall), WALL)
    cells["end"] = counts.cumsum()
    cells["first"] = cells["end"] - counts
    cells["middle_allowed"] = _middles_inside((a - low) / cell_m, (b - low) / cell_m, columns, rows).ravel()
    (filed["ax"], filed["ay"]), (filed["bx"], filed["by"]) = a[wall].T, b[wall].T
    return Walls(float(low[0]), float(low[1]), cell_m, columns, rows, cells, filed), outline.ring[wall]


def counted_off(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it the numbers from 0 up to that count."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _cells_met(a: Floats, b: Floats, overlap: float, columns: int) -> tuple[Ints, Ints]:
    """Pairs of a cell and a wall, by cell. A piece of half a cell can only meet the cells of its box."""
    pieces = (2 * np.abs(b - a).max(axis=1)).astype(np.int64) + 1
    wall, piece = counted_off(pieces)
    step = ((b - a) / pieces[:, None])[wall]
    middle, reach = a[wall] + step * (piece + 0.5)[:, None], np.abs(step) / 2 + min(overlap, 0.2)
    (left, bottom), (right, top) = ((middle + side * reach).astype(np.int64).T for side in (-1, 1))
    wide, tall = right != left, top != bottom
    boxed = [(left, bottom, slice(None)), (right, bottom, wide), (left, top, tall), (right, top, wide & tall)]
    pairs = np.sort(np.concatenate([((y * columns + x) * len(a) + wall)[rows] for x, y, rows in boxed]))
    return np.divmod(pairs[np.diff(pairs, prepend=-1) != 0], len(a))


def _middles_inside(a: Floats, b: Floats, columns: int, rows: int) -> Ints:
    """A middle is inside if an odd number of walls cross its row to the west of it."""
    from_row, to_row = (np.ceil(end[:, 1] - 0.5).astype(np.int64) for end in (a, b))
    wall, step = counted_off(np.abs(to_row - from_row))
    row, a, b = np.minimum(from_row, to_row)[wall] + step, a[wall], b[wall]
    x = a[:, 0] + (b[:, 0] - a[:, 0]) * (row + 0.5 - a[:, 1]) / (b[:, 1] - a[:, 1])
    crossed = np.bincount(
        row * (columns + 1) + np.ceil(x - 0.5).astype(np.int64), minlength=rows * (columns + 1)
    )
    inside: Ints = crossed.reshape(rows, -1).cumsum(axis=1)[:, :-1] % 2
    return inside
