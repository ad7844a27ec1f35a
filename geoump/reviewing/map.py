"""The map of a review: the page of a plan, with the flown tracks on it and a chart of each."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.model.geodesy import unwrapped
from geoump.model.sensors import earlier_mb
from geoump.read.logs.log import runs
from geoump.result import Plan
from geoump.reviewing import summary
from geoump.reviewing.balance import REASONS
from geoump.reviewing.radio_chart import chart_of
from geoump.reviewing.result import Flown, Review
from geoump.reviewing.sorties import Match, stop_places
from geoump.views import palette, scene
from geoump.views.map.page import PlanMap
from geoump.views.map.payload import payload
from geoump.views.map.values import numbers, texts
from geoump.waypoints.route import places_of

_MOST_SAMPLES, _SAMPLES_IN_ALL = 3000, 50_000
_SCRIPTS = ("chart", "radio", "panel", "main")
_MOST_SHORT = 50


def make_map(review: Review, tiles: str | None) -> PlanMap:
    plan, flown = review._plan, review._flown
    starts = [each.track.lonlat[0, ::-1].tolist() for each in flown]
    # A test of the radio alone has no place.
    lat, lon = scene.depot_of(plan) if plan else next(iter(starts), (0.0, 0.0))
    samples, chart = min(_MOST_SAMPLES, max(_SAMPLES_IN_ALL // max(len(flown), 1), 100)), chart_of(review)
    data = {
        "title": summary.title(review),
        "logs": list(dict.fromkeys([*(each.track.log for each in flown), *review._tables])),
        "depot": [lat, lon],
        "plan": plan and payload(_as_flown(plan, review._collected_mb)),
        "flights": [
            _flight(each, row, lon, samples) | _beside_plan(plan, each, lon)
            for each, row in zip(flown, review._rows(), strict=True)
        ],
        "aircraft": summary.aircraft_rows(review),
        "came": _came(review),
        "radio": review._learnt
        and {"rows": summary.radio_rows(review), "remarks": summary.radio_remarks(review)},
        "chart": chart and chart._asdict() | {"series": [each._asdict() for each in chart.series]},
        "remarks": summary.remarks(review),
        "notes": review.notes,
        "colours": {"zone": palette.NO_FLY, "power": palette.SERIES[4]},
    }
    tiles = plan.settings.tiles if plan and tiles is None else tiles
    return PlanMap(data, tiles if plan or flown else "none", "geoump.reviewing", _SCRIPTS)


def write_map(review: Review, path: Path, tiles: str | None) -> None:
    make_map(review, tiles).write(path)


def _came(review: Review) -> dict[str, Any] | None:
    plan, balance, layer = review._plan, review._balance, review.on_foot
    if not (plan and balance and review._learnt and layer is not None):
        return None
    came_mb, due_mb, kinds = balance.collected_mb, balance.due_mb, palette.RECEIVED_CLASSES
    share = came_mb / np.where(due_mb > 0, due_mb, np.nan)
    members = [*((share >= each.low) & (share < each.high) for each in kinds[:-2]), came_mb > 0, came_mb == 0]
    rows = pd.Index(plan.sensors["id"]).get_indexer(layer["id"]).tolist()
    return {
        "headline": summary.headline(review),
        "headings": summary.SORTIE_HEADINGS,
        "sorties": summary.sortie_rows(review),
        "short": summary.short_rows(review, _MOST_SHORT),
        "onFoot": [
            {"row": row, "Sensor": name, "Why": REASONS[reason]}
            for row, name, reason in zip(rows, texts(layer["id"]), layer["reason"], strict=True)
        ],
        "planned_mb": numbers(plan.sensors["collected_mb"].to_numpy()),
        "tries": balance.tries.tolist(),
        "silent": numbers(review._learnt.silent),
        "colouring": {
            "classes": [each._asdict() | {"high": None} for each in kinds],
            "class": np.argmax(members, axis=0).tolist(),
        },
    }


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
