from itertools import pairwise

import numpy as np
import pytest
import shapely
from flown_plans import SYDNEY, Ground, flight_s, make_plan, ring, written
from mission_readers import (
    READERS,
    apart_m,
    assert_flies,
    imported_by_mavsdk,
    loaded_by_pymavlink,
    read_litchi,
)
from pyproj import Geod
from spine import battery_used

from geoump import InputError
from geoump.missions import write_missions
from geoump.waypoints.fitting import added_seconds
from geoump.waypoints.limits import check_formats

FAR = [(4500, 0, 20)]


@pytest.mark.parametrize("at", [(0, 10), (45, 10), (89, 10)])
@pytest.mark.parametrize("radius_m", [6_371_000, 6_378_137])
def test_litchi_legs_are_within_its_limits_on_any_sphere(at, radius_m, tmp_path):
    tour = [(0, 1995, 1000), (0, 6000, 5), (0.6, 6000, 5), (0.6, 6000.1, 5), (0.6, 6000.1, 0, 120.3)]
    plan, (planned,) = make_plan(tour, at=at, ground_m=0)
    route = read_litchi(written(plan, "litchi", tmp_path)).route
    assert_flies(route, planned, aside_m=0.61)
    legs_m = np.hypot(Geod(a=radius_m, f=0).line_lengths(route[:, 0], route[:, 1]), np.diff(route[:, 2]))
    assert 0.6 <= legs_m.min() <= legs_m.max() <= 1999


@pytest.mark.parametrize("name", ["qgc", "waypoints"])
def test_a_dwell_too_long_for_16_bits_is_split_in_place(name, tmp_path):
    plan, (planned,) = make_plan([(100, 0, 140_000)], hover_budget=200_000)
    route = READERS[name](written(plan, name, tmp_path)).route
    assert route[:, 3].tolist() == [0, 65_535, 65_535, 8930, 0]
    assert_flies(route, planned)


@pytest.mark.parametrize(("name", "most"), [("litchi", 99), ("qgc", 497), ("waypoints", 646)])
def test_too_many_waypoints(name, most, tmp_path):
    assert len(READERS[name](written(make_plan(ring(most - 2))[0], name, tmp_path)).route) == most
    with pytest.raises(
        InputError, match=f"needs {most + 1} waypoints, .* holds {most}.*--sorties.*leave {name} out"
    ):
        written(make_plan(ring(most - 1))[0], name, tmp_path)


@pytest.mark.parametrize(("name", "items", "others"), [("qgc", 500, 2), ("waypoints", 650, 3)])
def test_the_speeds_of_a_wind_count_towards_the_limit(name, items, others, tmp_path):
    def zigzag(stops):
        """With the wind and against it in turn, so that each leg needs a speed."""
        return make_plan(
            [(300 - 200 * (stop % 2), stop, 1) for stop in range(stops)], wind="5@E", endurance="9h"
        )[0]

    most = (items - others - 3) // 2
    path = written(zigzag(most - 1 + most % 2), name, tmp_path)
    read = imported_by_mavsdk(path).mission_items if name == "qgc" else loaded_by_pymavlink(path)
    assert items - 3 <= len(read) <= items
    with pytest.raises(
        InputError, match=r"needs \d+ waypoints, .* beside the \d+ speeds that this wind sets"
    ):
        written(zigzag(most + 1 + most % 2), name, tmp_path)


def test_a_leg_that_the_wind_makes_too_slow(tmp_path):
    plan, _ = make_plan([(0, 100, 5)], speed=5, wind="4.4@N")
    with pytest.raises(InputError, match=r"0.60 m/s against the wind, .* 1 m/s or more.*--airspeed"):
        written(plan, "dji", tmp_path)
    assert min(read_litchi(written(plan, "litchi", tmp_path)).speeds_m_s) == pytest.approx(0.6)


