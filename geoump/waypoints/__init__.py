"""What a mission format demands of a flight, for the planner and the writers alike.

A sortie is a `route` of waypoints. Each format has its `limits`, which `fitting` meets by adding waypoints.
"""

import numpy as np
from numpy.typing import ArrayLike

from geoump.options.settings import Settings
from geoump.waypoints.fitting import fitted
from geoump.waypoints.limits import limits_of, model_of
from geoump.waypoints.route import extra_s, places_of, route_through


def check_settings(settings: Settings) -> None:
    """Refuse settings that one of the formats asked for cannot hold, whatever the plan."""
    for limits in limits_of(settings):
        limits.check_settings(settings)
    if "dji" in settings.mission:
        model_of(settings)


def added_seconds(settings: Settings, vertices: ArrayLike, dwell_s: ArrayLike) -> float:
    """The moving seconds that the worst of the formats asked for adds to one sortie.

    `vertices` has a row of longitude, latitude and perhaps height for each vertex of the tour, and `dwell_s`
    the dwell at each.
    """
    route = route_through(places_of(settings, np.asarray(vertices, dtype=float)), dwell_s)
    return max((extra_s(settings, route, fitted(route, each)) for each in limits_of(settings)), default=0.0)
