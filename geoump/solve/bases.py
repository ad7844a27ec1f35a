"""The interface between the solver and the real site. `geoump/bases/` implements it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.geometry.world import Stops
from geoump.model.budget import HoverBudget
from geoump.model.radio import Radio
from geoump.model.scenario import Goal, Scenario
from geoump.model.utility import Curves
from geoump.solve.depots.reach import Reach
from geoump.solve.effort import Effort
from geoump.solve.hover.relaxation import Relaxation, relaxation
from geoump.solve.problem import Problem, TimeBudget


class Trip(NamedTuple):
    """One sortie that fits, and what it brings."""

    place: int
    stops: Stops
    lonlat: Floats
    """Where the stops are on the Earth, so that another base can take them over."""
    sensors: Ints
    sent_s: Floats
    duration_s: float
    spare: float
    """The share of its budget that it leaves."""


class Channel(NamedTuple):
    """The radio of a problem. The search only estimates its schedule, and asks for the true one last."""

    radio: Radio
    rings_m: Floats
    """For each sensor, the radius of each step of the rates. Negative if that cannot reach the UAV."""
    sent_s: Callable[[list[Stops]], Floats]
    """What sorties truly bring from each sensor."""
    retimed: Callable[[list[Stops]], list[Stops]]
    """The sorties with the best dwells that fit."""
    lone_dwell_s: Ints = np.empty(0, np.int64)
    """If sensors cannot resume, the dwell that empties each at its nearest spot."""


@dataclass(frozen=True)
class Base(ABC):
    """One depot, with the sensors that it can serve, in the frame whose origin it is."""

    place: int
    rows: Ints
    """Which of the user's sensors those of `problem` are."""
    problem: Problem
    budget: TimeBudget | HoverBudget
    radio: Radio

    def with_curves(self, curves: Curves) -> Self:
        """For what is left of the user's sensors. No sensor may gain a need that it lacked."""
        kept = np.flatnonzero(curves.need_s[self.rows] > 0)
        problem = replace(self.problem, curves=curves.take(self.rows)).take(kept)
        return replace(self, rows=self.rows[kept], problem=problem)

    def spare_s(self, stops: Stops) -> float:
        """The hover that a sortie truly leaves of its battery. It fits unless this is negative."""
        return self.budget.spare_s(stops) if isinstance(self.budget, TimeBudget) else 0.0

    def spare_share(self, stops: Stops) -> float:
        return self.spare_s(stops) / self.budget.sortie_s if isinstance(self.budget, TimeBudget) else 0.0

    @cached_property
    def relaxed(self) -> Relaxation:
        """Under a hover budget, one linear programme guides the dwells and proves the bound."""
        assert isinstance(self.budget, HoverBudget)
        return relaxation(self.problem.candidates.links, self.problem.curves, self.budget.whole_s)

    @property
    @abstractmethod
    def survey_s(self) -> float:
        """Roughly the work that it took to survey."""

    @abstractmethod
    def admitted(self, lonlat: Floats, dwell_s: Ints) -> Stops:
        """Stops from another base in this one's frame, but for those where the UAV may not go from here."""

    @abstractmethod
    def channel(self, goal: Goal, effort: Effort) -> Channel:
        """The true schedule, for a radio that has one."""

    @abstractmethod
    def trips(self, sorties: Sequence[Stops], curves: Curves, goal: Goal) -> list[Trip]:
        """What these sorties truly take, and bring of these curves of the user's sensors. Empty ones go."""


class Bases(Protocol):
    """The places to take off from, numbered from 0. One depot is the case of one place."""

    scenario: Scenario
    curves: Curves
    range_m: Floats
    place_count: int
    is_mapped: bool
    """Whether there are zones or terrain."""

    @property
    def reach(self) -> Reach: ...

    @property
    def reached(self) -> Bools:
        """Which sensors some place can serve."""

    def at(self, place: int) -> Base:
        """A place is surveyed when it is first asked for."""

    def retimed(self, trips: Sequence[Trip], goal: Goal, effort: Effort) -> list[Trip]:
        """The trips of several places under one schedule, with the dwells that are best for that."""
