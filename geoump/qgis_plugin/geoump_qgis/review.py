"""`geoump review` as a Processing algorithm."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
)

from . import layers
from .algorithm import CommandAlgorithm
from .layer_files import file_of
from .parameters import FORMS, INPUT, OUTPUT, file_list
from .replaced import Replaced

_FILES = {
    "CONFIG": "uav.toml",
    "RADIO": "radio.toml",
    "COLLECTED": "collected.csv",
    "REVIEW_JSON": "review.json",
}
_LAYERS = {"on_foot": "on-foot.geojson", "tracks": "tracks.geojson"}
_HELP = """\
Reads flight logs, draws their tracks, and fits the aircraft's speed, climb and power to them.
It takes ArduPilot's .tlog, .bin and .log, PX4's .ulg, Airdata's CSV, GPX, and any table of positions.
With the <b>plan that was flown</b>, it sets planned beside flown and estimates what was collected.
With <b>what was received</b>, such as the collector's log, it counts what truly came, fits the radio and \
lists the sensors to visit on foot.
The report comes in the log, and its map and charts in the Results Viewer. For the next plan, give the \
review folder's uav.toml and radio.toml to <b>Config files</b>, \
and its collected.csv to <b>Collected already</b>."""


class ReviewFlights(CommandAlgorithm):
    def name(self) -> str:
        return "review"

    def displayName(self) -> str:
        return "Review flight logs"

    def shortHelpString(self) -> str:
        return _HELP

    def tags(self) -> list[str]:
        return ["uav", "drone", "log", "telemetry", "track", "flown"]

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addParameter(file_list(INPUT, "Flight logs", optional=True))
        self.add_form("Add the tracks and the sensors to visit to the map", "Review folder")
        self.addOutput(QgsProcessingOutputVectorLayer("TRACKS", layers.TITLES["tracks"]))
        self.addOutput(QgsProcessingOutputHtml("MAP", "Review of the flights"))
        self.addOutput(QgsProcessingOutputVectorLayer("ON_FOOT", layers.TITLES["on_foot"]))
        for name, file in _FILES.items():
            self.addOutput(QgsProcessingOutputFile(name, file))
        self.addOutput(QgsProcessingOutputNumber("FLIGHT_COUNT", "Number of flights"))
        self.addOutput(QgsProcessingOutputNumber("COLLECTED_MB", "Data collected (MB)"))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self.start(parameters, context, feedback)
        paths = [(self.folder / file).resolve() for file in _LAYERS.values()]
        earlier = [layer for layer in layers.opened(context) if file_of(layer) in paths]
        self.replaced = Replaced(context, earlier, self.folder)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            given = self.arguments(parameters, context, feedback)
            self.logs = given.files(INPUT) or given.files("RECEIVED")
            if not (self.logs or given.has("FLOWN")):
                raise QgsProcessingException("Choose one or more “Flight logs”, or “What was received”.")
            if not self.run_command([*map(str, given.files(INPUT)), *given.flags(FORMS["review"])], feedback):
                return {}
        finally:
            if not self.succeeded:
                self.replaced.kept.emit()
        review = json.loads((self.folder / "review.json").read_text("utf-8"))
        written = {file: str(self.folder / file) for file in review["files"]}
        filled = {"tracks": review["flights"], "on_foot": review.get("on_foot")}
        self.shown = {name: written[file] for name, file in _LAYERS.items() if filled[name]}
        return {
            OUTPUT: str(self.folder),
            **{name.upper(): written.get(file) for name, file in _LAYERS.items()},
            "MAP": written["map.html"],
            **{name: written.get(file) for name, file in _FILES.items()},
            "FLIGHT_COUNT": len(review["flights"]),
            "COLLECTED_MB": review.get("collected_mb"),
        }

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self.succeeded:
            self.replaced.remove(feedback)
            what = self.logs[0].name if len(self.logs) == 1 else f"{len(self.logs)} logs"
            title = f"Review of {what}" if self.logs else "Review"
            if self.load:
                layers.load_on_completion(context, self.shown, title)
        return {}
