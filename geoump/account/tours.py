"""The sorties of a finished plan, put together again from its layers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geoump.arrays import Floats, Ints
from geoump.errors import InputError
from geoump.model.aircraft import take_off_s
from geoump.model.geodesy import ground_distance_m
from geoump.options.settings import Settings
from geoump.result import Plan, Sortie
from geoump.site.routing import Route
from geoump.waypoints.route import leg_times_s

_ON_THE_TOUR_M = 0.005
_ON_THE_TOUR_DEG = 1e-7
"""Of latitude: a little more than that, and quick to test."""


class Tour(NamedTuple):
    sortie: Sortie
    route: Route
    stops: GeoDataFrame
    """Its rows of `Plan.hover_points`, in flying order."""

    @property
    def dwell_s(self) -> Ints:
        return np.asarray(self.stops["dwell_s"], np.int64)


def tours_of(plan: Plan, sorties: tuple[Sortie, ...]) -> Iterator[Tour]:
    lines = dict(zip(plan.tour["sortie"], plan.tour.geometry, strict=True))
    in_order = plan.hover_points.sort_values(["sortie", "stop"])
    for sortie in sorties:
        vertices = np.array(lines[sortie.sortie].coords)
        stops = in_order.iloc[slice(*in_order["sortie"].searchsorted([sortie.sortie, sortie.sortie + 1]))]
        yield Tour(
            sortie, Route(vertices, np.fromiter(_stop_vertices(plan.settings, vertices, stops), int)), stops
        )


def _stop_vertices(settings: Settings, vertices: Floats, stops: GeoDataFrame) -> Iterator[int]:
    """A tour can pass a stop's position more than once, and at several heights. The arrival tells which."""
    moving_s = np.r_[0, leg_times_s(settings, vertices).cumsum()]
    vertex, left_s = 0, take_off_s(settings)
    columns = (stops[name].tolist() for name in ("sortie", "stop", "arrival_s", "dwell_s"))
    for sortie, stop, planned_s, dwell_s, lonlat in zip(
        *columns, shapely.get_coordinates(stops.geometry.array), strict=True
    ):
        near = vertex + np.flatnonzero(np.abs(vertices[vertex:, 1] - lonlat[1]) <= _ON_THE_TOUR_DEG)
        off_m = ground_distance_m(vertices[near], lonlat)
        passes = near[off_m <= min(off_m.min(initial=np.inf) + 1e-6, _ON_THE_TOUR_M)]
        if not len(passes):
            raise InputError(
                f"Stop {stop} of sortie {sortie} is not on its tour, so the plan was changed after "
                "it was made. To fly the edited stops, plan again in its folder: "
                "geoump plan --config plan.json --stops hover_points.geojson -o ."
            )
        arrival_s = left_s + moving_s[passes] - moving_s[vertex]
        vertex, left_s = int(passes[np.abs(arrival_s - planned_s).argmin()]), planned_s + dwell_s
        yield vertex
