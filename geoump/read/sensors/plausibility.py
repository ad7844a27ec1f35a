"""Positions that are valid numbers and yet cannot be meant: swapped, or 0,0 for "no fix"."""

import numpy as np
from geopandas import GeoDataFrame

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.quantities import Position
from geoump.read.sensors.strays import SWAPPED, strays

FAR_M = 250_000
_NEAR_ORIGIN_M = 25_000
_EARTH_RADIUS_M = 6_371_000


def check_depot(depot: Position, sensors: GeoDataFrame) -> None:
    """Refuse a depot that cannot be meant for these sensors, and say what was likely meant."""
    lonlat = sensors.geometry.get_coordinates().to_numpy()

    def nearest_m(lat: float, lon: float) -> float:
        return float(_distance_m(lonlat, np.array([lon, lat])).min()) if abs(lat) <= 90 else np.inf

    gap_m = nearest_m(*depot)
    given = f"--depot {depot.lat:.9g},{depot.lon:.9g}"
    centre = lonlat[_distance_m(lonlat, middle(lonlat)).argmin()]
    field = f"{centre[1]:.5f},{centre[0]:.5f}"
    if depot == (0, 0) and gap_m > _NEAR_ORIGIN_M:
        raise InputError(f"{given} is what a GPS gives when it has no fix. Give one near {field}.")
    away = f"{given} is {gap_m / 1000:,.0f} km from the nearest sensor"
    # Where latitude and longitude are alike, a swap moves the depot less far.
    if gap_m > _NEAR_ORIGIN_M and nearest_m(depot.lon, depot.lat) < min(gap_m / 10, FAR_M):
        raise InputError(
            f"{away}: latitude and longitude look swapped. If the sensors do lie near {field}, give "
            f"--depot {depot.lon:.9g},{depot.lat:.9g}. If not, the file has them swapped: correct it, "
            "or name the right columns with --column lat=NAME --column lon=NAME."
        )
    if gap_m <= FAR_M:
        return
    for lat, lon in ((depot.lat, -depot.lon), (-depot.lat, depot.lon), (-depot.lat, -depot.lon)):
        if nearest_m(lat, lon) < _NEAR_ORIGIN_M:
            raise InputError(
                f"{away}: a sign looks wrong. South and west are negative. "
                f"Give --depot {lat:.9g},{lon:.9g}, or correct the signs in the file."
            )
    raise InputError(
        f"{away}, and the limit is {FAR_M // 1000} km. The sensors lie near {field}. "
        "Give a depot there, latitude first, or check the CRS of the file."
    )


def misplaced(lonlat: Floats, written: Floats) -> tuple[dict[int, str], dict[int, str]]:
    """What is wrong with each row that cannot be where it says, and with each that only may not be."""
    lon, lat = lonlat.T
    valid = (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    at_origin = (lon == 0) & (lat == 0)
    faults = dict.fromkeys(np.flatnonzero(~valid).tolist(), "is not on Earth")
    rows = np.flatnonzero(valid & ~at_origin)
    if at_origin.any() and not (_distance_m(lonlat[rows], np.zeros(2)) < _NEAR_ORIGIN_M).any():
        faults |= dict.fromkeys(np.flatnonzero(at_origin).tolist(), "is what a GPS gives when it has no fix")
    if not len(rows):
        return faults, {}
    # Longitudes may run from 0 to 360, but not in one row alone.
    if 0 < 2 * len(past := rows[np.abs(lon[rows]) > 180]) <= len(rows):
        away_m = _distance_m(lonlat, middle(lonlat[rows]))
        is_far = away_m[past] > max(FAR_M, 20 * float(np.median(away_m[rows])))
        faults |= dict.fromkeys(past[is_far].tolist(), "is not on Earth")
    in_degrees = bool(np.abs(written[rows]).max() <= 360)
    doubts: dict[int, str] = {}
    for at, slip in strays(written[rows], in_degrees).items():
        # An honest far site can be the mirror image of another, but hardly with its axes swapped.
        found = faults if slip.startswith(SWAPPED) else doubts
        found[int(rows[at])] = f"lies far from the other rows, and would lie among them {slip}"
    if len(swapped := np.flatnonzero((np.abs(lat) > 90) & (np.abs(lat) <= 180) & (np.abs(lon) <= 90))):
        is_near = _distance_m(lonlat[swapped, ::-1], middle(lonlat[rows])) < FAR_M
        faults |= dict.fromkeys(swapped[is_near].tolist(), "has latitude and longitude swapped")
    return faults, doubts


def middle(lonlat: Floats) -> Floats:
    """The median position, also across the antimeridian."""
    angles = np.radians(lonlat[:, 0])
    near = np.degrees(np.arctan2(np.sin(angles).mean(), np.cos(angles).mean()))
    lon = np.median((lonlat[:, 0] - near + 180) % 360 - 180) + near
    return np.array([lon, np.median(lonlat[:, 1])])


def _distance_m(lonlat: Floats, point: Floats) -> Floats:
    """On a sphere, which is near enough here, and quick."""
    (lon, lat), (to_lon, to_lat) = np.radians(lonlat).T, np.radians(point)
    with np.errstate(invalid="ignore"):
        half = (
            np.sin((lat - to_lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
        )
    return np.asarray(2 * _EARTH_RADIUS_M * np.arcsin(np.sqrt(half.clip(0, 1))))
