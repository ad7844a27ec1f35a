"""What GDAL reads for us, tables of masts, and the attributes of any zones."""

import sqlite3
import struct
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import zone_files as z
from zone_files import PLACE, SHED, SQUARE, Read, same

from geoump import InputError

MASTS = shapely.points([(0, 300), (600, 0)])


def frame(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=PLACE.shapes(*shapes)).to_crs(32632)


def masts(points=MASTS, **columns):
    lon, lat = PLACE.lonlat(shapely.get_coordinates(points)).T
    return pd.DataFrame({**columns, "Latitude": lat, "Longitude": lon})


def with_blob(path, blob):
    """A GeoPackage of two features, the second of which has these bytes for a geometry."""
    frame(SHED, SHED).to_file(path, layer="zones", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database, database:
        header = b"GP\0\1" + struct.pack("<i", 32632)
        database.execute("UPDATE zones SET geom = ? WHERE fid = 2", [blob and header + blob])
    return path


def test_curves_are_rounded_to_the_safe_side(tmp_path):
    x, y = frame(shapely.Point(0, 0)).get_coordinates().iloc[0]
    rings = [struct.pack("<BII6d", 1, 8, 3, x - r, y, x + r, y, x - r, y) for r in (2000, 1000)]
    path = with_blob(tmp_path / "ring.gpkg", struct.pack("<BII", 1, 10, 2) + b"".join(rings))
    ring = geopandas.GeoSeries([z.disk(x, y, 2000) - z.disk(x, y, 1000)], crs=32632).to_crs(PLACE.crs)[0]
    found = Read(path, path)
    assert found.no_fly.contains(ring)
    assert (ring | SHED).contains(found.keep_in)
    assert same(found.no_fly, ring, SHED, within_m=0.2)


def test_a_null_geometry_is_named_and_a_damaged_one_refused(tmp_path):
    assert "have no geometry: feature 2" in Read(with_blob(tmp_path / "null.gpkg", None)).warned
    with pytest.raises(InputError, match="a shape would be lost"):
        Read(with_blob(tmp_path / "damaged.gpkg", b"\1\3\0\0\0\7"))


def test_a_second_geometry_is_refused_and_a_raster_named(tmp_path):
    frame(SHED).to_file(path := tmp_path / "a.sqlite", driver="SQLite")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("ALTER TABLE a ADD COLUMN approach BLOB")
        database.execute("INSERT INTO geometry_columns VALUES ('a', 'approach', 3, 2, 32632, 'WKB')")
    with pytest.raises(InputError, match="has several geometries"):
        Read(path)
    grid = {
        "width": 1,
        "height": 1,
        "count": 1,
        "crs": 32632,
        "transform": rasterio.Affine(9, 0, 0, 0, -9, 0),
    }
    with rasterio.open(tmp_path / "chart.gpkg", "w", "GPKG", dtype="uint8", **grid) as chart:
        chart.write(np.ones((1, 1, 1), "uint8"))
    frame(SHED).to_file(tmp_path / "chart.gpkg", layer="zones")
    assert "the raster 'chart' is not read" in Read(tmp_path / "chart.gpkg").warned


def test_a_shapefile_cut_short(tmp_path):
    frame(SHED, SQUARE).to_file(path := tmp_path / "a.shp")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        Read(path)


def test_gml_is_read_whole_or_refused(tmp_path):
    frame(SHED, SQUARE).to_file(path := tmp_path / "a.gml", XSISCHEMA="OFF")
    assert same(Read(path).no_fly, SHED, SQUARE)
    text = path.read_text()
    shape = text[text.index("<ogr:geometryProperty>") : text.index("</ogr:geometryProperty>")]
    second = f"{shape}</ogr:geometryProperty>".replace("geometryProperty", "approach")
    with pytest.raises(InputError, match="a shape would be lost"):
        Read(z.write(tmp_path, "b.gml", text.replace("</ogr:a>", f"{second}</ogr:a>", 1)))


def test_esri_json_is_read_whole_or_refused(tmp_path):
    def esri(*geometries, **members):
        head = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 4326}, "fields": []}
        features = [{"attributes": {}, "geometry": each} for each in geometries]
        return z.write(tmp_path, "a.json", head | members | {"features": features})

    rings = {"rings": [z.ring(SQUARE)[::-1]]}
    assert same(Read(esri(rings)).no_fly, SQUARE)
    with pytest.raises(InputError, match="a shape would be lost"):
        Read(esri(rings, {"curveRings": [[[10, 47], {"c": [[10, 47], [10.1, 47]]}]]}))
    with pytest.raises(InputError, match="only part of a list"):
        Read(esri(rings, exceededTransferLimit=True))


