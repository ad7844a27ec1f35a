"""The algorithm, from the built zip, in real QGIS."""

import json
import subprocess
import sys
from shutil import which

import geopandas as gpd
import pytest
import rasterio
import shapely
from plugin_runs import QUICK, QUICK_FLAGS, assert_same_plan, command_line, error_of, read, sensors_of
from pyproj import Transformer

from geoump.qgis_plugin.form import plan_entries


def test_it_gives_the_plan_of_the_command_line_and_loads_it(qgis, data, orchard, out, tmp_path):
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(-119.515, 35.562)
    parameters = {"INPUT": orchard, "DEPOT": f"{x},{y} [EPSG:3857]", "ENDURANCE": "6min", "SORTIES": 2}
    parameters |= {"ALTITUDE": "300ft", "ALPHA_FIELD": "tree_row", "MISSION": [0, 4], "OUTPUT": out}
    # As on Windows and macOS, where QGIS points these at its own folders.
    foreign = dict.fromkeys(["PYTHONHOME", "PYTHONPATH", "GDAL_DRIVER_PATH"], str(tmp_path))
    outcome = qgis("run", parameters=parameters, environment=foreign)
    assert outcome["ok"], outcome["errors"]

    flags = ["--depot", "35.562,-119.515", "--endurance", "6min", "--sorties", "2", "--altitude", "300ft"]
    command_line("plan", data / "orchard.gpkg", "-o", tmp_path / "cli", *flags, "--column", "alpha=tree_row")
    assert_same_plan(out, tmp_path / "cli")
    assert outcome["results"]["UTILITY"] == read(out, "plan.json")["utility"]
    assert outcome["results"]["SORTIE_COUNT"] == 2
    assert {"sortie-02.plan", "sortie-02.kml"} <= {path.name for path in (out / "missions").iterdir()}
    assert any(0 < share < 100 for share in outcome["progress"])
    assert "utility" in "".join(outcome["console"]).lower()

    stops = len(read(out, "hover_points.geojson")["features"])
    counts = {
        "Depot": 1,
        "Hover points": stops,
        "Sensors": len(sensors_of(out)),
        "Tour": 2,
        "Footprints": stops,
    }
    assert qgis("layer_tree") == {out.name: [[name, "RuleRenderer", n] for name, n in counts.items()]}


def test_a_selection_of_a_memory_layer_with_unsaved_edits(qgis, data, out):
    qgis("new_project")
    edits = {"id = 'A1-2'": {"data_mb": 77.5}}
    chosen = "id IN ('A1-1', 'A1-2', 'A1-3')"
    layer = qgis(
        "add_layer", address=data / "orchard.gpkg", name="draft", in_memory=True, select=chosen, unsaved=edits
    )
    outcome = qgis(
        "run", parameters={"INPUT": layer, "OUTPUT": out, "CEILING": 150} | QUICK, selected=["INPUT"]
    )
    assert outcome["ok"], outcome["errors"]
    expected = gpd.read_file(data / "orchard.gpkg", where=chosen).set_index("id")["data_mb"].to_dict()
    assert [(each["id"], each["data_mb"]) for each in sensors_of(out)] == [
        *(expected | {"A1-2": 77.5}).items()
    ]
    assert not any("ogc_fid" in name for name in sensors_of(out)[0])
    assert any("up to 150 m" in each for each in outcome["warnings"])


def test_zones_and_terrain_from_layers_and_from_files(qgis, data, out, tmp_path):
    no_fly = gpd.read_file(data / "hillside-no-fly.geojson")
    mast = gpd.GeoDataFrame(geometry=[shapely.Point(5.907, 44.207)], crs=4326).to_crs(32631)
    no_fly.iloc[:1].to_file(tmp_path / "two.gpkg", layer="first", VERSION="1.3")
    no_fly.iloc[1:].to_file(tmp_path / "two.gpkg", layer="second")
    mast.to_file(tmp_path / "mast.gpkg", VERSION="1.3")
    files = {"INPUT": "hillside.gpkg", "KEEP_IN": "hillside-keep-in.geojson", "DEM": "hillside-dem.tif"}
    files["CANOPY"] = "hillside-canopy.tif"
    qgis("new_project")
    parameters = {name: qgis("add_layer", address=data / file, name=file) for name, file in files.items()}
    masts = qgis("add_layer", address=tmp_path / "mast.gpkg", name="masts", in_memory=True)
    parameters |= {
        "NO_FLY": [tmp_path / "two.gpkg", masts],
        "DEPOT": "5.905,44.205 [EPSG:4326]",
        "OUTPUT": out,
    }
    outcome = qgis("run", parameters=parameters | QUICK)
    assert outcome["ok"], outcome["errors"]

    flags = ["--no-fly", tmp_path / "two.gpkg", "--no-fly", tmp_path / "mast.gpkg", "--depot", "44.205,5.905"]
    flags += ["--keep-in", data / files["KEEP_IN"], "--dem", data / files["DEM"], *QUICK_FLAGS]
    flags += ["--canopy", data / files["CANOPY"]]
    command_line("plan", data / files["INPUT"], "-o", tmp_path / "cli", *flags)
    assert_same_plan(out, tmp_path / "cli")
    assert read(out, "zones.geojson")["features"] == read(tmp_path / "cli", "zones.geojson")["features"]
    assert qgis("layer_tree")[out.name][-1][:2] == ["Zones", "RuleRenderer"]
    assert (out / "map-canopy.tif").read_bytes() == (tmp_path / "cli/map-canopy.tif").read_bytes()


