"""The radio that makes the tries of many sensors likeliest.

Each sensor's range is a random effect, as in a plan's worlds, and is integrated out on a grid. So a try that
failed counts as much as one that worked: it is a sensor that is silent, or one whose range is shorter.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from geoump.arrays import Bools, Floats, Ints
from geoump.quantities import RateStep
from geoump.reviewing.placing import SHARES

LEAST_FLAKY = 0.002
"""The least chance that a try fails although its sensor is alive and in range."""

_GRID, _HALF_GRID = 0.0125, 80
"""In logarithms of distance."""
_FREEDOM = 3
"""Of Student's t, by which times scatter: a few tries may be far off."""
_UNLIKELY = 1e-4
_LEAST_SCATTER, _LEAST_SPREAD, _LEAST_GAP = 0.01, 0.01, 0.04
_RANGE_DOUBT, _SHAPE_DOUBT = 0.2, 0.02
"""How far the stated range, and the ratios between the stated steps, are usually off, as logarithms."""
_USUAL_SPREAD, _SPREAD_DOUBT = 0.12, 0.5
_MOST_STEPS = 4
_FAR_OFF, _MOST_FAR_OFF = 0.1, 0.1


class Evidence(NamedTuple):
    """Some tries, by sensor. Distances are scaled as if every sensor's stated range were the plan's."""

    sensor: Ints
    slant_m: Floats
    """A column for each of the `SHARES`."""
    took_s: Floats
    mb: Floats
    is_lost: Bools
    is_alive: Bools
    """Whether its sensor answered any try at all."""

    def take(self, rows: Bools | Ints) -> "Evidence":
        columns: list[Any] = [each[rows] for each in self]
        return Evidence(*columns)

    def failing_m(self, connect_s: float) -> Floats:
        """The farthest that each try was while it connected."""
        is_connecting = self.took_s[:, None] * SHARES <= max(connect_s, 1)
        return np.asarray(np.where(is_connecting | (SHARES == 0), self.slant_m, 0).max(axis=1))


class Estimate(NamedTuple):
    reach_m: Floats
    rate_mbps: Floats
    connect_s: float
    spread: float
    likely_spreads: tuple[float, float]
    """It lies between these four times in five."""
    flaky: float
    range_factors: dict[int, float]
    """For each sensor that answered, the range to expect of it, over the median sensor's."""
    shares: Floats
    """For each try that brought data, the share of its sending that was in each step."""
    far_off: float
    """The share of those whose time the estimate does not explain."""
    log_likelihood: float


def likeliest(evidence: Evidence, stated: Sequence[RateStep], connect_s: float, is_fixed: bool) -> Estimate:
    """The stated steps are adjusted, unless some other number of steps explains the tries clearly better."""
    came = evidence.take(evidence.mb > 0)
    rates = _log_rates(came, connect_s)
    stated_m, stated_mbps = np.log(stated).T
    shifts = np.linspace(-3, 3, 121)
    misses = (
        np.abs(rates[:, None, None] - stated_mbps - shifts[:, None]).min(axis=2).clip(max=0.3).mean(axis=0)
    )
    start = stated_mbps + shifts[np.argmin(misses + 0.03 * np.abs(shifts))]
    best = _Model(evidence, connect_s, is_fixed, np.log(stated)).fitted(stated_m, start)
    if best.far_off <= _MOST_FAR_OFF:
        return best

    def merit(estimate: Estimate) -> float:
        """Schwarz's criterion. A step has a reach and a rate."""
        return estimate.log_likelihood - len(estimate.reach_m) * math.log(len(rates))

    others: list[Estimate] = []
    for count in range(1, _MOST_STEPS + 1):
        levels = _levels(rates, count)
        faster = [np.mean(rates > each) for each in (levels[1:] + levels[:-1]) / 2]
        edges = np.quantile(np.log(came.slant_m).mean(axis=1), [*faster, 1])
        others.append(_Model(evidence, connect_s, is_fixed, np.log(stated[-1:])).fitted(edges, levels))
        if count > 1 and merit(others[-1]) < merit(others[-2]):
            break
    other = max(others, key=merit)
    return other if merit(other) > merit(best) + math.log(len(rates)) else best


