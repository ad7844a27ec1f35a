"""Where the UAV may take off: the sites that were given, and points along roads and within areas."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from scipy.spatial import KDTree

from geoump.arrays import Bools, Floats
from geoump.errors import InputError, note
from geoump.geometry.links import one_per_cell
from geoump.limits import MAX_DEPOTS
from geoump.model.geodesy import DECIMALS, geocentric, ground_distance_m
from geoump.model.scenario import Scenario
from geoump.quantities import HOW_TO_GET_A_DEM, Position, distance
from geoump.read.depots import DepotLayer, Depots, sites_at
from geoump.read.zones.features import Features
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.shapes import single_parts
from geoump.site.airspace import Hull
from geoump.site.frame import framed_groups
from geoump.site.geodata import Deployment, Maps
from geoump.site.take_off import (
    LOWEST_TREE_M,
    TooLowError,
    clears_trees,
    depot_for,
    keeps_limits,
    trees_beside_m,
)
from geoump.site.zone_parts import clipped, projected

_PIECES_MEASURED = 64
_GROUP_RADIUS_M = 200_000
_CLOSEST_M = 10.0
_STEPS_PER_REACH = 40
_MOST_POINTS = 20_000
"""Of each kind: along the lines, and within the areas."""
_INSET_M = 0.1
"""Rounding must not carry a depot out of its area."""


@dataclass(frozen=True)
class Places:
    """Each is allowed, and may be within reach of a sensor. The sites come first."""

    depots: Depots
    lonlat: Floats
    site_ids: list[str]
    spacing_m: float
    """No point of a road or an area is farther than this from one that was tried."""

    @cached_property
    def xyz(self) -> Floats:
        return geocentric(self.lonlat)

    def position(self, place: int) -> Position:
        return Position(*self.lonlat[place, ::-1].tolist())

    def number_of(self, position: Position) -> int:
        return int((self.lonlat == position[::-1]).all(axis=1).argmax())

    def id_of(self, place: int) -> str:
        """The id of the site, or of the road or the area that the place lies on."""
        return self.site_ids[place] if place < len(self.site_ids) else self.nearest(self.position(place))[1]

    def nearest(self, position: Position) -> tuple[float, str]:
        """The distance to the nearest site, road or area, and its id."""
        found, lonlat = [], np.array([position.lon, position.lat])
        for layer in self.depots.layers:
            point = GeoSeries([shapely.Point(lonlat)], crs=4326).to_crs(layer.crs).iloc[0]
            turns = (0, -360, 360) if layer.crs.is_geographic else (0,)
            for turned in (shapely.Point(point.x + turn, point.y) for turn in turns):
                at = int(shapely.distance(layer.shapes, turned).argmin())
                foot = _lonlat(layer, shapely.shortest_line(layer.shapes[[at]], turned))[:1]
                found += [(float(each), layer.ids[at]) for each in ground_distance_m(foot, lonlat)]
        return min(found)


def places_in(deployment: Deployment) -> Places:
    """Those of its depots that are allowed, or else its one depot."""
    maps, sensors = deployment.maps, deployment.sensors
    if deployment.depots:
        return find_places(
            deployment.depots, maps, sensors.lonlat, maps.scenario.depot_reach_m(sensors.range_m)
        )
    lonlat = np.array([depot_for(maps, sensors.lonlat, deployment.depot)[::-1]], float)
    return Places(sites_at("--depot", lonlat, ["1"]), lonlat, ["1"], 0.0)


def find_places(depots: Depots, maps: Maps, lonlat: Floats, reach_m: Floats) -> Places:
    """`lonlat` is where the sensors are, and `reach_m` how far from each a depot may be."""
    sensors = KDTree(geocentric(lonlat))

    def is_near(points: Floats) -> Any:
        return sensors.query(geocentric(points), distance_upper_bound=reach_m.max())[0] < np.inf

    sites, ids, drawn, count = [np.empty((0, 2))], [], [], 0
    for layer in depots.layers:
        is_site = shapely.get_dimensions(layer.shapes) == 0
        count += int(is_near(_lonlat(layer, layer.shapes)).sum())
        sites.append(_lonlat(layer, layer.shapes[is_site], finite=False))
        ids += [layer.ids[at] for at in np.flatnonzero(is_site)]
        drawn += [layer._replace(shapes=layer.shapes[~is_site])] * (not is_site.all())
    if count > MAX_DEPOTS:
        raise InputError(
            f"--depots: {depots.name} has {count:,} sites or vertices near the field, over the limit of "
            f"{MAX_DEPOTS:,}. Keep those that you would drive to with --depots-where, lower --max-distance, "
            'or thin them ("Simplify" in QGIS).'
        )
    points, spacing_m = sampled(depots.name, drawn, lonlat, reach_m)
    every = np.vstack([*sites, points])
    every[:, 0] -= 360 * np.round(every[:, 0] / 360)
    rows = np.flatnonzero(np.isfinite(every).all(axis=1))
    rows = rows[np.sort(np.unique(every[rows].round(DECIMALS), axis=0, return_index=True)[1])]
    rows = rows[is_near(every[rows])]
    if not len(rows) or (KDTree(geocentric(every[rows])).query(sensors.data)[0] > reach_m).all():
        raise too_far_error(depots, maps.scenario, lonlat)
    rows = rows[_allowed(depots.name, maps, every[rows], rows >= len(ids))]
    return Places(depots, every[rows].round(DECIMALS), [ids[at] for at in rows[rows < len(ids)]], spacing_m)


def too_far_error(depots: Depots, scenario: Scenario, lonlat: Floats) -> InputError:
    vertices = np.vstack([_lonlat(layer, _in_pieces(layer.shapes)) for layer in depots.layers])
    if not len(vertices):
        return InputError(f"--depots: {depots.name} cannot be placed on the Earth. Check its CRS.")
    sensors = KDTree(geocentric(lonlat))
    gaps_m, nearest = sensors.query(geocentric(vertices))
    gap_m = float(ground_distance_m(vertices[gaps_m.argmin()], lonlat[nearest[gaps_m.argmin()]])[0])
    cause = f"--depots: {depots.name} comes no nearer than {distance(gap_m)} to a sensor with data"
    if gap_m > 25_000 and sensors.query(geocentric(vertices[:, ::-1]))[0].min() < gap_m / 10:
        return InputError(
            f"{cause}: latitude and longitude look swapped. Correct that file, or the sensors'."
        )
    if gap_m > 100_000:
        lon, lat = lonlat[nearest[gaps_m.argmin()]]
        return InputError(f"{cause}. Give places near {lat:.5f},{lon:.5f}, or check the CRS of both files.")
    return InputError(
        f"{cause}, and a sortie gets no farther than {distance(scenario.farthest_m)}. "
        f"Add places nearer the sensors, or {scenario.way_to_go_farther}."
    )


def _allowed(name: str, maps: Maps, lonlat: Floats, is_drawn: Bools) -> Bools:
    """The user's own sites are trusted to have an opening. A point of a road or an area is not."""
    bare, allowed = replace(maps, no_fly=[], keep_in=[], dem=None), maps.is_known(lonlat)
    noun, too_low = "places" if is_drawn.any() else "sites", "among trees that are too tall for the altitude"

    def keep_to(**limit: Any) -> Bools | bool:
        return not any(limit.values()) or keeps_limits(replace(bare, **limit), lonlat[allowed])

    def is_open() -> Bools:
        return ~is_drawn[allowed] | (trees_beside_m(maps, lonlat[allowed]) < LOWEST_TREE_M)

    off_dem, buffer = "give a DEM that covers them", "lower --buffer"
    tests: list[tuple[str, str, Callable[[], Bools | bool]]] = [
        ("off the DEM or at its edge", off_dem, lambda: keep_to(dem=maps.dem)),
        ("in or beside a no-fly zone", buffer, lambda: keep_to(no_fly=maps.no_fly)),
        ("outside the keep-in area or at its edge", buffer, lambda: keep_to(keep_in=maps.keep_in)),
        ("not on open ground", "give the openings that you know as points", is_open),
        (too_low, "raise --altitude", lambda: clears_trees(maps, lonlat[allowed])),
    ]
    lost, causes, cures = 0, [], []
    for cause, cure, passes in tests:
        allowed[allowed] = passes()
        lost, before = int(np.sum(~allowed)), lost
        if lost > before:
            causes.append(f"{lost - before:,} {cause}")
            cures.append(cure)
    if not allowed.any():
        text = f"--depots: the UAV may take off at none of the {noun} of {name} near the field: "
        text += f"{', '.join(causes)}."
        if causes[-1].endswith(too_low):
            raise TooLowError(text)
        how = f" {HOW_TO_GET_A_DEM}" if off_dem in cures else ""
        raise InputError(f"{text} Add other places, or {' or '.join(dict.fromkeys(cures))}.{how}")
    if lost:
        note(
            f"{name}: passed over {lost:,} of the {len(lonlat):,} {noun} near the field: {', '.join(causes)}."
        )
    return allowed


