"""Share the sorties out over days: the fewest days, then the soonest end, then the fewest batteries."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from geoump.crew.bounds import earliest_landings_s, lower_bound_s, pooled_bound_s
from geoump.crew.problem import Crew, Jobs, Shift
from geoump.crew.rotas import likely_rotas, renumbered
from geoump.crew.split_charges import Slots
from geoump.crew.whole_charges import with_whole_charges

_TIE_S = 0.01
_EXACT_SORTIES, _EXACT_NODES = 8, 6_000
"""So many nodes hold every rota of so many sorties."""
_NODES = 4_000
_BEAM_WORK, _SLOTS_WORK = 200_000, 1_000
_NEAR_ENOUGH = 0.01


class Care(NamedTuple):
    """The work that one day may get. It is counted, so that a timetable is the same on any machine."""

    near: float = _NEAR_ENOUGH
    """A day within this share of its bound is not made harder to follow, to gain the rest."""
    nodes: int = 0
    beam: int = 0
    slots: int = 0

    @classmethod
    def of(cls, sorties: int) -> "Care":
        if sorties <= _EXACT_SORTIES:
            return cls(0.0, _EXACT_NODES, _BEAM_WORK // 100, _SLOTS_WORK)
        is_small = sorties <= 2 * _EXACT_SORTIES
        near, nodes = (0.0, _NODES // sorties) if is_small else (_NEAR_ENOUGH, 0)
        return cls(near, nodes, _BEAM_WORK // max(sorties, 100), _SLOTS_WORK * 200 // max(sorties, 200))


def schedule(jobs: Jobs, crew: Crew) -> list[Shift]:
    """Each sortie must fit one battery and one day."""
    if not (best := soonest(jobs, crew)):
        return best
    with_only = cache(lambda batteries: soonest(jobs, crew._replace(batteries=batteries)))
    days, last_s = len(best), best[-1].duration_s + _TIE_S

    def may_do(batteries: int) -> bool:
        return _bound(jobs, crew._replace(batteries=batteries)) <= (days, last_s)

    def does(batteries: int) -> bool:
        shifts = with_only(batteries)
        return (len(shifts), shifts[-1].duration_s) <= (days, last_s)

    used = max(shift.batteries_used for shift in best)
    fewest = _first(does, range(bisect_left(range(used), True, 1, key=may_do), used))
    return best if fewest == used else with_only(fewest)


def soonest(jobs: Jobs, crew: Crew) -> list[Shift]:
    """The fewest days and the soonest end. Filling each day never makes a later one longer."""
    care, shifts = Care.of(len(jobs)), []
    while jobs:
        shifts.append(_fullest(jobs, crew, care))
        jobs = jobs[len(shifts[-1].jobs) :]
    return shifts


def first_day(jobs: Jobs, crew: Crew) -> int:
    """How many of these sorties fit one day. If all do, `schedule` takes one day too."""
    fits_one = jobs and jobs[0].flight_s <= crew.day_s
    return len(_fullest(jobs, crew, Care.of(len(jobs))).jobs) if fits_one else 0


def surely_fits(jobs: Jobs, crew: Crew) -> bool:
    """Whether they fit one day, by a quick look that may miss a clever way."""
    return shortest(jobs, crew, Care(near=math.inf)) is not None


def _fullest(jobs: Jobs, crew: Crew, care: Care) -> Shift:
    day_of = cache(lambda count: shortest(jobs[:count], crew, care))
    count = _first(lambda count: bool(day_of(count)), range(len(_landings_in_a_day_s(jobs, crew)), 1, -1))
    return day_of(count) or Shift(jobs[:1], [0], [0.0], [])


def _first(holds: Callable[[int], bool], counts: range) -> int:
    """The first count that holds, or the range's stop. It mostly comes early, and all later ones hold too."""
    early = next(filter(holds, counts[:2]), None)
    if early is not None or len(counts) <= 2:
        return counts.stop if early is None else early
    return counts.start + counts.step * bisect_left(counts, True, 2, key=holds)


def _landings_in_a_day_s(jobs: Jobs, crew: Crew) -> list[float]:
    return list(takewhile(lambda seconds: seconds <= crew.day_s, earliest_landings_s(jobs, crew)))


def _bound(jobs: Jobs, crew: Crew) -> tuple[int, float]:
    """No timetable has fewer days, or as many and a shorter last one."""
    days, landings_s = 0, [0.0]
    while jobs:
        landings_s = _landings_in_a_day_s(jobs, crew) or [jobs[0].flight_s]
        days, jobs = days + 1, jobs[len(landings_s) :]
    return days, landings_s[-1]


def shortest(jobs: Jobs, crew: Crew, care: Care) -> Shift | None:
    """The shortest single day that is found for these sorties. None if that is too long."""
    crew = crew._replace(batteries=min(crew.batteries, len(jobs)))
    if (bound_s := pooled_bound_s(jobs, crew)) > crew.day_s or bound_s == math.inf:
        return None
    best, tighter_s = None, cache(lambda: lower_bound_s(jobs, crew) if crew.chargers else bound_s)
    for shift in filter(None, _attempts(jobs, crew, care)):
        if shift.duration_s <= min(crew.day_s, best.duration_s - _TIE_S if best else math.inf):
            best = shift
            reached_s = (best.duration_s - _TIE_S) / (1 + care.near)
            if reached_s <= bound_s or reached_s <= tighter_s():
                break
    return best


def _attempts(jobs: Jobs, crew: Crew, care: Care) -> Iterator[Shift | None]:
    """Ever dearer to find, and ever harder to follow."""
    rotas, whole_s = [], math.inf
    for rota in map(renumbered, likely_rotas(jobs, crew, care.beam)):
        if rota not in rotas:
            rotas.append(rota)
            yield (shift := with_whole_charges(jobs, rota, crew))
            whole_s = min(whole_s, shift.duration_s if shift else math.inf)
    if len(jobs) * crew.batteries > care.slots or not (crew.chargers or care.nodes):
        return
    slots = Slots(jobs, crew)
    split_s, rota = min((slots.length_s(each), each) for each in rotas)
    if better := slots.best_rota(min(split_s - _TIE_S, crew.day_s + _TIE_S), _TIE_S, care.nodes):
        rota, split_s = better, slots.length_s(better)
        yield with_whole_charges(jobs, rota, crew)
    gains = split_s < whole_s * (1 - care.near / 4) or split_s <= crew.day_s < whole_s
    if gains and crew.chargers:
        yield slots.shift(rota)
