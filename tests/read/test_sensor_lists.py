"""Sensor lists that need more than their header tells: StationXML, long rows, odd names, old datums."""

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame, points_from_xy

from geoump.errors import GeoumpWarning
from geoump.read.sensors.elevations import elevations_m
from geoump.read.sensors.reader import read_for_plan

LONLAT = np.array([[10.0012, 47.0011], [10.0034, 47.0027]])
UTM = ["576116.4,5205771.9", "576281.3,5205951.9"]
UTM_LONLAT = np.array([[10.0012185, 47.0010922], [10.0034176, 47.0026927]])


def lonlat(sensors):
    return sensors.get_coordinates().to_numpy()


def with_column(name, *cells):
    rows = (f"{lat},{lon},{cell}\n" for (lon, lat), cell in zip(LONLAT, cells, strict=True))
    return f"lat,lon,{name}\n" + "".join(rows)


def element(tag, code, lon, lat, inner="", attributes="", of_latitude=""):
    position = f"<Latitude {of_latitude}>{lat}</Latitude><Longitude>{lon}</Longitude>"
    return f'<{tag} code="{code}" {attributes}>{position}<Elevation>600</Elevation>{inner}</{tag}>'


def station(code, lon, lat, channels=("DPZ", "DPN"), **more):
    response = '<Response><Stage number="1"/><Stage number="2"/></Response>'
    inner = "".join(element("Channel", each, lon, lat, response, 'locationCode=""') for each in channels)
    return element("Station", code, lon, lat, inner, **more)


def inventory(*networks):
    inner = "".join(f'<Network code="X{n}">{stations}</Network>' for n, stations in enumerate(networks))
    return f'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Source/>{inner}</FDSNStationXML>'


@pytest.mark.parametrize("channels", [(), ("DPZ",), ("DPZ", "DPN", "DPE")])
@pytest.mark.parametrize("count", [1, 2])
def test_a_station_is_one_sensor_whatever_its_channels(read, channels, count):
    stations = [station(f"N0{n}", *LONLAT[n], channels) for n in range(count)]
    for networks in (["".join(stations)], stations):
        sensors = read(inventory(*networks), name="stations.xml")
        assert sensors["id"].tolist() == ["N00", "N01"][:count]
        assert lonlat(sensors) == pytest.approx(LONLAT[:count])
        assert "Channel" not in sensors


def test_epochs_of_a_station_and_positions_with_errors(read):
    first = station("A", *LONLAT[0], of_latitude='unit="DEGREES" plusError="0.001"')
    sensors = read(inventory(2 * first + 2 * station("B", *LONLAT[1])), warns="4 rows gave 2 sensors")
    assert sensors["id"].tolist() == ["A", "B"]
    assert lonlat(sensors) == pytest.approx(LONLAT)


def test_channels_away_from_their_station_are_named(read):
    channels = [element("Channel", "BDF", *LONLAT[n], attributes=f'locationCode="0{n}"') for n in range(2)]
    text = inventory(element("Station", "I26", *LONLAT[0], "".join(channels)))
    assert len(read(text, warns="'I26' (244 m)")) == 1
    sensors = read(text, layer="Network.Station.Channel", column={"id": "station_location"})
    assert sensors["id"].tolist() == ["I26.00", "I26.01"]
    assert lonlat(sensors) == pytest.approx(LONLAT)


def test_an_inventory_of_networks_alone(refused):
    assert "level=station" in refused(inventory(""))


@pytest.mark.parametrize("usage", ["1", "1 1 0 1 1 1 / 2"])
def test_detectors_with_their_usage_after_the_position(read, usage):
    rows = "".join(f"T{n} {xy.replace(',', ' ')} {usage}\n" for n, xy in enumerate(UTM))
    header = "# Detector  x  y" + " / Cover" * ("/" in usage)
    sensors = read(f"# Camera stations\n{header}\n{rows}", "2 rows with more values", crs=32632)
    assert sensors["id"].tolist() == ["T0", "T1"]
    assert lonlat(sensors) == pytest.approx(UTM_LONLAT, abs=1e-6)


def test_a_long_row_with_a_plain_position_is_read(read):
    sensors = read("id,data_mb,lat,lon\nA,5,47.0011,10.0012\nB,6,47.0027,10.0034,612.5\n", "line 3")
    assert sensors["data_mb"].tolist() == [5, 6]
    assert lonlat(sensors) == pytest.approx(LONLAT)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,lat,lon", "B,47,0027,10,0034"),
        ("id,lat,lon", "B,47.0027,10,0034"),
        ("id,lat,lon", "B,1.5,47.0027,10.0034"),
        ("id,lat,lon,data_mb", "B,47.0027,10.0034,1,5"),
    ],
)
def test_a_long_row_whose_numbers_may_have_moved_is_bad(refused, header, row):
    assert "values under a header of" in refused(f"{header}\nA,47.0011,10.0012\n{row}\n")


@pytest.mark.parametrize(
    "names",
    [
        "camlat,camlong",
        "LATSTATION,LONSTATION",
        "ref_lat,ref_lon",
        "LatLong_Lat,LatLong_Long",
        "Lat Resolution,Lon Resolution",
    ],
)
def test_degrees_under_names_with_a_further_word(read, names):
    sensors = read(f"id,{names}\nA,47.0011,10.0012\nB,47.0027,10.0034\n", "position was read as with")
    assert lonlat(sensors) == pytest.approx(LONLAT)


