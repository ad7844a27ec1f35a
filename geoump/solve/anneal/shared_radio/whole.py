"""Share out one slot among sensors that cannot resume: each sends all that it has there, or nothing."""

import math

from geoump.jit.compiled import inner
from geoump.jit.random import uniform
from geoump.solve.anneal.acceptance import cost_of, price_at
from geoump.solve.anneal.edits import lengthen
from geoump.solve.anneal.shared_radio.demand import falls_short, value
from geoump.solve.anneal.shared_radio.shares import BEST_DWELL, enqueue, held_s, set_share
from geoump.solve.anneal.shared_radio.slots import link_level
from geoump.solve.anneal.shared_radio.state import SharedState

_ANY_PRICE = 1e12
_SAVING = 0.95
"""A transfer that moves is credited with this share of the time that it frees, or it would go to and fro."""
_JITTER = 0.2
"""Offers are ranked with this much noise, so that filling a slot again tries another packing."""


@inner
def fill_whole(search: SharedState, slot: int, dwell_s: int, may_take: bool) -> None:
    """Pack the offers that pay onto the links, longest first, and then any others that there is room for."""
    own, is_chosen, is_stop = search.slots[slot], dwell_s == BEST_DWELL, slot < len(search.stops)
    room_s = math.inf if is_chosen else own.seconds + dwell_s
    count = _ranked_offers(search, slot, room_s, may_take)
    sortie = search.stops[slot if is_stop else own.start].sortie
    paying = _paying(search, slot, sortie, count, room_s)[0]
    busy_s = search.wanted_s[0][: min(int(search.radio[0].links), count)]
    busy_s[:] = 0.0
    if len(busy_s) > 1:
        for entry in range(paying):
            search.offers[search.ranking[entry]].rank = search.offers[search.ranking[entry]].seconds
        _sort(search, paying)
    longest_s = 0.0
    for entry in range(count):
        if is_chosen and entry == paying:
            room_s = own.seconds + _dwell_for(search, slot, longest_s)
        offer, freest = search.offers[search.ranking[entry]], 0
        for link in range(len(busy_s)):
            freest = link if busy_s[link] < busy_s[freest] else freest
        is_served = busy_s[freest] + offer.seconds <= room_s
        if is_served:
            busy_s[freest] += offer.seconds
            longest_s = max(longest_s, busy_s[freest])
        _serve(search, slot, offer.link, is_served)
    search.status[0].work += count * (10 + len(busy_s))
    dwell_s = _dwell_for(search, slot, longest_s) if is_chosen else dwell_s
    if is_stop and dwell_s != search.stops[slot].dwell_s:
        lengthen(search, slot, dwell_s - search.stops[slot].dwell_s)
    own.level = link_level(search, sortie)


@inner
def whole_surplus(search: SharedState, stop: int, sortie: int) -> float:
    """About what a fresh stop would earn beyond the cost of its dwell."""
    return _paying(search, stop, sortie, _ranked_offers(search, stop, math.inf, False), math.inf)[1]


@inner
def _ranked_offers(search: SharedState, slot: int, room_s: float, may_take: bool) -> int:
    """List the sensors that could be emptied here, those that pay most for a second first, and count them."""
    radio, status, count = search.radio[0], search.status[0], 0
    for link in range(search.slots[slot].count):
        number, share, offer = search.links[slot, link], search.shares[slot, link], search.offers[count]
        sensor = search.sensors[number]
        offer.link, offer.seconds = link, radio.connect_s + sensor.need_s / search.steps[share.step].rate
        offer.gain = (
            _ANY_PRICE * (sensor.need_s > 0) if status.must_empty else value(search, sensor, sensor.need_s)
        )
        is_offered = offer.gain > 0
        if not falls_short(sensor, sensor.sent_s - share.sent_s):
            offer.gain = min(offer.gain, _freed(search, number)) if may_take and not share.sent_s else 0.0
            is_offered = offer.gain > 0 or (sensor.need_s > 0 and _is_unshared(search, slot))
        if is_offered and offer.seconds <= min(room_s, share.longest_s, radio.longest_transfer_s):
            noise = 0.0 if status.keeps_dwells else _JITTER * uniform(search.rng)
            offer.rank, search.ranking[count] = offer.gain / offer.seconds * (1 + noise), count
            count += 1
        elif share.sent_s:
            set_share(search, slot, link, 0.0)
    status.work += 40 + 15 * search.slots[slot].count
    _sort(search, count)
    return count


@inner
def _is_unshared(search: SharedState, slot: int) -> bool:
    """Then sensors that are emptied elsewhere are counted here too, which lets other slots be shorter."""
    return bool(search.slots[slot].count <= search.radio[0].links)


@inner
def _freed(search: SharedState, sensor: int) -> float:
    """What the time that a sensor now takes elsewhere is worth. On a leg it is free."""
    own, radio = search.sensors[sensor], search.radio[0]
    if own.holder >= len(search.stops) or not held_s(search, sensor):
        return 0.0
    sortie = search.stops[own.holder].sortie
    seconds = radio.connect_s + own.need_s / search.steps[search.shares[own.holder, own.held].step].rate
    return float(_SAVING * seconds / radio.links * price_at(search, sortie, search.stops[sortie].spent_s))


@inner
def _sort(search: SharedState, count: int) -> None:
    """The first entries of the ranking by falling rank. There are few, so by insertion."""
    ranking, offers = search.ranking, search.offers
    for entry in range(1, count):
        moved, place = ranking[entry], entry
        while place and offers[ranking[place - 1]].rank < offers[moved].rank:
            ranking[place], place = ranking[place - 1], place - 1
        ranking[place] = moved
        search.status[0].work += 4 + 2 * (entry - place)


@inner
def _paying(search: SharedState, slot: int, sortie: int, count: int, room_s: float) -> tuple[int, float]:
    """How many of the first offers to serve, and their surplus. In a slot with an end, all that fit pay."""
    best, most, gained, load_s, longest_s = 0, 0.0, 0.0, 0.0, 0.0
    for entry in range(count):
        offer = search.offers[search.ranking[entry]]
        gained, load_s, longest_s = gained + offer.gain, load_s + offer.seconds, max(longest_s, offer.seconds)
        seconds, surplus = max(longest_s, load_s / search.radio[0].links), gained
        if seconds > room_s:
            break
        if room_s == math.inf:
            now_s = search.stops[slot].dwell_s
            surplus -= cost_of(search, sortie, float(_dwell_for(search, slot, seconds) - now_s))
            surplus += cost_of(search, sortie, float(-now_s))
        if surplus > most:
            best, most = entry + 1, surplus
    search.status[0].work += 20 * count
    return best, most


@inner
def _dwell_for(search: SharedState, stop: int, airtime_s: float) -> int:
    return max(math.ceil(min(airtime_s - search.slots[stop].seconds, 1e9)), 1)


@inner
def _serve(search: SharedState, slot: int, link: int, is_served: bool) -> None:
    sensor = search.sensors[search.links[slot, link]]
    if is_served == (search.shares[slot, link].sent_s > 0):
        return
    if is_served and held_s(search, search.links[slot, link]):
        enqueue(search, sensor.holder, BEST_DWELL)
        if not _is_unshared(search, slot):
            set_share(search, sensor.holder, sensor.held, 0.0)
    set_share(search, slot, link, sensor.need_s * is_served)
