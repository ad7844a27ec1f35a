"""The layer of a plan's stops, and whether it still shows that plan."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject

from .layers import plan_folder_of

_SAME_DEGREES = 1e-6
_FIELDS = ("sortie", "stop", "dwell_s")


def is_stops(layer: Any) -> bool:
    folder = plan_folder_of(layer)
    return folder is not None and "hover_points" in layer.source().replace(str(folder), "")


def stops_layer(plan: Path, layers: list[Any]) -> Any:
    own = [each for each in layers if is_stops(each) and plan_folder_of(each) == plan.resolve()]
    return max(own, key=lambda each: each.isEditable(), default=None)


def has_saved_edits(layer: Any, plan: Path) -> bool:
    """Edits that are saved in plan.gpkg show on the map, but are in no mission and no other file."""
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    request = QgsFeatureRequest().setDestinationCrs(wgs84, QgsProject.instance().transformContext())
    with suppress(OSError, ValueError, LookupError):
        features = json.loads((plan / "hover_points.geojson").read_text("utf-8-sig"))["features"]
        planned = {
            tuple(each["properties"][name] for name in _FIELDS): each["geometry"]["coordinates"]
            for each in features
        }
        for feature in layer.dataProvider().getFeatures(request):
            place = planned.pop(tuple(feature[name] or None for name in _FIELDS), None)
            shown = feature.geometry().vertexAt(0)
            if place is None or not (
                abs((shown.x() - place[0] + 180) % 360 - 180) + abs(shown.y() - place[1]) < _SAME_DEGREES
            ):
                return True
        return bool(planned) and not layer.subsetString()
    return False
