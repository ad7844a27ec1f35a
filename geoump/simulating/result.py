"""A finished simulation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from geopandas import GeoDataFrame
from pandas import DataFrame

from geoump.arrays import Floats
from geoump.fields import Expected
from geoump.forecast.flying import Tried
from geoump.forecast.worlds import World
from geoump.options.definitions import File
from geoump.read.world import WORLD_FIELDS
from geoump.result import Plan
from geoump.simulating import logs

if TYPE_CHECKING:
    from folium import Map
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation:
    """What a plan brings where the radio is not as stated. Make one with `geoump.simulate`.

    Attributes
    ----------
    utility, collected_mb, sensors_emptied
        Means over the runs. utility is None if the plan had a function of its own that was not given.
    low_mb
        Nine runs in ten give more.
    range_spread, silent, seed
        How the worlds were drawn, or None for a world that was given. Where each sensor has its own chance
        of silence, silent is the mean.
    runs
        How many worlds were flown.
    sensors
        The plan's layer, with the expected_mb and chance_emptied of these runs.
    world
        The first run's world: id, range_factor and silent (0 or 1).
    collector_log
        The first run's tries: time, sortie, start_s, end_s, sensor_id, collected_mb, result, lat, lon and
        height_m.
    flight_log
        Every sortie as planned, for `geoump.review`: time, lat, lon and height, and voltage and current if
        the plan knows its powers.
    notes
        Choices made for the user, and warnings.
    """

    utility: float | None
    collected_mb: float
    low_mb: float
    sensors_emptied: float
    range_spread: float | None
    silent: float | None
    runs: int
    seed: int | None
    sensors: GeoDataFrame
    notes: tuple[str, ...]
    _plan: Plan
    _totals_mb: Floats
    _world: World
    _tries: tuple[Tried, ...]
    _inputs: tuple[Path, ...]

    @property
    def world(self) -> DataFrame:
        columns = self._plan.sensors["id"].to_numpy(), self._world.range_factor, self._world.silent * 1
        return DataFrame(dict(zip(WORLD_FIELDS, columns, strict=True)))

    @property
    def collector_log(self) -> DataFrame:
        return logs.collector_log(self._plan, self._tries)

    @property
    def flight_log(self) -> DataFrame:
        return logs.flight_log(self._plan)

    def save(self, folder: File, *, tiles: str | None = None) -> list[Path]:
        """Write the simulation, in place of any earlier one in the folder, and return the files written."""
        from geoump.simulating.folder import save_simulation

        return save_simulation(self, folder, tiles)

    def explore(self, *, tiles: str | None = None) -> Map:
        """Each sensor's chance of being emptied as an interactive map, with a chart of the runs."""
        from geoump.simulating.map import make_map

        return make_map(self, tiles)

    def plot(self, ax: Axes | None = None) -> Figure:
        """How much the runs collected, as a still figure."""
        from geoump.simulating.figure import plot_totals

        return plot_totals(self, ax)

    def _as_plan(self) -> Plan:
        """With these runs for the forecast of its sensors. Its `expected` only tells that there is one."""
        figures = Expected(*(getattr(self, name) or 0 for name in Expected.__annotations__))
        return replace(self._plan, sensors=self.sensors, expected=figures)

    def __repr__(self) -> str:
        from geoump.simulating.summary import summary_text

        return summary_text(self)

    def _repr_html_(self) -> str:
        from geoump.simulating.summary import summary_html

        return summary_html(self)
