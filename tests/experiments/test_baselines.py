"""Each baseline against a literal version, which shares no code with it."""

import itertools
import math

import numpy as np
import pytest
from memory import traced

from geoump.experiments.baselines import BASELINES
from geoump.experiments.points import GridTooFineError, cell_middles, random_points
from geoump.experiments.setups import Setup, Trial
from geoump.experiments.trial import random_field
from geoump.geometry.world import centres, make_disks
from geoump.model.utility import paper_curves

SEEDS = range(4)
BUDGETS_S = (7, 90, 5000)


def field(xy, radius_m=90.0, seed=0):
    xy, random = np.array(xy, float), np.random.default_rng(seed)
    curves = paper_curves(*random.uniform((2, 1, 0.1, 1), (30, 100, 1, 2), (len(xy), 4)).T)
    level = random_field(Trial(7, Setup(sensors=1), 1, 1, 0, 0))
    return level._replace(disks=make_disks(xy, radius_m), curves=curves, nearest_spots=xy)


def scattered(seed):
    random = np.random.default_rng(seed)
    return field(random.uniform(-300, 400, (25, 2)), random.uniform(40, 110, 25), seed)


class Literal:
    """The paper's model, one second at a time."""

    def __init__(self, ground):
        self.xy, self.radius_m, self.curves = centres(ground.disks), ground.disks["radius_m"], ground.curves
        self.sent_s = np.zeros(len(self.xy), int)

    def linked(self, points):
        return np.linalg.norm(np.reshape(points, (-1, 1, 2)) - self.xy, axis=2) <= self.radius_m

    def gains(self, second):
        curves = self.curves
        return (
            np.clip(curves.need_s - (second - 1), 0, 1) * curves.alpha / (second**curves.beta + curves.gamma)
        )

    def on_offer(self, points, seconds):
        return self.linked(points) @ sum(self.gains(self.sent_s + t + 1) for t in range(min(seconds, 31)))

    def hover(self, point, seconds):
        self.sent_s += self.linked(point)[0] * seconds

    def hover_until_empty(self, point, most_s):
        dwell_s = 0
        while dwell_s < most_s and (self.linked(point)[0] & (self.sent_s < self.curves.need_s)).any():
            self.hover(point, 1)
            dwell_s += 1
        return dwell_s

    def grid(self, side_m):
        """Every cell of the bounding box, and of a wide margin round it."""
        axes = []
        for low, high in zip(self.xy.min(axis=0), self.xy.max(axis=0), strict=True):
            count, beyond = max(math.ceil((high - low) / side_m), 1), math.ceil(200 / side_m)
            edge = (low + high - count * side_m) / 2
            axes.append([edge + (cell + 0.5) * side_m for cell in range(-beyond, count + beyond)])
        return np.array(list(itertools.product(*axes)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("side_m", [10, 50, 100, 200])
def test_a_grid_baseline_is_algorithm_2_on_the_middles_of_all_cells(side_m, seed):
    ground = scattered(seed)
    literal, judge = Literal(ground), Literal(ground)
    linked = literal.linked(literal.grid(side_m)).astype(float)
    for _ in range(90):
        literal.sent_s += linked[np.argmax(linked @ literal.gains(literal.sent_s + 1))].astype(int)

    stops = BASELINES[f"D-{side_m}"](ground, seed)(90)
    for point, dwell_s in zip(*stops, strict=True):
        judge.hover(point, dwell_s)
    assert stops.dwell_s.sum() <= 90
    assert ground.curves.worth(judge.sent_s).sum() == pytest.approx(ground.curves.worth(literal.sent_s).sum())


@pytest.mark.parametrize("budget_s", BUDGETS_S)
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["D-Gre", "R-Gre", "S-Gre", "S-N"])
def test_each_stop_is_the_richest_candidate_and_lasts_until_its_sensors_are_empty(name, seed, budget_s):
    ground = scattered(seed)
    literal = Literal(ground)
    points = {
        "D-Gre": literal.grid(10),
        "R-Gre": random_points(ground, 100, np.random.default_rng(seed)).xy,
    }.get(name, literal.xy)
    left_s, last = budget_s, None
    for point, dwell_s in zip(*BASELINES[name](ground, seed)(budget_s), strict=True):
        offers = literal.on_offer(points, left_s)
        if name == "S-N" and last is not None:
            nearby = offers * (np.linalg.norm(points - last, axis=1) <= 180)
            offers = nearby if nearby.any() else offers
        off_m = np.abs(points[np.isclose(offers, offers.max())] - point).max(axis=1).min()
        assert 0 < off_m <= 5 if name == "D-Gre" else off_m == 0
        assert dwell_s == literal.hover_until_empty(point, left_s) > 0
        left_s, last = left_s - dwell_s, point
    assert left_s == 0 or not literal.on_offer(points, left_s).any()


def test_of_cells_that_link_the_same_sensors_only_the_nearest_to_the_depot_is_visited():
    ground = field([(1000, 0)], radius_m=505.0)
    for budget_s in (1, 20):
        assert BASELINES["D-10"](ground, 0)(budget_s).xy.tolist() == [[500, 0]]


def test_s_n_takes_a_poor_neighbour_before_a_rich_stranger_and_leaves_a_dead_end():
    ground = field([(0, 0), (170, 0), (900, 0)])
    ground = ground._replace(curves=paper_curves([5, 5, 5], [100, 1, 50], [1, 1, 1], [1, 1, 1]))
    assert BASELINES["S-N"](ground, 0)(100).xy[:, 0].tolist() == [0, 170, 900]
    assert BASELINES["S-Gre"](ground, 0)(100).xy[:, 0].tolist() == [0, 900, 170]


def test_random_points_are_uniform_over_the_ground_that_links_a_sensor():
    # Ten sensors in one corner draw no more points than the one in the other.
    ground = field([(0, 0)] * 10 + [(5000, 3000)])
    found = random_points(ground, 4000, np.random.default_rng(0))
    assert len(found.xy) == 4000
    assert Literal(ground).linked(found.xy).any(axis=1).all()
    assert ((found.xy >= 0) & (found.xy <= (5000, 3000))).all()
    assert np.mean(found.xy[:, 0] < 2500) == pytest.approx(0.5, abs=0.03)
    assert np.mean(np.hypot(*found.xy.T) < 45) == pytest.approx(0.125, abs=0.02)


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("xy", [[(3, 4)], [(3, 4)] * 3, [(0, 0), (0, 60)]], ids=["one", "stacked", "in line"])
def test_a_field_with_no_area_is_emptied(name, xy):
    ground = field(xy)
    judge = Literal(ground)
    for point, dwell_s in zip(*BASELINES[name](ground, 0)(1000), strict=True):
        judge.hover(point, dwell_s)
    assert (judge.sent_s >= ground.curves.need_s).all()


def hover_s_on_a_vast_field(name):
    ground = field(np.random.default_rng(0).uniform(-250_000, 250_000, (20, 2)))
    return BASELINES[name](ground, 0)(100).dwell_s.sum()


def test_memory_does_not_follow_the_area():
    for name, (hover_s, peak_bytes) in zip(
        BASELINES, traced(hover_s_on_a_vast_field, BASELINES), strict=True
    ):
        assert hover_s == 100, name
        assert peak_bytes < 20e6, name


@pytest.mark.parametrize("name", BASELINES)
def test_no_stop_lies_beyond_reach(name):
    ground = scattered(0)._replace(reach_s=200.0)  # This UAV flies a metre a second.
    ground = ground._replace(nearest_spots=np.zeros_like(ground.nearest_spots))
    stops = BASELINES[name](ground, 0)(5000)
    assert 0 < np.hypot(*stops.xy.T).max() <= 200


def test_a_grid_that_would_not_fit_in_memory_is_refused():
    with pytest.raises(GridTooFineError, match="limit of 40,000,000"):
        cell_middles(field(np.zeros((50, 2)), radius_m=10_000.0), 10)