@pytest.mark.parametrize(
    "names",
    ["xcam,ycam", "X_UTM32N,Y_UTM32N", "GridRef_E,GridRef_N", "UTM Ost,UTM Nord", "Trap easting,Northing"],
)
def test_metres_under_names_with_a_further_word(read, names):
    sensors = read(f"id,{names}\nA,{UTM[0]}\nB,{UTM[1]}\n", "the position was read as", crs=32632)
    assert lonlat(sensors) == pytest.approx(UTM_LONLAT, abs=1e-6)


@pytest.mark.filterwarnings("error")
def test_a_point_too_large_for_a_float_is_a_bad_row(refused):
    assert "line 3" in refused("id,wkt\nA,POINT (10.0012 47.0011)\nB,POINT (1e999 47.0027)\n", crs=4326)


def test_twin_names_yield_to_any_known_position(read):
    text = "id,wkt,camlat,camlong\nA,POINT (10.0012 47.0011),47.1,10.1\nB,,47.2,10.2\n"
    assert lonlat(read(text, "left out", skip_invalid=True)) == pytest.approx(LONLAT[:1])


@pytest.mark.parametrize("names", ["lat_err,lon_err", "max_lat,max_lon", "dx,dy", "x_offset,y_offset"])
def test_errors_bounds_and_offsets_are_no_position(refused, names):
    assert "no coordinates" in refused(f"id,{names}\nA,47.0011,10.0012\n")


def test_a_column_of_names_is_pointed_out_and_the_rows_keep_their_numbers(read):
    text = with_column("NomCam", "CAM 2", "CAM 5")
    assert read(text, warns="--column id=NomCam")["id"].tolist() == ["1", "2"]
    assert read(text, column={"id": "NomCam"})["id"].tolist() == ["CAM 2", "CAM 5"]


@pytest.mark.parametrize(
    "cells", [("oak", "oak"), ("oak", ""), ("1.5", "2.5"), ("612", "640"), ("2024-05-01", "2024-05-02")]
)
def test_other_columns_are_not_taken_for_names(read, cells):
    assert read(with_column("remark", *cells))["id"].tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("Elevation", (600, 640), [600, 640]),
        ("Altitude (m a.s.l.)", (600, 640), [600, 640]),
        ("Height_above_WGS84_ellipsoid_in_meters", (600, "NA"), [600, np.nan]),
        ("elev_ft", (1000, -9999), [304.8, np.nan]),
        ("z", ("1000.0 ft", "0.0 ft"), [304.8, np.nan]),
    ],
)
def test_elevations_come_out_in_metres(read, name, cells, expected):
    assert elevations_m(read(with_column(name, *cells))) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("name", ["height", "elevation_error", "alt_code", "altitude_agl", "sun elevation"])
def test_other_heights_are_no_elevations(read, name):
    assert elevations_m(read(with_column(name, 2, 3))) is None


def test_feet_from_a_row_of_units_or_from_the_crs(read):
    sensors = read("id,lat,lon,elevation\n,deg,deg,ft\nA,47.0011,10.0012,1000\n", "units")
    assert elevations_m(sensors) == pytest.approx([304.8])
    sensors = read("id,x,y,z\nA,3140000.5,1690000.5,1000\n", crs=2232)
    assert sensors[["z", "elevation_m"]].iloc[0].tolist() == pytest.approx([1000, 304.8])
    assert elevations_m(sensors) == pytest.approx([304.8])


@pytest.mark.parametrize(
    "text", ['lat,lon,elevation\n47.0011,10.0012,"1,200"\n', "lat;lon;elevation\n47,0011;10,0012;1.200,5\n"]
)
def test_elevations_with_a_mark_between_thousands(read, text):
    assert elevations_m(read(text)) == pytest.approx([1200], abs=0.5)


def test_elevations_that_may_be_either_are_not_used(read):
    assert elevations_m(read("lat;lon;elevation\n47,0011;10,0012;1.200\n")) is None


def test_what_was_collected_earlier_is_never_taken_from_a_sensor_list(read):
    own = pd.DataFrame({"id": ["A", "B"], "earlier_mb": 3.0})
    results = dict.fromkeys(["data_mb", "alpha", "beta", "gamma", "range_m", "collected_mb", "utility"], 1.0)
    points = points_from_xy(*LONLAT.T, crs=4326)
    sensors = read(GeoDataFrame(own, geometry=points), warns="is not used")
    assert list(sensors) == ["id", "user_earlier_mb", "geometry"]
    layer = GeoDataFrame(own.assign(**results, status="complete"), geometry=points)
    assert not read(layer).columns.str.contains("earlier").any()


@pytest.mark.filterwarnings("error")
def test_the_shift_of_a_datum_is_held_against_the_margin(saved):
    path = saved("id,x,y\nA,277000.5,9889000.5\n")
    assert len(read_for_plan(path, 40, crs=21037)) == 1
    with pytest.warns(GeoumpWarning, match="more than the --margin of 5 m"):
        read_for_plan(path, 5, crs=21037)
    with pytest.warns(GeoumpWarning, match="ballpark"):
        read_for_plan(path, 40, crs="+proj=utm +zone=37 +south +ellps=intl")
