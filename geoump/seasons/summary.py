"""What a season says about itself, for the terminal, a notebook and its page."""

import math
from collections.abc import Collection
from html import escape

import numpy as np
from geopandas import GeoDataFrame

from geoump.growth import counts_on_forecast
from geoump.quantities import counted, days
from geoump.seasons.ledger import LONGEST_ID
from geoump.seasons.result import Season
from geoump.views import facts, scene, wording
from geoump.views.crew import counted_batteries, hours
from geoump.views.layout import (
    Table,
    aligned,
    cut_table,
    facts_html,
    facts_lines,
    note_lines,
    notebook_html,
    table_html,
)
from geoump.views.wording import data

_MOST_VISITS, _MOST_SENSORS = 24, 5
_RISING = 0.05
"""The backlog rises if the visits bring less than is made by this share."""


def folder_name(visit: int) -> str:
    return f"visit-{visit:02}"


def title(season: Season) -> str:
    return wording.title(season.plans[0]).replace("Flight plan", "Season", 1)


def headline(season: Season) -> str:
    count, wanted = len(season.visits), season._visits_wanted
    visits = counted(count, "visit") if count == wanted else f"{count} of {counted(wanted, 'visit')}"
    return f"{visits}, {days(season.every_days)} apart"


def totals(season: Season) -> dict[str, list[str]]:
    """Under each label is a fact, and perhaps remarks on it."""
    visits, first, losers = season.visits, season.plans[0], int((season.sensors["lost_mb"] > 0).sum())
    made_mb = season.collected_mb + season.lost_mb + season.left_mb - visits[0].stored_mb
    start = f"The sensors held {data(visits[0].stored_mb)} at the start." * bool(visits[0].stored_mb)
    loss = f"{data(season.lost_mb)} of the {data(made_mb)} made, from {counted(losers, 'sensor')}"
    sorties = dict.fromkeys(pick(each.sorties for each in visits) for pick in (min, max))
    found = {
        "Lost": [loss, _cure(season)] if losers else [f"nothing of the {data(made_mb)} made", _spare(season)],
        "Interval": _found(season, "longest", days(season.every_days)) * ("longest" in season._sought),
        "Collected": [data(season.collected_mb), _basis(season)],
        "Left": [f"{data(season.left_mb)} on day {len(visits) * season.every_days:g}", start],
        "Sorties": _found(season, "fewest", f"{' to '.join(map(str, sorties))} a visit"),
        "Field time": [
            f"{hours(sum(each.field_s for each in visits))} in all",
            f"A visit takes {longest_visit(season)}.",
            "" if first.settings.has_crew else "It counts a battery for each sortie: see --batteries.",
        ],
    }
    return {label: list(filter(None, texts)) for label, texts in found.items() if texts}


def longest_visit(season: Season) -> str:
    text = f"up to {hours(max(each.field_s for each in season.visits))}"
    most_days = max(len(each._days) for each in season.visits)
    batteries = max((day.batteries_used for each in season.visits for day in each._days), default=0)
    return (
        text
        + f" in {most_days} days" * (most_days > 1)
        + f", on {counted_batteries(batteries)}" * bool(batteries)
    )


def doubts(season: Season) -> list[str]:
    """Why more may be lost than the figures say."""
    return list(filter(None, [_trend(season), _risk(season), _overnight(season)]))


def _overnight(season: Season) -> str:
    if not (split := [each for each in season.visits if len(each._days) > 1]):
        return ""
    most_days, numbers = max(len(each._days) for each in split), [str(each.visit) for each in split]
    overlap = ", which is longer than the interval" * (most_days > season.every_days)
    return (
        f"One working day is too short for visit{'s' * (len(split) > 1)} {wording.listed(numbers, 8)}. "
        f"A visit takes up to {most_days} days{overlap}. What overflows meanwhile is not counted: each "
        "visit's plan says how much. To keep to one day, give --sorties day."
    )


def _risk(season: Season) -> str:
    """A season carries forward each sensor's mean, and one that loses nothing on average still may."""
    first, sensors = season.plans[0], season.sensors
    tight = sensors[(sensors["lost_mb"] == 0) & (sensors["spare_days"] < season.every_days)]
    if tight.empty or not counts_on_forecast(first.settings, first.columns):
        return ""
    safe_days = math.floor((tight["capacity_mb"] / tight["mb_per_day"]).min() / 2)
    cure = f" Emptying them every {days(safe_days)} would allow for one such visit." * (
        0 < safe_days < season.every_days
    )
    return (
        f"The loss is that of an average link. {counted(len(tight), 'sensor')} with less than an interval to "
        f"spare may overflow after one visit with a poor link.{cure}"
    )


def _found(season: Season, sought: str, value: str) -> list[str]:
    obstacle = season._sought.get(sought)
    return [value + f", the {sought} found" * (sought in season._sought), f"{obstacle}." if obstacle else ""]


