"""All that the user gave, read and checked."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geoump.arrays import Floats
from geoump.collected import with_earlier
from geoump.errors import InputError, note, silenced, warn
from geoump.fields import field_name
from geoump.folder.files import read_layer
from geoump.growth import counted_roles, on_the_day
from geoump.model.filling import Filling, Lookahead, urgency_curves
from geoump.model.scenario import Scenario
from geoump.model.sensors import SURELY_DEAD, Sensors, UtilityFunction
from geoump.options.definitions import OPTIONS
from geoump.options.origin import Origin, inherited_by, sensors_of
from geoump.options.parsers import expanded
from geoump.options.scenario import scenario_of
from geoump.options.settings import (
    IN_MEMORY,
    INPUTS,
    READING_OPTIONS,
    Settings,
    derived_values,
    make_settings,
)
from geoump.quantities import counted, some
from geoump.read.depots import Depots, Near, holds_only_points, read_depots, sensors_as_sites
from geoump.read.saved_plans import damage_explained, read_document
from geoump.read.sensors.plausibility import check_depot
from geoump.read.sensors.reader import read_for_plan, read_sensors
from geoump.read.zones.reader import read_zones
from geoump.site.frame import Frame
from geoump.site.geodata import Deployment, Maps, check_corridor
from geoump.waypoints.limits import check_formats

_VALUE_OPTIONS = ("data", "alpha", "beta", "gamma", "range")
_SAME_PLACE_M = 0.5
_MOST_NAMED = 30


class Inputs(NamedTuple):
    settings: Settings
    deployment: Deployment
    options: Mapping[str, Any]
    """As parsed, with the inputs that were given in memory."""
    utility: UtilityFunction | None = None
    lookahead: Lookahead | None = None

    def with_settings(self, settings: Settings, table: GeoDataFrame | None = None) -> "Inputs":
        """The same files under other settings. These must not change what was read from them.

        `table` holds the same sensors on another day.
        """
        (scenario := scenario_of(settings)).check_budget()
        table = self.deployment.sensors.table if table is None else table
        deployment = self.deployment._replace(
            sensors=_sensors_of(table, scenario, self.utility, self.lookahead),
            maps=replace(self.deployment.maps, scenario=scenario),
            depot=settings.depot,
        )
        return self._replace(settings=settings, deployment=deployment)

    @property
    def origin(self) -> Origin:
        settings, given = self.settings, {OPTIONS[name].setting for name in self.options.keys() & OPTIONS}
        files = {name: tuple(map(_absolute, settings.paths_of(name))) for name in (*INPUTS, "collected")}
        return Origin(
            inputs={name: paths for name, paths in files.items() if paths},
            derived=tuple(name for name in derived_values(vars(settings)) if name not in given),
            counted=tuple(self.deployment.sensors.table.attrs.get("counted", ())),
        )


def read_inputs(source: Any, options: Mapping[str, Any], utility: UtilityFunction | None = None) -> Inputs:
    """`options` come from `read_options`."""
    source, inherited = sensors_of(source, options), inherited_by(options)
    for message in inherited.warnings:
        warn(message)
    for message in inherited.notes:
        note(message)
    settings = make_settings(options, source, custom_utility=utility is not None)
    (scenario := scenario_of(settings)).check_budget()
    check_formats(settings.mission, scenario.aircraft, settings.dji_model)
    reading = {name: options[name] for name in READING_OPTIONS if name in options}
    sensors = read_for_plan(source, settings.margin_m, counted=counted_roles(settings), **reading)
    if settings.depot:
        check_depot(settings.depot, sensors)
    given = options.keys() - inherited.options
    is_data_given = sensors.reindex(columns=["data_mb"])["data_mb"].notna().to_numpy() | ("data" in given)
    sensors = on_the_day(_with_defaults(sensors, settings, given), is_data_given, settings, given)
    if settings.collected:
        sensors = with_earlier(sensors, options["collected"], partial(_ids_left_out, source, reading))
        if "silent" in sensors.attrs["columns"]:
            sensors = sensors.fillna({field_name(sensors, "silent"): settings.silent})
    ahead = Lookahead(settings.next_visit_days) if settings.next_visit_days else None
    known = _sensors_of(sensors, scenario, utility, ahead)
    _warn_of_dead(known)
    _warn_of_unreached_steps(scenario, known.range_m)
    if "canopy_clearance" in given and not settings.has_canopy:
        warn("--canopy-clearance has no effect: the plan knows of no trees. Add --canopy or --surface.")
    maps = read_maps(settings, known.lonlat, options)
    for folder, lost in inherited.lost_zones.items():
        check_zones_cover(maps, folder, lost)
    depots = _depots(options, settings, scenario, known) if settings.depots else None
    return Inputs(settings, Deployment(known, maps, settings.depot, depots), options, utility, ahead)


def _sensors_of(
    table: GeoDataFrame, scenario: Scenario, utility: UtilityFunction | None, ahead: Lookahead | None
) -> Sensors:
    """Where every sensor is to be emptied, there is nothing to choose between."""
    sensors = Sensors.of(table, scenario, utility)
    if ahead is None or scenario.goal.empties_all or not (filling := Filling.of(table)).can_overflow.any():
        return sensors
    values = sensors.left_mb, table["alpha"].to_numpy(), scenario.radio.as_mb(1)
    return replace(sensors, sought=urgency_curves(sensors.curves, filling, *values, ahead))


def read_maps(settings: Settings, lonlat: Floats, options: Mapping[str, Any]) -> Maps:
    """`lonlat` is where the sensors are."""
    scenario, dem, canopy = scenario_of(settings), None, None
    if options.get("dem"):
        from geoump.read.dem.reader import open_dem

        check_corridor(scenario.rules)
        dem = open_dem(options["dem"], settings.dem_nodata, lonlat)
    if settings.has_canopy:
        from geoump.read.dem.canopy import open_canopy

        trees = options.get("canopy", ()), options.get("surface", ()), settings.canopy_nodata
        canopy = open_canopy(*trees, dem, lonlat, settings.range_m)
    maps = Maps(scenario, [], [], dem)
    if options.get("no_fly") or options.get("keep_in"):
        files = read_zones(options.get("no_fly", ()), options.get("keep_in", ()), settings.no_fly_where)
        maps = Maps.of(scenario, files, dem, lonlat, settings.depot)
    maps = replace(maps, canopy=canopy)
    if dem and dem.is_surface_model:
        warn(maps.surface_model_warning)
    return maps


def _depots(options: Mapping[str, Any], settings: Settings, scenario: Scenario, sensors: Sensors) -> Depots:
    """The sensor file gives the sensors as they were read, so that --where and the like hold for both."""
    source = options["depots"]
    same = isinstance(source, str) and Path(source).resolve() == Path(settings.sensors).resolve()
    if same and holds_only_points(source):
        return sensors_as_sites(Path(source).name, sensors.table, settings.depots_where)
    near = Near(sensors.lonlat, float(scenario.depot_reach_m(sensors.range_m).max()))
    return read_depots(source, near, options.get("crs"), settings.depots_where)


def _with_defaults(sensors: GeoDataFrame, settings: Settings, given: Collection[str]) -> GeoDataFrame:
    """The settings fill the gaps in the sensors' columns. `given` names the options that the user has set."""
    filled = sensors.copy()
    own_silent = {"silent": field_name(sensors, "silent")} if "silent" in sensors.attrs["columns"] else {}
    for option, name in ({each: OPTIONS[each].setting for each in _VALUE_OPTIONS} | own_silent).items():
        if option in given and name in sensors and sensors[name].notna().all():
            warn(f"--{option} has no effect: every sensor has its own {name}. Remove that column to use it.")
        default = float(getattr(settings, OPTIONS[option].setting))
        filled[name] = filled[name].fillna(default) if name in filled else default
    return filled


