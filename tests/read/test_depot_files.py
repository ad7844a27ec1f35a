"""Sites, roads and areas in every form, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import shapely
import zone_files as z
from geopandas import GeoDataFrame
from places import Place

import geoump
from geoump.errors import GeoumpWarning, InputError, recorded_warnings
from geoump.inputs import read_maps
from geoump.options.settings import make_settings, parse_options
from geoump.read.depots import Near, read_depots
from geoump.site.places import find_places

PLACE = Place()
ROAD = shapely.LineString([(-90_000, 50), (0, 0), (400, 300)])
YARD = shapely.box(-300, 200, -100, 400).difference(shapely.box(-250, 250, -150, 350))
GATE = shapely.Point(200, -200)


def drawn(place=PLACE):
    shapes = place.shapes(shapely.segmentize(ROAD, 200), YARD, GATE)
    return GeoDataFrame({"name": ["Road", "Yard", "=Gate"]}, geometry=shapes)


def places_of(source, place=PLACE, sensors=((0, 0), (-200, 300)), reach_m=600.0, where=None, **options):
    settings, lonlat = make_settings(parse_options({"depots": "x"})), place.lonlat(sensors)
    maps = read_maps(settings, lonlat, {name: (value,) for name, value in options.items()})
    return find_places(
        read_depots(source, Near(lonlat, reach_m), where=where), maps, lonlat, np.full(len(lonlat), reach_m)
    )


def assert_drawn(places, place=PLACE):
    points = shapely.points(place.xy(places.lonlat))
    gaps_m = np.array([shapely.distance(shape, points) for shape in (ROAD, YARD, GATE)])
    assert gaps_m.min(axis=0).max() < 0.02
    for at, name in enumerate(["Road", "Yard", "=Gate"]):
        assert places.id_of(int(gaps_m[at].argmin())) == name
    for shape in (ROAD.intersection(shapely.Point(0, 0).buffer(550)), YARD):
        assert shapely.multipoints(points).buffer(places.spacing_m).contains(shape)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".kml", ".fgb", ".csv", None])
def test_roads_areas_and_sites_come_from_any_format(suffix, tmp_path):
    source = drawn().to_crs(4326 if suffix in (".kml", ".csv", ".geojson") else 2056)
    if suffix == ".csv":
        source.to_csv(source := tmp_path / "access.csv", index=False)
    elif suffix:
        source.to_file(source := tmp_path / f"access{suffix}", driver="KML" if suffix == ".kml" else None)
    assert_drawn(places_of(source))


@pytest.mark.parametrize("place", [Place(-16.8, 179.999), Place(88, 40)])
def test_roads_are_followed_anywhere_on_earth(place):
    assert_drawn(places_of(drawn(place), place), place)


def test_every_layer_counts_and_the_user_is_told(tmp_path):
    for row, layer in enumerate(["roads", "yards", "gates"]):
        drawn().iloc[[row]].to_crs(32632).to_file(tmp_path / "access.gpkg", layer=layer)
    with pytest.warns(GeoumpWarning, match="roads.*yards.*gates"):
        assert_drawn(places_of(tmp_path / "access.gpkg"))


def test_a_feature_that_gdal_would_pass_over_is_not_lost_unsaid(tmp_path):
    text = drawn().to_crs(4326).to_json(drop_id=True).replace('"Feature"', '"Feture"', 1)
    (path := tmp_path / "access.geojson").write_text(text)
    assert_drawn(places_of(path))


def test_a_link_is_followed_and_an_empty_track_is_counted(tmp_path):
    drawn().to_crs(4326).to_file(tmp_path / "more.kml", driver="KML")
    assert_drawn(places_of(z.write(tmp_path, "access.kml", z.kml(z.link("more.kml")))))
    lane = '<trkpt lat="47.3" lon="8.09"/><trkpt lat="47.3" lon="8.11"/>'
    gpx = f'<gpx version="1.1"><trk><trkseg/></trk><trk><name>Lane</name><trkseg>{lane}</trkseg></trk></gpx>'
    with pytest.warns(GeoumpWarning, match="1 feature without a geometry"):
        assert places_of(z.write(tmp_path, "a.gpx", gpx)).id_of(0) == "Lane"


def test_what_a_file_marks_as_no_fly_is_no_depot():
    with pytest.warns(GeoumpWarning, match="marks 1 shape as no-fly"):
        [layer] = places_of(drawn().assign(kind=["road", "no-fly", "gate"])).depots.layers
    assert layer.ids == ["Road", "=Gate"]


def test_a_motorway_is_no_depot_in_any_format():
    with pytest.warns(GeoumpWarning, match="1 piece of motorway"):
        [layer] = places_of(drawn().assign(highway=["motorway", None, "gate"])).depots.layers
    assert layer.ids == ["Yard", "=Gate"]


def test_corners_are_an_area_and_a_radius_is_not_trusted():
    corners = PLACE.sensors(shapely.get_coordinates(YARD.exterior), name=["Yard"] * 5)
    with pytest.warns(GeoumpWarning, match="close a ring"):
        [layer] = places_of(corners).depots.layers
    assert (layer.shapes[0].geom_type, layer.ids) == ("Polygon", ["Yard"])
    with pytest.warns(GeoumpWarning, match="'radius_m' looks like a radius"):
        assert len(places_of(PLACE.sensors([(0, 0)], radius_m=[90])).lonlat) == 1


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"count": 2, "results": [{"lat": 47.3, "lon": 8.1}]}, "only part of a list"),
        ([{"lat": 47.3, "lon": 8.1, "path": [[8.101, 47.301], [8.102, 47.302]]}], "positions in 'path'"),
    ],
)
def test_nothing_is_left_over(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        places_of(z.write(tmp_path, "sites.json", document))


def test_a_road_that_lost_its_sign_is_named():
    roads = [shapely.LineString([(lon, 35.5), (lon, 35.502)]) for lon in (-119.5, 119.501)]
    with pytest.warns(GeoumpWarning, match="'Lane'.*other sign for the longitude"):
        places_of(GeoDataFrame({"name": ["Track", "Lane"]}, geometry=roads, crs=4326), Place(35.5, -119.5))


def test_a_condition_chooses_among_depots_and_among_the_sensors_as_depots(tmp_path):
    assert places_of(drawn(), where="name LIKE '%Gate'").site_ids == ["=Gate"]
    PLACE.sensors([(0, 0), (300, 0)], id=["a", "b"], ground=["wood", "open"]).to_file(
        path := tmp_path / "a.gpkg"
    )
    plan = geoump.plan(path, depots=path, depots_where="ground = 'open'", time_limit=0.1)
    plan.save(tmp_path / "plan")
    assert plan.depots["id"].tolist() == ["b"]
    assert geoump.load_plan(tmp_path / "plan").settings.depots_where == "ground = 'open'"


def test_a_list_of_sites_is_read_as_sensors_are(tmp_path):
    (path := tmp_path / "sites.txt").write_text("Site;Latitude;Longitude\n007;47,3;8,1\nBarn;47,301;8,1\n")
    for source, ids in ((path, ["007", "Barn"]), ([(47.3, 8.1), (47.301, 8.1)], ["1", "2"])):
        places = places_of(source)
        assert (places.site_ids, places.lonlat.tolist()) == (ids, [[8.1, 47.3], [8.1, 47.301]])


def test_a_sensor_barely_within_reach_of_a_road_gets_the_nearest_point_of_it():
    road = PLACE.shapes(shapely.LineString([(-5003, 0), (5000, 0)]))
    places = places_of(road, sensors=[(7, 599.98), (3000, 0)])
    assert np.hypot(*(PLACE.xy(places.lonlat) - [7, 599.98]).T).min() < 600


def test_places_in_zones_or_off_the_dem_are_passed_over_and_counted(tmp_path):
    sites = PLACE.sensors([(0, 0), (100, 0), (125, 0), (0, 500), (0, 9000)], id=list("abcde"))
    dem = PLACE.dem(tmp_path / "dem.tif", lambda x, y: 0 * x + 400, half_m=400)
    with recorded_warnings() as notes:
        places = places_of(sites, no_fly=PLACE.shapes(shapely.box(80, -20, 120, 20)), dem=str(dem))
    assert places.site_ids == ["a"]
    assert "passed over 3 of the 4 sites near the field: 1 off the DEM" in notes[0]
    assert "2 in or beside a no-fly zone" in notes[0]


def many_vertices():
    x = np.linspace(-400, 400, 100_001)
    return PLACE.shapes(shapely.linestrings(x, 0 * x))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"depots": "missing.csv"}, "--depots: The file missing.csv does not exist"),
        ({"depots": pd.DataFrame({"a": ["x"], "b": ["y"]})}, "no coordinates.*Name them lat and lon"),
        ({"depots": pd.DataFrame({"lat": [47.3, None], "lon": [8.1, 8.1]})}, "row 2"),
        ({"depots": drawn()[:0]}, "holds no sites"),
        ({"depots": drawn().set_crs(None, allow_override=True)}, "has no CRS"),
        ({"depots": drawn(), "depots_where": "name = 'Lane'"}, "Nothing in .* meets --depots-where"),
        ({"depots": drawn(), "depots_where": "colour = 1"}, "not a condition.*'name'"),
        ({"depots_where": "name = 'Lane'"}, "--depots-where.*--depots"),
        ({"depots": 5}, "names no places"),
        ({"depots": [(8.1, 47.3)]}, "look swapped"),
        ({"depots": [(-47.3, 8.1)]}, "check the CRS"),
        ({"depots": [(47.31, 8.1)], "max_distance": 500}, r"1\.11 km.*500 m.*raise --max-distance"),
        ({"depots": PLACE.shapes(shapely.LineString([(-9e4, 2e4), (9e4, 2e4)]))}, r"20\.0\d km.*battery"),
        ({"depots": [PLACE.depot], "no_fly": PLACE.shapes(YARD.buffer(300))}, "none of the sites.*no-fly"),
        (
            {"depots": PLACE.shapes(YARD), "canopy": 20, "no_fly": PLACE.shapes(shapely.Point(900, 0))},
            "open ground. Add [^.]*, or give the",
        ),
        ({"depots": [PLACE.depot], "depot": PLACE.depot}, "--depot for one place"),
        ({"depots": many_vertices()}, "100,001 .* limit of 100,000"),
    ],
)
def test_what_cannot_serve_is_refused_with_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        geoump.plan(PLACE.sensors([(0, 0)]), **options)


def test_a_list_with_names_but_no_shapes_is_refused(tmp_path):
    with (
        pytest.raises(InputError, match="holds no sites"),
        pytest.warns(GeoumpWarning, match="without a geometry"),
    ):
        places_of(z.write(tmp_path, "a.json", z.collection(*(z.feature(None, name=name) for name in "AAB"))))
