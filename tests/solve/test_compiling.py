"""A first run compiles on several cores, and a run without a cache still works.

.ci/lowest checks that the toy problems run without a word, and leave a plan nothing to compile.
"""

import os
import subprocess
import sys

import pytest
from rules import DEPOT, random_field

import geoump
from geoump.compile_ahead import needed_for
from geoump.inputs import read_inputs
from geoump.jit import compiled
from geoump.options.settings import parse_options
from geoump.warm_up import TOY_PROBLEMS, compile_everything

KERNEL = """
import os, time
from numba.core import event
from geoump.jit.compiled import inner, kernel

@inner
def twice(x):
    return 2 * x

@inner
def four_times(x):
    return twice(twice(x))

@kernel
def run(x):
    return four_times(x) + twice(x)

class Slow(event.Listener):
    def on_start(self, started):
        if started.data["dispatcher"] is run:
            print("compiling", flush=True)
            time.sleep(float(os.environ.get("PAUSE_S", 0)))

    def on_end(self, ended):
        pass

event.register("numba:compile", Slow())
print(run(7))
"""


def started(script, **environment):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CACHE")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, script], env=kept | environment, text=True, **pipes)


@pytest.fixture
def script(tmp_path):
    (tmp_path / "toy.py").write_text(KERNEL)
    return tmp_path / "toy.py"


def test_a_process_takes_over_what_another_is_compiling(script):
    first = started(script, PAUSE_S="2")
    assert first.stdout.readline() == "compiling\n"
    assert started(script).communicate() == ("42\n", "")
    assert first.communicate() == ("42\n", "")


def test_with_no_folder_for_a_cache_it_warns_and_goes_on(script):
    # Permissions do not stop root, but a file in the way does.
    (blocked := script.with_name("__pycache__")).touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"], str(blocked))
    out, err = started(script, **homes).communicate()
    assert out == "compiling\n42\n"
    assert "Set NUMBA_CACHE_DIR" in err
    assert "Traceback" not in err


@pytest.mark.parametrize(("part", "options"), [("battery", {}), ("shared-radio", {"links": 2})])
def test_a_first_run_compiles_ahead_the_search_that_it_needs(part, options):
    given = parse_options({"depot": DEPOT, "endurance": 400, **options})
    assert part in TOY_PROBLEMS.keys() & needed_for(read_inputs(random_field(0, count=5), given).settings)


EVERY_CACHED_KERNEL = """
import gc, os, numba, geoump.experiments.compare, geoump.geometry.heights, geoump.planner

for kernel in [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]:
    for signature, *_ in kernel._cache._cache_file._load_index() if kernel.stats.cache_path else ():
        # Each in a process that has loaded no other.
        if not os.fork():
            kernel._cache.load_overload(signature, kernel.targetctx)
            os._exit(0)
        print(kernel.__name__, os.wait()[1], flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_cached_kernels_load_without_the_compiler():
    """One that needed a symbol of the compiler's would abort its process."""
    compile_everything(lambda *_: None)
    done = subprocess.run(
        [sys.executable, "-c", EVERY_CACHED_KERNEL], capture_output=True, text=True, check=True
    )
    loaded = [line.split() for line in done.stdout.splitlines()]
    assert len(loaded) >= len(TOY_PROBLEMS)
    assert ([name for name, status in loaded if status != "0"], done.stderr) == ([], "")


LATER_NUMBA = """
import numba
numba.__version__ = "0.99.0"
import sys, geoump
from geoump.jit import compiled

# Python calls only kernels. The wrappers by which it could call the rest are slow to compile.
unused = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled._njit = lambda function, **how: numba.njit(function, **how, **{} if "cache" in how else unused)

# A helper would have the tested numba, and fill the cache with that one's code.
from geoump import compile_ahead
compile_ahead.most_helpers = lambda: 0
print(geoump.plan(geoump.generate(sensors=30, side=900, at=(52, 6), seed=1), endurance=600).utility)
print("geoump.jit.internals" in sys.modules)
"""


def test_an_untested_numba_makes_the_same_plan_with_its_stock_compiler(script, tmp_path):
    script.write_text(LATER_NUMBA)
    later = started(script, NUMBA_CACHE_DIR=str(tmp_path))
    plan = geoump.plan(geoump.generate(sensors=30, side=900, at=(52, 6), seed=1), endurance=600)
    out, err = later.communicate()
    assert (err, out.split()[1]) == ("", "False")
    assert float(out.split()[0]) == pytest.approx(plan.utility, rel=0.005)


def test_a_fingerprint_follows_both_forms_of_import(tmp_path, monkeypatch):
    (package := tmp_path / "geoump" / "solve").mkdir(parents=True)
    monkeypatch.setattr(compiled, "_PACKAGE", tmp_path)
    (package / "a.py").write_text("from geoump.solve import (\n    b,\n)\nfrom geoump.solve.c import f\n")
    prints = set()
    for changed in ("b", "c", "unrelated"):
        (package / f"{changed}.py").write_text("x = 1")
        compiled.fingerprint.cache_clear()
        prints.add(compiled.fingerprint("geoump.solve.a"))
    compiled.fingerprint.cache_clear()
    assert len(prints) == 2
