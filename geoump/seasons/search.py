"""The longest interval, and the fewest sorties, with which a season loses nothing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from geoump.arrays import Bools
from geoump.bases.survey import survey
from geoump.errors import InputError, silenced, warn
from geoump.growth import counts_on_forecast
from geoump.inputs import Inputs
from geoump.limits import MAX_SORTIES
from geoump.model.filling import Filling
from geoump.progress import Report, part_of, silent
from geoump.quantities import counted, days, some
from geoump.seasons.ledger import Obstacle
from geoump.seasons.load import Load
from geoump.seasons.spool import Spool
from geoump.seasons.visits import avoidable_mb, planned_visits

LONGEST_DAYS = 3650


class Trial(NamedTuple):
    """A season, as far as the first visit that loses data which could be saved."""

    inputs: Inputs
    plans: Spool


class SeasonSearch:
    """Each try is a real season, so the one that is found is the one that is flown."""

    def __init__(self, inputs: Inputs, visits: int, said: Sequence[str], report: Report) -> None:
        self.inputs, self.visits, self._said, self._report = inputs, visits, said, report
        self.best: Trial | None = None
        """The last that lost nothing. Each is better than those before it."""
        self.latest = Trial(inputs, Spool())
        self.obstacles: dict[str, Obstacle] = {}
        """For "longest" and "fewest", the last try that failed, which is the nearest to the best."""
        self._trusts_stated = False
        """Whether a sensor that is emptied as stated may still lose data, by the forecast."""
        self._tries, self._table = count(), inputs.deployment.sensors.table
        self._filling = Filling.of(self._table)
        self._counts = self._within_reach() & self._filling.can_overflow

    def _within_reach(self) -> Bools:
        """What no flight can save must not decide the season."""
        if not self._filling.can_overflow.any():
            raise InputError(
                "No sensor has both a growth and a capacity, so no season ever loses data. Give --growth and "
                "--capacity, or the columns mb_per_day and capacity_mb."
            )
        stocked = self._table.drop(columns="earlier_mb", errors="ignore").assign(data_mb=1.0)
        deployment = self.inputs.with_settings(self.inputs.settings, stocked).deployment
        with silenced():
            reached: Bools = survey(deployment, silent).reached
        reached = reached & ~deployment.sensors.is_dead & (self._table["alpha"].to_numpy() > 0)
        if not (reached & self._filling.can_overflow).any():
            raise InputError("No flight serves a sensor that fills. `geoump plan` shows why.")
        if len(ids := self._table["id"][~reached & self._filling.can_overflow]):
            warn(
                f"No flight serves {counted(len(ids), 'sensor')}, being out of reach, dead or of alpha 0: "
                f"{some(map(repr, ids), len(ids))}. The season is chosen for the others alone, but all loss "
                "is counted. Empty those on foot."
            )
        return reached

    def longest(self) -> None:
        """No interval is longer than the time that a sensor takes to fill from empty."""
        fills_days = np.where(self._counts, self._filling.full_in_days(0), np.inf)
        if (most := math.floor(min(fills_days.min(), LONGEST_DAYS) + 1e-9)) < 1:
            name, hours = self._table["id"].iloc[fills_days.argmin()], 24 * fills_days.min()
            fact = f"Sensor {name!r} fills in {hours:.3g} h, so even daily visits lose data"
            raise self._refusal(fact, "Record less", next_visit_days=1.0)
        load = Load.of(self.inputs, self._counts)
        while most and load._replace(every_days=most).must_lose(self.visits):
            most -= 1
        # Where the flying is ample, the first try settles it.
        if most and not self._loses_nothing(next_visit_days=float(most)):
            _bisect(0, most, lambda each: self._loses_nothing(next_visit_days=float(each)))
        if not self.best:
            raise self._refusal("Even daily visits lose data", "Allow more --sorties", next_visit_days=1.0)
        self.inputs = self.best.inputs

    def fewest(self) -> None:
        every_days = self.inputs.settings.next_visit_days or 0
        if len(ids := self._table["id"][self._counts & (self._filling.after(0, every_days)[1] > 0)]):
            warn(
                f"{counted(len(ids), 'sensor')} will overflow in {days(every_days)} even from empty: "
                f"{some(map(repr, ids), len(ids))}. The sorties are the fewest that lose no more than that."
            )
        hopeless = "No number of sorties keeps all the data", "Visit more often"
        if self._must_lose(sorties=MAX_SORTIES):
            raise self._refusal(*hopeless, sorties=MAX_SORTIES)
        if self._narrow_sorties() or self.best:  # A search for the interval leaves a best.
            return
        first = self.latest.plans[0]
        self._trusts_stated = counts_on_forecast(first.settings, first.columns)
        if not (self._trusts_stated and self._narrow_sorties()):
            raise self._refusal(*hopeless, sorties=MAX_SORTIES)
        warn(
            "With so uncertain a radio, some loss is to be expected however many sorties fly. These are the "
            "fewest that try to empty each sensor that loses. Visit more often to lose less."
        )

    def _narrow_sorties(self) -> bool:
        """Most seasons need few, so the tries go up in growing steps. False if more would not be flown."""
        failed, step = _bisect(MAX_SORTIES, 0, lambda each: not self._must_lose(sorties=each)) - 1, 1
        while not self._loses_nothing(sorties=(enough := min(failed + step, MAX_SORTIES))):
            if enough == MAX_SORTIES or all(len(plan.sorties) < enough for plan in self.latest.plans):
                return False
            failed, step = enough, 2 * step
        _bisect(enough, failed, lambda each: self._loses_nothing(sorties=each))
        return True

    def _with(self, **changes: Any) -> Inputs:
        return self.inputs._replace(lookahead=None).with_settings(replace(self.inputs.settings, **changes))

    def _must_lose(self, sorties: int) -> bool:
        return Load.of(self._with(sorties=sorties), self._counts).must_lose(self.visits)

    def _overload(self, **changes: Any) -> str:
        return Load.of(self._with(**changes), self._counts).overload()

    def _loses_nothing(self, **changes: Any) -> bool:
        inputs, tries = self._with(**changes), next(self._tries)
        every_days = inputs.settings.next_visit_days or 0
        sought = "fewest" if "sorties" in changes else "longest"
        tried = counted(changes["sorties"], "sortie") if sought == "fewest" else days(every_days)
        # Nobody knows how many tries it takes, so each gets a share of what is left of the bar.
        stage = part_of(self._report, 1 - 0.75**tries, 1 - 0.75 ** (tries + 1), f"trying {tried}")
        self.latest = Trial(inputs, Spool())
        with silenced():
            for plan in planned_visits(inputs, self.visits, self._said, stage):
                self.latest.plans.append(plan)
                is_excused = (plan.sensors["status"] == "complete").to_numpy() & self._trusts_stated
                if losers := self._table["id"][(avoidable_mb(plan) > 0) & ~is_excused].tolist():
                    self.obstacles[sought] = Obstacle(tried, len(self.latest.plans), losers)
                    return False
        self.best = self.latest
        return True

    def _refusal(self, fact: str, cure: str, **changes: Any) -> InputError:
        if obstacle := self.obstacles.get("fewest" if "sorties" in changes else "longest"):
            fact += f". {obstacle}"
        cure = self._overload(**changes) or f"{cure}, or give the sensors more capacity."
        if obstacle and self.inputs.deployment.scenario.reads_whole:
            cure += " With --goal sensors, each must also fit one transfer."
        return InputError(f"{fact}. {cure}")


def _bisect(good: int, bad: int, is_good: Callable[[int], bool]) -> int:
    """The good number that is next to a bad one. The two that are given are not tried."""
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if is_good(middle) else (good, middle)
    return good
