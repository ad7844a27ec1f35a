"""The time in the field, and what limits it."""

import math
from functools import lru_cache
from typing import NamedTuple

from geoump.crew.days import soonest
from geoump.crew.problem import Crew, Jobs
from geoump.limits import MAX_BATTERIES
from geoump.options.scenario import crew_of
from geoump.options.settings import Settings
from geoump.quantities import clock, counted
from geoump.result import Plan
from geoump.timetable import jobs_of

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_WORTH_SAYING_S, _WORTH_SAYING = 60.0, 0.01
"""A smaller saving may be no more than the luck of the scheduler."""
_MOST_LISTED = 6


class Length(NamedTuple):
    days: int
    last_s: float
    total_s: float


def field_s(plan: Plan) -> float:
    """The sum of the days. Without a crew, the flights with the default turnarounds and drives."""
    if plan.days:
        return sum(day.duration_s for day in plan.days)
    return _unhindered_s(jobs_of(plan._day.flights, plan._scenario), crew_of(plan.settings))


def time_in_field(plan: Plan) -> list[str]:
    if not plan.sorties:
        return []
    if not plan.days:
        turnaround = hours(crew_of(plan.settings).turnaround_s)
        assumed = f", with a battery for each sortie and {turnaround} to change it" * (len(plan.sorties) > 1)
        return [hours(field_s(plan)) + assumed + ", drives included" * (len(plan.depots) > 1)]
    first, settings = plan.days[0], plan.settings
    used = f"on {counted_batteries(max(day.batteries_used for day in plan.days))}"
    if len(plan.days) > 1:
        each = ", ".join(hours(day.duration_s) for day in plan.days)
        each = f" ({each})" if len(plan.days) <= _MOST_LISTED else ""
        return [f"{hours(field_s(plan))} in {len(plan.days):,} days{each}, {used}", *what_limits(plan)]
    span = f", {settings.day_start} to {time_of_day(settings, first.duration_s)}" * bool(settings.day_start)
    return [f"{hours(first.duration_s)}{span}, {used}", *what_limits(plan)]


def kit(settings: Settings) -> list[str]:
    if not settings.has_crew:
        return []
    crew = crew_of(settings)
    charging = f"{counted(crew.chargers, 'charger')}, {hours(crew.charge_time_s)} to full"
    day = f"a day of {hours(crew.day_s)}" if settings.day_s else ""
    parts = [
        counted_batteries(settings.batteries) if settings.batteries else "batteries as needed",
        charging if crew.chargers else "no charger",
        f"{hours(crew.turnaround_s)} turnaround",
        f"driving at {3.6 * crew.drive_speed_m_s:.3g} km/h" if settings.depots else "",
        f"{day} from {settings.day_start}" if settings.day_start else day,
    ]
    return ["; ".join(filter(None, parts))]


def what_limits(plan: Plan) -> list[str]:
    """What one more charger or battery would save, found by scheduling the same sorties with it."""
    jobs, crew = jobs_of(plan._day.flights, plan._scenario), crew_of(plan.settings)
    now = Length(len(plan.days), plan.days[-1].duration_s, field_s(plan))
    if not _saving(now, _length(jobs, crew._replace(batteries=len(jobs), chargers=0))):
        work = (
            "Flying, turnaround and driving" if any(job.drive_m for job in jobs) else "Flying and turnaround"
        )
        is_cut = plan.settings.sorties == "day" and bool({"partial", "skipped"} & {*plan.sensors["status"]})
        limit = (
            "The length of the day limits" if is_cut and now.last_s > 0.9 * crew.day_s else f"{work} limit"
        )
        return [f"{limit} it: more batteries or chargers would save no time."] * (len(jobs) > 1 or is_cut)
    more = {"charger": {"chargers": crew.chargers + 1}, "battery": {"batteries": crew.batteries + 1}}
    more = {
        _next(name, *change.values()): change
        for name, change in more.items()
        if max(change.values()) <= MAX_BATTERIES
    }
    savings = {name: _saving(now, _length(jobs, crew._replace(**change))) for name, change in more.items()}
    if not any(savings.values()) and len(more) == 2:
        both = crew._replace(chargers=crew.chargers + 1, batteries=crew.batteries + 1)
        savings = {" together with ".join(more): _saving(now, _length(jobs, both))}
    said = [f"{name[0].upper()}{name[1:]} would save {saved}." for name, saved in savings.items() if saved]
    return said or ["The batteries limit it, but one more battery or charger would save little."]


def _next(noun: str, number: int) -> str:
    return (
        f"a {_ORDINALS[number - 1]} {noun}"
        if 1 < number <= len(_ORDINALS)
        else f"one {'more ' * (number > 1)}{noun}"
    )


@lru_cache(maxsize=4)
def _length(jobs: Jobs, crew: Crew) -> Length:
    """The summary, the map and the itinerary all ask."""
    days_s = [shift.duration_s for shift in soonest(jobs, crew)]
    return Length(len(days_s), days_s[-1], sum(days_s))


def _saving(now: Length, then: Length) -> str:
    """In words, or nothing. With as many days, it is the last that ends sooner."""
    if then.days != now.days:
        return counted(now.days - then.days, "day") if then.days < now.days else ""
    saved_s = now.last_s - then.last_s
    if saved_s < max(_WORTH_SAYING_S, _WORTH_SAYING * now.last_s):
        return ""
    return hours(saved_s) + " of the last day" * (now.days > 1)


def _unhindered_s(jobs: Jobs, crew: Crew) -> float:
    return sum(job.flight_s for job in jobs) + sum(map(crew.pause_s, jobs[1:]))


def counted_batteries(count: int) -> str:
    return f"{count:,} {'battery' if count == 1 else 'batteries'}"


def hours(seconds: float) -> str:
    """To the minute, as a crew counts: `45 min`, `2 h`, `2 h 03 min`."""
    if seconds < 59.5:
        return clock(seconds)
    whole, minutes = divmod(round(seconds / 60), 60)
    return f"{whole:,} h {minutes:02} min".removesuffix(" 00 min") if whole else f"{minutes} min"


def start_of_day_s(settings: Settings) -> int:
    hour, minute = map(int, (settings.day_start or "0:0").split(":"))
    return 3600 * hour + 60 * minute


def time_of_day(settings: Settings, seconds: float) -> str:
    """`08:24`. Without a time for the start, `0:24` from the first take-off."""
    hour, minute = divmod(math.floor((start_of_day_s(settings) + seconds) / 60 + 0.5), 60)
    return f"{hour:02}:{minute:02}" if settings.day_start else f"{hour}:{minute:02}"
