"""The crew's timetable for a plan's flights, as users see it."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pandas import DataFrame

from geoump.crew.days import schedule
from geoump.crew.problem import Charge, Crew, Job, Jobs, Shift
from geoump.errors import InputError
from geoump.fields import DAY_FIELDS, WorkDay
from geoump.model.day import Flight
from geoump.model.geodesy import GEOD
from geoump.model.scenario import Scenario
from geoump.options.scenario import crew_of
from geoump.options.settings import Settings
from geoump.quantities import clock, counted
from geoump.waypoints.fitting import added_seconds

_LIKELY_HOURS = 24
"""A day of no more seconds was probably meant in hours."""


class Timetable(NamedTuple):
    rows: DataFrame
    days: tuple[WorkDay, ...]
    notes: tuple[str, ...]


def jobs_of(flights: Sequence[Flight], scenario: Scenario) -> Jobs:
    """The battery must also last for the waypoints that a mission format adds."""
    ways = pairwise(flight.depot[::-1] for flight in (*flights[:1], *flights))
    return tuple(
        Job(
            flight.duration_s,
            scenario.budget.used(
                flight.moving_s + added_seconds(flight, scenario.mission_formats), flight.hover_s
            ),
            GEOD.inv(*here, *there)[2],
        )
        for flight, (here, there) in zip(flights, ways, strict=True)
    )


def check_day(settings: Settings, scenario: Scenario) -> None:
    """Refuse, before the search, a day that no sortie fits."""
    least_s = scenario.aircraft.least_moving_s + 1
    if settings.day_s is None or settings.day_s >= least_s:
        return
    slip = f"--day was read as {settings.day_s:g} seconds: for hours, write {settings.day_s:g}h. "
    raise InputError(
        f"{slip if settings.day_s <= _LIKELY_HOURS else ''}A day of {clock(settings.day_s)} is too short for "
        f"one sortie: the climb and the landing alone take {clock(least_s)}. Give a longer --day."
    )


def timetable(flights: Sequence[Flight], settings: Settings, scenario: Scenario) -> Timetable:
    jobs, crew = jobs_of(flights, scenario), crew_of(settings)
    _check_lengths(jobs, crew, settings)
    shifts = schedule(jobs, crew)
    if settings.sorties == "day" and len(shifts) > 1:
        raise InputError(
            f"The given stops take {len(shifts):,} days, and --sorties day allows one. Take some out, or "
            f"give --sorties {len(jobs)} to go on the next day."
        )
    rows, days, flown = list[dict[str, Any]](), [], 0
    for day, shift in enumerate(shifts, 1):
        rows += ({"day": day} | row for row in _rows(shift, crew, flown + 1))
        days.append(WorkDay(day, round(shift.duration_s, 3), len(shift.jobs), shift.batteries_used))
        flown += len(shift.jobs)
    table = DataFrame(rows, columns=list(DAY_FIELDS)).astype(DAY_FIELDS)
    table = table.round({"start_s": 3, "end_s": 3, "charge": 6})
    table = table.sort_values(["day", "start_s"], kind="stable", ignore_index=True)
    spill = (
        f"With no charger, the batteries last for {days and days[0].sorties} of the "
        f"{counted(len(jobs), 'sortie')}, so the plan takes {len(days):,} days. To charge in the field, give "
        "--chargers 1."
    )
    return Timetable(table, tuple(days), (spill,) * (len(days) > 1 and settings.day_s is None))


def _check_lengths(jobs: Jobs, crew: Crew, settings: Settings) -> None:
    if (longest_s := max((job.flight_s for job in jobs), default=0)) > crew.day_s:
        cure = "shorten its dwells" if settings.stops else "plan what fits with --sorties day"
        raise InputError(
            f"A day of {clock(crew.day_s)} is too short for one sortie: the longest takes "
            f"{clock(math.ceil(longest_s))}. Give a longer --day, or {cure}."
        )


def _rows(shift: Shift, crew: Crew, first_sortie: int) -> Iterator[dict[str, Any]]:
    """A charge names the sortie that its battery flies next, and a drive the one that it leads to."""
    level, free_s = dict[int, float](), [0.0] * crew.chargers
    charger_of, own_charges = {}, {battery: list[Charge]() for battery in shift.rota}
    for charge in sorted(shift.charges):
        charger_of[charge] = next(at for at, each in enumerate(free_s) if each <= charge.start_s + 1e-3)
        free_s[charger_of[charge]] = charge.end_s
        own_charges[charge.battery].append(charge)
    landed_s = 0.0
    for at, (job, battery, start_s) in enumerate(zip(shift.jobs, shift.rota, shift.take_off_s, strict=True)):
        sortie, waiting = {"sortie": first_sortie + at}, own_charges[battery]
        if at and job.drive_m:
            yield sortie | _span("drive", landed_s, landed_s + crew.drive_s(job))
        own, level[battery] = sortie | {"battery": battery + 1}, level.get(battery, 1.0)
        while waiting and waiting[0].start_s < start_s:
            charge = waiting.pop(0)
            on_charger = {"charger": charger_of[charge] + 1, "charge": level[battery]}
            yield own | on_charger | _span("charge", charge.start_s, charge.end_s)
            level[battery] += (charge.end_s - charge.start_s) / crew.charge_time_s
        landed_s = start_s + job.flight_s
        yield own | {"charge": level[battery]} | _span("fly", start_s, landed_s)
        level[battery] -= job.use


def _span(what: str, start_s: float, end_s: float) -> dict[str, Any]:
    return {"what": what, "start_s": start_s, "end_s": end_s}
