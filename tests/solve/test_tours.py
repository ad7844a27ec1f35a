import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from geoump.geometry.links import Links
from geoump.geometry.world import make_disks
from geoump.model.aircraft import legs_s
from geoump.options.scenario import scenario_of
from geoump.options.settings import make_settings
from geoump.quantities import Position
from geoump.site.geodata import Maps
from geoump.site.survey import survey_site
from geoump.solve.tours import tour
from geoump.solve.tours.tour import shortest_order, slide

DEPOT = np.zeros(2)


@pytest.fixture(scope="module")
def world():
    maps = Maps(scenario_of(make_settings({})), [], [], None)
    return survey_site(Position(45.0, 9.0), np.array([[9.0, 45.0]]), np.array([150.0]), maps).world


def flight_s(world, stops_xy):
    return legs_s(
        world.uav, np.linalg.norm(np.diff(np.vstack([DEPOT, stops_xy, DEPOT]), axis=0), axis=1)
    ).sum()


@pytest.mark.parametrize("seed", range(16))
def test_small_tours_are_the_quickest_of_all_orders(world, seed):
    xy = np.random.default_rng(seed).uniform(-200, 200, (seed % 8, 2))
    order = shortest_order(world, DEPOT, xy)
    assert sorted(order) == list(range(len(xy)))
    quickest_s = min(flight_s(world, xy[list(each)]) for each in itertools.permutations(range(len(xy))))
    assert flight_s(world, xy[order]) == pytest.approx(quickest_s)


@pytest.mark.parametrize("largest_model", [1000, 40])
def test_a_grid_is_toured_along_its_lines_the_same_on_every_run(world, monkeypatch, largest_model):
    monkeypatch.setattr(tour, "_LARGEST_MODEL", largest_model)
    xy = np.random.default_rng(0).permutation(list(itertools.product(range(12), repeat=2))[1:]) * 100.0
    order = shortest_order(world, DEPOT, xy)
    assert flight_s(world, xy[order]) == pytest.approx(144 * legs_s(world.uav, np.array(100.0)))
    assert order.tolist() == shortest_order(world, DEPOT, xy).tolist()


def test_stops_in_one_place_are_all_toured(world):
    assert sorted(shortest_order(world, DEPOT, np.zeros((30, 2)))) == list(range(30))


@pytest.mark.parametrize("seed", range(10))
def test_a_stop_slides_to_the_best_place_that_keeps_its_sensors(world, seed):
    rng = np.random.default_rng(seed)
    start = rng.uniform(300, 500, 2)
    xy = start + rng.uniform(-60, 60, (6, 2))
    moved = slide(
        world, make_disks(xy, 90.0), DEPOT, start[None], Links.of_sizes(np.array([6]), np.arange(6))
    )[0]
    inside = {"type": "ineq", "fun": lambda point: 90 - np.linalg.norm(xy - point, axis=1)}
    assert inside["fun"](moved).min() > -1e-5
    assert np.linalg.norm(moved) == pytest.approx(
        minimize(np.linalg.norm, start, constraints=inside).fun, abs=0.01
    )
