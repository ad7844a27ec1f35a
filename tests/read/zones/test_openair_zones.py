"""OpenAir, against shapes drawn in metres on an equidistant map."""

import numpy as np
import pytest
import shapely
import zone_files as z
from aerofiles.openair.reader import LowLevelReader
from places import GEOD, Place
from zone_files import SHED, SQUARE, Read, airspace, dms, same

from geoump import InputError
from geoump.read.zones.openair import read_openair

CENTRE = f"V X={dms(0, 0)}"
MILE = z.disk(0, 0, 1852)
QUARTER = MILE & shapely.box(0, 0, 2000, 2000)


def points(shape):
    return [f"DP {dms(x, y)}" for x, y in shapely.get_coordinates(shape)[:-1]]


@pytest.mark.parametrize(
    ("lines", "true"),
    [
        ([CENTRE, "DC 1"], MILE),
        ([CENTRE, "DA 1,0,360"], MILE),
        ([CENTRE, f"DP {dms(0, 0)}", "DA 1,0,90"], QUARTER),
        ([CENTRE, f"DP {dms(0, 0)}", "V D=-", "DA 1, 0, 90"], MILE - QUARTER.buffer(1e-6)),
        ([CENTRE, f"DP {dms(0, 0)}", "V D=-", f"DB {dms(1852, 0)}, {dms(0, 1852)}"], QUARTER),
        ([CENTRE, "DA 1,0,90", "V D=-", "DA 0.5,90,0"], QUARTER - z.disk(0, 0, 926)),
        (
            ["V W=0.2", *(f"DY {dms(x, y)}" for x, y in ((0, 0), (900, 0), (900, 700)))],
            shapely.LineString([(0, 0), (900, 0), (900, 700)]).buffer(185.2, quad_segs=256),
        ),
    ],
    ids=range(7),
)
def test_arcs_are_rounded_to_the_safe_side(tmp_path, lines, true):
    path = z.write(tmp_path, "air.txt", airspace(*lines))
    found = Read(path, path)
    assert found.no_fly.contains(true)
    assert true.contains(found.keep_in)
    assert same(found.no_fly, true, within_m=0.6)
    assert same(found.keep_in, true, within_m=0.6)


def test_an_arc_whose_ends_disagree_takes_the_safer_radius(tmp_path):
    path = z.write(
        tmp_path, "air.txt", airspace(CENTRE, f"DP {dms(0, 0)}", f"DB {dms(0, 1800)},{dms(1852, 0)}")
    )
    found = Read(path, path)
    assert same(found.no_fly, QUARTER, within_m=0.3)
    assert same(found.keep_in, QUARTER & z.disk(0, 0, 1800), within_m=0.4)


@pytest.mark.parametrize("far_side", ["46:00", "48:00"])
def test_a_long_edge_is_both_a_parallel_and_a_geodesic(tmp_path, far_side):
    lines = [
        f"DP {lat}:00N {lon}:00E" for lat, lon in (("47:00", "9:30"), ("47:00", "10:30"), (far_side, "10:00"))
    ]
    path = z.write(tmp_path, "air.txt", airspace(*lines))
    bulge_m = z.PLACE.xy(GEOD.npts(9.5, 47, 10.5, 47, 1))[0, 1]
    between, found = shapely.Point(0, bulge_m / 2), Read(path, path)
    assert bulge_m > 100
    assert found.no_fly.contains(between)
    assert not found.keep_in.contains(between)


@pytest.mark.parametrize("place", [Place(-17, 179.999), Place(-33, -70), Place(78, 15)], ids=range(3))
def test_anywhere_on_earth(tmp_path, place):
    corners = [
        f"DP {dms(x, y, place)}" for x, y in shapely.get_coordinates(shapely.box(-99, -900, 700, -600))
    ]
    text = airspace(f"V X={dms(300, 0, place)}", "DC 0.25") + airspace(*corners)
    for spelt in (text, text.lower()):  # plain points are read in runs, and others one by one
        found = Read(z.write(tmp_path, "air.txt", spelt), place=place)
        assert same(found.no_fly, z.disk(300, 0, 463), shapely.box(-99, -900, 700, -600), within_m=0.3)


def test_as_clubs_write_it(tmp_path):
    first = airspace(
        "AY CTR", "AX 7000", "AA NONE", "SP 0,1,0,0,255", *points(SQUARE), name="Süd  1 * a remark"
    )
    text = (
        "* header\nTO River\n"
        + "\n".join(points(z.FIELD))
        + f"\n{first}\nAN Shed\n"
        + "\n".join(points(SHED))
    )
    found = Read(z.write(tmp_path, "air", text.replace("DP ", "dp\t").replace("\n", "\r\n").encode("cp1252")))
    assert same(found.no_fly, SQUARE, SHED)
    assert found.names == ["Shed", "Süd 1"]
    assert "drawings of the terrain (TO and TC): 'River'" in found.warned


