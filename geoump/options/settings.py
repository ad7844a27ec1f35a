"""The checked settings of one run, and the options that cannot apply together."""

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, Self

from geoump.errors import InputError, warn
from geoump.options.definitions import CREW, OPTIONS, flag_of
from geoump.options.origin import presets_named
from geoump.quantities import Position, RateStep, Wind

ORDINARY_ENDURANCE_S = 1800.0
IN_MEMORY = "<in memory>"
"""Stands for the path of an input that was no file."""

INPUTS = ("sensors", "no_fly", "keep_in", "dem", "canopy", "surface", "depots")
"""The settings that name the files of a deployment."""
READING_OPTIONS = ("layer", "where", "crs", "column", "skip_invalid")

_NULLABLE = ("hover_budget_s", "endurance_s", "reserve", "battery_wh", "hover_power_w", "cruise_power_w")
_FILE_NAME = re.compile(r".*\.[a-z]\w+", re.IGNORECASE)
_AUTOPILOT = re.compile(r"px4|ardu|pixhawk|mavlink|qgroundcontrol|mission.?planner", re.IGNORECASE)
OUTPUT_NAMES = ("output", "out", "o", "output_dir", "out_dir", "folder")
"""Names that a plan's folder is tried under. Only the command line has an option for it."""
USUAL_CEILING_M = 120.0
BUDGETS = ("endurance", "battery", "hover_budget")
CREW_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.group == CREW)
_RIVALS = (
    ("rates", "range", "The last step of the rates is the range, so leave --range out."),
    ("rates", "bandwidth", "The last step of the rates is the bandwidth, so leave --bandwidth out."),
    ("depots", "depot", "Give --depot for one place, or add that place to the file of --depots."),
    *((name, "hover_budget", "A crew's day needs batteries, so use --endurance.") for name in CREW_OPTIONS),
)
NEEDS = {
    "max_depots": "depots",
    "depots_where": "depots",
    "no_fly_where": "no_fly",
    "dem_nodata": "dem",
    "canopy_nodata": "canopy",
    "shorten_dwells": "stops",
}
_STRONGEST_WIND = 0.9
"""A wind over this share of the airspeed is refused."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that repeats a run, in SI units, MB and Mbps."""

    preset: tuple[str, ...] = ()
    """Only a record: their values are among the others."""

    range_m: float
    altitude_m: float
    bandwidth_mbps: float
    margin_m: float
    antenna_m: float
    links: int | Literal["all"] = "all"
    rates: tuple[RateStep, ...] | None = None
    """The last step is `range_m` and `bandwidth_mbps`."""
    connect_time_s: float = 0.0
    en_route: bool = False
    range_spread: float = 0.0
    silent: float = 0.0
    confidence: float = 0.9

    data_mb: float
    alpha: float
    beta: float
    gamma: float
    utility_function: Literal["paper", "custom"] = "paper"
    goal: Literal["utility", "data", "sensors"] = "utility"

    growth_mb_per_day: float | None = None
    capacity_mb: float | None = None
    date: str | None = None
    """As YYYY-MM-DD."""
    next_visit_days: float | None = None

    hover_budget_s: float | None = None
    endurance_s: float | None = None
    reserve: float | None = None
    battery_wh: float | None = None
    hover_power_w: float | None = None
    cruise_power_w: float | None = None
    sorties: int | Literal["all", "day"]

    batteries: int | None = None
    chargers: int | None = None
    charge_time_s: float | None = None
    turnaround_s: float | None = None
    drive_speed_m_s: float | None = None
    """Without any option of the crew's day, all of these are None."""
    day_s: float | None = None
    day_start: str | None = None

    speed_m_s: float
    acceleration_m_s2: float
    climb_m_s: float
    descent_m_s: float
    settle_s: float = 0.0
    ground_time_s: float = 0.0
    """A saved plan that names neither of these two was made without them."""
    wind: Wind | None = None
    airspeed_m_s: float | None = None

    depot: Position | None = None
    """None only until the planner has chosen one."""
    depots: str | None = None
    depots_where: str | None = None
    max_depots: int | None = None
    max_distance_m: float | None = None
    safe_return: bool = False
    buffer_m: float
    clearance_m: float
    ceiling_m: float
    canopy_clearance_m: float = 10.0

    method: str
    time_limit_s: float | None = None
    seed: int

    sensors: str = IN_MEMORY
    layer: str | None = None
    where: str | None = None
    crs: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    skip_invalid: bool = False
    no_fly: tuple[str, ...] = ()
    no_fly_where: str | None = None
    keep_in: str | tuple[str, ...] | None = None
    dem: str | tuple[str, ...] | None = None
    """This, `keep_in`, `canopy`, `surface` and `stops` are one path, unless there are several."""
    dem_nodata: float | Literal["none"] | None = None
    canopy: float | str | tuple[str, ...] | None = None
    """A number is the height of the trees everywhere."""
    surface: str | tuple[str, ...] | None = None
    canopy_nodata: tuple[float, ...] | Literal["none"] | None = None
    stops: str | tuple[str, ...] | None = None
    shorten_dwells: bool = False
    collected: tuple[str, ...] = ()

    mission: tuple[str, ...] = ()
    dji_model: str | None = None
    tiles: str | None = None

    @property
    def has_transfers(self) -> bool:
        """Is the radio other than the paper's, so that sensors send by a schedule?"""
        return bool(self.links != "all" or self.rates or self.connect_time_s or self.en_route)

    @property
    def has_crew(self) -> bool:
        return self.turnaround_s is not None

    @property
    def counts_growth(self) -> bool:
        """Do the sensors fill, by their growth and capacity?"""
        return bool(self.date or self.next_visit_days)

    @property
    def has_canopy(self) -> bool:
        return self.canopy is not None or bool(self.surface)

    @property
    def input_files(self) -> tuple[str, ...]:
        return tuple(path for name in INPUTS for path in self.paths_of(name) if path and path != IN_MEMORY)

    def paths_of(self, name: str) -> tuple[str, ...]:
        return tuple(each for each in as_tuple(getattr(self, name)) if isinstance(each, str))

    def to_json(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= {name: each._asdict() for name in ("depot", "wind") if (each := values[name])}
        values["rates"] = self.rates and [step._asdict() for step in self.rates]
        return {name: value for name, value in values.items() if value is not None or name in _NULLABLE}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        values = {each.name: saved[each.name] for each in fields(cls) if each.name in saved}
        values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
        values["depot"] = Position(**saved["depot"])
        values["wind"] = saved.get("wind") and Wind(**saved["wind"])
        values["rates"] = saved.get("rates") and tuple(RateStep(**step) for step in saved["rates"])
        return cls(**values)


def parse_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The parsed value of each option that was given."""
    parsed = {}
    for name, value in given.items():
        if value is None:
            continue
        if name in OUTPUT_NAMES:
            raise InputError(
                f"There is no option {name!r}. In Python, write the plan with geoump.plan(...).save(folder). "
                "On the command line, give -o."
            )
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, n=1)
            cure = f"Did you mean {close[0]!r}?" if close else "See `geoump plan --help` for the options."
            raise InputError(f"There is no option {name!r}. {cure}")
        try:
            parsed[name] = OPTIONS[name].parse(value)
        except InputError as error:
            raise InputError(f"{flag_of(name)}: {error}{hint_for(name, value)}") from None
    return parsed


def make_settings(
    parsed: Mapping[str, Any], sensors: object = None, custom_utility: bool = False
) -> Settings:
    """Fill in the defaults, and refuse options that cannot apply together."""
    with presets_named(parsed):
        check_combination(parsed)
        settings = Settings(
            **_values_of(parsed),
            sensors=path_of(sensors),
            utility_function="custom" if custom_utility else "paper",
        )
        check_together(settings)
    return settings


def _values_of(parsed: Mapping[str, Any]) -> dict[str, Any]:
    has_crew = any(name in parsed for name in CREW_OPTIONS)
    defaults = [each for each in OPTIONS.values() if each.default and (has_crew or each.group != CREW)]
    values = {option.setting: option.parse(option.default) for option in defaults}
    # With a date, a sensor holds what it has made since its last visit.
    values |= {"data_mb": 0.0} if "date" in parsed else {}
    values |= {option.setting: parsed[name] for name, option in OPTIONS.items() if name in parsed}
    values.pop("json", None)
    if "hover_budget" in parsed:
        values["reserve"] = None
    elif "battery" not in parsed:
        values.setdefault("endurance_s", ORDINARY_ENDURANCE_S)
    values = derived_values(values) | values
    if "day" in parsed:
        values |= parsed["day"]._asdict()
    if "rates" in parsed:
        values["range_m"], values["bandwidth_mbps"] = parsed["rates"][-1]
    for name in ("no_fly", "collected"):
        values[name] = tuple(map(path_of, as_tuple(values.get(name))))
    for name in ("keep_in", "dem", "canopy", "surface", "depots", "stops"):
        if not isinstance(values.get(name), float):
            paths = tuple(map(path_of, as_tuple(values.get(name))))
            values[name] = paths[0] if len(paths) == 1 else paths or None
    return values


def derived_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that follow from these unless they are given. Given stops settle the sorties."""
    return {
        "clearance_m": values["altitude_m"] / 2,
        "ceiling_m": max(USUAL_CEILING_M, values["altitude_m"]),
        "airspeed_m_s": values["speed_m_s"],
        "cruise_power_w": values.get("hover_power_w"),
        "sorties": 1,
    }


def path_of(source: object) -> str:
    return str(source) if isinstance(source, str | Path) else IN_MEMORY


def as_tuple(value: Any) -> tuple[Any, ...]:
    """For an option that holds none, one or several."""
    return () if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)