def likeliest_connect_s(came: Evidence) -> float:
    """The time which, taken off every try, leaves the rates in the tightest clusters."""

    def tightness(connect_s: float) -> float:
        rates = np.sort(_log_rates(came, connect_s))
        near = [
            rates.searchsorted(rates + width) - rates.searchsorted(rates - width) for width in (0.02, 0.2)
        ]
        return float(np.log(near).mean())

    return float(max(np.linspace(0, np.quantile(came.took_s, 0.1), 60, endpoint=False), key=tightness))


def _log_rates(came: Evidence, connect_s: float) -> Floats:
    return np.asarray(np.log(8 * came.mb / np.maximum(came.took_s - connect_s, came.took_s / 20)))


def _levels(rates: Floats, count: int) -> Floats:
    """By k-means, fastest first."""
    levels = np.linspace(np.quantile(rates, 0.95), np.quantile(rates, 0.02), count)
    for _ in range(10):
        nearest = np.abs(rates[:, None] - levels).argmin(axis=1)
        levels = np.array(
            [np.median(rates[nearest == at]) if at in nearest else levels[at] for at in range(count)]
        )
    return np.asarray(levels)


class _Guess(NamedTuple):
    """All but the connect time are logarithms."""

    edges: Floats
    """How far each step reaches, for the median sensor."""
    rates: Floats
    connect_s: float
    scatter: float
    """Of the tries' times about the predicted."""
    spread: float = math.log(_USUAL_SPREAD)
    silent: float = math.log(0.1)
    flaky: float = math.log(LEAST_FLAKY)


