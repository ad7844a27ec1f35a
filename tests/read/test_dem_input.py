"""Elevation models as they come, and ground that they do not know."""

import numpy as np
import pytest
import rasterio
import shapely
from memory import traced
from places import QUICK, Ground, Place, hills, scattered, write_dem
from rasterio.transform import Affine

import geoump
from geoump.errors import GeoumpError, GeoumpWarning, InputError
from geoump.geometry import packing
from geoump.read.dem.reader import open_dem

PLACE = Place()
GRID = Affine(10, 0, -200, 0, -10, 200)
SLOPE = 500 + np.add.outer(np.arange(40.0), 2 * np.arange(40.0))
FIELD = PLACE.sensors([[300, 0], [-300, 100]])


def level(x, y):
    return np.full(x.shape, 700.0)


def opened(path, place=PLACE):
    return open_dem([path], None, place.lonlat([0, 0]))


def height_at(path, *xy):
    dem = opened(path)
    return dem.heights(dem.to_cells(PLACE.lonlat(np.array(xy, float))))


def plan_on(dem, sensors=FIELD, **options):
    return geoump.plan(sensors, **{"depot": PLACE.depot, "dem": dem} | QUICK | options)


def mosaic(path, size, west_m, *parts):
    """A VRT of 10 m cells. Each part is a file of 40 by 40 cells, with its column and row."""
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="40" ySize="40"/>'
        f'<DstRect xOff="{column}" yOff="{row}" xSize="40" ySize="40"/></SimpleSource>'
        for name, column, row in parts
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{size}" rasterYSize="{size}"><SRS>{PLACE.crs.to_wkt()}</SRS>'
        f"<GeoTransform>{west_m},10,0,{-west_m},0,-10</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>',
        "utf-8",
    )
    return path


@pytest.mark.parametrize(
    ("stored", "band"),
    [
        (SLOPE, {}),
        ((SLOPE - 400) * 10, {"dtype": "int16", "scales": 0.1, "offsets": 400}),
        (SLOPE / 0.3048, {"units": "ft"}),
        (SLOPE * 3937 / 1200, {"units": "US survey foot"}),
        (SLOPE * 100, {"units": "cm", "dtype": "int32"}),
    ],
)
def test_heights_come_out_in_metres(tmp_path, stored, band):
    path = write_dem(tmp_path / "dem.tif", stored, GRID, PLACE.crs.to_wkt(), **band)
    found = height_at(path, (-195, 195), (-190, 190), (-199, 199), (199, -199), (201, 0))
    assert found == pytest.approx([500, 501.5, 500, 617, np.nan], abs=2e-4, nan_ok=True)


def test_feet_declared_by_a_vertical_crs(tmp_path):
    denver = Place(39.7, -105.0)
    dem = opened(denver.dem(tmp_path / "dem.tif", level, crs="EPSG:26913+6360"), denver)
    assert dem.heights(dem.to_cells(denver.lonlat([0, 0]))) == pytest.approx(700 * 1200 / 3937)


def test_a_map_in_feet_with_no_unit_of_height_warns(tmp_path):
    denver = Place(39.7, -105.0)
    with pytest.warns(GeoumpWarning, match="taken as metres"):
        opened(denver.dem(tmp_path / "dem.tif", level, crs=2232), denver)


def test_a_rotated_grid(tmp_path):
    path = write_dem(tmp_path / "dem.tif", SLOPE, Affine(24, 18, -840, -18, 24, -120), PLACE.crs.to_wkt())
    plan = plan_on(path)
    above_m = Ground(path).under_tour(plan.tour.geometry[0].coords)
    assert plan.collected_mb == 20
    assert 60 <= above_m.min() <= above_m.max() < 120.05


