"""`geoump dem`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from geoump.cli.messages import INTERRUPTED, tell
from geoump.cli.plan_options import takes_plan_options
from geoump.options.definitions import OPTIONS
from geoump.options.settings import READING_OPTIONS
from geoump.progress import progress
from geoump.quantities import distance, some


@takes_plan_options(without=OPTIONS.keys() - {*READING_OPTIONS, "depot", "depots", "depots_where"})
def dem(
    *,
    sensors: Annotated[
        Path, typer.Argument(metavar="SENSORS", help="The sensors, as for a plan.", show_default=False)
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The GeoTIFF to write.", show_default=False)
    ],
    around: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help="How far to reach beyond the sensors and depots. Without it, 3km or the longest range_m.",
        ),
    ] = None,
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="The root of a mirror of GLO-30. Repeat it for one of GLO-90. No other host is then asked.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Fetch the terrain round a field from Copernicus GLO-30, for `geoump plan --dem`.

    It is a surface model with cells of 30 m: in woods, its heights are those of the treetops.

    \b
      geoump dem sensors.csv -o dem.tif --depot -35.2,149.0
      geoump plan sensors.csv -o out --depot -35.2,149.0 --dem dem.tif
    """
    try:
        with progress("Loading"):
            from geoump.fetching.fetcher import fetch_dem
            from geoump.views.wording import plain

        fetched = fetch_dem(sensors, output, source or None, around, options)
    except KeyboardInterrupt:
        tell("Stopped", "no terrain was written, and any earlier file is kept. Run it again to fetch it.")
        raise typer.Exit(INTERRUPTED) from None
    size = " by ".join(map(distance, fetched.window.size_m))
    models = " and ".join(model.name for model in fetched.coverage.models)
    print(f"Wrote {plain(output)}: {size} from Copernicus {models}, in metres above the EGM2008 geoid.")
    if (sea := fetched.coverage.sea) and not fetched.coverage.doubts_sea:
        print(f"Neither model has {some(map(str, sea), len(sea))}, so that is the sea, at 0 m.")
    print("It is a surface model: in woods, its heights are those of the treetops.")
    print(f"Plan on it with: geoump plan --dem {plain(shlex.quote(output.as_posix()))} …")
    print(f"\nKeep this credit with whatever you pass on:\n{fetched.credit}")
