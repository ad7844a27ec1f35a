"""The ground that a hover point hears, as polygons in WGS84."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.model.geodesy import GEOD, unwrapped
from geoump.model.radio import slant_m
from geoump.model.scenario import Scenario
from geoump.site.frame import Frame

if TYPE_CHECKING:
    from geoump.site.terrain import Terrain

_SIDES = 48
_RAYS, _STEPS, _PIXELS = 96, 40, 49
_SMALLEST_SHARE = 0.004
_DECIMALS = 7


def round_footprints(frame: Frame, stops: Floats, radius_m: float) -> Any:
    lon, lat = (np.repeat(stops[:, axis], _SIDES) for axis in (0, 1))
    azimuth = np.tile(np.linspace(360, 0, _SIDES, endpoint=False), len(stops))
    ring_lon, ring_lat, _ = GEOD.fwd(lon, lat, azimuth, np.full(len(lon), max(radius_m, 0.01)))
    rings = np.column_stack([unwrapped(ring_lon, frame.lon), ring_lat]).round(_DECIMALS)
    return shapely.polygons(rings.reshape(-1, _SIDES, 2))


def hilly_footprints(terrain: "Terrain", scenario: Scenario, stops: Floats, range_m: float) -> Any:
    """Where an antenna would be in range and in sight, traced on a coarse grid."""
    frame, reach_m = terrain.frame, 1.02 * max(range_m - scenario.radio.margin_m, 0.01)
    footprints = round_footprints(frame, stops, 0)
    for at, xy in enumerate(frame.to_xy(stops) if len(stops) else []):
        heard = _traced(_room_m(terrain, scenario, xy, stops[at, 2], range_m, reach_m))
        if not heard.is_empty:
            placed = shapely.transform(heard, lambda unit, xy=xy: frame.to_lonlat(xy + unit * reach_m))
            footprints[at] = shapely.orient_polygons(
                shapely.transform(placed, lambda deg: deg.round(_DECIMALS))
            )
    return footprints


def _room_m(
    terrain: "Terrain", scenario: Scenario, xy: Floats, z: float, range_m: float, reach_m: float
) -> Floats:
    """For each ray and step, how well an antenna there is heard: not at all below zero."""
    angle = np.linspace(0, 2 * np.pi, _RAYS + 1)[:, None]
    away_m = np.maximum(np.linspace(0, reach_m, _STEPS + 1), 1e-6)
    x, y = (away_m * np.cos(angle)).ravel(), (away_m * np.sin(angle)).ravel()
    # A footprint is rough, so the DEM's grid is taken as even under it.
    middle, east, north = terrain.cells_at(xy + reach_m * np.array([[0, 0], [1, 0], [0, 1]]))
    cells = middle + (x[:, None] * (east - middle) + y[:, None] * (north - middle)) / reach_m
    up_m = terrain.dem.heights(cells).reshape(_RAYS + 1, -1) - z
    horizon = np.maximum.accumulate(up_m / away_m, axis=1)
    in_sight_m = up_m[:, 1:] + scenario.radio.antenna_m - horizon[:, :-1] * away_m[1:]
    room_m = range_m - slant_m(away_m, up_m + scenario.radio.antenna_m, scenario.radio.margin_m)
    room_m[:, 1:] = np.minimum(room_m[:, 1:], 10 * in_sight_m)
    step_m = reach_m / _STEPS
    return np.asarray(np.clip(np.nan_to_num(room_m, nan=-step_m), -3 * step_m, 3 * step_m))


def _traced(room_m: Floats) -> Any:
    """The part of the unit disk where the room is positive, without specks."""
    from contourpy import contour_generator
    from scipy.ndimage import map_coordinates

    x, y = np.meshgrid(*[np.linspace(-1, 1, _PIXELS)] * 2)
    polar = [np.arctan2(y, x) % (2 * np.pi) / (2 * np.pi) * _RAYS, np.hypot(x, y) * _STEPS]
    square = map_coordinates(room_m, polar, order=1, mode="nearest")
    filled: Any = contour_generator(x, y, square, fill_type="OuterOffset").filled(0, np.inf)
    parts = []
    for xy, starts in zip(*filled, strict=True):
        shell, *holes = (shapely.Polygon(ring) for ring in np.split(xy, starts[1:-1]))
        if shell.area > _SMALLEST_SHARE:
            parts.append(
                shapely.Polygon(
                    shell.exterior, [hole.exterior for hole in holes if hole.area > _SMALLEST_SHARE]
                )
            )
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return shapely.make_valid(whole.simplify(0.005), method="structure", keep_collapsed=False)
