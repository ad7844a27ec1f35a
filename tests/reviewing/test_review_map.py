"""The map of a review in headless Chromium, which can reach nothing but the page."""

import pandas as pd
import pytest
from rules import DEPOT, field_at
from synthetic_logs import fly, gpx, route, waypoints
from worlds import WIFI

import geoump


@pytest.fixture
def visit(browser, tmp_path):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: errors.append(error.stack))

    def open_page(review):
        review.save(tmp_path / "out", tiles="none")
        page.goto((tmp_path / "out" / "map.html").as_uri())
        return page

    yield open_page
    page.close()
    assert not errors


def test_planned_and_flown_are_drawn_and_charted(visit):
    plan = geoump.plan(field_at([(400, 0), (400, 400), (0, 400)], data_mb=3.0), depot=DEPOT, altitude=40)
    page = visit(geoump.review([fly(waypoints(plan, stops=2)), fly(waypoints(plan))], plan=plan))
    assert page.locator(".geoump-stop").count() == 3
    assert all(words in page.inner_text(".geoump-panel") for words in ("2 of 3", "3 of 3", "Stop not flown"))
    assert page.inner_text(".geoump-key").split("\n") == ["Height above take-off", "Planned", "Power"]
    page.hover(".geoump-chart", position={"x": 330, "y": 50})
    assert page.inner_text(".geoump-profile output").split(": ")[1] in ("40 m, 420 W", "40 m, 450 W")
    assert page.locator(".geoump-cursor").count() == 1
    page.get_by_text("3 of 3").click()
    assert page.input_value(".geoump-profile select") == "Flight 2"


@pytest.mark.parametrize("at", [DEPOT, (88.5, 20)])
def test_a_log_alone_is_shown_and_its_name_stays_text(at, visit, tmp_path):
    path = tmp_path / "a&amp;{{b}}'.gpx"
    path.write_bytes(gpx(fly(route((100, 0, 5), at=at))))
    page = visit(geoump.review(path))
    assert path.name in page.inner_text(".geoump-panel summary")
    assert "The log has no power" in page.inner_text(".geoump-key")


@pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")
def test_what_came_is_set_against_the_plan_and_the_radio_is_charted(visit):
    field = field_at([(40 * at, 100) for at in range(8)], id=["<b>0</b>", *"1234567"], data_mb=3.0)
    plan = geoump.plan(field, depot=DEPOT, **WIFI)
    day = geoump.simulate(plan, world=field[["id"]].assign(range_factor=1, silent=[1, *[0] * 7]))
    page = visit(geoump.review(day.flight_log, plan=plan, received=day.collector_log))
    assert "21.0 MB came from 7 sensors: 88% of the 24.0 MB planned" in page.inner_text(".geoump-panel")
    shown = page.locator(".geoump-profile:not([hidden])")
    assert shown.locator(".geoump-key").inner_text().split("\n") == [
        "Fitted",
        "Stated",
        "A try",
        "Never answered",
    ]
    page.get_by_text("surely dead").click()
    assert " ".join(page.inner_text(".leaflet-popup").split()).startswith(
        "Sensor <b>0</b> Planned 3 MB Received 0 MB Tries 1"
    )
    page.locator("tr[title*='Click to show it alone']").click()
    assert shown.locator("h2").all_inner_texts() == ["Height and power"]


@pytest.mark.parametrize("given", ["flown", "test"])
def test_a_review_without_flights_is_shown(given, visit):
    if given == "flown":
        review = geoump.review(plan=geoump.plan(field_at([(400, 0)]), depot=DEPOT), flown=1)
    else:
        review = geoump.review(received=pd.DataFrame({"distance_m": [70], "seconds": [10], "mb": [5]}))
    assert repr(review).splitlines()[0] in visit(review).inner_text(".geoump-panel")
