"""Plans with a crew: their timetables, folders and pages, and the best plan for one day."""

import json
import re
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from places import GEOD, Place, scattered
from spine import surveyed

import geoump
from geoump import one_day
from geoump.missions import itinerary_sheet
from geoump.planner import search, to_plan
from geoump.solve.anneal import sorties as annealing
from geoump.solve.depots import search as depot_search
from geoump.timetable import timetable
from geoump.views.crew import field_s

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

PLACE = Place()
DEPOT = tuple(PLACE.lonlat(np.zeros((1, 2)))[0, ::-1])
FIELD = PLACE.sensors(scattered(0, 8, 300))
BUSY = {"depot": DEPOT, "endurance": "10min", "altitude": 40, "data": "400MB", "gamma": 5}
"""There is always more to collect, so that every sortie takes its 8 minutes."""
PLOTS = np.array([(0, 0), (900, 0), (6000, 0)])
NAMES = ["<img src=x>", "{{ 7 * 7 }}", "far"]
SPREAD_OUT = PLACE.sensors(np.vstack([plot + scattered(at, 3, 60) for at, plot in enumerate(PLOTS)]))
DRIVEN = BUSY | {"depot": None, "depots": PLACE.sensors(PLOTS, id=NAMES), "max_distance": 300}


@pytest.fixture(autouse=True, scope="module")
def _briefly():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(depot_search, "_MOST_EFFORT_S", 0.2)
        patch.setattr(annealing, "_MOST_EFFORT_S", 0.05)
        yield


def assert_can_be_followed(plan):
    """Play the table as a crew would, from the public fields alone."""
    settings, sorties = plan.settings, iter(plan.sorties)
    for totals, (day, rows) in zip(plan.days, plan.day.groupby("day"), strict=True):
        level, free_s, landed_s, before = {}, {}, None, None
        for row in rows[rows["what"] != "drive"].itertuples():
            assert row.charge == pytest.approx(level.get(row.battery, 1), abs=1e-5)
            assert row.battery <= (settings.batteries or len(plan.sorties))
            for thing in [("battery", row.battery)] + [("charger", row.charger)] * (row.what == "charge"):
                assert row.start_s >= free_s.get(thing, 0) - 0.002
                free_s[thing] = row.end_s
            if row.what == "charge":
                assert row.charger <= settings.chargers
                level[row.battery] = row.charge + (row.end_s - row.start_s) / settings.charge_time_s
                continue
            sortie = next(sorties)
            assert (row.sortie, row.end_s - row.start_s) == pytest.approx(
                (sortie.sortie, sortie.duration_s), abs=0.002
            )
            if before:
                drive_m = GEOD.inv(before.lon, before.lat, sortie.depot.lon, sortie.depot.lat)[2]
                assert (
                    row.start_s
                    >= landed_s + settings.turnaround_s + drive_m / settings.drive_speed_m_s - 0.002
                )
            level[row.battery], landed_s, before = (
                row.charge - 1 + sortie.battery_left,
                row.end_s,
                sortie.depot,
            )
            assert level[row.battery] >= settings.reserve - 1e-6
        assert (totals.day, totals.duration_s, totals.batteries_used) == (day, landed_s, len(level))
        assert landed_s <= (settings.day_s or np.inf)
    assert next(sorties, None) is None
    assert plan.utility_bound >= plan.utility


def with_crew(plan, **changes):
    """The same flights under another crew."""
    plan = replace(plan, settings=replace(plan.settings, **changes))
    day, days, _ = timetable(plan._day.flights, plan.settings, plan._scenario)
    return replace(plan, day=day, days=days)


def said(plan):
    return " ".join(repr(plan).split())


@pytest.fixture(scope="module")
def driven():
    crew = {"batteries": 2, "chargers": 1, "charge_time": "40min", "day": "08:30-09:45"}
    return geoump.plan(SPREAD_OUT, sorties=6, **DRIVEN, **crew)


@pytest.fixture(scope="module")
def short_sorties():
    """Three given stops, of which a battery holds two."""
    lon, lat = PLACE.lonlat(scattered(0, 8, 300)[:3]).T
    stops = pd.DataFrame({"sortie": [1, 2, 3], "lat": lat, "lon": lon, "dwell_s": 400})
    return lambda **crew: geoump.plan(FIELD, stops=stops, **BUSY | {"endurance": "30min"}, **crew)


def test_days_with_depots_can_be_followed_and_show_their_drives(driven):
    assert_can_be_followed(driven)
    assert len(driven.days) > 1
    drives = driven.day[driven.day["what"] == "drive"]
    assert set((drives["end_s"] - drives["start_s"]).round()) <= {162, 918}
    assert len(drives)
    assert field_s(driven) == sum(day.duration_s for day in driven.days)


