"""The plugin's dialogs and its panel. All that a plan takes is derived from the options of `geoump plan`.

QGIS cannot import geoump, so the plugin gets this as JSON. A new option appears in both by itself.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from geoump.options.definitions import (
    COLUMN_ROLES,
    CREW,
    FIRST_OPTIONS,
    GOALS,
    METHODS,
    MISSION_FORMATS,
    OPTIONS,
    PAPER,
    PRESETS,
    flag_of,
)
from geoump.options.merging import REPLACES
from geoump.options.presets import preset_named
from geoump.options.settings import ORDINARY_ENDURANCE_S

Kind = Literal[
    "text", "lines", "flag", "choice", "choices", "field", "point", "file", "files",
    "layer", "layers", "points", "table", "raster", "rasters", "folder",
]  # fmt: skip

LOG_ROLES = ("time", "lat", "lon", "height", "voltage", "current", "id", "received")
_LOG_ROLE_WORDS = {"id": "sensors' ids", "received": "amounts received"}


@dataclass(frozen=True)
class Entry:
    """One parameter of an algorithm, and the flag that carries it to the command."""

    name: str
    label: str
    help: str
    kind: Kind
    flag: str
    advanced: bool = True
    prefilled: str | None = None
    """What the dialog of geoump 0.1 held from the start, and so wrote into every model and script."""
    choices: tuple[str, ...] = ()
    role: str | None = None
    required: bool = False
    ticked: bool = False
    section: str = ""
    """The folded group of the panel that holds it, unless it comes first."""
    titles: tuple[str, ...] = ()
    """What the panel calls each of the choices. It does not offer those without one."""


# The layer settles the first two and the position, and the plugin reads the summary.
_LEFT_OUT = {"layer", "crs", "json", "lat", "lon", "x", "y"}
_PREFILLED = {
    *("range", "altitude", "bandwidth", "antenna", "margin", "data", "alpha", "beta", "gamma", "buffer"),
    *("reserve", "sorties", "speed", "acceleration", "climb", "descent", "method", "seed"),
}
_KINDS: dict[str, Kind] = {
    "depot": "point",
    "depots": "layer",
    "no_fly": "layers",
    "keep_in": "layer",
    "dem": "raster",
    "canopy": "raster",
    "surface": "raster",
    "stops": "points",
    "collected": "files",
    "method": "choice",
    "goal": "choice",
    "mission": "choices",
    "preset": "choices",
}
_CHOICES = {"method": METHODS, "goal": GOALS, "mission": MISSION_FORMATS, "preset": PRESETS}
_LABELS = {
    "preset": "Presets (a radio and an aircraft)",
    "where": "Only the sensors where (SQL)",
    "skip_invalid": "Skip invalid sensors",
    "range": "Radio range",
    "altitude": "Hover altitude",
    "links": "Links at one time",
    "rates": "Rates by distance (such as 80m:8Mbps,150m:1Mbps)",
    "en_route": "Send en route",
    "range_spread": "Spread of true ranges (such as 10%, default 0%)",
    "silent": "Chance that a sensor is silent",
    "confidence": "Confidence of emptying each sensor",
    "antenna": "Antenna height",
    "margin": "Margin for GPS error",
    "data": "Stored data",
    "alpha": "Priority alpha",
    "growth": "Growth of stored data (such as 5MB/day)",
    "capacity": "Capacity of a sensor",
    "date": "Date of this plan (such as 2027-05-01)",
    "next_visit": "Days to the next visit",
    "batteries": "Sets of batteries",
    "day": "Working day (such as 08:00-17:00)",
    "depots": "Depots (sites, roads or areas to choose from)",
    "depots_where": "Only the depots where (SQL)",
    "max_depots": "Most depots",
    "max_distance": "Farthest from the depot",
    "no_fly": "No-fly zones",
    "no_fly_where": "Only the no-fly zones where (SQL)",
    "keep_in": "Keep-in area",
    "buffer": "Buffer around zones",
    "dem": "Elevation model",
    "dem_nodata": "Value of unknown ground",
    "canopy": "Canopy (heights above the ground)",
    "surface": "Surface model (treetops above the sea)",
    "canopy_nodata": "Values of gaps in the canopy",
    "endurance": f"Endurance (default {ORDINARY_ENDURANCE_S / 60:g}min)",
    "battery": "Battery capacity",
    "sorties": "Sorties (a number, all or day, default 1)",
    "climb": "Rate of climb",
    "descent": "Rate of descent",
    "settle": "Settling time",
    "wind": "Wind (such as 6m/s@270)",
    "stops": "Edited stops",
    "shorten_dwells": "Shorten the earlier plan's dwells to fit",
    "collected": "Collected already",
    "mission": "Mission files",
    "dji_model": "DJI model",
    "tiles": "Background of map.html",
}
# Where the command line's help speaks of files.
_HELP = {
    "preset": "Figures to start from: choose one radio and one aircraft. What you fill in here wins.",
    "no_fly": "Layers to keep away from. Airspace files and fences go in No-fly files.",
    "keep_in": "A layer of the area that the UAV must stay in.",
    "dem": "The bare ground, for lines of sight and legs that follow it.",
    "canopy": "The height of trees and buildings above the ground.",
    "surface": "The tops of trees and buildings as heights above the sea. It needs an elevation model.",
    "silent": "The chance that a sensor does not answer. The Chance of silence field gives each its own.",
    "confidence": "With all sorties and a spread: the least chance that a sensor which answers is emptied.",
    "stops": "Fly these stops: a plan's Hover points, saved or not, or any layer of points.",
    "collected": "A review's collected.csv, tables of id and collected_mb, or the plan.json of a plan flown.",
}
_FIELD_LABELS = {
    "id": "ID field",
    "data_mb": "Stored data field (MB)",
    "alpha": "Priority field",
    "range_m": "Radio range field (m)",
    "silent": "Chance of silence field",
    "mb_per_day": "Growth field (MB a day)",
    "capacity_mb": "Capacity field (MB)",
    "last_visit": "Last visit field",
}
_FIELD_HELP = {
    "silent": "The field that holds each sensor's chance of not answering, such as 0.1 or 10%. "
    "geoump uses one only if you choose it here, and never by its name.",
}
_AS_THEY_ARE = "Files that geoump reads by itself: OpenAir, ED-269, ED-318, KML, fences and others."
# A parameter of QGIS takes one layer with its selection, or several layers, or files. These add the rest.
_COMPANIONS: dict[str, tuple[tuple[str, str, str, Kind], ...]] = {
    "no_fly": (("NO_FLY_FILES", "No-fly files (airspace, fences, masts)", _AS_THEY_ARE, "files"),),
    "keep_in": (
        ("MORE_KEEP_IN", "More keep-in areas", "The UAV may fly in any of the areas.", "layers"),
        ("KEEP_IN_FILES", "Keep-in files (airspace, fences)", _AS_THEY_ARE, "files"),
    ),
    "dem": (("MORE_DEM", "More elevation tiles", "All the tiles form one mosaic.", "rasters"),),
    "canopy": (
        ("MORE_CANOPY", "More canopy tiles", "All the tiles form one mosaic.", "rasters"),
        ("CANOPY_HEIGHT", "Height of the trees (such as 35m)", "In place of a canopy layer.", "text"),
    ),
    "surface": (("MORE_SURFACE", "More surface tiles", "All the tiles form one mosaic.", "rasters"),),
    "stops": (("STOPS_FILES", "Edited missions", "A .plan or .waypoints file for each sortie.", "files"),),
    "collected": (("COLLECTED_TABLE", "Collected table", "A layer with id and collected_mb.", "table"),),
}
_CONFIGS = (
    Entry(
        "PLAN",
        "Earlier plan (its plan.json)",
        "Repeat its sensors, zones and settings. What you fill in here wins, and no-fly zones add up.",
        "file",
        "--config",
    ),
    Entry(
        "CONFIG",
        "Config files",
        "TOML files of options, such as a review's uav.toml and radio.toml. "
        "Later ones win, and the fields over them.",
        "files",
        "--config",
    ),
)
_SENSORS = Entry("INPUT", "Sensors", "A layer of points, one for each sensor.", "points", "", advanced=False)
_SAVED_PLAN = Entry(
    "PLAN", "Plan (its plan.json)", "A saved plan.", "file", "", advanced=False, required=True
)
_FOLDER = Entry(
    "OUTPUT",
    "Plan folder (a new one)",
    "A plan in this folder is replaced. Without it, each plan gets a new folder beside the project, or in "
    "geoump/ in your home folder while the project is unsaved.",
    "folder",
    "",
)

_FIRST_IN_PANEL = ("DEPOT", "DATA", "SORTIES")
_DATA, _AIRCRAFT, _GROUND, _REST = "Sensors' data", "Aircraft", "Airspace and ground", "Files and search"
_SECTIONS = {
    "Radio": "Radio",
    "Budget": _AIRCRAFT,
    "UAV": _AIRCRAFT,
    "Place": _GROUND,
    "Season": "Season",
    CREW: "Crew",
    "Input": _DATA,
    "Value": _DATA,
}
"""For the groups of options, in the panel's order. The others go last."""
_FIELD_SECTIONS = {"range_m": "Radio", "silent": "Radio"} | dict.fromkeys(
    ("mb_per_day", "capacity_mb", "last_visit"), "Season"
)
_MISSION_TITLES = {
    "qgc": "QGroundControl",
    "waypoints": "Mission Planner",
    "dji": "DJI Pilot 2",
    "litchi": "Litchi",
    "kml": "KML",
    "collector": "Collector script",
}


