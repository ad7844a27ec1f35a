"""Planning what is left."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from rules import DEPOT, field_at
from synthetic_logs import Multirotor, fly, waypoints, written

import geoump
from geoump import GeoumpWarning, InputError

FIELD = field_at([(0, 0), (20, 0), (0, 20)], id=["007", "=b", "Crête"], data_mb=[1.0, 5.0, 9.0])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(*collected, **options):
    """Every sensor sends 1 MB, if it has that."""
    given = {"depot": DEPOT, "hover_budget": 8, "tiles": "none", "collected": list(collected) or None}
    return geoump.plan(FIELD, **given | options)


def table(name, rows, header="id,collected_mb"):
    Path(name).write_text(f"{header}\n{rows}\n", "utf-8")
    return name


def earlier(*collected, **options):
    return plan(*collected, **options).sensors["earlier_mb"].tolist()


def test_each_curve_goes_on_where_it_stopped():
    sensors = plan(table("a.csv", "007,1\n'=b,2.5")).sensors
    assert sensors["status"].tolist() == ["empty", "partial", "partial"]
    assert sensors["collected_mb"].tolist() == [0, 1, 1]
    gains = [sum(1 / (t**0.5 + 1) for t in seconds) for seconds in ((), range(21, 29), range(1, 9))]
    assert sensors["utility"].tolist() == pytest.approx(gains)


def test_two_plans_in_turn_are_worth_one_of_both_budgets():
    first = plan()
    assert first.utility + plan(first).utility == pytest.approx(plan(hover_budget=16).utility)
    assert "earlier_mb" not in first.sensors


def test_a_chain_of_plans_counts_nothing_twice():
    log = table("log.csv", "Crête,0.5")
    plan(log).save("monday")
    plan("monday").save("tuesday")
    shutil.copytree("monday", "copy")
    for sources in (["tuesday"], ["monday", "tuesday"], [log, "tuesday/plan.json", "copy", log, "monday"]):
        assert earlier(*sources) == [1, 2, 2.5]
    plan("monday", hover_budget=16).save("other-crew")
    assert earlier("tuesday", "other-crew") == [1, 4, 4.5]


def reviewed(made, folder):
    """Its flight, after which the collector's own count replaces the estimate."""
    review = geoump.review(fly(waypoints(made)), plan=made)
    review.save(folder, tiles="none")
    table(f"{folder}/collected.csv", "Crête,0.25")
    return review


def test_a_review_counts_in_place_of_its_own_plan():
    flown = plan(table("log.csv", "=b,2"))
    flown.save("monday")
    reviewed(flown, "flown")
    assert earlier(flown, "flown") == earlier("flown", "monday") == [0, 2, 0.25]
    assert earlier(plan(hover_budget=16), "flown/collected.csv") == [1, 2, 2.25]


def test_a_review_leaves_another_plan_of_the_same_duration_alone():
    reviewed(monday := plan(), "flown")
    tuesday = plan("flown")
    assert tuesday.sorties[0].duration_s == pytest.approx(monday.sorties[0].duration_s, abs=0.01)
    assert earlier("flown", tuesday) == earlier(monday, tuesday) == [1, 1, 1.25]


def test_a_review_in_memory_knows_its_plan():
    review = geoump.review(fly(waypoints(monday := plan())), plan=monday)
    review.save("flown", tiles="none")
    assert earlier(monday, review.collected) == earlier("flown", review.collected) == [1, 1, 1]
    assert earlier(review) == earlier(monday, review) == plan(collected=review).sensors["earlier_mb"].tolist()
    assert earlier(review) == [1, 1, 1]


def test_a_flight_log_or_a_review_without_a_plan_is_refused_with_the_cure():
    log = fly(waypoints(plan()))
    for suffix in (".tlog", ".csv"):
        with pytest.raises(InputError, match="First run `geoump review"):
            plan(written(Path(), suffix, log))
    with pytest.raises(InputError, match="this review has no plan"):
        plan(geoump.review(log))


def test_a_review_also_replaces_its_plan_within_a_later_one():
    reviewed(monday := plan(), "flown")
    assert earlier(plan(monday), "flown") == [0, 1, 1.25]
    mixed = plan(monday, log := table("log.csv", "=b,2"))
    assert earlier(mixed, "flown", log) == [0, 3, 1.25]
    with pytest.raises(InputError, match="as planned and as flown"):
        plan(mixed, "flown")


def test_tables_add_up_even_if_they_agree():
    assert earlier(table("a.csv", "Crête,2"), table("b.csv", "Crête,2"), "./a.csv") == [0, 0, 4]


