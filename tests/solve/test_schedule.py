"""Schedules, dwells and the bound on tiny tables of rates, against trying everything."""

from functools import cache, partial
from itertools import pairwise, product

import literal
import numpy as np
import pytest
from replay import best_by_trying

from geoump.model.radio import Radio
from geoump.model.utility import paper_curves
from geoump.schedule.airtime import MS, Airtime, Steps
from geoump.schedule.dwells import choose_dwells
from geoump.schedule.programme import Hover
from geoump.schedule.transfers import best_transfers
from geoump.schedule.worth import Worth
from geoump.solve.airtime_bound import airtime_bound


class Case:
    """`windows` list the rate of each sensor in each second. Without `en_route`, each is a dwell."""

    def __init__(self, windows, need_s, links=1, connect_s=0, en_route=False, shape=None):
        self.windows, self.need_s = [np.array(each, float) for each in windows], np.array(need_s, float)
        self.shape = shape or [np.full(len(need_s), each) for each in (10.0, 0.5, 0.0)]
        self.curves = paper_curves(self.need_s, *self.shape)
        self.radio = Radio(links, np.ones(1), np.ones(1), connect_s, en_route)

    @classmethod
    def random(cls, seed, en_route=False, count=4, most_s=5):
        rng = np.random.default_rng(seed)
        rates = [0, 1, 1] if seed % 2 else [0, 1, 2, 4]
        windows = [np.tile(rng.choice(rates, count), (rng.integers(1, most_s + 1), 1)) for _ in range(3)]
        windows[0][:, ~np.vstack(windows).any(axis=0)] = 1
        need_s = rng.integers(1, 7, count) / rng.choice([1, 1, 8])
        shape = [rng.uniform(1, 100, count), rng.uniform(0, 1, count), rng.uniform(0, 2, count)]
        if seed % 3 == 0:
            need_s, shape = np.full(count, need_s[0]), None
        windows = [np.vstack(windows)] if en_route else windows
        return cls(windows, need_s, int(rng.integers(1, 4)), int(rng.integers(3)), en_route, shape)

    @property
    def rates(self):
        """For each second of the clock, with one of silence after each window."""
        return np.vstack([np.vstack([each, 0 * each[:1]]) for each in self.windows])

    @property
    def airtime(self):
        steps = []
        for sensor, rates in enumerate(self.rates.T):
            edges = np.flatnonzero(np.diff(rates, prepend=0))
            steps += [(sensor, a * MS, b * MS, rates[a]) for a, b in pairwise(edges) if rates[a]]
        length_s = np.array([len(each) for each in self.windows])
        window_ms = (np.cumsum(length_s + 1) - length_s - 1) * MS
        dwell_s = np.ones_like(length_s) if self.radio.en_route else length_s
        return Airtime(Steps(*map(np.array, zip(*steps, strict=True))), window_ms, window_ms, dwell_s)

    def with_dwells(self, dwell_s):
        windows = [np.tile(each[0], (own_s, 1)) for each, own_s in zip(self.windows, dwell_s, strict=True)]
        return Case(windows, self.need_s, self.radio.links, self.radio.connect_s, shape=self.shape)

    def utility(self, sent_s):
        return literal.utility(np.ceil(sent_s), np.array(sent_s), *self.shape)

    def best(self, worth=None):
        worth = cache(worth or self.utility)
        return best_by_trying(self.windows, self.need_s, worth, self.radio.links, self.radio.connect_s)

    def scheduled(self, volume_first=False):
        """The transfers, and each sensor's data when they are replayed by the millisecond."""
        transfers, data_s = best_transfers(self.airtime, Worth.of(self.curves, volume_first), self.radio)
        rates = np.repeat(self.rates, MS, axis=0)
        held, sent_s = np.zeros(rates.shape, int), np.zeros(len(self.need_s))
        for sensor, start_ms, end_ms, stated_s in zip(*transfers, data_s, strict=True):
            assert rates[start_ms:end_ms, sensor].all()
            held[start_ms:end_ms, sensor] += 1
            carried_s = rates[start_ms + round(self.radio.connect_s * MS) : end_ms, sensor].sum() / MS
            assert 0 < carried_s == pytest.approx(stated_s)
            sent_s[sensor] += stated_s
        assert held.max() <= 1
        assert held.sum(axis=1).max() <= self.radio.links
        assert (sent_s < self.need_s + rates.max() / MS).all()
        return transfers, np.minimum(sent_s, self.need_s)

    def chosen_dwells(self, hover_s, volume_first=False):
        ones = np.ones(len(self.windows), np.int64)
        hover = Hover(ones, ones * hover_s, ones * 0, np.array([hover_s]))
        return choose_dwells(
            self.airtime,
            Worth.of(self.curves, volume_first, 0),
            self.radio,
            hover,
            partial(best_transfers, worth=Worth.of(self.curves, volume_first), radio=self.radio),
        )