@pytest.mark.parametrize(
    "line",
    [
        "; checked in spring",
        f"# DP {dms(0, 0)}",
        "// 2 of 3",
        "TW SAT.09:00L-12:00L",
        "MON-FRI 08:00-17:00 NOTAM",
        "An airspace of the club, 2 km north",
        "To be checked",
        "Da verificare",
        "DANGER",
        f"AT {dms(0, 0)}",
        "V Z=100",
        "\x1a",
        "=====",
    ],
)
def test_a_line_that_cannot_hold_a_zone_changes_nothing(tmp_path, line):
    first, *others = points(SQUARE)
    colours = "AC R\nSP 0,1,200,0,0\nSB -1,-1,-1\nAC Q\nSP 0,1,0,0,0\n"
    found = Read(
        z.write(tmp_path, "air.txt", f"{line}\n{colours}{airspace(line, first, line, *others, line)}")
    )
    assert same(found.no_fly, SQUARE)
    assert (found.names, found.warned) == (["Range"], "")


@pytest.mark.parametrize(
    ("centre", "radius"),
    [
        ("V X= 47:00:00.N 010:00:00.E", "DC .5"),
        ("V X = 47:00.N, 10:00:00,0 E", "DC 0,5"),
        ("VX=46:59:60N 9:60.000E ; the tower", "DC 0.5 NM"),
        ("V X=47 00 00 N 010 00 00 E Tower", "DC0.5 # 926 m"),
        ("V X=47°00'00\"N 10°00'E", "Dc 0.50"),
    ],
)
def test_positions_and_radii_as_they_are_typed(tmp_path, centre, radius):
    found = Read(z.write(tmp_path, "air.txt", airspace(centre, radius)))
    assert same(found.no_fly, z.disk(0, 0, 926), within_m=0.3)


@pytest.mark.parametrize("notation", ["{:02}:{:02}:{:05.2f} {}", "{:02}:{:02}.{:02.0f}{}"])
def test_positions_are_read_as_aerofiles_reads_them(notation):
    random = np.random.default_rng(0)
    lines = [
        "DP " + " ".join(notation.format(*random.integers(0, 60, 3), side) for side in sides)
        for sides in ("NE", "NW", "SE", "SW") * 5
    ]
    theirs = [LowLevelReader(None).parse_line(line)["value"] for line in lines]
    ours = [each.pieces[0][0, ::-1] for each in read_openair("air", "".join(map(airspace, lines))).shapes]
    assert np.allclose(ours, theirs, rtol=0, atol=1e-12)


def test_a_name_alone_is_pointed_out(tmp_path):
    found = Read(z.write(tmp_path, "air.txt", "AC Q\nAN Edition 4\n" + airspace(*points(SQUARE))))
    assert "no geometry: feature 'Edition 4'" in found.warned


@pytest.mark.parametrize(
    ("floor", "counts"),
    (
        {
            "GND": 1,
            "SFC": 1,
            "300ft AGL": 1,
            "1000 ft AGL": 0,
            "1000F GND": 0,
            "150m agl": 0,
            "1000": 1,
            "FL65": 1,
        }
        | {"1000 MSL": 1, "1000ft AGL/200m AMSL": 1, "by NOTAM": 1, "1000ft AGL\nAL GND": 1, "": 1}
    ).items(),
)
def test_floors(tmp_path, floor, counts):
    assert (
        Read(z.write(tmp_path, "air.txt", airspace(*points(SQUARE), floor=floor))).no_fly.is_empty != counts
    )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["DP 47:00:00 N"], "line 13.*cannot be read"),
        (["DP 47:75:00 N 010:00:00 E"], "cannot be read"),
        ([f"DP {dms(0, 0)} {dms(9, 9)}"], "cannot be read"),
        (["DP 97:00:00 N 010:00:00 E"], "out of range"),
        (["DC 1"], "no centre"),
        ([CENTRE, "DC nan"], "cannot be read"),
        ([CENTRE, "DC 0"], "radius"),
        ([CENTRE, "DC 500 m"], "cannot be read"),
        ([CENTRE, "DC"], "cannot be read"),
        ([CENTRE, "DA 1,inf,0"], "cannot be read"),
        ([CENTRE, f"DA 1,{'9' * 400},0"], "bearing"),
        ([*points(SHED), dms(0, 0)], "is not OpenAir"),
        ([*points(SHED), f"PD {dms(0, 0)}"], "is not OpenAir"),
        ([*points(SHED), "DP 47.30N 10.15E"], "cannot be read"),
        ([f"DY {dms(0, 0)}", f"DY {dms(9, 9)}"], "no width"),
        (["DX 1"], "is not OpenAir"),
        ([], "line 9: airspace 'Range' has no outline"),
    ],
    ids=range(17),
)
def test_one_bad_line_refuses_the_file(tmp_path, lines, words):
    with pytest.raises(InputError, match=f"{words}.*a shape would be lost"):
        Read(z.write(tmp_path, "air.txt", airspace(*points(SQUARE)) + airspace(*lines)))


def test_a_short_file_cannot_ask_for_endless_vertices(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="over 1,000 arcs"):
        Read(z.write(tmp_path, "air.txt", airspace(CENTRE, *["DA 99,0,0"] * 1001)))
    monkeypatch.setattr("geoump.read.zones.layer.MAX_DRAWN_VERTICES", 1000)
    far = airspace(f"V X={dms(90_000, 0)}", *["DC 1"] * 50)
    assert same(Read(z.write(tmp_path, "air.txt", far + airspace(CENTRE, "DC 1"))).no_fly, MILE, within_m=0.3)
    with pytest.raises(InputError, match="near the field take over 1,000 vertices"):
        Read(z.write(tmp_path, "air.txt", airspace(CENTRE, *["DC 1"] * 50)))
