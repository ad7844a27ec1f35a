"""The plugin installs geoump for itself. These need no QGIS, and .ci/lowest installs the real thing."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from base64 import b64encode
from pathlib import Path
from types import SimpleNamespace

import pytest
from stand_ins import carry, index_of, write_library, write_wheel

from geoump.qgis_plugin.geoump_qgis import (
    causes,
    finding,
    from_qgis,
    installer,
    pip_settings,
    processes,
    pythons,
)
from geoump.qgis_plugin.geoump_qgis.causes import InstallError
from geoump.qgis_plugin.geoump_qgis.finding import CommandError, find_command
from geoump.qgis_plugin.geoump_qgis.installer import CancelledError, Installer
from geoump.qgis_plugin.geoump_qgis.own_geoump import OwnGeoump

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stubs are shell scripts")
PYTHON = Path(sys.executable)


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """This Python, with its pip unpacked, which starts sooner than a wheel does."""
    found = pythons.choose_python([PYTHON])
    if not found.pip.endswith(".whl"):
        return found
    shutil.unpack_archive(found.pip, folder := tmp_path_factory.mktemp("pip"), "zip")
    subprocess.run([PYTHON, "-m", "compileall", "-q", folder], check=True)
    return found._replace(pip=str(folder / "pip" / "__pip-runner__.py"))


@pytest.fixture
def wheels(tmp_path):
    write_library(folder := tmp_path / "my whéels")
    return folder


@pytest.fixture
def own(tmp_path, monkeypatch, python):
    """A profile with nothing installed, on a machine where pip may ask no host."""
    for name in os.environ:
        if name.startswith("PIP_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name, value in {"CONFIG_FILE": os.devnull, "NO_INDEX": "1", "RETRIES": "1"}.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    carry(plugin := tmp_path / "plugin")
    (plugin / "environment.json").write_text('{"python": null}')
    own = OwnGeoump(tmp_path / "Jörg's profile" / "geoump-python", plugin)
    monkeypatch.setattr(finding, "_INSTALLED_BY", plugin / "environment.json")
    monkeypatch.setattr(from_qgis, "own_geoump", lambda: own)
    monkeypatch.setattr(installer, "choose_python", lambda programs: python)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=1e10))
    return own


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"


def use_index(monkeypatch, address):
    monkeypatch.delenv("PIP_NO_INDEX")
    monkeypatch.setenv("PIP_INDEX_URL", f"http://{address}/simple")


def install(own, wheels=None, *, cancel_at=2, proxy=()):
    cancelled, shares = threading.Event(), []

    def report(share, words):
        shares.append(share)
        if share >= cancel_at:
            cancelled.set()

    Installer(own, report, cancelled, wheels, dict(proxy)).install()
    return shares


def failure_of(own, wheels=None, **how):
    with pytest.raises(InstallError) as caught:
        install(own, wheels, **how)
    assert left_in(own) == set()
    return str(caught.value)


def left_in(own):
    return {each.name for each in own.home.iterdir()} - {"lock", "install.log"}


def what_geoump_says():
    return processes.answer_of(find_command(""))


def stub(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
    return path


def test_it_installs_upgrades_without_fetching_again_and_removes(own, wheels):
    with pytest.raises(CommandError, match=r"not installed yet.*Show the panel, and press Install"):
        find_command("")
    shares = install(own, wheels)
    assert shares == sorted(shares)
    assert 0.75 in shares
    assert what_geoump_says() == "first 1"
    assert list(own.home.glob("env-*/**/library/__pycache__/__init__.*.pyc"))
    assert install(own) == []

    carry(own.wheel.parent, says="second")
    with pytest.raises(CommandError, match=r"another build of geoump 1\.0.*press Install"):
        find_command("")
    install(own)
    assert what_geoump_says() == "second 1"
    assert left_in(own) == {"installed.json", own.installed().folder_name}

    own.remove()
    assert [each.name for each in own.home.iterdir()] == ["lock"]


def test_an_upgrade_that_fails_leaves_the_earlier_geoump_and_its_libraries(own, wheels, monkeypatch):
    install(own, wheels)
    before = left_in(own)
    write_library(wheels, "2")
    carry(own.wheel.parent, "2.0", "second", ["library>=2"])
    with pytest.raises(CommandError, match=r"carries geoump 2\.0, but 1\.0 is installed"):
        find_command("")
    monkeypatch.setenv("STAND_IN", "assert library.VERSION == 1, library.VERSION")
    with pytest.raises(InstallError, match=r"AssertionError: 2.*The log"):
        install(own, wheels)
    carry(own.wheel.parent)
    assert (left_in(own), what_geoump_says()) == (before, "first 1")


def test_when_its_python_is_gone_it_is_installed_again_from_what_is_there(own, wheels):
    install(own, wheels)
    own.adopt(own.installed()._replace(base_python=str(own.home / "QGIS 3.28" / "python")))
    with pytest.raises(CommandError, match=r"is gone.*press Install"):
        find_command("")
    install(own)
    assert what_geoump_says() == "first 1"


@pytest.mark.parametrize("share", [0, 0.03, 0.75])
def test_cancelling_leaves_no_files_and_no_process(own, wheels, monkeypatch, share):
    monkeypatch.setenv("STAND_IN", "hangs")
    with pytest.raises(CancelledError):
        install(own, wheels, cancel_at=share)
    assert left_in(own) == set()
    helpers = re.findall(r"^helper (\d+)", own.log.read_text(), re.MULTILINE)
    assert len(helpers) == (share == 0.75)
    for helper in helpers:
        time.sleep(0.2)
        state = subprocess.run(["/bin/ps", "-o", "stat=", "-p", helper], capture_output=True, text=True)
        assert state.stdout.strip()[:1] in ("", "Z")


def test_a_crash_leaves_litter_that_is_swept_but_never_under_another_window(own, wheels):
    (own.home / "env-half" / "bin").mkdir(parents=True)
    (own.home / "installed.json").write_text('{"folder_na')
    with own.locked():
        own.sweep_unless_busy()
        for action in (own.remove, lambda: install(own, wheels)):
            with pytest.raises(InstallError, match="Another QGIS window"):
                action()
        assert own.litter()
    own.sweep_unless_busy()
    assert not own.litter()


def test_a_disk_with_too_little_room_is_refused_at_once(own, wheels, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=4e8))
    assert re.search(r"has only 400 MB free\. Make room: installing needs 1\.\d GB", failure_of(own, wheels))
    assert own.log.read_text() == ""


@pytest.mark.parametrize(
    "event", ["raise OSError(28, 'Kein Platz')", "print('Warning: geoump cannot save its compiled code')"]
)
def test_a_disk_that_fills_later(own, wheels, monkeypatch, event):
    monkeypatch.setenv("STAND_IN", event)
    assert "is full. Make room" in failure_of(own, wheels)


def test_a_profile_that_cannot_be_written_to(own):
    own.home.parent.touch()
    with pytest.raises(InstallError, match="Check that you may write"):
        install(own)


def test_a_folder_without_the_wheel_never_gets_a_compiler(own, tmp_path):
    (tmp_path / "library-1.tar.gz").touch()
    assert "The folder has no wheel of library for Python 3." in failure_of(own, tmp_path)


def test_no_network(own, monkeypatch, closed_port):
    use_index(monkeypatch, closed_port)
    assert "no connection to 127.0.0.1, or it broke. Check the network" in failure_of(own)


def test_what_came_before_the_network_broke_is_not_downloaded_again(own, wheels, monkeypatch):
    write_wheel(wheels, "large", "1", {"large.txt": "x" * 2_000_000}, ["library"])
    carry(own.wheel.parent, requires=["large"])
    breaks_at = ["library-"]
    with index_of(wheels, breaks_at) as (address, requests):
        use_index(monkeypatch, address)
        # pip caches nothing from a host without TLS, unless it is trusted.
        monkeypatch.setenv("PIP_TRUSTED_HOST", address)
        with pytest.raises(InstallError, match="or it broke"):
            install(own)
        assert (left_in(own), round(own.size_mb())) == ({"downloads"}, 2)
        breaks_at.clear()
        requests.clear()
        install(own)
    assert [path for path in requests if path.endswith(".whl")] == ["/library-1-py3-none-any.whl"]
    assert not own.downloads.exists()


def test_the_proxy_is_used_and_its_password_is_not_logged(own, wheels, monkeypatch, closed_port):
    use_index(monkeypatch, closed_port)
    failure = failure_of(own, proxy={"http_proxy": f"http://me:s3cret@{closed_port}"})
    assert "The proxy did not let geoump reach" in failure
    assert "s3cret" not in failure + own.log.read_text()
    with index_of(wheels) as (proxy, requests):
        install(own, proxy={"http_proxy": f"http://me:s3cret@{proxy}"})
    login = requests[f"http://{closed_port}/simple/library/"]["Proxy-Authorization"]
    assert login == f"Basic {b64encode(b'me:s3cret').decode()}"


def test_pips_settings_say_where_from_but_not_where_to(own, wheels, monkeypatch, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    monkeypatch.delenv("PIP_NO_INDEX")
    for name in ("PIP_PREFIX", "PIP_ROOT", "PYTHONHOME"):
        monkeypatch.setenv(name, str(elsewhere))
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    with index_of(wheels) as (address, _):
        lines = ["[global]", f"index-url = http://{address}/simple", f"target = {elsewhere}"]
        (tmp_path / "pip.conf").write_text("\n".join([*lines, "[install]", "user = true", "no-deps = yes"]))
        # Only the file above counts, whatever this machine has.
        monkeypatch.setattr(pip_settings, "_files", lambda: [tmp_path / "pip.conf"])
        install(own)
    assert (what_geoump_says(), elsewhere.exists()) == ("first 1", False)


def test_the_offer_names_the_hosts_that_pip_would_ask(own, monkeypatch, tmp_path):
    assert pip_settings.hosts(pip_settings.pip_variables()) == ""
    monkeypatch.setenv("PIP_NO_INDEX", "false")
    assert pip_settings.hosts(pip_settings.pip_variables()) == "pypi.org"
    (tmp_path / "pip.conf").write_text("[global]\nindex-url = https://me:secret@file.example/simple")
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    assert "file.example" in pip_settings.hosts(pip_settings.pip_variables()).split()
    monkeypatch.setenv("PIP_INDEX_URL", "https://variable.example/simple")
    assert "file.example" not in pip_settings.hosts(pip_settings.pip_variables())


def test_a_python_without_pip_fetches_it_once(own, wheels, python, monkeypatch, need):
    pip = pythons.choose_python([PYTHON]).pip
    need(pip.endswith(".whl"), "a Python with a wheel of pip")
    monkeypatch.setattr(installer, "choose_python", lambda programs: python._replace(pip=""))
    assert "The folder has no wheel of pip" in failure_of(own, wheels)
    shutil.copy(pip, wheels)
    for unfit in ("9.0", "99.0"):
        (wheels / f"pip-{unfit}-py3-none-any.whl").touch()
    with index_of(wheels) as (address, requests):
        use_index(monkeypatch, f"me:s3cret@{address}")
        install(own)
    assert "Authorization" in requests["/simple/pip/"]
    assert "s3cret" not in own.log.read_text()
    carry(own.wheel.parent, says="second")
    install(own)
    assert what_geoump_says() == "second 1"


def test_a_python_without_pip_and_no_network(own, python, monkeypatch, closed_port):
    monkeypatch.setattr(installer, "choose_python", lambda programs: python._replace(pip=""))
    use_index(monkeypatch, closed_port)
    assert "no connection to 127.0.0.1" in failure_of(own)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("after connection broken by 'SSLError([SSL: CERTIFICATE_VERIFY_FAILED]", "is not trusted"),
        ("ERROR: Could not install packages: Missing dependencies for SOCKS support.", "SOCKS proxy"),
        ("ERROR: No matching distribution found for ortools>=9.12", "No wheel of ortools for Python 3.15"),
    ],
)
def test_other_failures_of_pip_are_told_apart(output, cause):
    assert cause in causes.explain(output, "pypi.org", "Python 3.15").cause


def test_the_first_python_that_fits_is_chosen_and_too_old_a_one_is_named(tmp_path):
    def python(minor, has_wheels=True):
        answer = json.dumps([f"3.{minor}", [3, minor], "abi", has_wheels, ""])
        return stub(tmp_path / f"python3.{minor}", f"echo '{answer}'")

    unfit = [stub(tmp_path / "broken", "exit 1"), tmp_path / "missing", python(9), python(10)]
    assert pythons.choose_python([*unfit, python(99), python(13, False), python(12)]).program == "3.12"
    assert pythons.choose_python([*unfit, python(99)]).program == "3.99"
    with pytest.raises(InstallError, match=r"3\.11 or later, and the newest found is Python 3\.10\. Install"):
        pythons.choose_python(unfit)


def test_qgis_itself_is_never_taken_for_python(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(stub(tmp_path / "QGIS.app/MacOS/QGIS", "")))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / "apps/Python312"))
    monkeypatch.setenv("PATH", str(stub(tmp_path / "WindowsApps/python.exe", "").parent))
    stub(tmp_path / "QGIS.app/MacOS/bin/python3-config", "")
    own = [stub(tmp_path / each, "") for each in ("apps/Python312/python.exe", "QGIS.app/MacOS/bin/python3")]
    assert [each for each in pythons.pythons_here() if tmp_path in each.parents] == own


def test_the_released_ways_win_and_the_path_comes_last(own, wheels, tmp_path):
    def reason():
        return finding.reason_to_install(finding.find("", own), own)

    on_path = stub(tmp_path / "bin/geoump", "echo geoump 1.0")
    assert (find_command(""), reason()) == ([str(on_path)], "")
    carry(own.wheel.parent, "2.0")
    assert find_command("") == [str(on_path)]
    assert reason() == "The plugin is made for geoump 2.0, but the PATH has geoump 1.0."

    install(own, wheels)
    installed_by = tmp_path / "venv/python"
    (own.wheel.parent / "environment.json").write_text(json.dumps({"python": str(installed_by)}))
    assert what_geoump_says() == "first 1"
    stub(installed_by, "")
    assert find_command("") == [str(installed_by), "-m", "geoump"]
    assert find_command(f" {on_path} ") == [str(on_path)]
    with pytest.raises(CommandError, match="not found at /nowhere, which is set under"):
        find_command("/nowhere")
