"""KML. GDAL drops a bare ring, all but one hole of a boundary, and whatever a link leads to."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.quantities import some
from geoump.read.files import local_path
from geoump.read.zones.features import MAX_DEPTH, Features, Record, called, lost, reading
from geoump.read.zones.shapes import BadShapeError, collection, line, polygon, positions

_PICTURES = ("groundoverlay", "photooverlay", "screenoverlay")
_NO_ZONES = ("description", "extendeddata", "metadata", "style", "stylemap", "tour")
_STYLING = ("extrude", "tessellate", "altitudemode", "altitudeoffset", "draworder")
_SHAPES = ("point", "linestring", "linearring", "polygon", "track", "model", "coordinates")


class Kml(NamedTuple):
    features: Features
    links: list[str]


def read_kml(name: str, text: str) -> Kml:
    records: list[Record] = []
    links, pictures, models = [], [], []
    for element, folder in _contents(_parsed(name, text), ""):
        label = _text(element, "name")
        if element.tag == "networklink":
            links.append(_text(element, "link/href") or _text(element, "url/href"))
        elif element.tag in _PICTURES:
            pictures.append((element.tag, repr((label or _text(element, "icon/href"))[:60])))
        else:
            with reading(f"{name}: {called('placemark', label, len(records))}"):
                shapes = list(_shapes(element))
            records.append(Record(collection(shapes) if shapes else None, _attributes(element, folder)))
            models += [repr(label[:60])] * any(True for _ in element.iter("model"))
    listed = some((label for _, label in pictures), len(pictures))
    if not records and not links and any(tag == "groundoverlay" for tag, _ in pictures):
        raise lost(
            name, f"holds only overlays ({listed}), which are pictures", "Trace their shapes as polygons"
        )
    if pictures:
        warn(f"{name}: overlays are pictures, and are not read: {listed}. Trace any shape that they show.")
    if models:
        warn(f"{name}: a 3D model counts as a point: {some(models, len(models))}. Draw its outline.")
    return Kml(Features.of(name, records), links)


def linked_file(name: str, href: str, beside: tuple[Path, ...]) -> Path:
    """The local file that a KML's link leads to. Nothing is fetched, and no other folder is looked into."""
    relative = re.sub(r"(?i)^file:(//(?=/))?(/(?=[a-z]:))?", "", href.replace("\\", "/"))
    if relative and not re.match(r"(?i)[a-z][a-z0-9+.-]+:|//", relative) and "\0" not in unquote(relative):
        for target in (folder / text for folder in beside for text in (relative, unquote(relative))):
            try:
                if (
                    any(target.resolve().is_relative_to(each.resolve()) for each in beside)
                    and target.is_file()
                ):
                    return local_path(target)
            except (OSError, RuntimeError):  # a name that is too long, or a loop of symbolic links
                continue
    raise lost(
        name,
        f"links to {href[:200]!r}, which is no file beside it",
        "geoump fetches nothing: save that file beside this one and link to it by name, or delete the link",
    )


def _parsed(name: str, text: str) -> Element:
    """Tags lose their prefix and their case. Many files use a prefix that they do not declare."""
    builder, parser, open_tags = TreeBuilder(), expat.ParserCreate("utf-8"), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2].lower())
        if len(open_tags) > MAX_DEPTH:
            raise InputError(f"{name} is nested over {MAX_DEPTH} deep. Save it with fewer folders.")
        builder.start(open_tags[-1], attributes)

    def refuse_entity(*_: object) -> None:  # it may expand without bound, or stand for another file
        raise InputError(f"{name} declares XML entities, which geoump does not expand. Save it again.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: builder.end(open_tags.pop())
    parser.CharacterDataHandler, parser.EntityDeclHandler, parser.buffer_text = (
        builder.data,
        refuse_entity,
        True,
    )
    try:
        parser.Parse(text.lstrip().encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"{name} is not valid XML ({error}). Mend it, or save it again.") from None
    return builder.close()


def _contents(element: Element, folder: str) -> Iterator[tuple[Element, str]]:
    """The placemarks, links, overlays and stray shapes, each with the name of its folder."""
    if element.tag in ("placemark", "networklink", *_PICTURES, *_SHAPES):
        yield element, folder
        if element.tag == "placemark":  # no valid file has one in here
            yield from ((each, folder) for each in element.iter("networklink"))
    elif element.tag not in _NO_ZONES:
        folder = _text(element, "name") or folder
        for child in element:
            yield from _contents(child, folder)


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _attributes(placemark: Element, folder: str) -> Mapping[str, str | None]:
    found = {
        "name": _text(placemark, "name"),
        "description": _text(placemark, "description"),
        "folder": folder,
    }
    data = {each.get("name", ""): _text(each, "value") for each in placemark.iter("data")}
    data |= {each.get("name", ""): (each.text or "").strip() for each in placemark.iter("simpledata")}
    return {
        key: value or None
        for key, value in (found | data | {"name": found["name"] or data.get("name")}).items()
    }


def _shapes(element: Element) -> Iterator[Any]:
    if element.tag in ("point", "linestring", "linearring"):
        draw = polygon if element.tag == "linearring" else line
        yield from map(draw, _runs(element))
    elif element.tag == "polygon":
        holes = [run for each in element if each.tag == "innerboundaryis" for run in _runs(each)]
        shells = [run for each in element if each.tag != "innerboundaryis" for run in _runs(each)]
        if holes and not shells:
            raise BadShapeError("has holes but no outer boundary")
        # Which of several outer rings a hole belongs to is not said, and one outside its ring would count.
        if holes and len(shells) > 1:
            raise BadShapeError("has holes and several outer boundaries. Make a polygon of each")
        yield from (polygon(shell, holes) for shell in shells)
    elif element.tag == "track":
        yield line(positions([(each.text or "").split() for each in element.iter("coord")]))
    elif element.tag == "model":
        yield line(positions([[_text(element, "location/longitude"), _text(element, "location/latitude")]]))
    elif element.tag == "coordinates":
        raise BadShapeError("has coordinates in no shape that KML knows")
    elif element.tag not in _NO_ZONES:
        for child in element:
            yield from _shapes(child)


def _runs(element: Element) -> Iterator[Floats]:
    texts = [" ".join("".join(each.itertext()).split()) for each in element.iter("coordinates")]
    if not texts and "".join(element.itertext()).strip() and element.tag not in _STYLING:
        raise BadShapeError("has a shape with no coordinates")
    for text in filter(None, texts):
        rows = [each.split(",") for each in text.replace(" ,", ",").replace(", ", ",").rstrip(",").split()]
        if max(map(len, rows), default=0) > 3:
            raise BadShapeError("has coordinates that are not longitude,latitude with spaces between them")
        yield positions(rows)
