"""Geometry that a file holds beside what was read from it. It is refused by name, and never passed over."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer
from pyproj.exceptions import ProjError

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.read.sensors.column_roles import axes, words
from geoump.read.zones.features import WGS84, Features

_NUMBER = re.compile(r"-?\d++(?:\.\d++)?")
_SIGNS = [
    re.compile(each)
    for each in (
        r"\.\d++[^\d.]{1,24}+\d++\.\d",
        r"[NS][ ,/-]{0,3}\d[\d°'\"′″:., ]{3,15}+[EW]",
        "GON|STRING",
        "olygon",
        r"0[2356]0000[\dA-F]{60}",
    )
]
"""Quick searches, one of which finds any text that holds positions."""
_PRECISE_PAIR = re.compile(r"(?<![\d.])\d{1,3}\.(\d++)[^\d.]{1,24}+\d{1,3}\.(\d++)(?![.\d])")
_SHAPE = re.compile(
    r"(POLYGON|STRING)[ ZM]*\(+ ?-?\d|(Polygon|LineString)['\"][^{}]*coordinates|^0[01]0[2356]0000[\dA-F]{60}"
)
"""As WKT, GeoJSON or WKB."""
_IN_WORDS = re.compile(r"\d\d[\d°'\"′″:., ]{2,14}+[NS][ ,/-]{0,3}\d[\d°'\"′″:., ]{3,15}+[EW]")
"""A position as a notice to airmen writes it."""
_OUTLINE = re.compile(r"(?i).{0,30}(polyline|polygon|outline|boundary|encoded.?path)(.?encoded)?")
"""Such a column may hold a shape in a code that no search finds."""
_ABOUT = re.compile(
    r"(?i)bbox|bound(s|ing)|extent|envelope|meta|query|request|param|search|filter|view|transform"
)
_NOT_A_PLACE = frozenset({"err", "error", "acc", "accuracy", "sd", "std", "label", "rounded", "approx"})
_NEAR_DEG, _SAME_DEG, _SAME_IN_COLUMNS_DEG = 1.0, 3e-5, 1e-3
_CURE = "Draw them as a polygon or a line, or delete that if they mean nothing here"


def holds_positions(name: str, value: Any) -> bool:
    """Whether a member or a cell holds a shape, a list of places or a circle. A map's centre is none."""
    if _ABOUT.search(name) or not isinstance(value, str | list | dict):
        return False
    text = str(value)
    least = 1 if text.startswith("[{") or "radius" in text.lower() else 2 if text.startswith("[[") else 3
    pairs = [pair for pair in _PRECISE_PAIR.findall(text) if max(map(len, pair)) > 2]
    named = len(re.findall(r"(?i)['\"]lat(?:itude)?['\"]: ?['\"]?-?\d", text))
    return bool(_SHAPE.search(text)) or max(len(pairs), named, len(_IN_WORDS.findall(text))) >= least


def left_over(place: str, name: str) -> InputError:
    return InputError(f"{place} has positions in {name[:60]!r} that geoump cannot read as a shape. {_CURE}.")


def refuse_leftovers(features: Features) -> None:
    """Attributes may repeat a feature's own shape. They must not hold another."""
    bounds = cache(partial(_bounds_in_degrees, features))
    for name, row in chain(_in_cells(features, bounds), _in_columns(features, bounds)):
        raise left_over(f"{features.name}: {features.called(row)}", name)


def _in_cells(features: Features, bounds: Callable[[], Floats]) -> Iterator[tuple[str, int]]:
    for name, texts in features.texts.items():
        signs, may_be_coded = [each for each in _SIGNS if each.search(texts.joined)], _OUTLINE.fullmatch(name)
        for row, text in zip(texts.rows.tolist(), texts.cells, strict=True) if signs or may_be_coded else ():
            is_point = features.dimensions[row] == 0
            is_coded = may_be_coded and is_point and len(text) > 15 and " " not in text
            is_suspect = any(each.search(text) for each in signs)
            if is_coded or (is_suspect and _holds_another(name, text, bounds()[row], is_point)):
                yield name, row


def _in_columns(features: Features, bounds: Callable[[], Floats]) -> Iterator[tuple[str, int]]:
    """A point is read from one pair of columns at the most, so only a second pair can be left over."""
    for axis, numbers in _axis_columns(features).items():
        off_deg = np.abs(numbers.to_numpy() - bounds()[:, [axis]])
        is_near = (off_deg < _NEAR_DEG) & (numbers.to_numpy() % 1 != 0) & (features.dimensions == 0)[:, None]
        is_second = is_near & (off_deg > _SAME_IN_COLUMNS_DEG) & (is_near.sum(axis=1) > 1)[:, None]
        yield from ((numbers.columns[at], row) for row, at in np.argwhere(is_second))


def _holds_another(name: str, text: str, bounds: Floats, is_point: bool) -> bool:
    if np.isnan(bounds).any():
        return holds_positions(name, text)
    if is_point and (_SHAPE.search(text) or len(set(_IN_WORDS.findall(text))) > 2):
        return True
    is_prose = not (text.startswith(("[", "{", "(")) or _SHAPE.search(text))
    if not is_point and (is_prose or _ABOUT.search(name)):  # it may describe a larger whole
        return False
    numbers = np.array(_NUMBER.findall(text), float)
    pairs = np.column_stack([numbers[:-1], numbers[1:]])
    near = max((each[_within(each, bounds, _NEAR_DEG)] for each in (pairs, pairs[:, ::-1])), key=len)
    near = np.unique(near, axis=0)
    beyond = ~_within(near, bounds, _SAME_DEG + (bounds[2:] - bounds[:2]).max() / 20)
    return len(near) >= 2 + is_prose and 2 * beyond.sum() >= len(near)


def _within(lonlat: Floats, bounds: Floats, pad_deg: float) -> Any:
    return ((lonlat >= bounds[:2] - pad_deg) & (lonlat <= bounds[2:] + pad_deg)).all(axis=1)


def _axis_columns(features: Features) -> dict[int, pd.DataFrame]:
    """The longitudes (0) and the latitudes (1), where a layer has several columns of them."""
    found = {}
    for axis, spellings in enumerate(({"lon", "x"}, {"lat", "y"})):
        names = [name for name in features.columns if len(name) < 60 and axes(name).keys() & spellings]
        if len(names := [name for name in names if _NOT_A_PLACE.isdisjoint(words(name))]) > 1:
            columns = {name: _numbers(features.columns[name]) for name in names}
            found[axis] = pd.DataFrame(columns, range(len(features.shapes)))
    return found


def _numbers(column: pd.Series) -> pd.Series:
    if column.dtype.kind != "f":
        column = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce").astype(float)
    return column.where(np.isfinite(column))


def _bounds_in_degrees(features: Features) -> Floats:
    """NaN for a feature with no geometry."""
    plain = shapely.is_geometry(features.shapes)
    bounds = shapely.bounds(np.where(plain, features.shapes, None))
    for row in np.flatnonzero(~plain & pd.notna(features.shapes)):
        bounds[row] = features.shapes[row].bounds
    if features.crs and features.crs.is_projected:
        try:
            to_degrees = Transformer.from_crs(features.crs, WGS84, always_xy=True).transform
        except ProjError:  # refused with the cause, once its zones are placed
            return np.asarray(bounds)
        corners = np.dstack(to_degrees(bounds[:, [0, 0, 2, 2]], bounds[:, [1, 3, 1, 3]]))
        bounds = np.hstack([corners.min(axis=1), corners.max(axis=1)])
    return np.asarray(np.where(np.isfinite(bounds), bounds, np.nan))
