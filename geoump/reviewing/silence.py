"""Which sensors are dead: by Bayes' rule, from how likely their failed tries were if they are alive."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtr

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import warn
from geoump.forecast.collector import BYTE_MB
from geoump.model.geodesy import geocentric
from geoump.model.sensors import earlier_mb
from geoump.quantities import counted
from geoump.result import Plan
from geoump.reviewing.tries import column

_RANGE_ERROR = 0.05
"""The fitted range is no surer than this."""
_UNPLACED = 0.5
"""The chance that a live sensor fails tries from unknown distances. It is too high to call one dead."""
_USUAL_SILENT, _USUAL_WEIGHT = 0.1, 5
"""The share that is silent leans to this, as if so many sensors more had shown it."""
_LEAST_FAILING, _RARE = 0.4, 1e-4
_HEARD_WITHIN = 1.3


def chance_alive_fails(
    sensor: Ints, share_of_range: Floats, count: int, spread: float, flaky: float
) -> Floats:
    """For each of `count` sensors, that it fails all of these tries if it is alive. A share may be NaN."""
    chance, is_placed = np.ones(count), np.isfinite(share_of_range)
    chance[sensor[~is_placed]] = _UNPLACED
    order = np.lexsort((share_of_range[is_placed], sensor[is_placed]))
    sensor, z = (
        sensor[is_placed][order],
        np.log(share_of_range[is_placed][order]) / np.hypot(spread, _RANGE_ERROR),
    )
    # With its range between two of the distances, a sensor has failed all the nearer tries by bad luck.
    nearer = np.arange(len(sensor)) - np.searchsorted(sensor, sensor)
    by_luck = np.bincount(sensor, flaky**nearer * (1 - flaky) * (1 - ndtr(z)), count)
    return np.minimum(chance, 1 - by_luck)


def silent_share(fails: Floats, answered: int) -> float:
    """By expectation and maximisation. `fails` is of the sensors that were tried and never answered."""
    share = _USUAL_SILENT
    for _ in range(200):
        dead = chance_dead(share, fails).sum() + _USUAL_SILENT * _USUAL_WEIGHT
        share = float(dead / (len(fails) + answered + _USUAL_WEIGHT))
    return share


def chance_dead(before: Floats | float, fails: Floats) -> Floats:
    return np.asarray(before / (before + (1 - before) * fails))


def is_blackout(tries: pd.DataFrame) -> Bools:
    """The tries in a run of failures that is too long for chance. The fault was then on board."""
    has_failed, sensor = ~tries["has_answered"].to_numpy(), tries["sensor"].to_numpy()
    time_s = column(tries, "start_s" if "start_s" in tries else "utc_s")
    found = np.full(len(tries), has_failed.all())
    edges = np.flatnonzero(np.diff(has_failed & np.isfinite(time_s), prepend=False, append=False)).reshape(
        -1, 2
    )
    failures, shortest = has_failed.sum(), np.log(_RARE) / np.log(_LEAST_FAILING)
    for first, end in edges[edges[:, 1] - edges[:, 0] > shortest].tolist():
        failing = max((failures - (end - first)) / max(len(tries) - (end - first), 1), _LEAST_FAILING)
        # Of tries that begin together, those that fail are the first to end.
        length = min(len(np.unique(each[first:end])) for each in (sensor, time_s))
        found[first:end] |= failing**length * len(tries) < _RARE
    if found.any():
        warn(
            f"{counted(len(np.unique(sensor[found])), 'sensor')} failed to answer one after another, as if "
            "the collector's own radio or program had failed. Check those. No sensor is blamed for it."
        )
    return found


def unheard(tries: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """With the paper's radio there are no tries, so a sensor with data that sends nothing has failed one."""
    if plan.settings.has_transfers or not (
        {"lat", "sortie", "start_s"} <= {*tries} and tries["has_answered"].all()
    ):
        return tries[:0]
    places = ["sortie", "lon", "lat", "height_m"]
    sensors, stop = plan.sensors, tries.groupby(places, sort=False).ngroup().to_numpy()
    if stop.min(initial=0) < 0 or stop.max(initial=0) >= len(plan.hover_points):
        return tries[:0]
    left_mb, lonlat = (
        sensors["data_mb"].to_numpy() - earlier_mb(sensors),
        sensors.get_coordinates().to_numpy(),
    )
    tree, found = KDTree(geocentric(lonlat)), [tries[:0]]
    reach_m = plan._scenario.heard_within_m(_HEARD_WITHIN * sensors["range_m"].to_numpy())
    for _, sent in tries.groupby(stop):
        place = sent[["lon", "lat"]].to_numpy()[:1]
        near = np.setdiff1d(
            tree.query_ball_point(geocentric(place)[0], max(reach_m.max(), 0)), sent["sensor"]
        )
        near = near.astype(int)[left_mb[near.astype(int)] > BYTE_MB]
        found.append(sent.iloc[[0] * len(near)].assign(sensor=near, mb=0.0, has_answered=False, took_s=1.0))
        left_mb = left_mb - np.bincount(sent["sensor"], sent["mb"], len(left_mb))
    return pd.concat(found).astype(tries.dtypes)
