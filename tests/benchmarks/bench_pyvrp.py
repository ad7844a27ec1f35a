"""The battery search beside PyVRP's prize-collecting routing over fixed stops, given the same time.

pip install ".[bench]" && python tests/benchmarks/bench_pyvrp.py

PyVRP needs stops whose dwell and prize are fixed. They come from Algorithm 2, and each prize is what the
stop adds to those picked before it. The hover budget that suits PyVRP is not known, so the time is shared
among several, on both cores, and the best result counts. Its routes then get what is left of the battery
as extra dwell, and are scored by the same rules as geoump's plan.
"""

import numpy as np
import pyvrp
from joblib import Parallel, delayed
from pyvrp.stop import MaxRuntime
from scipy.spatial.distance import cdist

import geoump
from geoump.bases.survey import survey
from geoump.geometry.world import Stops
from geoump.inputs import read_inputs
from geoump.model.aircraft import legs_s
from geoump.options.settings import parse_options
from geoump.planner import to_plan
from geoump.progress import silent
from geoump.solve.hover.greedy import greedy

LIMIT_S, CORES = 12, 2
DEPOT = (-35.2, 149.0)
# PyVRP takes no time for a leg of no length, so neither side counts settling.
OPTIONS = {"depot": DEPOT, "settle": 0, "ground_time": 0}
TICKS = 100
HOVER_FACTORS = (0.7, 1, 2, 4, 8, 20)


def fixed_stops(problem, hover_s):
    links, curves = problem.candidates.links, problem.curves
    dwell_s = greedy(links, curves, hover_s)
    rows = np.argsort(-dwell_s, kind="stable")[: np.count_nonzero(dwell_s)]
    linked_s, prizes = np.zeros(len(problem.disks), np.int64), []
    for row in rows:
        sensors = links.row(row).astype(np.int64)
        before = curves.worth_of(sensors, linked_s[sensors]).sum()
        linked_s[sensors] += dwell_s[row]
        prizes.append(curves.worth_of(sensors, linked_s[sensors]).sum() - before)
    return rows, dwell_s[rows], np.array(prizes)


def routes_by_pyvrp(xy, ticks, dwell_s, prizes, sortie_s, sorties):
    # A second of dwell earns some five seconds of flight, which keeps PyVRP's penalties in their range.
    prizes = np.rint(prizes / prizes.sum() * dwell_s.sum() * TICKS * 5).astype(int)
    clients = [
        pyvrp.Client(at + 1, service_duration=int(dwell_s[at]) * TICKS, prize=int(prizes[at]), required=False)
        for at in range(len(prizes))
    ]
    uav = pyvrp.VehicleType(sorties, shift_duration=int(sortie_s * TICKS))
    data = pyvrp.ProblemData(
        [pyvrp.Location(*each) for each in xy], clients, [pyvrp.Depot(0)], [uav], [ticks], [ticks]
    )
    best = pyvrp.solve(data, MaxRuntime(LIMIT_S * CORES / len(HOVER_FACTORS)), collect_stats=False).best
    routes = best.routes() if best.is_feasible() else []
    return [np.array([visit.idx for visit in route if visit.is_client()]) for route in routes]


def topped_up(inputs, bases, rows, dwell_s, routes):
    base = bases.at(0)
    problem, sorties = base.problem, []
    flown_s = np.zeros(len(rows), np.int64)
    for route in routes:
        flown_s[route] = dwell_s[route]
    for route in routes:
        spare_s = int(base.budget.spare_s(Stops(problem.candidates.xy[rows[route]], flown_s[route])))
        for _ in range(spare_s):
            linked_s = (
                problem.candidates.links.take(rows).linked_s(flown_s, len(problem.disks)).astype(np.int64)
            )
            gains = problem.curves.gain_of(np.arange(len(linked_s)), linked_s + 1)
            flown_s[max(route, key=lambda at: gains[problem.candidates.links.row(rows[at])].sum())] += 1
        sorties.append(Stops(problem.candidates.xy[rows[route]], flown_s[route]))
    return to_plan(inputs, bases.outcome([(0, stops) for stops in sorties if len(stops.xy)])).utility


def with_pyvrp(field, sorties):
    inputs = read_inputs(field, parse_options(OPTIONS | {"sorties": sorties}))
    bases = survey(inputs.deployment, silent)
    base = bases.at(0)
    problem, runs = base.problem, []
    choices = [fixed_stops(problem, int(factor * bases.scenario.longest_hover_s)) for factor in HOVER_FACTORS]
    for rows, dwell_s, prizes in choices:
        xy = np.vstack([problem.depot, problem.candidates.xy[rows]])
        ticks = np.ceil(legs_s(problem.world.uav, cdist(xy, xy)) * TICKS).astype(np.int64)
        runs.append(delayed(routes_by_pyvrp)(xy, ticks, dwell_s, prizes, base.budget.sortie_s, sorties))
    found = Parallel(CORES)(runs)
    return max(
        topped_up(inputs, bases, *choice[:2], routes) for choice, routes in zip(choices, found, strict=True)
    )


def main():
    print("| sensors | side | sorties | PyVRP | geoump | ratio |\n|---|---|---|---|---|---|")
    for sensors, side_m, sorties in ((400, 1000, 1), (1000, 1000, 1), (1000, 6000, 1), (1000, 6000, 3)):
        field = geoump.generate(sensors, side_m, DEPOT, seed=1)
        theirs = with_pyvrp(field, sorties)
        ours = geoump.plan(field, **OPTIONS, sorties=sorties, time_limit=LIMIT_S).utility
        case = f"{sensors:,} | {side_m // 1000} km | {sorties}"
        print(f"| {case} | {theirs:,.0f} | {ours:,.0f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
