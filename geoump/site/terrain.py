"""A DEM as seen from a frame: where the ground is known, and how high it is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import shapely

from geoump.arrays import Floats
from geoump.geometry.relief import NO_RELIEF, SCRATCH, Relief, Room
from geoump.model.scenario import Scenario
from geoump.read.dem.raster import Dem
from geoump.read.zones.shapes import single_parts
from geoump.site.airspace import Limit
from geoump.site.frame import Frame
from geoump.site.outlines import outlines
from geoump.site.projected_zones import Zones
from geoump.site.trees import Trees

UNKNOWN_BUFFER_M = 0.6
"""Kept from unknown ground. It is more than a leg can stray when drawn straight in another CRS."""

_CHUNK = 1024
_MOST_HOLE_VERTICES = 20_000
_RELIEF_POINTS, _TREE_CELLS = 250_000, 2_000_000
_STEP_M = 100.0


@dataclass(frozen=True)
class Terrain:
    dem: Dem
    frame: Frame

    def cells_at(self, xy: Floats) -> Floats:
        return self.dem.to_cells(self.frame.to_lonlat(xy))

    def ground_z(self, lonlat: Floats) -> Floats:
        return self.dem.heights(self.dem.to_cells(lonlat))

    @cached_property
    def cell_m(self) -> float:
        """The side of a square as large as the cell under the origin."""
        cells = self.cells_at(np.array([[0.0, 0.0], [10.0, 0.0], [0.0, 10.0]]))
        return float(10 / np.sqrt(abs(np.linalg.det(cells[1:] - cells[0]))))

    def known_ground(self, window: Any) -> Limit:
        """The extent of the DEM as an area to keep in, and its holes as zones."""
        outline = shapely.segmentize(window.buffer(5, join_style="mitre").exterior, window.length / 200)
        cells = self.cells_at(shapely.get_coordinates(outline))
        wanted = shapely.multipoints(cells[np.isfinite(cells).all(axis=1)]).convex_hull.buffer(2, quad_segs=1)
        extent = shapely.box(-0.5, -0.5, self.dem.columns - 0.5, self.dem.rows - 0.5)
        keep_in = None
        if not extent.contains(wanted):
            keep_in = shapely.union_all(self._to_frame([extent.intersection(wanted.envelope)]))
        holes = self._to_frame(self._holes(extent.intersection(wanted)))
        # Square corners take fewer vertices than the round ones of a buffer.
        holes = shapely.buffer(holes, UNKNOWN_BUFFER_M, join_style="mitre")
        return Limit(Zones(holes, keep_in and keep_in.buffer(-UNKNOWN_BUFFER_M, join_style="mitre")), 0.0)

    def relief(self, area: Any, scenario: Scenario, trees: Trees | None) -> Relief:
        west, south, east, north = area.bounds
        step_m = max(self.cell_m, float(np.sqrt((east - west) * (north - south) / _RELIEF_POINTS)))
        x, y = np.meshgrid(
            np.arange(west, east + 2 * step_m, step_m), np.arange(south, north + 2 * step_m, step_m)
        )
        z = np.full(x.shape, np.nan)
        near = shapely.contains_xy(area.convex_hull.buffer(2 * step_m), x, y)
        z[near] = self.dem.heights(self.cells_at(np.column_stack([x[near], y[near]])))
        nearest = scipy.ndimage.distance_transform_edt(
            np.isnan(z), return_distances=False, return_indices=True
        )
        return Relief(
            west,
            south,
            step_m,
            x.shape[1],
            scenario.rules.ceiling_m - scenario.aircraft.altitude_m,
            scenario.aircraft.altitude_m - scenario.rules.clearance_m,
            np.nan_to_num(z[tuple(nearest)]).ravel(),
            np.zeros(SCRATCH),
            _room_over(trees, area, scenario) if trees else NO_RELIEF.trees,
        )

    def _holes(self, wanted: Any) -> list[Any]:
        """Polygons, in cells, over every square of four heights that has an unknown one."""
        if wanted.is_empty:
            return []
        left, top, right, bottom = (int(side) for side in np.floor(wanted.bounds) + np.array([0, 0, 1, 1]))
        chunks = [
            (column, row, min(column + _CHUNK, right), min(row + _CHUNK, bottom))
            for row in range(top, bottom, _CHUNK)
            for column in range(left, right, _CHUNK)
        ]
        chunks = [chunk for chunk in chunks if wanted.intersects(shapely.box(*chunk))]
        holes = []
        with self.dem.reading() as read:
            for column, row, end_column, end_row in chunks:
                gaps = np.isnan(read(column, row, end_column + 1, end_row + 1))
                if gaps.any():
                    gaps = gaps[:-1, :-1] | gaps[:-1, 1:] | gaps[1:, :-1] | gaps[1:, 1:]
                    found, _ = outlines(gaps, max(_MOST_HOLE_VERTICES // len(chunks), 500))
                    holes += list(shapely.transform(found, np.array([column, row]).__add__))
        return holes

    def _to_frame(self, shapes: list[Any]) -> Any:
        if not shapes:
            return np.empty(0, object)
        dense = shapely.segmentize(shapes, max(_STEP_M / self.cell_m, 1))
        placed = shapely.transform(dense, lambda cells: self.frame.to_xy(self.dem.to_lonlat(cells)))
        return single_parts(shapely.make_valid(shapely.simplify(placed, 0.01), method="structure"))


def _room_over(trees: Trees, area: Any, scenario: Scenario) -> Room:
    grid, legroom_m = (
        trees.grid(area.bounds, _TREE_CELLS),
        scenario.aircraft.altitude_m - scenario.rules.clearance_m,
    )
    room_m = np.floor(scenario.tallest_under_stop_m - grid.heights_m[::-1])
    if room_m.min() >= legroom_m:
        return NO_RELIEF.trees
    west, south = np.array([grid.west_m, grid.north_m - len(room_m) * grid.step_m]) - trees.frame.origin
    return Room(west, south, grid.step_m, room_m.shape[1], room_m.clip(-128, 127).astype(np.int8).ravel())
