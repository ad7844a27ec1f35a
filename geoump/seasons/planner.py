"""The entry point: read the inputs, settle the interval and the sorties, and plan the visits."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

from geoump.compile_ahead import compiling_ahead, needed_for
from geoump.errors import DangerWarning, InputError, note, recorded_warnings, warn
from geoump.inputs import read_inputs
from geoump.limits import MAX_VISITS
from geoump.model.sensors import UtilityFunction
from geoump.options import parsers, units
from geoump.options.definitions import File, Options
from geoump.options.origin import inherited_by, presets_named
from geoump.progress import progress
from geoump.quantities import counted, days
from geoump.read.config import Config, read_options
from geoump.result import Plan
from geoump.seasons.folder import SeasonFolder
from geoump.seasons.ledger import plain_days, visit_of
from geoump.seasons.load import Load
from geoump.seasons.result import Season
from geoump.seasons.search import LONGEST_DAYS, SeasonSearch
from geoump.seasons.spool import Spool
from geoump.seasons.visits import planned_visits
from geoump.views.facts import dangers

DEFAULT_VISITS = 8


def season(
    sensors: Any = None,
    *,
    every: Any = None,
    visits: int | str | None = None,
    output: File | None = None,
    utility: UtilityFunction | None = None,
    config: Config = None,
    **options: Unpack[Options],
) -> Season:
    """Plan visits one after another, so that the sensors lose the least data.

    Ctrl-C keeps the visits that are done.

    Parameters
    ----------
    sensors, utility, config, **options
        As for `plan`. `sorties="fewest"` finds the fewest a visit that lose nothing, and `time_limit`
        applies to each visit.
    every
        The days from one visit to the next, such as 14 or "2weeks", or "longest" to find the longest
        interval that loses nothing.
    visits
        How many: 8 by default.
    output
        A folder that gets each visit as soon as it is planned. `Season.save` writes the same afterwards.

    Examples
    --------
    >>> season = geoump.season("data/meadow.csv", every="14d", visits=4)
    >>> season.lost_mb
    """
    return make_season(
        sensors, read_options(options, config, sensors, utility), every, visits, output, utility
    )


def make_season(
    sensors: Any,
    parsed: Mapping[str, Any],
    every: Any,
    visits: Any,
    output: File | None,
    utility: UtilityFunction | None = None,
) -> Season:
    count = parsers.parsed_option(
        "--visits", parsers.at_most(parsers.count, MAX_VISITS), DEFAULT_VISITS if visits is None else visits
    )
    with progress("Planning") as report, recorded_warnings() as said, presets_named(parsed):
        parsed, sought = _as_first_visit(parsed, every)
        inputs = read_inputs(sensors, parsed, utility)
        files = tuple(path for paths in inputs.origin.inputs.values() for path in paths)
        folder = None if output is None else SeasonFolder(output, inputs.settings, count, files)
        if overload := Load.of(inputs).hopeless() if sought else Load.of(inputs).overload():
            warn(overload)
        read = tuple(said)
        with compiling_ahead(needed_for(inputs.settings), report):
            plans: Iterable[Plan] = planned_visits(inputs, count, read, report)
            obstacles = dict.fromkeys(sought)
            if sought:
                search = SeasonSearch(inputs, count, read, report)
                plans = _found(search, sought)
                obstacles = obstacles | search.obstacles if search.best else {}
                if search.best and not overload and (overload := Load.of(search.best.inputs).overload()):
                    warn(f"Nothing is lost only because the season ends. {overload}")
            empty = Season(
                every_days=0,
                visits=(),
                plans=(),
                notes=read,
                _visits_wanted=count,
                _sought=obstacles,
                _inputs=files,
            )
            made = _recorded(empty, plans, folder)
        _tell_of_visits(made, read)
        made = replace(made, notes=tuple(said))
        if folder:
            report(1, "writing the season")
            folder.finish(made)
        return made


def _as_first_visit(parsed: Mapping[str, Any], every: Any) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The options of a plan, and what is to be searched for. A search replaces those."""
    if parsed.get("method") == "greedy":
        raise InputError(
            "--method greedy is the paper's algorithm, which cannot look ahead to later visits. Leave it out."
        )
    if (every := parsed.get("next_visit") if every is None else every) is None:
        raise InputError("A season needs its interval. Give --every, such as --every 14d or --every longest.")
    is_longest, is_fewest = str(every).strip().lower() == "longest", parsed.get("sorties") == "fewest"
    every_days = (
        1.0 if is_longest else parsers.parsed_option("--every", parsers.positive(units.INTERVAL), every)
    )
    if every_days > LONGEST_DAYS:
        raise InputError(
            f"--every {every} is over the limit of {days(LONGEST_DAYS)}. A bare number is in days."
        )
    if "next_visit" in parsed.keys() - inherited_by(parsed).options and parsed["next_visit"] != every_days:
        warn("--next-visit goes unused, since --every says when each next visit is.")
    if is_fewest and parsed.get("stops"):
        raise InputError("--sorties fewest cannot go with --stops, which settle the sorties. Give only one.")
    sought = ("longest",) * is_longest + ("fewest",) * is_fewest
    return {**parsed, "next_visit": every_days} | ({"sorties": "all"} if is_fewest else {}), sought


def _found(search: SeasonSearch, sought: tuple[str, ...]) -> Spool:
    try:
        if "longest" in sought:
            search.longest()
        if "fewest" in sought:
            search.fewest()
    except KeyboardInterrupt:
        if not (search.best or search.latest.plans):
            raise
        warn(f"Interrupted. This is the best season so far, and may not be the {' or the '.join(sought)}.")
    return (search.best or search.latest).plans


def _recorded(made: Season, plans: Iterable[Plan], folder: SeasonFolder | None) -> Season:
    """A visit counts once it is kept, and written if there is a folder."""
    kept = Spool()
    try:
        for number, plan in enumerate(plans, start=1):
            kept.append(plan)
            every_days, visits = (
                plain_days(plan.settings.next_visit_days or 0),
                (*made.visits, visit_of(number, plan)),
            )
            longer = replace(made, every_days=every_days, visits=visits, plans=kept)
            if folder:
                folder.add(plan, longer)
            made = longer
    except KeyboardInterrupt:
        if not made.visits:
            raise
        warn(f"Interrupted. The season stops after {counted(len(made.visits), 'visit')}.")
    kept.cut(len(made.visits))
    return made


def _tell_of_visits(made: Season, known: tuple[str, ...]) -> None:
    """What the first visit notes holds for most. A danger is told for every visit that has it."""
    for visit, plan in zip(made.visits, made.plans, strict=True):
        for text in dangers(plan):
            warn(f"Visit {visit.visit}: {text}", DangerWarning)
        for text in plan.notes if visit.visit == 1 else ():
            if text not in (*known, *dangers(plan)):
                note(f"Visit 1: {text}")
