"""Polygons over the true cells of a grid."""

from typing import Any

import numpy as np
import shapely
from rasterio.features import shapes as polygonise

from geoump.arrays import Bools
from geoump.read.dem.windows import pooled


def outlines(cells: Bools, most_vertices: float) -> tuple[list[Any], int]:
    """Speckle is pooled into larger squares until it has few corners. Also gives their side, in cells."""
    size = 1
    while _corner_count(cells) > most_vertices:
        cells, size = pooled(cells, 2), 2 * size
    found = [shapely.geometry.shape(shape) for shape, _ in polygonise(cells.astype(np.uint8), cells)]
    return list(shapely.transform(found, lambda corners: corners * size)), size


def _corner_count(cells: Bools) -> int:
    cells = np.pad(cells, 1)
    return int(np.count_nonzero(cells[:-1, :-1] ^ cells[:-1, 1:] ^ cells[1:, :-1] ^ cells[1:, 1:]))
