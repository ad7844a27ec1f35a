"""Vector files, workbooks, JSON, archives and frames."""

import datetime
import gzip
import json
import socket
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from geopandas import GeoDataFrame, points_from_xy

from geoump import InputError, read_sensors
from geoump.read import files
from geoump.read.tables import table

RECORDS = [{"id": "007", "lat": 47.5, "lon": 8.25}, {"id": "12E4", "lat": 47.51, "lon": 8.26}]
FRAME = pd.DataFrame(RECORDS)
POINTS = GeoDataFrame(FRAME[["id"]], geometry=points_from_xy(FRAME.lon, FRAME.lat), crs=4326)
AREA = GeoDataFrame(geometry=[shapely.box(8, 47, 9, 48)], crs=4326)
FEATURES = json.loads(POINTS.to_json(drop_id=True))
KML = """<?xml version="1.0" encoding="{}"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}
<Placemark id="p1"><name>007</name><ExtendedData><Data name="data_kb"><value>500</value></Data></ExtendedData>
<Point><coordinates>8.25,47.5,400</coordinates></Point></Placemark>
<Placemark id="p2"><name>12E4</name><description>Süd</description>
<Point><coordinates>8.26,47.51</coordinates></Point></Placemark></Document></kml>"""


def assert_same(sensors, ids=("007", "12E4")):
    assert tuple(sensors["id"]) == ids
    assert sensors.crs == "EPSG:4326"
    assert not sensors.has_z.any()
    np.testing.assert_allclose(sensors.get_coordinates(), FRAME[["lon", "lat"]], rtol=0, atol=1e-8)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.fgb", "a.gml", "wow! #1; ü.gpkg"])
def test_vector_files_in_any_crs(read, tmp_path, name):
    plain = tmp_path / f"a.{name.split('.')[1]}"
    layer = POINTS.set_geometry(POINTS.to_crs(32632).force_3d(), crs=32632)
    layer.to_file(plain, **{"SPATIAL_INDEX": "NO"} if name == "a.fgb" else {})  # an index sorts the rows
    assert_same(read(plain.rename(tmp_path / name)))


def test_shapefiles(read, refused, tmp_path):
    POINTS.to_crs(32632).to_file(tmp_path / "a.shp")
    members = {f"folder/{part.name}": part.read_bytes() for part in tmp_path.iterdir()}
    assert_same(read(zipped(tmp_path / "a.zip", members | {"__MACOSX/._a.shp": "x", "README.txt": "Hello"})))
    assert "names its own CRS" in refused(tmp_path / "a.shp", crs=32633)
    assert_same(read(tmp_path / "a.shp", crs=32632))
    (tmp_path / "a.prj").unlink()
    assert "--crs" in refused(tmp_path / "a.shp")
    assert_same(read(tmp_path / "a.shp", crs=32632))
    (tmp_path / "a.shx").unlink()
    assert ".shx file is missing" in refused(tmp_path / "a.shp")


def test_packed_text(read, tmp_path):
    text = FRAME.to_csv(index=False)
    assert_same(read(gzip.compress(text.encode()), name="a.csv.gz"))
    assert_same(read(zipped(tmp_path / "a.zip", {"a.csv": text})))


def test_kml_and_kmz(read, tmp_path):
    sensors = read(KML.format("ISO-8859-1", "").encode("latin-1"), name="a.kml")
    assert_same(sensors)
    assert (sensors["data_mb"][0], sensors["description"][1]) == (0.5, "Süd")
    assert_same(read(zipped(tmp_path / "a.kmz", {"doc.kml": KML.format("UTF-8", ""), "files/a.png": "x"})))
    line = "<LineString><coordinates>8,47 9,48</coordinates></LineString>"
    path = f"<Placemark><name>Fence</name>{line}</Placemark>"
    assert_same(read(KML.format("UTF-8", path), name="a.kml", warns="'Fence'"))


def test_gpx_waypoints_win_over_the_track(read):
    waypoints = "".join(
        '<wpt lat="{lat}" lon="{lon}"><name>{id}</name></wpt>'.format(**row) for row in RECORDS
    )
    track = '<trk><trkseg><trkpt lat="47" lon="8"/><trkpt lat="48" lon="9"/></trkseg></trk>'
    sensors = read(f'<gpx version="1.1" creator="test">{waypoints}{track}</gpx>', name="a.gpx")
    assert_same(sensors)
    assert list(sensors.columns) == ["id", "geometry"]


