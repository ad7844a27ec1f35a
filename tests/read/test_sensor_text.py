"""Delimited text in the forms that people save it."""

import re

import numpy as np
import pytest

CLEAN = "id,lat,lon\nA,47.5,8.25\nB,47.51,8.26\n"
PLACES = [("A", 47.5, 8.25), ("B", 47.51, 8.26)]


def places(sensors):
    return list(zip(sensors["id"], sensors.geometry.y.round(9), sensors.geometry.x.round(9), strict=True))


FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-16, big-endian, without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'id,lat,lon\nA,"47,5","8,25"\nB,"47,51","8,26"\n',
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "Excel's text formulas": 'id,lat,lon\n="A",47.5,8.25\n="B",47.51,8.26\n',
    "titles": "Sensors, latitude and longitude\nExported 2024-05-01; by hand\n\n" + CLEAN,
    "the site's position above": "lat,lon\n47.0,8.0\n\n" + CLEAN,
    "comments": "# lat, lon in WGS84\nid,lat,lon\nA,47.5,8.25\n# north, east, and more, too\nB,47.51,8.26\n",
    "empty rows": "\n,,\nid,lat,lon\n\nA,47.5,8.25\n,,\n  \nB,47.51,8.26\n\n\n",
    "header behind #": "#" + CLEAN,
    "header behind # and a space": "# " + CLEAN.replace(",", " "),
    "header behind # and a tab": "#\t" + CLEAN.replace(",", "\t"),
    "a column called #": "#,name,lat,lon\n1,A,47.5,8.25\n2,B,47.51,8.26\n",
    "header repeated": "id,lat,lon\nA,47.5,8.25\nid,lat,lon\nB,47.51,8.26\n",
    "short rows": "id,lat,lon,note\nA,47.5,8.25\nB,47.51,8.26,ok\n",
    "long rows": "id,lat,lon\nA,47.5,8.25,,,\nB,47.51,8.26,checked\n",
    "a comma in the last note": "id,lat,lon,note\nA,47.5,8.25,wet, muddy\nB,47.51,8.26,dry\n",
    "padded cells": ' id , lat , lon \n  A , 47.5 , "8.25"\nB\xa0,\t47.51,8.26  \n',
    "aligned": "  id   lat (deg)   lon (deg)\n  --   ---   ---\n  A    47.5   8.25\n  B  47.51  8.26\n",
    "units after spaces": "id lat (deg) lon (deg)\nA 47.5 8.25\nB 47.51 8.26\n",
    "Markdown": "| id | lat | lon |\n|---|---|---|\n| A | 47.5 | 8.25 |\n| B | 47.51 | 8.26 |\n",
    "a note of two lines": 'id,note,lat,lon\nA,"one,\ntwo",47.5,8.25\nB,,47.51,8.26\n',
    "full-width digits": CLEAN.replace("47.5,", "\uff14\uff17\uff0e\uff15,"),
    "each row in one cell": '"id,lat,lon"\n"""A"",47.5,8.25"\n"B,47.51,8.26"\n',
    "columns named by numbers": "Title\nid,lat,lon,0.5,EC at 25°C\nA,47.5,8.25,1,2\nB,47.51,8.26,3,4\n",
    "notes that read like names": "id,lat,lon,a,b\nA,47.5,8.25,GPS,N\nB,47.51,8.26,x,y\n",
    "R's row names": '"id" "lat" "lon"\n"1" "A" 47.5 8.25\n"2" "B" 47.51 8.26\n',
    "pandas' index": ",id,lat,lon\n0,A,47.5,8.25\n1,B,47.51,8.26\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_a_clean_one(read, form):
    assert places(read(FORMS[form])) == PLACES


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "Total,,\n",
        CLEAN + "Total,95.01,16.51\n",
        CLEAN + "\nSurveyed by the spring crew\n",
        CLEAN + "# C,47.52,8.27\n",
        CLEAN.replace("lon\n", "lon\n,degrees_north,degrees_east\n"),
        CLEAN.replace("lon\n", "lon\n15s,16s,16s\n"),
    ],
)
def test_a_row_that_is_no_sensor_is_left_out_with_a_word(read, text):
    assert places(read(text, warns="left out as comments, units or totals: line")) == PLACES


