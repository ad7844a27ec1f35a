"""`geoump generate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from geoump.experiments import random_fields
from geoump.quantities import counted


def generate(
    sensors: Annotated[int, typer.Option(metavar="N", help="How many sensors.")],
    side: Annotated[
        str, typer.Option(metavar="LENGTH", help="The side of the square, such as 1000 (metres) or 1.5km.")
    ],
    at: Annotated[str, typer.Option(metavar="LAT,LON", help="The middle of the square, in degrees.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The file to write: .gpkg, .csv or .geojson."),
    ],
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same field.")] = 0,
    data: Annotated[
        str,
        typer.Option(metavar="SIZE[,SIZE]", help="The least and the most data on a sensor, or one size."),
    ] = random_fields.DEFAULT_DATA,
) -> None:
    """Make a random field of sensors, to try geoump without a deployment of your own.

    The sensors lie uniformly in a square. As in the paper, each has its own alpha (1 to 100), beta (0.1 to 1) and gamma (1 to 2). For the paper's field, near Canberra:

    geoump generate --sensors 400 --side 1km --at -35.2,149.0 -o field.gpkg
    """  # noqa: E501 (the help keeps line breaks)
    from geoump.experiments.sensor_file import check_target, write_sensors

    check_target(output)
    write_sensors(random_fields.generate(sensors, side, at, seed=seed, data=data), output)
    typer.echo(f"Wrote {counted(sensors, 'sensor')} to {output}.")
    typer.echo(f"Plan a flight over them with: geoump plan {shlex.quote(output.as_posix())} -o plan")
