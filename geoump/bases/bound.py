"""A proved limit on the utility of any plan from one depot."""

import math
from dataclasses import replace

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.model.budget import Battery
from geoump.model.scenario import Scenario
from geoump.model.utility import Curves
from geoump.site.site import Site
from geoump.solve.airtime_bound import airtime_bound, in_whole_seconds
from geoump.solve.hover.relaxation import Relaxation, carried_over, price_bound, relaxation

_ROUNDING = 1e-7


def utility_bound(
    site: Site, curves: Curves, too_far: Bools, thinned: bool, known: Relaxation | None = None, *, tight: bool
) -> float | None:
    """Under a battery this counts no time for the legs, so it is loose. None where nothing is proved.

    `known` is the programme of the allowed hover points, with a price for each of the site's sensors.
    """
    scenario = site.scenario
    if curves.is_all_or_nothing:
        need_s = curves.need_s * _may_be_emptied(scenario, curves.need_s, site.range_m)
        bound = utility_bound(site, curves.concave()._replace(need_s=need_s), too_far, thinned, tight=tight)
        return bound and _in_whole_prizes(bound, curves.prize[need_s > 0])
    # These include the sensors that only rounding or sampling might keep out of reach.
    too_far = (
        site.too_far if site.world.leg_timer or scenario.aircraft.wind or scenario.radio.en_route else too_far
    )
    # Between stops the UAV may fly higher or lower than it hovers, and so hear beyond the disks.
    beyond_disks = scenario.radio.en_route and site.terrain is not None
    sensors = np.flatnonzero(~too_far & ((site.outer_radius_m > 0) | beyond_disks) & (curves.need_s > 0))
    curves = curves.take(sensors)
    if not len(sensors):
        return 0.0
    # The programme need come no nearer to its optimum than the plan is likely to.
    tolerance = 5e-3 if isinstance(scenario.budget, Battery) else 5e-5 if tight else 5e-4
    if not scenario.radio.is_scheduled:
        return (
            None if thinned else _by_place(site, sensors, curves, scenario.longest_hover_s, tolerance, known)
        )
    by_airtime = shared_bound(scenario, curves, site.range_m[sensors])
    if thinned or beyond_disks or scenario.radio.links == 1 or scenario.goal.empties_all:
        return by_airtime
    if scenario.radio.has_steps or scenario.radio.en_route:
        curves = in_whole_seconds(curves)
    data_s = scenario.longest_airtime_s * _best_rates(scenario, site.range_m[sensors]).max()
    return min(by_airtime, _by_place(site, sensors, curves, math.ceil(data_s), tolerance) or math.inf)


def _may_be_emptied(scenario: Scenario, need_s: Floats, range_m: Floats) -> Bools:
    """At its best rate, and with no time spent on flying. One transfer lasts no longer than a sortie."""
    longest = replace(scenario, goal=scenario.goal.within(1)) if scenario.reads_whole else scenario
    took_s = scenario.radio.connect_s + need_s / _best_rates(scenario, range_m)
    return took_s <= longest.longest_airtime_s * (1 + _ROUNDING)


def _in_whole_prizes(bound: float, prize: Floats) -> float:
    """Whole numbers add up to a multiple of their common divisor, and so do whole multiples of the least."""
    if not len(prize := prize[prize > 0]):
        return 0.0
    for unit in (prize.min(), 1.0):
        if (prize / unit % 1 == 0).all() and prize.max() / unit < 2**53:
            step = float(unit * np.gcd.reduce((prize / unit).astype(np.int64)))
            return step * math.floor(bound / step * (1 + _ROUNDING))
    return bound


def shared_bound(scenario: Scenario, curves: Curves, range_m: Floats) -> float:
    """What the links have time for, wherever the UAV flies and from whichever depots."""
    rate = _best_rates(scenario, range_m)
    return airtime_bound(curves, rate, scenario.radio, scenario.longest_airtime_s)


def _best_rates(scenario: Scenario, range_m: Floats) -> Floats:
    """The best rate that each sensor can have. Over terrain it may stand as high as the UAV."""
    up_m = 0 if scenario.over_terrain else scenario.up_m
    rates = scenario.radio.rate_at(np.zeros(len(range_m)), up_m, range_m)
    return np.maximum(rates, 1)


def _by_place(
    site: Site, sensors: Ints, curves: Curves, data_s: int, tolerance: float, known: Relaxation | None = None
) -> float | None:
    """What the UAV can hear from one place at a time, if every linked sensor sends this long in all."""
    if (links := site.enclosing_links(sensors)) is None:
        return None
    if site.scenario.goal.empties_all:
        return price_bound(links, curves, data_s, np.zeros(len(sensors)))
    if known and (bound := carried_over(known, links, curves, data_s, sensors)) is not None:
        return bound
    return relaxation(links, curves, data_s, tolerance).bound
