"""Given stops beside the plan that they came from: what to keep of it, and what to tell the user."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoump.account.assemble import Outcome
from geoump.arrays import Floats
from geoump.errors import InputError, note, warn
from geoump.fields import Depot
from geoump.inputs import Inputs
from geoump.model.day import Flight
from geoump.model.geodesy import geocentric, ground_distance_m
from geoump.model.utility import Curves
from geoump.options.definitions import OPTIONS, flag_of
from geoump.options.merging import REPLACES
from geoump.options.origin import inherited_by
from geoump.options.parsers import expanded
from geoump.options.settings import Settings
from geoump.quantities import Position, counted, distance, some
from geoump.read.saved_plans import PLAN_JSON, damage_explained, read_document, read_features, repeat_of
from geoump.read.stops.missions import MissionFile
from geoump.read.stops.sorties import GivenSortie
from geoump.site.site import Site
from geoump.site.take_off import depot_for
from geoump.waypoints.route import places_of

_ROUNDING_M = 0.1
"""Six decimals of a degree move a point by less."""
_SAME_PLACE_M = 1.0


class EarlierPlan(NamedTuple):
    folder: Path
    document: Mapping[str, Any]
    """Its plan.json."""
    depots: dict[int, Depot]
    """The depot of each sortie, by its number."""
    tours: list[Floats]
    """The vertices of each. They still show where the stops were, if those have been edited."""


def earlier_plan(options: Mapping[str, Any]) -> EarlierPlan | None:
    """The plan in whose folder the stops lie, or else that of --config. The stops can do without it."""
    files = [expanded(each).absolute() for each in options["stops"] if isinstance(each, str)]
    homes = [path.parent.parent if path.parent.name == "missions" else path.parent for path in files]
    for folder in filter(None, (*homes, inherited_by(options).folder)):
        with suppress(InputError), damage_explained(folder / PLAN_JSON):
            document = read_document(folder)
            only = {"id": "1", **document["settings"]["depot"]}
            depots = {each["sortie"]: Depot(**each.get("depot") or only) for each in document["sorties"]}
            lines = []
            with suppress(InputError):
                lines = [each["geometry"]["coordinates"] for each in read_features(folder / "tour.geojson")]
            tours = [np.array([each[:2] for each in line], float).reshape(-1, 2) for line in lines if line]
            return EarlierPlan(folder, document, depots, tours)
    return None


def snapped(sortie: GivenSortie, earlier: EarlierPlan | None) -> GivenSortie:
    """Stops lie at the very edge of their links, so one that a program has only rounded goes back."""
    if earlier is None or not earlier.tours:
        return sortie
    vertices = np.vstack(earlier.tours)
    moved_m, nearest = KDTree(geocentric(vertices)).query(geocentric(sortie.lonlat))
    unmoved = (moved_m < _ROUNDING_M)[:, None]
    return sortie._replace(lonlat=np.where(unmoved, vertices[nearest], sortie.lonlat))


def earlier_depot(sortie: GivenSortie, earlier: EarlierPlan | None) -> Depot | None:
    """Where the sortie took off before: as its mission file says, or else the earlier plan."""
    depots = earlier.depots if earlier else {}
    if not (sortie.mission and (home := sortie.mission.home)):
        return depots.get(sortie.number)
    same = (
        each
        for each in depots.values()
        if ground_distance_m(np.array(home), np.array([each.lon, each.lat]))[0] < _SAME_PLACE_M
    )
    return next(same, Depot("", *home[::-1]))


def warn_of_lost_settings(inputs: Inputs, earlier: EarlierPlan | None) -> None:
    if earlier is None:
        return
    path = earlier.folder / PLAN_JSON
    try:
        with damage_explained(path):
            lost = [flag_of(name) for name in _lost_options(inputs, earlier)]
    except InputError as error:
        warn(f"This run may lack zones or settings of the plan that the stops come from. {error}")
        return
    if lost:
        warn(
            f"The stops come from a plan with {', '.join(lost)}, which this run lacks, so the defaults "
            f"apply. To keep that plan's settings, give --config {path}."
        )


def _lost_options(inputs: Inputs, earlier: EarlierPlan) -> Iterator[str]:
    """Those that --config would change, though neither they nor a rival were given."""
    repeat = repeat_of(earlier.document, earlier.folder / PLAN_JSON)
    before, now = earlier.document["settings"], json.loads(json.dumps(inputs.settings.to_json()))
    given = {*inputs.options, *(rival for name in inputs.options for rival in REPLACES.get(name, ()))}
    for name, option in OPTIONS.items():
        if name in given or name not in {*repeat.options, *repeat.lost}:
            continue
        if name == "depot":
            depot = depot_for(inputs.deployment.maps, inputs.deployment.sensors.lonlat, inputs.settings.depot)
            both = np.array([depot[::-1], Position(**before[name])[::-1]])
            if ground_distance_m(*both)[0] > _SAME_PLACE_M:
                yield name
        # The stops settle the sorties, and there is no search.
        elif (
            name != "sorties"
            and option.group != "Search"
            and before[option.setting] != now.get(option.setting)
        ):
            yield name


def warn_of_changes(
    inputs: Inputs, sorties: Sequence[GivenSortie], outcome: Outcome, earlier: EarlierPlan | None
) -> None:
    """Say where the plan is not quite what was given, and which stops are of no use."""
    numbers = [sortie.number for sortie in sorties]
    if moved := [f"{old} is now {new}" for new, old in enumerate(numbers, start=1) if old != new]:
        note(f"Sorties are numbered from 1 without gaps: sortie {some(moved, len(moved))}.")
    left_out = [str(number) for number in earlier.depots if number not in numbers] if earlier else []
    if left_out and all(sortie.mission for sortie in sorties):
        warn(
            f"The new plan lacks sortie {some(left_out, len(left_out))} of the earlier one. "
            "To keep them all, repeat --stops for each sortie's mission file."
        )
    for sortie, flight in zip(sorties, outcome.flights, strict=True):
        site, before = outcome.sites[flight.depot], earlier_depot(sortie, earlier)
        if inputs.settings.depots and before and (before.lat, before.lon) != site.depot:
            warn(f"Sortie {sortie.number} now takes off from another depot, {site.depot_id!r}.")
        changes = [
            *_of_stops(sortie, flight, site, inputs.deployment.sensors.curves),
            *(_of_mission(sortie.mission, flight, site, inputs.settings) if sortie.mission else ()),
        ]
        for change in changes:
            warn(f"Sortie {sortie.number}, {change}")


def _of_stops(sortie: GivenSortie, flight: Flight, site: Site, curves: Curves) -> Iterator[str]:
    radio = site.scenario.radio
    links = site.links(flight.stops)
    with_data = np.bincount(links.rows, curves.need_s[site.rows[links.sensors]], len(flight.stops)) > 0
    moved_m = ground_distance_m(sortie.lonlat, flight.stops)
    for at, given in enumerate(sortie.names):
        is_renumbered = not (sortie.mission or given.startswith(f"stop {at + 1} "))
        name = f"{given}, now stop {at + 1}," if is_renumbered else given
        if not with_data[at]:
            what = "only sensors with nothing to send" if links.sizes[at] else "no sensor"
            yield f"{name} hears {what}. Move it nearer to one, or delete it."
        elif flight.dwell_s[at] <= radio.connect_s and not radio.en_route:
            yield (
                f"{name} collects nothing: its {flight.dwell_s[at]} s go to the --connect-time. Give it a "
                "longer dwell, or empty the others so that all are chosen anew."
            )
        if moved_m[at] > 0.03:
            yield f"{name} is moved by {moved_m[at]:.2f} m, to be sure of keeping within the limits."


def _of_mission(mission: MissionFile, flight: Flight, site: Site, settings: Settings) -> Iterator[str]:
    if mission.home and not settings.depots:
        away_m = ground_distance_m(np.array(mission.home), np.array(site.depot[::-1]))[0]
        if away_m > _SAME_PLACE_M:
            yield (
                f"{mission.name} takes off {distance(away_m)} from the depot, which the new mission starts "
                f"at. To move the depot, give --depot {mission.home[1]:.7f},{mission.home[0]:.7f}."
            )
    if mission.landing:
        away_m = ground_distance_m(np.array(mission.landing), np.array(site.depot[::-1]))[0]
        if not away_m <= _SAME_PLACE_M:
            yield (
                f"{mission.name} lands {distance(away_m) if np.isfinite(away_m) else 'far'} from the depot. "
                "That is not kept: every sortie lands where it took off."
            )
    heights_m = np.array(places_of(flight))[flight.route.stop_vertex, 2]
    off = [
        str(each.item)
        for each, z in zip(mission.stops, heights_m, strict=True)
        if not abs(each.height_m - z) < 1
    ]
    if off:
        yield (
            f"{mission.name}: the height of item {some(off, len(off))} is not kept. "
            f"Every stop is {settings.altitude_m:g} m above the ground, as --altitude says."
        )
    if mission.turns:
        line = shapely.LineString(site.frame.to_xy(flight.route.vertices))
        points = shapely.points(site.frame.to_xy(np.array(mission.turns)[:, 1:3]))
        missed = [str(mission.turns[at].item) for at in np.flatnonzero(~line.dwithin(points, _SAME_PLACE_M))]
        if missed:
            yield (
                f"{mission.name}: the legs are routed anew, and miss {counted(len(missed), 'waypoint')} with "
                f"no hold time: item {some(missed, len(missed))}. To keep one, give it a hold of 1 s or more."
            )
    if mission.has_fence and not (settings.no_fly or settings.keep_in):
        yield f"{mission.name} has a fence, which --stops does not read. To keep to it, give it to --no-fly."
