"""One sortie as the user gave it."""

from typing import NamedTuple

import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.limits import MAX_STOPS
from geoump.read.stops.missions import MissionFile


class GivenSortie(NamedTuple):
    number: int
    """As the user has it. 0 until it has one."""
    names: list[str]
    """What messages call each stop."""
    lonlat: Floats
    dwell_s: Floats
    """NaN where it is left to the planner."""
    columns: pd.DataFrame
    """The user's own."""
    mission: MissionFile | None = None


def check_count(name: str, stops: int) -> None:
    if not stops:
        raise InputError(f"{name} holds no stops. Check that it is the right file, and that it was saved.")
    if stops > MAX_STOPS:
        raise InputError(
            f"{name} has more than the limit of {MAX_STOPS:,} stops. Check that it is the right file."
        )