def test_ids_may_start_with_a_hash(read):
    assert list(read("id,lat,lon\n#1,47.5,8.25\n#2,47.51,8.26\n")["id"]) == ["#1", "#2"]
    assert list(read(CLEAN + "#3,47.52,8.27\n", warns="start with #")["id"]) == ["A", "B", "#3"]


def test_aligned_names_may_hold_spaces(read):
    sensors = read("name        lat    lon\nNorth gate  47.5   8.25\nPlot 7      47.51  8.26\n")
    assert places(sensors) == [("North gate", 47.5, 8.25), ("Plot 7", 47.51, 8.26)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Forêt d’été"), ("cp1251", "Северный участок леса"), ("cp932", "北の森のセンサー")],
)
def test_legacy_code_pages(read, encoding, name):
    assert read(CLEAN.replace("A", name).encode(encoding), warns="not UTF-8")["id"][0] == name


def test_a_stray_byte_does_not_spoil_utf8(read):
    content = CLEAN.replace("A", "Zürich Süd").encode().replace(b"B", b"\xe9t")
    assert list(read(content, warns="not UTF-8")["id"]) == ["Zürich Süd", "ét"]


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "#N/A", "NULL", "None", "NaN", "-", "?", "—"])
def test_spellings_of_no_value(read, spelling):
    sensors = read(f"lat,lon,data_mb,depth\n47.5,8.25,{spelling},{spelling}\n47.51,8.26,3,4\n")
    np.testing.assert_equal(sensors[["data_mb", "depth"]].astype(float).to_numpy(), [[np.nan] * 2, [3, 4]])


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (CLEAN + "C,7,47.52,8.27\n", 4),
        ("id,lat,lon,\nA,47.5,8.25,\nPlot,7,47.52,8.27\nB,47.51,8.26,\n", 3),
        (CLEAN + "C,47,52,8,27\n", 4),
        ("id,lat,lon,note\nA,47.5,8.25,ok\nPlot,7,47.52,8.27,ok\n", 3),
        ("id,lat,lon,data_mb,note\nA,47.5,8.25,3,ok\nB,47.52,8.27,1,5,ok\n", 3),
        ("id zone lat lon height\nA 3 47.5 8.25 12\nB 47.52 8.27 14\n", 3),
        ("lat lon data_mb height id\n47.5 8.25 3 400 A\n47.52 8.27 410 B\n", 3),
    ],
)
def test_a_row_whose_numbers_have_slipped_is_bad(refused, text, line):
    message = refused(text)
    assert f"line {line}: " in message
    assert "values under a header of" in message


def test_decimal_commas_between_commas_are_refused(refused):
    assert "5 values under a header of 3" in refused("id,lat,lon\nA,47,5,8,25\nB,47,51,8,26\n")


@pytest.mark.parametrize("later", ["C", '"C'])
def test_a_stray_quote_swallows_no_rows(refused, later):
    assert "line 3: a quote" in refused(f'id,lat,lon\nA,47.5,8.25\n"B,47.51,8.26\n{later},47.52,8.27\n')


def test_a_second_table_is_refused_even_when_skipping(refused):
    assert "line 5: a second table" in refused(CLEAN + "\nid,lon,lat\nC,8.27,47.52\n", skip_invalid=True)


def test_a_bad_row_is_named_by_its_line_and_value(read, refused):
    text = '# title\n\nid,note,lat,lon\nA,"two\nlines",47.5,8.25\n\nC,,4x.5,8.3\nB,,47.51,8.26\nD,,47.5,\n'
    for fault in ("line 7: lat '4x.5' is not a latitude", "line 9: lon has no value"):
        assert fault in refused(text)
        assert places(read(text, warns=fault, skip_invalid=True)) == PLACES
    assert "--skip-invalid" in refused(text)


