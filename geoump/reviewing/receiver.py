"""What the radio of a finished plan delivers where a UAV really was."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Floats, Ints
from geoump.model.day import Flight
from geoump.model.geodesy import ground_distance_m
from geoump.model.radio import sending_from
from geoump.quantities import Position
from geoump.result import Plan
from geoump.schedule.airtime import MS, Steps, Transfers, carried_s, whole_ms
from geoump.site.geodata import Maps
from geoump.site.site import Site
from geoump.site.survey import survey_site

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

_ROUNDING_MS = 3
"""A transfer that lacks no more than this, which the clock's rounding may take, has not broken off."""


class Listening(NamedTuple):
    """Spans of the plan's clock, in order, and where the UAV was in each."""

    places: Floats
    """Longitude, latitude and height above the depot."""
    from_ms: Ints
    to_ms: Ints
    stop: Ints
    """The stop of the tour that the place is, from 1. 0 for any other place."""


def arrivals_ms(flight: Flight) -> Ints:
    """To the millisecond, as the transfers are."""
    return np.asarray(np.rint(flight.arrival_s * MS), np.int64)


class Receiver:
    """Over terrain whose DEM is not at hand, it hears only what the plan says is heard at its stops."""

    def __init__(self, plan: Plan, dem: "Dem | None") -> None:
        self._plan, self._dem, self._ids = plan, dem, pd.Index(plan.sensors["id"])
        self._stops, self._site_at = plan._stops(), lru_cache(maxsize=1)(self._survey)

    def delivered_mb(self, sortie: int, listening: Listening) -> Floats:
        """From each sensor, if it holds that much."""
        scenario, count = self._plan._scenario, len(self._ids)
        if not len(listening.places):
            return np.zeros(count)
        is_blind = scenario.over_terrain and self._dem is None
        steps = self._planned_steps(sortie, listening) if is_blind else self._steps(sortie, listening)
        steps = steps.take(np.lexsort((steps.from_ms, steps.sensor)))
        sensor, sent_s = steps.sensor, steps.length_s * steps.rate
        if scenario.radio.is_scheduled:
            transfers, planned_mb = self._transfers(sortie)
            sensor, sent_s = transfers.sensor, carried_s(steps, transfers, scenario.radio.connect_s)
            if scenario.reads_whole:
                need_s = scenario.radio.as_seconds(planned_mb)
                sent_s = need_s * (sent_s >= need_s - _ROUNDING_MS / MS * scenario.radio.rate[0])
        return np.asarray(scenario.radio.as_mb(np.bincount(sensor, sent_s, count)))

    def _survey(self, depot: Position) -> Site:
        scenario, sensors = self._plan._scenario, self._plan.sensors
        # On level ground the UAV may have flown at any height, down to that of the antennas.
        altitude_m = scenario.aircraft.altitude_m if self._dem else scenario.radio.antenna_m
        rules = scenario.rules._replace(max_distance_m=None)
        maps = Maps(
            replace(scenario, aircraft=replace(scenario.aircraft, altitude_m=altitude_m), rules=rules),
            [],
            [],
            self._dem,
        )
        lonlat = sensors.get_coordinates().to_numpy()
        return survey_site(depot, lonlat, sensors["range_m"].to_numpy(), maps)

    def _steps(self, sortie: int, listening: Listening) -> Steps:
        scenario, start = self._plan._scenario, self._plan._day.flight(sortie).route.vertices[0]
        site, points = self._site_at(Position(start[1], start[0])), listening.places.copy()
        ground_m = np.zeros(len(site.lonlat))
        if site.terrain:
            points[:, 2] += start[2] - scenario.aircraft.altitude_m
            ground_m = site.terrain.ground_z(site.lonlat)
        links = site.links(points)
        row, sensor = links.rows, links.sensors
        across_m = ground_distance_m(points[row], site.lonlat[sensor])
        up_m = points[row, 2] - ground_m[sensor] - scenario.radio.antenna_m
        rate = scenario.radio.rate_at(across_m, up_m, site.range_m[sensor])
        return Steps(site.rows[sensor], listening.from_ms[row], listening.to_ms[row], rate)

    def _planned_steps(self, sortie: int, listening: Listening) -> Steps:
        scenario, rows = self._plan._scenario, np.flatnonzero(listening.stop)
        if not scenario.radio.is_scheduled:
            heard = (
                self._stops[sortie]["sensor_ids"]
                .iloc[listening.stop[rows] - 1]
                .set_axis(rows)
                .explode()
                .dropna()
            )
            row = heard.index.to_numpy(int)
            sensor = self._ids.get_indexer(heard)
            return Steps(sensor, listening.from_ms[row], listening.to_ms[row], np.ones(len(row)))
        (sensor, start_ms, end_ms), collected_mb = self._transfers(sortie)
        sending_ms = np.maximum(end_ms - sending_from(start_ms, whole_ms(scenario.radio.connect_s)), 1)
        # On the way the rate changes, and only the lowest is sure.
        rate = scenario.radio.as_seconds(collected_mb) * MS / sending_ms
        rate = np.minimum(rate, 1) if scenario.radio.en_route else rate
        from_ms = np.maximum.outer(start_ms, listening.from_ms[rows])
        to_ms = np.minimum.outer(end_ms, listening.to_ms[rows])
        transfer = np.nonzero(shared := to_ms > from_ms)[0]
        return Steps(sensor[transfer], from_ms[shared], to_ms[shared], rate[transfer])

    def _transfers(self, sortie: int) -> tuple[Transfers, Floats]:
        rows = self._plan.transfers[self._plan.transfers["sortie"] == sortie]
        start_ms, end_ms = np.rint(rows[["start_s", "end_s"]].to_numpy().T * MS).astype(np.int64)
        sensor = self._ids.get_indexer(rows["sensor_id"])
        return Transfers(sensor, start_ms, end_ms), rows["collected_mb"].to_numpy()
