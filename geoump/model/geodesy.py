"""Distances and bearings on the WGS84 ellipsoid. Positions are rows of longitude and latitude."""

from typing import Any

import numpy as np
from pyproj import Geod

from geoump.arrays import Floats

GEOD = Geod(ellps="WGS84")
EARTH_RADIUS_M = 6_371_000.0
DECIMALS = 9
"""Degrees are exported to a tenth of a millimetre."""


def ground_distance_m(a_lonlat: Floats, b_lonlat: Floats) -> Floats:
    """Distances on the WGS84 ellipsoid between rows of longitude and latitude."""
    a, b = np.broadcast_arrays(np.atleast_2d(a_lonlat)[:, :2], np.atleast_2d(b_lonlat)[:, :2])
    return np.atleast_1d(GEOD.inv(*coordinates(a), *coordinates(b))[2])


def geocentric(lonlat: Floats) -> Floats:
    """Metres from the Earth's centre. The straight line between two is never longer than the way over it."""
    lon, lat = np.radians(np.atleast_2d(lonlat)[:, :2].T)
    normal_m = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
    directions = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - GEOD.es) * np.sin(lat)
    xyz: Floats = normal_m[:, None] * np.column_stack(directions)
    return xyz


def courses(lonlat: Floats) -> tuple[Floats, Floats]:
    """The true bearing at its start and the length of each leg between these rows."""
    track_deg, _, length_m = GEOD.inv(*coordinates(lonlat[:-1]), *coordinates(lonlat[1:]))
    return np.atleast_1d(track_deg), np.atleast_1d(length_m)


def unwrapped(lon: Floats, near_lon: float) -> Floats:
    """The same longitudes within 180° of `near_lon`, so that shapes cross the antimeridian in one piece."""
    return lon - 360 * np.round((lon - near_lon) / 360)


def coordinates(rows: Floats) -> tuple[Any, Any]:
    rows = np.atleast_2d(np.asarray(rows, dtype=float))
    # pyproj takes an array of one element for a scalar, which NumPy has deprecated.
    x, y = rows.T[:2].tolist() if len(rows) == 1 else rows.T[:2].copy()
    return x, y
