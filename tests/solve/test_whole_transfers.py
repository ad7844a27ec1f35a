"""Schedules and dwells for sensors that cannot resume, on tiny tables of rates, against trying everything."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from geoump.model.radio import Radio
from geoump.model.utility import prize_curves
from geoump.schedule.airtime import MS, Airtime, Steps
from geoump.schedule.programme import Hover
from geoump.schedule.whole import whole_transfers
from geoump.schedule.whole_dwells import whole_dwells

COUNT = 6


def airtime_of(windows, en_route=False):
    """Each window has the rate of each sensor in each second. A silent second follows it."""
    rates, steps = np.vstack([np.vstack([each, 0 * each[:1]]) for each in windows]), []
    for sensor, own in enumerate(rates.T):
        edges = np.flatnonzero(np.diff(own, prepend=0))
        steps += [(sensor, a * MS, b * MS, own[a]) for a, b in pairwise(edges) if own[a]]
    length_s = np.array([len(each) for each in windows])
    window_ms = (np.cumsum(length_s + 1) - length_s - 1) * MS
    dwell_s = np.ones_like(length_s) if en_route else length_s
    return Airtime(Steps(*map(np.array, zip(*steps, strict=True))), window_ms, window_ms, dwell_s), rates


def end_ms(rates, start_ms, need_s, radio):
    """Of the first transfer from then on that empties the sensor, tick by tick. None if there is none."""
    ticks, idle_ms = np.repeat(rates, MS), radio.connect_s * MS + 100 * radio.en_route
    for first in (start_ms, *(MS * second for second in range(start_ms // MS + 1, len(rates)))):
        linked = ticks[first : first + np.argmin(np.r_[ticks[first:], 0] > 0)]
        if (done := np.flatnonzero(linked[idle_ms:].cumsum() >= need_s * MS - 1e-6)).size:
            return first + idle_ms + int(done[0]) + 1
    return None


def best_by_trying(rates, need_s, prize, radio):
    """Every order of every set of sensors on one link, and every way to deal sets out to the links."""
    ends = cache(lambda sensor, at_ms: end_ms(rates[:, sensor], at_ms, need_s[sensor], radio))
    soonest = {0: 0}
    for done, sensor in product(range(2**COUNT), range(COUNT)):
        if done in soonest and not done >> sensor & 1 and (end := ends(sensor, soonest[done])):
            soonest[done | 1 << sensor] = min(soonest.get(done | 1 << sensor, end), end)
    sets = {0}
    for _ in range(radio.links):
        sets = {some | more for some in sets for more in soonest}
    return max(sum(prize[at] for at in range(COUNT) if each >> at & 1) for each in sets)


def random_case(seed, en_route=False):
    rng = np.random.default_rng(seed)
    stays = [np.tile(rng.choice([0.0, 1, 2, 4], COUNT), (rng.integers(1, 6), 1)) for _ in range(3)]
    stays[0][:, ~np.vstack(stays).any(axis=0)] = 1
    prize = rng.uniform(1, 10, COUNT) if seed % 2 else np.ones(COUNT)
    radio = Radio(
        int(rng.integers(1, 3)), connect_s=int(rng.integers(2)), en_route=en_route, is_scheduled=True
    )
    return [np.vstack(stays)] if en_route else stays, rng.uniform(0.5, 9, COUNT), prize, radio


@pytest.mark.parametrize("en_route", [False, True])
def test_the_schedule_is_true_and_the_best(en_route):
    for seed in range(20):
        windows, need_s, prize, radio = random_case(seed, en_route)
        airtime, rates = airtime_of(windows, en_route)
        transfers, data_s = whole_transfers(airtime, prize_curves(need_s, prize), radio)
        busy = np.zeros(len(rates) * MS)
        for sensor, start, end in zip(*transfers, strict=True):
            assert end_ms(rates[:, sensor], start, need_s[sensor], radio) == end
            assert np.repeat(rates[:, sensor], MS)[start:end].all()
            busy[start:end] += 1
        assert busy.max() <= radio.links
        assert len(set(transfers.sensor)) == len(transfers.sensor)
        assert data_s.tolist() == need_s[transfers.sensor].tolist()
        assert prize[transfers.sensor].sum() == pytest.approx(best_by_trying(rates, need_s, prize, radio))


def test_transfers_that_nearly_fill_their_dwells_all_find_a_place():
    rng = np.random.default_rng(0)
    need_s = rng.uniform(2, 15, (12, 5))
    dwell_s = np.ceil(need_s.sum(axis=1) + 0.5).astype(int)
    # Each stop also hears the sensors of its two neighbours.
    heard = abs(np.arange(12)[:, None] - np.arange(60) // 5) <= 1
    airtime, _ = airtime_of([np.tile(own * 1.0, (each, 1)) for own, each in zip(heard, dwell_s, strict=True)])
    transfers, _ = whole_transfers(airtime, prize_curves(need_s.ravel(), np.ones(60)), Radio(1))
    assert len(set(transfers.sensor)) == 60


def chosen_dwells(stays, need_s, prize, radio, hover_s):
    hover = Hover(np.ones(3, np.int64), np.full(3, hover_s), np.zeros(3, np.int64), np.array([hover_s]))
    airtime = airtime_of([each[:1] for each in stays])[0]
    dwell_s = whole_dwells(airtime, prize_curves(need_s, prize), radio, hover, lambda: True)
    assert dwell_s.min() >= 1
    assert dwell_s.sum() <= hover_s
    return dwell_s


def ways_to_share(hover_s):
    return [each for each in product(range(1, hover_s), repeat=3) if sum(each) == hover_s]


def test_dwells_come_near_the_best_and_have_no_idle_second():
    shares = []
    for seed in range(6):
        stays, need_s, prize, radio = random_case(seed)

        def best(dwell_s, stays=stays, case=(need_s, prize, radio)):
            windows = [np.tile(each[0], (own, 1)) for each, own in zip(stays, dwell_s, strict=True)]
            return best_by_trying(airtime_of(windows)[1], *case)

        dwell_s = chosen_dwells(stays, need_s, prize, radio, 8)
        shares.append(best(dwell_s) / max(map(best, ways_to_share(8))))
        assert all(best(dwell_s - less) < best(dwell_s) for less in np.eye(3, dtype=int)[dwell_s > 1])
    assert min(shares) > 0.8
    assert np.mean(shares) > 0.97


def test_with_the_papers_radio_the_dwells_are_the_best():
    for seed in range(12):
        stays, need_s, prize, _ = random_case(seed)
        stays = [np.minimum(each, 1) for each in stays]
        heard = np.array([each[0] for each in stays])
        dwell_s = chosen_dwells(stays, need_s, prize, Radio(), 8)
        found = (dwell_s @ heard >= need_s) @ prize
        assert found == pytest.approx(((ways_to_share(8) @ heard >= need_s) @ prize).max())
        assert (((dwell_s - np.eye(3))[dwell_s > 1] @ heard >= need_s) @ prize < found).all()
