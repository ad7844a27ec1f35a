"""Plans from several depots, on fields whose best answer is plain, and against plain geometry."""

import signal
from itertools import permutations

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from places import GEOD, Ground, Place, hills, scattered

import geoump
from geoump.solve.depots import search
from geoump.solve.depots.trips import DepotSolver
from geoump.solve.tours.driving import driving_order

PLACE = Place()
PLOTS = np.array([(0, 0), (1500, 0), (2100, 0), (4000, 300)])
SITES = PLACE.sensors([*(PLOTS + 40), (1800, 0), (0, 3000)], id=["a", "b", "c", "d", "between", "far"])
SMALL = {"max_distance": 400, "data": "1MB", "endurance": "10min"}


@pytest.fixture(autouse=True)
def _briefly(monkeypatch):
    monkeypatch.setattr(search, "_MOST_EFFORT_S", 0.8)


def plots(counts=(6, 5, 4, 3), **columns):
    xy = np.vstack(
        [plot + scattered(at, count, 60) for at, (plot, count) in enumerate(zip(PLOTS, counts, strict=False))]
    )
    return PLACE.sensors(xy, **columns)


def assert_sound(plan, most_m=np.inf):
    """Each sortie is a loop from its own depot, within sight, and those of one depot follow each other."""
    for sortie, line in zip(plan.sorties, plan.tour.geometry, strict=True):
        lon, lat = np.array(line.coords).T[:2]
        away_m = GEOD.inv(lon, lat, 0 * lon + sortie.depot.lon, 0 * lat + sortie.depot.lat)[2]
        assert max(away_m[0], away_m[-1]) < 0.001
        assert away_m.max() <= most_m
        assert sortie.battery_left is None or sortie.battery_left >= plan.settings.reserve - 1e-9
    assert [each.depot.id for each in plan.sorties] == plan.depots["id"].repeat(
        plan.depots["sorties"]
    ).tolist()
    assert plan.settings.depot == (plan.sorties[0].depot.lat, plan.sorties[0].depot.lon)
    assert plan.utility_bound >= plan.utility


@pytest.mark.parametrize("sorties", ["all", 3, 7])
def test_everything_is_collected_from_the_fewest_depots_in_driving_order(sorties):
    plan = geoump.plan(plots(), depots=SITES, sorties=sorties, **SMALL)
    assert_sound(plan, 400)
    assert (plan.sensors["status"] == "complete").all()
    assert plan.depots["id"].tolist() in (["a", "between", "d"], ["d", "between", "a"])
    assert len(plan.sorties) == 3


def test_fewer_sorties_come_before_fewer_depots_but_not_within_a_given_number():
    # From the middle, the way to either plot leaves too little time to empty it in one sortie.
    sensors, sites = PLACE.sensors([(-1000, 0), (1000, 0)]), PLACE.sensors([(-1000, 0), (0, 0), (1000, 0)])
    options = {"depots": sites, "data": "35MB", "endurance": "10min"}
    assert geoump.plan(sensors, sorties="all", **options).depots["sorties"].tolist() == [1, 1]
    spare = geoump.plan(sensors, sorties=6, **options)
    assert spare.depots[["id", "sorties"]].to_numpy().tolist() == [["2", 6]]
    assert (spare.sensors["status"] == "complete").all()


def test_sorties_that_are_half_full_share_the_work_between_them():
    # Each site has a sortie and a third to do, so giving each sensor to its nearest would take six.
    xy = np.column_stack([np.arange(12) * 200, np.zeros(12)])
    options = {"data": "12.5MB", "endurance": "10min", "reserve": 0, "altitude": 30, "range": 40}
    plan = geoump.plan(PLACE.sensors(xy), depots=PLACE.sensors(xy[[1, 6, 10]]), sorties="all", **options)
    assert (plan.sensors["status"] == "complete").all()
    assert len(plan.sorties) <= 5


@pytest.mark.parametrize(
    "budget", [{"sorties": 2}, {"sorties": "all"}, {"endurance": None, "hover_budget": 60}]
)
def test_one_depot_is_put_where_it_collects_most(budget):
    plan = geoump.plan(plots(), depots=SITES, max_depots=1, **SMALL | budget)
    assert_sound(plan, 400)
    assert plan.depots["id"].tolist() == ["between"]
    assert plan.sensors["status"].value_counts().to_dict() == {"complete": 9, "skipped": 9}
    assert any("9 sensors" in note and "--max-depots" in note for note in plan.notes)


def test_too_few_sorties_go_to_the_most_valuable_plots():
    sensors = plots(alpha=[1] * 15 + [50] * 3)
    plan = geoump.plan(sensors, depots=SITES, sorties=2, **SMALL)
    assert sorted(plan.depots["id"]) == ["between", "d"]
    assert plan.tour.equals(geoump.plan(sensors, depots=SITES, sorties=2, **SMALL).tour)


