"""The panel and its buttons, in real QGIS."""

import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from dem_service import serving
from plugin_runs import error_of, read, sensors_of, stops_of

import geoump

ZONE = "POLYGON((-119.53 35.55, -119.529 35.55, -119.529 35.551, -119.53 35.55))"
FIRST = {"DEPOT": "35.562, -119.515", "ENDURANCE": "6min", "ALTITUDE": "60"}


@pytest.fixture
def home(qgis, data, tmp_path):
    """A saved project with the orchard, and the panel beside it."""
    folder = tmp_path / "fïeld work"
    folder.mkdir()
    gpd.read_file(data / "orchard.gpkg")[:40].to_file(folder / "orchard.gpkg", VERSION="1.3")
    qgis("new_project")
    qgis("add_layer", address=folder / "orchard.gpkg", name="orchard")
    qgis("save_project", path=folder / "project.qgz")
    qgis("open_panel")
    return folder


def done(qgis, title, **answer):
    shown = qgis("press", title=title, answer=answer)
    assert not shown["problem"]
    return shown


def move_a_stop(qgis, plan):
    """30 m farther from the depot, which the battery has no room for."""
    done(qgis, "Edit stops")
    stop = max(stops_of(plan), key=lambda each: abs(each["at"][1] - 35.562))
    place = [stop["at"][0], stop["at"][1] + (2.7e-4 if stop["at"][1] > 35.562 else -2.7e-4)]
    qgis("edit", layer=qgis("stops_in_editing"), move=[[f"stop = {stop['stop']}", place]])
    return place


def test_the_whole_loop_by_buttons(qgis, home):
    assert qgis("panel_shows")["enabled"] == ["Plan", "Fetch terrain…", "Compare…", "Season…"]
    qgis("fill", values=FIRST | {"PRESET:radio": ["Wi-Fi"]})
    shown, plan = done(qgis, "Plan"), home / "orchard-plan"
    first = geoump.plan(
        home / "orchard.gpkg", depot=(35.562, -119.515), endurance="6min", altitude=60, preset="wifi"
    )
    assert read(plan, "plan.json")["utility"] == first.utility
    assert f"{first.expected.collected_mb:,.1f} MB" in shown["summary"]

    place = move_a_stop(qgis, plan)
    assert qgis("panel_shows")["enabled"][4:] == ["Folder", "Check the stops", "Discard the edits"]
    shown = done(qgis, "Check the stops")
    assert pytest.approx(place, abs=1e-7) in [each["at"] for each in stops_of(plan)]
    assert sum(each["dwell_s"] for each in stops_of(plan)) < first.hover_points["dwell_s"].sum()
    assert shown["summary"].count("less than given") == 1
    assert [name for name, *_ in qgis("layer_tree")["orchard-plan"]][:3] == [
        "Depot",
        "Hover points",
        "Sensors",
    ]

    done(qgis, "Simulate…", RANGE_SPREAD="30%", RUNS="20")
    simulation = plan / "simulation"
    assert (read(simulation, "simulation.json")["range_spread"], qgis("shown_groups")) == (
        0.3,
        ["orchard-plan/simulation", "orchard-plan"],
    )
    drawn = qgis("describe_layer", address=qgis("layer_named", name="Chance emptied"))["features"]
    sure = [each["chance_emptied"] >= 0.9 for each in sensors_of(simulation)]
    assert [each["legend"] == ["90% or more"] for each in drawn] == sure

    done(qgis, "Review…", INPUT=[simulation / "flight-log.csv"], RECEIVED=[simulation / "collector-log.csv"])
    came_mb = pd.read_csv(simulation / "collector-log.csv")["collected_mb"].sum()
    shown, rest = done(qgis, "Plan what is left…"), home / "orchard-plan-2"
    assert shown["asked"]["CONFIG"] == [str(plan / "review" / name) for name in ("uav.toml", "radio.toml")]
    assert sum(each["earlier_mb"] for each in sensors_of(rest)) == pytest.approx(came_mb, abs=1e-3)
    assert qgis("shown_groups") == ["orchard-plan-2"]
    assert "is of a rehearsal" in shown["doubts"]
    assert shown["summary"].count("goes on from a rehearsal") == 1

    # What came before stays counted through an edit, and into a third plan.
    done(qgis, "Edit stops")
    done(qgis, "Check the stops")
    assert sum(each["earlier_mb"] for each in sensors_of(rest)) == pytest.approx(came_mb, abs=1e-3)
    done(qgis, "Review…", FLOWN="1")
    assert "goes on from a rehearsal" in done(qgis, "Plan what is left…")["summary"]
    assert [each["kind"] for each in read(home / "orchard-plan-3", "plan.json")["cautions"]] == ["rehearsal"]
    done(qgis, "Missions…", MISSION=["KML"])
    assert "goes on from a rehearsal" in (home / "orchard-plan-3/missions/sortie-01.html").read_text("utf-8")
    both_mb = came_mb + read(rest, "plan.json")["collected_mb"]
    assert sum(each["earlier_mb"] for each in sensors_of(home / "orchard-plan-3")) == pytest.approx(
        both_mb, abs=1e-3
    )


