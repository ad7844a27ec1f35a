"""What no timetable can beat."""

import math
from collections.abc import Iterator

import numpy as np

from geoump.crew.problem import ROUNDING, Crew, Jobs, backwards

_MOST_STATES = 240


def lower_bound_s(jobs: Jobs, crew: Crew) -> float:
    """No single day flies these sorties in less. The chargers limit it, or each battery's own charging."""
    return max(pooled_bound_s(jobs, crew), _with_a_charger_each_s(jobs, crew))


def pooled_bound_s(jobs: Jobs, crew: Crew) -> float:
    """The quicker of the two bounds. The problem is the same backwards, so both ways count."""
    ways = [list(earliest_landings_s(each, crew)) for each in (jobs, backwards(jobs))]
    return max(way[-1] if len(way) == len(jobs) else math.inf for way in ways)


def earliest_landings_s(jobs: Jobs, crew: Crew) -> Iterator[float]:
    """No day that begins with these sorties lands each sooner. It stops where the batteries must give out.

    The bound pools the batteries' charge, and keeps every charger busy for which there is a used battery.
    """
    clock_s, drawn_s = 0.0, 0.0
    pool_s = crew.batteries * (crew.usable + ROUNDING) * crew.charge_time_s
    for flown, job in enumerate(jobs):
        use_s = job.use * crew.charge_time_s
        on_ground = min(crew.chargers, crew.batteries, flown)
        aloft_s = min(on_ground, crew.batteries - 1) * job.flight_s
        # What the others gain during a flight is of no use to that flight.
        if (lacking_s := drawn_s + use_s - pool_s) > 0 and not on_ground:
            return
        pause_s = max(crew.pause_s(job), lacking_s / on_ground if on_ground else 0) if flown else 0
        drawn_s = max(drawn_s - on_ground * pause_s - aloft_s, 0) + use_s
        clock_s += pause_s + job.flight_s
        yield clock_s


def _with_a_charger_each_s(jobs: Jobs, crew: Crew) -> float:
    """Dynamic programming. A state is the last landing and, in rising order, when each battery is full.

    Where there are too many states, neighbours merge into one that is no later than either.
    """
    count, states = crew.batteries, np.zeros((1, 1 + crew.batteries))
    if count**2 > _MOST_STATES:
        return 0.0
    for at, job in enumerate(jobs):
        battery, states = np.tile(1 + np.arange(count), len(states)), states.repeat(count, axis=0)
        rows, room_s = np.arange(len(states)), (crew.usable + ROUNDING - job.use) * crew.charge_time_s
        full_s = states[rows, battery]
        take_off_s = np.maximum(states[:, 0] + crew.pause_s(job) * (at > 0), full_s - room_s)
        states[:, 0] = take_off_s + job.flight_s
        states[rows, battery] = np.maximum(full_s, take_off_s) + job.flight_s + job.use * crew.charge_time_s
        states = np.unique(np.sort(np.maximum(states, states[:, :1]), axis=1), axis=0)
        states = states[~np.tril((states[:, None] >= states).all(axis=2), -1).any(axis=1)]
        while len(states) * count > _MOST_STATES:
            nearest = np.abs(np.diff(states, axis=0)).sum(axis=1).argmin()
            states[nearest] = states[nearest : nearest + 2].min(axis=0)
            states = np.delete(states, nearest + 1, axis=0)
    return float(states[:, 0].min())


def most_batteries_flown(crew: Crew, full_sortie_s: float) -> int:
    """No day draws more than so many full sorties would, if each of those takes at least this long."""
    by_time = (crew.day_s + crew.turnaround_s) / (full_sortie_s + crew.turnaround_s)
    charged = min(crew.chargers, crew.batteries) * crew.day_s / crew.charge_time_s
    return math.ceil(min(by_time, crew.batteries + charged / crew.usable))
