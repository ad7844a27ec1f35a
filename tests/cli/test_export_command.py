"""From sensors to mission files, through the planner and the command line."""

import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from flown_plans import SUFFIXES, SYDNEY, Ground, flight_s
from mission_readers import READERS, assert_flies, read_fence

import geoump

DATA = Path(__file__).parents[2] / "data"
EVERY_FORMAT = ",".join(SUFFIXES)


def run(*arguments):
    command = [sys.executable, "-c", "from geoump.cli import main; main()", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def sensors_at(xy, data_mb, at=SYDNEY):
    lon, lat = Ground(*at).degrees(xy).T
    return pd.DataFrame({"lat": lat, "lon": (lon + 180) % 360 - 180, "data_mb": data_mb})


def names_in(folder):
    return sorted(path.name for path in folder.glob("missions/*"))


def assert_missions_fly(folder):
    """Every file flies the saved layers, within the battery."""
    plan = geoump.load_plan(folder)
    settings = plan.settings
    for sortie, line in enumerate(plan.tour.geometry, 1):
        vertices = np.array(line.coords)
        rise_m = vertices[:, 2] - vertices[0, 2] if line.has_z else np.zeros(len(vertices))
        planned = np.column_stack([vertices[:, :2], settings.altitude_m + rise_m, np.zeros(len(vertices))])
        vertex = 1
        for stop in plan.hover_points.query(f"sortie == {sortie}").itertuples():
            while (
                tuple(planned[vertex, :2]) != stop.geometry.coords[0][:2]
                or flight_s(settings, planned[: vertex + 1]) - planned[vertex, 2] / settings.descent_m_s
                < stop.arrival_s - 0.02
            ):
                vertex += 1
            planned[vertex, 3] += stop.dwell_s
        for name in settings.mission:
            route = READERS[name](folder / f"missions/sortie-{sortie:02}{SUFFIXES[name]}").route
            assert_flies(route, planned, aside_m=0.61 if name == "litchi" else 0)
            if settings.endurance_s and name in ("dji", "litchi"):
                assert flight_s(settings, route) <= settings.endurance_s * (1 - settings.reserve) + 0.01
    return plan


@pytest.fixture
def saved(tmp_path):
    sensors = sensors_at([(0, 300), (400, 0), (420, 30)], [75, 5, 5])
    geoump.plan(sensors, depot=SYDNEY, hover_budget=700, method="greedy", mission="qgc,kml").save(tmp_path)
    return tmp_path


def test_export_replaces_the_formats_of_a_saved_plan(saved):
    tour = (saved / "tour.geojson").read_bytes()
    done = run("export", saved, "--mission", "litchi,dji", "--mission", "waypoints", "--dji-model", "m30")
    assert done.returncode == 0
    assert [line[:22] for line in done.stderr.splitlines()] == [
        "Warning: Without --dem",
        "Warning: In Litchi, ai",
    ]
    assert sorted(done.stdout.splitlines()) == sorted(map(str, saved.glob("missions/*")))
    suffixes = ("-ardupilot-4.6.param", "-ardupilot-4.7.param", ".csv", ".html", ".kmz", ".waypoints")
    assert names_in(saved) == [f"sortie-01{suffix}" for suffix in suffixes]
    assert (saved / "tour.geojson").read_bytes() == tour
    assert assert_missions_fly(saved).hover_points["dwell_s"].max() == 600


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--mission", "gpx"), "Choose from: qgc"),
        (("--mission", ","), "names no format"),
        (("--mission", "qgc", "--dji-model", "M30"), "applies only to a DJI mission"),
        (("--mission", "dji", "--dji-model", "Mini"), "'Mini' is not known"),
    ],
)
def test_a_refused_export_changes_nothing(saved, arguments, message):
    before = {path: path.read_bytes() for path in saved.rglob("*.*")}
    done = run("export", saved, *arguments)
    assert done.returncode == 2
    assert message in " ".join(done.stderr.split())
    assert {path: path.read_bytes() for path in saved.rglob("*.*")} == before


