"""A user's script, written against geoump 0.1: every name, option and field that its manual promised.

It imports only public names, and passes on that release too. Add to it, and never change what it expects.
"""

import inspect
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from unittest.mock import ANY

import folium
import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import geoump

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

DATA = Path(__file__).parents[1] / "data"
DEPOT = (44.205, 5.905)
# For each option: a value, and the setting that it gives.
OPTIONS = {
    "layer": ("loggers", "layer", "loggers"),
    "where": ("site = 'north'", "where", "site = 'north'"),
    "crs": ("EPSG:4326", "crs", "EPSG:4326"),
    "column": ("data_mb=Backlog", "column", {"data_mb": "Backlog"}),
    "skip_invalid": (True, "skip_invalid", True),
    "range": ("0.2km", "range_m", 200),
    "altitude": ("250ft", "altitude_m", 76.2),
    "bandwidth": ("250kB/s", "bandwidth_mbps", 2),
    "antenna": ("150cm", "antenna_m", 1.5),
    "margin": (3, "margin_m", 3),
    "data": ("2000kB", "data_mb", 2),
    "alpha": (2, "alpha", 2),
    "beta": (0.25, "beta", 0.25),
    "gamma": (3, "gamma", 3),
    "depot": ("44.205,5.905", "depot", {"lat": 44.205, "lon": 5.905}),
    "no_fly": (path := str(DATA / "hillside-no-fly.geojson"), "no_fly", [path]),
    "keep_in": (path := str(DATA / "hillside-keep-in.geojson"), "keep_in", path),
    "buffer": (8, "buffer_m", 8),
    "dem": (path := str(DATA / "hillside-dem.tif"), "dem", path),
    "clearance": (30, "clearance_m", 30),
    "ceiling": (110, "ceiling_m", 110),
    "battery": ("5000mAh@20V", "battery_wh", 100),
    "hover_power": ("0.3kW", "hover_power_w", 300),
    "cruise_power": (280, "cruise_power_w", 280),
    "reserve": ("25%", "reserve", 0.25),
    "sorties": (2, "sorties", 2),
    "speed": ("36km/h", "speed_m_s", 10),
    "acceleration": (2, "acceleration_m_s2", 2),
    "climb": (3, "climb_m_s", 3),
    "descent": (2, "descent_m_s", 2),
    "method": ("best", "method", "best"),
    "time_limit": ("0.2s", "time_limit_s", 0.2),
    "seed": (7, "seed", 7),
    "mission": ("qgc,waypoints,dji,litchi,kml", "mission", ["qgc", "waypoints", "dji", "litchi", "kml"]),
    "dji_model": ("M3E", "dji_model", "M3E"),
    "tiles": ("none", "tiles", "none"),
}
DEFAULTS = (
    {"range_m": 150, "altitude_m": 120, "bandwidth_mbps": 1, "antenna_m": 0, "margin_m": 5, "data_mb": 10}
    | {"alpha": 1, "beta": 0.5, "gamma": 1, "buffer_m": 10, "clearance_m": 60, "ceiling_m": 120, "seed": 0}
    | {"endurance_s": 1800, "reserve": 0.2, "sorties": 1, "speed_m_s": 10, "acceleration_m_s2": 2.5}
    | {"climb_m_s": 2.5, "descent_m_s": 1.5, "method": "best", "utility_function": "paper"}
    | dict.fromkeys(["hover_budget_s", "battery_wh", "hover_power_w", "cruise_power_w"])
)
SORTIE = "sortie duration_s distance_m hover_s stops collected_mb utility battery_left"
LAYERS = {
    "sensors": "id data_mb alpha beta gamma range_m collected_mb utility status",
    "hover_points": "sortie stop dwell_s arrival_s battery_left collected_mb sensor_ids",
    "tour": SORTIE,
    "footprints": "sortie stop range_m",
    "zones": "kind",
}
DOCUMENT = (
    "format_version geoump_version settings crs utility utility_bound collected_mb stored_mb "
    "sensors_by_status sorties columns notes files"
)


def starts_with(names, words):
    return list(names)[: len(words.split())] == words.split()


