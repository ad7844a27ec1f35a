"""The algorithms that take a saved plan and little else: simulating it, its report and its missions."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingParameterFileDestination,
)

from .algorithm import CommandAlgorithm
from .arguments import Arguments
from .folders import PLAN_FILES
from .layers import opened
from .parameters import FORMS, OUTPUT
from .stops import has_saved_edits, stops_layer


class _OfPlan(CommandAlgorithm):
    def get_ready(self, given: Arguments) -> None:
        self.plan = given.plan_folder()
        stops = stops_layer(self.plan, opened(given.context))
        if stops is not None and has_saved_edits(stops, self.plan):
            raise QgsProcessingException(
                f"“{stops.name()}” has edits that are not in the plan. Check or discard them in the panel."
            )

    def command_line(self, given: Arguments) -> list[str]:
        return [str(self.plan), *super().command_line(given)]


class Simulate(_OfPlan):
    COMMAND, TITLE, TAGS = "simulate", "Simulate a plan", "radio rehearse forecast"
    HELP = """\
Flies a saved plan through worlds in which the radio is not as stated, and tells what to expect from each \
sensor.
It also writes the flight log and the collector's log of one run, so that you can rehearse a review."""
    _FILES = (
        ("FLIGHT_LOG", "flight-log.csv"),
        ("COLLECTOR_LOG", "collector-log.csv"),
        ("SIMULATION_JSON", "simulation.json"),
    )
    _NUMBERS = (
        ("COLLECTED_MB", "Data to expect (MB)"),
        ("LOW_MB", "Data that nine runs in ten exceed (MB)"),
        ("SENSORS_EMPTIED", "Sensors emptied"),
    )

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        self.add_folder("Simulation folder", dict(self._FILES), dict(self._NUMBERS))
        self.addOutput(QgsProcessingOutputHtml("MAP", "Map of the simulation"))

    def results(self) -> dict[str, Any]:
        simulation = json.loads((self.output / "simulation.json").read_text("utf-8"))
        files = {name: str(self.output / file) for name, file in (*self._FILES, ("MAP", "map.html"))}
        return {**files, **{name: simulation[name.lower()] for name, _ in self._NUMBERS}}


class Report(_OfPlan):
    COMMAND, TITLE, TAGS = "report", "Write a report", "permit print area"
    HELP = """\
Writes a few pages about a plan or a season, for a manager or a permit office: the results, a map, the area \
of operation, heights, times and cautions.
The area also goes beside them, as GeoJSON and KML. For a PDF, print the page from a browser."""
    NAMES_PLAN_OPTIONS = True
    _AREAS = (("AREA", ".geojson"), ("AREA_KML", ".kml"))

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, "Report", "HTML files (*.html)"))
        for name, suffix in self._AREAS:
            self.addOutput(QgsProcessingOutputFile(name, f"Area of operation ({suffix})"))

    def results(self) -> dict[str, Any]:
        paths = {name: self.output.with_name(f"{self.output.stem}-area{end}") for name, end in self._AREAS}
        return {name: str(path) if path.is_file() else None for name, path in paths.items()}


class WriteMissions(_OfPlan):
    COMMAND, TITLE, TAGS = "export", "Write mission files", "export ground station"
    HELP = """\
Writes mission files and flight sheets for a saved plan, into its folder and in place of its earlier ones.
Review each mission in your ground station before you fly it."""
    NAMES_PLAN_OPTIONS = True

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        self.addOutput(QgsProcessingOutputFolder(OUTPUT, "Folder of the missions"))

    def output_of(self, given: Arguments) -> Path:
        return given.plan_folder()

    def replaces(self, path: Path) -> bool:
        return path.parent == self.output.resolve() and path.name in PLAN_FILES

    def command_line(self, given: Arguments) -> list[str]:
        return [str(self.plan), *given.flags(FORMS[self.COMMAND])]

    def results(self) -> dict[str, Any]:
        return {OUTPUT: str(self.output / "missions")}

    def show(self, context: Any, feedback: Any) -> None:
        self.replaced.kept.emit()  # The plan is written again, and is the same.
