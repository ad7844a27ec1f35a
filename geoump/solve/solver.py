"""The solver's one entry."""

from geoump.geometry.world import Stops
from geoump.model.scenario import Goal
from geoump.solve.bases import Bases
from geoump.solve.depots.search import search_depots
from geoump.solve.effort import Effort
from geoump.solve.one_depot import search_base


def solve(
    bases: Bases, goal: Goal, effort: Effort, seed: int = 0, method: str = "best"
) -> list[tuple[int, Stops]]:
    """The sorties that best meet the goal, each with the place that it takes off from.

    Several places are searched one at a time, each on what the others leave. One place is that search alone.
    """
    with effort.interruptible():
        if bases.place_count == 1:
            sorties = [(0, stops) for stops in search_base(bases.at(0), goal, effort, seed, method)]
        else:
            sorties = [(trip.place, trip.stops) for trip in search_depots(bases, goal, effort, seed, method)]
    return [(place, stops) for place, stops in sorties if len(stops.xy)]
