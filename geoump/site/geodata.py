"""A deployment: the zones and the DEM that the user gave, and what they say of the depot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import shapely

from geoump.arrays import Bools, Floats
from geoump.errors import InputError
from geoump.model.geodesy import ground_distance_m
from geoump.model.scenario import FlightRules, Scenario
from geoump.model.sensors import Sensors
from geoump.quantities import HOW_TO_GET_A_DEM, Position, some
from geoump.read.datum import warn_of_datum_shift
from geoump.read.depots import Depots
from geoump.read.zones.attributes import GROUND
from geoump.read.zones.layer import ZoneLayer
from geoump.read.zones.reader import ZoneFiles
from geoump.site.airspace import PAD_M, Hull, Limit
from geoump.site.frame import Frame
from geoump.site.overhead import zones_in_the_way
from geoump.site.projected_zones import Zones, project_zones

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem
    from geoump.site.terrain import Terrain

_NARROWEST_CORRIDOR_M = 1.0
_FRAME_RADIUS_M = 50_000


@dataclass(frozen=True)
class Maps:
    scenario: Scenario
    no_fly: list[ZoneLayer]
    keep_in: list[ZoneLayer]
    dem: "Dem | None"
    overhead: Sequence[ZoneLayer] = ()
    """The no-fly zones that were left out as above the flight."""

    @classmethod
    def of(
        cls, scenario: Scenario, files: ZoneFiles, dem: "Dem | None", lonlat: Floats, depot: Position | None
    ) -> Self:
        """`lonlat` is where the sensors are."""
        middle = [depot[::-1]] if depot else lonlat[_middle_first(lonlat)[:1]]
        field, buffer_m = np.vstack([middle, lonlat]), scenario.rules.buffer_m
        for layer in (*files.no_fly, *files.keep_in):
            warn_of_datum_shift(layer.name, layer.crs, field[0, 0], field[0, 1], buffer_m, "--buffer")
        in_the_way, overhead = zones_in_the_way(files, scenario, dem, field)
        return cls(scenario, in_the_way, files.keep_in, dem, overhead)

    @property
    def has_zones(self) -> bool:
        return bool(self.no_fly or self.keep_in)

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
        """The zones, and then the known ground if there is a DEM."""
        terrain = self.terrain(frame)
        return [self.zones_in(frame, window), *([terrain.known_ground(window)] if terrain else [])]

    def is_known(self, lonlat: Floats) -> Bools:
        if self.dem is None or not len(lonlat):
            return np.ones(len(lonlat), bool)
        return np.isfinite(self.dem.heights(self.dem.to_cells(lonlat)))

    def depot(self, lonlat: Floats, given: Position | None) -> Position:
        """The user's depot if the UAV may take off there, else the allowed sensor nearest the middle."""
        if given:
            self._check(given)
            return given
        waiting, size = _middle_first(lonlat), 1
        if not self.has_zones and self.dem is None:
            return Position(*lonlat[waiting[0], ::-1].tolist())
        waiting = waiting[self.is_known(lonlat[waiting])]
        if self.dem and not len(waiting):
            raise InputError(f"{self.dem.name} has no height under any sensor. {self._extent(self.dem)}")
        while len(waiting):
            batch, waiting, size = lonlat[waiting[:size]], waiting[size:], 4 * size
            if (allowed := self.may_take_off(batch)).any():
                return Position(*batch[allowed][0, ::-1].tolist())
        raise InputError(
            "No sensor lies where the UAV may take off: each is in or beside a no-fly zone, outside the "
            "keep-in area or on unknown ground. Check the zones, or give an allowed --depot LAT,LON."
        )

    def may_take_off(self, lonlat: Floats) -> Bools:
        allowed, left = np.ones(len(lonlat), bool), np.arange(len(lonlat))
        while len(left):
            near = ground_distance_m(lonlat[left[0]], lonlat[left]) <= _FRAME_RADIUS_M
            group, left = left[near], left[~near]
            frame = Frame(*lonlat[group[0], ::-1].tolist())
            xy = frame.to_xy(lonlat[group])
            for limit in self.limits_in(frame, Hull.around(xy, np.zeros(len(xy))).window(1)):
                distance_m = np.minimum(*limit.zones.distance_m(shapely.points(xy)))
                allowed[group] &= distance_m >= max(limit.buffer_m, PAD_M)
        return allowed

    def _check(self, depot: Position) -> None:
        frame, lonlat = Frame(*depot), np.array([[depot.lon, depot.lat]])
        origin, where = [shapely.Point(0, 0)], f"The depot {depot.lat:.6f},{depot.lon:.6f}"
        if self.dem and not self.dem.holds(self.dem.to_cells(lonlat))[0]:
            raise InputError(f"{where} lies outside {self.dem.name}. {self._extent(self.dem)}")
        if not self.has_zones and self.dem is None:
            return
        limit, *known = self.limits_in(frame, origin[0].buffer(1, quad_segs=1))
        if self.dem and known[0].depot_distance_m < PAD_M:
            raise InputError(
                f"{where} is on or beside ground that {self.dem.name} has no height for. "
                f"Move it with --depot, or fill the gap with another DEM. {HOW_TO_GET_A_DEM}"
            )
        from_no_fly, from_outside = np.ravel(limit.zones.distance_m(origin)) / frame.scale(lonlat)[0]
        least_m = max(self.scenario.rules.buffer_m - 0.001, PAD_M)
        cure = f"within the buffer of {round(least_m, 2):g} m. Move it with --depot, or lower --buffer."
        if from_no_fly == 0:
            zone, floors = self._zones_within(limit.zones, 0)
            raise InputError(
                f"{where} lies inside {zone}. Move it with --depot, or correct the zone. "
                f"If you may fly there, leave it out with --no-fly-where.{floors}"
            )
        if from_outside == 0:
            names = dict.fromkeys(layer.name for layer in self.keep_in)
            raise InputError(
                f"{where} lies outside the keep-in area of {some(names, len(names))}. "
                "Move it inside with --depot, or correct the area."
            )
        if from_no_fly < least_m:
            zone, floors = self._zones_within(limit.zones, 1.001 * from_no_fly * frame.scale(lonlat)[0])
            raise InputError(f"{where} is {from_no_fly:.2f} m from {zone}, {cure}{floors}")
        if from_outside < least_m:
            raise InputError(f"{where} is {from_outside:.2f} m from the edge of the keep-in area, {cure}")

    def _zones_within(self, zones: Zones, distance_m: float) -> tuple[str, str]:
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
        if self.dem is None and layer.floors.above[row] != GROUND:
            why = f"proves nothing without --dem, which would settle it. {HOW_TO_GET_A_DEM}"
        else:
            why = f"is not surely above the --ceiling of {self.scenario.rules.ceiling_m:g} m."
        return words, f" Its floor, {layer.floor_in_words(row)}, {why}"

    @staticmethod
    def _extent(dem: "Dem") -> str:
        corners = dem.to_lonlat(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * [dem.columns, dem.rows] - 0.5)
        (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
        return (
            f"It covers latitudes {south:.4f} to {north:.4f} and longitudes {west:.4f} to {east:.4f}. "
            "Move the depot with --depot, or give a DEM that covers the field and the depot. "
            f"{HOW_TO_GET_A_DEM}"
        )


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
    if rules.ceiling_m - rules.clearance_m < _NARROWEST_CORRIDOR_M:
        raise InputError(
            f"Straight legs cannot follow the ground between a clearance of {rules.clearance_m:g} m and a "
            f"ceiling of {rules.ceiling_m:g} m. Lower --clearance, or raise --ceiling, to leave "
            f"{_NARROWEST_CORRIDOR_M:g} m at least."
        )


def _middle_first(lonlat: Floats) -> Any:
    """Medians, taken in three dimensions, heed neither an outlier nor the antimeridian."""
    lon, lat = np.radians(lonlat.T)
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.argsort(np.linalg.norm(directions - np.median(directions, axis=0), axis=1), kind="stable")
