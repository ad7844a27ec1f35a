"""What a zone file says beside its shapes: further positions and pages, radii, rings of points, and marks."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import zone_files as z
from places import Place
from zone_files import FIELD, PLACE, SHED, SQUARE, Read, same

from geoump import InputError

MIDDLE = z.lonlat(600, 0)
POINT = {"type": "Point", "coordinates": MIDDLE}
QUARRY = z.feature(z.polygon(SQUARE), name="Quarry")
MAST = {"name": "Mast", "lat": MIDDLE[1], "lng": MIDDLE[0]}
AS_OBJECTS = [{"lat": lat, "lng": lon} for lon, lat in z.ring(SQUARE)]


def frame(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=PLACE.shapes(*shapes)).to_crs(32632)


def table(xy, **columns):
    lon, lat = PLACE.lonlat(xy).T
    return pd.DataFrame({**columns, "lat": lat, "lon": lon}).to_csv(index=False)


def corners(*shapes):
    return shapely.get_coordinates(shapes)


@pytest.mark.parametrize(
    "outline",
    [
        [z.ring(SQUARE)],
        z.latlon(SQUARE),
        [[*each, 120] for each in z.ring(SQUARE)],
        json.dumps(z.ring(SQUARE)),
        " ".join(f"{lon},{lat},0" for lon, lat in z.ring(SQUARE)),
        [{"height": 60, "points": z.ring(SQUARE)}],
        "465954N 0100021E - 465954N 0100036E - 470006N 0100036E",
        shapely.Polygon(z.ring(SQUARE)).wkb_hex,
    ],
    ids=range(8),
)
def test_a_centre_does_not_stand_for_its_outline(tmp_path, outline):
    for document in ({"areas": [MAST | {"limits": outline}]}, z.feature(POINT, limits=outline)):
        with pytest.raises(InputError, match=r"positions in '(limits|points)'"):
            Read(z.write(tmp_path, "a.json", document))


@pytest.mark.parametrize(
    ("source", "member"),
    [
        (z.feature(POINT, area=z.polygon(SQUARE)), "area"),
        (z.feature(z.polygon(SHED), outer=z.ring(SQUARE)), "outer"),
        (z.collection(QUARRY, z.feature(None, ring=z.ring(SHED))), "ring"),
        (z.collection(QUARRY, cranes=[MAST]), "cranes"),
        ({"data": z.collection(QUARRY, circle={"centre": MIDDLE, "radius": 90})}, "circle"),
        ({"masts": [MAST], "areas": [{"name": "Shed", "ring": z.ring(SHED)}]}, "ring"),
        (table([(0, 99)], end_lat=[47.004], end_lon=[10.004]), "end_lat"),
        (table([(0, 99)], min_lat=[46.99], max_lat=[47.01]), "min_lat"),
        (frame(shapely.Point(600, 0), wkt=[frame(SQUARE).geometry[0].wkt]), "wkt"),
        ([MAST | {"polyline": "_p~iF~ps|U_ulLnnqC_mqNvxq"}], "polyline"),
    ],
    ids=range(10),
)
def test_positions_beside_the_shapes_are_refused_by_name(tmp_path, source, member):
    with pytest.raises(InputError, match=f"positions in '{member}'"):
        Read(source if isinstance(source, pd.DataFrame) else z.write(tmp_path, "zones.txt", source))


def test_what_only_repeats_or_describes_a_shape_is_no_fault(tmp_path):
    repeats = {
        "centroid": MIDDLE,
        "copy": z.latlon(SQUARE),
        "extent": z.ring(FIELD),
        "text": f"In {z.ring(FIELD)}",
    }
    own = {"at": MIDDLE, "lat": MIDDLE[1], "lat_1": 47.0001, "frequencies": [118.105, 121.505, 119.705]}
    features = z.feature(z.polygon(SQUARE), **repeats), z.feature(POINT, **own)
    view = {"center": MIDDLE, "query": {"within": z.ring(FIELD)}, "count": 2, "next": None, "pages": 1}
    found = Read(z.write(tmp_path, "a.json", z.collection(*features, **view)))
    assert same(found.no_fly, SQUARE)
    assert found.said == ""


def test_a_shape_as_geojson_in_a_cell_wins_over_its_middle(tmp_path):
    text = table([(600, 0)], geo_shape=[json.dumps(z.polygon(SQUARE))])
    assert same(Read(z.write(tmp_path, "a.csv", text)).no_fly, SQUARE)


@pytest.mark.parametrize(
    "sign",
    [
        {"totalCount": 2},
        {"page": 1, "total_pages": 3},
        {"meta": {"pagination": {"total": "40"}}},
        {"count": 1, "next": "page=2"},
        {"previous": "page=1", "next": None},
        {"links": [{"rel": "self", "href": "a"}, {"rel": "next", "href": "b"}]},
        {"_links": {"next": {"href": "b"}}},
        {"@odata.nextLink": "b"},
        {"nextPageToken": "b"},
        {"hasMore": True},
    ],
    ids=range(10),
)
def test_one_page_of_a_list_is_refused(tmp_path, sign):
    for document in (
        z.collection(QUARRY, **sign),
        {"items": [QUARRY]} | sign,
        {"data": {"masts": [MAST]}} | sign,
    ):
        with pytest.raises(InputError, match="only part of a list"):
            Read(z.write(tmp_path, "a.json", document))


def test_a_whole_list_may_still_link_on_and_pages_may_be_joined(tmp_path):
    link = {"links": [{"rel": "next", "href": "b"}]}
    assert same(
        Read(z.write(tmp_path, "a.json", z.collection(QUARRY, numberMatched=1, **link))).no_fly, SQUARE
    )
    pages = [z.collection(each, numberMatched=2) for each in (QUARRY, z.feature(z.polygon(SHED), total=9))]
    assert same(Read(z.write(tmp_path, "a.json", pages)).no_fly, SQUARE, SHED)


def test_one_page_of_a_wfs_is_refused(tmp_path):
    frame(SQUARE).to_file(path := tmp_path / "a.gml", XSISCHEMA="OFF")
    counts = '<ogr:FeatureCollection numberMatched="9" numberReturned="1"'
    with pytest.raises(InputError, match="numberMatched is 9"):
        Read(z.write(tmp_path, "b.gml", path.read_text().replace("<ogr:FeatureCollection", counts)))


@pytest.mark.parametrize(
    "members",
    [
        {"buffer_km": 0.3},
        {"safetyRadius": 300},
        {"Radius (ft)": 300 / 0.3048},
        {"Bufferzone": "0,3 km"},
        {"rayon": "0.16199 NM", "setback_m": 20},
        {"radius": 0.3, "radius_unit": "km", "height_unit": "ft"},
        {"radius": 300, "height": 90, "unit": "ft"},
        {"shape": {"kind": "circle", "radius": 300}},
        {"radius": {"value": 0.3, "unit": "kilometres"}},
        {"rings": [{"radius_m": 100}, {"radius_m": 300}]},
    ],
    ids=range(10),
)
def test_a_radius_is_part_of_the_zone(tmp_path, members):
    as_text = {
        key: [json.dumps(each) if isinstance(each, dict | list) else each] for key, each in members.items()
    }
    files = (
        z.write(tmp_path, "a.json", z.feature(POINT, **members)),
        z.write(tmp_path, "a.csv", table([(600, 0)], **as_text)),
    )
    for source in (*files, frame(shapely.Point(600, 0), **as_text)):
        found = Read(source)
        assert found.no_fly.contains(z.disk(600, 0, 299.99))
        assert same(found.no_fly, z.disk(600, 0, 300), within_m=0.3)
        assert "was read as the radius" in found.warned


@pytest.mark.parametrize(
    "members",
    [{"radiusMeters": 300}, {"properties": {"radius": 300}}, {"radius": 0.3, "units": "km"}],
    ids=range(3),
)
def test_a_radius_within_the_geometry_counts_too(tmp_path, members):
    found = Read(z.write(tmp_path, "a.json", z.feature(POINT | members)))
    assert same(found.no_fly, z.disk(600, 0, 300), within_m=0.3)


@pytest.mark.parametrize(
    "text", ["Radius: 2 km", "within a 5 NM radius", "<td>RADIUS</td><td>300</td>", "Circle"]
)
def test_a_circle_in_words_is_pointed_out(text):
    assert "'about' speaks of a circle" in Read(frame(shapely.Point(600, 0), about=[text])).warned
    assert Read(frame(SQUARE, about=[text])).warned == ""


def test_a_way_with_no_tag_is_not_lost(tmp_path):
    nodes = "".join(
        f'<node id="{at}" lat="{lat}" lon="{lon}"/>' for at, (lat, lon) in enumerate(z.latlon(SQUARE), 1)
    )
    way = f'<osm version="0.6">{nodes}<way id="9">' + "".join(f'<nd ref="{at}"/>' for at in (1, 2, 3, 4, 1))
    assert same(
        Read(z.write(tmp_path, "a.osm", way + '<tag k="landuse" v="quarry"/></way></osm>')).no_fly, SQUARE
    )
    with pytest.raises(InputError, match="way 9 has no tag"):
        Read(z.write(tmp_path, "a.osm", way + "</way></osm>"))


def test_a_row_of_units_gives_that_of_a_radius(tmp_path):
    text = "name,lat,lon,radius\n,deg,deg,km\nA,47,10,0.3\n"
    assert same(Read(z.write(tmp_path, "a.csv", text)).no_fly, z.disk(0, 0, 300), within_m=0.3)


def test_lines_grow_too_and_the_other_rows_stay_as_they_are():
    wire = shapely.LineString([(0, 300), (400, 300), (400, 300), (400, 900)])
    zones = frame(
        wire, SQUARE, shapely.Point(0, 90), radius_m=[40, 70, None], name=["Wire", "Quarry", "Mast"]
    )
    found = Read(zones)
    assert same(found.no_fly, wire.buffer(40, quad_segs=64), SQUARE, shapely.Point(0, 90), within_m=0.3)
    assert found.names == ["Mast", "Quarry", "Wire"]


@pytest.mark.parametrize(
    ("value", "words"), [(5, "no unit"), ("1,500", "no radius"), ("3 leagues", "no radius")]
)
def test_a_radius_in_doubt_is_refused_unless_its_zone_is_left_out(value, words):
    zones = frame(shapely.Point(0, 90), SQUARE, radius=[value, None], name=["Mast", "Quarry"])
    with pytest.raises(InputError, match=f"'radius'.*{words}|{words}.*'radius'"):
        Read(zones)
    assert same(Read(zones, no_fly_where="name = 'Quarry'").no_fly, SQUARE)


@pytest.mark.parametrize(
    ("column", "value", "is_named"),
    [("distance", 900, True), ("diameter", 90, True), ("radius", 0, False), ("marker-radius", 8, False)],
)
def test_what_may_be_no_radius_is_not_used(column, value, is_named):
    found = Read(frame(shapely.Point(600, 0), **{column: [value]}))
    assert found.no_fly.area == 0
    assert (f"{column!r} looks like a radius" in found.warned) == is_named


def test_a_radius_makes_a_keep_in_area_only_where_no_polygon_does():
    assert same(
        Read(keep_in=frame(shapely.Point(0, 0), radius_m=[400])).keep_in, z.disk(0, 0, 400), within_m=0.4
    )
    found = Read(keep_in=frame(shapely.Point(0, 0), SQUARE, radius_m=[400, None]))
    assert same(found.keep_in, SQUARE)
    assert "are left out" in found.warned


@pytest.mark.parametrize(
    "columns",
    [
        {"zone": ["Quarry"] * 5 + ["Shed"] * 5, "vertex": [1, 2, 3, 4, 5] * 2},
        {"name": [f"P{at}" for at in range(10)]},
        {"name": ["Site"] * 10},
        {},
    ],
    ids=range(4),
)
def test_points_that_close_a_ring_are_an_outline(tmp_path, columns):
    path = z.write(tmp_path, "a.csv", table(corners(SQUARE, SHED), **columns))
    for source in (path, frame(*shapely.points(corners(SQUARE, SHED)), **columns)):
        found = Read(source, source)
        assert same(found.no_fly, SQUARE, SHED)
        assert same(found.keep_in, SQUARE, SHED)
        assert "2 outlines" in found.warned


def test_rings_among_masts_and_within_records(tmp_path):
    masts = [(0, 300), (0, 600)]
    found = Read(z.write(tmp_path, "a.csv", table([masts[0], *corners(SQUARE), masts[1]])))
    assert same(found.no_fly, SQUARE, *shapely.points(masts))
    assert same(Read(z.write(tmp_path, "a.json", [{"name": "Quarry", "points": AS_OBJECTS}])).no_fly, SQUARE)
    nearly = table([*corners(SQUARE)[:-1], corners(SQUARE)[0] + 0.2])
    assert same(Read(z.write(tmp_path, "a.csv", nearly)).no_fly, SQUARE)
    assert same(Read(frame(shapely.multipoints(corners(SQUARE)))).no_fly, SQUARE)


@pytest.mark.parametrize(
    "content",
    [
        table(corners(SQUARE)[:-1], vertex=range(4)),
        table(corners(SQUARE)[:-1], name="Quarry", seq=range(4)),
        table(corners(SQUARE)[:-1], name=[f"Corner {at}" for at in "ABCD"]),
        [{"name": "Quarry", "points": AS_OBJECTS[:-1]}],
        {"name": "Quarry", "polygon": AS_OBJECTS[:-1]},
        table(corners(SQUARE)[:-1], zone_id=7),
    ],
    ids=range(6),
)
def test_corners_that_close_no_ring_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="corners of a polygon, but they close no ring"):
        Read(z.write(tmp_path, "a.txt", content))


def test_masts_stay_masts(tmp_path):
    random = np.random.default_rng(0)
    xy = random.uniform(-2000, 2000, (300, 2))
    twice = np.insert(
        xy, np.arange(10, 300, 10), xy[np.arange(10, 300, 10) - random.integers(1, 9, 29)], axis=0
    )
    found = Read(z.write(tmp_path, "a.csv", table(twice, name="Mast")))
    assert (found.no_fly.area, found.warned) == (0, "")
    found = Read(z.write(tmp_path, "a.json", [{"site": "Hill", "turbines": AS_OBJECTS[:-1]}]))
    assert same(found.no_fly, *shapely.points(corners(SQUARE)))
    assert "count only as single places" in found.warned


@pytest.mark.parametrize(
    ("column", "marks"),
    [
        ("geofence_type", ["dfence", "nfz"]),
        ("kind", ["keep_in", "no_fly"]),
        ("name", ["Keep-in area", "No-fly zone round the quarry"]),
        ("mode", ["INCLUSION", "EXCLUSION"]),
        ("inclusion", [True, False]),
        ("type", ["Stay in", "Prohibited"]),
    ],
)
@pytest.mark.parametrize("option", ["no_fly", "keep_in"])
def test_each_mark_keeps_its_meaning_under_either_option(tmp_path, option, column, marks):
    features = [
        z.feature(z.polygon(shape)) | {column: mark}
        for shape, mark in zip((FIELD, SQUARE), marks, strict=True)
    ]
    as_json = z.write(tmp_path, "a.json", z.collection(*features))
    for source in [frame(FIELD, SQUARE, **{column: marks})] + [as_json] * (column != "type"):
        found = Read(**{option: source})
        assert same(found.no_fly, SQUARE)
        assert same(found.keep_in, FIELD, within_m=0.3)


def test_layers_and_circles_are_marked_too(tmp_path):
    for layer, shape in {"parcel": FIELD, "No fly zones": SQUARE}.items():
        frame(shape).to_file(tmp_path / "a.gpkg", layer=layer)
    assert same(Read(keep_in=tmp_path / "a.gpkg").no_fly, SQUARE)
    circle = z.feature(POINT, subType="Circle", radius=20) | {"geofence_type": "nfz"}
    found = Read(keep_in=z.write(tmp_path, "a.json", z.collection(z.feature(z.polygon(FIELD)), circle)))
    assert same(found.no_fly, z.disk(600, 0, 20), within_m=0.3)


@pytest.mark.parametrize(
    "columns",
    [
        {"name": ["Field", "No-go area"]},
        {"name": ["Feld", "Flugverbotszone"]},
        {"droneAllowed": [True, False]},
    ],
)
def test_a_keep_in_file_may_bar_a_part_in_other_words(columns):
    assert same(Read(keep_in=frame(FIELD, SQUARE, **columns)).no_fly, SQUARE)


def test_a_list_of_obstacles_beside_an_outline_is_no_fly(tmp_path):
    document = {
        "boundary": [{"lat": lat, "lon": lon} for lat, lon in z.latlon(FIELD)],
        "fixedObstacles": [MAST | {"radius_m": 90}],
    }
    found = Read(keep_in=z.write(tmp_path, "a.json", document))
    assert same(found.no_fly, z.disk(600, 0, 90), within_m=0.3)
    assert same(found.keep_in, FIELD, within_m=0.3)


def test_a_keep_in_area_within_another_is_pointed_out_and_a_disabled_one_left_out():
    assert (
        "'Pond' lies within zone 'Field'" in Read(keep_in=frame(FIELD, SQUARE, name=["Field", "Pond"])).warned
    )
    assert Read(keep_in=frame(FIELD - SQUARE.buffer(9), SQUARE)).warned == ""
    assert same(Read(keep_in=frame(FIELD, SQUARE, enable=[False, True])).keep_in, SQUARE)


def test_the_ways_of_overpass_are_not_taken_for_their_centres(tmp_path):
    way = {"type": "way", "center": {"lat": 47, "lon": 10.008}, "nodes": [1, 2, 3, 1]}
    with pytest.raises(InputError, match="OpenStreetMap's ways as JSON"):
        Read(z.write(tmp_path, "a.json", {"elements": [way]}))


def test_a_word_in_a_name_is_no_mark():
    assert same(Read(frame(SQUARE, name=["Inclusion Primary School"])).no_fly, SQUARE)
    assert Read(keep_in=frame(FIELD, SQUARE, hunting=["free", "prohibited"])).no_fly.is_empty
    assert same(Read(keep_in=frame(SQUARE, type=["PROHIBITED"])).keep_in, SQUARE)


@pytest.mark.parametrize(
    ("stray", "slip"),
    [("35.502,119.5", "sign for the longitude"), ("-35.502,-119.5", "sign for the latitude")],
)
def test_a_mast_that_lost_its_sign_is_named(tmp_path, stray, slip):
    path = z.write(tmp_path, "a.csv", f"name,lat,lon\nSouth,{stray}\n")
    assert f"zone 'South', far from the field, would lie in it with the other {slip}" in (
        Read(path, place=Place(35.5, -119.5)).warned
    )


def test_a_national_list_may_have_masts_in_the_mirror_image_of_the_field():
    lon, lat = np.meshgrid(np.arange(-2, 2.01, 0.25), np.arange(50, 53, 0.25))
    masts = geopandas.GeoSeries.from_xy(lon.ravel(), lat.ravel(), crs=4326)
    assert Read(masts, place=Place(51.5, -1)).warned == ""
