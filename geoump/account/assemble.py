"""From flights to the fields of a plan: what each truly takes and brings."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, get_type_hints

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame, Series, concat

from geoump.account.costs import costs_s
from geoump.account.map_cautions import map_cautions
from geoump.account.returns import overhead_cautions, return_figures
from geoump.account.sending import Booking, Sending, sending_of, total_sent_s
from geoump.arrays import Bools, Floats, Ints, Records
from geoump.errors import GeoumpError, InputError, warn
from geoump.fields import SENSOR_FIELDS, TRANSFER_FIELDS, Depot, HeightGrid, Sortie, no_transfers
from geoump.model.budget import Budget, HoverBudget
from geoump.model.day import REHEARSED, Caution, Day, Flight
from geoump.model.radio import Radio
from geoump.model.scenario import Scenario
from geoump.model.sensors import Sensors
from geoump.model.utility import Curves
from geoump.quantities import counted, some
from geoump.site.geodata import Deployment
from geoump.site.site import Site, Sites

_STOP_FIELDS = {"sortie": int, "stop": int, "dwell_s": int, "arrival_s": float, "battery_left": float}
_MOST_CELLS = 480
"""The relief has at most this many cells along a side."""
_LEAST_SIDE_M = 1500
_SURROUNDINGS = 3
"""The side of the grid over that of the field: enough to fill a wide screen."""
_AROUND_TREES_M, _MOST_TREES_READ, _MOST_TREES_DRAWN = 150, 30e6, 500_000


class Outcome(NamedTuple):
    """What a search, or the user, has decided."""

    flights: list[Flight]
    sites: Sites
    """The sites come in the order of the day. Even a plan with nothing to fly has one."""
    zones: GeoDataFrame
    too_far: Bools
    unreachable: Bools
    nearest_depots: Floats
    """For each sensor, the longitude and latitude of the nearest place that the UAV may take off from."""
    has_one_place: bool
    bound: float | None = None
    notes: tuple[str, ...] = ()
    visits: Sequence[int] | None = None
    """The visit of the day that each flight belongs to. Those of one visit go most valuable first."""
    stop_columns: DataFrame | None = None
    """The user's own columns for the stops, in flying order."""
    interrupted: bool = False
    booking: Booking | None = None
    too_big: Bools | None = None
    """The sensors that cannot resume, and that no transfer from these depots was found to empty."""
    needs_a_depot: Bools | None = None
    """Those that only a depot beyond `--max-depots` would reach."""

    @property
    def is_given(self) -> bool:
        """Whether the user chose the stops, so that no search can have failed."""
        return self.stop_columns is not None

    @property
    def first_site(self) -> Site:
        return next(iter(self.sites.values()))


def account(deployment: Deployment, outcome: Outcome) -> dict[str, Any]:
    """The fields of a `Plan` that follow from its flights, and each sensor's `cost_s`."""
    scenario, sensors, sites = deployment.scenario, deployment.sensors, outcome.sites
    sending = _best_sending(outcome, sensors.curves, scenario)
    order = _in_order(sending, sensors.curves, outcome.visits or [0] * len(sending))
    flights, sorties, transfers = [outcome.flights[at] for at in order], [], [no_transfers()]
    ledger, rows = _Ledger(sensors, scenario.radio), list[tuple[object, ...]]()
    used = []
    for number, (flight, (at, utility)) in enumerate(zip(flights, order.items(), strict=True), start=1):
        sent_mb = ledger.credit(sending[at])
        used.append(_in_use(sending[at], sent_mb, scenario.radio))
        rows += _stop_rows(number, flight, scenario.budget, sending[at], sent_mb, ledger.ids)
        sorties.append(_sortie(number, flight, sites[flight.depot], float(sent_mb.sum()), utility))
        if scenario.radio.is_scheduled:
            transfers.append(_transfer_rows(number, flight, sending[at], sent_mb, ledger.ids))

    site = outcome.first_site
    stops = DataFrame(rows, columns=[*_STOP_FIELDS, "collected_mb", "sensor_ids"])
    stops = stops.astype(_STOP_FIELDS | {"collected_mb": float})
    places = shapely.points(np.vstack([np.empty((0, 2)), *(flight.stops[:, :2] for flight in flights)]))
    served, tour = _sensor_layer(sensors, ledger, outcome), _tour_layer(flights, sorties)
    utility = float(served["utility"].sum())
    cautions = (
        *_rehearsal_cautions(sensors, len(flights)),
        *overhead_cautions(sorties, flights, deployment.maps),
        *map_cautions(flights, sites, deployment.maps),
    )
    for caution in cautions:
        warn(caution.text)
    left_behind = [] if outcome.is_given else _left_behind(served, ~sensors.is_dead, outcome, scenario)
    return {
        "crs": site.frame.crs.to_string(),
        "utility": utility,
        "utility_bound": _checked_bound(outcome.bound, utility),
        "collected_mb": float(served["collected_mb"].sum()),
        "sorties": tuple(sorties),
        "sensors": served,
        "cost_s": costs_s(flights, used, len(served)),
        "hover_points": GeoDataFrame(
            concat([stops, outcome.stop_columns], axis=1), geometry=places, crs=4326
        ),
        "tour": tour,
        "footprints": _footprint_layer(flights, sites, stops, sensors.table),
        "zones": outcome.zones,
        "profiles": _profile_table(flights, sites),
        "transfers": concat(transfers, ignore_index=True).astype(TRANSFER_FIELDS),
        "columns": dict(sensors.table.attrs.get("columns", {})),
        "notes": (*outcome.notes, *left_behind, *(caution.text for caution in cautions)),
        "_relief": relief_around(site, served, tour),
        "_canopy": canopy_around(site, served, tour),
        "_day": Day(tuple(flights), cautions),
    }


