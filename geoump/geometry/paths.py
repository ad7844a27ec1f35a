"""The turns of a leg as it will be flown. There is time here for a more careful search than `leg_s` makes."""

import math

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.geometry.detours import NO_WAY, Airspace, Search, detour, merge_turns, search
from geoump.geometry.packing import Packed, air_of
from geoump.geometry.walls import Walls, blocker
from geoump.geometry.world import World
from geoump.jit.compiled import inner, kernel
from geoump.model.aircraft import Motion, level_leg_s

_MOST_CORNERS_IN_FULL = 4000


def turns_between(world: World, a: Floats, b: Floats) -> Floats | None:
    """The turns from a to b, or None if there is no way. The way is never slower than `leg_s` says."""
    backwards = tuple(b) < tuple(a)
    path = _quickest(world.packed, world.work, world.uav, *((*b, *a) if backwards else (*a, *b)))
    return path[1:-1][:: 1 if backwards else -1] if len(path) else None


@kernel
def clear_between(walls: Walls, a: Floats, b: Floats) -> Bools:
    clear, work = np.empty(len(a), np.bool_), np.zeros(1)
    for leg in range(len(a)):
        clear[leg] = blocker(walls, work, a[leg, 0], a[leg, 1], b[leg, 0], b[leg, 1]) < 0
    return clear


@kernel
def _quickest(
    packed: Packed, work: Floats, uav: Motion, ax: float, ay: float, bx: float, by: float
) -> Floats:
    """The vertices from b back to a, or none."""
    air = air_of(packed, work)
    last, path = detour(air, uav, work, ax, ay, bx, by), np.empty((len(air.corners) + 2, 2))
    if last == NO_WAY:
        return path[:0]
    path[0, 0], path[0, 1] = bx, by
    limit_s = air.visits[last].time_s + level_leg_s(
        uav, math.hypot(bx - air.visits[last].x, by - air.visits[last].y)
    )
    found_s = merge_turns(air, uav, work, last, bx, by)
    count = _trace(air, last, path)
    if count > 2:
        in_full = len(air.corners) <= _MOST_CORNERS_IN_FULL
        last, _ = search(
            air, uav, work, ax, ay, Search(bx, by, limit_s - 1e-6, 1.0, len(air.visits), in_full)
        )
        if last != NO_WAY and merge_turns(air, uav, work, last, bx, by) < found_s:
            count = _trace(air, last, path)
    return path[:count]


@inner
def _trace(air: Airspace, turn: int, path: Floats) -> int:
    count = 1
    while turn >= 0:
        path[count, 0], path[count, 1] = air.visits[turn].x, air.visits[turn].y
        turn, count = air.visits[turn].parent, count + 1
    return count