def test_a_sensor_is_too_far_only_if_no_allowed_place_reaches_it():
    road = GeoDataFrame(
        {"name": ["Track"]}, geometry=PLACE.shapes(shapely.LineString([(-3000, 0), (3000, 0)]))
    )
    sensors = PLACE.sensors([(-2000, 519), (3, -519.5), (1000, 521), (3530, 0), (2000, 0)])
    plan = geoump.plan(sensors, depots=road, sorties="all", margin=0, altitude=90, **SMALL)
    assert_sound(plan, 400)
    assert plan.sensors["status"].tolist() == ["complete", "complete", "too_far", "too_far", "complete"]
    assert plan.depots["id"].tolist() == ["Track (1)", "Track (2)", "Track (3)"]
    assert np.abs(PLACE.xy(plan.depots.get_coordinates().to_numpy())[:, 1]).max() < 0.02


def test_each_depot_has_its_own_airspace_and_ground(tmp_path):
    yard = shapely.Point(0, 0).buffer(330).difference(shapely.Point(0, 0).buffer(150))
    zones = [yard, shapely.box(700, -300, 1300, 300), shapely.box(-560, -200, -540, 200)]
    sensors = PLACE.sensors([(0, 0), (20, 50), (1000, 0), (-750, 0), (-400, 500), (0, 2000)])
    sites = PLACE.sensors([(100, 0), (-400, 0), (-700, 350), (650, 0), (200, 0)], id=list("abcde"))
    dem = PLACE.dem(tmp_path / "dem.tif", hills(3, 15), half_m=1400, cell_m=20)
    options = {"no_fly": PLACE.shapes(*zones), "dem": dem, "safe_return": True, "wind": "5m/s@270"}
    plan = geoump.plan(sensors, depots=sites, sorties="all", altitude=70, **options, **SMALL)
    assert_sound(plan, 400)
    expected = ["complete", "complete", "unreachable", "complete", "complete", "too_far"]
    assert plan.sensors["status"].tolist() == expected
    assert sorted(plan.depots["id"]) == ["a", "c"]
    assert len(plan.zones) >= 2
    for line in plan.tour.geometry:
        vertices = np.array(line.coords)
        assert vertices[0, 2] == pytest.approx(Ground(dem).at(vertices[:1])[0] + 70, abs=0.01)
        assert shapely.union_all(zones).distance(shapely.MultiPoint(PLACE.xy(vertices)).convex_hull) > 10


@pytest.mark.parametrize("radio", [{"links": 1, "connect_time": 2}, {"links": 2, "en_route": True}])
def test_a_shared_radio_empties_every_plot_too(radio):
    plan = geoump.plan(plots(), depots=SITES, sorties="all", **SMALL, **radio)
    assert_sound(plan, 400)
    assert (plan.sensors["status"] == "complete").all()
    assert plan.transfers["collected_mb"].sum() == pytest.approx(18)


def test_the_sensor_file_serves_as_the_sites_with_the_same_options(tmp_path):
    sensors = plots(Tag=[f"s{at}" for at in range(18)], crop=["rye"] * 6 + ["oat"] * 12)
    sensors.to_file(path := tmp_path / "field.gpkg")
    plan = geoump.plan(path, depots=path, where="crop = 'rye'", column={"id": "Tag"}, **SMALL)
    assert plan.depots["id"][0] in sensors["Tag"][:6].tolist()


def test_sensors_without_data_give_an_empty_plan():
    assert not geoump.plan(plots(data_mb=[0] * 18), depots=SITES).sorties


@pytest.mark.parametrize(
    "budget", [{"sorties": 2}, {"sorties": "all"}, {"endurance": None, "hover_budget": 20}]
)
def test_ctrl_c_keeps_the_best_day_so_far(monkeypatch, budget):
    def press_once(self, *best):
        usual(self, *best)
        if not self.effort.interrupted:
            signal.raise_signal(signal.SIGINT)

    usual = DepotSolver.found
    monkeypatch.setattr(DepotSolver, "found", press_once)
    plan = geoump.plan(plots(), depots=SITES, time_limit="1h", **SMALL | budget)
    assert len(plan.sorties) == {2: 2, "all": 3, None: 1}[budget.get("sorties")]
    assert "interrupted" in plan.notes[-1]


def test_batteries_are_counted_across_depots():
    table = geoump.batteries(plots(), depots=SITES, sorties="all", **SMALL)
    assert table["collected_mb"].tolist() == pytest.approx([9, 15, 18])


@pytest.mark.parametrize("seed", range(10))
def test_the_driving_order_is_the_shortest_of_all(seed):
    xy = scattered(seed, 7, 5000)
    lengths_m = np.linalg.norm(np.diff(xy[list(permutations(range(7)))], axis=1), axis=2).sum(axis=1)
    order = driving_order(PLACE.lonlat(xy))
    assert sorted(order) == list(range(7))
    assert np.linalg.norm(np.diff(xy[order], axis=0), axis=1).sum() == pytest.approx(lengths_m.min())