def _rehearsal_cautions(sensors: Sensors, sorties: int) -> Iterator[Caution]:
    if any(REHEARSED in mark for mark in sensors.table.attrs.get("counted", ())):
        text = "Do not fly this plan: it goes on from a rehearsal, whose data was never collected."
        yield Caution("rehearsal", tuple(range(1, sorties + 1)), text)


def _best_sending(outcome: Outcome, curves: Curves, scenario: Scenario) -> list[Sending]:
    """The schedule of the day. If one made for volume leaves data behind, one for utility is tried too."""

    def left_s(sending: list[Sending]) -> float:
        within_reach = ~outcome.too_far & ~outcome.unreachable
        return float((curves.need_s - total_sent_s(sending, curves))[within_reach].sum())

    schedule = partial(sending_of, outcome.flights, outcome.sites, curves, booking=outcome.booking)
    sending = schedule(scenario.goal)
    if scenario.goal.empties_all and scenario.radio.is_scheduled and left_s(sending):
        return min(sending, schedule(scenario.goal.within(len(sending))), key=left_s)
    return sending


def _left_behind(
    served: GeoDataFrame, is_alive: Bools, outcome: Outcome, scenario: Scenario
) -> Iterator[str]:
    is_left = served["status"].isin(["partial", "skipped"]).to_numpy() & is_alive
    if outcome.too_big is not None and len(ids := served["id"][is_left & outcome.too_big]):
        is_left = is_left & ~outcome.too_big
        more = "--hover-budget" if isinstance(scenario.budget, HoverBudget) else "battery, a nearer depot"
        yield (
            f"--goal sensors reads a sensor in one transfer, and no sortie has the time for that with "
            f"{counted(len(ids), 'sensor')}: {some(map(repr, ids), len(ids))}. A larger {more} or a faster "
            "radio would help. If the sensors can resume, plan these with another goal."
        )
    if is_left.any() and scenario.goal.empties_all and not scenario.rules.max_depots:
        cure = "A longer endurance" + " or a shorter --connect-time" * bool(scenario.radio.connect_s)
        yield (
            f"--sorties all found no way to empty {counted(int(is_left.sum()), 'sensor')}. {cure} "
            "would help, or fly this plan and then plan the rest with --collected."
        )


def _in_order(sending: Sequence[Sending], curves: Curves, visits: Sequence[int]) -> dict[int, float]:
    """Each next flight, with its utility, adds most to those before it, in case the day is cut short."""
    sent_s, order = np.zeros(len(curves.need_s)), {}
    for visit in sorted(set(visits)):
        at_most = {at: np.inf for at, own in enumerate(visits) if own == visit}
        while at_most:
            best = max(at_most, key=at_most.__getitem__)
            at_most[best] = sending[best].added_utility(curves, sent_s)
            if at_most[best] == max(at_most.values()):
                np.add.at(sent_s, sending[best].sensor, sending[best].sent_s)
                order[best] = at_most.pop(best)
    return order


