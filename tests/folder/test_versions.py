import json

import pytest
from places import Place, hills

import geoump


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
def test_a_tour_that_passes_a_stop_twice(tmp_path):
    place = Place()
    stops = place.sensors([(100, 0), (130, 0), (100, 0)], dwell_s=[2, 2, 2])
    dem = place.dem(tmp_path / "dem.tif", hills(0, height_m=1), half_m=400)
    plan = geoump.plan(place.sensors([(110, 0)]), depot=place.depot, dem=dem, stops=stops, settle=30)
    plan.save(tmp_path / "out")
    assert json.loads((tmp_path / "out/plan.json").read_text("utf-8"))["format_version"] == 3
    assert len(geoump.load_plan(tmp_path / "out").hover_points) == 3