def _lonlat(layer: DepotLayer, shapes: Any, finite: bool = True) -> Floats:
    """The vertices of shapes in the layer's CRS."""
    lonlat = np.column_stack(layer.to_wgs84.transform(*shapely.get_coordinates(shapes).T.tolist()))
    return lonlat[np.isfinite(lonlat).all(axis=1)] if finite else lonlat


def _in_pieces(shapes: Any) -> Any:
    """A long, straight road may come much nearer than its ends."""
    plain = (shapely.get_num_coordinates(shapes) < _PIECES_MEASURED) & (shapely.length(shapes) > 0)
    longest = np.flatnonzero(plain)[np.argsort(-shapely.length(shapes[plain]))[:1000]]
    pieces = shapely.segmentize(shapes[longest], shapely.length(shapes[longest]) / _PIECES_MEASURED)
    return np.concatenate([shapes, pieces])


def sampled(name: str, layers: list[DepotLayer], lonlat: Floats, reach_m: Floats) -> tuple[Floats, float]:
    """Points near the sensors at `lonlat`, and the widest spacing between them."""
    found, widest_m = [np.empty((0, 2))], 0.0
    as_zones = [ZoneLayer.of(Features(name, each.shapes, {}, each.crs)) for each in layers]
    for rows, frame in framed_groups(lonlat, _GROUP_RADIUS_M) if layers else ():
        xy, near_m = frame.to_xy(lonlat[rows]), reach_m[rows] * frame.scale(lonlat[rows])
        window = Hull.around(xy, near_m).window(1)
        shapes = np.concatenate(
            [projected(each, clipped(each, frame, window), frame).shapes for each in as_zones]
        )
        is_area = shapely.get_dimensions(shapes) == 2
        areas = _inset(shapes[is_area])
        lines = np.concatenate([shapes[~is_area], shapely.get_rings(areas)])
        if len(lines):
            finest_m = max(min(near_m.max(), np.ptp(xy, axis=0).max()) / _STEPS_PER_REACH, _CLOSEST_M)
            along, along_m = _along(lines, xy, near_m, finest_m)
            within, within_m = _within(areas, xy, near_m.max(), 2 * finest_m)
            found.append(frame.to_lonlat(np.vstack([along, within])))
            widest_m = max(widest_m, along_m, within_m)
    return np.vstack(found), 2 * widest_m


