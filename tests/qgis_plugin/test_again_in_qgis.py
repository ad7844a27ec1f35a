"""Editing a plan, reviewing its flight and planning again, in real QGIS."""

import geopandas as gpd
import pandas as pd
import pytest
from plugin_runs import QUICK, error_of, read, sensors_of, stops_of, succeeded
from synthetic_logs import fly, waypoints, written

import geoump

ZONE = "POLYGON((-119.53 35.55, -119.529 35.55, -119.529 35.551, -119.53 35.55))"


@pytest.fixture
def first(qgis, orchard, out):
    """A plan from layers that are in no file, with its layers on the map."""
    zone = qgis("drawn_layer", kind="Polygon?crs=EPSG:4326", name="barn", rows=[[ZONE]])
    parameters = {"INPUT": orchard, "NO_FLY": [zone], "ALTITUDE": "100m", "OUTPUT": out}
    succeeded(qgis, parameters | QUICK | {"DEPOT": "-119.515,35.562 [EPSG:4326]"})
    return stops_of(out)


def test_unsaved_edits_outlive_a_refusal_and_then_go_back_into_their_folder(qgis, first, out):
    layer, saved = qgis("layer_named", name="Hover points"), (out / "plan.json").read_bytes()
    moved, added = ([first[n]["at"][0] + 1e-4, first[n]["at"][1]] for n in (1, 2))
    edits = {"move": [["stop = 2", moved]], "delete": ["stop = 3"], "add": [added]}
    qgis("edit", layer=layer, values=[["stop = 1", "dwell_s", 9000]], **edits)
    edited = qgis("state_of", layer=layer)
    assert edited["unsaved"]
    dialog = qgis("untouched_dialog") | qgis("suggested", algorithm="plan", active=layer)

    assert "unsaved edits" in error_of(qgis("run", parameters=dialog | {"STOPS": None}))
    assert "hover budget" in error_of(qgis("run", parameters=dialog)).lower()
    assert qgis("state_of", layer=layer) == edited
    assert (out / "plan.json").read_bytes() == saved
    assert not (out / "edited").exists()

    qgis("edit", layer=layer, values=[["stop = 1", "dwell_s", 2]])
    succeeded(qgis, dialog)
    stops, settings = stops_of(out), read(out, "plan.json")["settings"]
    assert stops[0]["dwell_s"] == 2
    expected = [first[0]["at"], moved, added, *(each["at"] for each in first[3:])]
    assert sorted(each["at"] for each in stops) == [pytest.approx(at, abs=1e-7) for at in sorted(expected)]
    assert settings["altitude_m"] == 100
    assert geoump.load_plan(out).settings.no_fly
    assert len(gpd.read_file(out / "edited" / "stops-1.gpkg")) == len(stops)
    assert len(list(out.glob("qgis-layers/*/*.gpkg"))) == 2
    assert qgis("layer_tree")[out.name][1] == ["Hover points", "RuleRenderer", len(stops)]
    assert len(qgis("layer_tree")) == 1
    assert qgis("layer_named", name="Hover points") == layer
    assert not qgis("state_of", layer=layer)["editable"]


def test_a_new_field_is_saved_and_carried_over_and_lost_zones_are_named(qgis, orchard, first, out):
    layer = qgis("layer_named", name="Hover points")
    qgis("edit", layer=layer, new_field="remark", values=[["stop = 1", "remark", "horses"]])
    outcome = succeeded(qgis, {"INPUT": orchard, "STOPS": layer, "HOVER_BUDGET": "5min", "OUTPUT": out})
    assert stops_of(out)[0]["remark"] == "horses"
    assert any("“No-fly zones”" in each and str(out / "plan.json") in each for each in outcome["warnings"])
    assert len(list(out.glob("qgis-layers/*/*.gpkg"))) == 1


def test_a_script_gives_the_stops_back_by_their_address(qgis, orchard, out):
    first = succeeded(qgis, {"INPUT": orchard, "LOAD": False, "OUTPUT": out} | QUICK)["results"]
    again = succeeded(qgis, {"STOPS": first["HOVER_POINTS"], "OUTPUT": out})["results"]
    assert again["UTILITY"] == pytest.approx(first["UTILITY"])
    assert qgis("layer_tree")[out.name][1] == ["Hover points", "RuleRenderer", len(stops_of(out))]