@pytest.mark.parametrize(("mark", "declared"), [(np.nan, None), (0, 0), (-9999, None), (-3.4e38, None)])
def test_unknown_ground_is_never_flown_over(tmp_path, mark, declared):
    gap = shapely.box(100, -150, 200, 150)
    path = PLACE.dem(
        tmp_path / "dem.tif",
        lambda x, y: np.where(shapely.contains_xy(gap, x, y), mark, 700),
        nodata=declared,
    )
    with pytest.warns(GeoumpWarning, match="no height under 2 of the sensors"):
        plan = plan_on(path, PLACE.sensors([[400, 0], [150, 0], [900, 0]]))
    assert plan.sensors["status"].tolist() == ["complete", "unreachable", "unreachable"]
    assert PLACE.tours(plan).distance(gap) > 5
    assert set(plan.profiles["ground_m"]) == {700}


def test_the_gaps_of_a_mosaic_are_not_sea_level(tmp_path):
    write_dem(tmp_path / "tile.tif", SLOPE, GRID, PLACE.crs.to_wkt())
    path = mosaic(tmp_path / "all.vrt", 80, -200, ("tile.tif", 0, 0), ("tile.tif", 40, 40))
    assert height_at(path, (-195, 195), (215, -215), (400, 0)) == pytest.approx(
        [500, 503, np.nan], nan_ok=True
    )


def collected_mb_on(dem):
    return plan_on(dem).collected_mb


