"""The arrays that one run works on, beyond those that every radio has."""

from collections import namedtuple
from typing import TypeVar, cast

from geoump.arrays import Floats, Indices, Records
from geoump.solve.anneal.state import State, record

Fields = TypeVar("Fields")

LEVELS_PER_DOUBLING = 16
"""Prices are counted in levels, so that a sensor's demand at a price is one look into a table."""
FREE = -1_000_000
"""The level of a slot that has airtime to spare."""

SENSOR = record(
    sent_s="f8",  # Data is counted in seconds at the bandwidth.
    need_s="f8",
    curve="i4",
    stop="i4",
    demands="i4",  # Where its row of `SharedState.demands` starts: nothing at `top_level`, then ever more.
    span="i4",  # This many levels lower it wants to send all that it has.
    top_level="i4",
    least_level="i4",  # From here down, all that it has is worth a connect time too.
    holder="i4",  # The slot in which it sends most, as far as is known, and its link there.
    held="i4",
)

SLOT = record(
    seconds="f8",  # Its airtime. At a stop, the dwell comes on top.
    count="i4",
    level="i4",
    fills="i4",  # How often this move has queued it.
    is_waiting="?",
    is_retired="?",  # Only within a move: its leg is gone.
    next="i4",  # The pieces of a leg form a list. The first knows the leg's two stops.
    start="i4",
    end="i4",
    inherited="i4",  # At a stop: the pieces that it takes over when its leg is reversed.
)
"""Slot number s is stop number s. The pieces of legs come after the stops."""

SHARE = record(sent_s="f8", longest_s="f4", step="i4")
"""What a linked sensor sends in a slot, for how long it is in range there, and at which step of the rates."""

STEP = record(rate="f8", reach="f8", levels="i8")
"""At this rate, a sensor's data sells as if the slot were `levels` cheaper."""

OFFER = record(
    had_s="f8",  # What the sensor sends elsewhere.
    rival_s="f8",  # The part of that which moves here below `rival_level`, since it costs more there.
    rate="f8",
    longest_s="f8",
    rival_level="i8",
    top_level="i8",
    link="i8",
    sensor="i8",
    seconds="f8",  # For a sensor that cannot resume: the time of its transfer, what that gains, and its rank.
    gain="f8",
    rank="f8",
)
"""A link of the slot that is being filled."""

CHANGE = record(slot="i4", link="i4", share_s="f8", sent_s="f8", holder="i4", held="i4")
"""A share and its sensor as they were before one change."""


QUEUED = record(slot="i4", level="i4", dwell_s="i8")

RADIO = record(
    links="f8",
    connect_s="f8",
    split_s="f8",  # The connect times that it may take to pack a stop's transfers onto its links.
    longest_transfer_s="f8",  # No sortie has time for more.
    piece_m="f8",  # Zero unless sensors send en route.
    is_spoiled="?",  # This move ran out of room, and must be undone.
    floor_level="i8",  # Of the slot that is being filled: no lower price raises demand,
    ceiling_level="i8",  # and at this one there is none.
    changes="i8",
    queued="i8",
    served="i8",
    spare="i8",
    spare_before="i8",
    retired="i8",
)


def _flattened(extension: type[Fields]) -> type[Fields]:
    """A named tuple cannot inherit fields, so this makes one with those of the class and of its base."""
    fields = [*State._fields, *extension.__annotations__]
    return cast(type[Fields], namedtuple(extension.__name__, fields, module=__name__))


@_flattened
class SharedState(State):
    radio: Records
    steps: Records
    demands: Floats
    slots: Records
    shares: Records
    """There is a share for each entry of `links`."""

    # Scratch space.
    spare: Indices
    """The pieces that are not in use."""
    retired: Indices
    changes: Records
    queue: Records
    offers: Records
    ranking: Indices
    """The offers of sensors that cannot resume, in the order in which they are served."""
    wanted_s: Floats
    """Three rows of link time for the offers: at a price that is enough, one too low, one on trial."""
