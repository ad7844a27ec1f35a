"""Several config files, and a plan.json as one."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import shapely
from places import Place

import geoump
from geoump import GeoumpWarning, InputError
from geoump.options.origin import inherited_by
from geoump.options.settings import make_settings
from geoump.read.config import read_options

PLACE = Place()
SENSORS = PLACE.sensors([(0, 300), (300, 0)], id=["a", "b"], Size=[1.0, 2.0])
POND, MAST = PLACE.shapes(shapely.box(-30, 80, 30, 120)), PLACE.shapes(shapely.Point(100, 0))
QUICK = {"hover_budget": 60, "depot": PLACE.depot, "tiles": "none"}


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, layer in {"sensors": SENSORS, "pond": POND, "mast": MAST}.items():
        layer.to_crs(4326).to_file(f"{name}.geojson")


def toml(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def saved(**options):
    """A plan.json with these options, and nothing else of a plan."""
    settings = make_settings(read_options(options), "sensors.geojson")
    settings = replace(settings, depot=settings.depot or read_options(QUICK)["depot"])
    Path("out").mkdir(exist_ok=True)
    return toml("out/plan.json", json.dumps({"format_version": 1, "settings": settings.to_json()})), settings


def combined(config, **options):
    parsed = read_options(options, config)
    return make_settings(parsed, "sensors.geojson"), " ".join(
        inherited_by(parsed).warnings + inherited_by(parsed).notes
    )


@pytest.mark.parametrize(
    "options",
    [
        {"hover_budget": 60, "method": "greedy", "column": "data_mb=Size", "where": "Size > 1"},
        {"battery": "5000mAh@22.2V", "hover_power": 310, "cruise_power": 280, "sorties": "all"},
        {"rates": "130m:4Mbps,170m:1Mbps", "links": 2, "connect_time": 2, "en_route": True},
        {"wind": "12kt@SSE", "airspeed": 14, "settle": 0, "mission": "qgc,kml", "clearance": 20},
        {"depots": "mast.geojson", "max_depots": 1, "max_distance": 500},
        {"no_fly": ["pond.geojson", "mast.geojson"], "keep_in": "pond.geojson", "safe_return": True},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_plan_json_gives_its_own_settings(options):
    config, settings = saved(**options)
    assert combined(config) == (replace(settings, depot=None) if settings.depots else settings, "")


def test_a_plan_is_repeated_from_anywhere_and_after_a_move(tmp_path, monkeypatch):
    plan = geoump.plan("sensors.geojson", no_fly="pond.geojson", column="data_mb=Size", **QUICK)
    plan.save("plans/monday")
    geoump.load_plan("plans/monday").save("copy")
    moved = shutil.move(
        shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved")), tmp_path / "moved"
    )
    Path("pond.geojson").unlink()
    monkeypatch.chdir(tmp_path / "plans")
    for folder in ("plans/monday", "copy"):
        again = geoump.plan(config=Path(moved, folder, "plan.json"))
        assert (again.sorties, again.notes) == (plan.sorties, ())
        assert again.settings.no_fly == (str(Path(moved, "pond.geojson")),)


def test_what_was_derived_follows_its_source_and_what_was_given_stays():
    geoump.plan("sensors.geojson", ceiling=120, **QUICK).save("out")
    settings, _ = combined("out/plan.json", altitude=50, speed=12)
    assert (settings.clearance_m, settings.airspeed_m_s) == (25, 12)
    with pytest.raises(InputError, match="--ceiling 120 is below"):
        combined("out/plan.json", altitude=130)


def test_later_files_win_and_options_over_them():
    config, _ = saved(endurance=900, speed=8, climb=3, rates="130m:4Mbps,170m:2Mbps")
    uav = toml("uav.toml", "speed = 9\ndescent = 2\nhover_power = 300")
    settings, said = combined([config, uav], descent=1)
    assert (settings.speed_m_s, settings.climb_m_s, settings.descent_m_s) == (9, 3, 1)
    assert settings.hover_power_w is None
    assert "hover_power went unused" in said
    settings, said = combined([uav, config], battery="100Wh", range=200)
    assert (settings.speed_m_s, settings.hover_power_w, settings.endurance_s) == (8, 300, None)
    assert (settings.rates, settings.range_m, settings.bandwidth_mbps) == (None, 200, 2)
    assert "replaces the config's rates" in said


def test_zones_add_up_or_are_named():
    config, _ = saved(no_fly="pond.geojson", keep_in="pond.geojson")
    first, second = toml("1.toml", 'no_fly = "pond.geojson"'), toml("2.toml", 'no-fly = ["mast.geojson"]')
    both = ("pond.geojson", "mast.geojson")
    assert combined([first, second])[0].no_fly == both
    assert combined(config, no_fly=list(both[::-1]))[0].no_fly == both
    settings, said = combined([config, second], no_fly="x.shp", keep_in="y.shp")
    assert settings.no_fly == ("pond.geojson", "x.shp")
    assert "--no-fly replaces the config's mast.geojson" in said
    assert "--keep-in replaces the config's pond.geojson" in said
    with pytest.warns(GeoumpWarning, match="replaces the config's pond"):
        geoump.plan(SENSORS, config=first, no_fly="mast.geojson", **QUICK)


def test_columns_add_to_a_plans_and_replace_a_files():
    config, _ = saved(column={"data_mb": "Size", "x": "E", "y": "N"})
    assert combined(config, column=["lat=B", "lon=L"])[0].column == {
        "data_mb": "Size",
        "lat": "B",
        "lon": "L",
    }
    assert "data_mb=Size" in combined(toml("a.toml", 'column = {data_mb = "Size"}'), column="id=Tag")[1]


@pytest.mark.parametrize("in_memory", [True, False])
def test_lost_zones_are_refused_until_others_cover_them(in_memory):
    geoump.plan("sensors.geojson", no_fly=POND if in_memory else "pond.geojson", **QUICK).save("out")
    Path("pond.geojson").rename("lake.geojson")
    lost = "given in memory" if in_memory else r"pond\.geojson, which is missing"
    with pytest.raises(InputError, match=f"for --no-fly it used .*{lost}"):
        geoump.plan(config="out/plan.json")
    with pytest.raises(InputError, match="lack 1 zone"):
        geoump.plan(config="out/plan.json", no_fly=MAST)
    with pytest.warns(GeoumpWarning, match="all among those given now"):
        assert len(geoump.plan(config="out/plan.json", no_fly=["lake.geojson", MAST]).zones) == 2


def test_a_custom_utility_and_sensors_in_memory_must_be_given_again():
    def utility(t, sensor):
        return 1 / t

    plan = geoump.plan(SENSORS, utility=utility, **QUICK)
    plan.save("out")
    with pytest.raises(InputError, match="utility function"):
        geoump.plan(SENSORS, config="out/plan.json")
    with pytest.raises(InputError, match="for the sensors it used data that was given in memory"):
        geoump.plan(config="out/plan.json", utility=utility)
    assert geoump.plan(SENSORS, config="out", utility=utility).utility == plan.utility


def test_stops_and_collected_are_not_inherited():
    settings, said = combined(saved(stops="gone.csv", collected="gone")[0])
    assert (settings.stops, settings.collected) == (None, ())
    assert "--stops, which is not inherited" in said
    assert "--collected, which is not inherited" in said


def test_a_plan_of_the_first_release_gives_the_new_defaults_even_once_exported():
    folder = shutil.copytree(Path(__file__).parents[1] / "folder/format-1", "old")
    geoump.load_plan(folder).save(folder, mission=())
    again = {"no_fly": "pond.geojson", "keep_in": "pond.geojson", "dem": "dem.tif"}
    settings = make_settings(read_options(again, "old/plan.json", "sensors.geojson"))
    assert (settings.settle_s, settings.ground_time_s, settings.endurance_s) == (3.5, 25, 600)


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_config_file_is_read_as_windows_saves_it(encoding):
    Path("uav.toml").write_bytes('speed = 8\r\ncolumn = { data_mb = "Größe" }\r\n'.encode(encoding))
    assert combined("uav.toml")[0].column == {"data_mb": "Größe"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hover_power = 1\nhover-power = 2", "twice"),
        ("speed = -1", r"uav\.toml: --speed"),
        ('{"speed": 3}', "no plan.json"),
        ('{"format_version": 1, "settings": ', "damaged"),
        ('{"format_version": 4, "settings": {}}', "Upgrade geoump"),
        ('{"format_version": 1, "settings": {"warp": 9}}', "does not know the setting 'warp'"),
    ],
)
def test_what_is_no_config_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        combined(toml("uav.toml", text))
