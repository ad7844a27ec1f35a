"""Reading beside the last release, in CPU time: python tests/benchmarks/bench_reading.py, in a clone."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from bench_release import RELEASE, ROOT
from bench_zone_files import national_files

from geoump import generate
from geoump.experiments.sensor_file import write_sensors

SENSOR_FILES = {
    "40.csv": (40, 100),
    "100000.csv": (100_000, 3),
    "1000000.csv": (1_000_000, 1),
    "100000.gpkg": (100_000, 6),
}
"""The rows of each, and how often one process reads it."""
TURNS = 4
TIMER = """
import sys, time, timeit, warnings
from geoump import read_sensors
from geoump.read.zones.reader import read_zones
warnings.simplefilter("ignore")
read = read_sensors if sys.argv[1] == "sensors" else lambda path: read_zones([path], [])
timer = timeit.Timer(lambda: read(sys.argv[2]), "gc.enable()", time.process_time, {"gc": __import__("gc")})
print(min(timer.repeat(int(sys.argv[3]), number=1)))
"""


def files(folder):
    for name, (rows, repeats) in SENSOR_FILES.items():
        write_sensors(generate(rows, "20km", (-35.2, 149.0)), folder / name)
        yield "sensors", folder / name, repeats
    yield from (("zones", folder / name, 3) for name in ("100000.csv", "100000.gpkg"))
    yield from (("zones", path, 3) for path in national_files(folder))


def cpu_s(tree, *arguments):
    command = [sys.executable, "-P", "-c", TIMER, *map(str, arguments)]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))


def main():
    print(f"| file | {RELEASE} | now | time |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        (release := Path(name, RELEASE)).mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "geoump"], cwd=ROOT)
        subprocess.run(["tar", "-x"], cwd=release, input=archive, check=True)
        for kind, path, repeats in files(Path(name)):
            turns = [[cpu_s(tree, kind, path, repeats) for tree in (release, ROOT)] for _ in range(TURNS)]
            then, now = map(min, zip(*turns, strict=True))
            print(f"| {path.name} as {kind} | {then:.3f} s | {now:.3f} s | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main()
