"""The shared radio, as `radio.py` asks for it. An edit queues the slots that `settle` then fills."""

import math

from geoump.arrays import Floats, Ints
from geoump.geometry.placement import is_within
from geoump.jit.compiled import inner, kernel
from geoump.jit.intrinsics import by_pointer
from geoump.solve.anneal.acceptance import cost_of
from geoump.solve.anneal.edits import is_flown, lengthen
from geoump.solve.anneal.loop import perform
from geoump.solve.anneal.moves import Move
from geoump.solve.anneal.nearby import gather_stops
from geoump.solve.anneal.places import best_step
from geoump.solve.anneal.shared_radio.demand import demand_s, falls_short, value
from geoump.solve.anneal.shared_radio.fill import best_dwell_s, fill
from geoump.solve.anneal.shared_radio.offers import gather_offers, holder_level, want
from geoump.solve.anneal.shared_radio.shares import BEST_DWELL, enqueue, release
from geoump.solve.anneal.shared_radio.slots import cut_legs, link_level, step_at
from geoump.solve.anneal.shared_radio.slots import link_stop as link_stop
from geoump.solve.anneal.shared_radio.state import LEVELS_PER_DOUBLING, SharedState
from geoump.solve.anneal.shared_radio.whole import fill_whole, whole_surplus
from geoump.solve.anneal.state import NONE

_EN_ROUTE_DETOUR = 0.5
"""What a second of flight is taken to cost while it is not yet known who sends on it."""
_MOST_HELPERS = 3
ODDS = {
    Move.RETIME: (6, 3),
    Move.SHIFT_DWELL: (1, 5),
    Move.TIGHTEN: (4, 10),
    Move.SLIDE: (8, 3),
    Move.LET_GO: (4, 3),
    Move.CATCH: (6, 4),
    Move.ADD: (10, 1),
    Move.DROP: (6, 4),
    Move.REBUILD: (1, 3),
    Move.UNCROSS: (25, 30),
    Move.RELOCATE: (25, 30),
}
"""How often each move is tried: for the most utility, and for emptying every sensor."""


class SharedRun(SharedState):
    """A run whose moves are compiled with this module as their radio."""


@kernel
def run(state: SharedRun, task: int, loaded: Floats, odds: Ints, temperature: float, work: float) -> None:
    perform(by_pointer(state), task, loaded, odds, temperature, work)


@inner
def step_heard(search: SharedState, stop: int, sensor: int) -> int:
    return step_at(search, sensor, search.stops[stop].x, search.stops[stop].y)


@inner
def needed_ring_m(search: SharedState, stop: int, link: int) -> float:
    number, share, own = search.links[stop, link], search.shares[stop, link], search.stops[stop]
    sensor, disk = search.sensors[number], search.disks[number]
    if not (share.sent_s and falls_short(sensor, sensor.sent_s - share.sent_s)):
        return -1.0
    # Over terrain the rings are only a guide.
    away_m = 0.0 if search.status[0].is_level else math.sqrt((disk.x - own.x) ** 2 + (disk.y - own.y) ** 2)
    return float(max(search.rings_m[number, share.step], away_m))


@inner
def is_short(search: SharedState, sensor: int) -> bool:
    return falls_short(search.sensors[sensor], search.sensors[sensor].sent_s)


@inner
def wants_more(search: SharedState, sensor: int, sortie: int) -> bool:
    """Might a stop at its best rate gain from the sensor, at the going price?"""
    own = search.sensors[sensor]
    level = link_level(search, sortie) - search.steps[best_step(search, sensor)].levels
    if own.sent_s and holder_level(search, sensor) > level + LEVELS_PER_DOUBLING // 2:
        return True
    return falls_short(own, own.sent_s) and demand_s(search, own, own.top_level - level) > 1.2 * own.sent_s


@inner
def is_worth_catching(search: SharedState, stop: int, sensor: int) -> bool:
    rides_free = search.stops[stop].link_count < search.radio[0].links and is_short(search, sensor)
    return rides_free or wants_more(search, sensor, search.stops[stop].sortie)


@inner
def added_s(search: SharedState, sensor: int, step: int, dwell_s: int, is_linked: bool) -> float:
    own, radio = search.sensors[sensor], search.radio[0]
    seconds = radio.connect_s + (own.need_s - own.sent_s) / search.steps[step].rate
    return float(max(seconds / radio.links, seconds - dwell_s))


@inner
def paying_dwell_s(search: SharedState, stop: int, sortie: int, detour_s: float, is_forced: bool) -> int:
    """One second will do, since filling the stop gives it its true dwell."""
    detour = cost_of(search, sortie, max(detour_s, 0.0)) * (
        _EN_ROUTE_DETOUR if search.radio[0].piece_m else 1.0
    )
    return int(is_forced or _surplus(search, stop, sortie) > detour)