class _Model:
    """The posterior has a ripple wherever a try passes from one step to the next, and narrow valleys.

    So it is climbed a few parameters at a time: the edges by a scan, and the rest by their own gradients.
    """

    def __init__(self, evidence: Evidence, connect_s: float, is_fixed: bool, stated: Floats) -> None:
        """`stated` has the logarithms of each step's reach and rate. With one row, it says only the range."""
        self._connect_s, self._is_fixed, self._stated = connect_s, is_fixed, stated
        self._came = came = evidence.take(has_come := evidence.mb > 0)
        self._sensors, sensor = np.unique(evidence.sensor, return_inverse=True)
        self._sensor, self._is_alive = sensor[has_come], np.bincount(sensor, evidence.is_alive) > 0
        tries_of = csr_array(np.arange(len(self._sensors))[:, None] == sensor, dtype=float)
        self._of_came, self._of_failed = tries_of[:, has_come], tries_of[:, ~has_come]
        middle = np.clip(stated[-1, 0], np.log(np.median(came.slant_m)), np.log(3 * came.slant_m.max()))
        self._range = middle + _GRID * np.arange(-_HALF_GRID, _HALF_GRID + 1)
        away = np.log(came.slant_m)
        used, bins = np.unique(np.rint((away[:, 1:] + away[:, :-1]) / (2 * _GRID)), return_inverse=True)
        self._bins, self._beyond = bins.reshape(len(away), -1), _GRID * used[:, None] - self._range
        self._failed_in_range = _ramp(self._range - np.log(evidence.failing_m(connect_s)[~has_come])[:, None])
        held = _ramp(self._range - away.max(axis=1)[:, None] + _GRID)
        # A link that broke as the UAV drew away marks the very rim.
        at_rim = np.exp(-0.5 * ((self._range - away[:, -1:]) / (2 * _GRID)) ** 2)
        has_left = came.is_lost & (away[:, -1] > away[:, -2]) & (away[:, -1] >= away.max(axis=1))
        self._held = self._of_came @ np.log(
            np.where(has_left[:, None], at_rim + 0.02 * held, held) + _UNLIKELY
        )
        self._of_successes, self._of_failures = lru_cache(2)(self._successes), lru_cache(2)(self._failures)

    def fitted(self, edges: Floats, rates: Floats) -> Estimate:
        apart = _LEAST_GAP * np.arange(len(edges))
        guess = _Guess(np.maximum.accumulate(edges - apart) + apart, rates, self._connect_s, math.log(0.05))
        for width in (0.4, 0.2, 0.05):
            guess = self._with_best_sensors(guess)
            for step in range(len(edges)) if len(edges) > 1 else ():
                moves = np.outer(np.linspace(-width, width, 17), np.arange(len(edges)) == step)
                guess = min((guess._replace(edges=guess.edges + move) for move in moves), key=self._cost)
            guess = self._with_best_times(self._with_best_sensors(guess))
        return self._estimate(self._with_best_sensors(guess))

    def _with_best_sensors(self, guess: _Guess) -> _Guess:
        def changed(values: Floats) -> _Guess:
            shift, spread, silent, flaky = values.tolist()
            return guess._replace(edges=guess.edges + shift / 10, spread=spread, silent=silent, flaky=flaky)

        flaky = min(np.log([LEAST_FLAKY, 0.02, 0.2]), key=lambda each: self._cost(guess._replace(flaky=each)))
        bounds = [10 * (self._range[[0, -1]] - guess.edges[-1]), (math.log(_LEAST_SPREAD), 0), (-8, -0.01)]
        bounds += [(math.log(LEAST_FLAKY), -0.5)]
        return self._climbed(changed, [0, guess.spread, guess.silent, flaky], bounds)

    def _with_best_times(self, guess: _Guess) -> _Guess:
        """The steps are scaled so that each matters about alike."""
        unit = 2 * math.exp(guess.scatter)
        unit_s = unit * float(np.quantile(self._came.took_s, 0.25)) * (not self._is_fixed)

        def changed(values: Floats) -> _Guess:
            rates = np.minimum.accumulate(guess.rates + unit * values[2:])
            return guess._replace(
                scatter=values[0], connect_s=guess.connect_s + unit_s * values[1], rates=rates
            )

        bounds = [(math.log(_LEAST_SCATTER), 0), (-guess.connect_s / (unit_s or math.inf), 20)]
        return self._climbed(
            changed, [guess.scatter, 0, *0 * guess.rates], [*bounds, *[(-20, 20)] * len(guess.rates)]
        )

    def _climbed(self, changed: Callable[[Floats], _Guess], start: list[float], bounds: list[Any]) -> _Guess:
        options = {"eps": 1e-5, "ftol": 1e-5, "maxiter": 15}
        found = minimize(lambda values: self._cost(changed(values)), start, bounds=bounds, options=options)
        return changed(found.x)

    def _time_in_bins(self, connect_s: float) -> Floats:
        """How the sending of each try divides among the distances."""
        sending = np.diff(np.maximum(SHARES, np.minimum(connect_s / self._came.took_s, 0.99)[:, None]))
        count, width = len(sending), len(self._beyond)
        cells, shares = (
            self._bins + width * np.arange(count)[:, None],
            sending / sending.sum(axis=1, keepdims=True),
        )
        return np.asarray(
            np.bincount(cells.ravel(), shares.ravel(), count * width).reshape(count, width), float
        )

    def _predicted(self, connect_s: float, edges: Sequence[float], rates: Sequence[float]) -> Floats:
        """How long each try would send for, at each range. The `edges` count from the last."""
        mbps = np.exp(rates)
        by_bin = mbps[-1] + _ramp(np.array(edges[:-1]) - self._beyond[..., None]) @ -np.diff(mbps)
        # A dense product would start threads, which wait long for each other on a busy machine.
        mean_mbps = csr_array(self._time_in_bins(connect_s)) @ by_bin
        return np.asarray(8 * self._came.mb[:, None] / mean_mbps)

    def _successes(
        self, scatter: float, connect_s: float, edges: Sequence[float], rates: Sequence[float]
    ) -> Floats:
        """The log-likelihood of each sensor's tries that brought data, at each range."""
        sending_s = self._predicted(connect_s, edges, rates)
        whole_s = connect_s + sending_s
        misfit = 1 + (np.log(self._came.took_s[:, None] / whole_s) / math.exp(scatter)) ** 2 / _FREEDOM
        # The share that sends makes it a density of the amount, so that a connect time explains nothing away.
        density = sending_s / (whole_s * misfit ** ((_FREEDOM + 1) // 2))
        return np.asarray(self._of_came @ (np.log(density) - scatter) + self._held)

    def _failures(self, flaky: float) -> Floats:
        passed = math.log1p(-math.exp(flaky)) * self._of_came.sum(axis=1)[:, None]
        return np.asarray(self._of_failed @ np.log1p(math.expm1(flaky) * self._failed_in_range) + passed)

    def _joint(self, guess: _Guess) -> Floats:
        """The logarithm of the chance of each sensor's tries and each range, if it is alive."""
        steps = tuple((guess.edges - guess.edges[-1]).round(9)), tuple(guess.rates)
        prior = -0.5 * ((self._range - guess.edges[-1]) / math.exp(guess.spread)) ** 2
        tries = self._of_successes(guess.scatter, guess.connect_s, *steps) + self._of_failures(guess.flaky)
        return np.asarray(tries + (prior - _log_sum(prior)))

    def _log_likelihood(self, guess: _Guess) -> float:
        alive = _log_sum(self._joint(guess)) + math.log1p(-math.exp(guess.silent))
        return float(np.where(self._is_alive, alive, np.logaddexp(alive, guess.silent)).sum())

    def _cost(self, guess: _Guess) -> float:
        if np.any(np.diff(guess.edges) < _LEAST_GAP - 1e-9):
            return math.inf
        off_range, off_spread = guess.edges[-1] - self._stated[-1, 0], guess.spread - math.log(_USUAL_SPREAD)
        doubts = off_range / _RANGE_DOUBT, off_spread / _SPREAD_DOUBT
        cost = 0.5 * np.square(doubts).sum() - 0.5 * guess.silent + 10 * math.exp(guess.flaky)
        if len(self._stated) > 1:
            # A loss of signal shortens all steps alike. Cauchy's tails let the tries say otherwise.
            off = np.diff(np.c_[guess.edges, guess.rates] - self._stated, axis=0)
            cost += np.log1p((off / _SHAPE_DOUBT) ** 2).sum()
        return float(cost) - self._log_likelihood(guess)

    def _estimate(self, guess: _Guess) -> Estimate:
        edges, tries = guess.edges - guess.edges[-1], np.arange(len(self._sensor))
        joint = self._joint(guess)
        own, posterior = joint.argmax(axis=1)[self._sensor], np.exp(joint - _log_sum(joint)[:, None])
        factors = np.exp(posterior @ self._range - guess.edges[-1])[self._is_alive]
        step, time_in_bins = (
            np.searchsorted(edges[:-1], self._beyond[:, own].T),
            self._time_in_bins(guess.connect_s),
        )
        sending_s = self._predicted(guess.connect_s, edges.tolist(), guess.rates.tolist())[tries, own]
        # The spread's posterior, with the range integrated out.
        spreads, shifts = np.linspace(math.log(_LEAST_SPREAD), 0, 24), np.linspace(-0.2, 0.2, 21)
        costs = np.array(
            [
                [self._cost(guess._replace(edges=guess.edges + by, spread=each)) for by in shifts]
                for each in spreads
            ]
        )
        chances = np.exp(costs.min() - costs).sum(axis=1)
        low, high = np.exp(np.interp((0.1, 0.9), (chances.cumsum() - chances / 2) / chances.sum(), spreads))
        return Estimate(
            reach_m=np.exp(guess.edges),
            rate_mbps=np.exp(guess.rates),
            connect_s=max(float(guess.connect_s), 0.0),
            spread=math.exp(guess.spread),
            likely_spreads=(low, high),
            flaky=math.exp(guess.flaky),
            range_factors=dict(zip(self._sensors[self._is_alive].tolist(), factors.tolist(), strict=True)),
            shares=np.column_stack([(time_in_bins * (step == at)).sum(axis=1) for at in range(len(edges))]),
            far_off=float(
                np.mean(np.abs(np.log(self._came.took_s / (guess.connect_s + sending_s))) > _FAR_OFF)
            ),
            log_likelihood=self._log_likelihood(guess),
        )


def _log_sum(logs: Floats) -> Floats:
    """Of the last axis. SciPy's takes several times as long."""
    top = logs.max(axis=-1, keepdims=True)
    return np.asarray(np.log(np.exp(logs - top).sum(axis=-1)) + top[..., 0])


def _ramp(inside: Floats) -> Floats:
    """A step, spread over one cell of the grid so that the likelihood is continuous."""
    return np.clip(0.5 + inside / _GRID, 0, 1)