def _inset(areas: Any) -> Any:
    inset = shapely.buffer(areas, -_INSET_M, join_style="mitre")
    return single_parts(np.where(shapely.is_empty(inset), areas, inset))


def _along(lines: Any, xy: Floats, near_m: Floats, finest_m: float) -> tuple[Floats, float]:
    """Evenly spaced points, and the very nearest one to each sensor that is barely within reach."""
    spacing_m = max(finest_m, float(shapely.length(lines).sum()) / _MOST_POINTS)
    points = shapely.get_coordinates(shapely.segmentize(lines, spacing_m))
    points = points[one_per_cell(points, spacing_m / 2)]
    gap_m = KDTree(points).query(xy)[0]
    barely = shapely.points(xy[np.abs(gap_m - near_m) < 2 * spacing_m][:_MOST_POINTS])
    sensor, line = shapely.STRtree(lines).query_nearest(barely, all_matches=False)
    feet = shapely.get_coordinates(shapely.shortest_line(lines[line], barely[sensor]))[::2]
    return np.vstack([points, feet]), spacing_m


def _within(areas: Any, xy: Floats, near_m: float, finest_m: float) -> tuple[Floats, float]:
    """A lattice round the sensors, and some of their own places. Farther out, an area's edge is better."""
    if not len(areas):
        return np.empty((0, 2)), 0.0
    side_m = min(near_m, max(np.ptp(xy, axis=0).max() / 4, finest_m))
    around = _lattice(3) - 1
    cells = np.unique((np.unique(np.floor(xy / side_m), axis=0)[:, None] + around).reshape(-1, 2), axis=0)
    steps = int(np.clip(np.sqrt(_MOST_POINTS / len(cells)), 1, np.ceil(side_m / finest_m)))
    lattice = ((cells[:, None] + _lattice(steps) / steps) * side_m).reshape(-1, 2)
    points = np.vstack([xy[one_per_cell(xy, side_m / steps / 2)], lattice])
    inside = shapely.STRtree(shapely.points(points)).query(areas, predicate="contains")[1]
    return points[np.unique(inside)], side_m / steps


def _lattice(steps: int) -> Floats:
    return np.indices((steps, steps)).reshape(2, -1).T.astype(float)
