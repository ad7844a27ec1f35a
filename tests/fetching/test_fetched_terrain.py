"""The fetched file has the service's heights in their places, and the sea only where that is sure."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
from dem_service import hills_z, shape_of, tile_file
from pyproj import CRS, Geod

import geoump
from geoump import GeoumpWarning, InputError
from geoump.cli.app import app
from geoump.fetching import fetcher
from geoump.fetching.copernicus import MODELS, Tile
from geoump.quantities import HOW_TO_GET_A_DEM
from geoump.read.dem.reader import open_dem

pytestmark = pytest.mark.filterwarnings("error::geoump.GeoumpWarning")
COAST = (44.5, 5.985)
EAST_OF_COAST = "N44_00_E006"


def cliffs_z(lon, lat):
    return np.where(lon < 5.99, hills_z(lon, lat), 0)


def cells(path):
    with rasterio.open(path) as file:
        grid, (row, column) = file.transform, np.indices(file.shape) + 0.5
        return grid.c + grid.a * column, grid.f + grid.e * row, file.read(1)


def true_z(lon, lat, rows_at):
    """Bilinear in the cell's own tile. Its dropped edges are as the tiles beyond have them."""
    south, west = np.ceil(lat - 1e-9) - 1, np.floor(lon + 1e-9)
    rows, columns = shape_of(south, rows_at(south, west))
    (row, down), (column, across) = (
        divmod(round(each, 6), 1) for each in ((south + 1 - lat) * rows, (lon - west) * columns)
    )
    z = 0
    for r, r_share in ((row, 1 - down), (row + 1, down)):
        for c, c_share in ((column, 1 - across), (column + 1, across)):
            if share := r_share * c_share:
                at = west + c / columns, south + 1 - r / rows
                z += share * (true_z(*at, rows_at) if r == rows or c == columns else hills_z(*at))
    return z


def assert_true_heights(path, rows_at=lambda south, west: 360):
    lon, lat, z = cells(path)
    assert z == pytest.approx(np.vectorize(partial(true_z, rows_at=rows_at))(lon, lat), abs=0.001)


@pytest.mark.parametrize(
    ("place", "tiles", "rows", "columns"),
    [
        ((44.5, 5.5), 1, 360, 360),
        ((0.001, -0.001), 4, 360, 360),
        ((-14, -172), 4, 360, 360),
        ((50.002, 7.999), 4, 360, 720),
        ((-59.999, -45.5), 2, 720, 1440),
        ((80.001, 15.5), 2, 600, 600),
        ((-16.999, 179.999), 4, 360, 360),
        ((65.5, -179.999), 2, 720, 360),
    ],
)
def test_each_cell_has_the_height_of_its_place(place, tiles, rows, columns, fetch, service):
    service.rows["10"] = rows
    assert_true_heights(fetch(place, around="1500m"), lambda *_: rows)
    assert len(set(service.asked)) == tiles
    with rasterio.open("dem.tif") as file:
        assert file.res == pytest.approx((1 / columns, 1 / rows))


def test_a_tile_of_real_size_is_read_across_its_blocks(fetch, service):
    def ridges_z(lon, lat):
        return np.round(hills_z(lon, 0))

    service.rows["10"], service.file = 3600, partial(tile_file, ground=ridges_z)
    lon, lat, z = cells(fetch((85.715, 10.5), around=500))
    assert (z == ridges_z(np.round(lon * 360) / 360, lat)).all()
    assert np.diff(lat[:, 0]) == pytest.approx(-1 / 3600)
    assert lat.min() < 86 - 1024 / 3600 < lat.max()


def test_only_the_blocks_of_the_window_are_fetched(fetch, service):
    service.rows["10"] = 720
    assert_true_heights(fetch((44.645, 5.533), around=1500), lambda *_: 720)
    assert service.sent_bytes < len(tile_file(44, 5, 720)) / 3


@pytest.mark.parametrize("mirror", ["ignores Range", "has strips"])
def test_a_plainer_mirror_gives_the_same(mirror, fetch, service):
    expected = fetch(output="first.tif").read_bytes()
    service.heeds_range = mirror != "ignores Range"
    service.file = partial(tile_file, driver="GTiff" if mirror == "has strips" else "COG")
    assert fetch().read_bytes() == expected


@pytest.mark.parametrize("lacking", [(49, 7), (49, 8), (50, 7), (50, 8)])
def test_the_coarser_model_fills_in_and_is_named(lacking, fetch, service, monkeypatch):
    monkeypatch.setattr(fetcher, "RIM_M", 10 * fetcher.RIM_M)  # As the cells here are.
    service.lacks["fine"] = {name := f"N{lacking[0]}_00_E00{lacking[1]}"}
    with pytest.warns(GeoumpWarning, match=f"no tile {name}_00, so the heights there are from GLO-90"):
        path = fetch((50, 8), around=1500)
    assert_true_heights(path, lambda *tile: 120 if tile == lacking else 360)
    credit = open_dem([path], None, np.array([[8.0, 50]])).credit
    assert "WorldDEM-30 © DLR" in credit
    assert "WorldDEM™-90 © DLR" in credit


