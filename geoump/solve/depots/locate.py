"""Choose places that reach every sensor of a set, as few or as near as can be."""

from collections.abc import Collection

import numpy as np

from geoump.arrays import Floats
from geoump.geometry.links import Links
from geoump.jit.random import make_rng
from geoump.limits import MAX_SORTIES
from geoump.model.utility import Curves
from geoump.solve.anneal.empty_all import TooManySortiesError
from geoump.solve.depots.reach import Pairs
from geoump.solve.depots.trips import DepotSolver
from geoump.solve.depots.workload import Workload
from geoump.solve.set_cover import fewest_rows

EASE = 0.5
"""A place must leave time to empty a sensor at once, or this share of the time that its best place leaves."""

_OPTIMISTIC_ROUNDS = 3
_SLOWER_S = 10.0
_STEPS_PER_SENSOR = 40
_MOST_WORK = 3e8
_UNREACHED = 1e9
"""Dearer than any sensor that is reached, in sorties."""


class Loads:
    """The share of a sortie that each sensor takes from each place. The way there makes it larger."""

    def __init__(self, pairs: Pairs, workload: Workload, need_s: Floats, ease: float) -> None:
        sensors = pairs.sensors[pairs.links.sensors]
        work_s = workload.time_s(sensors, need_s[sensors] * workload.slowdown(sensors, pairs.away_m))
        free_s = (workload.sortie_s - workload.commute_s(pairs)).clip(1)
        most_s, least_s = np.zeros(len(pairs.sensors)), np.full(len(pairs.sensors), np.inf)
        np.minimum.at(least_s, pairs.links.sensors, work_s)
        np.maximum.at(most_s, pairs.links.sensors, free_s)
        # At the rim of its reach, a place would take sortie after sortie to empty one sensor.
        kept = free_s >= np.minimum(need_s[sensors], ease * most_s[pairs.links.sensors])
        # Nor is a depot worth saving by sending at a slower rate for long.
        is_quick = work_s <= least_s[pairs.links.sensors] + (_SLOWER_S if ease else np.inf)
        kept &= is_quick | (np.bincount(pairs.links.sensors, kept & is_quick) == 0)[pairs.links.sensors]
        self.pairs, self.load = pairs.where(kept), (work_s / free_s)[kept]
        self._rows, self._entries = self.pairs.links.rows, np.arange(len(self.load), dtype=np.int32)

    def cheapest(self, rows: Collection[int]) -> Floats:
        """For each sensor, its least load from the places of these rows."""
        links, least = self.pairs.links, np.full(len(self.pairs.sensors), _UNREACHED)
        entries = Links(links.start, self._entries).take(np.array(list(rows), np.int64)).sensors
        np.minimum.at(least, links.sensors[entries], self.load[entries])
        return least

    def total(self, rows: Collection[int]) -> float:
        least = self.cheapest(rows)
        return float(least[least < _UNREACHED].sum())

    def work_s(self, count: int) -> float:
        """Roughly what it takes to grow to this many places."""
        return 0.005 + 2e-8 * len(self.load) * (10 + count)

    def grown(self, rows: list[int], count: int) -> list[int]:
        """With more places up to `count`, each where it saves most. Then each moves to where it is best."""
        rows, links = list(rows), self.pairs.links
        for at in [*range(len(rows), count), *range(count), *range(count if count > len(rows) else 0)]:
            others = self.cheapest(rows[:at] + rows[at + 1 :])
            saved = np.bincount(self._rows, (others[links.sensors] - self.load).clip(0), len(links.sizes))
            rows[at : at + 1] = [int(saved.argmax())]
        return list(dict.fromkeys(rows))


def locate(
    solver: DepotSolver,
    workload: Workload,
    left: Curves,
    most: int,
    least: int = 0,
    also: Collection[int] = (),
    ease: float = EASE,
) -> list[int]:
    """Choose at least `least` places, and survey them.

    They are the fewest that reach all that is `left`. If that takes over `most`, they reach the most worth.
    """
    reach, sensors, attempt = solver.reach, np.flatnonzero(left.need_s), 0
    while True:
        pairs = reach.pairs(sensors, solver.rng, also, known=attempt >= _OPTIMISTIC_ROUNDS)
        if not len(pairs.sensors):
            return []
        for each in (ease, 0.0):
            loads = Loads(pairs, workload, left.need_s, each)
            rows, whole = _cover(solver, loads.pairs, left, most)
            if whole or len(loads.load) == len(pairs.away_m):
                break
        if len(rows) > MAX_SORTIES:
            raise TooManySortiesError
        if whole:
            rows = loads.grown(rows, max(len(rows), min(least, most)))
        solver.effort.spend(loads.work_s(len(rows)))
        places: list[int] = pairs.places[rows].tolist()
        reached = np.concatenate([solver.base(place).rows for place in places])
        if np.isin(pairs.sensors[loads.cheapest(rows) < _UNREACHED], reached).all():
            return places
        attempt += 1


def loads_by_count(
    solver: DepotSolver, workload: Workload, left: Curves, places: list[int], most: int
) -> dict[int, float]:
    """The sorties that these places would fill, and that ever more would, as far as distances tell."""
    loads = Loads(
        solver.reach.pairs(np.flatnonzero(left.need_s), solver.rng, places), workload, left.need_s, 0.0
    )
    rows = np.flatnonzero(np.isin(loads.pairs.places, places)).tolist()
    found = {len(rows): loads.total(rows)}
    while (count := min(max(len(rows) + 1, int(1.5 * len(rows))), most)) > max(found):
        rows = loads.grown(rows, count)
        found[count] = loads.total(rows)
        solver.effort.spend(loads.work_s(count))
    return found


def _cover(solver: DepotSolver, pairs: Pairs, left: Curves, most: int) -> tuple[list[int], bool]:
    """The rows of the places, and whether they reach every sensor."""
    worth = left.utility_of(pairs.sensors, left.need_s[pairs.sensors])
    worth += 1e-4 * worth.mean() or 1.0
    step = (
        len(pairs.sensors) + len(pairs.places) + 4 * len(pairs.away_m) * pairs.links.sizes.mean() / len(worth)
    )
    steps = int(min(_STEPS_PER_SENSOR * len(worth), _MOST_WORK / step)) + 2
    rng = make_rng(int(solver.rng.integers(2**31)))
    rows = fewest_rows(pairs.links, worth, most, rng, steps)
    solver.effort.spend(steps * step / 1e9)
    return rows.tolist(), len(np.unique(pairs.links.take(rows).sensors)) == len(worth)
