"""KML, its links, and archives."""

import gzip
import zipfile

import pytest
import shapely
import zone_files as z
from zone_files import FIELD, PLACE, SHED, SQUARE, Read, kml, link, placemark, same

from geoump import InputError
from geoump.read import files

QUARRY, HUT = placemark(z.kml_polygon(SQUARE)), placemark(z.kml_polygon(SHED), "Shed")
OVERLAY = "<GroundOverlay><name>Chart</name><Icon><href>chart.png</href></Icon></GroundOverlay>"


@pytest.mark.parametrize(
    "content",
    [
        kml(f"<Folder><Folder><visibility>0</visibility>{QUARRY}</Folder></Folder>"),
        kml(placemark(f"<MultiGeometry><MultiGeometry>{z.kml_ring(SQUARE)}</MultiGeometry></MultiGeometry>")),
        kml(QUARRY.replace(",", ", ").replace("0 ", "0\n\t")),
        kml(QUARRY.replace("<", "<k:").replace("<k:/", "</k:")),
        kml(QUARRY).replace("UTF-8", "UTF-16").encode("utf-16"),
        QUARRY,
    ],
    ids=range(6),
)
def test_as_programs_and_people_write_it(tmp_path, content):
    found = Read(z.write(tmp_path, "zones.kml", content))
    assert same(found.no_fly, SQUARE)
    assert (found.names, found.said) == (["Quarry"], "")


def test_every_hole_counts(tmp_path):
    found = Read(keep_in=z.write(tmp_path, "a.kml", kml(placemark(z.kml_polygon(FIELD, SQUARE, SHED)))))
    assert same(found.keep_in, FIELD - SQUARE - SHED, within_m=0.3)


def test_tracks_and_models(tmp_path):
    track = "".join("<gx:coord>{} {} 0</gx:coord>".format(*z.lonlat(x, 100)) for x in (0, 200))
    model = "<Location><longitude>{}</longitude><latitude>{}</latitude></Location>".format(*z.lonlat(0, 500))
    content = kml(placemark(f"<gx:Track>{track}</gx:Track>"), placemark(f"<Model>{model}</Model>", "Tower"))
    found = Read(z.write(tmp_path, "a.kml", content))
    assert same(found.no_fly, shapely.LineString([(0, 100), (200, 100)]), shapely.Point(0, 500))
    assert "counts as a point: 'Tower'" in found.warned


def test_an_overlay_is_named(tmp_path):
    found = Read(
        z.write(tmp_path, "a.kmz", z.zipped({"doc.kml": kml(QUARRY, OVERLAY), "chart.png": b"\x89PNG"}))
    )
    assert same(found.no_fly, SQUARE)
    assert "are not read: 'Chart'" in found.warned


@pytest.mark.parametrize(
    "href",
    ["more/the%20hut.kmz", r"more\the hut.kmz", "{folder}/more/the hut.kmz", "{uri}/more/the%20hut.kmz"],
)
def test_links_beside_it_are_followed_once(tmp_path, href):
    z.write(
        tmp_path, "more/the hut.kmz", z.zipped({"doc.kml": kml(link("files/a.kml")), "files/a.kml": kml(HUT)})
    )
    href = href.format(folder=tmp_path, uri=tmp_path.as_uri())
    found = Read(z.write(tmp_path, "a.kml", kml(QUARRY, link(href), link(href), link("a.kml"))))
    assert same(found.no_fly, SQUARE, SHED)
    assert [layer.zone_count for layer in found.maps.no_fly] == [1, 1]


