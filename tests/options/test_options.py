import json

import pytest
import shapely

from geoump import InputError
from geoump.errors import GeoumpWarning
from geoump.options.scenario import scenario_of
from geoump.options.settings import Settings, make_settings
from geoump.read.config import read_options


def settings_of(config=None, **options):
    settings = make_settings(read_options(options, config))
    scenario_of(settings).check_budget()
    return settings


@pytest.mark.parametrize(
    ("option", "given", "setting", "expected"),
    [
        ("altitude", "300ft", "altitude_m", 91.44),
        ("range", " 1.5 km", "range_m", 1500),
        ("endurance", "25min", "endurance_s", 1500),
        ("bandwidth", "250kbps", "bandwidth_mbps", 0.25),
        ("bandwidth", "2mbps", "bandwidth_mbps", 2),
        ("bandwidth", "2MB/s", "bandwidth_mbps", 16),
        ("data", "2GB", "data_mb", 2000),
        ("speed", "36km/h", "speed_m_s", 10),
        ("reserve", "15%", "reserve", 0.15),
        ("reserve", 0, "reserve", 0),
        ("depot", "-35.2, 149.0", "depot", (-35.2, 149)),
        ("depot", shapely.Point(149, -35.2), "depot", (-35.2, 149)),
        ("depot", (-16.8, 180.5), "depot", (-16.8, -179.5)),
    ],
)
def test_values_are_read_with_their_units(option, given, setting, expected):
    assert getattr(settings_of(**{option: given}), setting) == pytest.approx(expected)


def test_a_battery_in_milliamp_hours_needs_its_voltage():
    settings = settings_of(battery="5000mAh@22.2V", hover_power="0.4kW")
    assert (settings.battery_wh, settings.cruise_power_w, settings.endurance_s) == (111, 400, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"range": -5}, "--range: -5 is not above zero"),
        ({"alpha": "-1"}, "--alpha: -1 is negative"),
        ({"speed": "fast"}, "not a number. Write it like 10"),
        ({"speed": float("nan")}, "not a finite number"),
        ({"endurance": "30m"}, "unknown unit 'm'"),
        ({"reserve": 20}, "like 20% or 0.2"),
        ({"battery": 5000, "hover_power": 400}, "needs a unit"),
        ({"battery": "5000mAh", "hover_power": 400}, "voltage"),
        ({"battery": "100Wh"}, "Add --hover-power"),
        ({"cruise_power": 300}, "only to a battery"),
        ({"endurance": 900, "hover_budget": 900}, "Give only one"),
        ({"hover_budget": 900, "sorties": 2}, "--sorties applies to a battery"),
        ({"method": "greedy"}, "Use it with --hover-budget"),
        ({"sorties": 0}, "1 or more, or 'all'"),
        ({"sorties": 1001}, "limit of 1,000"),
        ({"hover_budget": 1_000_001}, "limit of 1,000,000 s"),
        ({"battery": "500kWh", "hover_power": 100}, "limit of 1,000,000 s"),
        ({"endurance": 150}, "at least --endurance 202s"),
        ({"battery": "10Wh", "hover_power": 360}, "at least --battery 20.2Wh"),
        ({"depot": "149,-35.2"}, "swapped: try -35.2,149.0"),
        ({"depot": "north"}, "not a position"),
        ({"ceiling": 100}, "below the altitude"),
        ({"mission": "qgc,gpx"}, "'gpx' is not known"),
        ({"mission": "PX4"}, "For PX4 and ArduPilot, give qgc"),
        ({"mission": ["kml", "ardupilot"]}, "give qgc"),
        ({"endurance": "25"}, "read as 25 seconds: for minutes, write 25min"),
        ({"depot": "some-file.geojson"}, "use --depots"),
        ({"depot": "35.5"}, r"like -35\.2,149\.0\.$"),
        ({"output": "out"}, r"\.save\(folder\)"),
        ({"altitdue": 50}, "Did you mean 'altitude'"),
    ],
)
def test_wrong_options_are_refused_with_the_cause_and_the_cure(options, message):
    with pytest.raises(InputError, match=message):
        settings_of(**options)


def test_flying_above_120_m_warns():
    with pytest.warns(GeoumpWarning, match="permit"):
        assert settings_of(altitude=140).ceiling_m == 140


def test_a_config_file_gives_way_to_options_and_names_files_beside_itself(tmp_path):
    config = tmp_path / "uav.toml"
    config.write_text('battery = "260Wh"\nhover-power = 500\nspeed = 8\nclimb = 4\nno_fly = "lines.shp"\n')
    settings = settings_of(config, speed=12)
    assert (settings.battery_wh, settings.speed_m_s, settings.climb_m_s) == (260, 12, 4)
    assert settings.no_fly == (str(tmp_path / "lines.shp"),)
    assert settings_of(config, endurance="20min").battery_wh is None


@pytest.mark.parametrize(("text", "message"), [("speed = fast", "not valid TOML"), ("sped = 3", "'speed'")])
def test_a_faulty_config_file_is_refused(tmp_path, text, message):
    (tmp_path / "uav.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        settings_of(tmp_path / "uav.toml")


def test_only_budget_settings_are_saved_as_null_and_all_come_back():
    settings = settings_of(depot=(1, 2), hover_budget=60, mission="kml", column={"id": "Tag"})
    saved = json.loads(json.dumps(settings.to_json()))
    nulls = {name for name, value in saved.items() if value is None}
    assert nulls == {"endurance_s", "reserve", "battery_wh", "hover_power_w", "cruise_power_w"}
    assert Settings.from_json(saved) == settings
