"""A field as the baselines see it, and their candidates: a grid, random points, or the sensors."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geoump.arrays import Bools, Floats, Ints, Records
from geoump.errors import InputError
from geoump.geometry.candidates import Candidates
from geoump.geometry.links import TOUCH_M, Links
from geoump.geometry.world import World, allowed_at, centres, hears, links_at, times_from
from geoump.jit.compiled import kernel
from geoump.model.utility import Curves
from geoump.solve.hover.relaxation import row_sums

_MOST_GRID_LINKS = 40_000_000
_RANDOM_ROUNDS = 10


class Ground(NamedTuple):
    world: World
    disks: Records
    curves: Curves
    nearest_spots: Floats
    """For each sensor, an allowed hover point that links it."""
    depot: Floats
    reach_s: float = math.inf
    """The longest leg from the depot that leaves a sortie time to hover and return."""

    def allows(self, points: Floats) -> Bools:
        """May the UAV hover at each point, and can it get there?"""
        allowed = allowed_at(self.world, np.ascontiguousarray(points))
        if self.reach_s < math.inf:
            allowed[allowed] = times_from(self.world, self.depot, points[allowed]) <= self.reach_s
        return allowed

    def heard(self, points: Floats, near: Links) -> Links:
        """Of the sensors listed for each point, those that are linked there."""
        return near.where(_hears(self.world, self.disks, np.ascontiguousarray(points), near))


class GridTooFineError(InputError):
    """A grid would not fit in memory."""


def cell_middles(ground: Ground, side_m: float) -> Candidates:
    """The middles of the cells that link a sensor, in a grid centred on the sensors' bounding box."""
    disks, xy = ground.disks, centres(ground.disks)
    if (link_count := np.pi * np.sum((disks["radius_m"] / side_m) ** 2)) > _MOST_GRID_LINKS:
        raise GridTooFineError(
            f"A grid of {side_m:g} m cells would hold {link_count:,.0f} links on this field, "
            f"over the limit of {_MOST_GRID_LINKS:,}."
        )
    cells_across = np.maximum(np.ceil(np.ptp(xy, axis=0) / side_m), 1)
    origin = (xy.min(axis=0) + xy.max(axis=0) - (cells_across - 1) * side_m) / 2
    cells, near = _cells_in_disks((xy - origin) / side_m, (disks["radius_m"] + 2 * TOUCH_M) / side_m)
    middles = origin + cells * side_m
    allowed = np.flatnonzero(ground.allows(middles))
    if len(allowed) < len(middles):
        middles, near = middles[allowed], near.take(allowed)
    return _distinct(Candidates(middles, ground.heard(middles, near)), ground)


def random_points(ground: Ground, count: int, random: np.random.Generator) -> Candidates:
    """Points uniform over the part of the sensors' bounding box that is allowed and links a sensor."""
    corners, size = _tiles_near(ground.disks)
    found = Candidates(np.empty((0, 2)), Links.of_sizes(np.empty(0, np.int64), np.empty(0, np.int32)))
    for round_ in range(_RANDOM_ROUNDS):
        draws = (count + count // 4) << round_
        points = random.choice(corners, draws) + random.random((draws, 2)) * size
        points = points[ground.allows(points)]
        found = found.plus(points, links_at(ground.world, ground.disks, points))
        found = found.take(np.flatnonzero(found.links.sizes)[:count])
        if len(found.xy) == count:
            break
    return found


def sensor_positions(ground: Ground) -> Candidates:
    """Where the UAV may not hover over a sensor, or would not hear it, its nearest spot stands in."""
    xy = centres(ground.disks)
    own = ground.heard(xy, Links.of_sizes(np.ones(len(xy), np.int64), np.arange(len(xy))))
    points = np.where((ground.allows(xy) & (own.sizes > 0))[:, None], xy, ground.nearest_spots)
    return Candidates(points, links_at(ground.world, ground.disks, points))


def _distinct(cells: Candidates, ground: Ground) -> Candidates:
    """Of the cells that link the same sensors, the nearest to the depot. The others could only add stops."""
    signatures = row_sums(cells.links, np.random.default_rng(0).random(len(ground.disks)))
    nearest_first = np.argsort(((cells.xy - ground.depot) ** 2).sum(axis=1))
    return cells.take(nearest_first[np.unique(signatures[nearest_first], return_index=True)[1]])


def _cells_in_disks(xy: Floats, radius: Floats) -> tuple[Ints, Links]:
    """The whole-numbered points that lie in a disk, and the disks that hold each."""
    bottom = np.ceil(xy[:, 1] - radius).astype(np.int64)
    heights = np.floor(xy[:, 1] + radius).astype(np.int64) + 1 - bottom
    # A span is the run of cells that one disk holds in one row.
    disk, row = np.repeat(np.arange(len(xy)), heights), _ranges(bottom, heights)
    half = np.sqrt(np.maximum(radius[disk] ** 2 - (row - xy[disk, 1]) ** 2, 0))
    first = np.ceil(xy[disk, 0] - half).astype(np.int64)
    widths = np.floor(xy[disk, 0] + half).astype(np.int64) + 1 - first

    west = first.min(initial=0)
    stride = (first + widths).max(initial=0) - west + 1
    span_keys = row * stride + first - west
    keys = _covered(span_keys, widths)
    cells = _ranges(np.searchsorted(keys, span_keys), widths)
    ends = np.r_[0, widths.cumsum()][np.r_[0, heights.cumsum()]]
    by_cell = csr_array((np.ones(len(cells), bool), cells, ends), shape=(len(xy), len(keys))).tocsc()
    near = Links(by_cell.indptr.astype(np.int64), by_cell.indices.astype(np.int32))
    return np.column_stack([keys % stride + west, keys // stride]), near


def _covered(starts: Ints, lengths: Ints) -> Ints:
    """The numbers that lie in any of the ranges, in order."""
    order = np.argsort(starts)
    ends = np.maximum.accumulate((starts + lengths)[order])
    fresh = np.maximum(starts[order], np.r_[starts[order[:1]], ends[:-1]])
    return _ranges(fresh, ends - fresh)


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges, end to end."""
    shifts: Ints = np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    return np.arange(len(shifts)) + shifts


def _tiles_near(disks: Records) -> tuple[Floats, Floats]:
    """Cut the bounding box into equal tiles. The corners of those that a disk may touch, and their size."""
    xy = centres(disks)
    low, extent = xy.min(axis=0), np.ptp(xy, axis=0)
    across = np.maximum(extent // max(disks["radius_m"].max(), 1), 1).astype(np.int64)
    size = extent / across
    own = ((xy - low) // np.maximum(size, TOUCH_M)).astype(np.int64)
    beside = np.clip(own[:, None] + np.indices((3, 3)).reshape(2, -1).T - 1, 0, across - 1)
    keys = np.unique(beside @ [across[1], 1])
    return low + np.column_stack(np.divmod(keys, across[1])) * size, size


@kernel
def _hears(world: World, disks: Records, points: Floats, near: Links) -> Bools:
    heard = np.empty(len(near.sensors), np.bool_)
    for point in range(len(points)):
        for at in range(near.start[point], near.start[point + 1]):
            heard[at] = hears(world, disks[near.sensors[at]], points[point, 0], points[point, 1])
    return heard
