import os

import pandas as pd
import pytest
from dem_service import serving

import geoump
from geoump.fetching import copernicus, download


@pytest.fixture(autouse=True)
def service(tmp_path, monkeypatch):
    """No test can reach another host: there is no proxy, and no model but those of a --source."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.lower().endswith(("_proxy", "_ca_bundle")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(copernicus, "MODELS", tuple(each._replace(root="") for each in copernicus.MODELS))
    monkeypatch.setattr(download, "PAUSES_S", (0, 0))
    with serving() as running:
        yield running


@pytest.fixture
def fetch(service):
    def run(*places, output="dem.tif", **options):
        sensors = pd.DataFrame(places or [(44.5, 5.5)], columns=["lat", "lon"])
        return geoump.dem(sensors, output, **{"source": service.sources} | options)

    return run
