"""The highest ground under the straight returns from a path to the origin of its frame."""

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.errors import warn
from geoump.quantities import HOW_TO_GET_A_DEM
from geoump.site.airspace import PAD_M
from geoump.site.height_profiles import profile_of
from geoump.site.peaks import peak_within
from geoump.site.routing import returns_of
from geoump.site.terrain import Terrain

_STRAIGHT_M = 100.0


def highest_ground_z(terrain: Terrain, path: Floats) -> float:
    """Bilinear ground is highest at the middle of a cell, or on the edge of the area."""
    triangles = shapely.buffer(returns_of(path), PAD_M, quad_segs=1)
    edge = shapely.get_coordinates(shapely.union_all(triangles).exterior.segmentize(_STRAIGHT_M))
    edge_z = profile_of(terrain, edge).ground_z
    area = shapely.Polygon(terrain.cells_at(edge))
    peak = peak_within(terrain.dem, area, np.nanmax(edge_z))
    if peak.has_gap or np.isnan(edge_z).any():
        warn(
            f"A straight return would cross ground that {terrain.dem.name} has no height for, and the return "
            "height leaves that out. Check the ground there, or fill the gap with another DEM. "
            f"{HOW_TO_GET_A_DEM}"
        )
    return peak.z