def hint_for(name: str, value: object) -> str:
    """A sentence to append to the error, with its leading space, or nothing."""
    if name == "depot" and _is_layer(value):
        return " For a file or a layer of take-off places, use --depots."
    if name == "mission" and _AUTOPILOT.search(str(value)):
        return " For PX4 and ArduPilot, give qgc. Mission Planner also opens waypoints."
    return ""


def _is_layer(value: object) -> bool:
    if isinstance(value, str):
        return bool(_FILE_NAME.fullmatch(value))
    return isinstance(value, os.PathLike) or hasattr(value, "crs")


def check_combination(given: Mapping[str, Any]) -> None:
    if len(budgets := [flag_of(name) for name in BUDGETS if name in given]) > 1:
        raise InputError(f"{' and '.join(budgets)} are each a budget, and a plan has one. Give only one.")
    if "battery" in given and "hover_power" not in given:
        raise InputError("--battery needs the power that the UAV draws. Add --hover-power, such as 500W.")
    for name in ("hover_power", "cruise_power"):
        if name in given and "battery" not in given:
            raise InputError(f"{flag_of(name)} applies only to a battery. Add --battery, or leave it out.")
    for name in ("reserve", "sorties"):
        if name in given and "hover_budget" in given:
            raise InputError(
                f"{flag_of(name)} applies to a battery, and --hover-budget plans without one. "
                "Leave it out, or use --endurance."
            )
    for name, rival, cure in _RIVALS:
        if name in given and rival in given:
            raise InputError(f"{flag_of(name)} and {flag_of(rival)} cannot go together. {cure}")
    for name, needed in NEEDS.items():
        if given.get(name, False) is not False and needed not in given:
            raise InputError(f"{flag_of(name)} applies only to {flag_of(needed)}. Add that, or leave it out.")
    if given.get("surface") and not given.get("dem"):
        raise InputError(
            "--surface holds heights above the sea, so it needs the bare ground under them. Add --dem with "
            "a terrain model, or give the trees' own heights with --canopy, such as --canopy 35m. "
            "`geoump dem` fetches no bare ground: its file is a surface model too."
        )
    if given.get("sorties") == "day" and "day" not in given:
        raise InputError("--sorties day needs the length of the day. Add --day, such as --day 08:00-17:00.")
    if given.get("sorties") == "fewest":
        raise InputError(
            "--sorties fewest is for `geoump season`. To empty every sensor in one visit, give --sorties all."
        )
    if given.get("method") == "greedy" and "hover_budget" not in given:
        raise InputError(
            "--method greedy is the paper's algorithm, which counts only hover time. "
            "Use it with --hover-budget, such as --hover-budget 1800."
        )


