"""Who sends when on given flights, and the dwells with which they send most."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from geoump.account.airtime import Timeline, timeline_of
from geoump.arrays import Bools, Floats, Ints
from geoump.errors import GeoumpError
from geoump.model.day import Flight
from geoump.model.radio import Radio
from geoump.model.scenario import Goal
from geoump.model.utility import Curves, prize_curves
from geoump.schedule.airtime import MS, Transfers, carried_s
from geoump.schedule.dwells import choose_dwells
from geoump.schedule.programme import Hover
from geoump.schedule.transfers import best_transfers
from geoump.schedule.whole import whole_transfers
from geoump.schedule.whole_dwells import whole_dwells
from geoump.schedule.worth import Worth
from geoump.site.site import Sites


class Sending(NamedTuple):
    """The transfers of one flight, in order of time. Data is counted in seconds at the bandwidth."""

    sensor: Ints
    stop: Ints
    """The last one reached at its start, from 1. 0 before the first."""
    start_s: Floats
    end_s: Floats
    sent_s: Floats
    """What the link carries, if the sensor still holds that much."""

    def added_utility(self, curves: Curves, before_s: Floats) -> float:
        heard, entry = np.unique(self.sensor, return_inverse=True)
        after_s = before_s[heard] + np.bincount(entry, self.sent_s)
        return float((curves.utility_of(heard, after_s) - curves.utility_of(heard, before_s[heard])).sum())


class Booking(NamedTuple):
    """What to schedule by, where the stated radio is in doubt. None of its rates is over the stated one."""

    sites: Sites
    curves: Curves


def sending_of(
    flights: Sequence[Flight], sites: Sites, curves: Curves, goal: Goal, booking: Booking | None = None
) -> list[Sending]:
    """The best schedule for these flights. With the paper's radio, all that are linked send at a stop."""
    if flights and (radio := sites[flights[0].depot].scenario.radio).is_scheduled:
        return _scheduled(flights, timeline_of(flights, sites, curves), curves, radio, goal, booking)
    found = []
    for depot, run in groupby(flights, lambda flight: flight.depot):
        site, group, first = sites[depot], list(run), 0
        links = site.links(np.vstack([flight.stops for flight in group]))
        for flight in group:
            own, first = links.take(first + np.arange(len(flight.dwell_s))), first + len(flight.dwell_s)
            sensor = site.rows[own.sensors[np.lexsort((own.sensors, own.rows))]]
            start_s, dwell_s = flight.arrival_s[own.rows], flight.dwell_s[own.rows].astype(float)
            found.append(Sending(sensor, own.rows + 1, start_s, start_s + dwell_s, dwell_s))
    return found


def total_sent_s(sending: Sequence[Sending], curves: Curves) -> Floats:
    """What these transfers bring from each sensor."""
    total_s = np.zeros(len(curves.need_s))
    for each in sending:
        np.add.at(total_s, each.sensor, each.sent_s)
    return np.minimum(total_s, curves.need_s)


def _scheduled(
    flights: Sequence[Flight],
    stated: Timeline,
    curves: Curves,
    radio: Radio,
    goal: Goal,
    booking: Booking | None,
) -> list[Sending]:
    timeline, curves = (timeline_of(flights, *booking), booking.curves) if booking else (stated, curves)
    curves = curves.take(timeline.sensors)
    if curves.is_all_or_nothing:
        transfers, sent_s = whole_transfers(timeline.airtime, _aimed_at(curves, goal), radio)
    else:
        transfers, sent_s = best_transfers(timeline.airtime, Worth.of(curves, goal.empties_all), radio)
    _check(transfers, radio)
    if booking and len(stated.sensors):
        # Transfers keep the time that was booked for them, and are credited at the stated rates.
        sensor = timeline.sensors[transfers.sensor]
        rows = transfers._replace(sensor=np.searchsorted(stated.sensors, sensor))
        carried = carried_s(stated.airtime.steps, rows, radio.connect_s) * np.isin(sensor, stated.sensors)
        sent_s = np.maximum(sent_s, carried)
    window = np.searchsorted(timeline.airtime.window_ms, transfers.start_ms, "right") - 1
    start_s, end_s = ((time_ms - timeline.take_off_ms[window]) / MS for time_ms in transfers[1:])
    reached = np.searchsorted(timeline.airtime.arrival_ms, transfers.start_ms, "right")
    stops_before = np.cumsum([0, *(len(flights[at].dwell_s) for at in timeline.order)])
    cuts = np.searchsorted(window, np.arange(len(flights) + 1) if radio.en_route else stops_before)
    found = {}
    for turn, at in enumerate(timeline.order):
        own = slice(cuts[turn], cuts[turn + 1])
        sensor, stop = timeline.sensors[transfers.sensor[own]], reached[own] - stops_before[turn]
        found[at] = Sending(sensor, stop, start_s[own], end_s[own], sent_s[own])
    return [found[at] for at in range(len(flights))]


