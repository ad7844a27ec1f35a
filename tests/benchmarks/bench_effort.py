"""The default effort on 3,000 sensors: python tests/benchmarks/bench_effort.py."""

import json
import tempfile
from pathlib import Path

from measuring import command_s_and_mb, generated

WIFI = "--altitude 60 --links 1 --connect-time 2 --rates 80m:6Mbps,110m:3Mbps,150m:1Mbps"
RUNS = [
    "--sorties 1",
    "--sorties 10",
    "--sorties all",
    "--sorties all --max-distance 500m",
    "--sorties 10 WIFI",
    "--sorties all WIFI",
    "--sorties all WIFI --en-route",
    "--sorties 10 WIFI --max-distance 500m",
]


def measured(folder, field, options):
    options = options.replace("WIFI", WIFI).split() + ["--depots", field] * ("--max-distance" in options)
    seconds, _ = command_s_and_mb("plan", field, "-o", folder / "out", *options)
    return seconds, len(json.loads((folder / "out/plan.json").read_text("utf-8"))["sorties"])


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for options in RUNS:  # Compile.
            measured(folder, generated(folder, 20, 400), f"{options} --time-limit 0.1")
        print("| options | sorties | time |\n|---|---|---|")
        for options in RUNS:
            seconds, sorties = measured(folder, generated(folder, 3000, 3000), options)
            print(f"| `{options}` | {sorties} | {seconds:.0f} s |", flush=True)


if __name__ == "__main__":
    main()
