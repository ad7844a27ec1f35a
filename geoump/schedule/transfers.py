"""The best transfers for given dwells: share the links, lay the shares out, polish, and trim."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.model.radio import Radio
from geoump.schedule.airtime import MS, Airtime, Schedule, Steps, Transfers, carried_s, totals, whole_ms
from geoump.schedule.layout import sequenced
from geoump.schedule.packing import packed, reconnected
from geoump.schedule.polish import polished
from geoump.schedule.retiming import Timetable
from geoump.schedule.shares import share
from geoump.schedule.unshared import richest_passes
from geoump.schedule.worth import Worth

_ROUNDING = 1e-11
_SCHEDULES_KEPT = 16


def best_transfers(airtime: Airtime, worth: Worth, radio: Radio) -> Schedule:
    """Every stage is bounded by counted work, so the same airtime always gets the same schedule.

    The search, the choice of dwells and the account all ask about the same flights, so the last few are kept.
    """
    given = (*airtime.steps, *airtime[1:], *worth, radio.links, radio.connect_s, radio.en_route)
    return _remembered(_Question(tuple(np.asarray(each).tobytes() for each in given), airtime, worth, radio))


@dataclass(frozen=True)
class _Question:
    content: tuple[bytes, ...]
    airtime: Airtime = field(compare=False)
    worth: Worth = field(compare=False)
    radio: Radio = field(compare=False)


@lru_cache(_SCHEDULES_KEPT)
def _remembered(question: _Question) -> Schedule:
    airtime, worth, radio = question.airtime, question.worth, question.radio
    steps = airtime.steps.take(_in_useful_pass(airtime.steps, radio.connect_s))
    if steps.most_at_once <= radio.links:
        transfers = richest_passes(steps, worth.need_s, radio.connect_s)
    else:
        airtime = airtime._replace(steps=steps)
        shares = share(airtime, worth, radio, radio.connect_s * worth.volume_first)
        starts = [sequenced(shares, worth.need_s, radio.links)]
        if not radio.en_route and radio.connect_s and len(shares.sensor):
            starts += [packed(airtime, worth, radio, shares), reconnected(airtime, radio, shares)]
        tables = [Timetable.of(steps, *each) for each in starts]
        transfers = polished(tables, steps, worth, whole_ms(radio.connect_s), radio.links).transfers
    transfers = _trimmed(steps, transfers, worth.need_s, radio.connect_s)
    transfers = transfers.take(np.lexsort((transfers.sensor, transfers.start_ms)))
    data_s = carried_s(steps, transfers, radio.connect_s)
    # An emptied sensor must reach its need in whatever order its transfers are added up.
    share_sent = np.bincount(transfers.sensor, data_s, len(worth.need_s)) / worth.need_s
    just_empty = abs(share_sent - 1) < 2 * _ROUNDING
    return Schedule(transfers, data_s * (1 + 4 * _ROUNDING * just_empty[transfers.sensor]))


def _in_useful_pass(steps: Steps, connect_s: float) -> Bools:
    pass_of = steps.opens_pass.cumsum() - 1
    useful: Bools = np.bincount(pass_of, steps.to_ms - steps.from_ms)[pass_of] > whole_ms(connect_s)
    return useful


def _trimmed(steps: Steps, transfers: Transfers, need_s: Floats, connect_s: float) -> Transfers:
    """Cut each sensor's transfers, the least first, until it needs the last millisecond of every one."""
    data_s = carried_s(steps, transfers, connect_s)
    order = np.lexsort((data_s, transfers.sensor))
    spare_s = totals(transfers.sensor, data_s, len(need_s)) - need_s * (1 - _ROUNDING)
    transfers = transfers.take(order[data_s[order] > 0])
    sending_ms, end_ms = transfers.start_ms + whole_ms(connect_s), transfers.end_ms
    over = np.flatnonzero(spare_s[transfers.sensor] > 0)
    last_steps = steps.at(transfers.sensor[over], end_ms[over] - 1) if len(over) else over
    for row, step in zip(over.tolist(), last_steps.tolist(), strict=True):
        sensor = transfers.sensor[row]
        while end_ms[row] > sending_ms[row]:
            within_ms = end_ms[row] - max(steps.from_ms[step], sending_ms[row])
            cut_ms = min(within_ms, int(spare_s[sensor] * MS / steps.rate[step]))
            end_ms[row] -= cut_ms
            spare_s[sensor] -= cut_ms * steps.rate[step] / MS
            if cut_ms < within_ms:
                break
            step -= 1
    return transfers.take(end_ms > sending_ms)
