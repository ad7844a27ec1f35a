"""The ground under a path, from the DEM itself, and the heights at which to fly over it."""

from typing import NamedTuple

import numpy as np
import shapely

from geoump.arrays import Floats, Ints
from geoump.errors import InputError
from geoump.geometry.heights import Corridor, quickest_heights
from geoump.model.aircraft import Motion
from geoump.model.geodesy import EARTH_RADIUS_M, ground_distance_m
from geoump.model.scenario import Scenario
from geoump.site.frame import Frame
from geoump.site.terrain import UNKNOWN_BUFFER_M, Terrain
from geoump.site.trees import Trees
from geoump.site.wall_grid import counted_off

TOLERANCE_M = 0.05
"""A leg keeps between the clearance and the ceiling to within this."""

_LEEWAY_M = 0.02
_CHORD_ERROR_M = 0.01
_DRAWING_ERROR_M, _TREE_ERROR_M = 0.25, 1.0
_KNOT_M = 100.0
_STATIONS = 24
_DEPTHS = np.array([0, 0.02, 0.05, 0.1, 0.18, 0.3, 0.5, 0.7, 0.88, 1])
"""Where vertices may be, from the ceiling down to the clearance."""


class Profile(NamedTuple):
    """The ground is straight between two samples, to a centimetre."""

    along_m: Floats
    ground_z: Floats


def distances_along(path: Floats) -> Floats:
    along_m: Floats = np.r_[0, np.hypot(*np.diff(path[:, :2], axis=0).T).cumsum()]
    return along_m


def points_along(path: Floats, along_m: Floats) -> Floats:
    return np.column_stack([np.interp(along_m, distances_along(path), path[:, axis]) for axis in (0, 1)])


def profile_of(terrain: Terrain, path: Floats, also_m: Floats | tuple[()] = ()) -> Profile:
    """Sampled at each vertex, at `also_m`, at each kink of the bilinear ground, and where it is curved."""
    vertex_m = distances_along(path)
    knot_m = np.union1d(vertex_m, np.arange(0, vertex_m[-1], _KNOT_M))
    knots = terrain.cells_at(points_along(path, knot_m))

    def ground_z(along_m: Floats) -> Floats:
        return terrain.dem.heights(np.column_stack([np.interp(along_m, knot_m, axis) for axis in knots.T]))

    along_m = np.unique(np.concatenate([knot_m, also_m, *(_whole_at(knot_m, axis) for axis in knots.T)]))
    z, middle_z = np.split(ground_z(np.r_[along_m, (along_m[:-1] + along_m[1:]) / 2]), [len(along_m)])
    bulge_m = np.nan_to_num(np.abs(middle_z - (z[:-1] + z[1:]) / 2), nan=4 * _CHORD_ERROR_M)
    pieces = np.sqrt(bulge_m / _CHORD_ERROR_M).astype(np.int64) + 1
    if (pieces == 1).all():
        return Profile(along_m, z)
    gap, piece = counted_off(pieces)
    along_m = np.unique(np.r_[along_m[gap] + np.diff(along_m)[gap] * piece / pieces[gap], along_m[-1]])
    return Profile(along_m, ground_z(along_m))


def flight_z(path: Floats, z: Floats, along_m: Floats) -> Floats:
    """The height of the UAV at these distances along a path whose vertices are at `z`."""
    return np.interp(along_m, distances_along(path), z)


def heights_over_ground(terrain: Terrain, path: Floats, z: Floats) -> Floats:
    """At every sample of the ground, and at every vertex. NaN over unknown ground."""
    along_m, ground_z = profile_of(terrain, path)
    at_vertices_m = z - ground_z[np.searchsorted(along_m, distances_along(path))]
    return np.concatenate([flight_z(path, z, along_m) - ground_z, at_vertices_m])


def every(step_m: float, path: Floats) -> Floats:
    """Distances along a path from end to end, no farther apart than this."""
    length_m = distances_along(path)[-1]
    return np.linspace(0, length_m, int(length_m / step_m) + 2)


