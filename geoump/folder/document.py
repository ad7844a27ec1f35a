"""plan.json: all of a plan that is not a layer."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, get_args

import numpy as np
from geopandas import GeoDataFrame

from geoump import __version__
from geoump.collected import fingerprint_of
from geoump.fields import STATUSES, Depot, Expected, Sortie, WorkDay
from geoump.folder.migration import cautions_in, stop_vertices
from geoump.model.day import Caution, CautionKind, Day, Flight, Route
from geoump.options.origin import Origin
from geoump.options.scenario import scenario_of
from geoump.options.settings import IN_MEMORY, Settings
from geoump.read.saved_plans import NEWEST_FORMAT
from geoump.result import Plan
from geoump.views.json_columns import json_value


def plan_json(
    plan: Plan,
    files: Sequence[str] = (),
    folder: Path | None = None,
    digests: Mapping[str, str] | None = None,
) -> str:
    """The text of plan.json. It is ASCII, so any console and any reader takes it."""
    counts = plan.sensors["status"].value_counts()
    document = {
        "format_version": NEWEST_FORMAT,
        "geoump_version": __version__,
        **_how_made(plan, folder),
        "crs": plan.crs,
        "utility": plan.utility,
        "utility_bound": plan.utility_bound,
        "collected_mb": plan.collected_mb,
        "expected": plan.expected and asdict(plan.expected),
        **({} if plan.lost_mb is None else {"lost_mb": plan.lost_mb}),
        "stored_mb": plan.sensors["data_mb"].sum(),
        "sensors_by_status": {status: counts.get(status, 0) for status in STATUSES},
        "sorties": [asdict(sortie) for sortie in plan.sorties],
        "days": [asdict(day) for day in plan.days],
        "columns": plan.columns,
        "notes": plan.notes,
        "cautions": [caution._asdict() for caution in plan._day.cautions],
        "stop_vertices": [flight.route.stop_vertex.tolist() for flight in plan._day.flights],
        "dwells_s": [flight.dwell_s.tolist() for flight in plan._day.flights],
        "fingerprint": fingerprint_of(plan),
        "files": files,
        "digests": digests or {},
    }
    return json.dumps(json_value(document), indent=2, allow_nan=False) + "\n"


def _how_made(plan: Plan, folder: Path | None) -> dict[str, Any]:
    settings, origin = plan.settings.to_json(), plan._origin
    if origin is None:
        # The first release had no such settings, and a run that repeats its plan must not take them for 0.
        unnamed = {name for name in ("settle_s", "ground_time_s") if not settings[name]}
        return {"settings": {name: value for name, value in settings.items() if name not in unnamed}}
    inputs = {name: [_relative(path, folder) for path in paths] for name, paths in origin.inputs.items()}
    return {"settings": settings, "inputs": inputs, "derived": origin.derived, "counted": origin.counted}


def _relative(path: str, folder: Path | None) -> str:
    with suppress(ValueError):  # No relative path leads to another drive.
        if folder and path != IN_MEMORY:
            return Path(os.path.relpath(path, folder.resolve())).as_posix()
    return path


def _origin(document: Mapping[str, Any], folder: Path) -> Origin | None:
    if "inputs" not in document:
        return None
    inputs = {
        name: tuple(
            path if path == IN_MEMORY else os.path.normpath(folder.resolve() / path) for path in paths
        )
        for name, paths in document["inputs"].items()
    }
    return Origin(inputs, tuple(document["derived"]), tuple(document["counted"]))


def plan_fields(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The fields of a `Plan` that plan.json holds. Keys added by later versions are ignored."""
    bound = document["utility_bound"]
    return {
        "settings": Settings.from_json(document["settings"]),
        "crs": document["crs"],
        "utility": float(document["utility"]),
        "utility_bound": bound if bound is None else float(bound),
        "collected_mb": float(document["collected_mb"]),
        "expected": (saved := document.get("expected"))
        and Expected(**{name: float(saved[name]) for name in Expected.__annotations__}),
        "lost_mb": document.get("lost_mb"),
        "sorties": tuple(_sortie(saved, document["settings"]["depot"]) for saved in document["sorties"]),
        "days": tuple(
            WorkDay(*(saved[each.name] for each in fields(WorkDay))) for saved in document.get("days", ())
        ),
        "columns": dict(document["columns"]),
        "notes": tuple(document["notes"]),
        "_origin": _origin(document, folder),
    }


def _sortie(saved: Mapping[str, Any], only_depot: Mapping[str, float]) -> Sortie:
    values: dict[str, Any] = {each.name: saved[each.name] for each in fields(Sortie) if each.name in saved}
    values["depot"] = Depot(**saved.get("depot") or {"id": "1", **only_depot})
    return Sortie(**values)


def day_of(document: Mapping[str, Any], settings: Settings, tour: GeoDataFrame, stops: GeoDataFrame) -> Day:
    """The flights along the saved tours, and their cautions."""
    aircraft, flights = scenario_of(settings).aircraft, []
    keeps_day = document["format_version"] >= 3
    lines = dict(zip(tour["sortie"], tour.geometry, strict=True))
    for at, (sortie, own) in enumerate(stops.sort_values(["sortie", "stop"]).groupby("sortie")):
        vertices = np.array(lines[sortie].coords)
        saved = document["stop_vertices"][at] if keeps_day else stop_vertices(aircraft, vertices, own)
        if len(saved) != len(own):
            raise ValueError(f"it counts other stops in sortie {sortie} than hover_points.geojson has")
        # An edited tour may have fewer vertices. Its stops are then off it, which is told before it is flown.
        stop_vertex = np.array(saved, np.int64).clip(0, len(vertices) - 1)
        flights.append(Flight(aircraft, Route(vertices, stop_vertex), np.array(own["dwell_s"], np.int64)))
    if len(flights) != len(lines):
        raise ValueError("one of its sorties has no stop in hover_points.geojson")
    if not keeps_day:
        return Day(tuple(flights), tuple(cautions_in(document["notes"], len(flights))))
    return Day(tuple(flights), tuple(_caution(each, len(flights)) for each in document["cautions"]))


def _caution(saved: Mapping[str, Any], sorties: int) -> Caution:
    """One that is not understood must not be passed over, since a pilot goes by it."""
    if saved["kind"] not in get_args(CautionKind) or not set(saved["sorties"]) <= set(range(1, sorties + 1)):
        raise ValueError(f"this geoump does not understand its caution {saved['text']!r}")
    return Caution(saved["kind"], tuple(saved["sorties"]), saved["text"])
