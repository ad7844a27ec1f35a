"""Tell a file's format by its content, and take the one table in it that is meant."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd

from geoump.errors import InputError
from geoump.read.files import VECTOR_SUFFIXES, first_bytes, unpacked
from geoump.read.sensors.column_roles import listing, look_up
from geoump.read.sensors.position_columns import has_positions
from geoump.read.tables import station_xml, vector_layers
from geoump.read.tables.decoding import read_text, text_parts
from geoump.read.tables.delimited import delimited_parts, read_delimited
from geoump.read.tables.header import amount_columns
from geoump.read.tables.json_xml import as_json, json_tables, xml_root, xml_tables
from geoump.read.tables.purposes import PLACES, Purpose
from geoump.read.tables.table import Table, check_count

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_VECTOR_MAGIC = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb", b"!table")
_PART_BYTES = 2**20
_BINARY_SUFFIXES = {".gpkg", ".shp", ".dbf", ".fgb", ".gdb", ".sqlite", ".mif", ".dxf"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".jsonl", ".ndjson"}
_GIS_XML = re.compile(
    r"opengis\.net|georss|<(\w+:)?(kml|gpx|gml|osm|rss|feed|OGR\w+|WFS_\w+|FeatureCollection|JCS\w+)\b",
    re.IGNORECASE,
)
_FEATURES = re.compile(r'"type"\s*:\s*"Feature(Collection)?"|"geometryType"\s*:\s*"esri|"Topology"')
_QUOTED_POINT = re.compile(r'"coordinates"\s*:\s*\[\s*"')


@dataclass(frozen=True)
class _Part:
    """A layer, a sheet or a list of records, read only when it is needed."""

    read: Callable[[], Table]
    holds_points: Callable[[], bool | None] = lambda: None
    """None if only its columns can tell."""


def read_table(source: object, layer: str | None = None, purpose: Purpose = PLACES) -> Table:
    """The cells of any table file or DataFrame, under its header and without comments, units or totals."""
    if isinstance(source, pd.Series) and hasattr(source, "crs"):
        source = source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        if layer is not None:
            raise InputError("--layer applies to a file, and this is a table in memory. Leave it out.")
        return vector_layers.frame_table(source, "The table", purpose=purpose)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a table from a {type(source).__name__}. Give a path or a DataFrame.")
    name = Path(source).name
    with unpacked(source) as files, tempfile.TemporaryDirectory(prefix="geoump-") as scratch:
        if len(files) > 1:
            files = [each for each in files if each.suffix.lower() in VECTOR_SUFFIXES | _TABLE_SUFFIXES]
        parts: dict[str, _Part] = {}
        for path in files:
            for label, part in _parts(path, name, purpose, Path(scratch)).items():
                label = path.name if label in parts else label
                parts[f"{label} ({len(parts) + 1})" if label in parts else label] = part
        table = replace(_choose(name, parts, layer, purpose).read(), purpose=purpose)
    if table.cells.shape == (0, 0) and table.separator:
        raise InputError(f"{name} is empty. Check that it was saved or copied in full.")
    return table


def table_parts(source: object, purpose: Purpose) -> Iterator[Table]:
    """As `read_table`, but a long text comes in parts, so that its cells are never all in memory."""
    if isinstance(source, str | os.PathLike):
        with unpacked(source) as files:
            if len(files) == 1 and _is_long_text(files[0]):
                yield from delimited_parts(Path(source).name, text_parts(files[0], _PART_BYTES), purpose)
                return
    yield read_table(source, purpose=purpose)


def _is_long_text(path: Path) -> bool:
    head = first_bytes(path)
    is_binary = head.startswith((*_WORKBOOK_MAGIC, *_VECTOR_MAGIC)) or path.suffix.lower() in _BINARY_SUFFIXES
    return not (is_binary or re.match(rb"[\s\0\x80-\xff]*[<{\[]", head)) and path.stat().st_size > _PART_BYTES


def tables_in(path: Path, name: str, purpose: Purpose = PLACES) -> dict[str, Table]:
    """Every sheet or list of records in one unpacked file."""
    with tempfile.TemporaryDirectory(prefix="geoump-") as scratch:
        parts = _parts(path, name, purpose, Path(scratch))
        return {label: replace(part.read(), purpose=purpose) for label, part in parts.items()}


def _parts(path: Path, name: str, purpose: Purpose, scratch: Path) -> dict[str, _Part]:
    head, limited = first_bytes(path), purpose.limited
    if head.startswith(_WORKBOOK_MAGIC):
        from geoump.read.tables.workbooks import read_sheet, sheet_names

        return {
            sheet: _Part(cache(partial(read_sheet, path, sheet, name, purpose)))
            for sheet in sheet_names(path)
        }
    if head.startswith(_VECTOR_MAGIC) or path.suffix.lower() in _BINARY_SUFFIXES:
        return _layers(path, name, limited)
    if path.suffix.lower() in (".shx", ".prj", ".cpg"):
        raise InputError(f"{name} is only a part of a Shapefile. Give the .shp file.")
    text = read_text(path)
    if re.match(r"(?i)\s*<(!doctype )?html", text[:1000]):
        raise InputError(f"{name} is a web page. Download the data itself, or save the page's table as CSV.")
    if re.match(r"\s*<[?!a-zA-Z]", text[:1000]) and re.search(r"</|/>", text):
        if limited:
            check_count(name, text.count("<Placemark") + text.count("<wpt"))
        root = None if _GIS_XML.search(text[:20_000]) else xml_root(text)
        if root is not None and station_xml.is_station_xml(root):
            return _stations(name, root, purpose)
        tables = {} if root is None else xml_tables(name, root)
        return _ready(tables) or _layers(_as_utf8(path, text, scratch), name, limited)
    if (document := as_json(text)) is None:
        return {path.stem: _Part(cache(partial(read_delimited, name, text, purpose)))}
    if _FEATURES.search(document[:20_000]):
        if limited:  # GDAL would take a long time to count
            check_count(name, document.count('"Feature"'))
        copy = _as_utf8(path, document, scratch)
        # GDAL finds no features inside an API's reply, and passes over those that are not well formed.
        if not _QUOTED_POINT.search(document) and vector_layers.reads_every_feature(copy, document):
            return _layers(copy, name, limited)
    return _ready(json_tables(name, document))


def _ready(tables: Mapping[str, Table]) -> dict[str, _Part]:
    return {label: _Part(partial(tables.__getitem__, label)) for label in tables}


def _stations(name: str, root: Element, purpose: Purpose) -> dict[str, _Part]:
    """The stations are the sensors, unless --layer asks for their channels."""
    station_xml.flatten(root)
    tables = xml_tables(name, root, station_xml.LEVELS)
    if (stations := tables.get(station_xml.STATIONS)) is None:
        raise InputError(f"{name} lists no stations. Ask the data centre for level=station or level=channel.")

    def read() -> Table:
        if "--layer" in purpose.options:
            station_xml.warn_of_scattered_channels(name, root)
        return replace(stations, cells=stations.cells.drop(columns="Channel", errors="ignore"))

    return _ready(tables) | {station_xml.STATIONS: _Part(read, lambda: True)}


def _layers(path: Path, name: str, limited: bool) -> dict[str, _Part]:
    read, holds_points = vector_layers.layer_table, vector_layers.holds_points
    return {
        layer: _Part(cache(partial(read, path, layer, name, limited)), partial(holds_points, path, layer))
        for layer in vector_layers.layer_names(path)
    }


def _as_utf8(path: Path, text: str, scratch: Path) -> Path:
    """A copy that GDAL can read: it wants UTF-8, and KML under that name."""
    root = re.search(r"<(?:\w+:)?(kml|gpx)\b", text[:5000])
    if text.lstrip().startswith("<") and not root:
        return path
    copy = Path(tempfile.mkdtemp(dir=scratch), f"{path.stem}.{root[1] if root else 'json'}")
    copy.write_text(re.sub(r"^<\?xml[^>]*\?>", '<?xml version="1.0"?>', text.lstrip()), "utf-8", newline="")
    return copy


def _choose(name: str, parts: dict[str, _Part], layer: str | None, purpose: Purpose) -> _Part:
    if not parts:
        raise InputError(f"{name} holds no table or layer. Check the file.")
    if layer is not None:
        if (label := look_up(layer, parts)) is None:
            raise InputError(
                f"{name} has no layer or sheet {layer!r}. Give --layer one of: {listing(list(parts))}."
            )
        return parts[label]
    if len(parts) == 1:
        return next(iter(parts.values()))
    kinds = {label: part.holds_points() if purpose.has_places else None for label, part in parts.items()}
    fitting = [label for label, kind in kinds.items() if kind] or [
        label for label, kind in kinds.items() if kind is None and _has_keys(parts[label].read(), purpose)
    ]
    if len(fitting) == 1:
        return parts[fitting[0]]
    keys = "points" if purpose.has_places else "amounts"
    if fitting:
        cure = purpose.cure("--layer", "Choose one with --layer", "Save the right one as a file of its own")
        raise InputError(f"{name} has several layers or sheets with {keys}: {listing(fitting)}. {cure}.")
    if len(filled := [part for part in parts.values() if not part.read().cells.empty]) <= 1:
        return filled[0] if filled else next(iter(parts.values()))
    cure = purpose.cure(
        "--layer",
        "Choose one with --layer, and name its coordinates with --column lat=NAME --column lon=NAME",
        "Save the right one as a file of its own",
    )
    raise InputError(f"{name} has no {keys} in any of its layers or sheets: {listing(list(parts))}. {cure}.")


def _has_keys(table: Table, purpose: Purpose) -> bool:
    if purpose.has_places:
        return has_positions(table, purpose.chosen)
    return bool(len(table.cells) and amount_columns(list(table.cells), purpose))
