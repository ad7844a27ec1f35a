"""A sortie's file: its route on the plan's clock, its sensors and its bookings."""

from __future__ import annotations

import json
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from geoump.forecast.collector import Booking, Radio, Sensor, tried_within

SORTIE_FORMAT = 2

_EQUATOR_M, _ECCENTRICITY_2 = 6378137.0, 0.00669437999014
_ROUNDING_M = 0.02


class CollectorError(ValueError):
    """The collector cannot start. The message names the cause and the cure."""


class Place(NamedTuple):
    lat: float
    lon: float
    height_m: float
    """Above the take-off point."""


class Point(NamedTuple):
    """Metres from the take-off point."""

    east: float
    north: float
    up: float


class Leg(NamedTuple):
    """The way to a waypoint, and the stay there. The first leg is the climb, and the last the descent."""

    start: Point
    end: Point
    clock_s: Sequence[float]
    share: Sequence[float]
    """How much of the leg is flown at each of those times."""
    arrival_s: float
    left_s: float


class Sortie:
    def __init__(self, path: str | Path) -> None:
        try:
            document = json.loads(Path(path).read_text("utf-8-sig"))
            is_known = document["collector_format"] == SORTIE_FORMAT
            if is_known:
                self._read(document)
        except OSError as error:
            raise CollectorError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        except (ValueError, LookupError, TypeError):
            raise CollectorError(
                f"{path} is no sortie file, or is damaged. Give one like sortie-01.json, from the missions "
                "folder of a plan that was saved with --mission collector."
            ) from None
        if not is_known:
            raise CollectorError(f"{path} is for another collector.py. Copy the one that came with it.")

    def _read(self, document: Any) -> None:
        self.plan: str = document["plan_fingerprint"]
        self.number: int = document["sortie"]
        self.radio = Radio(**document["radio"])
        self.en_route: bool = document["en_route"]
        self._margin_m: float = document["margin_m"]
        route, sensors = document["route"], document["sensors"]
        self._depot = Place(*route[0]["place"])
        ends = [self.point_of(Place(*each["place"])) for each in route]
        self.legs = [
            Leg(start, end, each["clock_s"], each["share"], each["arrival_s"], each["left_s"])
            for start, end, each in zip([Point(0, 0, 0), *ends], ends, route)
        ]
        self._places = [self._depot._replace(height_m=0), *(Place(*each["place"]) for each in route)]
        self._left_s = [leg.left_s for leg in self.legs]
        self.bookings = [Booking(*each) for each in document["bookings"]]
        self.sensors = {row: Sensor(**each["rule"]) for row, each in enumerate(sensors)}
        self.columns: list[dict[str, str]] = [each["columns"] for each in sensors]
        self.booked_before_mb: list[dict[str, float]] = [each["booked_before_mb"] for each in sensors]
        """What each earlier sortie takes from each sensor."""
        self._seen_s: list[Sequence[float] | None] = [each["seen_s"] for each in sensors]
        """Over terrain, when each sensor comes into sight and goes out of it, in turn."""
        self._antennas = [self.point_of(Place(*each["antenna"])) for each in sensors]
        self._within = tried_within(self.radio.range_spread)
        self._cell_m = self._within * max((each.range_m for each in self.sensors.values()), default=1)
        self._cells: dict[tuple[int, int], list[int]] = {}
        for row, antenna in enumerate(self._antennas):
            self._cells.setdefault(self._cell_of(antenna), []).append(row)

    def point_of(self, place: Place) -> Point:
        """On the plane that touches the ellipsoid at the depot."""
        own_lat, lat, turn = map(math.radians, (self._depot.lat, place.lat, place.lon - self._depot.lon))
        (own_out, own_up), (out, up) = _meridian(own_lat), _meridian(lat)
        north = math.cos(own_lat) * (up - own_up) - math.sin(own_lat) * (out * math.cos(turn) - own_out)
        return Point(out * math.sin(turn), north, place.height_m)

    def leg_at(self, clock_s: float) -> int:
        return min(bisect_left(self._left_s, clock_s), len(self.legs) - 1)

    def planned_place(self, clock_s: float) -> Place:
        at = self.leg_at(clock_s)
        leg, start, end = self.legs[at], self._places[at], self._places[at + 1]
        share, turn = interpolated(clock_s, leg.clock_s, leg.share), (end.lon - start.lon + 180) % 360 - 180
        return Place(
            start.lat + share * (end.lat - start.lat),
            (start.lon + share * turn + 180) % 360 - 180,
            start.height_m + share * (end.height_m - start.height_m),
        )

    def slant_m(self, sensor: int, point: Point) -> float:
        antenna = self._antennas[sensor]
        across_m = math.hypot(point.east - antenna.east, point.north - antenna.north)
        return math.hypot(across_m + self._margin_m, point.up - antenna.up) - _ROUNDING_M

    def is_seen(self, sensor: int, clock_s: float) -> bool:
        seen_s = self._seen_s[sensor]
        return seen_s is None or bisect_left(seen_s, clock_s) % 2 == 1

    def nearby(self, point: Point, clock_s: float) -> Iterator[tuple[int, float]]:
        column, row = self._cell_of(point)
        for cell in product(range(column - 1, column + 2), range(row - 1, row + 2)):
            for sensor in self._cells.get(cell, ()):
                slant_m = self.slant_m(sensor, point)
                if slant_m <= self._within * self.sensors[sensor].range_m and self.is_seen(sensor, clock_s):
                    yield sensor, slant_m

    def _cell_of(self, point: Point) -> tuple[int, int]:
        return int(point.east // self._cell_m), int(point.north // self._cell_m)


def interpolated(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    at = bisect_left(xs, x)
    if not 0 < at < len(xs):
        return ys[0] if at == 0 else ys[-1]
    return ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])


def _meridian(lat: float) -> tuple[float, float]:
    """How far a latitude is from the Earth's axis, and from the plane of the equator."""
    normal_m = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_2 * math.sin(lat) ** 2)
    return normal_m * math.cos(lat), normal_m * (1 - _ECCENTRICITY_2) * math.sin(lat)
