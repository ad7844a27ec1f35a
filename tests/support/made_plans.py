"""Plans of any size and at any place, built without the solver: each sortie circles one sector of a field."""

from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from spine import battery_used, with_day

from geoump.fields import Depot, Sortie
from geoump.options.settings import make_settings, parse_options
from geoump.result import Plan
from geoump.site.frame import Frame

RADIUS_M = 85


def made_plan(sensors=60, sorties=2, stops=4, at=(-35.2, 149.0), zones=False, dem=False, seed=0, **options):
    rng = np.random.default_rng(seed)
    settings = make_settings(parse_options({"depot": at, "tiles": "none"} | options), "field.csv")
    frame, half_m = Frame(*at), max(400, 25 * sensors**0.5)
    xy = rng.uniform(-half_m, half_m, (sensors, 2))
    tree, ids = KDTree(xy), np.array([f"{n:03}" for n in range(sensors)], dtype=object)
    data_mb, collected_mb = rng.uniform(1, 12, sensors).round(1), np.zeros(sensors)

    def in_degrees(shape):
        return shapely.transform(shape, frame.to_lonlat)

    rows, flights, lines, profiles = [], [], [], []
    for number in range(1, sorties + 1):
        turn = 2 * np.pi * (number - 1 + np.linspace(0.1, 0.9, stops)) / sorties
        points = np.c_[np.cos(turn), np.sin(turn)] * half_m * rng.uniform(0.5, 0.95, (stops, 1))
        path = np.vstack([[0, 0], points, [0, 0]])
        along_m = np.r_[0, np.hypot(*np.diff(path, axis=0).T).cumsum()]
        hover_s, before_mb = 0, collected_mb.sum()
        for stop, point in enumerate(points, start=1):
            dwell_s = int(rng.integers(10, 70))
            heard = [
                n for n in sorted(tree.query_ball_point(point, RADIUS_M)) if collected_mb[n] < data_mb[n]
            ]
            sent_mb = np.minimum(dwell_s / 8, data_mb[heard] - collected_mb[heard])
            collected_mb[heard] += sent_mb
            arrival_s = 48 + along_m[stop] / 10 + hover_s
            hover_s += dwell_s
            left = 1 - battery_used(settings, arrival_s, dwell_s)
            shape = shapely.Point(frame.to_lonlat(point)[0])
            rows.append(
                (number, stop, dwell_s, arrival_s, left, sent_mb.sum(), list(ids[heard]), shape, point)
            )
        duration_s = float(128 + along_m[-1] / 10 + hover_s)
        left = None if settings.reserve is None else 1 - battery_used(settings, duration_s, 0)
        got_mb = float(collected_mb.sum() - before_mb)
        totals = duration_s, float(along_m[-1]), hover_s, stops, got_mb, got_mb, left
        flights.append(Sortie(number, *totals, Depot("1", *at)))
        heights_m = _ground_m(path) + 120
        lines.append(shapely.LineString(np.c_[frame.to_lonlat(path), heights_m][:, : 3 if dem else 2]))
        if dem:
            at_m = np.union1d(along_m, np.arange(0, along_m[-1], 10))
            ground_m = _ground_m(np.column_stack([np.interp(at_m, along_m, axis) for axis in path.T]))
            flight_m = np.interp(at_m, along_m, heights_m)
            profiles += zip([number] * len(at_m), at_m, ground_m, flight_m, strict=True)

    status = np.select([collected_mb >= data_mb - 1e-9, collected_mb > 0], ["complete", "partial"], "skipped")
    quarry = shapely.Point(0.3 * half_m, 0.15 * half_m).buffer(0.2 * half_m, quad_segs=2)
    areas = [quarry - quarry.centroid.buffer(20), shapely.box(*half_m * np.array([-1.1, -1.1, 1.1, 1.1]))]
    areas += [
        shapely.LineString([(-half_m, -0.3 * half_m), (-0.4 * half_m, -half_m)]),
        shapely.Point(-90, 60),
    ]
    kinds = ["no_fly", "keep_in", "no_fly", "no_fly"] if zones else []
    status = np.where(zones & shapely.contains_xy(quarry, *xy.T) & (collected_mb == 0), "unreachable", status)
    types = {"sortie": int, "stop": int, "dwell_s": int, "arrival_s": float, "battery_left": float}
    table = pd.DataFrame(rows, columns=[*types, "collected_mb", "sensor_ids", "geometry", "xy"])
    table = table.astype(types | {"collected_mb": float})
    discs = [in_degrees(shapely.Point(point).buffer(RADIUS_M)) for point in table.pop("xy")]
    lonlat = frame.to_lonlat(xy)
    lonlat[:, 0] -= 360 * np.round(lonlat[:, 0] / 360)
    values = {"id": list(ids), "data_mb": data_mb, "alpha": 1.0, "beta": 0.0, "gamma": 7.0, "range_m": 150.0}
    values |= {"collected_mb": collected_mb, "utility": collected_mb, "status": status}
    tour = pd.DataFrame(
        [asdict(each) | {"depot": "1"} for each in flights], columns=[each.name for each in fields(Sortie)]
    )
    plan = Plan(
        settings=settings,
        crs=frame.crs.to_string(),
        utility=float(collected_mb.sum()),
        utility_bound=float(data_mb.sum()),
        collected_mb=float(collected_mb.sum()),
        sorties=tuple(flights),
        sensors=GeoDataFrame(values, geometry=shapely.points(lonlat), crs=4326),
        hover_points=GeoDataFrame(table, geometry="geometry", crs=4326),
        tour=GeoDataFrame(tour.astype({"sortie": int, "battery_left": float}), geometry=lines, crs=4326),
        footprints=GeoDataFrame(table[["sortie", "stop"]], geometry=discs, crs=4326),
        zones=GeoDataFrame(
            {"kind": pd.Series(kinds, dtype=str), "name": pd.Series([""] * len(kinds), dtype=str)},
            geometry=list(map(in_degrees, areas[: len(kinds)])),
            crs=4326,
        ),
        profiles=pd.DataFrame(
            profiles, columns=["sortie", "distance_m", "ground_m", "flight_m"], dtype=float
        ).astype({"sortie": int}),
        columns={"id": "name", "lat": "lat", "lon": "lon"},
        _day=None,
    )
    plan = with_day(plan)
    timed = [replace(each, duration_s=plan._day.flight(each.sortie).duration_s) for each in plan.sorties]
    return replace(
        plan, sorties=tuple(timed), tour=plan.tour.assign(duration_s=[each.duration_s for each in timed])
    )


def _ground_m(xy):
    return 800 + 35 * np.sin(xy[:, 0] / 170) + 25 * np.cos(xy[:, 1] / 130)