def forms() -> dict[str, Any]:
    """The parameters of each algorithm by its command, the panel's fields, and what the presets put there."""
    plan = plan_entries()
    entries = {
        "plan": plan,
        "season": _season_entries(plan),
        "sweep": _sweep_entries(plan),
        "dem": _dem_entries(plan),
        "simulate": _simulate_entries(),
        "review": review_entries(),
        "report": [replace(_SAVED_PLAN, label="Plan or season (its plan.json or season.json)")],
        "export": [
            _SAVED_PLAN,
            replace(_option_entry("mission"), required=True),
            replace(_option_entry("dji_model"), advanced=False),
        ],
        "panel": _panel_entries(plan),
    }
    return {"entries": entries, "presets": {name: _hints_of(name) for name in PRESETS}}


def plan_entries() -> list[Entry]:
    """In the order of the dialog: a first plan, planning again, and the rest as `geoump plan` has them."""
    names = sorted((name for name in OPTIONS if name not in _LEFT_OUT), key=_is_not_for_planning_again)
    rest = [entry for name in names for entry in _entries_of(name) if entry.advanced]
    return [*map(_option_entry, FIRST_OPTIONS), *_CONFIGS, *rest]


def review_entries() -> list[Entry]:
    why = "To compare the flights with it, and to estimate what they collected."
    logs = Entry("INPUT", "Flight logs", "From the autopilot or the ground station.", "files", "", False)
    plan = Entry("PLAN", "Plan that was flown (its plan.json)", why, "file", "--plan", advanced=False)
    came = "The collector's log, or any table of sensors and amounts. It needs no flight log."
    received = Entry("RECEIVED", "What was received", came, "files", "--received", advanced=False)
    as_planned = "With no log at all: the sorties that were flown as planned, such as 1-4."
    flown = Entry(
        "FLOWN",
        "Sorties flown as planned (with no log, such as 1-4)",
        as_planned,
        "text",
        "--flown",
        advanced=False,
    )
    return [logs, plan, received, flown, *map(_log_column_entry, LOG_ROLES), _option_entry("tiles")]


