"""Small plans for the tests of what a plan shows."""

from dataclasses import replace

import geopandas
import numpy as np
import shapely
from made_plans import made_plan
from places import Place

import geoump
from geoump.fields import Depot
from geoump.site.frame import Frame

PLACE = Place()
ODD = "</script><img src=x>{{ 7*7 }}$x_$"
RATES = "90m:8Mbps,150m:2Mbps"
SENSORS_XY = [(-300, 200), (-250, 420), (0, 480), (260, 400), (330, 150)]


def hill_m(x, y):
    return 500 + 40 * np.exp(-((x + 450) ** 2 + (y + 50) ** 2) / 120**2)


def hill_day(dem):
    """A real radio in wind, round a named zone that hides the second stop, with a hill to the west."""
    zone = geopandas.GeoDataFrame({"name": [ODD]}, geometry=PLACE.shapes(shapely.box(-70, 200, 70, 300)))
    return geoump.plan(
        PLACE.sensors(SENSORS_XY, id=list("abcde"), data_mb=12),
        stops=PLACE.sensors([SENSORS_XY[at] for at in (0, 2, 4)], dwell_s=[20] * 3),
        depot=PLACE.depot,
        no_fly=zone,
        dem=PLACE.dem(dem, hill_m, cell_m=20),
        altitude=60,
        rates=RATES,
        links=1,
        connect_time=2,
        en_route=True,
        wind="5m/s@W",
        airspeed=12,
        max_distance=600,
        tiles="none",
    )


def with_depots(names, max_distance_m=500):
    """One sortie from each, 300 m apart towards the east. Only the depots move, and not the tours."""
    plan = made_plan(sorties=len(names), stops=2)
    lonlat = Frame(*plan.settings.depot).to_lonlat(np.array([(300.0 * n, 0) for n in range(len(names))]))
    depots = [Depot(name, lat, lon) for name, (lon, lat) in zip(names, lonlat.tolist(), strict=True)]
    return replace(
        plan,
        settings=replace(plan.settings, depots="sites.csv", max_distance_m=max_distance_m),
        sorties=tuple(replace(each, depot=depot) for each, depot in zip(plan.sorties, depots, strict=True)),
    )


def with_earlier_data():
    """Two skipped sensors were emptied before. The partly collected ones had 100 MB more, which they sent."""
    plan = made_plan(sensors=80, stops=6)
    sensors = plan.sensors.assign(earlier_mb=100.0 * (plan.sensors["status"] == "partial"))
    sensors["data_mb"] += sensors["earlier_mb"]
    done = sensors.index[sensors["status"] == "skipped"][:2]
    sensors.loc[done, "earlier_mb"], sensors.loc[done, "status"] = sensors.loc[done, "data_mb"], "empty"
    return replace(plan, sensors=sensors, settings=replace(plan.settings, collected=("before",)))