@pytest.mark.parametrize(
    "href",
    ["https://zones.invalid/a.kml", "//zones.invalid/a.kml", "../hut.kml", "away.kml", "gone.kml", "."],
)
def test_any_other_link_is_named_and_refused(tmp_path, href):
    path = z.write(tmp_path, "field/a.kml", kml(QUARRY, link(href)))
    (tmp_path / "field/away.kml").symlink_to(z.write(tmp_path, "hut.kml", kml(HUT)))
    with pytest.raises(InputError, match=f"links to '{href}'.*fetches nothing"):
        Read(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (kml(OVERLAY), "only overlays .'Chart'"),
        (
            kml(HUT, QUARRY.replace("Polygon", "Area").replace("LinearRing", "Ring")),
            "'Quarry' has coordinates in no",
        ),
        (kml(HUT, QUARRY.replace(",0 ", ",0,")), "'Quarry' has coordinates that are not"),
        (kml(HUT, QUARRY.replace("coordinates", "coords")), "'Quarry' has a shape with no coordinates"),
        (kml(HUT, QUARRY.replace("outer", "inner")), "no outer boundary"),
        (kml(QUARRY)[:-20], "not valid XML"),
        (kml("<Folder>" * 100, QUARRY, "</Folder>" * 100), "nested over 64 deep"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        Read(z.write(tmp_path, "a.kml", content))


def shapefile(folder, shape):
    PLACE.shapes(shape).to_crs(32632).to_file(folder / "a.shp")
    return {f"layer/{each.name}": each.read_bytes() for each in folder.glob("a.*")}


def test_each_file_of_an_archive_is_used_or_named(tmp_path):
    members = {
        "air.txt.gz": gzip.compress(z.airspace(f"V X={z.dms(0, 900)}", "DC 0.1").encode()),
        "inner.zip": z.zipped({"doc.kmz": z.zipped({"doc.kml": kml(HUT)})}),
        "masts.csv": "lon,lat\n{},{}\n".format(*z.lonlat(0, -500)),
        "readme.txt": "Zones of the estate.\nAsk before you fly.\n",
        "chart.pdf": b"%PDF-1.4",
        "__MACOSX/._masts.csv": b"\0\5",
    }
    found = Read(z.write(tmp_path, "all.zip", z.zipped(members | shapefile(tmp_path, SQUARE))))
    assert same(found.no_fly, SQUARE, SHED, z.disk(0, 900, 185.2), shapely.Point(0, -500), within_m=0.2)
    assert found.warned == "Not read: all.zip/chart.pdf, all.zip/readme.txt. Check that they hold no shapes."


@pytest.mark.parametrize(
    ("member", "content", "words"),
    [
        ("b.kmz", b"PK\x03\x04 cut short", "Cannot unpack b.kmz"),
        ("b.7z", b"7z\xbc\xaf", "cannot open"),
        ("b.shx", b"\0\0", "lacks its .shp"),
        ("b.gpkg", b"", "is empty"),
        ("b.geojson", b"zones", "Cannot read b.geojson"),
        ("b.csv", "lat,lon\n47,10\n47,east\n", "line 3"),
    ],
    ids=range(6),
)
def test_a_member_that_may_hold_a_zone_refuses_the_archive(tmp_path, member, content, words):
    with pytest.raises(InputError, match=words):
        Read(z.write(tmp_path, "a.zip", z.zipped({"a.kml": kml(QUARRY), member: content})))


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_members_of_one_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("doc.kml", kml(QUARRY))
        archive.writestr("doc.kml", kml(HUT))
    with pytest.raises(InputError, match=r"2 files named doc\.kml"):
        Read(tmp_path / "a.zip")


def test_archives_and_links_keep_the_limits_together(tmp_path, monkeypatch):
    packed = kml(QUARRY)
    for depth in range(10):
        packed = z.zipped({"a.zip" if depth else "a.kml": packed})
        z.write(tmp_path, f"{depth}.kml", kml(link(f"{depth + 1}.kml")))
    for path in (z.write(tmp_path, "deep.zip", packed), tmp_path / "0.kml"):
        with pytest.raises(InputError, match="over 8 deep"):
            Read(path)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100_000)
    part = z.zipped({"doc.kml": kml(QUARRY, " " * 60_000)})
    with pytest.raises(InputError, match="with all that it packs or links to, is over the limit"):
        Read(z.write(tmp_path, "wide.zip", z.zipped({"a.kmz": part, "b.kmz": part})))


def test_a_link_to_what_is_no_zone_file(tmp_path):
    z.write(tmp_path, "more", "<html>Please log in</html>")
    with pytest.raises(InputError, match="links to 'more', which geoump cannot read"):
        Read(z.write(tmp_path, "a.kml", kml(QUARRY, link("more"))))
