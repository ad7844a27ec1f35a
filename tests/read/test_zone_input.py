"""Zones as people draw and save them, and the depot among them."""

import json
import zipfile

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from places import QUICK, Place, scattered, served

import geoump
from geoump.errors import GeoumpError, GeoumpWarning, InputError
from geoump.geometry.world import allowed_at

PLACE = Place()
WALL = shapely.box(100, -200, 130, 200)
BEHIND = np.array([[400.0, 0.0]])


def allows(site, *xy):
    return allowed_at(site.world, site.frame.to_xy(PLACE.lonlat(np.array(xy, float)))).tolist()


def way_home(site):
    return PLACE.flown(site.router.route(site.nearest_spots[served(site)]).vertices)


def site_with(*shapes, xy=BEHIND, **options):
    return PLACE.site(xy, no_fly=(PLACE.shapes(*shapes),), **options)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", 4326),
        ("a.gpkg", 2056),
        ("a.shp", 32632),
        ("a.kml", 4326),
        ("a.fgb", 3857),
        ("b.gpkg", 4807),
    ],
)
def test_any_format_and_crs(tmp_path, name, crs):
    PLACE.shapes(WALL).to_crs(crs).to_file(tmp_path / name, driver="KML" if "kml" in name else None)
    site = PLACE.site(BEHIND, no_fly=(str(tmp_path / name),))
    assert 10 < way_home(site).distance(WALL) < 15
    assert site.zones["kind"].tolist() == ["no_fly"]
    assert site.zones.to_crs(PLACE.crs).geometry[0].hausdorff_distance(WALL) < 0.02


def test_zones_in_memory():
    series = PLACE.shapes(WALL)
    for source in (series, geopandas.GeoDataFrame(geometry=series), series.to_crs(4326)[0]):
        plan = geoump.plan(PLACE.sensors(BEHIND), depot=PLACE.depot, no_fly=source, **QUICK)
        assert 10 < PLACE.tours(plan).distance(WALL) < 15


def test_every_layer_of_every_file_counts(tmp_path):
    masts = [shapely.Point(x, 0) for x in (100, 200, 300)]
    PLACE.shapes(masts[0]).to_crs(4326).to_file(tmp_path / "two.gpkg", layer="one")
    PLACE.shapes(masts[1]).to_crs(2056).to_file(tmp_path / "two.gpkg", layer="other")
    PLACE.shapes(masts[2]).to_crs(2056).to_file(tmp_path / "third.shp")
    with zipfile.ZipFile(tmp_path / "third.zip", "w") as archive:
        for part in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"third.{part}", f"third.{part}")
    site = PLACE.site(BEHIND, no_fly=(str(tmp_path / "two.gpkg"), str(tmp_path / "third.zip")))
    assert allows(site, (100, 9), (200, 9), (300, 9), (300, 11)) == [False, False, False, True]


def test_overlaps_and_self_crossings_are_joined_never_cancelled():
    overlapping = shapely.MultiPolygon([shapely.box(100, 50, 250, 200), shapely.box(150, 100, 300, 250)])
    turn = 4 * np.pi * np.arange(5) / 5
    star = shapely.Polygon(np.c_[200 + 150 * np.cos(turn), -200 + 150 * np.sin(turn)])
    bow_tie = shapely.Polygon([(-300, -100), (-100, 100), (-100, -100), (-300, 100)])
    spiked = shapely.Polygon([(0, 100), (30, 100), (30, 130), (30, 300), (30, 130), (0, 130)])
    site = site_with(shapely.GeometryCollection([overlapping, star]), bow_tie, spiked, xy=scattered(0, 20))
    assert not any(allows(site, (200, 150), (200, -200), (-280, 0), (-120, 0), (30, 250)))
    assert all(allows(site, (-200, 80), (290, 60)))


def test_a_hole_is_allowed_only_from_a_depot_inside_it():
    ring = shapely.Point(0, 0).buffer(320).difference(shapely.Point(0, 0).buffer(300))
    xy = np.array([[0, 100], [330, 0], [600, 0]])
    assert served(site_with(ring, xy=xy)).tolist() == [0, 1]
    assert served(site_with(shapely.affinity.translate(ring, 600), xy=xy)).tolist() == [0, 1]


def test_edges_are_straight_in_their_own_crs():
    """The chord of this parallel passes kilometres to the north of it."""
    lat, lon = PLACE.depot
    site = PLACE.site(np.array([[0, 200.0]]), no_fly=(shapely.box(lon - 4, lat + 0.002, lon + 4, lat + 3),))
    assert allows(site, (0, 211), (0, 214)) == [True, False]
    assert np.ptp(site.zones.total_bounds[::2]) < 0.5


