"""What the radio delivers: how far it reaches, and how fast data comes."""

import math
from typing import Any, NamedTuple

import numpy as np

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.jit.compiled import shared
from geoump.limits import FARTHEST_M
from geoump.options.settings import Settings

ALL_LINKS = 2**30


class Radio(NamedTuple):
    """Data is counted in the seconds that it takes at the bandwidth, which is the last step's rate."""

    links: int
    reach: Floats
    """How far out each step goes, as a share of the sensor's range. The last is 1."""
    rate: Floats
    """Each step's rate in bandwidths. The last is 1."""
    connect_s: float
    en_route: bool

    @classmethod
    def of(cls, settings: Settings) -> "Radio":
        steps = np.array(settings.rates or [(1, 1)], float)
        reach, rate = (steps / steps[-1]).T.copy()
        links = ALL_LINKS if settings.links == "all" else min(settings.links, ALL_LINKS)
        return cls(links, reach, rate, settings.connect_time_s, settings.en_route)

    def rate_at(self, across_m: Floats, up_m: Floats | float, margin_m: float, range_m: Floats) -> Floats:
        """In bandwidths, and 0 out of range."""
        rates: Floats = np.r_[self.rate, 0][
            np.searchsorted(self.reach, slant_m(across_m, up_m, margin_m) / range_m)
        ]
        return rates


def sending_from(start: Any, connect: Any) -> Any:
    """When a transfer begins to deliver, in whatever unit of time. Its link is taken from its start."""
    return start + connect


def least_dwell_s(settings: Settings) -> int:
    """A shorter one delivers nothing."""
    return 1 if settings.en_route else math.floor(sending_from(0, settings.connect_time_s)) + 1


@shared
def slant_m(across_m: Any, up_m: Any, margin_m: float) -> Any:
    return np.sqrt((across_m + margin_m) ** 2 + up_m**2)


@shared
def in_range(across_m: Any, up_m: Any, margin_m: float, range_m: Any) -> Any:
    """The rule of a link, for numbers or arrays. Over terrain it needs a line of sight as well."""
    return slant_m(across_m, up_m, margin_m) <= range_m


def level_radius_m(settings: Settings, range_m: Floats) -> Floats:
    """How far along level ground a sensor is heard. Negative where the range does not reach the UAV."""
    squared = np.minimum(range_m, 2 * FARTHEST_M) ** 2 - (settings.altitude_m - settings.antenna_m) ** 2
    return np.where(squared >= 0, np.sqrt(np.abs(squared)) - settings.margin_m, -1.0)


def heard_within_m(settings: Settings, range_m: Floats) -> Floats:
    """Over terrain a sensor may stand as high as the UAV, and so be heard at its full range."""
    if settings.dem:
        return np.minimum(range_m, FARTHEST_M) - settings.margin_m
    return level_radius_m(settings, range_m)


def check_range(settings: Settings, range_m: Floats) -> None:
    if level_radius_m(settings, range_m).max() <= 0.002:
        needed_m = np.hypot(settings.altitude_m - settings.antenna_m, settings.margin_m)
        raised = "the last step of --rates" if settings.rates else "--range"
        raise InputError(
            f"No sensor can link: the longest range is {range_m.max():g} m, and at an altitude of "
            f"{settings.altitude_m:g} m with a margin of {settings.margin_m:g} m a sensor needs more than "
            f"{needed_m:.1f} m. Lower --altitude, or raise {raised} (or the range_m column)."
        )


def as_seconds(data_mb: Floats, settings: Settings) -> Floats:
    """Data, counted in the seconds that it takes at the bandwidth."""
    seconds = data_mb * 8 / settings.bandwidth_mbps
    # Rounding noise must not cost a whole second more.
    return np.where(np.isclose(seconds, seconds.round(), rtol=1e-12, atol=0), seconds.round(), seconds)


def as_mb(data_s: Any, settings: Settings) -> Any:
    return data_s * settings.bandwidth_mbps / 8
