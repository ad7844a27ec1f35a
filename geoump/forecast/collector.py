"""The collector's rule: whom to try next, from the plan, the position and what has been tried so far.

The forecast, `simulate` and the aircraft all run this code, so it needs only Python 3.9.

Each link works through its booked transfers. At a stop they follow each other without a pause, and share
the time that others have left. Time beyond that goes to the sensor that promises most. A try cannot be
watched while it runs, so a long one over a doubtful link begins with a short probe.

A sensor that cannot resume is only ever asked for all that it has, and only where that may well come in time.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

LEAST_SPREAD, LEAST_SILENT = 0.1, 0.02
"""A collector doubts a radio at least this much, even if the plan does not."""
FARTHEST_Z = 1.3
"""No sensor is tried from farther than its range would reach with this z."""

BYTE_MB = 1e-6
_LEAST_CHANCE, _LIKELY = 0.1, 0.4
_SLOW = 0.7
"""A link under this share of its booked rate has to compete for its time."""
_PROBES_IN_BOOKING = 4
_SLICE_S = 10.0
_MOST_AT_ONCE = 100
_INSURANCE = 0.2
"""The weight of the case that a sensor's later transfers come to nothing."""
_LOOK_AGAIN_S, _MOMENT_S = 2.0, 0.05
_LATE_S = 2.0
"""A transfer that cannot be cut short may run this far past its time. The UAV is not out of range so soon."""
_SEEN_THROUGH = 2.5
"""If it is slow, it may take this many times its booking."""
ROUNDING_S = 0.002
_AS_STATED = 0.4999
"""A range under this quantile is shorter than the stated one."""


class Radio(NamedTuple):
    """As it is stated."""

    links: int
    reach: Sequence[float]
    """How far out each step goes, as a share of a sensor's range."""
    rate_mb_s: Sequence[float]
    connect_s: float
    range_spread: float
    confidence: float
    """That the plan empties a sensor which answers, or 0 if it makes no such promise."""
    reads_whole: bool = False
    """Whether sensors cannot resume, so that a transfer which breaks off brings nothing."""

    @property
    def failing_s(self) -> float:
        """How long a try holds a link if nothing answers."""
        return max(self.connect_s, 1.0)


class Sensor(NamedTuple):
    stored_mb: float
    range_m: float
    silent: float
    booked_mb: float
    """What the whole plan takes from it."""
    knot_mb: Sequence[float]
    utility: Sequence[float]
    """The worth of its data up to each knot. The first is 0, and the last is all that could come."""

    def worth(self, mb: float) -> float:
        knots, utility = self.knot_mb, self.utility
        if mb >= knots[-1]:
            return utility[-1]
        at = bisect_right(knots, mb)
        return utility[at] - (utility[at] - utility[at - 1]) * (knots[at] - mb) / (knots[at] - knots[at - 1])

    def worth_over(self, price: float) -> float:
        """The MB that are each worth more than this."""
        knots, utility = self.knot_mb, self.utility
        for at in range(1, len(knots)):
            if utility[at] - utility[at - 1] < price * (knots[at] - knots[at - 1]):
                return knots[at - 1]
        return self.stored_mb


class Booking(NamedTuple):
    """A transfer of the plan. Times count from take-off."""

    sensor: int
    start_s: float
    seconds: float
    mb: float
    opens_s: float
    """The arrival at its stop. If it does not lie within one dwell, its start."""
    closes_s: float
    """The end of that dwell, or of the flight. `lanes` brings it forward to the link's next booking."""
    later_s: float = 0.0
    """What its link has booked between it and `closes_s`."""


class Position(Protocol):
    """Where the UAV is, on the plan's clock."""

    now_s: float
    steady_until_s: float
    """The UAV stays where it is until then."""
    listening_until_s: float

    def slant_m(self, sensor: int) -> float:
        """Infinite if the ground is in the way."""

    def nearby(self) -> Iterable[tuple[int, float]]:
        """The sensors within `FARTHEST_Z`, and about how far each is."""


