"""Reading beside the last release, in CPU time: python tests/benchmarks/bench_reading.py, in a clone."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from bench_release import RELEASE, ROOT

from geoump import generate
from geoump.experiments.sensor_file import write_sensors

FILES = {
    "40.csv": (40, 100),
    "100000.csv": (100_000, 3),
    "1000000.csv": (1_000_000, 1),
    "100000.gpkg": (100_000, 6),
}
"""The rows of each, and how often one process reads it."""
TURNS = 4
TIMER = """
import sys, time, timeit
from geoump import read_sensors
timer = timeit.Timer(lambda: read_sensors(sys.argv[1]), timer=time.process_time)
print(min(timer.repeat(int(sys.argv[2]), number=1)))
"""


def cpu_s(tree, path, repeats):
    command = [sys.executable, "-P", "-c", TIMER, path, str(repeats)]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))


def main():
    print(f"| file | {RELEASE} | now | time |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        (release := Path(name, RELEASE)).mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE, "geoump"], cwd=ROOT)
        subprocess.run(["tar", "-x"], cwd=release, input=archive, check=True)
        for file, (rows, repeats) in FILES.items():
            write_sensors(generate(rows, "20km", (-35.2, 149.0)), path := Path(name, file))
            turns = [[cpu_s(tree, path, repeats) for tree in (release, ROOT)] for _ in range(TURNS)]
            then, now = map(min, zip(*turns, strict=True))
            print(f"| {file} | {then:.3f} s | {now:.3f} s | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main()
