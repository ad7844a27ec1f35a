import os
import shutil
import signal
import warnings
from importlib.util import find_spec
from pathlib import Path

import pytest

os.environ.setdefault("GEOUMP_PROGRESS", "off")
os.environ.setdefault("MPLBACKEND", "Agg")
# The tests fill every core already, and waiting threads would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts a background job with Ctrl-C ignored, and the tests that press it would wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)

SLOW = (
    *("cli/", "experiments/", "qgis_plugin/", "test_docs", "test_notebooks", "test_quality", "test_released"),
    *("test_battery_plans", "test_compiling", "test_dem_input", "test_plan_folder", "test_properties"),
    *("test_random_", "test_safe_replacement", "test_still_figures"),
)
LONGEST = (
    *("test_compiling", "test_quality", "test_properties", "test_plugin_install", "test_notebooks"),
    *(
        "test_panel_in_qgis",
        "test_flown_tracks",
        "test_map_in_browser",
        "test_plugin_in_qgis",
        "test_docs",
        "test_hedged_plans",
    ),
    *("test_radio_fit", "test_season", "test_again_in_qgis", "test_map_of_the_day", "test_forecast_shown"),
)
"""These start first, in this order."""


def pytest_collection_modifyitems(items):
    # A file runs on one core, so a long one at the end would leave the other idle.
    items.sort(key=lambda item: (*LONGEST, item.path.stem).index(item.path.stem))
    for item in items:
        if "browser" not in item.fixturenames and not any(name in item.location[0] for name in SLOW):
            item.add_marker("quick")


@pytest.fixture(autouse=True)
def faults_are_errors():
    """This filter comes after those of a test's marks, so a test that ignores warnings fails on these too."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "(?s).*Please report this fault")
        yield


@pytest.fixture
def brief_search(monkeypatch):
    """Every step of the search, with a tenth of its moves: for tests that do not judge how good a plan is."""
    from geoump.solve import effort

    monkeypatch.setattr(effort, "_WORK_PER_S", effort._WORK_PER_S / 10)


@pytest.fixture(scope="session")
def need():
    """Skip a test for a user who lacks something. In CI nothing may be lacking."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check


@pytest.fixture(scope="session")
def public_data(need):
    folder = os.environ.get("GEOUMP_TEST_DATA", "")
    need(folder and Path(folder).is_dir(), "the public files, in the folder named by GEOUMP_TEST_DATA")
    return Path(folder)


@pytest.fixture(scope="module")
def browser(need):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium and find_spec("playwright"), "Chromium and playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
