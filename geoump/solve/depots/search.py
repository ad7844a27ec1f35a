"""The stages of the search among places, and the share of the effort that each gets."""

from contextlib import suppress

import numpy as np

from geoump.arrays import Floats
from geoump.limits import MAX_SORTIES
from geoump.model.battery import most_sorties
from geoump.options.settings import Settings
from geoump.progress import Report
from geoump.solve.anneal.empty_all import TooManySortiesError
from geoump.solve.anneal.sorties import usual_effort_s
from geoump.solve.depots.allowance import Allowance
from geoump.solve.depots.empty_all import EmptyAll
from geoump.solve.depots.most_utility import MostUtility, Prospects
from geoump.solve.depots.reach import Reach
from geoump.solve.depots.trips import TIE, Day, Scout, stop_count, visits, without
from geoump.solve.depots.workload import Workload

_TIMES_THE_USUAL = 1.2
"""Against the search for as many sorties from the place with the most sensors."""
_EFFORT_S_PER_STOP, _EFFORT_S_PER_SORTIE, _MOST_EFFORT_S = 0.13, 0.25, 45.0
_USUAL_STOPS = 20
_HOVER_EFFORT_S = 3.0
_EXPLORING, _EXPLORING_FOR_ONE = 0.65, 0.45
_NEARLY_ALL = 0.9
_SLACK = 0.02


class Search:
    def __init__(self, reach: Reach, settings: Settings, need_s: Floats, report: Report) -> None:
        """`need_s` is all that is worth collecting and that some place reaches."""
        self.need_s, self.workload = need_s, Workload.of(reach)
        self.pairs = reach.pairs(np.flatnonzero(need_s), np.random.default_rng(settings.seed))
        self.mapped = reach.inputs.maps.has_zones or reach.inputs.maps.dem is not None
        sensors = np.flatnonzero(need_s)
        work = self.workload.time_s(sensors, need_s[sensors]).sum() / self.workload.sortie_s
        sorties = min(
            int(max(work, len(sensors) / self.pairs.links.sizes.mean())) + 1, most_sorties(settings)
        )
        usual_s = (
            self._usual_s(sorties, _USUAL_STOPS * sorties)
            if settings.reserve is not None
            else _HOVER_EFFORT_S
        )
        allowance = Allowance(usual_s, settings.time_limit_s, lambda: reach.surveyed_s)
        self.scout = Scout(reach, settings, allowance, report)

    def run(self) -> Day:
        count = self.scout.settings.sorties
        return self._all() if count == "all" else self._most(count)

    def _usual_s(self, sorties: int, stops: int) -> float:
        """The search from one depot ends early once it has settled, which takes longer with more stops."""
        one_depot_s = usual_effort_s(int(self.pairs.links.sizes.max()), sorties, self.mapped)
        searching_s = min(_TIMES_THE_USUAL * one_depot_s, _EFFORT_S_PER_STOP * stops)
        return min(searching_s + _EFFORT_S_PER_SORTIE * sorties, _MOST_EFFORT_S)

    def _all(self) -> Day:
        emptying = EmptyAll(self.scout, self.workload, self.need_s)
        day = self._improved(emptying, self._sized(emptying.first()))
        if len(day) > MAX_SORTIES:
            raise TooManySortiesError
        return day

    def _most(self, count: int) -> Day:
        scout = self.scout
        most = MostUtility(scout, Prospects(scout.reach, self.workload, self.pairs), count)
        day = most.first()
        if scout.settings.reserve is None:
            return most.nearer(self._improved(most, day))
        whole = scout.curves.utility_of(np.arange(len(self.need_s)), self.need_s).sum()
        if len(self._sized(day)) < count or scout.utility(day) > _NEARLY_ALL * whole:
            day = most.better(day, self._fullest(count))
        if scout.utility(day) < whole * (1 - TIE):
            day = self._improved(most, day)
        return most.nearer(most.better(day, self._tidied(day, count)))

    def _sized(self, day: Day) -> Day:
        self.scout.allowance.expect(self._usual_s(max(len(day), 1), stop_count(day)))
        return day

    def _improved(self, stage: MostUtility | EmptyAll, day: Day) -> Day:
        """One depot is soon found, and then deserves about the search that it would get if it were given."""
        scout = self.scout
        exploring = _EXPLORING_FOR_ONE if 1 in (scout.most_depots, scout.settings.sorties) else _EXPLORING
        day = stage.explored(day, exploring)
        scout.allowance.set_aside(0.6 * (1 - exploring))
        return stage.polished(day, 1)

    def _fullest(self, count: int) -> Day:
        """The best sorties of a day that empties every sensor."""
        emptying = EmptyAll(self.scout, self.workload, self.need_s, count)
        with suppress(TooManySortiesError):
            day = emptying.first()
            if count < len(day) <= 1.1 * count + 1:
                day = emptying.polished(emptying.explored(day, 0.3), 0.4)
            return sorted(day, key=lambda trip: -self.scout.utility([trip]))[:count]
        return []

    def _tidied(self, day: Day, count: int) -> Day:
        """Sorties with time to spare may bring the same data from fewer depots, or sooner."""
        scout = self.scout
        everything = not scout.left(day, scout.curves._replace(need_s=self.need_s)).need_s.any()
        slack = [trips for trips in visits(day) if everything or sum(trip.spare for trip in trips) > _SLACK]
        if not (everything or len(slack) > 1):
            return day
        emptying = EmptyAll(scout, self.workload, np.minimum(scout.sent_s(day), self.need_s), count)
        fixed = without(day, [trip for trips in slack for trip in trips])
        if everything:
            return self._improved(emptying, day)
        scout.allowance.set_aside(0.05)
        return emptying.explored(day, 1, fixed)
