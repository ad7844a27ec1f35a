"""The radio as the tries show it, and what they cannot tell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from geoump.arrays import Floats
from geoump.quantities import RateStep
from geoump.reviewing.likelihood import LEAST_FLAKY, Estimate, Evidence, likeliest, likeliest_connect_s
from geoump.views.wording import bit_rate

MANY_SENSORS = 5
"""From this many that answered, their ranges are taken to spread about the fitted ones."""

_SAME_RATE = 1.2
_SAME_DISTANCE = 1.05
_LEAST_TIMING_ERROR_S = 0.1
_CLEARLY_LIKELIER = 3.0
"""In logarithms: twenty times."""
_ROUGH_SPREAD = 0.15
_LEAST_IN_STEP = 0.5
"""Less than this share of one try does not measure a step."""
_NO_CONNECT = "that needs downloads of different sizes at one rate, or a column connect_s"


@dataclass
class RadioFit:
    figures: dict[str, Any] = field(default_factory=dict)
    """They have the names of the settings."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Why the tries cannot tell each of the others."""
    remarks: list[str] = field(default_factory=list)
    flaky: float = LEAST_FLAKY
    range_factors: dict[int, float] = field(default_factory=dict)

    def tell(self, name: str, value: Any, why_not: str) -> None:
        if value is None:
            self.left_out[name] = why_not
        else:
            self.figures[name] = value


def fit_by_likelihood(
    evidence: Evidence, stated: Sequence[RateStep], stated_connect_s: float, timed_s: float | None
) -> RadioFit:
    """`timed_s` is the connect time, if a table gives it."""
    came, fit = evidence.take(evidence.mb > 0), RadioFit()
    assumed_s, connect_s = _assumed_s(came, stated_connect_s if timed_s is None else timed_s), timed_s
    estimate = as_stated = likeliest(evidence, stated, assumed_s, is_fixed=True)
    if timed_s is None:
        # Where tries are about equally long, a longer connect time and higher rates explain them as well.
        free = likeliest(evidence, stated, likeliest_connect_s(came), is_fixed=False)
        estimate = free if free.log_likelihood > as_stated.log_likelihood + _CLEARLY_LIKELIER else as_stated
        if _tells_connect_time(came, came.mb[:, None] * estimate.shares, estimate.connect_s):
            connect_s = estimate.connect_s
        else:
            estimate = as_stated
    fit.flaky = estimate.flaky
    fit.tell("rates", _as_far_as_seen(estimate, came, stated, fit.remarks), "")
    fit.tell("connect_time_s", connect_s and round(connect_s, 1), _NO_CONNECT)
    # A plan without a spread stands at the very rim, so a rough one is far better than none.
    has_failed = (evidence.is_alive & (evidence.mb == 0)).any()
    is_told = has_failed or (estimate.shares.sum(axis=0) >= _LEAST_IN_STEP).sum() > 1
    why_not = "no try was seen to pass the end of a step. Give --range-spread yourself"
    fit.tell("range_spread", round(estimate.spread, 2) if is_told else None, why_not)
    fit.range_factors = estimate.range_factors if is_told else {}
    low, high = estimate.likely_spreads
    if is_told and high - low > max(_ROUGH_SPREAD, estimate.spread):
        fit.remarks.append(f"The spread is rough: it may be anything from {low:.0%} to {high:.0%}.")
    return fit


