"""`geoump season`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geoump.cli.messages import hand_over, on_screen
from geoump.cli.plan_options import ConfigFile, SensorFile, takes_plan_options
from geoump.limits import MAX_VISITS
from geoump.progress import progress
from geoump.read.config import read_options

_EVERY = "The days from one visit to the next, such as 14d, or 'longest' for the longest that loses nothing."
_SORTIES = (
    "At most this many flights a visit, 'fewest' for the fewest that lose nothing, 'all' to empty every "
    "sensor each time, or 'day' for what fits --day. Default: 1."
)


@takes_plan_options(without=("sorties", "json"))
def season(
    *,
    sensors: SensorFile = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.", show_default=False)
    ],
    every: Annotated[str | None, typer.Option(metavar="DAYS|longest", help=_EVERY)] = None,
    visits: Annotated[
        str | None, typer.Option(metavar="N", help=f"How many visits: 8 unless given, up to {MAX_VISITS}.")
    ] = None,
    sorties: Annotated[str | None, typer.Option(metavar="N|fewest|all|day", help=_SORTIES)] = None,
    config: ConfigFile = None,
    json: Annotated[
        bool | None, typer.Option("--json", help="Print season.json in place of the summary.")
    ] = None,
    **options: Any,
) -> None:
    """Plan visits one after another, so that sensors which fill lose the least data.

    It takes the options of `geoump plan`, and writes a plan folder for each visit. The sensors need a growth
    and a capacity: --growth and --capacity, or the columns mb_per_day and capacity_mb. Ctrl-C keeps the
    finished visits.

    \b
      geoump season sensors.csv -o season --every 14d --visits 8
      geoump season sensors.csv -o season --every longest --sorties 2
      geoump season sensors.csv -o season --every 30d --sorties fewest
    """
    parsed = read_options(options | {"sorties": sorties, "json": json}, config, sensors)
    with progress("Loading"):
        from geoump.seasons.folder import PAGE, SEASON_JSON
        from geoump.seasons.planner import make_season
        from geoump.seasons.summary import summary_text
        from geoump.views.wording import plain

    result = make_season(sensors, parsed, every, visits, output)
    hand_over(result._repr_html_)
    if parsed.get("json"):
        print((output.expanduser() / SEASON_JSON).read_text("utf-8"), end="")
    else:
        print(summary_text(result, on_screen()))
        print(f"\nWrote the season to {plain(output)}: open {PAGE}. Each visit has a plan folder there.")
