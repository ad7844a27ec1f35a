"""The hover points that a plan chooses from.

A hover point is dominated if another links the same sensors and more. One undominated point lies in each
convex face of the arrangement of circles. Walk anticlockwise round a circle: an arc that starts by entering
a disk and ends by leaving one has every boundary curving away from it on the inside. Such arcs that chain
into a loop enclose a face from which every step loses a sensor.
"""

import math
import zlib
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints, Records
from geoump.geometry.links import TOUCH_M, DiskIndex, Links, stacked
from geoump.jit.compiled import inner, kernel

# Time and memory follow the sum of each sensor's squared number of neighbours.
_MOST_OVERLAP = 2.5e9
_THINNED_OVERLAP = 5e8
_FEWEST_NEIGHBOURS = 20
_ARC = np.dtype([("entered", "i4"), ("left", "i4"), ("end_x", "f8"), ("end_y", "f8")])
_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_COMPARISONS = 40_000_000


class Candidates(NamedTuple):
    xy: Floats
    links: Links
    thinned: bool = False
    """The field was too dense to try every set of sensors, so the best hover point may be missing."""

    def take(self, rows: Ints) -> "Candidates":
        return Candidates(self.xy[rows], self.links.take(rows), self.thinned)

    def plus(self, xy: Floats, links: Links) -> "Candidates":
        return Candidates(np.vstack([self.xy, xy]), stacked([self.links, links]), self.thinned)


def open_candidates(xy: Floats, radius_m: Floats) -> Candidates:
    """The undominated hover points of the whole plane. Every sensor is linked at one at least."""
    index = DiskIndex(xy, radius_m)
    kept = circles_to_keep(xy, radius_m)
    if kept.all():
        return Candidates(*undominated(index))
    points, _ = undominated(DiskIndex(xy[kept], radius_m[kept]))
    found = Candidates(points, index.holding(points), thinned=True)
    missed = np.flatnonzero(np.bincount(found.links.sensors, minlength=len(xy)) == 0)
    while len(missed):
        _, spread = np.unique(_cells(xy[missed], np.median(radius_m[missed]) / 2), return_index=True)
        links = index.holding(xy[missed[spread]])
        found, missed = found.plus(xy[missed[spread]], links), np.setdiff1d(missed, links.sensors)
    return found


def _cells(xy: Floats, side_m: float) -> Records:
    """A key for the square cell that each point lies in."""
    return np.floor(xy / side_m) @ [1, 1j]


def circles_to_keep(xy: Floats, radius_m: Floats) -> Bools:
    """All sensors, or in a very dense field a sample that leaves each crowd a bearable number."""
    if len(xy) ** 3 <= _MOST_OVERLAP:
        return np.ones(len(xy), bool)
    cells = _cells(xy, 2 * np.sqrt(np.mean(radius_m**2)))
    _, cell, crowd = np.unique(cells, return_inverse=True, return_counts=True)
    neighbours = np.minimum(len(xy), 1 + np.pi * (crowd[cell] - 1))
    if np.sum(neighbours**2) <= _MOST_OVERLAP:
        return np.ones(len(xy), bool)
    most = neighbours.max()
    while most > _FEWEST_NEIGHBOURS and np.sum(np.minimum(neighbours, most) ** 2) > _THINNED_OVERLAP:
        most *= 0.8
    # A plain seed could be the very one that scattered a generated field, and would then keep one edge of it.
    kept: Bools = np.random.default_rng(zlib.crc32(xy.tobytes())).random(len(xy)) * neighbours < most
    return kept


def undominated(index: DiskIndex) -> tuple[Floats, Links]:
    """A point for each set of sensors that no other point improves on, and those sets."""
    neighbours = index.neighbours()
    # Growing each circle by a different hair turns tangents, twins and triple crossings into plain cases.
    grown_m = index.radius_m + TOUCH_M * (0.2 + 0.7 * (np.arange(len(index.xy)) ** 1.5 * _GOLDEN % 1))
    start, arcs, alone = _inward_arcs(index.xy, grown_m, neighbours)
    points, circles = _loops(start, arcs)
    points, circles = np.vstack([points, index.xy[alone]]), np.r_[circles, np.flatnonzero(alone)]
    return points, Links(*_holding(index.xy, index.radius_m, neighbours, points, circles))


