"""Plans among trees, held to the rasters' own cells."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest
import rasterio
import shapely
from places import QUICK, Ground, Place, hills, scattered
from pyproj import Transformer

import geoump
from geoump import InputError
from geoump.read.dem.canopy import open_canopy
from geoump.site.frame import Frame
from geoump.site.trees import Trees

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

PLACE = Place()
BRIEF = {"endurance": "15min", "time_limit": 0.2}


def cells_of(path, place):
    """The middle of each cell in the place's metres, and its value."""
    with rasterio.open(path) as file:
        row, column = np.indices(file.shape).reshape(2, -1) + 0.5
        grid, to_place = file.transform, Transformer.from_crs(file.crs, place.crs, always_xy=True)
        xy = to_place.transform(grid.c + grid.a * column, grid.f + grid.e * row)
        return np.column_stack(xy), file.read(1).ravel()


def over_trees_m(plan, canopy, dem=None):
    """The least height of any sortie above the canopy."""
    found, trees = [], Ground(canopy)
    for line in plan.tour.geometry:
        vertices = np.array(line.coords)
        if vertices.shape[1] == 2:
            vertices = np.column_stack([vertices, np.full(len(vertices), plan.settings.altitude_m)])
        ground_z = -Ground(dem).under_tour(vertices * [1, 1, 0]) if dem else 0
        found.append((trees.under_tour(vertices) - ground_z).min())
    return min(found)


def under_returns(plan, sortie, place, xy, aside_m):
    """Which of these points lie this near to a straight way home."""
    path = place.xy(np.array(plan.tour.geometry[sortie - 1].coords))
    swept = shapely.union_all([shapely.MultiPoint([a, b, path[0]]).convex_hull for a, b in pairwise(path)])
    return shapely.contains_xy(swept.buffer(aside_m), *xy.T)


def belt(x, y):
    """A clearing, low woods, and a belt of 50 m trees to the east."""
    return np.where((np.abs(x - 150) < 20) & (np.abs(y) < 200), 50, 12) * (np.hypot(x, y) > 30)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trees")
    level = PLACE.dem(folder / "level.tif", lambda x, y: 500 + 0 * x, 600, 30)
    return PLACE.dem(folder / "belt.tif", belt, 600, 3), level


def beyond_the_belt(**options):
    given = {"depot": PLACE.depot, "altitude": 40, "range": 60, **QUICK, **options}
    return geoump.plan(PLACE.sensors([(300, 0), (320, 90)]), **given)


@pytest.mark.parametrize(
    ("lat", "lon", "crs", "cell_m", "margin_m"),
    [
        (47.3, 8.1, None, 0.4, 5),
        (68, 20.9, 4326, 1, 0),
        (-16.8, 179.999, 4326, 3, 12),
        (-33, 151, 3857, 30, 5),
    ],
)
def test_a_place_knows_the_tallest_tree_within_the_margin(lat, lon, crs, cell_m, margin_m, tmp_path):
    place, random = Place(lat, lon), np.random.default_rng(0)

    def masts(x, y):
        return random.uniform(0, 60, x.shape) * (random.random(x.shape) < cell_m**2 / 2000 + 0.001)

    path, frame = place.dem(tmp_path / "masts.tif", masts, 60 + 10 * cell_m, cell_m, crs), Frame(lat, lon)
    trees = Trees.of(open_canopy([path], (), None, None, place.lonlat([0, 0]), 20), frame, margin_m)
    (xy, z), tried = cells_of(path, place), scattered(1, 400, 30 + 5 * cell_m)
    found_m = trees.at(frame.to_xy(place.lonlat(tried)))
    away_m, z = np.linalg.norm(tried[:, None] - xy[z > 0], axis=2), z[z > 0]
    assert (found_m >= (z * (away_m <= margin_m + cell_m / 2)).max(axis=1)).all()
    assert (found_m >= Ground(path).at(place.lonlat(tried))).all()
    assert (found_m <= (z * (away_m <= max(margin_m, 1) + 1.5 * cell_m + 4 * trees.step_m)).max(axis=1)).all()
    assert found_m.max() > 20


