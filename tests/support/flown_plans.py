"""Plans built by hand, with their own copy of the time model. Positions are metres east and north."""

import cmath
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame, concat
from pyproj import Geod, Proj
from spine import battery_used, with_day

from geoump.fields import Depot, Sortie
from geoump.missions import write_missions
from geoump.options.settings import make_settings, parse_options
from geoump.result import Plan

GEOD = Geod(ellps="WGS84")
SUFFIXES = {"qgc": ".plan", "waypoints": ".waypoints", "dji": ".kmz", "litchi": ".csv", "kml": ".kml"}
SYDNEY = (-33.9, 151.1)


class Ground:
    """True distances and headings from a depot."""

    def __init__(self, lat, lon):
        self.lon = lon
        self._projection = Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")
        self.crs = self._projection.crs

    def degrees(self, xy):
        lon, lat = self._projection(*np.array(xy, dtype=float)[:, :2].T.tolist(), inverse=True)
        return np.column_stack([(np.array(lon) - self.lon + 180) % 360 - 180 + self.lon, lat]).round(9)

    def metres(self, lonlat):
        return np.column_stack(self._projection(*np.array(lonlat, dtype=float)[:, :2].T.tolist()))


def ground_speed(settings, a, b):
    """The fastest along the leg, up to the speed, that needs no more than the airspeed. By bisection."""
    if not settings.wind:
        return settings.speed_m_s
    along = cmath.rect(1, math.radians(GEOD.inv(*a[:2], *b[:2])[0]))
    wind = -cmath.rect(settings.wind.speed_m_s, math.radians(settings.wind.from_deg))
    low, high = 0, settings.speed_m_s
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if abs(middle * along - wind) <= settings.airspeed_m_s else (low, middle)
    return high


def leg_s(settings, a, b):
    """From rest to rest between two rows of longitude, latitude and height."""
    length_m, rise_m = GEOD.inv(*a[:2], *b[:2])[2], b[2] - a[2]
    speed, acceleration = ground_speed(settings, a, b), settings.acceleration_m_s2
    cruises = length_m >= speed**2 / acceleration
    across_s = length_m / speed + speed / acceleration if cruises else 2 * math.sqrt(length_m / acceleration)
    return max(across_s, rise_m / settings.climb_m_s, -rise_m / settings.descent_m_s)


def flight_s(settings, route):
    """From the ground to the ground, through rows of longitude, latitude, height and dwell."""
    points = [(*route[0][:2], 0), *route, (*route[-1][:2], 0)]
    moving_s = sum(leg_s(settings, a, b) for a, b in pairwise(points))
    halts_s = (len(route) - 1) * settings.settle_s + settings.ground_time_s
    return moving_s + halts_s + sum(row[3] for row in route)


