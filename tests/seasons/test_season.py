"""A season is checked by a literal loop over the visits that it saves."""

import json
import os
import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from rules import DEPOT, assert_obeys_the_rules, field_at

import geoump
from geoump import GeoumpWarning, InputError
from geoump.seasons import visits as planning
from geoump.seasons.summary import tightest

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

APART = [(0, 0), (400, 0), (0, 400), (-400, 0)]
HOVER = {"depot": DEPOT, "altitude": 60, "bandwidth": 8, "hover_budget": 40}
"""Only one sensor is heard at a time, so each visit can bring 40 MB."""
BATTERY = {"depot": DEPOT, "altitude": 60, "bandwidth": 8, "endurance": 400, "links": 1, "connect_time": 1}


def field(**columns):
    usual = {"data_mb": [20, 5, 0, 9], "mb_per_day": [3, 2, 1, 1], "capacity_mb": [40, 30, 20, 10]}
    return field_at(APART, **{"id": ["a", "<b>$x$", "日本", "d"]} | usual | columns)


def followed(sensors, folder, brought="collected_mb"):
    """Check the season's files against the sensors' own, and return season.json."""
    season = json.loads((folder / "season.json").read_text())
    held = dict(zip(sensors["id"], sensors["data_mb"], strict=True))
    lost = dict.fromkeys(held, 0.0)
    for number, visit in enumerate(season["visits"], start=1):
        own = folder / f"visit-{number:02}"
        rows = {each["properties"]["id"]: each["properties"] for each in features(own)}
        before = sum(lost.values())
        for each in sensors.itertuples():
            assert rows[each.id]["data_mb"] == pytest.approx(held[each.id])
            whole = held[each.id] - rows[each.id][brought] + season["every_days"] * each.mb_per_day
            held[each.id], lost[each.id] = (
                min(whole, each.capacity_mb),
                lost[each.id] + max(whole - each.capacity_mb, 0),
            )
        plan = json.loads((own / "plan.json").read_text())
        assert (visit["visit"], visit["day"]) == (number, (number - 1) * season["every_days"])
        assert visit["sorties"] == len(plan["sorties"])
        assert visit["duration_s"] == pytest.approx(sum(each["duration_s"] for each in plan["sorties"]))
        assert visit["collected_mb"] == pytest.approx(sum(each[brought] for each in rows.values()))
        assert visit["lost_mb"] == plan["lost_mb"] == pytest.approx(sum(lost.values()) - before, abs=1e-5)
    assert season["lost_mb"] == pytest.approx(sum(lost.values()), abs=1e-5)
    assert season["left_mb"] == pytest.approx(sum(held.values()))
    layer = {each["properties"]["id"]: each["properties"]["lost_mb"] for each in features(folder)}
    assert layer == pytest.approx(lost, abs=1e-5)
    return season


def features(folder):
    return json.loads((folder / "sensors.geojson").read_text("utf-8"))["features"]


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("season")
    with pytest.warns(
        GeoumpWarning, match=r"make 70\.0 MB in 10 days.* at most 60\.0 MB of that in 1 sortie"
    ):
        made = geoump.season(
            field(), every="10d", visits=3, date="2027-05-25", output=folder, **HOVER | {"hover_budget": 20}
        )
    return made, folder


def test_the_files_add_up_and_the_loss_is_the_least(tight):
    made, folder = tight
    saved = followed(field(), folder)
    # All end full, and each visit brings its 20 MB.
    assert saved["lost_mb"] == made.lost_mb == pytest.approx(34 + 210 - 100 - 60)
    assert [each["date"] for each in saved["visits"]] == ["2027-05-25", "2027-06-04", "2027-06-14"]
    assert set(geoump.load_plan(folder / "visit-03").sensors["last_visit"]) == {"2027-06-14"}
    for plan in made.plans:
        assert_obeys_the_rules(plan)
    losers = made.sensors.dropna(subset="first_loss_day")
    assert (losers["lost_mb"] > 0).all()
    assert losers["first_loss_day"].between(0, 30).all()


def test_a_later_visit_is_repeated_from_its_own_layer_only(tmp_path):
    field().to_csv(tmp_path / "field.csv", index=False)
    geoump.season(tmp_path / "field.csv", every=7, visits=2, **HOVER).save(tmp_path / "season")
    second = tmp_path / "season" / "visit-02"
    with pytest.raises(InputError, match="Give the sensors again"):
        geoump.plan(config=second)
    again = geoump.plan(second / "sensors.geojson", config=second)
    assert again.sensors["data_mb"].tolist() == geoump.load_plan(second).sensors["data_mb"].tolist()


def test_the_page_shows_the_season_and_keeps_users_text(tight, browser):
    made, folder = tight
    page, asked = browser.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((folder / "season.html").as_uri())
    assert asked == [page.url]
    assert page.locator("#visits td:last-child").all_text_contents() == [
        f"{each.lost_mb:.1f} MB" if each.lost_mb else "-" for each in made.visits
    ]
    assert set(page.locator("#sensors td:first-child").all_text_contents()) == set(field()["id"])
    words = set(page.locator("svg text").all_text_contents())
    assert {
        "Backlog on the sensors (MB)",
        "Lost so far (MB)",
        "Field time of each visit (h)",
        "<b>$x$",
    } <= words
    assert all((folder / link.get_attribute("href")).is_file() for link in page.locator("a").all())
    assert "&lt;b&gt;$x$" in made._repr_html_()
    backlog = made.plot().axes[0].lines[0].get_ydata()
    assert (backlog[0], backlog[-1]) == pytest.approx((34, made.left_mb))