def test_saved_edits_reach_no_mission_and_a_zone_drawn_since_counts(qgis, home):
    barn = qgis("drawn_layer", kind="Polygon?crs=EPSG:4326", name="barn", rows=[[ZONE]])
    qgis("fill", values=FIRST | {"NO_FLY": ["barn"]})
    done(qgis, "Plan")
    plan = home / "orchard-plan"
    first = stops_of(plan)
    move_a_stop(qgis, plan)
    qgis("save_edits", layer=qgis("stops_in_editing"))
    assert qgis("press", title="Folder")["enabled"][4:] == ["Folder", "Check the stops", "Discard the edits"]
    export = qgis("run", parameters={"PLAN": plan / "plan.json", "MISSION": [0]}, algorithm="export")
    assert "edits that are not in the plan" in error_of(export)
    assert "Missions…" in done(qgis, "Discard the edits")["enabled"]
    assert stops_of(plan) == first

    done(qgis, "Edit stops")
    assert "own copy" not in done(qgis, "Check the stops")["summary"]
    assert len(read(plan, "plan.json")["inputs"]["no_fly"]) == 1

    done(qgis, "Edit stops")
    qgis("edit", layer=qgis("stops_in_editing"), add=[first[0]["at"]])
    assert qgis("describe_layer", address=qgis("stops_in_editing"))["features"][0]["legend"] == [
        "Added by you"
    ]
    qgis("draw_on", layer=barn, wkt=shapely.Point(first[0]["at"]).buffer(1e-4).wkt)
    assert "inside a no-fly zone" in qgis("press", title="Check the stops")["problem"]


def test_missions_warn_of_newer_zones_and_of_a_plan_that_the_map_does_not_show(qgis, home):
    barn = qgis("drawn_layer", kind="Polygon?crs=EPSG:4326", name="barn", rows=[[ZONE]])
    qgis("fill", values=FIRST | {"NO_FLY": ["barn"]})
    done(qgis, "Plan")
    assert done(qgis, "Missions…", MISSION=["KML"])["doubts"] == ""
    assert qgis("editable_layers") == ["Hover points", "Sensors", "barn", "orchard"]
    qgis("draw_on", layer=barn, wkt=shapely.Point(-119.531, 35.552).buffer(1e-4).wkt)
    assert "“barn” may be newer" in done(qgis, "Missions…")["doubts"]
    done(qgis, "Edit stops")
    done(qgis, "Check the stops")
    assert done(qgis, "Missions…")["doubts"] == ""
    qgis("hide_group", name="orchard-plan")
    assert "does not show this plan" in done(qgis, "Missions…")["doubts"]


def test_what_was_of_a_replaced_plan_does_not_pass_for_the_new_one(qgis, home):
    plan = home / "monday"
    qgis("fill", values=FIRST | {"OUTPUT": plan})
    done(qgis, "Plan")
    done(qgis, "Report")
    report = (plan / "report.html").read_bytes()
    done(qgis, "Review…", FLOWN="1")
    assert done(qgis, "Plan what is left…")["doubts"] == ""
    qgis("open_result", folder=plan)
    qgis("save_project", path=home / "project.qgz")

    qgis("fill", values={"SORTIES": "3", "ENDURANCE": "4min"})
    done(qgis, "Plan")
    assert not (plan / "report.html").exists()
    assert (plan / "report-of-an-earlier-plan" / "report.html").read_bytes() == report
    assert "since been replaced" in done(qgis, "Plan what is left…")["doubts"]

    assert qgis("clear_project")["at_hand"] == ""
    qgis("read_project", path=home / "project.qgz")
    assert qgis("panel_shows")["at_hand"] == "monday (plan)"
    drawn = qgis("describe_layer", address=qgis("layer_in", group="monday", name="Tour"))["features"]
    assert [each["legend"] for each in drawn] == [["Sortie 1"], ["Sortie 2"], ["Sortie 3"]]


def test_a_project_that_is_saved_during_a_run_keeps_its_layers(qgis, home):
    qgis("fill", values=FIRST | {"OUTPUT": home / "monday"})
    done(qgis, "Plan")
    layers = qgis("layer_tree")
    qgis("fill", values={"TIME_LIMIT": "1h"})
    qgis("press", title="Plan", cancel=True, saving=home / "project.qgz")
    qgis("read_project", path=home / "project.qgz")
    assert qgis("layer_tree") == layers


def test_a_csv_that_qgis_took_for_a_plain_table_is_planned(qgis, data, home):
    qgis("add_layer", address=data / "meadow.csv", name="meadow")
    qgis("fill", values={"INPUT": ["meadow"], "ENDURANCE": "6min"})
    done(qgis, "Plan")
    assert len(sensors_of(home / "meadow-plan")) == len(pd.read_csv(data / "meadow.csv"))


