"""Add the algorithms to the Processing Toolbox, and the panel to the window."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider, QgsSettings, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon

from . import loop
from .algorithm import ICON
from .dem import FetchTerrain
from .finding import SETTING, SETTING_LABEL
from .layers import plan_folder_of
from .parameters import INPUT, STOPS
from .planning import PlanFlights, PlanSeason, Sweep
from .review import ReviewFlights
from .saved_plan import Report, Simulate, WriteMissions
from .stops import is_stops

_ALGORITHMS = (PlanFlights, PlanSeason, Sweep, FetchTerrain, Simulate, ReviewFlights, Report, WriteMissions)
_WAS_SHOWN = "geoump/panel_was_shown"


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geoump"

    def name(self) -> str:
        return "geoump"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, SETTING_LABEL, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in _ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.actions: list[Any] = []
        self.panel: Any = None

    def initProcessing(self) -> None:
        """All that qgis_process calls."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .panel import Panel

        self.initProcessing()
        self.panel = Panel(self.iface)
        self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        # After the first time, QGIS shows it as the user left it.
        if not QgsSettings().value(_WAS_SHOWN):
            QgsSettings().setValue(_WAS_SHOWN, True)
            self.show_panel()
        self.iface.addToolBarIcon(self._add_action("Show the panel", self.show_panel))
        for algorithm in (PlanFlights, ReviewFlights):
            self._add_action(f"{algorithm.TITLE}…", partial(self.open_dialog, algorithm.COMMAND))
        setup = self.panel.setup
        remove = self._add_action("Remove the installed geoump…", setup.remove)
        setup.changed.connect(lambda: remove.setEnabled(setup.can_remove()))
        remove.setEnabled(setup.can_remove())

    def _add_action(self, title: str, step: Callable[[], None]) -> Any:
        from qgis.PyQt.QtWidgets import QAction

        action = QAction(QIcon(ICON), title, self.iface.mainWindow())
        action.triggered.connect(lambda: step())
        self.iface.addPluginToMenu("geoump", action)
        self.actions.append(action)
        return action

    def show_panel(self) -> None:
        self.panel.setup.refresh()
        self.panel.setUserVisible(True)

    def open_dialog(self, name: str) -> None:
        import processing
        from qgis.PyQt.QtWidgets import QGroupBox

        self.panel.setup.refresh()
        if not self.panel.setup.is_ready():
            self.show_panel()
            return
        values = suggested(name, self.iface.activeLayer())
        if STOPS not in values:
            processing.execAlgorithmDialog(f"geoump:{name}", values)
            return
        dialog = processing.createAlgorithmDialog(f"geoump:{name}", values)
        dialog.show()
        for advanced in dialog.findChildren(QGroupBox):
            advanced.setProperty("saveCollapsedState", False)
            advanced.setProperty("collapsed", False)
        dialog.exec()

    def unload(self) -> None:
        for action in self.actions:
            self.iface.removePluginMenu("geoump", action)
            self.iface.removeToolBarIcon(action)
        if self.panel is not None:
            self.panel.shut_down()
            self.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        QgsApplication.processingRegistry().removeProvider("geoump")
        self.provider, self.actions, self.panel = None, [], None


def suggested(name: str, active: Any) -> dict[str, Any]:
    """What a dialog opens with, for the active layer."""
    if not isinstance(active, QgsVectorLayer):
        return {}
    folder = plan_folder_of(active)
    if folder and name == "review":
        return loop.reviewing(folder)
    if folder and is_stops(active):
        return loop.editing(folder, active.id())
    has_points = active.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    return {INPUT: active.id()} if name == "plan" and has_points and not folder else {}
