"""What the sensors of one slot would send there at each price, with all else as it is."""

import math

from geoump.arrays import Floats
from geoump.jit.compiled import inner
from geoump.solve.anneal.shared_radio.demand import demand_s, falls_short, price_of, value
from geoump.solve.anneal.shared_radio.shares import held_s
from geoump.solve.anneal.shared_radio.state import FREE, SharedState

_CHEAPER = 2
"""Data moves only to a slot that is cheaper by more than this many levels, or it would go to and fro."""


@inner
def gather_offers(search: SharedState, slot: int, may_take: bool) -> int:
    """Fill `search.offers` with the links that could carry anything, and count them."""
    radio, count, floor, ceiling = search.radio[0], 0, -FREE, FREE
    for link in range(search.slots[slot].count):
        number, share, offer = search.links[slot, link], search.shares[slot, link], search.offers[count]
        sensor, step = search.sensors[number], search.steps[share.step]
        offer.had_s, offer.rival_s, offer.rival_level = sensor.sent_s - share.sent_s, 0.0, FREE
        if may_take and sensor.holder != slot and search.slots[sensor.holder].level > FREE:
            offer.rival_s = held_s(search, number)
        if offer.rival_s:
            offer.rival_level = holder_level(search, number) + step.levels - _CHEAPER
            floor = min(floor, offer.rival_level - 1)
        elif not falls_short(sensor, offer.had_s):
            continue
        offer.link, offer.sensor, offer.rate, offer.longest_s = link, number, step.rate, share.longest_s
        offer.top_level = sensor.top_level + step.levels
        floor, ceiling = min(floor, sensor.least_level + step.levels), max(ceiling, offer.top_level)
        count += 1
    radio.floor_level, radio.ceiling_level = min(floor, ceiling), ceiling
    search.status[0].work += 40 + 8 * search.slots[slot].count
    return count


@inner
def holder_level(search: SharedState, sensor: int) -> int:
    """What a second of the sensor's data costs in its holder."""
    own = search.sensors[sensor]
    return int(search.slots[own.holder].level - search.steps[search.shares[own.holder, own.held].step].levels)


@inner
def want(search: SharedState, count: int, level: int, longest_s: float, wanted_s: Floats) -> float:
    """Write each offer's link time at this price, and return the sum."""
    connect_s, load_s = search.radio[0].connect_s, 0.0
    weighs = connect_s > 0 and level > search.radio[0].floor_level and not search.status[0].must_empty
    price = price_of(float(level)) if weighs else 0.0
    for entry in range(count):
        offer = search.offers[entry]
        sensor = search.sensors[offer.sensor]
        had_s = offer.had_s - offer.rival_s * (level < offer.rival_level)
        more_s = demand_s(search, sensor, offer.top_level - level) - had_s
        seconds = min(more_s / offer.rate, min(offer.longest_s, longest_s) - connect_s)
        seconds = seconds + connect_s if seconds > 1e-9 * sensor.need_s / offer.rate else 0.0
        if weighs and seconds:
            gained = value(search, sensor, had_s + (seconds - connect_s) * offer.rate) - value(
                search, sensor, had_s
            )
            seconds *= gained > price * seconds
        wanted_s[entry] = seconds
        load_s += seconds
    search.status[0].work += 20 + (10 if weighs else 5) * count
    return load_s


@inner
def busy_s(search: SharedState, count: int, wanted_s: Floats, load_s: float) -> float:
    """For how long these link times can keep every link busy."""
    links, seconds = search.radio[0].links, load_s / search.radio[0].links
    while links > 1:
        longer, shorter_s = 0, 0.0
        for entry in range(count):
            longer += wanted_s[entry] > seconds
            shorter_s += wanted_s[entry] * (wanted_s[entry] <= seconds)
        search.status[0].work += 2 * count
        less_s = shorter_s / (links - longer) if longer < links else math.inf
        if not less_s < seconds * (1 - 1e-9):
            break
        seconds = less_s
    return float(seconds)
