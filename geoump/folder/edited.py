"""A new plan replaces the files of the earlier one, so it keeps a copy of those that the user edited."""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from geoump.errors import InputError
from geoump.folder.files import read_layer
from geoump.folder.ownership import earlier_document
from geoump.folder.swap import MISSIONS
from geoump.options.parsers import expanded
from geoump.read.saved_plans import PLAN_JSON

EDITED = "edited"

_STOPS, _GEOPACKAGE = "hover_points.geojson", "plan.gpkg"
_OTHER_LAYERS = "plan.gpkg/other layers"
"""The digest under the file's own name is of its stops alone."""
_SAME_PLACE_DEG = 1e-8


def digests_of(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """What plan.json keeps of each file, to tell later whether it was edited."""
    return {key: _digest(folder, key) for name in names if name != PLAN_JSON for key in _parts_of(name)}


def keep_edited(folder: Path, names: Iterable[str], given_stops: Sequence[str]) -> list[Path]:
    """Copy the earlier plan's edited stops and missions, and for a plan from given stops any edited file."""
    document, copies = earlier_document(folder), []
    for name in names:
        path = folder / name
        matters = (given_stops or _holds_stops(name)) and path.is_file()
        if matters and _is_edited(folder, name, document, given_stops):
            (folder / EDITED).mkdir(exist_ok=True)
            numbered = (path.name if n == 1 else f"{path.stem}-{n}{path.suffix}" for n in count(1))
            free = next(each for each in numbered if not os.path.lexists(folder / EDITED / each))
            copies.append(shutil.copyfile(path, folder / EDITED / free))
    return copies


@contextmanager
def edits_explained(path: Path) -> Iterator[None]:
    """A layer of stops that is whole, but no longer fits its plan, is edited and not damaged."""
    try:
        yield
    except InputError as error:
        if path.name != _STOPS or not _has_features(path):
            raise
        cause = f"it lacks {error.__cause__}" if isinstance(error.__cause__, KeyError) else error.__cause__
        raise InputError(
            f"The stops were edited after the plan was made ({path.name}: {cause}). To fly them, plan "
            f"again with --config {path.parent / PLAN_JSON} --stops {path}."
        ) from error


def _has_features(path: Path) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        return isinstance(json.loads(path.read_text("utf-8-sig"))["features"], list)
    return False


def _holds_stops(name: str) -> bool:
    return name in (_STOPS, _GEOPACKAGE) or (name.startswith(MISSIONS) and not name.endswith(".html"))


def _is_edited(folder: Path, name: str, document: Mapping[str, Any], given_stops: Sequence[str]) -> bool:
    path = folder / name
    if isinstance(digests := document.get("digests"), dict):
        return any(key in digests and digests[key] != _digest(folder, key) for key in _parts_of(name))
    # geoump 0.1 kept no digests.
    if any(each.exists() and path.samefile(each) for each in map(expanded, given_stops)):
        return True
    return name in (_STOPS, _GEOPACKAGE) and _stops_differ(path, document)


def _parts_of(name: str) -> list[str]:
    return [name, _OTHER_LAYERS] if name == _GEOPACKAGE else [name]


def _digest(folder: Path, part: str) -> str:
    """Of a GeoPackage only the features count, since merely opening it in QGIS changes its bytes."""
    if part not in (_GEOPACKAGE, _OTHER_LAYERS):
        with (folder / part).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(folder / _GEOPACKAGE)) as database:
        listed = database.execute("SELECT table_name FROM gpkg_geometry_columns ORDER BY 1")
        digest = hashlib.sha256()
        for table in [name for (name,) in listed if (name == "hover_points") == (part == _GEOPACKAGE)]:
            quoted = table.replace('"', '""')
            rows = database.execute(f'SELECT * FROM "{quoted}" ORDER BY rowid')
            # Format 2 hashed the stops as one list. The other layers may be too large for that.
            for piece in [rows.fetchall()] if part == _GEOPACKAGE else rows:
                digest.update(ascii(piece).encode())
        return digest.hexdigest()[:16]
    return ""


def _stops_differ(path: Path, document: Mapping[str, Any]) -> bool:
    """From the tours, or from the totals in plan.json. False if the folder is too damaged to tell."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError):
        totals = [sum(sortie[key] for sortie in document["sorties"]) for key in ("stops", "hover_s")]
        turns = shapely.multipoints(
            shapely.get_coordinates(read_layer(path.with_name("tour.geojson")).geometry)
        )
        stops = gpd.read_file(path, layer="hover_points" if path.name == _GEOPACKAGE else None).to_crs(4326)
        on_tour = shapely.dwithin(turns, stops.geometry.to_numpy(), _SAME_PLACE_DEG)
        return [len(stops), stops["dwell_s"].sum()] != totals or not on_tour.all()
    return False
