"""What the algorithms share: fields in, a geoump command, a folder and its layers out."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsSettings,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QIcon

from . import command, finding, folders, layers
from .arguments import Arguments
from .copies import Copies
from .layer_files import file_of
from .parameters import FORMS, LOAD, OUTPUT, definition, in_dialog_words
from .replaced import Replaced

ICON = str(Path(__file__).with_name("icon.svg"))


class _Runs(QObject):
    finished = pyqtSignal(str, str, str, str)
    """The command, what it wrote, the folder of the plan that it is about if any, and its summary in HTML."""


RUNS = _Runs()
"""By this the panel hears of runs from the Processing dialogs too."""


class CommandAlgorithm(QgsProcessingAlgorithm):
    """Runs `geoump COMMAND`, with the fields of that name in form.json."""

    COMMAND = TITLE = HELP = TAGS = ""
    KEEPS_COPIES = False
    """Whether it writes plans, which need their layers to be repeated."""
    NAMES_PLAN_OPTIONS = False
    """Whether its messages speak of a saved plan's options too."""

    def name(self) -> str:
        return self.COMMAND

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return self.HELP

    def tags(self) -> list[str]:
        return ["uav", "drone", *self.TAGS.split()]

    def createInstance(self) -> CommandAlgorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def add_form(self) -> None:
        for entry in FORMS[self.COMMAND]:
            self.addParameter(definition(entry))

    def add_folder(self, label: str, files: dict[str, str], numbers: dict[str, str]) -> None:
        """With the outputs that lie in it: its layers, and these files and numbers, each with a label."""
        self.addParameter(QgsProcessingParameterBoolean(LOAD, "Add the layers to the map", True))
        self.addParameter(QgsProcessingParameterFolderDestination(OUTPUT, label))
        for name in folders.layer_names(self.COMMAND):
            self.addOutput(QgsProcessingOutputVectorLayer(name.upper(), folders.TITLES[name]))
        for name, text in files.items():
            self.addOutput(QgsProcessingOutputFile(name, text))
        for name, text in numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name, text))

    def output_of(self, given: Arguments) -> Path:
        return Path(self.parameterAsFileOutput(given.parameters, OUTPUT, given.context)).absolute()

    def get_ready(self, given: Arguments) -> Any:
        """On the main thread. Returns the layer whose unsaved edits go into the run, if any."""

    def replaces(self, path: Path) -> bool:
        return path.parent == self.output.resolve() and folders.is_layer_of(self.COMMAND, path)

    def command_line(self, given: Arguments) -> list[str]:
        return [*given.flags(FORMS[self.COMMAND]), f"--output={self.output}"]

    def results(self) -> dict[str, Any]:
        """Besides the layers."""
        return {}

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        given = Arguments(self, parameters, context, feedback)
        self.output = self.output_of(given)
        self.copies = Copies(self.output if self.KEEPS_COPIES else None, feedback)
        self.summary: str | None = None
        self.plan: Path | None = None
        self.active_id = ""
        self.variables: dict[str, str] = {}
        edited = self.get_ready(given)
        files = [(layer, file_of(layer)) for layer in layers.opened(context)]
        earlier = [layer for layer, path in files if path and self.replaces(path)]
        self.replaced = Replaced(context, earlier, self.output, edited)
        has_map = context.project() is not None and self.parameterDefinition(LOAD) is not None
        self.load = has_map and self.parameterAsBoolean(parameters, LOAD, context)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            self._run(self.command_line(Arguments(self, parameters, context, feedback)), feedback)
        finally:
            self.copies.tidy(self.summary is not None)
            if self.summary is None:
                self.replaced.kept.emit()
        if self.summary is None:
            feedback.pushInfo("Cancelled.")
            return {}
        addresses = folders.addresses(self.COMMAND, self.output)
        found = {name.upper(): addresses.get(name) for name in folders.layer_names(self.COMMAND)}
        return {OUTPUT: str(self.output), **found, **self.results()}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self.summary is not None:
            self.show(context, feedback)
            if self.load or self.parameterDefinition(LOAD) is None:
                RUNS.finished.emit(self.COMMAND, str(self.output), str(self.plan or ""), self.summary)
        return {}

    def show(self, context: Any, feedback: Any) -> None:
        stops = self.replaced.remove(feedback)
        if self.load:
            layers.load_on_completion(context, self.COMMAND, self.output, self.plan, self.active_id, stops)

    def _run(self, arguments: list[str], feedback: Any) -> None:
        entries = FORMS[self.COMMAND] + FORMS["plan"] * self.NAMES_PLAN_OPTIONS

        def reword(message: str) -> str:
            return self.copies.in_layer_names(in_dialog_words(message, entries))

        setting = QgsSettings().value(finding.SETTING_KEY) or ""
        try:
            line = [*finding.find_command(setting), self.COMMAND, *arguments]
            feedback.pushDebugInfo(" ".join(line))
            with tempfile.TemporaryDirectory(prefix="geoump-") as scratch:
                if not feedback.isCanceled():
                    self.summary = command.run(line, Path(scratch), feedback, reword, self.variables)
        except finding.CommandError as error:
            raise QgsProcessingException(str(error)) from None
