"""The timetable as the itinerary prints it: each day's entries, and its chart in millimetres."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from geoump.fields import Sortie, WorkDay
from geoump.options.settings import Settings
from geoump.result import Plan
from geoump.views import palette
from geoump.views.crew import start_of_day_s, time_of_day

_LEFT_MM, _WIDTH_MM, _TOP_MM, _LANE_MM, _BAR_MM = 15, 166, 4, 4.2, 3.4
_DIGIT_MM = 1.6
_STRIP_S, _MOST_STRIPS = 9 * 3600, 40
"""A longer day is charted in several strips, so that its sorties keep room for their numbers."""
_TICKS_S, _MOST_TICKS = (60, 300, 600, 900, 1800, 3600), 13
_CHARGING, _DRIVING = "#d0d0d0", "#444444"


class Entry(NamedTuple):
    what: str
    start_s: float
    end_s: float
    sortie: Sortie
    battery: int
    charger: int
    charge: float
    charge_after: float


class Bar(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    fill: str
    ink: str
    label: str


class Strip(NamedTuple):
    height: float
    ticks: list[tuple[float, str]]
    lanes: list[tuple[float, str]]
    bars: list[Bar]


class Page(NamedTuple):
    totals: WorkDay
    entries: list[Entry]
    strips: list[Strip]


def agenda(plan: Plan) -> list[Page]:
    """All days are drawn to one scale."""
    pages, longest_s = [], max((day.duration_s for day in plan.days), default=0)
    strip_s = min(longest_s, max(_STRIP_S, longest_s / _MOST_STRIPS))
    for day, (_, rows) in zip(plan.days, plan.day.fillna(0).groupby("day"), strict=True):
        entries = [_entry(plan, row) for row in rows.itertuples()]
        starts_s = (at * strip_s for at in range(math.ceil(day.duration_s / strip_s - 1e-9)))
        pages.append(Page(day, entries, [_strip(entries, each, strip_s, plan.settings) for each in starts_s]))
    return pages


def _entry(plan: Plan, row: Any) -> Entry:
    sortie = plan.sorties[row.sortie - 1]
    if row.what == "fly":
        gain = (sortie.battery_left or 0) - 1
    else:
        gain = (row.end_s - row.start_s) / plan.settings.charge_time_s
    own = row.battery, row.charger, row.charge, row.charge + gain
    return Entry(row.what, row.start_s, row.end_s, sortie, *own)


def _strip(entries: Sequence[Entry], from_s: float, length_s: float, settings: Settings) -> Strip:
    """Each battery that is in use has a lane. Driving counts as battery 0."""

    def x_at(seconds: float) -> float:
        return round(_LEFT_MM + _WIDTH_MM * min(max((seconds - from_s) / length_s, 0), 1), 2)

    shown = [each for each in entries if each.end_s > from_s and each.start_s < from_s + length_s]
    batteries = sorted({each.battery for each in shown})
    tops = {battery: round(_TOP_MM + at * _LANE_MM, 2) for at, battery in enumerate(batteries)}
    return Strip(
        height=round(_TOP_MM + len(tops) * _LANE_MM, 2),
        ticks=[(x_at(each), time_of_day(settings, each)) for each in _ticks_s(from_s, length_s, settings)],
        lanes=[(y + _BAR_MM / 2, f"Battery {each}" if each else "Driving") for each, y in tops.items()],
        bars=[_bar(each, x_at(each.start_s), x_at(each.end_s), tops[each.battery]) for each in shown],
    )


def _ticks_s(from_s: float, length_s: float, settings: Settings) -> Iterator[float]:
    """At round times of the clock."""
    least_s = length_s / _MOST_TICKS
    step_s = next((each for each in _TICKS_S if each >= least_s), 3600 * math.ceil(least_s / 3600))
    first_s = from_s + -(start_of_day_s(settings) + from_s) % step_s
    return (first_s + at * step_s for at in range(math.floor((from_s + length_s - first_s) / step_s) + 1))


def _bar(entry: Entry, left: float, right: float, top: float) -> Bar:
    fill, ink, label = {
        "fly": (palette.sortie_colour(entry.sortie.sortie), "#fff", str(entry.sortie.sortie)),
        "charge": (_CHARGING, "#555", f"C{entry.charger}"),
        "drive": (_DRIVING, "#fff", ""),
    }[entry.what]
    width = round(right - left, 2)
    return Bar(left, top, width, _BAR_MM, fill, ink, label if len(label) * _DIGIT_MM <= width else "")
