"""Share out one slot, and choose the dwell of a stop."""

import math

from geoump.arrays import Floats
from geoump.jit.compiled import inner
from geoump.solve.anneal.acceptance import price_at
from geoump.solve.anneal.edits import lengthen
from geoump.solve.anneal.shared_radio.demand import demand_s, price_of
from geoump.solve.anneal.shared_radio.offers import busy_s, gather_offers, holder_level, want
from geoump.solve.anneal.shared_radio.shares import BEST_DWELL, enqueue, set_share
from geoump.solve.anneal.shared_radio.slots import link_level
from geoump.solve.anneal.shared_radio.state import FREE, SharedState
from geoump.solve.anneal.utility_tables import worth_and_slope

_OPEN_ENDED = math.inf


@inner
def fill(search: SharedState, slot: int, dwell_s: int, may_take: bool) -> None:
    """Give the slot's airtime to those who bid most for it. They may move data here from dearer slots."""
    own, radio, count = search.slots[slot], search.radio[0], gather_offers(search, slot, may_take)
    is_chosen, start = dwell_s == BEST_DWELL, own.level
    if is_chosen:
        dwell_s, start = max(best_dwell_s(search, slot, count, search.stops[slot].sortie), 1), own.level
    if slot < len(search.stops) and dwell_s != search.stops[slot].dwell_s:
        lengthen(search, slot, dwell_s - search.stops[slot].dwell_s)
    seconds = own.seconds + dwell_s
    if own.count <= radio.links:
        # Nobody waits for a link. Data beyond a sensor's need is counted too: it lets other slots be shorter.
        own.level = FREE
        for link in range(own.count):
            share = search.shares[slot, link]
            sent_s = max(min(share.longest_s, seconds) - radio.connect_s, 0) * search.steps[share.step].rate
            if sent_s != share.sent_s:
                set_share(search, slot, link, sent_s)
        return
    room_s = radio.links * seconds - (radio.split_s if count > radio.links else 0.0)
    level, fits, overfills = _bracket(search, slot, count, start, seconds, max(room_s, 0.0), 0)
    if not is_chosen:
        own.level = FREE if fits == overfills else level
    if search.status[0].must_empty:
        # Needs bid any price. A slot left that dear would hand its data to every neighbour, however slow.
        sortie = search.stops[slot if slot < len(search.stops) else own.start].sortie
        own.level = min(own.level, link_level(search, sortie))
    _hand_out(search, slot, count, room_s, search.wanted_s[fits], search.wanted_s[overfills])


@inner
def _hand_out(
    search: SharedState, slot: int, count: int, room_s: float, sure_s: Floats, more_s: Floats
) -> None:
    """Each offer gets its sure time, and what is left goes towards the times at the next lower price."""
    connect_s, entry = search.radio[0].connect_s, 0
    for offered in range(count):
        room_s -= sure_s[offered]
    for link in range(search.slots[slot].count):
        sent_s, is_offered = 0.0, entry < count and search.offers[entry].link == link
        if is_offered:
            seconds = min(max(more_s[entry], sure_s[entry]), sure_s[entry] + max(room_s, 0.0))
            if seconds > connect_s:
                sent_s = (seconds - connect_s) * search.offers[entry].rate
                room_s -= seconds - sure_s[entry]
            if sent_s and search.offers[entry].rival_s:
                _relieve_holder(search, entry, sent_s)
            entry += 1
        if abs(sent_s - search.shares[slot, link].sent_s) > 1e-12 * sent_s:
            set_share(search, slot, link, sent_s)


@inner
def _relieve_holder(search: SharedState, entry: int, sent_s: float) -> None:
    """The holder keeps only as much as is worth its price."""
    offer = search.offers[entry]
    sensor = search.sensors[offer.sensor]
    wanted_s = demand_s(search, sensor, sensor.top_level - holder_level(search, offer.sensor))
    excess_s = offer.had_s + sent_s - max(wanted_s, offer.had_s)
    if excess_s > 0:
        enqueue(search, sensor.holder, BEST_DWELL)
        set_share(search, sensor.holder, sensor.held, max(offer.rival_s - excess_s, 0.0))


