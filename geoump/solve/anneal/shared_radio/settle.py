"""Finish a move: fill the slots that it has touched, and find room for the sensors that lost by it."""

from geoump.geometry.placement import is_within
from geoump.jit.compiled import inner
from geoump.solve.anneal.edits import is_flown
from geoump.solve.anneal.nearby import gather_stops
from geoump.solve.anneal.shared_radio.demand import is_short
from geoump.solve.anneal.shared_radio.fill import fill
from geoump.solve.anneal.shared_radio.shares import BEST_DWELL, enqueue
from geoump.solve.anneal.shared_radio.slots import cut_legs
from geoump.solve.anneal.shared_radio.state import SharedState
from geoump.solve.anneal.state import NONE

_MOST_HELPERS = 3


@inner
def settle(search: SharedState) -> None:
    radio = search.radio[0]
    if radio.piece_m:
        cut_legs(search)
    while radio.served < radio.queued:
        entry = search.queue[radio.served]
        radio.served += 1
        own, dwell_s = search.slots[entry.slot], 0
        own.is_waiting = False
        if entry.slot < len(search.stops):
            dwell_s = search.stops[entry.slot].dwell_s if radio.keeps_dwells else entry.dwell_s
        if is_flown(search, entry.slot) if entry.slot < len(search.stops) else not own.is_retired:
            fill(search, entry.slot, dwell_s, own.fills == 1)


@inner
def list_displaced(search: SharedState) -> int:
    """Fill `search.displaced` with the sensors that send less than earlier in this move, and count them."""
    count, kept_share = 0, 1.0 if search.status[0].must_empty else 0.8
    for entry in range(search.radio[0].changes):
        old = search.changes[entry]
        number = search.links[old.slot, old.link]
        sensor = search.sensors[number]
        has_lost = old.share_s and sensor.sent_s < kept_share * old.sent_s
        if has_lost and is_short(sensor, sensor.sent_s) and count < len(search.displaced):
            search.displaced[count], count = number, count + 1
    return count


@inner
def help_displaced(search: SharedState) -> None:
    """Queue a few stops nearby that link a sensor which has lost much."""
    count, helpers = list_displaced(search), 0
    for entry in range(gather_stops(search, search.displaced[0]) if count else 0):
        stop = search.nearby[entry]
        if is_flown(search, stop) and search.slots[stop].fills == 0 and _links_any(search, stop, count):
            enqueue(search, stop, BEST_DWELL)
            helpers += 1
            if helpers == _MOST_HELPERS:
                return


@inner
def _links_any(search: SharedState, stop: int, count: int) -> bool:
    search.status[0].work += 3 * count
    found = False
    for entry in range(count):
        found |= is_within(search.disks[search.displaced[entry]], search.stops[stop].x, search.stops[stop].y)
    return found


@inner
def enqueue_leg(search: SharedState, stop: int) -> None:
    piece = search.stops[stop].pieces
    while piece != NONE:
        enqueue(search, piece, 0)
        piece = search.slots[piece].next
