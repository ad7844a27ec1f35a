"""A proved limit on the utility of any plan from one depot."""

import math

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.model.battery import longest_airtime_s, longest_hover_s
from geoump.model.radio import Radio
from geoump.model.utility import Curves
from geoump.options.settings import Settings
from geoump.site.site import Site
from geoump.solve.airtime_bound import airtime_bound, in_whole_seconds
from geoump.solve.hover.relaxation import Relaxation, carried_over, price_bound, relaxation


def utility_bound(
    site: Site, curves: Curves, too_far: Bools, thinned: bool, known: Relaxation | None = None
) -> float | None:
    """Under a battery this counts no time for the legs, so it is loose. None where nothing is proved.

    `known` is the programme of the allowed hover points, with a price for each of the site's sensors.
    """
    settings = site.settings
    # These include the sensors that only rounding or sampling might keep out of reach.
    too_far = site.too_far if site.world.leg_timer or settings.wind or settings.en_route else too_far
    # Between stops the UAV may fly higher or lower than it hovers, and so hear beyond the disks.
    beyond_disks = settings.en_route and site.terrain is not None
    sensors = np.flatnonzero(~too_far & ((site.outer_radius_m > 0) | beyond_disks) & (curves.need_s > 0))
    curves = curves.take(sensors)
    if not len(sensors):
        return 0.0
    if not settings.has_transfers:
        return None if thinned else _by_place(site, sensors, curves, longest_hover_s(settings), known)
    by_airtime = shared_bound(settings, curves, site.range_m[sensors])
    if thinned or beyond_disks or settings.links == 1 or settings.sorties == "all":
        return by_airtime
    if settings.rates or settings.en_route:
        curves = in_whole_seconds(curves)
    data_s = longest_airtime_s(settings) * _best_rates(settings, site.range_m[sensors]).max()
    return min(by_airtime, _by_place(site, sensors, curves, math.ceil(data_s)) or math.inf)


def shared_bound(settings: Settings, curves: Curves, range_m: Floats) -> float:
    """What the links have time for, wherever the UAV flies and from whichever depots."""
    rate = _best_rates(settings, range_m)
    return airtime_bound(curves, rate, Radio.of(settings), longest_airtime_s(settings))


def _best_rates(settings: Settings, range_m: Floats) -> Floats:
    """Over terrain a sensor may stand as high as the UAV."""
    up_m = 0 if settings.dem else settings.altitude_m - settings.antenna_m
    rates = Radio.of(settings).rate_at(np.zeros(len(range_m)), up_m, settings.margin_m, range_m)
    return np.maximum(rates, 1)


def _by_place(
    site: Site, sensors: Ints, curves: Curves, data_s: int, known: Relaxation | None = None
) -> float | None:
    """What the UAV can hear from one place at a time, if every linked sensor sends this long in all."""
    if (links := site.enclosing_links(sensors)) is None:
        return None
    if site.settings.sorties == "all":
        return price_bound(links, curves, data_s, np.zeros(len(sensors)))
    if known and (bound := carried_over(known, links, curves, data_s, sensors)) is not None:
        return bound
    # The programme need come no nearer to its optimum than the plan is likely to.
    tolerance = (
        5e-3 if site.settings.reserve is not None else 5e-4 if site.settings.method == "greedy" else 5e-5
    )
    return relaxation(links, curves, data_s, tolerance).bound
