"""The flat frame that a plan is solved in: the local UTM zone, or UPS near the poles."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from pyproj import CRS, Proj, Transformer

from geoump.arrays import Floats, Ints
from geoump.model.geodesy import DECIMALS, coordinates, ground_distance_m, unwrapped


def local_crs(lat: float, lon: float) -> CRS:
    return CRS.from_epsg(_epsg(lat, lon))


def _epsg(lat: float, lon: float) -> int:
    zone = 61 if lat > 84 or lat < -80 else int((lon + 180) % 360 // 6) + 1
    return (32600 if lat >= 0 else 32700) + zone


@cache
def _grid(epsg: int) -> tuple[CRS, Transformer, Proj]:
    crs = CRS.from_epsg(epsg)
    return crs, Transformer.from_crs(4326, crs, always_xy=True), Proj(crs)


def framed_groups(lonlat: Floats, radius_m: float) -> Iterator[tuple[Ints, "Frame"]]:
    """The rows in groups, each with a frame whose origin is no farther than this from any of them."""
    left = np.arange(len(lonlat))
    while len(left):
        near = ground_distance_m(lonlat[left[0]], lonlat[left]) <= radius_m
        yield left[near], Frame(*lonlat[left[0], ::-1].tolist())
        left = left[~near]


class Frame:
    """Metres east and north of an origin, along the grid of its zone.

    Small coordinates keep the solver's geometry precise. Both projections are conformal, so a small
    circle on the ground is a circle here, `scale` times as large.
    """

    def __init__(self, lat: float, lon: float) -> None:
        self.lat, self.lon, self.epsg = lat, lon, _epsg(lat, lon)
        self.crs, self._transformer, self._projection = _grid(self.epsg)
        self.origin = np.array(self._transformer.transform(lon, lat))

    def to_xy(self, lonlat: Floats) -> Floats:
        xy: Floats = np.column_stack(self._transformer.transform(*coordinates(lonlat))) - self.origin
        return xy

    def to_lonlat(self, xy: Floats) -> Floats:
        """Degrees as they are exported: rounded, and running past ±180 beside the antimeridian."""
        grid = np.atleast_2d(xy)[:, :2] + self.origin
        lon, lat = self._transformer.transform(*coordinates(grid), direction="INVERSE")
        return np.column_stack([unwrapped(np.asarray(lon), self.lon), lat]).round(DECIMALS)

    def scale(self, lonlat: Floats) -> Floats:
        """Frame metres for each metre on the ground."""
        if not len(lonlat):
            return np.empty(0)
        return np.atleast_1d(self._projection.get_factors(*coordinates(lonlat)).meridional_scale)

    @property
    def north_deg(self) -> float:
        """How far clockwise from the frame's y true north lies at the origin."""
        return -float(self._projection.get_factors(self.lon, self.lat).meridian_convergence)
