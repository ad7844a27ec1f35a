"""Review a million tries, as the collector writes them and as a spreadsheet saves them.

The time is set against that of pandas.read_csv on the same file.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geoump

ROOT = Path(__file__).parents[2]
WIFI = {"altitude": 60, "links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps"}
TRIES = 1_000_000
FORMS = {
    "as written": {},
    "semicolons and decimal commas": {"sep": ";", "decimal": ","},
    "UTF-16 with tabs": {"sep": "\t", "encoding": "utf-16"},
}
# A child's peak memory begins at its parent's, so a small process starts it.
MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000)"
)


def main(folder):
    plan = geoump.plan(ROOT / "data/orchard.gpkg", depot=(35.562, -119.515), en_route=True, **WIFI)
    plan.save(folder / "plan")
    day = geoump.simulate(plan, range_spread=0.15, silent=0.1, runs=1)
    day.save(folder / "day")
    log = pd.read_csv(folder / "day/collector-log.csv")
    log = log.iloc[np.arange(TRIES) % len(log)]
    cases = {name: (log, form, []) for name, form in FORMS.items()}
    cases["only times, with the flight's log"] = (
        log.drop(columns=["lat", "lon"]),
        {},
        [folder / "day/flight-log.csv"],
    )
    scatter = np.random.default_rng(0).lognormal(0, 0.5, TRIES)
    cases["rates that fit no steps"] = (
        log.assign(collected_mb=(log["collected_mb"] * scatter).round(6)),
        {},
        [],
    )
    for name, (table, form, flights) in cases.items():
        table.to_csv(path := folder / "tries.csv", index=False, **form)
        start = time.perf_counter()
        pd.read_csv(path, **form)
        pandas_s, start = time.perf_counter() - start, time.perf_counter()
        command = [
            "-m",
            "geoump",
            "review",
            *flights,
            "--received",
            path,
            "--plan",
            folder / "plan",
            "-o",
            folder / "out",
        ]
        peak_mb = float(subprocess.check_output([sys.executable, "-c", MEASURED, sys.executable, *command]))
        took_s = time.perf_counter() - start
        print(f"{name}: {took_s:.0f} s, {took_s / pandas_s:.0f} times read_csv, {peak_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
