"""`geoump batteries`."""

from typing import Annotated, Any

import typer

from geoump.cli.messages import on_screen
from geoump.cli.plan_options import ConfigFile, SensorFile, takes_plan_options
from geoump.cli.tables import AsJson, OutputFolder, Unused, print_report, table_text
from geoump.experiments.setups import DEFAULT_BATTERIES
from geoump.progress import progress
from geoump.quantities import clock, counted, volume
from geoump.read.config import read_options

_HEADINGS = ("Sorties", "Utility", "Added", "Data", "Of stored", "Flight time")
_MOST = (
    "The most batteries to try, 'all' to empty every reachable sensor, or 'day' for the best --day on each "
    f"number up to --batteries. Default: {DEFAULT_BATTERIES}."
)


@takes_plan_options(without=("json", "sorties", "hover_budget", "method", "tiles"))
def batteries(
    sensors: SensorFile = None,
    sorties: Annotated[str | None, typer.Option(metavar="N|all|day", help=_MOST)] = None,
    output: OutputFolder = None,
    config: ConfigFile = None,
    json: AsJson = None,
    hover_budget: Unused = None,
    method: Unused = None,
    tiles: Unused = None,
    **options: Any,
) -> None:
    """Find how many batteries to bring: the utility and data of 1 to N sorties, as a table and a chart.

    It takes the options of `geoump plan`, and searches once for each row. Ctrl-C keeps the finished rows.

    \b
      geoump batteries sensors.csv --sorties 6 --endurance 25min -o out
      geoump batteries sensors.csv --sorties all --time-limit 5 -o out
    """
    own = {"json": json, "sorties": sorties, "hover_budget": hover_budget}
    parsed = read_options(options | own, config, sensors)
    with progress("Loading"):
        from geoump.experiments.batteries import weigh_batteries
        from geoump.views import crew, wording

    outlook = weigh_batteries(sensors, parsed, output)
    if parsed.get("json"):
        print(outlook.table.to_json(orient="records", indent=2))
        return
    by_day, has_crew = "batteries" in outlook.table, "field_s" in outlook.table
    rows = (
        (
            *([f"{row.batteries:,}"] if by_day else []),
            f"{row.sorties:,}",
            wording.utility(row.utility),
            f"+{wording.utility(row.added_utility)}",
            volume(row.collected_mb),
            wording.percent(row.share_of_data) if row.collected_mb else "-",
            clock(row.flight_s),
            *([crew.hours(row.field_s), f"{row.days:,}"] if has_crew else []),
        )
        for row in outlook.telling_rows.itertuples()
    )
    beyond = int(outlook.plan.sensors["status"].isin(["unreachable", "too_far"]).sum())
    print_report(
        table_text(("Batteries",) * by_day + _HEADINGS + ("In the field", "Days") * has_crew, rows),
        f"After {outlook.named(outlook.enough)}, nothing of worth is left within reach."
        if outlook.enough
        else "Data is still left within reach. --sorties all goes on until it is collected.",
        f"No number of batteries reaches {counted(beyond, 'sensor')}: `geoump plan` shows why."
        if beyond
        else "",
        *(note for note in outlook.plan.notes if note not in on_screen()),
        f"Wrote batteries.csv and batteries.png in {output}." if output else "",
    )
