"""For how long the ground or the trees hide the UAV from a pilot at its depot."""

from typing import TYPE_CHECKING

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.model.day import Flight
from geoump.model.geodesy import ground_distance_m
from geoump.site.site import Site
from geoump.site.take_off import OPENING_M
from geoump.site.wall_grid import counted_off

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

EYE_M = 1.7
_MOMENTS, _MOST_STEPS = 400, 500


def out_of_sight_s(flight: Flight, site: Site) -> float:
    """The take-off and the landing are straight above the pilot, who stands in an opening among any trees."""
    vertices, legs = site.in_3d(flight.route), flight.legs
    under_way_s = legs.time_s - flight.aircraft.settle_s
    pieces = np.ceil(_MOMENTS * legs.length_m / max(legs.length_m.sum(), _MOMENTS)).astype(np.int64) + 1
    leg, piece = counted_off(pieces)
    share = flight.on_leg(leg, (piece + 0.5) / pieces[leg])[1][:, None]
    places = np.vstack([vertices[1:], vertices[leg] * (1 - share) + vertices[leg + 1] * share])
    spent_s = np.r_[flight.held_s[1:] + flight.aircraft.settle_s, (under_way_s / pieces)[leg]]
    eye = vertices[0] - [0, 0, flight.aircraft.altitude_m - EYE_M]
    return round(float(spent_s[_is_hidden(eye, places, site)].sum()), 1)


def _is_hidden(eye: Floats, places: Floats, site: Site) -> Bools:
    ground, canopy = site.terrain and site.terrain.dem, site.trees and site.trees.canopy
    rasters = [each for each in (ground, canopy and canopy.heights) if each]
    away_m, cell_m = ground_distance_m(eye, places), min((each.cell_m for each in rasters), default=1.0)
    # Steps are shortest beside the pilot, where a small thing hides much.
    steps = np.clip(4 * away_m / cell_m, 16, _MOST_STEPS).astype(np.int64)
    place, step = counted_off(steps)
    share = ((step + 1) / steps[place]) ** 2

    def along(raster: "Dem") -> Floats:
        start, ends = raster.to_cells(eye[None]), raster.to_cells(places)
        return raster.heights(start + share[:, None] * (ends - start)[place])

    z = along(ground) if ground else np.zeros(len(share))
    if canopy:
        z += (along(canopy.heights) if canopy.heights else canopy.tallest_m) * (
            share * away_m[place] > OPENING_M
        )
    is_blocked = z > eye[2] + share * (places[place, 2] - eye[2])
    return np.bincount(place, is_blocked, len(places)) > 0
