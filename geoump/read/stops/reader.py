"""Tell what kind each source of stops is, and number their sorties."""

import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError
from geoump.options.parsers import expanded
from geoump.read.files import check_size, first_bytes, list_layers, local_path, unpacked
from geoump.read.saved_plans import PLAN_JSON, is_plan_json
from geoump.read.stops.missions import is_mission, read_mission
from geoump.read.stops.sorties import GivenSortie, check_count
from geoump.read.stops.tables import table_sorties
from geoump.read.tables.decoding import read_text
from geoump.read.tables.formats import read_table
from geoump.read.tables.purposes import STOPS

_PARAMETER = re.compile(r"(\d+\s+\d+\s+)?[A-Z][A-Z\d_]*[\s,=]+-?[\d.]+(e[-+]?\d+)?(\s+\d+)?\s*(#.*)?")
"""A line as Mission Planner or QGroundControl saves it."""


def read_stops(sources: Sequence[Any], crs: Any = None, depot: Floats | None = None) -> list[GivenSortie]:
    """`crs` serves a table whose coordinates need one, and `depot` to find a new stop's turn in its tour."""
    sorties = [sortie for source in sources for sortie in _sorties_in(source, crs, depot)]
    taken = [sortie.number for sortie in sorties if sortie.number]
    if twice := sorted({number for number in taken if taken.count(number) > 1}):
        raise InputError(f"--stops: several files hold sortie {twice[0]}. Give each sortie once.")
    free = (number for number in count(1) if number not in taken)
    numbered = [sortie._replace(number=sortie.number or next(free)) for sortie in sorties]
    return sorted(numbered, key=lambda sortie: sortie.number)


def _sorties_in(source: Any, crs: Any, depot: Floats | None) -> list[GivenSortie]:
    layer = None
    if isinstance(source, str | os.PathLike):
        if (expanded(source) / PLAN_JSON).is_file() or is_plan_json(source):
            raise InputError(
                f"--stops: {source} is a saved plan. Give the file in its folder that you edited: "
                "hover_points.geojson, plan.gpkg or the missions."
            )
        path = local_path(source)
        head = first_bytes(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
        if _lists_parameters(head):
            raise InputError(
                f"--stops: {path.name} holds an autopilot's parameters, and no mission. "
                "Give the .plan or .waypoints file."
            )
        if path.suffix.lower() in (".plan", ".waypoints") or is_mission(head):
            return [_mission_sortie(path)]
        if head.startswith("SQLite") and "hover_points" in _layer_names(path):
            layer = "hover_points"
    return table_sorties(read_table(source, layer, purpose=STOPS), crs, depot)


def _lists_parameters(head: str) -> bool:
    lines = [line for line in head.splitlines()[:50] if line.strip() and not line.startswith("#")]
    return bool(lines) and all(map(_PARAMETER.fullmatch, lines)) and any("_" in line for line in lines)


def _layer_names(path: Path) -> list[str]:
    with unpacked(path) as files:
        return [name for name, _ in list_layers(files[0])]


def _mission_sortie(path: Path) -> GivenSortie:
    check_size(path.name, path.stat().st_size)
    if not is_mission(text := read_text(path)):
        raise InputError(
            f"{path.name} is no mission of QGroundControl or Mission Planner. Save it again there."
        )
    mission = read_mission(path.name, text)
    check_count(path.name, len(mission.stops))
    named = re.search(r"(?i)sortie[-_ ]?(\d{1,6})", path.stem)
    rows = np.array(mission.stops)
    names = [f"stop {at} (item {each.item} of {path.name})" for at, each in enumerate(mission.stops, start=1)]
    columns = pd.DataFrame(index=range(len(rows)))
    return GivenSortie(int(named[1]) if named else 0, names, rows[:, 1:3], rows[:, 4], columns, mission)
