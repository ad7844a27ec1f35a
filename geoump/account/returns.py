"""How far a sortie gets from its depot, and what a straight return from there would meet."""

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geoump.account.flight import Flight
from geoump.account.shadows import TOUCHING, hidden_spans
from geoump.account.tours import Tour, tours_of
from geoump.arrays import Floats, Ints
from geoump.errors import warn
from geoump.model.aircraft import Aircraft, ground_speeds, share_flown, take_off_s
from geoump.model.geodesy import courses, ground_distance_m
from geoump.options.settings import Settings
from geoump.quantities import some
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.shapes import single_parts
from geoump.result import Plan, Sortie
from geoump.site.airspace import PAD_M
from geoump.site.frame import Frame
from geoump.site.geodata import Maps
from geoump.site.height_profiles import profile_of
from geoump.site.overhead import lowest_floor_z
from geoump.site.peaks import peak_within
from geoump.site.projected_zones import Zones, no_fly_parts
from geoump.site.routing import Route, returns_of
from geoump.site.terrain import Terrain
from geoump.waypoints.route import leg_times_s

_STRAIGHT_M = 100.0
_WARNED = re.compile(r": a straight return of sortie (\d+(?:, \d+)*) may enter ")


class UnsafeStretch(NamedTuple):
    """A part of a sortie from which a straight return would cross a zone or leave the keep-in area."""

    sortie: int
    start_s: float
    end_s: float
    """From take-off."""
    stops: range
    """The numbers of the stops within it. If there is none, it starts with that of the next."""
    line: shapely.LineString
    """In WGS84, without heights."""

    @property
    def where(self) -> str:
        first, last = self.stops.start, self.stops.stop - 1
        if not self.stops:
            return f"after stop {last}" if last else "before stop 1"
        return f"at stop {first}" if first == last else f"at stops {first}–{last}"


def return_figures(flight: Flight) -> dict[str, float | None]:
    """The fields of a `Sortie` that say so."""
    site, vertices = flight.site, flight.route.vertices
    settings = site.settings
    figures: dict[str, float | None] = {
        "farthest_m": float(ground_distance_m(vertices[0], vertices).max()),
        "highest_m": settings.altitude_m,
        "unsafe_return_s": 0.0,
    }
    if site.area is None:
        return figures
    path = site.frame.to_xy(vertices)
    if len(spans := hidden_spans(path, site.area.limit.zones, settings.buffer_m)):
        figures["unsafe_return_s"] = float(
            np.diff(_times_s(settings, flight.route, flight.dwell_s, spans)).sum()
        )
    if site.terrain:
        depot_z = vertices[0, 2] - settings.altitude_m
        least_m = highest_ground_z(site.terrain, path) + settings.clearance_m - depot_z
        figures["highest_m"] = float(vertices[:, 2].max() - depot_z)
        figures["return_height_m"] = math.ceil(10 * least_m) / 10
    return figures


def unsafe_stretches(plan: Plan) -> list[UnsafeStretch]:
    """In flying order. Those of a sortie add up to its `unsafe_return_s`, which a saved plan may lack."""

    @cache
    def around(lon: float, lat: float) -> tuple[Frame, Zones]:
        frame = Frame(lat, lon)
        return frame, zones_in(frame, plan.zones)

    in_doubt = tuple(each for each in plan.sorties if each.unsafe_return_s != 0 and len(plan.zones))
    return [
        stretch
        for tour in tours_of(plan, in_doubt)
        for stretch in stretches_of(tour, plan.settings, *around(*tour.route.vertices[0, :2]))
    ]


def stretches_of(tour: Tour, settings: Settings, frame: Frame, zones: Zones) -> list[UnsafeStretch]:
    """The frame is that of the tour's depot."""
    path, stretches = frame.to_xy(tour.route.vertices), []
    spans, vertex = hidden_spans(path, zones, settings.buffer_m), np.arange(len(path))
    for (start, end), times_s in zip(spans, _times_s(settings, tour.route, tour.dwell_s, spans), strict=True):
        along = np.r_[start, vertex[(vertex > start) & (vertex < end)], end]
        line = frame.to_lonlat(np.column_stack([np.interp(along, vertex, axis) for axis in path.T]))
        stops = range(*1 + np.searchsorted(tour.route.stop_vertex, [start - TOUCHING, end + TOUCHING]))
        start_s, end_s = times_s.tolist()
        stretches.append(UnsafeStretch(tour.sortie.sortie, start_s, end_s, stops, shapely.LineString(line)))
    return stretches


