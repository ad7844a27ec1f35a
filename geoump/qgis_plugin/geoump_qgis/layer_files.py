"""When geoump can read a layer's own file, and when it has to."""

from __future__ import annotations

import gzip
import os
import re
import zipfile
from pathlib import Path
from typing import Any, Iterator

from qgis.core import QgsProcessingException, QgsProviderRegistry

from .parameters import Entry, title_of

_READ_ALIKE = (".gpkg", ".shp", ".fgb", ".geojson", ".json", ".kml", ".kmz")
_TEXTS = (".geojson", ".json", ".kml")
_UNSEEN = {
    "circles": re.compile(
        rb'(?i)"(?:subType|type)"\s*:\s*"Circle"|"(?:extent|geometry)"\s*:\s*\{[^{}]{0,300}"radius"'
    ),
    "links or overlays": re.compile(rb"<(?:\w+:)?(?:NetworkLink|GroundOverlay)[\s>]"),
    "holes": re.compile(rb"</(?:\w+:)?LinearRing>\s*<(?:\w+:)?LinearRing"),
}
"""What QGIS leaves out of a file of zones, without a word."""
_MOST_BYTES = 2**30


def is_file(value: Any) -> bool:
    return isinstance(value, str) and os.path.isfile(value)  # noqa: PTH113


def file_of(layer: Any) -> Path | None:
    path = _source(layer).get("path")
    return Path(path).resolve() if path else None


def own_file(layer: Any, entry: Entry, is_narrowed: bool = False) -> Path | None:
    """None if geoump needs a copy. A plan that names the file itself follows later changes to it."""
    source = _source(layer)
    if not is_file(source.get("path")):
        return None
    path = Path(source["path"]).absolute()
    provider = layer.dataProvider()
    is_changed = is_narrowed or layer.isModified() or layer.subsetString() or layer.crs() != provider.crs()
    unseen = _unseen(path) if entry.flag in ("--no-fly", "--keep-in") else None
    # More no-fly zones do no harm, but more keep-in areas would.
    if unseen and (is_changed or (entry.flag == "--keep-in" and not _is_all_of_it(source))):
        raise QgsProcessingException(
            f"{title_of(entry)}: {path.name} has {unseen} that QGIS does not show, so a part or an edit of "
            f"“{layer.name()}” could lose a zone. Give the whole file in “No-fly files” or "
            "“Keep-in files”. “Only the no-fly zones where” can filter it."
        )
    # A layer of OpenStreetMap's lines has rivers and fences too. geoump picks the roads from its file.
    if unseen or (entry.flag == "--depots" and path.suffix.lower() in (".osm", ".pbf") and not is_changed):
        return path
    is_plain = not is_changed and layer.fields().count() == provider.fields().count()
    suffixes = (".csv",) if entry.kind == "table" else _READ_ALIKE
    return path if is_plain and path.suffix.lower() in suffixes and _is_all_of_it(source) else None


def _source(layer: Any) -> dict[str, Any]:
    is_ogr = layer.providerType() == "ogr"
    return dict(QgsProviderRegistry.instance().decodeUri("ogr", layer.source())) if is_ogr else {}


def _is_all_of_it(source: dict[str, Any]) -> bool:
    if any(source.get(part) for part in ("geometryType", "vsiSuffix", "openOptions")):
        return False
    return len(QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(source["path"])) == 1


def _unseen(path: Path) -> str | None:
    return next((what for text in _texts(path) for what, sign in _UNSEEN.items() if sign.search(text)), None)


def _texts(path: Path) -> Iterator[bytes]:
    suffix = path.suffix.lower()
    if suffix in (".kmz", ".zip"):
        with zipfile.ZipFile(path) as archive:
            for name in (each for each in archive.namelist() if each.lower().endswith(_TEXTS)):
                with archive.open(name) as member:
                    yield member.read(_MOST_BYTES)
    elif suffix in (*_TEXTS, ".gz"):
        with gzip.open(path) if suffix == ".gz" else path.open("rb") as file:
            yield file.read(_MOST_BYTES)