def _own(name: str, label: str, help: str, kind: Kind = "text") -> Entry:
    """An option of one command alone."""
    return Entry(name.upper(), label, help, kind, flag_of(name), advanced=False)


def _season_entries(plan: list[Entry]) -> list[Entry]:
    every = "The days from one visit to the next, or longest for the longest that loses nothing."
    sorties = "At most this many flights a visit, fewest for the fewest that lose nothing, all, or day."
    own = [
        replace(_own("every", "Days between visits (such as 14, or longest)", every), required=True),
        _own("visits", "Visits (default 8)", "How many visits to plan."),
        _own("sorties", "Sorties a visit (a number, fewest, all or day, default 1)", sorties),
    ]
    first = {"GROWTH", "CAPACITY"}
    rest = [replace(each, advanced=False) if each.name in first else each for each in plan]
    return [*own, *(each for each in rest if each.name not in ("SORTIES", "NEXT_VISIT"))]


def _sweep_entries(plan: list[Entry]) -> list[Entry]:
    how = (
        "An option a line, by its name in the manual, with the values to try: altitude=30,45,60 or "
        "preset=wifi,lora. Every combination is planned."
    )
    vary = _own("vary", "Options to vary (one a line, such as altitude=30,45,60)", how, "lines")
    return [replace(vary, required=True), *(each for each in plan if each.name != "TILES")]


def _dem_entries(plan: list[Entry]) -> list[Entry]:
    around = "How far to reach beyond the sensors and depots."
    mirror = (
        "The root of a mirror of GLO-30, and on a second line one of GLO-90. No other host is then asked."
    )
    return [
        *(each for each in plan if each.name in ("DEPOT", "DEPOTS", "DEPOTS_WHERE", "WHERE", "SKIP_INVALID")),
        _own("around", "Reach beyond the field (default 3km)", around),
        replace(_own("source", "Mirrors (one a line)", mirror, "lines"), advanced=True),
    ]