class _Ledger:
    """What each sensor has sent so far, as the sorties are flown in order."""

    def __init__(self, sensors: Sensors, radio: Radio) -> None:
        self.ids, self.data_mb = sensors.table["id"].to_numpy(object), sensors.left_mb
        self.need_s, self.mb_per_s = radio.as_seconds(self.data_mb), float(radio.as_mb(1))
        self.sent_s = np.zeros(len(self.ids))

    def credit(self, sending: Sending) -> Floats:
        """The MB that each of a flight's transfers brings."""
        sensor, sent_s = sending.sensor, sending.sent_s
        after_s = self.sent_s[sensor] + Series(sent_s).groupby(sensor).cumsum().to_numpy()
        np.add.at(self.sent_s, sensor, sent_s)
        return self.in_mb(after_s, sensor) - self.in_mb(after_s - sent_s, sensor)

    def in_mb(self, sent_s: Floats, sensors: Ints | slice = slice(None)) -> Floats:
        return np.where(sent_s >= self.need_s[sensors], self.data_mb[sensors], sent_s * self.mb_per_s)


def _in_use(sending: Sending, sent_mb: Floats, radio: Radio) -> Sending:
    """A scheduled transfer holds its link to the end. With the paper's radio, a sensor falls silent."""
    if radio.is_scheduled:
        return sending
    ended = sending._replace(end_s=sending.start_s + radio.as_seconds(sent_mb))
    return Sending._make(column[sent_mb > 0] for column in ended)


def _stop_rows(
    number: int, flight: Flight, budget: Budget, sending: Sending, sent_mb: Floats, ids: Records
) -> Iterator[tuple[object, ...]]:
    """A stop counts the transfers that start between it and the next. The first has those before it too."""
    moved_s, hovered_s = flight.moved_s[flight.route.stop_vertex], flight.dwell_s.cumsum()
    left = 1 - budget.used(moved_s, hovered_s)
    transfers = np.split(np.arange(len(sent_mb)), np.searchsorted(sending.stop, range(2, len(left) + 1)))
    for at, (own, arrival_s) in enumerate(zip(transfers, flight.arrival_s, strict=True)):
        times = flight.dwell_s[at], round(arrival_s, 2), round(left[at], 6)
        senders = ids[np.unique(sending.sensor[own][sent_mb[own] > 0])]
        yield number, at + 1, *times, sent_mb[own].sum(), senders.tolist()


def _transfer_rows(number: int, flight: Flight, sending: Sending, sent_mb: Floats, ids: Records) -> DataFrame:
    offset_s = np.maximum(sending.start_s - np.r_[0, flight.arrival_s][sending.stop], 0)
    times = (each.round(3) for each in (sending.start_s, sending.end_s))
    columns = number, ids[sending.sensor], *times, sent_mb, sending.stop, offset_s.round(3)
    return DataFrame(dict(zip(TRANSFER_FIELDS, columns, strict=True)))


def _sortie(number: int, flight: Flight, site: Site, collected_mb: float, utility: float) -> Sortie:
    left = float(1 - site.scenario.budget.used(flight.moving_s, flight.hover_s))
    if site.scenario.budget.spare_hover_s(flight.moving_s, flight.hover_s) < 0:
        raise GeoumpError(
            "A sortie would break into the reserve, so there is no plan. Please report this fault."
        )
    return Sortie(
        sortie=number,
        duration_s=flight.duration_s,
        distance_m=float(flight.legs.length_m.sum()),
        hover_s=flight.hover_s,
        stops=len(flight.dwell_s),
        collected_mb=collected_mb,
        utility=utility,
        battery_left=None if math.isnan(left) else left,
        depot=Depot(site.depot_id, *site.depot),
        **return_figures(flight, site),
    )


def _checked_bound(bound: float | None, utility: float) -> float | None:
    if bound is not None and bound < utility * (1 - 1e-7):
        warn(
            "The plan beats its own bound, so that bound is false and is left out. Please report this fault."
        )
        return None
    return None if bound is None else max(bound, utility)


def _sensor_layer(sensors: Sensors, ledger: _Ledger, outcome: Outcome) -> GeoDataFrame:
    statuses = {
        "empty": ledger.data_mb == 0,
        "complete": ledger.sent_s >= ledger.need_s,
        "partial": ledger.sent_s > 0,
        "skipped": sensors.is_dead,
        "too_far": outcome.too_far,
        "unreachable": outcome.unreachable,
    }
    layer = sensors.table.assign(
        collected_mb=ledger.in_mb(ledger.sent_s),
        utility=sensors.curves.utility_of(np.arange(len(ledger.ids)), ledger.sent_s),
        status=np.select(list(statuses.values()), list(statuses), "skipped"),
    )
    layer.attrs = {}
    return layer[[*SENSOR_FIELDS, *(name for name in layer.columns if name not in SENSOR_FIELDS)]]


