"""An estimate of what the terrain adds to a leg, quick enough for the search. `heights` has the truth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoump.arrays import Floats
from geoump.jit.compiled import inner
from geoump.model.aircraft import Motion, halt_s, mean_speed, sloping_leg_s

MOST_SAMPLES = 48
SCRATCH = 2 * (MOST_SAMPLES + 1)
"""The ground under a leg, and then the same with what the trees take from the legroom on top."""
_TOPS = MOST_SAMPLES + 1
_FEWEST_SAMPLES = 4
_UNNOTICED_M = 0.02


class Room(NamedTuple):
    """On a grid of the frame, how far the UAV may sink under its altitude and still clear the trees."""

    west: float
    south: float
    step_m: float
    columns: int
    metres: NDArray[np.int8]
    """Row by row, rounded down. Negative where it cannot hover. Empty if no tree is in the way."""


class Relief(NamedTuple):
    """The ground on a grid of the frame, and the room that the UAV has over and under its altitude."""

    west: float
    south: float
    step_m: float
    columns: int
    headroom_m: float
    legroom_m: float
    z: Floats
    """Row by row, with no gaps. Empty on level ground."""
    profile: Floats
    """Scratch space."""
    trees: Room


NO_RELIEF = Relief(
    0.0, 0.0, 1.0, 0, 0.0, 0.0, np.zeros(0), np.zeros(0), Room(0.0, 0.0, 1.0, 0, np.zeros(0, np.int8))
)


@inner
def room_m(trees: Room, x: float, y: float) -> float:
    if len(trees.metres) == 0:
        return math.inf
    column = min(max(int((x - trees.west) / trees.step_m), 0), trees.columns - 1)
    row = min(max(int((y - trees.south) / trees.step_m), 0), len(trees.metres) // trees.columns - 1)
    return float(trees.metres[row * trees.columns + column])


@inner
def hilly_leg_s(
    relief: Relief, uav: Motion, work: Floats, ax: float, ay: float, bx: float, by: float
) -> float:
    """The mean time there and back, with the climbs and the vertices that the ground calls for."""
    length_m, z = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2), relief.profile
    last = min(max(int(length_m / relief.step_m), _FEWEST_SAMPLES), MOST_SAMPLES)
    for at in range(last + 1):
        x, y = ax + (bx - ax) * at / last, ay + (by - ay) * at / last
        z[at] = _height(relief, x, y)
        z[_TOPS + at] = z[at] + max(relief.legroom_m - room_m(relief.trees, x, y), 0.0)
    work[0] += 70 + 20 * last
    step_m, speed_m_s = length_m / last, mean_speed(uav, bx - ax, by - ay)
    dip_m, hump_m = _off_chord(z, 0, last)
    too_high, too_low = dip_m > relief.headroom_m + _UNNOTICED_M, hump_m > relief.legroom_m + _UNNOTICED_M
    if not (too_high or too_low):
        return _either_way_s(uav, speed_m_s, length_m, z[last] - z[0])
    if too_high != too_low:
        vertex, vertex_z = _one_vertex(relief, last, too_high)
        if vertex > 0:
            first_s = _either_way_s(uav, speed_m_s, vertex * step_m, vertex_z - z[0])
            return first_s + _either_way_s(uav, speed_m_s, (last - vertex) * step_m, z[last] - vertex_z)
    work[0] += 15 * last
    return _following_s(relief, uav, speed_m_s, last, step_m)


@inner
def _one_vertex(relief: Relief, last: int, dips: bool) -> tuple[float, float]:
    """Where the lines from both ends that graze the limit meet, in samples. 0 if they break the other."""
    z, side = relief.profile, 1.0 if dips else -1.0
    spare_m = (relief.headroom_m if dips else relief.legroom_m) + _UNNOTICED_M
    out = back = math.inf
    for sample in range(1, last):
        sample_z = z[sample] if dips else z[_TOPS + sample]
        out = min(out, (side * (sample_z - z[0]) + spare_m) / sample)
        back = min(back, (side * (sample_z - z[last]) + spare_m) / (last - sample))
    out, back = side * out, side * back
    at = (z[last] - z[0] + back * last) / (out + back)
    for sample in range(1, last):
        above_m = (z[0] + out * sample if sample < at else z[last] + back * (last - sample)) - z[sample]
        if not z[_TOPS + sample] - z[sample] - relief.legroom_m - 1 < above_m < relief.headroom_m + 1:
            return 0.0, 0.0
    return at, z[0] + out * at


@inner
def _following_s(relief: Relief, uav: Motion, speed_m_s: float, last: int, step_m: float) -> float:
    """Cut the ground into the longest pieces that fit between the limits, three at least."""
    z, width_m = relief.profile, relief.headroom_m + relief.legroom_m
    seconds, first, pieces = 0.0, 0, 0
    while first < last:
        end = first + 1
        while end < last:
            dip_m, hump_m = _off_chord(z, first, min(end + 2, last))
            if dip_m + hump_m > 0.8 * width_m:
                break
            end = min(end + 2, last)
        seconds += _either_way_s(uav, speed_m_s, (end - first) * step_m, z[end] - z[first])
        first, pieces = end, pieces + 1
    return seconds + max(3 - pieces, 0.5) * halt_s(uav)


@inner
def _off_chord(z: Floats, first: int, last: int) -> tuple[float, float]:
    """How far the ground falls below the line between two samples, and how far it or a tree rises above."""
    dip_m = hump_m = 0.0
    slope = (z[last] - z[first]) / (last - first)
    for at in range(first + 1, last):
        above_m = z[at] - z[first] - slope * (at - first)
        dip_m, hump_m = max(dip_m, -above_m), max(hump_m, above_m + (z[_TOPS + at] - z[at]))
    return dip_m, hump_m


@inner
def _either_way_s(uav: Motion, speed_m_s: float, length_m: float, rise_m: float) -> float:
    length_m = max(length_m, 0.0)
    return (
        sloping_leg_s(uav, speed_m_s, length_m, rise_m) + sloping_leg_s(uav, speed_m_s, length_m, -rise_m)
    ) / 2


@inner
def _height(relief: Relief, x: float, y: float) -> float:
    across, up = max((x - relief.west) / relief.step_m, 0.0), max((y - relief.south) / relief.step_m, 0.0)
    column = min(int(across), relief.columns - 2)
    at = min(int(up) * relief.columns + column, len(relief.z) - relief.columns - 2)
    across, up, z = across - int(across), up - int(up), relief.z
    south_z = z[at] + (z[at + 1] - z[at]) * across
    north_z = z[at + relief.columns] + (z[at + relief.columns + 1] - z[at + relief.columns]) * across
    return float(south_z + (north_z - south_z) * up)
