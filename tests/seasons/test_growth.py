"""Sensors that fill: their options and columns, what a plan says of them, and the next visit's table."""

import json
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from rules import DEPOT, assert_obeys_the_rules, field_at

import geoump
from geoump import GeoumpWarning, InputError
from geoump.inputs import read_inputs
from geoump.model.filling import Filling, Lookahead, urgency_curves
from geoump.model.utility import paper_curves
from geoump.options.settings import parse_options

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

QUICK = {"depot": DEPOT, "altitude": 60, "hover_budget": 20, "bandwidth": 8}
THREE = [(0, 0), (400, 0), (0, 400)]


def stored_mb(sensors, **options):
    return read_inputs(sensors, parse_options(options)).deployment.sensors.table["data_mb"].tolist()


@pytest.mark.parametrize(
    "written",
    [
        *(
            "2027-05-13",
            "2027/5/13",
            "20270513",
            "13.05.2027",
            "13.5.27",
            "13/05/2027",
            "5/13/2027",
            "5/13/27",
        ),
        *("13 May 2027", "May 13th, 2027", "Thu, 13 May 2027 3:00 pm", "13-May-27", "13. Mai 2027"),
        *("13 de mayo de 2027", "2027年5月13日", "2027-05-13T23:30:00-08:00"),
        *(
            date(2027, 5, 13),
            datetime(2027, 5, 13, 9),
            pd.Timestamp("2027-05-13"),
            np.datetime64("2027-05-13"),
        ),
    ],
)
def test_a_date_is_read_as_people_write_it(written):
    assert parse_options({"date": written})["date"] == "2027-05-13"
    assert stored_mb(field_at(THREE[:1], last_visit=[written]), date="2027-05-20", growth=2) == [14]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "01/05/2027"}, "ambiguous: it may be 5 January 2027 or 1 May 2027"),
        ({"date": "13/05/27"}, "ambiguous"),
        ({"date": "2027-02-30"}, "not a date. Write it like 2027-05-01"),
        ({"date": "46508"}, "not a date"),
        ({"growth": "-1MB/day"}, "--growth: -1MB/day is negative"),
        ({"growth": "5MB"}, "not an amount of data in a time"),
        ({"growth": "5MB/season"}, "not an amount of data in a time"),
        ({"capacity": 0}, "not above zero"),
        ({"next_visit": "2months"}, "unknown unit 'months'"),
        (
            {"capacity": 4, "next_visit": 7},
            r"capacity is below the stored data for 1 sensor: '2' \(5 in 4 MB\)",
        ),
        ({"capacity": 4}, "capacity is below the stored data"),
        ({"date": "2027-04-30"}, r"last visit is after --date 2027-04-30 for 1 sensor: '3' \(2027-05-01\)"),
        ({"next_visit": 7, "method": "greedy", "hover_budget": 9}, "or leave out --next-visit"),
    ],
)
def test_what_cannot_be_is_refused_with_the_cause(options, message):
    field = field_at(THREE, data_mb=[1, 5, None], last_visit=["2027-04-01", None, "2027-05-01"])
    with pytest.raises(InputError, match=message):
        stored_mb(field, **options)


@pytest.mark.parametrize(
    ("growth", "mb_per_day"),
    [
        (5, 5),
        ("5MB/day", 5),
        ("14 GB per week", 2000),
        ("1GB/4d", 250),
        ("487MB/month", 16),
        ("2MB/h", 48),
        ("8kbps", 86.4),
    ],
)
def test_growth_is_read_with_its_units(growth, mb_per_day):
    assert parse_options({"growth": growth})["growth"] == pytest.approx(mb_per_day)


@pytest.mark.parametrize(
    "columns",
    [
        {"mb_per_day": [2, 4], "capacity_mb": [30, 30], "last_visit": ["2027-04-21", "2027-04-21"]},
        {"GB/week": [0.014, 0.028], "Capacity (kB)": [3e4, 3e4], "Last visited": ["21.4.2027", "21/04/2027"]},
        {"Growth": ["2MB/day", "4MB/day"], "capacity": ["30MB", "0.03GB"], "Last Visit": ["4/21/27"] * 2},
    ],
)
def test_the_columns_are_found_by_their_names_and_units(columns, tmp_path):
    field_at(THREE[:2], tbd=1, bw=2, **columns).to_csv(tmp_path / "field.csv", index=False)
    with pytest.warns(GeoumpWarning, match="1 sensor will have overflowed and lost 10.0 MB: '2'"):
        assert stored_mb(tmp_path / "field.csv", date="2027-05-01") == pytest.approx([20, 30])


