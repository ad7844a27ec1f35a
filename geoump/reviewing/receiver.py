"""What the radio of a finished plan delivers where a UAV really was."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from geoump.account.tours import Tour
from geoump.arrays import Floats, Ints
from geoump.model.aircraft import take_off_s
from geoump.model.geodesy import ground_distance_m
from geoump.model.radio import Radio, as_mb, as_seconds, sending_from
from geoump.quantities import Position
from geoump.result import Plan
from geoump.schedule.airtime import MS, Steps, Transfers, carried_s, whole_ms
from geoump.site.geodata import Maps
from geoump.site.site import Site
from geoump.site.survey import survey_from
from geoump.waypoints.route import leg_times_s

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem


class Listening(NamedTuple):
    """Spans of the plan's clock, in order, and where the UAV was in each."""

    places: Floats
    """Longitude, latitude and height above the depot."""
    from_ms: Ints
    to_ms: Ints
    stop: Ints
    """The stop of the tour that the place is, from 1. 0 for any other place."""


def arrivals_ms(plan: Plan, tour: Tour) -> Ints:
    """To the millisecond, as the transfers are."""
    moved_s = take_off_s(plan.settings) + np.r_[0, leg_times_s(plan.settings, tour.route.vertices).cumsum()]
    dwelt_s = tour.dwell_s.cumsum() - tour.dwell_s
    return np.asarray(np.rint((moved_s[tour.route.stop_vertex] + dwelt_s) * MS), np.int64)


class Receiver:
    """Over terrain whose DEM is not at hand, it hears only what the plan says is heard at its stops."""

    def __init__(self, plan: Plan, dem: "Dem | None") -> None:
        self._plan, self._dem, self._ids = plan, dem, pd.Index(plan.sensors["id"])
        self._site_at = lru_cache(maxsize=1)(self._survey)

    def delivered_mb(self, tour: Tour, listening: Listening) -> Floats:
        """From each sensor, if it holds that much."""
        settings, count = self._plan.settings, len(self._ids)
        if not len(listening.places):
            return np.zeros(count)
        is_blind = settings.dem and self._dem is None
        steps = self._planned_steps(tour, listening) if is_blind else self._steps(tour, listening)
        steps = steps.take(np.lexsort((steps.from_ms, steps.sensor)))
        sensor, sent_s = steps.sensor, steps.length_s * steps.rate
        if settings.has_transfers:
            transfers = self._transfers(tour)[0]
            sensor, sent_s = transfers.sensor, carried_s(steps, transfers, settings.connect_time_s)
        return np.asarray(as_mb(np.bincount(sensor, sent_s, count), settings))

    def _survey(self, depot: Position) -> Site:
        settings, sensors = self._plan.settings, self._plan.sensors
        # On level ground the UAV may have flown at any height, down to that of the antennas.
        altitude_m = settings.altitude_m if self._dem else settings.antenna_m
        maps = Maps(replace(settings, altitude_m=altitude_m, max_distance_m=None), [], [], self._dem)
        lonlat = sensors.get_coordinates().to_numpy()
        return survey_from(depot, np.arange(len(lonlat)), lonlat, sensors["range_m"].to_numpy(), maps)

    def _steps(self, tour: Tour, listening: Listening) -> Steps:
        settings, start = self._plan.settings, tour.route.vertices[0]
        site, points = self._site_at(Position(start[1], start[0])), listening.places.copy()
        ground_m = np.zeros(len(site.lonlat))
        if site.terrain:
            points[:, 2] += start[2] - settings.altitude_m
            ground_m = site.terrain.ground_z(site.lonlat)
        links = site.links(points)
        row, sensor = links.rows, links.sensors
        across_m = ground_distance_m(points[row], site.lonlat[sensor])
        up_m = points[row, 2] - ground_m[sensor] - settings.antenna_m
        rate = Radio.of(settings).rate_at(across_m, up_m, settings.margin_m, site.range_m[sensor])
        return Steps(site.rows[sensor], listening.from_ms[row], listening.to_ms[row], rate)

    def _planned_steps(self, tour: Tour, listening: Listening) -> Steps:
        settings, rows = self._plan.settings, np.flatnonzero(listening.stop)
        if not settings.has_transfers:
            heard = tour.stops["sensor_ids"].iloc[listening.stop[rows] - 1].set_axis(rows).explode().dropna()
            row = heard.index.to_numpy(int)
            sensor = self._ids.get_indexer(heard)
            return Steps(sensor, listening.from_ms[row], listening.to_ms[row], np.ones(len(row)))
        (sensor, start_ms, end_ms), collected_mb = self._transfers(tour)
        sending_ms = np.maximum(end_ms - sending_from(start_ms, whole_ms(settings.connect_time_s)), 1)
        # On the way the rate changes, and only the lowest is sure.
        rate = as_seconds(collected_mb, settings) * MS / sending_ms
        rate = np.minimum(rate, 1) if settings.en_route else rate
        from_ms = np.maximum.outer(start_ms, listening.from_ms[rows])
        to_ms = np.minimum.outer(end_ms, listening.to_ms[rows])
        transfer = np.nonzero(shared := to_ms > from_ms)[0]
        return Steps(sensor[transfer], from_ms[shared], to_ms[shared], rate[transfer])

    def _transfers(self, tour: Tour) -> tuple[Transfers, Floats]:
        rows = self._plan.transfers[self._plan.transfers["sortie"] == tour.sortie.sortie]
        start_ms, end_ms = np.rint(rows[["start_s", "end_s"]].to_numpy().T * MS).astype(np.int64)
        sensor = self._ids.get_indexer(rows["sensor_id"])
        return Transfers(sensor, start_ms, end_ms), rows["collected_mb"].to_numpy()
