"""A problem in the tables that the annealer works on, and what Python asks of its radio."""

import copy
from dataclasses import replace
from functools import cache
from typing import Any, Self

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.geometry.links import Links, stacked
from geoump.geometry.world import Stops, centres, joined
from geoump.jit.random import Rng
from geoump.solve.anneal import paper_radio, state
from geoump.solve.anneal.sensor_grid import sort_into_cells
from geoump.solve.anneal.utility_tables import tabulate
from geoump.solve.hover.greedy import few_stop_cover
from geoump.solve.hover.plans import toured
from geoump.solve.hover.relaxation import row_sums
from geoump.solve.problem import Problem, TimeBudget
from geoump.solve.tours.tour import nearest_others

_NEAR_SENSORS = 48
_MOST_LINK_ENTRIES = 30_000_000


class Tables:
    """These are for the paper's radio. Seconds beyond `need_s` are of no use to a sensor."""

    model: Any = paper_radio
    """The module that answers for the radio in compiled code."""
    sends_en_route = False
    cost_of_cut_s = 0.0
    """The hover that it takes to break off a dwell, and go on with it in the next sortie."""
    reads_whole = False
    """Whether a transfer that is broken off brings nothing."""
    effort_share = 1.0
    """Its search gets this share of the usual effort."""

    def __init__(
        self, problem: Problem, budget: TimeBudget, need_s: Ints | Floats, beyond_m: float = 0.0
    ) -> None:
        self.problem, self.budget, self.need_s, self.must_empty = problem, budget, need_s, False
        order, self.cell_start, self.cell_m = sort_into_cells(problem.disks, beyond_m)
        self.order, self.disks, count = order, problem.disks[order], len(order)
        self.rings_m = self.disks["radius_m"][:, None].copy()
        self.curve_start, self.curves, self.whole_utility = tabulate(
            problem.curves.take(order), need_s[order].astype(float)
        )
        near = np.column_stack([np.arange(count), nearest_others(centres(self.disks), _NEAR_SENSORS)])
        self.near = near.astype(np.int32)

        own_spot = Links.of_sizes(np.ones(count, np.int64), np.arange(count))
        self.spots = np.vstack([problem.candidates.xy, problem.nearest_spots])
        self.spot_rows = stacked([problem.candidates.links, own_spot]).transposed(count).take(order)
        self.most_links = min(count, 2 * int(problem.candidates.links.sizes.max(initial=0)) + 8) + 1
        self.depot_anchor = np.linalg.norm(centres(self.disks) - problem.depot, axis=1).argmin()

    def emptying(self) -> Self:
        """The same tables, where each sensor must get its need, in the least time."""
        twin = copy.copy(self)
        twin.must_empty = True
        return twin

    def straightened(self) -> Self:
        """The same tables, where each part of a sensor's data earns its share of the prize."""
        twin = copy.copy(self)
        twin.problem = replace(self.problem, curves=self.problem.curves.concave())
        return twin

    def true_utility(self, sorties: list[Stops]) -> float:
        sensors = np.arange(len(self.need_s))
        return float(self.problem.curves.utility_of(sensors, self.need_s - self.missing_s(sorties)).sum())

    def first_tour(self, longest_s: float) -> Stops | None:
        """One tour that meets every need, or None if it would cost more than `longest_s`."""
        dwell_s = few_stop_cover(self.problem.candidates.links, np.ceil(self.need_s).astype(np.int64))
        if dwell_s.sum() > longest_s:
            return None
        stops = toured(self.problem, dwell_s, effort=0.1)
        return stops if self.cost_s(stops) <= longest_s else None

    def cost_s(self, stops: Stops) -> float:
        """What a sortie costs, by the world's estimate of its legs."""
        return float(self.budget.cost_s(self.problem.flight_s(stops.xy), stops.dwell_s.sum()))

    def missing_s(self, sorties: list[Stops]) -> Floats:
        """What each sensor truly still needs after these sorties."""
        stops = joined(sorties)
        linked_s = self.problem.links_at(stops.xy).linked_s(stops.dwell_s, len(self.need_s))
        return np.maximum(self.need_s - linked_s, 0.0)

    def retimed(self, sorties: list[Stops]) -> list[Stops]:
        """The sorties with the dwells that are truly best. With this radio, the search finds those itself."""
        return sorties

    def made_good(self, sorties: list[Stops]) -> tuple[list[Stops], Floats]:
        """The sorties, retimed if that meets more of the needs, and what the sensors still need."""
        left_s = self.missing_s(sorties)
        if not left_s.any() or (retimed := self.retimed(sorties)) is sorties:
            return sorties, left_s
        return min((retimed, self.missing_s(retimed)), (sorties, left_s), key=lambda found: found[1].sum())

    def stops_for(self, missing_s: Floats) -> Stops:
        """Stops as near the depot as can be that collect this much, in no order."""
        short, left_s = np.flatnonzero(missing_s), np.ceil(missing_s)
        stops = Stops(self.problem.nearest_spots[short], np.zeros(len(short), np.int64))
        links = self.problem.links_at(stops.xy)
        for row, sensor in enumerate(short):
            stops.dwell_s[row] = max(left_s[sensor], 0)
            left_s[links.row(row)] -= stops.dwell_s[row]
        return stops.take(np.flatnonzero(stops.dwell_s))

    def price_of(self, sorties: list[Stops]) -> float:
        """About what one more second would earn at a typical stop of these sorties. 0 if that is unknown."""
        stops, sensors = joined(sorties), np.arange(len(self.need_s))
        links = self.problem.links_at(stops.xy)
        linked_s = links.linked_s(stops.dwell_s, len(sensors)).astype(np.int64)
        gains = row_sums(links, self.problem.curves.gain_of(sensors, linked_s + 1))
        return float(np.quantile(gains, 0.75)) if len(gains) else 0.0

    @property
    def first_price(self) -> float:
        return float(self.whole_utility / self.need_s.sum() / 4)

    @property
    def fitting_price(self) -> float:
        """For a run that only cuts sorties to fit. In a crowd, sensors far below a higher price would go."""
        return 1e-6 * self.first_price

    def new_state(self, sorties: list[Stops], rng: Rng) -> Any:
        return _allocate(self, sorties, rng)

    def run(self, search: Any, task: int, loaded: Floats, temperature: float, work: float) -> None:
        self.model.run(search, task, loaded, _drawn_from(self.model, self.must_empty), temperature, work)