def test_memory_does_not_follow_the_size_of_the_dem(tmp_path):
    write_dem(tmp_path / "tile.tif", np.full((40, 40), 700), GRID, PLACE.crs.to_wkt())
    paths = []
    for size in (200, 200_000):
        tiles = [
            ("tile.tif", size // 2 + x, size // 2 + y)
            for x in range(-100, 100, 40)
            for y in range(-100, 100, 40)
        ]
        paths.append(mosaic(tmp_path / f"{size}.vrt", size, -5 * size, *tiles))
    collected_mb, (small_bytes, large_bytes) = zip(*traced(collected_mb_on, paths), strict=True)
    assert collected_mb == (20, 20)
    assert large_bytes < small_bytes + 3e6


def test_cells_that_are_paged_to_disk_give_the_same_plan(tmp_path, monkeypatch):
    path, sensors = PLACE.dem(tmp_path / "dem.tif", hills(1)), PLACE.sensors(scattered(1, 20))
    in_memory = plan_on(path, sensors)
    monkeypatch.setattr(packing, "_MOST_BYTES_IN_MEMORY", 0)
    assert plan_on(path, sensors).tour.equals(in_memory.tour)


@pytest.mark.filterwarnings("ignore:1 of the sensors")
def test_a_higher_antenna_sees_over_a_bank(tmp_path):
    path = PLACE.dem(tmp_path / "dem.tif", lambda x, y: 700 + 8 * (np.abs(x - 280) < 10))
    options = {"altitude": 20, "range": 400, "keep_in": PLACE.shapes(shapely.box(-50, -50, 50, 50))}
    statuses = [
        plan_on(path, FIELD[:1], antenna=antenna, **options).sensors["status"][0] for antenna in (0, 10)
    ]
    assert statuses == ["unreachable", "complete"]


def test_a_sensor_on_a_tower_of_rock_links_with_less_range_than_the_altitude(tmp_path):
    path = PLACE.dem(tmp_path / "dem.tif", lambda x, y: 700 + 100 * (np.hypot(x - 300, y) < 20))
    assert plan_on(path, range=100).sensors["status"].tolist() == ["complete", "unreachable"]
    with pytest.raises(InputError, match="No sensor can link"):
        plan_on(path, FIELD[1:], range=100)


def test_climbs_count_in_the_duration(tmp_path):
    path = PLACE.dem(tmp_path / "dem.tif", lambda x, y: 900 + 0.6 * x)
    plan = plan_on(path, FIELD[:1], ceiling=120, altitude=100)
    rise_m = np.ptp(np.array(plan.tour.geometry[0].coords)[:, 2])
    assert rise_m > 80
    climbs_s = (100 + rise_m) * (1 / 2.5 + 1 / 1.5)
    assert plan.sorties[0].duration_s == pytest.approx(80 + climbs_s + 2 * 3.5 + 25)


def test_the_default_depot_stands_on_known_ground(tmp_path):
    path = PLACE.dem(tmp_path / "dem.tif", lambda x, y: np.where(np.hypot(x, y) < 50, np.nan, 700))
    with pytest.warns(GeoumpWarning):
        plan = plan_on(path, PLACE.sensors([[0, 0], [100, 0], [-300, 0], [0, 300], [0, -300]]), depot=None)
    assert PLACE.xy(plan.settings.depot[::-1])[0] == pytest.approx([100, 0], abs=0.01)


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["site grid",UNIT["metre",1]]', "IAU_2015:49910"])
def test_the_advised_prj_places_a_dem(tmp_path, crs):
    path = write_dem(tmp_path / "bare.tif", SLOPE, Affine(10, 0, 499_800, 0, -10, 5_200_200), crs)
    with pytest.raises(InputError, match=r"Put a file bare\.prj beside it, with one line"):
        opened(path)
    (tmp_path / "bare.prj").write_text("EPSG:32632\r\n", "utf-8-sig")
    dem = open_dem([path], None, lonlat := np.array([[9, 46.9535]]))
    assert 500 < dem.heights(dem.to_cells(lonlat))[0] < 620


def test_refusals(tmp_path):
    def refused(dem, words, **options):
        with pytest.raises(InputError, match=words):
            plan_on(dem, **options)

    elsewhere = Place(46, 7).dem(tmp_path / "elsewhere.tif", level)
    refused(elsewhere, r"depot .* lies outside elsewhere.tif. It covers latitudes 45\.99")
    refused(elsewhere, "no height under any sensor", depot=None)
    refused(elsewhere, "Lower --clearance", clearance=120)
    refused(write_dem(tmp_path / "bare.tif", SLOPE, GRID, None), r"has no CRS.*bare\.prj")
    refused(write_dem(tmp_path / "void.tif", SLOPE * np.nan, GRID, PLACE.crs.to_wkt()), "has no height for")
    refused(SLOPE, "is no file")
    refused(tmp_path / "missing.tif", "does not exist")
    refused(mosaic(tmp_path / "a.vrt", 40, -200, ("missing.tif", 0, 0)), "missing.tif does not exist")
    refused(mosaic(tmp_path / "b.vrt", 40, -200, ("b.vrt", 0, 0)), "made of itself")
    (tmp_path / "text.tif").write_text("heights", "utf-8")
    refused(tmp_path / "text.tif", "not a GeoTIFF")
    whole = PLACE.dem(tmp_path / "whole.tif", level).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 3])
    refused(tmp_path / "cut.tif", "Cannot read cut.tif")
    shape = {"width": 40, "height": 40, "count": 3, "dtype": "uint8"}
    rasterio.open(
        tmp_path / "photo.tif", "w", "GTiff", crs=PLACE.crs.to_wkt(), transform=GRID, **shape
    ).close()
    refused(tmp_path / "photo.tif", "is a picture")


def test_a_route_is_checked_against_the_dem_itself(tmp_path, monkeypatch):
    path = PLACE.dem(tmp_path / "dem.tif", lambda x, y: 700 + 90 * (np.abs(x - 150) < 20))
    monkeypatch.setattr("geoump.site.height_profiles.with_heights", lambda *_: np.empty((0, 3)))
    with pytest.raises(GeoumpError, match="clearance or the ceiling"):
        plan_on(path)


def test_public_dems(public_data):
    loggers = geoump.read_sensors(public_data / "sensors/rockies.csv", where="id LIKE 'mef%'")
    with pytest.raises(InputError, match=r"scbi\.tif has no CRS"):
        geoump.plan(loggers, dem=public_data / "dem/scbi.tif", **QUICK)
    plan = geoump.plan(loggers, dem=public_data / "dem/manitou.tif", hover_budget=3000, method="greedy")
    above_m = Ground(public_data / "dem/manitou.tif").under_tour(plan.tour.geometry[0].coords)
    assert plan.sensors["status"].tolist() == ["complete"] * 27
    assert 59.9 < above_m.min() <= above_m.max() < 120.1
