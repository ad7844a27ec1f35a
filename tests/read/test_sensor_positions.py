"""Which columns hold the position, how it is written, and which CRS it is in."""

import numpy as np
import pytest
from geopandas import GeoDataFrame, points_from_xy
from pyproj import Transformer

from geoump import InputError, read_sensors
from geoump.quantities import Position
from geoump.read.sensors.plausibility import check_depot

LAT, LON = -33.51, -70.755


def assert_at(sensors, lat=LAT, lon=LON):
    np.testing.assert_allclose([sensors.geometry.y[0], sensors.geometry.x[0]], [lat, lon], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("Lat", "LONGITUDE "),
        ("lat", "lng"),
        ("gps:latitude", "gps:longitude"),
        ("Latitude (deg)", "Longitude (deg)"),
        ("Latitude [°N]", "Longitude [°E]"),
        ("decimalLatitude", "decimalLongitude"),
        ("GPSLatitude", "GPSLongitude"),
        ("dec_lat_va", "dec_long_va"),
        ("LATDD", "LONGDD"),
        ("Y_lat", "X_long"),
        ("Lat. (WGS84)", "Long. (WGS84)"),
        ("geoBreite", "geoLänge"),
        ("Latitud", "Longitud"),
        ("Широта", "Долгота"),
        ("纬度", "经度"),
        ("위도", "경도"),
        ("Breddegrad", "Lengdegrad"),
        ("Lintang", "Bujur"),
        ("WGS84 φ", "WGS84 λ"),
    ],
)
def test_names_of_latitude_and_longitude(read, lat, lon):
    sensors = read(f"{lon},long_name,lat_error,lon_error,platform,{lat}\n{LON},x,1.5,2.5,3,{LAT}\n")
    assert_at(sensors)
    assert sensors.attrs["columns"] == {"lat": lat.strip(), "lon": lon.strip()}


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("33.51S", "70.755W"),
        ("S 33.51", "w70.755"),
        ("−33.51°", "−70.755°"),
        ("33.51° South", "70.755° West"),
        ("33°30'36\"S", "70°45'18\"W"),
        ("33º 30′ 36.0″ S", "70º 45′ 18.0″ W"),
        ("S33 30.600", "W070 45.300"),
        ("-33 30,6", "-70 45,3"),
        ("-33:30:36", "-70:45:18"),
        ("33-30-36S", "070-45-18W"),
        ("-33d30m36s", "-70d45m18s"),
        ("33 deg 30' 36.00\" S", "70 deg 45' 18.00\" W"),
        ("3330.600S", "07045.300W"),
        ("333036S", "0704518W"),
        ("-33.51", "289.245"),
    ],
)
def test_ways_to_write_an_angle(read, lat, lon):
    assert_at(read(f"lat;lon\n{lat};{lon}\n"))


def test_a_sign_counts_under_one_degree(read):
    assert_at(read("lat;lon\n51 30 0;-0 7 30\n"), 51.5, -0.125)
    assert_at(read("lat_deg,lat_min,lon_deg,lon_min\n51,30,-0,7.5\n"), 51.5, -0.125)


@pytest.mark.parametrize(
    "lat", ["33 61 0 S", "33.5 30", "-33.51N", "33.51E", "33.51O", "33.51 m", "91", "inf"]
)
def test_doubtful_angles_are_bad_rows(refused, lat):
    assert f"line 4: lat {lat!r}" in refused(f"lat;lon\n{LAT};{LON}\n{LAT};{LON}\n{lat};{LON}\n")