@cache
def _drawn_from(model: Any, must_empty: bool) -> Ints:
    """The moves to draw from, each as many times as its odds."""
    return np.repeat(np.array(list(model.ODDS), np.int64), [odds[must_empty] for odds in model.ODDS.values()])


def _allocate(tables: Tables, sorties: list[Stops], rng: Rng) -> state.State:
    problem, budget, depots = tables.problem, tables.budget, len(sorties)
    loaded = sum(len(stops.xy) for stops in sorties)
    room = 2 * (depots + loaded) + 256 + min(2 * len(tables.disks), _MOST_LINK_ENTRIES // tables.most_links)
    stops = np.zeros(room, state.STOP)
    stops["sortie"] = stops["pieces"] = state.NONE
    for name in ("sortie", "before", "after"):
        stops[name][:depots] = np.arange(depots)
    for name, value in zip(("x", "y", "anchor"), (*problem.depot, tables.depot_anchor), strict=True):
        stops[name][:depots] = value
    stops["leg_s"][:depots] = stops["spent_s"][:depots] = -budget.launch_s

    sensors = np.zeros(len(tables.disks), state.SENSOR)
    sensors["need_s"], sensors["curve"] = tables.need_s[tables.order], tables.curve_start
    status = np.zeros(1, state.STATUS)
    status["must_empty"], status["cell_m"], status["count"] = tables.must_empty, tables.cell_m, depots
    status["flight_weight"], status["launch_s"] = budget.flight_weight, budget.launch_s
    status["is_all_or_nothing"] = problem.curves.is_all_or_nothing
    status["best_score"], status["hears_several"] = -np.inf, True
    return paper_radio.PaperRun(
        disks=tables.disks,
        rings_m=tables.rings_m,
        cell_start=tables.cell_start,
        curves=tables.curves,
        near=tables.near,
        spot_start=tables.spot_rows.start,
        spot_rows=tables.spot_rows.sensors,
        spots=tables.spots,
        sensors=sensors,
        sorties=np.zeros(depots, state.SORTIE),
        stops=stops,
        links=np.empty((room, tables.most_links), np.int32),
        roster=np.arange(room, dtype=np.int32),
        roster_place=np.arange(room, dtype=np.int32),
        best=np.empty(room, state.STOP),
        journal=np.empty(room, state.STOP),
        journal_stop=np.empty(room, np.int32),
        kept=np.arange(tables.most_links + 1, dtype=np.int32),
        kept_rings=np.empty(tables.most_links + 1, state.RING),
        displaced=np.empty(32 * tables.most_links, np.int32),
        nearby=np.empty(40, np.int32),
        status=status,
        rng=rng,
        world=problem.world.for_thread(),
    )
