"""For sensors that cannot resume: the stop from which a sortie of its own would empty each soonest."""

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.geometry.links import Links
from geoump.geometry.world import Stops, allowed_at, centres, times_from
from geoump.model.budget import HoverBudget
from geoump.site.site import Site
from geoump.solve.problem import Problem, TimeBudget

_INSIDE_M = 0.05
_ROUNDING_S = 0.003
"""Transfers start and end on whole milliseconds."""
_SURELY_FITS = 0.6
"""Beyond this share of a battery, only the route as it would be exported can tell."""


def lone_stops(
    site: Site, served: Ints, problem: Problem, rings_m: Floats, budget: TimeBudget | HoverBudget
) -> tuple[Floats, Bools]:
    """Each sensor's stop, and whether its sortie fits. `served` are the site's rows of the problem's."""
    xy = np.vstack([problem.nearest_spots, _at_each_step(problem, rings_m), problem.candidates.xy])
    links = problem.links_at(xy)
    dwell_s = emptying_dwells_s(site, served, problem, xy, links)
    there_s = times_from(problem.world, problem.depot, xy)[links.rows]
    cost_s = budget.cost_s(2 * there_s, dwell_s) if isinstance(budget, TimeBudget) else dwell_s
    order = np.lexsort((there_s, cost_s, links.sensors))
    heard, first = np.unique(links.sensors[order], return_index=True)
    best, spots, fits = order[first], problem.nearest_spots.copy(), np.zeros(len(served), bool)
    spots[heard] = xy[links.rows[best]]
    if isinstance(budget, HoverBudget):
        fits[heard] = dwell_s[best] <= budget.whole_s
        return spots, fits
    fits[heard] = cost_s[best] <= budget.sortie_s
    for sensor, link in zip(heard, best, strict=True):
        if fits[sensor] and cost_s[link] > _SURELY_FITS * budget.sortie_s:
            fits[sensor] = budget.spare_s(Stops(spots[[sensor]], dwell_s[[link]])) >= 0
    return spots, fits


def emptying_dwells_s(site: Site, served: Ints, problem: Problem, xy: Floats, links: Links) -> Ints:
    """For each of the links at these points, the dwell that empties its sensor."""
    lonlat = site.frame.to_lonlat(xy)
    ground_m = site.ground_z(lonlat)
    points = np.column_stack([lonlat, ground_m + site.scenario.aircraft.altitude_m])
    rate = site.rates(points, links._replace(sensors=served[links.sensors].astype(np.int32)))
    seconds = site.scenario.radio.connect_s + problem.curves.need_s[links.sensors] / rate
    dwell_s: Ints = np.ceil(seconds + _ROUNDING_S * (seconds % 1 > 0)).astype(np.int64)
    return dwell_s


def _at_each_step(problem: Problem, rings_m: Floats) -> Floats:
    """The allowed points where the way on from each nearest spot enters a ring, and above the sensors."""
    middle = centres(problem.disks)
    outwards = problem.nearest_spots - middle
    away_m = np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), 1e-9)
    share = np.c_[np.clip((rings_m - _INSIDE_M) / away_m, 0, 1), np.zeros(len(middle))]
    xy = np.unique((middle[:, None] + share[:, :, None] * outwards[:, None]).reshape(-1, 2), axis=0)
    return xy[allowed_at(problem.world, xy)]
