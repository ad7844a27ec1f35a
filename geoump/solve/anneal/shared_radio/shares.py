"""The elementary changes to who sends where. Each is logged, so that a move can be undone."""

from geoump.jit.compiled import inner
from geoump.solve.anneal.shared_radio.demand import value
from geoump.solve.anneal.shared_radio.state import SharedState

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