def test_the_folder_keeps_the_timetable_and_a_plan_without_a_crew_takes_it_away(tmp_path):
    plan = geoump.plan(
        "data/orchard.csv", endurance="6min", sorties=3, batteries=1, chargers=1, day="8am-5pm"
    )
    plan.save(tmp_path)
    for again in (geoump.load_plan(tmp_path), geoump.plan(config=tmp_path / "plan.json")):
        pd.testing.assert_frame_equal(again.day, plan.day)
        assert (again.days, again.settings.day_start) == (plan.days, "08:00")
    assert json.loads((tmp_path / "plan.json").read_text())["days"] == [vars(plan.days[0])]
    lines = (tmp_path / "day.csv").read_text().splitlines()
    assert lines[0] == "day,start_s,end_s,what,sortie,battery,charger,charge"
    assert (tmp_path / "itinerary.html").exists()

    (tmp_path / "day.csv").write_text("\n".join(lines[:-1]))
    with pytest.raises(geoump.InputError, match=r"day\.csv: it does not fly each sortie once"):
        geoump.load_plan(tmp_path)

    plain = geoump.plan(FIELD, sorties=2, **BUSY)
    plain.save(tmp_path)
    assert not {"day.csv", "itinerary.html"} & {path.name for path in tmp_path.iterdir()}
    assert (len(plain.day), plain.days, list(plain.day)) == (0, (), list(plan.day))
    assert field_s(plain) == pytest.approx(sum(each.duration_s for each in plain.sorties) + 300)
    assert "with a battery for each sortie" in repr(plain)
    (tmp_path / "day.csv").write_text("my own")
    with pytest.raises(geoump.InputError, match=r"day\.csv is in the way"):
        plan.save(tmp_path)


def test_a_plan_with_nothing_to_fly_has_no_days(tmp_path):
    geoump.plan(FIELD, **BUSY | {"data": 0}, sorties="day", day="1h").save(tmp_path)
    plan = geoump.load_plan(tmp_path)
    assert (plan.days, len(plan.day), field_s(plan)) == ((), 0, 0)


def test_spent_batteries_with_no_charger_go_on_the_next_day(short_sorties):
    plan = short_sorties(batteries=1)
    assert_can_be_followed(plan)
    assert [day.sorties for day in plan.days] == [2, 1]
    assert "the batteries last for 2 of the 3 sorties, so the plan takes 2 days" in said(plan)
    assert "One charger would save 1 day. A second battery would save 1 day." in said(plan)
    with pytest.raises(geoump.InputError, match=r"take 2 days.*--sorties 3"):
        short_sorties(batteries=1, sorties="day", day="8h")


def test_the_summary_says_what_limits_the_day():
    plan = geoump.plan(FIELD, sorties=6, batteries=3, chargers=1, charge_time="2h", **BUSY)
    for named, more in (("second charger", {"chargers": 2}), ("fourth battery", {"batteries": 4})):
        hours, minutes = re.search(rf"A {named} would save (\d) h(?: (\d\d) min)?\.", said(plan)).groups("0")
        saved_s = field_s(plan) - field_s(with_crew(plan, **more))
        assert 60 * int(hours) + int(minutes) == round(saved_s / 60)
    assert "Flying and turnaround limit it" in said(with_crew(plan, batteries=6))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"day": 8}, r"for hours, write 8h\. A day of 8 s is too short for one sortie"),
        ({"day": "5min"}, r"too short for one sortie: the longest takes [78] min.*--sorties day"),
        (
            {
                "day": "100s",
                "sorties": "day",
                "depot": PLACE.lonlat(np.array([(0, -1200)]))[0, ::-1].tolist(),
            },
            "none gets to a sensor",
        ),
    ],
)
def test_a_day_too_short_for_one_sortie_is_refused(options, words):
    with pytest.raises(geoump.InputError, match=words):
        geoump.plan(FIELD, **BUSY | options)


@pytest.mark.parametrize(
    ("options", "most_full"),
    [
        ({"day": "32min"}, 2),
        ({"day": "6min", "links": 1, "en_route": True}, 0),
        ({"day": "75min", "batteries": 2, "chargers": 1, "range_spread": 0.15}, 3),
        (
            {
                "day": "32min",
                "goal": "data",
                "endurance": None,
                "battery": "80Wh",
                "hover_power": 500,
                "cruise_power": 400,
            },
            2,
        ),
    ],
)
def test_the_best_day_uses_what_full_sorties_leave(options, most_full):
    plan = geoump.plan(FIELD, sorties="day", **BUSY | options)
    assert_can_be_followed(plan)
    assert [day.sorties for day in plan.days] == [len(plan.sorties)]
    assert len(plan.sorties) > most_full
    assert plan.days[0].duration_s > 0.95 * plan.settings.day_s
    assert not plan.sensors["status"].isin(["too_far", "unreachable"]).any()
    if most_full:
        full = geoump.plan(FIELD, sorties=most_full, **BUSY | options)
        assert len(full.days) == 1
        assert plan.expected.utility > full.expected.utility


