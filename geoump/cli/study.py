"""`geoump study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geoump.cli.messages import INTERRUPTED
from geoump.cli.tables import print_report, table_text
from geoump.experiments.random_fields import DEFAULT_DATA
from geoump.experiments.setups import DEFAULT_FIELDS, EXPERIMENTS
from geoump.progress import progress


def study(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder for the charts and tables.", show_default=False
        ),
    ],
    figure: Annotated[
        list[str] | None,
        typer.Option(metavar="N", help="7, 8, 9 or 10. Repeat it for several. Without it, all four."),
    ] = None,
    fields: Annotated[
        int, typer.Option(metavar="N", help="How many random fields each point is the mean of.")
    ] = DEFAULT_FIELDS,
    data: Annotated[
        str,
        typer.Option(
            metavar="SIZE[,SIZE]", help="The least and the most data on a sensor. The paper does not say."
        ),
    ] = DEFAULT_DATA,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same fields.")] = 0,
) -> None:
    """Run the paper's experiments again: its figures 7 to 10, as PNG and CSV.

    The whole study takes minutes, on all cores. If it is interrupted, the same command resumes it.

    \b
      geoump study -o study
      geoump study --figure 8 --fields 5 --data 1MB,10MB -o light
    """
    with progress("Loading"):
        from geoump.experiments.study import study as run_study

    try:
        table = run_study(figure, fields=fields, data=data, seed=seed, output=output)
    except KeyboardInterrupt:
        typer.echo(
            "Interrupted. The fields that are done are kept: the same command resumes the study.", err=True
        )
        raise typer.Exit(INTERRUPTED) from None
    figures = table.groupby("figure")
    print_report(
        "\n\n".join(_figure_text(number, rows) for number, rows in figures),
        f"Wrote {', '.join(f'figure-{number}' for number, _ in figures)} in {output}, as .png and .csv.",
    )


def _figure_text(number: int, rows: Any) -> str:
    experiment = EXPERIMENTS[number]
    lines = (
        [f"{value:,}", *(f"{utility:,.0f}" for utility in point["utility"])]
        for value, point in rows.groupby(experiment.varies)
    )
    headings = [experiment.varies, *rows["method"].unique()]
    return f"Figure {number}: mean utility\n{table_text(headings, lines)}"
