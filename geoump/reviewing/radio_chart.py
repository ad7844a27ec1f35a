"""Rate against distance, over the stated and the fitted steps, as the map and the figure both draw it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geoump.quantities import RateStep
from geoump.reviewing.learning import stated_steps
from geoump.reviewing.placing import SHARES
from geoump.reviewing.result import Review
from geoump.views import palette

_HEADROOM = 1.1
_HIGHEST = 0.98
"""The axis leaves out the rates above this quantile. A very short try can show any rate."""
_MOVED = 1.05


class Series(NamedTuple):
    name: str
    mark: str
    """dot, ring, cross, line or dashes."""
    colour: str
    distance_m: list[float]
    rate: list[float]


class Chart(NamedTuple):
    title: str
    unit: str
    nearest_m: float
    farthest_m: float
    fastest: float
    series: list[Series]


def chart_of(review: Review) -> Chart | None:
    """None if no try has a distance."""
    if not (review._learnt and len((tries := review._learnt.evidence).mb)):
        return None
    settings = review._plan.settings if review._plan else None
    stated, fitted = stated_steps(settings) if settings else (), review.radio.get("rates", ())
    connect_s = review.radio.get("connect_time_s", settings.connect_time_s if settings else 0)
    is_sending = SHARES * tries.took_s[:, None] >= np.minimum(connect_s, tries.took_s)[:, None]
    has_come, sending_s = tries.mb > 0, tries.took_s - connect_s
    distance_m = np.where(has_come, np.average(tries.slant_m, 1, is_sending), tries.failing_m(connect_s))
    mbps = 8 * tries.mb / np.where(sending_s > 0, sending_s, np.maximum(tries.took_s, 1e-3))
    steps = [*stated, *fitted]
    fastest = _HEADROOM * max([np.quantile(mbps, _HIGHEST), *(each.rate_mbps for each in steps), 1e-6])
    unit, size = ("Mbps", 1.0) if fastest >= 1 else ("kbps", 1e-3)
    has_moved = tries.slant_m.max(axis=1) > _MOVED * tries.slant_m.min(axis=1)

    def marks(name: str, mark: str, colour: str, rows: Any) -> Series:
        rates = np.minimum(mbps[rows], fastest) / size
        return Series(name, mark, colour, distance_m[rows].round(1).tolist(), rates.round(3).tolist())

    def stairs(name: str, mark: str, colour: str, own: Sequence[RateStep]) -> Series:
        edges_m, rates = [each.range_m for each in own], [each.rate_mbps / size for each in own]
        xs, ys = np.repeat([0, *edges_m], 2)[1:], np.repeat([*rates, 0], 2)[:-1]
        return Series(name, mark, colour, xs.tolist() * bool(own), ys.tolist() * bool(own))

    series = [
        stairs("Fitted", "line", palette.SERIES[0], fitted),
        stairs("Stated", "dashes", palette.DEPOT, stated),
        marks("A try", "dot", palette.SERIES[1], has_come & ~has_moved),
        marks("In passing, as a mean", "ring", palette.SERIES[1], has_come & has_moved),
        marks("Failed", "cross", palette.SERIES[4], ~has_come & tries.is_alive),
        marks("Never answered", "cross", palette.NO_FLY, ~has_come & ~tries.is_alive),
    ]
    ends_m = [
        np.quantile(distance_m, _HIGHEST),
        distance_m[has_come].max(initial=0),
        *(each[0] for each in steps),
    ]
    nearest_m = min([distance_m.min(), *(each.range_m for each in steps)]) / _HEADROOM**2
    shown = [each for each in series if each.rate]
    return Chart(
        "Rate by distance", unit, float(nearest_m), _HEADROOM * float(max(ends_m)), fastest / size, shown
    )
