"""--max-distance and --safe-return, against plain geometry."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from places import GEOD, QUICK, Place, hills, random_zones, scattered

import geoump
from geoump.errors import GeoumpError
from geoump.geometry.world import allowed_at
from geoump.site.tether import in_sight

PLACE = Place()


def returns_of(place, plan):
    """For each leg, the triangle that its straight ways home sweep."""
    tours = [place.xy(np.array(line.coords)) for line in plan.tour.geometry]
    return [shapely.MultiPoint([xy[0], a, b]).convex_hull for xy in tours for a, b in pairwise(xy)]


@pytest.mark.parametrize("seed", range(8))
def test_the_area_in_sight_is_where_a_line_home_stays_inside(seed):
    walls = shapely.union_all(shapely.buffer(random_zones(seed, 5 + 4 * seed), [3, 0.05][seed % 2]))
    area = shapely.box(-600, -600, 600, 600).difference(walls)
    points = scattered(seed, 2000, 600)
    ways = shapely.linestrings(np.stack([points, 0 * points], axis=1))
    seen = in_sight(area)
    assert seen.is_valid
    assert (shapely.contains_xy(seen, points) == ~shapely.intersects(walls, ways)).all()


@pytest.mark.parametrize("place", [PLACE, Place(-16.8, 179.999), Place(88, 40)])
def test_max_distance_serves_what_can_be_heard_from_within_it_and_goes_no_farther(place):
    xy = scattered(1, 80, 600)
    plan = geoump.plan(
        place.sensors(xy), depot=place.depot, max_distance=300, data="0.1MB", margin=0, altitude=90, **QUICK
    )
    lon, lat = np.array(plan.tour.geometry[0].coords).T
    away_m = GEOD.inv(lon, lat, *(np.full(len(lon), each) for each in place.depot[::-1]))[2]
    assert 290 < away_m.max() <= 300
    expected = np.where(np.hypot(*xy.T) > 300 + 120, "too_far", "complete")
    assert plan.sensors["status"].tolist() == expected.tolist()
    assert plan.utility_bound == pytest.approx(plan.utility)
    assert any("--depots" in note for note in plan.notes)


def test_a_way_round_a_zone_stays_within_max_distance():
    wall = PLACE.shapes(shapely.LineString([(100, -280), (100, 500)]))
    sensors, options = PLACE.sensors([(250, 0)]), {"depot": PLACE.depot, "no_fly": wall, **QUICK}
    assert geoump.plan(sensors, max_distance=330, **options).sorties[0].farthest_m <= 330
    with pytest.warns(geoump.GeoumpWarning, match="cannot be heard"):
        assert geoump.plan(sensors, max_distance=290, **options).sensors["status"][0] == "unreachable"


@pytest.mark.filterwarnings("ignore:.*cannot be heard")
@pytest.mark.parametrize("seed", range(4))
def test_every_straight_return_keeps_the_buffer(seed, tmp_path):
    zones, buffer_m = random_zones(seed, 8), [10, 0, 25, 3][seed]
    keep_in = shapely.box(-560, -560, 560, 560).difference(shapely.box(150, 200, 600, 600))
    options = {"no_fly": PLACE.shapes(*zones), "keep_in": PLACE.shapes(keep_in), "buffer": buffer_m, **QUICK}
    if seed == 3:
        options |= {"dem": PLACE.dem(tmp_path / "dem.tif", hills(seed, 15)), "max_distance": 400}
    sensors, forbidden = PLACE.sensors(scattered(seed, 50)), shapely.union_all([*zones, keep_in.boundary])

    def nearest_m(**more):
        plan = geoump.plan(sensors, depot=PLACE.depot, data="0.1MB", **options, **more)
        return shapely.distance(forbidden, returns_of(PLACE, plan)).min()

    assert nearest_m() == 0
    assert nearest_m(safe_return=True) > buffer_m


def test_a_depot_on_the_edge_of_the_buffer_still_sees_half_of_the_field():
    zone = PLACE.shapes(shapely.box(10.002, -50, 60, 50))
    site = PLACE.site(scattered(0, 30), no_fly=(zone,), safe_return=True)
    assert allowed_at(site.world, np.array([[-300.0, 200], [-50, -300], [200, 0]])).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("rule", "fault"), [({"safe_return": True}, "return"), ({"max_distance": 150}, "beyond")]
)
def test_the_router_refuses_a_line_that_breaks_either_rule(rule, fault):
    given = {"xy": [(200, 0)], "no_fly": (PLACE.shapes(shapely.box(80, -20, 120, 20)),)}
    router = replace(PLACE.site(**given).router, scenario=PLACE.site(**given, **rule).scenario)
    with pytest.raises(GeoumpError, match=fault):
        router.route(np.array([[200.0, 0]]))
