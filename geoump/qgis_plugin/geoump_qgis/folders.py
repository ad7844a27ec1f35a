"""What the folders that geoump writes tell about themselves. Nothing here needs QGIS."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

PLAN_TITLES = {
    "depots": "Depots",
    "depot": "Depot",
    "hover_points": "Hover points",
    "sensors": "Sensors",
    "tour": "Tour",
    "transfers": "Transfers",
    "footprints": "Footprints",
    "reach": "Reach",
    "zones": "Zones",
}
"""The tables of plan.gpkg, topmost first."""
PLAN_FILES = {
    *("plan.gpkg", "transfers.csv", "profiles.csv"),
    *(f"{table}.geojson" for table in PLAN_TITLES.keys() - {"depot", "transfers", "reach"}),
}
LAYER_FILES = {
    "review": {
        "missed_stops": "missed-stops.geojson",
        "on_foot": "on-foot.geojson",
        "collected_sensors": "collected.geojson",
        "tracks": "tracks.geojson",
    },
    "simulate": {"simulated_sensors": "sensors.geojson"},
    "season": {"season_sensors": "sensors.geojson"},
    "sweep": {"table": "sweep.csv"},
}
TITLES = {
    "missed_stops": "Missed stops",
    "on_foot": "To visit on foot",
    "collected_sensors": "What each sensor gave",
    "tracks": "Flown tracks",
    "simulated_sensors": "Chance emptied",
    "season_sensors": "Sensors over the season",
    "table": "Comparison",
    **PLAN_TITLES,
}
_DOCUMENTS = {
    "plan": "plan.json",
    "review": "review.json",
    "simulate": "simulation.json",
    "season": "season.json",
    "sweep": "sweep.csv",
}


def command_of(folder: Path) -> str | None:
    """The one that wrote the folder."""
    return next((command for command, name in _DOCUMENTS.items() if (folder / name).is_file()), None)


def noun_of(command: str) -> str:
    return {"simulate": "simulation", "sweep": "comparison"}.get(command, command)


def layer_names(command: str) -> list[str]:
    return list(PLAN_TITLES if command == "plan" else LAYER_FILES.get(command, ()))


def is_layer_of(command: str | None, path: Path) -> bool:
    return path.name in (PLAN_FILES if command == "plan" else LAYER_FILES.get(command or "", {}).values())


def document(path: Path) -> dict[str, Any]:
    """Empty if it is no plan.json, which is for geoump to explain."""
    with suppress(OSError, ValueError, TypeError, LookupError):
        found = json.loads(path.read_text("utf-8-sig"))
        if isinstance(found["settings"], dict) and isinstance(found.get("inputs", {}), dict):
            return dict(found)
    return {}


def inputs_of(plan_json: Path, option: str) -> list[Path]:
    saved = document(plan_json).get("inputs", {}).get(option, ())
    return [Path(os.path.normpath(plan_json.resolve().parent / each)) for each in saved]


def stamp(folder: Path) -> str:
    """It changes when the folder gets another result. New mission files leave it as it is."""
    command = command_of(folder)
    digests = document(folder / "plan.json").get("digests", {})
    if "tour.geojson" in digests:
        return "".join(digests.get(f"{name}.geojson", "") for name in ("tour", "hover_points", "sensors"))
    return hashlib.sha256((folder / _DOCUMENTS[command]).read_bytes()).hexdigest() if command else ""


def addresses(command: str, folder: Path) -> dict[str, str]:
    """What QGIS opens each layer by."""
    if command != "plan":
        paths = {name: folder / file for name, file in LAYER_FILES.get(command, {}).items()}
        return {name: str(path) for name, path in paths.items() if path.is_file()}
    path = folder / "plan.gpkg"
    if not path.is_file():
        return {}
    with closing(sqlite3.connect(str(path))) as database:
        tables = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
    return {table: f"{path}|layername={table}" for table in PLAN_TITLES if table in tables}


def has_features(address: str) -> bool:
    return not address.endswith(".geojson") or bool(json.loads(Path(address).read_bytes())["features"])


def unused(path: Path) -> Path:
    """The path, or else the first with a number that is free."""
    first = re.sub(r"-\d+$", "", path.stem)
    # The number may be part of a date.
    name = first if first and path.with_name(f"{first}{path.suffix}").exists() else path.stem
    numbered = (path.with_name(f"{name}-{number}{path.suffix}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))
