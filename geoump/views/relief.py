"""The ground and the trees round a plan as pictures. Positions are columns and rows of its grid."""

import math
from base64 import b64encode
from typing import Any, NamedTuple

import numpy as np
import scipy
import shapely
from numpy.typing import NDArray
from pyproj import Transformer

from geoump.arrays import Floats
from geoump.fields import HeightGrid
from geoump.result import Plan
from geoump.site.take_off import LOWEST_TREE_M
from geoump.views import palette

_SUN = np.array([-0.5, -0.5, math.sqrt(0.5)])
"""In the north-west, 45° high, along columns, rows and up."""
_DARKEST, _SHADES = 0.45, 6
_NOT_DRAWN = np.array([0, 0, 0, 40], np.uint8)
_LEAST_SLOPE = 0.1
"""Gentle ground is exaggerated, but no more than ground this steep would be."""
_MOST_LEVELS = 24
_MOST_VERTICES = 25_000
_LEAST_LENGTH = 12
"""Contours of fewer cells than this go round trees and noise."""


class Contour(NamedTuple):
    height_m: float
    major: bool
    lines: list[Floats]


def shadow(grid: HeightGrid) -> Floats:
    """How dark each cell is, from 0 to 1. Unknown ground is 0, and level ground a little more."""
    down, across = np.gradient(grid.heights_m.astype(float), grid.step_m)
    slope = np.hypot(across, down)
    if not np.isfinite(slope).any():
        return np.zeros(slope.shape)
    stretch = 0.6 / max(float(np.nanquantile(slope, 0.95)), _LEAST_SLOPE)
    lit = (_SUN[2] - stretch * (across * _SUN[0] + down * _SUN[1])) / np.hypot(1, stretch * slope)
    return np.asarray(np.nan_to_num(_DARKEST * (1 - lit.clip(0, 1)) ** 1.5))


def woods_at(plan: Plan, grid: HeightGrid, lonlat: Floats) -> str:
    """The URL of a picture of the trees, whose pixels lie at these longitudes and latitudes."""
    to_grid = Transformer.from_crs(4326, plan.crs, always_xy=True)
    east_m, north_m = to_grid.transform(lonlat[..., 0], lonlat[..., 1])
    cells = np.floor(np.array([grid.north_m - north_m, east_m - grid.west_m]) / grid.step_m)
    heights_m = scipy.ndimage.map_coordinates(grid.heights_m, cells, order=0, cval=-1)
    return as_url(np.where(heights_m[..., None] < 0, _NOT_DRAWN, woods(plan, heights_m)[0]))


def woods(plan: Plan, heights_m: NDArray[Any]) -> tuple[NDArray[np.uint8], dict[str, str]]:
    """Trees as RGBA pixels, darker for taller ones, and the colour of each entry of their legend."""
    over_m = plan._scenario.tallest_under_stop_m
    is_tall, pixels = heights_m > over_m, np.zeros((*heights_m.shape, 4), np.uint8)
    for colour, cells in ((palette.TREES, ~is_tall), (palette.TALL_TREES, is_tall)):
        pixels[cells, :3] = list(bytes.fromhex(colour[1:]))
    darkest_m = max(min(float(heights_m.max()), over_m), 1)
    # A few shades make a far smaller picture than all would.
    shade = np.ceil(_SHADES * np.minimum(heights_m / darkest_m, 1)) / _SHADES
    pixels[..., 3] = 255 * _DARKEST * shade * (heights_m >= LOWEST_TREE_M)
    legend = {f"Trees, to {darkest_m:.0f} m": palette.TREES}
    return pixels, legend | ({"Taller: no stop": palette.TALL_TREES} if is_tall.any() else {})


def as_url(pixels: NDArray[np.uint8]) -> str:
    from branca.utilities import write_png

    return "data:image/png;base64," + b64encode(write_png(pixels)).decode()


def contours(grid: HeightGrid) -> tuple[float, list[Contour]]:
    """The interval between them in metres, and the contours. Rough ground gets fewer."""
    from contourpy import contour_generator

    known_m = grid.heights_m[np.isfinite(grid.heights_m)]
    if not len(known_m):
        return 0, []
    low_m, high_m = float(known_m.min()), float(known_m.max())
    tracer = contour_generator(z=np.ma.masked_invalid(grid.heights_m), line_type="Separate")
    for interval_m in (step * 10**power for power in range(4) for step in (1, 2, 5)):
        if high_m - low_m > _MOST_LEVELS * interval_m:
            continue
        found = [
            Contour(level * interval_m, level % 5 == 0, _simplified(tracer.lines(level * interval_m)))
            for level in range(math.floor(low_m / interval_m) + 1, math.ceil(high_m / interval_m))
        ]
        if sum(len(line) for each in found for line in each.lines) <= _MOST_VERTICES:
            return interval_m, [each for each in found if each.lines]
    return 0, []


def _simplified(traced: Any) -> list[Floats]:
    """Heights stand in the middle of their cells."""
    lines = [shapely.LineString(each + 0.5) for each in traced if len(each) > _LEAST_LENGTH]
    return [shapely.get_coordinates(line.simplify(0.08, preserve_topology=False)) for line in lines]