def test_parcels_that_share_an_edge_are_one_keep_in_area():
    parcels = [shapely.box(-50, -300, 150, 300), shapely.box(150, -77, 500, 61)]
    site = PLACE.site(BEHIND, keep_in=PLACE.shapes(*parcels).to_crs(2056))
    assert len(site.router.route(site.nearest_spots).vertices) == 3
    assert site.zones["kind"].tolist() == ["keep_in"]


@pytest.mark.parametrize("shape", [shapely.LineString([(100, -90), (100, 70)]), shapely.Point(100, 0), WALL])
def test_no_buffer_still_crosses_nothing(shape):
    assert 0.04 < way_home(site_with(shape, buffer=0)).distance(shape) < 1


def test_the_way_round_may_lie_far_outside_the_field():
    fence = shapely.LineString([(150, -9000), (150, 7000)])
    line = way_home(site_with(fence))
    assert line.distance(fence) > 10
    assert 2 * 13_900 < line.length < 2 * 14_100


def test_a_block_takes_two_turns_and_a_pond_one():
    assert len(site_with(shapely.box(100, -200, 250, 200)).router.route(BEHIND).vertices) == 3 + 2 * 2
    assert (
        len(site_with(shapely.Point(200, 0).buffer(60, quad_segs=64)).router.route(BEHIND).vertices) == 3 + 2
    )


def test_a_gap_just_wider_than_two_buffers_is_used():
    corners = [shapely.box(100, -5000, 200, 0), shapely.box(215, 15, 300, 5000)]
    line = way_home(site_with(*corners))
    assert line.length < 900
    assert shapely.distance(line, corners).min() > 10


@pytest.mark.parametrize("gap_m", [0.0, 0.004, 0.05, 0.15])
@pytest.mark.parametrize("shape", [shapely.box(0, -90, 50, 90), shapely.Point(0, 0)])
def test_a_depot_on_the_edge_of_the_buffer(shape, gap_m):
    shape = shapely.affinity.translate(shape, 10 + gap_m)
    site = site_with(shape, xy=np.array([[400.0, 0], [-400, 0]]))
    assert way_home(site).distance(shape) > 9.99
    assert len(site.router.route(site.nearest_spots[1:]).vertices) == 3


def test_the_default_depot_is_the_allowed_sensor_nearest_the_middle():
    xy = np.array([[0, 0], [45, 0], [0, -70], [-200, 0], [0, 200]])
    plan = geoump.plan(PLACE.sensors(xy), no_fly=PLACE.shapes(shapely.box(-40, -40, 40, 40)), **QUICK)
    assert PLACE.xy(plan.settings.depot[::-1])[0] == pytest.approx(xy[2], abs=0.01)


def test_the_default_depot_is_found_in_the_corner_of_a_wide_field():
    xy, corner = scattered(0, 5000, 60_000), shapely.box(50_000, 50_000, 70_000, 70_000)
    with pytest.warns(GeoumpWarning, match="cannot be heard"):
        site = PLACE.site(xy, keep_in=PLACE.shapes(corner), depot=None)
    inside = xy[shapely.contains_xy(corner.buffer(-10), *xy.T)]
    nearest = inside[np.hypot(*(inside - np.median(xy, axis=0)).T).argmin()]
    assert PLACE.xy(site.depot[::-1])[0] == pytest.approx(nearest, abs=0.01)


