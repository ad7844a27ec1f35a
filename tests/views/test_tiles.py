import io
from dataclasses import replace

import pytest
import xyzservices
from made_plans import made_plan
from map_pages import switch
from matplotlib.image import imsave

from geoump import GeoumpWarning, InputError
from geoump.folder.store import check_folder
from geoump.views.map.tiles import backgrounds


@pytest.mark.parametrize(
    ("tiles", "message"),
    [
        ("Esri.WorldImagry", "Did you mean Esri.WorldImagery"),
        ("https://tiles.example.org/map.png", "lacks {z}"),
        ("https://tiles.example.org/{z}/{x}/{y}?key={key}", "cannot fill in {key}"),
    ],
)
def test_tiles_that_cannot_work_are_refused_before_the_search(tmp_path, tiles, message):
    with pytest.raises(InputError, match=message):
        check_folder(tmp_path, made_plan(tiles=tiles).settings)


def test_asking_for_openstreetmap_warns_of_its_rule(tmp_path):
    with pytest.warns(GeoumpWarning, match="Opened as a file"):
        check_folder(tmp_path, made_plan(tiles="OpenStreetMap").settings)


@pytest.mark.parametrize(
    ("tiles", "cause"),
    [
        ("Thunderforest.Outdoors", "needs a key"),
        ("CartoDB.Positron", "needs a key"),
        ("Stadia.AlidadeSmooth", "needs a key"),
        ("NASAGIBS.BlueMarble3031", "not in Web Mercator"),
    ],
)
def test_a_provider_that_cannot_work_gives_way_to_the_default(tmp_path, tiles, cause):
    plan = made_plan(tiles=tiles)
    for use in (lambda: check_folder(tmp_path, plan.settings), plan.explore):
        with pytest.warns(GeoumpWarning, match=f"default background, since {tiles} .*{cause}"):
            use()
    with pytest.warns(GeoumpWarning):
        assert backgrounds(tiles) == backgrounds(None)


@pytest.mark.parametrize(
    ("mark", "cause"), [({"status": "broken"}, "broken"), ({"TileMatrixSet": "2154_5cm"}, "Web Mercator")]
)
def test_the_marks_of_the_catalogue_are_heeded(monkeypatch, mark, cause):
    monkeypatch.setitem(xyzservices.providers, "MtbMap", xyzservices.providers.MtbMap(**mark))
    with pytest.warns(GeoumpWarning, match=cause):
        assert backgrounds("MtbMap") == backgrounds(None)


def test_opentopomap_is_shown_only_on_request_and_with_a_warning():
    assert "opentopomap" not in str(backgrounds(None))
    with pytest.warns(GeoumpWarning, match="retired"):
        assert "opentopomap" in backgrounds("OpenTopoMap")[0]["url"]


@pytest.mark.parametrize(
    ("tiles", "is_esri"),
    [
        ("Esri.WorldImagery", True),
        ("https://ibasemaps-api.arcgis.com/tile/{z}/{y}/{x}?token=1", True),
        ("https://tiles.example.org/{z}/{x}/{y}.png", False),
    ],
)
def test_esris_tiles_have_its_credit(tiles, is_esri):
    assert backgrounds(tiles)[0]["options"]["attribution"].startswith("Powered by <a") == is_esri


def test_the_map_says_when_its_background_does_not_come(visit):
    plan = made_plan()
    of_roads = ("roads.osm: read 9 roads. Its map is © OpenStreetMap contributors.",)
    page = visit(replace(plan, settings=replace(plan.settings, tiles=None), notes=of_roads))
    assert "© OpenStreetMap contributors" in page.inner_text(".leaflet-control-attribution")
    assert "its service has stopped" in page.inner_text(".geoump-blank")
    notice, scale = (
        page.locator(each).bounding_box() for each in (".geoump-blank", ".leaflet-control-scale")
    )
    assert notice["y"] + notice["height"] <= scale["y"]
    assert "Powered by Esri" in page.inner_text(".leaflet-control-attribution")
    assert page.locator(".geoump-stop").count() == 8

    imsave(tile := io.BytesIO(), [[0]])
    page.route("**/World_Imagery/**", lambda route: route.fulfill(body=tile.getvalue()))
    switch(page, "Imagery (Esri)")
    page.wait_for_selector(".leaflet-tile-loaded")
    assert page.locator(".geoump-blank").count() == 0