def test_a_level_leg_goes_round_and_its_return_goes_over(files):
    plan = beyond_the_belt(canopy=files[0])
    assert set(plan.sensors["status"]) == {"complete"}
    assert PLACE.tours(plan).distance(shapely.box(130, -200, 170, 200)) >= 4
    assert plan.sorties[0].return_height_m == 60
    assert (plan.profiles["treetops_m"].max(), plan.profiles["ground_m"].max()) == (12, 0)
    assert any("--altitude 60 would clear them all" in note for note in plan.notes)


def test_the_sheet_and_the_parameters_return_over_the_trees(files, tmp_path):
    beyond_the_belt(canopy=files[0], mission="waypoints").save(tmp_path)
    assert "RTL_ALT,6000\n" in (tmp_path / "missions/sortie-01-ardupilot-4.6.param").read_text()
    sheet = (tmp_path / "missions/sortie-01.html").read_text()
    for words in (
        "<b>60 m</b> above take-off clears the trees",
        "up to 12 m tall",
        "Out of sight for",
        "<image ",
    ):
        assert words in sheet


def test_without_a_dem_trees_on_rising_ground_forbid_the_flight():
    sensors = PLACE.sensors([(5, 0), (300, 0)], elevation=[500, 520])
    given = {"depot": PLACE.depot, "mission": "qgc", "canopy": 40, **QUICK}
    *_, danger = geoump.plan(sensors, altitude=60, **given)._day.cautions
    assert re.match(r"DO NOT FLY.*trees may be 40 m tall.*--altitude 70 or more", danger.text)
    assert "DO NOT FLY" not in repr(geoump.plan(sensors, altitude=70, **given))


def test_with_a_dem_a_leg_climbs_unless_the_ceiling_is_in_the_way(files):
    over, around = (beyond_the_belt(canopy=files[0], dem=files[1], ceiling=each) for each in (120, 55))
    assert over.sorties[0].distance_m < 0.8 * around.sorties[0].distance_m
    assert over.sorties[0].highest_m >= 59.9
    assert around.sorties[0].highest_m <= 55.1
    assert min(over_trees_m(each, *files) for each in (over, around)) >= 9.9


def test_there_is_no_stop_over_tall_trees_and_a_given_one_is_refused(files):
    given = {"depot": PLACE.depot, "canopy": files[0], "dem": files[1], "altitude": 40, "hover_budget": 90}
    sensors = PLACE.sensors([(150, 0), (150, 90)], range_m=[45, 70])
    plan = geoump.plan(sensors, method="greedy", **given)
    assert plan.sensors["status"].tolist() == ["unreachable", "complete"]
    with pytest.raises(InputError, match=r"has trees of 50 m under or beside it.*--altitude 60"):
        geoump.plan(sensors, stops=PLACE.sensors([(150, 0)], dwell_s=[5]), **given)


def test_the_uav_climbs_on_above_a_depot_in_a_narrow_opening(files, tmp_path):
    def shaft(x, y):
        return np.where(np.hypot(x, y) < 4, 0, np.where(np.hypot(x, y) < 40, 45, 10))

    canopy = PLACE.dem(tmp_path / "shaft.tif", shaft, 420, 2)
    plan = beyond_the_belt(canopy=canopy, dem=files[1])
    assert set(plan.sensors["status"]) == {"complete"}
    assert over_trees_m(plan, canopy, files[1]) >= 9.9
    assert any("may not be on open ground" in note for note in plan.notes)


def test_trees_that_are_in_no_way_change_no_stop(files):
    bare, wooded = (beyond_the_belt(altitude=70, range=90, canopy=each) for each in (None, files[0]))
    assert wooded.hover_points.equals(bare.hover_points)
    assert (bare.sorties[0].return_height_m, bare.sorties[0].out_of_sight_s) == (None, None)


