"""Whether a multirotor can have flown a track. Most that cannot have a wrong unit, or a wrong column."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation

from geoump.errors import InputError, warn
from geoump.quantities import clock
from geoump.read.logs.log import AIRBORNE_M, GAP_S, UNIT_CURE
from geoump.reviewing.track import Track

# What is doubted, and what is refused.
_SPEED_M_S = 45.0, 150.0
_CLIMB_M_S = 15.0, 60.0
_SLOWEST_M_S = 0.15
_POWER_W = 10.0, 30_000.0
_SPIKE = 10.0
"""No motor draws this many times what it does in flight."""


def believed(name: str, track: Track) -> Track:
    """The track without what cannot be, which is said."""
    return _with_true_power(name, track if _moves_truly(name, track) else replace(track, is_believed=False))


def _moves_truly(name: str, track: Track) -> bool:
    speed_m_s = float(np.quantile(track.speed_m_s, 0.9))
    # Over several seconds, none of them in a gap or at a jump.
    rise_m_s = np.abs(track.rate(track.height_m, 3))
    is_seen = track.rate((~track.known).cumsum().astype(float), 3 + 2 * track.step_s) == 0
    climb_m_s = float(rise_m_s[is_seen].max(initial=0))
    of_time = f"If its time is not in seconds, {UNIT_CURE.format(role='time', unit='ms')}."
    of_speed = "Check that its positions are degrees and its times seconds. Choose others with --column."
    of_height = f"If its height or its time has another unit, {UNIT_CURE.format(role='height', unit='cm')}."
    doubts = []
    for verb, value, (doubted, refused), cure in (
        ("fly", speed_m_s, _SPEED_M_S, of_speed),
        ("climb or sink", climb_m_s, _CLIMB_M_S, of_height),
    ):
        if value > refused:
            raise InputError(f"The aircraft of {name} would {verb} at over {refused:g} m/s. {cure}")
        if value > doubted:
            doubts.append((f"would {verb} at {value:.0f} m/s", cure))
    if max(speed_m_s, rise_m_s.max()) < _SLOWEST_M_S:
        doubts.append((f"would hardly move in a flight of {clock(track.duration_s)}", of_time))
    for doubt, cure in doubts:
        warn(f"The aircraft of {name} {doubt}, so that flight is not used for uav.toml. {cure}")
    return not doubts


def _with_true_power(name: str, track: Track) -> Track:
    if not (is_read := np.isfinite(track.power_w)).any():
        return track
    flying = track.aloft if (track.aloft & is_read).any() else is_read
    drawn_w = track.power_w[flying & (track.power_w > 0)]
    usual_w = float(np.median(drawn_w)) if len(drawn_w) else 0.0
    if not _POWER_W[0] <= usual_w <= _POWER_W[1]:
        warn(
            f"The aircraft of {name} would fly on {usual_w:,.1f} W, which no multirotor does, so the power "
            "is left out. Check the current sensor, and the units of the voltage and the current."
        )
        return replace(track, power_w=np.full(len(is_read), np.nan))
    is_high = track.height_m > track.height_m[[0, -1]].max() + 2 * AIRBORNE_M
    is_spike = track.power_w > _SPIKE * usual_w
    lacking = is_spike | (is_high & ~(track.power_w > usual_w / _SPIKE**2))
    if not lacking.any():
        return track
    if (lacking_s := np.sum(lacking & track.known) * track.step_s) > GAP_S or is_spike.any():
        span = clock(max(lacking_s, 1))
        warn(f"{name} has no power that can be true for {span} of a flight. That is left out.")
    # The steps beside them are means that take some of them in.
    return replace(track, power_w=np.where(binary_dilation(lacking, iterations=2), np.nan, track.power_w))
