"""The time of a leg among zones or over terrain. The search calls it by its address.

numba compiles a function afresh into everything that calls it. This one is large, so it is compiled once
on its own, and not at all for those who plan on open ground.
"""

from functools import cache
from typing import Any

import numba

from geoump.arrays import Floats
from geoump.geometry.detours import NO_WAY, detour, merge_turns
from geoump.geometry.packing import Packed, air_of, relief_of
from geoump.geometry.relief import Relief, hilly_leg_s
from geoump.geometry.walls import blocker
from geoump.jit.compiled import cache_folder, inner, kernel
from geoump.jit.intrinsics import call_at
from geoump.model.aircraft import Motion, mean_leg_s

NO_WAY_S = 1e7
"""The time to a point that is not allowed: more than any budget."""

_numba: Any = numba


def leg_timer_address() -> int:
    return int(_compiled().address)


@inner
def timed_leg_s(
    address: int, packed: Packed, work: Floats, uav: Motion, ax: float, ay: float, bx: float, by: float
) -> float:
    arrays = (packed.ctypes.data, len(packed), work.ctypes.data, len(work))
    seconds: float = call_at(address, (*arrays, *uav[:], float(ax), float(ay), float(bx), float(by)))
    return seconds


@cache
def _compiled() -> Any:
    types = _numba.types
    arrays = (types.CPointer(types.uint8), types.intp, types.CPointer(types.float64), types.intp)
    signature = types.float64(*arrays, *[types.float64] * (len(Motion._fields) + 4))
    # `kernel` gives the function the name under which it is safe to cache.
    named: Any = kernel(_entry)
    return _numba.cfunc(signature, cache=cache_folder(_entry) is not None, error_model="numpy")(named.py_func)


def _entry(
    packed_at: Any,
    packed_size: int,
    work_at: Any,
    work_size: int,
    speed_m_s: float,
    acceleration_m_s2: float,
    climb_m_s: float,
    descent_m_s: float,
    settle_s: float,
    airspeed_m_s: float,
    wind_x_m_s: float,
    wind_y_m_s: float,
    ax: float,
    ay: float,
    bx: float,
    by: float,
) -> float:
    packed, work = _numba.carray(packed_at, packed_size), _numba.carray(work_at, work_size)
    uav = Motion(
        speed_m_s, acceleration_m_s2, climb_m_s, descent_m_s, settle_s, airspeed_m_s, wind_x_m_s, wind_y_m_s
    )
    return _seconds(packed, work, uav, ax, ay, bx, by)


@inner
def _seconds(packed: Packed, work: Floats, uav: Motion, ax: float, ay: float, bx: float, by: float) -> float:
    if bx < ax or (bx == ax and by < ay):
        ax, ay, bx, by = bx, by, ax, ay
    air, relief = air_of(packed, work), relief_of(packed, work)
    work[0] += 50
    if blocker(air.walls, work, ax, ay, bx, by) < 0:
        return _straight_s(relief, uav, work, ax, ay, bx, by)
    turn = detour(air, uav, work, ax, ay, bx, by)
    if turn == NO_WAY:
        return NO_WAY_S
    merge_turns(air, uav, work, turn, bx, by)
    seconds = 0.0
    while turn >= 0:
        visit = air.visits[turn]
        seconds += _straight_s(relief, uav, work, visit.x, visit.y, bx, by)
        turn, bx, by = visit.parent, visit.x, visit.y
    return seconds


@inner
def _straight_s(
    relief: Relief, uav: Motion, work: Floats, ax: float, ay: float, bx: float, by: float
) -> float:
    level_s = mean_leg_s(uav, bx - ax, by - ay)
    return max(level_s, hilly_leg_s(relief, uav, work, ax, ay, bx, by)) if len(relief.z) else level_s
