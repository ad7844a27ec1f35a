"""The files that only some plans have, and the format that a folder states."""

import csv
import json
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest
from made_plans import made_plan

from geoump import InputError, load_plan
from geoump.fields import TRANSFER_FIELDS, Depot

PLAIN_IDS = ["007", "NA", "1e3", "", "'quoted", 'a,"b"\nc', "a\rb", "Crête"]
FORMULAS = ["=1+1", "+1", "-x", "@sum", "\tx", " =1", "'=1"]


def scheduled(ids):
    plan = made_plan(sorties=1, links=1)
    rows = [(1, name, at / 3, at + 1, plan.collected_mb / len(ids), 1, 0) for at, name in enumerate(ids)]
    return replace(plan, transfers=pd.DataFrame(rows, columns=list(TRANSFER_FIELDS)).astype(TRANSFER_FIELDS))


def from_depots(*names):
    plan = made_plan(sensors=10, sorties=len(names), depot=None, depots="roads.gpkg")
    depots = [Depot(name, -35.2, 149.0) for name in names]
    sorties = tuple(replace(each, depot=depot) for each, depot in zip(plan.sorties, depots, strict=True))
    return replace(plan, sorties=sorties, settings=replace(plan.settings, depot=made_plan().settings.depot))


def document(folder):
    return json.loads((folder / "plan.json").read_text())


def test_ids_in_the_schedule_are_no_formulas_and_come_back(tmp_path):
    plan = scheduled(PLAIN_IDS + FORMULAS)
    plan.save(tmp_path)

    with (tmp_path / "transfers.csv").open(encoding="utf-8", newline="") as file:
        written = [row["sensor_id"] for row in csv.DictReader(file)]
    assert written == PLAIN_IDS + [f"'{each}" for each in FORMULAS]
    pd.testing.assert_frame_equal(load_plan(tmp_path).transfers, plan.transfers, check_exact=True)


def test_a_schedule_that_lost_a_row_is_refused(tmp_path):
    scheduled(["a", "b"]).save(tmp_path)
    pd.read_csv(tmp_path / "transfers.csv")[:1].to_csv(tmp_path / "transfers.csv", index=False)
    with pytest.raises(InputError, match=r"transfers.csv: its transfers do not add up"):
        load_plan(tmp_path)


@pytest.mark.parametrize("names", [["A", "A"], ["B", "B", "A"]])
def test_the_depots_are_a_layer(tmp_path, names):
    from_depots(*names).save(tmp_path)

    for layer in (
        gpd.read_file(tmp_path / "depots.geojson"),
        gpd.read_file(tmp_path / "plan.gpkg", layer="depots"),
    ):
        assert layer[["id", "visit", "sorties"]].to_numpy().tolist()[0] == [names[0], 1, 2]
        assert len(layer) == len(set(names))


@pytest.mark.parametrize("by_the_release", [False, True])
def test_the_next_plan_clears_them_away(tmp_path, by_the_release):
    for plan in scheduled(["a"]), from_depots("A"):
        plan.save(tmp_path)
        if by_the_release:
            saved = document(tmp_path)
            saved["files"] = [name for name in saved["files"] if not name.startswith(("transfers", "depots"))]
            del saved["settings"]["settle_s"]
            (tmp_path / "plan.json").write_text(json.dumps(saved))
        assert sorted(made_plan(sensors=10).save(tmp_path)) == sorted(tmp_path.iterdir())


def test_a_users_own_depots_stay(tmp_path):
    made_plan(sensors=10).save(tmp_path)
    (tmp_path / "depots.geojson").write_text("mine")
    made_plan(sensors=10).save(tmp_path)
    with pytest.raises(InputError, match=r"depots.geojson is in the way"):
        from_depots("A").save(tmp_path)
    assert (tmp_path / "depots.geojson").read_text() == "mine"


def test_a_path_may_look_like_a_url(tmp_path):
    folder = tmp_path / "at last! a;b"
    made_plan(sensors=10).save(folder)
    assert len(load_plan(folder).sensors) == 10
    assert len(gpd.read_file((folder / "plan.gpkg").rename(tmp_path / "plan.gpkg"), layer="sensors")) == 10
    assert [path.name for path in sorted(tmp_path.iterdir())] == [folder.name, "plan.gpkg"]
