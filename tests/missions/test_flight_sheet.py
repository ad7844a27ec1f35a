"""The flight sheet and the itinerary, as Chromium shows and prints them."""

import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
import shapely
from flown_plans import SYDNEY, day_of, make_plan, ring, with_figures, with_settings
from forecast_plans import EXPECTED
from playwright.sync_api import sync_playwright

from geoump.missions import itinerary_sheet, write_missions


@pytest.fixture(scope="module")
def browser(need):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium, "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def show(browser, tmp_path):
    page, requests = browser.new_page(), []
    page.route("**/*", lambda route: (requests.append(route.request.url), route.abort()))

    def sheet_of(plan, *formats, sortie=1):
        write_missions(with_settings(plan, mission=formats or ("kml",)), tmp_path)
        page.set_content((tmp_path / f"missions/sortie-{sortie:02}.html").read_text("utf-8"))
        return page

    yield sheet_of
    page.close()
    assert not requests


def with_outlook(plan, **expected):
    return replace(plan, expected=replace(EXPECTED, **expected))


def rows_of(page):
    return page.eval_on_selector_all(
        "tbody tr", "rows => rows.map(row => [...row.cells].map(c => c.innerText))"
    )


def pages_of(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def settings_of(page):
    pairs = "names => names.map(name => [name.innerText, name.nextElementSibling.firstChild.innerText])"
    return dict(page.eval_on_selector_all("#settings dt", pairs))


def test_it_lists_each_stop(show):
    tour = [(100, 0, 0, 130), (100, 200, 600, 150.4), (-50, 80, 33, 90)]
    plan, _ = make_plan(tour, ground_m=300, endurance="30min", no_fly=[shapely.box(20, 20, 60, 60)])
    profiles = pd.DataFrame({"sortie": 1, "ground_m": [300, 388.6, 260], "flight_m": [420, 450, 390.2]})
    page = show(replace(plan, profiles=profiles))
    first, second = plan.hover_points.geometry
    assert rows_of(page) == [
        ["1", f"{first.y:.6f}", f"{first.x:.6f}", "150", "600", "1:33", "61%", "s1-1"],
        ["2", f"{second.y:.6f}", f"{second.x:.6f}", "90", "33", "12:17", "57%", "s1-2"],
    ]
    assert "90 to 150 m above take-off 61 to 130 m above the ground" in " ".join(
        page.inner_text("aside").split()
    )
    assert page.locator("svg text").all_text_contents() == ["H", "1", "2", "50 m", "N"]
    assert "red is no-fly" in page.inner_text("footer")


def test_it_says_when_the_battery_was_not_planned_for(show):
    page = show(make_plan([(0, 0, 5)], hover_budget=60)[0])
    assert "Not planned for" in page.inner_text("aside")
    assert rows_of(page)[0][6] == "–"


@pytest.mark.parametrize(
    ("stops", "sensors", "shows_all", "pages"),
    [
        (1, 1, True, 1),
        (12, 25, True, 1),
        (36, 2, True, 1),
        (45, 12, True, 2),
        (60, 300, False, 2),
        (110, 9, False, 2),
    ],
)
def test_it_fits_one_page_or_has_its_settings_on_a_second(show, stops, sensors, shows_all, pages):
    def ids(stop):
        return [f"S{stop}-{number}" for number in range(sensors)]

    zones = {"no_fly": [shapely.box(200, -50, 300, 50)], "keep_in": shapely.box(-20, -420, 820, 420)}
    page = show(
        with_outlook(make_plan(ring(stops), ids=ids, at=(-45.5, -170.5), ground_m=1200, **zones)[0]), "qgc"
    )
    for paper in ("A4", "Letter"):
        assert pages_of(page, paper) == pages
    clipped = "cells => cells.filter(c => c.scrollWidth > c.clientWidth).length"
    assert page.eval_on_selector_all("td, th, aside, #settings", clipped) == 0
    assert page.eval_on_selector("aside", "aside => aside.scrollHeight <= aside.clientHeight")
    rows = rows_of(page)
    assert [int(row[0]) for row in rows] == list(range(1, stops + 1))
    for stop, row in enumerate(rows, 1):
        *listed, last = re.split(r",\s+", row[-1].strip())
        assert listed == ids(stop)[: len(listed)]
        assert last == (ids(stop)[-1] if shows_all else f"+{sensors - len(listed)}")


def test_sensor_ids_stay_text(show):
    ids = ["<img src=x onerror=document.title=1>", "</table>&amp;", "{{ 7 * 7 }}", "水位計" * 30, "x" * 300]
    page = show(make_plan([(100, 0, 5)], ids=lambda stop: ids)[0])
    assert page.locator("img").count() == 0
    assert "".join(rows_of(page)[0][-1].split()) == ",".join(ids).replace(" ", "")


RIDGE = [(300, 300, 20, 180.2), (0, 400, 30, 150), (-300, 300, 5, 90)]


def test_the_settings_let_this_sortie_fly_and_return(show):
    plan, _ = make_plan(RIDGE, ground_m=500, climb=3, descent=2, reserve="24%", wind="4@WSW")
    page = show(with_figures(plan, return_height_m=201.3), "qgc", "dji")
    expected = {
        "FENCE_TYPE": "3",
        "FENCE_ALT_MAX": "212",
        "FENCE_RADIUS": "435",
        "FENCE_ACTION": "1",
        "RTL_ALT": "20200",
        "FS_THR_ENABLE": "1",
        "FS_OPTIONS": "16",
        "BATT_FS_LOW_ACT": "2",
        "WPNAV_SPEED_UP": "300",
        "WPNAV_SPEED_DN": "200",
        "GF_MAX_VER_DIST": "212",
        "GF_MAX_HOR_DIST": "435",
        "RTL_RETURN_ALT": "202",
        "NAV_RCL_ACT": "2",
        "COM_LOW_BAT_ACT": "3",
        "BAT_CRIT_THR": "0.18",
        "MPC_TKO_SPEED": "3",
        "MPC_Z_VEL_MAX_UP": "3",
        "MPC_Z_VEL_MAX_DN": "2",
        "MPC_XY_CRUISE": "10",
        "WPNAV_ACCEL": "do not lower",
        "MPC_ACC_HOR": "do not lower",
        "Advanced RTH": "Preset",
        "Max Flight Altitude": "212",
        "Return-to-Home Altitude": "202",
    }
    assert settings_of(page).items() >= expected.items()
    for words in ("Return height: 202 m", "4 m/s from 248°", "to 10 m/s"):
        assert words in page.inner_text("aside")
    assert "wind" in page.locator("svg text").all_text_contents()


def test_where_a_return_is_unsafe_no_failsafe_returns(show):
    level = [stop[:3] for stop in RIDGE]
    plan, _ = make_plan(level, no_fly=[shapely.box(-20, 100, 20, 150)], max_distance=500)
    page = show(plan, "qgc")
    assert re.search(r"Unsafe for \d+ s, at stop 2 \(2:\d\d–\d:\d\d\)", page.inner_text("aside"))
    assert page.locator("svg .unsafe").count() == 1
    expected = {"FENCE_TYPE": "7", "FENCE_RADIUS": "500", "FENCE_ACTION": "4", "FS_OPTIONS": "19"}
    expected |= {"BATT_FS_LOW_ACT": "1", "GF_ACTION": "2", "COM_RCL_EXCEPT": "1", "COM_LOW_BAT_ACT": "2"}
    assert settings_of(page).items() >= expected.items()
    assert "as in 1.14, a low battery may fly straight home: set BAT1_CAPACITY" in page.inner_text(
        "#settings"
    )


@pytest.mark.parametrize(
    ("formats", "titles"),
    [
        (["qgc"], ["ArduPilot", "PX4"]),
        (["waypoints", "kml"], ["ArduPilot"]),
        (["dji"], ["DJI"]),
        (["kml"], ["Any autopilot"]),
    ],
)
def test_it_has_the_autopilots_asked_for_and_names_their_files(show, tmp_path, formats, titles):
    page = show(make_plan([(100, 0, 5)], speed=12)[0], *formats)
    assert page.locator("#settings h2").all_inner_texts() == titles
    text = page.inner_text("#settings")
    files = {path.name for path in tmp_path.glob("missions/*.param*")}
    assert set(re.findall(r"sortie-\S+params?", text)) == files
    assert ("ATC_ANGLE_MAX) must allow 12 m/s" in text) == ("ArduPilot" in titles)
    assert "above the ground, if that is flat" in page.inner_text("aside")
    assert "geoump dem SENSORS -o dem.tif" in page.inner_text("#alerts")


def test_a_saved_plan_without_a_return_height_does_not_return(show):
    page = show(make_plan(RIDGE, ground_m=500)[0], "waypoints")
    assert "no return height" in page.inner_text("aside")
    assert settings_of(page)["FS_OPTIONS"] == "19"


def test_sensors_are_in_the_order_of_their_transfers(show):
    plan, _ = make_plan([(100, 0, 9), (200, 0, 9)], ids=lambda stop: ["a", "b", "c"], links=1, en_route=True)
    sends = [(0, "c"), (1, "b"), (1, "a"), (1, "c"), (2, "b"), (2, "c"), (2, "a")]
    transfers = pd.DataFrame(sends, columns=["stop", "sensor_id"]).assign(sortie=1, start_s=range(7))
    page = show(replace(plan, transfers=transfers))
    assert [row[-1].strip() for row in rows_of(page)] == ["c, b, a", "b, c, a"]
    assert "7 transfers, 1 at a time" in page.inner_text("aside")


def test_the_fullest_sheet_still_fits(show):
    masts = [shapely.Point(east, 60) for east in range(100, 700, 100)]
    options = {"no_fly": masts, "wind": "12kt@SSE", "links": 12, "en_route": True, "depots": "roads.gpkg"}
    tour = [*ring(33), (0, -2500, 9)]
    plan = day_of({"W" * 200: make_plan(tour, ground_m=2700, **options)[0]})
    plan = replace(plan, profiles=pd.DataFrame({"sortie": 1, "ground_m": [0, 10], "flight_m": 120}))
    wordy = {"collected_mb": 888.8, "low_mb": 888.8, "sensors_emptied": 88888, "silent": 0.125}
    page = show(with_outlook(with_figures(plan, return_height_m=1234), **wordy), "qgc", "waypoints", "litchi")
    assert page.locator("#settings h2").all_inner_texts() == ["ArduPilot", "PX4", "DJI"]
    assert "more times" in page.inner_text("aside")
    assert pages_of(page, "Letter") == 1
    spills = "all => all.some(e => e.scrollHeight > e.clientHeight + 1 || e.scrollWidth > e.clientWidth)"
    assert not page.eval_on_selector_all("aside, #settings, #settings dl > div", spills)
    plan = replace(plan, profiles=plan.profiles.assign(treetops_m=40))
    page = show(with_figures(plan, return_height_m=1234, out_of_sight_s=754), "qgc")
    assert "Out of sight for 12 min 34 s" in page.inner_text("#alerts")
    assert pages_of(page, "Letter") == 1
    assert not page.eval_on_selector_all("aside, #settings", spills)


@pytest.mark.parametrize("stops", [36, 56])
def test_the_settings_share_the_page_only_if_they_fit(show, stops):
    options = {"no_fly": [shapely.Point(400, 60)], "links": 12, "en_route": True, "speed": 12.25}
    options |= {"climb": 2.48, "descent": 1.48, "acceleration": 1.86}
    page = show(with_outlook(make_plan(ring(stops), ground_m=2700, **options)[0]), "qgc")
    assert pages_of(page, "Letter") == (1 if "is set as below" in page.inner_text("aside") else 2)
    assert page.eval_on_selector("#settings", "all => all.scrollWidth <= all.clientWidth")


def test_the_fullest_table_fits_under_the_forecast(show):
    options = {"no_fly": [shapely.Point(400, 60)], "keep_in": shapely.box(-20, -420, 820, 420)}
    options |= {"links": 12, "en_route": True, "ids": lambda stop: [f"S{stop}-{n}" for n in range(9)]}
    plan = with_outlook(make_plan(ring(110), ring(3), **options)[0], sensors_emptied=88888, silent=0.125)
    assert pages_of(show(plan), "Letter") == 2


def test_the_forecast_of_the_plan_is_told_from_the_data_of_the_sortie(show):
    plan = day_of({"Gate": make_plan([(100, 0, 60)], [(0, 300, 5)], depots="roads.gpkg")[0]})
    assert show(plan).inner_text("header + p") == "This sortie: 1.0 MB from 1 sensor."
    whole = (
        "Whole plan, all 2 sorties: expect 20.0 MB, at least 15.0 MB nine times in ten, "
        "and about 7 sensors emptied, with a range spread of 10%"
    )
    own = "This sortie alone, as stated: 1.0 MB from 1 sensor."
    page = show(exact := with_outlook(plan))
    assert page.inner_text("header + p") == f"{whole}, which is not planned for (see --range-spread). {own}"
    page.set_content(itinerary_sheet(with_settings(exact, range_spread=0.1)).decode())
    assert page.inner_text("header + p") == f"{whole}."
    assert "Data as stated" in page.inner_text("thead")


def test_the_itinerary_lists_each_depot_in_order(show):
    name, north = "<img src=x> & {{ 7 * 7 }}", (SYDNEY[0] + 0.1, SYDNEY[1])
    first, _ = make_plan([(100, 0, 60)], [(0, 300, 5)], depots="roads.gpkg")
    plan = day_of({"Gate": first, name: make_plan([(200, 0, 5)], at=north)[0]})
    page = show(plan, sortie=3)
    assert f"{name}\n-33.800000, 151.100000" in page.inner_text("aside")
    page.set_content(itinerary_sheet(plan).decode())
    assert [row for row in rows_of(page) if row[0]] == [
        # 0.1° of latitude is 11.09 km. A sortie takes 168 s, its dwell, and 1 s for each 5 m out.
        ["1", "Gate", "-33.900000, 151.100000", "2", "8 min 01 s", "2.0 MB", "11.09 km at 0°"],
        ["2", name, "-33.800000, 151.100000", "1", "3 min 33 s", "1.0 MB", ""],
    ]
    assert [row[1][:8] for row in rows_of(page) if not row[0]] == ["Sortie 1", "Sortie 2", "Sortie 3"]
    assert (page.locator("img").count(), pages_of(page, "Letter")) == (0, 1)