def test_a_clear_date_settles_the_others_of_its_column():
    options = {"date": "2027-06-01", "growth": 1}
    assert stored_mb(field_at(THREE[:2], last_visit=["01/05/2027", "13/05/2027"]), **options) == [31, 19]
    assert stored_mb(field_at(THREE[:2], last_visit=["05/01/2027", "05/13/2027"]), **options) == [31, 19]
    for unclear in (["01/05/2027", "02/05/2027"], ["01/05/2027", "13/04/2027", "04/13/2027"]):
        with pytest.raises(InputError, match="last_visit '01/05/2027' is ambiguous"):
            stored_mb(field_at(THREE[: len(unclear)], last_visit=unclear), **options)


def test_dates_in_two_orders_and_a_growth_in_an_unclear_unit_are_not_passed_over():
    with pytest.warns(GeoumpWarning, match="day first in some rows"):
        stored_mb(field_at(THREE[:2], last_visit=["13/04/2027", "04/14/2027"]), date="2027-05-01")
    with pytest.raises(InputError, match="'weekly_mb' does not seem to be in MB a day"):
        stored_mb(field_at(THREE, weekly_mb=7), column={"mb_per_day": "weekly_mb"}, next_visit=7)


def test_what_is_lost_while_a_plan_takes_several_days_is_said():
    field = field_at(THREE[:2], data_mb=5, capacity_mb=6, mb_per_day=4)
    stops = field_at(THREE[:2], sortie=[1, 2], dwell_s=100)
    with pytest.warns(GeoumpWarning, match=r"takes 2 days.*1 sensor would lose 3\.0 MB more: '2'"):
        geoump.plan(field, depot=DEPOT, stops=stops, day="8min", next_visit=1)


def test_a_negative_growth_in_a_column_is_a_bad_row():
    field = field_at(THREE[:2], mb_per_day=[1, -2])
    with pytest.raises(InputError, match="mb_per_day '-2' is negative"):
        stored_mb(field, next_visit=7)
    assert stored_mb(field, next_visit=7, skip_invalid=True) == [10]


def test_without_a_date_or_a_next_visit_the_columns_stay_the_users():
    theirs = {"mb_per_day": [-1, 2, 3], "capacity_mb": "big", "last_visit": "01/02/03", "lost_mb": 7}
    plan = geoump.plan(field_at(THREE, **theirs), **QUICK)
    assert plan.sensors[list(theirs)].to_dict("list") == field_at(THREE, **theirs)[list(theirs)].to_dict(
        "list"
    )
    assert (plan.sensors["data_mb"].tolist(), plan.lost_mb) == ([10] * 3, None)
    assert any("would count with --date, --next-visit or `geoump season`" in note for note in plan.notes)
    with pytest.warns(GeoumpWarning, match="--growth went unused"):
        assert stored_mb(field_at(THREE), growth=5) == [10] * 3


@pytest.fixture(scope="module")
def may(tmp_path_factory):
    folder = tmp_path_factory.mktemp("may")
    field = field_at(
        THREE, id=["a", "=b", "c"], data_mb=[4, None, 1], mb_per_day=[2, 3, 0], last_visit="2027-04-21",
        lost_mb="mine", remark="=1+1",
    )  # fmt: skip
    field.to_csv(folder / "field.csv", index=False)
    plan = geoump.plan(folder / "field.csv", date="1 May 2027", next_visit="2weeks", capacity=35, **QUICK)
    plan.save(folder / "plan")
    return plan, folder / "plan"


def test_a_plan_states_what_is_stored_and_what_follows(may):
    plan, folder = may
    layer, document = plan.sensors, json.loads((folder / "plan.json").read_text())
    assert_obeys_the_rules(plan)
    assert layer["data_mb"].tolist() == [24, 30, 1]
    assert (set(layer["last_visit"]), set(layer["lost_mb"])) == ({"2027-05-01"}, {"mine"})
    left_mb = (layer["data_mb"] - layer["collected_mb"]).tolist()
    assert layer["full_in_days"][:2].tolist() == pytest.approx([(35 - left_mb[0]) / 2, (35 - left_mb[1]) / 3])
    assert np.isnan(layer["full_in_days"][2])
    # Of the 54 MB that would overflow, a hover of 20 s saves 20.
    assert layer["geoump_lost_mb"].sum() == document["lost_mb"] == pytest.approx(17 + 37 - 20)
    assert geoump.load_plan(folder).lost_mb == plan.lost_mb
    assert (document["settings"]["next_visit_days"], document["settings"]["date"]) == (14, "2027-05-01")
    assert "34.0 MB is lost in the 14 days to the next visit" in repr(plan)