def _aimed_at(curves: Curves, goal: Goal) -> Curves:
    """Where all are to be emptied, prizes only break ties."""
    if not goal.empties_all:
        return curves
    return prize_curves(curves.need_s, 1 + curves.prize / (1000 * curves.prize.max() or 1))


def _check(transfers: Transfers, radio: Radio) -> None:
    """What each transfer carries follows from the links. That they can all be open rests on the solver."""
    sensor, start_ms, end_ms = transfers.take(np.lexsort((transfers.start_ms, transfers.sensor)))
    open_then = np.arange(1, len(sensor) + 1) - np.searchsorted(np.sort(end_ms), np.sort(start_ms), "right")
    if (open_then > radio.links).any() or ((np.diff(sensor) == 0) & (start_ms[1:] < end_ms[:-1])).any():
        raise GeoumpError("The transfers would overlap, so there is no plan. Please report this fault.")


def best_dwells(
    flights: Sequence[Flight],
    sites: Sites,
    curves: Curves,
    goal: Goal,
    hover_s: Sequence[int] | Ints | int,
    fixed: Sequence[Bools] | None = None,
    go_on: Callable[[], bool] = lambda: True,
    longest_s: Sequence[Ints] | None = None,
) -> list[Ints]:
    """Whole dwells for the most utility, and then the least hover. They are no worse than the flights' own.

    `hover_s` is what each flight may hover, or one number that all share. The dwells marked in `fixed` stay,
    and every other is at least 1 s, even where that is over `hover_s`. None exceeds its `longest_s`.
    """
    if not any(len(flight.dwell_s) for flight in flights):
        return [flight.dwell_s for flight in flights]
    flights = [replace(flight, dwell_s=np.maximum(flight.dwell_s, 1)) for flight in flights]
    radio, timeline = sites[flights[0].depot].scenario.radio, timeline_of(flights, sites, curves)
    sizes, own_s = [len(flights[at].dwell_s) for at in timeline.order], timeline.airtime.dwell_s
    kept = (
        np.zeros(len(own_s), bool) if fixed is None else np.concatenate([fixed[at] for at in timeline.order])
    )
    if np.ndim(hover_s):
        group, group_s = np.repeat(np.arange(len(sizes)), sizes), np.array(hover_s)[timeline.order]
    else:
        group, group_s = np.zeros(len(own_s), np.int64), np.array([hover_s])
    least_s = np.where(kept, own_s, 1)
    group_s = np.maximum(group_s, np.bincount(group, least_s, len(group_s))).astype(np.int64)
    most_s = np.where(kept, own_s, group_s[group])
    if longest_s is not None:
        most_s = np.minimum(most_s, np.concatenate([longest_s[at] for at in timeline.order]))
    hover = Hover(least_s, most_s, group, group_s)

    curves, volume_first = curves.take(timeline.sensors), goal.empties_all
    dwell_s = least_s
    if curves.is_all_or_nothing:
        dwell_s = whole_dwells(timeline.airtime, _aimed_at(curves, goal), radio, hover, go_on)
    elif len(timeline.sensors):
        schedule = partial(best_transfers, worth=Worth.of(curves, volume_first), radio=radio)
        # Worthless data is taken where a link is free, but earns no longer dwell.
        dwell_s = choose_dwells(
            timeline.airtime, Worth.of(curves, volume_first, 0), radio, hover, schedule, go_on
        )
    found = dict(zip(timeline.order, np.split(dwell_s, np.cumsum(sizes)[:-1]), strict=True))
    return [found[at] for at in range(len(flights))]
