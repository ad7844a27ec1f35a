"""The files of the collector on board: its script, and what it has to know of each sortie."""

import ast
import json
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geoump import __version__
from geoump.arrays import Floats, Ints
from geoump.collected import PLAN_FINGERPRINT, fingerprint_of
from geoump.errors import warn
from geoump.forecast.briefing import bookings, briefed, stated_radio
from geoump.forecast.collector import Booking, tried_within
from geoump.forecast.slants import Slants, slants_of
from geoump.model.day import Flight
from geoump.model.geodesy import geocentric, unwrapped
from geoump.onboard.sortie import SORTIE_FORMAT
from geoump.read.tables.numbers import as_text
from geoump.reopened import dem_if_there, sensors_of
from geoump.result import Plan
from geoump.schedule.airtime import totals
from geoump.site.frame import Frame
from geoump.waypoints.route import places_of

SCRIPT = "collector.py"

_MODULES = (
    *("read/formulas", "forecast/collector", "onboard/sortie", "onboard/following", "onboard/logbook"),
    *("onboard/fetching", "onboard/telemetry", "onboard/choosing", "onboard/collecting", "onboard/main"),
)
"""Each needs only those before it."""
_TIME_SHARES = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
"""Where a leg is sampled: closely at its ends, where the speed changes."""
_SEEN_MARGIN_S = 1.0


def script() -> bytes:
    """The modules in one file, under the docstring of the last and the imports of all."""
    imports: set[str] = set()
    bodies = []
    for name in _MODULES:
        source = (files("geoump") / f"{name}.py").read_text("utf-8")
        lines, tree = source.splitlines(), ast.parse(source)
        head = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        imports |= {text for text in map(ast.unparse, head) if not text.startswith("from geoump")}
        about = ast.get_docstring(tree) or ""
        comment = "\n".join(f"# {line}".rstrip() for line in about.splitlines()[:1])
        bodies.append(f"{comment}\n\n" + "\n".join(lines[head[-1].end_lineno :]).strip())
    ordered = sorted(imports, key=lambda text: ("__future__" not in text, text.startswith("from"), text))
    top = f'#!/usr/bin/env python3\n"""{about}\n\nIt was written by geoump {__version__}.\n"""\n\n'
    return (top + "\n".join(ordered) + "\n\n" + "\n\n\n".join(bodies) + "\n").encode()


def sortie_files(plan: Plan) -> Iterator[bytes]:
    scenario, flights, sensors = plan._scenario, plan._day.flights, sensors_of(plan)
    if plan.settings.utility_function == "custom":
        warn("A plan does not keep its utility function, so the collector spends spare time by the paper's.")
    dem = dem_if_there(plan, "the collector tries a sensor only where the plan does")
    reach_m = sensors.range_m * tried_within(scenario.uncertainty.range_spread)
    slants = slants_of(flights, scenario, dem, sensors.lonlat, reach_m, sensors.range_m) if dem else None
    ids, stops, fingerprint = pd.Index(plan.sensors["id"]), plan._stops(), fingerprint_of(plan)
    transfers = plan.transfers.assign(sensor=ids.get_indexer(plan.transfers["sensor_id"]))
    booked_mb = totals(transfers["sensor"], transfers["collected_mb"], len(ids))
    for number, flight in enumerate(flights, start=1):
        own = transfers[transfers["sortie"] == number]
        listed = [ids.get_indexer(names) for names in stops[number]["sensor_ids"]]
        rows = np.unique(np.concatenate([_beside(flight, sensors.lonlat, reach_m), own["sensor"], *listed]))
        booked = list(bookings(flight, own.assign(sensor=rows.searchsorted(own["sensor"]))))
        ground_m, seen_s = np.zeros(len(rows)), [None] * len(rows)
        if scenario.over_terrain:
            ground_m = _ground_m(flight, sensors.lonlat[rows], dem)
            stays = [rows.searchsorted(each) for each in listed]
            seen_s = _seen_s(flight, rows, booked, stays, slants[number - 1] if slants else None)
        antennas = np.column_stack([sensors.lonlat[rows, ::-1], ground_m + scenario.radio.antenna_m])
        earlier = transfers[(transfers["sortie"] < number) & transfers["sensor"].isin(rows)]
        before_mb: dict[int, dict[int, float]] = {row: {} for row in rows.tolist()}
        for (row, sortie), mb in earlier.groupby(["sensor", "sortie"])["collected_mb"].sum().items():
            before_mb[row][sortie] = mb
        facts = {
            "columns": _columns(plan, rows),
            "antenna": antennas.tolist(),
            "rule": [each._asdict() for each in briefed(sensors, rows, booked_mb, scenario.radio).values()],
            "booked_before_mb": before_mb.values(),
            "seen_s": seen_s,
        }
        yield _written(
            collector_format=SORTIE_FORMAT,
            **{PLAN_FINGERPRINT: fingerprint},
            sortie=number,
            radio=stated_radio(scenario)._asdict(),
            en_route=scenario.radio.en_route,
            margin_m=scenario.radio.margin_m,
            route=list(_route(flight)),
            bookings=booked,
            sensors=[dict(zip(facts, each, strict=True)) for each in zip(*facts.values(), strict=True)],
        )


