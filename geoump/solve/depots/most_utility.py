"""The most utility from a number of sorties: add them greedily, then ruin and recreate."""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from geoump.arrays import Floats, Ints
from geoump.model.utility import Curves
from geoump.quantities import counted
from geoump.solve.bases import Trip
from geoump.solve.depots.reach import Pairs, Reach
from geoump.solve.depots.trips import TIE, DepotSolver, Trips, visits, without
from geoump.solve.depots.workload import Workload
from geoump.solve.effort import BRIEF_S

_MOST_BATCHES = 40
_FIRST_SHARE, _MOST_TRIES = 0.2, 8
_NEARLY = 0.96
"""New trips that bring this share of what the old ones did may pass them with a second search."""
_RINGS = 6
_PRICES = 20
_SHARES = np.geomspace(1, 0.004, 7)
"""The parts of a sensor's data that a sortie is thought to choose from."""
_DOUBT = 0.12
"""By how much a guess may be out where nothing has been tried, as a logarithm."""


class Surrogate:
    """Guesses what sorties from each place would collect, and learns from each search how far it was out.

    At a price on a second, each sensor offers a surplus. A sortie is worth the surpluses within some ring
    round its depot, plus the price of its time, at the price that makes this least and for the best ring.
    """

    def __init__(self, reach: Reach, curves: Curves, workload: Workload, pairs: Pairs) -> None:
        self.places, self._pairs, self._workload = pairs.places, pairs, workload
        self._xyz = reach.places_xyz[pairs.places]
        commute_s, rows = workload.commute_s(pairs), pairs.links.rows
        rim_s = np.linspace(0, commute_s.max(), _RINGS + 1)[1:]
        ring = np.searchsorted(rim_s, commute_s).clip(max=_RINGS - 1)
        slowdown = workload.slowdown(pairs.sensors[pairs.links.sensors], pairs.away_m)
        entries = 1 / slowdown, (rows * _RINGS + ring, pairs.links.sensors)
        self._rings = sparse.csr_array(entries, shape=(len(pairs.places) * _RINGS, len(pairs.sensors)))
        nearest_s = np.minimum.reduceat(commute_s, pairs.links.start[:-1])
        self._time_s = (workload.sortie_s - (nearest_s[:, None] + rim_s) / 2).clip(1)

        every = np.arange(len(pairs.sensors))
        rates = np.divide(*self._offers(curves, every))
        rates = rates[rates > 0] if rates.any() else np.ones(1)
        self._prices = np.r_[np.geomspace(rates.max(), np.quantile(rates, 0.02), _PRICES), 0]
        self._need_s, self._surplus = curves.need_s[pairs.sensors], self._surpluses(curves, every)

        self.alike_m = min(reach.reach_m.max(), np.ptp(reach.xyz[pairs.sensors], axis=0).max() + 1) / 4
        """Places this close are much the same."""
        self._tried, self._error = np.zeros((2, len(pairs.places)))
        self._errors: list[float] = []

    def guess(self, left: Curves, sorties: int) -> Floats:
        """The utility that so many sorties from each of `places` might bring."""
        surplus = self._surplus.copy()
        changed = np.flatnonzero(left.need_s[self._pairs.sensors] != self._need_s)
        surplus[changed] = self._surpluses(left, changed)
        within = (self._rings @ surplus).reshape(len(self.places), _RINGS, -1).cumsum(axis=1)
        guess: Floats = (within + sorties * self._time_s[:, :, None] * self._prices).min(axis=2).max(axis=1)
        return guess

    def likeliest(self, guess: Floats, rng: np.random.Generator, barred: Collection[int] = ()) -> int | None:
        """The row of the place with the highest upper confidence bound. None if all are barred or spent."""
        usual = np.median(self._errors) if self._errors else 0.0
        error = (self._error + 0.2 * usual) / (self._tried + 0.2)
        doubt = _DOUBT / np.sqrt(1 + self._tried) + _DOUBT / 3 * rng.standard_normal(len(guess))
        hope = guess * np.exp(error + doubt) * ~np.isin(self.places, list(barred))
        return int(hope.argmax()) if hope.any() else None

    def learn(self, row: int, guessed: float, found: float) -> None:
        alike = np.exp(-((np.linalg.norm(self._xyz - self._xyz[row], axis=1) / self.alike_m) ** 2))
        # What holds for one place, such as a wall round it, holds less for its neighbours.
        alike[row] *= 2
        self._errors.append(float(np.log(max(found / guessed, 0.01))))
        self._tried += alike
        self._error += alike * self._errors[-1]

    def _offers(self, curves: Curves, rows: Ints) -> tuple[Floats, Floats]:
        """For these rows of the pairs' sensors, the worth and the time of each share of their data."""
        sensors, workload = self._pairs.sensors[rows].repeat(len(_SHARES)), self._workload
        most_s = np.minimum(curves.need_s[sensors], 4 * workload.sortie_s)
        sent_s = most_s * np.tile(_SHARES, len(rows))
        worth, time_s = curves.utility_of(sensors, sent_s), workload.time_s(sensors, sent_s).clip(1e-9)
        return worth.reshape(-1, len(_SHARES)), time_s.reshape(-1, len(_SHARES))

    def _surpluses(self, curves: Curves, rows: Ints) -> Floats:
        worth, time_s = self._offers(curves, rows)
        return np.column_stack([(worth - price * time_s).max(axis=1, initial=0) for price in self._prices])


