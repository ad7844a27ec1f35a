"""How a plan is made: read, survey, hedge, solve, account, forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from geoump.account.assemble import Outcome, account
from geoump.bases.hedge import hedged
from geoump.bases.survey import Survey, survey
from geoump.compile_ahead import compiling_ahead, needed_for
from geoump.errors import recorded_warnings
from geoump.fields import with_forecast
from geoump.folder.document import plan_json
from geoump.forecast.worlds import forecast
from geoump.inputs import Inputs, read_inputs
from geoump.missions import with_danger_noted
from geoump.model.sensors import UtilityFunction
from geoump.options.definitions import Options
from geoump.progress import Report, progress
from geoump.read.config import Config, read_options
from geoump.result import Plan
from geoump.solve.effort import Effort
from geoump.solve.solver import solve
from geoump.stops.flights import from_given_stops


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
    with progress("Planning") as report, recorded_warnings() as said:
        inputs = read_inputs(sensors, parsed, utility)
        with compiling_ahead(needed_for(inputs.settings), report):
            if inputs.settings.stops:
                inputs, outcome = from_given_stops(inputs, report)
            else:
                bases = survey(inputs.deployment, report)
                outcome = search(inputs, bases, report)
                outcome = outcome._replace(bound=bases.utility_bound(inputs.settings.method))
        return with_danger_noted(with_notes(to_plan(inputs, outcome), said))


def search(inputs: Inputs, bases: Survey, report: Report) -> Outcome:
    """The flights that best meet the goal."""
    settings, effort = inputs.settings, Effort(inputs.settings.time_limit_s, report)
    hedge = hedged(bases, goal := inputs.deployment.scenario.goal, report)
    trips = solve(hedge.bases, goal, effort, settings.seed, settings.method)
    outcome = bases.outcome([(trip.place, trip.stops) for trip in trips], effort.interrupted, hedge.bases)
    return outcome._replace(booking=hedge.booking(outcome.sites))


def to_plan(inputs: Inputs, outcome: Outcome) -> Plan:
    """The plan of these flights, with what they truly take and bring. Its settings name the first depot."""
    settings = replace(inputs.settings, depot=outcome.first_site.depot)
    made = Plan(settings=settings, _origin=inputs.origin, **account(inputs.deployment, outcome))
    expected, runs = forecast(made._day.flights, made.transfers, inputs.deployment)
    sensors = with_forecast(made.sensors, runs.expected_mb, runs.chance_emptied)
    return replace(made, expected=expected, sensors=sensors)


def with_notes(made: Plan, said: Sequence[str]) -> Plan:
    """What was said while the plan was made comes before its own notes."""
    return replace(made, notes=tuple(dict.fromkeys([*said, *made.notes])))
