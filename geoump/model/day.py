"""A day of flights. Each flight owns its clock, and all that tells a time reads it from here."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.model.aircraft import Aircraft, Legs, share_flown
from geoump.model.geodesy import ground_distance_m
from geoump.quantities import Position

CautionKind = Literal[
    "overhead_return",
    "low_flight",
    "surface_model",
    "canopy_gap",
    "wooded_depot",
    "steep_canopy",
    "rehearsal",
]
"""docs/plan-folder.md says what each means."""

REHEARSED = "/rehearsal-"
"""It stands in the fingerprint of data that only a simulation brought, which later plans hand on."""

_ON_THE_TOUR_M = 0.005


class Route(NamedTuple):
    """One sortie as it is exported."""

    vertices: Floats
    """Longitude and latitude, and with a DEM the height, from depot to depot."""
    stop_vertex: Ints
    """Which vertex each stop is."""


@dataclass(frozen=True, eq=False)
class Flight:
    """One sortie, timed on the ellipsoid along the line that is exported. Times count from take-off."""

    aircraft: Aircraft
    route: Route
    dwell_s: Ints

    @property
    def depot(self) -> Position:
        return Position(*self.route.vertices[0, 1::-1].tolist())

    @property
    def stops(self) -> Floats:
        return self.route.vertices[self.route.stop_vertex]

    @cached_property
    def legs(self) -> Legs:
        return self.aircraft.legs_through(self.route.vertices)

    @property
    def along_m(self) -> Floats:
        """The distance flown to each vertex."""
        return np.asarray(np.r_[0, self.legs.length_m.cumsum()])

    @property
    def held_s(self) -> Ints:
        """The dwell at each vertex."""
        return np.bincount(self.route.stop_vertex, self.dwell_s, len(self.route.vertices)).astype(np.int64)

    @cached_property
    def moved_s(self) -> Floats:
        """The time spent moving until the UAV has settled at each vertex."""
        return np.asarray(self.aircraft.take_off_s + np.r_[0, self.legs.time_s.cumsum()])

    @cached_property
    def left_s(self) -> Floats:
        """When the UAV leaves each vertex."""
        return np.asarray(self.moved_s + self.held_s.cumsum())

    @property
    def arrival_s(self) -> Floats:
        """When the dwell begins at each stop."""
        return np.asarray(self.moved_s[self.route.stop_vertex] + self.dwell_s.cumsum() - self.dwell_s)

    @property
    def moving_s(self) -> float:
        return float(self.moved_s[-1] + self.aircraft.landing_s)

    @property
    def hover_s(self) -> int:
        return int(self.dwell_s.sum())

    @property
    def duration_s(self) -> float:
        return self.moving_s + self.hover_s

    def on_leg(self, leg: Ints, time_share: Floats) -> tuple[Floats, Floats]:
        """At this share of a leg's time under way: the clock, and the share of its length that is flown."""
        length_m, speed_m_s, time_s = (column[leg] for column in self.legs)
        clock_s = self.left_s[leg] + time_share * (time_s - self.aircraft.settle_s)
        return clock_s, share_flown(self.aircraft.motion(), length_m, speed_m_s, time_share)

    def misplaced(self, lonlat: Floats, dwell_s: Ints) -> Ints:
        """Which of these stops are not the flight's own."""
        is_moved = ground_distance_m(self.stops, lonlat) > _ON_THE_TOUR_M
        return np.flatnonzero(is_moved | (dwell_s != self.dwell_s))


class Caution(NamedTuple):
    """What a pilot must know of some sorties. Programs go by its kind, and only people read its text."""

    kind: CautionKind
    sorties: tuple[int, ...]
    text: str

    @property
    def forbids_flight(self) -> bool:
        return self.kind == "low_flight"

    @property
    def is_quoted_on_sheets(self) -> bool:
        """A flight sheet words the others for its own sortie."""
        return self.kind not in ("low_flight", "overhead_return")


class Day(NamedTuple):
    flights: tuple[Flight, ...]
    """In flying order, so sortie 1 comes first."""
    cautions: tuple[Caution, ...] = ()

    def flight(self, sortie: int) -> Flight:
        return self.flights[sortie - 1]

    @property
    def forbidden(self) -> set[int]:
        """The sorties that must not be flown."""
        return {sortie for each in self.cautions if each.forbids_flight for sortie in each.sorties}

    @property
    def under_zones(self) -> set[int]:
        """The sorties whose straight return may reach a zone that the flight stays under."""
        return {sortie for each in self.cautions if each.kind == "overhead_return" for sortie in each.sorties}
