"""Find out which sensors some allowed place reaches, with as few surveys as will tell."""

from dataclasses import replace
from functools import reduce

import numpy as np
import shapely

from geoump.arrays import Bools, Ints
from geoump.bases.base import too_far_from
from geoump.errors import note
from geoump.jit.random import make_rng
from geoump.model.aircraft import legs_s
from geoump.model.budget import HoverBudget
from geoump.progress import Report
from geoump.quantities import counted
from geoump.site.airspace import MANY_VERTICES, Hull, perhaps_free
from geoump.site.frame import framed_groups
from geoump.site.geodata import Deployment
from geoump.site.places import Places
from geoump.site.survey import survey_from
from geoump.solve.depots.reach import NOWHERE, Pairs, Reach
from geoump.solve.set_cover import fewest_rows

_GROUP_RADIUS_M, _NEIGHBOURHOOD_M = 50_000, 2_000
_FURTHER_SURVEYS = 100
"""For the sensors that neither a first place nor their nearest one reaches."""


def find_statuses(
    deployment: Deployment, places: Places, reach: Reach, report: Report
) -> tuple[Bools, Bools]:
    """Which sensors are too far from every place, and which no place reaches. `reach` keeps the rest."""
    maps, rng = deployment.maps, np.random.default_rng(0)
    sure = _surely_reached(deployment, reach)
    reach.witness[sure], reach.near_enough[sure] = reach.nearest[sure], True
    doubtful = np.flatnonzero(
        ~sure & (reach.nearest_m <= reach.reach_m) & (deployment.sensors.curves.need_s > 0)
    )
    unheard = doubtful[_heard_nowhere(deployment, doubtful)]
    reach.near_enough[unheard] = reach.nearest_m[unheard] <= reach.farthest_m
    doubtful, spare = np.setdiff1d(doubtful, unheard), _FURTHER_SURVEYS
    for attempt in range(2 + _FURTHER_SURVEYS):
        if not len(doubtful) or not len((pairs := reach.pairs(doubtful, rng)).sensors):
            break
        if spare <= 0:
            note(
                f"No place that was tried reaches {counted(len(pairs.sensors), 'sensor')}, but there are too "
                f"many near them in {places.depots.name} to try all. If you know one, give it alone."
            )
            break
        for row in _nearest_rows(pairs) if attempt == 1 else _covering_rows(pairs, attempt):
            sensors = pairs.sensors[pairs.links.row(row)]
            if len(sensors := sensors[reach.witness[sensors] == NOWHERE]):
                report(0, f"surveying the depots: {len(reach.missed):,}")
                place = int(pairs.places[row])
                site = survey_from(places.position(place), sensors, deployment.sensors, maps)
                reach.record(place, sensors, too_far_from(site), site.is_heard)
                spare -= attempt > 1
        doubtful = pairs.sensors[reach.witness[pairs.sensors] == NOWHERE]
        if attempt == 1 and maps.dem:
            doubtful = doubtful[~_hidden_by_ground(deployment, places, reach, doubtful)]
    return ~reach.near_enough, reach.witness == NOWHERE


def _covering_rows(pairs: Pairs, seed: int) -> Ints:
    """The places come in a new order each time, so that those that are tried are spread out."""
    order = np.random.default_rng(seed).permutation(len(pairs.places))
    worth = np.ones(len(pairs.sensors))
    return order[fewest_rows(pairs.links.take(order), worth, len(order), make_rng(seed), steps=0)]


def _nearest_rows(pairs: Pairs) -> Ints:
    order = np.lexsort((pairs.away_m, pairs.links.sensors))
    return np.unique(pairs.links.rows[order[np.unique(pairs.links.sensors[order], return_index=True)[1]]])


def _surely_reached(deployment: Deployment, reach: Reach) -> Bools:
    """On open, level ground: those well within reach of their nearest place, whatever way the wind blows."""
    maps, scenario = deployment.maps, deployment.scenario
    if not maps.is_open:
        return np.zeros(len(deployment.sensors.lonlat), bool)
    heard_m = scenario.heard_within_m(deployment.sensors.range_m)
    sure: Bools = (heard_m > 1) & (reach.nearest_m < 0.99 * reach.reach_m - 1)
    if isinstance(scenario.budget, HoverBudget):
        return sure
    upwind_deg = scenario.aircraft.wind.from_deg if scenario.aircraft.wind else 0.0
    way_m = np.maximum(reach.nearest_m - heard_m, 0)
    way_s = legs_s(scenario.aircraft.motion(), way_m, 0.0, np.array([upwind_deg]))
    sure &= scenario.budget.used(2.2 * way_s, scenario.radio.least_dwell_s) < scenario.budget.share_aloft(
        scenario.aircraft
    )
    return sure


def _heard_nowhere(deployment: Deployment, sensors: Ints) -> Bools:
    """Those off the DEM, or so deep in a zone that no depot would help."""
    maps, lonlat = deployment.maps, deployment.sensors.lonlat[sensors]
    heard_m = maps.scenario.heard_within_m(deployment.sensors.range_m[sensors])
    nowhere: Bools = (heard_m <= 0) | ~maps.is_known(lonlat)
    for rows, frame in framed_groups(lonlat, _GROUP_RADIUS_M) if maps.has_zones else ():
        xy, radius_m = frame.to_xy(lonlat[rows]), 1.01 * heard_m[rows].clip(0)
        window = Hull.around(xy, radius_m).window(1)
        if (limit := maps.zones_in(frame, window)).vertex_count <= MANY_VERTICES:
            shapely.prepare(free := perhaps_free(window, limit))
            nowhere[rows] |= ~shapely.dwithin(free, shapely.points(xy), radius_m)
    return nowhere


def _hidden_by_ground(deployment: Deployment, places: Places, reach: Reach, sensors: Ints) -> Bools:
    """Those that no allowed point hears, even with nothing to tie the UAV to its depot."""
    maps, hidden = deployment.maps, np.zeros(len(sensors), bool)
    rules = maps.scenario.rules._replace(max_distance_m=None, safe_return=False)
    loose = replace(maps, scenario=replace(maps.scenario, rules=rules))
    for rows, _ in framed_groups(deployment.sensors.lonlat[sensors], _NEIGHBOURHOOD_M):
        depot = places.position(reach.nearest[sensors[rows[0]]])
        site = survey_from(depot, sensors[rows], deployment.sensors, loose)
        limits = maps.limits_in(site.frame, site.area.window) if site.area else []
        if site.area and sum(each.vertex_count for each in limits) <= MANY_VERTICES:
            # Another depot may stand in a part of the airspace that is cut off from this one.
            free = reduce(perhaps_free, limits, site.area.window)
            others = [part for part in shapely.get_parts(free) if not part.intersects(site.area.allowed)]
            xy = shapely.points(site.frame.to_xy(site.lonlat))
            elsewhere = shapely.dwithin(shapely.MultiPolygon(others), xy, site.range_m)
            hidden[rows] = ~site.is_heard & ~site.too_far & ~elsewhere
    return hidden
