"""What thin air costs, by the standard atmosphere and the momentum theory of a rotor."""

from typing import NamedTuple

THIN_FROM_M = 1500
"""From here on, hovering takes 8% more power than at sea level."""

_SEA_LEVEL_K, _LAPSE_K_M, _DENSITY_EXPONENT = 288.15, 0.0065, 4.25588
_TROPOPAUSE_M = 11_000


class ThinAir(NamedTuple):
    elevation_m: float

    @property
    def density(self) -> float:
        """As a share of that at sea level."""
        cooled = 1 - _LAPSE_K_M * min(self.elevation_m, _TROPOPAUSE_M) / _SEA_LEVEL_K
        return float(cooled**_DENSITY_EXPONENT)

    @property
    def more_power(self) -> float:
        """The share that hovering takes beyond its power at sea level."""
        return float(self.density**-0.5 - 1)
