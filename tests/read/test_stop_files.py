"""Stops as people and ground stations write them."""

import json

import numpy as np
import pytest
from pymavlink import mavwp

import geoump
from geoump import GeoumpWarning, InputError
from geoump.read.stops.reader import read_stops

HOME, A, B = (47.3, 8.1), (47.301, 8.1), (47.301, 8.102)
TAKE_OFF, LAND = (22, 0, (0, 0)), (21, 0, HOME)


def written(folder, suffix, *items, name="flight"):
    """Each item is a command, its first parameter and its position."""
    path = folder / f"{name}{suffix}"
    if suffix == ".plan":
        simple = [
            {"type": "SimpleItem", "command": command, "frame": 3, "params": [first, 0, 0, None, *at, 120]}
            for command, first, at in items
        ]
        mission = {"items": simple, "plannedHomePosition": [*HOME, 400]}
        path.write_text(json.dumps({"fileType": "Plan", "mission": mission}, sort_keys=True))
        return path
    loader = mavwp.MAVWPLoader()
    for index, (command, first, at) in enumerate([(16, 0, HOME), *items]):
        message = mavwp.mavutil.mavlink.MAVLink_mission_item_message
        loader.add(message(0, 0, index, 3 if index else 0, command, 0, 1, first, 0, 0, 0, *at, 120))
    loader.save(path)
    return path


@pytest.mark.parametrize("suffix", [".plan", ".waypoints"])
class TestMissions:
    def test_holds_loiters_and_delays_are_stops(self, tmp_path, suffix):
        items = TAKE_OFF, (16, 0, HOME), (178, 1, (0, 0)), (19, 30, A), (16, 5, B), (93, 7, (0, 0)), LAND
        [sortie] = read_stops([written(tmp_path, suffix, *items)])
        assert (sortie.lonlat[:, ::-1].tolist(), sortie.dwell_s.tolist()) == ([list(A), list(B)], [30, 12])
        assert sortie.mission.home == HOME[::-1]
        assert sortie.names[1] == f"stop 2 (item 5 of flight{suffix})"

    def test_without_any_hold_every_waypoint_is_a_stop(self, tmp_path, suffix):
        [sortie] = read_stops(
            [written(tmp_path, suffix, TAKE_OFF, (16, 0, A), (82, 0, B), (16, 0, HOME), LAND)]
        )
        assert np.isnan(sortie.dwell_s).tolist() == [True, True]

    def test_the_depot_is_home_whatever_the_take_off_says(self, tmp_path, suffix):
        [sortie] = read_stops([written(tmp_path, suffix, (22, 0, B), (16, 5, A))])
        assert sortie.mission.home == HOME[::-1]

    def test_other_commands_are_named(self, tmp_path, suffix):
        with pytest.warns(GeoumpWarning, match=r"item 2 \(command 183\)"):
            read_stops([written(tmp_path, suffix, (16, 5, A), (183, 9, (0, 0)))])

    @pytest.mark.parametrize(
        ("items", "message"),
        [
            ([(16, 5, A), (177, 1, (0, 0))], r"item 2 \(command 177\) steers"),
            ([(16, 5, A), LAND, (16, 5, B)], "item 3 comes after the landing"),
            ([(16, 5, (147.3, 8.1))], "no position on Earth"),
            ([TAKE_OFF, LAND], "holds no stops"),
        ],
    )
    def test_what_a_plan_cannot_hold_is_refused(self, tmp_path, suffix, items, message):
        with pytest.raises(InputError, match=message):
            read_stops([written(tmp_path, suffix, *items)])

    def test_a_file_that_is_cut_short_is_refused(self, tmp_path, suffix):
        path = written(tmp_path, suffix, (16, 5, A), (16, 5, B))
        path.write_text(path.read_text()[:-30])
        with pytest.raises(InputError, match="Cannot read the mission"):
            read_stops([path])

    def test_files_are_sorties_by_their_names(self, tmp_path, suffix):
        names = {"sortie-03": 3, "extra": 2, "sortie-01": 1}
        paths = [written(tmp_path, suffix, (16, dwell_s, A), name=name) for name, dwell_s in names.items()]
        assert [(each.number, *each.dwell_s) for each in read_stops(paths)] == [(1, 1), (2, 2), (3, 3)]
        with pytest.raises(InputError, match="several files hold sortie 3"):
            read_stops(paths[:1] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,dwell_s\n47.3,8.1,90\n47.4,8.2,\n",
        "Stop No;Latitude;Longitude;Dwell (min)\n2;47,4;8,2;n/a\n1;47,3;8,1;1,5\n",
        "X,Y,sortie,hover time\n8.1,47.3,1,1.5min\n8.2,47.4,,\n",
    ],
)
def test_tables(tmp_path, text):
    (tmp_path / "stops.csv").write_text(text)
    [sortie] = read_stops([tmp_path / "stops.csv"], depot=np.array([8.3, 47.2]))
    rows = np.argsort(sortie.lonlat[:, 0]) if "sortie" in text else [0, 1]
    assert sortie.lonlat[rows].tolist() == [[8.1, 47.3], [8.2, 47.4]]
    np.testing.assert_array_equal(sortie.dwell_s[rows], [90, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,dwell_s\n47.3,8.1,long\n", "line 2: dwell_s 'long' is not a number"),
        ("lat,lon,sortie\n47.3,8.1,1.5\n", "sortie '1.5' is not a whole number"),
        ("lat;lon;dwell_s\n47,3;8,1;1.200\n", "ambiguous"),
        ("lat,lon,dwell,hold\n47.3,8.1,1,2\n", "both dwell and hold"),
        ("lat,lon\n47.3,8.1\n47.3,\n", "line 3: lon has no value"),
        ("stop,dwell_s\n1,2\n", "Name them lat and lon"),
        ("# ArduCopter\nRTL_ALT,3000\nWPNAV_SPEED,1000\n", "an autopilot's parameters"),
        ("1\t1\tMPC_XY_CRUISE\t10.0\t9\n", "an autopilot's parameters"),
    ],
)
def test_faulty_tables(tmp_path, text, message):
    (tmp_path / "stops.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_stops([tmp_path / "stops.csv"])


@pytest.mark.parametrize("flights", [(1, 2, 1), ("am", "pm", "am")])
def test_a_column_of_flights_gives_the_sorties(saved, flights):
    rows = "".join(f"47.3,8.1{at},{flight}\n" for at, flight in enumerate(flights))
    sorties = read_stops([saved("lat,lon,flight\n" + rows)])
    assert [each.lonlat[:, 0].tolist() for each in sorties] == [[8.1, 8.12], [8.11]]


@pytest.mark.parametrize(("name", "role"), [("trip", "sortie"), ("Wait (s)", "dwell_s")])
def test_a_column_that_looks_like_a_role_is_pointed_out(saved, name, role):
    with pytest.warns(GeoumpWarning, match=f"is not used.*name it {role}"):
        read_stops([saved(f"lat,lon,{name}\n47.3,8.1,2\n")])


@pytest.mark.parametrize(
    ("name", "message"),
    [("", "a saved plan"), ("plan.json", "a saved plan"), ("tour.geojson", "holds lines")],
)
def test_the_other_files_of_a_plan_are_told_for_what_they_are(tmp_path, name, message):
    geoump.plan(geoump.generate(5, "300m", HOME), hover_budget=60, method="greedy").save(tmp_path)
    with pytest.raises(InputError, match=message):
        read_stops([tmp_path / name])
