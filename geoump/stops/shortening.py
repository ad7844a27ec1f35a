"""`--shorten-dwells`: which given dwells are still the earlier plan's, and how they give way."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import warn
from geoump.model.budget import HoverBudget
from geoump.model.day import Flight
from geoump.model.scenario import Scenario
from geoump.quantities import some
from geoump.read.stops.sorties import GivenSortie
from geoump.stops.changes import EarlierPlan

_STOPS_NAMED = 20


def unchanged_dwells(sortie: GivenSortie, earlier: EarlierPlan | None) -> Bools:
    """Which dwells are still the earlier plan's. The sortie's stops have been `snapped`."""
    if earlier is not None:
        with suppress(LookupError, TypeError, ValueError):
            if "dwells_s" in earlier.document:
                return _matched(sortie, earlier)
            # Earlier releases kept only each sortie's totals.
            before = earlier.document["sorties"][sortie.number - 1]
            is_same = (before["stops"], before["hover_s"]) == (len(sortie.dwell_s), sortie.dwell_s.sum())
            return np.full(len(sortie.dwell_s), is_same)
    return np.zeros(len(sortie.dwell_s), bool)


def _matched(sortie: GivenSortie, earlier: EarlierPlan) -> Bools:
    """A stop is known by its place. One that has moved is known by the dwell of a place that was left."""
    dwells_s = earlier.document["dwells_s"]
    numbers = np.repeat(list(earlier.depots), [len(each) for each in dwells_s])
    before_s, places = np.concatenate(dwells_s), _places_of_stops(earlier, len(numbers))
    unchanged, is_moved = np.zeros(len(sortie.dwell_s), bool), np.ones(len(sortie.dwell_s), bool)
    is_left = numbers == sortie.number
    for at, lonlat in enumerate(sortie.lonlat):
        here = (places == lonlat).all(axis=1)
        unchanged[at], is_moved[at] = sortie.dwell_s[at] in before_s[here], not here.any()
        # Of several stops in one place, it stands for the one with the nearest dwell.
        if len(rows := np.flatnonzero(here & is_left)):
            is_left[rows[np.abs(before_s[rows] - sortie.dwell_s[at]).argmin()]] = False
    for place, dwell_s in zip(places[is_left], before_s[is_left], strict=True):
        if len(alike := np.flatnonzero(is_moved & ~unchanged & (sortie.dwell_s == dwell_s))):
            unchanged[alike[np.hypot(*(sortie.lonlat[alike] - place).T).argmin()]] = True
    return unchanged


def _places_of_stops(earlier: EarlierPlan, count: int) -> Floats:
    """NaN if the tours are gone or edited."""
    with suppress(IndexError, ValueError):
        own = zip(earlier.tours, earlier.document["stop_vertices"], strict=True)
        return np.vstack([tour[at] for tour, at in own]).reshape(count, 2)
    return np.full((count, 2), np.nan)


def shortest(flight: Flight, may_shorten: Bools) -> Flight:
    return replace(flight, dwell_s=np.where(may_shorten, 1, flight.dwell_s))


def moved_towards(dwell_s: Ints, limit_s: Ints, hover_s: int) -> Ints:
    """Dwells that add up to `hover_s`, as far as their limits allow. The most room is used first."""
    change_s = hover_s - int(dwell_s.sum())
    room_s = np.maximum(np.sign(change_s) * (limit_s - dwell_s), 0)
    order, moved_s = np.argsort(-room_s, kind="stable"), dwell_s.copy()
    moved_s[order] += np.sign(change_s) * np.diff(room_s[order].cumsum().clip(max=abs(change_s)), prepend=0)
    return moved_s


def warn_of_shortening(sorties: Sequence[GivenSortie], flights: Sequence[Flight], scenario: Scenario) -> None:
    budget = "--hover-budget" if isinstance(scenario.budget, HoverBudget) else "the battery"
    for sortie, flight in zip(sorties, flights, strict=True):
        lost_s = np.nan_to_num(sortie.dwell_s.round() - flight.dwell_s).astype(np.int64)
        if len(cut := np.flatnonzero(lost_s)):
            each = (f"{sortie.names[at]} by {lost_s[at]:,} s to {flight.dwell_s[at]:,} s" for at in cut)
            warn(
                f"Sortie {sortie.number} hovers {lost_s.sum():,} s less than given, to fit {budget}. "
                f"Shortened: {some(each, len(cut), _STOPS_NAMED)}."
            )