@pytest.mark.parametrize("height_m", [120, 20, 300])
def test_litchi_ends_apart_from_its_start_in_no_more_time(height_m, tmp_path):
    duration_s = make_plan([(200, 0, 5, height_m)], ground_m=0)[0].sorties[0].duration_s
    plan, _ = make_plan([(200, 0, 5, height_m)], ground_m=0, endurance=duration_s / 0.8)
    first, _, last = read_litchi(written(plan, "litchi", tmp_path)).route
    assert Ground(*SYDNEY).metres([first, last]) == pytest.approx(np.array([[0, 0], [0.6, 0]]), abs=0.01)


@pytest.mark.parametrize("side", [1, -1])
def test_a_step_aside_keeps_the_distance_and_the_safe_return(side, tmp_path):
    plan, _ = make_plan([(0, 100 * side, 5), (0.3, 100 * side, 5)], max_distance=100.01)
    route = read_litchi(written(plan, "litchi", tmp_path)).route
    assert np.hypot(*Ground(*SYDNEY).metres(route).T).max() < 100.01
    zone = shapely.Point(100, 10 * side)
    tour = [(50, -90 * side, 0), (200, 0, 5), (200.3, 0, 5), (50, -90 * side, 0)]
    route = read_litchi(
        written(make_plan(tour, no_fly=[zone], safe_return=True)[0], "litchi", tmp_path)
    ).route
    assert shapely.multipoints(Ground(*SYDNEY).metres(route)).convex_hull.distance(zone) > 9.98


def test_added_waypoints_count_towards_the_limit(tmp_path):
    plan, _ = make_plan([*ring(96), (0, -50, 600)], hover_budget=2000)
    with pytest.raises(InputError, match=r"needs 100 waypoints.*--hover-budget"):
        written(plan, "litchi", tmp_path)


@pytest.mark.parametrize(
    ("tour", "message"),
    [
        ([(15_100, 0, 5)], "30.20 km long, and Litchi allows 30.00 km"),
        ([(900, 0, 5, 501)], "501.0 m above the take-off point, and Litchi allows 500 m.*higher --depot"),
        ([(900, 0, 5, -201)], "201.0 m below the take-off point, and Litchi allows 200 m.*lower --depot"),
    ],
)
def test_a_refused_sortie_leaves_no_file_of_any_format(tour, message, tmp_path):
    plan, _ = make_plan([(50, 0, 5)], tour, ground_m=800, mission="qgc,litchi")
    with pytest.raises(InputError, match=f"Sortie 2 .*{message}"):
        write_missions(plan, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:The UAV may fly up to")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"mission": "litchi", "speed": 16},
            "--speed is 16 m/s, and Litchi allows .* to 15 m/s. Plan with --speed 15",
        ),
        ({"mission": "dji", "speed": 0.5}, "allows 1 to 15 m/s. Plan with --speed 1, or leave dji out"),
        ({"mission": "litchi", "altitude": 600}, "Plan with --altitude 500"),
        ({"mission": "dji", "dji_model": "Mini"}, "--dji-model 'Mini' is not known"),
    ],
)
def test_settings_are_refused_before_the_search(options, message):
    plan = make_plan(**options)[0]
    with pytest.raises(InputError, match=message):
        check_formats(plan.settings.mission, plan._scenario.aircraft, plan.settings.dji_model)
    check_formats(("qgc", "waypoints", "kml"), plan._scenario.aircraft, plan.settings.dji_model)


@pytest.mark.parametrize("tour", [[(100, 0, 481)], [(100, 0, 300), (100, 0, 181)]])
def test_a_step_aside_needs_the_margin(tour, tmp_path):
    with pytest.raises(
        InputError, match=r"dwells 481 s .* --margin 0.3 does not cover. Plan with --margin 1"
    ):
        written(make_plan(tour, margin=0.3)[0], "litchi", tmp_path)
    assert written(make_plan(tour, margin=1)[0], "litchi", tmp_path).exists()
    assert written(make_plan([(100, 0, 480)], margin=0)[0], "litchi", tmp_path).exists()


