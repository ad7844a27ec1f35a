"""Packing and installing the plugin, which needs no QGIS."""

import ast
import configparser
import json
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import distributions, requires
from pathlib import Path

import pytest
from typer.testing import CliRunner

import geoump
from geoump import GeoumpWarning, InputError, __version__
from geoump.cli.qgis import app
from geoump.options.definitions import COLUMN_ROLES, FIRST_OPTIONS, OPTIONS, flag_of
from geoump.qgis_plugin.bundle import plugin_files
from geoump.qgis_plugin.form import LOG_ROLES, plan_entries
from geoump.read.logs.roles import RECEIVED_ROLES, ROLES

PLUGIN = "python/plugins/geoump_qgis"


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    for name in ("XDG_DATA_HOME", "APPDATA", "QGIS_CUSTOM_CONFIG_PATH"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.fixture
def profiles(home, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
    for name in ("default", "field work"):
        (home / "profiles" / name).mkdir(parents=True)
    return home / "profiles"


@pytest.fixture(autouse=True)
def _nothing_to_compile(monkeypatch):
    monkeypatch.setattr("geoump.warm_up.compile_everything", lambda report: None)


def geoump_qgis(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_the_dialog_has_every_option_and_leads_with_those_of_a_first_plan():
    entries, settled_by_the_plugin = plan_entries(), {"layer", "crs", "json"}
    assert {each.flag for each in entries} == set(
        map(flag_of, OPTIONS.keys() - settled_by_the_plugin | {"config"})
    )
    assert [each.name.lower() for each in entries if not each.advanced] == list(FIRST_OPTIONS)
    assert {each.role for each in entries} - {None} == set(COLUMN_ROLES) - {"lat", "lon", "x", "y"}
    assert LOG_ROLES == ROLES + RECEIVED_ROLES
    for each in entries:
        if (option := OPTIONS.get(each.name.lower())) and option.default:
            assert f"default {option.default})" in each.label


def test_the_plugin_is_python_37_and_never_imports_geoump():
    for name, source in plugin_files().items():
        if name.endswith(".py"):
            for node in ast.walk(ast.parse(source, feature_version=(3, 7))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    assert not re.search(r"\bgeoump\b", ast.unparse(node))


def test_the_zip_is_one_folder_that_names_no_environment(tmp_path):
    geoump_qgis("zip", "-o", tmp_path / "new" / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "new" / "plugin.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"geoump_qgis"}
        assert not any(sys.executable.encode() in archive.read(name) for name in archive.namelist())
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("geoump_qgis/metadata.txt").decode())
    assert metadata["general"]["version"] == __version__


def test_the_zip_carries_a_pure_wheel_that_builds_the_same_zip_again(tmp_path):
    geoump_qgis("zip", "-o", tmp_path / "first.zip")
    assert (tmp_path / "first.zip").stat().st_size < 5e6
    shutil.unpack_archive(tmp_path / "first.zip", tmp_path)
    (wheel,) = (tmp_path / "geoump_qgis").glob("*.whl")
    assert str(Path(geoump.__file__).parent).encode() not in wheel.read_bytes()
    shutil.unpack_archive(wheel, site := tmp_path / "site", "zip")
    (carried,) = distributions(path=[str(site)])
    assert {each.locate() for each in carried.files} == {each for each in site.rglob("*") if each.is_file()}
    assert not {".pyc", ".nbi", ".nbc", ".lock", ".used", ".so"} & {each.suffix for each in carried.files}
    assert (site / "geoump/views/map/assets/map.css").exists()
    assert {each for each in requires("geoump") if "extra ==" not in each} == set(carried.requires)

    script = "import geoump.cli; print(geoump.__file__); geoump.cli.main()"
    again = [sys.executable, "-c", script, "qgis", "zip", "-o", tmp_path / "again.zip"]
    assert str(site) in subprocess.check_output(again, cwd=site, text=True)
    assert (tmp_path / "again.zip").read_bytes() == (tmp_path / "first.zip").read_bytes()


def test_the_zip_replaces_no_other_kind_of_file(tmp_path):
    (tmp_path / "sensors.gpkg").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"end in \.zip"):
        geoump_qgis("zip", "-o", tmp_path / "sensors.gpkg")
    with pytest.raises(InputError, match="Cannot write"):
        geoump_qgis("zip", "-o", tmp_path / "sensors.gpkg" / "plugin.zip")
    assert (tmp_path / "sensors.gpkg").read_bytes() == b"mine"


@pytest.mark.parametrize(
    ("platform", "data", "organisation"),
    [
        ("linux", ".local/share", "QGIS"),
        ("darwin", "Library/Application Support", "qgis.org"),
        ("win32", "AppData/Roaming", "QGIS"),
    ],
)
def test_install_finds_each_version_of_qgis_on_each_system(home, monkeypatch, platform, data, organisation):
    folders = {name: home / data / "QGIS" / name / "profiles" / "default" for name in ("QGIS3", "QGIS4")}
    for folder in folders.values():
        folder.mkdir(parents=True)
    monkeypatch.setattr(sys, "platform", platform)
    geoump_qgis("install")
    for name, folder in folders.items():
        assert json.loads((folder / PLUGIN / "environment.json").read_bytes()) == {"python": sys.executable}
        assert b"[PythonPlugins]\ngeoump_qgis=true" in (folder / organisation / f"{name}.ini").read_bytes()


def test_install_before_qgis_was_ever_started(home):
    with pytest.warns(GeoumpWarning, match="no QGIS profile"):
        geoump_qgis("install")
    assert len(list(home.glob(f"**/QGIS3/profiles/default/{PLUGIN}/metadata.txt"))) == 1


def test_install_again_changes_one_setting_and_drops_old_files(profiles):
    settings = profiles / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir()
    before = b"[UI]\r\nstate=@ByteArray(\\0\\xff%\xe9)\r\n\r\n"
    before += b"[PythonPlugins]\r\ngeoump_qgis=false\r\nother=true\r\n"
    settings.write_bytes(before)
    geoump_qgis("install")
    (stale := profiles / "default" / PLUGIN / "stale.py").touch()
    geoump_qgis("install")
    assert settings.read_bytes() == before.replace(b"false", b"true")
    assert not stale.exists()


@pytest.mark.parametrize("way", ["default", "last used", "name", "folder"])
def test_install_into_another_profile(profiles, way):
    index = {
        "default": "defaultProfile=field work",
        "last used": "defaultProfile=default\nlastProfile=field work",
    }
    (profiles / "profiles.ini").write_text(f"[core]\n{index.get(way, '')}\n", "utf-8")
    flags = {"name": ["--profile", "field work"], "folder": ["--profile", profiles / "field work"]}
    geoump_qgis("install", *flags.get(way, []))
    assert list(profiles.glob(f"*/{PLUGIN}")) == [profiles / "field work" / PLUGIN]


def test_an_unknown_profile_is_refused_with_the_known_ones(profiles):
    with pytest.raises(InputError, match="Choose from: default, field work"):
        geoump_qgis("install", "--profile", "office")
    with pytest.raises(InputError, match="no folder"):
        geoump_qgis("install", "--profile", profiles / "office")
