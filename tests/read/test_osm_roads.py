"""OpenStreetMap's roads as depots, from files that osmium writes."""

import gzip
import tracemalloc

import numpy as np
import osmium
import pytest
import shapely
from places import Place

import geoump
from geoump.errors import InputError, recorded_warnings
from geoump.read.depots import Near, read_depots

PLACE = Place(-33.9, -70.6)
NEAR = Near(PLACE.lonlat([(0, 0)]), 1000.0)
ROADS = {
    "Camino Ñuble": {"highway": "track", "name": "Camino Ñuble", "tracktype": "grade2"},
    "G-25": {"highway": "secondary", "ref": "G-25", "tunnel": "no", "maxspeed": "50"},
    "service 3": {"highway": "service", "access": "private"},
}
OTHERS = [
    *(
        {"highway": kind}
        for kind in ("motorway", "motorway_link", "footway", "steps", "proposed", "construction")
    ),
    {"highway": "trunk", "motorroad": "yes"},
    {"highway": "primary", "tunnel": "yes"},
    {"waterway": "river"},
    {"power": "line", "name": "highway"},
]


def line_at(row):
    return [(-600, 40 * row), (0, 40 * row + 7), (600, 40 * row)]


def write(path, ways, kind="", place=PLACE, ways_first=False):
    """Each way is its tags and its vertices."""
    nodes, lines = [], []
    for number, (tags, xy) in enumerate(ways, 1):
        ids = range(len(nodes) + 2**33, len(nodes) + 2**33 + len(xy))
        places = zip(ids, place.lonlat(xy).tolist(), strict=True)
        nodes += [
            osmium.osm.mutable.Node(id=at, location=lonlat, tags={"barrier": "gate"}) for at, lonlat in places
        ]
        lines.append(osmium.osm.mutable.Way(id=number, nodes=list(ids), tags=tags))
    with osmium.SimpleWriter(osmium.io.File(str(path), kind) if kind else str(path)) as writer:
        for each in lines + nodes if ways_first else nodes + lines:
            writer.add(each)
    return path


def village(path, **options):
    return write(
        path, [(tags, line_at(row)) for row, tags in enumerate([*ROADS.values(), *OTHERS])], **options
    )


def roads_of(path, where=None, near=NEAR):
    [layer] = read_depots(path, near, where=where).layers
    return layer


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.osm", {}),
        ("a.osm.gz", {}),
        ("a.osm.pbf", {}),
        ("map", {"kind": "osm", "ways_first": True}),
        ("a.pbf", {"kind": "pbf,pbf_dense_nodes=false,pbf_compression=none", "ways_first": True}),
    ],
)
def test_roads_and_tracks_are_read_and_nothing_else(tmp_path, name, options):
    with recorded_warnings() as notes:
        layer = roads_of(village(tmp_path / name, **options))
    assert layer.ids == list(ROADS)
    for row, shape in enumerate(layer.shapes):
        assert np.abs(PLACE.xy(shapely.get_coordinates(shape)) - line_at(row)).max() < 0.02
    assert "left out 8 other ways" in notes[0]
    assert "© OpenStreetMap contributors" in notes[0]


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("highway = 'track'", ["Camino Ñuble"]),
        ("access IS NULL OR access <> 'private'", ["Camino Ñuble", "G-25"]),
        ("maxspeed < 60", ["G-25"]),
        ("surface IS NULL AND osm_id > 2", ["service 3"]),
    ],
)
def test_a_condition_chooses_by_any_tag(tmp_path, where, ids):
    assert roads_of(village(tmp_path / "a.osm.pbf"), where).ids == ids


def test_a_plan_takes_off_from_the_track_and_not_from_the_nearer_motorway(tmp_path):
    path = write(
        tmp_path / "a.osm.pbf", [({"highway": "motorway"}, line_at(0)), ({"highway": "track"}, line_at(9))]
    )
    plan = geoump.plan(PLACE.sensors([(0, 0), (50, 10)]), depots=path, time_limit=0.1)
    assert plan.depots["id"].tolist() == ["track 2"]
    assert shapely.LineString(line_at(9)).distance(plan.depots.to_crs(PLACE.crs).geometry[0]) < 0.05


def test_a_road_that_leaves_and_comes_back_is_not_bridged(tmp_path):
    place, loop = Place(-16.8, 179.999), [(0, 0), (300, 0), (40_000, 0), (300, 500), (0, 500)]
    path = write(tmp_path / "a.osm.pbf", [({"highway": "track"}, loop)], place=place)
    layer = roads_of(path, near=Near(place.lonlat([(0, 0)]), 1000.0))
    assert shapely.length(layer.shapes) == pytest.approx([300 / 106_600] * 2, rel=0.01)


def test_as_overpass_and_josm_write_it(tmp_path):
    def way(number, attributes=""):
        nodes = "".join(f'<nd ref="{-number}{at}" lat="-33.9" lon="-70.60{at}"/>' for at in (1, 2))
        return f'<way id="{-number}" {attributes}>{nodes}<tag k="highway" v="track"/></way>'

    deleted = way(2, "action='delete'")
    (path := tmp_path / "a.osm").write_text(f"<osm>{way(1)}{deleted}</osm>")
    assert roads_of(path).ids == ["track -1"]
    path.write_text(f"<osm>{way(1)}<remark> runtime error: Query timed out </remark></osm>")
    with pytest.raises(InputError, match=r"is not whole.*timed out"):
        roads_of(path)


@pytest.mark.parametrize("name", ["a.osm", "a.osm.pbf"])
def test_damage_is_refused_wherever_it_lies(tmp_path, name):
    whole = (path := village(tmp_path / name)).read_bytes()
    for at in np.linspace(60, len(whole) - 9, 12).astype(int):
        path.write_bytes(whole[:at])
        with pytest.raises(InputError, match=r"cut off|no road"):
            roads_of(path)
    path.write_bytes(gzip.compress(whole[:-30] + b"<" * 30))
    with pytest.raises(InputError, match="damaged"):
        roads_of(path)


def test_a_file_with_no_road_near_says_why(tmp_path):
    with pytest.raises(InputError, match=r"no road or track within 6\.00 km.*covers the field"):
        roads_of(write(tmp_path / "far.osm", [({"highway": "track"}, line_at(900))]))
    with pytest.raises(InputError, match="1 other way, such as motorways"):
        roads_of(write(tmp_path / "paths.osm", [({"highway": "path"}, line_at(0))]))


def test_memory_does_not_grow_with_what_lies_far_away(tmp_path):
    def peak_bytes(count):
        far = [f"n{at + 9} x{at % 170}.5 y-33.9" for at in range(count)]
        ways = [f"w{at + 9} Thighway=track Nn{at + 9},n{at + 10}" for at in range(0, count, 8)]
        lines = ["n1 x-70.6 y-33.9", "n2 x-70.601 y-33.9", *far, "w1 Thighway=track Nn1,n2", *ways, ""]
        with osmium.SimpleWriter(str(path := tmp_path / f"{count}.osm.pbf")) as writer:
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer("\n".join(lines).encode(), "opl")), writer)
        tracemalloc.start()
        try:
            assert roads_of(path).ids == ["track 1"]
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    small = peak_bytes(16_000)
    assert peak_bytes(96_000) < 1.2 * small
