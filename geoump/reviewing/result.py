"""A finished review."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame

from geoump.arrays import Bools, Floats
from geoump.collected import FLIGHTS, PLAN_FINGERPRINT, REHEARSAL, UNLOGGED, fingerprint_of
from geoump.folder.swap import REPORT_FILES
from geoump.options.definitions import File
from geoump.result import Plan
from geoump.reviewing import power
from geoump.reviewing.balance import Balance, on_foot
from geoump.reviewing.fit import Fit
from geoump.reviewing.learning import Learnt
from geoump.reviewing.next_visit import next_visit
from geoump.reviewing.sorties import Match
from geoump.reviewing.track import Track

if TYPE_CHECKING:
    from folium import Map
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COUNTS = ("sortie", "stops_planned", "stops_flown")
_FLIGHT_FIELDS = (
    *("flight", "log", "duration_s", "distance_m", "highest_m"),
    *("energy_wh", "hover_power_w", "cruise_power_w"),
)
_DRAWING_ERROR_M = 0.2
_M_PER_DEGREE = 111_000


class Flown(NamedTuple):
    track: Track
    match: Match | None
    in_zone: Bools | None
    """When the UAV was in a zone. None without a plan."""

    @property
    def in_zone_s(self) -> float | None:
        return None if self.in_zone is None else float(self.in_zone.sum() * self.track.step_s)

    def figures(self) -> dict[str, Any]:
        """None where the log cannot tell."""
        track, match = self.track, self.match
        found = {
            "log": track.log,
            "duration_s": _rounded(track.duration_s, 1),
            "distance_m": _rounded(track.distance_m, 1),
            "highest_m": _rounded(track.height_m.max(), 1),
            "energy_wh": _rounded(power.energy_wh(track), 3),
            "hover_power_w": _rounded(power.hover_w([track]), 1),
            "cruise_power_w": _rounded(power.cruise_w([track]), 1),
        }
        if self.in_zone is None:
            return found
        return found | {
            "sortie": match and match.sortie.sortie,
            "planned_s": match and _rounded(match.sortie.duration_s, 1),
            "stops_planned": match and len(match.holds),
            "stops_flown": match and match.stops_flown,
            "in_zone_s": _rounded(self.in_zone_s, 1),
        }

    def line(self) -> shapely.LineString:
        """With just the points that a drawing needs."""
        whole = shapely.LineString(self.track.lonlat.round(8))
        return shapely.simplify(whole, _DRAWING_ERROR_M / _M_PER_DEGREE, preserve_topology=False)


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(float(value), decimals)


@dataclass(frozen=True, eq=False, repr=False)
class Review:
    """What really happened. Make one with `geoump.review`.

    Attributes
    ----------
    flights
        A row for each flight: flight, log, duration_s, distance_m, highest_m, energy_wh, hover_power_w and
        cruise_power_w. With a plan also sortie, planned_s, stops_planned, stops_flown and in_zone_s.
    tracks
        The same rows, each with its line in WGS84.
    aircraft
        The figures that the logs tell, by the names of a plan's settings.
    radio
        With `received`, those of rates, connect_time_s, range_spread and silent that the tries tell.
    left_out
        For each of the others, why they do not.
    collected
        With a plan, the id and the collected_mb of every sensor. Else None. With `received` it is what came,
        beside planned_mb, tries and silent: the chance that the sensor is dead. A sensor whose range is not
        the fitted one has its own in range_m. Without `received`, it is an estimate.
    sorties
        With a plan and `received`, a row for each sortie: sortie, flown, planned_mb, collected_mb, tries and
        no_answer. Else None.
    on_foot
        Likewise, the sensors to visit on foot, as points: id, reason, silent, tries and left_mb.
    next_visit
        With a plan, the sensor table to plan the next visit from: what is left as data_mb, and the date as
        last_visit. Else None.
    notes
        Choices made for the user, and warnings.
    """

    _flown: tuple[Flown, ...]
    _fit: Fit
    _plan: Plan | None
    _collected_mb: Floats | None
    notes: tuple[str, ...]
    _inputs: tuple[str, ...]
    _as_planned: frozenset[int] = frozenset()
    """The sorties that are credited without any log."""
    _balance: Balance | None = None
    _learnt: Learnt | None = None
    _try_count: int = 0
    _tables: tuple[str, ...] = ()
    """The names of those that were received."""
    _date: str | None = None
    """The plan's, or else that of the logs."""

    @property
    def flights(self) -> DataFrame:
        table = DataFrame(self._rows() or {name: [] for name in _FLIGHT_FIELDS})
        return table.astype({name: "Int64" if name in _COUNTS else float for name in table.columns[2:]})

    @property
    def tracks(self) -> GeoDataFrame:
        return GeoDataFrame(self.flights, geometry=[each.line() for each in self._flown], crs=4326)

    @property
    def aircraft(self) -> dict[str, float]:
        return dict(self._fit.figures)

    @property
    def radio(self) -> dict[str, Any]:
        return dict(self._learnt.radio.figures) if self._learnt else {}

    @property
    def left_out(self) -> dict[str, str]:
        return self._fit.left_out | (self._learnt.radio.left_out if self._learnt else {})

    @property
    def sorties(self) -> DataFrame | None:
        types = {"sortie": int, "flown": bool, "planned_mb": float, "collected_mb": float}
        types_of_all = types | dict.fromkeys(("tries", "no_answer"), "Int64")
        return self._balance and DataFrame(self._balance.sorties, columns=list(types_of_all)).astype(
            types_of_all
        )

    @property
    def on_foot(self) -> GeoDataFrame | None:
        if not (self._plan and self._balance and self._learnt):
            return None
        return on_foot(self._plan, self._balance, self._learnt.silent, self._learnt.is_judged)

    @property
    def collected(self) -> DataFrame | None:
        if self._plan is None:
            return None
        table = DataFrame({"id": self._plan.sensors["id"].to_numpy(), "collected_mb": self._collected_mb})
        if self._balance and self._learnt:
            planned_mb = self._plan.sensors["collected_mb"].to_numpy()
            table = table.assign(planned_mb=planned_mb, tries=self._balance.tries, silent=self._learnt.silent)
            if np.isfinite(self._learnt.range_m).any():
                table["range_m"] = self._learnt.range_m
        table.attrs = {FLIGHTS: self._rows(), **self._origin()}
        return table

    @property
    def next_visit(self) -> DataFrame | None:
        if self._plan is None or self._collected_mb is None:
            return None
        tries = self._balance.tries if self._balance else 0
        return next_visit(self._plan, self._collected_mb, self._date, self._learnt, tries)

    def save(self, folder: File, *, tiles: str | None = None) -> list[Path]:
        """Write the review, in place of any earlier one in the folder, and return the files written."""
        from geoump.reviewing.folder import save_review

        return save_review(self, folder, tiles)

    def explore(self, *, tiles: str | None = None) -> Map:
        """The tracks as an interactive map, over the plan if there is one."""
        from geoump.reviewing.map import make_map

        return make_map(self, tiles)

    def plot(self, ax: Axes | None = None) -> Figure:
        """The rate of each try against its distance, over the stated and the fitted steps."""
        from geoump.reviewing.figure import plot_radio

        return plot_radio(self, ax)

    def __repr__(self) -> str:
        from geoump.reviewing.summary import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from geoump.reviewing.summary import summary_html

        return summary_html(self)

    def _origin(self) -> dict[str, Any]:
        """By this and the flights, --collected counts nothing twice."""
        if self._plan is None:
            return {}
        rows = self._balance.sorties if self._balance else []
        tried = {each["sortie"] for each in rows if each["flown"]}
        logged = {each.match.sortie.sortie for each in self._flown if each.match}
        return {
            PLAN_FINGERPRINT: fingerprint_of(self._plan),
            UNLOGGED: sorted((tried | self._as_planned) - logged),
            REHEARSAL: self._is_rehearsal,
        }

    @property
    def _is_rehearsal(self) -> bool:
        document, *others = REPORT_FILES["simulation"]
        paths = (Path(each).expanduser() for each in self._inputs)
        return any(path.name in others and path.with_name(document).is_file() for path in paths)

    def _rows(self) -> list[dict[str, Any]]:
        return [{"flight": number} | each.figures() for number, each in enumerate(self._flown, start=1)]