def test_with_a_spread_the_expected_data_is_carried_forward(tmp_path):
    crew = {"batteries": 1, "chargers": 1, "sorties": 2, "depots": field()[:2], "depot": None}
    made = geoump.season(
        field(), every=8, visits=2, range_spread=0.4, silent=0.2, output=tmp_path, **BATTERY | crew
    )
    followed(field(), tmp_path, "expected_mb")
    assert made.collected_mb < 0.9 * sum(plan.collected_mb for plan in made.plans)
    assert [each.field_s for each in made.visits] == [plan.days[0].duration_s for plan in made.plans]


def test_the_longest_interval_is_that_which_the_data_allows(tmp_path):
    """Three visits bring 120 MB, and there is room for 66 more. At 7 MB a day, that lasts 3 × 8.9 days."""
    made = geoump.season(field(), every="longest", visits=3, output=tmp_path, **HOVER)
    assert (made.every_days, followed(field(), tmp_path)["lost_mb"]) == (8, 0)
    assert "With 9 days" in repr(made)


def test_a_longest_interval_that_cannot_be_kept_up_is_warned_of():
    """The sensors make 56 MB in 8 days, and a visit brings 40."""
    with pytest.warns(
        GeoumpWarning, match="only because the season ends. The sensors make 56.0 MB in 8 days"
    ):
        geoump.season(field(), every="longest", visits=3, links=1, **HOVER)


@pytest.mark.parametrize(("every", "is_risky"), [(8, True), (4, False)])
def test_a_sensor_with_no_room_for_a_poor_visit_is_warned_of(every, is_risky):
    sensors = field(data_mb=0, mb_per_day=1, capacity_mb=[10, 99, 99, 99])
    made = geoump.season(sensors, every=every, visits=2, range_spread=0.15, sorties="all", **BATTERY)
    assert made.lost_mb == 0
    said = "1 sensor with less than an interval to spare may overflow .* every 5 days"
    assert bool(re.search(said, " ".join(repr(made).split()))) == is_risky


def test_the_report_of_a_season_says_what_it_rests_on_and_that_it_may_not_last(tmp_path):
    made = geoump.season(field(mb_per_day=3, capacity_mb=200), every=8, visits=3, **HOVER)
    page = geoump.report(made, tmp_path / "report.html")[0].read_text("utf-8")
    assert "a sensor makes 3.0 MB a day, and holds 200.0 MB" in page
    assert "This pace may not last" in page.partition('id="cautions"')[2].partition("</section>")[0]
    spare_days = made.sensors["spare_days"].min()
    assert f"The tightest sensor has {round(spare_days, 1):g} days to spare" in page
    assert tightest(made, 4)["spare_days"].is_monotonic_increasing


@pytest.mark.parametrize("columns", [{"range_m": [150, 150, 150, 50]}, {"alpha": [1, 1, 1, 0]}])
def test_a_sensor_that_no_flight_serves_is_named_and_does_not_set_the_interval(columns):
    with pytest.warns(GeoumpWarning, match="No flight serves 1 sensor.*'d'"):
        made = geoump.season(field(**columns), every="longest", visits=1, **HOVER)
    assert made.every_days == 13
    assert made.sensors["lost_mb"].tolist() == [0, 0, 0, 12]


def test_the_fewest_sorties_lose_nothing_and_one_fewer_does():
    full = field(data_mb=60, capacity_mb=60, mb_per_day=5)
    made = geoump.season(full, every=10, visits=1, sorties="fewest", **BATTERY)
    count = made.plans[0].settings.sorties
    assert made.lost_mb == 0
    assert geoump.season(full, every=10, visits=1, sorties=count - 1, **BATTERY).lost_mb > 0


def test_where_silence_loses_data_whatever_is_flown_the_fewest_sorties_try_them_all():
    with pytest.warns(GeoumpWarning, match="however many sorties fly"):
        made = geoump.season(field()[3:], every=10, visits=1, sorties="fewest", silent=0.5, **BATTERY)
    assert (made.plans[0].settings.sorties, made.lost_mb) == (1, pytest.approx(9 / 2, rel=0.1))