def test_an_altitude_that_leaves_no_stop_is_refused_with_the_least_that_would(tmp_path):
    def ring(x, y):
        return np.select([np.hypot(x, y) < 60, np.hypot(x, y) < 100, y < -300], [0, 33.5, 52], 5)

    canopy = PLACE.dem(tmp_path / "ring.tif", ring, 450, 5)
    with pytest.raises(
        InputError, match=r"no place.*least that would do is --altitude 44, and --altitude 62"
    ):
        beyond_the_belt(canopy=canopy, altitude=43)
    assert beyond_the_belt(canopy=canopy, altitude=44).sorties
    with pytest.raises(InputError, match=r"least that would do is --altitude 50\.$"):
        beyond_the_belt(canopy="35m", canopy_clearance=15)
    with pytest.raises(InputError, match=r"--altitude 65 would clear every tree.*no sensor is heard"):
        beyond_the_belt(canopy="55m")


def test_geoump_takes_off_only_from_open_ground(files):
    given = {"canopy": files[0], "altitude": 70, **QUICK}
    for xy in ([(60, 0), (70, 10), (5, 5), (90, 0)], [(60, 0), (70, 10)]):
        depot = geoump.plan(PLACE.sensors(xy), **given).settings.depot
        assert np.hypot(*PLACE.xy(depot[::-1])[0]) <= 25
        assert (len(xy) == 4) == np.allclose(PLACE.xy(depot[::-1]), (5, 5), atol=0.01)
    sensors, road = PLACE.sensors([(300, 0)]), PLACE.shapes(shapely.LineString([(-100, 0), (100, 0)]))
    plan = geoump.plan(sensors, depots=road, **given)
    assert np.hypot(*PLACE.xy(plan.settings.depot[::-1])[0]) <= 25
    assert not any("may not be on open ground" in note for note in plan.notes)
    plan = geoump.plan(sensors, depots=PLACE.sensors([(280, 0)]), **given)
    assert any("may not be on open ground" in note for note in plan.notes)
    with pytest.raises(InputError, match=r"no open ground.*--depot LAT,LON"):
        geoump.plan(sensors, canopy=20)
    with pytest.raises(InputError, match="least that would do is --altitude 22"):
        geoump.plan(PLACE.sensors([(100, 0)]), **given | {"altitude": 8, "range": 40})


def test_a_return_over_the_trees_may_reach_a_zone_that_the_flight_stays_under(files):
    zone = PLACE.shapes(shapely.box(100, -50, 200, 50)).to_frame("geometry")
    zone = zone.assign(lowerLimit=55, uom="M", lowerReference="AGL")
    plan = beyond_the_belt(canopy=files[0], no_fly=zone, ceiling=45)
    assert plan._day.under_zones == {1}


def hidden_s(plan, ground, trees):
    """Twice a second along the flight, a march of half-metre steps from the pilot's eyes."""
    flight, seconds = plan._day.flight(1), 0.0
    vertices = flight.route.vertices
    eye = np.r_[vertices[0, :2], ground.at(vertices[0])[0] + 1.7]

    def is_hidden(place):
        away_m = np.hypot(*PLACE.xy(place)[0])
        share = np.linspace(0, 1, int(2 * away_m) + 2)
        line = eye + share[:, None] * (place - eye)
        return (ground.at(line) + (trees.at(line) * (share * away_m > 5) if trees else 0) > line[:, 2]).any()

    for leg, (a, b) in enumerate(pairwise(vertices)):
        moving_s = flight.legs.time_s[leg] - plan.settings.settle_s
        moments = (np.arange(count := int(2 * moving_s) + 1) + 0.5) / count
        shares = flight.on_leg(np.full(count, leg), moments)[1]
        seconds += moving_s * np.mean([is_hidden(a + share * (b - a)) for share in shares])
        seconds += is_hidden(b) * (flight.held_s[leg + 1] + plan.settings.settle_s)
    return seconds


@pytest.mark.parametrize("is_wooded", [False, True])
def test_the_time_out_of_sight_is_that_of_a_march(is_wooded, files, tmp_path):
    dem, canopy = PLACE.dem(tmp_path / "hills.tif", hills(3, 35), 600), files[0] if is_wooded else None
    plan = geoump.plan(
        PLACE.sensors(scattered(2, 5, 330)), depot=PLACE.depot, altitude=30, dem=dem, canopy=canopy, **QUICK
    )
    expected_s = hidden_s(plan, Ground(dem), canopy and Ground(canopy))
    assert 20 < expected_s < plan.sorties[0].duration_s - 60
    assert plan.sorties[0].out_of_sight_s == pytest.approx(expected_s, abs=3)
    assert re.search(r"Out of sight +for \d", repr(plan))