@pytest.mark.parametrize(
    "text",
    [
        "lat,N/S,lon,E/W\n33.51,S,70.755,W",
        "lat,lon,lat_dir,lon_dir\n33.51,70.755,S,W",
        "lat,a,lon,b\n3330.6,S,07045.3,W",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,30,36,-70,45,18",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n33,30,36,S,70,45,18,W",
        "latd,latm,lats,lond,lonm,lons\n-33,30,36,-70,45,18",
        "LATDEG,LONDEG,LATMIN,LONMIN\n-33,-70,30.6,45.3",
        "lat_gr,lat_min,lat_seg,lon_gr,lon_min,lon_seg\n-33,30,36,-70,45,18",
        "Широта град,Широта мин,Долгота град,Долгота мин,h\n-33,30.6,-70,45.3,12",
        "Latitude,,,Longitude,,\n-33,30,36,-70,45,18",
        '[{"lat": [-33, 30.6], "lon": [-70, 45, 18]}]',
        "Latitud Sur,Longitud Oeste\n33.51,70.755",
        "Latitud (S),Longitud (O)\n33.51,70.755",
        "Latitud,Longitud\n33.51 S,70.755 O",
        "Latitud,a,Longitud,b\n33.51,S,70.755,O",
        "LAT,LONGW\n-33.51,70.755",
        "lat,lon,Länge,λ\n-33.51,-70.755,3,4",
        "id|location\nA|33.510 S 70.755 W (33°30'36\" S 70°45'18\" W)",
        "lat,min,hem,lon,min,hem\n33,30.6,S,70,45.3,W",
        "Latitude (°S),Longitude (°W)\n33.51,70.755",
        "Latitude (°S),Longitude (°W)\n-33.51,-70.755",
        "lat_va,long_va,dec_lat_va,dec_long_va\n333036,704518,-33.51,-70.755",
        "lat,lon,lat_dms,lon_dms\n-33.51,-70.755,33 30 36 S,70 45 18 W",
        "gateway_lat,gateway_lon,lat,lon\n1.5,2.5,-33.51,-70.755",
        "x,y,location,lat,lon\n1.5,2.5,South,-33.51,-70.755",
        'id,"lat, lon"\nA,"-33.51, -70.755"',
        "id;LonLat\nA;-70,755 -33,51",
        "id;GPS\nA;70°45'18\"W 33°30'36\"S",
        "id,WKT\nA,POINT (-70.755 -33.51)",
        "id,anything\nA,SRID=4326;POINT Z(-70.755 -33.51 12)",
        'id;geo\nA;{"type": "Point", "coordinates": [-70.755, -33.51]}',
    ],
)
@pytest.mark.filterwarnings("ignore:.*names no CRS")
def test_positions_in_other_columns(saved, text):
    assert_at(read_sensors(saved(text)))


def test_an_aspect_is_no_hemisphere(read):
    assert_at(read("lon,lat,aspect\n8.25,47.5,S\n"), 47.5, 8.25)


def test_a_pair_is_latitude_first_unless_it_cannot_be(read):
    text = 'id,Location\nA,"(-33.51, -70.755)"\n'
    assert_at(read(text, warns="--column lon=Location"))
    assert_at(read(text, column={"lon": "Location"}), LON, LAT)
    assert_at(read("Location\n-37.81, 144.96\n"), -37.81, 144.96)
    assert_at(read('id,where\nA,"144.961,-37.811"\n'), -37.811, 144.961)


def test_an_array_in_doubtful_order_is_refused(read, refused):
    text = '[{"coordinates": [-70.755, -33.51]}]'
    assert "--column lon=coordinates" in refused(text)
    assert_at(read(text, column=["lon=coordinates"]))


def test_two_positions_that_differ_need_a_choice(read, refused):
    text = f"old_lat,old_lon,new_lat,new_lon\n-33.6,-70.8,{LAT},{LON}\n"
    assert "--column lat=old_lat --column lon=old_lon" in refused(text)
    assert_at(read(text, column=["lat=NEW_LAT", "lon=new lon"]))


def test_wrong_column_options(refused):
    text = f"lat,lon\n{LAT},{LON}\n"
    assert "no column 'north'" in refused(text, column=["lat=north"])
    assert "'height' is not a role" in refused(text, column=["height=lat"])
    assert "lat and lon, or x and y" in refused(text, column=["lat=lat", "x=lon"])


