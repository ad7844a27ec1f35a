"""What is saved comes back, other programs can read it, and what cannot be trusted is refused."""

import datetime as dt
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from made_plans import made_plan

import geoump
from geoump import InputError, load_plan

LAYERS = ("sensors", "hover_points", "tour", "footprints", "zones")


def assert_same_plan(loaded, plan):
    for name in (
        "settings",
        "crs",
        "utility",
        "utility_bound",
        "collected_mb",
        "sorties",
        "columns",
        "notes",
    ):
        assert getattr(loaded, name) == getattr(plan, name), name
    for name in LAYERS:
        found, wanted = getattr(loaded, name), getattr(plan, name)
        assert found.crs == wanted.crs
        pd.testing.assert_frame_equal(found.to_wkb(), wanted.to_wkb(), check_exact=True, obj=name)
    pd.testing.assert_frame_equal(loaded.profiles, plan.profiles, check_exact=True)
    pd.testing.assert_frame_equal(loaded.transfers, plan.transfers, check_exact=True)


def strict_json(path):
    return json.loads(
        path.read_text("utf-8"), parse_constant=lambda word: pytest.fail(f"{word} in {path.name}")
    )


@pytest.fixture
def saved(tmp_path):
    made_plan(zones=True, dem=True).save(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "kind",
    [
        {"zones": True, "dem": True},
        {"sorties": 0},
        {"sorties": 1, "hover_budget": 600},
        {"battery": "260Wh", "hover_power": 500, "column": ["id=name"]},
        {"at": (-16.8, 179.999), "zones": True},
        {"at": (-89.998, 30)},
    ],
    ids=str,
)
def test_a_plan_comes_back_as_it_was_saved(tmp_path, kind):
    plan = replace(made_plan(**kind), notes=("Größe: 5 €", "two\nlines"))
    files = plan.save(tmp_path / "a" / "b")

    assert_same_plan(load_plan(tmp_path / "a" / "b"), plan)
    assert sorted(files) == sorted((tmp_path / "a" / "b").iterdir())
    for path in files:
        if path.suffix in (".json", ".geojson"):
            strict_json(path)


def test_a_loaded_plan_saves_as_the_same_files(saved):
    before = {path: path.read_bytes() for path in saved.iterdir() if path.suffix != ".gpkg"}
    load_plan(saved).save(saved)
    assert [path.name for path in before if path.read_bytes() != before[path]] == []


def test_a_plan_from_the_planner_comes_back(tmp_path):
    table = pd.DataFrame({"id": ["007", "2020-01-01", "12E4"], "lat": [47, 47.001, 47.004], "lon": 8.0})
    plan = geoump.plan(table, hover_budget=50, method="greedy")
    plan.save(tmp_path)

    loaded = load_plan(tmp_path / "plan.json")
    assert_same_plan(loaded, plan)
    assert loaded.sensors["id"].tolist() == ["007", "2020-01-01", "12E4"]