@pytest.mark.parametrize(("option", "safe_return"), [("canopy", True), ("surface", False)])
def test_in_a_real_forest_legs_and_returns_clear_every_cell(option, safe_return, public_data):
    place, dem = Place(-40.91961, 175.40216), public_data / "dem/forest-ground.tif"
    raster, zone = public_data / f"dem/forest-{option}.tif", place.shapes(shapely.box(30, -30, 45, 40))
    plan = geoump.plan(
        place.sensors(scattered(0, 20, 1) * [120, 75], data_mb=np.full(20, 12)),
        **{option: raster, "dem": dem, "no_fly": zone, "safe_return": safe_return, "wind": "4m/s@W"},
        **{"depot": place.depot, "altitude": 40, "range": 70, "sorties": 2, **BRIEF, "endurance": "7min"},
    )
    assert len(plan.sorties) == 2
    assert over_trees_m(plan, raster, dem if option == "canopy" else None) >= 9.9
    (xy, z), ground_z = cells_of(raster, place), cells_of(dem, place)[1]
    top_z, depot_z = z + ground_z * (option == "canopy"), Ground(dem).at(np.array(place.depot[::-1]))[0]
    for sortie in plan.sorties:
        least_z, most_z = (
            top_z[under_returns(plan, sortie.sortie, place, xy, each)].max() for each in (5, 9)
        )
        assert least_z + 10 <= depot_z + sortie.return_height_m <= most_z + 20


def test_on_a_steep_slope_a_return_clears_coarse_cells_and_the_pilot_hears_of_treetops_uphill(tmp_path):
    dem = PLACE.dem(tmp_path / "steep.tif", lambda x, y: 900 + 1.5 * x, 450, 30)
    canopy = PLACE.dem(
        tmp_path / "coarse.tif", lambda x, y: np.where(np.hypot(x - 75, y - 15) < 5, 90, 30), 150, 30
    )
    sensors = PLACE.sensors([(110, -110), (110, 130)])
    stops = PLACE.sensors([(40, -130), (100, -50), (100, 70), (40, 160)], dwell_s=[1] * 4)
    plan = geoump.plan(sensors, depot=PLACE.depot, altitude=100, dem=dem, canopy=canopy, stops=stops)
    assert plan.sorties[0].return_height_m >= 1.5 * 90 + 90 + 10
    assert {each.kind for each in plan._day.cautions} >= {"canopy_gap", "wooded_depot"}

    plan = geoump.plan(sensors, depot=PLACE.depot, altitude=40, dem=dem, canopy=30, mission="qgc", **QUICK)
    plan.save(tmp_path / "out")
    sheet = (tmp_path / "out/missions/sortie-01.html").read_text()
    assert re.search("treetops within --margin of the flight stand [23] m under it", sheet)
    assert "may not be on open ground" in sheet


def test_a_plan_among_trees_is_saved_loaded_and_repeated(files, tmp_path):
    PLACE.sensors([(300, 0)]).to_file(sensors := tmp_path / "sensors.gpkg")
    (tmp_path / "woods.toml").write_text('canopy = "20m"')
    for given, kept in (({"canopy": files[0]}, str(files[0])), ({"config": tmp_path / "woods.toml"}, 20)):
        plan = geoump.plan(sensors, depot=PLACE.depot, altitude=40, **QUICK, **given)
        plan.save(folder := tmp_path / "out")
        settings = json.loads((folder / "plan.json").read_text())["settings"]
        assert (settings["canopy"], settings["canopy_clearance_m"]) == (kept, 10)
        assert (folder / "map-canopy.tif").exists() == ("canopy" in given)
        for other in (geoump.load_plan(folder), geoump.plan(config=folder / "plan.json")):
            assert (other.settings, other.sorties) == (plan.settings, plan.sorties)
            assert other.profiles.equals(plan.profiles)
            assert (other._canopy is None) == (plan._canopy is None)
