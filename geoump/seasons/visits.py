"""Plan the visits of one season in turn, and carry forward what each leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.errors import recorded_warnings
from geoump.fields import field_name
from geoump.growth import held_mb
from geoump.inputs import Inputs
from geoump.missions import with_danger_noted
from geoump.model.filling import Filling, Lookahead
from geoump.model.sensors import SURELY_DEAD
from geoump.options.settings import IN_MEMORY
from geoump.planner import decide, to_plan, with_notes
from geoump.progress import Report, part_of
from geoump.quantities import BYTE_MB
from geoump.result import Plan

_NEAR_MISS = 0.02
"""A loss under this share of what is made in an interval is worth a step back."""


def planned_visits(first: Inputs, visits: int, said: Sequence[str], report: Report) -> Iterator[Plan]:
    """They are `next_visit_days` apart. `said` are the notes of reading the inputs.

    A visit may lose a little from sensors that lie off its way. It is then planned again with the one
    before it, which serves those early. So each visit is held back until the next is settled.
    """
    every_days, table = first.settings.next_visit_days or 0, first.deployment.sensors.table
    made_mb, steps_back = every_days * Filling.of(table).mb_per_day.sum(), (visits + 1) // 4

    def planned(done: int, before: Plan | None, early: Bools | bool = False) -> Plan:
        stage = part_of(report, done / visits, (done + 1) / visits, f"visit {done + 1} of {visits}")
        stage(0, "")
        inputs = _visit(first._replace(lookahead=Lookahead(every_days, visits - done, early)), done, before)
        with recorded_warnings() as own:
            inputs, outcome = decide(inputs, stage)
            if outcome.interrupted:  # Half a search would overstate the loss.
                raise KeyboardInterrupt
            plan = with_danger_noted(with_notes(to_plan(inputs, outcome), [*said, *own]))
        return _without_sensor_file(plan) if done else plan

    settled, last = None, planned(0, None)
    for done in range(1, visits):
        try:
            plan = planned(done, last)
            if steps_back and 0 < (lost_mb := avoidable_mb(plan)).sum() < _NEAR_MISS * made_mb:
                earlier, steps_back = planned(done - 1, settled, lost_mb > 0), steps_back - 1
                last, plan = min((last, plan), (earlier, planned(done, earlier)), key=_weighted_loss)
        except KeyboardInterrupt:
            yield last
            raise
        yield last
        settled, last = last, plan
    yield last


def _visit(first: Inputs, done: int, before: Plan | None) -> Inputs:
    """The inputs of the visit after this one."""
    settings, table = first.settings, first.deployment.sensors.table
    if before:
        every_days = settings.next_visit_days or 0
        stored_mb = Filling.of(table).after(held_mb(before), every_days)[0]
        table = table.drop(columns="earlier_mb", errors="ignore").assign(data_mb=stored_mb)
        day = settings.date and (date.fromisoformat(settings.date) + timedelta(done * every_days)).isoformat()
        settings, table = (
            replace(settings, collected=(), date=day),
            table.assign(last_visit=day) if day else table,
        )
    return first.with_settings(settings, table)


def _weighted_loss(plans: Sequence[Plan]) -> float:
    return sum(float(avoidable_mb(each) @ each.sensors["alpha"]) for each in plans)


def avoidable_mb(plan: Plan) -> Floats:
    """What each sensor loses before the next visit, beyond what it would if it were emptied."""
    sensors, wait = plan.sensors, plan.settings.next_visit_days or 0
    lost_mb, least_mb = (Filling.of(sensors).after(held, wait)[1] for held in (held_mb(plan), 0))
    is_served = ~sensors["status"].isin(["unreachable", "too_far"]).to_numpy() & (
        sensors["alpha"].to_numpy() > 0
    )
    if "silent" in plan.columns:
        is_served &= sensors[field_name(sensors, "silent")].to_numpy() <= SURELY_DEAD
    return np.where(is_served & (lost_mb > least_mb + BYTE_MB), lost_mb - least_mb, 0.0)


def _without_sensor_file(plan: Plan) -> Plan:
    """That file holds the first visit's data, so a later visit cannot be repeated from it."""
    assert plan._origin
    inputs = {**plan._origin.inputs, "sensors": (IN_MEMORY,)}
    inputs.pop("collected", None)
    return replace(plan, _origin=replace(plan._origin, inputs=inputs, counted=()))
