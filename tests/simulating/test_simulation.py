"""The figures of a simulation, against worlds that are worked out by hand."""

import shutil
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from rules import DEPOT, field_at, random_field

import geoump

OLD_FOLDERS = Path(__file__).parents[1] / "folder"


def under_one_stop(columns=(), **options):
    """A sensor of 5 MB, at 80% of its range from a stop that has just the time to empty it."""
    sensor = field_at([(200, 0)], id=["a"], data_mb=5.0, range_m=100.0, **dict(columns))
    stop = sensor[["lat", "lon"]].assign(sortie=1, stop=1, dwell_s=40)
    return geoump.plan(sensor, stops=stop, depot=DEPOT, altitude=80, margin=0, bandwidth=1, **options)


@pytest.fixture(scope="module")
def plan():
    return under_one_stop()


@pytest.mark.parametrize("radio", [{}, {"links": 1}])
def test_a_sensor_is_emptied_as_often_as_it_answers_and_has_the_range(radio):
    chance = 0.75 * (1 - NormalDist(0, 0.3).cdf(np.log(0.8)))
    result = geoump.simulate(made := under_one_stop(**radio), range_spread="30%", silent=0.25, runs=1000)
    assert result.sensors["chance_emptied"][0] == pytest.approx(chance, abs=0.03) == result.sensors_emptied
    assert (
        result.collected_mb == pytest.approx(5 * result.sensors_emptied) == result.sensors["expected_mb"][0]
    )
    assert result.utility == pytest.approx(made.utility * result.sensors_emptied)
    assert (result.low_mb, result.range_spread, result.silent, result.runs) == (0, 0.3, 0.25, 1000)
    assert list(result.sensors) == list(made.sensors)


@pytest.mark.parametrize(("factor", "silent", "mb"), [(0.81, 0, 5), (0.79, 0, 0), (2, 1, 0), (1e9, 0, 5)])
def test_a_given_world_is_flown_once(plan, factor, silent, mb):
    result = geoump.simulate(
        plan, world=pd.DataFrame({"id": ["a"], "range_factor": factor, "silent": silent})
    )
    assert result.collected_mb == result.low_mb == result.collector_log["collected_mb"].sum() == mb
    assert (result.runs, result.range_spread, result.silent, result.seed) == (1, None, None, None)
    assert len(result.notes) == (factor > 4)


@pytest.mark.parametrize(
    ("planned", "given", "worlds"),
    [
        ({}, {}, (0.1, 0)),
        ({}, {"silent": 0.3}, (0, 0.3)),
        ({}, {"range_spread": 0, "silent": 0}, (0, 0)),
        ({"silent": 0.2}, {}, (0, 0.2)),
        ({"range_spread": 0.15, "silent": 0.2}, {"range_spread": "5%"}, (0.05, 0.2)),
        ({"columns": {"dead": 0.4}, "column": {"silent": "dead"}}, {}, (0, 0.4)),
        ({"columns": {"dead": 0.4}, "column": {"silent": "dead"}}, {"silent": 0}, (0, 0)),
    ],
)
def test_the_worlds_are_the_plans_own_unless_given(planned, given, worlds, tmp_path):
    under_one_stop(**planned).save(tmp_path)
    result = geoump.simulate(tmp_path, **given)
    assert (result.range_spread, result.silent, result.runs) == (*worlds, 200)
    assert result.sensors_emptied == pytest.approx(1 - worlds[1], abs=0.05)


def test_other_worlds_than_the_forecasts_bear_it_out():
    made = geoump.plan(random_field(1), depot=DEPOT, endurance="12min", links=1, range_spread=0.15)
    result = geoump.simulate(made, runs=400)
    assert result.collected_mb == pytest.approx(made.expected.collected_mb, rel=0.02)
    assert result.collected_mb != made.expected.collected_mb
    assert not result.world.equals(geoump.simulate(made, runs=1, seed=1).world)


def test_a_utility_function_must_be_given_again(plan):
    def seconds(t, sensor):
        return 1.0

    made = under_one_stop(utility=seconds)
    assert geoump.simulate(made, silent=0, utility=seconds).utility == pytest.approx(40)
    with pytest.warns(geoump.GeoumpWarning, match="utility cannot be told"):
        result = geoump.simulate(made, silent=0)
    assert (result.utility, result.collected_mb) == (None, 5)
    with pytest.raises(geoump.InputError, match="Leave it out"):
        geoump.simulate(plan, utility=seconds)


def test_a_column_of_the_users_keeps_its_name():
    sensors = geoump.simulate(under_one_stop({"expected_mb": 7.0}), silent=1).sensors
    assert (sensors["expected_mb"][0], sensors["geoump_expected_mb"][0]) == (7, 0)


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
@pytest.mark.parametrize("name", ["format-2", "format-2-low"])
def test_an_old_folder_brings_what_it_states_in_the_stated_world(name, tmp_path):
    old = geoump.load_plan(shutil.copytree(OLD_FOLDERS / name, tmp_path / name))
    result = geoump.simulate(old, range_spread=0, silent=0, runs=2)
    assert result.collected_mb == pytest.approx(old.collected_mb, rel=0.005)
    assert {"expected_mb", "chance_emptied"} <= set(result.sensors)
    result.save(tmp_path / "out")


def test_an_edited_plan_is_refused(plan):
    with pytest.raises(geoump.InputError, match="changed after it was made"):
        geoump.simulate(replace(plan, hover_points=plan.hover_points.assign(dwell_s=41)))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"range_spread": "120%"}, "--range-spread"),
        ({"silent": -0.1}, "--silent"),
        ({"runs": 10_001}, "1 to 10,000"),
        ({"runs": 0}, "1 to 10,000"),
        ({"runs": 2.5}, "whole number"),
        ({"seed": -1}, "--seed"),
        ({"world": "world.csv", "silent": 0, "runs": 1}, "cannot go with --silent or --runs"),
        ({"dem": "dem.tif"}, "had none"),
    ],
)
def test_wrong_options_are_refused_by_name(plan, options, words):
    with pytest.raises(geoump.InputError, match=words):
        geoump.simulate(plan, **options)
