"""All that the solver asks of a place: where it may hover, whom it hears there, and what a leg costs."""

from typing import Any, NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Indices, Ints, Records
from geoump.geometry.detours import Airspace
from geoump.geometry.leg_time import leg_timer_address, timed_leg_s
from geoump.geometry.links import TOUCH_M, DiskIndex, Links
from geoump.geometry.packing import Packed, pack, sight_of, trees_of, walls_of
from geoump.geometry.relief import NO_RELIEF, Relief, room_m
from geoump.geometry.sight import LEVEL_SIGHT, Sight, share_of_range, surely_linked
from geoump.geometry.walls import encloses
from geoump.jit.compiled import inner, kernel
from geoump.model.aircraft import Motion, mean_leg_s

DISK = np.dtype([("x", "f8"), ("y", "f8"), ("radius_m", "f8"), ("antenna", "i8")])
"""A sensor. Every hover point that links it lies in its disk; on level ground, every point of it does."""


class World(NamedTuple):
    uav: Motion
    """Its speed and acceleration are in the frame's metres."""
    work: Floats
    """First the nanoseconds, by a fixed estimate, that zones and terrain have cost so far. Then scratch."""
    packed: Packed = np.empty(0, np.uint8)
    hilly: bool = False
    leg_timer: int = 0
    """The address of the code that times a leg. Zero on level, open ground."""

    @classmethod
    def mapped(
        cls, uav: Motion, air: Airspace, sight: Sight = LEVEL_SIGHT, relief: Relief = NO_RELIEF
    ) -> "World":
        """A world with walls. Terrain always has them, round the ground that is known."""
        packed, work = pack(air, sight, relief)
        return cls(uav, work, packed, len(relief.z) > 0, leg_timer_address())

    def for_thread(self) -> "World":
        """The same world, with scratch space of its own."""
        return self._replace(work=np.zeros(len(self.work)))

    def __reduce__(self) -> tuple[Any, ...]:
        # An address means nothing in another process.
        return _unpickled, self[:-1]


def _unpickled(uav: Motion, work: Floats, packed: Packed, hilly: bool) -> World:
    return World(uav, np.array(work), np.array(packed), hilly, leg_timer_address() if len(packed) else 0)


def make_disks(xy: Floats, radius_m: Floats | float) -> Records:
    disks = np.zeros(len(xy), DISK)
    disks["x"], disks["y"], disks["radius_m"] = xy[:, 0], xy[:, 1], radius_m
    return disks


def centres(disks: Records) -> Floats:
    return np.column_stack([disks["x"], disks["y"]])


def links_at(world: World, disks: Records, points: Floats, index: DiskIndex | None = None) -> Links:
    """The sensors that are surely heard at each point."""
    near = (index or DiskIndex(centres(disks), disks["radius_m"])).holding(points)
    return near.where(_heard(world, disks, np.ascontiguousarray(points), near.rows, near.sensors))


def times_between(world: World, a: Floats, b: Floats) -> Floats:
    """`leg_s` for each row of `a` and `b`. Any thread may ask."""
    return _legs_s(world.for_thread(), a, b)


def times_from(world: World, start: Floats, ends: Floats) -> Floats:
    """`leg_s` from one point to each row of `ends`."""
    return times_between(world, np.tile(start, (len(ends), 1)), ends)


@inner
def is_level(world: World) -> bool:
    """Is each sensor heard in all of its disk?"""
    return not world.hilly


@inner
def is_open(world: World) -> bool:
    """Is the ground level and free of zones, so that every leg is straight?"""
    return world.leg_timer == 0


@inner
def may_hover(world: World, x: float, y: float) -> bool:
    """Is the point allowed, over known ground, clear of the trees, and connected to the depot?"""
    return world.leg_timer == 0 or _enclosed(world.packed, world.work, x, y)


@inner
def hears(world: World, disk: Records, x: float, y: float) -> bool:
    dx, dy = x - disk.x, y - disk.y
    if dx * dx + dy * dy > (disk.radius_m + TOUCH_M) ** 2:
        return False
    return not world.hilly or _linked(world.packed, world.work, disk.antenna, dx, dy)


@inner
def hilly_share_of_range(world: World, disk: Records, x: float, y: float) -> float:
    sight = sight_of(world.packed)
    return share_of_range(sight, world.work, sight.antennas[disk.antenna], x - disk.x, y - disk.y)


@inner
def leg_s(world: World, ax: float, ay: float, bx: float, by: float) -> float:
    """The time between two allowed hover points. It is the same both ways, and a straight leg's at least."""
    if world.leg_timer == 0:
        return mean_leg_s(world.uav, bx - ax, by - ay)
    return timed_leg_s(world.leg_timer, world.packed, world.work, world.uav, ax, ay, bx, by)


@inner
def _enclosed(packed: Packed, work: Floats, x: float, y: float) -> bool:
    return room_m(trees_of(packed), x, y) >= 0 and encloses(walls_of(packed), work, x, y)


@inner
def _linked(packed: Packed, work: Floats, antenna: int, dx: float, dy: float) -> bool:
    sight = sight_of(packed)
    return surely_linked(sight, work, sight.antennas[antenna], dx, dy)


@kernel
def _legs_s(world: World, a: Floats, b: Floats) -> Floats:
    seconds = np.empty(len(a))
    for leg in range(len(a)):
        seconds[leg] = leg_s(world, a[leg, 0], a[leg, 1], b[leg, 0], b[leg, 1])
    return seconds


@kernel
def allowed_at(world: World, points: Floats) -> Bools:
    """`may_hover` for each row."""
    allowed = np.empty(len(points), np.bool_)
    for point in range(len(points)):
        allowed[point] = may_hover(world, points[point, 0], points[point, 1])
    return allowed


@kernel
def _heard(world: World, disks: Records, points: Floats, rows: Ints, sensors: Indices) -> Bools:
    heard = np.empty(len(rows), np.bool_)
    for link in range(len(rows)):
        heard[link] = hears(world, disks[sensors[link]], points[rows[link], 0], points[rows[link], 1])
    return heard


class Stops(NamedTuple):
    """The stops of one sortie, in flying order."""

    xy: Floats
    dwell_s: Ints

    def take(self, rows: Ints) -> "Stops":
        return Stops(self.xy[rows], self.dwell_s[rows])


NO_STOPS = Stops(np.empty((0, 2)), np.empty(0, np.int64))


def joined(sorties: list[Stops]) -> Stops:
    return Stops(*map(np.concatenate, zip(NO_STOPS, *sorties, strict=True)))
