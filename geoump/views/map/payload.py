"""A plan as the data that the map's scripts draw. Layers are lists of columns, which keeps the page small."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from geoump.account.returns import UnsafeStretch
from geoump.arrays import Floats
from geoump.fields import SENSOR_FIELDS, HeightGrid, field_name, reason_columns
from geoump.growth import outlook_columns
from geoump.model.filling import Filling
from geoump.model.radio import sending_from
from geoump.model.sensors import earlier_mb
from geoump.quantities import distance
from geoump.read.zones.shapes import single_parts
from geoump.result import Plan
from geoump.views import facts, palette, relief, scene, wording
from geoump.views.itinerary import itinerary
from geoump.views.map.sorties import sorties
from geoump.views.map.values import DECIMALS, latlngs, numbers, shortened, texts
from geoump.views.reasons import cost_classes

MAX_USER_COLUMNS = 30
MAX_USER_CELLS = 500_000
MAX_FOOTPRINT_VERTICES = 300_000
MAX_LINKS = 1_000_000

_COLOURS = {
    "depot": palette.DEPOT,
    "no_fly": palette.NO_FLY,
    "keep_in": palette.KEEP_IN,
    "ceiling": palette.CEILING,
    "ground": palette.GROUND,
    "trees": palette.TREES,
    "contour": palette.CONTOUR,
    "reach": palette.REACH,
    "unsafe": palette.UNSAFE_RETURN,
    "earlier": palette.EARLIER,
}
_RING_STEP = 1e-6
"""Footprints are written as whole steps of this many degrees from one vertex to the next."""
_CELLS_BETWEEN_LABELS = 90


def payload(plan: Plan) -> dict[str, Any]:
    unsafe, view, links = scene.unsafe_returns(plan), scene.field_of_view(plan), radio(plan)
    return {
        "title": wording.title(plan),
        "headline": wording.headline(plan),
        "totals": facts.results(plan),
        "details": facts.details(plan),
        "conditions": facts.conditions(plan),
        "dangers": facts.dangers(plan),
        "cautions": facts.cautions(plan, unsafe),
        "caveats": wording.drawing_caveats(plan, [ring["text"] for ring in links["rings"]] if links else []),
        "notes": facts.remarks(plan),
        "credit": wording.depots_credit(plan),
        "colours": _COLOURS,
        "limits": {
            name: getattr(plan.settings, name)
            for name in ("buffer_m", "clearance_m", "ceiling_m", "canopy_clearance_m")
        },
        "depot": scene.depot_of(plan),
        "view": _outermost(plan, view)[:, ::-1].round(DECIMALS).tolist(),
        "classes": [_class(plan, each) for each in scene.legend_classes(plan.sensors)],
        "colourings": _colourings(plan),
        "sensors": _sensors(plan),
        "depots": _depots(plan),
        "reach": _reach(plan),
        "stops": _stops(plan, unsafe),
        "sorties": sorties(plan, unsafe),
        "footprints": _footprints(plan),
        "radio": links,
        "wind": _wind(plan),
        "zones": zones(plan, shapely.box(*view.min(axis=0), *view.max(axis=0))),
        "relief": shaded_relief(plan),
        "trees": _trees(plan),
    }


def _class(plan: Plan, kind: palette.SensorClass) -> dict[str, Any]:
    words = kind.label.lower() if kind == palette.EMPTIED_EARLIER else wording.meanings(plan)[kind.status]
    return kind._asdict() | {"high": None, "words": words}


def _colourings(plan: Plan) -> list[dict[str, Any]]:
    """The other ways to colour the sensors."""
    columns, found = scene.forecast_columns(plan) if plan.sorties else {}, []
    for each in palette.FORECAST_COLOURINGS:
        if name := columns.get(each.field):
            own = scene.forecast_classes(plan.sensors, each, plan.sensors[name].to_numpy(float))
            found.append(_colouring(each.name, each.meaning, palette.FORECAST_CLASSES, own))
    if "full_in_days" in outlook_columns(plan):
        meaning = "how soon each is full after this plan"
        found.append(_colouring(palette.FILLING, meaning, *scene.filling_classes(plan)))
    if costs := cost_classes(plan):
        found.append(_colouring(palette.COST, "their share of the flight time", *costs))
    return found


def _colouring(name: str, meaning: str, classes: Sequence[palette.SensorClass], own: Any) -> dict[str, Any]:
    kinds = [kind._asdict() | {"high": None, "words": kind.label.lower()} for kind in classes]
    return {"name": name, "meaning": meaning, "classes": kinds, "class": own.tolist()}


def _wind(plan: Plan) -> dict[str, Any] | None:
    if not (wind := plan.settings.wind):
        return None
    return {
        "from_deg": wind.from_deg,
        "text": f"Wind\n{wind.speed_m_s:.3g} m/s\nfrom\n{facts.compass(wind.from_deg)}",
    }


def _depots(plan: Plan) -> list[dict[str, Any]]:
    places = latlngs(plan, scene.depot_points(plan))
    if not (plan.settings.depots and (visits := itinerary(plan))):
        return [{"at": places[0], "label": "Depot", "title": "Depot", "facts": {}}]
    return [
        {
            "at": latlngs(plan, shapely.Point(visit.depot.lon, visit.depot.lat))[0],
            "visit": visit.number,
            "label": f"{visit.number}: {wording.depot_name(visit.depot)}",
            "title": f"Depot {visit.number}: {wording.depot_name(visit.depot)}",
            "sorties": [each.sortie for each in visit.sorties],
            "facts": dict(zip(facts.VISIT_HEADINGS, facts.visit_cells(visit), strict=True)),
        }
        for visit in visits
    ]


def _reach(plan: Plan) -> dict[str, Any] | None:
    if (disks := scene.reach(plan)) is None:
        return None
    text = f"Reach, {distance(disks['reach_m'].iloc[0])}"
    return {"text": text, "rings": [latlngs(plan, disk) for disk in disks.geometry]}


def _outermost(plan: Plan, lonlat: Floats) -> Floats:
    """The points that bound the rest, in Web Mercator and in the polar view alike."""
    turn = np.radians(lonlat[:, 0] - scene.depot_of(plan).lon)
    from_pole = 90 - np.abs(lonlat[:, 1])
    axes = np.column_stack([lonlat, from_pole * np.sin(turn), from_pole * np.cos(turn)])
    return np.asarray(lonlat[np.union1d(axes.argmin(axis=0), axes.argmax(axis=0))])


def _sensors(plan: Plan) -> dict[str, Any]:
    sensors = plan.sensors
    lon, lat = scene.lonlat(plan, sensors.geometry).round(DECIMALS).T
    columns = {name: name for name in ("data_mb", "collected_mb", "utility", "alpha", "range_m")}
    columns |= scene.forecast_columns(plan) | outlook_columns(plan)
    columns |= {name: name for name in Filling._fields if plan.settings.counts_growth and name in sensors}
    if "silent" in plan.columns and (silent := field_name(sensors, "silent")) in sensors:
        columns["silent"] = silent
    columns |= reason_columns(sensors)
    ours = (*SENSOR_FIELDS, *columns.values(), "earlier_mb", sensors.active_geometry_name)
    reason, reasons = pd.factorize(
        sensors.get(columns.pop("status_reason", None), pd.Series([""])).fillna("")
    )
    before_mb = earlier_mb(sensors)
    theirs = [name for name in sensors.columns if name not in ours]
    shown = theirs[: min(MAX_USER_COLUMNS, MAX_USER_CELLS // len(sensors))]
    return {
        "lat": lat.tolist(),
        "lon": lon.tolist(),
        "id": texts(sensors["id"]),
        "class": scene.sensor_classes(sensors).tolist(),
        **{field: _numbers(sensors[name]) for field, name in columns.items()},
        "reasons": list(map(str, reasons)),
        "reason": _numbers(pd.Series(reason)),
        "earlier_mb": numbers(before_mb) if before_mb.any() else None,
        "columns": [[shortened(str(name)), texts(sensors[name])] for name in shown],
        "columnsLeftOut": len(theirs) - len(shown),
    }


def _numbers(column: pd.Series) -> list[float | None] | float:
    """Just once if every sensor has the same."""
    return float(column.iloc[0]) if column.nunique() == 1 and column.notna().all() else numbers(column)


def _stops(plan: Plan, unsafe: list[UnsafeStretch]) -> list[dict[str, Any]]:
    stops = plan.hover_points
    few_links = sum(map(len, stops["sensor_ids"])) <= MAX_LINKS
    hidden = {(each.sortie, stop) for each in unsafe for stop in each.stops}
    row_of = {name: row for row, name in enumerate(plan.sensors["id"].tolist())}
    return [
        {
            "at": at,
            "sortie": int(stop.sortie),
            "stop": int(stop.stop),
            "dwell_s": int(stop.dwell_s),
            "arrival_s": float(stop.arrival_s),
            "unsafe": (stop.sortie, stop.stop) in hidden,
            "battery": wording.battery_left(stop.battery_left),
            "data": wording.data(stop.collected_mb),
            "sending": len(stop.sensor_ids),
            "links": [row_of[name] for name in stop.sensor_ids if name in row_of] if few_links else [],
        }
        for stop, at in zip(stops.itertuples(), latlngs(plan, stops.geometry), strict=True)
    ]


def _footprints(plan: Plan) -> list[dict[str, Any]]:
    shapes = plan.footprints.geometry.to_numpy()
    if (vertices := shapely.get_num_coordinates(shapes).sum()) > MAX_FOOTPRINT_VERTICES:
        west, south, east, north = shapely.bounds(shapes).T
        coarseness = 0.005 if vertices < 4 * MAX_FOOTPRINT_VERTICES else 0.02
        shapes = shapely.simplify(shapes, coarseness * np.nan_to_num(np.minimum(east - west, north - south)))
    polygons, shape_of = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    steps = np.round(scene.lonlat(plan, rings)[:, ::-1] / _RING_STEP).astype(np.int64)
    found = [
        {"sortie": int(sortie), "stop": int(stop), "rings": []}
        for sortie, stop in zip(plan.footprints["sortie"], plan.footprints["stop"], strict=True)
    ]
    ends = shapely.get_num_coordinates(rings).cumsum()
    for owner, ring in zip(shape_of[polygon_of], np.split(steps, ends), strict=False):
        found[owner]["rings"].append(np.diff(ring[:-1], axis=0, prepend=0).ravel().tolist())
    return found


def zones(plan: Plan, window: Any) -> dict[str, list[Any]]:
    """The polygons, lines and points of each kind that the plan has. Names go within `window` if they can."""
    found: dict[str, list[Any]] = {}
    for kind, name, shape in zip(
        plan.zones.get("kind", ()), scene.zone_names(plan), plan.zones.geometry, strict=True
    ):
        for part in single_parts(scene.unwrapped_shapes(plan, shape)):
            runs = shapely.get_rings(part) if part.geom_type == "Polygon" else [part]
            zone = {"type": part.geom_type, "runs": [latlngs(plan, run) for run in runs]}
            if name:
                at = latlngs(plan, scene.label_point(part, kind, window))[0]
                zone |= {"name": shortened(name), "labelAt": at}
            found.setdefault(kind, []).append(zone)
    return found


def _picture(plan: Plan, grid: HeightGrid, pixels: Any) -> dict[str, Any]:
    # The middles of the western, eastern, northern and southern edges.
    size = grid.heights_m.shape[::-1]
    across_m, down_m = grid.step_m * np.array([[0, 1, 0.5, 0.5], [0.5, 0.5, 0, 1]]) * np.reshape(size, (2, 1))
    to_degrees = Transformer.from_crs(plan.crs, 4326, always_xy=True)
    edges = latlngs(
        plan, shapely.points(*to_degrees.transform(grid.west_m + across_m, grid.north_m - down_m))
    )
    return {"image": relief.as_url(pixels), "size": size, "across": edges[:2], "down": edges[2:]}


def _trees(plan: Plan) -> dict[str, Any] | None:
    if not (grid := plan._canopy):
        return None
    pixels, legend = relief.woods(plan, grid.heights_m)
    return _picture(plan, grid, pixels) | {"contours": [], "legend": legend}


def shaded_relief(plan: Plan) -> dict[str, Any] | None:
    if not (grid := plan._relief):
        return None
    pixels = np.zeros((*grid.heights_m.shape, 4), np.uint8)
    pixels[..., 3] = 255 * relief.shadow(grid)
    interval_m, contours = relief.contours(grid)
    return _picture(plan, grid, pixels) | {
        "text": f"Contours, {interval_m:g} m" if contours else "",
        "contours": [_contour(each, labelled=each.major or len(contours) < 10) for each in contours],
    }


def _contour(contour: relief.Contour, labelled: bool) -> dict[str, Any]:
    lines = [shapely.LineString(line) for line in contour.lines] if labelled else []
    places = [
        line.interpolate(along)
        for line in lines
        for along in np.arange(_CELLS_BETWEEN_LABELS / 2, line.length, _CELLS_BETWEEN_LABELS)
    ]
    return {
        "path": "".join("M" + " ".join(f"{value:.1f}" for value in line.ravel()) for line in contour.lines),
        "major": contour.major,
        "text": f"{contour.height_m:,.0f} m",
        "places": shapely.get_coordinates(places).round(1).tolist(),
    }


def radio(plan: Plan) -> dict[str, Any] | None:
    if not plan.settings.has_transfers:
        return None
    ranges_m, range_of = np.unique(plan.sensors["range_m"].to_numpy(), return_inverse=True)
    rates_mbps, radii_m = scene.rate_rings(plan, np.r_[ranges_m, scene.footprint_range_m(plan)])
    rates = [wording.bit_rate(each) for each in rates_mbps]
    *own_m, usual_m = radii_m.round(1).tolist()
    return {
        "enRoute": plan.settings.en_route,
        "rates": rates,
        "radii_m": own_m,
        "rangeOf": range_of.tolist() if len(ranges_m) > 1 else None,
        "rings": [{"text": text, "radius_m": m} for text, m in zip(rates, usual_m, strict=True) if m > 0],
        "transfers": _transfers(plan),
    }


def _transfers(plan: Plan) -> dict[str, Any]:
    rows = pd.Index(plan.sensors["id"]).get_indexer(plan.transfers["sensor_id"])
    transfers = plan.transfers[rows >= 0]
    start_s, end_s, collected_mb = transfers[["start_s", "end_s", "collected_mb"]].to_numpy().T
    sending_s = end_s - sending_from(start_s, plan.settings.connect_time_s)
    # Times are kept to the millisecond, which tells no rate for the shortest transfers.
    steps = [step.rate_mbps for step in plan.settings.rates or ()] or [plan.settings.bandwidth_mbps]
    rate_mbps = (8 * collected_mb / np.maximum(sending_s, 1e-9)).clip(min(steps), max(steps))
    return {
        "sensor": rows[rows >= 0].tolist(),
        "sortie": transfers["sortie"].tolist(),
        "start_s": start_s.tolist(),
        "end_s": end_s.tolist(),
        "collected_mb": numbers(collected_mb),
        "rate_mbps": numbers(rate_mbps),
    }
