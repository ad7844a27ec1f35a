"""New slots: whom a stop or a piece of a leg links, at which rate and for how long."""

import math

from geoump.geometry.links import TOUCH_M
from geoump.geometry.world import hilly_share_of_range, may_hover
from geoump.jit.compiled import inner
from geoump.solve.anneal.acceptance import price_at
from geoump.solve.anneal.edits import between_s
from geoump.solve.anneal.sensor_grid import find_near
from geoump.solve.anneal.shared_radio.demand import level_of
from geoump.solve.anneal.shared_radio.shares import enqueue, release
from geoump.solve.anneal.shared_radio.state import LEVELS_PER_DOUBLING, SharedState
from geoump.solve.anneal.state import NONE

_FEW_LINKS = 24
_HOPELESS = 2 * LEVELS_PER_DOUBLING
"""In a crowd, a slot passes over the sensors whose best second is this far below the price."""
_LEAST_WINDOW = 0.3
"""On a piece, a sensor gets the best rate that it has for this share of its time in range."""


@inner
def link_level(search: SharedState, sortie: int) -> int:
    """The price of a second of one link, where a stop of this sortie keeps all links busy."""
    return level_of(price_at(search, sortie, search.stops[sortie].spent_s) / search.radio[0].links)


@inner
def step_at(search: SharedState, sensor: int, x: float, y: float) -> int:
    """The step of the rates at which the sensor is heard from this point, or NONE."""
    disk, step, last = search.disks[sensor], 0, len(search.steps) - 1
    away_m = math.sqrt((disk.x - x) ** 2 + (disk.y - y) ** 2) - TOUCH_M
    if away_m > disk.radius_m + TOUCH_M:
        return NONE
    if search.status[0].is_level:
        while step < last and away_m > search.rings_m[sensor, step]:
            step += 1
        return step
    share = hilly_share_of_range(search.world, disk, x, y)
    while step <= last and share > search.steps[step].reach:
        step += 1
    return step if step <= last else NONE


@inner
def link_stop(search: SharedState, stop: int, sortie: int, x: float, y: float) -> int:
    links, found = search.links[stop], find_near(search, x, y, TOUCH_M, search.links[stop])
    least_level = _open_slot(search, stop, sortie, found)
    for link in range(found):
        _link(search, stop, links[link], step_at(search, links[link], x, y), math.inf, least_level)
    search.stops[stop].pieces = NONE
    search.slots[stop].seconds = search.world.uav.settle_s if search.status[0].sends_en_route else 0.0
    return int(search.slots[stop].count)


@inner
def _open_slot(search: SharedState, slot: int, sortie: int, found: int) -> int:
    """Returns the level below which a sensor is not worth linking."""
    own = search.slots[slot]
    own.count, own.level = 0, link_level(search, sortie)
    search.status[0].work += 40 + 10 * found
    return min(own.level, level_of(search.sorties[sortie].price / search.radio[0].links)) - (
        _HOPELESS if found > _FEW_LINKS else 1 << 30
    )


@inner
def _link(search: SharedState, slot: int, sensor: int, step: int, longest_s: float, least_level: int) -> None:
    if step != NONE and search.sensors[sensor].top_level + search.steps[step].levels >= least_level:
        own = search.slots[slot]
        share = search.shares[slot, own.count]
        search.links[slot, own.count], share.step, share.longest_s = sensor, step, longest_s
        own.count += 1


@inner
def cut_legs(search: SharedState) -> None:
    """Give the legs that this move has made their pieces. A leg that is only reversed keeps its own."""
    stops, slots, saved = search.stops, search.slots, search.status[0].saved
    for entry in range(saved):
        stop = search.journal_stop[entry]
        first = stops[stop].pieces
        if first == NONE:
            continue
        end = slots[first].start + slots[first].end - stop
        if stops[stop].sortie == NONE or stops[stop].after != end:
            stops[stop].pieces = NONE
            if stops[stop].sortie != NONE and stops[stop].before == end and stops[end].is_saved:
                slots[end].inherited = first
            else:
                _retire(search, first)
    for entry in range(saved):
        stop = search.journal_stop[entry]
        own, inherited = stops[stop], slots[stop].inherited
        slots[stop].inherited = NONE
        if own.pieces != NONE:
            _retire(search, inherited)
        elif inherited != NONE:
            own.pieces = inherited
        elif own.sortie != NONE and own.after != stop:
            _cut(search, stop)


@inner
def _retire(search: SharedState, piece: int) -> None:
    radio = search.radio[0]
    while piece != NONE:
        release(search, piece)
        search.retired[radio.retired], radio.retired = piece, radio.retired + 1
        search.slots[piece].is_retired = True
        piece = search.slots[piece].next


@inner
def _cut(search: SharedState, stop: int) -> None:
    radio, a = search.radio[0], search.stops[stop]
    b = search.stops[a.after]
    count = 1 + int(math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2) / radio.piece_m)
    dx, dy = (b.x - a.x) / count, (b.y - a.y) / count
    leg_s = between_s(search, stop, a.after) / search.status[0].flight_weight - search.world.uav.settle_s
    for number in range(count):
        if radio.spare == 0:
            return
        piece = search.spare[radio.spare - 1]
        x, y = a.x + (number + 0.5) * dx, a.y + (number + 0.5) * dy
        _link_piece(search, piece, a.sortie, x, y, dx, dy, leg_s / count)
        own = search.slots[piece]
        if own.count or (a.pieces == NONE and number == count - 1):
            own.next, own.start, own.end = a.pieces, stop, a.after
            a.pieces, radio.spare = piece, radio.spare - 1
            enqueue(search, piece, 0)


@inner
def _link_piece(
    search: SharedState, piece: int, sortie: int, x: float, y: float, dx: float, dy: float, seconds: float
) -> None:
    """The piece has its middle at (x, y). It is taken to be flown at an even speed."""
    length2, links = max(dx * dx + dy * dy, 1e-12), search.links[piece]
    found = find_near(search, x, y, math.sqrt(length2) / 2, links)
    if not (search.status[0].is_open or may_hover(search.world, x, y)):
        found = 0
    least_level, first, last = _open_slot(search, piece, sortie, found), 0.5, -0.5
    for link in range(found):
        sensor, disk = links[link], search.disks[links[link]]
        # In lengths of the piece, from its middle.
        along = ((disk.x - x) * dx + (disk.y - y) * dy) / length2
        aside2 = ((disk.x - x) * dy - (disk.y - y) * dx) ** 2 / length2**2
        enters, leaves = _window(along, disk.radius_m**2 / length2 - aside2)
        least = max(_LEAST_WINDOW * (leaves - enters), search.radio[0].connect_s / max(seconds, 1e-9))
        if leaves - enters <= least:
            continue
        step = 0
        if not search.status[0].is_level:
            step = step_at(search, sensor, x + (enters + leaves) / 2 * dx, y + (enters + leaves) / 2 * dy)
        while NONE < step < len(search.steps) - 1:
            inner_enters, inner_leaves = _window(
                along, max(search.rings_m[sensor, step], 0) ** 2 / length2 - aside2
            )
            if inner_leaves - inner_enters > least:
                enters, leaves = inner_enters, inner_leaves
                break
            step += 1
        first, last = min(first, enters), max(last, leaves)
        _link(search, piece, sensor, step, (leaves - enters) * seconds, least_level)
    search.slots[piece].seconds = max(last - first, 0.0) * seconds
    search.status[0].work += 12 * found


@inner
def _window(along: float, half2: float) -> tuple[float, float]:
    half = math.sqrt(max(half2, 0.0))
    return max(along - half, -0.5), min(along + half, 0.5)