def test_a_crs_set_in_qgis_and_an_invalid_zone_both_count(qgis, data, out, tmp_path):
    with rasterio.open(data / "hillside-dem.tif") as dem:
        heights, profile = dem.read(), dem.profile | {"crs": None}
    with rasterio.open(tmp_path / "bare.tif", "w", **profile) as bare:
        bare.write(heights)
    bow_tie = shapely.Polygon([(5.906, 44.207), (5.908, 44.208), (5.908, 44.207), (5.906, 44.208)])
    gpd.GeoDataFrame(geometry=[bow_tie], crs=4326).to_file(tmp_path / "zone.geojson")
    qgis("new_project")
    terrain = qgis("add_layer", address=tmp_path / "bare.tif", name="terrain", crs="EPSG:32631")
    zone = qgis("add_layer", address=tmp_path / "zone.geojson", name="zone")
    parameters = {"INPUT": data / "hillside.gpkg", "DEM": terrain, "NO_FLY": [zone], "OUTPUT": out}
    outcome = qgis("run", parameters=parameters | QUICK)
    assert outcome["ok"], outcome["errors"]
    assert gpd.read_file(out / "tour.geojson").has_z.all()
    assert gpd.read_file(out / "zones.geojson").union_all().contains(shapely.Point(5.9062, 44.2075))


def test_a_new_plan_replaces_the_layers_of_the_one_in_its_folder(qgis, orchard, out):
    for budget in ("5min", "1s"):
        outcome = qgis("run", parameters={"INPUT": orchard, "OUTPUT": out} | QUICK | {"HOVER_BUDGET": budget})
        assert outcome["ok"], outcome["errors"]
    (layers,) = qgis("layer_tree").values()
    assert [name for name, *_ in layers] == ["Depot", "Hover points", "Sensors", "Tour", "Footprints"]
    assert [count for *_, count in layers] == [1, 1, len(sensors_of(out)), 1, 1]

    again = qgis("run", parameters={"INPUT": outcome["results"]["SENSORS"], "OUTPUT": out} | QUICK)
    assert "replace its own input" in error_of(again)
    assert "not a number" in error_of(qgis("run", parameters={"INPUT": orchard, "OUTPUT": out, "SPEED": "x"}))
    assert qgis("layer_tree") == {out.name: layers}


def test_a_script_that_the_first_dialog_wrote_keeps_its_meaning(qgis, orchard, out, tmp_path):
    """It names every default. Those gave way to the config file, and did not clash with a hover budget."""
    (tmp_path / "uav.toml").write_text('altitude = "90m"\nmethod = "greedy"', "utf-8")
    script = {"SORTIES": "1", "RESERVE": "20%", "ALTITUDE": "120m", "RANGE": "150m", "METHOD": 0, "SEED": "0"}
    script |= {"DEPOT": None, "ENDURANCE": "", "NO_FLY": None, "KEEP_IN": None, "DEM": None, "MISSION": []}
    script |= {"INPUT": orchard, "HOVER_BUDGET": "60", "CONFIG": tmp_path / "uav.toml", "OUTPUT": out}
    assert qgis("check", parameters=script) == ""
    outcome = qgis("run", parameters=script)
    assert outcome["ok"], outcome["errors"]
    settings = read(out, "plan.json")["settings"]
    assert (settings["altitude_m"], settings["method"]) == (90, "greedy")


def test_its_layers_feed_the_next_step_of_a_model(qgis, orchard, out):
    parameters = {"INPUT": orchard, "OUTPUT": out, "LOAD": False} | QUICK
    outcome = qgis("run", parameters=parameters, in_model=True)
    assert outcome["ok"], outcome["errors"]
    assert outcome["results"]["count"] == len(read(out, "footprints.geojson")["features"])
    assert qgis("layer_tree") == {}


def test_cancelling_ends_the_subprocess_and_writes_nothing(qgis, orchard, out):
    outcome = qgis(
        "run", parameters={"INPUT": orchard, "TIME_LIMIT": "1h", "OUTPUT": out}, cancel_on="Planning"
    )
    assert len(outcome["children"]) == 1
    assert outcome["children_left"] == []
    assert not list(out.glob("*"))
    assert qgis("layer_tree") == {}


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"ALTITUDE": "high"}, "“Hover altitude”: 'high' is not a number"),
        ({"ENDURANCE": "20min", "HOVER_BUDGET": "60"}, "“Endurance” and “Hover budget” are each a budget"),
        ({"DATA_MB_FIELD": "crop"}, "“orchard”"),
        ({"DEPOT": "35.5,-119.5 [EPSG:4326]"}, "write x first"),
        ({"NO_FLY": ["gone.gpkg"]}, "Cannot open the zones gone.gpkg"),
        ({"KEEP_IN": "gone.gpkg"}, "gone.gpkg"),
        ({"DEM": "gone.tif"}, "gone.tif"),
        ({"INPUT": None}, "Choose a layer of “Sensors”"),
    ],
)
def test_errors_come_in_the_words_of_the_dialog(qgis, orchard, out, parameters, words):
    assert words in error_of(qgis("run", parameters={"INPUT": orchard, "OUTPUT": out} | parameters))
    assert not out.exists()


