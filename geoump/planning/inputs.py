"""All that the user gave, read and checked."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geoump.account.assemble import Outcome, assemble
from geoump.account.returns import overhead_warnings
from geoump.errors import InputError, note, recorded_warnings, warn
from geoump.folder.files import read_layer
from geoump.model.battery import check_budget
from geoump.model.sensor_values import UtilityFunction, make_curves, with_defaults
from geoump.model.utility import Curves
from geoump.options.definitions import OPTIONS
from geoump.options.origin import Origin, inherited_by, sensors_of
from geoump.options.parsers import expanded
from geoump.options.settings import (
    IN_MEMORY,
    INPUTS,
    READING_OPTIONS,
    Settings,
    as_tuple,
    derived_values,
    make_settings,
)
from geoump.quantities import counted
from geoump.read.collected import with_earlier
from geoump.read.saved_plans import damage_explained, read_document
from geoump.read.sensors.plausibility import check_depot
from geoump.read.sensors.reader import read_for_plan, read_sensors
from geoump.result import Plan
from geoump.site.frame import Frame
from geoump.site.geodata import Maps
from geoump.waypoints import check_settings

_SAME_PLACE_M = 0.5


class Inputs(NamedTuple):
    sensors: GeoDataFrame
    curves: Curves
    maps: Maps
    options: Mapping[str, Any]
    """As parsed, with the inputs that were given in memory."""
    utility: UtilityFunction | None = None

    @property
    def settings(self) -> Settings:
        return self.maps.settings

    def with_settings(self, settings: Settings) -> "Inputs":
        curves = make_curves(self.sensors, settings, self.utility)
        return self._replace(curves=curves, maps=replace(self.maps, settings=settings))

    def plan(self, outcome: Outcome) -> Plan:
        plan = assemble(self.sensors, self.curves, outcome)
        for message in (cautions := list(overhead_warnings(plan, self.maps))):
            warn(message)
        return replace(plan, notes=(*plan.notes, *cautions), _origin=self._origin())

    def _origin(self) -> Origin:
        settings, given = self.settings, {OPTIONS[name].setting for name in self.options.keys() & OPTIONS}
        files = {name: tuple(map(_absolute, as_tuple(getattr(settings, name)))) for name in INPUTS}
        return Origin(
            inputs={name: paths for name, paths in files.items() if paths},
            derived=tuple(name for name in derived_values(vars(settings)) if name not in given),
            counted=tuple(self.sensors.attrs.get("counted", ())),
        )


def read_inputs(source: Any, options: Mapping[str, Any], utility: UtilityFunction | None = None) -> Inputs:
    """`options` come from `read_options`."""
    source, inherited = sensors_of(source, options), inherited_by(options)
    for message in inherited.warnings:
        warn(message)
    for message in inherited.notes:
        note(message)
    settings = make_settings(options, source, custom_utility=utility is not None)
    check_budget(settings)
    if settings.mission:
        check_settings(settings)
    reading = {name: options[name] for name in READING_OPTIONS if name in options}
    sensors = read_for_plan(source, settings.margin_m, **reading)
    if settings.depot:
        check_depot(settings.depot, sensors)
    sensors = with_defaults(sensors, settings, options.keys() - inherited.options)
    if settings.collected:
        sensors = with_earlier(sensors, options["collected"], partial(_ids_left_out, source, reading))
    curves = make_curves(sensors, settings, utility)
    places = {name: options[name] for name in ("no_fly", "keep_in", "dem") if name in options}
    maps = Maps.read(settings, sensors.get_coordinates().to_numpy(), **places)
    for folder, lost in inherited.lost_zones.items():
        check_zones_cover(maps, folder, lost)
    return Inputs(sensors, curves, maps, options, utility)


def refuse_stops(options: Mapping[str, Any], command: str) -> None:
    if options.get("stops"):
        raise InputError(
            f"--stops cannot go with `geoump {command}`, which searches for stops of its own. "
            "Leave it out, or use `geoump plan`."
        )


def _ids_left_out(source: Any, reading: Mapping[str, Any]) -> list[str]:
    if "where" not in reading:
        return []
    with warnings.catch_warnings(action="ignore"), recorded_warnings():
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