@inner
def _bracket(
    search: SharedState, slot: int, count: int, start: int, seconds: float, room_s: float, sortie: int
) -> tuple[int, int, int]:
    """The lowest level that is enough, and the rows of `wanted_s` for it and for the level below.

    A level is enough if what is wanted fits the room or, in a slot with an open end, pays for its time.
    The two rows are one if no lower price would raise the demand.
    """
    radio, enough, lacking, trial = search.radio[0], 0, 1, 2
    high, low, stride = radio.ceiling_level + 1, radio.floor_level - 1, 1
    level = min(max(start, low + 1), high - 1)
    while high - low > 1:
        load_s = want(search, count, level, seconds, search.wanted_s[trial])
        if (
            _pays(search, slot, count, level, trial, load_s, sortie)
            if seconds == _OPEN_ENDED
            else load_s <= room_s
        ):
            high, enough, trial = level, trial, enough
            level = max(level - stride, (low + high) // 2 if low >= radio.floor_level else low + 1)
        else:
            low, lacking, trial = level, trial, lacking
            level = min(level + stride, (low + high) // 2 if high <= radio.ceiling_level else high - 1)
        stride *= 3
    return high, enough, lacking if low >= radio.floor_level else enough


@inner
def _pays(
    search: SharedState, stop: int, count: int, level: int, row: int, load_s: float, sortie: int
) -> bool:
    wanted_s, price = search.wanted_s[row], price_of(float(level))
    seconds = busy_s(search, count, wanted_s, load_s)
    if seconds <= search.slots[stop].seconds:
        return True
    earned = search.radio[0].links * price
    for entry in range(count if search.radio[0].links > 1 else 0):
        if wanted_s[entry] > seconds:
            earned += max(_bid(search, entry, level, seconds) - price, 0.0)
    return bool(earned >= _price_after(search, stop, sortie, seconds))


@inner
def _price_after(search: SharedState, stop: int, sortie: int, airtime_s: float) -> float:
    added_s = airtime_s - search.slots[stop].seconds - search.stops[stop].dwell_s
    return price_at(search, sortie, search.stops[sortie].spent_s + added_s)


@inner
def _bid(search: SharedState, entry: int, level: int, seconds: float) -> float:
    """What a link earns each second from this offer, once it has had that many."""
    offer = search.offers[entry]
    sent_s = offer.had_s - offer.rival_s * (level < offer.rival_level)
    sent_s += max(seconds - search.radio[0].connect_s, 0.0) * offer.rate
    search.status[0].work += 6
    return float(offer.rate * worth_and_slope(search.curves, search.sensors[offer.sensor], sent_s)[1])


@inner
def best_dwell_s(search: SharedState, stop: int, count: int, sortie: int) -> int:
    """The dwell whose last second just pays, given the stop's offers. It sets the stop's level."""
    own, radio, going = search.slots[stop], search.radio[0], link_level(search, sortie)
    if search.status[0].must_empty:
        return _emptying_dwell_s(search, stop, count, going)
    start = own.level if own.level > FREE else going
    start = radio.floor_level if count < radio.links else start
    level, enough, lacking = _bracket(search, stop, count, start, _OPEN_ENDED, 0.0, sortie)
    sure_s, wanted_s = search.wanted_s[enough], search.wanted_s[lacking]
    sure_load_s = load_s = longest_s = 0.0
    for entry in range(count):
        sure_load_s, load_s = sure_load_s + sure_s[entry], load_s + wanted_s[entry]
        longest_s = max(longest_s, wanted_s[entry])
    most_s = busy_s(search, count, wanted_s, load_s)
    low = max(int(busy_s(search, count, sure_s, sure_load_s) - own.seconds), 0)
    high = int(min(max(most_s, longest_s if enough == lacking else 0.0) - own.seconds + 2, 1e7))
    price = price_of(level - 0.5)
    while high - low > 1:
        middle = (low + high) // 2
        earned = _last_second(search, count, wanted_s, own.seconds + middle, level - 1, price)
        pays = earned > _price_after(search, stop, sortie, own.seconds + middle - 0.5)
        low, high = (middle, high) if pays else (low, middle)
    own.level = level if enough != lacking else going if most_s > own.seconds + low - 1 >= 0 else FREE
    _take_only_above(search, count, own.level - 1)
    return low


@inner
def _last_second(
    search: SharedState, count: int, wanted_s: Floats, seconds: float, level: int, price: float
) -> float:
    """What the last of these seconds earns, from the offers that need it and those that wait for a link."""
    earned, needed_s, load_s, links = 0.0, 0.0, 0.0, search.radio[0].links
    for entry in range(count):
        load_s += min(wanted_s[entry], seconds)
        if wanted_s[entry] > seconds - 1:
            part_s = min(wanted_s[entry] - seconds + 1, 1.0)
            earned += part_s * _bid(search, entry, level, seconds - 1 + part_s / 2)
            needed_s += part_s
    search.status[0].work += 15 + 2 * count
    earned *= min(links / max(needed_s, 1e-9), 1.0)
    return earned + price * max(min(load_s - links * (seconds - 1), links) - needed_s, 0.0)


@inner
def _emptying_dwell_s(search: SharedState, stop: int, count: int, going: int) -> int:
    own, radio, wanted_s = search.slots[stop], search.radio[0], search.wanted_s[0]
    load_s = want(search, count, going, _OPEN_ENDED, wanted_s) + (
        radio.split_s if count > radio.links else 0.0
    )
    longest_s = 0.0
    for entry in range(count):
        longest_s = max(longest_s, wanted_s[entry])
    own.level = going if load_s / radio.links > longest_s - 1 and load_s / radio.links > own.seconds else FREE
    _take_only_above(search, count, own.level)
    return math.ceil(min(max(load_s / radio.links, longest_s) * (1 + 1e-12) - own.seconds, 1e9))


@inner
def _take_only_above(search: SharedState, count: int, level: int) -> None:
    """The part of a second that rounding leaves over is no reason to move data here."""
    for entry in range(count):
        if search.offers[entry].rival_level <= level:
            search.offers[entry].rival_s = 0.0
