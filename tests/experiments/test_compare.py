import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from rules import DEPOT, field_at
from spine import surveyed
from typer.testing import CliRunner

import geoump
from geoump.cli.app import app
from geoump.experiments import compare as compare_module
from geoump.planner import to_plan
from geoump.solve.effort import Effort

DATA = Path(__file__).parents[2] / "data"
METHODS = ["best", "greedy", "D-10", "D-50", "D-100", "D-200", "D-Gre", "R-Gre", "S-Gre", "S-N"]


@pytest.fixture(scope="module")
def field():
    return geoump.generate(25, 700, (-35.2, 149.0), data=(2, 12))


def compared(*arguments, **options):
    return geoump.compare(*arguments, **options).set_index("method")


def test_under_a_hover_budget_the_rows_are_those_of_plan(field):
    table = compared(field, hover_budget=200)
    assert table.index.tolist() == METHODS
    for method in ("best", "greedy"):
        plan, row = geoump.plan(field, hover_budget=200, method=method), table.loc[method]
        assert row["utility"] == pytest.approx(plan.utility)
        assert row["share_of_bound"] == pytest.approx(plan.utility / plan.utility_bound, rel=1e-3)
        assert row["collected_mb"] == pytest.approx(plan.collected_mb)
        assert row["stops"] == len(plan.hover_points)
        assert row["flight_s"] == pytest.approx(plan.sorties[0].duration_s, rel=0.01)
    assert table["utility"].idxmax() == "best"
    assert table["share_of_bound"].between(0.1, 1).all()
    assert (table["computing_s"] > 0).all()


@pytest.mark.parametrize("sorties", [1, 2])
def test_under_a_battery_every_method_fits_and_the_search_leads(field, sorties):
    table = compared(field, endurance="9min", sorties=sorties)
    assert (table["sorties"] == sorties).all()
    assert (table["flight_s"] / (sorties * 0.8 * 540)).between(0.75, 1 + 1e-9).all()
    assert table["utility"].idxmax() == "best"


def test_with_all_sorties_each_method_collects_what_its_candidates_can(field):
    table = compared(field, endurance="12min", sorties="all")
    thorough = table.loc[["best", "greedy", "D-10", "D-Gre", "S-Gre", "S-N"]]
    assert thorough["collected_mb"].to_numpy() == pytest.approx(field["data_mb"].sum())
    assert thorough["sorties"].idxmin() == "best"


def test_the_baselines_stay_out_of_zones_and_claim_only_what_the_terrain_lets_through(monkeypatch):
    judged, shrunk = [], compare_module.shrunk

    def record(rule, problem, *rest):
        judged.append(rule(10**6))
        return shrunk(rule, problem, *rest)

    monkeypatch.setattr(compare_module, "shrunk", record)
    options = {
        "where": "kind = 'piezometer'",
        "no_fly": DATA / "hillside-no-fly.geojson",
        "keep_in": DATA / "hillside-keep-in.geojson",
        "dem": DATA / "hillside-dem.tif",
        "depot": (44.205, 5.905),
    }
    table = compared(DATA / "hillside.gpkg", endurance="15min", **options)
    assert (table["utility"] > 0).all()
    assert (table["flight_s"] <= 720 + 1e-6).all()

    inputs, bases = surveyed(DATA / "hillside.gpkg", **options | {"hover_budget": 10**6})
    no_fly, keep_in = (
        gpd.read_file(options[name]).to_crs(32631).union_all() for name in ("no_fly", "keep_in")
    )
    allowed = keep_in.buffer(-9.9).difference(no_fly.buffer(9.9))
    for method, stops in zip(METHODS[1:], judged, strict=True):
        plan = to_plan(inputs, bases.outcome([(0, stops)]))
        assert plan.hover_points.to_crs(32631).within(allowed).all(), method
        # Given all the time it wants, a method that believed in a false link would leave a sensor half done.
        assert "partial" not in plan.sensors["status"].tolist(), method


def test_a_utility_function_counts_for_every_method(field):
    table = compared(field, hover_budget=60, utility=lambda t, sensor: np.ones_like(t))
    assert table["utility"].to_numpy() == pytest.approx(table["collected_mb"].to_numpy() * 8)


@pytest.mark.parametrize("budget", [{"hover_budget": 60}, {}], ids=["hover", "battery"])
def test_a_field_with_nothing_to_collect_gives_rows_of_zero(field, budget):
    table = compared(field.assign(data_mb=0.0), **budget)
    assert table.index.tolist() == METHODS
    assert (table[["utility", "stops", "flight_s"]] == 0).all(axis=None)


def test_a_grid_too_fine_for_the_range_is_left_out_with_a_warning(field):
    with pytest.warns(geoump.GeoumpWarning, match="(D-10|D-Gre) is left out"):
        table = compared(field.head(1), hover_budget=60, range="36km")
    assert set(METHODS) - set(table.index) == {"D-10", "D-Gre"}


def test_ctrl_c_in_the_search_still_gives_the_whole_table(field, monkeypatch):
    monkeypatch.setattr(Effort, "interrupted", True)
    with pytest.warns(geoump.GeoumpWarning, match="interrupted"):
        assert compared(field, hover_budget=30).index.tolist() == METHODS


def test_the_command_takes_a_plans_command_line(tmp_path):
    line = [
        "compare",
        str(DATA / "orchard.csv"),
        "--hover-budget",
        "20",
        "--method",
        "greedy",
        "--tiles",
        "none",
    ]
    text = CliRunner().invoke(app, [*line, "-o", str(tmp_path)]).stdout
    records = json.loads(CliRunner().invoke(app, [*line, "--json"]).stdout)
    saved = pd.read_csv(tmp_path / "compare.csv")
    assert [row.split()[0] for row in text.splitlines()[1:11]] == saved["method"].tolist() == METHODS
    assert [record["utility"] for record in records] == pytest.approx(saved["utility"].tolist())
    assert f"{records[0]['utility']:.1f}" in text.splitlines()[1]
    assert max(len(row) for row in text.splitlines() if str(tmp_path) not in row) < 80


def test_an_input_is_never_replaced(tmp_path):
    sensors = tmp_path / "compare.csv"
    sensors.write_text("lat,lon\n-35.2,149.0\n", "utf-8")
    with pytest.raises(geoump.InputError, match="one of the inputs"):
        geoump.compare(sensors, output=tmp_path)
    assert sensors.read_text("utf-8") == "lat,lon\n-35.2,149.0\n"


def test_the_papers_methods_are_scored_under_the_true_radio():
    sensors = field_at([(0, 0), (10, 0), (0, 10)], data_mb=100, alpha=[1, 2, 3], beta=0, gamma=0)
    table = geoump.compare(sensors, depot=DEPOT, hover_budget=20, links=1, connect_time=2).set_index("method")
    assert table.utility["greedy"] == pytest.approx(3 * (20 - 2))
    assert (table.utility <= table.utility["best"] * (1 + 1e-9)).all()


def test_the_papers_methods_fly_from_the_depots_of_the_search():
    places = [(0, 0), (30, 0), (3000, 0), (3030, 0)]
    options = {"depots": field_at(places[::2]), "max_distance": 400, "endurance": 600, "sorties": 2}
    table = geoump.compare(field_at(places, data_mb=1), wind="5m/s@90", **options).set_index("method")
    assert table.collected_mb[["best", "greedy", "S-Gre"]].tolist() == pytest.approx([4] * 3)
    assert (table.sorties[["best", "greedy", "S-Gre"]] == 2).all()
