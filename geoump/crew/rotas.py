"""Good guesses at which battery should fly each sortie."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.crew.problem import ROUNDING, Crew, Jobs, Rota, backwards

_WIDEST_BEAM = 200
_UNEVENNESS = 0.01


def likely_rotas(jobs: Jobs, crew: Crew, work: int) -> Iterator[Rota]:
    """The simplest to follow come first. `work` limits the numbers that a beam holds for each sortie."""
    yield [at % crew.batteries for at in range(len(jobs))]
    if packed := _packed(jobs, crew):
        yield packed
    if crew.chargers and crew.batteries > 1 and (width := min(work // crew.batteries**2, _WIDEST_BEAM)):
        yield _by_beam(jobs, crew, width)
        yield _by_beam(backwards(jobs), crew, width)[::-1]


def renumbered(rota: Rota) -> Rota:
    """With the batteries in the order of their first flights."""
    numbers = {battery: at for at, battery in enumerate(dict.fromkeys(rota))}
    return [numbers[battery] for battery in rota]


def _packed(jobs: Jobs, crew: Crew) -> Rota | None:
    """A rota that needs no charger, by best fit decreasing."""
    left, rota = np.full(crew.batteries, crew.usable + ROUNDING), [0] * len(jobs)
    for at in sorted(range(len(jobs)), key=lambda at: -jobs[at].use):
        rota[at] = int(np.where(left >= jobs[at].use, left, np.inf).argmin())
        left[rota[at]] -= jobs[at].use
        if left[rota[at]] < 0:
            return None
    return rota


def _by_beam(jobs: Jobs, crew: Crew, width: int) -> Rota:
    """Beam search. The next battery charges first, and then either the fullest others or the emptiest."""
    count, chargers = crew.batteries, min(crew.chargers, crew.batteries)
    clock_s, drawn_s, rotas = np.zeros(1), np.zeros((1, count)), np.zeros((1, 1), np.int64)
    drawn_s[0, 0] = jobs[0].use * crew.charge_time_s
    for before, job in pairwise(jobs):
        parent, battery, way = np.indices((len(clock_s), count, 2)).reshape(3, -1)
        drawn_s, rows = drawn_s[parent], np.arange(len(parent))
        is_next, is_aloft = (np.arange(count) == each[:, None] for each in (battery, rotas[parent, -1]))
        room_s = max(crew.usable - job.use, 0) * crew.charge_time_s
        rank = np.where(is_next & (drawn_s > room_s), -np.inf, drawn_s * (2 * way[:, None] - 1))
        order = rank.argsort(axis=1, kind="stable")
        drawn_s -= _charged_s(drawn_s * ~is_aloft, order, np.full(len(rows), before.flight_s), chargers)
        pause_s = np.maximum(drawn_s[rows, battery] - room_s, crew.pause_s(job))
        drawn_s -= _charged_s(drawn_s, order, pause_s, chargers)
        drawn_s[rows, battery] += job.use * crew.charge_time_s
        clock_s = clock_s[parent] + pause_s
        kept = _most_promising(clock_s, drawn_s, chargers, width)
        clock_s, drawn_s = clock_s[kept], drawn_s[kept]
        rotas = np.column_stack([rotas[parent[kept]], battery[kept]])
    return list(rotas[clock_s.argmin()].tolist())


def _charged_s(drawn_s: Floats, order: Ints, length_s: Floats, chargers: int) -> Floats:
    """What each battery gains in this time, if the chargers serve them in this order."""
    wanted_s = np.minimum(np.take_along_axis(drawn_s, order, 1), length_s[:, None])
    served_s = np.minimum(wanted_s.cumsum(axis=1), chargers * length_s[:, None])
    gained_s = np.empty_like(drawn_s)
    np.put_along_axis(gained_s, order, np.diff(served_s, prepend=0), 1)
    return gained_s


def _most_promising(clock_s: Floats, drawn_s: Floats, chargers: int, width: int) -> Ints:
    """Whether the chargers' backlog will cost time is not yet known, so half the beam goes by either view."""
    # Evenly used batteries keep more chargers busy. This also tells apart states with the same backlog.
    backlog_s = drawn_s.sum(axis=1) / chargers + _UNEVENNESS * drawn_s.std(axis=1)
    scores = (clock_s + weight * backlog_s for weight in (0.3, 0.99))
    best = [np.unique(each.round(3), return_index=True)[1][: (width + 1) // 2] for each in scores]
    return np.union1d(*best)