def command(*arguments, cwd, **variables):
    """As an installed plugin starts it."""
    own = {"GEOUMP_PROGRESS": "json", "PYTHONIOENCODING": "utf-8", "NO_COLOR": "1", "COLUMNS": "200"}
    return subprocess.run(
        [sys.executable, "-m", "geoump", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | own | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )


@pytest.fixture(scope="module")
def field():
    rows = pd.read_csv(DATA / "hillside.csv")[:6]
    columns = {"id": rows["id"], "Backlog": 3.0, "site": ["north"] * 5 + ["south"]}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(rows["lon"], rows["lat"]), crs=4326)


@pytest.fixture(scope="module")
def by_plugin(tmp_path_factory, field):
    scratch = tmp_path_factory.mktemp("released")
    field.to_file(scratch / "field.gpkg", layer="loggers")
    (scratch / "uav.toml").write_text('speed = 5\nhover-power = 100\ncolumn = { data_mb = "Backlog" }\n')
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, (value, *_) in OPTIONS.items()
    ]
    done = command(
        "plan", "field.gpkg", *flags, "--config=uav.toml", f"--output={scratch / 'out'}", cwd=scratch
    )
    assert done.returncode == 0, done.stderr
    return done, scratch / "out"


def test_the_plugin_gets_its_progress_summary_and_layers(by_plugin):
    done, folder = by_plugin
    reports = [json.loads(line) for line in done.stderr.splitlines() if line.startswith('{"progress"')]
    assert reports
    assert all(0 <= each["progress"] <= 1 and each["task"] and "detail" in each for each in reports)
    assert "map.html" in done.stdout
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        tables = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        styled = {name for (name,) in database.execute("SELECT f_table_name FROM layer_styles")}
    assert {"depot", *LAYERS} <= tables & styled


def test_every_flag_gives_its_setting(by_plugin):
    settings = json.loads((by_plugin[1] / "plan.json").read_text("ascii"))["settings"]
    for _, name, value in OPTIONS.values():
        assert settings[name] == (pytest.approx(value) if isinstance(value, float) else value), name
    assert (settings["sensors"], settings["endurance_s"]) == ("field.gpkg", None)


def test_the_folder_has_every_file_key_and_column(by_plugin):
    folder = by_plugin[1]
    document = json.loads((folder / "plan.json").read_text("ascii"))
    assert set(DOCUMENT.split()) <= document.keys()
    assert (document["format_version"], document["crs"], document["stored_mb"]) == (ANY, "EPSG:32631", 15)
    assert starts_with(document["sensors_by_status"], "complete partial skipped empty unreachable too_far")
    assert starts_with(document["sorties"][0], SORTIE)
    assert document["columns"]["data_mb"] == "Backlog"
    names = {"plan.json", "plan.gpkg", "map.html", "profiles.csv"}
    names |= {f"{layer}.{suffix}" for layer in LAYERS for suffix in ("geojson", "qml")}
    names |= {f"missions/sortie-01.{suffix}" for suffix in ("plan", "waypoints", "kmz", "csv", "kml", "html")}
    assert names <= set(document["files"])
    assert all((folder / name).is_file() for name in document["files"])
    for layer, columns in LAYERS.items():
        feature = json.loads((folder / f"{layer}.geojson").read_text("utf-8"))["features"][0]
        assert starts_with(feature["properties"], columns), layer
    assert starts_with(pd.read_csv(folder / "profiles.csv"), "sortie distance_m ground_m flight_m")