def test_more_than_the_radio_can_ever_carry_is_said_before_any_search(monkeypatch):
    monkeypatch.setattr(planning, "decide", lambda *_: pytest.fail("It searched."))
    moths, words = field(mb_per_day=76_000, capacity_mb=128_000), r"make 304\.00 GB a day.* at most 86\.40 GB"
    with pytest.raises(InputError, match=words):
        geoump.season(moths, every="longest", **BATTERY)
    with pytest.raises(InputError, match=words):
        geoump.season(moths, every=1, sorties="fewest", **BATTERY)
    with pytest.warns(GeoumpWarning, match=words), pytest.raises(pytest.fail.Exception):
        geoump.season(moths, every=1, **BATTERY)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs its interval"),
        ({"every": 0}, "--every: 0 is not above zero"),
        ({"every": "1 month"}, "--every: .*unknown unit"),
        ({"every": 7, "visits": 501}, "--visits: 501 is over the limit of 500"),
        ({"every": 7, "method": "greedy"}, "cannot look ahead"),
        ({"every": "longest", "where": "id = 'a'", "column": {"mb_per_day": "still"}}, "No sensor has both"),
    ],
)
def test_a_season_that_cannot_be_is_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        geoump.season(field(still=0), output=tmp_path / "out", **HOVER | options)
    assert not (tmp_path / "out").exists()


def test_ctrl_c_keeps_the_finished_visits_in_place_of_an_earlier_season(tmp_path, monkeypatch):
    geoump.season(field(), every=5, visits=4, output=tmp_path, **HOVER)
    (tmp_path / "visit-03" / "mine.txt").touch()
    decide, calls = planning.decide, iter(range(2, -1, -1))

    def interrupted(*arguments):
        inputs, outcome = decide(*arguments)
        return inputs, outcome._replace(interrupted=not next(calls))

    monkeypatch.setattr(planning, "decide", interrupted)
    with pytest.warns(GeoumpWarning, match="stops after 2 visits"):
        geoump.season(field(), every=6, visits=5, output=tmp_path, **HOVER)
    assert len(followed(field(), tmp_path)["visits"]) == 2
    assert [path.name for path in tmp_path.glob("visit-0[3-9]/*")] == ["mine.txt"]
    assert not (tmp_path / "visit-04").exists()


def test_it_replaces_neither_a_plan_nor_its_own_input(tight):
    folder = tight[1]
    with pytest.raises(InputError, match="holds a plan"):
        geoump.season(field(), every=5, output=folder / "visit-01", **HOVER)
    with pytest.raises(InputError, match="holds a season"):
        tight[0].plans[0].save(folder)
    with pytest.raises(InputError, match="would replace its own input"):
        geoump.season(folder / "visit-03" / "sensors.geojson", every=5, visits=1, output=folder, **HOVER)


def test_a_small_loss_is_mended_by_the_visit_before(monkeypatch):
    """The third visit is made to lose a little, unless the second has served that sensor early."""
    asked, to_plan, avoidable_mb = [], planning.to_plan, planning.avoidable_mb

    def watched(inputs, outcome):
        asked.append(
            (
                inputs.lookahead.intervals,
                np.flatnonzero(inputs.lookahead.early).tolist(),
                plan := to_plan(inputs, outcome),
            )
        )
        return plan

    def with_a_loss(plan):
        return avoidable_mb(plan) + np.array([0, 0, 0.1, 0]) * (
            len(asked) > 2 and plan.sensors is asked[2][2].sensors
        )

    monkeypatch.setattr(planning, "to_plan", watched)
    monkeypatch.setattr(planning, "avoidable_mb", with_a_loss)
    made = geoump.season(field(), every=6, visits=3, **HOVER | {"hover_budget": 25})
    assert [each[:2] for each in asked] == [(3, []), (2, []), (1, []), (2, [2]), (1, [])]
    assert [plan.collected_mb for plan in made.plans] == [asked[at][2].collected_mb for at in (0, 3, 4)]
    assert made.plans[1].sensors["collected_mb"].tolist() == asked[3][2].sensors["collected_mb"].tolist()


def test_a_season_does_not_hold_its_plans_in_memory():
    wordy = field(text=[letter * 500_000 for letter in "abcd"])
    made = geoump.season(wordy, every=5, visits=3, **HOVER)
    tracemalloc.start()
    plan = made.plans[2]
    loaded_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert loaded_bytes > 2_000_000
    assert plan is not made.plans[2]


def test_the_command_shows_its_progress_and_prints_the_season(tmp_path):
    field().to_csv(tmp_path / "field.csv", index=False)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (HOVER | {"depot": "47.3,8.1"}).items()]
    command = [
        sys.executable,
        "-m",
        "geoump",
        "season",
        "field.csv",
        "-o",
        "out",
        "--every",
        "1w",
        "--visits=2",
    ]
    done = subprocess.run(
        [*command, *flags, "--json"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=os.environ | {"GEOUMP_PROGRESS": "json"},
    )
    assert json.loads(done.stdout) == followed(pd.read_csv(tmp_path / "field.csv"), tmp_path / "out")
    reports = [json.loads(line) for line in done.stderr.splitlines() if line.startswith("{")]
    assert {"progress": 0.5, "task": "Planning", "detail": "visit 2 of 2"} in reports


def test_a_visit_of_two_days_is_told_once():
    day = {"endurance": 200, "sorties": 2, "day": 170, "time_limit": 0.01}
    season = geoump.season(field(capacity_mb=[99] * 4), every=1, visits=1, **BATTERY | day)
    told = " ".join(repr(season).split())
    assert told.count("takes up to 2 days, which is longer than the interval") == 1
    assert not [text for text in season.notes if "2 days" in text]
