"""The box of latitude and longitude that holds a field, its depots and the ground round them."""

from itertools import product
from typing import NamedTuple, Self

import numpy as np
import shapely

from geoump.arrays import Floats, Ints
from geoump.errors import InputError, warn
from geoump.fetching.copernicus import Tile
from geoump.model.geodesy import GEOD, coordinates, unwrapped
from geoump.read.depots import DepotLayer
from geoump.read.sensors.plausibility import middle
from geoump.site.geodata import Deployment

_WIDEST_M = 100_000
_FARTHEST_DEPOT_M = 10_000
"""Roads may run on across a country. From farther than this, few multirotors get to the field and back."""
_NEAREST_POLE_DEG = 89


class Window(NamedTuple):
    """In degrees. Longitudes run past ±180 beside the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, lonlat: Floats) -> Self:
        lon, lat = unwrapped(lonlat[:, 0], middle(lonlat)[0]), lonlat[:, 1]
        return cls(lon.min(), lat.min(), lon.max(), lat.max())

    def grown(self, by_m: float) -> "Window":
        lat_deg = by_m / _degree_m(0)[1]
        south, north = max(self.south - lat_deg, -90), min(self.north + lat_deg, 90)
        lon_deg = min(by_m / _degree_m(max(-south, north))[0], 180)
        return Window(self.west - lon_deg, south, self.east + lon_deg, north)

    @property
    def size_m(self) -> Floats:
        """Its width and height."""
        return _degree_m((self.south + self.north) / 2) * [self.east - self.west, self.north - self.south]

    def placed(self, lonlat: Floats) -> Floats:
        """These positions in the window's own run of longitudes."""
        return np.column_stack([unwrapped(lonlat[:, 0], (self.west + self.east) / 2), lonlat[:, 1]])

    def cells(self, per_deg: Ints | int) -> Ints:
        """The first and the last row and column that enclose it, counted south and east from 0°, 0°."""
        first, last = np.array([[-self.north, self.west], [-self.south, self.east]]) * per_deg
        return np.array([np.floor(first), np.ceil(last)], np.int64)

    @property
    def tiles(self) -> list[Tile]:
        (top, left), (bottom, right) = self.cells(1).tolist()
        return [Tile(*each) for each in product(range(top, bottom), range(left, right))]


def window_round(field: Deployment, around_m: float) -> Window:
    lonlat = np.vstack([field.sensors.lonlat, *([field.depot[::-1]] if field.depot else [])])
    if field.depots:
        reach = Window.of(lonlat).grown(_FARTHEST_DEPOT_M)
        near, is_all = zip(*(_within(reach, layer) for layer in field.depots.layers), strict=True)
        beyond = f"over {_FARTHEST_DEPOT_M / 1000:g} km from the field"
        if not len(places := np.vstack(near)):
            raise InputError(f"--depots: all of {field.depots.name} lies {beyond}. Check its CRS and place.")
        if not all(is_all):
            warn(f"What {field.depots.name} has {beyond} is left out. To take in more, raise --around.")
        lonlat = np.vstack([lonlat, places])
    window = Window.of(lonlat).grown(around_m)
    if (size_m := window.size_m).max() > _WIDEST_M:
        raise InputError(
            f"The terrain would span {size_m[0] / 1000:,.0f} by {size_m[1] / 1000:,.0f} km, and the limit is "
            f"{_WIDEST_M / 1000:g} km a side. Look for a stray sensor or depot, lower --around, or fetch "
            "each part of the field with --where."
        )
    if max(-window.south, window.north) > _NEAREST_POLE_DEG:
        raise InputError(
            f"The terrain would pass {_NEAREST_POLE_DEG}° of latitude, where a grid in degrees fails. "
            "Plan with a DEM in a polar projection."
        )
    return window


def _within(window: Window, layer: DepotLayer) -> tuple[Floats, bool]:
    """The vertices of what lies in the window, and whether that is all."""

    def placed(xy: Floats) -> Floats:
        lonlat = np.column_stack(layer.to_wgs84.transform(*coordinates(xy)))
        if not np.isfinite(lonlat).all():
            raise InputError(f"--depots: some places lie outside {layer.crs.name}. Check that CRS.")
        return window.placed(lonlat)

    shapes = shapely.make_valid(shapely.transform(layer.shapes, placed))
    box = shapely.box(*window)
    return shapely.get_coordinates(shapely.intersection(shapes, box)), bool(shapely.covers(box, shapes).all())


def _degree_m(lat: float) -> Floats:
    """The length of a degree of longitude and of latitude."""
    squeeze = 1 - GEOD.es * np.sin(np.radians(lat)) ** 2
    radii_m = GEOD.a / np.sqrt(squeeze) * np.array([np.cos(np.radians(lat)), (1 - GEOD.es) / squeeze])
    return np.asarray(np.radians(radii_m))
