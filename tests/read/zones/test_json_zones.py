"""GeoJSON, ED-269 and ED-318."""

import json

import geopandas
import pytest
import shapely
import zone_files as z
from zone_files import PLACE, SHED, SQUARE, Read, same

from geoump import InputError

AREA = z.polygon(SQUARE)
ZONE = z.ed269(z.volume(AREA))
QUARRY = z.feature(AREA, name="Quarry")
LANGUAGES = [{"text": "Quarry", "lang": "en-GB"}, {"text": "Stenbrott", "lang": "se-SE"}]


@pytest.mark.parametrize(
    "document",
    [
        {"title": "zones", "features": [ZONE]},
        {"formatVersion": "1.0.0", "UASZoneList": [ZONE]},
        [ZONE],
        ZONE,
        [{"title": "a header", "features": [ZONE]}],
        {"data": {"zones": [ZONE | {"geometry": z.volume(AREA)}]}, "status": ["ok"]},
        z.collection(
            z.feature(z.polygon(SQUARE, layer=z.layer(0)), name=LANGUAGES), metadata={"area": z.polygon(SHED)}
        ),
        z.collection(z.feature({"type": "MultiPolygon", "coordinates": [[z.ring(SQUARE)]]}, title="Quarry")),
        z.collection(z.feature(AREA, name='{"en": "Quarry", "fr": "Carrière"}')),
        z.collection(z.feature(AREA, name="", identifier="Quarry", geometry_name=None)),
        z.collection(QUARRY | {"properties": {"name": "Quarry", "geometry": z.volume(AREA)}}),
        z.collection(z.feature(None) | {"properties": {"name": "Quarry", "geometry": [z.volume(AREA)]}}),
        [{"zone_name": "Quarry", "outline": AREA}],
        "\x1e" + json.dumps(QUARRY) + "\n\x1e" + json.dumps(QUARRY),
        b"\xef\xbb\xbf" + json.dumps([ZONE]).encode(),
        json.dumps([ZONE], indent=2).encode("utf-16"),
        json.dumps(z.collection(QUARRY, source="http://a/*, ]"))[:-1] + " /* typed */, } // by hand",
    ],
    ids=range(17),
)
def test_layouts(tmp_path, document):
    found = Read(z.write(tmp_path, "zones.json", document))
    assert same(found.no_fly, SQUARE)
    assert (found.names, found.said) == (["Quarry"], "")


@pytest.mark.parametrize("radius_m", [0.5, 30, 500, 9000])
def test_a_circle_holds_a_no_fly_zone_and_lies_within_a_keep_in_area(tmp_path, radius_m):
    true = z.disk(40, 0, radius_m)
    ed269 = z.ed269(z.volume({"type": "Circle", "center": z.lonlat(40, 0), "radius": radius_m}))
    for document in (ed269, z.feature(z.ed318_circle(40, 0, radius_m, layer=z.layer(0, uom="ft")))):
        path = z.write(tmp_path, "circle.json", document)
        found = Read(path, path, half_m=radius_m + 100)
        assert true.buffer(0.2).contains(found.no_fly)
        assert found.no_fly.contains(true)
        assert true.contains(found.keep_in)
        assert found.keep_in.contains(true.buffer(-0.3))


def test_a_radius_that_may_be_in_feet_is_read_the_safer_way(tmp_path):
    circle = {"type": "Circle", "center": z.lonlat(0, 0), "radius": 1000}
    path = z.write(tmp_path, "feet.json", [z.ed269(z.volume(circle, uom="FT"))])
    found = Read(path, path)
    assert same(found.no_fly, z.disk(0, 0, 1000), within_m=0.3)
    assert same(found.keep_in, z.disk(0, 0, 304.8), within_m=0.3)
    assert "whether a radius is then in feet" in found.warned


def test_each_volume_has_its_own_floor(tmp_path):
    members = [z.polygon(z.FIELD, layer=z.layer(150)), z.polygon(SQUARE, layer=z.layer(0))]
    ed318 = z.feature({"type": "GeometryCollection", "geometries": members})
    for document in (ed318, z.ed269(z.volume(z.polygon(z.FIELD), 150), z.volume(AREA))):
        assert same(Read(z.write(tmp_path, "zones.json", document)).no_fly, SQUARE)


@pytest.mark.parametrize(("lower", "counts"), [(100, True), (130, False)])
def test_a_layer_with_no_unit_is_in_metres(tmp_path, lower, counts):
    zone = z.feature(z.polygon(SQUARE, layer={"lower": lower, "lowerReference": "AGL"}))
    assert Read(z.write(tmp_path, "zones.json", zone)).no_fly.is_empty != counts