def profile_table(
    frame: Frame, terrain: Terrain | None, trees: Trees | None, vertices: Floats
) -> dict[str, Floats]:
    """The ground, the treetops and the flight along a sortie, with enough rows to draw them."""
    path = frame.to_xy(vertices)
    vertex_m, tree_at_m = distances_along(path), every(trees.step_m, path) if trees else np.empty(0)
    along_m = np.union1d(vertex_m, tree_at_m)
    along_m, ground_z = profile_of(terrain, path, tree_at_m) if terrain else (along_m, np.zeros(len(along_m)))
    shown, below = _bends(along_m, ground_z, _DRAWING_ERROR_M), dict[str, Floats]()
    if trees:
        below["treetops_m"] = ground_z + np.interp(
            along_m, tree_at_m, trees.at(points_along(path, tree_at_m))
        )
        shown = np.union1d(shown, _bends(along_m, below["treetops_m"], _TREE_ERROR_M))
    shown = shown[~np.isin(along_m[shown], vertex_m)]
    rows = np.argsort(np.r_[vertex_m, along_m[shown]], kind="stable")
    flown_m = np.r_[0, ground_distance_m(vertices[:-1], vertices[1:]).cumsum()]
    samples = np.r_[np.searchsorted(along_m, vertex_m), shown]
    columns = {
        "distance_m": np.r_[flown_m, np.interp(along_m[shown], vertex_m, flown_m)],
        "ground_m": ground_z[samples],
        "flight_m": np.r_[vertices[:, 2], flight_z(path, vertices[:, 2], along_m[shown])],
    } | {name: z[samples] for name, z in below.items()}
    return {name: values[rows].round(3) for name, values in columns.items()}


def with_heights(
    terrain: Terrain, trees: Trees | None, scenario: Scenario, uav: Motion, path: Floats
) -> Floats:
    """The vertices between the two ends of the path, its turns among them, each with its height."""
    path = _in_straight_pieces(path, terrain.frame.lat)
    vertex_m = distances_along(path)
    if vertex_m[-1] < 1e-3:
        return np.empty((0, 3))
    even_m = np.linspace(0, vertex_m[-1], int(np.clip(vertex_m[-1] / 2, 1, _STATIONS * (len(path) - 1))) + 1)
    even_m = even_m[np.abs(even_m[:, None] - vertex_m).min(axis=1) > 1]
    rules, (tree_at_m, least_m) = scenario.rules, _over_trees(trees, scenario, path)
    along_m, ground_z = profile_of(terrain, path, np.r_[even_m, tree_at_m])
    low_z, high_z = _ground_beside(terrain, path, Profile(along_m, ground_z))
    floor_z, roof_z = high_z + np.interp(along_m, tree_at_m, least_m), low_z + rules.ceiling_m
    if (narrowest_m := (roof_z - floor_z).min()) > 0:
        # With a vertex at each bend, the middle of the corridor is always one way through.
        # Treetops have too many bends, so over them it is the middle of what they leave everywhere.
        is_wooded = least_m.max() > rules.clearance_m
        way_z = roof_z - narrowest_m / 2 if is_wooded else (floor_z + roof_z) / 2
        bends = _bends(along_m, way_z, narrowest_m / 4)
        stations = np.union1d(np.searchsorted(along_m, np.r_[vertex_m, even_m]), bends)
        z = roof_z[stations, None] - (roof_z - floor_z)[stations, None] * _DEPTHS
        hover_z = (ground_z + scenario.aircraft.altitude_m)[stations]
        z = np.column_stack(
            [np.clip(hover_z, floor_z[stations], roof_z[stations]), z, *[way_z[stations]] * int(is_wooded)]
        )
        corridor = Corridor(along_m, floor_z - _LEEWAY_M, roof_z + _LEEWAY_M)
        found = quickest_heights(uav, corridor, stations, np.isin(along_m[stations], vertex_m), z)
        if len(found):
            station, is_kept = found // z.shape[1], np.ones(len(found), bool)
            # A depot may stand between trees that are too tall for the altitude. The UAV climbs on above it.
            for end, next_one in ((0, 1), (-1, -2)):
                is_kept[end] = z[end, 0] > hover_z[end] + _LEEWAY_M and station[end] != station[next_one]
            return np.column_stack([points_along(path, along_m[stations[station]]), z.ravel()[found]])[
                is_kept
            ]
    lon, lat = terrain.frame.to_lonlat(points_along(path, along_m[[np.argmin(roof_z - floor_z)]]))[0]
    raise InputError(
        f"No leg fits between the clearance and the ceiling near {lat:.6f},{lon:.6f}, where the ground is "
        "unknown or too steep. Lower --clearance, raise --ceiling, or mark the place as a no-fly zone."
    )