def test_the_only_layer_with_points_is_taken(read, refused, tmp_path):
    path = tmp_path / "a.gpkg"
    AREA.to_file(path, layer="farm")
    assert "holds polygons, and sensors are points" in refused(path)
    POINTS.to_file(path, layer="probes")
    assert_same(read(path))
    POINTS.assign(id=["a", "b"]).to_file(path, layer="gates")
    assert "'probes', 'gates'. Choose one with --layer" in refused(path)
    assert_same(read(path, layer="Gates"), ("a", "b"))
    assert "'farm', 'probes', 'gates'" in refused(path, layer="trees")
    assert list(read(path, layer="gates", where="id = 'b'")["id"]) == ["b"]


def test_a_layer_without_geometry(read, tmp_path):
    pyogrio.write_dataframe(FRAME, tmp_path / "a.gpkg")
    assert_same(read(tmp_path / "a.gpkg"))


def test_whole_number_ids_that_gdal_takes_for_its_own(read, tmp_path):
    POINTS.assign(id=[5, 9]).to_file(tmp_path / "a.gpkg", FID="id")
    assert_same(read(tmp_path / "a.gpkg"), ("5", "9"))
    features = [
        each | {"id": n, "properties": {}} for each, n in zip(FEATURES["features"], (9, 5), strict=True)
    ]
    assert_same(read(json.dumps(FEATURES | {"features": features}), name="a.geojson"), ("9", "5"))


def test_geometry_wins_over_attributes(read):
    stale = POINTS.assign(lat=[1.5, 2.5], lon=[3.5, 4.5])
    assert_same(read(stale))
    assert list(read(stale)["lat"]) == [1.5, 2.5]
    assert list(read(stale, column=["lat=lat", "lon=lon"]).geometry.y) == [1.5, 2.5]


def test_what_no_layer_can_hold_becomes_text(read):
    sensors = read(POINTS.assign(tags=[["a"], None], odd=[1, "b"], mast=POINTS.geometry))
    assert sensors.loc[0, ["tags", "odd", "mast"]].tolist() == ['["a"]', "1", "POINT (8.25 47.5)"]


def test_geometries_that_are_not_one_point(read):
    others = [None, shapely.Point(), shapely.MultiPoint([(8, 47), (9, 48)]), AREA.geometry[0]]
    frame = GeoDataFrame(geometry=[shapely.MultiPoint([(8.25, 47.5)]), POINTS.geometry[1], *others], crs=4326)
    assert_same(read(frame, warns="left out 4 bad rows", skip_invalid=True), ("1", "2"))


def test_geojson_in_metres_needs_its_crs(read, refused):
    text = POINTS.to_crs(32632).set_crs(None, allow_override=True).to_json(drop_id=True)
    assert "--crs" in refused(text, name="a.geojson")
    assert_same(read(text, name="a.geojson", crs=32632))


def test_the_sensors_of_a_plan_can_be_read_again(read):
    layer = POINTS.assign(data_mb=2.0, alpha=1.0, beta=0.5, gamma=1.0, range_m=150.0, collected_mb=0.0)
    text = layer.assign(utility=0.0, status=["complete", "skipped"], user_status="ok").to_json()
    sensors = read(text, name="sensors.geojson", where="status <> 'complete'")
    assert list(sensors["id"]) == ["12E4"]
    assert list(sensors.columns[5:]) == ["range_m", "user_status", "geometry"]