@pytest.mark.parametrize("buffer_m", [0, 10])
@pytest.mark.parametrize("turn", range(0, 360, 60))
@pytest.mark.parametrize("tour", [[(0, 0, 600)], [(100, 0, 600)], [(100, 0, 5), (100.3, 0, 5)]])
def test_a_step_aside_keeps_the_buffer(tour, turn, buffer_m, tmp_path):
    def turned(shape):
        return shapely.affinity.rotate(shape, turn, origin=(0, 0))

    zone = turned(shapely.box(-50, buffer_m, 200, 50))
    tour = [(*turned(shapely.Point(east, north)).coords[0], dwell_s) for east, north, dwell_s in tour]
    plan, (planned,) = make_plan(tour, no_fly=[zone], buffer=buffer_m)
    route = read_litchi(written(plan, "litchi", tmp_path)).route
    assert_flies(route, planned, aside_m=0.61)
    assert min(apart_m(a, b) for a, b in pairwise(route)) >= 0.6
    assert not shapely.LineString(Ground(*SYDNEY).metres(route)).intersects(zone.buffer(buffer_m - 0.025))


def test_no_room_to_step_aside(tmp_path):
    plan, _ = make_plan([(100, 0, 5), (100.3, 0, 5)], keep_in=shapely.box(-20, -10, 200, 10))
    with pytest.raises(InputError, match="zones leave no room"):
        written(plan, "litchi", tmp_path)


def test_added_seconds_are_those_of_the_worst_format():
    plan, _ = make_plan(FAR, mission="qgc,litchi,dji")
    # Two more halts on the way out and two on the way back, at speed / acceleration + settle each.
    # The last leg ends 0.6 m short.
    assert added_seconds(plan._day.flight(1), plan.settings.mission) == pytest.approx(30 - 0.06, abs=0.001)
    for mission in ((), ("qgc", "waypoints", "dji", "kml")):
        assert added_seconds(plan._day.flight(1), mission) == 0


def test_added_seconds_never_refuses():
    plan, _ = make_plan([*ring(200), (40_000, 0, 5000, 900)], mission="litchi", margin=0, speed=30)
    assert added_seconds(plan._day.flight(1), ["litchi"]) > 0


@pytest.mark.parametrize("has_powers", [False, True])
def test_added_seconds_must_fit_the_battery(has_powers, tmp_path):
    duration_s = make_plan(FAR)[0].sorties[0].duration_s

    def with_room_for(spare_s):
        if not has_powers:
            return make_plan(FAR, endurance=(duration_s + spare_s) / 0.8)[0]
        capacity_wh = ((duration_s - 20 + spare_s) * 300 + 20 * 900) / 3600 / 0.8
        return make_plan(FAR, battery=f"{capacity_wh}Wh", hover_power=900, cruise_power=300)[0]

    with pytest.raises(InputError, match=r"no room for the 29.9 s .* Plan again with --mission litchi"):
        written(with_room_for(29.9), "litchi", tmp_path)
    assert written(with_room_for(0), "dji", tmp_path).exists()
    plan = with_room_for(29.941)
    route = read_litchi(written(plan, "litchi", tmp_path)).route
    assert battery_used(plan.settings, flight_s(plan.settings, route) - 20, 20) <= 0.8
    assert "30 s more with Litchi" in (tmp_path / "missions/sortie-01.html").read_text("utf-8")


def test_a_stop_that_was_moved_off_the_tour_is_refused(tmp_path):
    plan, _ = make_plan([(100, 0, 5)])
    plan.hover_points.geometry = plan.hover_points.translate(1e-5, 0)
    with pytest.raises(InputError, match="Stop 1 of sortie 1 is not on its tour"):
        written(plan, "qgc", tmp_path)