def _written(**document: Any) -> bytes:
    """A line for each member of a list."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return "[\n" + ",\n".join(json.dumps(each, allow_nan=False) for each in value) + "\n]"
        return json.dumps(value, allow_nan=False)

    return (
        "{\n" + ",\n".join(f'"{key}": {text(value)}' for key, value in document.items()) + "\n}\n"
    ).encode()


def _route(flight: Flight) -> Iterator[dict[str, Any]]:
    """The end of each leg, from the climb to the descent."""
    places, uav, left_s = places_of(flight), flight.aircraft, flight.left_s
    landed_s = flight.duration_s - uav.ground_time_s
    ways: list[tuple[Any, Any]] = [([0, uav.take_off_s], [0, 1])]
    ways += [flight.on_leg(np.full(len(_TIME_SHARES), leg), _TIME_SHARES) for leg in range(len(places) - 1)]
    ways += [([left_s[-1], landed_s], [0, 1])]
    ends = [*places, places[-1]._replace(height_m=0)]
    stays = zip(np.r_[left_s - flight.held_s, landed_s], np.r_[left_s, flight.duration_s], strict=True)
    for (lon, lat, height_m), (clock_s, share), (from_s, to_s) in zip(ends, ways, stays, strict=True):
        yield {
            "place": [lat, lon, round(height_m, 3)],
            "clock_s": np.round(clock_s, 3).tolist(),
            "share": np.round(share, 6).tolist(),
            "arrival_s": round(from_s, 3),
            "left_s": round(to_s, 3),
        }


def _beside(flight: Flight, lonlat: Floats, reach_m: Floats) -> Ints:
    """The sensors that may be heard somewhere along the route."""
    frame = Frame(*flight.depot)
    with np.errstate(invalid="ignore"):
        line, points = shapely.LineString(frame.to_xy(flight.route.vertices[:, :2])), frame.to_xy(lonlat)
        shapely.prepare(line)
        return np.flatnonzero(shapely.dwithin(line, shapely.points(points), reach_m))


def _ground_m(flight: Flight, lonlat: Floats, dem: Any) -> Floats:
    """Above the depot. Where no DEM tells, it is as high as under the nearest stop."""
    nearest = KDTree(geocentric(flight.stops)).query(geocentric(lonlat))[1]
    under_m = flight.stops[nearest, 2] - flight.aircraft.altitude_m
    known_m = dem.heights(dem.to_cells(lonlat)) if dem else under_m
    depot_m = flight.route.vertices[0, 2] - flight.aircraft.altitude_m
    return np.asarray(np.where(np.isfinite(known_m), known_m, under_m) - depot_m)


def _seen_s(
    flight: Flight, rows: Ints, booked: list[Booking], stays: list[Ints], slants: Slants | None
) -> list[Any]:
    """When each sensor comes into sight and goes out of it. The plan's own links need no DEM to be sure."""
    spans: list[list[tuple[float, float]]] = [[] for _ in rows]
    for each in booked:
        spans[each.sensor].append((each.opens_s, each.start_s + each.seconds))
    for own, arrival_s, dwell_s in zip(stays, flight.arrival_s, flight.dwell_s, strict=True):
        for at in own if not booked else ():
            spans[at].append((arrival_s, arrival_s + dwell_s))
    if slants:
        lasts = np.flatnonzero(np.isinf(slants.slant_m))
        for first, last in zip(np.r_[0, lasts + 1], lasts, strict=False):
            if (at := int(rows.searchsorted(slants.sensor[last]))) < len(rows) and rows[at] == slants.sensor[
                last
            ]:
                spans[at].append((slants.time_s[first], slants.time_s[last]))
    return list(map(_joined, spans))


def _joined(spans: list[tuple[float, float]]) -> list[float]:
    edges_s: list[float] = []
    for from_s, to_s in (np.array(sorted(spans)).reshape(-1, 2) + np.array([-1, 1]) * _SEEN_MARGIN_S).round(
        2
    ):
        if edges_s and from_s <= edges_s[-1]:
            edges_s[-1] = max(edges_s[-1], float(to_s))
        else:
            edges_s += [float(from_s), float(to_s)]
    return edges_s


def _columns(plan: Plan, rows: Ints) -> list[dict[str, str]]:
    """As text, by the names of the layer and also by those of the sensor file."""
    layer = plan.sensors.iloc[rows]
    lon, lat = shapely.get_coordinates(layer.geometry.array).T
    table = pd.DataFrame(layer.drop(columns=layer.active_geometry_name)).rename(columns=str)
    places = {"lat": lat, "lon": unwrapped(lon, 0)}
    table = table.assign(**{name: values for name, values in places.items() if name not in table})
    renamed = {name: role for role, name in plan.columns.items() if role in ("id", *places)}
    for name, role in renamed.items():
        table[name] = table[name if name in table else role]
    texts = (map(as_text, table[name].tolist()) for name in table)
    return [dict(zip(table, row, strict=True)) for row in zip(*texts, strict=True)]
