"""`--shorten-dwells`: a small move of a stop costs seconds of hover, and not the plan."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from places import Place

import geoump
from geoump import GeoumpWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*(DEM|straight return|level|collects nothing)")

PLACE = Place()
XY = np.array([(0, 300), (300, 300), (300, 0), (-300, 0)])
FIELD = PLACE.sensors(XY, data_mb=[50.0] * 4, alpha=[5.0, 5.0, 1.0, 1.0])
HILLS = {"dem": "hills.tif", "links": 1, "connect_time": 2, "rates": "135m:4Mbps,170m:1Mbps"}
CREW = {"battery": "35Wh", "hover_power": 300, "cruise_power": 250, "batteries": 1, "chargers": 1}


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FIELD.to_file("field.gpkg")
    PLACE.dem(Path("hills.tif"), lambda x, y: 10 * np.sin(x / 90), 600, 20)
    PLACE.sensors([(0, 0), (-100, 0)]).to_file("sites.gpkg")


def full_plan(**options):
    """Two sorties, of three stops and of one, that use all of their batteries."""
    given = ({} if "battery" in options else {"endurance": 600}) | options
    given |= {} if "depots" in options else {"depot": PLACE.depot}
    stops = PLACE.sensors(XY, sortie=[1, 1, 1, 2])
    made = geoump.plan("field.gpkg", stops=stops, tiles="none", **given)
    made.save("out")
    return made


def moved(made):
    """Its stops, with the second 40 m farther out."""
    stops = made.hover_points.copy()
    stops.loc[1, "geometry"] = PLACE.sensors([(330, 330)]).to_crs(4326).geometry[0]
    return stops


def shortened(stops):
    with pytest.warns(GeoumpWarning, match="Sortie 1 hovers") as said:
        again = geoump.plan(config="out/plan.json", stops=stops, shorten_dwells=True)
    return again, next(str(each.message) for each in said if "hovers" in str(each.message))


@pytest.mark.parametrize("options", [{}, HILLS, {"depots": "sites.gpkg", "goal": "data", **CREW}], ids=len)
def test_a_copied_layer_loses_just_the_seconds_that_it_is_over(options):
    made = full_plan(**options)
    Path("copy").mkdir()
    moved(made).drop(columns="sensor_ids").to_file("copy/stops.gpkg")
    for name in ("plan.json", "tour.geojson"):
        shutil.copy(Path("out", name), "copy")
    with pytest.raises(InputError, match="--shorten-dwells") as refusal:
        geoump.plan(config="out/plan.json", stops="copy/stops.gpkg")
    over_s = int(re.search(r"which is (\d+) s", str(refusal.value))[1])

    again, message = shortened("copy/stops.gpkg")
    lost_s = made.hover_points["dwell_s"] - again.hover_points["dwell_s"]
    assert (lost_s.min(), lost_s.sum(), lost_s[3]) == (0, over_s, 0)
    assert message in again.notes
    named = {int(stop) - 1: int(by_s) for stop, by_s in re.findall(r"stop (\d) .*? by (\d+) s", message)}
    assert named == lost_s[lost_s > 0].to_dict()


def test_a_stop_that_shared_its_place_is_still_known_when_it_has_moved():
    twice = PLACE.sensors(XY[[1, 1]], dwell_s=[100, None])
    made = geoump.plan("field.gpkg", stops=twice, depot=PLACE.depot, endurance=600, tiles="none")
    made.save("out")
    stops = moved(made)
    stops.loc[0, "dwell_s"] += 4
    dwell_s = shortened(stops)[0].hover_points["dwell_s"]
    assert dwell_s[0] == 104
    assert dwell_s[1] < stops["dwell_s"][1]


def test_the_seconds_go_where_they_are_worth_least():
    stops = PLACE.sensors(XY[:3], dwell_s=[70, 70, 60])
    spare = geoump.plan("field.gpkg", stops=stops, depot=PLACE.depot, tiles="none")
    endurance_s = spare.sorties[0].duration_s + 0.1
    made = geoump.plan("field.gpkg", stops=stops, depot=PLACE.depot, endurance=endurance_s, reserve=0)
    made.save("out")
    dwell_s = shortened(moved(made))[0].hover_points["dwell_s"]
    assert (dwell_s[0], dwell_s[1]) == (70, 70)
    assert dwell_s[2] < 60


def test_changed_dwells_are_kept_even_where_that_leaves_no_plan():
    stops = moved(full_plan())
    stops.loc[[0, 2], "dwell_s"] += 1
    dwell_s = shortened(stops)[0].hover_points["dwell_s"]
    assert (dwell_s < stops["dwell_s"]).tolist() == [False, True, False, False]
    stops.loc[1, "dwell_s"] -= 1
    for flag in (True, False):
        with pytest.raises(InputError, match=r"more than the battery gives.*take stops out\.$"):
            geoump.plan(config="out/plan.json", stops=stops, shorten_dwells=flag)


def test_a_hover_budget_makes_room_for_a_longer_dwell():
    made = geoump.plan("field.gpkg", stops=PLACE.sensors(XY), depot=PLACE.depot, hover_budget=100)
    made.save("out")
    stops = made.hover_points.copy()
    stops.loc[3, "dwell_s"] += 9
    again = shortened(stops)[0]
    assert (again.sorties[0].hover_s, again.hover_points["dwell_s"][3]) == (100, stops["dwell_s"][3])


def test_a_folder_of_an_earlier_release_goes_by_its_totals():
    stops, path = moved(full_plan()), Path("out/plan.json")
    document = json.loads(path.read_text())
    del document["dwells_s"]
    path.write_text(json.dumps(document))
    assert shortened(stops)[0].sorties[0].hover_s < document["sorties"][0]["hover_s"]


def test_the_flag_needs_stops_and_is_not_inherited():
    with pytest.raises(InputError, match="--shorten-dwells applies only to --stops"):
        geoump.plan(FIELD, shorten_dwells=True)
    shortened(moved(full_plan()))[0].save("next")
    stops = PLACE.shapes(shapely.Point(0, 300))
    assert not geoump.plan(config="next/plan.json", stops=stops).settings.shorten_dwells
