"""`geoump qgis`: the plugin, into a QGIS profile or as a zip."""

from pathlib import Path
from typing import Annotated

import typer

from geoump.cli.repeats import RepeatsNamed

app = typer.Typer(help="Add geoump to QGIS.", no_args_is_help=True)


@app.command(cls=RepeatsNamed)
def install(
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FOLDER", help="The QGIS user profile. Without it, the one that QGIS starts with."
        ),
    ] = None,
) -> None:
    """Put the plugin in your QGIS profile, switched on and pointed at this geoump, and compile the search."""
    from geoump.progress import progress
    from geoump.qgis_plugin.install import find_profiles, install_plugin
    from geoump.warm_up import compile_everything

    for folder in find_profiles(profile):
        typer.echo(f"Installed the plugin in {install_plugin(folder)}")
    with progress("Compiling, so that the first plan need not") as report:
        compile_everything(report)
    typer.echo("Restart QGIS, then choose Plugins > geoump > Show the panel.")


@app.command("zip", cls=RepeatsNamed)
def zip_plugin(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The zip to write.")] = Path(
        "geoump-qgis.zip"
    ),
) -> None:
    """Build the plugin as a zip that carries geoump, for "Install from ZIP" in QGIS."""
    from geoump.qgis_plugin.bundle import write_zip

    write_zip(output)
    typer.echo(f"Wrote {output}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
    typer.echo("Then choose Plugins > geoump > Show the panel, and press Install.")