def test_no_peak_is_lowered_where_the_columns_thin_out(fetch, service):
    def masts_z(lon, lat):
        return np.where(np.isclose(lon, 8 + 1 / 240) & np.isclose(lat, 50 + 1 / 360, rtol=1e-7), 900, 10)

    service.file = partial(tile_file, ground=masts_z)
    assert cells(fetch((50, 8)))[2].max() == 900


@pytest.fixture
def coast(service):
    service.file = partial(tile_file, ground=cliffs_z)
    service.lacks = {"fine": {EAST_OF_COAST}, "coarse": {EAST_OF_COAST}}
    return service


def test_the_sea_under_cliffs_is_planned_on_without_a_warning(coast, capsys):
    Path("field.csv").write_text("id,lat,lon\na,44.5,5.985\nb,44.503,5.987\n")
    sources = [word for url in coast.sources for word in ("--source", url)]
    app(["dem", "field.csv", "-o", "dem.tif", *sources], standalone_mode=False)
    lon, _, z = cells("dem.tif")
    assert (z[lon >= 6] == 0).all()
    assert (lon > 6.01).any()
    told = capsys.readouterr().out
    for words in ("from Copernicus GLO-30,", "EGM2008", f"{EAST_OF_COAST}_00, so that is the sea", "© DLR"):
        assert words in told

    os.link("dem.tif", "again.tif")
    for files in (["dem.tif"], ["dem.tif", "again.tif"]):
        dem = open_dem(files, None, sea := np.array([[5.995, 44.5], [6.01, 44.5]]))
        assert dem.heights(dem.to_cells(sea)).tolist() == [0, 0]
    assert_plans("field.csv", 2, depot=(44.5, 5.984))


def assert_plans(sensors, count, **options):
    with warnings.catch_warnings(action="ignore", category=GeoumpWarning):
        plan = geoump.plan(sensors, dem="dem.tif", hover_budget=400, method="greedy", **options)
    assert plan.sensors["status"].tolist() == ["complete"] * count
    credit, warning = plan.notes
    assert "© DLR" in credit
    assert "dem.tif is a surface model. In woods" in warning


def test_a_field_across_the_antimeridian_is_planned_on(fetch):
    fetch(*(places := [(-16.8, 179.998), (-16.801, -179.998)]))
    assert_plans(pd.DataFrame(places, columns=["lat", "lon"]), 2, depot=(-16.8, -179.999))


@pytest.mark.parametrize(
    ("case", "why"),
    [
        ("one source", "give a second --source"),
        ("mistyped second", "lacks the land nearby too"),
        ("regional mirrors", r"ends at a height of \d+ m, which is no shore"),
    ],
)
def test_a_missing_tile_in_doubt_is_unknown_ground(case, why, coast, fetch):
    source = {"one source": coast.sources[0], "mistyped second": [coast.sources[0], coast.root + "/corse"]}
    if case == "regional mirrors":
        coast.file = tile_file
    with pytest.warns(GeoumpWarning, match=f"{EAST_OF_COAST}_00.*{why}"):
        lon, _, z = cells(fetch(COAST, source=source.get(case, coast.sources)))
    np.testing.assert_equal(z[lon > 6 - 1e-9], np.nan if case == "one source" else 0)
    assert np.isfinite(z[lon < 6 - 1e-9]).all()
    sea = np.array([[6.01, 44.5]])
    for nodata, expected in ((None, np.nan), ("none", z[0, -1])):
        with warnings.catch_warnings(action="ignore", category=GeoumpWarning):
            dem = open_dem(["dem.tif"], nodata, sea)
        np.testing.assert_equal(dem.heights(dem.to_cells(sea)), expected)
    assert case != "one source" or all(path.startswith("/fine/") for path in coast.asked)


def test_a_source_that_lacks_everything_is_no_flat_sea(fetch, service):
    for source in ([service.root], [service.root] * 2, service.sources[::-1]):
        with pytest.raises(InputError, match=r"no tile N44_00_E005_00, under 1 sensor.*any --source"):
            fetch(source=source)
    assert not list(Path().iterdir())


def test_sensors_in_the_sea_are_refused_beyond_the_tiles_and_named_within_them(coast, fetch):
    with pytest.raises(InputError, match=f"no tile {EAST_OF_COAST}_00, under 1 sensor"):
        fetch(COAST, (44.5, 6.001))
    with pytest.warns(GeoumpWarning, match="the sea, at 0 m, under 1 sensor: '2'"):
        fetch(COAST, (44.5, 5.995))


