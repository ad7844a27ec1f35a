"""The report itself: one page with no scripts, which needs no network and prints as a few sheets."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from geoump import __version__
from geoump.missions.markup import render
from geoump.options.definitions import PRESETS
from geoump.options.presets import preset_named
from geoump.options.settings import INPUTS, Settings
from geoump.reporting import airspace, figures, results, words
from geoump.reporting.area import MARGIN_M, Area
from geoump.reporting.heights import basis, overall
from geoump.reporting.operation import Operation
from geoump.seasons import summary
from geoump.views import facts, wording
from geoump.views.facts import Facts

MARK = "geoump-report"
"""Near the start of the page, so that a later report knows that it may replace it."""

_TOLD_ELSEWHERE = ("Date", "Depot", "Return height", "Out of sight")
_OF_THE_AIRCRAFT = {"Budget": "Battery", "Flying": "Flying", "Wind": "Wind", "Crew": "Crew"}
_INPUTS = ("Sensors", "No-fly zones", "Keep-in area", "Terrain", "Trees", "Surface", "Depots")
_LONGEST_TITLE, _LONGEST_NOTE, _LONGEST_NAME, _MOST_FILES = 70, 700, 40, 3


def report_page(operation: Operation, area: Area, area_files: Sequence[str]) -> bytes:
    plan, season = operation.plan, operation.season
    assumed = words.plainly(facts.conditions(plan))
    flown = _of_flights(operation, area) if operation.flights else {}
    return render(
        "report.html",
        __package__,
        mark=MARK,
        version=__version__,
        words=words,
        operation=operation,
        title=wording.cut(summary.title(season) if season else wording.title(plan), _LONGEST_TITLE),
        headline=summary.headline(season) if season else wording.headline(plan),
        dangers=_sentences(operation.dangers),
        key_figures=results.key_figures(operation) + flown.pop("key_figures", []),
        map=figures.main_map(operation, area),
        cautions=_sentences([*operation.cautions, *flown.pop("cautions", ())]),
        area=area,
        area_files=[wording.plain(name) for name in area_files],
        aircraft=_aircraft(plan.settings, assumed),
        expected=words.plainly(results.expected_results(operation)),
        season_chart=season and figures.season_chart(season),
        why_left=results.why_left(plan),
        assumed={
            label: texts
            for label, texts in assumed.items()
            if label not in (*_TOLD_ELSEWHERE, *_OF_THE_AIRCRAFT)
        }
        | _sources(plan.settings),
        notes=[wording.cut(each, _LONGEST_NOTE) for each in _sentences(operation.notes)],
        credit=wording.depots_credit(plan),
        **flown,
    )


def _of_flights(operation: Operation, area: Area) -> dict[str, Any]:
    """The sections that a plan with nothing to fly lacks."""
    plan, each_sortie = operation.plan, [each.heights for each in operation.flights]
    heights = overall(each_sortie)
    returns_m = sorted(each.return_m for each in operation.flights if each.return_m is not None)
    own = [each for each in operation.flights if each.visit == operation.visit]
    highest = max(own, key=lambda each: each.heights.max_above_ground_m).sortie.sortie
    return {
        "key_figures": [airspace.greatest_height(operation, heights)],
        "cautions": airspace.cautions(operation, area, heights),
        "margin_m": MARGIN_M,
        "zones": list(airspace.zones(operation, area)),
        "parts": airspace.part_table(area),
        "corners": airspace.corner_table(area),
        "depots": airspace.depot_table(operation, area),
        "close_ups": figures.close_ups(operation, area),
        "heights": airspace.height_rows(heights),
        "heights_basis": basis(plan, each_sortie),
        "return_heights": words.metres(*returns_m[:1], *returns_m[-1:]),
        "profile": not plan.profiles.empty and (highest, figures.profile(operation, highest)),
        "times": results.times(operation),
        "timetable": results.timetable(operation),
    }


def _sentences(texts: Sequence[str]) -> list[str]:
    return [words.without_advice(wording.plain(" ".join(each.splitlines()))) for each in texts]


def _aircraft(settings: Settings, assumed: Facts) -> Facts:
    model = f", with missions for a DJI {settings.dji_model}" * bool(settings.dji_model)
    presets = [preset_named(name) for name in settings.preset if name in PRESETS]
    model = next((f", planned as a {each.title}" for each in presets if each.kind == "aircraft"), model)
    if settings.hover_budget_s is not None:
        assumed = assumed | {"Budget": ["not planned for", f"The plan allows {assumed['Budget'][0]}."]}
    return (
        {"Type": [f"one uncrewed multirotor{model}"]}
        | {label: assumed[given] for given, label in _OF_THE_AIRCRAFT.items() if given in assumed}
        | {"Climb": [f"{settings.climb_m_s:.3g} m/s up, {settings.descent_m_s:.3g} m/s down"]}
        | ({} if settings.wind else {"Wind": ["planned for still air"]})
    )


def _sources(settings: Settings) -> Facts:
    """Only the files' names, since their folders are nobody else's business."""
    named = {
        label: [wording.cut(PureWindowsPath(path).name, _LONGEST_NAME) for path in settings.paths_of(name)]
        for label, name in zip(_INPUTS, INPUTS, strict=True)
    }
    files = [f"{wording.listed(own, _MOST_FILES)} ({label.lower()})" for label, own in named.items() if own]
    return {"Made from": ["; ".join(files).replace("<in memory>", "a table or layer")]}