@pytest.mark.parametrize("name", ["sensors.geojson", "plan.gpkg"])
def test_its_layer_is_planned_again_and_nothing_grows_twice(may, name):
    plan, folder = may
    again = geoump.plan(folder / name, config=folder, layer="sensors" if name == "plan.gpkg" else None)
    assert list(again.sensors.columns) == list(plan.sensors.columns)
    assert again.sensors["data_mb"].tolist() == plan.sensors["data_mb"].tolist()
    assert stored_mb(plan.sensors, date="2027-05-02") == [26, 33, 1]


def test_what_is_collected_frees_its_room(may):
    plan, folder = may
    rest = geoump.plan(config=folder, collected=folder)
    assert rest.lost_mb == pytest.approx(plan.lost_mb - 20)


def test_a_review_gives_the_table_of_the_next_visit(may, tmp_path):
    came = pd.DataFrame({"id": ["a", "=b"], "collected_mb": [24, 5]})
    geoump.review(plan=may[1], received=came).save(tmp_path)
    assert "'=1+1" in (tmp_path / "next-visit.csv").read_text()
    june = geoump.plan(tmp_path / "next-visit.csv", date="2027-05-04", range=200, **QUICK).sensors
    assert dict(zip(june["id"], june["data_mb"], strict=True)) == {"a": 6, "=b": 34, "c": 1}
    assert (set(june["range_m"]), set(june["lost_mb"])) == ({200}, {"mine"})
    assert june.geometry.geom_equals(may[0].sensors.geometry).all()


def test_without_a_date_the_table_takes_that_of_the_log_and_keeps_the_dead():
    field = field_at(THREE, last_visit="2020-01-01", dead=[0, 0, 1])
    plan = geoump.plan(field, column={"silent": "dead"}, **QUICK)
    came = pd.DataFrame({"id": ["1"], "collected_mb": [4], "time": ["2027-05-01T10:00:00Z"]})
    table = geoump.review(plan=plan, received=came).next_visit
    assert (table["data_mb"].tolist(), set(table["last_visit"])) == ([6, 10, 10], {"2027-05-01"})
    assert read_inputs(table, {}).deployment.sensors.is_dead.tolist() == [False, False, True]
    assert geoump.review(plan=plan, flown=1).next_visit["last_visit"].isna().all()


@pytest.mark.parametrize("radio", [{}, {"links": 1, "connect_time": 1}, {"range_spread": 0.1}], ids=str)
def test_the_plan_saves_what_would_be_lost_first_by_priority_and_then_follows_the_goal(radio):
    field = field_at(THREE, data_mb=[50, 12, 12], capacity_mb=[1e6, 14, 14], alpha=[9, 1, 3], mb_per_day=1)
    plain, ahead = (geoump.plan(field, **QUICK | radio | more) for more in ({}, {"next_visit": 14}))
    assert plain.sensors["collected_mb"].idxmax() == 0
    assert ahead.sensors["collected_mb"][[0, 2]].tolist() == pytest.approx([0, 12])
    assert ahead.sensors["collected_mb"][1] >= 5.5
    roomy = geoump.plan(field.assign(capacity_mb=1e6), next_visit=14, **QUICK | radio)
    assert roomy.utility == pytest.approx(plain.utility, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_data_counts_less_for_each_visit_that_it_can_wait(seed):
    """So much is due here that a visit's wait leaves 70%. Each MB is followed through the visits."""
    rng = np.random.default_rng(seed)
    growth, held_mb = rng.integers(1, 4, 4).astype(float), rng.integers(20, 40, 4).astype(float)
    filling, alpha = Filling(growth, held_mb + rng.integers(0, 3, 4)), rng.uniform(1, 2, 4)
    goal = paper_curves(held_mb, *np.zeros((3, 4)))
    curves = urgency_curves(goal, filling, held_mb, alpha, 1.0, Lookahead(5, intervals=4))
    for sensor in range(4):
        for mb in range(1, int(held_mb[sensor]) + 1):
            left_mb = held_mb[sensor] - mb + 1
            overflows = [left_mb + 5 * k * growth[sensor] > filling.capacity_mb[sensor] for k in range(1, 5)]
            weight = 0.7 ** overflows.index(True) if any(overflows) else 0
            gain = curves.gain_of(np.array([sensor]), np.array([mb]))[0]
            assert gain == pytest.approx(alpha[sensor] * weight, abs=1e-9)


def test_the_map_shows_how_soon_each_is_full(may, browser):
    page = browser.new_page()
    page.route("**/*", lambda route: route.continue_() if route.request.url[:5] == "file:" else route.abort())
    page.goto((may[1] / "map.html").as_uri())
    page.get_by_role("button", name="Full in").click()
    assert page.locator(".geoump-legend section button").all_text_contents() == [
        "Before the next visit2",
        "Never1",
    ]
    page.get_by_label("Sensor id").fill("=b")
    page.keyboard.press("Enter")
    assert "Growth3 MB a dayCapacity35 MB" in page.locator(".geoump-card").text_content()
