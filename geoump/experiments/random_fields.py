"""Random fields of sensors, like those of the paper's experiments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from geoump.errors import InputError
from geoump.options import parsers, units
from geoump.options.definitions import Quantity
from geoump.options.parsers import parsed_option

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

DEFAULT_DATA = "12.5MB,125MB"
"""100 to 1,000 s of sending at 1 Mbps."""
MAX_SIDE_M = 1_000_000


def generate(
    sensors: int,
    side: Quantity,
    at: Any,
    *,
    seed: int = 0,
    data: Quantity | Sequence[Quantity] = DEFAULT_DATA,
) -> GeoDataFrame:
    """Scatter sensors uniformly over a square, as the paper does.

    Each has its own alpha in [1, 100], beta in [0.1, 1] and gamma in [1, 2].

    Parameters
    ----------
    sensors
        How many.
    side
        The side of the square on the ground: metres, or a length such as "1.5km".
    at
        The middle of the square: (lat, lon), "lat,lon" or a shapely Point.
    seed
        The same seed gives the same field.
    data
        The data on each sensor, uniform between two bounds, such as (5, 50) or "500kB,2MB".
        One size gives every sensor the same.

    Returns
    -------
    GeoDataFrame
        Points in WGS84 with id, data_mb, alpha, beta and gamma.
    """
    import numpy as np
    from geopandas import GeoDataFrame, points_from_xy

    from geoump.model.geodesy import DECIMALS, GEOD

    count = parsed_option("--sensors", _count, sensors)
    side_m = parsed_option("--side", _side_m, side)
    middle = parsed_option("--at", parsers.position, at)
    least_mb, most_mb = parsed_option("--data", data_bounds_mb, data)
    random = np.random.default_rng(parsed_option("--seed", parsers.whole_number, seed))

    east_m, north_m = random.uniform(-side_m / 2, side_m / 2, (2, count))
    # Geodesics from the middle give true metres anywhere, at a pole too.
    bearing, distance_m = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    lon, lat, _ = GEOD.fwd([middle.lon] * count, [middle.lat] * count, bearing.tolist(), distance_m.tolist())
    digits = len(str(count))
    columns = {
        "id": [f"S{number:0{digits}}" for number in range(1, count + 1)],
        "data_mb": random.uniform(least_mb, most_mb, count).round(6),
        "alpha": random.uniform(1, 100, count).round(3),
        "beta": random.uniform(0.1, 1, count).round(4),
        "gamma": random.uniform(1, 2, count).round(4),
    }
    points = points_from_xy(np.round(lon, DECIMALS), np.round(lat, DECIMALS))
    return GeoDataFrame(columns, geometry=points, crs=4326)


def _count(value: object) -> int:
    from geoump.read.tables.table import MAX_SENSORS

    if not 1 <= (count := parsers.whole_number(value)) <= MAX_SENSORS:
        raise InputError(f"{count:,} is out of range. Give from 1 to the limit of {MAX_SENSORS:,} sensors.")
    return count


def _side_m(value: object) -> float:
    if (side_m := parsers.positive(units.LENGTH)(value)) > MAX_SIDE_M:
        raise InputError(f"{value} is too wide to be flat. Give at most {MAX_SIDE_M // 1000:,}km.")
    return side_m


def data_bounds_mb(value: Any) -> tuple[float, float]:
    parts = value.split(",") if isinstance(value, str) else value if hasattr(value, "__iter__") else [value]
    sizes = [parsers.not_negative(units.VOLUME)(part) for part in parts]
    if len(sizes) not in (1, 2) or sizes[0] > sizes[-1]:
        raise InputError(f"{value!r} is not a size or two, the smaller first. Write it like 5MB,50MB.")
    return sizes[0], sizes[-1]
