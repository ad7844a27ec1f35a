"""The map's data on each sortie: its line, its clock, its heights and its unsafe returns."""

import math
from typing import Any

import numpy as np
import pandas as pd

from geoump.account.returns import UnsafeStretch
from geoump.fields import Sortie
from geoump.model.day import Flight
from geoump.quantities import clock, distance
from geoump.result import Plan
from geoump.views import facts, palette, scene, wording
from geoump.views.map.values import latlngs

MAX_PROFILE_POINTS = 100_000
MAX_CLOCK_POINTS = 40_000

_MOMENTS_OF_A_LEG = 11


def sorties(plan: Plan, unsafe: list[UnsafeStretch]) -> list[dict[str, Any]]:
    lines = dict(zip(plan.tour["sortie"], plan.tour.geometry, strict=True))
    profiles = dict(iter(plan.profiles.groupby("sortie"))) if len(plan.profiles) else {}
    vertices = sum(len(flight.route.vertices) for flight in plan._day.flights)
    moments, found = int(np.clip(MAX_CLOCK_POINTS // max(vertices, 1), 2, _MOMENTS_OF_A_LEG)), []
    for sortie in plan.sorties:
        number = int(sortie.sortie)
        own = [each for each in unsafe if each.sortie == number]
        flight = plan._day.flight(number)
        found.append(
            {
                "number": number,
                "colour": palette.sortie_colour(number),
                "facts": _facts(plan, sortie, own),
                "line": latlngs(plan, lines[number]),
                "vertex_m": flight.along_m.round(1).tolist(),
                "clock": _clock(flight, moments),
                "profile": _profile(plan, sortie, profiles[number]) if number in profiles else None,
                "unsafe": [
                    {"line": latlngs(plan, each.line), "start_s": each.start_s, "end_s": each.end_s}
                    for each in own
                ],
            }
        )
    return found


def _facts(plan: Plan, sortie: Sortie, unsafe: list[UnsafeStretch]) -> dict[str, str]:
    stated = dict(zip(wording.SORTIE_HEADINGS[1:], wording.sortie_cells(sortie)[1:], strict=True))
    if plan.settings.depots and sortie.depot:
        stated["Depot"] = wording.depot_name(sortie.depot)
    if sortie.farthest_m is not None:
        stated["Farthest"] = f"{distance(sortie.farthest_m)} from the depot"
    if sortie.return_height_m is not None:
        stated["Return height"] = f"{math.ceil(sortie.return_height_m):,} m above take-off"
    if sortie.out_of_sight_s is not None:
        stated["Out of sight"] = clock(max(sortie.out_of_sight_s, 1)) if sortie.out_of_sight_s else "never"
    return stated | ({"Unsafe return": facts.unsafe_words(unsafe)} if unsafe else {})


def _clock(flight: Flight, moments: int) -> dict[str, Any]:
    """How far along its line the UAV is at some moments, which crowd where it speeds up and brakes."""
    length_m, time_share = flight.legs.length_m, np.sin(np.linspace(0, np.pi / 2, moments))[:, None] ** 2
    time_s, share = flight.on_leg(np.arange(len(length_m)), time_share)
    along_m = flight.along_m[1:] - length_m * (1 - share)
    return {
        "time_s": np.r_[0, time_s.T.ravel(), flight.duration_s].round(2).tolist(),
        "along_m": np.r_[0, along_m.T.ravel(), length_m.sum()].round(1).tolist(),
        "aloft_s": flight.left_s[[0, -1]].round(2).tolist(),
    }


def _profile(plan: Plan, sortie: Sortie, profile: pd.DataFrame) -> dict[str, Any]:
    stretches = min(1_000, MAX_PROFILE_POINTS // len(plan.sorties) // 2)
    if len(profile) > 2 * stretches:
        # Each stretch keeps its lowest and its highest pass over what is below, so that none is hidden.
        below_m = profile.get("treetops_m", profile["ground_m"])
        above_m = pd.Series((profile["flight_m"] - below_m).fillna(0).to_numpy())
        grouped = above_m.groupby(np.arange(len(profile)) * stretches // len(profile))
        profile = profile.iloc[np.unique(np.r_[0, grouped.idxmin(), grouped.idxmax(), len(profile) - 1])]
    heights = profile.drop(columns="sortie").dropna().round(1).to_dict("list")
    stops_m = scene.stop_distances_m(plan, sortie.sortie).round(1).tolist()
    return {**heights, "stops_m": stops_m, "return_m": sortie.return_height_m}
