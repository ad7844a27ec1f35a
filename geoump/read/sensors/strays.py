"""Rows that lie far from the rest of their table, and would lie among it but for a slip of the hand."""

from collections.abc import Callable, Iterator

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.model.geodesy import geocentric

SWAPPED = "with latitude and longitude swapped"
_SITE_M = 25_000
"""What lies within this is of one site, and never a stray."""
_NEIGHBOUR_M = 100_000
_DEGREE_M = 111_700
_CENTRES_TRIED = 64
_FARTHEST_TRIED = 20_000

Space = Callable[[Floats], Floats]
"""Turns coordinates as they were written into metres along straight axes."""


def strays(xy: Floats, in_degrees: bool) -> dict[int, str]:
    """The slip in each such row. Of two like halves, such as two rows, both may be named."""
    space: Space = _on_earth if in_degrees else np.asarray
    some = space(xy[:: len(xy) // _CENTRES_TRIED + 1])
    across_m = np.hypot(*map(np.ptp, xy.T)) * (_DEGREE_M if in_degrees else 1)
    if across_m <= _reach_m(_lengths(some - _densest(some))):
        return {}  # The quick way, for a table with no far row.
    points, rows = space(xy), np.arange(len(xy))
    found: dict[int, str] = {}
    for _ in range(2):
        centre = _densest(points[rows])
        away_m = _lengths(points - centre)
        rows = np.flatnonzero(away_m > _reach_m(away_m))
        if len(rows):
            found |= _slipped(xy, rows[np.argsort(-away_m[rows])[:_FARTHEST_TRIED]], space, points, centre)
        if 2 * len(rows) < len(xy):
            break
    doubt = ", unless they are the wrong ones" * (2 * len(found) > len(xy))
    return {row: slip + doubt for row, slip in found.items()}


def _reach_m(away_m: Floats) -> float:
    return max(_SITE_M, 5 * float(_lower_median(away_m)))


def _slipped(xy: Floats, far: Ints, space: Space, points: Floats, centre: Floats) -> dict[int, str]:
    away_m, tree = _lengths(points[far] - centre), None
    slips, is_home = np.full(len(far), "", object), np.zeros(len(far), bool)
    for slip, gain, meant in _corrections(xy[far]):
        moved = space(meant)
        left_m = _lengths(moved - centre)
        if not (rows := np.flatnonzero((left_m < away_m / gain) & (slips == ""))).size:
            continue
        from scipy.spatial import KDTree

        tree = tree or KDTree(points, balanced_tree=False)
        gap_m = tree.query(moved[rows], distance_upper_bound=_NEIGHBOUR_M)[0]
        # The farther a row lies, the less likely it is to land beside another by chance.
        rows = rows[gap_m < away_m[rows] / 40]
        slips[rows], is_home[rows] = slip, left_m[rows] < _SITE_M
    # In a list that reaches as far anyway, some row has a mirror image by chance.
    is_sure = (slips != "") & (is_home | (away_m > 2 * away_m[slips == ""].max(initial=0)))
    return dict(zip(far[is_sure].tolist(), slips[is_sure], strict=True))


def _corrections(xy: Floats) -> Iterator[tuple[str, int, Floats]]:
    """Each with how many times nearer it must bring a row. Of ten digits, one fits more easily by chance."""
    yield SWAPPED, 3, xy[:, ::-1]
    for signs in ((-1, 1), (1, -1), (-1, -1)):
        yield "with another sign (south and west are negative)", 3, xy * signs
    for axis in (0, 1):
        size = np.abs(xy[:, axis])
        for place in 10.0 ** np.arange(len(str(int(min(size.max(), 1e8)))) + 1):
            for digit in range(10):
                meant = xy.copy()
                longer = size // place * place * 10 + digit * place + size % place
                meant[:, axis] = np.where(
                    place <= 10 * np.fmax(size, 1), np.copysign(longer, xy[:, axis]), np.nan
                )
                yield "with one more digit", 20, meant


def _on_earth(lonlat: Floats) -> Floats:
    return geocentric(np.where(np.abs(lonlat) <= (360, 90), lonlat, np.nan))


def _densest(points: Floats) -> Floats:
    """The row that has half of the rows nearest. A mean or a median may lie between two sites."""
    some = points[:: len(points) // _CENTRES_TRIED + 1]
    return np.asarray(some[_lower_median(_lengths(some - some[:, None])).argmin()])


def _lower_median(values: Floats) -> Floats:
    half = (values.shape[-1] - 1) // 2
    return np.partition(values, half)[..., half]


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))
