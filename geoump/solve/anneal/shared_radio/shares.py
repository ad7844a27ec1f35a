"""The elementary changes to who sends where. Each is logged, so that a move can be undone."""

from geoump.jit.compiled import inner
from geoump.solve.anneal.acceptance import commit
from geoump.solve.anneal.edits import join, save, spend
from geoump.solve.anneal.shared_radio.demand import value
from geoump.solve.anneal.shared_radio.state import SharedState
from geoump.solve.anneal.state import NONE

BEST_DWELL = -1
_MOST_FILLS = 2


@inner
def set_share(search: SharedState, slot: int, link: int, sent_s: float) -> None:
    radio, share = search.radio[0], search.shares[slot, link]
    if radio.changes == len(search.changes):
        radio.is_spoiled = True
        return
    sensor, old = search.sensors[search.links[slot, link]], search.changes[radio.changes]
    old.slot, old.link, old.share_s, old.sent_s = slot, link, share.sent_s, sensor.sent_s
    old.holder, old.held = sensor.holder, sensor.held
    radio.changes += 1
    sensor.sent_s += sent_s - share.sent_s
    share.sent_s = sent_s
    if sent_s > held_s(search, search.links[slot, link]):
        sensor.holder, sensor.held = slot, link
    search.status[0].gained += value(search, sensor, sensor.sent_s) - value(search, sensor, old.sent_s)
    search.status[0].work += 30


@inner
def held_s(search: SharedState, sensor: int) -> float:
    """What the sensor sends in its holder, if that is still one."""
    own = search.sensors[sensor]
    return float(search.shares[own.holder, own.held].sent_s * (search.links[own.holder, own.held] == sensor))


@inner
def release(search: SharedState, slot: int) -> None:
    for link in range(search.slots[slot].count):
        if search.shares[slot, link].sent_s:
            set_share(search, slot, link, 0.0)


@inner
def enqueue(search: SharedState, slot: int, dwell_s: int) -> None:
    """Have the slot filled again before the move is judged."""
    radio, own = search.radio[0], search.slots[slot]
    if radio.queued == len(search.queue):
        radio.is_spoiled = True
    elif not own.is_waiting and own.fills < _MOST_FILLS:
        entry = search.queue[radio.queued]
        entry.slot, entry.level, entry.dwell_s = slot, own.level, dwell_s
        own.is_waiting, own.fills, radio.queued = True, own.fills + 1, radio.queued + 1


@inner
def set_dwell(search: SharedState, stop: int, dwell_s: int) -> None:
    own = search.stops[stop]
    if dwell_s != own.dwell_s:
        save(search, stop)
        spend(search, own.sortie, float(dwell_s - own.dwell_s))
        own.dwell_s = dwell_s


@inner
def insert(search: SharedState, stop: int, before: int) -> None:
    after = search.stops[before].after
    save(search, stop)
    search.stops[stop].sortie = search.stops[before].sortie
    join(search, before, stop)
    join(search, stop, after)
    set_dwell(search, stop, 1)
    enqueue(search, stop, BEST_DWELL)


@inner
def remove(search: SharedState, stop: int) -> None:
    old = search.stops[stop]
    release(search, stop)
    set_dwell(search, stop, 0)
    join(search, old.before, old.after)
    spend(search, old.sortie, -old.leg_s)
    old.sortie, old.leg_s, old.is_rough = NONE, 0.0, False


@inner
def keep(search: SharedState) -> None:
    radio = search.radio[0]
    for piece in range(radio.retired):
        search.spare[radio.spare + piece] = search.retired[piece]
    radio.spare_before = radio.spare + radio.retired
    commit(search)
    _end_move(search)


@inner
def undo(search: SharedState) -> None:
    radio, status = search.radio[0], search.status[0]
    for entry in range(radio.changes - 1, -1, -1):
        old = search.changes[entry]
        sensor = search.sensors[search.links[old.slot, old.link]]
        search.shares[old.slot, old.link].sent_s, sensor.sent_s = old.share_s, old.sent_s
        sensor.holder, sensor.held = old.holder, old.held
    for entry in range(radio.queued - 1, -1, -1):
        search.slots[search.queue[entry].slot].level = search.queue[entry].level
    for entry in range(status.saved):
        search.stops[search.journal_stop[entry]] = search.journal[entry]
    status.saved, status.fresh, status.gained = 0, 0, 0.0
    _end_move(search)


@inner
def _end_move(search: SharedState) -> None:
    radio = search.radio[0]
    for entry in range(radio.queued):
        own = search.slots[search.queue[entry].slot]
        own.fills, own.is_waiting = 0, False
    for entry in range(radio.retired):
        search.slots[search.retired[entry]].is_retired = False
    radio.spare, radio.is_spoiled = radio.spare_before, False
    radio.changes, radio.queued, radio.served, radio.retired = 0, 0, 0, 0
