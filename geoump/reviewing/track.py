"""One flight at even steps of time: where the UAV was, how fast it went and what it drew."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.model.geodesy import GEOD
from geoump.read.logs.log import AIRBORNE_M

_LIFT_OFF_M = 0.3
_BESIDE_M = 30.0
_STILL_M_S, _LEVEL_M_S = 0.5, 0.2
_SPEED_NOISE_M_S = 0.1
_SHORTEST_WINDOW_S, _LONGEST_WINDOW_S = 0.2, 5.0


@dataclass(frozen=True)
class Track:
    """A log may hold days of flying, so only what is dear to work out is kept."""

    log: str
    clock_s: float
    """When it began, by the log's own clock."""
    motors_known: bool
    """False where it runs only from lifting off to touching down."""
    duration_s: float
    lonlat: Floats
    height_m: Floats
    """Above the take-off point."""
    known: Bools
    """False within a gap in the log."""
    power_w: Floats
    """The mean over each step. NaN where the log has none."""
    utc_s: tuple[float, ...] = ()
    """When it began, by each of the log's clocks that know the date."""
    is_believed: bool = True
    """False if no multirotor moves so."""

    @property
    def lift_off_s(self) -> float | None:
        climbing = self.height_m[: self.aloft.argmax()] > self.height_m[0] + _LIFT_OFF_M
        return float(self.time_s[np.flatnonzero(~climbing).max(initial=0)]) if self.took_off else None

    @property
    def time_s(self) -> Floats:
        return np.linspace(0, self.duration_s, len(self.known))

    @property
    def step_s(self) -> float:
        return self.duration_s / (len(self.known) - 1)

    @property
    def places(self) -> Floats:
        return np.column_stack([self.lonlat, self.height_m])

    @cached_property
    def xy(self) -> Floats:
        return self.to_xy(self.lonlat)

    @property
    def window_s(self) -> float:
        """Speeds are means over this long, so a change in them shows that much spread out."""
        return 2 * self.step_s * max(round(_window_s(self._noise_m) / self.step_s / 2), 1)

    @property
    def velocity_m_s(self) -> Floats:
        """East and north."""
        return self.rate(self.xy, self.window_s)

    @cached_property
    def speed_m_s(self) -> Floats:
        """The speed over the ground."""
        return np.asarray(np.hypot(*self.velocity_m_s.T))

    @property
    def rise_m_s(self) -> Floats:
        return self.rate(self.height_m, max(_window_s(self._height_noise_m), 1))

    @cached_property
    def still_m_s(self) -> float:
        """A lower speed may be the noise of the positions, or a gust."""
        return max(_STILL_M_S, 5 * self._noise_m / self.window_s)

    @property
    def took_off(self) -> bool:
        """False if the log begins in the air."""
        return bool(abs(self.height_m[0]) < 2 * AIRBORNE_M)

    @property
    def landed(self) -> bool:
        """False if the log ends in the air. A barometer drifts, and the ground there may be higher."""
        return bool(
            self.height_m[-1] < max(2 * AIRBORNE_M, self.height_m.max() / 10)
            and self.speed_m_s[-1] < 2 * self.still_m_s
        )

    @cached_property
    def aloft(self) -> Bools:
        """Over a valley the UAV may fly as low as it took off."""
        aloft = np.ones_like(self.known)
        for end in [0] * self.took_off + [-1] * self.landed:
            beside = np.hypot(*(self.xy - self.xy[end]).T) < _BESIDE_M
            aloft &= ~beside | (self.height_m - self.height_m[end] > AIRBORNE_M)
        return aloft

    @cached_property
    def hovering(self) -> Bools:
        is_level = np.abs(self.rate(self.height_m, 3)) < _LEVEL_M_S
        return np.asarray(self.aloft & self.known & is_level & (self.speed_m_s < self.still_m_s))

    @property
    def distance_m(self) -> float:
        """Over the ground, without the wandering of the GPS at a halt."""
        return float(self.speed_m_s[self.speed_m_s > 0.8 * self.still_m_s].sum() * self.step_s)

    @cached_property
    def _noise_m(self) -> float:
        return max(map(_noise_of, self.xy.T))

    @cached_property
    def _height_noise_m(self) -> float:
        return _noise_of(self.height_m)

    def rate(self, values: Floats, window_s: float) -> Floats:
        """The mean change in a second, over a window about each time."""
        half, at = max(round(window_s / self.step_s / 2), 1), np.arange(len(values))
        before, after = np.maximum(at - half, 0), np.minimum(at + half, at[-1])
        return np.asarray(((values[after] - values[before]).T / ((after - before) * self.step_s)).T)

    def to_xy(self, lonlat: Floats) -> Floats:
        """Metres east and north of where the flight began."""
        return from_origin(self.lonlat[0], lonlat)


def from_origin(origin: Floats, lonlat: Floats) -> Floats:
    # With the origin as one more row: pyproj takes an array of one element for a scalar.
    lon, lat = np.vstack([origin, lonlat[:, :2]]).T.copy()
    bearing_deg, _, away_m = GEOD.inv(np.full_like(lon, lon[0]), np.full_like(lat, lat[0]), lon, lat)
    bearing = np.radians(bearing_deg)
    return np.column_stack([away_m * np.sin(bearing), away_m * np.cos(bearing)])[1:]


def _noise_of(values: Floats) -> float:
    """The standard deviation of one reading. Third differences leave out a steady acceleration."""
    changes = np.abs(np.diff(values, 3))
    return float(np.quantile(changes, 0.75) / (1.15 * np.sqrt(20))) if len(changes) else 0.0


def _window_s(noise_m: float) -> float:
    """Just wide enough to tell a speed through that noise."""
    return float(np.clip(noise_m * np.sqrt(2) / _SPEED_NOISE_M_S, _SHORTEST_WINDOW_S, _LONGEST_WINDOW_S))
