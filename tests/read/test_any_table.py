"""Every table is read alike, whatever it is for."""

import json
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from any_table import READERS

from geoump import GeoumpWarning, InputError
from geoump.errors import recorded_warnings
from geoump.folder.files import write_table
from geoump.read.sensors.reader import read_points
from geoump.read.tables.formats import read_table
from geoump.read.tables.vector_layers import frame_table
from geoump.read.world import read_world

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

PLACES = [[35.5623, -119.5182], [35.5641, -119.5131], [35.5601, -119.5156]]


class Sample(NamedTuple):
    header: str
    units: str
    rows: list[str]
    values: list[list[float]]
    """What the rows give with no row of units, or with this one."""


def placed(name, unit, is_used):
    rows = [f"{each},{lat},{lon},2.5" for each, (lat, lon) in zip("ABC", PLACES, strict=True)]
    return Sample(
        f"id,lat,lon,{name}", f"-,deg,deg,{unit}", rows, [each + [2.5] * is_used for each in PLACES]
    )


AMOUNTS = ["A,2.5", "B,2.5", "C,2.5"]
SAMPLES = {
    "sensors": placed("data_mb", "MB", True),
    "masts": placed("height", "m", False),
    "depots": placed("elevation", "m", False),
    "stops": placed("dwell", "s", True),
    "collected": Sample("id,collected_mb", ",MB", AMOUNTS, [[2.5]] * 3),
    "received": Sample("sensor,received_mb", "text,MB", AMOUNTS, [[2.5]] * 3),
    "world": Sample("id,silent,range_factor", ",0/1,-", ["A,0,2.5", "B,0,2.5", "C,0,2.5"], [[2.5, 0]] * 3),
}
WITH_PLACES = ["sensors", "masts", "depots", "stops"]
OPTIONS_OF = {"sensors": r"--\w+", "received": "--column", "stops": "--crs", "depots": "--crs"}

HARMLESS = {
    "plain": lambda s: [s.header, *s.rows],
    "units": lambda s: [s.header, s.units, *s.rows],
    "units in brackets": lambda s: [s.header, re.sub(r"([^,]+)", r"[\1]", s.units), *s.rows],
    "units behind a mark": lambda s: ["#" + s.header, "#" + s.units, *s.rows],
    "dashes for units": lambda s: [s.header, re.sub("[^,]+", "-", s.header), *s.rows],
    "title": lambda s: ["Data collected in the north field", "", s.header, *s.rows],
    "wide titles": lambda s: ["Farm,Hillside,Pilot,Ada,Day,3", "Data size,large,,", s.header, *s.rows],
    "many titles": lambda s: [*(f"Remark {at},none" for at in range(9)), s.header, s.units, *s.rows],
    "total": lambda s: [s.header, *s.rows, "Total" + "," * s.header.count(",") + "7.5"],
    "header again": lambda s: [s.header, s.rows[0], s.header, *s.rows[1:]],
    "long row of words": lambda s: [s.header + ",note", s.rows[0] + ",wet, cold", *s.rows[1:]],
}
FAULTY = {
    "decimal comma": (lambda s: [s.header, s.rows[0], s.rows[1].replace(".", ","), s.rows[2]], "line 3"),
    "blank lines": (lambda s: ["", " ", ""], "is empty|holds no|has no geometry"),
    "other columns": (lambda s: ["a,b", "1,2"], "'a', 'b'|columns lat and lon"),
}


def outcome(purpose, path):
    """The values or the refusal, and all that the user is told. No library may warn."""
    with warnings.catch_warnings(record=True, action="error") as caught:
        warnings.simplefilter("always", GeoumpWarning)
        try:
            result = READERS[purpose](path)
        except InputError as error:
            result = str(error)
    told = "\n".join([*(str(each.message) for each in caught), result if isinstance(result, str) else ""])
    advised = set(re.findall("--(?:column|crs|layer|skip|where)", told))
    assert all(re.fullmatch(OPTIONS_OF.get(purpose, ""), each) for each in advised)
    assert purpose not in WITH_PLACES[1:] or "sensor" not in told
    return result, told


@pytest.fixture
def table_of(tmp_path):
    def read(purpose, lines, separator=","):
        text = "\n".join(lines) + "\n"
        text = text if separator == "," else text.replace(",", separator).replace(".", ",")
        (path := tmp_path / "table.csv").write_text(text, "utf-8")
        return outcome(purpose, path)

    return read


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("kind", HARMLESS)
@pytest.mark.parametrize("purpose", SAMPLES)
def test_what_is_no_data_changes_no_value(table_of, purpose, kind, separator):
    assert table_of(purpose, HARMLESS[kind](SAMPLES[purpose]), separator)[0] == SAMPLES[purpose].values


@pytest.mark.parametrize("kind", FAULTY)
@pytest.mark.parametrize("purpose", SAMPLES)
def test_a_refusal_names_the_cause(table_of, purpose, kind):
    lines, cause = FAULTY[kind]
    assert re.search(cause, table_of(purpose, lines(SAMPLES[purpose]))[0])