@inner
def _turn(x: float, y: float) -> float:
    """A number in [0, 4) that rises with the angle of (x, y), without the cost of an arctangent."""
    share = x / (abs(x) + abs(y))
    return 1 - share if y >= 0 else 3 + share


@inner
def _crossings(
    xy: Floats, radius_m: Floats, neighbours: Links, circle: int, turn: Floats, other: Ints, offset: Floats
) -> tuple[int, bool]:
    """List where the circle enters (even entries) and leaves (odd) other disks. Also: does it hold one?"""
    count, holds_disk, own_m = 0, False, radius_m[circle]
    for at in range(neighbours.start[circle], neighbours.start[circle + 1]):
        sensor = neighbours.sensors[at]
        dx, dy = xy[sensor, 0] - xy[circle, 0], xy[sensor, 1] - xy[circle, 1]
        apart2, both_m, wider_m = dx * dx + dy * dy, own_m + radius_m[sensor], own_m - radius_m[sensor]
        if apart2 <= wider_m * wider_m:
            holds_disk |= wider_m > 0
        elif apart2 < both_m * both_m:
            along = (apart2 + both_m * wider_m) / (2 * apart2)
            aside = math.sqrt((both_m * both_m - apart2) * (apart2 - wider_m * wider_m)) / (2 * apart2)
            for side in (-aside, aside):
                x, y = along * dx - side * dy, along * dy + side * dx
                turn[count], other[count], offset[count, 0], offset[count, 1] = _turn(x, y), sensor, x, y
                count += 1
    return count, holds_disk


@inner
def _sort_by_turn(turn: Floats, count: int, bucket_end: Ints, order: Ints) -> None:
    """Angles are spread round the circle, so a bucket sort leaves little for an insertion sort to do."""
    for bucket in range(count + 2):
        bucket_end[bucket] = 0
    for event in range(count):
        bucket_end[int(turn[event] * count / 4) + 1] += 1
    for bucket in range(count + 1):
        bucket_end[bucket + 1] += bucket_end[bucket]
    for event in range(count):
        bucket = int(turn[event] * count / 4)
        order[bucket_end[bucket]] = event
        bucket_end[bucket] += 1
    for sorted_count in range(1, count):
        at, event = sorted_count, order[sorted_count]
        while at > 0 and turn[order[at - 1]] > turn[event]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = event


@kernel
def _inward_arcs(xy: Floats, radius_m: Floats, neighbours: Links) -> tuple[Ints, Records, Bools]:
    """Each circle's arcs from entering a disk to leaving one, and the circles that are a face alone."""
    most = 2
    for circle in range(len(xy)):
        most = max(most, 2 * (neighbours.start[circle + 1] - neighbours.start[circle]) + 2)
    turn, offset = np.empty(most), np.empty((most, 2))
    other, order, bucket_end = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    start, alone = np.zeros(len(xy) + 1, np.int64), np.zeros(len(xy), np.bool_)
    arcs: Records = np.empty(len(neighbours.sensors), _ARC)
    found = 0
    for circle in range(len(xy)):
        count, holds_disk = _crossings(xy, radius_m, neighbours, circle, turn, other, offset)
        alone[circle] = count == 0 and not holds_disk
        _sort_by_turn(turn, count, bucket_end, order)
        for at in range(count):
            first, last = order[at], order[at + 1 if at + 1 < count else 0]
            if first % 2 == 0 and last % 2 == 1:
                arc = arcs[found]
                arc.entered, arc.left = other[first], other[last]
                arc.end_x, arc.end_y = xy[circle, 0] + offset[last, 0], xy[circle, 1] + offset[last, 1]
                found += 1
        start[circle + 1] = found
    return start, arcs[:found], alone


@inner
def _following(start: Ints, arcs: Records, circle: int, arc: int) -> int:
    """The arc that goes on from the end of this one, along the circle that it leaves, or -1."""
    for following in range(start[arcs[arc].left], start[arcs[arc].left + 1]):
        if arcs[following].entered == circle:
            return following
    return -1