def fit_by_distance(
    evidence: Evidence, stated: Sequence[RateStep], stated_connect_s: float, timed_s: float | None
) -> RadioFit:
    """For a test of a few sensors: each step goes only as far out as its rate was measured."""
    came, fit = evidence.take(evidence.mb > 0), RadioFit()
    came = came.take(np.argsort(came.slant_m.mean(axis=1), kind="stable"))
    slant_m, connect_s = came.slant_m.mean(axis=1), timed_s
    place = np.r_[0, np.cumsum(slant_m[1:] > _SAME_DISTANCE * slant_m[:-1])]
    if connect_s is None:
        links = np.unique(np.c_[place, came.sensor], axis=0, return_inverse=True)[1].ravel()
        amounts = came.mb[:, None] * (links[:, None] == np.arange(links.max() + 1))
        fitted_s = max(float(np.linalg.lstsq(np.c_[np.ones(len(amounts)), amounts], came.took_s)[0][0]), 0)
        is_told = fitted_s < came.took_s.min() and _tells_connect_time(came, amounts, fitted_s)
        connect_s = fitted_s if is_told else None
    taken_s = _assumed_s(came, stated_connect_s if connect_s is None else connect_s)
    sending_s = np.bincount(place, came.took_s - taken_s)
    mbps = isotonic_regression(
        8 * np.bincount(place, came.mb) / sending_s, weights=sending_s, increasing=False
    ).x
    steps, fastest = list[RateStep](), np.inf
    for at, rate in enumerate(mbps.tolist()):
        if fastest < _SAME_RATE * rate:
            steps.pop()
        else:
            fastest = rate
        steps.append(RateStep(_floored_m(slant_m[place == at].max()), rate))
    if not (evidence.is_alive & (evidence.mb == 0) & (evidence.slant_m[:, 0] > slant_m[-1])).any():
        farther = [each for each in stated if each.range_m > slant_m[-1]]
        beyond = "the stated steps are kept there" if farther else "the radio may reach farther"
        fit.remarks.append(f"No try shows how it goes beyond {slant_m[-1]:.0f} m, so {beyond}.")
        if farther and steps[-1].rate_mbps < _SAME_RATE * farther[0].rate_mbps:
            farther[0] = farther[0]._replace(rate_mbps=min(steps.pop().rate_mbps, farther[0].rate_mbps))
        steps += farther
    fit.tell("rates", _rounded(steps), "")
    fit.tell("connect_time_s", connect_s and round(connect_s, 1), _NO_CONNECT)
    fit.tell("range_spread", None, f"that needs {MANY_SENSORS} or more sensors that answer")
    if connect_s is None:
        fit.remarks.append(f"The rates take it that connecting lasts {taken_s:.3g} s.")
    return fit


def _floored_m(metres: float) -> float:
    """To the three digits that are written."""
    unit_m = 10.0 ** (math.floor(math.log10(metres)) - 2)
    return math.floor(metres / unit_m + 0.01) * unit_m


def _assumed_s(came: Evidence, connect_s: float) -> float:
    """A try that brought data took longer than its connecting."""
    return connect_s if connect_s < came.took_s.min() else 0.5 * float(came.took_s.min())


def _tells_connect_time(came: Evidence, amounts: Floats, connect_s: float) -> bool:
    """By the standard error of the intercept, in a regression of the times on the amounts at each rate."""
    # Short tries tell it best, and long ones scatter most.
    weight = np.median(came.took_s) / came.took_s
    scaled = amounts * weight[:, None]
    free = weight - scaled @ np.linalg.lstsq(scaled, weight)[0]
    sending_s = (came.took_s - connect_s) * weight
    residual_s = sending_s - scaled @ np.linalg.lstsq(scaled, sending_s)[0]
    error_s = max(1.48 * float(np.median(np.abs(residual_s))), _LEAST_TIMING_ERROR_S)
    return bool(error_s < max(0.4, 0.25 * connect_s) * np.linalg.norm(free))


def _as_far_as_seen(
    estimate: Estimate, came: Evidence, stated: Sequence[RateStep], remarks: list[str]
) -> tuple[RateStep, ...]:
    """No step is taken to reach beyond both its stated distance and the farthest at which it was seen."""
    steps, is_stated = [], len(estimate.reach_m) == len(stated)
    for at, (reach_m, mbps, shares) in enumerate(zip(*estimate[:2], estimate.shares.T, strict=True)):
        seen_m = came.slant_m[shares > 0.1].max(initial=0)
        if shares.sum() >= _LEAST_IN_STEP:
            steps.append(RateStep(min(reach_m, max(seen_m, stated[at].range_m if is_stated else 0)), mbps))
        elif is_stated:
            is_slower = _SAME_RATE * mbps < stated[at].rate_mbps
            steps.append(
                RateStep(min(reach_m, stated[at].range_m), mbps if is_slower else stated[at].rate_mbps)
            )
            remarks.append(
                f"The step of {bit_rate(stated[at].rate_mbps)} is not fitted, as no data came that way. "
                "It is kept, and shortened if the others are."
            )
    return _rounded(steps)


def _rounded(steps: Sequence[RateStep]) -> tuple[RateStep, ...]:
    """Each is farther than the one before, and no faster."""
    kept: list[RateStep] = []
    for range_m, mbps in ((float(f"{each:.3g}") for each in step) for step in steps):
        if not kept or range_m > kept[-1].range_m:
            kept.append(RateStep(range_m, min(mbps, kept[-1].rate_mbps) if kept else mbps))
    return tuple(kept)
