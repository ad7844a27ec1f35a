"""The entry point: read the logs, find the flights, lay them beside the plan, and fit the aircraft."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from geoump.errors import InputError, recorded_warnings, warn
from geoump.folder.store import load_plan
from geoump.options.definitions import File
from geoump.progress import Report, progress
from geoump.quantities import clock
from geoump.read.logs.reader import name_of, read_logs
from geoump.read.logs.roles import chosen_roles
from geoump.result import Plan
from geoump.reviewing import motion
from geoump.reviewing.cautions import trusted, warn_of_reserve
from geoump.reviewing.collected import collected_mb
from geoump.reviewing.fit import fit_aircraft
from geoump.reviewing.flights import find_flights, repeats
from geoump.reviewing.result import Flown, Review
from geoump.reviewing.sorties import Match, check_place, in_zone, match_sorties
from geoump.reviewing.track import Track

_READING_SHARE = 0.8


def review(
    logs: Any, *, plan: Plan | File | None = None, column: Mapping[str, str] | Sequence[str] | None = None
) -> Review:
    """Find what really happened, from flight logs.

    Parameters
    ----------
    logs
        A path or a DataFrame, or a list of them: ArduPilot's .tlog and .bin, PX4's .ulg, Airdata's CSV, GPX,
        or any table with a time, a position and a height in each row.
    plan
        The plan that was flown, or its folder. Flights are then matched to its sorties, and what they
        collected is estimated.
    column
        For a table, the column that plays a role: time, lat, lon, height, voltage or current.

    Raises
    ------
    InputError
        If a log cannot be read, holds no flight, or is from another place than the plan.

    Examples
    --------
    >>> flown = geoump.review("sortie-1.tlog", plan="out")
    >>> flown.save("flown")
    """
    sources = [logs] if isinstance(logs, str | os.PathLike | pd.DataFrame) else _listed(logs)
    chosen = chosen_roles(column)
    if isinstance(plan, str | os.PathLike):
        plan = load_plan(plan)
    if not isinstance(plan, Plan | None):
        raise InputError(f"plan= is a {type(plan).__name__}. Give a Plan, or the path of its folder.")
    with progress("Reviewing") as report, recorded_warnings() as notes:
        tracks = _read(sources, chosen, plan, report)
        report(_READING_SHARE, "comparing the flights")
        same = repeats(tracks)
        for again, first in same.items():
            both = " and ".join(f"{at + 1} ({tracks[at].log})" for at in sorted((first, again)))
            warn(f"Flights {both} are the same flight. It is counted once.")
        firsts = [at for at in range(len(tracks)) if at not in same]
        matches = _matches(plan, tracks, [*firsts, *same])
        flown = [(tracks[at], matches[at]) for at in firsts]
        data_mb, waits_s = None, []
        if plan:
            data_mb, flights_mb = collected_mb(plan, flown)
            for at, (track, match), flown_mb in zip(firsts, flown, flights_mb, strict=True):
                waits_s += _waits_s(track, trusted(plan, at + 1, track, match, flown_mb))
                warn_of_reserve(plan.settings, at + 1, track)
        report(0.9, "fitting the aircraft")
        fit = fit_aircraft([track for track, _ in flown], waits_s)
        flights = [
            Flown(track, match, in_zone(plan, track) if plan else None)
            for track, match in zip(tracks, matches, strict=True)
        ]
        for flight in flights:
            if flight.in_zone_s:
                where = "in a no-fly zone or outside the keep-in area"
                warn(f"The UAV of {flight.track.log} was {where} for {clock(max(flight.in_zone_s, 1))}.")
        inputs = tuple(os.fspath(each) for each in sources if not isinstance(each, pd.DataFrame))
        return Review(tuple(flights), fit, plan, data_mb, tuple(notes), inputs)


def _listed(logs: Any) -> list[Any]:
    try:
        sources = list(logs)
    except TypeError:
        sources = [logs]
    if not sources:
        raise InputError("There is no log to review. Give the path of one, or several in a list.")
    return sources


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
