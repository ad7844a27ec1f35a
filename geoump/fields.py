"""The rows and columns of a finished plan, as users see them."""

from dataclasses import dataclass

from numpy import float32
from numpy.typing import NDArray
from pandas import DataFrame

STATUSES = {
    "complete": "emptied",
    "partial": "partly collected",
    "skipped": "not worth the time",
    "empty": "stored nothing",
    "unreachable": "no allowed hover point links it",
    "too_far": "no sortie gets there and back",
}


SENSOR_FIELDS = ("id", "data_mb", "alpha", "beta", "gamma", "range_m", "collected_mb", "utility", "status")


TRANSFER_FIELDS = {
    "sortie": "int64",
    "sensor_id": "object",
    "start_s": "float64",
    "end_s": "float64",
    "collected_mb": "float64",
    "stop": "int64",
    "offset_s": "float64",
}


@dataclass(frozen=True)
class Depot:
    id: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Sortie:
    """One flight, from take-off to landing."""

    sortie: int
    duration_s: float
    distance_m: float
    hover_s: int
    stops: int
    collected_mb: float
    utility: float
    """What it adds to the sorties before it."""
    battery_left: float | None
    """The share of a full battery on landing. None under a hover budget."""
    depot: Depot | None = None
    farthest_m: float | None = None
    """How far it gets from its depot, over the ground. A saved plan may lack this and the later fields."""
    highest_m: float | None = None
    """How high it gets above its depot."""
    unsafe_return_s: float | None = None
    """For how long a straight return would cross a zone or leave the keep-in area."""
    return_height_m: float | None = None
    """With a DEM, the least height above the depot at which every straight return keeps the clearance."""


@dataclass(frozen=True, eq=False)
class HeightGrid:
    """Square cells in rows from the north-west corner, NaN where the ground is unknown."""

    heights_m: NDArray[float32]
    west_m: float
    north_m: float
    step_m: float


def no_transfers() -> DataFrame:
    return DataFrame(columns=list(TRANSFER_FIELDS)).astype(TRANSFER_FIELDS)