@kernel
def _loops(start: Ints, arcs: Records) -> tuple[Floats, Ints]:
    """The mean corner of each closed loop of arcs, which lies inside it, and one of its circles."""
    points, circles = np.empty((len(arcs) // 2, 2)), np.empty(len(arcs) // 2, np.int64)
    seen, found = np.zeros(len(arcs), np.bool_), 0
    for first_circle in range(len(start) - 1):
        for first in range(start[first_circle], start[first_circle + 1]):
            arc, circle, corners, x, y = first, first_circle, 0, 0.0, 0.0
            while arc >= 0 and not seen[arc]:
                seen[arc] = True
                corners, x, y = corners + 1, x + arcs[arc].end_x, y + arcs[arc].end_y
                arc, circle = _following(start, arcs, circle, arc), arcs[arc].left
            if arc == first and corners:
                points[found, 0], points[found, 1], circles[found] = x / corners, y / corners, first_circle
                found += 1
    return points[:found], circles[:found]


@kernel
def _holding(
    xy: Floats, radius_m: Floats, neighbours: Links, points: Floats, circles: Ints
) -> tuple[Ints, Records]:
    """The disks that hold each point. They are all neighbours of the circle that it lies in."""
    room = 1
    for circle in circles:
        room += neighbours.start[circle + 1] - neighbours.start[circle]
    start, sensors, count = np.zeros(len(points) + 1, np.int64), np.empty(room, np.int32), 0
    for point in range(len(points)):
        for at in range(neighbours.start[circles[point]], neighbours.start[circles[point] + 1]):
            sensor = neighbours.sensors[at]
            dx, dy = xy[sensor, 0] - points[point, 0], xy[sensor, 1] - points[point, 1]
            sensors[count] = sensor
            count += dx * dx + dy * dy <= (radius_m[sensor] + TOUCH_M) ** 2
        start[point + 1] = count
    return start, sensors[:count]


def undominated_rows(links: Links, sensor_count: int, trusted: int = 0) -> Ints:
    """The rows that are no subset of another; of equal rows, the first. Only a huge field leaves more.

    The first `trusted` rows are known to be undominated.
    """
    in_order = np.sort(links.rows * sensor_count + links.sensors) % max(sensor_count, 1)
    holders = np.r_[0, np.bincount(links.sensors, minlength=sensor_count).cumsum()]
    largest_first = np.argsort(-links.sizes, kind="stable")
    return np.flatnonzero(
        _kept(Links(links.start, in_order.astype(np.int32)), holders, largest_first, trusted)
    )


@kernel
def _kept(links: Links, holders_start: Ints, largest_first: Ints, trusted: int) -> Bools:
    """Only a kept row that holds a row's rarest sensor can hold all the row."""
    kept, digest = np.zeros(len(largest_first), np.bool_), np.zeros(len(largest_first), np.int64)
    holders, held = np.empty(len(links.sensors), np.int32), np.zeros(len(holders_start), np.int64)
    comparisons = 0
    for row in largest_first:
        rarest = -1
        for at in range(links.start[row], links.start[row + 1]):
            sensor = links.sensors[at]
            digest[row] |= 1 << (sensor % 63)
            if rarest < 0 or held[sensor] < held[rarest]:
                rarest = sensor
        kept[row] = rarest >= 0
        if kept[row] and row >= trusted and comparisons < _MOST_COMPARISONS:
            for at in range(holders_start[rarest], holders_start[rarest] + held[rarest]):
                comparisons += 1
                if digest[row] & ~digest[holders[at]] == 0 and _is_subset(links, row, holders[at]):
                    kept[row] = False
                    break
        if kept[row]:
            for at in range(links.start[row], links.start[row + 1]):
                sensor = links.sensors[at]
                holders[holders_start[sensor] + held[sensor]] = row
                held[sensor] += 1
    return kept


@inner
def _is_subset(links: Links, row: int, other: int) -> bool:
    there, end = links.start[other], links.start[other + 1]
    for at in range(links.start[row], links.start[row + 1]):
        while there < end and links.sensors[there] < links.sensors[at]:
            there += 1
        if there == end or links.sensors[there] != links.sensors[at]:
            return False
    return True