def test_the_best_day_is_the_plan_of_so_many_sorties_where_those_use_all_the_charge():
    plans = [geoump.plan(FIELD, sorties=each, batteries=2, day="8h", **BUSY) for each in ("day", 2)]
    pd.testing.assert_frame_equal(plans[0].hover_points, plans[1].hover_points)


def test_the_best_day_does_not_drive_to_a_plot_that_costs_more_than_it_brings():
    options = DRIVEN | {"day": "65min", "drive_speed": "8km/h"}
    plan = geoump.plan(SPREAD_OUT, sorties="day", **options)
    assert_can_be_followed(plan)
    assert len(plan.days) == 1
    assert len(plan.sorties) >= 4
    assert len(geoump.plan(SPREAD_OUT, sorties=3, **options).days) == 2


@pytest.mark.parametrize("between_searches", [False, True])
def test_ctrl_c_keeps_a_day_that_fits(monkeypatch, between_searches):
    def report(share, detail):
        if share > 0 and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    pressed = [True] * between_searches
    if between_searches:
        monkeypatch.setattr(one_day._Day, "_shorter", lambda *_: signal.raise_signal(signal.SIGINT))
    limit = {} if between_searches else {"time_limit": "1h"}
    inputs, bases = surveyed(FIELD, sorties="day", day="32min", **BUSY, **limit)
    plan = to_plan(inputs, search(inputs, bases, report))
    assert len(plan.days) == 1
    assert sum("interrupted" in note for note in plan.notes) == 1


def test_batteries_are_weighed_by_the_day_that_they_allow():
    table = geoump.batteries(FIELD, sorties="day", day="21min", batteries=2, **BUSY)
    assert table[["batteries", "sorties", "days"]].to_numpy().tolist() == [[1, 1, 1], [2, 2, 1]]
    table = geoump.batteries(FIELD, sorties=2, batteries=1, **BUSY)
    assert table["days"].tolist() == [1, 2]
    assert table["field_s"].tolist() == pytest.approx(table["flight_s"].tolist(), abs=0.01)


def test_no_method_is_credited_with_more_than_the_day():
    table = geoump.compare(FIELD, sorties="day", day="15min", **BUSY | {"data": "100MB"})
    assert (table["flight_s"] + 300 * (table["sorties"] - 1) <= 900).all()
    assert table["utility"].idxmax() == 0


def test_the_sheet_of_a_part_used_battery_allows_for_it(short_sorties, browser, tmp_path):
    plan, page = short_sorties(batteries=1), browser.new_page()
    plan.save(tmp_path, mission="qgc")
    page.goto((tmp_path / "missions/sortie-02.html").as_uri())
    text = " ".join(page.inner_text("body").split())
    charge, use = 100 * plan.sorties[0].battery_left, 100 - 100 * plan.sorties[1].battery_left
    assert f"Battery 1 has {np.ceil(charge):.0f}%. Under {np.ceil(use + 20):.0f}%, do not fly." in text
    assert f"{np.floor(charge - use):.0f}% on landing" in text
    assert f"BATT_LOW_MAH {round(115 - charge) / 100:g} × BATT_CAPACITY BATT_LOW_VOLT 3.5 × cells" in text
    assert "BAT_CRIT_THR 0.15 return" in text
    assert f"By hand COM_ARM_BAT_MIN {np.floor(use + 20) / 100:g} " in text
    clipped = (
        "all => all.filter(e => e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight + 1).length"
    )
    assert page.eval_on_selector_all("aside, #settings", clipped) == 0


def test_the_itinerary_charts_and_lists_each_day_by_the_clock(driven, browser):
    page = browser.new_page()
    page.set_content(itinerary_sheet(driven).decode())
    assert page.locator("svg.chart").count() == len(driven.days)
    assert page.locator("svg.chart rect").count() == len(driven.day)
    minutes = (driven.day["start_s"] / 60 + 8.5 * 60).round().astype(int)
    starts = page.locator(":is(.fly, .charge, .drive) td:first-child").all_inner_texts()
    assert starts == [f"{each // 60:02}:{each % 60:02}" for each in minutes]
    assert page.locator("img").count() == 0
    assert all(name in page.inner_text("body") for name in NAMES)


def test_a_day_that_needs_one_sortie_has_a_summary():
    plan = geoump.plan(FIELD, sorties="day", day="1h", depot=DEPOT, data=1)
    assert len(plan.sorties) == 1
    assert "would save" not in repr(plan)
