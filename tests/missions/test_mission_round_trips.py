from itertools import pairwise

import numpy as np
import pytest
import shapely
from flown_plans import (
    GEOD,
    SUFFIXES,
    Ground,
    day_of,
    flight_s,
    ground_speed,
    make_plan,
    written,
)
from mission_readers import READERS, assert_flies, loaded_by_pymavlink, read_fence

from geoump.missions import write_missions
from geoump.waypoints.fitting import added_seconds

PLACES = {
    "north-east": (52.1, 5.2),
    "south-west": (-33.4, -70.6),
    "antimeridian from the west": (-16.8, 179.998),
    "antimeridian from the east": (65.9, -179.9995),
    "null island": (0, 0),
    "near the pole": (-89.9, 20),
}
LEVEL = [(-200, 90, 0), (-150, 300, 17), (420, 310, 600), (500, -40, 1), (260, -90, 0)]
HILLY = [
    (-200, 90, 0, 95.5),
    (-150, 300, 0, 140),
    (-150, 300, 17, 171.25),  # Straight up to the stop, and down again.
    (-150, 300, 0, 150),
    (420, 310, 600, -35.125),
    (2900, -40, 1, 0),
    (260, -90, 0, 80),
]
DEGENERATE = {
    "one stop, at the depot": [(0, 0, 40)],
    "ten minutes at the depot": [(0, 0, 600)],
    "first and last stop at the depot": [(0, 0, 9), (100, 0, 5), (0, 0, 700)],
    "twin stops": [(100, 0, 300), (100, 0, 300), (100, 0.005, 3)],
    "stops centimetres apart": [(100, 0, 7), (100, 0.3, 8), (100.05, 0.3, 9), (0.2, 0, 4)],
    "long dwell before a short leg": [(100, 0, 500), (100, 0.9, 1500), (100, 1.2, 500)],
    "back to a stop": [(100, 0, 0), (200, 0, 5), (100, 0, 6)],
}


def check(plan, planned, name, folder, sortie=1):
    flown = READERS[name](written(plan, name, folder, sortie))
    assert_flies(flown.route, planned, aside_m=0.61 if name == "litchi" else 0)
    for speed_m_s, (a, b) in zip(flown.speeds_m_s, pairwise(flown.route), strict=True):
        # MAVLink rounds positions to a centimetre, which turns a short leg.
        if not plan.settings.wind or GEOD.inv(*a[:2], *b[:2])[2] > 20:
            tolerance_m_s = 0.01 if plan.settings.wind else 1e-5
            assert speed_m_s == pytest.approx(ground_speed(plan.settings, a, b), abs=tolerance_m_s)
    counted_s = added_seconds(plan._day.flight(sortie), [name])
    if name in ("dji", "litchi"):
        longer_s = flight_s(plan.settings, flown.route) - plan.sorties[sortie - 1].duration_s
        assert counted_s == pytest.approx(max(longer_s, 0), abs=0.01)
    else:
        assert (counted_s, len(flown.route)) == (0, len(planned))


@pytest.mark.parametrize("name", SUFFIXES)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("tour", "ground_m"), [(LEVEL, None), (HILLY, 1234.5)], ids=["level", "terrain"])
def test_files_read_back_as_the_plan(name, place, tour, ground_m, tmp_path):
    zones = {"no_fly": [shapely.box(50, 50, 300, 200)], "keep_in": shapely.box(-300, -200, 3000, 400)}
    plan, routes = make_plan(tour, tour[::-1], at=PLACES[place], ground_m=ground_m, speed="30km/h", **zones)
    check(plan, routes[1], name, tmp_path, sortie=2)


@pytest.mark.parametrize("name", SUFFIXES)
@pytest.mark.parametrize(
    ("place", "air"),
    [("north-east", {"wind": "8@S"}), ("antimeridian from the east", {"wind": "12kt@290", "airspeed": 13})],
)
def test_in_wind_each_leg_has_its_own_speed(name, place, air, tmp_path):
    plan, (route,) = make_plan(HILLY, at=PLACES[place], ground_m=80, **air)
    assert len({round(ground_speed(plan.settings, a, b), 1) for a, b in pairwise(route)}) >= 3
    check(plan, route, name, tmp_path)


@pytest.mark.parametrize("name", SUFFIXES)
@pytest.mark.parametrize("case", DEGENERATE)
def test_legs_of_no_length(name, case, tmp_path):
    plan, (route,) = make_plan(DEGENERATE[case])
    check(plan, route, name, tmp_path)


@pytest.mark.parametrize("seed", range(25))
def test_random_tours_of_every_scale(seed, tmp_path):
    random = np.random.default_rng(seed)
    moves = random.normal(size=(6, 3)) * random.choice([0, 0.2, 1, 50, 1200], size=(6, 1))
    east, north, rise = (moves * (1, 1, 0.02)).cumsum(axis=0).T
    dwells = [*random.choice([0, 1, 32, 33, 480, 481, 1000], size=5), 3]
    tour = list(zip(east, north, dwells, 120 + rise, strict=True))
    plan, (route,) = make_plan(tour, at=random.uniform((-70, -180), (70, 180)).tolist(), ground_m=-20)
    for name in SUFFIXES:
        check(plan, route, name, tmp_path)


def test_home_heights_and_fence_are_those_of_the_sorties_own_depot(tmp_path):
    zone, far = shapely.box(50, 50, 300, 200), (52.3, 6.1)  # In the next UTM zone.
    first, _ = make_plan(LEVEL, at=(52.1, 5.2), ground_m=10, max_distance=3000)
    second, (route,) = make_plan(HILLY, at=far, ground_m=900, no_fly=[zone])
    plan = day_of({"low": first, "high": second})
    for name in SUFFIXES:
        check(plan, route, name, tmp_path, sortie=2)
    home = loaded_by_pymavlink(tmp_path / "missions/sortie-02.waypoints")[0]
    assert (home.x, home.y, home.z) == (*far, 900)
    allowed, _ = read_fence(tmp_path / "missions/sortie-02.plan", Ground(*far))
    assert allowed.hausdorff_distance(shapely.Point(0, 0).buffer(3000, quad_segs=64) - zone) < 0.5


def test_each_sortie_gets_each_format_and_a_sheet_and_the_same_bytes_again(tmp_path):
    plan, _ = make_plan(LEVEL, LEVEL[::-1], mission=list(SUFFIXES))
    first, second = write_missions(plan, tmp_path / "a"), write_missions(plan, tmp_path / "b")
    parameters = [
        "-px4.params",
        *(f"-ardupilot-4.{n}.{kind}" for n in (6, 7) for kind in ("param", "params")),
    ]
    names = {f"sortie-0{n}{suffix}" for n in (1, 2) for suffix in (*SUFFIXES.values(), *parameters, ".html")}
    assert set(first) == {tmp_path / "a" / "missions" / name for name in names}
    assert set(first) == set((tmp_path / "a" / "missions").iterdir())
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]


def test_nothing_is_written_without_a_sortie_or_a_format(tmp_path):
    assert write_missions(make_plan(mission="qgc")[0], tmp_path) == []
    assert write_missions(make_plan(LEVEL)[0], tmp_path) == []
    assert not list(tmp_path.iterdir())
