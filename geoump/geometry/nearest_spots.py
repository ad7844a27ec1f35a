"""For each sensor, the allowed hover point that links it and is quickest to reach from the origin."""

import math

import numpy as np

from geoump.arrays import Floats, Records
from geoump.geometry.detours import detour
from geoump.geometry.leg_time import NO_WAY_S
from geoump.geometry.packing import air_of, walls_of
from geoump.geometry.walls import SETBACK_M, blocker, cell_of, nearest_on
from geoump.geometry.world import World, hears, leg_s, may_hover
from geoump.jit.compiled import inner, kernel
from geoump.model.aircraft import level_leg_s

_RIM_POINTS = 16
_EFFORT_NS = 5e8
"""All sensors share this. Once a sensor has had its share, the first nearest spot found will do."""
_SWERVES_RAD = (0.0, 0.7, -0.7, 1.35, -1.35)


def find_nearest_spots(world: World, disks: Records) -> Floats:
    """NaN where there is none. Over terrain the disks are sampled, more closely where nothing is found."""
    nearest_spots = np.full((len(disks), 2), np.nan)
    for samples in (100, 5000) if world.hilly else (1,):
        left = np.flatnonzero(np.isnan(nearest_spots[:, 0]) & (disks["radius_m"] > 0))
        nearest_spots[left] = _nearest_spots(world.for_thread(), disks[left], _pattern(samples))
    return nearest_spots


def _pattern(samples: int) -> Floats:
    """Points of the unit disk, the middle among them. The depot lies towards +x: the nearest go first."""
    at = np.arange(samples)
    sunflower = np.sqrt(at / samples) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * at)
    points = np.r_[np.exp(2j * np.pi * np.arange(_RIM_POINTS) / _RIM_POINTS), sunflower]
    points = points[np.argsort(-points.real, kind="stable")]
    return np.column_stack([points.real, points.imag])


@kernel
def _nearest_spots(world: World, disks: Records, pattern: Floats) -> Floats:
    nearest_spots, best = np.empty((len(disks), 2)), np.empty(4)
    for sensor in range(len(disks)):
        disk = disks[sensor]
        # x, y, its time, and the work after which it is good enough
        best[0], best[1], best[2], best[3] = np.nan, np.nan, NO_WAY_S, world.work[0] + _EFFORT_NS / len(disks)
        away_m = math.hypot(disk.x, disk.y)
        ux, uy = (-disk.x / away_m, -disk.y / away_m) if away_m else (1.0, 0.0)
        ux, uy = ux * disk.radius_m, uy * disk.radius_m
        _consider(world, disk, 0.0, 0.0, best)
        for at in range(len(pattern)):
            ahead, aside = pattern[at, 0], pattern[at, 1]
            _consider(world, disk, disk.x + ahead * ux - aside * uy, disk.y + ahead * uy + aside * ux, best)
        if best[2] > level_leg_s(world.uav, max(away_m - disk.radius_m, 0.0)) + 1e-6:
            _consider_walls(world, disk, best)
            if best[2] < NO_WAY_S:
                _draw_nearer(world, disk, best)
        nearest_spots[sensor, 0], nearest_spots[sensor, 1] = best[0], best[1]
    return nearest_spots


@inner
def _consider(world: World, disk: Records, x: float, y: float, best: Floats) -> None:
    if best[2] < NO_WAY_S and world.work[0] > best[3]:
        return
    if (
        level_leg_s(world.uav, math.hypot(x, y)) < best[2]
        and may_hover(world, x, y)
        and hears(world, disk, x, y)
    ):
        seconds = leg_s(world, 0.0, 0.0, x, y)
        if seconds < best[2]:
            best[0], best[1], best[2] = x, y, seconds


@inner
def _consider_walls(world: World, disk: Records, best: Floats) -> None:
    """If a disk holds any allowed point, it holds its own middle or the nearest point of some wall."""
    walls = walls_of(world.packed)
    west, south = cell_of(walls, disk.x - disk.radius_m, disk.y - disk.radius_m)
    east, north = cell_of(walls, disk.x + disk.radius_m, disk.y + disk.radius_m)
    for row in range(south, north + 1):
        cells = walls.cells[row * walls.columns :]
        for at in range(cells[west].first, cells[east].end):
            if best[2] < NO_WAY_S and world.work[0] > best[3]:
                return
            wall = walls.filed[at]
            x, y = nearest_on(wall, disk.x, disk.y)
            # A step to the allowed side, and towards the middle of the wall to get out of a sharp nook.
            dx, dy = wall.bx - wall.ax, wall.by - wall.ay
            aside = SETBACK_M / math.hypot(dx, dy)
            inward = min(50 * aside, 1.0)
            x += inward * (wall.ax + dx / 2 - x) - aside * dy
            y += inward * (wall.ay + dy / 2 - y) + aside * dx
            world.work[0] += 15
            _consider(world, disk, x, y, best)


@inner
def _draw_nearer(world: World, disk: Records, best: Floats) -> None:
    """Move the nearest spot towards the last turn on the way to it."""
    air, x, y, turn_x, turn_y = air_of(world.packed, world.work), best[0], best[1], 0.0, 0.0
    if blocker(air.walls, world.work, 0.0, 0.0, x, y) >= 0:
        turn = air.visits[detour(air, world.uav, world.work, 0.0, 0.0, x, y)]
        turn_x, turn_y = turn.x, turn.y
    seconds, step_m = leg_s(world, turn_x, turn_y, x, y), disk.radius_m / 2
    for _ in range(40):
        heading, moved = math.atan2(turn_y - y, turn_x - x), False
        for swerve in _SWERVES_RAD:
            ahead_m = min(step_m, math.hypot(turn_x - x, turn_y - y))
            dx = x + ahead_m * math.cos(heading + swerve) - disk.x
            dy = y + ahead_m * math.sin(heading + swerve) - disk.y
            shrink = min(disk.radius_m / math.hypot(dx, dy), 1.0)
            to_x, to_y = disk.x + shrink * dx, disk.y + shrink * dy
            if may_hover(world, to_x, to_y) and hears(world, disk, to_x, to_y):
                to_s = leg_s(world, turn_x, turn_y, to_x, to_y)
                if to_s < seconds - 1e-3:
                    x, y, seconds, moved = to_x, to_y, to_s, True
                    break
        step_m /= 1 if moved else 3
        if step_m < disk.radius_m / 1000:
            break
    best[3] = math.inf
    _consider(world, disk, x, y, best)
