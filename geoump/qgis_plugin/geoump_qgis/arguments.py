"""Turn what the user filled in into the arguments of the command, and layers into files that it reads."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable, cast

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
)

from .copies import Copies
from .layer_files import is_file, own_file
from .parameters import INPUT, PLAN, Entry, title_of


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


class Arguments:
    """The inputs of one run."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.parameters = algorithm, parameters
        self.context, self.feedback = context, feedback

    @property
    def copies(self) -> Copies:
        """The algorithm makes them once it has read where its output goes."""
        return cast(Copies, self.algorithm.copies)

    def flags(self, entries: list[Entry], means_defaults: bool = True) -> list[str]:
        """Only what the user set, since geoump refuses options that cannot apply together."""
        flags = []
        for entry in (each for each in entries if each.flag):
            if entry.kind == "flag":
                flags += [entry.flag] if self._read("Boolean", entry.name) else []
            elif self.has(entry.name):
                start = f"{entry.flag}={entry.role}=" if entry.role else f"{entry.flag}="
                unset = ("",) if means_defaults else ("", entry.prefilled)
                flags += [f"{start}{each}" for each in self._values(entry) if each not in unset]
        return list(dict.fromkeys(flags))

    def has(self, name: str) -> bool:
        value: Any = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value, _ = value.value(self.context.expressionContext())
        is_null = type(value).__name__ == "QVariant" and value.isNull()
        return not (value is None or is_null or (isinstance(value, (str, list)) and not value))

    def files(self, name: str) -> list[Path]:
        names = self._read("FileList", name) if self.has(name) else []
        return [Path(each).expanduser().absolute() for each in names if each]

    def plan_folder(self) -> Path:
        """Of the saved plan or season that the algorithm works on."""
        for path in self.files(PLAN):
            return path if path.is_dir() else path.parent
        raise QgsProcessingException("Choose the plan.json of a saved plan.")

    def sensors(self) -> Path:
        source = self.source(INPUT)
        if source.featureCount() == 0:
            cure = "Select some, or untick “Selected features only”, or choose another layer."
            raise QgsProcessingException(
                f"There are no sensors to plan for in “{source.sourceName()}”. {cure}"
            )
        # geoump reads a table of positions better from its own file.
        tables = [each for each in self.layers(INPUT) if not each.isSpatial()]
        as_table = Entry(kind="table", flag="")
        path = own_file(tables[0], as_table, _is_narrowed(self.parameters[INPUT])) if tables else None
        return path or self.copies.of_features(source, self.context)

    def layers(self, name: str) -> list[Any]:
        return self._opened(name, self.parameters[name]) if self.has(name) else []

    def source(self, name: str) -> Any:
        source = self._read("Source", name)
        if source is None:
            raise QgsProcessingException(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def whole_file(self, value: Any) -> Path | None:
        """A file that is not in the project. QGIS would read its first layer, and geoump reads them all."""
        project = self.context.project()
        loaded = project.mapLayers().values() if project is not None else []
        is_whole = is_file(value) and not any(layer.source() == value for layer in loaded)
        return Path(value).absolute() if is_whole else None

    def _values(self, entry: Entry) -> list[Any]:
        name = entry.name
        readers: dict[str, Callable[[], list[Any]]] = {
            "text": lambda: [self._read("String", name).strip()],
            "lines": lambda: [each.strip() for each in self._read("String", name).splitlines()],
            "choice": lambda: [entry.choices[self._read("Enum", name)]],
            "choices": lambda: [entry.choices[number] for number in self._read("Enums", name)],
            "field": lambda: [self._read("String", name)],
            "point": lambda: [self._lat_lon(name)],
            "file": lambda: self.files(name),
            "files": lambda: self.files(name),
            "layer": lambda: [self._one_layer(entry)],
            "table": lambda: [self._one_layer(entry)],
            "layers": lambda: self._each_layer(entry, lambda layer: self._vector_file(entry, layer)),
            "raster": lambda: self._each_layer(entry, self._raster_file),
            "rasters": lambda: self._each_layer(entry, self._raster_file),
        }
        return readers[entry.kind]()

    def _read(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def _opened(self, name: str, value: Any) -> list[Any]:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        return list(self.algorithm.parameterAsLayerList({name: value}, name, self.context))

    def _lat_lon(self, name: str) -> str:
        point, crs = self._read("Point", name), self._read("PointCrs", name)
        wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
        try:
            if crs.isValid():
                point = QgsCoordinateTransform(crs, wgs84, self.context.transformContext()).transform(point)
            if abs(point.y()) <= 90:
                return f"{point.y():.9f},{point.x():.9f}"
        except QgsCsException:
            pass
        raise QgsProcessingException(
            "The depot is not on Earth. Click it on the map, or write x first, like 149.0,-35.2 [EPSG:4326]."
        )

    def _one_layer(self, entry: Entry) -> Path:
        whole = self.whole_file(self.parameters[entry.name])
        if whole:
            return whole
        source, layers = self.source(entry.name), self.layers(entry.name)
        if source.featureCount() == 0 and entry.kind == "layer" and layers and layers[0].featureCount():
            raise QgsProcessingException(
                f"{title_of(entry)}: nothing is selected in “{source.sourceName()}”. "
                "Select something, or untick “Selected features only”."
            )
        path = own_file(layers[0], entry, _is_narrowed(self.parameters[entry.name])) if layers else None
        return path or self.copies.of_features(source, self.context)

    def _each_layer(self, entry: Entry, file_for: Callable[[Any], Path]) -> list[Path]:
        files = []
        for value in listed(self.parameters[entry.name]):
            whole = self.whole_file(value)
            layers = [] if whole else self._opened(entry.name, [value])
            # Processing drops a layer that it cannot open, and the plan would then cross its zones.
            if not whole and not (layers and all(layer.isValid() for layer in layers)):
                what = "zones" if entry.kind == "layers" else "elevation model"
                raise QgsProcessingException(f"Cannot open the {what} {value}. Repair it, or leave it out.")
            files += [whole] if whole else list(map(file_for, layers))
        return files

    def _vector_file(self, entry: Entry, layer: Any) -> Path:
        path = own_file(layer, entry)
        return path or self.copies.of_features(QgsProcessingFeatureSource(layer, self.context), self.context)

    def _raster_file(self, layer: Any) -> Path:
        if layer.providerType() != "gdal":
            raise QgsProcessingException(
                f"“{layer.name()}” is no file of heights. Save it as a GeoTIFF with Export > Save As."
            )
        if layer.dataProvider().userNoDataValues(1) and not self.has("DEM_NODATA"):
            raise QgsProcessingException(
                f"“{layer.name()}” has a no-data value that only QGIS knows, and geoump would take it for "
                "ground. Give it as the “Value of unknown ground”."
            )
        if is_file(layer.source()) and layer.crs() == layer.dataProvider().crs():
            return Path(layer.source()).absolute()
        return self.copies.of_raster(layer)


def _is_narrowed(value: Any) -> bool:
    return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
        value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
    )