def _simulate_entries() -> list[Entry]:
    world = "Fly this one world: a table of id, range_factor and silent."
    moved = "The plan's elevation model, if it has moved."
    return [
        _SAVED_PLAN,
        _own("range_spread", "Spread of true ranges (the plan's, or else 10%)", OPTIONS["range_spread"].help),
        _own("silent", "Chance that a sensor is silent (the plan's)", "The chance that it does not answer."),
        _own("runs", "Runs (default 200)", "How many worlds to draw."),
        replace(_own("seed", "Seed (default 0)", "Another seed draws other worlds."), advanced=True),
        replace(_own("world", "World", world, "files"), advanced=True),
        replace(_own("dem", "Elevation files", moved, "files"), advanced=True),
        _option_entry("tiles"),
    ]


def _panel_entries(plan: list[Entry]) -> list[Entry]:
    """The buttons see to planning again, and only the dialog takes further tiles and areas."""
    named, group_of = (
        {each.name: each for each in plan},
        {flag_of(n): each.group for n, each in OPTIONS.items()},
    )
    presets = [
        replace(
            named["PRESET"],
            name=f"PRESET:{kind}",
            label=f"{kind.capitalize()} (no preset)",
            kind="choice",
            titles=tuple(each.title * (each.kind == kind) for each in map(preset_named, PRESETS)),
        )
        for kind in ("radio", "aircraft")
    ]
    depot, data, sorties = (named[name] for name in _FIRST_IN_PANEL)
    first = data, replace(sorties, label="Sorties (1, more, all or day)")
    # In the order of the options, each with its companions.
    folded = [
        replace(
            each, section=_FIELD_SECTIONS.get(each.role or "") or _SECTIONS.get(group_of[each.flag], _REST)
        )
        for name in sorted(OPTIONS, key=lambda name: name == "column")
        if name not in _LEFT_OUT and _is_not_for_planning_again(name)
        for each in _entries_of(name)
        if each.name not in (*_FIRST_IN_PANEL, "PRESET") and not each.name.startswith("MORE_")
    ]
    order = [*_SECTIONS.values(), _REST]
    folded.sort(
        key=lambda each: (order.index(each.section), group_of[each.flag] == PAPER or "DEPOTS" in each.name)
    )
    return [_SENSORS, depot, *presets, *first, _FOLDER, *folded, replace(named["CONFIG"], section=_REST)]


def _hints_of(preset: str) -> dict[str, str]:
    """What stands in an empty field in place of the default."""
    values = tomllib.loads(preset_named(preset).text)
    replaced = {rival.upper(): "" for name in values for rival in REPLACES.get(name, ())}
    return replaced | {name.upper(): f"{value} ({preset})" for name, value in values.items()}


def _is_not_for_planning_again(name: str) -> bool:
    return OPTIONS[name].group != OPTIONS["stops"].group


def _entries_of(name: str) -> Iterator[Entry]:
    if name == "column":
        yield from (_field_entry(role) for role in COLUMN_ROLES if role not in _LEFT_OUT)
    else:
        yield _option_entry(name)
        yield from (Entry(*each, flag_of(name)) for each in _COMPANIONS.get(name, ()))


def _option_entry(name: str) -> Entry:
    option = OPTIONS[name]
    label = _LABELS.get(name, name.replace("_", " ").capitalize())
    return Entry(
        name=name.upper(),
        label=f"{label} (default {option.default})" if option.default and "(" not in label else label,
        help=_HELP.get(name, option.help),
        kind=_KINDS.get(name, "flag" if option.form == "flag" else "text"),
        flag=flag_of(name),
        advanced=name not in FIRST_OPTIONS,
        prefilled=option.default if name in _PREFILLED else None,
        choices=_CHOICES.get(name, ()),
        ticked=name == "shorten_dwells",
        titles=tuple(_MISSION_TITLES.get(each, each) for each in _CHOICES.get(name, ())),
    )


def _field_entry(role: str) -> Entry:
    usual = f"The field that holds each sensor's {role}. Without it, geoump looks for one by its name."
    return Entry(
        name=f"{role.upper()}_FIELD",
        label=_FIELD_LABELS.get(role, f"{role.capitalize()} field"),
        help=_FIELD_HELP.get(role, usual),
        kind="field",
        flag=flag_of("column"),
        role=role,
    )


def _log_column_entry(role: str) -> Entry:
    return Entry(
        name=f"{role.upper()}_COLUMN",
        label=f"{role.capitalize()} column",
        help=f"The column of a table that holds the {_LOG_ROLE_WORDS.get(role, role)}. "
        "Without it, geoump looks for one by its name.",
        kind="text",
        flag=flag_of("column"),
        role=role,
    )