def _tour_layer(flights: list[Flight], sorties: list[Sortie]) -> GeoDataFrame:
    types = {name: int if hint is int else float for name, hint in get_type_hints(Sortie).items()}
    rows = [vars(sortie) | {"depot": sortie.depot and sortie.depot.id} for sortie in sorties]
    table = DataFrame(rows, columns=list(types)).astype(types | {"depot": str})
    return GeoDataFrame(
        table, geometry=[shapely.LineString(each.route.vertices) for each in flights], crs=4326
    )


def _footprint_layer(
    flights: list[Flight], sites: Sites, stops: DataFrame, sensors: GeoDataFrame
) -> GeoDataFrame:
    range_m = float(np.quantile(sensors["range_m"], 0.5, method="higher"))
    shapes = [shape for flight in flights for shape in sites[flight.depot].footprints(flight.stops, range_m)]
    return GeoDataFrame(stops[["sortie", "stop"]].assign(range_m=range_m), geometry=shapes, crs=4326)


def _profile_table(flights: list[Flight], sites: Sites) -> DataFrame:
    empty = DataFrame({"sortie": np.empty(0, int), "distance_m": [], "ground_m": [], "flight_m": []})
    empty = empty.assign(treetops_m=np.empty(0)) if any(site.trees for site in sites.values()) else empty
    tables = [
        DataFrame({"sortie": number} | sites[flight.depot].profile(flight.route))
        for number, flight in enumerate(flights, start=1)
    ]
    return concat([empty, *tables], ignore_index=True)


def relief_around(site: Site, sensors: GeoDataFrame, tour: GeoDataFrame) -> HeightGrid | None:
    """The ground round a plan, in the site's frame, so that its map needs no DEM. None without one."""
    if not (terrain := site.terrain):
        return None
    field = _field(site, sensors, tour)
    side_m = max(_SURROUNDINGS * np.ptp(field, axis=0).max(), _LEAST_SIDE_M)
    cells = int(np.clip(2 * side_m / terrain.cell_m, 16, _MOST_CELLS))
    step_m, middle = side_m / cells, (field.min(axis=0) + field.max(axis=0)) / 2
    offsets_m = step_m * (np.arange(cells) + 0.5) - side_m / 2
    xy = middle + np.stack(np.meshgrid(offsets_m, -offsets_m), axis=-1).reshape(-1, 2)
    try:
        heights_m = terrain.dem.heights(terrain.cells_at(xy)).reshape(cells, cells)
    except InputError:
        return None  # The file is damaged beyond the ground that the plan rests on.
    west_m, north_m = site.frame.origin + middle + np.array([-side_m, side_m]) / 2
    return HeightGrid(heights_m.astype(np.float32), float(west_m), float(north_m), float(step_m))


def canopy_around(site: Site, sensors: GeoDataFrame, tour: GeoDataFrame) -> HeightGrid | None:
    """The trees as the plan counts them, for its map. None without a raster, or if the field is too wide."""
    if not (site.trees and site.trees.canopy.heights):
        return None
    field = _field(site, sensors, tour)
    # A sheet or a screen shows more than the field, so a long field gets a wider picture.
    low, high = field.min(axis=0), field.max(axis=0)
    half_m = np.maximum(high - low, 0.75 * (high - low).max()) / 2 + _AROUND_TREES_M
    corners = (low + high) / 2 + np.array([-half_m, half_m])
    if np.prod(np.diff(corners, axis=0) / site.trees.step_m) > _MOST_TREES_READ:
        return None
    return site.trees.grid(corners, _MOST_TREES_DRAWN)


def _field(site: Site, sensors: GeoDataFrame, tour: GeoDataFrame) -> Floats:
    in_reach = sensors.geometry[
        ~sensors["status"].isin(("too_far", "empty", *["unreachable"] * (not site.trees)))
    ]
    return site.frame.to_xy(
        np.vstack([site.depot[::-1], *map(shapely.get_coordinates, (in_reach, tour.geometry))])
    )
