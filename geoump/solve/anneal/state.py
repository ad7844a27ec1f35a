"""The arrays that one run of the search works on."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Indices, Ints, Records
from geoump.geometry.world import World
from geoump.jit.random import Rng

NONE = -1


def record(**fields: str) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


SENSOR = record(
    linked_s="i4",
    need_s="i4",
    curve="i4",  # Where its utility curve starts in `State.curves`.
    stop="i4",  # A stop that linked it lately: the way from a place to the stops near it.
)

STOP = record(
    x="f8",
    y="f8",
    leg_s="f8",  # What the leg to `after` costs.
    spent_s="f8",  # At a depot: what its sortie costs.
    dwell_s="i8",
    link_count="i4",
    pieces="i4",  # With a radio that sends en route, the first piece of the leg to `after`.
    before="i8",
    after="i8",
    sortie="i4",  # NONE while the stop is not flown.
    anchor="i4",  # A sensor close by.
    is_rough="?",  # `leg_s` is that of a straight leg, until the move is worth a closer look.
    is_saved="?",  # The journal has its state from before this move.
)
"""Each sortie is a ring of stops. Stop number r is the depot of sortie r."""

SORTIE = record(
    limit_s="f8",
    price="f8",  # The utility that one more second must earn when the sortie is at its limit.
    least_price="f8",  # The same, when it is far below.
)

RING = record(x="f8", y="f8", radius_m="f8", sensor="i8")
"""Where a stop must stay, for the sake of one sensor."""

STATUS = record(
    must_empty="?",
    is_all_or_nothing="?",  # A sensor counts only once it is emptied.
    is_level="?",
    is_open="?",
    hears_several="?",  # Sensors can send at once, so a stop that changes may free time at its neighbours.
    sends_en_route="?",
    keeps_dwells="?",  # While this holds, `retime` leaves a dwell as it is.
    flight_weight="f8",
    launch_s="f8",
    softness_s="f8",  # This far over its limit, a sortie's price has doubled.
    cell_m="f8",
    utility="f8",
    best_score="f8",
    best_count="i8",
    count="i8",  # The entries of the roster in use, depots included.
    fresh="i8",  # Those after them that this move has taken.
    saved="i8",  # The entries of the journal.
    gained="f8",  # The utility that this move has added so far. To empty all: negative while one is short.
    least_saving_s="f8",  # A stop is not moved to save less.
    allowance="f8",  # How much worse this move may make the plan and still be accepted.
    work="f8",  # Nanoseconds, by a fixed estimate, so that a run is the same on every machine.
)


class State(NamedTuple):
    # The problem, which runs share.
    disks: Records
    rings_m: Floats
    """For each sensor, the radius of each step of the rates. Negative if that cannot reach the UAV."""
    cell_start: Ints
    curves: Floats
    near: Indices
    """For each sensor, itself and then its nearest others."""
    spot_start: Ints
    spot_rows: Indices
    spots: Floats
    """Candidate hover points. `spot_start` and `spot_rows` list those that link each sensor."""

    # The plan.
    sensors: Records
    sorties: Records
    stops: Records
    links: Indices
    """The sensors of each stop. A stop never moves: a move replaces it with a fresh one."""
    roster: Indices
    """All stops, those in use first."""
    roster_place: Indices
    best: Records
    """The stops of the best plan so far that fits, in flying order."""

    # Scratch space.
    journal: Records
    journal_stop: Indices
    kept: Indices
    kept_rings: Records
    displaced: Indices
    nearby: Indices
    status: Records
    rng: Rng
    world: World
