"""The walls, the corners and the terrain packed into one array, and their scratch space into another.

numba hands a tuple of arrays to a function field by field. Unpacked, these would slow every move of the
search several times over, even on open ground.
"""

import tempfile

import numpy as np
from numpy.typing import NDArray

from geoump.arrays import Floats, Records
from geoump.geometry.detours import CORNER, VISIT, Airspace
from geoump.geometry.relief import SCRATCH, Relief, Room
from geoump.geometry.sight import ANTENNA, Sight
from geoump.geometry.walls import CELL, WALL, Walls
from geoump.jit.compiled import inner
from geoump.jit.intrinsics import view

Packed = NDArray[np.uint8]

_MOST_BYTES_IN_MEMORY = 128 * 2**20
_ARRAYS = ("cells", "filed", "corners", "antennas", "patches", "relief", "trees")
_HEADER = np.dtype(
    [(name, "f8") for name in ("west", "south", "cell_m", "altitude_m", "margin_m")]
    + [(name, "f8") for name in ("relief_west", "relief_south", "step_m", "headroom_m", "legroom_m")]
    + [(name, "f8") for name in ("trees_west", "trees_south", "trees_step_m")]
    + [(name, "i8") for name in ("columns", "rows", "relief_columns", "trees_columns")]
    + [(name, "i8", 2) for name in _ARRAYS]
)
"""Each array is given by its first byte and its length."""
_VISITS_AT = 1 + SCRATCH
"""The scratch space holds the count of work, then the relief's profile, then the visits."""


def pack(air: Airspace, sight: Sight, relief: Relief) -> tuple[Packed, Floats]:
    """The packed landscape and its scratch space."""
    walls = air.walls
    arrays: list[Records] = [walls.cells, walls.filed, air.corners, sight.antennas, sight.cells, relief.z]
    arrays.append(relief.trees.metres)
    starts = np.cumsum([_HEADER.itemsize, *(-(-array.nbytes // 8) * 8 for array in arrays)])
    spans = [(start, len(array)) for start, array in zip(starts, arrays, strict=False)]
    packed = room_for(int(starts[-1]))
    packed[: _HEADER.itemsize].view(_HEADER)[0] = (
        *(walls.west, walls.south, walls.cell_m, sight.altitude_m, sight.margin_m),
        *(relief.west, relief.south, relief.step_m, relief.headroom_m, relief.legroom_m),
        *(relief.trees.west, relief.trees.south, relief.trees.step_m),
        *(walls.columns, walls.rows, relief.columns, relief.trees.columns),
        *spans,
    )
    for (start, _), array in zip(spans, arrays, strict=True):
        packed[start : start + array.nbytes] = array.view(np.uint8)
    return packed, np.zeros(_VISITS_AT + (len(air.corners) + 1) * VISIT.itemsize // 8)


def room_for(byte_count: int) -> Packed:
    """In memory, or if that is much, in a temporary file that the system pages in as it is needed."""
    if byte_count <= _MOST_BYTES_IN_MEMORY:
        return np.empty(byte_count, np.uint8)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, np.uint8, "w+", shape=byte_count))


@inner
def walls_of(packed: Packed) -> Walls:
    head = _header(packed)
    cells = view(packed, head.cells[0], head.cells[1], CELL)
    filed = view(packed, head.filed[0], head.filed[1], WALL)
    return Walls(head.west, head.south, head.cell_m, head.columns, head.rows, cells, filed)


@inner
def air_of(packed: Packed, work: Floats) -> Airspace:
    head = _header(packed)
    corners = view(packed, head.corners[0], head.corners[1], CORNER)
    return Airspace(walls_of(packed), corners, view(work, _VISITS_AT, len(corners) + 1, VISIT))


@inner
def sight_of(packed: Packed) -> Sight:
    head = _header(packed)
    antennas = view(packed, head.antennas[0], head.antennas[1], ANTENNA)
    cells = view(packed, head.patches[0], head.patches[1], np.float32)
    return Sight(head.altitude_m, head.margin_m, antennas, cells)


@inner
def relief_of(packed: Packed, work: Floats) -> Relief:
    head = _header(packed)
    z = view(packed, head.relief[0], head.relief[1], np.float64)
    grid = (head.relief_west, head.relief_south, head.step_m, head.relief_columns)
    return Relief(*grid, head.headroom_m, head.legroom_m, z, work[1:_VISITS_AT], trees_of(packed))


@inner
def trees_of(packed: Packed) -> Room:
    head = _header(packed)
    metres = view(packed, head.trees[0], head.trees[1], np.int8)
    return Room(head.trees_west, head.trees_south, head.trees_step_m, head.trees_columns, metres)


@inner
def _header(packed: Packed) -> Records:
    return view(packed, 0, 1, _HEADER)[0]
