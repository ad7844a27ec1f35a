"""The steps of `geoump.plan` one by one, for the tests that look between them."""

from dataclasses import replace

from geoump.bases.survey import survey
from geoump.folder.document import day_of
from geoump.inputs import read_inputs
from geoump.options.scenario import scenario_of
from geoump.options.settings import parse_options
from geoump.progress import silent


def surveyed(sensors, **options):
    inputs = read_inputs(sensors, parse_options(options))
    return inputs, survey(inputs.deployment, silent)


def only_base(sensors, **options):
    return surveyed(sensors, **options)[1].at(0)


def battery_used(settings, moving_s, hover_s):
    return scenario_of(settings).budget.used(moving_s, hover_s)


def with_day(plan, **changes):
    """A plan that was put together by hand, with the flights that its layers show."""
    plan = replace(plan, **changes)
    document = {"format_version": 2, "notes": plan.notes}
    return replace(plan, _day=day_of(document, plan.settings, plan.tour, plan.hover_points))
