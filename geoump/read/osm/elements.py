"""The nodes and the ways of an .osm or .osm.pbf file, a few thousand at a time."""

import re
import zlib
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, islice
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.errors import InputError
from geoump.progress import Report
from geoump.read.files import first_bytes

_MOST_BLOCK_BYTES = 2**25
_AT_ONCE = 8000
_KNOWN_FEATURES = {"OsmSchema-V0.6", "DenseNodes"}
_SCHEMA = {
    "BlobHeader": "1 bytes type; 3 int32 size",
    "Blob": "1 bytes raw; 3 bytes zlib",
    "Header": "4 bytes needs*",
    "Block": "1 Strings strings; 2 Group groups*; 17 int32 step; 19 int64 lat; 20 int64 lon",
    "Strings": "1 bytes texts*",
    "Group": "1 Node nodes*; 2 DenseNodes dense; 3 Way ways*",
    "Node": "1 sint64 id; 8 sint64 lat; 9 sint64 lon",
    "DenseNodes": "1 sint64 id*; 8 sint64 lat*; 9 sint64 lon*",
    "Way": "1 int64 id; 2 uint32 keys*; 3 uint32 values*; 8 sint64 refs*; 9 sint64 lat*; 10 sint64 lon*",
}
"""The fields of the PBF format that are needed, by number, type and name. A star marks a list."""


class Nodes(NamedTuple):
    ids: Ints
    lonlat: Floats


class Way(NamedTuple):
    id: int
    nodes: list[int]
    tags: dict[str, str]


def is_pbf(path: Path) -> bool:
    return first_bytes(path, 15)[4:] == b"\n\tOSMHeader"


def is_osm(path: Path) -> bool:
    return is_pbf(path) or bool(re.search(rb"<osm[\s>]", first_bytes(path, 2000).replace(b"\0", b"")))


def nodes_in(path: Path, report: Report) -> Iterator[Nodes]:
    return _pbf_nodes(path, report) if is_pbf(path) else _xml_nodes(path, report)


def highways_in(path: Path, report: Report) -> Iterator[Way]:
    """Every way that has the key `highway`."""
    return _pbf_highways(path, report) if is_pbf(path) else _xml_highways(path, report)


def _xml_nodes(path: Path, report: Report) -> Iterator[Nodes]:
    """Overpass may give the positions within the ways."""
    nodes = (
        each.attrib
        for element in _xml_elements(path, report)
        for each in element.iter("nd" if element.tag == "way" else "node")
        if "lat" in each.attrib
    )
    while part := [
        (each.get("id") or each["ref"], each["lon"], each["lat"]) for each in islice(nodes, _AT_ONCE)
    ]:
        yield Nodes(
            np.array([int(each[0]) for each in part], np.int64), np.array([each[1:] for each in part], float)
        )


def _xml_highways(path: Path, report: Report) -> Iterator[Way]:
    for way in (each for each in _xml_elements(path, report) if each.tag == "way"):
        if "highway" in (tags := {tag.attrib["k"]: tag.attrib["v"] for tag in way.iter("tag")}):
            yield Way(int(way.attrib["id"]), [int(each.attrib["ref"]) for each in way.iter("nd")], tags)


def _xml_elements(path: Path, report: Report) -> Iterator[ElementTree.Element]:
    size = path.stat().st_size
    with path.open("rb") as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        _, root = next(events)
        for count, (event, element) in enumerate(events):
            if event == "end" and element.tag == "remark" and "error" in (element.text or ""):
                raise InputError(
                    f"{path.name} is not whole: its server says {str(element.text).strip()[:200]!r}. "
                    "Download a smaller area."
                )
            if event == "end" and element.tag in ("node", "way", "relation"):
                # JOSM keeps what its user has deleted.
                if element.get("action") != "delete" and element.get("visible") != "false":
                    yield element
                root.clear()
            if not count % _AT_ONCE:
                report(file.tell() / size, "")


def _pbf_nodes(path: Path, report: Report) -> Iterator[Nodes]:
    for block in _blocks(path, report):
        step = block.step if block.HasField("step") else 100
        for group in block.groups:
            runs = [(group.dense.id, group.dense.lon, group.dense.lat)]
            runs += [(way.refs, way.lon, way.lat) for way in group.ways if way.lat]
            parts = [[np.fromiter(each, np.int64, len(each)).cumsum() for each in run] for run in runs]
            parts.append(
                list(np.array([(n.id, n.lon, n.lat) for n in group.nodes], np.int64).reshape(-1, 3).T)
            )
            rows = np.hstack(parts)
            yield Nodes(rows[0], (rows[1:].T * float(step) + [block.lon, block.lat]) / 1e9)


def _pbf_highways(path: Path, report: Report) -> Iterator[Way]:
    for block in _blocks(path, report):
        ways = [group.ways for group in block.groups if group.ways]
        texts = [each.decode("utf-8", "replace") for each in block.strings.texts] if ways else []
        keys = {at for at, text in enumerate(texts) if text == "highway"}
        for way in (way for group in ways for way in group if not keys.isdisjoint(way.keys)):
            tags = {texts[key]: texts[value] for key, value in zip(way.keys, way.values, strict=True)}
            yield Way(way.id, list(accumulate(way.refs)), tags)


def _blocks(path: Path, report: Report) -> Iterator[Any]:
    size = path.stat().st_size
    with path.open("rb") as file:

        def next_bytes(count: int) -> bytes:
            if not 0 <= count <= min(_MOST_BLOCK_BYTES, size - file.tell()):
                raise InputError(f"{path.name} is cut off or damaged. Download it again.")
            return file.read(count)

        while file.tell() < size:
            header = _message("BlobHeader", next_bytes(int.from_bytes(next_bytes(4))))
            blob = _message("Blob", next_bytes(header.size))
            if not (blob.HasField("raw") or blob.zlib):
                raise InputError(f"{path.name} is not packed with zlib. Save it again with osmium cat.")
            stream = zlib.decompressobj()
            content = stream.decompress(blob.zlib, _MOST_BLOCK_BYTES) or blob.raw
            if blob.zlib and not stream.eof:
                raise zlib.error("a block is not whole")
            if header.type == b"OSMData":
                yield _message("Block", content)
            elif header.type == b"OSMHeader":
                for need in {each.decode() for each in _message("Header", content).needs} - _KNOWN_FEATURES:
                    raise InputError(f"{path.name} holds {need[:60]}. Give a plain extract of today's map.")
            report(file.tell() / size, "")


def _message(kind: str, content: bytes) -> Any:
    from google.protobuf.message import DecodeError

    try:
        return _classes()[kind].FromString(content)
    except DecodeError as error:
        raise ValueError(error) from None


@cache
def _classes() -> Any:
    """Made here, since generated code would tie geoump to one release of protobuf."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    schema = descriptor_pb2.FileDescriptorProto(name="osm.proto")
    for kind, fields in _SCHEMA.items():
        message = schema.message_type.add(name=kind)
        for number, type_name, name in map(str.split, fields.split(";")):
            of_type = (
                {"type_name": f".{type_name}"}
                if type_name in _SCHEMA
                else {"type": f"TYPE_{type_name.upper()}"}
            )
            label = "LABEL_REPEATED" if name.endswith("*") else "LABEL_OPTIONAL"
            message.field.add(name=name.rstrip("*"), number=int(number), label=label, **of_type)
    return message_factory.GetMessages([schema], descriptor_pool.DescriptorPool())