def _warn_of_dead(sensors: Sensors) -> None:
    if len(ids := sensors.table["id"][sensors.is_dead & (sensors.left_mb > 0)]):
        warn(
            f"The plan passes over {counted(len(ids), 'sensor')} with a chance of silence above "
            f"{SURELY_DEAD:.0%}: {some(map(repr, ids), len(ids), _MOST_NAMED)}. Visit those on foot. "
            "To try one again, set its silent to 0."
        )


def _warn_of_unreached_steps(scenario: Scenario, range_m: Floats) -> None:
    """Sensors that no step reaches have a status that says so."""
    radio, unreached = scenario.radio, scenario.unreached_steps(range_m)
    if not (is_slowed := unreached[:, 0] & ~unreached[:, -1]).any():
        return
    rates, step_m = radio.rate * radio.bandwidth_mbps, range_m[is_slowed].min() * radio.reach[0]
    whom = f" for {counted(int(is_slowed.sum()), 'sensor')}" * (not is_slowed.all())
    best = rates[unreached[is_slowed].sum(axis=1).min()]
    top_m, where = scenario.altitude_within_m(step_m), " over level ground" * scenario.over_terrain
    warn(
        f"At an altitude of {scenario.aircraft.altitude_m:g} m, the step of {rates[0]:g} Mbps to "
        f"{step_m:.4g} m is never reached{whom}{where}, so the most is {best:g} Mbps."
        + f" To use it, give an --altitude well under {top_m} m."
        * (top_m > 0)
    )


