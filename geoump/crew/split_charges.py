"""The shortest day, where a battery may be taken off its charger and put back.

A day is a row of slots: a pause, a flight, a pause and so on. Within one, any charges can be laid out that
are no longer than it and that the chargers have time for in all. So timing a rota is a linear programme.
With sorties shared between batteries, the same programme bounds a search over the rotas.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product

from geoump.crew.problem import Charge, Crew, Jobs, Rota, Shift

_NOTHING_S = 1e-6
_TIDINESS = 1e-7


class Slots:
    def __init__(self, jobs: Jobs, crew: Crew) -> None:
        from ortools.linear_solver import pywraplp

        self._jobs, self._crew, batteries = jobs, crew, range(crew.batteries)
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        # Without presolve, each solve goes on from the last.
        solver.SetSolverSpecificParametersAsString("use_preprocessing:false use_dual_simplex:true")
        most_s = max(crew.usable, *(job.use for job in jobs)) * crew.charge_time_s
        self._flies = [[solver.NumVar(0, 1, "") for _ in batteries] for _ in jobs]
        self._pause_s = [
            solver.NumVar(crew.pause_s(job) if at else 0, math.inf, "") for at, job in enumerate(jobs)
        ]
        self._charge_s = [[solver.NumVar(0, math.inf, "") for _ in batteries] for _ in range(2 * len(jobs))]
        drawn_s = [0.0] * crew.batteries
        for at, (job, flies, pause_s) in enumerate(zip(jobs, self._flies, self._pause_s, strict=True)):
            on_ground_s, aloft_s = self._charge_s[2 * at : 2 * at + 2]
            use_s = job.use * crew.charge_time_s
            solver.Add(solver.Sum(flies) == 1)
            solver.Add(solver.Sum(on_ground_s) <= crew.chargers * pause_s)
            solver.Add(solver.Sum(aloft_s) <= crew.chargers * job.flight_s)
            for each in batteries:
                left_s = solver.NumVar(0, math.inf, "")
                solver.Add(left_s == drawn_s[each] - on_ground_s[each] - aloft_s[each])
                solver.Add(on_ground_s[each] <= pause_s)
                solver.Add(aloft_s[each] + job.flight_s * flies[each] <= job.flight_s)
                drawn_s[each] = left_s + use_s * flies[each]
                solver.Add(drawn_s[each] <= most_s)
        solver.Minimize(solver.Sum(self._pause_s) + sum(job.flight_s for job in jobs))

    def length_s(self, rota: Rota) -> float:
        """The shortest day with this rota. If that stops short, no day that begins with it is shorter."""
        for at, flies in enumerate(self._flies):
            for battery, share in enumerate(flies):
                share.SetLb(at < len(rota) and rota[at] == battery)
        is_solved = self._solver.Solve() == self._solver.OPTIMAL
        return float(self._solver.Objective().Value()) if is_solved else math.inf

    def best_rota(self, under_s: float, tie_s: float, nodes: int) -> Rota | None:
        """Branch and bound, for a day shorter than `under_s`. It is exact unless it runs out of nodes."""
        best, waiting = None, [(0.0, [0])]
        while waiting and nodes > 0:
            bound_s, rota = waiting.pop()
            if bound_s >= under_s:
                continue
            if len(rota) == len(self._jobs):
                best, under_s = rota, bound_s - tie_s
                continue
            # Batteries that have not flown are all alike.
            children = [[*rota, each] for each in range(min(max(rota) + 2, self._crew.batteries))]
            nodes -= len(children)
            waiting += sorted(((round(self.length_s(each), 4), each) for each in children), reverse=True)
        return best

    def shift(self, rota: Rota) -> Shift | None:
        """The shortest day with this rota, with each charge as near to the flight that needs it as may be."""
        objective, count = self._solver.Objective(), len(self._charge_s)
        for battery in range(self._crew.batteries):
            flight = 2 * count
            for slot in reversed(range(count)):
                flight = slot if slot % 2 and rota[slot // 2] == battery else flight
                objective.SetCoefficient(
                    self._charge_s[slot][battery], _TIDINESS * min(flight - slot, 30) ** 2
                )
        is_solved = self.length_s(rota) < math.inf
        return self._played(rota) if is_solved else None

    def _played(self, rota: Rota) -> Shift:
        """The solution on the clock. A pause is made longer if rounding has left a battery short."""
        crew, clock_s, take_offs_s = self._crew, 0.0, []
        drawn_s, charges = [0.0] * crew.batteries, list[list[Charge]]([] for _ in range(crew.batteries))
        planned_s = [[each.solution_value() for each in slot] for slot in self._charge_s] + [drawn_s[:]]
        for (at, job), is_flight in product(enumerate(self._jobs), (False, True)):
            slot, battery = 2 * at + is_flight, rota[at]
            wanted_s = {each: min(planned_s[slot][each], drawn_s[each]) for each in range(crew.batteries)}
            wanted_s = {each: seconds for each, seconds in wanted_s.items() if seconds > _NOTHING_S}
            if is_flight:
                take_offs_s.append(clock_s)
                length_s = job.flight_s
                drawn_s[battery] += job.use * crew.charge_time_s
            else:
                if lacking_s := crew.lacking_s(drawn_s[battery], job):
                    wanted_s[battery] = max(wanted_s.get(battery, 0), lacking_s)
                shared_s = sum(wanted_s.values()) / max(crew.chargers, 1)
                length_s = max(crew.pause_s(job) if at else 0, shared_s, *wanted_s.values())
            # Those that are on a charger stay on it, and those that go on into the next slot come last.
            is_on = {
                each: bool(charges[each]) and charges[each][-1].end_s > clock_s - 1e-3 for each in wanted_s
            }
            order = sorted(wanted_s, key=lambda each: (planned_s[slot + 1][each] > _NOTHING_S) - is_on[each])
            for piece in sorted(_wrapped({each: wanted_s[each] for each in order}, clock_s, length_s, crew)):
                own = charges[piece.battery]
                goes_on = own and own[-1].end_s > piece.start_s - 10 * _NOTHING_S
                own.append(piece._replace(start_s=own.pop().start_s) if goes_on else piece)
                drawn_s[piece.battery] -= piece.end_s - piece.start_s
            clock_s += length_s
        return Shift(self._jobs, rota, take_offs_s, [each for own in charges for each in own])


def _wrapped(wanted_s: Mapping[int, float], start_s: float, length_s: float, crew: Crew) -> Iterator[Charge]:
    """McNaughton's rule: fill one charger after another, and split the battery that runs over the end."""
    at_s, free = 0.0, crew.chargers
    waiting = sorted(wanted_s, key=lambda each: wanted_s[each] < length_s - _NOTHING_S)
    for done, battery in enumerate(waiting):
        seconds = min(wanted_s[battery], length_s)
        # A charger is left idle if the others have time for the rest.
        rest_s = sum(wanted_s[each] for each in waiting[done:])
        if at_s + seconds > length_s + _NOTHING_S and rest_s <= (free - 1) * length_s:
            at_s, free = 0.0, free - 1
        while seconds > _NOTHING_S and free:
            piece_s = min(seconds, length_s - at_s)
            yield Charge(start_s + at_s, start_s + at_s + piece_s, battery)
            at_s, seconds = at_s + piece_s, seconds - piece_s
            if at_s > length_s - _NOTHING_S:
                at_s, free = 0.0, free - 1
