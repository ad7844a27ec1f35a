"""What the fuzzers found."""

import pytest
from any_table import collected

import geoump

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")


def test_an_integer_too_large_for_a_float_is_a_bad_cell(tmp_path):
    path = tmp_path / "sensors.json"
    path.write_text(f'[{{"lat": {10**400}, "lon": 10}}, {{"lat": "47", "lon": 10}}]')
    with pytest.raises(geoump.InputError, match="lat"):
        geoump.read_sensors(path)


def test_a_row_that_ends_with_its_position_is_no_crash(tmp_path):
    path = tmp_path / "sensors.txt"
    path.write_bytes(
        b'cam\tlat_deg1true\tN"S\tlon_deg\tlon_m'
        b"\xff\xff\xff\xff\xff\xff\xff;in1e999epsg\nA\t47\t0.07\tN\t10\t0.07\t\n "
    )
    with pytest.raises(geoump.InputError):
        geoump.read_sensors(path)


def test_a_header_of_ids_with_no_rows_is_no_crash(saved):
    assert collected(saved("node id,collected_mb\n")) == [[0]] * 3