def test_a_layer_without_geometry_is_used_or_named(tmp_path):
    frame(SQUARE).to_file(path := tmp_path / "a.gpkg", layer="zones")
    pyogrio.write_dataframe(masts(), path, layer="masts")
    pyogrio.write_dataframe(pd.DataFrame({"phone": ["112"]}), path, layer="contacts")
    found = Read(path)
    assert same(found.no_fly, SQUARE, *MASTS)
    assert "layer 'contacts' has no geometry" in found.warned


def test_masts_in_text_json_and_every_sheet(tmp_path):
    table = masts(Name=["North", "East"])
    table.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    table.to_json(tmp_path / "a.json", orient="records")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for sheet, rows in {"one": table[:1], "two": table[1:], "contacts": table[["Name"]]}.items():
            rows.to_excel(book, sheet_name=sheet, index=False)
    for name in ("a.csv", "a.json", "a.xlsx"):
        found = Read(tmp_path / name)
        assert same(found.no_fly, *MASTS)
        assert found.names == ["East", "North"]
    assert "'contacts' has no positions" in found.warned


def test_shapes_in_a_table_win_over_their_middles(tmp_path):
    table = masts(WKT=frame(SHED, SQUARE).to_crs(4326).geometry.to_wkt())
    table.to_csv(tmp_path / "a.csv", index=False)
    assert same(Read(tmp_path / "a.csv").no_fly, SHED, SQUARE)
    with pytest.raises(InputError, match=r"line 3.*a shape would be lost"):
        Read(
            z.write(
                tmp_path, "b.csv", table.assign(WKT=[table["WKT"][0], "POLYGON ((10 47"]).to_csv(index=False)
            )
        )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon\n47,10\n47.1,\n", "line 3"),
        ('name,position\nA,"N,E"\n', "masts.csv"),
        ("name,lat,lon\n", "no rows"),
        ("name,lat,lon\nA,-119.5,35.5\n", "swap"),
        ("x,y\n576000,5205000\n", "in a column epsg"),
    ],
)
def test_a_mast_that_cannot_be_placed_refuses_the_table(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        Read(z.write(tmp_path, "masts.csv", text))


def test_a_guessed_datum_shift_is_held_against_the_buffer():
    unknown = frame(SQUARE).to_crs("+proj=utm +zone=32 +ellps=intl")
    assert "ballpark" in Read(unknown).warned
    assert "ballpark" in Read(keep_in=unknown).warned
    ed50 = frame(SQUARE).to_crs(4230)
    assert Read(ed50, buffer=50).warned == ""


@pytest.fixture
def national(tmp_path):
    zones = [
        z.ed269(z.volume(z.polygon(SQUARE)), reason=["AIR_TRAFFIC", "NOISE"]),
        z.ed269(z.volume(z.polygon(SHED), 30), name="Shed", restriction="CONDITIONAL", reason=["NATURE"]),
        z.ed269(z.volume(z.polygon(z.FIELD)), name="Open", restriction="NO_RESTRICTION"),
    ]
    return z.write(tmp_path, "national.json", {"features": zones})


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ("restriction = 'PROHIBITED'", ["Quarry"]),
        ("reason LIKE '%NOISE%'", ["Quarry"]),
        ("lowerLimit > 10", ["Shed"]),
        ("NAME <> 'Quarry'", ["Shed"]),
    ],
)
def test_no_fly_where(national, where, names):
    assert Read(national, no_fly_where=where).names == names


def test_what_is_left_out_is_counted(national):
    said = Read(national, no_fly_where="name <> 'Shed'").said
    assert said == "2 of 3 no-fly zones left out: 1 by --no-fly-where, 1 of no restriction."


def test_a_condition_leaves_alone_what_it_cannot_judge(national, tmp_path):
    fence = z.write(tmp_path, "a.plan", z.qgc_plan([(False, SHED)]))
    found = Read([national, fence, frame(*MASTS)], national, no_fly_where="name = 'Quarry'")
    assert same(found.no_fly, SQUARE, SHED, *MASTS)
    assert same(found.keep_in, z.FIELD, within_m=0.3)
    assert "The no-fly data lacks the columns of --no-fly-where" in found.warned
    assert "states heights, which a keep-in area does not apply" in found.warned


@pytest.mark.parametrize(
    ("where", "words"),
    [("type = 'PROHIBITED'", "No zone meets"), ("colour = 1", "not a condition.*'restriction'")],
)
def test_a_condition_that_is_mistyped(national, where, words):
    with pytest.raises(InputError, match=words):
        Read(national, no_fly_where=where)


def test_a_frame_keeps_its_names_and_floors_under_any_index():
    zones = frame(SQUARE, z.FIELD, NAME=["Quarry", "TMA"], lower=[np.nan, 300], lowerReference="AGL", uom="m")
    assert Read(zones.set_axis(["b", "b"])).names == ["Quarry"]