def test_the_tags_reach_the_dem_of_a_plan(fetch):
    with rasterio.open(path := fetch()) as file:
        assert CRS(file.crs.to_wkt()).sub_crs_list[1].to_epsg() == 3855
    rasterio.shutil.copy(path, "wrapped.vrt", driver="VRT")
    Path("bare.tif").write_bytes(tile_file(44, 5, 360))
    for files in (["dem.tif"], ["bare.tif", "dem.tif"], ["wrapped.vrt"], ["bare.tif"]):
        dem = open_dem(files, None, np.array([[5.5, 44.5]]))
        assert dem.is_surface_model is (files != ["bare.tif"])
        assert dem.credit == MODELS[0].credit * dem.is_surface_model


def reach_m(path, lat, lon):
    """To the west, south, east and north."""
    with rasterio.open(path) as file:
        west, south, east, north = file.bounds
    return np.array(
        Geod(ellps="WGS84").inv([lon] * 4, [lat] * 4, [west, lon, east, lon], [lat, south, lat, north])[2]
    )


def test_the_window_takes_in_the_margin_the_range_and_the_depots(fetch, service):
    def assert_reach(path, *least_m):
        assert reach_m(path, 44.5, 5.5) - least_m == pytest.approx([250] * 4, abs=250)

    assert_reach(fetch(), 3000, 3000, 3000, 3000)
    assert_reach(fetch(around="1km", depot=(44.545, 5.5)), 1000, 1000, 1000, 6000)
    Path("a.csv").write_text("id,n,e,range_m,site\na,44.5,5.5,6000,here\nb,10,10,9000,away\nc,,,1,here\n")
    reading = {"where": "site = 'here'", "column": {"lat": "n", "lon": "e"}, "skip_invalid": True}
    with pytest.warns(GeoumpWarning, match="line 4"):
        assert_reach(
            geoump.dem("a.csv", "dem.tif", source=service.sources, **reading), 6000, 6000, 6000, 6000
        )
    with pytest.warns(GeoumpWarning, match="over 10 km from the field is left out"):
        path = fetch(around=1000, depots=shapely.LineString([(5.5, 44.5), (9, 44.5)]))
    assert_reach(path, 1000, 1000, 11_000, 1000)


@pytest.mark.parametrize(
    ("places", "options", "message"),
    [
        ([(44.5, 5.5), (45.5, 5.5)], {}, "6 by 117 km, and the limit is 100 km.*--where"),
        ([], {"around": "30000km"}, "limit is 100 km.*lower --around"),
        ([], {"around": "-1"}, "--around: -1 is not above zero"),
        ([(89.5, 0)], {}, "polar projection"),
        ([], {"depot": (5.5, 44.5)}, "look swapped"),
        ([], {"depots": [(46.0, 5.5)]}, "all of the table of depots lies over 10 km"),
        ([], {"output": "dem.gpkg"}, r"End it in \.tif"),
        ([], {"output": "."}, "is a folder"),
        ([], {"output": "x" * 300 + ".tif"}, "Cannot save the DEM"),
        ([], {"source": []}, "--source has 0 URLs"),
        ([], {"source": ""}, "root of a mirror"),
        ([], {"source": "tiles/"}, "root of a mirror"),
    ],
)
def test_a_wrong_request_is_refused_before_any_download(places, options, message, fetch, service):
    with pytest.raises(InputError, match=message):
        fetch(*places, **options)
    assert not service.asked
    assert not list(Path().iterdir())


def test_the_sensor_file_is_never_overwritten(service):
    Path("field.csv").write_text(text := "lat,lon\n44.5,5.5\n")
    os.link("field.csv", "field.tif")
    for sensors, output in (("field.csv", "field.csv"), ("field.csv", "field.tif")):
        with pytest.raises(InputError, match="is an input"):
            geoump.dem(sensors, output, source=service.sources)
    assert Path("field.tif").read_text() == text


def test_the_default_addresses_are_those_of_the_service():
    fine, coarse = (f"Copernicus_DSM_COG_{code}_S14_00_W172_00_DEM" for code in (10, 30))
    assert [Tile(13, -172).url(model) for model in MODELS] == [
        f"https://copernicus-dem-30m.s3.amazonaws.com/{fine}/{fine}.tif",
        f"https://copernicus-dem-90m.s3.amazonaws.com/{coarse}/{coarse}.tif",
    ]


def test_a_dem_that_misses_the_field_names_the_command(fetch):
    with (
        pytest.warns(GeoumpWarning, match="surface model"),
        pytest.raises(InputError, match="no height under any sensor") as refusal,
    ):
        geoump.plan(pd.DataFrame({"lat": [45.5], "lon": [5.5]}), dem=fetch())
    assert str(refusal.value).endswith(HOW_TO_GET_A_DEM)