class MostUtility:
    def __init__(self, solver: DepotSolver, surrogate: Surrogate, count: int) -> None:
        self.solver, self.surrogate, self.count = solver, surrogate, count

    def better(self, old: Trips, new: Trips) -> Trips:
        """More utility, then fewer depots, then fewer sorties, then less time."""
        solver = self.solver
        utility, before = solver.utility(new), solver.utility(old)
        if abs(utility - before) <= TIE * before:
            best = min(old, new, key=lambda day: (len(visits(day)), len(day), sum(t.duration_s for t in day)))
        else:
            best = new if utility > before else old
        solver.found(best, f"utility {max(utility, before):,.1f} from {counted(len(visits(best)), 'depot')}")
        return best

    def first(self) -> Trips:
        batches = min(self.count, self.solver.most_depots, _MOST_BATCHES)
        return self.better([], self._filled([], -(-self.count // batches), _FIRST_SHARE))

    def explored(self, day: Trips, until: float) -> Trips:
        solver = self.solver
        while day and solver.effort.done < until:
            solver.effort.spend(0.003)
            trip = day[solver.rng.integers(len(day))]
            day = self.better(
                day, (self._shifted if solver.rng.random() < 0.4 else self._replaced)(day, trip)
            )
        return day

    def polished(self, day: Trips, until: float) -> Trips:
        def rework(day: Trips, trips: Trips, effort_s: float) -> Trips:
            # A hover budget has one search, which takes no start, and is not the brief one.
            effort_s = effort_s if self.solver.has_battery else max(effort_s, BRIEF_S)
            return self.better(day, self._again(day, trips, trips[0].place, effort_s))

        return self.solver.polished(day, until, rework)

    def nearer(self, day: Trips) -> Trips:
        """Fly the same stops from nearer places, where that saves time or a depot."""
        solver = self.solver
        for trips in visits(day):
            rest, homes = without(day, trips), solver.homes(trips)
            used = homes[np.isin(homes, [trip.place for trip in rest])]
            for place in {*used[:1].tolist(), *homes[:1].tolist()} - {trips[0].place}:
                if not without(trips, day):
                    day = self.better(day, rest + solver.rehomed(trips, place, solver.left(rest)))
        return day

    def _filled(self, day: Trips, batch: int, share: float = 0.0) -> Trips:
        """Add sorties, `batch` at a time. A share of the effort may go on trying several places."""
        exhausted: set[int] = set()
        while count := min(batch, self.count - len(day)):
            if len(used := {trip.place for trip in day}) >= self.solver.most_depots:
                exhausted |= set(self.surrogate.places.tolist()) - used
            if not (trips := self._next(day, count, exhausted, share * (len(day) + count) / self.count)):
                break
            day = day + trips
        return day

    def _next(self, day: Trips, count: int, exhausted: set[int], until: float) -> Trips:
        """The best trips to add from one place. Those that bring nothing join `exhausted`."""
        solver, surrogate, tried = self.solver, self.surrogate, set[int]()
        left, before, most, best = solver.left(day), solver.utility(day), 0.0, Trips()
        guess = surrogate.guess(left, count)
        while (row := surrogate.likeliest(guess, solver.rng, exhausted | tried)) is not None:
            tried.add(place := int(surrogate.places[row]))
            trips = solver.search(place, left, solver.goal.within(count), solver.trial_s(count))
            surrogate.learn(row, guess[row], gain := solver.utility(day + trips) - before)
            if gain <= 0:
                exhausted.add(place)
            elif gain > most:
                most, best = gain, trips
            if (best and solver.effort.done >= until) or ((best or day) and len(tried) >= _MOST_TRIES):
                break
        return best

    def _replaced(self, day: Trips, trip: Trip) -> Trips:
        """Take out a trip and perhaps its neighbours, or all those of its place, and add as many."""
        solver, stays = self.solver, visits(day)
        if solver.rng.random() < (0.7 if len(stays) >= solver.most_depots else 0.1):
            gone = [each for each in day if each.place == trip.place]
            batch = len(gone) + self.count - len(day)
        else:
            xyz = solver.reach.places_xyz
            gaps_m = np.linalg.norm(xyz[[each.place for each in day]] - xyz[trip.place], axis=1)
            order = np.lexsort((solver.rng.random(len(day)), gaps_m))
            gone, batch = [day[at] for at in order[: solver.rng.choice([1, 1, 2, 2, 3])]], 1
        rest = without(day, gone)
        return self._settled(day, rest, without(self._filled(rest, batch), rest))

    def _shifted(self, day: Trips, trip: Trip) -> Trips:
        """Fly a trip, or all those of its place, from a place nearby."""
        solver, reach = self.solver, self.solver.reach
        whole = len(visits(day)) >= solver.most_depots or solver.rng.random() < 0.5
        trips = [each for each in day if each.place == trip.place] if whole else [trip]
        if solver.rng.random() < 0.3 and len(homes := solver.homes(trips)):
            place = int(homes[min(solver.rng.geometric(0.6), len(homes)) - 1])
        else:
            aim = reach.places_xyz[trip.place] + solver.rng.normal(
                0, self.surrogate.alike_m * solver.rng.random(), 3
            )
            near = reach.places_tree.query(aim, range(1, min(5, len(reach.places_xyz)) + 1))[1]
            place = int(solver.rng.choice(near))
        rest = without(day, trips)
        return self._settled(day, rest, without(self._again(day, trips, place), rest))

    def _settled(self, day: Trips, rest: Trips, new: Trips) -> Trips:
        """If new trips come near the old ones, they and those they overlap make room for each other."""
        solver, base, changed = self.solver, self.solver.utility(rest), rest + new
        if solver.effort.is_over or solver.utility(changed) - base < _NEARLY * (solver.utility(day) - base):
            return changed
        heard = solver.sent_s(new) > 0
        overlap = {trip.place: heard[trip.sensors].mean() for trip in rest if heard[trip.sensors].any()}
        neighbours = sorted(overlap, key=overlap.__getitem__, reverse=True)[:2]
        for place in dict.fromkeys([*neighbours, *(trip.place for trip in new)]):
            trips = [trip for trip in changed if trip.place == place]
            changed = max(changed, self._again(changed, trips, place), key=solver.utility)
        return changed

    def _again(self, day: Trips, trips: Trips, place: int, effort_s: float | None = None) -> Trips:
        """Search on from these trips, with any sorties that are not in use."""
        solver, rest = self.solver, without(day, trips)
        count = min(self.count - len(rest), 2 * len(trips))
        return rest + solver.search(
            place, solver.left(rest), solver.goal.within(count), effort_s or solver.trial_s(count), trips
        )
