"""A review beside its plan, as layers: what each sensor gave, and the stops that were missed."""

from collections.abc import Iterable

import numpy as np
from geopandas import GeoDataFrame

from geoump.arrays import Floats
from geoump.model.sensors import earlier_mb
from geoump.result import Plan
from geoump.reviewing.collected import planned_mb
from geoump.reviewing.result import Review
from geoump.reviewing.sorties import Match
from geoump.views import palette, qml
from geoump.views.qgis_styles import STOP_TITLE, class_rule

_CROSS = qml.marker("cross2", 6, None, palette.NO_FLY, 0.9)
_SQUARE = qml.marker("square", 6, None, palette.SERIES[4], 0.7)


def sensor_layer(review: Review, plan: Plan, collected_mb: Floats) -> GeoDataFrame:
    """due_mb is what the plan has the flown sorties take."""
    sensors, flown = plan.sensors, {match.sortie.sortie for match in _matches(review)} | review._as_planned
    left_mb = sensors["data_mb"].to_numpy() - earlier_mb(sensors) - collected_mb
    columns = {
        "id": sensors["id"],
        "collected_mb": collected_mb,
        "due_mb": review._balance.due_mb if review._balance else planned_mb(plan, flown),
        "left_mb": np.maximum(left_mb, 0).round(9),
        "estimated": review._balance is None,
    }
    return GeoDataFrame(columns, geometry=sensors.geometry.array, crs=4326)


def sensor_style(plan: Plan) -> str:
    *planned, beyond, rest = palette.RECEIVED_CLASSES
    rules = [class_rule(plan, each, '"due_mb" > 0', '"collected_mb" / "due_mb"') for each in planned]
    rules.append(class_rule(plan, beyond, '"due_mb" = 0 AND "collected_mb" > 0'))
    rules.append(class_rule(plan, rest, '"due_mb" = 0 AND "collected_mb" = 0'))
    return qml.document(rules, '"id"')


def missed_stops(review: Review, plan: Plan) -> GeoDataFrame:
    """The stops of the flown sorties that no flight held in full."""
    held_s: dict[tuple[int, int], float] = {}
    whole = set()
    for match in _matches(review):
        for number, hold in enumerate(match.holds, start=1):
            stop = match.sortie.sortie, number
            held_s[stop] = max(held_s.get(stop, 0.0), round(hold.end_s - hold.start_s, 1) if hold else 0.0)
            whole |= {stop} if hold and hold.is_whole else set()
    stops = plan.hover_points[["sortie", "stop", "dwell_s", "geometry"]]
    stays_s = [
        np.nan if stop in whole else held_s.get(stop, np.nan)
        for stop in zip(stops["sortie"], stops["stop"], strict=True)
    ]
    return stops.assign(held_s=np.array(stays_s, float)).dropna(subset="held_s")


def missed_style() -> str:
    rules = [qml.Rule("Missed", '"held_s" = 0', _CROSS), qml.Rule("Cut short", '"held_s" > 0', _SQUARE)]
    return qml.document(rules, STOP_TITLE)


def _matches(review: Review) -> Iterable[Match]:
    return (each.match for each in review._flown if each.match)
