"""Where the sensors are, what they store, and what that is worth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError
from geoump.fields import field_name
from geoump.limits import MAX_TABULATED_S
from geoump.model.scenario import Scenario
from geoump.model.utility import Curves, paper_curves, prize_curves, straight_curves, table_curves

UtilityFunction = Callable[[Floats, Any], ArrayLike]

SURELY_DEAD = 0.95
"""No stop or transfer is planned for a sensor whose own chance of silence is above this."""

_LEAST_GAIN, _MOST_GAIN = 1e-50, 1e50
"""The search squares its prices, and they must stay finite and above zero."""


@dataclass(frozen=True)
class Sensors:
    """Each array has a row for each of the user's sensors, in their order."""

    table: GeoDataFrame
    """As it was read, with every value filled in."""
    lonlat: Floats
    range_m: Floats
    left_mb: Floats
    """What is stored, less what was collected before."""
    curves: Curves
    """Each goes on from what was collected before."""
    silent: Floats
    """The chance that each does not answer."""
    is_dead: Bools
    sought: Curves | None = None
    """What the search seeks, where that is not the utility: data by how soon it would be lost."""

    @classmethod
    def of(cls, table: GeoDataFrame, scenario: Scenario, utility: UtilityFunction | None) -> "Sensors":
        radio, left_mb = scenario.radio, table["data_mb"].to_numpy() - earlier_mb(table)
        earlier_s = radio.as_seconds(earlier_mb(table))
        most_s = math.ceil(scenario.longest_airtime_s * radio.rate[0]) + 1
        left_s = np.minimum(radio.as_seconds(left_mb), most_s)
        if scenario.goal.counts == "sensors":
            curves = prize_curves(left_s, table["alpha"].to_numpy())
        elif scenario.goal.counts == "data":
            curves = straight_curves(left_s, radio.as_mb(table["alpha"].to_numpy()))
        else:
            curves = _whole_curves(table, earlier_s + left_s, utility)
            curves = curves._replace(need_s=left_s, earlier_s=earlier_s)
        lonlat, range_m = table.get_coordinates().to_numpy(), table["range_m"].to_numpy()
        silent, is_dead = np.full(len(table), scenario.uncertainty.silent), np.zeros(len(table), bool)
        if "silent" in table.attrs.get("columns", ()):
            silent = table[field_name(table, "silent")].to_numpy(float)
            is_dead = silent > SURELY_DEAD
        sensors = cls(table, lonlat, range_m, left_mb, _checked_scale(curves, table), silent, is_dead)
        # With the paper's radio nobody books a sensor, so as stated it sends wherever it is heard.
        return sensors.without_dead() if radio.is_scheduled else sensors

    def without_dead(self) -> "Sensors":
        return replace(self, curves=self.curves._replace(need_s=self.curves.need_s * ~self.is_dead))

    def as_sought(self) -> "Sensors":
        if self.sought is None:
            return self
        curves = self.sought.all_or_nothing() if self.curves.is_all_or_nothing else self.sought
        return replace(self, curves=curves, sought=None)

    def take(self, rows: Ints) -> "Sensors":
        own = self.lonlat[rows], self.range_m[rows], self.left_mb[rows]
        own_silence, sought = (self.silent[rows], self.is_dead[rows]), self.sought and self.sought.take(rows)
        return Sensors(self.table.iloc[rows], *own, self.curves.take(rows), *own_silence, sought)


def earlier_mb(sensors: GeoDataFrame) -> Floats:
    return np.array(sensors["earlier_mb"], float) if "earlier_mb" in sensors else np.zeros(len(sensors))


def _whole_curves(sensors: GeoDataFrame, need_s: Floats, utility: UtilityFunction | None) -> Curves:
    if utility is None:
        shape = (sensors[name].to_numpy() for name in ("alpha", "beta", "gamma"))
        return paper_curves(need_s, *shape)
    if need_s.sum() > MAX_TABULATED_S:
        raise InputError(
            f"A utility function is tabulated for each second that a sensor could send: {need_s.sum():,.0f} "
            f"here, over the limit of {MAX_TABULATED_S:,}. "
            "Plan fewer sensors, or use alpha, beta and gamma."
        )
    with np.errstate(over="ignore"):
        return table_curves(need_s, _custom_gains(sensors, need_s, utility))


def _checked_scale(curves: Curves, sensors: GeoDataFrame) -> Curves:
    gains = curves.first_gains
    richest = int(gains.argmax())
    if gains[richest] and not _LEAST_GAIN <= gains[richest] <= _MOST_GAIN:
        raise InputError(
            f"The most valuable second, the first of sensor {sensors['id'].iloc[richest]}, is worth "
            f"{gains[richest]:.3g}, and must be worth {_LEAST_GAIN:g} to {_MOST_GAIN:g}. Only ratios "
            "matter to the plan, so scale alpha or the utility function."
        )
    return curves


def _custom_gains(sensors: GeoDataFrame, need_s: Floats, utility: UtilityFunction) -> Iterator[Floats]:
    if not callable(utility):
        raise InputError(f"utility={utility!r} is not a function. Give one like lambda t, sensor: 1 / t.")
    for (_, sensor), seconds in zip(sensors.iterrows(), need_s, strict=True):
        t = np.arange(1.0, math.ceil(seconds) + 1)
        answer = utility(t, sensor) if len(t) else t
        fault = f"For sensor {sensor['id']}, the utility function's gains"
        try:
            gains = np.broadcast_to(np.asarray(answer, dtype=float), t.shape)
        except (TypeError, ValueError):
            raise InputError(f"{fault} do not match t. Return one number for each second.") from None
        if not (np.isfinite(gains) & (gains >= 0)).all():
            raise InputError(f"{fault} are negative or not finite. Return zero or more for each second.")
        if (rises := np.flatnonzero(gains[1:] > gains[:-1] * (1 + 1e-9))).size:
            raise InputError(
                f"{fault} rise at second {rises[0] + 2}. Return the gain of each second, not the running "
                "total: it may stay level or fall."
            )
        yield np.minimum.accumulate(gains)
