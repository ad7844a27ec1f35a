"""A canopy as seen from a frame: the tallest tree beside each place, and the walls round those in the way.

Trees are filed in square tiles on the grid of the frame's zone, so that all the depots of a field share them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from geoump.arrays import Floats, Ints
from geoump.fields import HeightGrid
from geoump.read.dem.canopy import Canopy
from geoump.read.dem.windows import Cells, pooled
from geoump.read.zones.layer import TooManyVerticesError
from geoump.read.zones.shapes import single_parts
from geoump.site.airspace import Limit
from geoump.site.frame import Frame
from geoump.site.outlines import outlines
from geoump.site.projected_zones import Zones
from geoump.site.tree_tiles import tallest_near

LEAST_MARGIN_M = 1.0
"""For rounding, and for the waypoints that some mission formats set aside."""

_TILE = 256
_FINE_CELLS, _COARSEST_M = 2e6, 4.0
"""A field that would have more cells of 1 m than this gets larger ones, up to that size."""
_MOST_TILES, _MOST_KEPT = 4096, 1024
_CORNERS_OF_A_TILE = 600
_DOORSTEP_M = 40.0
"""This near to the depot, walls follow the cells themselves."""
_KEPT: "WeakKeyDictionary[Canopy, dict[Any, Any]]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Trees:
    """Each cell holds the tallest tree within `margin_m` of any point of it."""

    canopy: Canopy
    frame: Frame
    margin_m: float
    step_m: float

    @classmethod
    def of(cls, canopy: Canopy, frame: Frame, margin_m: float) -> "Trees":
        cell_m = canopy.heights.cell_m if canopy.heights else _TILE
        step_m = max(cell_m / 4, min(math.sqrt(canopy.area_m2 / _FINE_CELLS), _COARSEST_M))
        return cls(canopy, frame, max(margin_m, LEAST_MARGIN_M), 2.0 ** math.ceil(math.log2(max(step_m, 1))))

    def at(self, xy: Floats) -> Floats:
        tile, cell = np.divmod(np.floor((xy + self.frame.origin) / self.step_m).astype(np.int64), _TILE)
        key, tallest_m = tile[:, 0] * 2**32 + tile[:, 1], np.empty(len(xy))
        order = np.argsort(key, kind="stable")
        for at in np.split(order, 1 + np.flatnonzero(np.diff(key[order]))) if len(xy) else []:
            tallest_m[at] = self._tile(*tile[at[0]].tolist())[cell[at, 1], cell[at, 0]]
        return tallest_m

    def grid(self, bounds: Any, most_cells: float) -> HeightGrid:
        """The cells over a box of the frame. Larger ones hold the tallest of those that they join."""
        low, high = np.reshape(bounds, (2, 2)) + self.frame.origin
        size = min(
            2 ** math.ceil(math.log2(max(np.prod(high - low) / self.step_m**2 / most_cells, 1)) / 2), _TILE
        )
        step_m, across = size * self.step_m, _TILE // size
        first, last = self._tile_span(bounds)
        heights_m = np.block(
            [
                [pooled(self._tile(column, row), size) for column in range(first[0], last[0] + 1)]
                for row in range(first[1], last[1] + 1)
            ]
        )
        sides = np.floor([low / step_m, high / step_m + 1]).astype(np.int64) - across * first
        (west, south), (east, north) = sides
        corner = (np.array([west, north]) + across * first) * step_m
        return HeightGrid(heights_m[south:north, west:east][::-1].copy(), corner[0], corner[1], step_m)

    def walls(self, window: Any, over_m: float) -> Limit:
        """The trees that are taller than this, as zones that need no buffer."""
        found = np.array(
            [each for tile in self._tiles_in(window) for each in self._walls(*tile, over_m)], object
        )
        found = shapely.transform(found, lambda xy: xy - self.frame.origin)
        near = shapely.box(-_DOORSTEP_M, -_DOORSTEP_M, _DOORSTEP_M, _DOORSTEP_M)
        if (is_near := shapely.intersects(near, found)).any():
            grid = self.grid(near.bounds, math.inf)
            corner, step = [grid.west_m, grid.north_m] - self.frame.origin, [grid.step_m, -grid.step_m]
            cells, _ = outlines(grid.heights_m > over_m, math.inf)
            exact = shapely.transform(cells, lambda at: corner + at * step)
            found[is_near] = shapely.difference(found[is_near], near.difference(shapely.union_all(exact)))
        return Limit(Zones(single_parts(found), None), 0.0, is_padded=True)

    def _tile_span(self, bounds: Any) -> tuple[Ints, Ints]:
        corners = (np.reshape(bounds, (2, 2)) + self.frame.origin) / (self.step_m * _TILE)
        first, last = np.floor(corners).astype(np.int64)
        if np.prod(last - first + 1) > _MOST_TILES:
            raise TooManyVerticesError(
                f"A sortie may get so far that the cells of {self.canopy.name} are too many. Give "
                "--max-distance, or resample it to larger cells: gdalwarp -tr X Y -r max."
            )
        return first, last

    def _tiles_in(self, window: Any) -> Iterator[tuple[int, int]]:
        if self.canopy.heights is None:
            return
        first, last = self._tile_span(window.bounds)
        side_m = self.step_m * _TILE
        for tile in product(range(first[0], last[0] + 1), range(first[1], last[1] + 1)):
            corner = np.multiply(tile, side_m) - self.frame.origin
            if window.intersects(shapely.box(*corner, *(corner + side_m))):
                yield tile

    def _walls(self, column: int, row: int, over_m: float) -> Any:
        kept, key = _KEPT.setdefault(self.canopy, {}), (*self._key(column, row), over_m)
        if (found := kept.get(key)) is None:
            found = []
            if (is_tall := self._tile(column, row) > over_m).any():
                steps, size = outlines(is_tall, _CORNERS_OF_A_TILE)
                # Each turn costs a halt, so a flight of steps becomes one edge. That only takes in more.
                wider = shapely.buffer(steps, 0.5 * size, join_style="mitre")
                smooth = shapely.simplify(wider, 0.75 * size)
                smooth = np.where(shapely.covers(smooth, steps), smooth, shapely.union(smooth, steps))
                found = shapely.transform(
                    smooth, lambda at: (at + np.array([column, row]) * _TILE) * self.step_m
                )
            kept[key] = found
        return found

    def _key(self, column: int, row: int) -> tuple[Any, ...]:
        return self.frame.epsg, self.step_m, self.margin_m, column, row

    def _tile(self, column: int, row: int) -> Cells:
        """Its rows run from south to north."""
        if (raster := self.canopy.heights) is None:
            return np.broadcast_to(self.canopy.tallest_m, (_TILE, _TILE))
        kept = _KEPT.setdefault(self.canopy, {})
        if (tile := kept.get(key := self._key(column, row))) is None:
            if len(kept) > _MOST_KEPT:
                kept.clear()
            corner = np.array([column, row]) * _TILE * self.step_m - self.frame.origin
            tile = kept[key] = tallest_near(raster, self.frame, corner, _TILE, self.step_m, self.margin_m)
        return tile
