"""Place the sensors on the DEM, and hold its cells within their range, at full resolution."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints, Records
from geoump.errors import InputError
from geoump.geometry.horizons import scan_patch
from geoump.geometry.packing import room_for
from geoump.geometry.sight import ANTENNA, Sight
from geoump.model.scenario import Scenario
from geoump.read.dem.raster import Dem
from geoump.read.dem.windows import Cells
from geoump.site.terrain import Terrain

MAX_CELLS = 2_000_000_000
_CELLS_AT_ONCE = 2**20
_ROUNDING_M = 3e-4
_SMALLEST_PATCH = 256
_BLOCKS_IN_RADIUS = 24
_SENSORS_AT_ONCE = 20_000
_RIM = np.array(
    [[1, 0], [0, 1], [-1, 0], [0, -1], [0.6, 0.8], [-0.8, 0.6], [-0.6, -0.8], [0.8, -0.6], [0.5, 0.1]]
)
_TERMS = np.column_stack([*_RIM.T, _RIM[:, 0] ** 2, _RIM.prod(axis=1), _RIM[:, 1] ** 2])


class Antennas(NamedTuple):
    sight: Sight
    radius_m: Floats
    """No hover point farther from the sensor links it."""
    patch_corner: Ints
    """The DEM's column and row at which each sensor's patch starts."""


def place_antennas(
    terrain: Terrain, scenario: Scenario, lonlat: Floats, range_m: Floats, most_m: Floats
) -> Antennas:
    """For sensors on known ground, which link no hover point farther than `most_m` away in the frame."""
    antennas, cells = np.zeros(len(lonlat), ANTENNA), terrain.dem.to_cells(lonlat)
    antennas["z"] = terrain.dem.heights(cells) + scenario.radio.antenna_m
    antennas["range_m"], antennas["scale"] = range_m, terrain.frame.scale(lonlat)
    xy, bend_cells = terrain.frame.to_xy(lonlat), np.zeros(len(lonlat))
    for at in range(0, len(lonlat), _SENSORS_AT_ONCE):
        rows = slice(at, at + _SENSORS_AT_ONCE)
        bend_cells[rows] = _fit(terrain, antennas[rows], xy[rows], cells[rows], most_m[rows])

    per_m = np.column_stack([np.hypot(*antennas[axis][:, 1:3].T) for axis in ("column", "row")])
    reach = per_m * most_m[:, None] + bend_cells[:, None] + 2
    groups, corner = _groups(cells, reach), np.zeros((len(lonlat), 2), np.int64)
    first = 0
    for group in groups:
        low = np.maximum(np.floor(cells[group] - reach[group]).min(axis=0), -1)
        high = np.minimum(
            np.ceil(cells[group] + reach[group]).max(axis=0), [terrain.dem.columns, terrain.dem.rows]
        )
        columns, rows_held = (int(side) + 1 for side in high - low)
        corner[group], antennas["first"][group] = low, first
        antennas["columns"][group], antennas["rows"][group] = columns, rows_held
        first += columns * rows_held
    antennas["column"][:, 0], antennas["row"][:, 0] = (cells - corner).T

    sight = Sight(
        scenario.aircraft.altitude_m, scenario.radio.margin_m, antennas, _room_for(first, terrain.dem)
    )
    _fill(terrain.dem, sight.cells, [(antennas[group[0]], corner[group[0]]) for group in groups])
    radius_m = most_m.copy()
    for group in groups:
        block = max(int(np.median(reach[group]) / _BLOCKS_IN_RADIUS), 1)
        scan_patch(sight, group, bend_cells, block, radius_m)
    return Antennas(sight, radius_m, corner)


def _fit(terrain: Terrain, antennas: Records, xy: Floats, cells: Floats, radius_m: Floats) -> Floats:
    """Fit the polynomials, and leave their error as the slack. Returns the error of their linear part."""
    radius_m = np.maximum(radius_m, 10)[:, None]
    rim = terrain.cells_at((xy[:, None] + radius_m[:, None] * _RIM).reshape(-1, 2))
    offsets = rim.reshape(len(xy), -1, 2) - cells[:, None]
    terms = np.linalg.pinv(_TERMS) @ offsets
    error_cells = 3 * np.abs(_TERMS @ terms - offsets).max(axis=(1, 2))
    if not (error_cells * terrain.cell_m < 1 + 0.02 * radius_m[:, 0]).all():
        raise InputError(
            f"The grid of {terrain.dem.name} is torn near the field, as one in degrees is at a pole or at "
            f"its seam. Reproject it: gdalwarp -t_srs {terrain.frame.crs.to_string()} -r bilinear."
        )
    for axis, name in enumerate(("column", "row")):
        antennas[name][:, 1:] = terms[:, :, axis] / radius_m ** np.array([1, 1, 2, 2, 2])
    antennas["slack_m"], antennas["slack_per_m"] = _ROUNDING_M / terrain.cell_m, error_cells / radius_m[:, 0]
    bend_cells: Floats = antennas["slack_m"] + error_cells + np.abs(terms[:, 2:]).sum(axis=1).max(axis=1)
    return bend_cells


def _groups(cells: Floats, reach: Floats) -> list[Ints]:
    """Sensors that share a patch: near each other, and of much the same range."""
    side = 2 ** np.ceil(np.log2(np.maximum(4 * reach.max(axis=1), _SMALLEST_PATCH)))[:, None]
    group = np.unique(np.hstack([side, (cells + 1) // side]), axis=0, return_inverse=True)[1].ravel()
    return np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1]) if len(group) else []


def _room_for(count: int, dem: Dem) -> Cells:
    if count > MAX_CELLS:
        raise InputError(
            f"{dem.name} has {count:,} cells within range of the sensors, over the limit of {MAX_CELLS:,}. "
            "Resample it to larger cells: gdalwarp -tr X Y -r max."
        )
    return room_for(4 * count).view(np.float32)


def _fill(dem: Dem, cells: Cells, patches: list[tuple[Records, Ints]]) -> None:
    with dem.reading() as read:
        for antenna, (left, top) in patches:
            first, columns, rows = (int(antenna[name]) for name in ("first", "columns", "rows"))
            patch, step = (
                cells[first : first + columns * rows].reshape(rows, columns),
                _CELLS_AT_ONCE // columns + 1,
            )
            for row in range(0, rows, step):
                patch[row : row + step] = read(left, top + row, left + columns, top + min(row + step, rows))
