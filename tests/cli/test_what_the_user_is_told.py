"""Dangers, edits and causes reach the user, once and where they are seen."""

import json
import os
import shutil
import sqlite3
import sys
import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from made_plans import made_plan
from places import Place

import geoump
from geoump import GeoumpWarning, InputError
from geoump.cli import messages
from geoump.cli.app import app
from geoump.views import wording

PLACE = Place()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words(plan):
    return " ".join(repr(plan).split())


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_danger_comes_last_and_a_terminal_sees_each_warning_once(is_terminal, capsys, monkeypatch):
    PLACE.sensors([(10, 0), (400, 0)], elevation=[500, 700]).to_file("hill.gpkg")
    depot = ",".join(map(str, PLACE.depot))
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    monkeypatch.setattr(messages, "_warnings", {})
    messages.tell.cache_clear()
    with warnings.catch_warnings(action="always", category=GeoumpWarning), messages.dangers_last():
        warnings.showwarning = messages.show_warning
        command = f"plan hill.gpkg -o out --depot {depot} --altitude 125 --hover-budget 20 --mission qgc"
        app(command.split(), standalone_mode=False)

    text = " ".join(capsys.readouterr().out.split())
    *others, danger = geoump.load_plan("out").notes
    assert danger.startswith("DO NOT FLY sortie 1")
    assert text.endswith(danger)
    (high,) = (note for note in others if "125 m" in note)
    assert text.count(danger) == text.count(high) == (1 if is_terminal else 2)
    assert words(geoump.load_plan("out")).endswith(danger)
    assert "DO NOT FLY" in Path("out/map.html").read_text("utf-8")


def edit_json(path, change):
    document = json.loads(Path(path).read_text("utf-8"))
    change(document)
    Path(path).write_text(json.dumps(document), "utf-8")


def move_a_stop(layer):
    layer["features"][0]["geometry"]["coordinates"][0] += 1e-4


@pytest.mark.parametrize("has_digests", [True, False])
def test_edited_stops_are_told_by_content_and_kept(has_digests):
    plan = made_plan()
    plan.save("first")
    if not has_digests:
        edit_json("first/plan.json", lambda document: document.pop("digests"))
    shutil.copytree("first", "out")
    os.utime("first/plan.json", (0, 0))
    replace(plan, settings=replace(plan.settings, stops=("mine.csv",))).save("first")
    assert not Path("first/edited").exists()

    edit_json("out/hover_points.geojson", move_a_stop)
    edited = Path("out/hover_points.geojson").read_bytes()
    with closing(sqlite3.connect("out/plan.gpkg")) as database, database:
        database.execute("DELETE FROM hover_points WHERE stop = 1")
    with pytest.raises(InputError, match="--stops"):
        geoump.load_plan("out").save("out", mission="kml")
    with pytest.warns(GeoumpWarning, match="Copies are kept.*--stops"):
        plan.save("out")
    assert {path.name for path in Path("out/edited").iterdir()} == {"hover_points.geojson", "plan.gpkg"}
    assert Path("out/edited/hover_points.geojson").read_bytes() == edited


@pytest.mark.parametrize("change", ["ALTER TABLE sensors ADD COLUMN notes TEXT", "DELETE FROM tour"])
def test_edits_to_any_layer_of_the_geopackage_are_kept(change):
    made_plan().save("out")
    with closing(sqlite3.connect("out/plan.gpkg")) as database, database:
        database.execute(change)
    edited = Path("out/plan.gpkg").read_bytes()
    with pytest.warns(GeoumpWarning, match="Copies are kept"):
        made_plan().save("out")
    assert Path("out/edited/plan.gpkg").read_bytes() == edited


def test_a_saved_plan_is_no_file_of_sensors_and_an_edited_one_is_not_damaged():
    made_plan().save("out")
    with pytest.raises(InputError, match=r"--config out/plan\.json"):
        geoump.plan("out/plan.json")
    edit_json("out/hover_points.geojson", lambda layer: layer["features"].pop())
    with pytest.raises(InputError, match=r"^The stops were edited.*--stops"):
        geoump.load_plan("out")


@pytest.mark.parametrize(("farthest_m", "most_m", "hints"), [(400, None, 0), (600, None, 1), (600, 900, 0)])
def test_the_farthest_distance_is_stated(farthest_m, most_m, hints):
    plan = made_plan(sorties=1, max_distance=most_m)
    text = words(replace(plan, sorties=(replace(plan.sorties[0], farthest_m=farthest_m),)))
    assert f" {farthest_m} m " in text
    assert text.count("--max-distance") == hints


@pytest.mark.parametrize("height_m", [120, 542])
def test_a_return_over_the_ceiling_is_pointed_out(height_m):
    plan = made_plan(sorties=1)
    text = words(replace(plan, sorties=(replace(plan.sorties[0], return_height_m=height_m),)))
    assert ("over the ceiling of 120 m" in text) == (height_m > 120)


def test_a_high_depot_is_told_of_without_missions_too():
    sensors = PLACE.sensors([[0, 0], [50, 0]], elevation=[2700, 2700])
    assert "put take-off at 2,700 m, where the air is 23% thinner" in words(geoump.plan(sensors))
    assert "thinner" not in words(geoump.plan(sensors.assign(elevation=900)))


def test_statuses_and_the_gap_name_their_true_causes():
    plan = made_plan(zones=True, sensors=200)
    given = replace(plan, settings=replace(plan.settings, stops=("mine.csv",), safe_return=True))
    assert "skipped (the plan collects nothing from it)" in words(plan)
    assert "skipped (the given stops" in words(given)
    assert "unreachable (no hover point that --safe-return allows" in words(given)

    loose = replace(plan, utility_bound=2 * plan.utility)
    emptied = replace(
        loose, sensors=plan.sensors.replace({"status": {"partial": "complete", "skipped": "complete"}})
    )
    assert "flying" in wording.optimality(loose)
    assert "flying" not in wording.optimality(emptied)


def test_a_librarys_warning_is_not_shown(capsys, monkeypatch):
    monkeypatch.setattr("sys.warnoptions", [])
    monkeypatch.setattr(messages, "_warnings", {})
    messages.show_warning(FutureWarning("A method is deprecated."))
    messages.show_warning(GeoumpWarning("A row is odd."))
    assert capsys.readouterr().err == "Warning: A row is odd.\n"
