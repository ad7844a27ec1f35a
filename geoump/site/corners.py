"""Where the UAV may turn. Each turn costs a stop, so one corner stands for a whole rounded bend.

A bend is a run of vertices at which the edge of the allowed area curves away. Its corner is where the
edges before and after it would meet. A bend is halved until its corner is near and nothing else reaches
into the triangle under it, so the corners close no passage.
"""

from typing import Any

import numpy as np
import shapely

from geoump.arrays import Bools, Floats, Ints
from geoump.geometry.detours import CORNER, RUN, VISIT, Airspace
from geoump.geometry.paths import clear_between
from geoump.geometry.walls import Walls
from geoump.model.aircraft import Motion
from geoump.site.wall_grid import Outline, counted_off, cross, file_walls

_SHARPEST_RAD = np.radians(125)
_STRAIGHT_RAD = 1e-9


def make_airspace(area: Any, uav: Motion) -> Airspace:
    """The solver's view of a polygon."""
    outline = Outline.of(area)
    walls, wall_ring = file_walls(outline)
    # A stop takes as long as flying v²/a. A wider swing than a third of that is better spent on a turn.
    bends = _Bends(outline, walls, most_added_m=max(uav.speed_m_s**2 / uav.acceleration_m_s2 / 3, 0.05))
    first, last = bends.settled()
    corners, xy = np.zeros(len(first), CORNER), bends.corner(first, last)
    corners["x"], corners["y"] = xy.T
    corners["in_x"], corners["in_y"] = bends.into[first].T
    corners["out_x"], corners["out_y"] = bends.out[last].T
    corners["pocket_m"] = 0.01 + np.maximum(*(np.hypot(*(xy - outline.xy[end]).T) for end in (first, last)))
    corners["run_m"] = _run_m(xy)
    walls.filed["first"] = np.searchsorted(outline.ring[first], wall_ring)
    walls.filed["end"] = np.searchsorted(outline.ring[first], wall_ring, side="right")
    return Airspace(walls, corners, np.zeros(len(corners) + 1, VISIT))


class _Bends:
    """Bends are given by their first and last vertices."""

    def __init__(self, outline: Outline, walls: Walls, most_added_m: float) -> None:
        self.outline, self.walls, self.most_added_m = outline, walls, most_added_m
        self.into, self.out = outline.directions()
        self.turn_rad = np.arctan2(cross(self.out, self.into), (self.into * self.out).sum(axis=1))
        self.turned_rad = np.r_[0, self.turn_rad.cumsum()]
        self.edge_m = np.hypot(*(outline.xy[outline.following] - outline.xy).T)
        self.along_m = np.r_[0, self.edge_m.cumsum()]
        self.ring_starts = shapely.STRtree(shapely.points(outline.xy[np.diff(outline.ring, prepend=-1) != 0]))

    def settled(self) -> tuple[Ints, Ints]:
        curves = self.turn_rad > _STRAIGHT_RAD
        goes_on = curves[:-1] & curves[1:] & (np.diff(self.outline.ring) == 0)
        first = np.flatnonzero(curves & ~np.r_[False, goes_on])
        last = np.flatnonzero(curves & ~np.r_[goes_on, False])
        last_of, taken = np.full(len(curves), -1), np.empty(0, object)
        while len(first):
            fits = first == last
            tried = np.flatnonzero(~fits)[self._is_tight(first[~fits], last[~fits])]
            free, triangles = self._is_free(first[tried], last[tried], taken)
            fits[tried[free]], taken = True, np.concatenate([taken, triangles[free]])
            last_of[first[fits]] = last[fits]
            cut = self._cut(first[~fits], last[~fits])
            first, last = np.r_[first[~fits], cut + 1], np.r_[cut, last[~fits]]
        return np.flatnonzero(last_of >= 0), last_of[last_of >= 0]

    def corner(self, first: Ints, last: Ints) -> Floats:
        xy, into, out = self.outline.xy, self.into[first], self.out[last]
        with np.errstate(divide="ignore", invalid="ignore"):
            ahead_m = np.where(first == last, 0, cross(xy[last] - xy[first], out) / cross(into, out))
        corner: Floats = xy[first] + np.nan_to_num(ahead_m, posinf=0, neginf=0)[:, None] * into
        return corner

    def _is_tight(self, first: Ints, last: Ints) -> Bools:
        corner, xy = self.corner(first, last), self.outline.xy
        round_m = np.hypot(*(corner - xy[first]).T) + np.hypot(*(corner - xy[last]).T)
        near = round_m - (self.along_m[last] - self.along_m[first]) <= self.most_added_m
        tight: Bools = near & (self.turned_rad[last + 1] - self.turned_rad[first] <= _SHARPEST_RAD)
        return tight

    def _is_free(self, first: Ints, last: Ints, taken: Any) -> tuple[Bools, Any]:
        a, corner, b = self.outline.xy[first], self.corner(first, last), self.outline.xy[last]
        free = clear_between(self.walls, a, corner) & clear_between(self.walls, b, corner)
        triangles = shapely.polygons(np.stack([a, corner, b], axis=1))
        own, ring = self.ring_starts.query(triangles, "intersects")
        free[own[ring != self.outline.ring[first][own]]] = False
        rivals = np.flatnonzero(free)
        tree = shapely.STRtree(np.concatenate([triangles[rivals], taken]))
        own, other = tree.query(triangles[rivals])
        own, other = own[own != other], other[own != other]
        free[rivals[own[shapely.intersects(tree.geometries[own], tree.geometries[other])]]] = False
        return free, triangles

    def _cut(self, first: Ints, last: Ints) -> Ints:
        """The vertex after which to cut each bend: at a long edge, near the middle of its turning."""
        bend, step = counted_off(last - first)
        at = first[bend] + step
        before_rad = self.turned_rad[at + 1] - self.turned_rad[first[bend]]
        after_rad = self.turned_rad[last[bend] + 1] - self.turned_rad[at + 1]
        merit = np.sqrt(self.edge_m[at]) * np.minimum(before_rad, after_rad)
        cut: Ints = at[np.lexsort((merit, bend))[(last - first).cumsum() - 1]]
        return cut


def _run_m(xy: Floats) -> Floats:
    at, run_m = np.arange(len(xy)), np.zeros(len(xy))
    run_last = np.minimum(at | (RUN - 1), len(xy) - 1)
    for ahead in range(1, RUN):
        run_m = np.maximum(run_m, np.hypot(*(xy[np.minimum(at + ahead, run_last)] - xy).T))
    return run_m