def test_plans_that_overlap_in_part_are_refused():
    a, b, c = (table(f"{name}.csv", "Crête,1") for name in "abc")
    with pytest.raises(InputError, match="would count twice"):
        plan(plan(a, b), plan(a, c))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Sensor ID;Collected (kB)", "007;500\nCre\u0302te;1500"),
        ("id;collected_mb", "007;0,5\nCrête;1,5"),
        ("id,earlier_mb,collected_mb", "007,0,500kB\nCrête,1,0.5"),
    ],
)
def test_a_table_is_read_as_people_write_it(header, rows):
    assert earlier(table("a.csv", rows, header)) == [0.5, 0, 1.5]


def test_more_than_is_stored_is_capped_and_rows_add_up():
    rows = pd.DataFrame({"id": ["=b", "=b"], "collected_mb": [4, 3]})
    with (
        pytest.warns(GeoumpWarning, match="add up"),
        pytest.warns(GeoumpWarning, match=r"'=b' \(7 of 5 MB\)"),
    ):
        assert earlier(rows) == [0, 5, 0]


def test_a_sensor_that_a_filter_hides_is_not_unknown():
    assert earlier(table("a.csv", "007,1\nCrête,2"), where="data_mb > 2") == [0, 2]


def test_nothing_left_gives_a_plan_with_nothing_to_fly():
    rest = plan(plan(hover_budget=100))
    assert (rest.sorties, set(rest.sensors["status"])) == ((), {"empty"})


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("id,collected_mb", "8,1\nzebra,0", "2 ids that no sensor has: '8', 'zebra'"),
        ("id,collected_mb", "007,-1", "line 2: collected_mb '-1' is no amount"),
        ("id,collected_mb", "007,1\n=b,lots", "line 3: collected_mb 'lots' is not a number"),
        ("id,collected_mb", "007,1\n,2", "line 3: id has no value"),
        ("id,size", "007,1", "needs one column id and one collected_mb"),
    ],
)
def test_a_faulty_table_is_refused(header, rows, message):
    with pytest.raises(InputError, match=message):
        plan(table("a.csv", rows, header))


def test_a_saved_review_without_a_plan_is_refused_for_that():
    geoump.review(fly(waypoints(plan()))).save("flown", tiles="none")
    for source in ("flown", "flown/collected.csv"):
        with pytest.raises(InputError, match="made without --plan"):
            plan(source)


@pytest.mark.filterwarnings("ignore:.*reserve")
def test_a_flight_that_is_in_two_reviews_counts_once():
    field = field_at([(400, 0), (0, 450), (-500, 0)], data_mb=[20.0, 21.0, 22.0])
    made = geoump.plan(field, depot=DEPOT, altitude=40, endurance="7min", sorties="all", tiles="none")
    assert len(made.sorties) == 3

    def earlier(*sources):
        return (
            geoump.plan(field, depot=DEPOT, hover_budget=8, collected=list(sources))
            .sensors["earlier_mb"]
            .tolist()
        )

    logs = [fly(waypoints(made, sortie), Multirotor(wait_s=3 * sortie)) for sortie in (1, 2, 3)]
    one, two, both, later = (geoump.review(logs[a:b], plan=made) for a, b in ((0, 1), (1, 2), (0, 2), (1, 3)))
    one.save("one", tiles="none")
    whole = both.collected["collected_mb"].tolist()
    assert sum(whole) > one.collected["collected_mb"].sum() > 0
    for sources in (["one", both], [both, one.collected], [one, two], [one, two, both]):
        assert earlier(*sources) == pytest.approx(whole)
    # An earlier release did not write this.
    document = json.loads(Path("one/review.json").read_text("utf-8"))
    del document["unlogged_sorties"]
    Path("one/review.json").write_text(json.dumps(document), "utf-8")
    assert earlier("one", both) == pytest.approx(whole)
    for sources, right in (([both, later], [20, 21, 22]), ([geoump.review(plan=made, flown=1), both], whole)):
        with pytest.warns(GeoumpWarning, match="may be reviews of the same flight"):
            assert earlier(*sources) == pytest.approx(right)
    again = geoump.review(fly(waypoints(made), Multirotor(wait_s=30)), plan=made)
    with pytest.warns(GeoumpWarning, match="may be reviews of the same flight"):
        assert earlier(one, again) == earlier(one)
    with pytest.raises(InputError, match="would count twice"):
        earlier(geoump.plan(field, depot=DEPOT, hover_budget=8, collected=one), both)