def test_a_plan_that_a_format_refuses_is_kept_aside(saved, tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("TMPDIR", str(scratch))
    before = {path: path.read_bytes() for path in saved.rglob("*.*")}
    sensors_at([(0, 300)], 75).to_csv(scratch / "one.csv", index=False)
    done = run("plan", scratch / "one.csv", "-o", saved, "--margin", 0, "--mission", "litchi")
    (kept,) = scratch.glob("geoump-plan-*")
    assert done.returncode == 2
    assert "--margin 0 does not cover" in done.stderr
    assert f"kept in {kept}, without mission files" in done.stderr
    assert {path: path.read_bytes() for path in saved.rglob("*.*")} == before
    assert run("export", kept, "--mission", "qgc").returncode == 0
    assert assert_missions_fly(kept).collected_mb == 75


def test_planning_again_leaves_no_stale_mission(tmp_path):
    sensors = sensors_at([(900, 0), (-900, 0), (0, 900)], 30)
    options = {"depot": SYDNEY, "endurance": 700, "dji_model": "M3E"}
    geoump.plan(sensors, sorties=3, mission=EVERY_FORMAT, **options).save(tmp_path)
    assert len(names_in(tmp_path)) == 3 * 11
    assert_missions_fly(tmp_path)
    (tmp_path / "missions/notes.txt").write_text("mine", "utf-8")
    geoump.plan(sensors, mission="dji", **options).save(tmp_path)
    assert names_in(tmp_path) == ["notes.txt", "sortie-01.html", "sortie-01.kmz"]
    geoump.plan(sensors, depot=SYDNEY, endurance=700).save(tmp_path)
    assert names_in(tmp_path) == ["notes.txt"]


def test_the_planner_leaves_room_for_added_waypoints(tmp_path):
    sensors = sensors_at([(2600, 0)], 1000)
    full = geoump.plan(sensors, depot=SYDNEY)
    with pytest.raises(geoump.InputError, match="Plan again with --mission litchi"):
        full.save(tmp_path, mission="litchi")
    geoump.plan(sensors, depot=SYDNEY, mission="litchi").save(tmp_path)
    (sortie,) = assert_missions_fly(tmp_path).sorties
    # Two split legs cost 4 s each, the step aside about 1 s, and each of the three settles for 3.5 s.
    assert 18.5 <= full.sorties[0].hover_s - sortie.hover_s <= 21.5


def test_two_sorties_over_the_hillside(tmp_path):
    depot, no_fly = (44.205, 5.905), DATA / "hillside-no-fly.geojson"
    place = {"no_fly": no_fly, "keep_in": DATA / "hillside-keep-in.geojson", "dem": DATA / "hillside-dem.tif"}
    options = {"sorties": 2, "endurance": "20min", "mission": EVERY_FORMAT, "dji_model": "M350"}
    geoump.plan(DATA / "hillside.gpkg", depot=depot, time_limit=3, **place, **options).save(tmp_path)
    plan, ground = assert_missions_fly(tmp_path), Ground(*depot)
    assert len(plan.sorties) == 2
    assert plan.tour.has_z.all()
    zones = shapely.transform(geopandas.read_file(no_fly).to_crs(4326).union_all(), ground.metres)
    for sortie, line in enumerate(plan.tour.geometry, 1):
        allowed, count = read_fence(tmp_path / f"missions/sortie-{sortie:02}.plan", ground)
        flight = shapely.LineString(ground.metres(line.coords))
        assert count <= 63
        assert allowed.contains(flight.buffer(5))
        assert not (allowed & flight.buffer(900)).intersects(zones.buffer(-0.1))


def test_a_ten_minute_dwell_beyond_a_zone_on_the_antimeridian(tmp_path):
    depot = (-16.8, 179.998)
    ground = Ground(*depot)
    zone = geopandas.GeoDataFrame(geometry=[shapely.box(150, -100, 300, 100)], crs=ground.crs)
    sensors = sensors_at([(600, 0), (500, 400)], [75, 2], at=depot)
    geoump.plan(sensors, depot=depot, no_fly=zone, mission=EVERY_FORMAT, dji_model="M30").save(tmp_path)
    plan = assert_missions_fly(tmp_path)
    assert plan.hover_points["dwell_s"].max() == 600
    allowed, _ = read_fence(tmp_path / "missions/sortie-01.plan", ground)
    assert allowed.contains(shapely.LineString(ground.metres(plan.tour.geometry[0].coords)).buffer(5))
    assert not allowed.intersects(zone.geometry[0].buffer(-0.1))


def test_the_itinerary_comes_and_goes_with_the_depots(tmp_path):
    sensors = sensors_at([(0, 300), (5000, 300)], 1)
    depots = sensors_at([(0, 0), (5000, 0)], 0).drop(columns="data_mb").assign(id=["Gate", "Ford"])
    geoump.plan(sensors, depots=depots, max_distance=400, sorties="all").save(tmp_path)
    sheet = (tmp_path / "itinerary.html").read_text("utf-8")
    assert all(words in sheet for words in ("Gate", "Ford", "5.00 km at"))
    geoump.load_plan(tmp_path).save(tmp_path, mission="waypoints")
    assert (tmp_path / "itinerary.html").read_text("utf-8") == sheet
    assert len(assert_missions_fly(tmp_path).depots) == 2
    geoump.plan(sensors, depot=SYDNEY, hover_budget=60, method="greedy").save(tmp_path)
    assert not (tmp_path / "itinerary.html").exists()