@pytest.mark.parametrize("kind", ["no bytes", "header", "title, header and units"])
@pytest.mark.parametrize("purpose", SAMPLES)
def test_a_table_with_no_rows_never_passes_unsaid(table_of, saved, purpose, kind):
    sample = SAMPLES[purpose]
    if kind == "no bytes":
        assert re.search("is empty|holds no", outcome(purpose, saved(b"", "table.csv"))[1])
    else:
        lines = [sample.header] if kind == "header" else ["Hillside, May", sample.header, sample.units]
        assert re.search("no rows|holds no|has no geometry", table_of(purpose, lines)[1])


@pytest.mark.parametrize(
    ("purpose", "name", "unit", "size"),
    [
        ("sensors", "data", "GB", 1000),
        ("sensors", "datakb", "", 0.001),
        ("sensors", "data_mb", "stored", 1),
        ("stops", "dwell", "min", 60),
        ("stops", "dwellmin", "", 60),
        ("stops", "Hover time (h)", "", 3600),
        ("received", "received", "GB", 1000),
        ("world", "range_factor", "%", 0.01),
        ("collected", "collected", "GB", 1000),
        ("collected", "collected_mb", "GB", "one unit in its name"),
        ("sensors", "data_mb", "GB", "one unit in its name"),
        ("received", "received_mb", "GB", "one unit in its name"),
        ("stops", "dwell_s", "min", "one unit in its name"),
        ("stops", "dwell", "ft", "cannot convert"),
        ("stops", "dwell (days)", "", "cannot convert"),
        ("received", "received", "blocks", "cannot convert"),
    ],
)
def test_a_unit_is_used_or_refused(table_of, purpose, name, unit, size):
    header, units, rows, _ = SAMPLES[purpose]
    lines = [f"{header.rpartition(',')[0]},{name}", f"{units.rpartition(',')[0]},{unit}", *rows]
    result, _ = table_of(purpose, lines)
    assert size in result if isinstance(size, str) else pytest.approx(2.5 * size) in result[0]


@pytest.mark.parametrize(("name", "unit"), [("growth", "GB/d"), ("Growth (GB/d)", "")])
def test_a_unit_may_have_a_slash(read, name, unit):
    text = f"lat,lon,{name}\ndeg,deg,{unit}\n47.5,8.25,2\n"
    assert read(text, "units", column={"mb_per_day": name})["mb_per_day"].tolist() == [2000]


SLIPS = {
    "another sign": lambda lat, lon: (lat, -lon),
    "one more digit": lambda lat, lon: (lat, lon + 100),
    "swapped": lambda lat, lon: (lon, lat),
}


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.parametrize("purpose", WITH_PLACES)
def test_a_stray_row_is_named(table_of, purpose, slip, count):
    places = [SLIPS[slip](*PLACES[0]), *PLACES[1:count]]
    result, said = table_of(purpose, ["lat,lon", *(f"{lat:.4f},{lon:.4f}" for lat, lon in places)])
    if slip != "swapped":
        assert len(result) == count
        result = said
    assert re.search(f"line 2: .*{slip}", result)
    assert count == 2 or re.search("1 (bad|stray) row", result)


def points(lat, lon, crs=None):
    return read_points(frame_table(pd.DataFrame({"y": lat, "x": lon, "epsg": crs or 4326}), "The table"))


def test_a_stray_is_named_in_a_national_list_near_greenwich_and_in_metres():
    lat, lon = np.random.default_rng(0).uniform((30, -120), (48, -75), (3000, 2)).T
    lon[7] *= -1
    with pytest.warns(GeoumpWarning, match=r"1 stray row:\s+row 8.*another sign"):
        points(lat, lon)
    with pytest.warns(GeoumpWarning, match=r"row 2.*another sign"):
        points([52.101, 52.102, 52.103], [-0.601, 0.602, -0.603])
    with pytest.warns(GeoumpWarning, match=r"row 1.*one more digit"):
        points([5205771, 5205951], [57611, 576281], 32632)


@pytest.mark.parametrize("seed", range(5))
def test_honest_lists_have_no_strays(seed):
    random = np.random.default_rng(seed)
    world = random.uniform((-55, -180), (70, 180), (400, 2))
    europe = random.uniform((36, -10), (60, 30), (2000, 2))
    sites = np.repeat(random.uniform((37, -108), (42, -104), (4, 2)), (40, 10, 2, 1), axis=0)
    for places in (world, europe, np.vstack([europe, world]), sites + random.normal(0, 0.003, sites.shape)):
        with recorded_warnings() as said:
            assert len(points(*places.T)) == len(places)
        assert not said


def test_one_page_of_a_list_of_sensors_is_pointed_out(read):
    assert len(read('{"total": 9, "items": [{"lat": 47.1, "lon": 10.1}]}', "total is 9")) == 1


