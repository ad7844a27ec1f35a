"""The quickest heights to fly between two stops, within a corridor over the ground."""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.jit.compiled import inner, kernel
from geoump.model.aircraft import Motion, sloping_leg_s

_VERTEX_S = 0.05
"""Of two ways that take as long, the one with fewer vertices wins."""


class Corridor(NamedTuple):
    """Samples along the way. Between two of them both limits are straight."""

    along_m: Floats
    floor_z: Floats
    roof_z: Floats


@kernel
def quickest_heights(uav: Motion, corridor: Corridor, stations: Ints, turns: Bools, z: Floats) -> Ints:
    """Vertices from level 0 of the first station to level 0 of the last, or none if there is no way.

    A station is a sample where a vertex may be, at one of the heights in its row of `z`. Every turn is a
    vertex. A vertex is its station times the number of levels, plus its level.
    """
    levels = z.shape[1]
    time_s, before = np.full(z.size, np.inf), np.full(z.size, -1)
    time_s[0] = 0.0
    for station in range(len(stations)):
        for level in range(levels):
            for other in range(levels):
                rise_m = z[station, other] - z[station, level]
                _relax(uav, time_s, before, station * levels + level, station * levels + other, 0.0, rise_m)
        for level in range(levels):
            if time_s[station * levels + level] < time_s[z.size - levels]:
                _fly_on(uav, corridor, stations, turns, z, station, level, time_s, before)
    backwards, count, vertex = np.empty(z.size, np.int64), 0, z.size - levels
    while vertex >= 0 and time_s[vertex] < np.inf:
        backwards[count], count, vertex = vertex, count + 1, before[vertex]
    return backwards[:count][::-1]


@inner
def _fly_on(
    uav: Motion,
    corridor: Corridor,
    stations: Ints,
    turns: Bools,
    z: Floats,
    station: int,
    level: int,
    time_s: Floats,
    before: Ints,
) -> None:
    """Try each straight leg from this vertex. The slopes that fit narrow with every sample passed."""
    from_m, from_z, levels = corridor.along_m[stations[station]], z[station, level], z.shape[1]
    least, most, to = -math.inf, math.inf, station + 1
    for sample in range(stations[station] + 1, len(corridor.along_m)):
        length_m = corridor.along_m[sample] - from_m
        least = max(least, (corridor.floor_z[sample] - from_z) / length_m)
        most = min(most, (corridor.roof_z[sample] - from_z) / length_m)
        if least > most:
            return
        if sample == stations[to]:
            for other in range(levels):
                rise_m = z[to, other] - from_z
                if least <= rise_m / length_m <= most:
                    _relax(
                        uav, time_s, before, station * levels + level, to * levels + other, length_m, rise_m
                    )
            if turns[to]:
                return
            to += 1


@inner
def _relax(
    uav: Motion, time_s: Floats, before: Ints, vertex: int, to: int, length_m: float, rise_m: float
) -> None:
    # A vertex straight over another is a last resort: some autopilots take the two for one.
    arrival_s = (
        time_s[vertex]
        + sloping_leg_s(uav, uav.speed_m_s, length_m, rise_m)
        + (_VERTEX_S if length_m else 5.0)
    )
    if arrival_s < time_s[to]:
        time_s[to], before[to] = arrival_s, vertex
