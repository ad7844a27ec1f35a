"""The further tables of a shared radio, and its calls for the true schedule."""

import math
from typing import Any, Self

import numpy as np

from geoump.arrays import Floats, Ints, Records
from geoump.geometry.world import NO_STOPS, Stops, centres
from geoump.jit.random import Rng, make_rng
from geoump.solve.anneal.chain import Chain, Cooling
from geoump.solve.anneal.shared_radio import model, state
from geoump.solve.anneal.shared_radio.demand import tabulate_demands
from geoump.solve.anneal.state import NONE
from geoump.solve.anneal.tables import Tables
from geoump.solve.bases import Channel
from geoump.solve.effort import by_work
from geoump.solve.problem import Problem, TimeBudget

_QUENCH = Cooling(temperature=(0.1, 0.01), softness=(0.1, 0.1))
_QUENCH_S_PER_SENSOR = 2e-4
_PIECE_IN_RADII = 0.8
_MOST_PIECES_ACROSS = 256
_MOST_NEED_S = 2.0**30
_NO_LIMIT_S = 1e12
_ROUNDING_S = 0.003
"""Transfers start and end on whole milliseconds."""


class SharedTables(Tables):
    model = model
    effort_share = 0.5  # The schedule takes its time too.

    def __init__(self, channel: Channel, problem: Problem, budget: TimeBudget, need_s: Ints) -> None:
        self.channel, self.radio, self.sends_en_route = channel, channel.radio, channel.radio.en_route
        self.reads_whole = problem.curves.is_all_or_nothing
        if not self.reads_whole:
            self.cost_of_cut_s = min(math.ceil(self.radio.connect_s) + 1, budget.sortie_s / 4)
        across_m = np.ptp(np.vstack([centres(problem.disks), problem.depot]), axis=0).max()
        piece_m = max(_PIECE_IN_RADII * np.median(problem.disks["radius_m"]), across_m / _MOST_PIECES_ACROSS)
        self.piece_m = float(piece_m) * self.sends_en_route
        exact_need_s = np.minimum(need_s, problem.curves.need_s).clip(max=_MOST_NEED_S)
        super().__init__(problem, budget, exact_need_s, self.piece_m / 2)
        self.rings_m = np.ascontiguousarray(channel.rings_m[self.order])
        self.best_rate = self.radio.rate[(channel.rings_m >= 0).argmax(axis=1)]
        self.most_links = min(len(self.disks) + 1, self.most_links * (1 + self.sends_en_route))
        self._tabulate()

    def first_tour(self, longest_s: float) -> Stops | None:
        link_s = (self.radio.connect_s + self.need_s / self.best_rate)[self.need_s > 0]
        airtime_s = max(link_s.sum() / min(self.radio.links, self.most_links), link_s.max())
        if airtime_s * min(self.budget.flight_weight if self.sends_en_route else 1, 1) > longest_s:
            return None
        chain = Chain(self.emptying(), [NO_STOPS], _NO_LIMIT_S, make_rng(0))
        chain.cool(_QUENCH, by_work(_QUENCH_S_PER_SENSOR * len(self.disks), 10))
        tour = chain.best()[0]
        return tour if self.cost_s(tour) <= longest_s else None

    def missing_s(self, sorties: list[Stops]) -> Floats:
        return np.maximum(self.need_s - self.channel.sent_s(sorties), 0.0)

    def retimed(self, sorties: list[Stops]) -> list[Stops]:
        return self.channel.retimed(sorties)

    def stops_for(self, missing_s: Floats) -> Stops:
        short = np.flatnonzero(missing_s)
        if self.reads_whole:
            return Stops(self.problem.nearest_spots, self.channel.lone_dwell_s).take(short)
        held_s = self.radio.connect_s + missing_s[short] / self.radio.rate[-1]
        dwell_s = np.floor(held_s + _ROUNDING_S).astype(np.int64) + 1
        return Stops(self.problem.nearest_spots[short], dwell_s)

    def price_of(self, sorties: list[Stops]) -> float:
        search = Chain(self, sorties, _NO_LIMIT_S, make_rng(0), self.first_price).search
        stops = search.roster[len(sorties) : search.status[0]["count"]]
        levels = search.slots["level"][stops]
        if not (is_busy := levels > state.FREE).any():
            return super().price_of(sorties)
        return float(search.radio[0]["links"] * 2 ** (np.median(levels[is_busy]) / state.LEVELS_PER_DOUBLING))

    def emptying(self) -> Self:
        twin = super().emptying()
        twin._tabulate()
        return twin

    def _tabulate(self) -> None:
        self.sensors = np.zeros(len(self.disks), state.SENSOR)
        self.sensors["need_s"], self.sensors["curve"] = self.need_s[self.order], self.curve_start
        connect_s = self.radio.connect_s * self.radio.rate[0]
        self.demands = tabulate_demands(self.sensors, self.curves, connect_s, self.must_empty)

    def new_state(self, sorties: list[Stops], rng: Rng) -> Any:
        plain, width = super().new_state(sorties, rng), self.most_links
        plain.status["hears_several"], plain.status["sends_en_route"] = (
            self.radio.links > 1,
            self.sends_en_route,
        )
        stops = len(plain.stops)
        pieces = (4 * stops + 2 * _MOST_PIECES_ACROSS * len(sorties)) * self.radio.en_route
        slots = np.zeros(stops + pieces, state.SLOT)
        slots["inherited"] = NONE
        # Rows that are never used take no memory.
        links, shares = (np.zeros((len(slots), width), dtype) for dtype in (np.int32, state.SHARE))
        steps = np.zeros(len(self.radio.rate), state.STEP)
        steps["rate"], steps["reach"] = self.radio.rate, self.radio.reach
        steps["levels"] = np.rint(state.LEVELS_PER_DOUBLING * np.log2(self.radio.rate))
        new: Any = model.SharedRun
        return new(
            **plain._replace(sensors=self.sensors.copy(), links=links)._asdict(),
            radio=self._radio_record(pieces),
            steps=steps,
            demands=self.demands,
            slots=slots,
            shares=shares,
            spare=np.arange(stops, len(slots), dtype=np.int32)[::-1].copy(),
            retired=np.empty(pieces, np.int32),
            changes=np.empty(1024 + 256 * width, state.CHANGE),
            queue=np.empty(4096, state.QUEUED),
            offers=np.empty(width, state.OFFER),
            ranking=np.empty(width, np.int32),
            wanted_s=np.zeros((3, width)),
        )

    def _radio_record(self, pieces: int) -> Records:
        radio = np.zeros(1, state.RADIO)
        radio["links"], radio["piece_m"] = min(self.radio.links, self.most_links), self.piece_m
        radio["connect_s"] = self.radio.connect_s + _ROUNDING_S * self.must_empty
        radio["split_s"] = radio["links"] * radio["connect_s"] * self.must_empty
        radio["longest_transfer_s"] = self.budget.sortie_s
        radio["spare"] = radio["spare_before"] = pieces
        return radio
