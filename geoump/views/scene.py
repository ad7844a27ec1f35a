"""What the map and the figures both draw from a plan."""

from functools import cache
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from geoump.account.returns import UnsafeStretch, stretches_of, zones_in
from geoump.arrays import Bools, Floats
from geoump.fields import FORECAST_FIELDS, field_name
from geoump.growth import outlook_columns
from geoump.limits import FARTHEST_M
from geoump.model.geodesy import GEOD, ground_distance_m, unwrapped
from geoump.model.sensors import earlier_mb
from geoump.quantities import Position
from geoump.result import Plan
from geoump.site.frame import Frame
from geoump.site.projected_zones import Zones
from geoump.views.palette import (
    EMPTIED_EARLIER,
    FILLING_CLASSES,
    FORECAST_CLASSES,
    OVERFLOWS,
    SENSOR_CLASSES,
    Colouring,
    SensorClass,
)

_SIDES = 180
_MOST_RINGS = 6
_GAP = 3.0
"""A sensor this many times as far from the depot as all nearer ones stands apart from the field."""


def depot_of(plan: Plan) -> Position:
    assert plan.settings.depot is not None, "the planner always chooses one"
    return plan.settings.depot


def lonlat(plan: Plan, shapes: Any) -> Floats:
    """Every vertex, on the depot's side of the antimeridian."""
    points: Floats = shapely.get_coordinates(shapes)
    points[:, 0] = unwrapped(points[:, 0], depot_of(plan).lon)
    return points


def unwrapped_shapes(plan: Plan, shapes: Any) -> Any:
    return shapely.transform(shapes, lambda points: lonlat(plan, shapely.points(points)))


def depot_points(plan: Plan) -> Any:
    """The depots in the order of the day. A plan with nothing to fly has one too."""
    depots = plan.depots.geometry.to_numpy()
    return depots if len(depots) else shapely.points([depot_of(plan)[::-1]])


def reach_m(plan: Plan) -> float | None:
    """How far a sortie may get from its depot, in a plan where that decides something."""
    settings = plan.settings
    if not (settings.depots or settings.max_distance_m) or plan._scenario.farthest_m > FARTHEST_M:
        return None
    return plan._scenario.farthest_m


def reach(plan: Plan) -> GeoDataFrame | None:
    """A disk round each depot."""
    if (radius_m := reach_m(plan)) is None:
        return None
    middles = lonlat(plan, depot_points(plan))
    rims = np.broadcast_arrays(*middles.T[:, :, None], np.linspace(360, 0, _SIDES, endpoint=False), radius_m)
    lon, lat, bearing_deg, away_m = np.array(rims, float)
    rings = np.stack(GEOD.fwd(lon, lat, bearing_deg, away_m)[:2], axis=-1)
    columns = {"visit": 1 + np.arange(len(middles)), "reach_m": radius_m}
    return GeoDataFrame(columns, geometry=unwrapped_shapes(plan, shapely.polygons(rings)), crs=4326)


def emptied_earlier(sensors: GeoDataFrame) -> Bools:
    return np.asarray((sensors["status"] == "empty") & (earlier_mb(sensors) > 0))


def legend_classes(sensors: GeoDataFrame) -> tuple[SensorClass, ...]:
    return (*SENSOR_CLASSES, EMPTIED_EARLIER) if earlier_mb(sensors).any() else SENSOR_CLASSES


def sensor_classes(sensors: GeoDataFrame) -> NDArray[np.intp]:
    """Each sensor's index in `legend_classes`, by this plan's share of what was left."""
    share = (sensors["collected_mb"] / (sensors["data_mb"] - earlier_mb(sensors))).fillna(0).to_numpy()
    members = [
        (sensors["status"] == each.status).to_numpy() & (share >= each.low) & (share < each.high)
        for each in SENSOR_CLASSES
    ]
    return np.where(emptied_earlier(sensors), len(SENSOR_CLASSES), np.argmax(members, axis=0))


def forecast_columns(plan: Plan) -> dict[str, str]:
    """What the sensors layer calls the forecast's fields. Without a forecast, such names are the user's."""
    names = {field: field_name(plan.sensors, field) for field in FORECAST_FIELDS if plan.expected}
    return {field: name for field, name in names.items() if name in plan.sensors}


def forecast_classes(sensors: GeoDataFrame, colouring: Colouring, values: Floats) -> NDArray[np.intp]:
    """Each sensor's index in `FORECAST_CLASSES`, by its value of the colouring's field."""
    is_empty = (sensors["status"] == "empty").to_numpy()
    left_mb = np.where(is_empty, 1, sensors["data_mb"] - earlier_mb(sensors))
    share = values / left_mb if colouring.is_data else values
    members = [
        (is_empty == (each.status == "empty")) & (share >= each.low) & (share < each.high)
        for each in FORECAST_CLASSES
    ]
    return np.asarray(np.argmax(members, axis=0))


