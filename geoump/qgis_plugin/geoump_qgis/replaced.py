"""The project's layers whose files a run replaces. They are closed while it lasts, and lose no edit.

Windows cannot replace an open file, and elsewhere QGIS would go on showing the old one.
"""

from __future__ import annotations

import itertools
from contextlib import suppress
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    QgsDataProvider,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal, pyqtSlot

from .snapshot import write_snapshot


class Replaced(QObject):
    kept = pyqtSignal()
    """Emit it from any thread, when no new files have come."""

    def __init__(self, context: Any, layers: list[Any], folder: Path, stops: Any = None) -> None:
        """`stops` is the one layer whose unsaved edits go into the run."""
        for layer in layers:
            if layer.thread() != QThread.currentThread():
                raise QgsProcessingException(
                    f"The layers of {folder} are in use. Remove them from the map, or choose another folder."
                )
            if layer.isModified() and layer is not stops:
                as_stops = ", give it as “Edited stops”" if "hover_points" in layer.source() else ""
                raise QgsProcessingException(
                    f"This run would replace “{layer.name()}”, which has unsaved edits. "
                    f"Discard them{as_stops}, or choose another folder."
                )
        # With a parent, it outlives the algorithm that emits the signal.
        super().__init__(context.project() if layers else None)
        self.project = context.project()
        shown = (
            [] if self.project is None else [each for each in layers if each.id() in self.project.mapLayers()]
        )
        self.sources = {layer.id(): layer.source() for layer in shown}
        editing = sorted((each for each in layers if each.isEditable()), key=lambda each: each is not stops)
        self.edits = {layer.id(): _Edits(layer, folder, context) for layer in editing}
        self.stops_id = stops.id() if stops in shown else None
        self.kept.connect(self._reopen)
        if shown:
            self.project.writeMapLayer.connect(self._write_source)
        for layer in layers:
            _point_at(layer, "")

    def _write_source(self, layer: Any, element: Any, document: Any) -> None:
        """A project that is saved meanwhile must still know where the layer is."""
        if layer.id() in self.sources and not layer.source():
            path, bar, rest = self.sources[layer.id()].partition("|")
            source = document.createElement("datasource")
            source.appendChild(document.createTextNode(f"{self.project.writePath(path)}{bar}{rest}"))
            element.replaceChild(source, element.firstChildElement("datasource"))

    def remove(self, feedback: Any) -> Any:
        """The layer of stops stays, since an open dialog would jump from it to some other. It is returned."""
        for copy in filter(None, (edits.copy for edits in self.edits.values())):
            feedback.pushInfo(f"The stops as you edited them are kept in {copy}.")
        stops = self.project.mapLayer(self.stops_id) if self.stops_id else None
        if stops is not None:
            _point_at(stops, self.sources[stops.id()].partition("|subset=")[0])
            stops.removeSelection()
            stops.loadDefaultStyle()
        for layer_id in self.sources.keys() - {self.stops_id}:
            node = self.project.layerTreeRoot().findLayer(layer_id)
            group = None if node is None else node.parent()
            self.project.removeMapLayer(layer_id)
            if group is not None and group.parent() is not None and not group.children():
                group.parent().removeChildNode(group)
        return stops

    @pyqtSlot()  # type: ignore[untyped-decorator]
    def _reopen(self) -> None:
        layers = {key: self.project.mapLayer(key) for key in self.sources}
        layers = {key: layer for key, layer in layers.items() if layer is not None}
        for key, layer in layers.items():
            _point_at(layer, self.sources[key])
        for key in layers.keys() & self.edits.keys():
            self.edits[key].restore(layers[key])
        if qgis.utils.iface is not None:  # The Layers panel would go on showing them as unavailable.
            qgis.utils.iface.layerTreeView().viewport().update()


class _Edits:
    """Ends the editing of a layer. Its unsaved edits wait here, and in a file in case QGIS should quit."""

    def __init__(self, layer: Any, folder: Path, context: Any) -> None:
        self.copy = _safety_copy(layer, folder / "edited", context) if layer.isModified() else None
        buffer = layer.editBuffer()
        added = buffer.addedFeatures()
        self.added = [QgsFeature(added[key]) for key in sorted(added, reverse=True)]
        self.deleted = list(buffer.deletedFeatureIds())
        self.values = dict(buffer.changedAttributeValues())
        self.shapes = {key: QgsGeometry(shape) for key, shape in buffer.changedGeometries().items()}
        saved = layer.dataProvider().fields().names()
        same_fields = layer.fields().names()[: len(saved)] == saved and not buffer.addedAttributes()
        if same_fields and layer.dataProvider().transaction() is None:
            layer.rollBack()
            return
        # Changes to the fields, and those in a transaction, cannot be taken out and put back.
        self.added, self.deleted, self.values, self.shapes = [], [], {}, {}
        if not layer.commitChanges():
            reasons = " ".join(layer.commitErrors())
            raise QgsProcessingException(f"Cannot save “{layer.name()}”: {reasons} Choose another folder.")

    def restore(self, layer: Any) -> None:
        if not layer.startEditing():
            return
        done = [layer.changeGeometry(key, shape, True) for key, shape in self.shapes.items()]
        done += [layer.changeAttributeValues(key, values, {}, True) for key, values in self.values.items()]
        done += [*map(layer.deleteFeature, self.deleted), *map(layer.addFeature, self.added)]
        if self.copy and all(done):
            with suppress(OSError):
                self.copy.unlink()
                self.copy.parent.rmdir()


def _safety_copy(layer: Any, folder: Path, context: Any) -> Path:
    paths = (folder / f"stops-{number}.gpkg" for number in itertools.count(1))
    path = next(each for each in paths if not each.exists())
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise QgsProcessingException(
            f"Cannot write in {folder.parent}: {error.strerror}. Choose another plan folder."
        ) from None
    write_snapshot(QgsProcessingFeatureSource(layer, context), path, context, QgsProcessingFeedback())
    return path


def _point_at(layer: Any, source: str) -> None:
    layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    layer.triggerRepaint()
