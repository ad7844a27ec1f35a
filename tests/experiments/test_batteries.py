import json
import signal

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from rules import field_at
from typer.testing import CliRunner

import geoump
from geoump import planner
from geoump.cli.app import app
from geoump.geometry.world import Stops

UAV = {"endurance": "10min", "depot": (-35.2, 149.0)}


@pytest.fixture(scope="module")
def field():
    return geoump.generate(20, 700, (-35.2, 149.0), data=(2, 12))


@pytest.fixture
def searches(monkeypatch):
    """Notes the sorties of each search, and lets a test alter what the search for some number gives."""
    asked, altered, solve = [], {}, planner.solve

    def watched(bases, goal, *rest):
        asked.append("all" if goal.empties_all else goal.most_sorties)
        return altered.get(asked[-1], solve)(bases, goal, *rest)

    monkeypatch.setattr(planner, "solve", watched)
    return asked, altered


def test_it_rises_until_everything_is_collected_and_then_stops_searching(field, searches):
    table = geoump.batteries(field, sorties=12, **UAV)
    enough = table["sorties_flown"].max()
    assert table["sorties"].tolist() == list(range(1, 13))
    assert 1 < enough < 12
    assert searches[0] == list(range(1, enough + 1))
    assert (table["added_utility"][:enough] > 0).all()
    assert table["added_utility"].sum() == pytest.approx(table["utility"].iloc[-1])
    assert table["collected_mb"][enough - 1 :].to_numpy() == pytest.approx(field["data_mb"].sum())
    assert (table["flight_s"] <= table["sorties_flown"] * 480 + 1e-6).all()


def test_a_row_is_what_plan_gives(field):
    options = {"endurance": "6min", "sorties": 2}
    last, plan = geoump.batteries(field.head(6), **options).iloc[-1], geoump.plan(field.head(6), **options)
    assert [last["utility"], last["collected_mb"]] == pytest.approx([plan.utility, plan.collected_mb])


def test_all_ends_at_the_first_row_that_collects_everything(field):
    shares = geoump.batteries(field, sorties="all", **UAV)["share_of_data"]
    assert shares.iloc[-1] == pytest.approx(1)
    assert shares.iloc[-2] < 0.9999


def test_a_battery_that_brings_more_utility_in_fewer_megabytes_counts(searches):
    field = field_at([(500, 0), (-500, 0)], at=UAV["depot"], data_mb=[20, 1], alpha=[1, 1000])

    def only_at(sensor):
        return lambda bases, goal, *_: bases.at(0).trips(
            [Stops(bases.at(0).problem.nearest_spots[[sensor]], np.array([160]))], bases.curves, goal
        )

    searches[1].update({1: only_at(0), 2: only_at(1)})
    table = geoump.batteries(field, sorties=2, **UAV)
    assert table["collected_mb"].tolist() == [20, 1]
    assert table["added_utility"][1] > 0


def test_an_unlucky_search_leaves_the_earlier_plan_standing(field, searches):
    searches[1][2] = lambda *_: []
    table = geoump.batteries(field, sorties=3, **UAV)
    assert table["sorties_flown"].tolist() == [1, 1, 3]
    assert table["utility"].is_monotonic_increasing


def test_ctrl_c_keeps_the_rows_that_are_done(field, searches, tmp_path):
    def interrupted(bases, goal, effort, *rest):
        with effort.interruptible():
            effort.begin()
            signal.raise_signal(signal.SIGINT)
        return []

    searches[1][3] = interrupted
    with pytest.warns(geoump.GeoumpWarning, match="stops at 2 sorties"):
        table = geoump.batteries(field, sorties=5, output=tmp_path, **UAV)
    assert table["sorties"].tolist() == pd.read_csv(tmp_path / "batteries.csv")["sorties"].tolist() == [1, 2]

    searches[1][1] = searches[1][3]
    with pytest.raises(KeyboardInterrupt):
        geoump.batteries(field, **UAV)


def test_a_field_with_nothing_to_collect_is_charted_too(field, tmp_path):
    table = geoump.batteries(field.assign(data_mb=0.0), output=tmp_path, **UAV)
    assert table["sorties_flown"].tolist() == [0] * 5
    assert (tmp_path / "batteries.png").exists()


def test_the_command_prints_the_table_and_says_what_is_out_of_reach(tmp_path):
    sensors = tmp_path / "sensors.csv"
    sensors.write_text("lat,lon,data_mb\n-35.2,149.0,50\n-35.3,149.0,50\n", "utf-8")
    line = ["batteries", str(sensors), "--depot", "-35.2,149.0", "--endurance", "10min"]
    text = CliRunner().invoke(app, [*line, "--sorties", "4", "-o", str(tmp_path / "out")]).stdout
    # 480 s less 128 s up and down, 25 s on the ground and 7 s to settle leave 320 s of the 400 s needed.
    assert "40.0 MB" in text.splitlines()[1]
    assert "50%" in text.splitlines()[2]
    assert "After 2 sorties, nothing of worth is left" in text
    assert "reaches 1 sensor" in text
    assert imread(tmp_path / "out" / "batteries.png").std() > 0.05
    records = json.loads(CliRunner().invoke(app, [*line, "--json"]).stdout)
    assert [record["collected_mb"] for record in records] == [40, 50, 50, 50, 50]


def test_a_hover_budget_has_no_batteries_to_count(field):
    with pytest.raises(geoump.InputError, match="Use --endurance"):
        geoump.batteries(field, hover_budget=100)
