"""The scheduler against a literal replay of its timetables, and against a brute force."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

from geoump.crew.bounds import lower_bound_s, most_batteries_flown
from geoump.crew.days import first_day, schedule
from geoump.crew.problem import Crew, Job

KIT = Crew(batteries=4, chargers=1, charge_time_s=3600, usable=0.8, turnaround_s=300, drive_speed_m_s=5)
FULL = Job(1440, 0.8)


def random_day(seed, count, most_batteries=4):
    rng = np.random.default_rng(seed)
    uses = np.minimum(rng.uniform(rng.choice([0.05, 0.3, 0.6]), rng.choice([0.65, 0.9]), count), 0.8)
    drives_m = rng.uniform(0, 6000, count) * (rng.random(count) < 0.3)
    flights_s = uses * rng.uniform(1500, 2100, count)
    crew = KIT._replace(
        batteries=int(rng.integers(1, most_batteries + 1)),
        chargers=int(rng.integers(0, 4)),
        charge_time_s=float(rng.choice([1200, 3600, 5400, 12000])),
        turnaround_s=float(rng.choice([0, 120, 300])),
    )
    return tuple(map(Job, flights_s.tolist(), uses.tolist(), drives_m.tolist())), crew


def replay(shifts, jobs, crew):
    assert sum((shift.jobs for shift in shifts), ()) == jobs
    for shift in shifts:
        assert shift.take_off_s[0] == 0
        assert shift.duration_s <= crew.day_s
        own = list(zip(shift.take_off_s, shift.jobs, shift.rota, strict=True))
        for (before_s, before, _), (start_s, job, _) in pairwise(own):
            pause_s = crew.turnaround_s + job.drive_m / crew.drive_speed_m_s
            assert start_s >= before_s + before.flight_s + pause_s - 1e-6
        for start_s, _, _ in shift.charges:
            assert sum(a <= start_s + 1e-4 < b for a, b, _ in shift.charges) <= crew.chargers
        events = [(start_s, start_s + job.flight_s, battery, -job.use) for start_s, job, battery in own]
        events += [(a, b, battery, (b - a) / crew.charge_time_s) for a, b, battery in shift.charges]
        level, free_s = [1.0] * crew.batteries, [0.0] * crew.batteries
        for start_s, end_s, battery, change in sorted(events):
            assert end_s > start_s >= free_s[battery] - 1e-4
            level[battery], free_s[battery] = level[battery] + change, end_s
            assert 1 - crew.usable - 1e-8 <= level[battery] <= 1 + 1e-8


def shortest_with(rota, jobs, crew):
    """The unknowns are each pause, and what each battery charges in each pause and during each flight."""
    count, kinds = len(jobs), 1 + 2 * (max(rota) + 1)
    unit = np.eye(count * kinds).reshape(count, kinds, -1)
    pause, in_pause, in_flight = unit[:, 0], unit[:, 1::2], unit[:, 2::2]
    rows = []
    for at, job in enumerate(jobs):
        rows.append((-pause[at], -(crew.turnaround_s + job.drive_m / crew.drive_speed_m_s) * (at > 0)))
        rows.append((in_pause[at].sum(0) - crew.chargers * pause[at], 0))
        rows.append((in_flight[at].sum(0), crew.chargers * job.flight_s))
        for battery in set(rota):
            flies = rota[at] == battery
            rows.append((in_pause[at, battery] - pause[at], 0))
            rows.append((in_flight[at, battery], job.flight_s * (not flies)))
            gained = (in_pause + in_flight)[: at + 1, battery].sum(0)
            used = sum(jobs[each].use for each in range(at) if rota[each] == battery)
            rows.append((gained, used * crew.charge_time_s))
            rows.append((-gained, (crew.usable - used - job.use * flies) * crew.charge_time_s))
    answer = linprog(pause.sum(0), *map(np.array, zip(*rows, strict=True)))
    return answer.fun + sum(job.flight_s for job in jobs) if answer.success else math.inf


def brute_force(jobs, crew):
    """Over every cut into days and every rota: the days, the last one's length, and the batteries."""
    spans = {}
    for first, end in product(range(len(jobs)), range(len(jobs) + 1)):
        if first < end and (crew.day_s < math.inf or not crew.chargers or end - first == len(jobs)):
            rotas = [
                rota
                for rota in product(range(crew.batteries), repeat=end - first)
                if all(battery <= max(rota[:at], default=-1) + 1 for at, battery in enumerate(rota))
            ]
            spans[first, end] = [
                (shortest_with(rota, jobs[first:end], crew), max(rota) + 1) for rota in rotas
            ]
    found = []
    for cuts, most in product(product((0, 1), repeat=len(jobs) - 1), range(1, crew.batteries + 1)):
        days = list(pairwise([0, *(at for at, is_cut in enumerate(cuts, 1) if is_cut), len(jobs)]))
        if all(day in spans for day in days):
            lengths_s = [min(each for each, used in spans[day] if used <= most) for day in days]
            if max(lengths_s) <= min(crew.day_s, 1e12):
                found.append((len(days), round(lengths_s[-1], 3), most))
    return min(found)