def _cure(season: Season) -> str:
    return "" if season._sought else "To lose nothing, try --every longest or --sorties fewest."


def _spare(season: Season) -> str:
    least = season.sensors["spare_days"].min()
    return "" if np.isnan(least) else f"The tightest sensor has {days(round(max(least, 0), 1))} to spare."


def _basis(season: Season) -> str:
    first = season.plans[0]
    if counts_on_forecast(first.settings, first.columns):
        return "All amounts are those to expect, with the radio as uncertain as given."
    return "This takes ranges as exact. Allow for doubt with --range-spread."


def _trend(season: Season) -> str:
    """The sensors' free room hides a shortfall for a while, and a season may end before it shows."""
    first, last = season.visits[0], season.visits[-1]
    held_mb = [each.stored_mb - each.collected_mb for each in (first, last)]
    later_mb = sum(each.collected_mb for each in season.visits[1:])
    if (rise_mb := held_mb[1] - held_mb[0]) <= _RISING * (later_mb + rise_mb):
        return ""
    return (
        f"This pace may not last: what the visits leave rises from {data(held_mb[0])} to {data(held_mb[1])}, "
        "so a longer season may lose more. To keep up, give --sorties all, or try more --visits."
    )


def visit_table(season: Season) -> Table:
    has_dates = season.visits[0].date is not None
    headings = (
        "Visit",
        "Date" if has_dates else "Day",
        "Sorties",
        "Field time",
        "Stored",
        "Collected",
        "Then lost",
    )
    rows = [
        (
            *(str(each.visit), each.date or f"{each.day:g}", str(each.sorties), hours(each.field_s)),
            *(data(each.stored_mb), data(each.collected_mb), data(each.lost_mb) if each.lost_mb else "-"),
        )
        for each in season.visits
    ]
    return [headings, *rows]


def tightest(season: Season, count: int) -> GeoDataFrame:
    """The sensors that force the interval: by their loss, a search's last failure, and the time to spare.

    Plans leave many sensors until they are nearly full. Of those, the quickest to fill come first.
    """
    sensors = season.sensors.dropna(subset="spare_days")
    named = [each for obstacle in season._sought.values() if obstacle for each in obstacle.ids]
    keys = (
        sensors["spare_days"],
        sensors["capacity_mb"] / sensors["mb_per_day"],
        np.floor(2 * sensors["spare_days"].clip(0) / season.every_days),
        ~sensors["id"].isin(named),
        -sensors["lost_mb"],
    )
    return sensors.iloc[np.lexsort(keys)[:count]]


def sensor_table(season: Season, count: int) -> Table:
    rows = [
        (
            wording.cut(each.id, LONGEST_ID),
            days(round(each.capacity_mb / each.mb_per_day, 1)),
            "none" if each.lost_mb else days(round(max(each.spare_days, 0), 1)),
            data(each.lost_mb) if each.lost_mb else "-",
            f"{each.first_loss_day:.0f}" if each.lost_mb else "-",
        )
        for each in tightest(season, count).itertuples()
    ]
    return [("Tightest sensors", "Fills in", "Time to spare", "Lost", "From day"), *rows] if rows else []


def cautions(season: Season) -> list[str]:
    """Those of each visit are long, and on its own map and flight sheets."""
    careful = [
        folder_name(visit.visit)
        for visit, plan in zip(season.visits, season.plans, strict=True)
        if facts.cautions(plan, scene.unsafe_returns(plan)) or plan._day.cautions
    ]
    read = f"Before flying, read the cautions on the map of {wording.listed(careful, 8)}." * bool(careful)
    return [*doubts(season), *filter(None, [read])]


def summary_text(season: Season, told: Collection[str] = ()) -> str:
    """It leaves out the notes in `told`."""
    headings, *rows = visit_table(season)
    blocks = [
        [f"{title(season)}: {headline(season)}"],
        facts_lines(totals(season)),
        [line for text in cautions(season) for line in note_lines(text, "Warning")],
        aligned([headings, *cut_table(rows, _MOST_VISITS, "season.json")]),
        aligned(sensor_table(season, _MOST_SENSORS), names_first=True),
        [line for text in season.notes if text not in told for line in note_lines(text)],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def summary_html(season: Season) -> str:
    headings, *rows = visit_table(season)
    parts = [
        f"<p><strong>{escape(title(season))}</strong>: {headline(season)}</p>",
        facts_html(totals(season)),
        table_html([headings, *cut_table(rows, _MOST_VISITS, "season.visits")]),
        table_html(sensor_table(season, _MOST_SENSORS)),
        *(f"<p>{escape(wording.plain(text))}</p>" for text in (*cautions(season), *season.notes)),
    ]
    return notebook_html(parts)