def refuse_stops(options: Mapping[str, Any], command: str) -> None:
    if options.get("stops"):
        raise InputError(
            f"--stops cannot go with `geoump {command}`, which searches for stops of its own. "
            "Leave it out, or use `geoump plan`."
        )


def _ids_left_out(source: Any, reading: Mapping[str, Any]) -> list[str]:
    if "where" not in reading:
        return []
    with silenced():
        unfiltered: dict[str, Any] = {**reading, "where": None, "skip_invalid": True}
        return list(read_sensors(source, **unfiltered)["id"])


def _absolute(text: str) -> str:
    """A link keeps its own name, by which its format and the files beside it are found."""
    if text == IN_MEMORY:
        return text
    path = expanded(text)
    return str(path.parent.resolve() / path.name)


def check_zones_cover(maps: Maps, folder: Path, lost: str) -> None:
    """The folder still shows those that lay near its field. `lost` says where they came from."""
    with damage_explained(path := folder / "zones.geojson"):
        document = read_document(folder)
        frame, earlier = Frame(**document["settings"]["depot"]), np.empty(0, object)
        if path.name in document["files"]:
            zones = read_layer(path)
            if (zones["kind"] == "keep_in").any() and not maps.keep_in:
                raise InputError(
                    f"Cannot repeat the plan in {folder}: for --no-fly it used {lost}, and with that a "
                    "keep-in area. Give that with --keep-in too, or plan without its plan.json."
                )
            earlier = shapely.transform(zones.geometry[zones["kind"] == "no_fly"].to_numpy(), frame.to_xy)
    if len(earlier):
        window = shapely.box(*shapely.total_bounds(earlier)).envelope.buffer(10, join_style="mitre")
        now = shapely.union_all(shapely.buffer(maps.zones_in(frame, window).zones.no_fly, _SAME_PLACE_M))
        if len(bare := earlier[~shapely.covers(now, earlier)]):
            lon, lat = frame.to_lonlat(shapely.get_coordinates(shapely.point_on_surface(bare[0])))[0]
            raise InputError(
                f"Cannot repeat the plan in {folder}: for --no-fly it used {lost}. The zones given now lack "
                f"{counted(len(bare), 'zone')} of it, such as the one at {lat:.6f},{lon:.6f}. "
                "Give those with --no-fly too, or plan without its plan.json."
            )
    warn(f"The plan in {folder} used {lost}. Its zones near the field are all among those given now.")