def check_together(settings: Settings) -> None:
    _check_heights(settings)
    _check_radio(settings)
    _check_goal(settings)
    _check_wind(settings)


def _check_heights(settings: Settings) -> None:
    altitude = f"the altitude of {settings.altitude_m:g} m"
    if settings.ceiling_m < settings.altitude_m:
        raise InputError(
            f"--ceiling {settings.ceiling_m:g} is below {altitude}. Lower --altitude or raise it."
        )
    if settings.clearance_m > settings.altitude_m:
        raise InputError(
            f"--clearance {settings.clearance_m:g} is above {altitude}. Raise --altitude or lower it."
        )
    if settings.ceiling_m > USUAL_CEILING_M:
        warn(
            f"The UAV may fly up to {settings.ceiling_m:g} m above the ground. "
            f"Many countries allow {USUAL_CEILING_M:g} m without a permit: check yours."
        )


def _check_radio(settings: Settings) -> None:
    if settings.range_spread and settings.method == "greedy":
        raise InputError(
            "--method greedy is the paper's algorithm, which takes every range as exact. "
            "Leave it out, or leave out --range-spread."
        )
    if settings.has_transfers and settings.method == "greedy":
        raise InputError(
            "--method greedy is the paper's algorithm, which knows only the paper's radio. "
            "Leave it out, or leave out --links, --rates, --connect-time and --en-route."
        )
    if settings.en_route and settings.hover_budget_s is not None:
        raise InputError(
            "--en-route cannot go with --hover-budget, under which flying would be free airtime without end. "
            "Use --endurance, or leave --en-route out."
        )


