"""The flights and cautions of a folder in format 1 or 2, which saved only their layers and their words."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geoump.arrays import Floats
from geoump.model.aircraft import Aircraft
from geoump.model.day import Caution
from geoump.model.geodesy import ground_distance_m

_SAME_PLACE_M = 1e-6
_OVERHEAD_RETURN = re.compile(r": a straight return of sortie (\d+(?:, \d+)*) may enter ")
_LOW_FLIGHT = re.compile(r"DO NOT FLY (.*?) as planned")


def stop_vertices(aircraft: Aircraft, vertices: Floats, stops: GeoDataFrame) -> list[int]:
    """The vertex of each stop. A tour can pass one position several times, and the arrival tells which."""
    moving_s = np.r_[0, aircraft.legs_through(vertices).time_s.cumsum()]
    found, vertex, left_s = [], 0, aircraft.take_off_s
    places = shapely.get_coordinates(stops.geometry.array)
    for planned_s, dwell_s, lonlat in zip(stops["arrival_s"], stops["dwell_s"], places, strict=True):
        # Degrees of latitude are quick to compare. A stop that was moved gets some vertex, and is told later.
        off_deg = np.abs(vertices[vertex:, 1] - lonlat[1])
        near = vertex + np.flatnonzero(off_deg <= off_deg.min() + 1e-7)
        off_m = ground_distance_m(vertices[near], lonlat)
        passes = near[off_m <= off_m.min() + _SAME_PLACE_M]
        arrival_s = left_s + moving_s[passes] - moving_s[vertex]
        vertex, left_s = int(passes[np.abs(arrival_s - planned_s).argmin()]), planned_s + dwell_s
        found.append(vertex)
    return found


def cautions_in(notes: Sequence[str], sorties: int) -> Iterator[Caution]:
    """The cautions that these notes state. The patterns must keep to the wording of those formats."""
    for note in notes:
        if named := _OVERHEAD_RETURN.search(note):
            yield Caution("overhead_return", tuple(map(int, named[1].split(","))), note)
        elif named := _LOW_FLIGHT.match(note):
            # A long list was cut short, and then any sortie may be meant.
            numbers = range(1, sorties + 1) if "more" in named[1] else map(int, re.findall(r"\d+", named[1]))
            yield Caution("low_flight", tuple(numbers), note)
