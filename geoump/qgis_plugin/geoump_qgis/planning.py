"""The algorithms that take sensors and the options of a plan: a plan, a season and a sweep."""

from __future__ import annotations

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingOutputHtml, QgsProcessingParameterFeatureSource

from . import layers
from .algorithm import CommandAlgorithm
from .arguments import Arguments, listed
from .folders import PLAN_FILES, document, inputs_of
from .layer_files import file_of, is_file
from .parameters import FORMS, INPUT, PLAN, SOURCES, STOPS

_SHORTEN = "SHORTEN_DWELLS"
_BESIDE_STOPS = ("plan.json", "tour.geojson")


class _Planning(CommandAlgorithm):
    KEEPS_COPIES = True

    def add_form(self) -> None:
        label, points = "Sensors (or an earlier plan's)", [SOURCES.TypeVectorPoint]
        self.addParameter(QgsProcessingParameterFeatureSource(INPUT, label, points, optional=True))
        super().add_form()

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        for name, field in (("NO_FLY", "No-fly"), ("KEEP_IN", "Keep-in"), ("MORE_KEEP_IN", "Keep-in")):
            for path in filter(is_file, listed(parameters.get(name))):
                if not self.parameterDefinition(name).checkValueIsAcceptable(path, context):
                    return False, f"QGIS cannot open {path}. Give it under Advanced, in “{field} files”."
        return tuple(super().checkParameterValues(parameters, context))

    def get_ready(self, given: Arguments) -> Any:
        self.active_id = next((layer.id() for layer in given.layers(INPUT)), "")
        names = [each.name for each in FORMS[self.COMMAND] if each.kind in ("layer", "layers", "table")]
        for layer in (layer for name in (INPUT, *names) for layer in given.layers(name)):
            path = file_of(layer)
            if path and self.replaces(path):
                raise QgsProcessingException(
                    f"This run would replace its own input “{layer.name()}”. Choose another folder, "
                    "or leave that layer out and give the plan as “Earlier plan”."
                )
        edited = next(iter(given.layers(STOPS)), None)
        self.stops_home = None if edited is None else layers.plan_folder_of(edited)
        self.stops = self._stops(given)
        return edited

    def command_line(self, given: Arguments) -> list[str]:
        configs = [*given.files(PLAN), *given.files("CONFIG")]
        plans = [each / "plan.json" if each.is_dir() else each for each in configs if each.suffix != ".toml"]
        first = []
        if given.has(INPUT):
            first = self._sensors(given, plans)
        elif self.stops_home and not plans:
            plans = [self.stops_home / "plan.json"]
            first = [f"--config={plans[0]}"]
        elif not plans:
            raise QgsProcessingException("Choose a layer of “Sensors”, or an “Earlier plan” under Advanced.")
        self.copies.inherited = [path for plan in plans for path in inputs_of(plan, "no_fly")]
        # Today's dialog always names PLAN. A call that does not may hold defaults that nobody chose.
        means_defaults = given.has("PRESET") or (bool(configs or plans) and PLAN in given.parameters)
        left_out = (STOPS,) if self.stops or given.has("STOPS_FILES") else (STOPS, _SHORTEN)
        entries = [each for each in FORMS[self.COMMAND] if each.name not in left_out]
        flags = given.flags(entries, means_defaults or self.COMMAND != "plan")
        for plan in plans:
            inputs = document(plan).get("inputs", {})
            kept = [
                name
                for name in ("keep_in", "depots", "dem", "canopy", "surface")
                if not given.has(name.upper())
            ]
            # Edited stops were chosen for just the earlier sensors.
            kept = ["sensors"] * (not (given.has(INPUT) or self.stops)) + ["no_fly", *kept]
            self.copies.warn_of_old([inputs[name] for name in kept if name in inputs])
        return [*first, *self.stops, *flags, f"--output={self.output}"]

    def _stops(self, given: Arguments) -> list[str]:
        """They are copied now, since their layer may be closed for the run."""
        if not given.has(STOPS):
            return []
        path = given.whole_file(given.parameters[STOPS])
        if path is None:
            path = self.copies.of_features(given.source(STOPS), given.context, kept=False)
            # geoump looks beside the stops for the plan that they come from.
            home = self.stops_home
            for original in (home / name for name in _BESIDE_STOPS) if home else ():
                with suppress(FileNotFoundError):
                    shutil.copyfile(original, path.with_name(original.name))
                    self.copies.originals[path.with_name(original.name)] = original
        return [f"--stops={path}"]

    def _sensors(self, given: Arguments, plans: list[Path]) -> list[str]:
        path, crs = given.sensors(), given.source(INPUT).sourceCrs()
        # An earlier plan's values of these describe its own file, and not this copy.
        own = {"layer": path.stem, "crs": crs.authid() or crs.toWkt()}
        stale = {name for plan in plans for name in document(plan).get("settings", ())}
        return [
            str(path),
            *(f"--{name}={value}" for name, value in own.items() if name in stale and crs.isValid()),
        ]


