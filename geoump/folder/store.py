"""Save a plan as a folder of files, and load it again."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame
from shapely.errors import ShapelyError

from geoump.errors import warn
from geoump.fields import DAY_FIELDS, SENSOR_FIELDS, TRANSFER_FIELDS, WorkDay
from geoump.folder.disk import created, nearest_folder, write_errors_explained
from geoump.folder.document import day_of, plan_fields, plan_json
from geoump.folder.edited import digests_of, edits_explained, keep_edited
from geoump.folder.files import (
    PROFILE_FIELDS,
    read_layer,
    read_relief,
    read_table,
    write_layer,
    write_relief,
    write_table,
)
from geoump.folder.geopackage import write_geopackage
from geoump.folder.locks import locked
from geoump.folder.ownership import (
    CANOPY,
    DAY,
    ITINERARY,
    LAYERS,
    PROFILES,
    RELIEF,
    TRANSFERS,
    check_replaceable,
    earlier_document,
    earlier_files,
    expected_names,
)
from geoump.folder.swap import recover, staging, swap
from geoump.missions import itinerary_sheet, with_danger_noted, write_missions
from geoump.options.definitions import File
from geoump.options.parsers import expanded
from geoump.options.settings import INPUTS, Settings, parse_options
from geoump.read.saved_plans import PLAN_JSON, damage_explained, no_plan, read_document
from geoump.result import Plan
from geoump.views.map import check_tiles, write_map
from geoump.views.qgis_styles import write_styles

__all__ = ["check_folder", "load_plan", "plan_json", "save_plan"]


def check_folder(folder: File, settings: Settings) -> None:
    """Refuse now what `save_plan` would refuse after the search."""
    check_tiles(settings.tiles)
    folder = expanded(folder)
    with write_errors_explained(folder):
        tempfile.TemporaryFile(dir=nearest_folder(folder)).close()
        if folder.is_dir():
            with locked(folder):
                recover(folder)
                check_replaceable(
                    folder, earlier_files(folder), expected_names(settings), settings.input_files
                )


def save_plan(
    plan: Plan, folder: File, *, mission: str | Sequence[str] | None = None, dji_model: str | None = None
) -> list[Path]:
    """Write the plan in place of any earlier one in the folder, and return the files written."""
    overrides = parse_options({"mission": mission, "dji_model": dji_model})
    plan = with_danger_noted(replace(plan, settings=replace(plan.settings, **overrides)))
    folder = expanded(folder)
    with write_errors_explained(folder), created(folder), locked(folder), staging(folder) as aside:
        names = _write_files(plan, aside, folder)
        old = earlier_files(folder)
        check_replaceable(folder, old, names, _inputs_at_risk(plan, folder))
        kept = keep_edited(folder, old, plan.settings.stops or ())
        swap(folder, aside, old, names)
    if kept:
        cure = "" if plan.settings.stops else " To fly edited stops, give their file to --stops."
        copies = ", ".join(map(str, kept))
        warn(f"The new plan replaces files that you edited. Copies are kept: {copies}.{cure}")
    return [folder / name for name in names]


def load_plan(folder: File) -> Plan:
    """Read a plan that `Plan.save` or `geoump plan` wrote.

    Parameters
    ----------
    folder
        The plan folder, or the plan.json in it. If a run was killed while it replaced the plan there, the
        earlier plan is put back first.

    Raises
    ------
    InputError
        If the folder holds no plan, a damaged one, or one in a newer format.
    """
    folder = expanded(folder)
    folder = folder.parent if folder.name == PLAN_JSON and not folder.is_dir() else folder
    if not folder.is_dir():
        raise no_plan(folder)
    with locked(folder):
        with write_errors_explained(folder):
            recover(folder)
        return _read_files(folder)


def _write_files(plan: Plan, folder: Path, home: Path) -> list[str]:
    """`home` is where the files will lie in the end."""
    paths = [folder / PLAN_JSON]
    # Missions go first: they are quick, and may be refused.
    missions = write_missions(plan, folder)
    layers = {"zones": len(plan.zones), "depots": plan.settings.depots}
    for layer in (*LAYERS, *filter(layers.get, layers)):
        paths.append(folder / f"{layer}.geojson")
        write_layer(getattr(plan, layer), paths[-1])
    if len(plan.profiles):
        paths.append(folder / PROFILES)
        write_table(plan.profiles, paths[-1])
    if plan.settings.has_transfers:
        paths.append(folder / TRANSFERS)
        write_table(plan.transfers, paths[-1])
    if plan.settings.has_crew:
        paths.append(folder / DAY)
        write_table(plan.day, paths[-1])
    for name, grid in {RELIEF: plan._relief, CANOPY: plan._canopy}.items():
        if grid:
            paths.append(folder / name)
            write_relief(grid, plan.crs, paths[-1])
    if (plan.settings.depots or plan.days) and plan.sorties:
        paths.append(folder / ITINERARY)
        paths[-1].write_bytes(itinerary_sheet(plan))
    write_geopackage(plan, folder / "plan.gpkg")
    write_map(plan, folder / "map.html")
    paths += [folder / "plan.gpkg", folder / "map.html", *write_styles(plan, folder)]
    names = [path.relative_to(folder).as_posix() for path in (*paths, *missions)]
    paths[0].write_text(plan_json(plan, names, home, digests_of(folder, names)), "utf-8", newline="\n")
    return names


def _read_files(folder: Path) -> Plan:
    document = read_document(folder)
    with damage_explained(folder / PLAN_JSON):
        parts = plan_fields(document, folder)
        files = set(document["files"])
    parts["zones"] = GeoDataFrame(
        dict.fromkeys(("kind", "name"), pd.Series(dtype=str)), geometry=[], crs=4326
    )
    heights = PROFILE_FIELDS | ({"treetops_m": "float64"} if parts["settings"].has_canopy else {})
    parts["profiles"] = pd.DataFrame(columns=list(heights)).astype(heights)
    for layer in (*LAYERS, "zones") if "zones.geojson" in files else LAYERS:
        with edits_explained(path := folder / f"{layer}.geojson"), damage_explained(path, ShapelyError):
            parts[layer] = read_layer(path)
            _check_layer(layer, parts[layer], document)
    for part, name in {"_relief": RELIEF, "_canopy": CANOPY}.items():
        if name in files:
            parts[part] = read_relief(folder / name)
    if PROFILES in files:
        with damage_explained(path := folder / PROFILES):
            parts["profiles"] = read_table(path, heights)
            if parts["profiles"]["sortie"].nunique() != len(parts["sorties"]):
                raise ValueError("it does not hold every sortie")
    if parts["settings"].has_transfers:
        with damage_explained(path := folder / TRANSFERS):
            parts["transfers"] = read_table(path, TRANSFER_FIELDS)
            if not math.isclose(
                parts["transfers"]["collected_mb"].sum(), parts["collected_mb"], rel_tol=1e-6
            ):
                raise ValueError("its transfers do not add up to the data in plan.json")
    if parts["settings"].has_crew:
        with damage_explained(path := folder / DAY):
            parts["day"] = read_table(path, DAY_FIELDS)
            _check_day(parts["day"], parts["days"])
    with damage_explained(folder / PLAN_JSON):
        return Plan(**parts, _day=day_of(document, parts["settings"], parts["tour"], parts["hover_points"]))


def _check_layer(name: str, layer: GeoDataFrame, document: dict[str, Any]) -> None:
    """Missions are made from a loaded plan, so its layers must be the ones that plan.json describes."""
    sorties = document["sorties"]
    stops = sum(sortie["stops"] for sortie in sorties)
    columns, rows = {
        "sensors": (SENSOR_FIELDS, sum(document["sensors_by_status"].values())),
        "hover_points": (("sortie", "stop", "dwell_s", "arrival_s", "battery_left", "sensor_ids"), stops),
        "tour": (("sortie",), len(sorties)),
        "footprints": (("sortie", "stop"), len(layer)),
        "zones": (("kind",), len(layer)),
    }[name]
    if len(layer) != rows:
        raise ValueError(f"it has {len(layer):,} features where plan.json counts {rows:,}")
    if missing := [column for column in columns if column not in layer]:
        raise KeyError(missing[0])
    if name == "hover_points" and layer["dwell_s"].sum() != sum(sortie["hover_s"] for sortie in sorties):
        raise ValueError("its dwells do not add up to the hover time in plan.json")


def _check_day(table: pd.DataFrame, days: Sequence[WorkDay]) -> None:
    """The flight sheets take each sortie's battery and charge from it."""
    flights = table[table["what"] == "fly"]
    planned = [each.day for each in days for _ in range(each.sorties)]
    if list(zip(flights["sortie"], flights["day"], strict=True)) != list(enumerate(planned, 1)):
        raise ValueError("it does not fly each sortie once, on the day that plan.json has")
    if not set(table["what"]) <= {"fly", "charge", "drive"}:
        raise ValueError("one of its rows is no flight, charge or drive")
    on_battery = table[table["what"] != "drive"]
    if not on_battery["charge"].between(0, 1).all() or on_battery["battery"].isna().any():
        raise ValueError("one of its rows lacks its battery or its charge")


def _inputs_at_risk(plan: Plan, folder: Path) -> tuple[str, ...]:
    if plan._origin:
        # A plan may replace the one whose data it counts as collected.
        return tuple(path for name in INPUTS for path in plan._origin.inputs.get(name, ()))
    # These are relative to where the plan was made. Saved over itself, it replaces none.
    earlier = earlier_document(folder)
    same = (
        earlier.get("utility") == plan.utility and earlier["settings"].get("sensors") == plan.settings.sensors
    )
    return () if same else plan.settings.input_files
