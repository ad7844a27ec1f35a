"""Algorithm 1 of Chen, Liang and Das (2021)."""

import numpy as np
from numpy.typing import ArrayLike

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.geometry.links import TOUCH_M, DiskIndex


def m_set(xy: ArrayLike, radius_m: ArrayLike) -> Floats:
    """The M-Set: a finite set of hover points that holds a best one of the whole plane.

    Parameters
    ----------
    xy
        The sensors' positions in metres, one row each, in a projected CRS.
    radius_m
        The ground radius √(range² − altitude²): one for all sensors, or one for each.

    Returns
    -------
    numpy.ndarray
        One row for each point. The sensors' own positions come first. Each pair of sensors adds the two
        points where their circles cross, the one point where they touch, or none if they do not meet.
    """
    index = DiskIndex(*_checked(xy, radius_m))
    neighbours = index.neighbours()
    pairs = neighbours.rows < neighbours.sensors
    first, second = neighbours.rows[pairs], neighbours.sensors[pairs]
    offset = index.xy[second] - index.xy[first]
    apart = np.hypot(*offset.T)
    near, far = index.radius_m[first], index.radius_m[second]
    meet = apart > np.abs(near - far) + TOUCH_M
    first, offset, apart, near, far = (each[meet] for each in (first, offset, apart, near, far))

    along = (apart**2 + near**2 - far**2) / (2 * apart)
    middle = index.xy[first] + offset * (along / apart)[:, None]
    cross = apart < near + far - TOUCH_M
    half_chord = np.sqrt(near[cross] ** 2 - along[cross] ** 2)
    aside = offset[cross, ::-1] * [-1, 1] * (half_chord / apart[cross])[:, None]
    return np.vstack([index.xy, middle[~cross], middle[cross] + aside, middle[cross] - aside])


def _checked(xy: ArrayLike, radius_m: ArrayLike) -> tuple[Floats, Floats]:
    cure = "Give an array with one row of x and y in metres for each sensor, and a radius above zero."
    try:
        points = np.asarray(xy, dtype=float)
        radii = np.broadcast_to(np.asarray(radius_m, dtype=float), len(points))
    except (TypeError, ValueError) as error:
        raise InputError(f"m_set cannot use these positions and radii: {error}. {cure}") from None
    if (
        points.shape[1:] != (2,)
        or not np.isfinite(points).all()
        or not (np.isfinite(radii) & (radii > 0)).all()
    ):
        raise InputError(f"m_set needs finite positions and radii. {cure}")
    return points, radii
