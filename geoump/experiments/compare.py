"""Every method side by side, on the user's own field."""

import math
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geoump.account.assemble import Outcome
from geoump.account.flight import Flight, fly
from geoump.account.sending import sent_s
from geoump.errors import warn
from geoump.experiments.baselines import BASELINES, algorithm_2
from geoump.experiments.output_folder import output_folder, write_csv
from geoump.experiments.points import GridTooFineError, Ground
from geoump.experiments.shrink import shrunk, toured
from geoump.experiments.stopwatch import timed
from geoump.model.battery import longest_hover_s, most_sorties
from geoump.model.sensor_values import UtilityFunction
from geoump.options.definitions import File, Options
from geoump.planning.choice import job_for
from geoump.planning.inputs import Inputs, read_inputs, refuse_stops
from geoump.planning.job import Job
from geoump.progress import Report, part_of, progress
from geoump.read.config import Config, read_options
from geoump.result import Plan
from geoump.solve.problem import Stops

_TABLE = "compare.csv"
_COLUMNS = [
    "method",
    "utility",
    "share_of_bound",
    "collected_mb",
    "sorties",
    "stops",
    "flight_s",
    "computing_s",
]
_SHARE_OF_RIVALS = 0.4
"""The part of the progress bar that comes before the search."""


def compare(
    sensors: Any,
    *,
    utility: UtilityFunction | None = None,
    config: Config = None,
    output: File | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Plan one field by geoump's search, by the paper's Algorithm 2 and by the paper's eight baselines.

    The paper's methods count only hover time. Under a battery, each is given the hover budget at which its
    tour just fits. They plan for the paper's radio, and get the best schedule under the given one.

    Parameters
    ----------
    sensors, utility, config, **options
        As for `plan`. `method` has no effect, since every method runs.
    output
        A folder to write compare.csv in.

    Returns
    -------
    DataFrame
        One row for each method: `method`, `utility`, `share_of_bound` (NaN where no bound is proved),
        `collected_mb`, `sorties`, `stops`, `flight_s` (all sorties, take-off to landing) and `computing_s`.

    Examples
    --------
    >>> geoump.compare("data/orchard.gpkg", endurance="20min")
    """
    return compare_methods(sensors, read_options(options, config, sensors, utility), output, utility)[0]


def compare_methods(
    sensors: Any, parsed: Mapping[str, Any], output: File | None, utility: UtilityFunction | None = None
) -> tuple[pd.DataFrame, Plan]:
    """The table, and the plan of the search."""
    refuse_stops(parsed, "compare")
    with progress("Comparing") as report:
        inputs = read_inputs(sensors, {**parsed, "method": "best"}, utility)
        folder = None if output is None else output_folder(output, [_TABLE], inputs.settings.input_files)
        job = job_for(inputs, report)
        if isinstance(job, Job):
            # The job's candidates serve two methods, and count towards the time of both.
            _, shared_s = timed(job.site.candidates, job.served)
            rows = _rival_rows(inputs, [job], shared_s, part_of(report, 0, _SHARE_OF_RIVALS))
            # The search comes last, so that Ctrl-C in it still leaves a whole table.
            found, search_s = timed(job.search, part_of(report, _SHARE_OF_RIVALS, 1, "best"))
        else:
            # The paper's methods choose no depots, so they are given those of the search.
            shared_s, (found, search_s) = (
                0.0,
                timed(job.search, part_of(report, 0, 1 - _SHARE_OF_RIVALS, "best")),
            )
            rows = _rival_rows(inputs, found.jobs, shared_s, part_of(report, 1 - _SHARE_OF_RIVALS, 1))
        best = inputs.plan(found.outcome._replace(bound=job.utility_bound()))
    if found.interrupted:
        warn("The search was interrupted, so the row 'best' shows only what it had found by then.")
    table = pd.DataFrame([_row("best", best, shared_s + search_s), *rows], columns=_COLUMNS)
    table["share_of_bound"] = table["utility"] / (best.utility_bound or math.nan)
    if folder:
        write_csv(table, folder / _TABLE)
    return table, best


def _rival_rows(
    inputs: Inputs, jobs: list[Job], candidates_s: float, report: Report
) -> list[dict[str, object]]:
    if not jobs:
        return []
    methods, problem, rows = ["greedy", *BASELINES], jobs[0].problem, []
    # The first tour imports OR-Tools, which is no method's doing.
    toured(problem, Stops(np.tile(problem.depot, (3, 1)), np.ones(3, np.int64)))
    for done, method in enumerate(methods):
        report(done / len(methods), method)
        try:
            flights, seconds = timed(_flights, inputs, jobs, method)
        except GridTooFineError as error:
            warn(f"{method} is left out. {error}")
        else:
            unknown = np.zeros(len(inputs.sensors), bool)
            plan = inputs.plan(Outcome(jobs[0].site, flights, unknown, unknown, None, ()))
            rows.append(_row(method, plan, seconds + candidates_s * (method == "greedy")))
    return rows


def _flights(inputs: Inputs, jobs: list[Job], method: str) -> list[Flight]:
    """From each depot in turn, for the data that is still left."""
    flights: list[Flight] = []
    for job in jobs:
        if len(jobs) > 1:
            job = job.with_curves(inputs.curves.after(sent_s(flights, inputs.curves)).take(job.site.rows))
        flights += [fly(job.site, stops) for stops in _sorties(job, method) if len(stops.xy)]
    return flights


def _sorties(job: Job, method: str) -> list[Stops]:
    problem, budget, settings = job.problem, job.budget, job.settings
    if not len(job.served):
        return []
    if method == "greedy":
        rule = algorithm_2(problem.candidates, problem.curves)
    else:
        reach_s = (budget.sortie_s - 1) / budget.flight_weight / 2 if budget else math.inf
        field = problem.world, problem.disks, problem.curves, problem.nearest_spots, problem.depot
        rule = BASELINES[method](Ground(*field, reach_s), settings.seed)
    if budget is None:
        return [toured(problem, rule(longest_hover_s(settings)))]
    return shrunk(rule, problem, budget, most_sorties(settings), longest_hover_s(settings))


def _row(method: str, plan: Plan, computing_s: float) -> dict[str, object]:
    return {
        "method": method,
        "utility": plan.utility,
        "collected_mb": plan.collected_mb,
        "sorties": len(plan.sorties),
        "stops": len(plan.hover_points),
        "flight_s": float(sum(sortie.duration_s for sortie in plan.sorties)),
        "computing_s": computing_s,
    }
