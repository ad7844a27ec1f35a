"""The least height at which the straight returns from a path to the origin of its frame clear all below."""

import math
from typing import Any

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.errors import warn
from geoump.quantities import HOW_TO_GET_A_DEM
from geoump.read.dem.raster import Dem
from geoump.site.airspace import PAD_M
from geoump.site.frame import Frame
from geoump.site.height_profiles import every, points_along, profile_of
from geoump.site.peaks import peak_within
from geoump.site.routing import returns_of
from geoump.site.site import Site
from geoump.site.terrain import Terrain

_STRAIGHT_M = 100.0
_MOST_POINTS = 50_000


def return_z(site: Site, path: Floats) -> float:
    """In the datum of the DEM. Without one, the ground is at 0."""
    swept, rules = (
        shapely.union_all(shapely.buffer(returns_of(path), PAD_M, quad_segs=1)),
        site.scenario.rules,
    )
    ground_z = _highest_ground_z(site.terrain, swept) if site.terrain else 0.0
    if not site.trees:
        return ground_z + rules.clearance_m
    canopy = site.trees.canopy
    if raster := canopy.tops or canopy.heights:
        assert canopy.heights is not None
        # The middle of every cell that comes within the margin lies in this area.
        aside_m = site.trees.margin_m + 1.5 * canopy.heights.cell_m
        top_z = peak_within(raster, _in_cells(swept.buffer(aside_m), raster, site.frame), ground_z).z
        top_z = max(top_z, _top_as_planned_z(site, path, swept))
    else:
        top_z = ground_z + canopy.tallest_m
    return max(ground_z + rules.clearance_m, top_z + rules.canopy_clearance_m)


def _top_as_planned_z(site: Site, path: Floats, swept: Any) -> float:
    """A coarse cell's tree may stand at its uphill edge. And a return must clear the profile's trees."""
    trees = site.trees
    assert trees is not None
    xy = points_along(path, every(trees.step_m, path))
    if site.terrain and trees.canopy.heights and trees.canopy.heights.cell_m > trees.step_m:
        west, south, east, north = swept.bounds
        step_m = max(trees.step_m, math.sqrt((east - west) * (north - south) / _MOST_POINTS))
        x, y = np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m))
        inside, edge = shapely.contains_xy(swept, x, y), swept.exterior.segmentize(trees.step_m)
        xy = np.vstack([xy, np.column_stack([x[inside], y[inside]]), shapely.get_coordinates(edge)])
    return float(np.nanmax(trees.at(xy) + site.ground_z(site.frame.to_lonlat(xy))))


def _highest_ground_z(terrain: Terrain, swept: Any) -> float:
    """Bilinear ground is highest at the middle of a cell, or on the edge of the area."""
    edge_z = profile_of(terrain, _edge(swept)).ground_z
    peak = peak_within(terrain.dem, _in_cells(swept, terrain.dem, terrain.frame), np.nanmax(edge_z))
    if peak.has_gap or np.isnan(edge_z).any():
        warn(
            f"A straight return would cross ground that {terrain.dem.name} has no height for, and the return "
            "height leaves that out. Check the ground there, or fill the gap with another DEM. "
            f"{HOW_TO_GET_A_DEM}"
        )
    return peak.z


def _edge(area: Any) -> Floats:
    edge: Floats = shapely.get_coordinates(area.exterior.segmentize(_STRAIGHT_M))
    return edge


def _in_cells(area: Any, raster: Dem, frame: Frame) -> Any:
    return shapely.Polygon(raster.to_cells(frame.to_lonlat(_edge(area))))
