"""`geoump review`."""

from pathlib import Path
from typing import Annotated

import typer

from geoump.cli.messages import hand_over
from geoump.options.definitions import OPTIONS
from geoump.progress import progress

_TILES = OPTIONS["tiles"]


def review(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.", show_default=False)
    ],
    logs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[LOG...]",
            help="ArduPilot's .tlog, .bin or .log, PX4's .ulg, Airdata's CSV, GPX, or a table of positions.",
            show_default=False,
        ),
    ] = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The plan that was flown, to compare with and to count the data."),
    ] = None,
    received: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="What came: the collector's log, or any table of sensors and amounts. Repeat it for each.",
        ),
    ] = None,
    flown: Annotated[
        list[str] | None,
        typer.Option(metavar="SORTIES", help="With no log at all: these were flown as planned, such as 1-4."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME",
            help="The column of a table that plays a role: time, lat, lon, height, voltage, current, "
            "id, received. Repeat it for each role.",
        ),
    ] = None,
    tiles: Annotated[str | None, typer.Option(metavar=_TILES.metavar, help=_TILES.help)] = None,
    json: Annotated[bool, typer.Option("--json", help="Print review.json in place of the summary.")] = False,
) -> None:
    """Learn from the logs: what was collected, and how the aircraft and the radio really do.

    It writes uav.toml and radio.toml for `geoump plan --config`, collected.csv for --collected, and
    next-visit.csv, the sensors with what is left on them.

    \b
      geoump review test-flight.ulg -o flown
      geoump review sortie-1.tlog sortie-2.tlog --plan out -o flown
      geoump review --received tries.csv --plan out -o flown
    """
    with progress("Loading"):
        from geoump.reviewing import reviewer
        from geoump.reviewing.folder import REVIEW_JSON, check_folder
        from geoump.views.wording import plain

    check_folder(output, plan is not None, bool(received), [*(logs or ()), *(received or ())], tiles)
    result = reviewer.review(logs, plan=plan, received=received, flown=flown or None, column=column)
    with progress("Writing"):
        files = result.save(output, tiles=tiles)
    hand_over(result._repr_html_)
    if json:
        print((output.expanduser() / REVIEW_JSON).read_text("utf-8"), end="")
    else:
        print(f"{result!r}\n\nWrote to {plain(output)}: {', '.join(path.name for path in files)}")