def test_a_file_without_a_header_needs_its_columns_by_number(read, refused):
    text = "A,47.5001,8.2501\nB,47.5101,8.2601\n"
    assert "--column lat=2 --column lon=3" in refused(text)
    sensors = read(text, column=["id=1", "lat=2", "lon=3"])
    assert places(sensors) == [("A", 47.5001, 8.2501), ("B", 47.5101, 8.2601)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        ("\n\n", "is empty"),
        ("id,lat,lon\n", "no sensors"),
        ("id,height\nA,3\n", "'id', 'height'"),
        (CLEAN + "North gate probe,,\n", "line 4: lat has no value"),
        ("<!DOCTYPE html><html><body>Not found</body></html>", "is a web page"),
        ("id,lat,lon\nA,,\n", "no usable row"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x00", "neither text nor"),
    ],
)
def test_files_with_no_sensors(refused, content, cause):
    assert cause in refused(content)


FIXED = """\
List of probes, spring

 ID SITE NAME    ZONE   LAT      LON Height (m) DATA_MB
--- ------------ ---- ----- -------- ---------- -------
  A North gate 2 7    47.5      8.25                 12
  B Hut               47.51     8.26        410       3
"""


def test_fixed_columns_may_be_empty_or_hold_spaces(read):
    sensors = read(FIXED + "\nAll were checked by the crew\n", warns="left out as comments")
    assert places(sensors) == PLACES
    assert list(sensors["data_mb"]) == [12, 3]
    assert list(sensors["SITE NAME"]) == ["North gate 2", "Hut"]


def test_a_number_in_an_aligned_name_is_no_latitude(read):
    sensors = read("name    lat   lon   height\nPlot 7  47.5  8.25\nGate    47.51 8.26  410\n")
    assert places(sensors) == [("Plot 7", 47.5, 8.25), ("Gate", 47.51, 8.26)]


def test_fixed_columns_may_hold_degrees_and_minutes(read):
    sensors = read("NAME       LAT     LONG  H\nOld mill 47 30N  008 15W 4\nHut      47 36N  008 12W\n")
    assert places(sensors) == [("Old mill", 47.5, -8.25), ("Hut", 47.6, -8.2)]


@pytest.mark.parametrize(("names", "values"), [(str.ljust, str.rjust), (str.rjust, str.ljust)])
def test_names_and_values_may_keep_to_opposite_sides(read, names, values):
    rows = [("id", "data_mb", "lat", "lon"), ("A", "", "47.5", "8.25"), ("B", "3", "47.51", "8.26")]
    lines = ["  ".join((values if at else names)(cell, 12) for cell in row) for at, row in enumerate(rows)]
    sensors = read("\n".join(lines))
    assert places(sensors) == PLACES
    assert sensors["data_mb"][1] == 3


def test_one_line_out_by_a_character_spoils_no_columns(read):
    rows = [f"Plot {number} 47.500 8.250" for number in range(10)]
    sensors = read("\n".join(["name   lat    lon", *rows, "Old hut 47.510 8.260"]))
    assert places(sensors)[-2:] == [("Plot 9", 47.5, 8.25), ("Old hut", 47.51, 8.26)]


def test_an_id_close_to_the_latitude_is_not_its_degrees(read):
    assert places(read("id lat    lon\n12 47.5   8.25\n")) == [("12", 47.5, 8.25)]


def test_a_header_out_of_line_is_split_at_spaces(read):
    text = "id lat lon height note\nA      47.5 8.25 400.5 ok\nB      47.51 8.26 410.5 very wet\n"
    assert places(read(text)) == PLACES


@pytest.mark.parametrize(
    "text",
    [
        "name lat lon height\nPlot 7 47.5 8.25\nGate 47.51 8.26 410\nHut 47.52 8.26 410\n",
        "Station ID Lat Lon Site\nA 47.5 8.25 40 Oaks\nB 47.51 8.26 41 Elms\n",
    ],
)
def test_a_position_that_slipped_in_a_full_row_is_bad(refused, text):
    assert re.search("line 2: .* position under other names", refused(text))


def test_a_mark_that_ends_each_line_is_no_separator(read):
    text = 'A,47.5,8.25,"wet, muddy";\nB,47.51,8.26,"dry";\n'
    assert places(read(text, column=["id=1", "lat=2", "lon=3"])) == PLACES