def test_a_named_crs(tmp_path):
    PLACE.shapes(SQUARE).to_crs(32632).to_file(tmp_path / "utm.geojson")
    assert same(Read(tmp_path / "utm.geojson").no_fly, SQUARE)


def test_too_few_corners_and_mixed_heights_are_still_obstacles(tmp_path):
    ends = [z.lonlat(0, 100), [*z.lonlat(200, 100), 35]]
    found = Read(z.write(tmp_path, "a.json", {"type": "Polygon", "coordinates": [ends]}))
    assert same(found.no_fly, shapely.LineString([(0, 100), (200, 100)]))


def test_a_feature_saved_without_geometry_is_named(tmp_path):
    nothing = [z.feature(None, name="Lake"), z.feature({"type": "Polygon", "coordinates": []})]
    found = Read(z.write(tmp_path, "a.json", z.collection(QUARRY, *nothing)))
    assert "2 of its features have no geometry: feature 'Lake', feature 3" in found.warned
    with pytest.raises(InputError, match="none with a geometry"):
        Read(z.write(tmp_path, "a.json", z.collection(*nothing)))


def nested(depth):
    geometry = AREA
    for _ in range(depth):
        geometry = {"type": "GeometryCollection", "geometries": [geometry]}
    return geometry


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (z.ed269(), "feature 2 has no geometry"),
        (z.ed269({"lowerLimit": 0}), "feature 2 has no geometry"),
        (z.ed269(z.volume(AREA), {"lowerLimit": 0}), "feature 'Quarry' has the unknown"),
        (z.ed269(z.volume(None)), "has no geometry"),
        (z.feature(None, restriction="PROHIBITED"), "has no geometry"),
        (z.feature(None, type="REQ_AUTHORIZATION"), "has no geometry"),
        (z.feature(z.ed318_circle(0, 0, None)), "no number for its radius"),
        (z.feature(z.ed318_circle(0, 0, -5)), "radius that is not between"),
        (z.feature(z.ed318_circle(0, 0, 1e300)), "radius that is not between"),
        (z.feature(z.ed318_circle(0, 0, 5) | {"extent": {"subType": "Ellipse"}}), "not a circle"),
        (
            z.feature({"type": "CircularString", "coordinates": z.ring(SQUARE)}),
            "unknown .type. 'CircularString'",
        ),
        (z.feature({"type": "Polygon", "coordinates": z.ring(SQUARE)}), "not pairs of numbers"),
        (z.feature({"type": "Point", "coordinates": [10, None]}), "not pairs of numbers"),
        (z.feature(nested(70)), "nested over 64 deep"),
        ("Lake", "feature 2 has no geometry"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_bad_zone_refuses_the_file(tmp_path, bad, words):
    with pytest.raises(InputError, match=f"{words}.*a shape would be lost"):
        Read(z.write(tmp_path, "zones.json", z.collection(QUARRY, bad)))


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (z.collection(QUARRY, exceededTransferLimit=True), "only part of a list"),
        (z.collection(QUARRY, properties={"exceededTransferLimit": True}), "only part of a list"),
        (z.collection(QUARRY, numberMatched=2), "only part of a list"),
        (z.collection(QUARRY, crs={"type": "name", "properties": {"name": "ours"}}), "unknown CRS"),
        (z.collection(QUARRY, crs={"type": "link", "properties": {"href": "a.prj"}}), "as a link"),
        ([ZONE, {"name": "Lake", "outline": "see the map"}], "record 2 has no geometry"),
        (json.dumps(z.collection(QUARRY))[:-1] + ', "features": []}', "'features' twice"),
        (json.dumps(z.collection(QUARRY))[:-9], "not valid JSON"),
        ("[" * 100_000, "Cannot read"),
        ('{"a":' * 100 + json.dumps(ZONE) + "}" * 100, "nested over 64 deep"),
        ({"error": "try again"}, "no geometry"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, document, words):
    with pytest.raises(InputError, match=words):
        Read(z.write(tmp_path, "zones.json", document))


def test_zones_beside_the_list_count_too(tmp_path):
    document = z.collection(QUARRY, temporary=[z.feature(z.polygon(SHED))])
    assert same(Read(z.write(tmp_path, "zones.json", document)).no_fly, SQUARE, SHED)


def test_a_circle_that_geopandas_made_a_point_is_pointed_out(tmp_path):
    path = z.write(
        tmp_path, "zones.json", z.collection(z.feature(z.ed318_circle(600, 0, 300), type="PROHIBITED"))
    )
    assert "1 of its UAS zones are bare points" in Read(geopandas.read_file(path)).warned
