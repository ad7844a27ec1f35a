"""`geoump sweep`."""

from typing import Annotated, Any

import typer

from geoump.cli.messages import hand_over
from geoump.cli.plan_options import ConfigFile, SensorFile, takes_plan_options
from geoump.cli.tables import AsJson, OutputFolder, Unused, print_report, table_text
from geoump.experiments.combinations import DEFAULT, combinations, read_vary
from geoump.limits import MAX_COMBINATIONS
from geoump.progress import progress
from geoump.quantities import counted

_VARY = (
    "Any option of a plan and the values to try, such as altitude=30,45,60 or en-route=no,yes. Repeat it for "
    f"more options, up to {MAX_COMBINATIONS} combinations. For values that hold commas, such as rates or a "
    f"depot, repeat the name. The value '{DEFAULT}' leaves the option as it is."
)


@takes_plan_options(without=("json", "tiles"))
def sweep(
    sensors: SensorFile = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=A,B,...", help=_VARY, show_default=False)
    ] = None,
    output: OutputFolder = None,
    config: ConfigFile = None,
    json: AsJson = None,
    tiles: Unused = None,
    **options: Any,
) -> None:
    """Ask what if: plan every combination of some options, and compare them in a table and a chart.

    It takes the options of `geoump plan`, which hold for every row. Ctrl-C keeps the finished rows.

    \b
      geoump sweep sensors.csv -o out --vary altitude=30,45,60 --sorties all
      geoump sweep sensors.csv -o out --vary links=1,4 --vary sorties=1,2,3
      geoump sweep sensors.csv -o out --vary depot=46.7,9.6 --vary depot=46.8,9.7
    """
    cases = combinations(read_vary(vary or ()), options | {"json": json}, config, sensors)
    with progress("Loading"):
        from geoump.experiments.rows import table_cells
        from geoump.experiments.sweep import CHART, TABLE, run_sweep
        from geoump.views.layout import lines_html, table_html

    result = run_sweep(sensors, cases, output)
    if cases[0].options.get("json"):
        print(result.table.to_json(orient="records", indent=2))
        return
    headings, *rows = table_cells(result.shown, result.varied)
    table, remarks = table_html(list(map(tuple, [headings, *rows]))), lines_html(result.remarks)
    hand_over(
        lambda: f"<p><strong>Comparison of {counted(len(rows), 'plan')}</strong></p>{table}<p>{remarks}</p>"
    )
    written = f"Wrote {TABLE} and {CHART} in {output}." if output else ""
    print_report(table_text(headings, rows, len(result.varied)), *result.remarks, written)
