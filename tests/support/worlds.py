"""Fly a plan through worlds of the tests' own making."""

import numpy as np
import pandas as pd

from geoump.forecast.worlds import flying
from geoump.reopened import dem_if_there, sensors_of

WIFI = {"altitude": 60, "links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps"}


def short_world(plan, seed, factor=0.85, spread=0.1, dead=0.1):
    """A table for `simulate`, in which just this share of the sensors is dead."""
    rng, count = np.random.default_rng(seed), len(plan.sensors)
    factors, is_dead = (
        factor * np.exp(spread * rng.standard_normal(count)),
        rng.permutation(count) < dead * count,
    )
    return pd.DataFrame({"id": plan.sensors["id"], "range_factor": factors, "silent": is_dead})


class Flown:
    def __init__(self, plan, dem=None):
        self.plan, self.sensors = plan, sensors_of(plan)
        dem = dem or dem_if_there(plan, "")
        self._flying = flying(plan._day.flights, plan.transfers, self.sensors, plan._scenario, dem, 3)

    def __call__(self, factor=1.0):
        """The MB from each sensor, and the log. A silent sensor has a range factor of 0."""
        log = []
        return self._flying.fly(self.sensors.range_m * factor, log), log

    def in_world(self, first, world):
        """The MB from each sensor, where the truth is this world of the `first` plan's radio."""
        own, true = self._flying.radio, first._scenario.radio
        self._flying.radio = own._replace(
            reach=true.reach, rate=true.rate * true.bandwidth_mbps / own.bandwidth_mbps
        )
        mb = self._flying.fly(
            (first.sensors["range_m"] * world["range_factor"] * ~world["silent"]).to_numpy()
        )
        self._flying.radio = own
        return mb

    def utility(self, mb):
        seconds = mb * 8 / self.plan.settings.bandwidth_mbps
        return self.sensors.curves.utility_of(np.arange(len(mb)), seconds).sum()

    def factors(self, spread, silent=0.0, runs=1, seed=0):
        """Plain random worlds, as the manual defines them."""
        rng, shape = np.random.default_rng(seed), (runs, len(self.plan.sensors))
        return np.exp(spread * rng.standard_normal(shape)) * (rng.random(shape) >= silent)

    def mean_utility(self, spread, silent=0.0, runs=100):
        return np.mean([self.utility(self(each)[0]) for each in self.factors(spread, silent, runs)])
