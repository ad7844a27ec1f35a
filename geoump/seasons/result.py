"""A finished season."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from geopandas import GeoDataFrame

from geoump.options.definitions import File
from geoump.result import Plan
from geoump.seasons.ledger import Obstacle, Visit, sensor_layer

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Season:
    """Visits one after another, and what they bring and lose. Make one with `geoump.season`.

    With a spread or silent sensors, all amounts are those to expect.

    Attributes
    ----------
    every_days
        The interval, as it was given or found.
    visits
        For each: visit, day, date (or None), sorties, duration_s (in the air), field_s, stored_mb (before
        it), collected_mb, and lost_mb (in the interval after it).
    collected_mb, lost_mb, left_mb
        Over the season. It ends one interval after the last visit, and left_mb is what is stored then.
    sensors
        A point for each: id, mb_per_day, capacity_mb, collected_mb, lost_mb, left_mb, first_loss_day (NaN
        if it loses nothing), and spare_days: how much later the visits could come before it overflows.
    plans
        The `Plan` of each visit. They are kept on disk, and read when asked for.
    notes
        Choices made for the user, and warnings.
    """

    every_days: float
    visits: tuple[Visit, ...]
    plans: Sequence[Plan]
    notes: tuple[str, ...]
    _visits_wanted: int
    _sought: Mapping[str, Obstacle | None]
    """Which of "longest" and "fewest" were searched for, and the nearest try that failed."""
    _inputs: tuple[str, ...]

    @property
    def collected_mb(self) -> float:
        return sum(each.collected_mb for each in self.visits)

    @property
    def lost_mb(self) -> float:
        return sum(each.lost_mb for each in self.visits)

    @property
    def left_mb(self) -> float:
        return self.visits[-1]._next_mb

    @cached_property
    def sensors(self) -> GeoDataFrame:
        return sensor_layer(self.plans, self.visits, self.every_days)

    def save(self, folder: File) -> list[Path]:
        """Write the season, in place of any earlier one there. Return its files and its visits' folders."""
        from geoump.seasons.folder import save_season

        return save_season(self, folder)

    def plot(self) -> Figure:
        """The backlog, the loss and the field hours over time, as a still figure."""
        from geoump.seasons.charts import plot_season

        return plot_season(self)

    def __repr__(self) -> str:
        from geoump.seasons.summary import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from geoump.seasons.summary import summary_html

        return summary_html(self)
