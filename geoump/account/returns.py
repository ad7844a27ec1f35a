"""How far a sortie gets from its depot, and the zones and ground that a straight return would meet."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geoump.account.out_of_sight import out_of_sight_s
from geoump.account.shadows import TOUCHING, hidden_spans
from geoump.arrays import Floats
from geoump.fields import Sortie
from geoump.model.day import Caution, Flight
from geoump.model.geodesy import ground_distance_m
from geoump.quantities import some
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.shapes import single_parts
from geoump.site.airspace import PAD_M
from geoump.site.frame import Frame
from geoump.site.geodata import Maps
from geoump.site.overhead import lowest_floor_z
from geoump.site.projected_zones import Zones, no_fly_parts
from geoump.site.routing import returns_of
from geoump.site.site import Site


class UnsafeStretch(NamedTuple):
    """A part of a sortie from which a straight return would cross a zone or leave the keep-in area."""

    sortie: int
    start_s: float
    end_s: float
    """From take-off."""
    stops: range
    """The numbers of the stops within it. If there is none, it starts with that of the next."""
    line: shapely.LineString
    """The stretch is in WGS84, and has no heights."""

    @property
    def where(self) -> str:
        first, last = self.stops.start, self.stops.stop - 1
        if not self.stops:
            return f"after stop {last}" if last else "before stop 1"
        return f"at stop {first}" if first == last else f"at stops {first}–{last}"


def return_figures(flight: Flight, site: Site) -> dict[str, float | None]:
    """The fields of a `Sortie` on how far it gets, what hides it, and what a straight return would meet."""
    scenario, vertices = site.scenario, flight.route.vertices
    figures: dict[str, float | None] = {
        "farthest_m": float(ground_distance_m(vertices[0], vertices).max()),
        "highest_m": scenario.aircraft.altitude_m,
        "unsafe_return_s": 0.0,
    }
    if not (site.area or site.trees):
        return figures
    path = site.frame.to_xy(vertices)
    if site.area and len(spans := hidden_spans(path, site.area.limit.zones, scenario.rules.buffer_m)):
        figures["unsafe_return_s"] = float(np.diff(_times_s(flight, spans)).sum())
    if site.terrain or site.trees:
        from geoump.account.return_height import return_z  # It loads rasterio.

        z = site.in_3d(flight.route)[:, 2]
        depot_z = z[0] - scenario.aircraft.altitude_m
        figures["highest_m"] = float(z.max() - depot_z)
        figures["return_height_m"] = math.ceil(10 * (return_z(site, path) - depot_z)) / 10
        figures["out_of_sight_s"] = out_of_sight_s(flight, site)
    return figures


def stretches_of(
    sortie: int, flight: Flight, buffer_m: float, frame: Frame, zones: Zones
) -> list[UnsafeStretch]:
    """The frame is that of the flight's depot."""
    path, stretches = frame.to_xy(flight.route.vertices), []
    spans, vertex = hidden_spans(path, zones, buffer_m), np.arange(len(path))
    for (start, end), times_s in zip(spans, _times_s(flight, spans), strict=True):
        along = np.r_[start, vertex[(vertex > start) & (vertex < end)], end]
        line = frame.to_lonlat(np.column_stack([np.interp(along, vertex, axis) for axis in path.T]))
        stops = range(*1 + np.searchsorted(flight.route.stop_vertex, [start - TOUCHING, end + TOUCHING]))
        start_s, end_s = times_s.tolist()
        stretches.append(UnsafeStretch(sortie, start_s, end_s, stops, shapely.LineString(line)))
    return stretches


def zones_in(frame: Frame, layer: GeoDataFrame) -> Zones:
    """`Plan.zones` in metres."""
    shapes = shapely.make_valid(shapely.transform(np.asarray(layer.geometry), frame.to_xy))
    inside = np.asarray(layer["kind"] == "keep_in") if len(layer) else np.zeros(0, dtype=bool)
    return Zones(single_parts(shapes[~inside]), shapely.union_all(shapes[inside]) if inside.any() else None)


def _times_s(flight: Flight, spans: Floats) -> Floats:
    """When the UAV first gets to the start of each span, and when it last is at its end."""
    leg = np.floor(spans + np.array([-TOUCHING, TOUCHING])).astype(int).clip(0, len(flight.moved_s) - 2)
    time_share = np.full(spans.shape, 0.5)
    for step in 0.5 ** np.arange(2, 21):
        time_share += step * np.sign(spans - leg - flight.on_leg(leg, time_share)[1])
    return flight.on_leg(leg, time_share)[0]


def overhead_cautions(sorties: Sequence[Sortie], flights: Sequence[Flight], maps: Maps) -> Iterator[Caution]:
    """One for each file of zones. On level ground, only trees lift a return above the flight."""
    for layer in maps.overhead:
        reached = {
            sortie.sortie: zones
            for sortie, flight in zip(sorties, flights, strict=True)
            if (zones := list(_reached(sortie, flight, layer, maps)))
        }
        if zones := list(dict.fromkeys(zone for each in reached.values() for zone in each)):
            text = (
                f"{layer.name}: a straight return of sortie {', '.join(map(str, reached))} may enter "
                f"{some(zones, len(zones))}. The planned flight stays under that floor, but a return is "
                "level, and --safe-return does not allow for it. Set the failsafes not to return, as the "
                "flight sheet says, or take the floor out of the file so that it counts."
            )
            yield Caution("overhead_return", tuple(reached), text)


def _reached(sortie: Sortie, flight: Flight, layer: ZoneLayer, maps: Maps) -> Iterator[str]:
    if sortie.return_height_m is None:
        return
    vertices, scenario = flight.route.vertices, maps.scenario
    frame, depot_z = Frame(*flight.depot), vertices[0, 2] - scenario.aircraft.altitude_m if maps.dem else 0
    # An autopilot climbs to its return height, and stays higher if it is.
    return_z = depot_z + max(sortie.highest_m or 0, math.ceil(sortie.return_height_m))
    ways = shapely.buffer(returns_of(frame.to_xy(vertices)), max(scenario.rules.buffer_m, PAD_M), quad_segs=2)
    swept = shapely.union_all(ways)
    shapes, rows, _ = no_fly_parts(layer, frame, swept.envelope)
    for part, row in zip(shapely.intersection(shapes, swept), rows.tolist(), strict=True):
        if not part.is_empty and return_z >= lowest_floor_z(layer, row, maps.dem, frame, part):
            yield layer.zone_in_words(row)