def _check_goal(settings: Settings) -> None:
    goal = f"--goal {settings.goal}" if settings.goal != "utility" else ""
    if goal and settings.utility_function == "custom":
        raise InputError(f"{goal} and utility= each say what data is worth. Give only one.")
    if settings.method == "greedy" and (rival := goal or (settings.next_visit_days and "--next-visit")):
        raise InputError(
            "--method greedy is the paper's algorithm, which seeks only the paper's utility. "
            f"Leave it out, or leave out {rival}."
        )


def _check_wind(settings: Settings) -> None:
    airspeed_m_s = settings.airspeed_m_s or settings.speed_m_s
    if settings.wind is None and airspeed_m_s < settings.speed_m_s:
        raise InputError(
            f"--airspeed {airspeed_m_s:g} is below the speed of {settings.speed_m_s:g} m/s, so the battery "
            f"would not last as planned. Give --speed {airspeed_m_s:g}."
        )
    if settings.wind and settings.wind.speed_m_s > _STRONGEST_WIND * airspeed_m_s:
        raise InputError(
            f"A wind of {settings.wind.speed_m_s:.3g} m/s is over {_STRONGEST_WIND:.0%} of the airspeed of "
            f"{airspeed_m_s:.3g} m/s, so the UAV could barely come back against it. Wait for less wind, or "
            "give a higher --airspeed if the endurance holds at it."
        )
