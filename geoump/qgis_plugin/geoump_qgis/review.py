"""`geoump review` as a Processing algorithm."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingOutputHtml

from .algorithm import CommandAlgorithm
from .arguments import Arguments
from .parameters import INPUT, PLAN

_FILES = {
    "CONFIG": "uav.toml",
    "RADIO": "radio.toml",
    "COLLECTED": "collected.csv",
    "REVIEW_JSON": "review.json",
}


class ReviewFlights(CommandAlgorithm):
    COMMAND, TITLE, TAGS = "review", "Review flight logs", "log telemetry track flown"
    HELP = """\
Reads flight logs, draws their tracks, and fits the aircraft's speed, climb and power to them.
It takes ArduPilot's .tlog, .bin and .log, PX4's .ulg, Airdata's CSV, GPX, and any table of positions.
With the <b>plan that was flown</b>, it shows the missed stops and estimates what each sensor gave.
With <b>what was received</b>, such as the collector's log, it counts what truly came, fits the radio and \
lists the sensors to visit on foot.
The report comes in the log, and its map and charts in the Results Viewer. In geoump's panel, \
<b>Plan what is left</b> goes on from it."""

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        numbers = {"FLIGHT_COUNT": "Number of flights", "COLLECTED_MB": "Data collected (MB)"}
        self.add_folder("Review folder", _FILES, numbers)
        self.addOutput(QgsProcessingOutputHtml("MAP", "Review of the flights"))

    def get_ready(self, given: Arguments) -> None:
        if not any(map(given.has, (INPUT, "RECEIVED", "FLOWN"))):
            raise QgsProcessingException("Choose one or more “Flight logs”, or “What was received”.")
        self.plan = given.plan_folder() if given.has(PLAN) else None

    def command_line(self, given: Arguments) -> list[str]:
        return [*map(str, given.files(INPUT)), *super().command_line(given)]

    def results(self) -> dict[str, Any]:
        review = json.loads((self.output / "review.json").read_text("utf-8"))
        written = {file: str(self.output / file) for file in review["files"]}
        return {
            "MAP": written["map.html"],
            **{name: written.get(file) for name, file in _FILES.items()},
            "FLIGHT_COUNT": len(review["flights"]),
            "COLLECTED_MB": review.get("collected_mb"),
        }
