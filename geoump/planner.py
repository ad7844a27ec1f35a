"""The entry point: read → site → solve → account."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from geoump.account.assemble import Outcome
from geoump.errors import recorded_warnings
from geoump.folder.document import plan_json
from geoump.missions import with_danger_noted
from geoump.model.sensor_values import UtilityFunction
from geoump.options.definitions import Options
from geoump.planning.choice import job_for
from geoump.planning.inputs import Inputs, read_inputs
from geoump.progress import Report, progress
from geoump.read.config import Config, read_options
from geoump.result import Plan
from geoump.stops.flights import from_given_stops
from geoump.warm_up import compiling_ahead, needed_for


def plan(
    sensors: Any = None,
    *,
    utility: UtilityFunction | None = None,
    config: Config = None,
    **options: Unpack[Options],
) -> Plan:
    """Plan where to hover, for how long and in which order.

    Parameters
    ----------
    sensors
        A path, a DataFrame or a GeoDataFrame: whatever `read_sensors` takes. Without it, those of the
        plan.json in `config`.
    utility
        `f(t, sensor)` in place of the paper's formula. It gets the seconds 1, 2, … as an array and the
        sensor's row, and returns the gain of each second, which must not rise.
    config
        A TOML file of options, the plan.json of a plan to repeat, or a list of them. Later files win, and
        keywords over them.
    **options
        Every option of `geoump plan --help`, with underscores. A bare number is in SI units, MB or Mbps,
        and text may carry a unit: `altitude="400ft"`, `endurance="25min"`. A depot is `(lat, lon)` or a
        shapely Point.

    Raises
    ------
    InputError
        If the input or the options are wrong. The message names the cause and the cure.

    Examples
    --------
    >>> plan = geoump.plan("data/orchard.gpkg", endurance="25min", sorties=2)
    >>> plan.save("out")
    """
    parsed = read_options(options, config, sensors, utility)
    result = make_plan(sensors, parsed, utility)
    if parsed.get("json"):
        print(plan_json(result))
    return result


def make_plan(sensors: Any, parsed: Mapping[str, Any], utility: UtilityFunction | None = None) -> Plan:
    with progress("Planning") as report, recorded_warnings() as warnings:
        inputs = read_inputs(sensors, parsed, utility)
        with compiling_ahead(needed_for(inputs.settings), report):
            outcome = _decide(inputs, report)
        made = inputs.plan(outcome)
        return with_danger_noted(replace(made, notes=tuple(dict.fromkeys([*warnings, *made.notes]))))


def _decide(inputs: Inputs, report: Report) -> Outcome:
    """Survey the site of each depot, and solve for its flights."""
    if inputs.settings.stops:
        return from_given_stops(inputs, report)
    job = job_for(inputs, report)
    return job.search(report).outcome._replace(bound=job.utility_bound())
