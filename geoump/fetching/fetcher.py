"""How terrain is fetched: read the field, find its window, fetch, join and write."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from geoump.errors import warn
from geoump.fetching.copernicus import models_at
from geoump.fetching.coverage import Coverage, fetch_coverage
from geoump.fetching.grid import RIM_M, joined
from geoump.fetching.output import check_target, drafted, write_grid
from geoump.fetching.window import Window, window_round
from geoump.inputs import read_inputs
from geoump.options.definitions import File, Quantity
from geoump.options.parsers import expanded, parsed_option, positive
from geoump.options.settings import parse_options
from geoump.options.units import LENGTH
from geoump.progress import progress
from geoump.quantities import counted, some
from geoump.site.overhead import AROUND_FIELD_M


class Fetched(NamedTuple):
    path: Path
    window: Window
    coverage: Coverage
    credit: str


def dem(
    sensors: Any,
    output: File,
    *,
    source: str | Sequence[str] | None = None,
    around: Quantity | None = None,
    depot: Any = None,
    depots: Any = None,
    depots_where: str | None = None,
    layer: str | None = None,
    where: str | None = None,
    crs: Any = None,
    column: Mapping[str, str] | Sequence[str] | None = None,
    skip_invalid: bool = False,
) -> Path:
    """Fetch the terrain round a field from Copernicus GLO-30, which is a surface model.

    Parameters
    ----------
    sensors
        A path, a DataFrame or a GeoDataFrame: whatever `read_sensors` takes.
    output
        The GeoTIFF to write. Its tags hold the credit that the licence asks for.
    source
        The root of a mirror of GLO-30, or a list of that and one of GLO-90. No other host is then asked.
    around
        How far to reach beyond the sensors and depots. Without it, 3 km or the longest range_m.
    depot, depots, depots_where, layer, where, crs, column, skip_invalid
        As for `plan`.

    Returns
    -------
    Path
        The file, for `plan(dem=...)`.

    Raises
    ------
    InputError
        If the input or the options are wrong, or there is no tile under a sensor.
    GeoumpError
        If the download fails, or the disk is full. An earlier file is then as it was.
    """
    reading = {"layer": layer, "where": where, "crs": crs, "column": column, "skip_invalid": skip_invalid}
    places = {"depot": depot, "depots": depots, "depots_where": depots_where}
    return fetch_dem(sensors, output, source, around, places | reading).path


def fetch_dem(
    sensors: Any, output: File, source: Any, around: Quantity | None, options: Mapping[str, Any]
) -> Fetched:
    path, models, parsed = expanded(output), models_at(source), parse_options(options)
    around_m = None if around is None else parsed_option("--around", positive(LENGTH), around)
    check_target(path, (sensors, parsed.get("depots")))
    with progress("Reading"):
        field = read_inputs(sensors, parsed).deployment
    window = window_round(field, around_m or max(AROUND_FIELD_M, float(field.sensors.range_m.max())))
    with drafted(path) as draft, progress("Fetching") as report:
        coverage = fetch_coverage(models, wider := window.grown(RIM_M), field.sensors.lonlat, report)
        credit = " ".join(model.credit for model in coverage.models)
        grid = joined(coverage, wider, window)
        _warn_of_sea(field.sensors.table["id"][grid.nearest_z(window.placed(field.sensors.lonlat)) == 0])
        write_grid(grid, credit, coverage.doubts_sea, draft)
    return Fetched(path, window, coverage, credit)


def _warn_of_sea(ids: Collection[str]) -> None:
    """A plan trusts this file's zeros, so this is the time to ask."""
    if len(ids):
        warn(
            f"The model has the sea, at 0 m, under {counted(len(ids), 'sensor')}: "
            f"{some(map(repr, ids), len(ids))}. If any is on dry land, check its position."
        )
