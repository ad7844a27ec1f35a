"""GeoJSON, and the European formats for UAS zones that build on it: ED-269 and ED-318.

GDAL passes over what it cannot make sense of in these, and reads a circle as a point.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from geoump.errors import InputError, warn
from geoump.read.zones.attributes import FOOT_M
from geoump.read.zones.curves import Outline, circle
from geoump.read.zones.features import MAX_DEPTH, WGS84, Features, Record, called, lost, reading, text_of
from geoump.read.zones.leftovers import holds_positions, left_over
from geoump.read.zones.shapes import BadShapeError, collection, line, polygon, positions

_LISTS = ("features", "UASZoneList", "uasZoneList")
_SHAPE_KEYS = frozenset({"coordinates", "geometries", "center", "horizontalProjection"})
_NO_ATTRIBUTES = frozenset({"geometry", "properties", "horizontalProjection", "bbox", "crs"})
_UNDERSTOOD = frozenset({"type", "coordinates", "center", "extent", "layer", "bbox", "crs"})
"""Any other member of a geometry is an attribute, and is checked as one."""
_MOST_ATTRIBUTES = 1000
UNREADABLE = "has no geometry that geoump can read"
Object = Mapping[str, Any]


def read_geojson(name: str, document: Any) -> list[Features]:
    """One layer for each CRS. None at all if the document holds no geometry, as a list of masts does not."""
    by_crs: dict[str, list[Record]] = {}
    passed_over: list[str] = []
    for number, (zone, crs) in enumerate(_zones(name, document, "", 0, passed_over)):
        records = by_crs.setdefault(crs, [])
        if zone is not None:
            attributes = attributes_of(zone)
            label = text_of(attributes.get("name") or attributes.get("identifier") or "")
            with reading(f"{name}: {called('feature', label, number)}"):
                records += records_of(zone, attributes)
    if by_crs and passed_over:
        raise left_over(name, passed_over[0])
    layers = [Features.of(name, records, crs=_crs(name, crs)) for crs, records in by_crs.items()]
    for layer in layers:
        circles = [each for each in layer.shapes if isinstance(each, Outline)]
        if circles and not (layer.crs and layer.crs.to_2d().is_geographic):
            raise lost(name, "has circles, but is not in degrees", "Get it in WGS84")
        if in_feet := sum(len(set(each.pieces[0].radii_m)) > 1 for each in circles):  # type: ignore[union-attr]
            warn(
                f"{name} gives the heights of {in_feet:,} of its circles in feet, and publishers differ on "
                "whether a radius is then in feet too. The safer was taken: metres for a no-fly zone, feet "
                "for a keep-in area."
            )
    return layers


def _zones(
    name: str, value: Any, crs: str, depth: int, passed_over: list[str]
) -> Iterator[tuple[Object | None, str]]:
    """Each zone with the name of its CRS, however the document wraps them. An empty list gives None.

    The members that hold positions, but no zone, are added to `passed_over`.
    """
    if depth > MAX_DEPTH:
        raise InputError(f"{name} is nested over {MAX_DEPTH} deep. Save it as plain GeoJSON.")
    if isinstance(value, list):
        found = [
            list(_zones(name, each, crs, depth + 1, passed_over))
            for each in value
            if isinstance(each, list | dict)
        ]
        if any(found) and not all(found):
            raise lost(f"{name}: record {found.index([]) + 1}", UNREADABLE)
        yield from (zone for each in found for zone in each)
    if not isinstance(value, dict):
        return
    crs = _crs_name(name, value) or crs
    lists = [key for key in _LISTS if isinstance(value.get(key), list)]
    if not lists and is_zone(value):
        yield value, crs
        return
    shapes = [key for key, member in value.items() if isinstance(member, dict) and is_shape(member)]
    for key, member in value.items():
        if key in lists:
            yield from _listed(name, member, crs, depth + 1, passed_over)
        elif lists and (key == "bbox" or "metadata" in key.lower()):
            continue  # it may give the extent of the list as a polygon
        elif key in shapes:  # a record with a shape by any name
            own = {key: each for key, each in value.items() if key not in (*shapes, *lists)}
            yield own | {"geometry": member}, crs
        elif zones := list(_zones(name, member, crs, depth + 1, inner := list[str]())):
            passed_over += inner
            yield from zones
        elif not shapes and holds_positions(key, member):
            passed_over.append(key)


def _listed(
    name: str, members: list[Any], crs: str, depth: int, passed_over: list[str]
) -> Iterator[tuple[Object | None, str]]:
    if not members:
        yield None, crs
    for number, member in enumerate(members, 1):
        if not (zones := list(_zones(name, member, crs, depth, passed_over))):
            raise lost(f"{name}: feature {number}", UNREADABLE)
        yield from zones


def _crs_name(name: str, holder: Object) -> str:
    """GeoJSON of before 2016 may name its CRS."""
    geometry = holder.get("geometry")
    crs = holder.get("crs") or (geometry.get("crs") if isinstance(geometry, dict) else None)
    if not isinstance(crs, dict):
        return text_of(crs)
    found = crs["properties"] if isinstance(crs.get("properties"), dict) else {}
    if found.keys() & {"href", "url"}:
        raise InputError(f"{name} gives its CRS as a link. Save it again with an EPSG code.")
    return text_of(found.get("name") or found.get("urn")) or f"EPSG:{text_of(found.get('code'))}"


def _crs(name: str, text: str) -> CRS:
    try:
        return CRS(text) if text else WGS84
    except (CRSError, ValueError, RecursionError):
        raise InputError(
            f"{name} has the unknown CRS {text[:60]!r}. Save it again with an EPSG code."
        ) from None


def is_shape(value: Object) -> bool:
    return "horizontalProjection" in value or (
        isinstance(kind := value.get("type"), str)
        and kind.lower().endswith(("point", "linestring", "polygon", "circle", "collection"))
        and not _SHAPE_KEYS.isdisjoint(value)
    )


def is_zone(value: Object) -> bool:
    geometry = value.get("geometry")
    first = geometry[0] if isinstance(geometry, list) and geometry else geometry
    return value.get("type") == "Feature" or is_shape(value) or (isinstance(first, dict) and is_shape(first))


def attributes_of(zone: Object) -> dict[str, Any]:
    if isinstance(properties := zone.get("properties"), dict):
        own = {
            key: value for key, value in zone.items() if key == "id" or key not in ("type", *_NO_ATTRIBUTES)
        }
        return {key: value for key, value in (own | properties).items() if key != "geometry"}
    hidden = _NO_ATTRIBUTES | _SHAPE_KEYS | ({"type"} if zone.get("type") == "Feature" else set())
    return {key: value for key, value in zone.items() if key not in hidden}


def records_of(zone: Object, attributes: Object) -> list[Record]:
    """One for each volume of a zone, since each has heights of its own."""
    kind, geometry = zone.get("type"), zone if is_shape(zone) else zone.get("geometry")
    if isinstance(kind, str) and kind.lower() == "feature" and kind != "Feature":
        raise BadShapeError(f'has the "type" {kind!r}. Spell it "Feature"')
    # Estonia puts an ED-269 volume among the properties.
    volume = properties.get("geometry") if isinstance(properties := zone.get("properties"), dict) else None
    if volume and isinstance(volume, dict | list):
        has_area = isinstance(geometry, dict) and geometry.get("type") in ("Polygon", "MultiPolygon")
        if isinstance(volume, dict) and (has_area or "horizontalProjection" not in volume):
            attributes = {**attributes, **attributes_of(volume)}
        elif not has_area:
            geometry = volume
    if geometry is None and "geometry" in zone:
        return [Record(None, attributes)]
    return list(_volumes(geometry, attributes, 0)) or [Record(None, attributes)]


def _volumes(geometry: Any, attributes: Object, depth: int) -> Iterator[Record]:
    if depth > MAX_DEPTH:
        raise BadShapeError(f"is nested over {MAX_DEPTH} deep")
    if len(attributes) > _MOST_ATTRIBUTES:  # each volume takes a copy
        raise BadShapeError(f"has over {_MOST_ATTRIBUTES:,} attributes")
    if isinstance(geometry, list) and geometry:
        for each in geometry:
            yield from _volumes(each, attributes, depth + 1)
        return
    if not isinstance(geometry, dict):
        raise BadShapeError(UNREADABLE)
    if isinstance(layer := geometry.get("layer"), dict):
        attributes = {**attributes, "lower": None, "lowerReference": None, "uom": "m", **layer}
    if "horizontalProjection" in geometry:
        yield from _volumes(
            geometry["horizontalProjection"], {**attributes, **attributes_of(geometry)}, depth + 1
        )
    elif geometry.get("type") != "GeometryCollection":
        shape = _shape(geometry, attributes)
        if not (geometry.keys() <= _UNDERSTOOD or isinstance(shape, Outline)):
            others = {
                key: value
                for key, value in geometry.items()
                if key not in _UNDERSTOOD and attributes.get(key) is not value
            }
            attributes = {**attributes, **{f"geometry.{key}": value for key, value in others.items()}}
        yield Record(shape, attributes)
    elif geometry.get("geometries") != []:
        yield from _volumes(geometry.get("geometries"), attributes, depth + 1)


def _shape(geometry: Object, attributes: Object) -> Any:
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    kind = kind.lower() if isinstance(kind, str) else ""
    extent = geometry.get("extent") or (attributes.get("extent") if kind == "point" else None)
    if kind == "point" and attributes.get("subType") == "Circle":  # as Azure Maps and DJI's docks write it
        extent = extent or dict(attributes)
    if kind in ("circle", "point") and any("unit" in key.lower() for key in geometry):
        kind, coordinates = "point", geometry.get("center") or coordinates  # Its attributes give the radius.
    elif kind == "circle" or (kind == "point" and geometry.get("radius") is not None):
        in_feet = text_of(attributes.get("uomDimensions")).upper() == "FT"
        return _circle(geometry.get("center") or coordinates, geometry.get("radius"), in_feet)
    if isinstance(extent, dict) and extent.keys() & {"subType", "radius"}:
        if kind != "point" or text_of(extent.get("subType", "Circle")).lower() != "circle":
            raise BadShapeError("has an extent that is not a circle round a point")
        return _circle(coordinates, extent.get("radius"), in_feet=False)
    if kind.removeprefix("multi") not in ("point", "linestring", "polygon"):
        raise BadShapeError(f'has the unknown "type" {text_of(geometry.get("type"))[:30]!r}')
    parts = _members(coordinates) if kind.startswith("multi") else [coordinates]
    shapes = [_simple(kind.removeprefix("multi"), part) for part in parts if part != []]
    return collection(shapes) if shapes else None


def _simple(kind: str, coordinates: Any) -> Any:
    if kind != "polygon":
        return line(positions([coordinates] if kind == "point" else coordinates))
    shell, *holes = _members(coordinates)
    return polygon(positions(shell), [positions(hole) for hole in holes if hole != []])


def _members(coordinates: Any) -> list[Any]:
    if not isinstance(coordinates, list):
        raise BadShapeError("has no list of coordinates")
    return coordinates


def _circle(centre: Any, radius: Any, in_feet: bool) -> Outline:
    try:
        radius_m = float(radius)
    except (ValueError, TypeError, OverflowError):
        raise BadShapeError("is a circle with no number for its radius") from None
    return circle(positions([centre])[0].tolist(), radius_m, radius_m * (FOOT_M if in_feet else 1))
