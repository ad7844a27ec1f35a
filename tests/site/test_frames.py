"""The same field, zone and hill give the same plan anywhere on Earth."""

import numpy as np
import pytest
import shapely
from places import GEOD, QUICK, Ground, Place, hills, scattered

import geoump
from geoump.errors import InputError

PLACES = {
    "zone border": (Place(47.0, 11.9999), 4326),
    "equator": (Place(-0.0005, -78.0), 4326),
    "antimeridian, east": (Place(-16.8, 179.999), 4326),
    "antimeridian, west": (Place(65.5, -179.999), 3857),
    "Svalbard": (Place(83.999, 20.0), 4326),
    "north pole": (Place(89.999, 30.0), 3413),
    "south pole": (Place(-90.0, 0.0), 3031),
}
XY = scattered(3, 40)
WALL, KEEP_IN = shapely.box(60, -300, 200, 250), shapely.box(-480, -480, 480, 400)


def plan_at(place, **options):
    return geoump.plan(place.sensors(XY), depot=place.depot, **QUICK | options)


def zones_at(place):
    return {"no_fly": place.shapes(WALL), "keep_in": place.shapes(KEEP_IN)}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    place = Place()
    dem = place.dem(tmp_path_factory.mktemp("frames") / "dem.tif", hills(3))
    return [plan_at(place, **options).utility for options in ({}, zones_at(place), {"dem": dem})]


@pytest.mark.parametrize("name", PLACES)
def test_level_ground(name, expected):
    place, _ = PLACES[name]
    plan = plan_at(place)
    assert plan.utility == pytest.approx(expected[0], rel=0.01)
    sensors = plan.sensors.set_index("id").geometry
    for stop, heard in zip(plan.hover_points.geometry, plan.hover_points["sensor_ids"], strict=True):
        assert max(GEOD.inv(stop.x, stop.y, each.x, each.y)[2] for each in sensors[heard]) <= 85


@pytest.mark.parametrize("name", PLACES)
def test_zones(name, expected):
    place, _ = PLACES[name]
    plan = plan_at(place, **zones_at(place))
    assert plan.utility == pytest.approx(expected[1], rel=0.01)
    assert place.tours(plan).distance(WALL) > 10
    assert KEEP_IN.buffer(-10).contains(place.tours(plan))
    assert set(plan.zones["kind"]) == {"no_fly", "keep_in"}


@pytest.mark.parametrize("name", PLACES)
def test_terrain(name, expected, tmp_path):
    place, crs = PLACES[name]
    dem = place.dem(tmp_path / "dem.tif", hills(3), crs=None if crs == 3857 else crs)
    plan = plan_at(place, dem=dem)
    # Each place has its own grid of cells and of samples, and so its own greedy choices.
    assert plan.utility > 0.97 * expected[2]
    ground, sensors = Ground(dem), plan.sensors.set_index("id").geometry
    for stop, heard in zip(plan.hover_points.geometry, plan.hover_points["sensor_ids"], strict=True):
        for each in sensors[heard]:
            up_m = 120 + ground.at([stop.x, stop.y])[0] - ground.at([each.x, each.y])[0]
            assert np.hypot(GEOD.inv(stop.x, stop.y, each.x, each.y)[2] + 5, up_m) <= 150
    above_m = ground.under_tour(plan.tour.geometry[0].coords)
    assert 59.9 < above_m.min() <= above_m.max() < 120.1


@pytest.mark.parametrize("spelling", ["past 180", "past -180", "split", "split in Mercator"])
def test_a_keep_in_area_across_the_antimeridian(spelling):
    place = Place(-16.8, 179.999)
    east, west = shapely.box(179.99, -16.81, 180, -16.79), shapely.box(-180, -16.81, -179.997, -16.79)
    split = place.shapes(east, west).set_crs(4326, allow_override=True)
    keep_in = {
        "past 180": shapely.box(179.99, -16.81, 180.003, -16.79),
        "past -180": shapely.box(-180.01, -16.81, -179.997, -16.79),
        "split": split,
        "split in Mercator": split.to_crs(3857),
    }[spelling]
    sensors = place.sensors([[-300, 0], [400, 0], [600, 0]])
    plan = geoump.plan(sensors, depot=place.depot, keep_in=keep_in, **QUICK)
    assert plan.sensors["status"].tolist() == ["complete", "complete", "unreachable"]


def test_a_zone_that_jumps_across_the_antimeridian_is_refused():
    place = Place(-16.8, 179.999)
    with pytest.raises(InputError, match="long way round"):
        plan_at(place, no_fly=place.shapes(WALL).to_crs(4326))


def test_a_long_leg_keeps_the_buffer_as_a_geodesic():
    """Far from the middle of a UTM zone, a geodesic of 80 km strays metres from the straight line."""
    place = Place(0.1, 11.99)
    xy = np.array([[0, 80_000.0]])
    probe = place.site(xy)
    middle = place.xy(probe.frame.to_lonlat(probe.nearest_spots / 2))[0]
    assert abs(middle[0]) > 3
    mast = shapely.Point(middle[0] - np.sign(middle[0]) * 11, middle[1])
    site = place.site(xy, no_fly=(place.shapes(mast),))
    assert place.flown(site.router.route(site.nearest_spots).vertices).distance(mast) > 10
