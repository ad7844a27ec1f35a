"""What a flight drew from its battery."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import binary_erosion

from geoump.arrays import Bools
from geoump.reviewing.track import Track

_LEAST_COVER = 0.9
"""The share of a flight for which the log must have the power, to tell its energy."""
_LEAST_S = 5.0
_LEVEL_M_S = 0.5


def energy_wh(track: Track) -> float | None:
    is_read = np.isfinite(track.power_w)
    if is_read.mean() < _LEAST_COVER:
        return None
    return float(np.trapezoid(track.power_w[is_read], track.time_s[is_read]) / 3600)


def hover_w(tracks: Sequence[Track]) -> float | None:
    """Without the second at each end of a halt, in which the UAV still brakes or sets off."""
    return _mean_w(tracks, lambda track: binary_erosion(track.hovering, iterations=int(1 / track.step_s) + 1))


def cruise_w(tracks: Sequence[Track]) -> float | None:
    """The mean power in level flight."""

    def is_cruising(track: Track) -> Bools:
        is_level = np.abs(track.rise_m_s) < _LEVEL_M_S
        return np.asarray(track.aloft & track.known & is_level & (track.speed_m_s > 1.5 * track.still_m_s))

    return _mean_w(tracks, is_cruising)


def moving_w(tracks: Sequence[Track]) -> float | None:
    """What a plan charges for all but its dwells: the dearer of level flight and of all moving."""
    level_w = cruise_w(tracks)
    return level_w and max(level_w, _mean_w(tracks, lambda track: track.aloft & ~track.hovering) or 0)


def _mean_w(tracks: Sequence[Track], when: Callable[[Track], Bools]) -> float | None:
    drawn_j = timed_s = 0.0
    for track in tracks:
        watts = track.power_w[when(track) & np.isfinite(track.power_w)]
        drawn_j, timed_s = drawn_j + watts.sum() * track.step_s, timed_s + len(watts) * track.step_s
    return float(drawn_j / timed_s) if timed_s >= _LEAST_S and drawn_j > 0 else None
