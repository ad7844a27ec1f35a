"""Links over terrain: the slant range and the line of sight, on the DEM's own cells."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoump.arrays import Floats, Records
from geoump.jit.compiled import inner
from geoump.model.radio import slant_m

ANTENNA = np.dtype(
    [
        ("z", "f8"),
        ("range_m", "f8"),
        ("scale", "f8"),  # frame metres for each metre on the ground
        ("slack_m", "f8"),  # covers rounding
        ("slack_per_m", "f8"),  # covers the error of the two polynomials, and the change of scale
        ("column", "f8", 6),  # in its patch, as a quadratic in the offset from the sensor
        ("row", "f8", 6),
        ("first", "i8"),  # its patch, as rows of `Sight.cells`
        ("columns", "i8"),
        ("rows", "i8"),
        ("top_z", "f8"),  # no ground in range is higher, or steeper; infinite if some is unknown
        ("rise_per_column_m", "f8"),
        ("rise_per_row_m", "f8"),
    ]
)
_GRAZE_M = 1e-6


class Sight(NamedTuple):
    altitude_m: float
    margin_m: float
    antennas: Records
    """On level ground there are none."""
    cells: NDArray[np.float32]
    """Patches of the DEM around the sensors, one after another. Unknown ground is NaN."""


LEVEL_SIGHT = Sight(0.0, 0.0, np.zeros(0, ANTENNA), np.zeros(0, np.float32))


@inner
def surely_linked(sight: Sight, work: Floats, antenna: Records, dx: float, dy: float) -> bool:
    """Is the sensor heard from this far east and north of it, with room for rounding?"""
    return share_of_range(sight, work, antenna, dx, dy) <= 1


@inner
def share_of_range(sight: Sight, work: Floats, antenna: Records, dx: float, dy: float) -> float:
    """How much of its range the link takes there. Infinite if there is none."""
    column, row = _quadratic(antenna.column, dx, dy), _quadratic(antenna.row, dx, dy)
    z = ground_z(sight, antenna, column, row) + sight.altitude_m
    away_m = math.sqrt(dx * dx + dy * dy) / antenna.scale
    slack_m = antenna.slack_m + antenna.slack_per_m * away_m
    work[0] += 55
    share = slant_m(away_m + slack_m, abs(z - antenna.z) + slack_m, sight.margin_m) / antenna.range_m
    return share if share <= 1 and in_sight(sight, work, antenna, column, row, z - slack_m) else math.inf


@inner
def ground_z(sight: Sight, antenna: Records, column: float, row: float) -> float:
    if not (0 <= column < antenna.columns - 1 and 0 <= row < antenna.rows - 1):
        return math.nan
    z, per_column, per_row, twist = _cell(sight, antenna, int(column), int(row))
    across, down = column - int(column), row - int(row)
    return z + per_column * across + (per_row + twist * across) * down


@inner
def in_sight(sight: Sight, work: Floats, antenna: Records, column: float, row: float, z: float) -> bool:
    """Does the line from the antenna to this point of its patch clear the bilinear ground? Exactly."""
    from_column, from_row = antenna.column[0], antenna.row[0]
    across, down, rise_m = column - from_column, row - from_row, z - antenna.z
    # The fastest that the ground can gain on the line: a gap lets the march skip ahead.
    gain_m = antenna.rise_per_column_m * (abs(across) + 1e-9) + antenna.rise_per_row_m * abs(down) - rise_m
    if gain_m <= 0:
        return True
    gain_m = gain_m if gain_m < math.inf else math.inf
    share = 0.0
    while share < 1 and not (rise_m >= 0 and antenna.z + share * rise_m > antenna.top_z):
        work[0] += 30
        u, v = from_column + share * across, from_row + share * down
        left, upper = int(u + math.copysign(1e-9, across)), int(v + math.copysign(1e-9, down))
        left, upper = min(left, antenna.columns - 2), min(upper, antenna.rows - 2)
        u, v = u - left, v - upper
        to_side = ((across > 0) - u) / across if across != 0 else 1.0
        to_end = ((down > 0) - v) / down if down != 0 else 1.0
        step = max(min(to_side, to_end, 1 - share), 1e-12)
        # Within a cell the gap is a parabola.
        corner_z, per_column, per_row, twist = _cell(sight, antenna, left, upper)
        gap_m = antenna.z + share * rise_m - (corner_z + per_column * u + (per_row + twist * u) * v)
        slope_m = rise_m - (per_column + twist * v) * across - (per_row + twist * u) * down
        bend_m = -twist * across * down
        least_m = leaving_m = gap_m + (slope_m + bend_m * step) * step
        if 0 < -slope_m < 2 * bend_m * step:
            least_m = gap_m - slope_m * slope_m / (4 * bend_m)
        if not least_m >= -_GRAZE_M:
            return False
        share += step + max(leaving_m, 0.0) / gain_m
    return True


@inner
def _cell(sight: Sight, antenna: Records, column: int, row: int) -> tuple[float, float, float, float]:
    """The bilinear surface between four heights: its first corner, its two slopes and its twist."""
    at = antenna.first + row * antenna.columns + column
    first, right = np.float64(sight.cells[at]), np.float64(sight.cells[at + 1])
    below = np.float64(sight.cells[at + antenna.columns])
    last = np.float64(sight.cells[at + antenna.columns + 1])
    return first, right - first, below - first, last - below - right + first


@inner
def _quadratic(terms: Floats, x: float, y: float) -> float:
    return float(terms[0] + (terms[1] + terms[3] * x + terms[4] * y) * x + (terms[2] + terms[5] * y) * y)
