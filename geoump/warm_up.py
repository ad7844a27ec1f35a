"""Compile on every core. numba uses one core to a process, so other processes fill its cache meanwhile."""

import os
import subprocess
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas
import shapely

from geoump.arrays import Ints
from geoump.errors import recorded_warnings
from geoump.geometry.candidates import Candidates
from geoump.geometry.leg_time import leg_timer_address
from geoump.geometry.links import Links
from geoump.geometry.world import World, make_disks
from geoump.jit.compiled import cache_folder, fingerprint
from geoump.jit.random import make_rng
from geoump.model.aircraft import Aircraft
from geoump.model.radio import Radio
from geoump.model.utility import paper_curves
from geoump.options.settings import Settings, parse_options
from geoump.planning.inputs import read_inputs
from geoump.planning.job import Job
from geoump.progress import Report
from geoump.solve.anneal.chain import Chain
from geoump.solve.anneal.field import Field
from geoump.solve.anneal.shared_radio.field import Channel, SharedField
from geoump.solve.effort import usable_cores
from geoump.solve.problem import NO_STOPS, Budget, Problem

_MOST_HELPERS = 3
"""Each takes some 400 MB."""
_FIRST_RUN = "a first run compiles the search, which takes about half a minute"
_LAT, _LON = 45.0, 9.0
_GREEDY = {"hover_budget": 60, "method": "greedy"}


@contextmanager
def compiling_ahead(parts: Sequence[str], report: Report) -> Iterator[list[str]]:
    """While the block runs, other cores rehearse those of these parts that no earlier run has used."""
    folder = cache_folder(compile_everything)
    marks = {name: folder / f"{name}-{_version():x}.used" for name in parts} if folder else {}
    new = [name for name, mark in marks.items() if not mark.exists()]
    # Where Python is embedded, the executable is the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    count = min(usable_cores() - 1, len(new), _MOST_HELPERS) * is_python
    if new or not folder:
        report(0, _FIRST_RUN)
    with ExitStack() as helpers:
        with suppress(OSError):
            for first in range(count):
                helper = helpers.enter_context(_rehearsing(new[first::count]))
                helpers.callback(helper.kill)
        yield new
    with suppress(OSError):
        for name in new:
            marks[name].touch()


def compile_everything(report: Report) -> None:
    with compiling_ahead(list(REHEARSALS), lambda share, detail: None) as new:
        for done, name in enumerate(reversed(new)):
            report(done / len(new), name)
            rehearse(name)


def _version() -> int:
    version = sys.version, numba.__version__, fingerprint(__name__)
    return zlib.crc32(repr(version).encode())


def _rehearsing(parts: Sequence[str]) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command, quiet = [sys.executable, "-P", "-m", __name__, *parts], subprocess.DEVNULL
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)


def _search(lay_out: Callable[[Problem, Budget, Ints], Field]) -> None:
    xy, one = np.array([[0.0, 0.0], [1.0, 1.0]]), np.ones(2)
    candidates = Candidates(xy, Links.of_sizes(np.ones(2, np.int64), np.arange(2)))
    world, curves = World(Aircraft(1.0, 1.0, 1.0, 1.0), np.zeros(1)), paper_curves(one, one, one, one)
    problem = Problem(world, xy[0], make_disks(xy, 1.0), curves, candidates, xy)
    field = lay_out(problem, Budget(1.0, 1.0, 1.0, lambda stops: 0.0), curves.whole_need_s)
    Chain(field, [NO_STOPS], 1.0, make_rng(0))


def _shared_search() -> None:
    radio = Radio(1, np.ones(1), np.ones(1), 0.0, False)
    _search(partial(SharedField, Channel(radio, np.ones((2, 1)), lambda sorties: np.zeros(2), list)))


def _plan(**options: Any) -> None:
    east, north = np.random.default_rng(0).uniform(0, 0.006, (2, 24))
    sensors = pandas.DataFrame({"lat": _LAT + north, "lon": _LON + east, "data_mb": 10.0})
    inputs = read_inputs(sensors, parse_options({"depot": (_LAT, _LON), **options}))
    job = Job.of(inputs)
    inputs.plan(job.outcome(job.solve(), job.utility_bound()))


def _over_terrain() -> None:
    import rasterio

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path, cells = Path(folder, "dem.tif"), rasterio.Affine(5e-4, 0, _LON - 0.01, 0, -5e-4, _LAT + 0.02)
        with rasterio.open(path, "w", "GTiff", 60, 60, 1, "EPSG:4326", cells, "float32") as dem:
            dem.write(np.tile(np.arange(100, 160, dtype="float32"), (60, 1)), 1)
        _plan(dem=path, **_GREEDY)


REHEARSALS: dict[str, Callable[[], object]] = {
    "shared-radio": _shared_search,
    "battery": partial(_search, Field),
    "transfers": partial(_plan, links=1, connect_time=2, hover_budget=30),
    "legs": leg_timer_address,
    "terrain": _over_terrain,
    "zones": partial(_plan, no_fly=shapely.Point(_LON + 0.003, _LAT + 0.003).buffer(0.001), **_GREEDY),
    "hover": partial(_plan, hover_budget=60),
    "basics": partial(_plan, **_GREEDY),
}


def needed_for(settings: Settings) -> list[str]:
    has_zones = bool(settings.no_fly or settings.keep_in)
    searches = not settings.stops and settings.method != "greedy"
    needed = {
        "shared-radio": searches and settings.has_transfers,
        "battery": searches and not settings.has_transfers and settings.reserve is not None,
        "transfers": settings.connect_time_s,
        "legs": has_zones or settings.dem or settings.max_distance_m,
        "terrain": settings.dem,
        "zones": has_zones and not settings.dem,
        "hover": searches and not settings.has_transfers and settings.reserve is None,
        "basics": True,
    }
    return [name for name in REHEARSALS if needed[name]]


def rehearse(name: str) -> None:
    with warnings.catch_warnings(action="ignore"), recorded_warnings():
        REHEARSALS[name]()


if __name__ == "__main__":
    for part in sys.argv[1:]:
        rehearse(part)
