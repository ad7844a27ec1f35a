"""Hover points over terrain, where a sensor is heard in no simple shape.

The plane is sampled tile by tile. A square of samples is quartered while its corners together link a set
of sensors that no point found so far does, since such a point may lie between them.
"""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Indices, Ints, Records
from geoump.geometry.candidates import Candidates, undominated_rows
from geoump.geometry.links import DiskIndex, Links, stacked
from geoump.geometry.world import World, centres, hears, links_at, may_hover
from geoump.jit.compiled import inner, kernel

_SQUARES = 8
"""A tile has this many squares along each side."""
_HALVINGS = 5
_FIRST_TESTS = 1.5e6
_ALL_TESTS = 6e6
_FEWEST_SAMPLES, _MOST_SAMPLES = 160, 1500


class _Tile(NamedTuple):
    xy: Floats
    heard: Ints
    """For each sample, a bit for each sensor of the tile."""
    allowed: Bools
    best: Ints
    """The samples that are allowed and undominated so far."""


def sampled_candidates(world: World, disks: Records, nearest_spots: Floats, cell_m: float) -> Candidates:
    """The undominated points among the samples and the nearest spots. `cell_m` is a DEM cell's side."""
    if not len(disks):
        return Candidates(nearest_spots, stacked([]))
    world, radius_m = world.for_thread(), disks["radius_m"]
    typical_m = float(np.median(radius_m))
    wanted_m = float(np.clip(1.5 * cell_m, typical_m / 40, typical_m / 10))
    step_m = max(wanted_m, math.sqrt(np.pi * np.sum(radius_m**2) / max(_FIRST_TESTS, 40 * len(disks))))
    side_m = _SQUARES * step_m
    middles = _tile_middles(centres(disks), radius_m, side_m)
    near = DiskIndex(centres(disks), radius_m).touching(middles, np.full(len(middles), side_m * 0.71))
    most = int(np.clip(_ALL_TESTS / len(near.sensors), _FEWEST_SAMPLES, _MOST_SAMPLES))
    points, links = [], []
    for tile in np.flatnonzero(near.sizes > 1).tolist():
        west, south = middles[tile] - side_m / 2
        xy, heard = _best_in_tile(world, disks, near.row(tile), west, south, step_m, most)
        points.append(xy)
        links.append(Links.of_sizes(heard.sum(axis=1), near.row(tile)[heard.nonzero()[1]]))
    # Where a sensor is seldom heard, its nearest spot may be better than any sample.
    nearest_spots = nearest_spots[np.bincount(stacked(links).sensors, minlength=len(disks)) < 4]
    found = Candidates(
        np.vstack([*points, nearest_spots]), stacked([*links, links_at(world, disks, nearest_spots)])
    )
    found = found.take(undominated_rows(found.links, len(disks)))
    return found._replace(thinned=step_m > 2 * wanted_m)


def _tile_middles(xy: Floats, radius_m: Floats, side_m: float) -> Floats:
    low, high = (np.floor((xy + side * radius_m[:, None]) / side_m).astype(np.int64) for side in (-1, 1))
    spans = np.unique(np.hstack([low, high + 1]), axis=0)
    tiles = [
        (np.arange(west, east) + 1j * np.arange(south, north)[:, None]).ravel()
        for west, south, east, north in spans
    ]
    distinct = np.unique(np.concatenate(tiles))
    return (np.column_stack([distinct.real, distinct.imag]) + 0.5) * side_m


