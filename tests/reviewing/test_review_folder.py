"""The files of a review, what a plan makes of them, and the command."""

import json
import os
import subprocess
import sys
from pathlib import Path

import geopandas
import pytest
from rules import DEPOT, field_at
from synthetic_logs import fly, waypoints, written

import geoump

IDS = ["=1+1", "007", 'a,"b"\n<c>']
NAMES = ["review.json", "uav.toml", "tracks.geojson", "map.html", "collected.csv", "next-visit.csv"]
NAMES += ["collected.geojson", "collected.qml", "missed-stops.geojson", "missed-stops.qml"]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A folder with a plan, and the log of its first two stops."""
    folder = tmp_path_factory.mktemp("day")
    sensors = field_at([(400, 0), (400, 400), (0, 400)], id=IDS, data_mb=[2.0, 3.0, 4.0])
    sensors.to_csv(folder / "sensors.csv", index=False)
    plan = geoump.plan(folder / "sensors.csv", depot=DEPOT, altitude=40, tiles="none")
    plan.save(folder / "plan")
    written(folder, ".tlog", fly(waypoints(plan, stops=2)))
    return folder


@pytest.fixture(scope="module")
def result(day):
    return geoump.review(day / "synthetic.tlog", plan=day / "plan")


def run(*arguments, cwd, **env):
    command = [sys.executable, "-m", "geoump", "review", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | env, capture_output=True, encoding="utf-8", check=False
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
def test_the_next_plan_takes_the_aircraft_and_the_data_as_they_are(day, result, tmp_path):
    assert [path.name for path in result.save(tmp_path)] == NAMES
    assert "\n'=1+1," in (tmp_path / "collected.csv").read_text()
    config = [day / "plan" / "plan.json", tmp_path / "uav.toml"]
    for text in (config[1].read_text("utf-8"), str(result)):
        assert "Do not set it as WPNAV_ACCEL" in " ".join(text.split())
    again = geoump.plan(None, config=config, collected=tmp_path / "collected.csv", battery="300Wh")
    assert {name: getattr(again.settings, name) for name in result.aircraft} == result.aircraft
    assert len(result.aircraft) == 8
    assert sorted(again.sensors["status"]) == ["complete", "empty", "empty"]
    assert geopandas.read_file(tmp_path / "tracks.geojson")["stops_flown"].tolist() == [2]


def test_the_command_prints_planned_beside_flown_and_tells_its_progress(day, tmp_path):
    done = run("synthetic.tlog", "--plan", "plan", "-o", tmp_path, cwd=day, GEOUMP_PROGRESS="json")
    assert done.returncode == 0
    assert all(words in done.stdout for words in ("Planned", "Flown", "2 of 3", "uav.toml"))
    steps = [json.loads(line) for line in done.stderr.splitlines()]
    shares = [step["progress"] for step in steps if step["task"] == "Reviewing"]
    assert len(shares) > 2
    assert shares == sorted(shares)
    (flight,) = json.loads((tmp_path / "review.json").read_text())["flights"]
    assert (flight["sortie"], flight["stops_flown"], flight["in_zone_s"]) == (1, 2, 0)


def test_a_bad_log_ends_with_status_2_and_leaves_no_folder(day, tmp_path):
    done = run("sensors.csv", "-o", tmp_path / "out", cwd=day)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert done.stderr.startswith("Error: sensors.csv")


def test_an_earlier_review_is_replaced_whole_and_other_files_stay(day, result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    geoump.review(day / "synthetic.tlog").save(tmp_path)
    assert contents(tmp_path).keys() == {*NAMES[:4], "notes.txt"}


@pytest.mark.parametrize("name", NAMES)
def test_a_file_of_the_users_is_never_replaced(name, result, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(geoump.InputError, match="is in the way"):
        result.save(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_the_plans_own_folder_is_refused(day, result):
    with pytest.raises(geoump.InputError, match="holds a plan"):
        result.save(day / "plan")


def test_a_failure_halfway_leaves_the_earlier_review(day, result, tmp_path, monkeypatch):
    geoump.review(day / "synthetic.tlog").save(tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def failing(source, target):
        if target.name == "collected.csv":
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(geoump.GeoumpError, match=r"Cannot save the review.*No space"):
        result.save(tmp_path)
    assert contents(tmp_path) == before
