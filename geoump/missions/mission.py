"""What every writer needs to know of one sortie."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame

from geoump.account.returns import UnsafeStretch, stretches_of
from geoump.arrays import Floats
from geoump.fields import Expected, Sortie
from geoump.missions.air import THIN_FROM_M, ThinAir
from geoump.missions.surroundings import PlanZones, Surroundings
from geoump.model.aircraft import Aircraft
from geoump.model.budget import Budget
from geoump.model.day import Flight
from geoump.options.settings import Settings
from geoump.read.sensors.elevations import elevations_m
from geoump.result import Plan
from geoump.site.frame import Frame
from geoump.timetable import jobs_of
from geoump.views import relief
from geoump.waypoints.route import Place, Waypoints, waypoints_of

_CHARGE_ROUNDING = 1e-6
_BESIDE_M = 200.0
"""A sensor this near to the track tells of the ground under it."""


class Rise(NamedTuple):
    """How far above the depot the sensors beside a flight stand."""

    least_m: float
    most_m: float
    highest_id: str
    base_id: str
    """The depot is taken to be as high as this sensor."""
    base_m: float


class Stop(NamedTuple):
    number: int
    place: Place
    dwell_s: int
    arrival_s: float
    battery_left: float
    """It means nothing under a hover budget."""
    sensor_ids: Sequence[str]
    """Under a schedule, in the order in which they start to send."""


class Slot(NamedTuple):
    """A sortie's place in the crew's timetable."""

    day: int
    start_s: float
    battery: int
    charge: float
    least_charge: float
    """With less at take-off, it lands under the reserve."""


@dataclass(frozen=True)
class Mission:
    settings: Settings
    aircraft: Aircraft
    budget: Budget
    sortie: Sortie
    sortie_count: int
    expected: Expected | None
    """Of the whole plan."""
    route: Waypoints
    stops: Sequence[Stop]
    transfer_count: int
    ground_m: float | None
    """The height of the take-off point in the DEM's datum. None without a DEM."""
    rise: Rise | None
    """Without a DEM, what the sensors' elevations tell."""
    over_dem_m: tuple[float, float] | None
    """With a DEM, the least and the greatest height above the ground along the tour."""
    trees_m: float | None
    """With a canopy, the tallest under the tour."""
    surroundings: Surroundings
    unsafe: Sequence[UnsafeStretch]
    sensors: Floats
    """The longitude and latitude of each sensor that sends on this sortie."""
    is_under_zone: bool
    """Whether a return may reach the floor of a zone that the flight stays under."""
    cautions: Sequence[str]
    """Where the DEM, the canopy or the earlier data may mislead."""
    slot: Slot | None
    draw_trees: Callable[[Floats], str] | None
    """With a canopy file, it gives the URL of a picture whose pixels lie at these places."""

    def file_name(self, suffix: str) -> str:
        return f"sortie-{self.sortie.sortie:02}{suffix}"

    @property
    def drawn(self) -> float:
        """The share that its battery lacks at take-off."""
        return max(1 - self.slot.charge - _CHARGE_ROUNDING, 0) if self.slot else 0.0

    @property
    def may_return(self) -> bool:
        """Whether a failsafe may fly straight home."""
        return not (self.unsafe or self.is_under_zone or self.nears_ground or self.return_m is None)

    @property
    def depot_name(self) -> str:
        """The one depot of --depot has none."""
        return self.sortie.depot.id if self.sortie.depot and self.settings.depots else ""

    @property
    def heights_m(self) -> list[float]:
        """Above the take-off point."""
        return [each.place.height_m for each in self.route]

    @property
    def return_m(self) -> int | None:
        """The height to return at. None for a plan over terrain that was saved without it."""
        least_m = self.sortie.return_height_m
        if self.ground_m is None:
            least_m = max(self.settings.altitude_m, least_m or 0)
        return None if least_m is None else math.ceil(least_m)

    @property
    def over_sensors_m(self) -> tuple[float, float] | None:
        """Without a DEM, the least and the greatest height above the sensors beside the flight."""
        altitude_m = self.settings.altitude_m
        return (altitude_m - self.rise.most_m, altitude_m - self.rise.least_m) if self.rise else None

    @property
    def thin_air(self) -> ThinAir | None:
        """If the DEM or the sensors' elevations put the depot high."""
        depot_m = self.rise.base_m if self.rise else self.ground_m
        return ThinAir(depot_m) if depot_m is not None and depot_m >= THIN_FROM_M else None

    @property
    def nears_ground(self) -> bool:
        """Do the sensors' elevations show too little room under a level flight?"""
        return self.nears_trees or self._lacks(self.settings.clearance_m)

    @property
    def nears_trees(self) -> bool:
        """The tallest tree may not stand on the highest ground, so half of its clearance will do."""
        return self.trees_m is not None and self._lacks(self.trees_m + self.settings.canopy_clearance_m / 2)

    def _lacks(self, height_m: float) -> bool:
        return bool(self.over_sensors_m and self.over_sensors_m[0] < height_m)


