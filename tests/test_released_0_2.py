"""A user's script, written against geoump 0.2: every name, option and field that its manual added.

It imports only public names, and passes on that release too. Add to it, and never change what it expects.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import folium
import geopandas as gpd
import pandas as pd
import pytest
from test_released import DATA, DEFAULTS, DOCUMENT, LAYERS, SORTIE, command, starts_with

import geoump

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

NAMES = (
    "plan Plan load_plan read_sensors generate review Review compare batteries study m_set "
    "InputError GeoumpError GeoumpWarning"
)
STEPS = [{"range_m": 100, "rate_mbps": 4}, {"range_m": 150, "rate_mbps": 1}]
# For each option: a value, and the setting that it gives.
OPTIONS = {
    "links": (2, "links", 2),
    "rates": ("100m:4Mbps,150m:1Mbps", "rates", STEPS),
    "connect_time": ("1.5s", "connect_time_s", 1.5),
    "en_route": (True, "en_route", True),
    "depots": ("sites.csv", "depots", "sites.csv"),
    "max_depots": (2, "max_depots", 2),
    "max_distance": ("0.9km", "max_distance_m", 900),
    "no_fly": (path := str(DATA / "hillside-no-fly.geojson"), "no_fly", [path]),
    "no_fly_where": ("name <> 'none'", "no_fly_where", "name <> 'none'"),
    "safe_return": (True, "safe_return", True),
    "dem": (path := str(DATA / "hillside-dem.tif"), "dem", path),
    "dem_nodata": (-9999, "dem_nodata", -9999),
    "settle": ("2s", "settle_s", 2),
    "ground_time": (10, "ground_time_s", 10),
    "wind": ("3m/s@W", "wind", {"speed_m_s": 3, "from_deg": 270}),
    "airspeed": (12, "airspeed_m_s", 12),
    "stops": ("stops.csv", "stops", "stops.csv"),
    "collected": ("earlier.csv", "collected", ["earlier.csv"]),
    "altitude": (60, "altitude_m", 60),
    "mission": ("qgc", "mission", ["qgc"]),
}
NEW_DEFAULTS = {"links": "all", "connect_time_s": 0, "en_route": False, "safe_return": False}
NEW_DEFAULTS |= {"settle_s": 3.5, "ground_time_s": 25, "airspeed_m_s": 10}
RETURNS = "depot farthest_m highest_m unsafe_return_s return_height_m"
TRANSFER = "sortie sensor_id start_s end_s collected_mb stop offset_s"
FLIGHT = "flight log duration_s distance_m highest_m energy_wh hover_power_w cruise_power_w"
BESIDE_A_PLAN = "sortie planned_s stops_planned stops_flown in_zone_s"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("released")
    field = pd.DataFrame({"id": ["a", "b"], "lat": [44.2052, 44.2056], "lon": [5.9052, 5.9049]})
    field.to_csv(scratch / "field.csv", index=False)
    field.assign(dwell_s=[20, None], remark="mine").drop(columns="id").to_csv(
        scratch / "stops.csv", index=False
    )
    (scratch / "sites.csv").write_text("id,lat,lon\ngate,44.205,5.905\nbarn,44.2051,5.9051\n")
    (scratch / "earlier.csv").write_text("id,collected_mb\na,1\n")
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, (value, *_) in OPTIONS.items()
    ]
    done = command("plan", "field.csv", *flags, "-o", "out", cwd=scratch)
    assert done.returncode == 0, done.stderr
    return scratch / "out"


def test_every_public_name_is_there():
    assert set(NAMES.split()) <= set(geoump.__all__)
    assert all(callable(getattr(geoump, name)) for name in NAMES.split())


def test_every_flag_and_keyword_gives_its_setting(folder, monkeypatch):
    settings = json.loads((folder / "plan.json").read_text("ascii"))["settings"]
    assert {name: settings[name] for _, name, _ in OPTIONS.values()} == {
        name: value for _, name, value in OPTIONS.values()
    }
    monkeypatch.chdir(folder.parent)
    plan = geoump.plan("field.csv", **{name: each[0] for name, each in OPTIONS.items()})
    assert plan.settings == geoump.load_plan(folder).settings
    assert (plan.settings.wind.from_deg, plan.settings.rates[0].rate_mbps) == (270, 4)
    assert geoump.plan(config="out/plan.json", stops="out/hover_points.geojson").sorties[0].stops == 2


def test_the_defaults(folder, capsys):
    geoump.plan(folder.parent / "field.csv", json=True)
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert {name: settings[name] for name in DEFAULTS | NEW_DEFAULTS} == DEFAULTS | NEW_DEFAULTS


def test_the_folder_has_every_file_key_and_column(folder):
    document = json.loads((folder / "plan.json").read_text("ascii"))
    assert {*DOCUMENT.split(), "inputs", "derived", "counted", "digests"} <= document.keys()
    assert starts_with(document["sorties"][0], f"{SORTIE} {RETURNS}")
    assert document["sorties"][0]["depot"].keys() == {"id", "lat", "lon"}
    assert {"transfers.csv", "depots.geojson", "itinerary.html", "map-relief.tif"} <= set(document["files"])
    assert starts_with(pd.read_csv(folder / "transfers.csv"), TRANSFER)
    added = {"sensors": "earlier_mb", "hover_points": "remark", "tour": RETURNS, "zones": "name"}
    for layer, columns in [*added.items(), ("depots", "id visit sorties")]:
        feature = json.loads((folder / f"{layer}.geojson").read_text("utf-8"))["features"][0]
        assert starts_with(feature["properties"], f"{LAYERS.get(layer, '')} {columns}"), layer
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        tables = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
    assert {"depots", "reach", "transfers"} <= tables


def test_a_plan_has_every_attribute(folder):
    plan, document = geoump.load_plan(folder), json.loads((folder / "plan.json").read_text("ascii"))
    (sortie,), (saved,) = plan.sorties, document["sorties"]
    assert all(getattr(sortie, name) == saved[name] for name in RETURNS.split()[1:])
    assert {name: getattr(sortie.depot, name) for name in saved["depot"]} == saved["depot"]
    assert starts_with(plan.transfers, TRANSFER)
    assert starts_with(plan.depots, "id visit sorties")
    assert plan.depots.crs == 4326
    assert geoump.plan(folder.parent / "field.csv", collected=plan).sensors["earlier_mb"].sum() > 0


def test_a_review_has_every_attribute_file_and_field(tmp_path):
    plan = geoump.plan(DATA / "orchard.gpkg", depot=(35.562, -119.515), hover_budget=60, method="greedy")
    rows = (f"{t},35.562,-119.515,{max(min(2 * t - 20, 60, 400 - 2 * t), 0)}" for t in range(220))
    (tmp_path / "log.csv").write_text("\n".join(["time,lat,lon,height", *rows]), "utf-8")
    flown = geoump.review(logs=tmp_path / "log.csv", plan=plan, column=None)
    assert isinstance(flown, geoump.Review)
    assert {*FLIGHT.split(), *BESIDE_A_PLAN.split()} <= set(flown.flights) & set(flown.tracks)
    assert isinstance(flown.tracks, gpd.GeoDataFrame)
    assert {"speed_m_s", "acceleration_m_s2", "climb_m_s", "descent_m_s"} <= {
        *flown.aircraft,
        *flown.left_out,
    }
    assert starts_with(flown.collected, "id collected_mb")
    assert isinstance(flown.explore(tiles="none"), folium.Map)
    flown.save(tmp_path, tiles="none")
    names = {"review.json", "uav.toml", "collected.csv", "tracks.geojson", "map.html"}
    assert names <= {path.name for path in tmp_path.iterdir()}
    document = json.loads((tmp_path / "review.json").read_text("utf-8"))
    assert {"flights", "aircraft", "left_out", "collected_mb", "plan_fingerprint"} <= document.keys()
    assert document["notes"] == list(flown.notes)
    flags = command("review", "--help", cwd=tmp_path).stdout.split()
    assert {"--output", "--plan", "--column", "--tiles", "--json"} <= set(flags)


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-2-low", "format-2-overhead"])
def test_its_folders_open_whole(name, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("folder") / name, tmp_path / name)
    document, plan = json.loads((folder / "plan.json").read_text("utf-8")), geoump.load_plan(folder)
    assert (plan.utility, list(plan.notes)) == (document["utility"], document["notes"])
    assert [each.duration_s for each in plan.sorties] == [each["duration_s"] for each in document["sorties"]]
    assert isinstance(plan.explore(tiles="none"), folium.Map)
    assert command("export", folder, "--mission", "qgc", cwd=tmp_path).returncode == 0
    assert len(list(folder.glob("missions/*.plan"))) == len(plan.sorties)
    assert geoump.load_plan(folder).hover_points.equals(plan.hover_points)


def test_its_review_is_still_taken_for_what_was_collected():
    review = Path(__file__).with_name("folder") / "review-0.2"
    options = {"config": review / "uav.toml", "battery": "260Wh", "time_limit": 0.1}
    plan = geoump.plan(DATA / "orchard.gpkg", collected=review, **options)
    collected_mb = json.loads((review / "review.json").read_text("utf-8"))["collected_mb"]
    assert plan.sensors["earlier_mb"].sum() == pytest.approx(collected_mb)
    assert collected_mb > 0
