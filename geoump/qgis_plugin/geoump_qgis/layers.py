"""The layers of geoump's folders in the user's project."""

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

from . import folders
from .folders import TITLES
from .layer_files import file_of
from .parameters import OUTPUT

_TRACK = {"line_color": "#111111", "line_width": "0.45", "line_style": "dash"}
"""Apart from the colours of the sorties, which it lies over."""
_RING = {"color": "0,0,0,0", "outline_color": "#b2182b", "outline_width": "0.6", "size": "4.5"}

_PLAIN_LEGENDS = ("depots", "depot", "hover_points", "transfers", "footprints", "reach")
"""They have one line, or repeat the tour's colours."""
_READ_ONLY = folders.PLAN_TITLES.keys() - {"hover_points", "sensors"}
"""A bent tour or a further zone would show on the map, and be in no mission."""

_stylists: list[_Stylist] = []
"""QGIS owns these, but their Python halves would be collected before it calls them."""


def folder_of(layer: Any) -> Path | None:
    """The plan, review, simulation, season or sweep that the layer shows."""
    path = None if layer is None else file_of(layer)
    return path.parent if path and folders.is_layer_of(folders.command_of(path.parent), path) else None


def plan_folder_of(layer: Any) -> Path | None:
    folder = folder_of(layer)
    return folder if folder and folders.command_of(folder) == "plan" else None


def name_of(folder: Path) -> str:
    if folder.name == OUTPUT:  # As Processing calls every temporary folder.
        return f"temporary {folders.noun_of(folders.command_of(folder) or 'folder')}"
    return f"{folder.parent.name}/{folder.name}" if folders.command_of(folder.parent) else folder.name


def opened(context: Any) -> list[Any]:
    """Those of the project, and those that a script or a model has named by their address."""
    stores = (context.project(), context.temporaryLayerStore())
    return [layer for store in stores if store is not None for layer in store.mapLayers().values()]


def of_folder(project: Any, folder: Path) -> list[Any]:
    return [layer for layer in project.mapLayers().values() if folder_of(layer) == folder]


def is_shown(project: Any, folder: Path) -> bool:
    nodes = map(project.layerTreeRoot().findLayer, of_folder(project, folder))
    return any(node is not None and node.isVisible() for node in nodes)


def restyle(project: Any, folder: Path) -> None:
    """The style of an earlier plan would hide the sorties that it did not have."""
    for layer in of_folder(project, folder):
        _style(layer)


def show_only(project: Any, shown: list[Path | None]) -> None:
    """Tick the groups of these folders, and hide geoump's others. A group with other layers is the user's."""
    wanted = {each.resolve() for each in shown if each}
    groups = project.layerTreeRoot().findGroups()
    while groups:
        group = groups.pop()
        groups += group.findGroups()
        own = {folder_of(node.layer()) for node in group.findLayers()}
        if len(own) == 1 and None not in own and len(group.findGroups()) < len(group.children()):
            group.setItemVisibilityChecked(own <= wanted)
            group.setExpanded(own <= wanted)


def load_on_completion(
    context: Any, command: str, folder: Path, plan: Path | None = None, active_id: str = "", stops: Any = None
) -> None:
    """Have Processing add a folder's layers, styled and in order, to a new group or that of the `stops`."""
    found = folders.addresses(command, folder)
    # The first of several depots is among them.
    needless = {"depot": "depots" in found, "hover_points": stops is not None}
    _stylists[:] = [each for each in _stylists if not sip.isdeleted(each)]
    group = _Group(command, folder, plan, active_id, "" if stops is None else stops.id())
    for name, address in found.items():
        if not needless.get(name) and folders.has_features(address):
            details = QgsProcessingContext.LayerDetails(TITLES[name], context.project(), name.upper())
            details.forceName = True
            _stylists.append(_Stylist(group))
            details.setPostProcessor(_stylists[-1])
            context.addLayerToLoadOnCompletion(address, details)


class _Group:
    """Where the layers of one run go."""

    def __init__(self, command: str, folder: Path, plan: Path | None, active_id: str, stops_id: str) -> None:
        self.command, self.folder, self.plan = command, folder, plan
        self.active_id, self.stops_id = active_id, stops_id
        self.node: Any = None

    def take(self, node: Any, project: Any) -> Any:
        """Returns the layer's new node."""
        if self.node is None:
            root = project.layerTreeRoot()
            stops = root.findLayer(self.stops_id)
            is_grouped = stops is not None and stops.parent().parent() is not None
            self.node = stops.parent() if is_grouped else root.insertGroup(0, self._name(root))
            if stops is not None and not is_grouped:
                _move(stops, self.node)
        moved = _move(node, self.node)
        if self.command != "sweep":
            show_only(project, [self.folder, self.plan])
        return moved

    def _name(self, root: Any) -> str:
        name = name_of(self.folder)
        longer = [] if "/" in name or self.folder.name == OUTPUT else [f"{self.folder.parent.name}/{name}"]
        names = itertools.chain([name], longer, (f"{name} ({number})" for number in itertools.count(2)))
        return next(each for each in names if root.findGroup(each) is None)


class _Stylist(QgsProcessingLayerPostProcessorInterface):
    """Processing does not apply a layer's default style by itself."""

    def __init__(self, group: _Group) -> None:
        super().__init__()
        self.group = group

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _style(layer)
        project = context.project()
        node = project.layerTreeRoot().findLayer(layer)
        if node is None:
            return
        node = self.group.take(node, project)
        # The panel follows only a change.
        node.parent().setExpanded(False)
        node.parent().setExpanded(True)
        node.setExpanded(layer.name() not in [TITLES[each] for each in _PLAIN_LEGENDS])
        # The dialog opens on the active layer, which must not become the hover points.
        active = project.mapLayer(self.group.active_id)
        if qgis.utils.iface is not None and active is not None:
            qgis.utils.iface.setActiveLayer(active)


def _style(layer: Any) -> None:
    if layer.name() == TITLES["tracks"]:
        _style_tracks(layer)
    elif layer.name() == TITLES["on_foot"]:
        layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(_RING))
    else:
        layer.loadDefaultStyle()
        _offer_other_styles(layer)
    layer.setReadOnly(any(f"layername={table}" in layer.source().split("|") for table in _READ_ONLY))
    layer.triggerRepaint()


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
    above = order[: order.index(node.name())] if node.name() in order else []
    place = max((n for n, each in enumerate(group.children(), 1) if each.name() in above), default=0)
    moved = group.insertLayer(place, node.layer())
    node.parent().removeChildNode(node)
    return moved
