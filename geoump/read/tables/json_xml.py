"""The tables in a JSON or XML document, however deep an API's reply has wrapped them."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from geoump.errors import InputError, warn
from geoump.read.pages import sign_of_pages
from geoump.read.sensors.column_roles import position_choices
from geoump.read.tables.table import Table, column_names, numbered

ROOT_LIST = "records"
"""The label of a list that is the whole document."""
_MAX_DEPTH = 6
_WRAPPERS = ("properties", "attributes", "fields")
"""Keys whose members are the record's own."""

Records = list[dict[str, Any]]


def as_json(text: str) -> str | None:
    """The text without any comments above it, if it is JSON."""
    match = re.match(r'((?:[ \t]*(?://.*|#.*)?\n)*)[ \t]*(\{\s*["}]|\[\s*[\[{\]])', text[:10_000])
    return match and "\n" * match[1].count("\n") + text[match.end(1) :]


def json_tables(name: str, text: str) -> dict[str, Table]:
    """Each table by its path in the document, such as data.sensors."""
    if sign := sign_of_pages(document := parse_json(name, text)):
        warn(f"{name} says that it is only part of a list ({sign}). Check that no page is missing.")
    return _tables(name, document)


def xml_root(text: str) -> ElementTree.Element | None:
    """None if it is not well formed."""
    if "<!ENTITY" in text:  # may expand without bound
        return None
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError:
        return None


def xml_tables(name: str, root: ElementTree.Element, lists: Collection[str] = ()) -> dict[str, Table]:
    """The tables of XML that is no GIS format. Elements named in `lists` are rows even if there is one."""
    # An element that repeats anywhere is a list everywhere, or a network of one station would be lost.
    counts = (Counter(child.tag for child in parent) for parent in root.iter() if len(parent))
    repeated = {tag for each in counts for tag, count in each.items() if count > 1 or _local(tag) in lists}
    try:
        return _tables(name, _as_value(root, repeated))
    except RecursionError:
        return {}


def _as_value(element: ElementTree.Element, repeated: set[str]) -> Any:
    text = (element.text or "").strip()
    if not len(element) and (text or not element.attrib) and not _has_position(element):
        return text
    members: dict[str, Any] = {_local(key): value for key, value in element.attrib.items()}
    lists: dict[str, list[Any]] = {}
    # A lone buoy among the stations is a list of its own, or it would be lost.
    lists_places = any(_has_position(child) for child in element if child.tag in repeated)
    for child in element:
        if child.tag in repeated or (lists_places and _has_position(child)):
            lists.setdefault(_local(child.tag), []).append(_as_value(child, repeated))
        else:
            members[_local(child.tag)] = _as_value(child, repeated)
    return members | lists | ({_local(element.tag): text} if text else {})


def _has_position(element: ElementTree.Element) -> bool:
    return len(element.attrib) > 1 and _names_axes(map(_local, element.attrib))


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _names_axes(names: Iterable[str]) -> bool:
    return any("pair" not in choice.columns for choice in position_choices(list(islice(names, 100))))


def _tables(name: str, document: Any) -> dict[str, Table]:
    found: dict[str, Records] = {}
    for path, records in _find(document, ()):
        found.setdefault(".".join(path) or ROOT_LIST, []).extend(records)
    tables = {}
    for label, records in found.items():
        cells = pd.DataFrame([dict(_flat(record)) for record in records], dtype=object)
        cells.columns = column_names(cells.columns)
        tables[label] = Table(name, cells, numbered("record"), typed=False)
    return tables


def parse_json(name: str, text: str, as_object: Callable[..., Any] | None = None) -> Any:
    """JSON Lines give a list. `as_object` makes each object from its pairs."""
    decoder = json.JSONDecoder(strict=False, object_pairs_hook=as_object)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return _json_lines(text, decoder)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            f"{name}, {place}: not valid JSON ({error.msg}). Mend it, or save it again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"Cannot read {name} as JSON: {error}. Save it as CSV.") from None


def _json_lines(text: str, decoder: json.JSONDecoder) -> list[Any]:
    gap = re.compile(r"[\s\x1e]*")
    values: list[Any] = []
    end = 0
    while (start := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        value, end = decoder.raw_decode(text, start)
        values.append(value)
    return values


def _find(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Records]]:
    if len(path) > _MAX_DEPTH or not isinstance(value, list | dict):
        return
    if records := _as_records(value):
        yield path, records
        # A site may have a position of its own, and a list of sensors.
        nested = ((key, member) for record in records for key, member in record.items())
        members = [(key, member) for key, member in nested if _is_list_of(dict, member)]
    elif isinstance(value, dict):
        members = list(value.items())
    else:
        return
    inner = [each for key, member in members for each in _find(member, (*path, key))]
    yield from inner
    if not records and not inner and not path and isinstance(value, dict):
        yield path, [value]


def _is_list_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], kind)


def _as_records(value: list[Any] | dict[str, Any]) -> Records:
    if isinstance(value, list):
        if _is_list_of(list, value) and all(isinstance(label, str) for label in value[0]):
            return _labelled(value[0], value[1:])
        if any(isinstance(each, dict) for each in value):
            return [each if isinstance(each, dict) else {} for each in value]
        return []
    labels, rows = (
        next(
            (member for key, member in value.items() if key.endswith(ends) and _is_list_of(kind, member)),
            None,
        )
        for ends, kind in (
            (("columns", "columnNames", "fields", "headers"), str),
            (("data", "rows", "values"), list),
        )
    )
    if labels and rows:
        return _labelled(labels, rows)
    members = list(value.values())
    if _names_axes(value):
        if all(isinstance(each, list) for each in members) and len(set(map(len, members))) == 1:
            return _labelled(list(value), zip(*map(tuple, members), strict=True))
        if all(isinstance(each, dict) for each in members):
            return [{name: column.get(row) for name, column in value.items()} for row in members[0]]
    elif members and all(isinstance(each, dict) for each in members):
        names = [{name for name, _ in _flat(each)} for each in members[:2]]
        if position_choices(list(names[0] & names[-1])) and (
            len(members) > 1 or not _wraps_lists(members[0])
        ):
            return [each if "id" in each else {"id": key} | each for key, each in value.items()]
    return []


def _wraps_lists(record: dict[str, Any]) -> bool:
    return any(isinstance(each, dict) or _is_list_of(dict, each) for each in record.values())


def _labelled(labels: Any, rows: Any) -> Records:
    return [dict(zip(labels, row, strict=False)) if isinstance(row, list | tuple) else {} for row in rows]


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested members get dotted names. A GeoJSON geometry stays whole, and a feature's type is no column."""
    if record.get("type") == "Feature" and "properties" in record:
        record = {key: value for key, value in record.items() if key != "type"}
    for key, value in record.items():
        if not isinstance(value, dict) or ("coordinates" in value and "type" in value):
            yield prefix + key, value
        elif key in _WRAPPERS and not prefix:
            yield from ((f"{key}.{name}" if name in record else name, each) for name, each in _flat(value))
        else:
            yield from _flat(value, f"{prefix}{key}.")
