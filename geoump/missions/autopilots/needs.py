"""What a sortie needs of any autopilot, and the form in which each autopilot's list says it."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, Self, TypeVar

from geoump.missions.mission import Mission
from geoump.missions.surroundings import LEEWAY_M

_T = TypeVar("_T")
_LOW_BATTERY = 0.75
"""Of the reserve, since a sortie may land with no more than that."""
_LEAST_DJI_RETURN_M, _LEAST_RADIUS_M = 20, 30


class Stored(IntEnum):
    """How an autopilot keeps a parameter, by MAVLink's numbers."""

    INT8 = 2
    INT32 = 6
    FLOAT = 9


class Setting(NamedTuple):
    name: str
    value: float | str
    meaning: str = ""
    stored: Stored | None = None
    """Only a setting that has this goes into a file. The airframe's limits and rates never do."""
    only: str = ""
    """The one format or version whose file has it."""


class ParameterFile(NamedTuple):
    stem: str
    format: str
    """The mission format whose ground station loads it."""
    version: str = ""

    @property
    def suffix(self) -> str:
        extension = {"qgc": "params", "waypoints": "param"}[self.format]
        return f"-{self.stem}{'-' * bool(self.version)}{self.version}.{extension}"


class Autopilot(NamedTuple):
    title: str
    settings: Sequence[Setting]
    notes: Sequence[str] = ()
    files: Sequence[ParameterFile] = ()

    @property
    def loaded(self) -> list[Setting]:
        return [each for each in self.settings if each.stored]

    @property
    def by_hand(self) -> list[Setting]:
        return [each for each in self.settings if not each.stored]


class Needs(NamedTuple):
    may_return: bool
    return_m: int
    height_m: int
    distance_m: int
    low_battery_percent: int
    """0 where the plan keeps no reserve."""

    @classmethod
    def of(cls, mission: Mission) -> Self:
        return cls(
            may_return=mission.may_return,
            return_m=mission.return_m or math.ceil(max(mission.heights_m)),
            height_m=math.ceil(dji_return_m(mission)) + LEEWAY_M,
            distance_m=max(mission.surroundings.distance_limit_m, _LEAST_RADIUS_M),
            low_battery_percent=math.floor(100 * _LOW_BATTERY * (mission.settings.reserve or 0) + 1e-6),
        )

    def either(self, if_safe: _T, if_not: _T) -> _T:
        """By whether a straight return is safe."""
        return if_safe if self.may_return else if_not

    def action(self, name: str, stored: Stored, if_safe: tuple[int, str], if_not: tuple[int, str]) -> Setting:
        """It has a value either way, so that no file leaves that of another sortie in force."""
        return Setting(name, *self.either(if_safe, if_not), stored)


def dji_return_m(mission: Mission) -> float:
    return float(max(*mission.heights_m, mission.return_m or 0, _LEAST_DJI_RETURN_M))


def acceleration(name: str, mission: Mission) -> Setting:
    """An aircraft reaches less than is set, so setting a fitted figure would slow it at every round."""
    return Setting(name, "do not lower", f"must fly {round(mission.settings.acceleration_m_s2, 2):g} m/s²")