def _over_trees(trees: Trees | None, scenario: Scenario, path: Floats) -> tuple[Floats, Floats]:
    """Distances along a path, and the least height above the ground at each."""
    rules = scenario.rules
    if trees:
        least_m = (
            trees.at(points_along(path, along_m := every(trees.step_m, path))) + rules.canopy_clearance_m
        )
        if least_m.max() > rules.clearance_m:
            return along_m, np.maximum(least_m, rules.clearance_m)
    return np.zeros(1), np.array([rules.clearance_m])


def _whole_at(along_m: Floats, values: Floats) -> Floats:
    """Where a function that is straight between its samples is a whole number."""
    whole = np.floor(values)
    gap, step = counted_off(np.abs(np.diff(whole)).astype(np.int64))
    passed = np.minimum(whole[:-1], whole[1:])[gap] + 1 + step
    share: Floats = (passed - values[gap]) / np.diff(values)[gap]
    return along_m[gap] + share * np.diff(along_m)[gap]


def _bending(lat: float) -> float:
    """The most curvature, in the frame, of a leg that is drawn straight in degrees or flown as a geodesic."""
    return float((1.2 * np.tan(np.radians(min(abs(lat), 89.999))) + 0.1) / EARTH_RADIUS_M)


def _in_straight_pieces(path: Floats, lat: float) -> Floats:
    longest_m = max(np.sqrt(8 * 0.8 * UNKNOWN_BUFFER_M / _bending(lat)), 1000)
    if distances_along(path)[-1] <= longest_m:
        return path
    dense: Floats = shapely.get_coordinates(shapely.segmentize(shapely.LineString(path), longest_m))
    return dense


def _ground_beside(terrain: Terrain, path: Floats, profile: Profile) -> tuple[Floats, Floats]:
    """The lowest and highest ground in the sliver where a long leg may lie, as others draw it."""
    vertex_m, low_z, high_z = distances_along(path), profile.ground_z, profile.ground_z
    leg = np.clip(np.searchsorted(vertex_m, profile.along_m) - 1, 0, len(path) - 2)
    flown_m, left_m = profile.along_m - vertex_m[leg], vertex_m[leg + 1] - profile.along_m
    stray_m = np.minimum(_bending(terrain.frame.lat) * flown_m * left_m / 2, np.minimum(flown_m, left_m))
    if stray_m.max() > 0.01:
        aside = np.diff(path, axis=0)[:, ::-1] * [1, -1] / np.maximum(np.diff(vertex_m), 1e-9)[:, None]
        points = points_along(path, profile.along_m)
        for side in (-1, 1):
            z = terrain.dem.heights(terrain.cells_at(points + side * stray_m[:, None] * aside[leg]))
            z = np.where(np.isnan(z), profile.ground_z, z)
            low_z, high_z = np.minimum(low_z, z), np.maximum(high_z, z)
    return low_z, high_z


def _bends(along_m: Floats, z: Floats, error_m: float) -> Ints:
    """Few samples, such that the line through them is within this of all the others."""
    if len(along_m) < 3:
        return np.arange(len(along_m))
    # Stretched this far, the distance from a chord is the vertical one.
    stretched = along_m * 2**20
    kept = shapely.simplify(shapely.linestrings(stretched, z), error_m, preserve_topology=False)
    return np.flatnonzero(np.isin(stretched, shapely.get_coordinates(kept)[:, 0]))