def zones_in(frame: Frame, layer: GeoDataFrame) -> Zones:
    """`Plan.zones` in metres."""
    shapes = shapely.make_valid(shapely.transform(np.asarray(layer.geometry), frame.to_xy))
    inside = np.asarray(layer["kind"] == "keep_in") if len(layer) else np.zeros(0, dtype=bool)
    return Zones(single_parts(shapes[~inside]), shapely.union_all(shapes[inside]) if inside.any() else None)


def _times_s(settings: Settings, route: Route, dwell_s: Ints, spans: Floats) -> Floats:
    """When the UAV first gets to the start of each span, and when it last is at its end."""
    uav, legs_s = Aircraft.of(settings), leg_times_s(settings, route.vertices)
    held_s = np.bincount(route.stop_vertex, dwell_s, len(route.vertices))
    leaves_s = take_off_s(settings) + np.r_[0, legs_s.cumsum()] + held_s.cumsum()
    leg = np.floor(spans + np.array([-TOUCHING, TOUCHING])).astype(int).clip(0, len(legs_s) - 1)
    track_deg, length_m = (each[leg] for each in courses(route.vertices))
    speed_m_s, time_share = ground_speeds(uav, track_deg), np.full(spans.shape, 0.5)
    for step in 0.5 ** np.arange(2, 21):
        time_share += step * np.sign(spans - leg - share_flown(uav, length_m, speed_m_s, time_share))
    times_s: Floats = leaves_s[leg] + time_share * (legs_s[leg] - settings.settle_s)
    return times_s


def highest_ground_z(terrain: Terrain, path: Floats) -> float:
    """Bilinear ground is highest at the middle of a cell, or on the edge of the area."""
    triangles = shapely.buffer(returns_of(path), PAD_M, quad_segs=1)
    edge = shapely.get_coordinates(shapely.union_all(triangles).exterior.segmentize(_STRAIGHT_M))
    edge_z = profile_of(terrain, edge).ground_z
    area = shapely.Polygon(terrain.cells_at(edge))
    peak = peak_within(terrain.dem, area, np.nanmax(edge_z))
    if peak.has_gap or np.isnan(edge_z).any():
        warn(
            f"A straight return would cross ground that {terrain.dem.name} has no height for, and the return "
            "height leaves that out. Fill the gap in the DEM, or check the ground there."
        )
    return peak.z


def sorties_under_zones(plan: Plan) -> set[int]:
    """Those that `overhead_warnings` named. A plan keeps no such zone, so only its notes can tell."""
    return {int(each) for note in plan.notes for named in _WARNED.findall(note) for each in named.split(",")}


def overhead_warnings(plan: Plan, maps: Maps) -> Iterator[str]:
    """One for each file of zones. On level ground a return is no higher than the flight."""
    for layer in maps.overhead:
        reached = {
            str(sortie.sortie): zones
            for sortie, line in zip(plan.sorties, plan.tour.geometry, strict=True)
            if (zones := list(_reached(sortie, line, layer, maps)))
        }
        if zones := list(dict.fromkeys(zone for each in reached.values() for zone in each)):
            yield (
                f"{layer.name}: a straight return of sortie {', '.join(reached)} may enter "
                f"{some(zones, len(zones))}. The planned flight stays under that floor, but a return is "
                "level, and --safe-return does not allow for it. Set the failsafes not to return, as the "
                "flight sheet says, or take the floor out of the file so that it counts."
            )


def _reached(sortie: Sortie, line: shapely.LineString, layer: ZoneLayer, maps: Maps) -> Iterator[str]:
    if maps.dem is None:
        return
    vertices, settings = np.array(line.coords), maps.settings
    frame, depot_z = Frame(vertices[0, 1], vertices[0, 0]), vertices[0, 2] - settings.altitude_m
    # An autopilot climbs to its return height, and stays higher if it is.
    return_z = max(vertices[:, 2].max(), depot_z + math.ceil(sortie.return_height_m or 0))
    ways = shapely.buffer(returns_of(frame.to_xy(vertices)), max(settings.buffer_m, PAD_M), quad_segs=2)
    swept = shapely.union_all(ways)
    shapes, rows, _ = no_fly_parts(layer, frame, swept.envelope)
    for part, row in zip(shapely.intersection(shapes, swept), rows.tolist(), strict=True):
        if not part.is_empty and return_z >= lowest_floor_z(layer, row, maps.dem, frame, part):
            yield layer.zone_in_words(row)
