"""The map of a review: the page of a plan, with the flown tracks on it and a chart of each."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoump.arrays import Floats
from geoump.model.geodesy import unwrapped
from geoump.model.sensors import earlier_mb
from geoump.quantities import counted
from geoump.read.logs.log import runs
from geoump.result import Plan
from geoump.reviewing import summary
from geoump.reviewing.result import Flown, Review
from geoump.reviewing.sorties import Match, stop_places
from geoump.views import palette, scene
from geoump.views.map.page import PlanMap
from geoump.views.map.payload import payload
from geoump.waypoints.route import places_of

_MOST_SAMPLES, _SAMPLES_IN_ALL = 3000, 50_000
_SCRIPTS = ("chart", "panel", "main")


def make_map(review: Review, tiles: str | None) -> PlanMap:
    plan, flown = review._plan, review._flown
    lat, lon = scene.depot_of(plan) if plan else flown[0].track.lonlat[0, ::-1].tolist()
    samples = min(_MOST_SAMPLES, max(_SAMPLES_IN_ALL // len(flown), 100))
    data = {
        "title": f"Review of {counted(len(flown), 'flight')}",
        "depot": [lat, lon],
        "plan": plan and payload(_as_flown(plan, review._collected_mb)),
        "flights": [
            _flight(each, row, lon, samples) | _beside_plan(plan, each, lon)
            for each, row in zip(flown, review._rows(), strict=True)
        ],
        "aircraft": summary.aircraft_rows(review),
        "remarks": summary.remarks(review),
        "notes": review.notes,
        "colours": {"zone": palette.NO_FLY, "power": palette.SERIES[4]},
    }
    return PlanMap(
        data, plan.settings.tiles if plan and tiles is None else tiles, "geoump.reviewing", _SCRIPTS
    )


def write_map(review: Review, path: Path, tiles: str | None) -> None:
    make_map(review, tiles).write(path)


def _as_flown(plan: Plan, collected_mb: Any) -> Plan:
    """With sensors that show what the flights collected, and not what they were to."""
    sensors = plan.sensors
    is_emptied = collected_mb >= sensors["data_mb"] - earlier_mb(sensors)
    unheard = sensors["status"].replace(["complete", "partial"], "skipped")
    status = np.where(collected_mb > 0, np.where(is_emptied, "complete", "partial"), unheard)
    return replace(plan, sensors=sensors.assign(collected_mb=collected_mb, status=status))


def _flight(flown: Flown, row: dict[str, Any], lon: float, samples: int) -> dict[str, Any]:
    track = flown.track
    at = np.unique(np.linspace(0, len(track.time_s) - 1, samples).round().astype(int))
    power_w = np.add.reduceat(track.power_w, at) / np.diff(at, append=len(track.time_s))
    return {
        "number": row["flight"],
        "log": row["log"],
        "facts": summary.flight_facts(row),
        "colour": palette.sortie_colour(row["flight"]) if flown.in_zone is None else palette.DEPOT,
        "line": _latlngs(track.lonlat[at], lon),
        "time_s": track.time_s[at].round(1).tolist(),
        "height_m": track.height_m[at].round(1).tolist(),
        "power_w": [round(each) if each == each else None for each in power_w.tolist()],
        "inZone_s": [
            [track.time_s[first], track.time_s[end - 1]]
            for first, end in ([] if flown.in_zone is None else runs(flown.in_zone))
        ],
    }


def _beside_plan(plan: Plan | None, flown: Flown, lon: float) -> dict[str, Any]:
    if not (plan and (match := flown.match)):
        return {}
    is_missed = [not (hold and hold.is_whole) for hold in match.holds]
    return {
        "sortie": match.sortie.sortie,
        "planned": _planned_heights(match),
        "missed": _latlngs(stop_places(match.flight)[is_missed], lon),
    }


def _planned_heights(match: Match) -> dict[str, Any]:
    flight, end_s = match.flight, match.flight.duration_s
    vertex_s = np.column_stack([flight.left_s - flight.held_s, flight.left_s]).ravel()
    time_s = np.r_[0, vertex_s, end_s - flight.aircraft.ground_time_s, end_s]
    height_m = np.r_[0, np.array(places_of(flight))[:, 2].repeat(2), 0, 0]
    colour = palette.sortie_colour(match.sortie.sortie)
    return {"time_s": time_s.round(1).tolist(), "height_m": height_m.round(1).tolist(), "colour": colour}


def _latlngs(lonlat: Floats, near_lon: float) -> Any:
    return np.column_stack([lonlat[:, 1], unwrapped(lonlat[:, 0], near_lon)]).round(7).tolist()
