"""Find out which sensors some allowed place reaches, with as few surveys as will tell."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import shapely

from geoump.arrays import Bools, Ints
from geoump.errors import note
from geoump.jit.random import make_rng
from geoump.model.aircraft import Aircraft, legs_s
from geoump.model.battery import battery_aloft, battery_used
from geoump.model.radio import heard_within_m, least_dwell_s
from geoump.progress import Report
from geoump.quantities import counted
from geoump.site.airspace import MANY_VERTICES, Hull, perhaps_free
from geoump.site.distances import farthest_m
from geoump.site.frame import framed_groups
from geoump.site.survey import survey_from
from geoump.solve.depots.reach import NOWHERE, Pairs, Reach
from geoump.solve.set_cover import fewest_rows

_GROUP_RADIUS_M, _NEIGHBOURHOOD_M = 50_000, 2_000
_FURTHER_SURVEYS = 100
"""For the sensors that neither a first place nor their nearest one reaches."""


class Statuses(NamedTuple):
    too_far: Bools
    unreachable: Bools

    @property
    def reached(self) -> Bools:
        return ~self.too_far & ~self.unreachable


def find_statuses(reach: Reach, report: Report) -> Statuses:
    inputs, rng = reach.inputs, np.random.default_rng(0)
    sure = _surely_reached(reach)
    reach.witness[sure], reach.near_enough[sure] = reach.nearest[sure], True
    doubtful = np.flatnonzero(~sure & (reach.nearest_m <= reach.reach_m) & (inputs.curves.need_s > 0))
    unheard = doubtful[_heard_nowhere(reach, doubtful)]
    reach.near_enough[unheard] = reach.nearest_m[unheard] <= farthest_m(inputs.settings)
    doubtful, spare = np.setdiff1d(doubtful, unheard), _FURTHER_SURVEYS
    for attempt in range(2 + _FURTHER_SURVEYS):
        if not len(doubtful) or not len((pairs := reach.pairs(doubtful, rng)).sensors):
            break
        if spare <= 0:
            note(
                f"No place that was tried reaches {counted(len(pairs.sensors), 'sensor')}, but there are too "
                f"many near them in {reach.places.depots.name} to try all. If you know one, give it alone."
            )
            break
        for row in _nearest_rows(pairs) if attempt == 1 else _covering_rows(pairs, attempt):
            sensors = pairs.sensors[pairs.links.row(row)]
            if len(sensors := sensors[reach.witness[sensors] == NOWHERE]):
                report(0, f"surveying the depots: {len(reach.missed):,}")
                reach.probe(int(pairs.places[row]), sensors)
                spare -= attempt > 1
        doubtful = pairs.sensors[reach.witness[pairs.sensors] == NOWHERE]
        if attempt == 1 and inputs.maps.dem:
            doubtful = doubtful[~_hidden_by_ground(reach, doubtful)]
    return Statuses(~reach.near_enough, reach.witness == NOWHERE)


def _covering_rows(pairs: Pairs, seed: int) -> Ints:
    """The places come in a new order each time, so that those that are tried are spread out."""
    order = np.random.default_rng(seed).permutation(len(pairs.places))
    worth = np.ones(len(pairs.sensors))
    return order[fewest_rows(pairs.links.take(order), worth, len(order), make_rng(seed), steps=0)]


def _nearest_rows(pairs: Pairs) -> Ints:
    order = np.lexsort((pairs.away_m, pairs.links.sensors))
    return np.unique(pairs.links.rows[order[np.unique(pairs.links.sensors[order], return_index=True)[1]]])


def _surely_reached(reach: Reach) -> Bools:
    """On open, level ground: those well within reach of their nearest place, whatever way the wind blows."""
    maps, settings = reach.inputs.maps, reach.inputs.settings
    if maps.has_zones or maps.dem:
        return np.zeros(len(reach.lonlat), bool)
    heard_m = heard_within_m(settings, reach.range_m)
    sure: Bools = (heard_m > 1) & (reach.nearest_m < 0.99 * reach.reach_m - 1)
    if settings.reserve is None:
        return sure
    upwind_deg = settings.wind.from_deg if settings.wind else 0.0
    way_m = np.maximum(reach.nearest_m - heard_m, 0)
    way_s = legs_s(Aircraft.of(settings), way_m, 0.0, np.array([upwind_deg]))
    sure &= battery_used(settings, 2.2 * way_s, least_dwell_s(settings)) < battery_aloft(settings)
    return sure


def _heard_nowhere(reach: Reach, sensors: Ints) -> Bools:
    """Those off the DEM, or so deep in a zone that no depot would help."""
    maps, lonlat = reach.inputs.maps, reach.lonlat[sensors]
    heard_m = heard_within_m(maps.settings, reach.range_m[sensors])
    nowhere: Bools = (heard_m <= 0) | ~maps.is_known(lonlat)
    for rows, frame in framed_groups(lonlat, _GROUP_RADIUS_M) if maps.has_zones else ():
        xy, radius_m = frame.to_xy(lonlat[rows]), 1.01 * heard_m[rows].clip(0)
        window = Hull.around(xy, radius_m).window(1)
        if (limit := maps.zones_in(frame, window)).vertex_count <= MANY_VERTICES:
            shapely.prepare(free := perhaps_free(window, limit))
            nowhere[rows] |= ~shapely.dwithin(free, shapely.points(xy), radius_m)
    return nowhere


def _hidden_by_ground(reach: Reach, sensors: Ints) -> Bools:
    """Those that no allowed point hears, even with nothing to tie the UAV to its depot."""
    maps, hidden = reach.inputs.maps, np.zeros(len(sensors), bool)
    loose = replace(maps, settings=replace(maps.settings, max_distance_m=None, safe_return=False))
    for rows, _ in framed_groups(reach.lonlat[sensors], _NEIGHBOURHOOD_M):
        depot = reach.places.position(reach.nearest[sensors[rows[0]]])
        site = survey_from(depot, sensors[rows], reach.lonlat, reach.range_m, loose)
        limits = maps.limits_in(site.frame, site.area.window) if site.area else []
        if site.area and sum(each.vertex_count for each in limits) <= MANY_VERTICES:
            # Another depot may stand in a part of the airspace that is cut off from this one.
            free = reduce(perhaps_free, limits, site.area.window)
            others = [part for part in shapely.get_parts(free) if not part.intersects(site.area.allowed)]
            xy = shapely.points(site.frame.to_xy(site.lonlat))
            elsewhere = shapely.dwithin(shapely.MultiPolygon(others), xy, site.range_m)
            hidden[rows] = np.isnan(site.nearest_spots[:, 0]) & ~site.too_far & ~elsewhere
    return hidden
