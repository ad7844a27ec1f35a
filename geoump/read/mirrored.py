"""Shapes far from the field that would lie in it, but for a lost sign or swapped axes."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from geoump.arrays import Floats
from geoump.model.geodesy import geocentric
from geoump.quantities import some

_IN_THE_FIELD_M = 10_000
_SLIPS = {
    "latitude and longitude swapped": [[0, 1], [1, 0]],
    "the other sign for the longitude": [[-1, 0], [0, 1]],
    "the other sign for the latitude": [[1, 0], [0, -1]],
    "the other sign for both": [[-1, 0], [0, -1]],
}


def mirrored(bounds: Floats, field: Floats, called: Callable[[int], str]) -> str | None:
    """Which of the shapes with these bounds, in degrees, seem to be so misplaced, in words."""
    middles, sensors = (bounds[:, :2] + bounds[:, 2:]) / 2, None
    south, north = field[:, 1].min() - 1, field[:, 1].max() + 1
    for slip, matrix in _SLIPS.items():
        moved = middles @ matrix
        rows = np.flatnonzero((moved[:, 1] > south) & (moved[:, 1] < north) & (np.abs(moved[:, 1]) <= 90))
        if not len(rows):
            continue
        sensors = sensors or KDTree(geocentric(field))
        rows = rows[sensors.query(geocentric(moved[rows]), distance_upper_bound=_IN_THE_FIELD_M)[0] < np.inf]
        if not len(rows):
            continue
        xyz = np.nan_to_num(geocentric(middles))
        away_m = sensors.query(xyz[rows])[0]
        # A national file has shapes in the field's mirror image too, but not there alone.
        is_alone = KDTree(np.delete(xyz, rows, axis=0)).query(xyz[rows])[0] > away_m / 2
        if listed := list(
            dict.fromkeys(map(called, rows[is_alone & (away_m > 3 * _IN_THE_FIELD_M)].tolist()))
        ):
            return f"{some(listed, len(listed))}, far from the field, would lie in it with {slip}"
    return None
