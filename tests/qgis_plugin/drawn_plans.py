"""Plans laid out by rule and not solved, for the tests of how a plan is stored and drawn."""

from dataclasses import asdict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from spine import with_day

from geoump.fields import Sortie
from geoump.options.settings import make_settings, parse_options
from geoump.result import Plan
from geoump.site.frame import Frame

# status, share collected, and the line of the legend that it belongs to
SENSORS = [
    ("complete", 1, "All collected"),
    ("partial", 0.9, "67–99%"),
    ("partial", 0.5, "33–67%"),
    ("partial", 0.1, "Under 33%"),
    ("skipped", 0, "Skipped"),
    ("empty", 0, "Stored nothing"),
    ("unreachable", 0, "Unreachable"),
    ("too_far", 0, "Too far"),
]
IDS = ["007", "a,b", 'say "hi"', "<img src=x>", "[% 7*7 %]", "Ünï 水", "1e3", "2024-01-02"]


def drawn_plan(lat=-35.2, lon=149.0, sorties=2, heights=False, zones=True):
    """Sensors in a row 100 m apart, and two stops for each sortie, one on each side of the depot."""
    frame = Frame(lat, lon)

    def layer(columns, shapes):
        shapes = shapely.transform(np.array(shapes, dtype=object), frame.to_lonlat)
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)

    def wrapped(points):
        return points.set_geometry(
            shapely.points((points.geometry.x + 180) % 360 - 180, points.geometry.y), crs=4326
        )

    status, share, _ = map(np.array, zip(*SENSORS, strict=True))
    data_mb = np.where(status == "empty", 0.0, 10.0)
    values = {"id": IDS, "data_mb": data_mb, "alpha": 1.0, "beta": 0.5, "gamma": 1.0, "range_m": 150.0}
    values |= {"collected_mb": share * data_mb, "utility": share * 1.0, "status": status}
    sensors = layer(values, [shapely.Point(100 * n - 350, -120) for n in range(len(IDS))])

    numbers = np.arange(1, sorties + 1)
    places = [(x, 200 * n) for n in numbers for x in (-300, 300)]
    order = {"sortie": numbers.repeat(2), "stop": np.tile([1, 2], sorties)}
    visit = {"dwell_s": 42, "arrival_s": 90.0, "battery_left": np.nan, "collected_mb": 5.0}
    heard = {"sensor_ids": pd.Series([IDS] * len(places), dtype=object)}
    stops = layer(order | visit | heard, [shapely.Point(each) for each in places])
    flights = tuple(Sortie(int(n), 400.0, 1200.0, 84, 2, 10.0, 1.0, None) for n in numbers)
    lines = [shapely.LineString([(0, 0), *places[2 * n : 2 * n + 2], (0, 0)]) for n in range(sorties)]
    tour = layer(pd.DataFrame(map(asdict, flights), columns=list(Sortie.__annotations__)), lines)
    areas = [shapely.box(400, 0, 500, 100), shapely.box(-600, -300, 600, 700)] if zones else []
    plan = Plan(
        settings=make_settings(parse_options({"depot": (lat, lon)})),
        crs=frame.crs.to_string(),
        utility=2.5,
        utility_bound=None,
        collected_mb=25.0,
        sorties=flights,
        sensors=wrapped(sensors),
        hover_points=wrapped(stops),
        tour=tour.set_geometry(tour.force_3d(750)) if heights else tour,
        footprints=layer(order, [shapely.Point(each).buffer(85) for each in places]),
        zones=layer({"kind": ["no_fly", "keep_in"][: len(areas)]}, areas),
        profiles=pd.DataFrame(columns=["sortie", "distance_m", "ground_m", "flight_m"]),
        _day=None,
    )
    return with_day(plan)
