"""A widget for each kind of field. Its `state` can be kept as JSON, and its `value` goes to Processing."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path
from typing import Any, Callable

import qgis.utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsFileWidget, QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from .layers import folder_of
from .parameters import Entry, bare_title, title_of

_NUMBER = r"[-+]?\d+(?:\.\d*)?"


class FieldError(Exception):
    """The message is for the user."""


class Field(QWidget):
    changed = pyqtSignal()

    def __init__(self, entry: Entry, *widgets: Any) -> None:
        super().__init__()
        self.entry = entry
        self.setObjectName(entry.name)
        option = f"<p>In the manual: {entry.flag}</p>" if entry.flag else ""
        self.setToolTip(f"<p>{escape(entry.help)}</p>{option}" if entry.help else "")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        for widget in widgets:
            row.addWidget(widget)
        self.setFocusProxy(widgets[0])

    def state(self) -> Any:
        raise NotImplementedError

    def restore(self, state: Any) -> None:
        raise NotImplementedError

    def value(self) -> Any:
        return self.state()

    def hint(self, text: str) -> None:
        """What holds while the field is empty."""


class Text(Field):
    def __init__(self, entry: Entry, *more: Any) -> None:
        self.line = QLineEdit()
        super().__init__(entry, self.line, *more)
        self.line.textChanged.connect(self.changed)

    def state(self) -> str:
        return str(self.line.text().strip())

    def restore(self, state: Any) -> None:
        self.line.setText(str(state or ""))
        self.line.setCursorPosition(0)

    def hint(self, text: str) -> None:
        self.line.setPlaceholderText(text)


class Lines(Field):
    def __init__(self, entry: Entry) -> None:
        self.lines = QPlainTextEdit()
        super().__init__(entry, self.lines)
        self.lines.setTabChangesFocus(True)
        self.lines.setMaximumHeight(6 * self.fontMetrics().height())
        self.lines.textChanged.connect(self.changed)

    def state(self) -> str:
        return str(self.lines.toPlainText().strip())

    def restore(self, state: Any) -> None:
        self.lines.setPlainText(str(state or ""))

    def hint(self, text: str) -> None:
        self.lines.setPlaceholderText(text)


class Flag(Field):
    def __init__(self, entry: Entry) -> None:
        self.box = QCheckBox(entry.label)
        super().__init__(entry, self.box)
        self.box.toggled.connect(self.changed)

    def state(self) -> bool:
        return bool(self.box.isChecked())

    def restore(self, state: Any) -> None:
        self.box.setChecked(bool(state))


class _Picker(QgsMapTool):
    """It waits for the release, which would otherwise go to the next tool."""

    picked = pyqtSignal(object)

    def canvasReleaseEvent(self, event: Any) -> None:
        self.picked.emit(event.mapPoint())


class Point(Text):
    """Typed as on a GPS, latitude first, or clicked on the map."""

    def __init__(self, entry: Entry) -> None:
        self.button = QToolButton()
        super().__init__(entry, self.button)
        self.button.setText("Pick")
        self.button.setToolTip("Then click on the map")
        self.button.clicked.connect(self._pick)
        self._tool: Any = None

    def value(self) -> str:
        found = re.fullmatch(rf"({_NUMBER})\s*[,;\s]\s*({_NUMBER})", self.state())
        if not (found and abs(float(found[1])) <= 90 and abs(float(found[2])) <= 180):
            raise FieldError(
                f"{title_of(self.entry)}: write the latitude and then the longitude, like 46.78, 9.68. "
                "Or press Pick, and click on the map."
            )
        return f"{found[2]},{found[1]} [EPSG:4326]"

    def hint(self, text: str) -> None:
        super().hint("latitude, longitude")

    def _pick(self) -> None:
        canvas = qgis.utils.iface.mapCanvas()
        if self._tool is None:
            self._tool = _Picker(canvas)
            self._tool.picked.connect(self._picked)
        if canvas.mapTool() is not self._tool:
            self._earlier_tool = canvas.mapTool()
        canvas.setMapTool(self._tool)

    def _picked(self, point: Any) -> None:
        canvas, wgs84 = self._tool.canvas(), QgsCoordinateReferenceSystem("EPSG:4326")
        crs = canvas.mapSettings().destinationCrs()
        try:
            place = QgsCoordinateTransform(crs, wgs84, QgsProject.instance()).transform(point)
        except QgsCsException:
            return  # Off the Earth, so the tool waits for another click.
        self.restore(f"{place.y():.6f}, {place.x():.6f}")
        canvas.flashGeometries([QgsGeometry.fromPointXY(point)])
        canvas.unsetMapTool(self._tool)
        if self._earlier_tool is not None:
            canvas.setMapTool(self._earlier_tool)


class Paths(Field):
    def __init__(self, entry: Entry) -> None:
        self.chooser, self.several = QgsFileWidget(), entry.kind == "files"
        super().__init__(entry, self.chooser)
        modes = QgsFileWidget.StorageMode
        self.chooser.setStorageMode(modes.GetMultipleFiles if self.several else modes.GetDirectory)
        self.chooser.setDialogTitle(bare_title(entry))
        self.chooser.fileChanged.connect(self.changed)

    def state(self) -> Any:
        text = self.chooser.filePath().strip()
        return [each for each in QgsFileWidget.splitFilePaths(text) if each] if self.several else text

    def restore(self, state: Any) -> None:
        if self.several and state:
            state = " ".join(f'"{each}"' for each in state) if len(state) > 1 else state[0]
        self.chooser.setFilePath(state or "")

    def value(self) -> Any:
        for path in self.state() if self.several else [self.state()]:
            # QGIS's own working folder is nowhere that the user expects.
            if not Path(path).expanduser().is_absolute():
                raise FieldError(f"{title_of(self.entry)}: give the whole path of {path}, or press “…”.")
        return self.state() if self.several else str(Path(self.state()).expanduser())

    def hint(self, text: str) -> None:
        self.chooser.lineEdit().setPlaceholderText(text)


class Choice(Field):
    """A menu, and no combo box: that changes under the mouse wheel, and when its layer is removed."""

    def __init__(self, entry: Entry, offered: Callable[[], dict[str, str]], several: bool = False) -> None:
        """`offered` gives the title of each choice, by its key."""
        self.button, self.menu = QPushButton(), QMenu()
        super().__init__(entry, self.button)
        self.offered, self.several, self.empty = offered, several, ""
        self.chosen: dict[str, str] = {}
        self.button.setMenu(self.menu)
        self.button.setAutoDefault(False)
        self.button.setStyleSheet("QPushButton { text-align: left; padding: 3px 4px }")
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.menu.aboutToShow.connect(self._fill)

    def state(self) -> dict[str, str]:
        return dict(self.chosen)

    def restore(self, state: Any) -> None:
        """It takes a state, or a list of keys."""
        self.chosen = dict(state) if isinstance(state, dict) else {key: key for key in state or ()}
        self.refresh()
        self.changed.emit()

    def value(self) -> Any:
        offered = self.offered()
        for key in self.chosen.keys() - offered.keys():
            cure = "Choose another, or take it out of that list."
            raise FieldError(f"{title_of(self.entry)}: “{self.chosen[key]}” is no longer there. {cure}")
        for key in self.chosen if self.entry.kind in ("layer", "layers") else ():
            if QgsProject.instance().mapLayer(key).featureCount() == 0:
                cure = "A scratch layer loses its features when QGIS closes. Draw them again, or take it out."
                raise FieldError(f"{title_of(self.entry)}: “{offered[key]}” is empty. {cure}")
        keys = [self.entry.choices.index(key) if self.entry.choices else key for key in self.chosen]
        return keys if self.several else keys[0]

    def hint(self, text: str) -> None:
        self.empty = text
        self.refresh()

    def refresh(self) -> None:
        titles = self._titles()
        text = ", ".join(titles[key] for key in self.chosen) or f"({self.empty or 'none'})"
        room = self.width() - 2 * self.fontMetrics().height()
        self.button.setText(_plain(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)))

    def resizeEvent(self, event: Any) -> None:
        self.refresh()

    def _titles(self) -> dict[str, str]:
        offered = self.offered()
        self.chosen = {key: offered.get(key, title) for key, title in self.chosen.items()}
        gone = {key: f"{title} (gone)" for key, title in self.chosen.items() if key not in offered}
        return {**offered, **gone}

    def _fill(self) -> None:
        self.menu.clear()
        self.menu.addAction(f"({self.empty or 'none'})").triggered.connect(lambda: self.restore(None))
        for key, title in self._titles().items():
            action = self.menu.addAction(_plain(title))
            action.setCheckable(True)
            action.setChecked(key in self.chosen)
            action.triggered.connect(lambda _, key=key, title=title: self._choose(key, title))

    def _choose(self, key: str, title: str) -> None:
        others = {each: self.chosen[each] for each in self.chosen if each != key and self.several}
        self.restore(others if self.several and key in self.chosen else {**others, key: title})


def field_for(entry: Entry, sensors: Callable[[], Any] = lambda: None) -> Field:
    """`sensors` gives the layer whose columns are offered."""

    def columns() -> dict[str, str]:
        return {} if sensors() is None else {name: name for name in sensors().fields().names()}

    several = entry.kind in ("choices", "layers", "rasters")
    if entry.choices:
        titles = {key: title for key, title in zip(entry.choices, entry.titles) if title}
        return Choice(entry, lambda: titles, several)
    if entry.kind == "field":
        return Choice(entry, columns)
    if entry.kind in ("points", "layer", "layers", "raster", "rasters"):
        return Choice(entry, lambda: layers_for(entry.kind), several)
    simple = {"text": Text, "lines": Lines, "flag": Flag, "point": Point, "files": Paths, "folder": Paths}
    field: Field = simple[entry.kind](entry)
    return field


def layers_for(kind: str) -> dict[str, str]:
    """The names of the project's layers that fit, by their ids. geoump's own results are left out."""

    def fits(layer: Any) -> bool:
        if kind.startswith("raster"):
            return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
        if not isinstance(layer, QgsVectorLayer) or folder_of(layer):
            return False
        if kind == "points":  # A table may have the positions in its columns.
            return not layer.isSpatial() or layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        return bool(layer.isSpatial())

    found = sorted(filter(fits, QgsProject.instance().mapLayers().values()), key=lambda each: each.name())
    return {layer.id(): layer.name() for layer in found}


def _plain(text: str) -> str:
    return text.replace("&", "&&")
