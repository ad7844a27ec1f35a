"""The keep-in areas of one source. Whatever is in doubt must not widen them."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import shapely

from geoump.errors import InputError, warn
from geoump.quantities import counted
from geoump.read.zones import attributes
from geoump.read.zones.curves import drawn_within
from geoump.read.zones.features import Features, reading
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.leftovers import refuse_leftovers
from geoump.read.zones.radii import with_radii
from geoump.read.zones.rings import with_outlines

_MOST_PAIRS = 1000


def keep_in_areas(name: str, found: Sequence[Features]) -> list[ZoneLayer]:
    areas, thin_count = [], 0
    found = [_enabled(each) for each in found]
    for features in found:
        refuse_leftovers(features)
    # Beside polygons, a point with a radius may be an obstacle. It must not widen the area.
    if all(set(each.dimensions[each.is_drawn]) <= {0, 1} for each in found):
        found = [part for each in found for part in with_radii(with_outlines(each))]
    for features in found:
        layer = ZoneLayer.of(features, keeps_in=True)
        thin = shapely.is_geometry(layer.shapes)
        thin[thin] = shapely.get_dimensions(layer.shapes[thin]) < 2
        areas.append(layer.take(~thin))
        thin_count += int(thin.sum())
        if np.isfinite(attributes.limits(features, "upper").metres).any() or (layer.floors.metres > 0).any():
            warn(
                f"{layer.name} states heights, which a keep-in area does not apply. "
                "Check --altitude and --ceiling."
            )
    if found and not any(map(len, areas)):
        raise InputError(
            f"{name} holds only lines or points, and a keep-in area must be a polygon. "
            'Draw one, or convert the outline with "Lines to polygons" in QGIS.'
        )
    if thin_count:
        warn(
            f"{name}: only its polygons make the keep-in area. "
            f"Its lines and points ({thin_count:,}) are left out."
        )
    _point_out_inner(name, areas := [each for each in areas if len(each)])
    return areas


def _enabled(features: Features) -> Features:
    """As DJI's docks have it. A no-fly zone counts whatever its switch says."""
    is_off = features.column("enable", "enabled").map(str).str.lower().isin(["false", "0"]).to_numpy()
    if is_off.all():
        raise InputError(f"{features.name}: no keep-in area is enabled. Enable one, or leave the file out.")
    if is_off.any():
        warn(f"{features.name}: left out as not enabled: {counted(int(is_off.sum()), 'keep-in area')}.")
    return features.take(~is_off)


def _point_out_inner(name: str, layers: Sequence[ZoneLayer]) -> None:
    """An area within another adds nothing to their union, so it may have been drawn to keep the UAV out."""
    parts = [(layer, row) for layer in layers if layer.crs == layers[0].crs for row in range(len(layer))]
    if len(parts) < 2:
        return
    boxes = shapely.box(*np.array([layer.bounds[row] for layer, row in parts]).T)
    pairs = shapely.STRtree(boxes).query(boxes, "contains_properly").T.tolist()
    for (outer, outer_row), (inner, row) in ((parts[a], parts[b]) for a, b in islice(pairs, _MOST_PAIRS)):
        with reading(name):
            around, within = drawn_within(outer.shapes[outer_row]), drawn_within(inner.shapes[row])
        shapely.prepare(around)
        if shapely.intersects_xy(around, shapely.get_coordinates(within)).all():
            warn(
                f"{name}: {inner.called(row)} lies within {outer.called(outer_row)}, so the UAV may fly "
                'there. If it is to be avoided, start its name with "no-fly".'
            )
            return
