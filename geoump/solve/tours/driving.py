"""A short order in which to drive to the depots, by straight lines. The day need not end where it began."""

import numpy as np
from scipy.spatial.distance import cdist

from geoump.arrays import Floats, Ints
from geoump.model.geodesy import geocentric

_MOST_STARTS = 4000
"""The more depots there are, the fewer first paths are tried."""
_LONGEST_MOVE = 3


def driving_order(lonlat: Floats) -> Ints:
    """The best of several nearest-neighbour paths, each improved by 2-opt and Or-opt."""
    count = len(lonlat)
    if count < 3:
        return np.arange(count)
    # One more place, at no distance from any, closes the path into a loop.
    gaps_m = np.pad(cdist(*[geocentric(lonlat)] * 2), (0, 1))
    starts = np.unique(np.linspace(0, count - 1, np.clip(_MOST_STARTS // count**2 * 4, 1, count)).astype(int))
    paths = [_improved(gaps_m, _nearest_first(gaps_m, start)) for start in starts]
    return min(paths, key=lambda path: gaps_m[path[:-1], path[1:]].sum())[1:-1]


def _nearest_first(gaps_m: Floats, start: int) -> Ints:
    end = len(gaps_m) - 1
    path, waiting = [end, start], np.delete(np.arange(end), start)
    while len(waiting):
        at = gaps_m[path[-1], waiting].argmin()
        path, waiting = [*path, waiting[at]], np.delete(waiting, at)
    return np.array([*path, end])


def _improved(gaps_m: Floats, path: Ints) -> Ints:
    while True:
        before = path
        for first in range(1, len(path) - 1):
            path = _reversed(gaps_m, path, first)
            for last in range(first, min(first + _LONGEST_MOVE, len(path) - 1)):
                path = _moved(gaps_m, path, first, last)
        if path is before:
            return path


def _reversed(gaps_m: Floats, path: Ints, first: int) -> Ints:
    """With the stretch from `first` on reversed that saves most, if any does."""
    a, b, c, d = path[first - 1], path[first], path[first:-1], path[first + 1 :]
    saved_m = gaps_m[a, b] + gaps_m[c, d] - gaps_m[a, c] - gaps_m[b, d]
    end = first + int(saved_m.argmax()) + 1
    return np.r_[path[:first], path[first:end][::-1], path[end:]] if saved_m.max() > 1e-6 else path


def _moved(gaps_m: Floats, path: Ints, first: int, last: int) -> Ints:
    """With this stretch put in, either way round, where that saves most, if anywhere does."""
    rest, a, d = np.concatenate([path[:first], path[last + 1 :]]), path[first - 1], path[last + 1]
    saved_m = gaps_m[a, path[first]] + gaps_m[path[last], d] - gaps_m[a, d] + gaps_m[rest[:-1], rest[1:]]
    for stretch in (path[first : last + 1], path[first : last + 1][::-1]):
        net_m = saved_m - gaps_m[rest[:-1], stretch[0]] - gaps_m[stretch[-1], rest[1:]]
        if net_m.max() > 1e-6:
            return np.insert(rest, net_m.argmax() + 1, stretch)
    return path