class PlanFlights(_Planning):
    COMMAND, TITLE, TAGS = "plan", "Plan data collection flights", "sensor mission route hover"
    HELP = """\
Finds where a UAV should hover, for how long and in which order, to collect the most valuable data from \
sensors on the ground within its battery. For daily work, <b>Plugins > geoump > Show the panel</b> is handier.
Only the sensors are needed. To place the <b>depot</b>, press the button beside it and click on the map.
Values take units, such as 400ft, 25min, 250kbps or 36km/h. Rest the pointer on a field to see what it does.
The <b>plan folder</b> gets the layers, a map for the browser and any mission files. Name a folder to keep \
them: a new plan there replaces the old one.
<b>Advanced Parameters</b> start with planning again. An <b>earlier plan</b> fills in whatever you leave \
empty, the sensors too. Give its Hover points as the <b>edited stops</b>, saved or not, to fly them."""

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        numbers = {
            "UTILITY": "Utility",
            "COLLECTED_MB": "Data collected (MB)",
            "EXPECTED_MB": "Data to expect (MB)",
            "SORTIE_COUNT": "Number of sorties",
            "DURATION_S": "Time in the air (s)",
        }
        self.add_folder("Plan folder", {"MAP": "Map for the browser", "PLAN_JSON": "plan.json"}, numbers)

    def results(self) -> dict[str, Any]:
        plan = document(self.output / "plan.json")
        return {
            "MAP": str(self.output / "map.html"),
            "PLAN_JSON": str(self.output / "plan.json"),
            "UTILITY": plan["utility"],
            "COLLECTED_MB": plan["collected_mb"],
            # The command may be of an earlier release, which makes no forecast.
            "EXPECTED_MB": (plan.get("expected") or {}).get("collected_mb"),
            "SORTIE_COUNT": len(plan["sorties"]),
            "DURATION_S": sum(sortie["duration_s"] for sortie in plan["sorties"]),
        }


class PlanSeason(_Planning):
    COMMAND, TITLE, TAGS = "season", "Plan a season of visits", "sensor logger interval growth"
    HELP = """\
Plans visits one after another, so that sensors which fill lose the least data.
The sensors need a <b>growth</b> and a <b>capacity</b>: give them here, or as fields named mb_per_day and \
capacity_mb. The other parameters are those of a plan.
The <b>season folder</b> gets a plan folder for each visit, and a page that shows who loses what, and when."""
    _NUMBERS = (
        ("EVERY_DAYS", "Days between visits"),
        ("COLLECTED_MB", "Data collected (MB)"),
        ("LOST_MB", "Data lost (MB)"),
    )

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        self.add_folder("Season folder", {"SEASON_JSON": "season.json"}, dict(self._NUMBERS))
        self.addOutput(QgsProcessingOutputHtml("PAGE", "The season"))

    def replaces(self, path: Path) -> bool:
        in_visit = path.parent.parent == self.output.resolve() and path.parent.name.startswith("visit-")
        return super().replaces(path) or (in_visit and path.name in PLAN_FILES)

    def results(self) -> dict[str, Any]:
        season = json.loads((self.output / "season.json").read_text("utf-8"))
        files = {"PAGE": str(self.output / "season.html"), "SEASON_JSON": str(self.output / "season.json")}
        return {**files, **{name: season[name.lower()] for name, _ in self._NUMBERS}}


class Sweep(_Planning):
    COMMAND, TITLE, TAGS = "sweep", "Compare options", "sweep what-if vary"
    HELP = """\
Asks what if: plans every combination of some options, and compares them in a table and a chart.
Write each of the <b>options to vary</b> on a line, such as altitude=30,45,60 or preset=wifi,lora. \
The other parameters are those of a plan, and hold for every row."""
    KEEPS_COPIES = False

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_form()
        self.add_folder("Folder of the comparison", {"CHART": "Chart"}, {})

    def results(self) -> dict[str, Any]:
        return {"CHART": str(self.output / "sweep.png")}