class Try(NamedTuple):
    link: int
    sensor: int
    seconds: float
    """How long it may take, connecting included."""
    mb: float
    """The most that is wanted."""


class Belief(NamedTuple):
    """What tries have shown of one sensor."""

    silent: float
    low: float = 0.0
    high: float = 1.0
    """Its range lies between these quantiles."""
    got_mb: float = 0.0
    tries: int = 0


class Odds(NamedTuple):
    chance: float
    """Of a link. The rest holds if there is one."""
    rate: float
    """The mean, in MB a second."""
    doubt: float
    """The chance of a slower step than the fastest that is likely."""
    slow_rate: float


def tried_within(range_spread: float) -> float:
    """No sensor is tried from beyond this share of its stated range."""
    return math.exp(FARTHEST_Z * max(range_spread, LEAST_SPREAD))


def is_cut_short(attempt: Try, took_s: float, mb: float) -> bool:
    """Whether it ended with time left and data still wanted."""
    return mb < attempt.mb - BYTE_MB and took_s < attempt.seconds - _MOMENT_S


def lanes(bookings: Iterable[Booking]) -> list[list[Booking]]:
    """The bookings of one sortie, dealt out to as few links as will do. Each link's last comes first."""
    dealt: list[list[Booking]] = []
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for booking in sorted(bookings, key=lambda each: each.start_s):
        while busy and busy[0][0] <= booking.start_s + ROUNDING_S / 4:
            free.append(heapq.heappop(busy)[1])
        link = free.pop() if free else len(dealt)
        dealt += [[]] * (link == len(dealt))
        dealt[link].append(booking)
        heapq.heappush(busy, (booking.start_s + booking.seconds, link))
    for lane in dealt:
        lane.reverse()
        for at in range(1, len(lane)):
            own, after = lane[at], lane[at - 1]
            if own.opens_s == after.opens_s:
                lane[at] = own._replace(closes_s=after.closes_s, later_s=after.later_s + after.seconds)
            else:
                lane[at] = own._replace(closes_s=min(own.closes_s, after.start_s))
    return dealt


