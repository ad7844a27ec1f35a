"""The files of a simulation, the world that it reads, its map, and the command."""

import json
import os
import subprocess
import sys

import geopandas
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from rules import DEPOT, field_at

import geoump

IDS = ["=1+1", "007", 'a,"b"\n<c>', "é"]
HEADER = "id,range_factor,silent\n"
ROWS = '=1+1,0.5,0\n007,1.25,1\n"a,""b""\n<c>",1,0\né,2,0\n'


@pytest.fixture(scope="module")
def plan():
    sensors = field_at([(400, 0), (400, 400), (0, 400), (50, 400)], id=IDS, data_mb=3.0)
    return geoump.plan(sensors, depot=DEPOT, altitude=40, links=1, tiles="none")


@pytest.fixture(scope="module")
def result(plan):
    return geoump.simulate(plan, range_spread=0.2, silent=0.1, runs=40)


def run(*arguments, cwd, **env):
    command = [sys.executable, "-m", "geoump", "simulate", *arguments]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | env, capture_output=True, encoding="utf-8", check=False
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_command_writes_what_python_does_and_tells_its_progress(plan, result, tmp_path):
    plan.save(tmp_path / "plan")
    result.save(tmp_path / "python")
    options = ["--range-spread", "20%", "--silent", "0.1", "--runs", "40", "--json"]
    done = run("plan", "-o", "out", *options, cwd=tmp_path, GEOUMP_PROGRESS="json")
    assert contents(tmp_path / "out") == contents(tmp_path / "python")
    assert "run 21 of 40" in [json.loads(line)["detail"] for line in done.stderr.splitlines()]
    document = json.loads(done.stdout)
    assert document == json.loads((tmp_path / "out" / "simulation.json").read_text())
    assert document.keys() >= {"format_version", "runs", *vars(plan.expected)}
    layer = geopandas.read_file(tmp_path / "out" / "sensors.geojson")
    assert layer["expected_mb"].sum() == pytest.approx(document["collected_mb"])
    assert all(b"'=1+1," in contents(tmp_path / "out")[name] for name in ("world.csv", "collector-log.csv"))

    done = run("plan", "-o", "out", "--world", "out/world.csv", cwd=tmp_path)
    assert (done.returncode, "its own input" in done.stderr) == (2, True)


def test_it_replaces_only_a_simulation(plan, result, tmp_path):
    plan.save(tmp_path / "plan")
    flown = geoump.review(result.flight_log, plan=plan)
    flown.save(tmp_path / "review")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "world.csv").write_text("mine")
    result.save(tmp_path / "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    for saved, name, words in (
        (result, "plan", "holds a plan"),
        (result, "review", "holds a review"),
        (result, "mine", "world.csv is in the way"),
        (flown, "out", "holds a simulation"),
        (plan, "out", "is in the way"),
        (geoump.simulate(plan, world=tmp_path / "out" / "world.csv"), "out", "its own input"),
    ):
        before = contents(tmp_path / name)
        with pytest.raises(geoump.InputError, match=words):
            saved.save(tmp_path / name)
        assert contents(tmp_path / name) == before
    geoump.simulate(plan, runs=1).save(tmp_path / "out")
    assert contents(tmp_path / "out").keys() == before.keys()
    assert b'"runs": 1,' in contents(tmp_path / "out")["simulation.json"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + ROWS, "utf-8-sig"),
        (HEADER + ROWS.replace("é", "e\u0301"), "utf-8"),
        ('Silent;ID;Range factor\nno;é;2\nFALSE;=1+1;0,5\nTRUE;007;125%\n0;"a,""b""\n<c>";1\n', "utf-16"),
    ],
)
def test_a_world_is_read_however_it_was_saved(plan, text, encoding, tmp_path):
    (tmp_path / "world.csv").write_text(text, encoding, newline="")
    world = geoump.simulate(plan, world=tmp_path / "world.csv").world
    assert world.to_dict("list") == {"id": IDS, "range_factor": [0.5, 1.25, 1, 2], "silent": [0, 1, 0, 0]}


@pytest.mark.parametrize("name", ["Total", "# 3", "// x", "mean of plot", "NA", "1e3"])
def test_a_world_comes_back_whatever_a_sensor_is_called(name, tmp_path):
    made = geoump.plan(field_at([(100, 0), (0, 100)], id=["a", name]), depot=DEPOT)
    (first := geoump.simulate(made, silent=0.1, runs=1)).save(tmp_path)
    assert geoump.simulate(made, world=tmp_path / "world.csv").world.equals(first.world)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("007", "8", r"1 id that the plan lacks \('8'\) and lacks 1 id of the plan \('007'\).*as text"),
        ("é,2,0\n", "", "lacks 1 id"),
        ("é,2,0\n", "é,2,0\né,1,0\n", "repeats 1 id"),
        ("1.25", "-1", "line 3: range_factor '-1' must be a number above 0"),
        ("1.25", "", "range_factor '' must be"),
        ("1.25", "inf", "range_factor 'inf' must be"),
        ("1.25,1", "1.25,0.5", "line 3: silent '0.5' must be 0 or 1"),
        ("silent", "dead", "needs one column each of id, range_factor, silent"),
    ],
)
def test_a_wrong_world_is_refused_with_the_cause(plan, old, new, words, tmp_path):
    (tmp_path / "world.csv").write_text((HEADER + ROWS).replace(old, new), "utf-8", newline="")
    with pytest.raises(geoump.InputError, match=words):
        geoump.simulate(plan, world=tmp_path / "world.csv")


def test_the_figure_marks_the_low_the_expected_and_the_stated(result):
    (ax,) = (figure := result.plot()).axes
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx(
        [result.low_mb, result.collected_mb, 12]
    )
    assert sum(bar.get_height() for bar in ax.patches) == 40
    assert all("12.0 MB" in text for text in (repr(result), result._repr_html_()))
    plt.close(figure)


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
def test_the_map_shows_the_chances_and_the_runs(browser, plan, result, tmp_path):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: errors.append(error.stack))
    idle = geoump.simulate(geoump.plan(field_at([(0, 99)], data_mb=0), depot=DEPOT))
    world = pd.DataFrame({"id": IDS, "range_factor": 1, "silent": 1})
    for number, each in enumerate([idle, geoump.simulate(plan, world=world), result]):
        page.goto(each.save(tmp_path / str(number), tiles="none")[2].as_uri())
        assert "Simulation" in page.inner_text(".geoump-panel")
    assert "by the chance of being emptied" in page.inner_text(".geoump-legend")
    marks = page.inner_text(".geoump-key").split("\n")
    assert [text.split(",")[0] for text in marks] == ["Low", "Expected", "Stated"]
    page.get_by_label("Sensor id").fill("<c>")
    page.keyboard.press("Enter")
    assert f"{result.sensors['expected_mb'][2]:.4g} MB" in page.inner_text(".leaflet-popup")
    page.close()
    assert not errors