def missions_of(plan: Plan) -> Iterator[Mission]:
    settings, sensors = plan.settings, plan.sensors.geometry.set_axis(plan.sensors["id"])
    zones_at = lru_cache(maxsize=1)(partial(PlanZones, plan.zones))  # A depot's sorties follow each other.
    elevations, under_zones = Elevations(plan.sensors), plan._day.under_zones
    plan._check_unedited()
    rows, slots = plan._stops(), _slots(plan)
    profiles = dict(iter(plan.profiles.groupby("sortie"))) if len(plan.profiles) else {}
    draw_trees = partial(relief.woods_at, plan, plan._canopy) if plan._canopy else None
    for sortie in plan.sorties:
        flight = plan._day.flight(sortie.sortie)
        vertices, route = flight.route.vertices, waypoints_of(flight)
        zones, profile = zones_at(*vertices[0, :2]), profiles.get(sortie.sortie, DataFrame())
        transfers = plan.transfers[plan.transfers["sortie"] == sortie.sortie]
        stops, around = (
            list(_stops(flight, rows[sortie.sortie], route, transfers)),
            Surroundings(zones, vertices, settings),
        )
        heard = sensors.loc[sensors.index.intersection([name for stop in stops for name in stop.sensor_ids])]
        senders, is_level = shapely.get_coordinates(heard.array), vertices.shape[1] == 2
        yield Mission(
            settings=settings,
            aircraft=flight.aircraft,
            budget=plan._scenario.budget,
            sortie=sortie,
            sortie_count=len(plan.sorties),
            expected=plan.expected,
            route=route,
            stops=stops,
            transfer_count=len(transfers),
            ground_m=None if is_level else float(vertices[0, 2] - settings.altitude_m),
            rise=elevations.rise_beside(around, senders) if is_level else None,
            over_dem_m=None if is_level else _spans_m(profile, "flight_m"),
            trees_m=(_spans_m(profile, "treetops_m") or (None, None))[1],
            surroundings=around,
            unsafe=stretches_of(sortie.sortie, flight, settings.buffer_m, zones.frame, zones.zones),
            sensors=senders,
            is_under_zone=sortie.sortie in under_zones,
            cautions=[
                each.text
                for each in plan._day.cautions
                if each.is_quoted_on_sheets and sortie.sortie in each.sorties
            ],
            slot=slots.get(sortie.sortie),
            draw_trees=draw_trees,
        )


def _spans_m(profile: DataFrame, column: str) -> tuple[float, float] | None:
    """The least and the most that a column lies above the ground."""
    if column not in profile or (above_m := (profile[column] - profile["ground_m"]).dropna()).empty:
        return None
    return above_m.min(), above_m.max()


def _slots(plan: Plan) -> dict[int, Slot]:
    flown, reserve = plan.day[plan.day["what"] == "fly"], plan.settings.reserve or 0
    jobs = jobs_of(plan._day.flights if plan.days else (), plan._scenario)
    return {
        row.sortie: Slot(row.day, row.start_s, row.battery, row.charge, min(job.use + reserve, 1))
        for row, job in zip(flown.itertuples(), jobs, strict=True)
    }


def _stops(flight: Flight, rows: DataFrame, route: Waypoints, transfers: DataFrame) -> Iterator[Stop]:
    """The first stop has the transfers on the way to it too."""
    starts_s = transfers.groupby([transfers["stop"].clip(lower=1), "sensor_id"])["start_s"].min().to_dict()
    for vertex, row in zip(flight.route.stop_vertex, rows.itertuples(), strict=True):
        start_s = {name: starts_s.get((row.stop, name), 0) for name in row.sensor_ids}
        names = sorted(start_s, key=start_s.__getitem__)
        yield Stop(row.stop, route[vertex].place, int(row.dwell_s), row.arrival_s, row.battery_left, names)


class Elevations:
    def __init__(self, sensors: GeoDataFrame) -> None:
        found_m = elevations_m(sensors)
        found_m = np.full(len(sensors), np.nan) if found_m is None else found_m
        known = np.isfinite(found_m)
        self._z, self._ids = found_m[known], sensors["id"].to_numpy()[known]
        self._lonlat = shapely.get_coordinates(sensors.geometry.array[known])
        self._placed = lru_cache(maxsize=1)(self._place)

    def rise_beside(self, around: Surroundings, senders: Floats) -> Rise | None:
        """`senders` are the places of the sensors that the flight hears, which count at any distance."""
        if not len(self._z):
            return None
        tree, base = self._placed(around.frame)
        heard = tree.query(shapely.points(around.frame.to_xy(senders)))[1]
        near = np.r_[tree.query(around.track, "dwithin", distance=_BESIDE_M), heard]
        if not len(near):
            return None
        rise_m = self._z[near] - self._z[base]
        highest_id = self._ids[near[rise_m.argmax()]]
        return Rise(rise_m.min(), rise_m.max(), highest_id, self._ids[base], self._z[base])

    def _place(self, frame: Frame) -> tuple[shapely.STRtree, int]:
        """The sensors in a depot's frame, and the lowest of those that are about the nearest to it."""
        xy = np.nan_to_num(frame.to_xy(self._lonlat), posinf=1e9, neginf=-1e9)
        away_m = np.hypot(*xy.T)
        nearest = np.flatnonzero(away_m <= 2 * away_m.min())
        return shapely.STRtree(shapely.points(xy)), int(nearest[self._z[nearest].argmin()])
