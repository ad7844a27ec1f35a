"""The logs of a day that is flown as planned: the aircraft's and the collector's, on one clock."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.forecast.flying import Tried
from geoump.model.budget import Battery
from geoump.model.day import Flight
from geoump.result import Plan
from geoump.waypoints.route import places_at

_FIRST_TAKE_OFF = pd.Timestamp("2000-01-01T12:00Z")
"""Fixed, so that a seed gives the same files, and so long ago that nobody takes them for real ones."""
_PAUSE_S = 300
_AT_REST_S = 10
"""The aircraft logs for this long before each take-off and after each landing."""
_MANY_ROWS = 500_000
_VOLTS = 22.2
"""A plan knows only watts, and a log has volts and amperes."""
_DECIMALS = {"lat": 8, "lon": 8, "height": 3, "height_m": 3, "current": 4, "collected_mb": 9}
_TRY_TYPES = dict(zip(Tried._fields, (int, float, float, int, float, object), strict=True))


def flight_log(plan: Plan) -> pd.DataFrame:
    """Five rows a second, or fewer for days of flying."""
    flights, budget = plan._day.flights, plan._scenario.budget
    hertz = int(np.clip(_MANY_ROWS / (sum(each.duration_s for each in flights) + 1), 1, 5))
    has_power, parts = isinstance(budget, Battery) and not budget.is_endurance, [np.empty((0, 5))]
    for flight, take_off_s in zip(flights, _take_offs_s(flights), strict=True):
        time_s = np.arange(-_AT_REST_S * hertz, (flight.duration_s + _AT_REST_S) * hertz) / hertz
        watts = _watts(flight, budget, time_s) if isinstance(budget, Battery) else np.zeros(len(time_s))
        parts.append(np.column_stack([take_off_s + time_s, places_at(flight, time_s), watts]))
    time_s, lon, lat, height_m, watts = np.vstack(parts).T
    log = pd.DataFrame({"time": _utc(time_s), "lat": lat, "lon": lon, "height": height_m})
    return (log.assign(voltage=_VOLTS, current=watts / _VOLTS) if has_power else log).round(_DECIMALS)


def collector_log(plan: Plan, tries: Sequence[Tried]) -> pd.DataFrame:
    log = pd.DataFrame(tries, columns=Tried._fields).astype(_TRY_TYPES).round({"start_s": 3, "end_s": 3})
    start_s, places = log["start_s"].to_numpy(), np.zeros((len(log), 3))
    for sortie, rows in log.groupby("sortie").indices.items():
        places[rows] = places_at(plan._day.flight(sortie), start_s[rows])
    log.insert(0, "time", _utc(_take_offs_s(plan._day.flights)[log["sortie"] - 1] + start_s))
    log["sensor"] = plan.sensors["id"].to_numpy()[log["sensor"]]
    log = log.assign(lat=places[:, 1], lon=places[:, 0], height_m=places[:, 2])
    return log.rename(columns={"sensor": "sensor_id"}).round(_DECIMALS)


def _take_offs_s(flights: Sequence[Flight]) -> Floats:
    return np.cumsum([0, *(np.ceil(each.duration_s) + _PAUSE_S for each in flights)], dtype=float)[:-1]


def _utc(time_s: Floats) -> pd.DatetimeIndex:
    return _FIRST_TAKE_OFF + pd.to_timedelta(np.rint(time_s * 1000).astype(np.int64), unit="ms")


def _watts(flight: Flight, battery: Battery, time_s: Floats) -> Floats:
    """As the plan counts them: the hover's in a dwell, and the cruise's for all the rest."""
    dwells_s = np.column_stack([flight.arrival_s, flight.arrival_s + flight.dwell_s]).ravel()
    is_dwelling = np.searchsorted(dwells_s, time_s, "right") % 2 == 1
    is_running = (time_s >= 0) & (time_s < flight.duration_s)
    return np.asarray(np.where(is_dwelling, battery.hover_w, battery.cruise_w) * is_running)