def test_a_flight_is_reviewed_and_the_rest_is_planned(qgis, first, out, tmp_path):
    log = written(tmp_path, ".csv", fly(waypoints(geoump.load_plan(out), stops=2), hz=2))
    dialog = qgis("suggested", algorithm="review", active=qgis("layer_named", name="Tour"))
    outcome = succeeded(qgis, dialog | {"INPUT": [log]}, algorithm="review")
    review, results = read(out / "review", "review.json"), outcome["results"]
    assert [(each["sortie"], each["stops_flown"]) for each in review["flights"]] == [(1, 2)]
    assert results["COLLECTED_MB"] == review["collected_mb"] > 0
    assert "planned" in "".join(outcome["console"]).lower()
    refused = qgis("run", parameters=dialog | {"INPUT": [log], "LAT_COLUMN": "north"}, algorithm="review")
    assert "north" in error_of(refused)
    assert qgis("layer_tree")[f"{out.name}/review"] == [
        ["Missed stops", "RuleRenderer", len(first) - 2],
        ["What each sensor gave", "RuleRenderer", len(sensors_of(out))],
        ["Flown tracks", "categorizedSymbol", 1],
    ]
    missed = qgis("describe_layer", address=results["MISSED_STOPS"])["features"]
    assert [each["start"] for each in missed] == [pytest.approx(each["at"]) for each in first[2:]]
    assert {line for each in missed for line in each["legend"]} == {"Missed"}

    flown = pd.read_csv(results["COLLECTED"], index_col="id")["collected_mb"]
    by_hand = flown.idxmin()
    kind = "None?field=id:string&field=collected_mb:double"
    table = qgis("drawn_layer", kind=kind, name="by hand", rows=[["", by_hand, 0.25]])
    dialog = qgis("untouched_dialog") | {"PLAN": out / "plan.json", "CONFIG": [results["CONFIG"]]}
    dialog |= {"COLLECTED": [results["COLLECTED"]], "COLLECTED_TABLE": table, "OUTPUT": tmp_path / "next"}
    dialog |= {"ALTITUDE": "120m"}
    assert qgis("check", parameters=dialog) == ""
    outcome = succeeded(qgis, dialog)
    settings = read(tmp_path / "next", "plan.json")["settings"]
    assert (settings["altitude_m"], settings["hover_budget_s"], settings["method"]) == (120, 300, "greedy")
    assert settings["climb_m_s"] == pytest.approx(review["aircraft"]["climb_m_s"], abs=0.01)
    assert sum(each["earlier_mb"] for each in sensors_of(tmp_path / "next")) == pytest.approx(
        flown.sum() + 0.25
    )
    assert any("own copy of “orchard”, “barn”" in each for each in outcome["warnings"])


def test_what_was_received_is_reviewed_without_a_flight_log(qgis, first, out, tmp_path):
    heard, unheard = geoump.load_plan(out).sensors.query("collected_mb > 0")["id"][:2]
    (tmp_path / "came.csv").write_text(f"id,kB\n{heard},250\n{unheard},0\n")
    dialog = {"PLAN": out / "plan.json", "RECEIVED": [tmp_path / "came.csv"], "OUTPUT": tmp_path / "came"}
    results = succeeded(qgis, dialog, algorithm="review")["results"]
    assert (results["COLLECTED_MB"], results["FLIGHT_COUNT"]) == (0.25, 0)
    assert gpd.read_file(results["ON_FOOT"])["id"].tolist() == [unheard]
    assert [each[0] for each in qgis("layer_tree")["came"]] == ["To visit on foot", "What each sensor gave"]
    gave = qgis("describe_layer", address=results["COLLECTED_SENSORS"])["features"]
    legends = {row["id"]: each["legend"] for row, each in zip(sensors_of(out), gave, strict=True)}
    assert (legends[heard], legends[unheard]) == (["Under 50%"], ["Nothing"])
    assert {len(each) for each in legends.values()} == {1}


def test_a_layer_takes_the_place_of_the_file_that_an_earlier_plan_read(qgis, data, orchard, out, tmp_path):
    sensors = gpd.read_file(data / "orchard.gpkg").to_crs(32611).iloc[:9]
    table = sensors.get_coordinates().assign(id=sensors["id"])
    table.to_excel(tmp_path / "list.xlsx", sheet_name="nodes", index=False)
    options = {"layer": "nodes", "crs": "EPSG:32611", "column": {"x": "x", "y": "y"}}
    geoump.plan(tmp_path / "list.xlsx", hover_budget=20, method="greedy", **options).save(tmp_path / "old")
    succeeded(qgis, {"INPUT": orchard, "PLAN": tmp_path / "old" / "plan.json", "OUTPUT": out})
    assert len(sensors_of(out)) == len(gpd.read_file(data / "orchard.gpkg"))