def check_against_brute_force(jobs, crew):
    shifts = schedule(jobs, crew)
    replay(shifts, jobs, crew)
    days, last_s, batteries = brute_force(jobs, crew)
    assert (len(shifts), shifts[-1].duration_s) == (days, pytest.approx(last_s, abs=0.05))
    assert max(shift.batteries_used for shift in shifts) == batteries
    assert lower_bound_s(shifts[-1].jobs, crew) <= last_s + 0.01


@pytest.mark.parametrize("seed", range(30))
def test_small_days_match_a_brute_force(seed):
    jobs, crew = random_day(seed, 2 + seed % 5)
    check_against_brute_force(jobs, crew._replace(day_s=2.5 * 3600) if seed % 3 == 0 else crew)


def test_a_battery_comes_off_its_charger_and_goes_back_where_that_is_sooner():
    cases = (random_day(seed, 6) for seed in range(100, 200))
    for jobs, crew in ((jobs, crew) for jobs, crew in cases if crew.chargers):
        (shift,) = schedule(jobs, crew)
        if len(shift.charges) > len(jobs) - shift.batteries_used:
            check_against_brute_force(jobs, crew)
            return
    pytest.fail("No case needed a split charge.")


@pytest.mark.parametrize("seed", range(8))
def test_a_hundred_sorties_come_within_two_percent_of_the_bound(seed):
    jobs, crew = random_day(seed, 100, most_batteries=8)
    crew = crew._replace(chargers=max(crew.chargers, 1))
    (shift,) = schedule(jobs, crew)
    replay([shift], jobs, crew)
    assert 1 - 1e-9 <= shift.duration_s / lower_bound_s(jobs, crew) <= 1.02


@pytest.mark.parametrize(("chargers", "day_s"), [(0, math.inf), (1, math.inf), (100, 8 * 3600)])
def test_the_largest_plan_is_scheduled(chargers, day_s):
    jobs = random_day(1, 1000)[0]
    crew = KIT._replace(batteries=100, chargers=chargers, day_s=day_s)
    replay(schedule(jobs, crew), jobs, crew)


def test_one_charger_sets_the_pace_and_each_charge_is_in_one_piece():
    (shift,) = schedule((FULL,) * 19, KIT)
    assert shift.duration_s == pytest.approx(2 * 1440 + 15 * 0.8 * 3600)
    assert shift.rota == [at % 4 for at in range(19)]
    assert [end_s - start_s for start_s, end_s, _ in shift.charges] == pytest.approx([0.8 * 3600] * 15)


def test_short_sorties_share_batteries_and_nothing_is_charged_without_need():
    (shift,) = schedule((Job(400, 0.25),) * 9, KIT._replace(batteries=1000, charge_time_s=1e6))
    assert (shift.batteries_used, shift.charges) == (3, [])


def test_the_drive_between_days_is_not_counted():
    far = FULL._replace(drive_m=1e6)
    shifts = schedule((FULL, far, FULL), KIT._replace(day_s=3600))
    assert [shift.duration_s for shift in shifts] == [1440, 2 * 1440 + 300]


@pytest.mark.parametrize("seed", range(20))
def test_no_day_draws_more_than_the_bound_of_the_utility_counts_on(seed):
    jobs, crew = random_day(seed, 30)
    crew = crew._replace(day_s=1800 * (1 + seed))
    drawn = sum(job.use for job in jobs[: first_day(jobs, crew)])
    assert drawn <= crew.usable * most_batteries_flown(crew, 1500 * crew.usable) + 1e-9
