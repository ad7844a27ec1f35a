"""How the aircraft flies: how long a leg takes, at rest at both of its ends, and where it is meanwhile."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geoump.arrays import Floats
from geoump.jit.compiled import inner, kernel, shared
from geoump.model.geodesy import courses
from geoump.quantities import Wind


class Motion(NamedTuple):
    """What the time of a leg depends on, in the form that compiled code takes."""

    speed_m_s: float
    acceleration_m_s2: float
    climb_m_s: float
    descent_m_s: float
    settle_s: float = 0.0
    airspeed_m_s: float = math.inf
    """Infinite where there is no wind to reckon with."""
    wind_x_m_s: float = 0.0
    wind_y_m_s: float = 0.0


@dataclass(frozen=True)
class Aircraft:
    """The UAV, the height at which it works, and the air that it flies in."""

    speed_m_s: float
    acceleration_m_s2: float
    climb_m_s: float
    descent_m_s: float
    settle_s: float
    altitude_m: float
    ground_time_s: float
    airspeed_m_s: float
    wind: Wind | None
    """There is none in still air."""

    @property
    def take_off_s(self) -> float:
        return self.altitude_m / self.climb_m_s

    @property
    def landing_s(self) -> float:
        return self.altitude_m / self.descent_m_s + self.ground_time_s

    @property
    def overhead_s(self) -> float:
        """The time of a sortie that is neither a leg nor a dwell."""
        return self.take_off_s + self.landing_s

    @property
    def least_moving_s(self) -> float:
        """Even a stop straight over the depot has two legs."""
        return self.overhead_s + 2 * self.settle_s

    def motion(self, scale: float = 1.0, north_deg: float = 0.0) -> Motion:
        """For a map with `scale` metres to one on the ground, and north that far clockwise from its y."""
        across = self.speed_m_s * scale, self.acceleration_m_s2 * scale
        still = Motion(*across, self.climb_m_s, self.descent_m_s, self.settle_s)
        if self.wind is None:
            return still
        wind_m_s, from_rad = self.wind.speed_m_s * scale, math.radians(self.wind.from_deg + north_deg)
        return still._replace(
            airspeed_m_s=self.airspeed_m_s * scale,
            wind_x_m_s=-wind_m_s * math.sin(from_rad),
            wind_y_m_s=-wind_m_s * math.cos(from_rad),
        )

    def legs_through(self, places: Floats) -> "Legs":
        """The legs between rows of longitude, latitude and perhaps height."""
        motion, (track_deg, length_m) = self.motion(), courses(places)
        rise_m = np.diff(places[:, 2]) if places.shape[1] > 2 else 0.0
        return Legs(length_m, ground_speeds(motion, track_deg), legs_s(motion, length_m, rise_m, track_deg))


class Legs(NamedTuple):
    length_m: Floats
    speed_m_s: Floats
    """The speed over the ground to set."""
    time_s: Floats
    """The settling at its end included."""


def ground_speeds(uav: Motion, track_deg: Floats) -> Floats:
    """The speed to set for legs on these bearings."""
    speeds: Floats = _ground_speed(uav, np.sin(np.radians(track_deg)), np.cos(np.radians(track_deg)))
    return speeds


def legs_s(
    uav: Motion, length_m: Floats, rise_m: Floats | float = 0.0, track_deg: Floats | None = None
) -> Floats:
    """The time of legs, in arrays of any shape. Without their tracks, they are flown in still air."""
    speed_m_s = uav.speed_m_s if track_deg is None else ground_speeds(uav, track_deg)
    columns = np.array(np.broadcast_arrays(length_m, rise_m, speed_m_s), float)
    return _each_leg_s(uav, columns.reshape(3, -1)).reshape(columns.shape[1:])


def share_flown(uav: Motion, length_m: Floats, speed_m_s: Floats, time_share: Floats) -> Floats:
    """The share of a leg behind the UAV at a share of its time, settling aside. A climb slows it evenly."""
    length_m = np.maximum(length_m, 1e-9)
    top_m_s = np.minimum(speed_m_s, np.sqrt(length_m * uav.acceleration_m_s2))
    ramp_s = top_m_s / uav.acceleration_m_s2
    whole_s = length_m / top_m_s + ramp_s
    now_s = np.clip(time_share, 0, 1) * whole_s
    speeding_s, braking_s = np.minimum(now_s, ramp_s), np.maximum(now_s - whole_s + ramp_s, 0)
    flown_m = top_m_s * (now_s - speeding_s) + uav.acceleration_m_s2 * (speeding_s**2 - braking_s**2) / 2
    share: Floats = flown_m / length_m
    return share


@shared
def _ground_speed(uav: Motion, along_x: Any, along_y: Any) -> Any:
    tail_m_s = uav.wind_x_m_s * along_x + uav.wind_y_m_s * along_y
    cross_m_s = uav.wind_x_m_s * along_y - uav.wind_y_m_s * along_x
    return np.minimum(uav.speed_m_s, np.sqrt(uav.airspeed_m_s**2 - cross_m_s**2) + tail_m_s)


@inner
def _across_s(uav: Motion, speed_m_s: float, length_m: float) -> float:
    if length_m * uav.acceleration_m_s2 >= speed_m_s * speed_m_s:
        return length_m / speed_m_s + speed_m_s / uav.acceleration_m_s2
    return 2 * math.sqrt(length_m / uav.acceleration_m_s2)


@inner
def sloping_leg_s(uav: Motion, speed_m_s: float, length_m: float, rise_m: float) -> float:
    """Across, or up or down, whichever takes longer."""
    across_s = _across_s(uav, speed_m_s, length_m)
    return max(across_s, rise_m / uav.climb_m_s, -rise_m / uav.descent_m_s) + uav.settle_s


@kernel
def _each_leg_s(uav: Motion, columns: Floats) -> Floats:
    seconds = np.empty(columns.shape[1])
    for leg in range(len(seconds)):
        seconds[leg] = sloping_leg_s(uav, columns[2, leg], columns[0, leg], columns[1, leg])
    return seconds


# What the solver estimates with. It takes the mean of a leg's two ways, so that a stretch may be reversed.


@inner
def level_leg_s(uav: Motion, length_m: float) -> float:
    """The time of a level leg in still air. No leg of this length is quicker."""
    return _across_s(uav, uav.speed_m_s, length_m) + uav.settle_s


@inner
def mean_leg_s(uav: Motion, dx: float, dy: float) -> float:
    length_m = math.sqrt(dx * dx + dy * dy)
    if uav.airspeed_m_s == math.inf or length_m == 0:
        return level_leg_s(uav, length_m)
    out_m_s, back_m_s = _both_speeds(uav, dx / length_m, dy / length_m)
    return (_across_s(uav, out_m_s, length_m) + _across_s(uav, back_m_s, length_m)) / 2 + uav.settle_s


@inner
def mean_speed(uav: Motion, dx: float, dy: float) -> float:
    length_m = math.sqrt(dx * dx + dy * dy)
    if uav.airspeed_m_s == math.inf or length_m == 0:
        return uav.speed_m_s
    out_m_s, back_m_s = _both_speeds(uav, dx / length_m, dy / length_m)
    return 2 / (1 / out_m_s + 1 / back_m_s)


@inner
def halt_s(uav: Motion) -> float:
    """What one more vertex adds to a long leg."""
    return uav.speed_m_s / uav.acceleration_m_s2 + uav.settle_s


@inner
def _both_speeds(uav: Motion, along_x: float, along_y: float) -> tuple[float, float]:
    return _ground_speed(uav, along_x, along_y), _ground_speed(uav, -along_x, -along_y)