@pytest.mark.filterwarnings("ignore:Could not parse column")
def test_users_columns_of_any_type_come_back(tmp_path):
    times = pd.to_datetime(["2024-03-01 12:00:00.123456", None, "2024-07-01 00:00:00.000000"])
    theirs = {
        'te"xt %s': pd.Series(["007", None, "née \U0001f41d </script>\n"]),
        "dates as text": ["2020-01-01", "2020-01-02", "2020-01-03"],
        "float": [0.1, np.nan, -np.inf],
        "float32": np.float32([0.1, 2, 3]),
        "int8": np.int8([1, 2, 3]),
        "huge": np.uint64([2**64 - 1, 0, 1]),
        "Int64": pd.array([2**62 + 1, None, 3], "Int64"),
        "bool": [True, False, True],
        "boolean": pd.array([True, None, False], "boolean"),
        "string": pd.array(["a", None, ""], "string"),
        "category": pd.Categorical(["low", None, "high"], ["low", "mid", "high"], ordered=True),
        "time": times,
        "zoned": times.tz_localize("Europe/Paris"),
        "duration": pd.to_timedelta(["1 day 00:00:01.5", None, "-3 min"]),
        "period": pd.period_range("2024-01", periods=3, freq="M"),
        "date": [dt.date(2024, 2, 29), None, dt.date(1900, 1, 1)],
        "clock": [dt.time(6, 30), dt.time(23, 59, 59), None],
        "decimal": [Decimal("1.10"), None, Decimal("-7")],
        "bytes": [b"\x00\xff", b"", None],
        "complex": [1 + 2j, 0j, -1.5j],
        "mixed": [1, "one", None],
        "nested": [[1, 2], {"a": [None]}, []],
        "nothing": [None, None, None],
        "plot": gpd.GeoSeries([shapely.Point(1, 2), None, shapely.box(0, 0, 1, 1)], crs=3857),
    }
    plan = made_plan(sensors=3, sorties=0)
    plan = replace(plan, sensors=plan.sensors.assign(**theirs))
    plan.save(tmp_path)

    assert_same_plan(load_plan(tmp_path), plan)
    assert strict_json(tmp_path / "sensors.geojson")["features"][1]["properties"]["float"] is None
    assert list(gpd.read_file(tmp_path / "sensors.geojson", ignore_geometry=True))[9:] == list(theirs)


def test_gdal_reads_the_layers_in_one_piece_past_the_antimeridian(tmp_path):
    plan = made_plan(at=(-16.8, 179.999), zones=True, dem=True)
    plan.save(tmp_path)

    for name in LAYERS:
        theirs, ours = gpd.read_file(tmp_path / f"{name}.geojson"), getattr(plan, name)
        assert theirs.crs == "EPSG:4326"
        assert theirs.geometry.to_wkb().tolist() == ours.geometry.to_wkb().tolist()
    assert 180 < gpd.read_file(tmp_path / "tour.geojson").total_bounds[2] < 180.01
    stop = strict_json(tmp_path / "hover_points.geojson")["features"][0]["properties"]
    assert stop["sensor_ids"] == plan.hover_points["sensor_ids"][0]


def test_plan_json_holds_what_scripts_rely_on(tmp_path):
    plan = made_plan(sorties=1, hover_budget=600)
    files = plan.save(tmp_path)
    document = strict_json(tmp_path / "plan.json")

    assert document["format_version"] == 3
    assert document["settings"]["depot"] == {"lat": -35.2, "lon": 149.0}
    nulls = {name for name, value in document["settings"].items() if value is None}
    assert nulls == {"endurance_s", "reserve", "battery_wh", "hover_power_w", "cruise_power_w"}
    assert {"sortie", "duration_s", "distance_m", "hover_s"} <= document["sorties"][0].keys()
    assert sum(document["sensors_by_status"].values()) == len(plan.sensors)
    assert [tmp_path / name for name in document["files"]] == files
    assert not {"zones.geojson", "profiles.csv"} & set(document["files"])


def test_a_layer_saved_again_by_a_gis_still_loads(saved):
    path = saved / "sensors.geojson"
    gpd.read_file(path).assign(visited=True).to_file(path)

    sensors = load_plan(saved).sensors
    assert sensors["visited"].all()
    assert sensors["id"][7] == "007"


def edit_document(folder, **changes):
    (folder / "plan.json").write_text(json.dumps(strict_json(folder / "plan.json") | changes), "utf-8")


def test_a_newer_format_is_refused_and_new_keys_are_not(saved):
    edit_document(saved, added_later=1)
    assert len(load_plan(saved).sorties) == 2

    edit_document(saved, format_version=4, settings=None)
    with pytest.raises(InputError, match=r"format 4, which is newer.*Upgrade geoump"):
        load_plan(saved)


