"""Tell the format of a file of shapes by its content, and go through all that it packs or links to."""

import gc
import re
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from geoump.errors import InputError, warn
from geoump.options.definitions import File
from geoump.quantities import some
from geoump.read.files import VECTOR_SUFFIXES, check_size, first_bytes, local_path, unpacked
from geoump.read.osm.elements import is_osm, is_pbf
from geoump.read.pages import refuse_page, sign_of_pages, sign_of_pages_in_xml
from geoump.read.tables.decoding import read_text
from geoump.read.tables.json_xml import as_json, parse_json
from geoump.read.zones import fences
from geoump.read.zones.features import Features, lost
from geoump.read.zones.gdal_layers import gdal_knows, read_layers
from geoump.read.zones.geojson import read_geojson
from geoump.read.zones.kml import linked_file, read_kml
from geoump.read.zones.masts import TableReader, read_tables

MAX_NESTING = 8
"""Archives and links may lie this deep within each other."""
MAX_FILES = 10_000

_PACKED = (b"PK\x03\x04", b"\x1f\x8b")
_TABLES = frozenset({".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods"})
_OTHER_ARCHIVES = frozenset(
    {".7z", ".rar", ".tar", ".bz2", ".xz", ".zst", ".zip", ".kmz", ".gz", ".dwg", ".mdb"}
)
_PARTS = (
    dict.fromkeys((".shx", ".dbf"), ".shp")
    | dict.fromkeys((".dat", ".map", ".id"), ".tab")
    | {".mid": ".mif"}
)
_SIDECAR = re.compile(r"(?i).*\.(prj|qpj|cpg|qix|sb[nx]|ind|qml|qmd|sld|lyr|gfs|xsd|csvt|shp\.xml|aux\.xml)")
_PAPER = re.compile(r"(?i).*\.(pdf|docx?|odt|rtf|html?|md|tiff?)|(read.?me|licen[cs]e)(\.txt)?")
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".svg", ".dae")
_KML = re.compile(r"(?i)<(\w+:)?(kml|Placemark|NetworkLink)[\s>]")
_OPENAIR = re.compile(
    r"(?im)^[ \t]*(D[PBY][ \t]+\d+:|V[ \t]+X[ \t]*=|AC[ \t]+\w+[ \t]*\n+[ \t]*A[NYLH][ \t])"
)
_LAX = re.compile(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])|/\*.*?(?:\*/|\Z)|//[^\n]*', re.DOTALL)
_CORNER = re.compile(r"[-+]?\d+\.\d+\s+[-+]?\d+\.\d+")


class Readers(NamedTuple):
    """Of the sources whose meaning depends on what they are for."""

    table: TableReader | None
    """Without one, tables are not opened."""
    osm: Callable[[str, Path], Features] | None = None


def read_file(source: File, readers: Readers) -> list[Features]:
    path = local_path(source)
    if readers.osm and is_pbf(path):  # It is read as a stream, so it may be of any size.
        return [readers.osm(path.name, path)]
    with ExitStack() as kept:
        if gc.isenabled():  # it would search the millions of lists in a national file again and again
            gc.disable()
            kept.callback(gc.enable)
        walk = _Walk(path, kept, readers)
        walk.read(path, path.name, (path.parent,), 0)
    if walk.unread and not walk.layers:
        found = "" if walk.unread == [path.name] else f", but {some(walk.unread, len(walk.unread))}"
        raise InputError(
            f"{path.name} has no geometry or positions that geoump can read{found}. Save it as "
            "GeoPackage or GeoJSON, or as a table with the columns lat and lon."
        )
    if walk.unread:
        warn(f"Not read: {some(walk.unread, len(walk.unread), 20)}. Check that they hold no shapes.")
    return walk.layers


