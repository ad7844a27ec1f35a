"""The table reader, as the readers of stops, depots, masts and logs use it."""

import numpy as np
import pandas as pd
import pytest

from geoump import GeoumpWarning, InputError
from geoump.folder.files import write_table
from geoump.read.sensors.reader import read_points
from geoump.read.tables.formats import read_table
from geoump.read.world import read_world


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