class Collector:
    """One day's collecting. It never learns of the world but through `learn`."""

    def __init__(self, radio: Radio, sensors: Mapping[int, Sensor]) -> None:
        self.radio, self.sensors = radio, sensors
        self.beliefs: dict[int, Belief] = {}
        self.wake_s = 0.0
        """When to ask for tries again, unless one ends before."""
        self._per_log = 1 / (max(radio.range_spread, LEAST_SPREAD) * math.sqrt(2))
        self._settled_mb: dict[int, float] = {}
        self._is_surprised = False
        """Until some sensor falls short of what is stated, nothing is taken from the plan."""
        self._open: dict[int, int] = {}
        """The link of each sensor that is being tried."""
        self.take_off([])

    def brief(self, sensor: int, booked_mb: float, got_mb: float) -> None:
        """Count bookings that are over, and data that came, before this collector was started."""
        self._settled_mb[sensor] = self._settled_mb.get(sensor, 0.0) + booked_mb
        self.beliefs[sensor] = self.belief(sensor)._replace(got_mb=self.belief(sensor).got_mb + got_mb)

    def take_off(self, sortie: Sequence[Sequence[Booking]]) -> None:
        """`sortie` comes from `lanes`. A flight that goes back along its route calls this again."""
        self._lanes = [list(lane) for lane in sortie]
        self._starts_s: dict[int, list[float]] = {}
        for booking in sorted((each for lane in sortie for each in lane), key=lambda each: -each.start_s):
            self._starts_s.setdefault(booking.sensor, []).append(booking.start_s)
        self._idle = {link: 0.0 for link in range(len(sortie)) if link not in self._open.values()}
        """The links with bookings that are not in use, and when each may next begin one."""
        self._spare_links = range(len(sortie), min(self.radio.links, len(sortie) + len(self.sensors)))
        self._looked_s, self._next_look_s = -math.inf, 0.0

    def next_tries(self, position: Position) -> Iterator[Try]:
        """What to start now. Each try holds its link until it is given to `release`."""
        for link in [link for link, due_s in self._idle.items() if due_s <= position.now_s]:
            if chosen := self._booked(link, self._lanes[link], position):
                yield self._opened(chosen)
        if position.now_s >= self._next_look_s and (self._idle or self._spare_links):
            yield from self.spare_tries(position)
        times_s = (self._next_look_s, *self._idle.values())
        self.wake_s = min([each for each in times_s if each > position.now_s], default=math.inf)

    def release(self, attempt: Try) -> None:
        """A try has ended."""
        if self._open.pop(attempt.sensor) < len(self._lanes):
            self._idle[attempt.link] = 0.0
        self._next_look_s = min(self._next_look_s, self._looked_s + _LOOK_AGAIN_S / 2)

    def learn(
        self, number: int, took_s: float, mb: float, from_m: float, to_m: float, is_lost: bool = False
    ) -> None:
        """What a try brought. `from_m` and `to_m` are the slant distance at its start and at its end."""
        sensor, radio = self.sensors[number], self.radio
        silent, low, high, got_mb, tries = self.belief(number)
        near, far = min(from_m, to_m) / sensor.range_m, max(from_m, to_m) / sensor.range_m
        if mb:
            rate = mb / max(took_s - radio.connect_s, 1e-9)
            step = min(range(len(radio.reach)), key=lambda at: abs(math.log(rate / radio.rate_mb_s[at])))
            silent, least = 0.0, self._quantile(near / radio.reach[step])
            most = self._quantile(far / radio.reach[step - 1]) if step else 1.0
            if is_lost:
                most = min(most, self._quantile(1.01 * far))
        else:
            least, most = 0.0, self._quantile(far)
            out_of_range = max(min(most, high) - low, 0) / (high - low)
            silent = silent / (silent + (1 - silent) * out_of_range) if silent else 0.0
        # Where a try contradicts those before it, the newest counts.
        if max(low, least) < min(high, most):
            low, high = max(low, least), min(high, most)
        elif least < most:
            low, high = least, most
        elif not mb:
            silent = 1.0
        self.beliefs[number] = Belief(silent, low, high, got_mb + self.kept_mb(number, mb), tries + 1)
        self._is_surprised |= high < _AS_STATED

    def kept_mb(self, sensor: int, mb: float) -> float:
        """What a try is good for, if this much came."""
        is_broken = self.radio.reads_whole and mb < self.sensors[sensor].stored_mb - 2 * BYTE_MB
        return 0.0 if is_broken else mb

    def belief(self, sensor: int) -> Belief:
        return self.beliefs.get(sensor) or Belief(max(self.sensors[sensor].silent, LEAST_SILENT))

    def _opened(self, attempt: Try) -> Try:
        self._open[attempt.sensor] = attempt.link
        self._idle.pop(attempt.link, None)
        return attempt

    def _booked(self, link: int, lane: list[Booking], position: Position) -> Try | None:
        """The link's next booked transfer, if that can start. Those that are not worth trying go."""
        now_s, connect_s = position.now_s, self.radio.connect_s
        while lane:
            booking = lane[-1]
            number, starts_s = booking.sensor, self._starts_s[booking.sensor]
            sensor, belief = self.sensors[number], self.belief(number)
            at = starts_s.index(booking.start_s)
            # No transfer runs into a later one, on this link or with this sensor.
            until_s = min(booking.closes_s, position.listening_until_s, starts_s[at - 1] if at else math.inf)
            until_s = min(until_s, lane[-2].start_s) if len(lane) > 1 else until_s
            begins_s = booking.opens_s if at == len(starts_s) - 1 else booking.start_s
            left_mb, slant_m = sensor.stored_mb - belief.got_mb, position.slant_m(number)
            if left_mb > BYTE_MB and now_s < max(begins_s - ROUNDING_S / 4, 0):
                self._idle[link] = begins_s
                return None
            if self.radio.reads_whole:
                until_s = min(booking.closes_s, position.listening_until_s)
                is_due = until_s + _LATE_S >= now_s + booking.seconds and until_s > now_s
            else:
                is_due = until_s - now_s > connect_s and now_s < booking.start_s + booking.seconds
            if left_mb > BYTE_MB and is_due:
                if number in self._open:
                    return None
                if slant_m > sensor.range_m and now_s < booking.start_s + _LOOK_AGAIN_S:
                    self._idle[link] = now_s + _MOMENT_S
                    return None
                sized = self._whole if self.radio.reads_whole else self._sized
                if chosen := sized(link, lane, position, until_s - now_s, slant_m):
                    return chosen
            self._settle(lane)
        self._idle[link] = math.inf
        return None

    def _sized(
        self, link: int, lane: list[Booking], position: Position, most_s: float, slant_m: float
    ) -> Try | None:
        """The try for the link's next booking. None if its sensor has shown that the time would be wasted."""
        booking, connect_s, probe_s = lane[-1], self.radio.connect_s, self.radio.failing_s
        number, sensor, belief = booking.sensor, self.sensors[booking.sensor], self.belief(booking.sensor)
        is_steady = position.steady_until_s >= position.now_s + min(booking.seconds, most_s) - ROUNDING_S
        odds = self._odds(belief, slant_m / sensor.range_m)
        may_yield = self._is_surprised and belief.high <= 1 - self.radio.confidence
        is_in_doubt = is_steady and belief.tries and may_yield
        if odds.chance < _LEAST_CHANCE and (is_in_doubt or (belief.tries and belief.silent > 0.5)):
            return None
        spare_s = max(booking.closes_s - position.now_s - booking.seconds - booking.later_s, 0)
        sending_s, left_mb = booking.seconds - connect_s, sensor.stored_mb - belief.got_mb
        is_slow = is_in_doubt and odds.rate * sending_s < _SLOW * min(booking.mb, left_mb)
        may_probe = is_steady and odds.doubt > _LEAST_CHANCE and sending_s > _PROBES_IN_BOOKING * probe_s
        may_probe = may_probe and (may_yield or connect_s <= spare_s)
        rival = self._rival(position, number) if is_slow or may_probe or spare_s > 2 * probe_s else 0.0

        def gain(rate: float, seconds: float = sending_s) -> float:
            return sensor.worth(belief.got_mb + rate * seconds) - sensor.worth(belief.got_mb)

        if is_slow and gain(odds.rate) < rival * booking.seconds:
            return None
        if may_probe and rival:
            saved = rival * (sending_s - probe_s) - gain(odds.slow_rate) + gain(odds.slow_rate, probe_s)
            lost = gain(odds.rate) - gain(odds.rate, sending_s - max(connect_s - spare_s, 0))
            if odds.doubt * saved > (1 - odds.doubt) * lost:
                probed_mb = booking.mb * probe_s / sending_s
                self._settled_mb[number] = self._settled_mb.get(number, 0.0) + probed_mb
                lane[-1] = booking._replace(seconds=booking.seconds - probe_s, mb=booking.mb - probed_mb)
                return Try(link, number, connect_s + probe_s, left_mb)
        self._settle(lane)
        seconds = min(most_s, booking.seconds * (1 + spare_s / (booking.seconds + booking.later_s)))
        wanted_mb = sensor.worth_over(rival / odds.rate) - belief.got_mb if rival and odds.rate else left_mb
        owed_mb = self._settled_mb[number] - belief.got_mb
        return Try(link, number, seconds, min(max(wanted_mb, booking.mb, owed_mb, BYTE_MB), left_mb))

    def _whole(
        self, link: int, lane: list[Booking], position: Position, most_s: float, slant_m: float
    ) -> Try | None:
        """The same for a sensor that cannot resume. It gets at least what later bookings can spare."""
        booking = lane[-1]
        sensor, belief = self.sensors[booking.sensor], self.belief(booking.sensor)
        is_steady = position.steady_until_s >= position.now_s + min(booking.seconds, most_s) - ROUNDING_S
        # On the way, a fast step may end a moment early.
        seconds = max(booking.seconds + _LATE_S / 4 * (not is_steady), most_s - booking.later_s)
        if is_steady and not self.radio.confidence:
            # If the link is a step slower, seeing it through is surer than beginning the next booking.
            steady_s = position.steady_until_s - position.now_s
            times_s = (self.radio.connect_s + sensor.stored_mb / rate for rate in self.radio.rate_mb_s)
            most_s = min(_SEEN_THROUGH * booking.seconds, steady_s)
            seconds = max([seconds, *(each + ROUNDING_S for each in times_s if each <= most_s)])
        is_in_doubt = (is_steady and self._is_surprised) or belief.silent > 0.5
        if (
            belief.tries
            and is_in_doubt
            and not self._finishing(booking.sensor, slant_m, seconds + ROUNDING_S)
        ):
            return None
        self._settle(lane)
        return Try(link, booking.sensor, seconds, sensor.stored_mb)

    def _finishing(self, number: int, slant_m: float, most_s: float) -> tuple[float, float] | None:
        """The most chance of emptying a sensor for each second of a link, and the time to allow for that.

        None if it is unlikely to be emptied in `most_s`.
        """
        sensor, radio, (silent, low, high, _, _) = self.sensors[number], self.radio, self.belief(number)
        linked = self._odds(self.belief(number), slant_m / sensor.range_m).chance
        chance, held_s, found = 0.0, (1 - linked) * radio.failing_s, []
        for reach, rate in zip(radio.reach, radio.rate_mb_s):
            seconds = radio.connect_s + sensor.stored_mb / rate
            least = min(max(self._quantile(slant_m / sensor.range_m / reach), low), high)
            within = (1 - silent) * (high - least) / (high - low)
            chance, held_s = within, held_s + (within - chance) * seconds
            if seconds <= most_s and chance >= _LEAST_CHANCE:
                found.append((chance / (held_s + (linked - chance) * seconds), seconds))
        return max(found, default=None)

    def _rival(self, position: Position, sensor: int) -> float:
        """The most that another sensor promises for a second of this link, beyond what is booked for it."""
        if self._spare_links:
            return 0.0
        return max(
            (each[0] for each in self._promises(position, math.inf, 0) if each[1] != sensor), default=0
        )

    def _settle(self, lane: list[Booking]) -> None:
        booking = lane.pop()
        self._starts_s[booking.sensor].remove(booking.start_s)
        self._settled_mb[booking.sensor] = self._settled_mb.get(booking.sensor, 0.0) + booking.mb

    def spare_tries(self, position: Position) -> Iterator[Try]:
        """Give the free links to the sensors that promise most. The longest gap goes to the best."""
        now_s, radio, busy = position.now_s, self.radio, set(self._open.values())
        gap_s, least_s = position.listening_until_s - now_s, radio.failing_s
        spare = islice((link for link in self._spare_links if link not in busy), _MOST_AT_ONCE)
        gaps = [(gap_s, link) for link in spare]
        for link in self._idle:
            lane = self._lanes[link]
            gaps.append((min(lane[-1].start_s - now_s, gap_s) if lane else gap_s, link))
        gaps = [each for each in gaps if each[0] > least_s]
        if not gaps:
            return
        ranked = sorted(self._promises(position, max(gaps)[0], _INSURANCE), reverse=True)
        next_best = ranked[len(gaps)][0] if len(ranked) > len(gaps) else 0.0
        for (gap_s, link), (_, number, rate, slice_s) in zip(sorted(gaps, reverse=True), ranked):
            sensor, got_mb = self.sensors[number], self.belief(number).got_mb
            seconds = min([gap_s, *(start_s - now_s for start_s in self._starts_s.get(number, ()))])
            if radio.reads_whole:
                if seconds < radio.connect_s + slice_s:
                    continue
                seconds = min(seconds, radio.connect_s + slice_s + _LATE_S) if next_best else seconds
            elif next_best:
                # It goes on for as long as it beats the next best, at the rate that is expected of it.
                better_mb = sensor.worth_over(next_best / rate) - got_mb - self._coming_mb(number)
                seconds = min(seconds, radio.connect_s + max(slice_s, better_mb / rate))
            yield self._opened(Try(link, number, seconds, sensor.stored_mb - got_mb))
        if len(ranked) < len(gaps):
            self._looked_s = now_s
            self._next_look_s = max(
                position.steady_until_s, now_s + _LOOK_AGAIN_S * (position.steady_until_s <= now_s)
            )

    def _promises(
        self, position: Position, gap_s: float, insurance: float
    ) -> Iterator[tuple[float, int, float, float]]:
        """For each sensor worth a try: the utility a second to expect, its number, its rate and the time."""
        radio, failing_s = self.radio, self.radio.failing_s
        longest_s = min(gap_s - radio.connect_s, max(_SLICE_S, 3 * radio.connect_s))
        for number, slant_m in position.nearby():
            sensor, belief = self.sensors[number], self.belief(number)
            got_mb, starts_s = belief.got_mb, self._starts_s.get(number)
            if sensor.stored_mb - got_mb <= BYTE_MB or number in self._open:
                continue
            if starts_s and starts_s[-1] - position.now_s < failing_s + _MOMENT_S:
                continue
            chance, rate, _, _ = self._odds(belief, slant_m / sensor.range_m)
            if chance < _LEAST_CHANCE:
                continue
            coming_mb = self._coming_mb(number)
            if radio.reads_whole:
                # Once the UAV moves, the present rate holds only for a while.
                steady_s = max(position.steady_until_s - position.now_s, 0) + longest_s + radio.connect_s
                most_s = min(gap_s, steady_s, starts_s[-1] - position.now_s if starts_s else math.inf)
                if found := self._finishing(number, slant_m, most_s):
                    worth = sensor.utility[-1] * (insurance if coming_mb > BYTE_MB else 1)
                    yield worth * found[0], number, rate, found[1] - radio.connect_s
                continue
            beyond_mb = sensor.stored_mb - got_mb - coming_mb
            slice_s = min(longest_s, (beyond_mb if beyond_mb > BYTE_MB else sensor.stored_mb - got_mb) / rate)
            gain = sensor.worth(got_mb + rate * slice_s) - sensor.worth(got_mb)
            if coming_mb > BYTE_MB:
                had_mb = got_mb + coming_mb
                beyond = sensor.worth(had_mb + rate * slice_s) - sensor.worth(had_mb)
                gain = insurance * gain + (1 - insurance) * beyond
            held_s = chance * (radio.connect_s + slice_s) + (1 - chance) * failing_s
            yield chance * gain / held_s, number, rate, slice_s

    def _coming_mb(self, sensor: int) -> float:
        return max(self.sensors[sensor].booked_mb - self._settled_mb.get(sensor, 0.0), 0.0)

    def _odds(self, belief: Belief, share: float) -> Odds:
        """At this share of the sensor's stated range."""
        silent, low, high = belief[:3]
        linked = carried = likely = likely_carried = 0.0
        for reach, rate in zip(self.radio.reach, self.radio.rate_mb_s):
            within = (high - min(max(self._quantile(share / reach), low), high)) / (high - low)
            linked, carried = within, carried + (within - linked) * rate
            if likely < _LIKELY:
                likely, likely_carried = linked, carried
        if not linked:
            return Odds(0.0, 0.0, 0.0, 0.0)
        slow_rate = (carried - likely_carried) / max(linked - likely, 1e-12)
        return Odds((1 - silent) * linked, carried / linked, 1 - likely / linked, slow_rate)

    def _quantile(self, share: float) -> float:
        """The chance that a sensor's range is under this share of the stated one."""
        return 0.5 * math.erfc(-math.log(max(share, 1e-9)) * self._per_log)
