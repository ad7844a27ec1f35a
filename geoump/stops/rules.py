"""The rules that a given stop or sortie breaks, and by how much."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from geoump.arrays import Floats, Ints
from geoump.geometry.world import allowed_at
from geoump.limits import FARTHEST_M, MAX_BUDGET_S
from geoump.model.budget import HoverBudget
from geoump.model.day import Flight
from geoump.model.geodesy import ground_distance_m
from geoump.model.scenario import Scenario
from geoump.quantities import clock, distance
from geoump.site.site import Site
from geoump.waypoints.fitting import added_seconds

_SLACK_M = 0.02
"""A stop that breaks a rule by less is moved, since files round their degrees by as much."""
_MOST_MOVED_M = 2.0
"""The allowed area rounds its corners outwards, by less than this."""
_INSIDE_M = 0.0002


def dwell_fault(dwell_s: float) -> str | None:
    if math.isnan(dwell_s) or (1 <= dwell_s <= MAX_BUDGET_S and abs(dwell_s - round(dwell_s)) < 1e-6):
        return None
    return f"has a dwell of {dwell_s:g} s. Give whole seconds from 1 to {MAX_BUDGET_S:,}, or leave it empty"


def distance_fault(scenario: Scenario, away_m: float) -> str | None:
    limits = {
        "--max-distance": (scenario.rules.max_distance_m or math.inf) + _SLACK_M,
        "the reach of a sortie": min(scenario.budget.reach_m(scenario.aircraft), FARTHEST_M),
    }
    limit = min(limits, key=limits.__getitem__)
    if away_m <= limits[limit]:
        return None
    over_m = away_m - limits[limit]
    over = f"{over_m:.1f} m" if over_m < 1000 else distance(over_m)
    return f"is {distance(away_m)} from its depot, {over} beyond {limit} of {distance(limits[limit])}"


def placed(site: Site, lonlat: Floats) -> tuple[Floats, dict[int, str]]:
    """Each stop in the frame, and the fault of each that is not allowed.

    One that keeps every rule, but lies in what rounding takes from the allowed area, is moved into that.
    """
    away_m = ground_distance_m(np.array(site.depot[::-1]), lonlat)
    faults = {at: fault for at, each in enumerate(away_m) if (fault := distance_fault(site.scenario, each))}
    near = np.setdiff1d(np.arange(len(lonlat)), list(faults))
    xy = np.zeros((len(lonlat), 2))
    xy[near] = site.frame.to_xy(lonlat[near])
    if site.area is None:
        return xy, faults
    for at in near[~allowed_at(site.world.for_thread(), xy[near])].tolist():
        point = shapely.Point(xy[at])
        causes, gap_m = list(_causes(site, point)), site.area.allowed.distance(point)
        if causes or gap_m > _MOST_MOVED_M:
            trees = ", tall trees" * bool(site.trees)
            cause = ", and ".join(causes) or f"is cut off from its depot by zones{trees} or unknown ground"
            faults[at] = f"{cause}. The nearest allowed place is {gap_m:.1f} m away"
        else:
            inside = site.area.allowed.intersection(point.buffer(2 * _MOST_MOVED_M)).buffer(-_INSIDE_M)
            xy[at] = shapely.shortest_line(inside, point).coords[0]
    if site.trees:
        faults |= _among_trees(site, xy, np.setdiff1d(near, list(faults)), near)
    return xy, faults


def _among_trees(site: Site, xy: Floats, placed: Ints, near: Ints) -> dict[int, str]:
    """The search keeps a little farther from trees than it must, and so do the stops that are `placed`."""
    assert site.trees is not None
    scenario, trees_m = site.scenario, site.trees.at(xy[near])
    faults = dict.fromkeys(
        placed[~allowed_at(site.world.for_thread(), xy[placed])].tolist(), "is too near tall trees"
    )
    return faults | {
        at: f"has trees of {tree_m:.3g} m under or beside it. Move it, or give "
        f"{scenario.way_to_fly_at(scenario.altitude_over_m(tree_m))}"
        for at, tree_m in zip(near.tolist(), trees_m, strict=True)
        if tree_m > scenario.tallest_under_stop_m
    }


def _causes(site: Site, point: Any) -> Iterator[str]:
    assert site.area is not None
    zones, buffer_m, _ = site.area.limit
    buffer = f"the buffer of {site.scenario.rules.buffer_m:g} m"
    (from_no_fly,), (from_outside,) = zones.distance_m([point])
    least_m = max(buffer_m - _SLACK_M, 1e-9)
    if from_no_fly == 0:
        depth_m = shapely.boundary(zones.no_fly[shapely.intersects(point, zones.no_fly)][0]).distance(point)
        yield f"lies {np.nan_to_num(depth_m):.1f} m inside {_zone_near(site, point)}"
    elif from_no_fly < least_m:
        yield (
            f"is {from_no_fly:.1f} m from {_zone_near(site, point)}, "
            f"{buffer_m - from_no_fly:.1f} m within {buffer}"
        )
    if from_outside == 0:
        yield f"lies {zones.keep_in.distance(point):.1f} m outside the keep-in area"
    elif from_outside < least_m:
        yield (
            f"is {from_outside:.1f} m from the edge of the keep-in area, "
            f"{buffer_m - from_outside:.1f} m within {buffer}"
        )
    if site.scenario.rules.safe_return and min(from_no_fly, from_outside) >= least_m:
        way_back = shapely.LineString([point, (0, 0)])
        if (gap_m := np.min(zones.distance_m([way_back]))) < least_m:
            what = f"passes {gap_m:.1f} m from a zone, within {buffer}" if gap_m else "crosses a zone"
            yield f"breaks --safe-return: the straight way to the depot {what}"
    if site.terrain and np.isnan(site.terrain.ground_z(site.frame.to_lonlat(np.array(point.coords))))[0]:
        yield f"lies where {site.terrain.dem.name} has no height"


def _zone_near(site: Site, point: Any) -> str:
    zones = site.zones[site.zones["kind"] == "no_fly"]
    nearest = zones.iloc[
        shapely.distance(shapely.transform(zones.geometry.to_numpy(), site.frame.to_xy), point).argmin()
    ]
    name = nearest.get("name")
    return f"the no-fly zone {name!r}" if isinstance(name, str) and name else "a no-fly zone"


def spare_hover_s(flight: Flight, scenario: Scenario) -> float:
    """How much longer the battery would let it hover, with the halts that its mission files add."""
    moving_s = flight.moving_s + added_seconds(flight, scenario.mission_formats)
    return scenario.budget.spare_hover_s(moving_s, flight.hover_s)


def battery_fault(flight: Flight, scenario: Scenario, at_least: bool) -> str | None:
    """With `at_least`, the true flight would be longer still."""
    battery = scenario.budget
    if isinstance(battery, HoverBudget) or (over_s := -spare_hover_s(flight, scenario)) <= 0:
        return None
    energy = "" if battery.is_endurance else f" ({over_s * battery.hover_w / 3600:.3g} Wh)"
    return (
        f"takes {'at least ' * at_least}{clock(flight.duration_s)}, which is "
        f"{max(math.ceil(over_s - 0.01), 1):,} s{energy} more than the battery gives before its "
        f"{battery.reserve:.0%} reserve. Shorten its dwells, leave them empty, or take stops out"
    )