def test_a_layer_without_a_crs_or_without_sensors(qgis, data, orchard, out):
    assert "no sensors" in error_of(
        qgis("run", parameters={"INPUT": orchard, "OUTPUT": out}, selected=["INPUT"])
    )
    unplaced = qgis("add_layer", address=data / "orchard.gpkg", name="unplaced", crs="")
    assert "“unplaced” has no CRS" in error_of(qgis("run", parameters={"INPUT": unplaced, "OUTPUT": out}))


@pytest.mark.parametrize("command", ["", "/nowhere/geoump", "the Python of QGIS"])
def test_a_missing_geoump_gets_the_install_command(qgis, data, qgis_python, out, command):
    qgis("new_project", command=qgis_python if command == "the Python of QGIS" else command)
    assert "press Install" in error_of(
        qgis("run", parameters={"INPUT": data / "orchard.gpkg", "OUTPUT": out})
    )


def test_qgis_process_runs_the_installed_plugin(need, qgis_environment, data, tmp_path):
    # Debian's launcher is broken, and the program behind it works.
    need(program := which("qgis_process.bin") or which("qgis_process"), "qgis_process")

    def call(*arguments):
        options = {"env": qgis_environment, "cwd": tmp_path, "capture_output": True, "encoding": "utf-8"}
        done = subprocess.run(arguments, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    call(sys.executable, "-m", "geoump", "qgis", "install")
    inputs = [
        f"{name}={value}"
        for name, value in ({"INPUT": data / "orchard.gpkg", "OUTPUT": "out"} | QUICK).items()
    ]
    answer = json.loads(call(program, "--json", "run", "geoump:plan", "--", *inputs, "MISSION=0,4"))
    assert answer["results"]["UTILITY"] == read(tmp_path / "out", "plan.json")["utility"] > 0
    assert read(tmp_path / "out", "plan.json")["settings"]["mission"] == ["qgc", "kml"]


def test_it_plans_for_an_uncertain_radio_and_offers_the_styles_of_the_forecast(qgis, out):
    qgis("new_project")
    rows = [[f"Point (149.00{n} -35.2)", f"s{n}", dead] for n, dead in enumerate((0, 0.5, 1))]
    kind = "Point?crs=EPSG:4326&field=id:string&field=dead:double"
    parameters = {"INPUT": qgis("drawn_layer", kind=kind, name="loggers", rows=rows), "SILENT_FIELD": "dead"}
    parameters |= {"RANGE_SPREAD": "15%", "SORTIES": "all", "CONFIDENCE": "95%", "ALTITUDE": 40}
    outcome = qgis("run", parameters=parameters | {"OUTPUT": out})
    assert outcome["ok"], outcome["errors"]
    plan = read(out, "plan.json")
    assert (plan["settings"]["confidence"], plan["expected"]["range_spread"]) == pytest.approx((0.95, 0.15))
    assert plan["expected"]["silent"] == 0.5
    assert outcome["results"]["EXPECTED_MB"] == plan["expected"]["collected_mb"]

    sensors = qgis("layer_named", name="Sensors")
    assert qgis("styles_of", layer=sensors) == ["Chance emptied", "Cost", "Expected share", "default"]
    assert qgis("styles_of", layer=qgis("layer_named", name="Tour")) == ["default"]

    def legend(style):
        return [each["legend"] for each in qgis("describe_layer", address=sensors, style=style)["features"]]

    assert legend(None) == [["All collected"]] * 3
    assert legend("Chance emptied")[::2] == [["90% or more"], ["0%"]]
    assert legend("default") == [["All collected"]] * 3


def test_the_form_does_not_promise_to_find_the_silent_field():
    entries = {each.name: each for each in plan_entries()}
    assert "never by its name" in entries["SILENT_FIELD"].help
    assert entries["SILENT_FIELD"].label in entries["SILENT"].help
    assert "--" not in "".join(entries[name].help for name in ("RANGE_SPREAD", "SILENT", "CONFIDENCE"))


def test_presets_are_chosen_from_a_list_and_a_typed_default_wins_over_them(qgis, out):
    qgis("new_project")
    layer = qgis("drawn_layer", kind="Point?crs=EPSG:4326", name="one", rows=[["Point (149 -35.2)"]])
    outcome = qgis("run", parameters={"INPUT": layer, "PRESET": [0, 8], "ALTITUDE": "120m", "OUTPUT": out})
    assert outcome["ok"], outcome["errors"]
    settings = read(out, "plan.json")["settings"]
    assert (settings["preset"], settings["altitude_m"], settings["links"]) == (["wifi", "x500"], 120, 1)