def test_the_map_the_report_and_the_missions_of_a_plan_that_was_made_elsewhere(qgis, home):
    plan = home / "<b>monday"
    geoump.plan(home / "orchard.gpkg", endurance="6min").save(plan)
    assert qgis("open_result", folder=plan)["at_hand"] == "<b>monday (plan)"
    layers = qgis("layer_tree")
    assert list(layers) == ["<b>monday"]
    assert "Mission files" in qgis("press", title="Missions…")["problem"]
    done(qgis, "Map")
    done(qgis, "Report")
    shown = done(qgis, "Missions…", MISSION=["QGroundControl", "KML"])
    assert shown["opened"] == [str(plan / name) for name in ("map.html", "report.html", "missions")]
    assert {"sortie-01.plan", "sortie-01.kml"} <= {path.name for path in (plan / "missions").iterdir()}
    assert (plan / "report-area.kml").is_file()
    assert qgis("layer_tree") == layers


def test_it_remembers_with_a_project_that_moves(qgis, home, tmp_path):
    assert not qgis("is_project_changed")
    qgis(
        "fill", values=FIRST | {"PRESET:aircraft": ["Holybro"], "OUTPUT": home / "monday", "EN_ROUTE": False}
    )
    before = done(qgis, "Plan")
    assert [title for title, is_folded in before["groups"].items() if is_folded][:5] == [
        *("Radio (1 set)", "Aircraft (1 set)", "Airspace and ground", "Season", "Crew")
    ]
    assert qgis("hint_of", name="CHARGERS") == "1 (x500)"
    qgis("save_project", path=home / "project.qgz")
    qgis("new_project")
    qgis("open_panel")
    assert (qgis("panel_shows")["form"], qgis("panel_shows")["summary"]) == ({}, "")

    moved = shutil.move(home, tmp_path / "moved")
    qgis("read_project", path=moved / "project.qgz")
    after = done(qgis, "Map")
    assert after["form"] == before["form"] | {"OUTPUT": str(moved / "monday")}
    assert (after["summary"], after["opened"]) == (before["summary"], [str(moved / "monday" / "map.html")])

    geoump.plan(moved / "orchard.gpkg", endurance="5min").save(moved / "monday")
    stated = f"as stated: {read(moved / 'monday', 'plan.json')['collected_mb']:,.1f} MB"
    assert stated in qgis("open_result", folder=moved / "monday")["summary"]


def test_what_cannot_be_planned_is_told_and_leaves_nothing(qgis, home):
    zone = qgis("drawn_layer", kind="Polygon?crs=EPSG:4326", name="barn", rows=[[ZONE]])
    qgis("fill", values={"NO_FLY": ["barn"]})
    qgis("remove_layer", layer=zone)
    assert "“barn” is no longer there" in qgis("press", title="Plan")["problem"]
    qgis("fill", values={"NO_FLY": ["barn"], "DEPOT": "-119.515, 35.562"})
    assert "latitude and then the longitude" in qgis("press", title="Plan")["problem"]
    qgis("fill", values={"DEPOT": "", "OUTPUT": "monday"})
    assert "whole path" in qgis("press", title="Plan")["problem"]
    qgis("fill", values={"OUTPUT": "", "ALTITUDE": "high"})
    assert "“Hover altitude”: 'high' is not a number" in qgis("press", title="Plan")["problem"]
    qgis("fill", values={"ALTITUDE": "", "TIME_LIMIT": "1h"})
    shown = qgis("press", title="Plan", cancel=True)
    assert (shown["problem"], shown["enabled"][0]) == ("", "Plan")
    assert not list(home.glob("orchard-plan*"))


def test_a_season_a_comparison_and_terrain_take_the_form(qgis, home):
    qgis("fill", values=FIRST)
    shown = done(qgis, "Season…", EVERY="14", VISITS="2", GROWTH="2MB/day", CAPACITY="30MB")
    season = home / "orchard-season"
    assert [each["day"] for each in read(season, "season.json")["visits"]] == [0, 14]
    assert geoump.load_plan(season / "visit-02").settings.altitude_m == 60
    assert len(list(season.glob("qgis-layers/*/*.gpkg"))) == 1
    drawn = qgis("describe_layer", address=qgis("layer_named", name="Sensors over the season"))["features"]
    assert [each["legend"] == ["Loses data"] for each in drawn] == [
        row["lost_mb"] > 0 for row in sensors_of(season)
    ]
    assert {len(each["legend"]) for each in drawn} == {1}
    assert shown["enabled"][4:] == ["Map", "Report", "Folder"]
    assert done(qgis, "Report")["opened"] == [str(season / "report.html")]

    shown = done(qgis, "Compare…", VARY="altitude=40,200\nsorties=1")
    table = pd.read_csv(home / "orchard-comparison" / "sweep.csv")
    assert table["altitude"].tolist() == [40, 200]
    assert f"{table['collected_mb'][0]:,.1f}" in shown["summary"]
    assert qgis("layer_tree")["orchard-comparison"] == [["Comparison", "none", 2]]

    with serving() as service:
        shown = done(qgis, "Fetch terrain…", AROUND="500m", SOURCE="\n".join(service.sources))
    assert list(shown["form"]["DEM"].values()) == ["orchard-dem"]
    assert "treetops" in done(qgis, "Plan")["summary"]
    assert read(home / "orchard-plan", "plan.json")["inputs"]["dem"] == ["../orchard-dem.tif"]