def make_plan(*tours, at=SYDNEY, ground_m=None, no_fly=(), keep_in=None, ids=None, **options):
    """A tour lists (east, north, dwell) or (east, north, dwell, height), without the depot at its ends.

    Returns the plan, and for each sortie its rows of longitude, latitude, height above take-off and dwell.
    """
    budget = {} if {"hover_budget", "battery"} & options.keys() else {"endurance": "5h"}
    depot = {} if "depots" in options else {"depot": at}
    settings = make_settings(parse_options(depot | {"dji_model": "M350"} | budget | options))
    ground, routes, stops, sorties = Ground(*at), [], [], []
    for number, tour in enumerate(tours, 1):
        rows = np.array(
            [(*row, settings.altitude_m)[:4] for row in [(0, 0, 0), *tour, (0, 0, 0)]], dtype=float
        )
        route = np.column_stack([ground.degrees(rows), rows[:, 3], rows[:, 2]])
        routes.append(route)
        stops += _stops(settings, number, route, ids)
        sorties.append(_sortie(settings, number, route))
    columns = ["sortie", "stop", "dwell_s", "arrival_s", "battery_left", "sensor_ids", "geometry"]
    hover_points = GeoDataFrame(DataFrame(stops, columns=columns), geometry="geometry", crs=4326)
    sensors = hover_points.explode("sensor_ids").rename(columns={"sensor_ids": "id"}).drop_duplicates("id")
    lines = [route[:, :2] if ground_m is None else route[:, :3] + (0, 0, ground_m) for route in routes]
    zones = [*no_fly, *([] if keep_in is None else [keep_in])]
    plan = Plan(
        settings=settings,
        crs="EPSG:4326",
        utility=1.0,
        utility_bound=None,
        collected_mb=1.0,
        sorties=tuple(sorties),
        sensors=sensors[["id", "geometry"]],
        hover_points=hover_points,
        tour=GeoDataFrame(
            {"sortie": range(1, len(tours) + 1)}, geometry=list(map(shapely.LineString, lines)), crs=4326
        ),
        footprints=hover_points[["sortie", "stop", "geometry"]],
        zones=GeoDataFrame(
            {"kind": ["no_fly"] * len(no_fly) + ["keep_in"] * (keep_in is not None)},
            geometry=[shapely.transform(shapely.segmentize(zone, 200), ground.degrees) for zone in zones],
            crs=4326,
        ),
        profiles=DataFrame(),
        _day=None,
    )
    return with_day(plan), routes


def _stops(settings, sortie, route, ids):
    clock_s, hovered_s, number = settings.altitude_m / settings.climb_m_s, 0, 0
    for before, (lon, lat, height_m, dwell_s) in pairwise(route):
        clock_s += leg_s(settings, before, (lon, lat, height_m)) + settings.settle_s
        if dwell_s:
            number, hovered_s = number + 1, hovered_s + dwell_s
            left = 1 - battery_used(settings, clock_s + dwell_s - hovered_s, hovered_s)
            names = ids(number) if ids else [f"s{sortie}-{number}"]
            yield sortie, number, int(dwell_s), round(clock_s, 2), left, names, shapely.Point(lon, lat)
            clock_s += dwell_s


def _sortie(settings, number, route):
    duration_s, hover_s = flight_s(settings, route), int(route[:, 3].sum())
    left = None if settings.reserve is None else 1 - battery_used(settings, duration_s - hover_s, hover_s)
    distance_m = GEOD.line_length(route[:, 0], route[:, 1])
    return Sortie(number, duration_s, distance_m, hover_s, np.count_nonzero(route[:, 3]), 1.0, 1.0, left)


def day_of(plans):
    """One plan of those from several depots, by their names. It has the settings of the first."""
    sorties, layers = [], {"hover_points": [], "tour": [], "sensors": [], "zones": []}
    for name, plan in plans.items():
        before, (lon, lat) = len(sorties), plan.tour.geometry[0].coords[0][:2]
        sorties += [
            replace(each, sortie=before + each.sortie, depot=Depot(name, lat, lon)) for each in plan.sorties
        ]
        for key, parts in layers.items():
            layer = getattr(plan, key)
            parts.append(layer.assign(sortie=layer["sortie"] + before) if "sortie" in layer else layer)
    joined = {key: concat(parts, ignore_index=True) for key, parts in layers.items()}
    return with_day(next(iter(plans.values())), sorties=tuple(sorties), **joined)


def with_figures(plan, **changes):
    return replace(plan, sorties=tuple(replace(each, **changes) for each in plan.sorties))


def with_settings(plan, **changes):
    return with_day(plan, settings=replace(plan.settings, **changes))


def written(plan, name, folder, sortie=1):
    """The file of one sortie in one format."""
    write_missions(with_settings(plan, mission=(name,)), folder)
    return folder / "missions" / f"sortie-{sortie:02}{SUFFIXES[name]}"


def ring(count, radius_m=400, dwell_s=5):
    turns = np.linspace(0.2, 2 * np.pi - 0.2, count)
    return [(radius_m * (1 - np.cos(turn)), radius_m * np.sin(turn), dwell_s) for turn in turns]
