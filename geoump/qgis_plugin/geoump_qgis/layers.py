"""The layers of a plan or a review in the user's project."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayerStyle,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
)
from qgis.PyQt import sip

from .layer_files import file_of

PLAN_TITLES = {
    "depots": "Depots",
    "depot": "Depot",
    "hover_points": "Hover points",
    "sensors": "Sensors",
    "tour": "Tour",
    "transfers": "Transfers",
    "footprints": "Footprints",
    "reach": "Reach",
    "zones": "Zones",
}
"""The tables of plan.gpkg, topmost first."""
TITLES = {"on_foot": "To visit on foot", "tracks": "Flown tracks", **PLAN_TITLES}
_PLAN_FILES = {
    *("plan.gpkg", "transfers.csv", "profiles.csv"),
    *(f"{table}.geojson" for table in PLAN_TITLES.keys() - {"depot", "transfers", "reach"}),
}
_TRACK = {"line_color": "#111111", "line_width": "0.45", "line_style": "dash"}
"""Apart from the colours of the sorties, which it lies over."""
_RING = {"color": "0,0,0,0", "outline_color": "#b2182b", "outline_width": "0.6", "size": "4.5"}

_stylists: list[_Stylist] = []
"""QGIS owns these, but their Python halves would be collected before it calls them."""


def plan_folder_of(layer: Any) -> Path | None:
    path = file_of(layer)
    is_of_plan = path and path.name in _PLAN_FILES and path.with_name("plan.json").is_file()
    return path.parent if path and is_of_plan else None


def opened(context: Any) -> list[Any]:
    """Those of the project, and those that a script or a model has named by their address."""
    stores = (context.project(), context.temporaryLayerStore())
    return [layer for store in stores if store is not None for layer in store.mapLayers().values()]


def load_on_completion(
    context: Any, layers: dict[str, str], title: str, sensors_id: str = "", stops: Any = None
) -> None:
    """Have Processing add the layers, styled and in order, as a new group or to that of the `stops`."""
    project = context.project()
    names = itertools.chain([title], (f"{title} ({number})" for number in itertools.count(2)))
    group = next(name for name in names if project.layerTreeRoot().findGroup(name) is None)
    node = None if stops is None else project.layerTreeRoot().findLayer(stops)
    if node is not None:
        group = node.parent().name() or group
        layers = {table: each for table, each in layers.items() if table != "hover_points"}
    _stylists[:] = [each for each in _stylists if not sip.isdeleted(each)]
    # The first of several depots is among them.
    layers = {table: each for table, each in layers.items() if table != "depot" or "depots" not in layers}
    for rank, (table, address) in enumerate(layers.items()):
        details = QgsProcessingContext.LayerDetails(TITLES[table], project, table.upper())
        details.forceName = True
        groups_itself = hasattr(details, "groupName")  # From QGIS 3.32.
        if groups_itself:
            details.groupName, details.layerSortKey = group, len(layers) - rank
        _stylists.append(_Stylist(None if groups_itself else group, sensors_id))
        details.setPostProcessor(_stylists[-1])
        context.addLayerToLoadOnCompletion(address, details)


class _Stylist(QgsProcessingLayerPostProcessorInterface):
    """Processing does not apply a layer's default style by itself."""

    def __init__(self, group: str | None, sensors_id: str) -> None:
        super().__init__()
        self.group, self.sensors_id = group, sensors_id

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if layer.name() == TITLES["tracks"]:
            _style_tracks(layer)
        elif layer.name() == TITLES["on_foot"]:
            layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(_RING))
        else:
            layer.loadDefaultStyle()
            _offer_other_styles(layer)
        layer.triggerRepaint()
        root = context.project().layerTreeRoot()
        node = root.findLayer(layer)
        if node is None:
            return
        if self.group is not None:
            node = _move(node, root.findGroup(self.group) or root.insertGroup(0, self.group))
        # The panel follows only a change.
        node.parent().setExpanded(False)
        node.parent().setExpanded(True)
        # The other legends only repeat the tour's colours.
        node.setExpanded(layer.name() in [TITLES[each] for each in ("sensors", "tour", "zones", "tracks")])
        # The dialog opens on the active layer, which must not become the hover points.
        sensors = context.project().mapLayer(self.sensors_id)
        if qgis.utils.iface is not None and sensors is not None:
            qgis.utils.iface.setActiveLayer(sensors)


def _offer_other_styles(layer: Any) -> None:
    """Put them in the layer's Styles menu."""
    # The list starts with the layer's own styles, and those with its default.
    own, ids, names, *_ = layer.listStylesInDatabase()
    for number in range(1, own):
        style, _ = layer.getStyleFromDatabase(ids[number])
        layer.styleManager().addStyle(names[number], QgsMapLayerStyle(style))


def _style_tracks(layer: Any) -> None:
    """Each flight has a line of the legend, by which it can be hidden."""
    flights = [
        QgsRendererCategory(
            each["flight"], QgsLineSymbol.createSimple(_TRACK), f"Flight {each['flight']}, {each['log']}"
        )
        for each in layer.getFeatures()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("flight", flights))


def _move(node: Any, group: Any) -> Any:
    """Put a layer in its place in the group, and return its new node."""
    order = list(TITLES.values())
    above = order[: order.index(node.name())]
    place = max((n for n, each in enumerate(group.children(), 1) if each.name() in above), default=0)
    moved = group.insertLayer(place, node.layer())
    node.parent().removeChildNode(node)
    return moved
