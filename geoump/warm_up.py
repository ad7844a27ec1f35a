"""Toy problems, each of which makes numba compile one part of the solver."""

import gc
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geoump.arrays import Ints
from geoump.compile_ahead import compiling_ahead
from geoump.errors import silenced
from geoump.geometry.candidates import Candidates
from geoump.geometry.leg_time import leg_timer_address
from geoump.geometry.links import Links
from geoump.geometry.world import NO_STOPS, World, make_disks
from geoump.jit.random import make_rng
from geoump.model.aircraft import Motion
from geoump.model.radio import Radio
from geoump.model.utility import paper_curves, prize_curves
from geoump.options.settings import parse_options
from geoump.progress import Report, progress, silent
from geoump.schedule.airtime import MS, Airtime, Steps
from geoump.schedule.whole import whole_transfers
from geoump.solve.anneal.chain import Chain
from geoump.solve.anneal.shared_radio.tables import SharedTables
from geoump.solve.anneal.tables import Tables
from geoump.solve.bases import Channel
from geoump.solve.problem import Problem, TimeBudget

_LAT, _LON = 45.0, 9.0
_GREEDY = {"hover_budget": 60, "method": "greedy"}


def compile_everything(report: Report) -> None:
    with compiling_ahead(list(TOY_PROBLEMS), silent) as new:
        for done, name in enumerate(reversed(new)):
            report(done / len(new), name)
            warm(name)


def _search(tables_of: Callable[[Problem, TimeBudget, Ints], Tables]) -> None:
    xy, one = np.array([[0.0, 0.0], [1.0, 1.0]]), np.ones(2)
    candidates = Candidates(xy, Links.of_sizes(np.ones(2, np.int64), np.arange(2)))
    world, curves = World(Motion(1.0, 1.0, 1.0, 1.0), np.zeros(1)), paper_curves(one, one, one, one)
    problem = Problem(world, xy[0], make_disks(xy, 1.0), curves, candidates, xy)
    tables = tables_of(problem, TimeBudget(1.0, 1.0, 1.0, lambda stops: 0.0), curves.whole_need_s)
    Chain(tables, [NO_STOPS], 1.0, make_rng(0))


def _shared_search() -> None:
    radio = Radio(1, np.ones(1), np.ones(1), 0.0, False)
    _search(partial(SharedTables, Channel(radio, np.ones((2, 1)), lambda sorties: np.zeros(2), list)))


def _whole_transfers() -> None:
    zero, one = np.zeros(1, np.int64), np.ones(1)
    airtime = Airtime(Steps(zero, zero, zero + MS, one), zero, zero, zero + 1)
    whole_transfers(airtime, prize_curves(one, one), Radio(en_route=True))


def _plan(**options: Any) -> None:
    # A first plan waits for the helper that compiles the search, which needs none of these.
    import pandas

    from geoump.bases.survey import survey
    from geoump.inputs import read_inputs
    from geoump.planner import search, to_plan

    east, north = np.random.default_rng(0).uniform(0, 0.006, (2, 24))
    sensors = pandas.DataFrame({"lat": _LAT + north, "lon": _LON + east, "data_mb": 10.0})
    inputs = read_inputs(sensors, parse_options({"depot": (_LAT, _LON), **options}))
    bases = survey(inputs.deployment, silent)
    outcome = search(inputs, bases, silent)
    to_plan(inputs, outcome._replace(bound=bases.utility_bound(inputs.settings.method)))


def _round_a_zone() -> None:
    import shapely

    _plan(no_fly=shapely.Point(_LON + 0.003, _LAT + 0.003).buffer(0.001), **_GREEDY)


def _over_terrain() -> None:
    import rasterio

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path, cells = Path(folder, "dem.tif"), rasterio.Affine(5e-4, 0, _LON - 0.01, 0, -5e-4, _LAT + 0.02)
        with rasterio.open(path, "w", "GTiff", 60, 60, 1, "EPSG:4326", cells, "float32") as dem:
            dem.write(np.tile(np.arange(100, 160, dtype="float32"), (60, 1)), 1)
        _plan(dem=path, **_GREEDY)


TOY_PROBLEMS: dict[str, Callable[[], object]] = {
    "shared-radio": _shared_search,
    "battery": partial(_search, Tables),
    "transfers": partial(_plan, links=1, connect_time=2, hover_budget=30),
    "whole-transfers": _whole_transfers,
    "legs": leg_timer_address,
    "terrain": _over_terrain,
    "zones": _round_a_zone,
    "hover": partial(_plan, hover_budget=60),
    "basics": partial(_plan, **_GREEDY),
}


def warm(name: str) -> None:
    with silenced():
        TOY_PROBLEMS[name]()


if __name__ == "__main__":
    gc.set_threshold(1_000_000)  # numba makes many lasting objects, and sweeping them again is slow.
    # Helpers are given their parts. The QGIS plugin names none, and means all.
    for part in sys.argv[1:]:
        warm(part)
    if not sys.argv[1:]:
        with progress("Compiling") as shown:
            compile_everything(shown)
