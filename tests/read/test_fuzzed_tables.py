"""What the fuzzers found."""

from zipfile import ZipFile

import pandas as pd
import pytest
from any_table import READERS, collected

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


@pytest.mark.parametrize("number", ["-1e308", "1e308", "1e999"])
@pytest.mark.parametrize(
    ("purpose", "text"),
    [
        ("sensors", "lat,lon\n47.5,8.25\n47.6,8.25\n{0},8.25\n"),
        ("sensors", "wkt\nPOINT (8.2512 47.5123)\nPOINT (8.2513 47.5124)\nPOINT ({0} {0})\n"),
        ("masts", "id x y y\nA {0} 5205771.9 1\nB 576281.3 5205951.9 1\n"),
        ("stops", "lat;lon;dwell (min)\n47,5;8,25;1,5\n47,5;8,25;{0}\n"),
        ("collected", "id,collected_mb\nA,{0}\n"),
        ("received", "id,mb,start\nA,1,{0}\n"),
    ],
)
def test_a_huge_number_is_refused_before_any_library_warns_of_it(saved, purpose, text, number):
    with pytest.raises(geoump.InputError):
        READERS[purpose](saved(text.format(number)))


def test_a_row_of_a_sheet_that_holds_only_nan_is_empty(tmp_path):
    pd.DataFrame({"id": ["A", None], "collected_mb": [1, 777]}).to_excel(tmp_path / "a.xlsx", index=False)
    with ZipFile(tmp_path / "a.xlsx") as whole, ZipFile(tmp_path / "b.xlsx", "w") as changed:
        for name in whole.namelist():
            changed.writestr(name, whole.read(name).replace(b">777<", b">nan<"))
    assert collected(tmp_path / "b.xlsx") == [[1], [0], [0]]
