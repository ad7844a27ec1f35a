"""A finished review."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame

from geoump.arrays import Bools, Floats
from geoump.collected import PLAN_FINGERPRINT, fingerprint_of
from geoump.options.definitions import File
from geoump.result import Plan
from geoump.reviewing import power
from geoump.reviewing.fit import Fit
from geoump.reviewing.sorties import Match
from geoump.reviewing.track import Track

if TYPE_CHECKING:
    from folium import Map

_COUNTS = ("sortie", "stops_planned", "stops_flown")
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
    left_out
        For each of the others, why they do not.
    collected
        With a plan, the id and the estimated collected_mb of every sensor. Else None.
    notes
        Choices made for the user, and warnings.
    """

    _flown: tuple[Flown, ...]
    _fit: Fit
    _plan: Plan | None
    _collected_mb: Floats | None
    notes: tuple[str, ...]
    _inputs: tuple[str, ...]

    @property
    def flights(self) -> DataFrame:
        table = DataFrame(self._rows())
        return table.astype({name: "Int64" if name in _COUNTS else float for name in table.columns[2:]})

    @property
    def tracks(self) -> GeoDataFrame:
        return GeoDataFrame(self.flights, geometry=[each.line() for each in self._flown], crs=4326)

    @property
    def aircraft(self) -> dict[str, float]:
        return dict(self._fit.figures)

    @property
    def left_out(self) -> dict[str, str]:
        return dict(self._fit.left_out)

    @property
    def collected(self) -> DataFrame | None:
        if self._plan is None:
            return None
        table = DataFrame({"id": self._plan.sensors["id"].to_numpy(), "collected_mb": self._collected_mb})
        table.attrs[PLAN_FINGERPRINT] = fingerprint_of(self._plan)
        return table

    def save(self, folder: File, *, tiles: str | None = None) -> list[Path]:
        """Write the review, in place of any earlier one in the folder, and return the files written."""
        from geoump.reviewing.folder import save_review

        return save_review(self, folder, tiles)

    def explore(self, *, tiles: str | None = None) -> Map:
        """The tracks as an interactive map, over the plan if there is one."""
        from geoump.reviewing.map import make_map

        return make_map(self, tiles)

    def __repr__(self) -> str:
        from geoump.reviewing.summary import summary_text

        return summary_text(self)

    def _rows(self) -> list[dict[str, Any]]:
        return [{"flight": number} | each.figures() for number, each in enumerate(self._flown, start=1)]