@pytest.mark.parametrize("en_route", [False, True])
def test_schedules_are_nearly_the_best_and_keep_under_the_bound(en_route):
    shares = []
    for seed in range(30):
        case = Case.random(seed, en_route)
        best, found = case.best(), case.utility(case.scheduled()[1])
        open_s = sum(map(len, case.windows))
        assert (
            max(best, found) <= airtime_bound(case.curves, case.rates.max(axis=0), case.radio, open_s) + 1e-9
        )
        assert found >= best * (0.95 if case.radio.connect_s else 0.999)
        shares.append(min(found / best, 1) if best else 1)
    assert np.mean(shares) > 0.995


def test_every_sensor_is_emptied_when_the_dwells_allow_it():
    cases = [case for case in map(Case.random, range(60)) if case.best(sum) == case.need_s.sum()]
    assert len(cases) > 10
    for case in cases:
        assert (case.scheduled(volume_first=True)[1] == case.need_s).all()


def test_whole_transfers_are_packed_into_dwells_that_just_hold_them():
    rng = np.random.default_rng(0)
    home, need_s = np.repeat(np.arange(12), 3), rng.integers(1, 9, 36)
    heard = (abs(np.arange(12)[:, None] - home) <= 1) * 1.0
    dwell_s = np.bincount(home, need_s + 3).astype(int)
    case = Case([np.tile(*each) for each in zip(heard, np.c_[dwell_s, [1] * 12], strict=True)], need_s, 1, 3)
    transfers, sent_s = case.scheduled(volume_first=True)
    assert (sent_s == need_s).all()
    assert len(transfers.sensor) == 36


def test_equal_sensors_are_served_only_while_they_repay_connecting():
    case = Case([np.ones((20, 50))], [9] * 50, connect_s=2)
    ways = [
        np.resize(np.bincount(np.arange(20 - 2 * count) % count), 50) * (np.arange(50) < count)
        for count in range(1, 7)
    ]
    assert case.utility(case.scheduled()[1]) == pytest.approx(max(map(case.utility, ways)))


def test_data_under_a_second_shares_one_second():
    transfers, sent_s = Case([np.ones((1, 8))], [0.125] * 8).scheduled()
    assert (sent_s == 0.125).all()
    assert len(transfers.sensor) == 8


@pytest.mark.parametrize("links", [1, 9])
def test_nothing_is_sent_when_connecting_outlasts_every_pass(links):
    transfers, _ = Case([np.ones((3, 2)), np.ones((4, 2))], [1, 1], links, connect_s=4).scheduled()
    assert not len(transfers.sensor)


def test_a_transfer_is_split_only_where_the_links_leave_no_choice():
    transfers, sent_s = Case([np.ones((6, 3))], [4, 4, 4], links=2).scheduled()
    assert (sent_s == 4).all()
    assert len(transfers.sensor) == 4
    assert len(Case([np.ones((8, 3))], [4, 4, 4], links=2).scheduled()[0].sensor) == 3


def test_dwells_are_nearly_the_best():
    shares = []
    for seed in range(12):
        case = Case.random(seed, count=3)
        ways = [each for each in product(range(1, 6), repeat=3) if sum(each) == 7]
        best, dwell_s = max(case.with_dwells(each).best() for each in ways), case.chosen_dwells(7)
        assert dwell_s.min() >= 1
        assert dwell_s.sum() <= 7
        shares.append(min(case.utility(case.with_dwells(dwell_s).scheduled()[1]) / best, 1))
    assert np.mean(shares) > 0.98


@pytest.mark.parametrize("seed", range(8))
def test_dwells_empty_every_sensor_with_little_to_spare(seed):
    case = Case.random(seed, count=8)
    dwell_s = case.chosen_dwells(500, volume_first=True)
    assert (case.with_dwells(dwell_s).scheduled(volume_first=True)[1] == case.need_s).all()
    assert dwell_s.sum() <= 3 + (case.need_s / case.rates.max(axis=0) + case.radio.connect_s).sum()


def test_the_bound_is_met_by_one_link_in_one_place():
    case = Case(
        [np.ones((7, 3))], [2.5, 0.3, 9], shape=[np.array(each) for each in ([5, 9, 3], [1, 0, 0.5], [0] * 3)]
    )
    assert airtime_bound(case.curves, np.ones(3), case.radio, 7) == pytest.approx(
        case.utility(case.scheduled()[1])
    )


def test_the_bound_holds_for_curves_that_go_on_within_a_second():
    curves = Case([], [9, 9]).curves.after(np.array([0.5, 1.75]))
    splits = np.linspace(0, 2, 801)
    best = max(curves.utility_of(np.arange(2), np.array([first, 2 - first])).sum() for first in splits)
    radio = Radio(1, np.ones(1), np.ones(1), 0, False)
    assert best * (1 - 1e-12) <= airtime_bound(curves, np.ones(2), radio, 2) <= best * 1.0001
