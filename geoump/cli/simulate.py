"""`geoump simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from geoump.cli.messages import hand_over
from geoump.limits import MAX_RUNS
from geoump.options.definitions import OPTIONS
from geoump.progress import progress

_TILES = OPTIONS["tiles"]


def simulate(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="The folder of a saved plan.", show_default=False)
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.", show_default=False)
    ],
    range_spread: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE",
            help="How much the sensors' true ranges differ from the stated ones. Without it, the plan's; "
            "10% if there is no spread and no --silent at all.",
        ),
    ] = None,
    silent: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="The chance that a sensor does not answer. Without it, the plan's."
        ),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help=f"How many worlds to draw: 200 unless given, up to {MAX_RUNS:,}."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed draws other worlds.")] = 0,
    world: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Fly this one world: a table of id, range_factor and silent."),
    ] = None,
    dem: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The plan's DEM, if it has moved. Repeat it for each tile."),
    ] = None,
    tiles: Annotated[str | None, typer.Option(metavar=_TILES.metavar, help=_TILES.help)] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print simulation.json in place of the summary.")
    ] = False,
) -> None:
    """Fly a saved plan through worlds in which the radio is not as stated.

    It tells what to expect from each sensor, and writes the logs of one run for `geoump review`.

    \b
      geoump simulate out -o rehearsal --range-spread 20% --silent 10%
      geoump review rehearsal/flight-log.csv --plan out -o flown
    """
    with progress("Loading"):
        from geoump.simulating import simulator
        from geoump.simulating.folder import check_folder, simulation_json
        from geoump.views.wording import plain

    check_folder(output, world, tiles)
    result = simulator.simulate(
        plan, range_spread=range_spread, silent=silent, runs=runs, seed=seed, world=world, dem=dem or None
    )
    with progress("Writing"):
        files = result.save(output, tiles=tiles)
    hand_over(result._repr_html_)
    if json:
        print(simulation_json(result), end="")
    else:
        print(f"{result!r}\n\nWrote to {plain(output)}: {', '.join(path.name for path in files)}")