def filling_classes(plan: Plan) -> tuple[tuple[SensorClass, ...], NDArray[np.intp]]:
    """The classes of how soon a sensor is full, and each sensor's index in them."""
    columns = outlook_columns(plan)
    days = plan.sensors[columns["full_in_days"]].to_numpy(float)
    members = [np.isnan(days) if each.status == "empty" else days < each.high for each in FILLING_CLASSES]
    if "lost_mb" not in columns:
        return FILLING_CLASSES, np.argmax(members, axis=0)
    overflows = plan.sensors[columns["lost_mb"]].to_numpy(float) > 0
    return (OVERFLOWS, *FILLING_CLASSES), np.argmax([overflows, *members], axis=0)


def footprint_range_m(plan: Plan) -> float:
    ranges_m = plan.footprints.get("range_m", ())
    return float(next(iter(ranges_m), plan.settings.range_m))


def rate_rings(plan: Plan, range_m: Floats) -> tuple[Floats, Floats]:
    """Some rates in Mbps, innermost first, and for each range how far they hold along level ground."""
    radio = plan._scenario.radio
    steps = np.unique(np.linspace(0, len(radio.rate) - 1, _MOST_RINGS).round().astype(int))
    radii_m = plan._scenario.level_radius_m(range_m[:, None] * radio.reach[steps])
    return radio.rate[steps] * plan.settings.bandwidth_mbps, radii_m


def unsafe_returns(plan: Plan) -> list[UnsafeStretch]:
    """The stretches in flying order. A sortie's add up to its `unsafe_return_s`, if that was saved."""

    @cache
    def around(lon: float, lat: float) -> tuple[Frame, Zones]:
        frame = Frame(lat, lon)
        return frame, zones_in(frame, plan.zones)

    in_doubt = [each.sortie for each in plan.sorties if each.unsafe_return_s != 0 and len(plan.zones)]
    return [
        stretch
        for sortie, flight in zip(in_doubt, map(plan._day.flight, in_doubt), strict=True)
        for stretch in stretches_of(sortie, flight, plan.settings.buffer_m, *around(*flight.depot[::-1]))
    ]


def zone_names(plan: Plan) -> list[str]:
    names = plan.zones.get("name", [""] * len(plan.zones))
    return [name.strip() if isinstance(name, str) else "" for name in names]


def label_point(zone: Any, kind: str, window: Any) -> Any:
    """Within the window if it can be: inside a no-fly zone, and at the top of the keep-in area's edge."""
    shape = (
        zone.boundary
        if kind == "keep_in" and zone.geom_type.endswith("Polygon")
        else shapely.make_valid(zone)
    )
    shown = shape & window if shape.intersects(window) else shape
    if shapely.get_dimensions(shown) != 1:
        return shown.point_on_surface()
    west, south, east, north = shown.bounds
    toward = shapely.Point((west + east) / 2, north if kind == "keep_in" else (south + north) / 2)
    return shapely.get_point(shapely.shortest_line(shown, toward), 0)


def field_of_view(plan: Plan) -> Floats:
    """The points that the opening view holds: the flight, and the sensors less the outliers."""
    depot = np.array([depot_of(plan)[::-1]])
    flown = np.vstack([depot, lonlat(plan, plan.tour.geometry), lonlat(plan, plan.footprints.geometry)])
    sensors = lonlat(plan, plan.sensors.geometry)
    away_m = ground_distance_m(depot, sensors)
    status = plan.sensors["status"].to_numpy()
    served_m = away_m[np.isin(status, ("complete", "partial", "skipped")) | emptied_earlier(plan.sensors)]
    # With nothing to fly, the nearest sensors show why.
    served_within_m = max(served_m.max() if len(served_m) else away_m.min(), plan.settings.range_m)
    # Sensors that cannot be served are shown as far as they continue the field, and within reason.
    others_m = np.r_[served_within_m, np.sort(away_m[(away_m > served_within_m) & (status != "too_far")])]
    apart = np.r_[others_m[1:] > _GAP * others_m[:-1], True]
    shown_m = max(others_m[apart.argmax()], 1.5 * served_within_m)
    field = np.vstack([flown, sensors[away_m <= shown_m]])
    # So is the keep-in area, unless it would dwarf the field.
    edge = lonlat(plan, plan.zones.geometry[plan.zones["kind"] == "keep_in"])
    fits = len(edge) and ground_distance_m(depot, edge).max() <= 1.5 * ground_distance_m(depot, field).max()
    field = np.vstack([field, edge]) if fits else field
    # And the reach, if that costs the field little room.
    wider = field if (disks := reach(plan)) is None else np.vstack([field, lonlat(plan, disks.geometry)])
    return wider if (np.ptp(wider, axis=0) <= 1.4 * np.ptp(field, axis=0)).all() else field


def stop_distances_m(plan: Plan, sortie: int) -> Floats:
    """How far along its sortie each stop lies."""
    flight = plan._day.flight(sortie)
    return flight.along_m[flight.route.stop_vertex]
