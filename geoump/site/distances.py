"""How far a sortie gets from its depot, and how far off it can serve a sensor."""

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.limits import FARTHEST_M
from geoump.model.battery import sortie_reach_m
from geoump.model.geodesy import ground_distance_m
from geoump.model.radio import heard_within_m
from geoump.options.settings import Settings
from geoump.quantities import Position


def farthest_m(settings: Settings) -> float:
    """No part of a sortie lies farther from its depot."""
    return min(sortie_reach_m(settings), settings.max_distance_m or np.inf)


def way_to_go_farther(settings: Settings) -> str:
    if farthest_m(settings) == settings.max_distance_m:
        return "raise --max-distance"
    return "give a larger battery or --speed"


def depot_reach_m(settings: Settings, range_m: Floats) -> Floats:
    """No sensor is served from a depot that is farther from it than this."""
    return np.minimum(farthest_m(settings) + np.maximum(heard_within_m(settings, range_m), 0), FARTHEST_M)


def out_of_reach(depot: Position, lonlat: Floats, range_m: Floats, settings: Settings) -> Bools:
    away_m = ground_distance_m(np.array([depot.lon, depot.lat]), lonlat)
    beyond = away_m - np.maximum(heard_within_m(settings, range_m), 0) > (settings.max_distance_m or np.inf)
    too_far: Bools = beyond | (away_m > FARTHEST_M) | (away_m - range_m > sortie_reach_m(settings))
    return too_far
