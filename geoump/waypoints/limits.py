"""What each mission format can hold."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from geoump.errors import InputError
from geoump.model.aircraft import Aircraft

SPHERE = 1.007
"""Apps measure legs on a sphere, which is off the ellipsoid by less than this factor."""

_ANY = (-math.inf, math.inf)
LITCHI_ACTIONS, LITCHI_STAY_S = 15, 32
_LONGEST_HOLD_S = 2**16 - 1  # ArduPilot keeps it in 16 bits.
_THIRD_PARTY_PAYLOAD = 65534
USUAL_MODEL = "M3E"


@dataclass(frozen=True, kw_only=True)
class Limits:
    name: str
    """The name that --mission takes."""
    title: str
    most_items: float = math.inf
    other_items: int = 0
    """Those that are neither a waypoint nor a speed."""
    has_speed_items: bool = False
    """Whether each change of speed is an item, as each waypoint is."""
    longest_dwell_s: float = math.inf
    """The longest dwell at one waypoint."""
    joins_twins: bool = False
    """Whether neighbouring waypoints at one place have to become one."""
    shortest_leg_m: float = 0.0
    """It holds between the last waypoint and the first too."""
    longest_leg_m: float = math.inf
    longest_route_m: float = math.inf
    speed_m_s: tuple[float, float] = _ANY
    altitude_m: tuple[float, float] = _ANY
    """The height of the first climb."""
    height_m: tuple[float, float] = _ANY

    @property
    def step_aside_m(self) -> float:
        return self.shortest_leg_m * SPHERE + 0.001

    def check(self, aircraft: Aircraft) -> None:
        for flag, value, unit, (low, high) in (
            ("--speed", aircraft.speed_m_s, "m/s", self.speed_m_s),
            ("--altitude", aircraft.altitude_m, "m", self.altitude_m),
        ):
            if not low <= value <= high:
                raise self.refusal(
                    f"{flag} is {value:g} {unit}, and {self.title} allows {low:g} to {high:g} {unit}",
                    f"Plan with {flag} {min(max(value, low), high):g}",
                )

    def refusal(self, cause: str, cure: str) -> InputError:
        return InputError(f"{cause}. {cure}, or leave {self.name} out of --mission.")


_FORMATS = (
    Limits(
        name="qgc",
        title="PX4",
        most_items=500,
        other_items=2,  # Take-off and landing.
        has_speed_items=True,
        longest_dwell_s=_LONGEST_HOLD_S,
    ),
    Limits(
        name="waypoints",
        title="ArduPilot",
        most_items=650,  # On a board with 16 kB of storage.
        other_items=3,  # Home too.
        has_speed_items=True,
        longest_dwell_s=_LONGEST_HOLD_S,
    ),
    Limits(
        name="dji",
        title="DJI's WPML",
        most_items=65_535,
        joins_twins=True,
        speed_m_s=(1, 15),
        altitude_m=(3, 1500),
        height_m=(-1500, 1500),
    ),
    Limits(
        name="litchi",
        title="Litchi",
        most_items=99,
        longest_dwell_s=LITCHI_ACTIONS * LITCHI_STAY_S,
        joins_twins=True,
        shortest_leg_m=0.6,
        longest_leg_m=1999,
        longest_route_m=30_000,
        speed_m_s=(0.1, 15),
        altitude_m=(2, 500),
        height_m=(-200, 500),
    ),
    Limits(name="kml", title="KML"),
)


def limits_of(formats: Collection[str]) -> list[Limits]:
    return [each for each in _FORMATS if each.name in formats]


class DjiModel(NamedTuple):
    """The numbers by which WPML names an aircraft and its camera."""

    kind: int
    variant: int
    payload: int


MODELS = {
    "M3E": DjiModel(77, 0, 66),
    "M3T": DjiModel(77, 1, 67),
    "M3M": DjiModel(77, 2, 68),
    "M3D": DjiModel(91, 0, 80),
    "M3TD": DjiModel(91, 1, 81),
    "M4E": DjiModel(99, 0, 88),
    "M4T": DjiModel(99, 1, 89),
    "M30": DjiModel(67, 0, 52),
    "M30T": DjiModel(67, 1, 53),
    "M300": DjiModel(60, 0, _THIRD_PARTY_PAYLOAD),
    "M350": DjiModel(89, 0, _THIRD_PARTY_PAYLOAD),
}


def model_of(dji_model: str | None) -> DjiModel:
    """The model asked for, as `M350`, `m350-rtk` or `Matrice 350 RTK`."""
    name = re.sub(r"[\s_-]|DJI|RTK", "", (dji_model or USUAL_MODEL).upper())
    if model := MODELS.get(re.sub("^(MATRICE|MAVIC)", "M", name)):
        return model
    raise InputError(
        f"--dji-model {dji_model!r} is not known. Choose from: {', '.join(MODELS)}. "
        "For a DJI aircraft that Litchi flies, use --mission litchi."
    )


def check_formats(formats: Collection[str], aircraft: Aircraft, dji_model: str | None) -> None:
    """Refuse an aircraft that one of these formats cannot hold, whatever the plan."""
    for limits in limits_of(formats):
        limits.check(aircraft)
    if "dji" in formats:
        model_of(dji_model)
