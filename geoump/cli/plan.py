"""`geoump plan`."""

import shutil
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoump.cli.messages import hand_over, on_screen
from geoump.cli.plan_options import ConfigFile, SensorFile, takes_plan_options
from geoump.errors import GeoumpError
from geoump.options.origin import sensors_of
from geoump.options.settings import make_settings
from geoump.progress import progress, silent
from geoump.read.config import read_options

if TYPE_CHECKING:
    from geoump.result import Plan


@takes_plan_options()
def plan(
    *,
    sensors: SensorFile = None,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="The plan folder to write.", show_default=False),
    ],
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Plan the flights for a file of sensors, and write their layers, map and missions.

    Only the sensors' positions are needed. Say what radio and aircraft you have with --preset (see `geoump
    presets`), and how much each sensor holds with --data. Without them, the plan is one sortie of a
    30-minute battery with the paper's radio, on which all sensors send at once.

    A bare number is in metres, seconds, MB or Mbps, and units work too: 400ft, 25min, 250kbps, 2GB, 36km/h.

    \b
      geoump plan sensors.csv -o out --depot -35.2,149.0 --preset wifi,x500
      geoump plan sensors.gpkg -o out --data 50MB --sorties all --mission qgc
      geoump plan sensors.gpkg -o out --no-fly lines.shp --dem terrain.tif
      geoump plan --config out/plan.json --collected out -o next
    """
    parsed = read_options(options, config, sensors)
    as_json = parsed.pop("json", False)
    with warnings.catch_warnings(action="ignore"):  # The planner gives them.
        settings = make_settings(parsed, sensors_of(sensors, parsed))
    with ExitStack() as compiling:
        with progress("Loading"):
            from geoump.compile_ahead import compiling_ahead, needed_for

            # On a first run, another core can compile while the libraries load.
            compiling.enter_context(compiling_ahead(needed_for(settings), silent))
            from geoump.folder.store import check_folder
            from geoump.planner import make_plan
            from geoump.views.summary import summary_text

        check_folder(output, settings)
        result = make_plan(sensors, parsed)
    with progress("Writing"):
        try:
            files = result.save(output)
        except GeoumpError as error:
            if kept := _kept_aside(result):
                lacking = ", without mission files (`geoump export` writes them)" if settings.mission else ""
                error.args = (f"{error}\nThe new plan is kept in {kept}{lacking}.",)
            raise
    hand_over(result._repr_html_)
    if as_json:
        print((output / "plan.json").read_text("utf-8").strip())
    else:
        print(summary_text(result, files, on_screen()))


def _kept_aside(result: "Plan") -> str | None:
    """A search may have taken hours, so a plan that its folder refuses goes into a temporary one."""
    folder = None
    try:
        folder = tempfile.mkdtemp(prefix="geoump-plan-")
        result.save(folder, mission=())
    except (GeoumpError, OSError):
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        return None
    return folder
