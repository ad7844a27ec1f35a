"""Time a rota so that each battery charges in one piece between its flights, as a crew would have it."""

from collections.abc import Sequence
from typing import Any

from geoump.crew.problem import Charge, Crew, Jobs, Rota, Shift

TINY_S = 180.0
"""A shorter charge is not worth the walk to the charger, unless the day would be longer without it."""
_FULLNESS = 1e-5
"""Among days of one length, the one with the fullest batteries at take-off wins."""


def with_whole_charges(jobs: Jobs, rota: Rota, crew: Crew) -> Shift | None:
    """None if the rota needs a charger and there is none."""
    charge_s = [0.0] * len(jobs)
    # A day that needs no charger is spared it.
    if (shift := _played(jobs, rota, crew, charge_s)) is None or not shift.charges:
        return shift
    charge_s = _best_charges_s(jobs, rota, crew)
    shift = _played(jobs, rota, crew, charge_s)
    for at in [at for at, seconds in enumerate(charge_s) if 0 < seconds < TINY_S]:
        without = _played(jobs, rota, crew, fewer_s := [*charge_s[:at], 0.0, *charge_s[at + 1 :]])
        if shift and without and without.duration_s <= shift.duration_s + 1e-6:
            shift, charge_s = without, fewer_s
    return shift


def _best_charges_s(jobs: Jobs, rota: Rota, crew: Crew) -> list[float]:
    """How long to charge for each sortie. The chargers take them in turn, in the order of the sorties."""
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("GLOP")
    landing_s, drawn_s, charge_s = dict[int, Any](), dict[int, Any](), dict[int, Any]()
    ends_s, lacks_s = list[Any](), list[Any]()
    for at, (job, battery) in enumerate(zip(jobs, rota, strict=True)):
        take_off_s = solver.NumVar(0, solver.infinity(), "")
        lacks_s.append(solver.NumVar(0, max(crew.usable - job.use, 0) * crew.charge_time_s, ""))
        if at:
            solver.Add(take_off_s >= landing_s[rota[at - 1]] + crew.pause_s(job))
        if battery in landing_s:
            start_s, charge_s[at] = (solver.NumVar(0, solver.infinity(), "") for _ in range(2))
            solver.Add(lacks_s[-1] == drawn_s[battery] - charge_s[at])
            solver.Add(start_s >= landing_s[battery])
            solver.Add(start_s + charge_s[at] <= take_off_s)
            if crew.chargers <= min(len(ends_s), crew.batteries - 1):
                solver.Add(start_s >= ends_s[-crew.chargers])
            ends_s.append(start_s + charge_s[at])
        landing_s[battery] = take_off_s + job.flight_s
        drawn_s[battery] = lacks_s[-1] + job.use * crew.charge_time_s
    solver.Minimize(landing_s[rota[-1]] + _FULLNESS * solver.Sum(lacks_s))
    is_solved = solver.Solve() == solver.OPTIMAL
    return [charge_s[at].solution_value() if is_solved and at in charge_s else 0.0 for at in range(len(jobs))]


def _played(jobs: Jobs, rota: Rota, crew: Crew, charge_s: Sequence[float]) -> Shift | None:
    """Everything as early as it can be. A charge is made longer if the sortie would break the reserve."""
    free_s, landing_s, drawn_s = [0.0] * crew.chargers, dict[int, float](), [0.0] * crew.batteries
    take_offs_s, charges = list[float](), []
    for at, (job, battery, wanted_s) in enumerate(zip(jobs, rota, charge_s, strict=True)):
        ready_s = landing_s[rota[at - 1]] + crew.pause_s(job) if at else 0.0
        if seconds := max(min(wanted_s, drawn_s[battery]), crew.lacking_s(drawn_s[battery], job)):
            if not free_s:
                return None
            # Of the chargers that are free by then, the last to become so. Else the first that will be.
            landed_s = landing_s[battery]
            charger = free_s.index(max((each for each in free_s if each <= landed_s), default=min(free_s)))
            start_s = max(free_s[charger], landed_s)
            charges.append(Charge(start_s, start_s + seconds, battery))
            free_s[charger], ready_s = start_s + seconds, max(ready_s, start_s + seconds)
        take_offs_s.append(ready_s)
        landing_s[battery] = ready_s + job.flight_s
        drawn_s[battery] += job.use * crew.charge_time_s - seconds
    return Shift(jobs, rota, take_offs_s, charges)