@inner
def _surplus(search: SharedState, stop: int, sortie: int) -> float:
    """About what a fresh stop would earn beyond the cost of its dwell."""
    if search.status[0].is_all_or_nothing:
        return whole_surplus(search, stop, sortie)
    radio, count, wanted_s = search.radio[0], gather_offers(search, stop, False), search.wanted_s[0]
    dwell_s = max(best_dwell_s(search, stop, count, sortie), 1)
    seconds, gained = search.slots[stop].seconds + dwell_s, 0.0
    load_s = want(search, count, search.slots[stop].level - 1, seconds, wanted_s)
    for entry in range(count):
        if wanted_s[entry]:
            offer = search.offers[entry]
            sensor, sent_s = search.sensors[offer.sensor], (wanted_s[entry] - radio.connect_s) * offer.rate
            gained += value(search, sensor, offer.had_s + sent_s) - value(search, sensor, offer.had_s)
    return gained * min(radio.links * seconds / max(load_s, 1e-12), 1.0) - cost_of(
        search, sortie, float(dwell_s)
    )


@inner
def dwell_changed(search: SharedState, stop: int, seconds: int) -> None:
    if search.stops[stop].dwell_s:
        enqueue(search, stop, BEST_DWELL)
    else:
        release(search, stop)


@inner
def shift_dwell(search: SharedState, stop: int, seconds: int) -> None:
    own = search.slots[stop]
    if seconds < 0:
        lengthen(search, stop, seconds)
        enqueue(search, stop, search.stops[stop].dwell_s)
        own.fills += 1  # So that it takes nothing back.
    else:
        own.fills = min(own.fills, 1)
        enqueue(search, stop, BEST_DWELL)


@inner
def retime(search: SharedState, stop: int) -> None:
    enqueue(search, stop, BEST_DWELL)


@inner
def retime_leg(search: SharedState, stop: int) -> bool:
    piece = search.stops[stop].pieces
    while piece != NONE:
        enqueue(search, piece, 0)
        piece = search.slots[piece].next
    return True


@inner
def settle(search: SharedState) -> bool:
    radio = search.radio[0]
    if radio.piece_m:
        cut_legs(search)
    while radio.served < radio.queued:
        entry = search.queue[radio.served]
        radio.served += 1
        own, dwell_s = search.slots[entry.slot], 0
        own.is_waiting = False
        if entry.slot < len(search.stops):
            dwell_s = search.stops[entry.slot].dwell_s if search.status[0].keeps_dwells else entry.dwell_s
        if is_flown(search, entry.slot) if entry.slot < len(search.stops) else not own.is_retired:
            if search.status[0].is_all_or_nothing:
                fill_whole(search, entry.slot, dwell_s, own.fills == 1)
            else:
                fill(search, entry.slot, dwell_s, own.fills == 1)
    return not radio.is_spoiled


@inner
def list_displaced(search: SharedState) -> int:
    count, kept_share = 0, 1.0 if search.status[0].must_empty else 0.8
    for entry in range(search.radio[0].changes):
        old = search.changes[entry]
        number = search.links[old.slot, old.link]
        sensor = search.sensors[number]
        has_lost = old.share_s and sensor.sent_s < kept_share * old.sent_s
        if has_lost and falls_short(sensor, sensor.sent_s) and count < len(search.displaced):
            search.displaced[count], count = number, count + 1
    return count


@inner
def help_displaced(search: SharedState, count: int) -> None:
    """Queue a few stops nearby that link a sensor which has lost much."""
    helpers = 0
    for entry in range(0 if search.status[0].must_empty else gather_stops(search, search.displaced[0])):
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
def top_up(search: SharedState, sortie: int) -> None:
    """The true schedule spends them, after the search."""


@inner
def end_move(search: SharedState, is_kept: bool) -> None:
    radio = search.radio[0]
    for entry in range(-1 if is_kept else radio.changes - 1, -1, -1):
        old = search.changes[entry]
        sensor = search.sensors[search.links[old.slot, old.link]]
        search.shares[old.slot, old.link].sent_s, sensor.sent_s = old.share_s, old.sent_s
        sensor.holder, sensor.held = old.holder, old.held
    for entry in range(radio.queued - 1, -1, -1):
        own = search.slots[search.queue[entry].slot]
        own.fills, own.is_waiting, own.level = 0, False, own.level if is_kept else search.queue[entry].level
    for entry in range(radio.retired):
        search.slots[search.retired[entry]].is_retired = False
        if is_kept:
            search.spare[radio.spare + entry] = search.retired[entry]
    radio.spare = radio.spare_before = radio.spare + radio.retired if is_kept else radio.spare_before
    radio.changes, radio.queued, radio.served, radio.retired, radio.is_spoiled = 0, 0, 0, 0, False
