"""Plans for a spread, beside plans for shorter ranges: python tests/benchmarks/bench_hedging.py."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from measuring import command_s_and_mb

import geoump

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from worlds import Flown

CUTS = (1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7)
RUNS = 100
RADIOS = {
    "the paper's": ({"altitude": 50}, {130: 1}),
    "one link, three steps": ({"altitude": 40, "links": 1, "connect_time": 3}, {70: 12, 100: 5, 140: 1}),
    "three links, two steps": ({"altitude": 50, "links": 3, "connect_time": 1}, {110: 4, 200: 1}),
    "one link, one rate": ({"altitude": 30, "links": 1, "connect_time": 2}, {90: 3}),
    "two links, en route": ({"altitude": 40, "links": 2, "en_route": True}, {80: 4, 120: 1}),
}
FIELDS = (
    (60, 1200, "5MB,40MB", {"range_spread": 0.1, "silent": 0}),
    (150, 1000, "2MB,30MB", {"range_spread": 0.2, "silent": 0.05}),
    (300, 2000, "1MB,10MB", {"range_spread": 0.3, "silent": 0.1}),
)


def planned(field, options, steps, cut=1, **unsure):
    if "links" in options:
        radio = {"rates": ",".join(f"{metres * cut}m:{mbps}Mbps" for metres, mbps in steps.items())}
    else:
        radio = {"range": max(steps) * cut}
    return Flown(geoump.plan(field, endurance="25min", **options, **radio, **unsure))


def mean_utility(flown, worlds):
    return np.mean([flown.utility(flown(factor)[0]) for factor in worlds])


def cell(field, options, steps, unsure):
    """Every plan is flown by the same collector through the same worlds."""
    hedged = planned(field, options, steps, **unsure)
    worlds = hedged.factors(unsure["range_spread"], unsure["silent"], RUNS)
    by_cut = [mean_utility(planned(field, options, steps, cut), worlds / cut) for cut in CUTS]
    own = mean_utility(hedged, worlds)
    return f"{own / by_cut[0]:.3f}, {own / max(by_cut):.3f}"


def main():
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    with tempfile.TemporaryDirectory() as folder:
        fields = [Path(folder) / f"{sensors}.gpkg" for sensors, *_ in FIELDS]
        for field, (sensors, side_m, data, _) in zip(fields, FIELDS, strict=True):
            size = "--sensors", sensors, "--side", side_m, "--data", data
            command_s_and_mb("generate", *size, "--seed", 1, "--at", "-35.2,149.0", "-o", field)
        print("The mean utility, over that of the plan for the stated ranges and of the best cut.")
        for label, radio in RADIOS.items():
            cells = (cell(field, *radio, each[-1]) for field, each in zip(fields, FIELDS, strict=True))
            print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
