"""From the coordinates as written to WGS84 degrees."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.options import parsers
from geoump.read.datum import warn_of_datum_shift
from geoump.read.sensors.column_roles import squashed, words
from geoump.read.sensors.plausibility import middle
from geoump.read.sensors.position_columns import option
from geoump.read.sensors.position_numbers import Coordinates
from geoump.read.tables.numbers import as_text, sample
from geoump.read.tables.table import Table

WGS84 = CRS.from_epsg(4326)
_FIELD_RADIUS_DEG = 0.5
_AREA_MARGIN_DEG = 8
"""A UTM zone is often used one zone past its edge."""
_OLD_DATUMS = {"nad27": 4267, "ed50": 4230, "osgb36": 4277, "agd66": 4202, "agd84": 4203, "sad69": 4618}


class NeedsCrsError(InputError):
    """The coordinates cannot be placed unless a CRS is given."""


def checked_crs(value: Any) -> CRS | None:
    if value is None:
        return None
    try:
        crs = CRS.from_user_input(parsers.crs(value) if isinstance(value, str) else value)
    except CRSError:
        raise InputError(f"--crs: {value!r} is not a known CRS. Give a code such as EPSG:26911.") from None
    if not _on_earth(crs):
        raise InputError(
            f"--crs: {crs.name} is neither geographic nor projected. Give a code such as EPSG:26911."
        )
    return crs


def to_lonlat(table: Table, found: Coordinates, given: CRS | None, margin_m: float | None = None) -> Floats:
    """Rows of longitude and latitude. Those of bad rows may be NaN or off the Earth."""
    xy = np.column_stack([found.x, found.y])
    placed = xy[np.isfinite(xy).all(axis=1) & xy.any(axis=1)]
    if not len(placed):
        return xy
    crs = _source_crs(table, found, placed, given)
    if crs.is_geographic and crs.axis_info[0].unit_name.lower() == "degree":
        _refuse_if_not_degrees(table, found, placed)
    if crs.equals(WGS84, ignore_axis_order=True):
        return xy
    try:
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise InputError(
            f"{table.name}: {crs.name} cannot be converted to WGS84. Save it in another CRS."
        ) from None
    if crs.is_projected:
        _check_area(table, found, placed, crs, transformer)
    lonlat = _transformed(transformer, xy)
    if len(on_earth := lonlat[np.isfinite(lonlat).all(axis=1) & xy.any(axis=1)]):
        lon, lat = middle(on_earth)
        warn_of_datum_shift(table.name, crs, lon, lat, margin_m or 0, "" if margin_m is None else "--margin")
    if not _surrounds_origin(placed):
        lonlat[~xy.any(axis=1)] = 0  # "no fix" in any CRS
    return lonlat


def _on_earth(crs: CRS) -> bool:
    return (crs.is_geographic or crs.is_projected) and not crs.name.startswith("Undefined")


def _surrounds_origin(xy: Floats) -> bool:
    return bool(np.hypot(*xy.T).min() < 25_000 and np.abs(xy).max() > 360)


def _mostly(rows: Any) -> bool:
    return bool(2 * np.sum(rows) > len(rows))


def _in_range(xy: Floats) -> bool:
    return _mostly((np.abs(xy[:, 0]) <= 360) & (np.abs(xy[:, 1]) <= 90))


def _source_crs(table: Table, found: Coordinates, xy: Floats, given: CRS | None) -> CRS:
    own = _usable_crs(found.crs)
    # GeoJSON is taken to be in degrees even when it holds metres.
    if own is not None and not (given is not None and own.is_geographic and not _in_range(xy)):
        same = given is None or given.equals(own, ignore_axis_order=True)
        if given is not None and not same and given.to_epsg() != (own.to_epsg() or 0):
            raise InputError(
                f"{table.name} names its own CRS, {own.name}, and --crs gives another, {given.name}. "
                "Leave --crs out, or correct the CRS of the file."
            )
        return own
    if given is None and found.degrees:
        # Beside latitudes, a column may name their datum, or else the CRS of other columns.
        with suppress(InputError):
            named = _crs_column(table)
            given = named if named and (named.is_geographic or not _in_range(xy)) and named != WGS84 else None
    if found.degrees and (given is None or (given.is_projected and _in_range(xy))):
        if given is not None:
            warn(f"{table.name} holds latitudes and longitudes, so --crs ({given.name}) was not used.")
        _refuse_other_notations(table, found)
        _mention_packed_minutes(table, xy)
        _mention_old_datum(table, found)
        return WGS84
    zone = _utm_zone(table, xy)
    if (crs := given or _crs_column(table)) is not None:
        return crs
    what = " and ".join(dict.fromkeys(found.columns.values()))
    if not _can_only_be_degrees(xy):
        raise NeedsCrsError(
            f"{table.name} names no CRS for {what}, such as {xy[0, 0]:.10g}, {xy[0, 1]:.10g}. Give it "
            f"{_crs_cure(table)}. For UTM zone {zone or 11}, that is EPSG:{32600 + (zone or 11)} north "
            f"of the equator and EPSG:{32700 + (zone or 11)} south of it. For degrees, it is EPSG:4326."
        )
    # Only a table that has --column has a --crs of its own, which would overrule this reading.
    cure = table.purpose.cure("--column", "give --crs", "give it in a column epsg")
    warn(f"{table.name} names no CRS, so {what} were read as WGS84 longitude and latitude. If not, {cure}.")
    return WGS84


def _crs_cure(table: Table) -> str:
    return table.purpose.cure("--crs", "with --crs", "in a column epsg")


def _one_kind_cure(table: Table) -> str:
    return table.purpose.cure("--where", "Choose the rows of one with --where", "Convert all rows to one")


def _usable_crs(value: Any) -> CRS | None:
    try:
        return checked_crs(value)
    except InputError:
        return None


def _crs_column(table: Table) -> CRS | None:
    for name, column in table.cells.items():
        if squashed(name) in ("epsg", "epsgcode", "crs", "srid", "srs"):
            codes = set(column.map(as_text)) - {""}
            if len(codes) > 1:
                raise InputError(f"{table.name} mixes several CRSs in {name}. {_one_kind_cure(table)}.")
            if codes and re.fullmatch(r"(?i)(EPSG:)?\d+", code := codes.pop()):
                return _usable_crs(code)
    return None


def _utm_zone(table: Table, xy: Floats) -> int | None:
    """The zone that a column names. Its letter may be a band or a hemisphere, so it settles no CRS."""
    for name, column in table.cells.items():
        if squashed(name) in ("zone", "utmzone", "zoneutm") and not _in_range(xy):
            texts = {as_text(cell) for cell in column.unique()} - {""}
            # A bare number under "zone" may be a zone of the user's own.
            pattern = r"([1-5]?\d|60) ?[C-Xc-x]" + ("?" if "utm" in squashed(name) else "")
            matches = [re.fullmatch(pattern, text) for text in texts]
            zones = sorted({int(match[1]) for match in matches if match}) if all(matches) else []
            if len(zones) > 1:
                raise InputError(
                    f"{table.name} mixes the UTM zones {zones[0]} and {zones[1]} in {name}. "
                    f"{_one_kind_cure(table)}, or give latitudes and longitudes."
                )
            return next(iter(zones), None)
    return None


def _can_only_be_degrees(xy: Floats) -> bool:
    """Metres in a small plot are in range too. As degrees, they would span countries, or lie about 0,0."""
    if not _in_range(xy) or np.allclose(xy, xy.round(2), rtol=0, atol=1e-9):
        return False
    offset = np.abs((xy - middle(xy) + 180) % 360 - 180).max(axis=1)
    return _mostly(offset <= _FIELD_RADIUS_DEG) and bool(np.abs(middle(xy)).max() > 3)


def _swap_cure(table: Table, found: Coordinates) -> str:
    if len(found.columns) == 2 and "--column" not in table.purpose.options:
        first, second = found.columns.values()
        return f"Swap the names {first} and {second}." if first != second else f"Swap the numbers in {first}."
    if len(found.used) == 1 and len(found.columns) == 2:
        return f"Give {option(list(found.columns)[1], found.used[0])} to read them the other way round."
    if len(found.columns) == 2:
        (role_a, name_a), (role_b, name_b) = found.columns.items()
        return f"Give {option(role_a, name_b)} {option(role_b, name_a)}, or correct the header."
    return 'Put x (east) first: in QGIS, run "Swap X and Y coordinates".'


def _refuse_if_not_degrees(table: Table, found: Coordinates, xy: Floats) -> None:
    x, y = np.abs(xy).T
    if _mostly((y > 90) & (y <= 360) & (x <= 90)):
        example = xy[(y > 90).argmax(), 1]
        raise InputError(
            f"{table.name}: latitude and longitude look swapped, since {example:.10g} is no latitude. "
            f"{_swap_cure(table, found)}"
        )
    if _mostly((x > 360) | (y > 360)):
        example = xy[((x > 360) | (y > 360)).argmax()]
        raise NeedsCrsError(
            f"{table.name}: coordinates such as {example[0]:.10g}, {example[1]:.10g} are not degrees. "
            f"If they are projected, give their CRS {_crs_cure(table)}, such as EPSG:32611. "
            "If not, write them like -35.2 or 35°12'S."
        )


def _transformed(transformer: Transformer, xy: Floats) -> Floats:
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def _check_area(table: Table, found: Coordinates, xy: Floats, crs: CRS, transformer: Transformer) -> None:
    """Coordinates in the wrong CRS, or the wrong order, land where that CRS is not used."""
    area = crs.area_of_use or ((code := crs.to_epsg()) and CRS.from_epsg(code).area_of_use)
    if not area:
        return
    if _can_only_be_degrees(xy) and np.ptp(xy, axis=0).max() < 1 and len(xy) > 1:
        cure = table.purpose.cure("--column", "Give --crs EPSG:4326, or correct", "Correct")
        raise InputError(
            f"{table.name}: the coordinates look like degrees, but {crs.name} is projected. "
            f"{cure} the CRS of the file."
        )
    point = np.median(xy, axis=0)
    as_written, swapped = _transformed(transformer, np.array([point, point[::-1]]))

    def inside(lonlat: Floats, margin: float) -> bool:
        width = (area.east - area.west) % 360 or 360
        with np.errstate(invalid="ignore"):
            east_of_edge = (lonlat[0] - area.west + margin) % 360
        return bool(
            east_of_edge <= width + 2 * margin and area.south - margin <= lonlat[1] <= area.north + margin
        )

    if inside(as_written, _AREA_MARGIN_DEG):
        return
    if inside(swapped, 1):
        raise InputError(f"{table.name}: x and y look swapped for {crs.name}. {_swap_cure(table, found)}")
    where = f"{table.name}: in {crs.name}, the {table.purpose.rows} lie"
    if not np.isfinite(as_written).all():
        raise InputError(
            f"{where} nowhere on Earth. Check the CRS, and give the right one {_crs_cure(table)}."
        )
    warn(f"{where} near {as_written[1]:.2f},{as_written[0]:.2f}, far from where that CRS is used. Check it.")


def _refuse_other_notations(table: Table, found: Coordinates) -> None:
    """Radians and packed minutes pass for decimal degrees. Only the name gives them away."""
    for name in found.used:
        said = re.search(r"\brad(ians?)?\b|\bd+\.mm\w*", name.lower().replace("_", " "))
        if said and all(re.fullmatch(r"-?\d+[.,]\d+", as_text(cell)) for cell in sample(table.cells[name])):
            raise InputError(
                f"{table.name}: {name} is in {said[0]}, not in decimal degrees. "
                "Convert it, or correct the name if it is wrong."
            )


def _mention_packed_minutes(table: Table, xy: Floats) -> None:
    """Some lists write 47°30' as 47.30. Over several degrees that shows, since no fraction reaches .6."""
    tenths = np.concatenate([np.unique(np.floor(np.abs(axis) * 10 + 1e-6)) for axis in xy.T])
    digits = set(tenths % 10)
    # By chance, 15 different tenths all stay under .6 in one file of 2,000.
    if _in_range(xy) and len(tenths) >= 15 and len(digits) > 3 and max(digits) < 6:
        warn(
            f"{table.name}: no coordinate has a fraction of .6 or more, so 47.30 may stand for 47°30'. "
            "They were read as decimal degrees. If they are minutes, write them like 47 30."
        )


def _mention_old_datum(table: Table, found: Coordinates) -> None:
    said = [squashed(name) for name in found.used]
    for name, column in table.cells.items():
        if "datum" in words(name) or squashed(name) in ("crs", "srs"):
            said += [squashed(as_text(cell)) for cell in sample(column)]
    cure = table.purpose.cure("--column", "give --crs", "add a column epsg with")
    for datum, code in _OLD_DATUMS.items():
        if any(datum in text for text in said):
            warn(
                f"{table.name} mentions {datum.upper()}, which can lie 100 m or more from WGS84. "
                f"If the coordinates are in that datum, {cure} EPSG:{code}."
            )
