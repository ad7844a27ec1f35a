"""Fly a plan through worlds of the tests' own making."""

import numpy as np

from geoump.forecast.worlds import flying
from geoump.reopened import sensors_of

WIFI = {"altitude": 60, "links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps"}


class Flown:
    def __init__(self, plan, dem=None):
        self.plan, self.sensors = plan, sensors_of(plan)
        self._flying = flying(plan._day.flights, plan.transfers, self.sensors, plan._scenario, dem, 3)

    def __call__(self, factor=1.0):
        """The MB from each sensor, and the log. A silent sensor has a range factor of 0."""
        log = []
        return self._flying.fly(self.sensors.range_m * factor, log), log

    def utility(self, mb):
        seconds = mb * 8 / self.plan.settings.bandwidth_mbps
        return self.sensors.curves.utility_of(np.arange(len(mb)), seconds).sum()

    def factors(self, spread, silent=0.0, runs=1, seed=0):
        """Plain random worlds, as the manual defines them."""
        rng, shape = np.random.default_rng(seed), (runs, len(self.plan.sensors))
        return np.exp(spread * rng.standard_normal(shape)) * (rng.random(shape) >= silent)

    def mean_utility(self, spread, silent=0.0, runs=100):
        return np.mean([self.utility(self(each)[0]) for each in self.factors(spread, silent, runs)])
