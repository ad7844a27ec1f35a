"""The most utility from a number of sorties: many short runs, then longer ones from the best of them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoump.arrays import Floats, Ints
from geoump.geometry.world import NO_STOPS, Stops, joined, times_from
from geoump.jit.random import Rng, make_rng
from geoump.model.aircraft import legs_s
from geoump.model.utility import Curves
from geoump.solve.anneal.chain import Chain, Cooling
from geoump.solve.anneal.tables import Tables
from geoump.solve.effort import Effort, Pace
from geoump.solve.hover.relaxation import row_sums

_BUILD = Cooling(temperature=(0.1, 0.1), softness=(0.25, 0.25), steering=0.5)
# Heat finds the shape of a long route, but drives a short one out of small, rich patches. So runs take turns.
_COOL = [
    Cooling(temperature=(temperature, 0.02), softness=(0.25, 0.003)) for temperature in (0.8, 0.2, 0.5, 0.1)
]
_REHEAT = [Cooling(temperature=(temperature, 0.01), softness=(0.25, 0.003)) for temperature in (0.3, 0.12)]
_FINISH = [Cooling(temperature=(temperature, 0.003), softness=(0.1, 0.002)) for temperature in (0.15, 0.05)]
_RUN_S_PER_STOP = 0.01
_ALIKE = 0.005
_MOST_FITS = 8
_LONE_STOPS = 256
_MOST_SUBSTITUTIONS = 64


class _Found(NamedTuple):
    utility: float
    sorties: list[Stops]
    price: float


def most_utility(
    tables: Tables, count: int, hint: list[Stops], effort: Effort, seed: int, start: list[Stops]
) -> list[Stops]:
    """`count` sorties, some perhaps empty, that fit by the world's estimate.

    The first runs build on `hint`. `start` is a good plan, if there is one, which they have to beat.
    """
    pool = [_taken_up(tables, start + [NO_STOPS] * (count - len(start)), seed)] if start else []

    def run(origin: _Found | None, cooling: Cooling, rng: Rng, pace: Pace) -> _Found:
        if origin is None:
            given = [] if pool else hint
            sorties = given + [NO_STOPS] * (count - len(given))
            chain = Chain(tables, sorties, tables.budget.sortie_s, rng, tables.first_price)
            chain.cool(_BUILD, pace(0.08))
        else:
            chain = Chain(tables, origin.sorties, tables.budget.sortie_s, rng, origin.price)
        price = chain.cool(cooling, pace(0.92), watch=show)
        chain.fit()
        return _Found(chain.best_score, chain.best(), price)

    shown = 0.0

    def show(utility: float) -> None:
        nonlocal shown
        shown = max(shown, utility)
        effort.detail = f"utility {shown:,.1f}"

    def play(origins: Sequence[_Found | None], coolings: list[Cooling], share: float) -> None:
        if not (pool and (effort.is_over or pool[0].utility >= tables.whole_utility * (1 - 1e-9))):
            runs = [
                partial(run, each, coolings[at % len(coolings)], make_rng(seed, len(pool) + at))
                for at, each in enumerate(origins)
            ]
            pool.extend(effort.run(runs, share))
            pool.sort(key=lambda found: -found.utility)

    if effort.brief:
        play([pool[0] if start else None] * 2, _REHEAT if start else _COOL[1:], 1.0)
        return pool[0].sorties
    # A quick first round gives Ctrl-C a plan to keep, and tells how many stops a plan has.
    play([None, None], _COOL, min(0.04, 1 / effort.total_s))
    if effort.by_clock:
        tables.missing_s([stops for stops in pool[0].sorties if len(stops.xy)])  # To time a true schedule.
    run_s = _RUN_S_PER_STOP * (1 + sum(len(stops.xy) for stops in pool[0].sorties))
    # The shape of the route matters most, so short runs from several starts beat long ones from a few.
    starts = max(effort.runs_in(0.4, run_s, 64), effort.runs_in(0.4, run_s / 5, 12))
    for runs, share in effort.batches(0.4, starts, lambda: _has_settled(pool)):
        play([None] * runs, _COOL, share)
    if sorties := with_substitutes(tables, pool[0].sorties):
        chain = Chain(tables, sorties, tables.budget.sortie_s, make_rng(seed), tables.fitting_price)
        chain.fit()
        pool.append(_Found(chain.best_score, chain.best(), pool[0].price))
        pool.sort(key=lambda found: -found.utility)
    for coolings, share, longer, most in ((_REHEAT, 0.55, 2, 12), (_FINISH, 0.7, 4, 4), (_FINISH, 1.0, 4, 2)):
        runs = effort.runs_in(share, longer * run_s, most)
        play([pool[at // 2 % len(pool)] for at in range(runs)], coolings, share)
    return pool[0].sorties


def _has_settled(pool: list[_Found]) -> bool:
    """When separate runs end nearly alike, more of them would find little else."""
    return pool[1].utility >= pool[0].utility * (1 - _ALIKE)


def _taken_up(tables: Tables, sorties: list[Stops], seed: int) -> _Found:
    chain = Chain(tables, sorties, tables.budget.sortie_s, make_rng(seed), tables.fitting_price)
    chain.fit()
    return _Found(chain.best_score, chain.best(), tables.price_of(chain.best()) or tables.first_price)


def truly_fitted(tables: Tables, sorties: list[Stops]) -> list[Stops]:
    """The sorties cut or topped up to the budget by their true flight times, without the empty ones."""
    sorties = [stops for stops in sorties if len(stops.xy)]
    fitting: list[Stops] = []
    for attempt in range(_MOST_FITS):
        spare_s = np.array([tables.budget.spare_s(stops) for stops in sorties])
        if attempt and (spare_s >= 0).all():
            # A stop that went may have freed more than its estimate, so top up once more.
            if fitting or (spare_s < 1).all():
                return sorties
            fitting = sorties
        if not sorties:
            break
        chain = Chain(tables, sorties, -np.inf, make_rng(0), tables.fitting_price)
        # A stop that goes changes the error of the estimate, so later attempts leave more and more room.
        chain.fit(np.maximum(chain.spent_s + spare_s - (spare_s < 0) * (2**attempt - 1), 0))
        sorties = [stops for stops in chain.best() if len(stops.xy)]
    return fitting or [stops for stops in sorties if tables.budget.spare_s(stops) >= 0]


def with_substitutes(tables: Tables, sorties: list[Stops]) -> list[Stops] | None:
    """While it pays, the weakest sortie gives way to a twin of another or a lone stop. Else None.

    Where the flight to a rich place takes nearly all of a sortie, the price of its few seconds of hover makes
    that flight look ruinous, and the annealer settles for what lies near the depot.
    """
    curves, seconds = tables.problem.curves, _linked_s(tables, sorties)
    lone = _lone_stops(tables, seconds.sum(axis=0))
    choices, seconds = sorties + lone, sparse.vstack([seconds, _linked_s(tables, lone)], format="csr")
    flown = np.arange(len(sorties))
    for _ in range(_MOST_SUBSTITUTIONS):
        linked_s = seconds[flown].sum(axis=0)
        lost = -_added(curves, linked_s, -seconds[flown])
        weakest = lost.argmin()
        gained = _added(curves, linked_s - seconds[flown[[weakest]]].sum(axis=0), seconds)
        if gained.max() <= lost[weakest] * (1 + 1e-6):
            break
        flown[weakest] = gained.argmax()
    return [choices[at] for at in flown] if (flown != np.arange(len(sorties))).any() else None


def _lone_stops(tables: Tables, linked_s: Ints) -> list[Stops]:
    """The most promising sorties that hover at one spot for as long as they can."""
    problem, budget = tables.problem, tables.budget
    curves, links = problem.curves, problem.candidates.links

    def by_spot(values: Floats) -> Floats:
        return np.concatenate([row_sums(links, values), values])

    def dwells_s(there_s: Floats) -> Ints:
        spare_s: Floats = budget.sortie_s - budget.cost_s(2 * there_s, 0)
        return spare_s.clip(0).astype(np.int64)

    straight_s = legs_s(problem.world.uav, np.linalg.norm(tables.spots - problem.depot, axis=1), 0.0)
    at_most = np.minimum(
        by_spot(curves.gain_of(np.arange(len(linked_s)), linked_s + 1)) * dwells_s(straight_s),
        by_spot(curves.worth(curves.whole_need_s) - curves.worth(linked_s)),
    )
    xy = tables.spots[np.argsort(-at_most, kind="stable")[:_LONE_STOPS]]
    stops = Stops(xy, dwells_s(times_from(problem.world, problem.depot, xy)))
    return [stops.take(row) for row in np.flatnonzero(stops.dwell_s)[:, None]]


def _linked_s(tables: Tables, sorties: list[Stops]) -> sparse.csr_array:
    """The seconds that each sortie gives each sensor."""
    stops, disks = joined(sorties), tables.problem.disks
    links = tables.problem.links_at(stops.xy)
    sortie = np.repeat(np.arange(len(sorties)), [len(each.xy) for each in sorties])[links.rows]
    return sparse.csr_array((stops.dwell_s[links.rows], (sortie, links.sensors)), (len(sorties), len(disks)))


def _added(curves: Curves, linked_s: Ints, seconds: sparse.csr_array) -> Floats:
    """The utility that each row of seconds would add."""
    entries = seconds.tocoo()
    sensors = entries.col.astype(np.int64)
    before_s = linked_s[sensors]
    added = curves.worth_of(sensors, before_s + entries.data) - curves.worth_of(sensors, before_s)
    return np.bincount(entries.row, added, seconds.shape[0]).astype(float)
