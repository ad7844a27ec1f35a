"""Where the maps let the UAV take off, and which of those places geoump chooses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geoump.arrays import Bools, Floats
from geoump.errors import InputError
from geoump.model.geodesy import ground_distance_m
from geoump.quantities import HOW_TO_GET_A_DEM, Position, some
from geoump.read.zones.attributes import GROUND
from geoump.site.airspace import PAD_M, Hull
from geoump.site.frame import Frame, framed_groups
from geoump.site.geodata import Maps, middle_first
from geoump.site.projected_zones import Zones

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem
    from geoump.site.trees import Trees

OPENING_M, LOWEST_TREE_M = 5.0, 2.0
"""Open ground has no canopy as high as the second within the first."""

_SOUGHT_M, _CLEARINGS = 1000.0, 4_000_000
"""How far round the middle of a field open ground is sought, and among how many cells."""
_PLACES_TRIED = 50_000
_DOORSTEP = 0.2 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
_FRAME_RADIUS_M = 50_000


class TooLowError(InputError):
    """The trees leave the UAV no way to take off at this altitude."""


def depot_for(maps: Maps, lonlat: Floats, given: Position | None) -> Position:
    """The user's depot if the UAV may take off there, else an allowed place near the sensors' middle."""
    if given:
        _check(replace(maps, canopy=None), given)
        _check_trees(maps, given)
        return given
    sensors = lonlat[middle_first(lonlat)]
    if not (maps.has_zones or maps.dem or maps.canopy):
        return Position(*sensors[0, ::-1].tolist())
    sensors = sensors[maps.is_known(sensors)]
    if maps.dem and not len(sensors):
        raise InputError(f"{maps.dem.name} has no height under any sensor. {_extent(maps.dem)}")
    hemmed_in = None
    for waiting in _choices(maps, sensors):
        size = 1
        while len(waiting):
            batch, waiting, size = waiting[:size], waiting[size:], 4 * size
            batch = batch[maps.is_known(batch) & (trees_beside_m(maps, batch) < LOWEST_TREE_M)]
            batch = batch[keeps_limits(maps, batch)]
            if len(clear := batch[clears_trees(maps, batch)]):
                return Position(*clear[0, ::-1].tolist())
            hemmed_in = hemmed_in or (Position(*batch[0, ::-1].tolist()) if len(batch) else None)
    if hemmed_in:
        _check_trees(maps, hemmed_in)
    if maps.canopy:
        raise InputError(
            f"{maps.canopy.name} shows no open ground at a sensor, or near the middle of the field, "
            f"where the UAV may take off: that is, with no canopy of {LOWEST_TREE_M:g} m within "
            f"{OPENING_M:g} m. Give an opening that you know with --depot LAT,LON."
        )
    raise InputError(
        "No sensor lies where the UAV may take off: each is in or beside a no-fly zone, outside the "
        "keep-in area or on unknown ground. Check the zones, or give an allowed --depot LAT,LON."
    )


def _choices(maps: Maps, sensors: Floats) -> Iterator[Floats]:
    """The sensors, from the middle outwards. A clearing near the middle is better than a far one."""
    if maps.canopy:
        is_near = ground_distance_m(sensors[0], sensors) <= _SOUGHT_M
        yield sensors[is_near]
        trees = _beside(maps, frame := Frame(*sensors[0, ::-1].tolist()))
        grid = trees.grid(_SOUGHT_M * np.array([-1, -1, 1, 1]), _CLEARINGS)
        cells = np.argwhere(grid.heights_m < LOWEST_TREE_M)[:, ::-1] + 0.5
        xy = [grid.west_m, grid.north_m] - frame.origin + cells * [grid.step_m, -grid.step_m]
        xy = xy[np.argsort(np.hypot(*xy.T), kind="stable")]
        yield frame.to_lonlat(xy[:: len(xy) // _PLACES_TRIED + 1])
        sensors = sensors[~is_near]
    yield sensors


def _beside(maps: Maps, frame: Frame) -> "Trees":
    """The trees within an opening's radius. A clearing may be small, so the grid is finer than a flight's."""
    trees = maps.trees(frame)
    assert trees is not None
    return replace(trees, margin_m=OPENING_M, step_m=max(trees.step_m / 2, 1.0))


def trees_beside_m(maps: Maps, lonlat: Floats) -> Floats:
    """The tallest canopy that a take-off at each of these places would have beside it."""
    beside_m = np.zeros(len(lonlat))
    for rows, frame in framed_groups(lonlat, _FRAME_RADIUS_M) if maps.canopy else ():
        beside_m[rows] = _beside(maps, frame).at(frame.to_xy(lonlat[rows]))
    return beside_m


def may_take_off(maps: Maps, lonlat: Floats) -> Bools:
    return keeps_limits(maps, lonlat) & clears_trees(maps, lonlat)


def keeps_limits(maps: Maps, lonlat: Floats) -> Bools:
    """Those of the zones and the known ground. Walls round trees hold only for their own depot."""
    allowed, bare = np.ones(len(lonlat), bool), replace(maps, canopy=None)
    for rows, frame in framed_groups(lonlat, _FRAME_RADIUS_M):
        xy = frame.to_xy(lonlat[rows])
        for limit in bare.limits_in(frame, Hull.around(xy, np.zeros(len(xy))).window(1)):
            distance_m = np.minimum(*limit.zones.distance_m(shapely.points(xy)))
            allowed[rows] &= distance_m >= max(limit.buffer_m, PAD_M)
    return allowed


def clears_trees(maps: Maps, lonlat: Floats) -> Bools:
    clears: Bools = np.isnan(_trees_in_the_way_m(maps, lonlat))
    return clears


def _trees_in_the_way_m(maps: Maps, lonlat: Floats) -> Floats:
    """NaN where the UAV clears the canopy under it at its altitude, and can get over that beside it."""
    found_m, scenario = np.full(len(lonlat), np.nan), maps.scenario
    for rows, frame in framed_groups(lonlat, _FRAME_RADIUS_M) if maps.canopy else ():
        trees = maps.trees(frame)
        assert trees is not None
        beside_m = np.max([trees.at(frame.to_xy(lonlat[rows]) + each) for each in _DOORSTEP], axis=0)
        under_m = trees.canopy.at(lonlat[rows])
        is_low = (beside_m > scenario.tallest_under_leg_m) | (under_m > scenario.tallest_under_stop_m)
        found_m[rows] = np.where(is_low, np.maximum(beside_m, under_m), np.nan)
    return found_m


def _check_trees(maps: Maps, depot: Position) -> None:
    if not np.isnan(tree_m := _trees_in_the_way_m(maps, np.array([depot[::-1]]))[0]):
        raise TooLowError(
            f"An altitude of {maps.scenario.aircraft.altitude_m:g} m does not keep "
            f"{maps.scenario.rules.canopy_clearance_m:g} m above the canopy at or beside the depot "
            f"{depot.lat:.6f},{depot.lon:.6f}, which counts as {tree_m:.3g} m."
        )


def _check(maps: Maps, depot: Position) -> None:
    frame, lonlat = Frame(*depot), np.array([[depot.lon, depot.lat]])
    origin, where = [shapely.Point(0, 0)], f"The depot {depot.lat:.6f},{depot.lon:.6f}"
    if maps.dem and not maps.dem.holds(maps.dem.to_cells(lonlat))[0]:
        raise InputError(f"{where} lies outside {maps.dem.name}. {_extent(maps.dem)}")
    if not maps.has_zones and maps.dem is None:
        return
    limit, *known = maps.limits_in(frame, origin[0].buffer(1, quad_segs=1))
    if maps.dem and known[0].depot_distance_m < PAD_M:
        raise InputError(
            f"{where} is on or beside ground that {maps.dem.name} has no height for. "
            f"Move it with --depot, or fill the gap with another DEM. {HOW_TO_GET_A_DEM}"
        )
    from_no_fly, from_outside = np.ravel(limit.zones.distance_m(origin)) / frame.scale(lonlat)[0]
    least_m = max(maps.scenario.rules.buffer_m - 0.001, PAD_M)
    cure = f"within the buffer of {round(least_m, 2):g} m. Move it with --depot, or lower --buffer."
    if from_no_fly == 0:
        zone, floors = _zones_within(maps, limit.zones, 0)
        raise InputError(
            f"{where} lies inside {zone}. Move it with --depot, or correct the zone. "
            f"If you may fly there, leave it out with --no-fly-where.{floors}"
        )
    if from_outside == 0:
        names = dict.fromkeys(layer.name for layer in maps.keep_in)
        raise InputError(
            f"{where} lies outside the keep-in area of {some(names, len(names))}. "
            "Move it inside with --depot, or correct the area."
        )
    if from_no_fly < least_m:
        zone, floors = _zones_within(maps, limit.zones, 1.001 * from_no_fly * frame.scale(lonlat)[0])
        raise InputError(f"{where} is {from_no_fly:.2f} m from {zone}, {cure}{floors}")
    if from_outside < least_m:
        raise InputError(f"{where} is {from_outside:.2f} m from the edge of the keep-in area, {cure}")


def _zones_within(maps: Maps, zones: Zones, distance_m: float) -> tuple[str, str]:
    """Words for the no-fly zones this near the depot, and a sentence on why one with a floor counts."""
    near = [
        zones.origins[at]
        for at in np.flatnonzero(shapely.dwithin(zones.no_fly, shapely.Point(0, 0), distance_m)).tolist()
    ]
    names = dict.fromkeys(f"{each.name!r} of {each.layer.name}" for each in near if each.name)
    words = f"a no-fly zone ({some(names, len(names))})" if names else "a no-fly zone"
    if not all(layer.floor_in_words(row) for layer, row in near):
        return words, ""
    layer, row = near[0]
    if maps.dem is None and layer.floors.above[row] != GROUND:
        why = f"proves nothing without --dem, which would settle it. {HOW_TO_GET_A_DEM}"
    else:
        why = f"is not surely above the --ceiling of {maps.scenario.rules.ceiling_m:g} m."
    return words, f" Its floor, {layer.floor_in_words(row)}, {why}"


def _extent(dem: "Dem") -> str:
    return (
        f"It covers {dem.extent_in_words()}. "
        f"Move the depot with --depot, or give a DEM that covers the field and the depot. {HOW_TO_GET_A_DEM}"
    )