@kernel
def _best_in_tile(
    world: World, disks: Records, sensors: Indices, west: float, south: float, step_m: float, most: int
) -> tuple[Floats, Bools]:
    """The best samples, and whether each hears each sensor."""
    words, across = len(sensors) // 63 + 1, _SQUARES + 1
    tile = _Tile(
        np.empty((most, 2)),
        np.zeros((most + 2, words), np.int64),
        np.empty(most, np.bool_),
        np.empty(most, np.int64),
    )
    # The last two rows hold what all the corners of a square hear, and what any of them does.
    by_all, by_any = tile.heard[most], tile.heard[most + 1]
    for word in range(words):
        by_any[word] = -1
    squares, nine = np.empty((most + across**2, 4), np.int64), np.empty(9, np.int64)
    count = queued = kept = 0
    for count in range(across**2):
        x, y = west + count % across * step_m, south + count // across * step_m
        kept = _sample(world, disks, sensors, tile, count, x, y, kept)
        if count % across and count >= across:
            _queue(squares, queued, count - across - 1, count - across, count - 1, count)
            queued += 1
    count, square = across**2, 0
    while square < queued and count + 5 <= most:
        a, b, c, d = squares[square, 0], squares[square, 1], squares[square, 2], squares[square, 3]
        square += 1
        for word in range(words):
            by_all[word] = (
                tile.heard[a, word] & tile.heard[b, word] & tile.heard[c, word] & tile.heard[d, word]
            )
            by_any[word] = (
                tile.heard[a, word] | tile.heard[b, word] | tile.heard[c, word] | tile.heard[d, word]
            )
        half_m = (tile.xy[b, 0] - tile.xy[a, 0]) / 2
        allowed = tile.allowed[a] or tile.allowed[b] or tile.allowed[c] or tile.allowed[d]
        if not allowed or half_m < 0.9 * step_m / 2**_HALVINGS or _is_dominated(tile, most + 1, kept):
            continue
        nine[0], nine[2], nine[6], nine[8] = a, b, c, d
        for at in (1, 3, 4, 5, 7):
            x, y = tile.xy[a, 0] + at % 3 * half_m, tile.xy[a, 1] + at // 3 * half_m
            kept = _sample(world, disks, sensors, tile, count, x, y, kept)
            nine[at], count = count, count + 1
        for at in (0, 1, 3, 4):
            _queue(squares, queued, nine[at], nine[at + 1], nine[at + 3], nine[at + 4])
            queued += 1

    xy, heard = np.empty((kept, 2)), np.empty((kept, len(sensors)), np.bool_)
    for at in range(kept):
        xy[at, 0], xy[at, 1] = tile.xy[tile.best[at], 0], tile.xy[tile.best[at], 1]
        for bit in range(len(sensors)):
            heard[at, bit] = hears(world, disks[sensors[bit]], xy[at, 0], xy[at, 1])
    return xy, heard


@inner
def _queue(
    squares: Ints, at: int, south_west: int, south_east: int, north_west: int, north_east: int
) -> None:
    squares[at, 0], squares[at, 1], squares[at, 2], squares[at, 3] = (
        south_west,
        south_east,
        north_west,
        north_east,
    )


@inner
def _sample(
    world: World, disks: Records, sensors: Indices, tile: _Tile, sample: int, x: float, y: float, kept: int
) -> int:
    """Test the sensors on which the corners round this sample disagree. Returns the new number of best."""
    by_all, by_any = tile.heard[len(tile.xy)], tile.heard[len(tile.xy) + 1]
    tile.xy[sample, 0], tile.xy[sample, 1], tile.allowed[sample] = x, y, may_hover(world, x, y)
    for at in range(len(sensors)):
        word, bit = at // 63, 1 << (at % 63)
        if by_all[word] & bit or (by_any[word] & bit and hears(world, disks[sensors[at]], x, y)):
            tile.heard[sample, word] |= bit
    if not tile.allowed[sample] or _is_dominated(tile, sample, kept):
        return kept
    left = 0
    for at in range(kept):
        if not _is_subset(tile.heard, tile.best[at], sample):
            tile.best[left] = tile.best[at]
            left += 1
    tile.best[left] = sample
    return left + 1


@inner
def _is_dominated(tile: _Tile, sample: int, kept: int) -> bool:
    while kept and not _is_subset(tile.heard, sample, tile.best[kept - 1]):
        kept -= 1
    return kept > 0


@inner
def _is_subset(heard: Ints, sample: int, other: int) -> bool:
    word = 0
    while word < heard.shape[1] and heard[sample, word] & ~heard[other, word] == 0:
        word += 1
    return bool(word == heard.shape[1])