class _Walk:
    """Each file is read once, and all together keep the limit on size."""

    def __init__(self, root: Path, kept: ExitStack, readers: Readers) -> None:
        self._readers = readers
        self.layers: list[Features] = []
        self.unread: list[str] = []
        self._root, self._kept, self._bytes = root, kept, 0
        self._seen: set[Path] = set()

    def read(self, path: Path, name: str, beside: tuple[Path, ...], depth: int) -> None:
        """`beside` holds the folders within which its links may lead."""
        if path.resolve() in self._seen:
            return
        self._seen.add(path.resolve())
        if depth > MAX_NESTING or len(self._seen) > MAX_FILES:
            raise InputError(
                f"{self._root.name} packs or links over {MAX_FILES:,} files, or over {MAX_NESTING} deep. "
                "Save its shapes in one file."
            )
        if path.is_file() and not path.stat().st_size:
            raise lost(name, "is empty", "Check that it was saved or copied in full")
        is_packed = first_bytes(path, 4).startswith(_PACKED)
        if depth and not is_packed and not re.search("[!;?]", str(path)):
            members = [path]
        else:
            members = self._kept.enter_context(unpacked(path))
        if is_packed and members != [path]:
            self._count(members)
            self._read_members(members, name, beside, depth + 1)
        elif (found := self._read_one(members[0], name, (path.parent, *beside), depth)) is None:
            self.unread.append(name)
        else:
            self.layers += found

    def _count(self, files: list[Path]) -> None:
        self._bytes += sum(
            part.stat().st_size for each in files for part in (each.iterdir() if each.is_dir() else [each])
        )
        check_size(f"{self._root.name}, with all that it packs or links to,", self._bytes)

    def _read_members(self, members: list[Path], name: str, beside: tuple[Path, ...], depth: int) -> None:
        names = {str(each).lower() for each in members}
        has_kml = any(each.endswith(".kml") for each in names)
        top = min((each.parent for each in members), key=lambda folder: len(folder.parts), default=Path())
        for member in members:
            label, suffix = f"{name}/{member.name}" if len(members) > 1 else name, member.suffix.lower()
            if suffix in _PARTS and str(member.with_suffix(_PARTS[suffix])).lower() in names:
                continue
            if suffix in (".shx", ".map", ".mid"):
                raise lost(label, f"lacks its {_PARTS[suffix]} file", "Pack all the parts of the layer")
            if has_kml and suffix in _PICTURES:  # A KML names its overlays and models. The rest are icons.
                continue
            if (
                suffix in _PICTURES
                or _PAPER.fullmatch(member.name)
                or (
                    member.is_file()
                    and not member.stat().st_size
                    and suffix not in VECTOR_SUFFIXES | _OTHER_ARCHIVES
                )
            ):
                self.unread.append(label)
            elif not _SIDECAR.fullmatch(member.name):
                self.read(member, label, (top, *beside), depth)

    def _read_one(self, path: Path, name: str, beside: tuple[Path, ...], depth: int) -> list[Features] | None:
        """None if it is no kind of file with shapes."""
        suffix, head, table = path.suffix.lower(), _head(path), self._readers.table
        if self._readers.osm and is_osm(path):
            return [self._readers.osm(name, path)]
        if head.startswith("<") and _KML.search(head):
            kml = read_kml(name, read_text(path))
            for href in kml.links:
                target = linked_file(name, href, beside)
                self._count([] if target.resolve() in self._seen else [target])
                self.read(target, target.name, beside, depth + 1)
                if target.name in self.unread:
                    raise lost(name, f"links to {href[:200]!r}, which geoump cannot read")
            return [kml.features]
        if head.startswith("<"):
            refuse_page(name, sign_of_pages_in_xml(head))
        if as_json(head):
            return _read_json(name, path, table)
        if head.startswith("QGC WPL"):
            return fences.read_items(name, read_text(path))
        if suffix in (".air", ".openair") or _OPENAIR.search(head):
            from geoump.read.zones.openair import read_openair

            return [read_openair(name, read_text(path))]
        if suffix in (".fen", ".poly") or _lists_corners(head):
            return fences.read_corners(name, read_text(path), suffix)
        if suffix in VECTOR_SUFFIXES or (suffix == ".csv" and path.with_suffix(".prj").exists()):
            return read_layers(name, path, table)
        if suffix not in _TABLES and not first_bytes(path, 4).startswith(_PACKED) and gdal_knows(path):
            return read_layers(name, path, table)
        if suffix in _OTHER_ARCHIVES:
            raise lost(name, "is damaged, or in a format that geoump cannot open", "Unpack or convert it")
        if depth and suffix not in _TABLES:
            return None
        return read_tables(name, path, table) or None


def _head(path: Path) -> str:
    """Enough of the text to tell its format, in any encoding."""
    content = first_bytes(path, 2**20)
    text = content.replace(b"\0", b"").replace(b"\r", b"\n").decode("latin-1")
    return text.lstrip("\xef\xbb\xbf\xff\xfe\x1e \t\n")


def _lists_corners(head: str) -> bool:
    """A closed ring with no header, as MAVProxy saves a fence."""
    if not re.match(r"[-+#\d]", head):
        return False
    lines = [line.strip() for line in head.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    return len(lines) > 3 and lines[-1] in lines[:2] and all(map(_CORNER.fullmatch, lines))


def _read_json(name: str, path: Path, table: TableReader | None) -> list[Features] | None:
    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            for key, value in pairs:
                if isinstance(value, list | dict) and value is not found[key]:
                    raise lost(name, f"has {key[:60]!r} twice in one object", "Join the two, or delete one")
        return found

    text = read_text(path).lstrip("\x1e \t\n")
    text = as_json(text) or text
    try:
        document = parse_json(name, text, members)
    except InputError:  # GDAL lets comments and a comma after the last item pass, so people's files have them
        document = parse_json(
            name, _LAX.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text), members
        )
    if fences.is_plan(document):
        return fences.read_plan(name, document)
    refuse_page(name, sign_of_pages(document))
    elements = document.get("elements") if isinstance(document, dict) else None
    if isinstance(elements, list) and any(
        isinstance(each, dict) and each.get("type") in ("way", "relation") for each in elements
    ):
        raise InputError(f"{name} holds OpenStreetMap's ways as JSON. Export them as .osm or as GeoJSON.")
    if isinstance(document, dict) and (
        document.get("type") == "Topology"
        or document.keys() & {"geometryType", "spatialReference", "conformsTo", "coordRefSys"}
    ):
        return read_layers(name, path, table)
    return read_geojson(name, document) or read_tables(name, path, table) or None
