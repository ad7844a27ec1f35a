"""Plan the visits of one season in turn, and carry forward what each leaves."""

import gc
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from geoump.arrays import Floats
from geoump.errors import recorded_warnings
from geoump.fields import field_name
from geoump.growth import held_mb
from geoump.inputs import Inputs
from geoump.missions import with_danger_noted
from geoump.model.filling import BYTE_MB, Filling, Lookahead
from geoump.model.sensors import SURELY_DEAD
from geoump.options.settings import IN_MEMORY
from geoump.planner import decide, to_plan, with_notes
from geoump.progress import Report, part_of
from geoump.result import Plan

_NEAR_MISS = 0.02
"""A visit that loses under this share of what is made is searched again, with gaps that cost more."""
_DEARER_GAPS = 20.0


def planned_visits(first: Inputs, visits: int, said: Sequence[str], report: Report) -> Iterator[Plan]:
    """They are `next_visit_days` apart. `said` are the notes of reading the inputs."""
    settings, table = first.settings, first.deployment.sensors.table
    every_days, filling, retries = settings.next_visit_days or 0, Filling.of(table), visits // 2
    for done in range(visits):
        stage = part_of(report, done / visits, (done + 1) / visits, f"visit {done + 1} of {visits}")
        stage(0, "")
        if done:
            settings = replace(settings, collected=(), date=_date_of(first.settings.date, done * every_days))
            table = table.assign(last_visit=settings.date) if settings.date else table
        ahead = Lookahead(every_days, visits - done)
        inputs = first._replace(lookahead=ahead).with_settings(settings, table)
        plan = _planned(inputs, said, stage)
        is_near_miss = 0 < avoidable_mb(plan).sum() < _NEAR_MISS * every_days * filling.mb_per_day.sum()
        if is_near_miss and retries and inputs.deployment.sensors.sought and not settings.stops:
            inputs = first._replace(lookahead=ahead._replace(gap_cost=_DEARER_GAPS)).with_settings(
                settings, table
            )
            again, retries = _planned(inputs, said, part_of(stage, 1, 1, "once more")), retries - 1
            plan = min(plan, again, key=lambda each: avoidable_mb(each) @ each.sensors["alpha"])
        yield _without_sensor_file(plan) if done else plan
        stored_mb = filling.after(held_mb(plan), every_days)[0]
        table = table.drop(columns="earlier_mb", errors="ignore").assign(data_mb=stored_mb)


def _planned(inputs: Inputs, said: Sequence[str], report: Report) -> Plan:
    gc.collect()  # The last survey refers to itself, and is large.
    with recorded_warnings() as own:
        inputs, outcome = decide(inputs, report)
        if outcome.interrupted:  # Half a search would overstate the loss.
            raise KeyboardInterrupt
        return with_danger_noted(with_notes(to_plan(inputs, outcome), [*said, *own]))


def avoidable_mb(plan: Plan) -> Floats:
    """What each sensor loses before the next visit, beyond what it would if it were emptied."""
    sensors, wait = plan.sensors, plan.settings.next_visit_days or 0
    lost_mb, least_mb = (Filling.of(sensors).after(held, wait)[1] for held in (held_mb(plan), 0))
    is_served = ~sensors["status"].isin(["unreachable", "too_far"]).to_numpy()
    if "silent" in plan.columns:
        is_served &= sensors[field_name(sensors, "silent")].to_numpy() <= SURELY_DEAD
    return np.where(is_served & (lost_mb > least_mb + BYTE_MB), lost_mb - least_mb, 0.0)


def _date_of(first: str | None, day: float) -> str | None:
    return first and (date.fromisoformat(first) + timedelta(day)).isoformat()


def _without_sensor_file(plan: Plan) -> Plan:
    """That file holds the first visit's data, so a later visit cannot be repeated from it."""
    assert plan._origin
    inputs = {**plan._origin.inputs, "sensors": (IN_MEMORY,)}
    return replace(plan, _origin=replace(plan._origin, inputs=inputs, counted=()))