ESRI = {
    "geometryType": "esriGeometryPoint",
    "spatialReference": {"wkid": 4326},
    "fields": [{"name": "id", "type": "esriFieldTypeString"}],
    "features": [
        {"attributes": {"id": r["id"]}, "geometry": {"x": r["lon"], "y": r["lat"]}} for r in RECORDS
    ],
}
DOCUMENTS = {
    "records": RECORDS,
    "a reply": {"ok": True, "links": [{"rel": "next"}], "data": {"count": 2, "sensors": RECORDS}},
    "nested": [{"id": r["id"], "location": {"latitude": r["lat"], "lng": str(r["lon"])}} for r in RECORDS],
    "by id": {"nodes": {r["id"]: {"lat": r["lat"], "lon": r["lon"]} for r in RECORDS}},
    "by site": {"sites": [{"name": "a", "sensors": RECORDS[:1]}, {"name": "b", "sensors": RECORDS[1:]}]},
    "lists": FRAME.to_dict("list"),
    "columns": FRAME.to_dict(),
    "split": FRAME.to_dict("split"),
    "rows": [list(FRAME.columns), *FRAME.to_numpy().tolist()],
    "features in a reply": {"ok": True, "result": FEATURES},
    "bare features": FEATURES["features"],
    "a feature of no type": FEATURES
    | {"features": [FEATURES["features"][0] | {"type": "feature"}, FEATURES["features"][1]]},
    "ArcGIS": ESRI,
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_json(read, form):
    assert_same(read(json.dumps(DOCUMENTS[form]), name="a.json"))


def test_json_in_other_wrappings(read, refused):
    assert_same(read("\n".join(map(json.dumps, RECORDS)), name="a.jsonl"))
    assert_same(read(json.dumps(FEATURES).encode("utf-16"), name="a.geojson"))
    assert "'old', 'new'. Choose one" in refused(json.dumps({"old": RECORDS, "new": RECORDS}))
    assert "line 2, column 8: not valid JSON" in refused('[{"lat": 1,\n"lon": }]')


def test_workbooks(read, refused, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Probes")
    sheet["B2"] = "Probes, spring"
    for row in ([], ["ID", "Lat", "Lon", "Set"], [7, 47.5, "8,25", datetime.date(2024, 5, 1)], []):
        sheet.append([None, *row])
    sheet.append([None, "012", "47°30'36\"N", 8.26])
    book.save(path)
    assert_same(read(path), ("7", "012"))
    assert read(path)["Set"][0] == "2024-05-01"
    book.copy_worksheet(sheet).append([None, "C", "here", 8.27])
    book.save(path)
    assert "'Probes', 'Probes Copy'" in refused(path)
    assert "row 8: Lat 'here'" in refused(path, layer="Probes Copy")


def test_the_content_tells_the_format(read, tmp_path):
    assert_same(read(FRAME.to_csv(sep="\t", index=False), name="export.xls"))
    pyogrio.write_dataframe(FRAME, tmp_path / "a.ods")
    assert_same(read(tmp_path / "a.ods"))


def test_frames_are_read_and_left_as_they_were(read):
    for frame in (FRAME.set_index("id"), FRAME.set_axis([3, 3]), POINTS.rename_geometry("site").to_crs(3857)):
        before = frame.copy()
        sensors = read(frame)
        assert_same(sensors)
        sensors.loc[0, "id"] = "changed"
        pd.testing.assert_frame_equal(frame, before)
        assert not frame.attrs
    assert_same(read(FRAME.assign(id=[1.0, 2.0])), ("1", "2"))
    assert_same(read(POINTS.geometry), ("1", "2"))
    assert_same(read(pd.DataFrame(POINTS.to_wkt()), crs=4326))


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.kml", "a.xlsx", "a.zip", "a.geojson"])
def test_a_file_cut_short_is_refused(refused, tmp_path, name):
    path = tmp_path / name
    if name.endswith((".xlsx", ".zip")):
        FRAME.to_excel(tmp_path / "b.xlsx")
        (tmp_path / "b.xlsx").rename(path)
    else:
        POINTS.to_file(path, driver="KML" if name == "a.kml" else None)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    assert name in refused(path)


def test_paths_that_are_no_file(refused, tmp_path):
    assert "does not exist" in refused(tmp_path / "none.csv")
    assert "is a folder" in refused(tmp_path)
    assert "Give a path or a DataFrame" in refused(42)


def test_nothing_is_fetched(refused):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.geojson"
        for path in (url, f"/vsicurl/{url}"):
            with pytest.raises(InputError, match="not a local file"):
                read_sensors(path)
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
        assert "kept elsewhere" in refused(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", name="a.gpkg")
        linked = FEATURES | {"crs": {"type": "link", "properties": {"href": url}}}
        assert "CRS as a link" in refused(json.dumps(linked), name="a.geojson")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert pyogrio.get_gdal_config_option("GDAL_HTTP_PROXY") is None


def test_the_limit_on_sensors(refused):
    assert "limit of 1,000,000 sensors" in refused("lat,lon\n" + "1,2\n" * 1_002_000)
    assert "limit" in refused('{"features": [' + '{"type": "Feature"},' * 1_000_001, name="a.geojson")
    assert "limit" in refused("<kml>" + "<Placemark/>" * 1_000_001 + "</kml>", name="a.kml")
    assert "--where" in refused(pd.DataFrame({"lat": np.ones(1_000_001), "lon": 2.0}))


def test_where_is_a_way_under_the_limit(read, refused, tmp_path, monkeypatch):
    POINTS.to_file(tmp_path / "a.gpkg")
    monkeypatch.setattr(table, "MAX_SENSORS", 1)
    assert "limit" in refused(tmp_path / "a.gpkg")
    assert len(read(tmp_path / "a.gpkg", where="id = '007'")) == 1


def test_the_limit_on_size(refused, tmp_path, monkeypatch):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    assert "limit of 1 GB" in refused(tmp_path / "a.csv")
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    text = "lat,lon\n" + "1,2\n" * 10_000
    assert "once unzipped" in refused(zipped(tmp_path / "a.zip", {"a.csv": text}))
    assert "once unzipped" in refused(zipped(tmp_path / "a.xlsx", {"[Content_Types].xml": text}))
    assert "once unzipped" in refused(gzip.compress(text.encode()), name="a.csv.gz")


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("porotomo.csv", 242, ("N001", 39.79859, -119.00641)),
        ("wavefields-stations.txt", 397, ("1001", 36.6223, -97.74096)),
        ("melbourne-parking.csv", 3309, ("51614", -37.8162, 144.96979)),
        ("CAF_sensors.shp", 42, ("CAF003", 46.77878, -117.08667)),
        ("st-helens.csv", 866, ("4001", 46.1666, -122.1895)),
        ("st-helens.kml", 12, ("4302", 46.1492, -122.1343)),
        ("rockies.csv", 85, ("ben1", 40.65255, -105.54053)),
        ("scbi-trees.csv", 670, ("1419", 38.89207, -78.14759)),
    ],
)
@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
def test_public_files(public_data, name, count, first):
    sensors = read_sensors(public_data / "sensors" / name)
    assert len(sensors) == count
    assert (sensors["id"][0], sensors.geometry.y[0], sensors.geometry.x[0]) == pytest.approx(first, abs=2e-5)


@pytest.mark.parametrize(
    "text",
    [
        '<list n="2"><buoy id="A" lat="47.5" lon="8.25"/><buoy id="B" lat="47.51" lon="8.26"/></list>',
        '<list><buoy id="A" lat="47.5" lon="8.25">Old</buoy><buoy id="B" lat="47.51" lon="8.26"/></list>',
        '<?xml version="1.0" encoding="ISO-8859-1"?><r xmlns="urn:x"><Source>us</Source>'
        '<Net><Station code="A"><Latitude u="deg">47.5</Latitude><Longitude>8.25</Longitude></Station></Net>'
        '<Net><Station code="B"><Latitude>47.51</Latitude><Longitude>8.26</Longitude></Station>'
        '<Station code="C"><Latitude>47.52</Latitude><Longitude>8.27</Longitude></Station></Net></r>',
    ],
)
def test_records_in_plain_xml(read, text):
    sensors = read(text, name="a.xml")
    assert list(sensors["id"][:2]) == ["A", "B"]
    assert list(sensors.geometry.y[:2]) == [47.5, 47.51]


def test_a_lone_xml_element_of_another_name_is_not_lost(refused):
    text = '<r><mast lat="47.5" lon="8.2"/><mast lat="47.6" lon="8.2"/><buoy lat="47.7" lon="8.2"/></r>'
    assert "'mast', 'buoy'. Choose one with --layer" in refused(text, name="a.xml")


def test_xml_entities_are_not_expanded(refused):
    text = '<!DOCTYPE r [<!ENTITY a "47.5">]><r><s lat="&a;" lon="8"/><s lat="&a;" lon="9"/></r>'
    assert "Cannot read" in refused(text, name="a.xml")
