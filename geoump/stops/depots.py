"""The depots of sorties whose stops the user gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError
from geoump.geometry.links import Links
from geoump.jit.random import make_rng
from geoump.model.geodesy import geocentric
from geoump.planning.inputs import Inputs
from geoump.planning.statuses import find_statuses
from geoump.quantities import Position
from geoump.result import Depot
from geoump.site.places import Places
from geoump.site.site import Site
from geoump.solve.depots.reach import Reach, best_homes
from geoump.solve.set_cover import fewest_rows

_SAME_PLACE_M = 0.5
_HOMES_TRIED = 30


def sites_for_stops(
    inputs: Inputs, sorties: Sequence[Floats], preferred: Sequence[Depot | None]
) -> tuple[list[Site], Bools, Bools]:
    """The site of each sortie, and which sensors are too far from, and unreachable from, every place.

    A sortie keeps its `preferred` depot if that is allowed. Otherwise it gets the one with the shortest way.
    Where none will do, it gets the nearest, and the checks of its stops will say what is wrong.
    """
    reach = Reach.of(inputs)
    places, most = reach.places, inputs.settings.max_depots or len(sorties)
    depots = [
        _kept(reach, depot) or _first_that_admits(reach, stops, _homes(reach, stops))
        for stops, depot in zip(sorties, preferred, strict=True)
    ]
    if len(set(depots)) > most:
        depots = _within_limit(reach, sorties, most)
    sites = {}
    for depot in dict.fromkeys(depots):
        around = np.vstack([stops for stops, own in zip(sorties, depots, strict=True) if own == depot])
        sites[depot] = replace(reach.site(depot, around=around), depot_id=places.nearest(depot)[1])
    return [sites[depot] for depot in depots], *find_statuses(reach, lambda share, detail: None)


def _kept(reach: Reach, depot: Depot | None) -> Position | None:
    if depot is None or reach.places.nearest(position := Position(depot.lat, depot.lon))[0] > _SAME_PLACE_M:
        return None
    maps, lonlat = reach.inputs.maps, np.array([[depot.lon, depot.lat]])
    return position if maps.is_known(lonlat)[0] and maps.may_take_off(lonlat)[0] else None


def _homes(reach: Reach, stops: Floats) -> Ints:
    homes = best_homes(reach.places, [stops], reach.inputs.settings)
    return homes if len(homes) else _least_far(reach.places, stops)


def _least_far(places: Places, stops: Floats) -> Ints:
    xyz = geocentric(stops)
    ends = xyz[[*xyz.argmin(axis=0), *xyz.argmax(axis=0)]]
    return np.array([cdist(places.xyz, ends).max(axis=1).argmin()])


def _first_that_admits(reach: Reach, stops: Floats, homes: Ints) -> Position:
    """Zones may wall a place off from the stops, or hide them from it."""
    maps = reach.inputs.maps
    ranks = np.unique(np.geomspace(1, len(homes), _HOMES_TRIED).round().astype(int)) - 1
    for place in homes[ranks if len(homes) > _HOMES_TRIED else slice(None)] if maps.has_zones else ():
        site = reach.site(reach.places.position(place), homes[:0], stops)
        if site.admits(site.frame.to_xy(stops)).all():
            return site.depot
    return reach.places.position(homes[0])


def _within_limit(reach: Reach, sorties: Sequence[Floats], most: int) -> list[Position]:
    """The fewest places that serve the sorties, each then moved to where its own have the shortest way."""
    settings, homes = reach.inputs.settings, [_homes(reach, stops) for stops in sorties]
    served = Links.of_sizes(np.array([len(each) for each in homes]), np.concatenate(homes))
    served = served.transposed(len(reach.places.xyz))
    chosen = fewest_rows(served, np.ones(len(sorties)), len(sorties), make_rng(settings.seed), steps=200)
    if len(chosen) > most:
        raise InputError(
            f"These stops need {len(chosen):,} depots, and --max-depots is {most:,}. "
            "Raise that, or move the stops closer together."
        )
    own = [int(each[np.isin(each, chosen)][0]) for each in homes]
    depots = {}
    for place in set(own):
        group = [stops for stops, home in zip(sorties, own, strict=True) if home == place]
        best = np.r_[best_homes(reach.places, group, settings), place]
        depots[place] = _first_that_admits(reach, np.vstack(group), best)
    return [depots[place] for place in own]