@pytest.mark.parametrize("purpose", WITH_PLACES)
@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["lat,lon", "-119.5,35.5"], "look swapped"),
        (["x,y", "576116,5205771"], "names no CRS"),
        (["x,y,epsg", "576116,5205771,32632", "576116,5205771,32633"], "mixes several CRSs"),
        (["x,y,epsg", "9576116,5205771,32632"], "far from where that CRS is used"),
        (["lat,lon,datum", "35.5,-119.5,NAD27"], "EPSG:4267"),
        (["id,location", 'A,"[8.25, 47.5]"'], "either order"),
        (["id,location", 'A,"47.5123, 8.2512"'], "latitude, then longitude"),
        (["id,camlat,camlong", "A,47.5,8.25"], "position was read"),
        (["a_lat,a_lon,b_lat,b_lon", "47.5,8.25,47.6,8.25"], "two positions"),
        (["lat,lon", "47.5,8.25", "#47.6,8.25"], "left out"),
    ],
)
def test_messages_advise_only_what_applies(table_of, purpose, lines, cause):
    assert cause in table_of(purpose, lines)[1]


@pytest.mark.parametrize("purpose", WITH_PLACES)
def test_the_cures_that_need_no_option_work(table_of, purpose):
    assert table_of(purpose, ["id,lon_lat", 'A,"[8.25, 47.5]"'])[0][0][:2] == [47.5, 8.25]
    assert table_of(purpose, ["lat,lon,epsg", "35.5,-119.5,EPSG:4267"])[0][0][1] < -119.5005


@pytest.mark.parametrize("purpose", [each for each in SAMPLES if each != "masts"])
def test_the_sheet_with_the_keys_is_taken(tmp_path, purpose):
    header, _, rows, values = SAMPLES[purpose]
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"pilot": ["Ada"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame([row.split(",") for row in rows], columns=header.split(",")).to_excel(book, index=False)
    assert outcome(purpose, path)[0] == values


@pytest.mark.parametrize("purpose", WITH_PLACES)
def test_geojson_may_have_its_numbers_in_quotes(saved, purpose):
    point = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "Point", "coordinates": ["8.25", "47.5"]},
    }
    path = saved(json.dumps({"type": "FeatureCollection", "features": [point]}), "table.geojson")
    assert outcome(purpose, path)[0][0][:2] == [47.5, 8.25]


def test_a_table_needs_no_position(saved):
    table = read_table(saved("Collected on Monday\n\n# by Ada\nid;collected_mb\n007;1,5\nB;2\n"))
    assert table.cells.to_dict("list") == {"id": ["007", "B"], "collected_mb": ["1,5", "2"]}
    assert table.place(table.cells.index[1]) == "line 6"


def test_an_id_that_starts_like_a_comment_is_not_lost(saved):
    with pytest.warns(GeoumpWarning, match="start with #"):
        table = read_table(saved("id,collected_mb\nA,1\n#3,2\n# the end\n"))
    assert table.cells["id"].tolist() == ["A", "#3"]


def test_empty_sheets_are_passed_over(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame().to_excel(book, sheet_name="Sheet1")
        pd.DataFrame({"id": ["A"], "collected_mb": [2]}).to_excel(book, sheet_name="Sheet2", index=False)
    assert read_table(tmp_path / "book.xlsx").cells.to_dict("list") == {"id": ["A"], "collected_mb": [2]}


FORMULAS = ["=1+1", "+A", "-5", "@x", "'=quoted", "=quoted", "'t Veld", '="007"', "plain"]


def test_ids_that_geoump_has_guarded_come_back_as_they_were(tmp_path, read):
    table = pd.DataFrame({"id": FORMULAS, "lat": 47.5, "lon": 8.25, "data_mb": 1, "last_visit": None})
    write_table(table, path := tmp_path / "ids.csv", ids="id")
    assert read(path)["id"].tolist() == FORMULAS
    write_table(pd.DataFrame({"id": FORMULAS, "range_factor": range(1, 10), "silent": 0}), path, ids="id")
    assert read_world(path, pd.Index(FORMULAS))[0].tolist() == list(range(1, 10))


def test_a_quote_that_the_user_wrote_stays(saved, read):
    sensors = read("id,x,y\n'=quoted,'-119.5,35.5\n", crs=4326)
    assert (sensors["id"].tolist(), sensors.geometry.x.tolist()) == (["'=quoted"], [-119.5])
    assert read_world(saved("id,range_factor,silent\n'=quoted,2,0\n"), pd.Index(["'=quoted"]))[0] == [2]


def test_points_are_neither_merged_nor_left_out(saved):
    text = "name,lat,lon\nmast,47.5,8.25\nmast,47.5,8.25\n"
    assert np.array_equal(read_points(read_table(saved(text))), [[8.25, 47.5]] * 2)
    with pytest.raises(InputError, match="line 4: lon has no value"):
        read_points(read_table(saved(text + "pole,47.5,\n")))