def test_a_plan_has_every_attribute_and_method(by_plugin, tmp_path):
    plan, document = geoump.load_plan(by_plugin[1]), json.loads((by_plugin[1] / "plan.json").read_text())
    assert isinstance(plan, geoump.Plan)
    for name in ("utility", "utility_bound", "collected_mb", "crs", "columns"):
        assert getattr(plan, name) == document[name]
    assert list(plan.notes) == document["notes"]
    assert all(getattr(plan.sorties[0], name) == document["sorties"][0][name] for name in SORTIE.split())
    assert (plan.settings.depot.lat, plan.settings.depot.lon, plan.settings.range_m) == (*DEPOT, 200)
    for layer, columns in LAYERS.items():
        assert getattr(plan, layer).crs == 4326
        assert starts_with(getattr(plan, layer), columns)
    assert set(plan.zones["kind"]) == {"no_fly", "keep_in"}
    assert plan.tour.has_z.all()
    assert plan.profiles["flight_m"].gt(plan.profiles["ground_m"]).all()
    assert isinstance(plan.explore(tiles="none"), folium.Map)
    assert isinstance(plan.plot(ax=plt.subplots()[1]), Figure)
    assert isinstance(plan.plot_profile(sortie=1, ax=None), Figure)
    plt.close("all")
    assert "Utility" in str(plan)
    assert "Utility" in plan._repr_html_()
    assert tmp_path / "missions/sortie-01.kmz" in plan.save(tmp_path, mission="dji", dji_model="M350")


def test_every_keyword_gives_the_same_settings(by_plugin, monkeypatch):
    monkeypatch.chdir(by_plugin[1].parent)
    plan = geoump.plan("field.gpkg", config="uav.toml", **{name: each[0] for name, each in OPTIONS.items()})
    assert plan.settings == geoump.load_plan("out/plan.json").settings


def test_the_defaults_and_the_other_budgets(field, capsys):
    geoump.plan(field[:1], json=True)
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert {name: settings[name] for name in DEFAULTS} == DEFAULTS

    everything = geoump.plan(field[:2], endurance="10min", sorties="all", depot=shapely.Point(DEPOT[::-1]))
    assert set(everything.sensors["status"]) == {"complete"}
    paper = geoump.plan(
        field[:1], hover_budget=3, method="greedy", utility=lambda t, sensor: sensor["alpha"] / t
    )
    assert paper.utility == pytest.approx(1 + 1 / 2 + 1 / 3)
    assert (paper.settings.utility_function, paper.sorties[0].battery_left) == ("custom", None)


def test_the_other_functions(tmp_path):
    sensors = geoump.generate(sensors=4, side="300m", at=DEPOT, seed=1, data=(1, 2))
    read = geoump.read_sensors(sensors, layer=None, where=None, crs=None, column=None, skip_invalid=False)
    assert read["data_mb"].between(1, 2).all()
    assert len(geoump.m_set(xy=np.array([[0, 0], [10, 0]]), radius_m=6)) == 4

    table = geoump.compare(sensors, hover_budget=20, utility=None, config=None, output=tmp_path)
    assert starts_with(table, "method utility share_of_bound collected_mb sorties stops flight_s computing_s")
    assert {"best", "greedy"} < set(table["method"])
    table = geoump.batteries(sensors, sorties=1, utility=None, config=None, output=tmp_path)
    assert starts_with(
        table, "sorties utility added_utility collected_mb share_of_data sorties_flown flight_s"
    )
    assert {"compare.csv", "batteries.csv", "batteries.png"} <= {path.name for path in tmp_path.iterdir()}
    # It takes minutes, and has tests of its own.
    assert starts_with(inspect.signature(geoump.study).parameters, "figure fields data seed output")


def test_errors_and_warnings(field, tmp_path):
    assert issubclass(geoump.InputError, ValueError)
    assert issubclass(geoump.InputError, geoump.GeoumpError)
    with pytest.warns(geoump.GeoumpWarning, match="permit"), pytest.raises(geoump.InputError):
        geoump.plan(field, altitude=200)
    done = command("plan", "field.gpkg", "--range=-1", "--output=out", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: ")


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("", "--version plan generate export batteries compare study qgis"),
        ("plan", "-o --json --endurance --hover-budget"),
        ("generate", "--sensors --side --at --output --seed --data"),
        ("export", "--mission --dji-model"),
        ("batteries", "--sorties --output --config --json --endurance"),
        ("compare", "--output --config --json --hover-budget"),
        ("study", "--output --figure --fields --data --seed"),
        ("qgis install", "--profile"),
        ("qgis zip", "--output"),
    ],
)
def test_every_command_keeps_its_flags(tmp_path, name, flags):
    assert set(flags.split()) <= set(command(*name.split(), "--help", cwd=tmp_path).stdout.split())