EAST, NORTH = Transformer.from_crs(4326, 32719, always_xy=True).transform(LON, LAT)


@pytest.mark.parametrize("names", ["x,y", "Easting (m),Northing (m)", "UTM_E,UTM_N", "POINT_X,POINT_Y"])
def test_projected_coordinates_need_their_crs(read, refused, names):
    text = f"{names}\n{EAST},{NORTH}\n"
    assert "--crs" in refused(text)
    assert_at(read(text, crs="EPSG:32719"))


def test_projected_coordinates_in_other_forms(read):
    assert_at(read(f"x,y,epsg\n{EAST},{NORTH},32719\n"))
    assert_at(read(f"x;y\n{EAST:,.4f};{NORTH:,.4f}\n", crs=32719))
    assert_at(read(f"x;y\n{EAST:,.4f};{NORTH:,.4f}\n".translate(str.maketrans(".,", ",.")), crs="32719"))
    assert_at(read(f"lon,lat\n{EAST},{NORTH}\n", crs=32719))
    assert_at(read(f"x,y,lat,lon\n{EAST},{NORTH},1.5,2.5\n", crs=32719))
    assert_at(read(f"lat,lon\n{LAT},{LON}\n", warns="was not used", crs=32719))


def test_x_and_y_are_degrees_if_they_can_be_nothing_else(read):
    assert_at(read(f"x,y\n{LON},{LAT}\n-70.7561,-33.5112\n", warns="names no CRS"))


@pytest.mark.parametrize(
    "rows", ["10.123,20.456\n35.789,60.123\n72.456,5.789", "0.123,0.456\n0.789,0.234", "12,40\n12.5,40"]
)
def test_metres_in_a_small_plot_are_not_taken_for_degrees(refused, rows):
    assert "--crs" in refused(f"x,y\n{rows}\n")


def test_a_wrong_crs_is_caught(read, refused):
    assert "not a known CRS" in refused("x,y\n1,2\n", crs="EPSG:1")
    assert "look like degrees" in refused(f"x,y\n{LON},{LAT}\n-70.7561,-33.5112\n", crs=32719)
    assert "--column x=y --column y=x" in refused(f"x,y\n{NORTH},{EAST}\n", crs=32719)
    assert "are not degrees" in refused(f"lon,lat\n{EAST},{NORTH}\n")
    read(f"x,y\n{EAST},{NORTH}\n", warns="far from where that CRS is used", crs=27700)


def test_a_column_of_utm_zones(refused):
    text = f"easting,northing,zone\n{EAST},{NORTH},19H\n"
    assert "EPSG:32719 south" in refused(text)
    assert "mixes the UTM zones 18 and 19" in refused(text + f"{EAST},{NORTH},18H\n", crs=32719)


@pytest.mark.parametrize("unit", ["rad", "DD.MMSS"])
def test_numbers_that_only_look_like_degrees(refused, unit):
    assert "not in decimal degrees" in refused(f"lat ({unit}),lon ({unit})\n0.5848,1.2349\n")


def test_an_old_datum_is_pointed_out(read):
    read("lat,lon,datum\n39.1,-105.1,NAD27\n", warns="--crs EPSG:4267")


def test_a_swapped_file_is_refused_with_a_cure_that_works(read, refused):
    text = "lat,lon\n149.001,-35.2\n149.002,-35.21\n"
    assert "--column lat=lon --column lon=lat" in refused(text, skip_invalid=True)
    assert_at(read(text, column=["lat=lon", "lon=lat"]), -35.2, 149.001)


@pytest.mark.parametrize(
    ("row", "cause"), [("8.27,47.52", "swapped"), ("0,0", "no fix"), ("47.5,200", "not on")]
)
def test_one_misplaced_row(read, refused, row, cause):
    text = f"lat,lon\n47.5,8.25\n47.51,8.26\n{row}\n"
    assert "line 4" in refused(text)
    assert len(read(text, warns=cause, skip_invalid=True)) == 2


