"""Where in the common part of some disks a stop lengthens its legs least."""

import math

from geoump.arrays import Indices, Records
from geoump.geometry.links import TOUCH_M
from geoump.jit.compiled import inner


@inner
def shortcut(ax: float, ay: float, x: float, y: float, bx: float, by: float) -> tuple[float, float]:
    """The point of the line a–b on the bisector of the turn at (x, y): the way to shorten both legs."""
    to_a, to_b = math.sqrt((ax - x) ** 2 + (ay - y) ** 2), math.sqrt((bx - x) ** 2 + (by - y) ** 2)
    share = to_a / (to_a + to_b) if to_a > 0 else 0.0
    return ax + share * (bx - ax), ay + share * (by - ay)


@inner
def nearest_in_all(disks: Records, kept: Indices, count: int, x: float, y: float) -> tuple[float, float]:
    """The point nearest to (x, y) in each of the first `count` kept disks, or NaN if none is found.

    Seidel's method: when a disk rules out the best point so far, the new best lies on its circle.
    """
    px, py = x, y
    for newest in range(count):
        disk = disks[kept[newest]]
        if is_within(disk, px, py):
            continue
        px, py = _on_circle(disk, x, y)
        turns = 0
        for earlier in range(newest):
            if not is_within(disks[kept[earlier]], px, py):
                px, py = _nearer_crossing(disk, disks[kept[earlier]], x, y)
                turns += 1
        for earlier in range(newest if turns else 0):
            if not is_within(disks[kept[earlier]], px, py):
                return math.nan, math.nan
    return px, py


@inner
def is_within(disk: Records, x: float, y: float) -> bool:
    return bool((disk.x - x) ** 2 + (disk.y - y) ** 2 <= (disk.radius_m + TOUCH_M) ** 2)


@inner
def _on_circle(disk: Records, x: float, y: float) -> tuple[float, float]:
    share = disk.radius_m / math.sqrt((x - disk.x) ** 2 + (y - disk.y) ** 2)
    return disk.x + share * (x - disk.x), disk.y + share * (y - disk.y)


@inner
def _nearer_crossing(first: Records, second: Records, x: float, y: float) -> tuple[float, float]:
    dx, dy = second.x - first.x, second.y - first.y
    apart2 = dx * dx + dy * dy
    along = (apart2 + first.radius_m**2 - second.radius_m**2) / (2 * apart2)
    aside2 = first.radius_m**2 / apart2 - along * along
    if not aside2 >= 0:
        return math.nan, math.nan
    aside = math.copysign(math.sqrt(aside2), dx * (y - first.y) - dy * (x - first.x))
    return first.x + along * dx - aside * dy, first.y + along * dy + aside * dx
