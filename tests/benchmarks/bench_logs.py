"""Large flight logs here and in the last release, in turns: python tests/benchmarks/bench_logs.py [MB].

It gives the CPU time of reading, that of the whole review, and the peak memory. Linux only, in a clone.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT, RELEASE = Path(__file__).parents[2], "c899b34"
sys.path.insert(0, str(ROOT / "tests/support"))

REPEATS = 2
MEASURE = """
import json, sys, time, warnings, geoump
warnings.simplefilter("ignore")
review, module = geoump.review, sys.modules[geoump.review.__module__]
read, spent = module.read_logs, []
def timed(*arguments):
    start = time.process_time()
    logs = read(*arguments)
    spent.append(time.process_time() - start)
    return logs
module.read_logs, start = timed, time.process_time()
flights = len(review(sys.argv[1]).flights)
peak_kb = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([flights, sum(spent), time.process_time() - start, int(peak_kb) / 1000]))
"""


def writers():
    import synthetic_exports as exports
    import synthetic_logs as logs

    def wide(export):
        def write(log):
            head, *rows = export(log).removeprefix("sep=,\n").splitlines()
            more = np.random.default_rng(0).normal(0, 99, (99, 150)).round(3)
            cells = [",".join(map(str, row)) for row in more]
            lines = [f"{row},{cells[at % 99]}\n" for at, row in enumerate(rows)]
            return "".join([head, *(f",other_{at}" for at in range(150)), "\n", *lines]).encode()

        return write

    def airdata(log):
        moments = pd.to_datetime(log["time"] + 1.7e9, unit="s").dt.strftime("%Y-%m-%d %H:%M:%S")
        more = {"datetime(utc)": moments, "altitude": log["height"] + 430, "message": ""}
        return log.assign(**more).to_csv(index=False)

    return {
        "wide.csv": wide(airdata),
        "wide-litchi.csv": wide(exports.litchi),
        "narrow.csv": logs.table,
        "commas.csv": lambda log: log.to_csv(index=False, sep=";", decimal=",").encode(),
        **{f"log{suffix}": logs.WRITERS[suffix] for suffix in (".tlog", ".bin", ".ulg", ".gpx")},
    }


def main(size_mb=100, only=""):
    from synthetic_logs import fly, joined, random_route

    flight = fly(random_route(0, 30, (100, 300)), hz=10)
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name, RELEASE)
        release.mkdir()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x"], cwd=release, input=archive.stdout, check=True)
        print("| log | flights | reading | ratio | review | ratio | memory | in the release |")
        print("|---" * 8 + "|")
        for label, write in (each for each in writers().items() if only in each[0]):
            count = max(round(float(size_mb) * 1e6 / len(write(flight))), 1)
            (path := folder / label).write_bytes(write(joined(*[flight] * count).round({"time": 2})))
            turns = [[measured(tree, path) for tree in (release, ROOT)] for _ in range(REPEATS)]
            then, now = np.min(turns, axis=0)
            times = " | ".join(f"{now[at]:.2f} s | {now[at] / then[at]:.2f}" for at in (1, 2))
            print(f"| {label} | {now[0]:.0f} | {times} | {now[3]:.0f} MB | {then[3]:.0f} MB |", flush=True)
            path.unlink()


def measured(tree, path):
    environment = os.environ | {"PYTHONPATH": str(tree), "GEOUMP_PROGRESS": "off"}
    command = [sys.executable, "-P", "-c", MEASURE, path]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
