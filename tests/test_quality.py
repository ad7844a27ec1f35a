"""Plans of real sizes must stay as good as those on record.

The search counts its work, so each plan is the same on every run. A change to the search draws other random
numbers, though, and moves a single plan by up to a percent either way. So the mean is held tighter.

`python tests/test_quality.py` prints today's figures. Put them on record when they are better.
"""

import warnings
from functools import cache
from pathlib import Path
from statistics import mean

import pytest

import geoump

DATA = Path(__file__).parents[1] / "data"
ORCHARD = {"sensors": DATA / "orchard.gpkg", "depot": (35.562, -119.515)}
HILLSIDE = {"sensors": DATA / "hillside.csv", "depot": (44.205, 5.905), "altitude": 60}
WETLAND = {"sensors": DATA / "wetland.gpkg"}
ROADS = WETLAND | {"depots": DATA / "wetland-roads.geojson", "max_distance": 500}
ZONES = {"no_fly": DATA / "hillside-no-fly.geojson", "keep_in": DATA / "hillside-keep-in.geojson"}
TERRAIN = {"dem": DATA / "hillside-dem.tif"}
WIFI = {"links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps", "altitude": 60}
ENERGY = {"battery": "150Wh", "hover_power": 420, "cruise_power": 360}


def field(sensors, side):
    return {"sensors": geoump.generate(sensors=sensors, side=side, at=(52, 6), seed=1), "depot": (52, 6)}


# For each plan: its options, and on record its utility, sorties and seconds of flight.
TABLE = {
    "greedy": (field(1000, 1000) | {"hover_budget": 1800, "method": "greedy"}, 512786.0, 1, 3847),
    "hover budget": (WETLAND | {"hover_budget": 1200}, 5528.7, 1, 3058),
    "hover budget, one channel": (ORCHARD | WIFI | {"hover_budget": 600}, 812.9, 1, 1196),
    "one sortie": (field(1000, 3000), 71472.5, 1, 1440),
    "energy, wind": (WETLAND | ENERGY | {"sorties": 3, "wind": "5m/s@250"}, 5568.3, 3, 3368),
    "all": (field(300, 1200) | {"sorties": "all"}, 752423.4, 30, 41923),
    "one channel": (ORCHARD | WIFI | {"endurance": 900, "sorties": 2}, 1171.7, 2, 1440),
    "one channel, all": (ORCHARD | WIFI | {"endurance": 1500, "sorties": "all"}, 2914.0, 4, 4386),
    "four links, en route": (field(400, 1500) | {"links": 4, "en_route": True}, 91361.6, 1, 1440),
    "zones, litchi": (HILLSIDE | ZONES | {"endurance": 900, "mission": "litchi"}, 683.0, 1, 720),
    "terrain, one channel": (HILLSIDE | ZONES | TERRAIN | WIFI | {"endurance": 900}, 345.9, 1, 720),
    "roads": (ROADS | {"endurance": 900, "sorties": 3}, 4401.7, 3, 2160),
    "roads, all": (ROADS | {"sorties": "all"}, 6540.8, 7, 8019),
    "roads, one channel": (ROADS | WIFI | {"endurance": 900, "sorties": 2}, 1917.7, 2, 1438),
}


@cache
def figures(name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Without --dem", geoump.GeoumpWarning)
        plan = geoump.plan(**TABLE[name][0])
    return plan.utility, len(plan.sorties), sum(sortie.duration_s for sortie in plan.sorties)


def ratio(name):
    """Above 1 is better than the record. Plans that empty every sensor are judged by their time."""
    (options, old_utility, _, old_s), (utility, _, flight_s) = TABLE[name], figures(name)
    return utility / old_utility * (old_s / flight_s if options.get("sorties") == "all" else 1)


@pytest.mark.parametrize("name", TABLE)
def test_a_plan_is_about_as_good_as_on_record(name):
    assert figures(name)[1] <= TABLE[name][2]
    assert ratio(name) >= 0.985


def test_on_average_they_are_as_good():
    assert mean(map(ratio, TABLE)) >= 0.998


if __name__ == "__main__":
    for name in TABLE:
        print(f"{name}: {{:.1f}}, {{}}, {{:.0f}}".format(*figures(name)))
