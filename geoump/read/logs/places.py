"""Which columns of a table hold the aircraft's position and height, by how they behave."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.errors import InputError, note, warn
from geoump.read.logs.log import AIRBORNE_M, GAP_S, UNIT_CURE, has_fix, rough_xy
from geoump.read.logs.roles import LIKELY, UNITS, UNLIKELY, Column, ambiguous, says, words_of

_MOST_SAMPLES = 20_000
_STANDING_M = 10.0
"""A GPS on the ground wanders this far."""
_DRIFT_M = 4.0
"""How far a barometer and a GPS stray from each other."""
_FASTEST_M_S = 60.0
_DWARFED = 4
"""What moves this many times less than another column is not the aircraft."""
_AXIS = r"(gps)?(lat|latitude|lon|lng|long|longitude)|[xyne]"


class Position(NamedTuple):
    lat: Column
    lon: Column


class Sampler:
    """Gives any column at even times, a second apart or more, so that sparse ones can be compared."""

    def __init__(self, time_s: Floats) -> None:
        self._clock_s = np.clip(np.diff(time_s, prepend=time_s[:1]), 0, GAP_S).cumsum()
        end_s = self._clock_s.max(initial=0)
        self.step_s = max(1.0, end_s / _MOST_SAMPLES)
        self._at_s = np.arange(0, end_s + 1e-9, self.step_s)

    def __call__(self, values: Floats) -> Floats:
        if not (known := np.isfinite(values)).any():
            return np.full(len(self._at_s), np.nan)
        clock_s, values = (self._clock_s, values) if known.all() else (self._clock_s[known], values[known])
        at = np.minimum(np.searchsorted(clock_s, self._at_s), len(values) - 1)
        return np.where(np.abs(clock_s[at] - self._at_s) <= GAP_S, values[at], np.nan)


def positions_in(log: str, lats: Sequence[Column], lons: Sequence[Column]) -> list[Position]:
    """Each latitude with the longitude that is named most like it, in degrees, and NaN without a fix."""
    found, is_grid = [], False
    for lat in lats:
        lon = min(lons, key=lambda lon: len(_owner(lat) ^ _owner(lon)))
        y, x = lat.values, lon.values
        if not len(placed := np.flatnonzero(np.isfinite(x + y) & ((x != 0) | (y != 0)))):
            continue
        placed = placed[:: len(placed) // 999 + 1]
        if max(np.median(np.abs(y[placed])), np.median(np.abs(x[placed]))) > 2e7:
            y, x = y / 1e7, x / 1e7  # MAVLink's whole numbers, beyond any grid's metres
        fixed = has_fix(x, y)
        # Some apps write 500 until they have a fix, but a grid's metres vary.
        if fixed[placed].mean() < 0.5 and np.ptp(y[placed][~fixed[placed]]) > 0:
            is_grid = True
        elif fixed.any():
            y, x = (each if fixed.all() else np.where(fixed, each, np.nan) for each in (y, x))
            found.append(Position(lat._replace(values=y), lon._replace(values=x)))
    if is_grid and not found:
        raise InputError(
            f"The positions in {log} are not degrees of latitude and longitude. "
            "Name the right columns with --column lat=NAME --column lon=NAME, or convert them to WGS84."
        )
    return found


def _owner(column: Column) -> set[str]:
    return {word for word in words_of(column.name) if not says(word, _AXIS)}


def aircraft_height(log: str, columns: Sequence[Column], sample: Sampler) -> Column:
    """One that rises and comes down again. Heights agree whatever their zeros and units."""
    seen = {each.name: sample(each.values) for each in columns}
    if not (columns := [each for each in columns if np.isfinite(seen[each.name]).any()]):
        raise InputError(f"{log} has no heights. A log needs a time, a position and a height in each row.")
    span = {name: _span(values) for name, values in seen.items()}
    columns = [each for each in columns if span[each.name] >= AIRBORNE_M] or columns[:1]
    columns = [each for each in columns if _comes_down(seen[each.name], span[each.name])] or columns
    cover = {name: np.isfinite(values).mean() for name, values in seen.items()}
    columns = [each for each in columns if cover[each.name] >= max(cover[one.name] for one in columns) / 2]
    columns = [each for each in columns if each.rank == min(one.rank for one in columns)]
    # Of one height in two units that are not named, the smaller numbers are metres.
    columns.sort(
        key=lambda each: (not each.has_unit, not each.has_unit and round(np.log10(span[each.name] + 1), 1))
    )
    kinds: list[list[Column]] = []
    for each in columns:
        own, sizes = seen[each.name], () if each.has_unit else UNITS["height"].values()
        if same := next((kind for kind in kinds if _agree(seen[kind[0].name], own, _DRIFT_M)), None):
            same.append(each)
        elif not any(_agree(seen[kind[0].name], own * size, 0) for kind in kinds for size in sizes):
            kinds.append([each])
    best = [kind[_steadiest([seen[each.name] for each in kind])] for kind in kinds]
    best = [each for each in best if span[each.name] * _DWARFED >= max(span[one.name] for one in best)]
    if len(best) > 1:
        raise ambiguous(log, "the aircraft's height", ["height"], best[0].name, best[1].name)
    return best[0]


def _span(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(np.quantile(known, [0.005, 0.995]))) if len(known) else 0.0


def _comes_down(height_m: Floats, span_m: float) -> bool:
    return bool(np.nanmax(np.fmax.accumulate(height_m) - height_m) > span_m / 10)


def _agree(height_m: Floats, other_m: Floats, drift_m: float) -> bool:
    """As a barometer and a GPS do. A GPS may give 0 before its fix, so a few times do not count."""
    if not len(apart_m := (height_m - other_m)[np.isfinite(height_m - other_m)]):
        return False
    off_m = np.abs(apart_m - np.median(apart_m))
    return bool(np.quantile(off_m, 0.9) < drift_m + 0.2 * min(_span(height_m), _span(other_m)))


def aloft_by(height_m: Floats) -> Bools:
    """All the time, if it never rises."""
    known = height_m[np.isfinite(height_m)]
    high = height_m > min(known[0], known[-1]) + AIRBORNE_M
    return np.asarray(high if high.any() else np.isfinite(height_m))


def aircraft_position(
    log: str, positions: Sequence[Position], is_chosen: bool, sample: Sampler, aloft: Bools
) -> Position:
    """The one that moves while the aircraft is up, and not while it is down."""
    seen = [(sample(each.lon.values), sample(each.lat.values)) for each in positions]
    flown_m = [_flown_m(rough_xy(*each), aloft, sample.step_s) for each in seen]
    own = [at for at, each in enumerate(positions) if each.lat.rank == LIKELY and flown_m[at] > 0]
    moving = [at for at in own or range(len(seen)) if flown_m[at] > _STANDING_M]
    left = moving or own or list(range(len(seen)))
    left = [at for at in left if positions[at].lat.rank == min(positions[at].lat.rank for at in left)]
    left = [at for at in left if flown_m[at] * _DWARFED >= max(flown_m[at] for at in left)]
    best = left[_steadiest([seen[at][1] for at in left])]
    for at in left if moving else []:
        both = rough_xy(*np.hstack([seen[best], seen[at]])).reshape(2, -1, 2)
        apart_m = np.hypot(*(both[0] - both[1])[aloft].T)
        if np.mean(apart_m > _STANDING_M + flown_m[best] / 10) > 0.2:
            names = positions[best].lat.name, positions[at].lat.name
            raise ambiguous(log, "the aircraft's latitude", ["lat", "lon"], *names)
    if not moving and (not flown_m[best] or positions[best].lat.rank == UNLIKELY) and not aloft.all():
        # The only position that a table has may well be that of a hover.
        (warn if is_chosen or positions[best].lat.rank == UNLIKELY else note)(
            f"{log}: {positions[best].lat.name!r} stays in one place while the height changes. If it is not "
            "the aircraft's, name the right columns with --column lat=NAME --column lon=NAME."
        )
    lon, lat = seen[best]
    if not positions[best].lat.has_unit and not ((np.abs(lat) > np.pi / 2) | (np.abs(lon) > np.pi)).any():
        warn(
            f"{log} lies in the sea near 0°, 0°. If its positions are radians, "
            f"{UNIT_CURE.format(role='lat', unit='rad')}, and the same for lon."
        )
    return positions[best]


def _steadiest(readings: Sequence[Floats]) -> int:
    """Of those of one quantity, the first with the fewest gaps, unless another is far smoother."""
    cover = np.array([np.isfinite(each).mean() for each in readings])
    roughness = np.array([np.nansum(np.abs(np.diff(each, 2))) for each in readings])
    is_whole = cover >= 0.95 * cover.max()
    return int(np.argmax(is_whole & (roughness <= 1.5 * roughness[is_whole].min())))


def _flown_m(xy: Floats, aloft: Bools, step_s: float) -> float:
    """How far it gets while the aircraft is up. A target leaps, and a pilot walks on after the landing."""
    steps = np.nan_to_num(np.diff(xy, axis=0))
    step_m, up, down = np.hypot(*steps.T), aloft[1:] | aloft[:-1], ~aloft[1:] & ~aloft[:-1]
    steps[~up | (step_m > _FASTEST_M_S * step_s)] = 0
    flown_m = float(np.hypot(*np.ptp(np.vstack([[0, 0], steps.cumsum(axis=0)]), axis=0)))
    walks = down.sum() > 3 and up.any() and np.median(step_m[down]) > max(np.mean(step_m[up]) / 2, step_s / 2)
    return min(flown_m, _STANDING_M) if walks else flown_m
