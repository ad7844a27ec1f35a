"""A rough model of the time that each sensor takes, for ranking places before any search."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geoump.arrays import Floats, Ints
from geoump.model.budget import HoverBudget
from geoump.model.scenario import Scenario
from geoump.solve.depots.reach import Pairs, Reach

_USEFUL_REACH = 0.8
_CELL_IN_RADII = 2.2
"""A cube of this side cuts about as much out of the ground as a hover point hears."""


class Workload(NamedTuple):
    """Times are in seconds of hover. Sensors that are close together share their stop and its dwell."""

    sortie_s: float
    per_metre_s: float
    heard_m: Floats
    fixed_s: Floats
    """Each sensor's share of the way to its stop."""
    per_second_s: Floats
    """Its share of the dwell, for each second of its data."""
    rings_m: Floats
    """For each sensor and each step of the rates, how far off a depot may be that can use that step."""
    rate: Floats

    @classmethod
    def of(cls, scenario: Scenario, reach: Reach, range_m: Floats) -> "Workload":
        budget = scenario.budget
        radio, heard_m = scenario.radio, scenario.heard_within_m(range_m).clip(1)
        cells = np.floor(reach.xyz / (_CELL_IN_RADII * np.median(heard_m)))
        _, first, cell, crowd = np.unique(
            cells, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        crowd, at_once = crowd[cell.ravel()], np.minimum(crowd[cell.ravel()], radio.links)
        per_second_s, opening_s = 1 / (at_once * radio.rate.mean()), radio.connect_s / at_once
        level_m = scenario.level_radius_m(range_m[:, None] * radio.reach)
        # A sortie that flies to the end of its battery has no time to hover there.
        out_m = min(scenario.farthest_m, _USEFUL_REACH * budget.reach_m(scenario.aircraft))
        steps = np.where(level_m >= 0, level_m + out_m, -1.0), radio.rate
        if isinstance(budget, HoverBudget):
            return cls(scenario.longest_hover_s, 0.0, heard_m, opening_s, per_second_s, *steps)
        hover_draw = budget.used(0, 1)
        per_metre_s = budget.used(1 / scenario.aircraft.speed_m_s, 0) / hover_draw
        halt_m = scenario.aircraft.speed_m_s * (
            scenario.aircraft.settle_s + scenario.aircraft.speed_m_s / scenario.aircraft.acceleration_m_s2
        )
        stops = reach.xyz[first]
        leg_m = np.clip(KDTree(stops).query(stops, [2])[0][cell.ravel(), 0], heard_m, reach.reach_m)
        fixed_s = opening_s + (leg_m + halt_m) * per_metre_s / crowd
        return cls(
            budget.share_aloft(scenario.aircraft) / hover_draw,
            per_metre_s,
            heard_m,
            fixed_s,
            per_second_s,
            *steps,
        )

    def time_s(self, sensors: Ints, sent_s: Floats) -> Floats:
        return self.fixed_s[sensors] + self.per_second_s[sensors] * sent_s

    def slowdown(self, sensors: Ints, away_m: Floats) -> Floats:
        """How many times longer each sensor sends for a depot this far off than for one beside it."""
        best, here = np.zeros((2, len(sensors)), np.int64)
        for rings_m in self.rings_m.T[:-1]:
            best, here = best + (rings_m[sensors] < 0), here + (rings_m[sensors] < away_m)
        return self.rate[best] / self.rate[here]

    def commute_s(self, pairs: Pairs) -> Floats:
        """For each pair, the way there and back."""
        way_m = pairs.away_m - self.heard_m[pairs.sensors][pairs.links.sensors]
        commute_s: Floats = 2 * self.per_metre_s * way_m.clip(0)
        return commute_s
