"""`geoump compare`."""

from typing import Any

from geoump.cli.messages import on_screen
from geoump.cli.plan_options import ConfigFile, SensorFile, takes_plan_options
from geoump.cli.tables import AsJson, OutputFolder, Unused, print_report, table_text
from geoump.options.settings import Settings
from geoump.progress import progress
from geoump.quantities import clock, volume
from geoump.read.config import read_options

_HEADINGS = ("Method", "Utility", "Of bound", "Data", "Sorties", "Stops", "Flight time", "Computing")
_RADIO_TERMS = (
    "The paper's methods plan as if every linked sensor sent at once. "
    "Their stops and dwells are scored under your radio, with the best schedule for them."
)
_DEPOT_TERMS = "The paper's methods choose no depots, so they fly from those of best."


@takes_plan_options(without=("json", "method", "tiles"))
def compare(
    sensors: SensorFile = None,
    output: OutputFolder = None,
    config: ConfigFile = None,
    json: AsJson = None,
    method: Unused = None,
    tiles: Unused = None,
    **options: Any,
) -> None:
    """Compare geoump's search with the paper's algorithm and its eight baselines, on your own field.

    It takes the options of `geoump plan`. Under a battery, the paper's methods are shrunk until they fit.

    \b
      geoump compare sensors.csv --depot -35.2,149.0 --endurance 25min
      geoump compare sensors.csv --hover-budget 1800 -o out
    """
    parsed = read_options(options | {"json": json}, config, sensors)
    with progress("Loading"):
        from geoump.experiments.compare import compare_methods
        from geoump.views import wording

    table, best = compare_methods(sensors, parsed, output)
    if parsed.get("json"):
        print(table.to_json(orient="records", indent=2))
        return
    rows = (
        (
            row.method,
            wording.utility(row.utility),
            f"{row.share_of_bound:.2%}" if best.utility_bound else "-",
            volume(row.collected_mb),
            f"{row.sorties:,}",
            f"{row.stops:,}",
            clock(row.flight_s),
            f"{row.computing_s:,.2f} s",
        )
        for row in table.itertuples()
    )
    print_report(
        table_text(_HEADINGS, rows),
        "best is geoump's search, greedy the paper's Algorithm 2, and the others its baselines. "
        + _terms(best.settings),
        _RADIO_TERMS if best.settings.has_transfers else "",
        _DEPOT_TERMS if best.settings.depots else "",
        wording.optimality(best).replace("this one", "best"),
        *(note for note in best.notes if note not in on_screen()),
        f"Wrote compare.csv in {output}." if output else "",
    )


def _terms(settings: Settings) -> str:
    if settings.hover_budget_s is not None:
        return "Only hovering counts towards the budget."
    if settings.sorties == "all":
        return "Each of the paper's methods collects all that it can, and its tour is cut into sorties."
    return "Each of the paper's methods has its hover budget lowered until its tour fits the battery."
