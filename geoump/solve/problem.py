"""The problem of one depot in arrays, and its battery as the solver counts it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geoump.arrays import Floats, Ints, Records
from geoump.geometry.candidates import Candidates
from geoump.geometry.links import DiskIndex, Links
from geoump.geometry.world import Stops, World, centres, links_at, times_between
from geoump.model.utility import Curves

_ONE_QUERY_AT_A_TIME = threading.Lock()
"""An R-tree must not be shared between running threads."""


@dataclass(frozen=True)
class Problem:
    """The sensors that are worth planning for: each stores data and can be reached."""

    world: World
    depot: Floats
    disks: Records
    curves: Curves
    candidates: Candidates
    nearest_spots: Floats
    """For each sensor, the allowed hover point that links it and is quickest to reach from the depot.

    If sensors cannot resume, it is the one from which a sortie of its own would empty it soonest.
    """

    @cached_property
    def _index(self) -> DiskIndex:
        return DiskIndex(centres(self.disks), self.disks["radius_m"])

    @property
    def position_count(self) -> int:
        """Sensors at one position, such as the copies of one, give a search no more routes to try."""
        return len(np.unique(self.disks["x"] + 1j * self.disks["y"]))

    def take(self, sensors: Ints) -> "Problem":
        """The problem of just these sensors, given in rising order."""
        row = np.full(len(self.disks), -1, np.int32)
        row[sensors] = np.arange(len(sensors))
        links = self.candidates.links
        links = Links(links.start, row[links.sensors]).where(row[links.sensors] >= 0)
        candidates = self.candidates._replace(links=links).take(np.flatnonzero(links.sizes))
        own = self.disks[sensors], self.curves.take(sensors), candidates, self.nearest_spots[sensors]
        return Problem(self.world, self.depot, *own)

    def links_at(self, points: Floats) -> Links:
        with _ONE_QUERY_AT_A_TIME:
            return links_at(self.world, self.disks, points, self._index)

    def flight_s(self, stops_xy: Floats) -> float:
        """The time of the legs from the depot through these points and back."""
        path = np.vstack([self.depot, stops_xy, self.depot])
        return float(times_between(self.world, path[:-1], path[1:]).sum())


@dataclass(frozen=True)
class TimeBudget:
    """A battery, counted in the seconds of hover that it would last."""

    sortie_s: float
    """What one sortie may spend on legs and dwells."""
    flight_weight: float
    """The cost of one second on a leg."""
    launch_s: float
    """The cost of the climb and the landing, which `sortie_s` already leaves out."""
    true_flight_s: Callable[[Stops], float]
    """The time of a sortie's legs as they will be exported, which the world only estimates."""
    least_leg_s: float = 0.0
    """Where legs cost next to nothing, the search takes its scale from this."""

    def cost_s(self, flight_s: Any, hover_s: Any) -> Any:
        return self.flight_weight * flight_s + hover_s

    def spare_s(self, stops: Stops) -> float:
        """What a sortie truly leaves of the budget. It fits if this is not negative."""
        return float(self.sortie_s - self.cost_s(self.true_flight_s(stops), stops.dwell_s.sum()))
