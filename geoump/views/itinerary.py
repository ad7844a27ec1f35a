"""The day as the crew drives it: each depot in order, what is flown there, and the way to the next."""

from itertools import groupby, zip_longest
from typing import NamedTuple

from geoump.fields import Depot, Sortie
from geoump.model.geodesy import GEOD
from geoump.result import Plan


class Visit(NamedTuple):
    number: int
    """Visits are numbered from 1."""
    depot: Depot
    sorties: tuple[Sortie, ...]
    onward_m: float | None
    """The straight distance to the next depot. None at the last."""
    onward_deg: float | None
    """The true bearing of that line."""

    @property
    def flight_s(self) -> float:
        """Setting up and changing batteries come on top."""
        return sum(each.duration_s for each in self.sorties)

    @property
    def collected_mb(self) -> float:
        return sum(each.collected_mb for each in self.sorties)

    @property
    def sortie_numbers(self) -> str:
        """`3`, or `3-5`."""
        first, last = self.sorties[0].sortie, self.sorties[-1].sortie
        return str(first) if first == last else f"{first}-{last}"


def itinerary(plan: Plan) -> list[Visit]:
    stays = [(depot, tuple(run)) for depot, run in groupby(plan.sorties, lambda each: each.depot) if depot]
    return [
        Visit(number, depot, sorties, *(_way(depot, following[0]) if following else (None, None)))
        for number, ((depot, sorties), following) in enumerate(zip_longest(stays, stays[1:]), 1)
    ]


def _way(here: Depot, there: Depot) -> tuple[float, float]:
    bearing_deg, _, length_m = GEOD.inv(here.lon, here.lat, there.lon, there.lat)
    return length_m, bearing_deg % 360
