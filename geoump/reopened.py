"""What a finished plan was made from, had again: its sensors as the model knows them, and its DEM."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geoump.errors import InputError, silenced, warn
from geoump.model.sensors import Sensors, UtilityFunction
from geoump.options.settings import as_tuple
from geoump.result import Plan

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

_SAME_GROUND_M = 0.1


def sensors_of(plan: Plan, utility: UtilityFunction | None = None) -> Sensors:
    table = plan.sensors.copy()
    table.attrs["columns"] = plan.columns
    return Sensors.of(table, plan._scenario, utility)


def dem_if_there(plan: Plan, otherwise: str) -> "Dem | None":
    """If the plan's DEM is gone, a warning says what follows `otherwise`."""
    if not (files := dem_files(plan)):
        return None
    try:
        if dem := reopened_dem(plan, files):
            return dem
        cause = "has changed"
    except InputError:
        cause = "cannot be read"
    warn(f"The plan's DEM, {', '.join(files)}, {cause}, so {otherwise}. Put it back, and run this again.")
    return None


def dem_files(plan: Plan) -> tuple[str, ...]:
    """Where it was. A plan with nothing to fly needs none."""
    if not (plan.settings.dem and plan.sorties):
        return ()
    return plan._origin.inputs["dem"] if plan._origin else as_tuple(plan.settings.dem)


def reopened_dem(plan: Plan, files: Sequence[str]) -> "Dem | None":
    """None if these files have other ground under the depots than the plan."""
    from geoump.read.dem.reader import open_dem

    with silenced():  # The plan has given them.
        dem = open_dem(files, plan.settings.dem_nodata, shapely.get_coordinates(plan.sensors.geometry))
    vertices = np.array([line.coords[0] for line in plan.tour.geometry])
    off_m = dem.heights(dem.to_cells(vertices)) + plan.settings.altitude_m - vertices[:, 2]
    return dem if (np.abs(off_m) < _SAME_GROUND_M).all() else None