def test_no_fix_in_projected_coordinates(refused):
    assert "line 3: x '0', y '0' is what a GPS" in refused(f"x,y\n{EAST},{NORTH}\n0,0\n", crs=32719)


def test_an_outlier_and_a_field_at_the_origin_are_kept(read):
    assert len(read("lat,lon\n47.5,8.25\n47.51,8.26\n-12.5,100.25\n")) == 3
    assert len(read("lat,lon\n0,0\n0.001,0.001\n")) == 2


def test_longitudes_past_the_antimeridian_are_wrapped(read):
    sensors = read("lat,lon\n-16.8,179.999\n-16.8,179.998\n-16.8,180.001\n")
    assert list(sensors.geometry.x) == pytest.approx([179.999, 179.998, -179.999])


FIELD = GeoDataFrame(geometry=points_from_xy([8.25, 8.26], [47.5, 47.51]), crs=4326)


@pytest.mark.parametrize(
    ("depot", "cure"),
    [
        ((8.25, 47.5), "--depot 47.5,8.25. If not, the file has them swapped"),
        ((0, 0), "no fix"),
        ((47.5, -8.25), "Give --depot 47.5,8.25"),
        ((52.0, 8.25), "limit is 250 km"),
    ],
)
def test_a_depot_that_cannot_be_meant(depot, cure):
    with pytest.raises(InputError, match=cure):
        check_depot(Position(*depot), FIELD)


def test_depots_that_can_be_meant():
    assert check_depot(Position(49.0, 8.25), FIELD) is None
    at_origin = GeoDataFrame(geometry=points_from_xy([0.001], [0.002]), crs=4326)
    assert check_depot(Position(0, 0), at_origin) is None
    across = GeoDataFrame(geometry=points_from_xy([-179.999], [-16.8]), crs=4326)
    assert check_depot(Position(-16.8, 179.999), across) is None


def test_the_letter_o_is_read_by_the_language_of_the_name(read, refused):
    assert_at(read("Breite,Länge\n47.5 N,8.25 O\n"), 47.5, 8.25)
    for text in ("lat,lon\n47.5N,8.25O", "lat,lon,lon_dir\n47.5,8.25,O", "lat,lon (°O)\n47.5,8.25"):
        assert "write W or E" in refused(text)


def test_an_ordinal_sign_is_no_letter_o(read):
    assert_at(read("Latitud (º),Longitud (º)\n41.5,2.25\n"), 41.5, 2.25)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\ndegrees_south,degrees_west\n33.51,70.755\n",
        "lat,lon\n°S,°W\n-33.51,-70.755\n",
        "Latitud,,,Longitud,,\nG,M,S,G,M,S\n-33,30,36,-70,45,18\n",
    ],
)
def test_positions_under_a_row_of_units(read, text):
    assert_at(read(text, warns="units"))


def test_minutes_behind_a_decimal_point_are_pointed_out(read):
    rows = [f"{40 + row}.{row * 7 % 60:02},{row + 5}.{row * 13 % 60:02}" for row in range(10)]
    read("\n".join(["lat,lon", *rows]), warns="may stand for 47°30'")
    read("\n".join(["lat,lon", *rows, "45.75,9.25"]))


@pytest.mark.parametrize("name", ["Longitud (Este/Oeste)", "Longitude (west negative)"])
def test_a_name_that_explains_the_sign_changes_none(read, name):
    assert_at(read(f"lat,{name}\n47.5,8.25\n"), 47.5, 8.25)


def test_an_s_for_seconds_is_not_south(read):
    assert_at(read("lat (deg min s),lon (deg min s)\n47 30 00,8 15 00\n"), 47.5, 8.25)
    assert_at(read("lat,lon\ndeg min s,deg min s\n47 30 00,8 15 00\n", warns="units"), 47.5, 8.25)
