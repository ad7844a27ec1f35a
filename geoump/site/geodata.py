"""A deployment: the sensors, and the zones, the DEM and the canopy that the user gave."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import shapely

from geoump.arrays import Bools, Floats
from geoump.errors import DangerWarning, InputError, warn
from geoump.model.scenario import NARROWEST_CORRIDOR_M, FlightRules, Scenario
from geoump.model.sensors import Sensors
from geoump.quantities import Position
from geoump.read.datum import warn_of_datum_shift
from geoump.read.depots import Depots
from geoump.read.mirrored import mirrored
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.reader import ZoneFiles
from geoump.site.airspace import Limit
from geoump.site.frame import Frame
from geoump.site.overhead import zones_in_the_way
from geoump.site.projected_zones import project_zones

if TYPE_CHECKING:
    from geoump.read.dem.canopy import Canopy
    from geoump.read.dem.raster import Dem
    from geoump.site.terrain import Terrain
    from geoump.site.trees import Trees


@dataclass(frozen=True)
class Maps:
    scenario: Scenario
    no_fly: list[ZoneLayer]
    keep_in: list[ZoneLayer]
    dem: "Dem | None"
    overhead: Sequence[ZoneLayer] = ()
    """The no-fly zones that were left out as above the flight."""
    canopy: "Canopy | None" = None

    @classmethod
    def of(
        cls, scenario: Scenario, files: ZoneFiles, dem: "Dem | None", lonlat: Floats, depot: Position | None
    ) -> Self:
        """`lonlat` is where the sensors are."""
        middle = [depot[::-1]] if depot else lonlat[middle_first(lonlat)[:1]]
        field, buffer_m = np.vstack([middle, lonlat]), scenario.rules.buffer_m
        for layer in (*files.no_fly, *files.keep_in):
            warn_of_datum_shift(layer.name, layer.crs, field[0, 0], field[0, 1], buffer_m, "--buffer")
            if layer.crs.is_geographic and (slip := mirrored(layer.bounds, field, layer.called)):
                warn(
                    f"{layer.name}: {slip}. The plan knows nothing of it there. Correct the file.",
                    DangerWarning,
                )
        in_the_way, overhead = zones_in_the_way(files, scenario, dem, field)
        return cls(scenario, in_the_way, files.keep_in, dem, overhead)

    @property
    def has_zones(self) -> bool:
        return bool(self.no_fly or self.keep_in)

    @property
    def has_tall_trees(self) -> bool:
        """Is there a tree near the field over which the UAV cannot hover?"""
        return bool(self.canopy and self.canopy.tallest_m > self.scenario.tallest_under_stop_m)

    @property
    def is_open(self) -> bool:
        """Is the ground level, with nothing in the way?"""
        return not (self.has_zones or self.dem or self.has_tall_trees)

    @property
    def surface_model_warning(self) -> str:
        twice = " With --canopy, the trees count twice." * bool(self.canopy)
        return (
            f"{self.dem and self.dem.name} is a surface model. In woods its heights count from the treetops, "
            "so the UAV is higher above the ground and the sensors than stated: links may be slower or fail, "
            f"and it may pass the ceiling.{twice} For woods, give a bare-earth --dem with --canopy or "
            "--surface."
        )

    def trees(self, frame: Frame) -> "Trees | None":
        if self.canopy is None:
            return None
        from geoump.site.trees import Trees

        return Trees.of(self.canopy, frame, self.scenario.radio.margin_m)

    def terrain(self, frame: Frame) -> "Terrain | None":
        if self.dem is None:
            return None
        from geoump.site.terrain import Terrain

        return Terrain(self.dem, frame)

    def zones_in(self, frame: Frame, window: Any) -> Limit:
        scale = frame.scale(frame.to_lonlat(np.vstack([shapely.get_coordinates(window), [0, 0]]))).max()
        buffer_m = float(self.scenario.rules.buffer_m * scale)
        around = window.buffer(1.25 * buffer_m + 10, join_style="mitre")
        return Limit(project_zones(self.no_fly, self.keep_in, frame, around), buffer_m)

    def limits_in(self, frame: Frame, window: Any) -> list[Limit]:
        """The zones, then the known ground if there is a DEM, then the trees that legs go round."""
        limits = [self.zones_in(frame, window)]
        if terrain := self.terrain(frame):
            limits.append(terrain.known_ground(window))
        if trees := self.trees(frame):
            limits.append(trees.walls(window, self.scenario.tallest_under_leg_m))
        return limits

    def is_known(self, lonlat: Floats) -> Bools:
        if self.dem is None or not len(lonlat):
            return np.ones(len(lonlat), bool)
        return np.isfinite(self.dem.heights(self.dem.to_cells(lonlat)))


class Deployment(NamedTuple):
    """All that is known before the search: the sensors, the maps with the rules, and where to take off."""

    sensors: Sensors
    maps: Maps
    depot: Position | None = None
    depots: Depots | None = None
    """Places to choose from. With neither of these, the UAV takes off at a sensor near the middle."""

    @property
    def scenario(self) -> Scenario:
        return self.maps.scenario


def check_corridor(rules: FlightRules) -> None:
    if rules.ceiling_m - rules.clearance_m < NARROWEST_CORRIDOR_M:
        raise InputError(
            f"Straight legs cannot follow the ground between a clearance of {rules.clearance_m:g} m and a "
            f"ceiling of {rules.ceiling_m:g} m. Lower --clearance, or raise --ceiling, to leave "
            f"{NARROWEST_CORRIDOR_M:g} m at least."
        )


def middle_first(lonlat: Floats) -> Any:
    """Medians, taken in three dimensions, heed neither an outlier nor the antimeridian."""
    lon, lat = np.radians(lonlat.T)
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.argsort(np.linalg.norm(directions - np.median(directions, axis=0), axis=1), kind="stable")
