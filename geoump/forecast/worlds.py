"""Worlds that a radio may turn out to live in, and what a plan brings over many of them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pandas import DataFrame, Index
from scipy.special import ndtri

from geoump.arrays import Bools, Floats, Ints
from geoump.fields import Expected
from geoump.forecast.collector import BYTE_MB, tried_within
from geoump.forecast.flying import Flying
from geoump.forecast.slants import slants_of
from geoump.model.day import Flight
from geoump.model.scenario import Scenario
from geoump.model.sensors import Sensors
from geoump.site.geodata import Deployment

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

WARNING_SPREAD = 0.1
"""The forecast of a plan for an exact radio is for this spread."""

_STRATA = 20
_FOLLOWED_Z, _FARTHEST_FACTOR = 2.5, 4.0
"""Links from beyond the range of this z, or this many times the stated one, are not counted."""
_FORECAST_WORK, _MOST_FORECAST_RUNS = 40_000, 400
_LOW_SHARE = 0.1


class World(NamedTuple):
    range_factor: Floats
    silent: Bools

    def true_range_m(self, stated_m: Floats) -> Floats:
        """A silent sensor's is 0."""
        return stated_m * self.range_factor * ~self.silent


class Runs(NamedTuple):
    """What a plan brought in many worlds."""

    utility: Floats
    collected_mb: Floats
    """These two have a row for each run, and the next two for each sensor."""
    expected_mb: Floats
    chance_emptied: Floats

    def expected(self, range_spread: float, silent: Floats) -> Expected:
        return Expected(
            utility=float(self.utility.mean()),
            collected_mb=float(self.collected_mb.mean()),
            low_mb=float(np.quantile(self.collected_mb, _LOW_SHARE, method="median_unbiased")),
            sensors_emptied=float(self.chance_emptied.sum()),
            range_spread=range_spread,
            silent=round(float(silent.mean()), 12),
        )


def drawn(range_spread: float, silent: Floats, seed: int) -> Iterator[World]:
    """Worlds without end. Each is as likely as any, and each twenty in turn are a Latin hypercube.

    So every sensor gets its fair share of short and long ranges, and a mean needs far fewer runs.
    """
    for block in count():
        rng, strata = np.random.default_rng([seed, block]), np.tile(np.arange(_STRATA), (len(silent), 1))
        ranges, answers = ((rng.permuted(strata, axis=1) + rng.random(strata.shape)) / _STRATA for _ in "ab")
        for own, chance in zip(ranges.T, answers.T, strict=True):
            yield World(np.exp(range_spread * ndtri(own.clip(1e-12))), chance < silent)


def flying(
    flights: Sequence[Flight],
    transfers: DataFrame,
    sensors: Sensors,
    scenario: Scenario,
    dem: "Dem | None",
    longest: Floats | float,
) -> Flying:
    """A plan, ready to be flown through worlds whose range factors go up to `longest`."""
    factor = np.maximum(
        longest, tried_within(scenario.uncertainty.range_spread) * scenario.radio.is_scheduled
    )
    slants = slants_of(flights, scenario, dem, sensors.lonlat, sensors.range_m * factor, sensors.range_m)
    rows = Index(sensors.table["id"]).get_indexer(transfers["sensor_id"])
    return Flying(flights, slants, sensors, scenario, transfers.assign(sensor=rows))


def longest_factor(range_spread: float) -> float:
    return min(float(np.exp(_FOLLOWED_Z * range_spread)), _FARTHEST_FACTOR)


def flown(plan: Flying, worlds: Iterable[World]) -> Runs:
    sensors, heard = plan.sensors, plan.heard
    totals, (sum_mb, emptied) = [], np.zeros((2, len(sensors.left_mb)))
    stored_mb, last_mb, utility = sensors.left_mb[heard], np.zeros(len(heard)), np.zeros(len(heard))
    for world in worlds:
        got_mb = plan.fly(world.true_range_m(sensors.range_m))[heard]
        changed, last_mb = np.flatnonzero(got_mb != last_mb), got_mb
        is_emptied = (got_mb > 0) & (got_mb >= stored_mb - BYTE_MB)
        sent_s = np.where(is_emptied, stored_mb, got_mb)[changed] / plan.radio.as_mb(1)
        utility[changed] = sensors.curves.utility_of(heard[changed], sent_s)
        totals.append((utility.sum(), got_mb.sum()))
        sum_mb[heard] += got_mb
        emptied[heard] += is_emptied
    utility, collected_mb = np.transpose(totals)
    return Runs(utility, collected_mb, sum_mb / len(totals), emptied / len(totals))


def forecast(
    flights: Sequence[Flight], transfers: DataFrame, deployment: Deployment
) -> tuple[Expected, Runs]:
    """A small plan gets many runs. In a large one the sensors' luck evens out, so a few are enough."""
    sensors, scenario, dem = deployment.sensors, deployment.scenario, deployment.maps.dem
    spread = scenario.uncertainty.range_spread or WARNING_SPREAD * (not sensors.silent.any())
    plan = flying(flights, transfers, sensors, scenario, dem, longest_factor(spread))

    def goes_on(run: int) -> bool:
        return bool(run % (_STRATA // 2)) or (plan.work < _FORECAST_WORK and run < _MOST_FORECAST_RUNS)

    worlds = zip(takewhile(goes_on, count()), drawn(spread, sensors.silent[plan.heard], seed=0), strict=False)
    runs = flown(plan, (_widened(world, plan.heard, len(sensors.silent)) for _, world in worlds))
    return runs.expected(spread, sensors.silent), runs


def _widened(world: World, rows: Ints, count: int) -> World:
    """A world that was drawn only for the sensors that matter, with the others as stated."""
    whole = World(np.ones(count), np.zeros(count, bool))
    whole.range_factor[rows], whole.silent[rows] = world
    return whole
