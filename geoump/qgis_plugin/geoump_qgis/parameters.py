"""The options of the command as Processing parameters. geoump lists them in form.json."""

from __future__ import annotations

import json
import re
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

INPUT, PLAN, STOPS, LOAD, OUTPUT = "INPUT", "PLAN", "STOPS", "LOAD", "OUTPUT"
Entry = SimpleNamespace
"""Has the fields of `geoump.qgis_plugin.form.Entry`."""
_FORM = json.loads(Path(__file__).with_name("form.json").read_text("utf-8"))
FORMS = {command: [Entry(**each) for each in entries] for command, entries in _FORM["entries"].items()}
PRESET_HINTS = _FORM["presets"]

SOURCES = QgsProcessing.SourceType
_ONE_LAYER = {
    "layer": SOURCES.TypeVectorAnyGeometry,
    "points": SOURCES.TypeVectorPoint,
    "table": SOURCES.TypeVector,
}
_SEVERAL = {"layers": SOURCES.TypeVectorAnyGeometry, "rasters": SOURCES.TypeRaster}
_BUTTONS = {
    "dem": "Fetch terrain",
    "export": "Missions",
    "review": "Review",
    "season": "Season",
    "simulate": "Simulate",
    "sweep": "Compare",
}
_COMMAND = re.compile(rf"`geoump\s+({'|'.join(_BUTTONS)})\b[^`]*`")


def definition(entry: Entry) -> QgsProcessingParameterDefinition:
    """Each starts empty, so that only what the user sets overrides an earlier plan or a config file."""
    parameter = _of_kind(entry)
    parameter.setHelp(entry.help)
    if entry.advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _file_list(name: str, label: str) -> QgsProcessingParameterMultipleLayers:
    parameter = QgsProcessingParameterMultipleLayers(name, label, SOURCES.TypeFile, optional=True)
    if find_spec("processing.gui.wrappers"):  # QGIS means to drop it.
        parameter.setMetadata({"widget_wrapper": {"class": f"{__package__}.file_list.FileList"}})
    return parameter


def _of_kind(entry: Entry) -> Any:
    names, choices, optional = (entry.name, entry.label), list(entry.choices), not entry.required
    if entry.kind in _ONE_LAYER:
        return QgsProcessingParameterFeatureSource(*names, [_ONE_LAYER[entry.kind]], optional=optional)
    if entry.kind in _SEVERAL:
        return QgsProcessingParameterMultipleLayers(*names, _SEVERAL[entry.kind], optional=True)
    makers = {
        # Text and not a number, so that it takes units.
        "text": lambda: QgsProcessingParameterString(*names, optional=optional),
        "lines": lambda: QgsProcessingParameterString(*names, multiLine=True, optional=optional),
        "flag": lambda: QgsProcessingParameterBoolean(*names, entry.ticked),
        "choice": lambda: QgsProcessingParameterEnum(*names, choices, optional=True),
        "choices": lambda: QgsProcessingParameterEnum(*names, choices, allowMultiple=True, optional=optional),
        "field": lambda: QgsProcessingParameterField(*names, parentLayerParameterName=INPUT, optional=True),
        "point": lambda: QgsProcessingParameterPoint(*names, optional=True),
        "raster": lambda: QgsProcessingParameterRasterLayer(*names, optional=True),
        "files": lambda: _file_list(*names),
        "file": lambda: QgsProcessingParameterFile(
            *names, optional=optional, fileFilter="Plans (plan.json season.json);;All files (*.*)"
        ),
    }
    return makers[entry.kind]()


def bare_title(entry: Entry) -> str:
    return str(entry.label.partition(" (")[0])


def title_of(entry: Entry) -> str:
    return f"“{bare_title(entry)}”"


def in_dialog_words(message: str, entries: list[Entry]) -> str:
    """Name the fields and the buttons where a message names flags and commands."""
    titles = {f"{each.flag} {each.role or ''}".strip(): title_of(each) for each in reversed(entries)}
    titles["--column"] = "“… field”" if any(each.kind == "field" for each in entries) else "“… column”"
    flags = r"(?<![\w-])(--column \w+(?=[=:])|--[a-z][a-z-]*)(?:=\w+| LAT,LON| FILE| DIR)?"
    message = _COMMAND.sub(lambda match: f"“{_BUTTONS[match[1]]}”", message)
    reworded = re.sub(flags, lambda match: titles.get(match[1], match[0]), message)
    return re.sub(r"\ban(?=\s+“[^AEIOU])", "a", reworded)
