"""The depots of sorties whose stops the user gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from geoump.arrays import Floats, Ints
from geoump.bases.survey import Survey
from geoump.errors import InputError
from geoump.fields import Depot
from geoump.geometry.links import Links
from geoump.jit.random import make_rng
from geoump.model.geodesy import geocentric
from geoump.quantities import Position
from geoump.site.places import Places
from geoump.site.site import Site
from geoump.site.survey import survey_from
from geoump.site.take_off import may_take_off
from geoump.solve.depots.reach import best_homes
from geoump.solve.set_cover import fewest_rows

_SAME_PLACE_M = 0.5
_HOMES_TRIED = 30


def sites_for_stops(
    bases: Survey, sorties: Sequence[Floats], preferred: Sequence[Depot | None], seed: int
) -> list[Site]:
    """The site of each sortie.

    A sortie keeps its `preferred` depot if that is allowed. Otherwise it gets the one with the shortest way.
    Where none will do, it gets the nearest, and the checks of its stops will say what is wrong.
    """
    places, most = bases.places, bases.scenario.rules.max_depots or len(sorties)
    depots = [
        _kept(bases, depot) or _first_that_admits(bases, stops, _homes(bases, stops))
        for stops, depot in zip(sorties, preferred, strict=True)
    ]
    if len(set(depots)) > most:
        depots = _within_limit(bases, sorties, most, seed)
    sites = {}
    for depot in dict.fromkeys(depots):
        around = np.vstack([stops for stops, own in zip(sorties, depots, strict=True) if own == depot])
        sites[depot] = replace(
            _site(bases, depot, np.arange(len(bases.range_m)), around), depot_id=places.nearest(depot)[1]
        )
    return [sites[depot] for depot in depots]


def _site(bases: Survey, depot: Position, sensors: Ints, around: Floats) -> Site:
    rows = bases.reach.within(geocentric(np.array(depot[::-1])), sensors)
    return survey_from(depot, rows, bases.deployment.sensors, bases.deployment.maps, around)


def _kept(bases: Survey, depot: Depot | None) -> Position | None:
    if depot is None or bases.places.nearest(position := Position(depot.lat, depot.lon))[0] > _SAME_PLACE_M:
        return None
    maps, lonlat = bases.deployment.maps, np.array([[depot.lon, depot.lat]])
    return position if maps.is_known(lonlat)[0] and may_take_off(maps, lonlat)[0] else None


def _homes(bases: Survey, stops: Floats) -> Ints:
    homes = best_homes(bases.reach, [stops])
    return homes if len(homes) else _least_far(bases.places, stops)


def _least_far(places: Places, stops: Floats) -> Ints:
    xyz = geocentric(stops)
    ends = xyz[[*xyz.argmin(axis=0), *xyz.argmax(axis=0)]]
    return np.array([cdist(places.xyz, ends).max(axis=1).argmin()])


def _first_that_admits(bases: Survey, stops: Floats, homes: Ints) -> Position:
    """Zones or trees may wall a place off from the stops, or hide them from it."""
    maps = bases.deployment.maps
    ranks = np.unique(np.geomspace(1, len(homes), _HOMES_TRIED).round().astype(int)) - 1
    for place in (
        homes[ranks if len(homes) > _HOMES_TRIED else slice(None)]
        if maps.has_zones or maps.has_tall_trees
        else ()
    ):
        site = _site(bases, bases.places.position(place), homes[:0], stops)
        if site.admits(site.frame.to_xy(stops)).all():
            return site.depot
    return bases.places.position(homes[0])


def _within_limit(bases: Survey, sorties: Sequence[Floats], most: int, seed: int) -> list[Position]:
    """The fewest places that serve the sorties, each then moved to where its own have the shortest way."""
    homes = [_homes(bases, stops) for stops in sorties]
    served = Links.of_sizes(np.array([len(each) for each in homes]), np.concatenate(homes))
    served = served.transposed(len(bases.places.xyz))
    chosen = fewest_rows(served, np.ones(len(sorties)), len(sorties), make_rng(seed), steps=200)
    if len(chosen) > most:
        raise InputError(
            f"These stops need {len(chosen):,} depots, and --max-depots is {most:,}. "
            "Raise that, or move the stops closer together."
        )
    own = [int(each[np.isin(each, chosen)][0]) for each in homes]
    depots = {}
    for place in set(own):
        group = [stops for stops, home in zip(sorties, own, strict=True) if home == place]
        best = np.r_[best_homes(bases.reach, group), place]
        depots[place] = _first_that_admits(bases, np.vstack(group), best)
    return [depots[place] for place in own]