def test_a_sensor_in_a_zone_is_heard_from_its_edge_or_is_unreachable():
    sensors = PLACE.sensors([[160, 0], [300, 0], [160, 5]], range_m=[150, 150, 130])
    zone = PLACE.shapes(shapely.box(100, -200, 500, 200))
    with pytest.warns(GeoumpWarning, match="2 of the sensors cannot be heard"):
        plan = geoump.plan(sensors, depot=PLACE.depot, no_fly=zone, **QUICK)
    assert plan.sensors["status"].tolist() == ["complete", "unreachable", "unreachable"]
    assert plan.utility_bound == pytest.approx(plan.utility, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"no_fly": PLACE.shapes(shapely.box(-5, -5, 5, 5))}, "inside a no-fly zone. Move it with --depot"),
        ({"no_fly": PLACE.shapes(shapely.Point(0, 7))}, "7.00 m from a no-fly zone.*lower --buffer"),
        ({"keep_in": PLACE.shapes(WALL)}, "outside the keep-in area"),
        ({"keep_in": shapely.box(0, 0, 1, 1)}, "outside the keep-in area"),
        ({"keep_in": PLACE.shapes(shapely.box(-4, -90, 500, 90))}, "4.00 m from the edge of the keep-in"),
        ({"keep_in": PLACE.shapes(WALL.exterior)}, "must be a polygon"),
        ({"no_fly": geopandas.GeoSeries([WALL])}, "has no CRS"),
        ({"no_fly": WALL}, "should be in degrees"),
        ({"no_fly": pandas.DataFrame({"x": [1]})}, "DataFrame is no zone"),
        ({"no_fly": "missing.gpkg"}, "does not exist"),
        ({"no_fly": PLACE.shapes(shapely.box(300, -90, 500, 90)), "depot": None}, "No sensor lies where"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        geoump.plan(PLACE.sensors(BEHIND), **{"depot": PLACE.depot} | QUICK | options)


def test_a_table_without_positions_is_no_zone_file(tmp_path):
    (tmp_path / "masts.csv").write_text("name,height\nmast,47\n", "utf-8")
    with pytest.raises(InputError, match="no geometry"):
        PLACE.site(BEHIND, no_fly=(tmp_path / "masts.csv",))


def typed_by_hand(path, ring, kind="Feature", encoding="utf-8"):
    geometry = {"type": "Polygon", "coordinates": [ring]}
    features = [{"type": kind, "properties": {"name": "Carrière"}, "geometry": geometry}]
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False), encoding
    )
    return path


def test_geojson_typed_by_hand_is_read_whole_or_refused(tmp_path):
    path, ring = tmp_path / "zones.geojson", PLACE.lonlat(shapely.get_coordinates(WALL)).tolist()
    site = PLACE.site(BEHIND, no_fly=(typed_by_hand(path, ring[:-1], encoding="cp1252"),))
    assert way_home(site).distance(WALL) > 10
    for broken in ({"ring": ring, "kind": "feature"}, {"ring": [["n/a", 47.3], *ring]}):
        with pytest.raises(InputError, match="a shape would be lost"):
            PLACE.site(BEHIND, no_fly=(typed_by_hand(path, **broken),))


@pytest.mark.parametrize("option", ["no_fly", "keep_in"])
def test_an_empty_list_warns_and_an_empty_file_is_refused(tmp_path, option):
    (tmp_path / "none.geojson").touch()
    with pytest.raises(InputError, match="is empty"):
        geoump.plan(PLACE.sensors(BEHIND), **{option: tmp_path / "none.geojson"}, **QUICK)
    (tmp_path / "none.geojson").write_text('{"type": "FeatureCollection", "features": []}', "utf-8")
    with pytest.warns(GeoumpWarning, match="holds no zones"):
        plan = geoump.plan(PLACE.sensors(BEHIND), **{option: tmp_path / "none.geojson"}, **QUICK)
    assert plan.collected_mb == 10


def test_zones_that_are_all_elsewhere_warn():
    with pytest.warns(GeoumpWarning, match="No no-fly zone lies near the field"):
        PLACE.site(BEHIND, no_fly=(shapely.Point(PLACE.depot),))


def test_the_vertex_limit_counts_only_what_is_near(monkeypatch):
    monkeypatch.setattr("geoump.site.zone_parts.MAX_VERTICES", 1000)
    assert len(site_with(WALL, shapely.Point(50_000, 0).buffer(500, quad_segs=300)).zones) == 1
    with pytest.raises(InputError, match=r"1,200 vertices, over the limit of 1,000.*Simplify"):
        site_with(shapely.Point(200, 0).buffer(50, quad_segs=300))


def test_vertices_are_counted_before_their_shape_is_mended(monkeypatch):
    angles = np.linspace(0, 2 * np.pi, 200_001, endpoint=False)
    star = np.exp(1j * angles) * np.resize([5, 90], len(angles)) + 200
    monkeypatch.setattr(
        shapely,
        "is_valid",
        lambda parts: pytest.fail("It takes minutes.") if len(parts) else np.ones(0, bool),
    )
    with pytest.raises(InputError, match="200,001 vertices"):
        site_with(shapely.Polygon(np.column_stack([star.real, star.imag])))


def test_a_route_is_checked_against_the_zones_themselves(monkeypatch):
    site = site_with(WALL)
    with pytest.raises(GeoumpError, match="outside the allowed area"):
        site.router.route(np.array([[115.0, 0.0]]))
    monkeypatch.setattr("geoump.site.routing.turns_between", lambda *_: np.empty((0, 2)))
    with pytest.raises(GeoumpError, match="within the buffer"):
        site.router.route(BEHIND)
