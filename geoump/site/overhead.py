"""Leave out the no-fly zones whose floor is surely above the flight, and tell the user what was left out."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import note, warn
from geoump.model.geodesy import ground_distance_m
from geoump.model.scenario import Scenario
from geoump.quantities import HOW_TO_GET_A_DEM, counted, some
from geoump.read.zones.attributes import ELLIPSOID, GROUND, PRESSURE
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.reader import ZoneFiles
from geoump.site.frame import Frame
from geoump.site.peaks import peak_within
from geoump.site.projected_zones import no_fly_parts

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

AROUND_FIELD_M = 3000.0
"""How far round the field a DEM is searched for high ground. Farther out, a floor above the sea counts."""

_OVERSHOOT_M = 0.05
"""A leg over terrain keeps under the ceiling to within this."""
_DEM_ERROR_M = 10.0
_HIGHEST_GEOID_M = 90.0
_LOW_PRESSURE_M, _COLD_AIR = 550.0, 0.85
"""A flight level is this much lower at 950 hPa, and shrinks by this in air 40 K under the standard."""
_FIELD_RADIUS_M = 250_000
_MOST_CELLS = 250_000_000


def zones_in_the_way(
    files: ZoneFiles, scenario: Scenario, dem: "Dem | None", lonlat: Floats
) -> tuple[list[ZoneLayer], list[ZoneLayer]]:
    """Those that count, and those above the flight. `lonlat` is the field's middle, then its other places."""
    ceiling, left_out = f"the ceiling of {scenario.rules.ceiling_m:g} m", Counter(files.left_out)
    total = left_out.total() + sum(layer.zone_count for layer in files.no_fly)
    highest_m = scenario.rules.ceiling_m + _OVERSHOOT_M
    layers, lifted, overhead = [], [], []
    for layer in files.no_fly:
        above = (layer.floors.above == GROUND) & (layer.floors.metres > highest_m)
        overhead.append(layer.take(above))
        layers.append(layer.take(~above))
    if (over_ground := sum(layer.zone_count for layer in overhead)) and dem is None:
        warn(
            f"Without --dem, a floor above the ground is judged on level ground. That leaves out "
            f"{counted(over_ground, 'no-fly zone')} as above {ceiling}. Where the ground falls away from the "
            f"depot, the UAV is higher above it. A DEM would tell: {HOW_TO_GET_A_DEM}"
        )
    for at, layer in enumerate(layers):
        raised = (layer.floors.above != GROUND) & (layer.floors.metres > highest_m)
        if raised.any():
            frame, window = _surroundings(lonlat)
            above = raised.copy()
            above[raised] = _clear_of_ground(layer.take(raised), scenario, dem, frame, window)
            inside = shapely.transform(shapely.segmentize(window, 500), frame.to_lonlat)
            overhead.append(layer.take(above))
            lifted.append(replace(overhead[-1], overhead_in=inside))
            layers[at] = layer.take(~above)
    left_out[f"with a floor above {ceiling}"] = sum(layer.zone_count for layer in overhead)
    if left_out.total():
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
        note(f"{left_out.total():,} of {counted(total, 'no-fly zone')} left out: {reasons}.")
    return list(filter(len, (*layers, *lifted))), list(filter(len, overhead))


def lowest_floor_z(layer: ZoneLayer, row: int, dem: "Dem | None", frame: Frame, area: Any) -> float:
    """How low a zone's floor may lie within an area, by the heights of the DEM."""
    if layer.floors.above[row] != GROUND:
        return float(_sure_floors_z(layer)[row])
    if dem is None:
        return float(layer.floors.metres[row])
    if (cells := _cells_under(area, dem, frame)) is None:
        return -np.inf
    depth = peak_within(dem, cells, sign=-1)
    return -np.inf if depth.has_gap else float(layer.floors.metres[row] - depth.z)


def _surroundings(lonlat: Floats) -> tuple[Frame, Any]:
    frame = Frame(*lonlat[0, ::-1].tolist())
    xy = frame.to_xy(lonlat[ground_distance_m(lonlat[0], lonlat) < _FIELD_RADIUS_M])
    return frame, shapely.box(*(xy.min(axis=0) - AROUND_FIELD_M), *(xy.max(axis=0) + AROUND_FIELD_M))


def _clear_of_ground(
    layer: ZoneLayer, scenario: Scenario, dem: "Dem | None", frame: Frame, window: Any
) -> Bools:
    """Which of these zones, with floors not measured from the ground, are above the flight in a window."""
    shapes, rows, _ = no_fly_parts(layer, frame, window)
    near = shapely.intersects(window, shapes)
    shapes, rows = shapes[near], rows[near]
    clear = np.zeros(len(layer), bool)
    if dem is None:
        _warn_of_unproven(layer, rows)
        return clear
    highest_z = _sure_floors_z(layer) - scenario.rules.ceiling_m
    for row in np.unique(rows).tolist():
        area = shapely.union_all(shapes[rows == row]).buffer(scenario.rules.buffer_m + 1).intersection(window)
        if (cells := _cells_under(area, dem, frame)) is not None:
            # The UAV flies over no unknown ground, but some has to be known.
            clear[row] = -np.inf < peak_within(dem, cells).z < highest_z[row]
    # A zone is left out whole, or not at all.
    return clear & ~np.isin(layer.zone, layer.zone[rows[~clear[rows]]])


def _warn_of_unproven(layer: ZoneLayer, rows: Ints) -> None:
    floors = {layer.zone[row]: layer.zone_in_words(row) for row in rows}
    if floors:
        warn(
            f"{layer.name}: without --dem, a floor that is not measured from the ground proves nothing, "
            f"so these count: {some(floors.values(), len(floors))}. A --dem would settle whether they "
            f"lie above the flight. {HOW_TO_GET_A_DEM} If you know that they do, leave them out with "
            "--no-fly-where."
        )


def _sure_floors_z(layer: ZoneLayer) -> Floats:
    """The least that each floor which is not measured from the ground may be, by the heights of a DEM."""
    metres, above = layer.floors
    over_sea_m = np.select(
        [above == ELLIPSOID, above == PRESSURE],
        [metres - _HIGHEST_GEOID_M, _COLD_AIR * metres - _LOW_PRESSURE_M],
        metres,
    )
    return np.asarray(over_sea_m - _DEM_ERROR_M)


def _cells_under(area: Any, dem: "Dem", frame: Frame) -> Any:
    """The part of the DEM that makes the ground of an area. None if there is none, or too much to read."""
    cells = shapely.transform(shapely.segmentize(area, 200), lambda xy: dem.to_cells(frame.to_lonlat(xy)))
    if not np.isfinite(shapely.get_coordinates(cells)).all():
        return None
    # The ground at a point is made of the four cells round it.
    cells = shapely.make_valid(cells).buffer(1.6, quad_segs=2) & shapely.box(-1, -1, dem.columns, dem.rows)
    return cells if 0 < cells.area <= _MOST_CELLS else None
