"""The entry point: read the logs, find the flights, lay them beside the plan, and fit aircraft and radio."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from geoump.errors import InputError, note, recorded_warnings, warn
from geoump.folder.store import load_plan
from geoump.model.sensors import earlier_mb
from geoump.options.definitions import File
from geoump.progress import Report, progress
from geoump.quantities import clock
from geoump.read.logs.reader import name_of, read_logs
from geoump.read.logs.roles import chosen_roles
from geoump.result import Plan
from geoump.reviewing import motion
from geoump.reviewing.balance import balance_of, flown_sorties, without_idle_rows
from geoump.reviewing.cautions import trusted, warn_of_reserve
from geoump.reviewing.collected import collected_mb
from geoump.reviewing.fit import fit_aircraft
from geoump.reviewing.flights import find_flights, repeats
from geoump.reviewing.learning import learn
from geoump.reviewing.next_visit import date_flown
from geoump.reviewing.placing import Flights, with_tracks
from geoump.reviewing.result import Flown, Review
from geoump.reviewing.sorties import Match, check_place, in_zone, match_sorties
from geoump.reviewing.track import Track
from geoump.reviewing.tries import read_tries

_READING_SHARE = 0.8


def review(
    logs: Any = None,
    *,
    plan: Plan | File | None = None,
    received: Any = None,
    flown: int | str | Collection[int | str] | None = None,
    column: Mapping[str, str] | Sequence[str] | None = None,
) -> Review:
    """Find what really happened, from flight logs and from what the collector received.

    Parameters
    ----------
    logs
        A path or a DataFrame, or a list of them: ArduPilot's .tlog, .bin and .log, PX4's .ulg, GPX, or
        any table with a time, a position and a height in each row.
    plan
        The plan that was flown, or its folder. Flights are then matched to its sorties, and what they
        collected is estimated.
    received
        The collector's log, or any table of sensors and amounts, or a list of them. What came then counts in
        place of the estimate, and the radio is fitted to the tries.
    flown
        Sorties that were flown as planned and have no log, such as "1-4" or [1, 3].
    column
        For a table, the column that plays a role: time, lat, lon, height, voltage, current, id or received.

    Raises
    ------
    InputError
        If a log cannot be read, holds no flight, or is of another plan.

    Examples
    --------
    >>> flown = geoump.review("sortie-1.tlog", plan="out", received="tries.csv")
    >>> flown.save("flown")
    """
    sources, tables, chosen = _listed(logs), _listed(received), chosen_roles(column)
    if not (sources or tables or flown is not None):
        raise InputError(
            "There is no log to review. Give a flight's log, the collector's as --received, or the sorties "
            "that were flown as planned as --flown."
        )
    if isinstance(plan, str | os.PathLike):
        plan = load_plan(plan)
    if not isinstance(plan, Plan | None):
        raise InputError(f"plan= is a {type(plan).__name__}. Give a Plan, or the path of its folder.")
    named = set() if flown is None else flown_sorties(flown, plan)
    with progress("Reviewing") as report, recorded_warnings() as notes:
        tracks = _read(sources, chosen, plan, report)
        report(_READING_SHARE, "comparing the flights")
        same = repeats(tracks)
        for again, first in same.items():
            both = " and ".join(f"{at + 1} ({tracks[at].log})" for at in sorted((first, again)))
            warn(f"Flights {both} are the same flight. It is counted once.")
        firsts = [at for at in range(len(tracks)) if at not in same]
        matches = _matches(plan, tracks, [*firsts, *same])
        distinct, logged = (
            [(tracks[at], matches[at]) for at in firsts],
            {each.sortie.sortie for each in matches if each},
        )
        as_planned, data_mb, waits_s = frozenset(() if tables else named - logged), None, []
        if plan:
            plan._check_unedited()
            data_mb, flights_mb = collected_mb(plan, distinct, as_planned)
            for at, (track, match), flown_mb in zip(firsts, distinct, flights_mb, strict=True):
                waits_s += _waits_s(track, trusted(plan, at + 1, track, match, flown_mb))
                warn_of_reserve(plan.settings, at + 1, track)
            if earlier_mb(plan.sensors).any():
                note(
                    "collected.csv leaves out what was collected before this plan. "
                    "Give --collected that as well."
                )
        report(0.85, "fitting the aircraft")
        fit = fit_aircraft([track for track, _ in distinct], waits_s)
        flights = [
            Flown(track, match, in_zone(plan, track) if plan else None)
            for track, match in zip(tracks, matches, strict=True)
        ]
        for flight in flights:
            if flight.in_zone_s:
                where = "in a no-fly zone or outside the keep-in area"
                warn(f"The UAV of {flight.track.log} was {where} for {clock(max(flight.in_zone_s, 1))}.")
        inputs = tuple(os.fspath(each) for each in (*sources, *tables) if not isinstance(each, pd.DataFrame))
        result = Review(tuple(flights), fit, plan, data_mb, (), inputs, as_planned)
        times_s = [each for track in tracks for each in track.utc_s]
        if tables:
            report(0.9, "reading what was received")
            tries = read_tries(tables, plan, chosen, has_flights=bool(tracks))
            times_s += tries["utc_s"].tolist() if "utc_s" in tries else []
            report(0.95, "fitting the radio")
            result = replace(
                _with_tries(result, tries, distinct, named | logged), _tables=tuple(map(name_of, tables))
            )
        return replace(result, notes=tuple(notes), _date=(plan and plan.settings.date) or date_flown(times_s))


def _with_tries(result: Review, tries: pd.DataFrame, flights: Flights, flown: Collection[int]) -> Review:
    """What came takes the place of the estimate."""
    if flights:
        tries = with_tracks(tries, flights, result._plan)
    if plan := result._plan:
        tries = without_idle_rows(tries, plan)
        balance = balance_of(plan, tries, flown)
        result = replace(result, _balance=balance, _collected_mb=balance.collected_mb)
    return replace(result, _learnt=learn(tries, plan, flights), _try_count=len(tries))


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return (
        list(given) if isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame) else [given]
    )


def _read(sources: list[Any], chosen: Mapping[str, str], plan: Plan | None, report: Report) -> list[Track]:
    tracks = []
    for at, source in enumerate(sources):
        name = name_of(source)

        def reading(share: float, at: int = at, name: str = name) -> None:
            report(_READING_SHARE * (at + share) / len(sources), name)

        found = find_flights(name, read_logs(source, chosen, reading))
        if plan:
            check_place(plan, found)
        tracks += found
    return tracks


def _matches(plan: Plan | None, tracks: list[Track], order: list[int]) -> list[Match | None]:
    if plan is None:
        return [None] * len(tracks)
    found = dict(zip(order, match_sorties(plan, [tracks[at] for at in order]), strict=True))
    return [found[at] for at in range(len(tracks))]


def _waits_s(track: Track, match: Match | None) -> list[float]:
    """How much longer than its dwell each halt lasted that holds one whole stop."""
    found, held = [], match.held if match else []
    for start_s, end_s in motion.halts(track):
        own = [(hold, dwell_s) for hold, dwell_s in held if hold.start_s < end_s and hold.end_s > start_s]
        found += [end_s - start_s - dwell_s for hold, dwell_s in own if len(own) == 1 and hold.is_whole]
    return found
