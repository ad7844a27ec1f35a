"""`--sorties day`: search within one allowance after another, and keep the best plan that fits the day.

First come the counts of full sorties, searched just as `--sorties N` would. Then more and shorter sorties
may use what those leave of the day and of the charge, and fewer depots may save more driving than they cost.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from geoump.account.assemble import Outcome, account
from geoump.bases.survey import Survey
from geoump.crew.days import first_day, surely_fits
from geoump.crew.problem import Job, Jobs
from geoump.errors import InputError, silenced
from geoump.forecast.worlds import forecast
from geoump.inputs import Inputs
from geoump.jit.compiled import running_s
from geoump.limits import MAX_SORTIES
from geoump.model.budget import Battery
from geoump.model.day import Flight
from geoump.model.scenario import Goal
from geoump.options.scenario import crew_of
from geoump.progress import Report, part_of
from geoump.quantities import clock, counted
from geoump.timetable import jobs_of

Search = Callable[[Survey, Goal, float | None, Report], Outcome]
"""Takes the survey whose rules bind the search, the goal and a time limit."""

_SHARE_OF_THE_REST = 0.45
"""Each search gets this much of the time limit and of the progress bar that the earlier ones leave."""
_LEAST_SHARE = 0.05
_MOST_SHORTENINGS, _FURTHER_SORTIES = 2, 8
_SHARE_STEPS = 500
_WORTH_A_SEARCH = 1.005
_MUCH_DRIVING = 0.1
_INTERRUPTED = "The search for the best day was interrupted. This is the best plan that it had found."


class Allowance(NamedTuple):
    sorties: int
    share: float = 1.0
    """Of what a battery holds above the reserve."""
    max_depots: int | None = None


class Trial(NamedTuple):
    allowance: Allowance
    jobs: Jobs
    """All that the search found, in flying order."""
    outcome: Outcome
    """Those of them that fit the day."""
    worth: float
    left: float
    """The worth of what stays within reach after all of `jobs`, were they flown."""

    @property
    def fits(self) -> bool:
        return len(self.outcome.flights) == len(self.jobs)


def within_the_day(inputs: Inputs, outcome: Outcome) -> Outcome:
    """Without the flights that the first day has no room for. The others may then change their order."""
    while True:
        with silenced():
            flights = account(inputs.deployment, outcome)["_day"].flights
        jobs = jobs_of(flights, inputs.deployment.scenario)
        if (count := first_day(jobs, crew_of(inputs.settings))) == len(flights):
            return outcome
        kept = [at for at, flight in enumerate(outcome.flights) if flight in flights[:count]]
        visits = outcome.visits and [outcome.visits[at] for at in kept]
        outcome = outcome._replace(flights=[outcome.flights[at] for at in kept], visits=visits)


def best_day(inputs: Inputs, bases: Survey, search: Search, report: Report) -> Outcome:
    day, is_interrupted = _Day(inputs, bases), False
    try:
        for allowance, limit_s, stage in _paced(day, inputs.settings.time_limit_s, report):
            allowed = day.survey_within(allowance, stage)
            day.judge(allowance, outcome := search(allowed, allowed.scenario.goal, limit_s, stage))
            if is_interrupted := outcome.interrupted:
                break
    except KeyboardInterrupt:
        if not day.trials:
            raise
        is_interrupted = True
    best = day.best.outcome
    if is_interrupted:
        return (
            best if best.interrupted else best._replace(interrupted=True, notes=(*best.notes, _INTERRUPTED))
        )
    if not best.flights and any(trial.jobs for trial in day.trials.values()):
        raise InputError(
            f"A day of {clock(day.crew.day_s)} is too short for one sortie: none gets to a sensor and back "
            "in that time. Give a longer --day, or take off nearer to the sensors."
        )
    return best


def _paced(
    day: "_Day", limit_s: float | None, report: Report
) -> Iterator[tuple[Allowance, float | None, Report]]:
    """Each search, with its part of the time limit and of the progress. Time left over goes to the best."""
    deadline_s, least_s, done = running_s() + (limit_s or math.inf), _LEAST_SHARE * (limit_s or 0), 0.0
    for allowance in (each for each in day.allowances() if each not in day.trials):
        if (left_s := deadline_s - running_s()) < least_s and day.trials and day.best.outcome.flights:
            return
        before, done = done, done + _SHARE_OF_THE_REST * (1 - done)
        stage = part_of(report, before, done, f"trying {counted(allowance.sorties, 'sortie')}")
        yield allowance, limit_s and max(_SHARE_OF_THE_REST * left_s, least_s), stage
    if limit_s and (left_s := deadline_s - running_s()) > _SHARE_OF_THE_REST / 2 * limit_s:
        yield day.best.allowance, left_s, part_of(report, done, 1)


class _Day:
    """The trials so far, and what they suggest to try next."""

    def __init__(self, inputs: Inputs, bases: Survey) -> None:
        self.inputs, self.bases, self.crew = inputs, bases, crew_of(inputs.settings)
        assert isinstance(bases.scenario.budget, Battery)
        self.battery, self.trials = bases.scenario.budget, dict[Allowance, Trial]()

    @property
    def best(self) -> Trial:
        return max(self.trials.values(), key=lambda trial: trial.worth)

    def survey_within(self, allowance: Allowance, report: Report) -> Survey:
        """To the search, a smaller share of the battery is a larger reserve."""
        deployment, scenario = self.inputs.deployment, self.bases.scenario
        reserve = self.battery.reserve + (1 - allowance.share) * self.crew.usable
        scenario = replace(
            scenario,
            budget=replace(self.battery, reserve=reserve),
            goal=scenario.goal.within(allowance.sorties),
            rules=scenario.rules._replace(max_depots=allowance.max_depots or scenario.rules.max_depots),
        )
        with silenced():
            maps = replace(deployment.maps, scenario=scenario)
            return Survey(deployment._replace(maps=maps), report, like=self.bases)

    def judge(self, allowance: Allowance, outcome: Outcome) -> None:
        """A plan is worth what the search seeks: by the forecast, if it allows for an uncertain radio."""
        sensors = self.inputs.deployment.sensors.as_sought()
        sought, kept = self.inputs.deployment._replace(sensors=sensors), within_the_day(self.inputs, outcome)
        with silenced():
            whole = account(sought, outcome._replace(bound=None))
            fields = whole if kept is outcome else account(sought, kept)
            is_hedged = sought.scenario.uncertainty.range_spread or sensors.silent.any()
            flown = fields["_day"].flights, fields["transfers"], sought
            worth = forecast(*flown)[0].utility if is_hedged else fields["utility"]
        curves = sensors.without_dead().curves
        left = curves.worth(curves.whole_need_s)[self.bases.reached].sum() - whole["utility"]
        jobs = jobs_of(whole["_day"].flights, sought.scenario)
        if allowance not in self.trials or worth > self.trials[allowance].worth:
            self.trials[allowance] = Trial(allowance, jobs, kept, worth, left)

    def allowances(self) -> Iterator[Allowance]:
        """Each must be in `trials` before the next is asked for. The likeliest gains come first."""
        full = Job(self.crew.usable / max(self.battery.used(1, 0), self.battery.used(0, 1)), self.crew.usable)
        count = max(first_day((full,) * self.bases.scenario.goal.most_sorties, self.crew), 1)
        yield Allowance(count)
        yield from self._fewer_depots()
        yield from self._counts(count)
        yield from self._shorter(self.best)

    def _counts(self, count: int) -> Iterator[Allowance]:
        """Close in on the most full sorties that fit, by the lengths and the drives that are seen."""
        fitting, too_many = 0, MAX_SORTIES + 1
        while fitting < count < too_many:
            yield Allowance(count)
            trial = self.trials[Allowance(count)]
            if not trial.fits:
                too_many, count = count, max(len(trial.outcome.flights), fitting + 1)
                continue
            if len(trial.jobs) < count or self._is_all(trial):
                return
            # One more sortie may be a short one, if it gets the last of the data.
            may_be_short = trial.left < 1.5 * trial.worth / count
            if not (
                may_be_short or surely_fits((*trial.jobs, min(trial.jobs)._replace(drive_m=0)), self.crew)
            ):
                return
            fitting, count = count, count + 1

    def _shorter(self, like: Trial) -> Iterator[Allowance]:
        """The allowance that promises most after this trial. If its drives turn out otherwise, another."""
        for _ in range(_MOST_SHORTENINGS):
            if not like.jobs or self._is_all(like):
                return
            promise, allowance = self._roomiest(like)
            flown = like.jobs[: len(like.outcome.flights)]
            if promise <= _WORTH_A_SEARCH * (sum(job.use for job in flown) - len(flown) * self._waste(like)):
                return
            yield allowance
            like = self.trials[allowance]

    def _fewer_depots(self) -> Iterator[Allowance]:
        """Halve the depots while that gains. The search knows nothing of driving."""
        while not self._is_all(best := self.best):
            drives = sorted((job.drive_m, at) for at, job in enumerate(best.jobs) if job.drive_m)
            if sum(map(self.crew.drive_s, best.jobs)) < _MUCH_DRIVING * self.crew.day_s:
                return
            depots = (len(drives) + 1) // 2
            kept = {at for _, at in drives[: depots - 1]}
            jobs = tuple(job._replace(drive_m=job.drive_m * (at in kept)) for at, job in enumerate(best.jobs))
            allowance = self._roomiest(best._replace(jobs=jobs))[1]._replace(max_depots=depots)
            yield allowance
            yield from self._shorter(self.trials[allowance])
            if self.best is best:
                return

    def _is_all(self, trial: Trial) -> bool:
        return trial.fits and trial.left <= 1e-9 * trial.worth

    def _roomiest(self, like: Trial) -> tuple[float, Allowance]:
        """The count and share that leave most charge for collecting, with the drives of this trial."""
        pace_s = max(job.flight_s / job.use for job in like.jobs)
        least = self.battery.used(self.bases.scenario.aircraft.least_moving_s, 1)
        uses = np.linspace(self.crew.usable, least, _SHARE_STEPS).tolist()

        @cache
        def fits(count: int, use: float) -> bool:
            drives_m = _spread([job.drive_m for job in like.jobs], count)
            return surely_fits(tuple(Job(use * pace_s, use, each) for each in drives_m), self.crew)

        flown, best = len(like.outcome.flights), (-math.inf, Allowance(1, least / self.crew.usable))
        for count in range(
            max(flown - 1, 1), min(max(flown, len(like.jobs)) + _FURTHER_SORTIES, MAX_SORTIES) + 1
        ):
            if (step := bisect_left(uses, True, key=partial(fits, count))) < len(uses):
                promise = count * (uses[step] - self._waste(like))
                if promise > best[0]:
                    best = promise, Allowance(count, uses[step] / self.crew.usable, like.allowance.max_depots)
        return best

    def _waste(self, like: Trial) -> float:
        """What a sortie draws to take off, to get to its stops and back, and to land."""

        def commute_s(flight: Flight) -> float:
            first, last = flight.route.stop_vertex[[0, -1]]
            return float(flight.moving_s - flight.moved_s[last] + flight.moved_s[first])

        seen_s = [commute_s(flight) for flight in like.outcome.flights]
        return float(self.battery.used(np.mean(seen_s or self.bases.scenario.aircraft.least_moving_s), 0))


def _spread(drives_m: Sequence[float], count: int) -> list[float]:
    """The same driving, between so many sorties."""
    at = (np.arange(len(drives_m)) * count // len(drives_m)).clip(1, None)
    return list(np.bincount(at, drives_m, count)[:count].tolist())
