"""`geoump dem` as a Processing algorithm."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterFeatureSource, QgsProcessingParameterRasterDestination

from .algorithm import CommandAlgorithm
from .arguments import Arguments
from .from_qgis import proxy_variables
from .parameters import INPUT, OUTPUT, SOURCES


class FetchTerrain(CommandAlgorithm):
    COMMAND, TITLE, TAGS = "dem", "Fetch terrain", "dem elevation copernicus download"
    HELP = """\
Downloads the terrain round a field from Copernicus GLO-30, to give to a plan as its <b>elevation model</b>.
It is a surface model with cells of 30 m: in woods, its heights are those of the treetops. The log has the \
credit to keep with whatever you pass on."""

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFeatureSource(INPUT, "Sensors", [SOURCES.TypeVectorPoint]))
        self.add_form()
        self.addParameter(QgsProcessingParameterRasterDestination(OUTPUT, "Terrain"))

    def output_of(self, given: Arguments) -> Path:
        return Path(self.parameterAsOutputLayer(given.parameters, OUTPUT, given.context)).absolute()

    def get_ready(self, given: Arguments) -> None:
        self.variables = proxy_variables()

    def command_line(self, given: Arguments) -> list[str]:
        return [str(given.sensors()), *super().command_line(given)]
