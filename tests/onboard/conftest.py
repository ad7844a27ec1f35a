from functools import cache

import pytest
from rules import DEPOT, random_field
from worlds import WIFI

import geoump

RADIOS = {
    "stops": WIFI,
    "en route": WIFI | {"en_route": True},
    "three links": WIFI | {"links": 3},
    "paper": {"altitude": 60},
}


@cache
def _plan(name):
    field = random_field(3, count=30, side_m=600, most_mb=40)
    return geoump.plan(field, depot=DEPOT, endurance=600, sorties=2, mission="collector", **RADIOS[name])


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """A plan of two sorties for one of the RADIOS, and its folder."""

    @cache
    def export(name):
        folder = tmp_path_factory.mktemp("plan")
        _plan(name).save(folder)
        return _plan(name), folder

    return export
