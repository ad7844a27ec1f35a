"""Which files of a folder a new plan may replace: those of the earlier plan, and no others."""

import json
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from geoump.errors import InputError
from geoump.fields import DAY_FIELDS, TRANSFER_FIELDS
from geoump.folder.locks import held_open_error, is_held_open
from geoump.folder.swap import MISSIONS, could_be_ours
from geoump.options.settings import Settings
from geoump.read.saved_plans import PLAN_JSON

LAYERS = ("sensors", "hover_points", "tour", "footprints")
PROFILES, TRANSFERS, RELIEF = "profiles.csv", "transfers.csv", "map-relief.tif"
ITINERARY, DAY, CANOPY = "itinerary.html", "day.csv", "map-canopy.tif"

_DATABASE_LOGS = ("plan.gpkg-wal", "plan.gpkg-shm", "plan.gpkg-journal")
_MISSION_NAME = re.compile(
    r"sortie-\d+(\.(plan|waypoints|kmz|csv|kml|html|json)|-(ardupilot-\d\.\d|px4)\.params?)|collector\.py"
)
_FIRST_WORDS = {
    RELIEF: "II*",
    CANOPY: "II*",
    ITINERARY: '<!DOCTYPE html>\n<html lang="en" id="geoump-itinerary">',
    TRANSFERS: ",".join(TRANSFER_FIELDS),
    DAY: ",".join(DAY_FIELDS),
    "depots.geojson": '{"type": "FeatureCollection", "name": "depots", "crs"',
}


def expected_names(settings: Settings) -> list[str]:
    """The files that a plan will have, but for its missions."""
    layers = {"zones": settings.no_fly or settings.keep_in, "depots": settings.depots}
    tables = {PROFILES: settings.dem or settings.has_canopy, RELIEF: settings.dem}
    tables |= {CANOPY: settings.paths_of("canopy") or settings.surface, TRANSFERS: settings.has_transfers}
    tables |= {ITINERARY: settings.depots or settings.has_crew, DAY: settings.has_crew}
    return [*_usual_names([*LAYERS, *filter(layers.get, layers)]), *filter(tables.get, tables)]


def _usual_names(layers: Iterable[str]) -> list[str]:
    styled = [f"{layer}.{suffix}" for layer in layers for suffix in ("geojson", "qml")]
    return [PLAN_JSON, "plan.gpkg", "map.html", *styled]


def earlier_document(folder: Path) -> dict[str, Any]:
    """The folder's plan.json, or nothing if it is missing, damaged or some other program's."""
    with suppress(OSError, ValueError):
        document = json.loads((folder / PLAN_JSON).read_text("utf-8-sig"))
        if isinstance(document, dict) and {"format_version", "settings"} <= document.keys():
            return document
    return {}


def earlier_files(folder: Path) -> list[str]:
    """The files that an earlier plan left in the folder."""
    document = earlier_document(folder)
    listed = document.get("files")
    if not isinstance(listed, list):
        was_plan = document or all((folder / f"{layer}.geojson").exists() for layer in LAYERS)
        listed = _guessed_files(folder) if was_plan else []
    names = [*listed, PLAN_JSON, *_DATABASE_LOGS, *_unlisted(folder)] if listed else []
    ours = dict.fromkeys(name for name in names if could_be_ours(folder, name))
    return [name for name in ours if (folder / name).is_file() or (folder / name).is_symlink()]


def _guessed_files(folder: Path) -> list[str]:
    """For a plan that has lost its list of files."""
    missions = [path.name for path in (folder / MISSIONS).glob("*") if _MISSION_NAME.fullmatch(path.name)]
    layers = [*LAYERS, "zones"] if (folder / "zones.qml").exists() else LAYERS
    return [*_usual_names(layers), PROFILES, RELIEF, *(f"{MISSIONS}/{name}" for name in missions)]


def _unlisted(folder: Path) -> Iterator[str]:
    """geoump 0.1 does not know these files, and leaves them behind when it replaces a plan."""
    if "settle_s" not in str(earlier_document(folder).get("settings")):
        for name, words in _FIRST_WORDS.items():
            with suppress(OSError), (folder / name).open("rb") as file:
                if file.read(len(words)) == words.encode():
                    yield from (name, name.replace(".geojson", ".qml"))


def check_replaceable(
    folder: Path, old: Collection[str], new: Collection[str], inputs: Iterable[str]
) -> None:
    """Refuse to lose an input or a file of the user's, or to replace one that is in use."""
    touched = [folder / name for name in dict.fromkeys([*old, *new]) if (folder / name).exists()]
    for source in filter(os.path.exists, map(os.path.expanduser, inputs)):
        for path in touched:
            if path.samefile(source):
                raise InputError(
                    f"Saving the plan in {folder} would replace its own input, {path}. "
                    "Choose another folder, or move that file."
                )
    for name in new:
        path = folder / name
        leads_elsewhere = path.parent.is_symlink() or path.parent.is_file()
        if path.parent != folder and leads_elsewhere:
            raise _in_the_way(path.parent)
        if name not in old and os.path.lexists(path):
            raise _in_the_way(path)
    for name in old:
        if is_held_open(folder / name):
            raise held_open_error(folder / name)


def _in_the_way(path: Path) -> InputError:
    if path.name == "sensors.geojson" and path.with_name("season.json").is_file():
        return InputError(
            f"{path.parent} holds a season, whose files the plan would replace. Choose another folder."
        )
    return InputError(
        f"{path} is in the way: the plan needs that name, and it is not part of an earlier plan. "
        "Move or delete it, or choose another folder."
    )