@pytest.mark.parametrize("name", ["plan.json", "sensors.geojson", "zones.geojson", "profiles.csv"])
@pytest.mark.parametrize("content", [b"", b"[]", b'{"features": 3}', b"\xff\xfe\x00"])
def test_a_damaged_file_is_named(saved, name, content):
    (saved / name).write_bytes(content)
    with pytest.raises(InputError, match=f"damaged. Cannot read {name}"):
        load_plan(saved)


@pytest.mark.parametrize("name", ["sensors.geojson", "hover_points.geojson", "tour.geojson"])
def test_a_layer_of_another_plan_is_refused(tmp_path, name):
    made_plan().save(tmp_path / "a")
    made_plan(sensors=50, sorties=3).save(tmp_path / "b")
    (tmp_path / "b" / name).replace(tmp_path / "a" / name)

    with pytest.raises(InputError, match=rf"{name}: it has \d+ features where plan.json counts"):
        load_plan(tmp_path / "a")
    with pytest.raises(InputError, match=f"damaged. Cannot read {name}"):
        load_plan(tmp_path / "b")


def test_a_place_with_no_plan_is_refused(tmp_path):
    for place in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="There is no plan in"):
            load_plan(place)


def test_saving_does_not_wait_for_matplotlib(saved):
    code = (
        "import sys, geoump; print(geoump.load_plan('.').save('.')); assert 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=saved, capture_output=True).returncode == 0


def test_a_folder_of_format_1_still_loads_and_exports(tmp_path):
    """format-1 was written by geoump 0.1.0, less its map, styles and flight sheets. Never write it again."""
    folder = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "kept")
    plan = load_plan(folder)

    assert plan.settings.depot == (44.205, 5.905)
    assert (plan.settings.endurance_s, plan.settings.dem) == (600, "hillside-dem.tif")
    assert [sortie.stops for sortie in plan.sorties] == [2, 4]
    assert plan.utility == pytest.approx(77.7, abs=0.05)
    assert plan.sensors["id"][:2].tolist() == ["007", "2020-01-01"]
    assert plan.sensors["site"][0] == "Crête"
    assert plan.zones["kind"].tolist() == ["no_fly", "no_fly", "keep_in"]
    assert plan.tour.has_z.all()
    assert plan.profiles["sortie"].unique().tolist() == [1, 2]

    plan.save(folder, mission="qgc")
    assert {path.suffix for path in (folder / "missions").iterdir()} == {".plan", ".params", ".html"}
    assert_same_plan(load_plan(folder), replace(plan, settings=replace(plan.settings, mission=("qgc",))))


def test_a_folder_of_format_2_still_loads_and_exports(tmp_path):
    """format-2 is a plan in wind, from two depots, less its map, styles and sheets. Never write it again."""
    kept = Path(__file__).with_name("format-2")
    plan = load_plan(shutil.copytree(kept, tmp_path / "kept"))

    assert (plan.settings.wind, plan.settings.rates) == ((4, 270), ((130, 2), (150, 1)))
    assert plan.depots["id"].tolist() == [each.depot.id for each in plan.sorties] == ["gate", "<b>barn</b>"]
    assert plan.transfers["sensor_id"].tolist() == ["007", "Crête", "=1+1", "e", "d"]
    assert (plan.sensors["earlier_mb"].sum(), plan.collected_mb) == (1, 19)

    written = plan.save(tmp_path / "again")
    assert_same_plan(load_plan(tmp_path / "again"), plan)
    before, after = (strict_json(folder / "plan.json") for folder in (kept, tmp_path / "again"))
    assert set(before.pop("files")) <= {path.relative_to(tmp_path / "again").as_posix() for path in written}
    assert {key: after[key] for key in ("inputs", "counted")}.items() <= before.items()
    for name in ("transfers.csv", "missions/sortie-01.waypoints", "missions/sortie-02.waypoints"):
        assert (tmp_path / "again" / name).read_text("utf-8") == (kept / name).read_text("utf-8")
    assert not any("<b>barn" in path.read_text("utf-8") for path in written if path.suffix == ".html")
