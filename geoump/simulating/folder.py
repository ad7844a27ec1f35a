"""Write a simulation as a folder of files."""

import json
from pathlib import Path

import numpy as np
from pandas import DataFrame

from geoump import __version__
from geoump.collected import PLAN_FINGERPRINT, fingerprint_of
from geoump.fields import Expected
from geoump.folder.files import write_layer, write_table
from geoump.folder.reports import SIMULATION
from geoump.options.definitions import File
from geoump.simulating.map import make_map
from geoump.simulating.result import Simulation
from geoump.views.map import check_tiles
from geoump.views.palette import FORECAST_COLOURINGS
from geoump.views.qgis_styles import other_styles

FORMAT_VERSION = 1


def check_folder(folder: File, world: File | None, tiles: str | None) -> None:
    """Refuse now what `save_simulation` would refuse after the runs."""
    check_tiles(tiles)
    SIMULATION.check(folder, SIMULATION.names, [world] if world else [])


def save_simulation(simulation: Simulation, folder: File, tiles: str | None) -> list[Path]:
    def write(aside: Path) -> None:
        document, sensors, page, world, tries, flights, style = (aside / name for name in SIMULATION.names)
        document.write_text(simulation_json(simulation), "utf-8", newline="\n")
        write_layer(simulation.sensors, sensors)
        style.write_text(other_styles(simulation._as_plan())[FORECAST_COLOURINGS[0].name], "utf-8")
        make_map(simulation, tiles).write(page)
        write_table(simulation.world, world, ids="id")
        write_table(_with_iso_times(simulation.collector_log), tries)
        write_table(_with_iso_times(simulation.flight_log), flights)

    return SIMULATION.save(folder, SIMULATION.names, simulation._inputs, write)


def simulation_json(simulation: Simulation) -> str:
    document = {
        "format_version": FORMAT_VERSION,
        "geoump_version": __version__,
        **{name: getattr(simulation, name) for name in (*Expected.__annotations__, "runs", "seed")},
        PLAN_FINGERPRINT: fingerprint_of(simulation._plan),
        "notes": simulation.notes,
        "files": SIMULATION.names,
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _with_iso_times(log: DataFrame) -> DataFrame:
    return log.assign(time=np.datetime_as_string(log["time"].to_numpy("datetime64[ms]"), timezone="UTC"))
