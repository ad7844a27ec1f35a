"""One deployment on the Earth: what the solver may do there, and what its answer means on the ground."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import geopandas
import numpy as np
import shapely

from geoump.arrays import Bools, Floats, Indices, Ints, Records
from geoump.geometry.candidates import Candidates, open_candidates
from geoump.geometry.horizons import truly_linked
from geoump.geometry.links import DiskIndex, Links
from geoump.geometry.sampling import sampled_candidates
from geoump.geometry.world import Stops, World, allowed_at, centres
from geoump.limits import FARTHEST_M
from geoump.model.day import Flight, Route
from geoump.model.geodesy import ground_distance_m
from geoump.model.radio import in_range
from geoump.model.scenario import Scenario
from geoump.quantities import Position
from geoump.site.airspace import Area
from geoump.site.clipping import clipped_candidates
from geoump.site.footprints import hilly_footprints, round_footprints
from geoump.site.frame import Frame
from geoump.site.routing import Router
from geoump.site.wall_grid import Outline

if TYPE_CHECKING:
    from geoump.site.terrain import Terrain
    from geoump.site.trees import Trees


@dataclass(frozen=True)
class Site:
    """Arrays have a row for each sensor. Only a sensor with a nearest spot can be served."""

    scenario: Scenario
    frame: Frame
    depot: Position
    rows: Ints
    """Which of the user's sensors these are."""
    lonlat: Floats
    range_m: Floats
    too_far: Bools
    disks: Records
    outer_radius_m: Floats
    """A disk of this radius holds every allowed point that truly links the sensor, whatever the rounding."""
    nearest_spots: Floats
    """The allowed hover point that links the sensor and is quickest to reach from the depot, or NaN."""
    world: World
    draw_zones: Callable[[], geopandas.GeoDataFrame]
    router: Router
    depot_id: str = "1"
    area: Area | None = None
    """Where the UAV may fly. None on level, open ground."""
    terrain: "Terrain | None" = None
    patch_corner: Ints | None = None
    """For each antenna, the DEM's column and row at which its patch starts."""
    trees: "Trees | None" = None

    @cached_property
    def zones(self) -> geopandas.GeoDataFrame:
        return self.draw_zones()

    @property
    def is_heard(self) -> Bools:
        """Whether some allowed hover point links each sensor."""
        return ~np.isnan(self.nearest_spots[:, 0])

    @property
    def away_m(self) -> Floats:
        """How far each sensor is from the depot."""
        return ground_distance_m(np.array([self.depot.lon, self.depot.lat]), self.lonlat)

    def candidates(self, sensors: Ints) -> Candidates:
        """Allowed hover points for these sensors. Links count within `sensors`, and reach each of them."""
        disks, nearest_spots = self.disks[sensors], self.nearest_spots[sensors]
        if self.area is None or not len(sensors):
            return open_candidates(centres(disks), disks["radius_m"])
        if self.terrain:
            return sampled_candidates(self.world, disks, nearest_spots, self.terrain.cell_m)
        outline, inside = Outline.of(self.area.allowed), partial(allowed_at, self.world)
        return clipped_candidates(centres(disks), disks["radius_m"], outline, inside, nearest_spots)

    def enclosing_links(self, sensors: Ints) -> Links | None:
        """Sets of these sensors such that every allowed hover point links part of one. None if not known."""
        xy, radius_m = centres(self.disks[sensors]), self.outer_radius_m[sensors]
        if self.area is None or self.area.enclosing is None or not len(sensors):
            found = open_candidates(xy, radius_m)
        else:
            area = self.area.enclosing
            found = clipped_candidates(xy, radius_m, Outline.of(area), partial(is_near, area))
        return None if found.thinned else found.links

    def admits(self, xy: Floats) -> Bools:
        """Whether the UAV may hover at these points."""
        inside: Bools = np.ones(len(xy), bool) if self.area is None else allowed_at(self.world, xy)
        away_m = ground_distance_m(np.array([self.depot.lon, self.depot.lat]), self.frame.to_lonlat(xy))
        return inside & (away_m <= self.scenario.farthest_m)

    def fly(self, stops: Stops) -> Flight:
        return Flight(self.scenario.aircraft, self.router.route(stops.xy), stops.dwell_s)

    def links(self, stops: Floats) -> Links:
        """The sensors that are linked at these vertices of a route, by the rule itself, on the ellipsoid."""
        near = np.flatnonzero(self.outer_radius_m > 0)
        index = DiskIndex(centres(self.disks[near]), self.outer_radius_m[near])
        found = index.holding(self.frame.to_xy(stops))
        found = Links(found.start, near[found.sensors].astype(np.int32))
        across_m = ground_distance_m(stops[found.rows], self.lonlat[found.sensors])
        if self.terrain and self.patch_corner is not None:
            antennas = self.disks["antenna"][found.sensors]
            cells = self.terrain.dem.to_cells(stops)[found.rows] - self.patch_corner[antennas]
            return found.where(
                truly_linked(self.world.packed, antennas, cells, stops[found.rows, 2], across_m)
            )
        up_m = self.up_m(stops[found.rows], found.sensors)
        return found.where(
            in_range(across_m, up_m, self.scenario.radio.margin_m, self.range_m[found.sensors])
        )

    def up_m(self, points: Floats, sensors: Ints | Indices) -> Floats:
        """How high each of these points of a route is over the antenna of its sensor."""
        if not self.terrain:
            return np.full(len(sensors), self.scenario.up_m)
        heard, entry = np.unique(sensors.astype(np.int64), return_inverse=True)
        return points[:, 2] - self.terrain.ground_z(self.lonlat[heard])[entry] - self.scenario.radio.antenna_m

    def rates(self, points: Floats, links: Links) -> Floats:
        """The rate in bandwidths of each of the `links` at these points of a route."""
        points, sensors, radio = points[links.rows], links.sensors, self.scenario.radio
        across_m, up_m = ground_distance_m(points, self.lonlat[sensors]), self.up_m(points, sensors)
        return np.maximum(radio.rate_at(across_m, up_m, self.range_m[sensors]), float(radio.rate[-1]))

    def footprints(self, stops: Floats, range_m: float) -> Any:
        """For each of these vertices, the polygon in WGS84 where it hears a sensor of that range."""
        if self.terrain:
            return hilly_footprints(self.terrain, self.scenario, stops, min(range_m, FARTHEST_M))
        return round_footprints(self.frame, stops, float(self.scenario.level_radius_m(np.array(range_m))))

    def ground_z(self, lonlat: Floats) -> Floats:
        """Without a DEM, the ground is at 0."""
        return self.terrain.ground_z(lonlat) if self.terrain else np.zeros(len(lonlat))

    def in_3d(self, route: Route) -> Floats:
        """Its vertices with their heights. Without a DEM, the ground is at 0."""
        level = np.full((len(route.vertices), 3 - route.vertices.shape[1]), self.scenario.aircraft.altitude_m)
        return np.hstack([route.vertices, level])

    def profile(self, route: Route) -> dict[str, Floats]:
        """The heights along a sortie. Empty without a DEM or a canopy."""
        if not (self.terrain or self.trees):
            return {name: np.empty(0) for name in ("distance_m", "ground_m", "flight_m")}
        from geoump.site.height_profiles import profile_table

        return profile_table(self.frame, self.terrain, self.trees, self.in_3d(route))


def is_near(area: Any, xy: Floats, distance_m: Floats | float = 1e-6) -> Bools:
    shapely.prepare(area)
    near: Bools = shapely.dwithin(area, shapely.points(xy), distance_m)
    return near


Sites = Mapping[Position, Site]
"""The site of each depot that flights take off from."""
