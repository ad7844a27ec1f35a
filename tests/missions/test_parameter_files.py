"""The parameter files, read back by pymavlink and by actuator-lint's reader of QGroundControl's format."""

import pytest
import shapely
from actuator_lint.params import parse_file
from flown_plans import day_of, make_plan, with_settings
from pymavlink.mavparm import MAVParmDict

from geoump.folder.ownership import earlier_files
from geoump.missions import write_missions

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

ARDUPILOT = {
    # Its type, then its value where a return is safe, and where it is not.
    "FENCE_ENABLE": (2, 1, 1),
    "FENCE_TYPE": (2, 7, 7),
    "FENCE_ALT_MAX": (9, 90, 90),
    "FENCE_RADIUS": (9, 311, 435),
    "FENCE_ACTION": (2, 1, 4),
    "RTL_ALT_TYPE": (2, 0, 0),
    "RTL_CONE_SLOPE": (9, 0, 0),
    "FS_THR_ENABLE": (2, 1, 3),
    "FS_GCS_ENABLE": (2, 1, 5),
    "FS_OPTIONS": (6, 16, 19),
    "FS_DR_ENABLE": (2, 2, 1),
    "BATT_FS_LOW_ACT": (2, 2, 1),
    "BATT_FS_CRT_ACT": (2, 1, 1),
}
FILES = {
    "ardupilot-4.6": ARDUPILOT | {"RTL_ALT": (6, 8000, 8000)},
    "ardupilot-4.7": ARDUPILOT | {"RTL_ALT_M": (9, 80, 80), "FENCE_ALT_MAX_TP": (2, 1, 1)},
    "px4": {
        "GF_MAX_VER_DIST": (9, 90, 90),
        "GF_MAX_HOR_DIST": (9, 311, 435),
        "GF_ACTION": (6, 3, 2),
        "RTL_RETURN_ALT": (9, 80, 80),
        "RTL_CONE_ANG": (6, 0, 0),
        "RTL_TYPE": (6, 0, 0),
        "NAV_RCL_ACT": (6, 2, 3),
        "COM_RCL_EXCEPT": (6, 0, 1),
        "NAV_DLL_ACT": (6, 2, 0),
        "COM_WIND_MAX_ACT": (6, 3, 5),
        "COM_POS_LOW_ACT": (6, 3, 5),
        "COM_FLTT_LOW_ACT": (6, 3, 1),
        "COM_LOW_BAT_ACT": (6, 3, 2),
        "BAT_LOW_THR": (9, 0.2, 0.2),
        "BAT_CRIT_THR": (9, 0.15, 0.15),
        "BAT_EMERGEN_THR": (9, 0.05, 0.05),
    },
}


def read(path):
    if path.suffix == ".param":
        values = MAVParmDict()
        assert values.load(path)
        return dict(values)
    found = parse_file(path)
    assert (found.format, found.unread) == ("qgc", [])
    return {name: float(value) for name, value in found.params.items()}


def rows_of(path, separator):
    return [line.split(separator) for line in path.read_text("ascii").splitlines() if line[0] != "#"]


@pytest.fixture(scope="module")
def missions(tmp_path_factory):
    """A return is safe throughout sortie 1, and not in sortie 2."""
    tours = [(0, -300.5, 5)], [(300, 300, 20), (0, 400, 30), (-300, 300, 5)]
    options = {"altitude": 80, "speed": 12, "acceleration": 1.86, "depots": "roads.gpkg"}
    plan, _ = make_plan(*tours, no_fly=[shapely.box(-20, 100, 20, 150)], **options)
    plan = with_settings(day_of({"Gate\nFENCE_ENABLE,0": plan}), mission=("qgc", "waypoints"))
    return write_missions(plan, tmp_path_factory.mktemp("plan"))[0].parent


@pytest.mark.parametrize("sortie", [1, 2])
@pytest.mark.parametrize("name", FILES)
def test_qgroundcontrol_gets_these_parameters_and_no_others(missions, name, sortie):
    path = missions / f"sortie-0{sortie}-{name}.params"
    assert read(path) == {key: row[sortie] for key, row in FILES[name].items()}
    # That reader leaves out the ids and the types.
    types = sorted((vehicle, part, key, int(kind)) for vehicle, part, key, _, kind in rows_of(path, "\t"))
    assert types == sorted(("1", "1", key, row[0]) for key, row in FILES[name].items())
    assert all(value.isdigit() for *_, value, kind in rows_of(path, "\t") if kind != "9")


@pytest.mark.parametrize("sortie", [1, 2])
@pytest.mark.parametrize("name", ["ardupilot-4.6", "ardupilot-4.7"])
def test_mission_planner_gets_the_same_but_for_the_fence_that_it_lacks(missions, name, sortie):
    path = missions / f"sortie-0{sortie}-{name}.param"
    assert read(path) == {key: row[sortie] for key, row in FILES[name].items()} | {"FENCE_TYPE": 3}
    # Mission Planner skips any line that has more than a name and a number.
    assert len([float(value) for _, value in rows_of(path, ",")]) == len(FILES[name])
    assert "Gate" not in path.read_text("ascii")


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ({"reserve": "3%"}, [0.12, 0.05, 0.03]),
        ({"reserve": "10%"}, [0.12, 0.07, 0.05]),
        ({"reserve": "30%"}, [0.3, 0.22, 0.05]),
        ({"reserve": "60%"}, [0.5, 0.25, 0.05]),
        ({"hover_budget": 60}, []),
    ],
)
def test_px4s_battery_levels_keep_their_order_and_ranges(options, levels, tmp_path):
    write_missions(make_plan([(100, 0, 5)], mission="qgc", **options)[0], tmp_path)
    values = read(tmp_path / "missions/sortie-01-px4.params")
    assert [value for name, value in values.items() if name.startswith("BAT_")] == levels


def test_a_plan_that_has_lost_its_list_of_files_still_owns_them(missions):
    (missions.parent / "plan.json").write_text('{"format_version": 3, "settings": {}}', "utf-8")
    ours = {f"missions/{path.name}" for path in missions.iterdir()}
    (missions / "sortie-01-mine.param").touch()
    assert set(earlier_files(missions.parent)) == {"plan.json", *ours}
