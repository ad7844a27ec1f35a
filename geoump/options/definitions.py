"""Each option of a plan, defined once: for Python, the command line, the config file and QGIS."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Date  # noqa: N812
from datetime import timedelta
from os import PathLike
from typing import Annotated, Any, Literal, TypedDict, get_type_hints

from geoump.limits import MAX_BATTERIES
from geoump.options import dates, parsers, units
from geoump.options.parsers import not_negative, positive

Quantity = float | str
File = str | PathLike[str]

METHODS = ("best", "greedy")
GOALS = ("utility", "data", "sensors")
MISSION_FORMATS = ("qgc", "waypoints", "dji", "litchi", "kml", "collector")
PRESETS = ("wifi", "ble", "zigbee", "lora", "mavic-3e", "matrice-30", "matrice-300", "matrice-350", "x500")
"""Each is a file in preset_files/. QGIS saves a choice by its place here, so a new one goes last."""
COLUMN_ROLES = (
    *("id", "lat", "lon", "x", "y", "data_mb", "alpha", "beta", "gamma", "range_m", "silent"),
    *("mb_per_day", "capacity_mb", "last_visit"),
)
CREW = "Crew"
"""With any option of this group, a plan has a timetable."""
PAPER = "The paper's model, which a field plan does not need"


@dataclass(frozen=True)
class Option:
    group: str
    setting: str
    """The name of the parsed value, with its unit."""
    parse: Callable[[Any], Any]
    metavar: str
    help: str
    default: str | None = None
    form: Literal["value", "repeated", "flag"] = "value"


class Options(TypedDict, total=False):
    """The keywords of `geoump.plan`. None means "not given"."""

    # fmt: off
    preset: Annotated[str | Sequence[str] | None, Option(
        "Input", "preset", parsers.names, "NAME",
        f"Figures to start from, for a radio and an aircraft: {', '.join(PRESETS)}. "
        "Repeat it for each. Config files and other options win over it.", form="repeated")]
    layer: Annotated[str | None, Option(
        "Input", "layer", str, "NAME", "The layer or sheet that holds the sensors, if the file has several.")]
    where: Annotated[str | None, Option(
        "Input", "where", str, "SQL",
        "Use only the rows that meet this condition, such as \"site = 'north'\".")]
    crs: Annotated[Any, Option(
        "Input", "crs", parsers.crs, "CRS", "The CRS of a file that names none, such as EPSG:26911.")]
    column: Annotated[Mapping[str, str] | Sequence[str] | None, Option(
        "Input", "column", parsers.pairs, "ROLE=NAME",
        f"The column that plays a role: {', '.join(COLUMN_ROLES)}. Repeat it for each role.",
        form="repeated")]
    skip_invalid: Annotated[bool | None, Option(
        "Input", "skip_invalid", parsers.flag, "", "Leave out bad rows, and list them.", form="flag")]

    range: Annotated[Quantity | None, Option(
        "Radio", "range_m", positive(units.LENGTH), "LENGTH",
        "How far a sensor's radio reaches, in a straight line. A range_m column overrides it.", "150m")]
    altitude: Annotated[Quantity | None, Option(
        "Radio", "altitude_m", positive(units.LENGTH), "LENGTH",
        "The hover height above the ground.", "120m")]
    bandwidth: Annotated[Quantity | None, Option(
        "Radio", "bandwidth_mbps", positive(units.BANDWIDTH), "RATE", "How fast each sensor sends.", "1Mbps")]
    links: Annotated[int | str | None, Option(
        "Radio", "links", parsers.count_or_all, "N|all",
        "How many sensors can send at one time. One shared channel is 1.", "all")]
    rates: Annotated[Any, Option(
        "Radio", "rates", parsers.rate_steps, "DISTANCE:RATE,...",
        "The rate out to each distance, such as 80m:8Mbps,150m:1Mbps, in place of a range and a bandwidth.")]
    connect_time: Annotated[Quantity | None, Option(
        "Radio", "connect_time_s", not_negative(units.DURATION), "TIME",
        "How long it takes to open a transfer. That holds a link, and delivers nothing.", "0s")]
    en_route: Annotated[bool | None, Option(
        "Radio", "en_route", parsers.flag, "", "Sensors also send while the UAV flies by.", form="flag")]
    antenna: Annotated[Quantity | None, Option(
        "Radio", "antenna_m", not_negative(units.LENGTH), "LENGTH",
        "The height of the sensors' antennas above the ground.", "0m")]
    margin: Annotated[Quantity | None, Option(
        "Radio", "margin_m", not_negative(units.LENGTH), "LENGTH",
        "Room for GPS error: every link stays in range if the UAV is this far to the side of its hover "
        "point, and trees are cleared. It covers neither an error in height nor the line of sight.", "5m")]
    range_spread: Annotated[Quantity | None, Option(
        "Radio", "range_spread", units.share, "SHARE",
        "How much the sensors' true ranges differ from the stated ones. The plan then allows for it.", "0%")]
    silent: Annotated[Quantity | None, Option(
        "Radio", "silent", units.share, "SHARE",
        "The chance that a sensor does not answer. --column silent=NAME gives each its own.", "0%")]
    confidence: Annotated[Quantity | None, Option(
        "Radio", "confidence", units.open_share, "SHARE",
        "With --sorties all and a spread: the least chance that a sensor which answers is emptied.", "90%")]

    goal: Annotated[str | None, Option(
        "Value", "goal", parsers.one_of(GOALS), "utility|data|sensors",
        "What to seek where not all fits: utility takes some from every sensor, data the most megabytes, and "
        "sensors empties the most, each in one transfer.", "utility")]
    data: Annotated[Quantity | None, Option(
        "Value", "data_mb", not_negative(units.VOLUME), "SIZE",
        "The data stored on a sensor that has no data_mb of its own.", "10MB")]
    alpha: Annotated[Quantity | None, Option(
        "Value", "alpha", not_negative(units.NUMBER), "NUMBER",
        "Priority: what a sensor's data is worth beside that of others.", "1")]
    beta: Annotated[Quantity | None, Option(
        PAPER, "beta", not_negative(units.NUMBER), "NUMBER",
        "A sensor's t-th second of sending is worth alpha / (t^beta + gamma). 0 values plain volume.", "0.5")]
    gamma: Annotated[Quantity | None, Option(
        PAPER, "gamma", not_negative(units.NUMBER), "NUMBER",
        "Larger values even out the worth of a sensor's first seconds.", "1")]

    growth: Annotated[Quantity | None, Option(
        "Season", "growth_mb_per_day", not_negative(units.growth_mb_per_day), "SIZE/TIME",
        "How fast a sensor fills, such as 5MB/day, unless it has its own mb_per_day.")]
    capacity: Annotated[Quantity | None, Option(
        "Season", "capacity_mb", positive(units.VOLUME), "SIZE",
        "What a sensor can hold, unless it has its own capacity_mb. Whatever comes beyond that is lost.")]
    date: Annotated[str | Date | None, Option(
        "Season", "date", dates.iso_date, "DATE",
        "The day of this plan, such as 2027-05-01. Each sensor has then grown since its last_visit.")]
    next_visit: Annotated[Quantity | timedelta | None, Option(
        "Season", "next_visit_days", positive(units.INTERVAL), "DAYS",
        "Lose the least data in visits this far apart, such as 14d, and then follow the goal.")]

    depot: Annotated[Any, Option(
        "Place", "depot", parsers.position, "LAT,LON",
        "Where the UAV takes off and lands. Without it, at the allowed sensor nearest the middle.")]
    depots: Annotated[Any, Option(
        "Place", "depots", parsers.source, "FILE",
        "Sites, roads or areas where the UAV may take off, or an OpenStreetMap file, in place of a depot. "
        "Each sortie gets the best.")]
    depots_where: Annotated[str | None, Option(
        "Place", "depots_where", str, "SQL",
        "Use only the depots that meet this condition, such as \"highway = 'track'\".")]
    max_depots: Annotated[int | None, Option(
        "Place", "max_depots", parsers.count, "N", "Take off from at most this many of the depots.")]
    max_distance: Annotated[Quantity | None, Option(
        "Place", "max_distance_m", positive(units.LENGTH), "LENGTH",
        "The farthest that the UAV may be from its depot, over the ground: how far the pilot can see it.")]
    no_fly: Annotated[Any, Option(
        "Place", "no_fly", parsers.sources, "FILE",
        "Zones to keep away from: a vector file, airspace file, fence or table of masts. Repeat it for each.",
        form="repeated")]
    no_fly_where: Annotated[str | None, Option(
        "Place", "no_fly_where", str, "SQL",
        "Use only the no-fly zones that meet this condition, such as \"type = 'PROHIBITED'\".")]
    keep_in: Annotated[Any, Option(
        "Place", "keep_in", parsers.sources, "FILE",
        "The area that the UAV must stay in. Repeat it to join several.", form="repeated")]
    safe_return: Annotated[bool | None, Option(
        "Place", "safe_return", parsers.flag, "",
        "Fly only where the straight way to the depot keeps clear of every zone.", form="flag")]
    buffer: Annotated[Quantity | None, Option(
        "Place", "buffer_m", not_negative(units.LENGTH), "LENGTH",
        "The distance to keep from no-fly zones and from the edge of the keep-in area.", "10m")]
    dem: Annotated[File | Sequence[File] | None, Option(
        "Place", "dem", parsers.sources, "FILE",
        "The bare ground, for lines of sight and legs that follow it. Repeat it for each tile.",
        form="repeated")]
    dem_nodata: Annotated[Quantity | None, Option(
        "Place", "dem_nodata", parsers.number_or_none, "VALUE|none",
        "The value that marks unknown ground in the DEM, or 'none' if its zeros are true heights.")]
    canopy: Annotated[Quantity | File | Sequence[File] | None, Option(
        "Place", "canopy", parsers.height_or_sources, "FILE|LENGTH",
        "The height of trees and buildings above the ground: a raster, or one height such as 35m. "
        "Repeat it for each tile.", form="repeated")]
    surface: Annotated[File | Sequence[File] | None, Option(
        "Place", "surface", parsers.sources, "FILE",
        "The tops of trees and buildings as heights above the sea. It needs a DEM of the bare ground. "
        "Repeat it for each tile.", form="repeated")]
    canopy_nodata: Annotated[Quantity | Sequence[float] | None, Option(
        "Place", "canopy_nodata", parsers.numbers_or_none, "VALUES|none",
        "The values that mark gaps in the canopy file, such as 101,102,103, or 'none'. "
        "Zeros are then open ground, unless 0 is among them.")]
    canopy_clearance: Annotated[Quantity | None, Option(
        "Place", "canopy_clearance_m", positive(units.LENGTH), "LENGTH",
        "What every stop, leg and return height keeps above the canopy.", "10m")]
    clearance: Annotated[Quantity | None, Option(
        "Place", "clearance_m", positive(units.LENGTH), "LENGTH",
        "The least height above the ground along a leg. Without it, half the altitude.")]
    ceiling: Annotated[Quantity | None, Option(
        "Place", "ceiling_m", positive(units.LENGTH), "LENGTH",
        "The greatest height above the ground. Without it, 120 m or the altitude, whichever is more.")]

    endurance: Annotated[Quantity | None, Option(
        "Budget", "endurance_s", positive(units.DURATION), "TIME",
        "How long the UAV flies on one battery. Without any budget, 30min.")]
    battery: Annotated[str | None, Option(
        "Budget", "battery_wh", positive(units.capacity_wh), "CAPACITY",
        "The battery, as 260Wh or 5000mAh@22.2V, in place of an endurance. It needs the hover power.")]
    hover_power: Annotated[Quantity | None, Option(
        "Budget", "hover_power_w", positive(units.POWER), "WATTS", "The power drawn while hovering.")]
    cruise_power: Annotated[Quantity | None, Option(
        "Budget", "cruise_power_w", positive(units.POWER), "WATTS",
        "The power drawn at all other times. Without it, the hover power.")]
    hover_budget: Annotated[Quantity | None, Option(
        PAPER, "hover_budget_s", positive(units.DURATION), "TIME",
        "Limit only the hovering, as the paper does. The flight may then outlast any battery.")]
    reserve: Annotated[Quantity | None, Option(
        "Budget", "reserve", units.fraction, "SHARE", "The share of the battery to land with.", "20%")]
    sorties: Annotated[int | str | None, Option(
        "Budget", "sorties", parsers.sorties, "N|all|day",
        "At most this many flights, 'all' to empty every reachable sensor, or 'day' for what fits --day.",
        "1")]

    batteries: Annotated[int | None, Option(
        CREW, "batteries", parsers.at_most(parsers.count, MAX_BATTERIES), "N",
        "The sets of batteries that you bring, all full in the morning. Without it, one for each sortie.")]
    chargers: Annotated[int | None, Option(
        CREW, "chargers", parsers.at_most(parsers.whole_number, MAX_BATTERIES), "N",
        "How many sets can charge at one time, also while you drive.", "0")]
    charge_time: Annotated[Quantity | None, Option(
        CREW, "charge_time_s", positive(units.DURATION), "TIME",
        "How long a set charges from empty to full. Less takes its share of that.", "60min")]
    turnaround: Annotated[Quantity | None, Option(
        CREW, "turnaround_s", not_negative(units.DURATION), "TIME",
        "The time from a landing to the next take-off.", "5min")]
    drive_speed: Annotated[Quantity | None, Option(
        CREW, "drive_speed_m_s", positive(units.SPEED), "SPEED",
        "The speed between depots, along the straight line. The drive adds to the turnaround.", "20km/h")]
    day: Annotated[Quantity | None, Option(
        CREW, "day_s", parsers.hours, "FROM-TO|TIME",
        "The working day, such as 08:00-17:00 or 6h. What does not fit goes on the next day.")]

    speed: Annotated[Quantity | None, Option(
        "UAV", "speed_m_s", positive(units.SPEED), "SPEED", "The cruising speed.", "10m/s")]
    acceleration: Annotated[Quantity | None, Option(
        "UAV", "acceleration_m_s2", positive(units.ACCELERATION), "RATE",
        "How fast the UAV speeds up and brakes.", "2.5m/s2")]
    climb: Annotated[Quantity | None, Option(
        "UAV", "climb_m_s", positive(units.SPEED), "SPEED", "The rate of climb.", "2.5m/s")]
    descent: Annotated[Quantity | None, Option(
        "UAV", "descent_m_s", positive(units.SPEED), "SPEED", "The rate of descent.", "1.5m/s")]
    settle: Annotated[Quantity | None, Option(
        "UAV", "settle_s", not_negative(units.DURATION), "TIME",
        "What each leg takes beyond speeding up, cruising and braking.", "3.5s")]
    ground_time: Annotated[Quantity | None, Option(
        "UAV", "ground_time_s", not_negative(units.DURATION), "TIME",
        "What each sortie takes for spooling up, the slow last metres and stopping the motors.", "25s")]
    wind: Annotated[Any, Option(
        "UAV", "wind", parsers.wind, "SPEED@FROM",
        "A steady wind at flying height, and where it blows from: 6m/s@270 or 12kt@SSE.")]
    airspeed: Annotated[Quantity | None, Option(
        "UAV", "airspeed_m_s", positive(units.SPEED), "SPEED",
        "The fastest through the air at which the endurance or cruise power holds. Without it, the speed.")]

    stops: Annotated[Any, Option(
        "Planning again", "stops", parsers.sources, "FILE",
        "Fly these stops: an edited hover_points layer, a table of points, or each sortie's mission file.",
        form="repeated")]
    shorten_dwells: Annotated[bool | None, Option(
        "Planning again", "shorten_dwells", parsers.flag, "",
        "Where the given stops overrun the battery, shorten the dwells that are still the earlier plan's.",
        form="flag")]
    collected: Annotated[Any, Option(
        "Planning again", "collected", parsers.sources, "FILE",
        "What is collected already: a table of id and collected_mb, or a plan folder. Repeat it to add up.",
        form="repeated")]

    method: Annotated[str | None, Option(
        PAPER, "method", parsers.one_of(METHODS), "best|greedy",
        "'greedy' is the paper's Algorithm 2, and needs a hover budget.", "best")]
    time_limit: Annotated[Quantity | None, Option(
        "Search", "time_limit_s", positive(units.DURATION), "TIME",
        "Search this long for a better plan. Without it, the same input always gives the same plan.")]
    seed: Annotated[int | None, Option(
        "Search", "seed", parsers.whole_number, "N", "Another seed gives another plan of like quality.", "0")]

    mission: Annotated[str | Sequence[str] | None, Option(
        "Output", "mission", parsers.some_of(MISSION_FORMATS), "FORMATS",
        f"Write a mission file for each sortie: any of {','.join(MISSION_FORMATS)}.", form="repeated")]
    dji_model: Annotated[str | None, Option(
        "Output", "dji_model", str, "MODEL", "The aircraft that a DJI mission is for, such as M3E or M350.")]
    tiles: Annotated[str | None, Option(
        "Output", "tiles", str, "NAME|URL|none",
        "The map's background: a provider's name, an XYZ URL or none.")]
    json: Annotated[bool | None, Option(
        "Output", "json", parsers.flag, "", "Print plan.json in place of the summary.", form="flag")]
    # fmt: on


OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(Options, include_extras=True).items()
}

FIRST_OPTIONS = (
    *("depot", "preset", "endurance", "sorties", "altitude", "range"),
    *("bandwidth", "data", "no_fly", "dem", "mission"),
)
"""Those that a first plan needs. The help and the QGIS dialog lead with them."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
