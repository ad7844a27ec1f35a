"""What a season loses, against repeating a plan that does not look ahead, and its time and memory.

python tests/benchmarks/bench_season.py [SENSORS OPTIONS...]
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from measuring import command_s_and_mb

import geoump

RADIO = [
    "--altitude",
    "60",
    "--links",
    "1",
    "--connect-time",
    "2",
    "--rates",
    "80m:8Mbps,110m:4Mbps,150m:1Mbps",
]
EVERY_DAYS, VISITS = 14, 8


def made_field(path):
    """120 loggers on 2 × 2 km, which fill in 30 to 90 days and start up to 60% full."""
    field, rng = geoump.generate(sensors=120, side=2000, at=(46.6, 8.1), seed=1), np.random.default_rng(1)
    growth = 0.17 * rng.lognormal(0, 0.6, len(field))
    capacity = growth * rng.uniform(30, 90, len(field))
    stored = capacity * rng.uniform(0, 0.6, len(field))
    field[["id", "geometry"]].assign(data_mb=stored, mb_per_day=growth, capacity_mb=capacity).to_file(path)
    return [path, "--depot", "46.6,8.1", *RADIO]


def repeated_loss_mb(folder, goal):
    """Each visit is a plain plan of what is stored."""
    sensors, lost_mb = geoump.load_plan(folder).sensors, 0
    for _ in range(VISITS):
        sensors = geoump.plan(sensors, config=folder, goal=goal).sensors
        whole_mb = sensors["data_mb"] - sensors["collected_mb"] + EVERY_DAYS * sensors["mb_per_day"]
        lost_mb += (whole_mb - sensors["capacity_mb"]).clip(0).sum()
        sensors["data_mb"] = whole_mb.clip(upper=sensors["capacity_mb"])
    return lost_mb


def main(scratch):
    given = sys.argv[1:] or made_field(scratch / "field.gpkg")

    def season(*more):
        figures = command_s_and_mb("season", *given, "-o", scratch / "season", *more)
        return json.loads((scratch / "season" / "season.json").read_text()), *figures

    plan_s, plan_mb = min(command_s_and_mb("plan", *given, "-o", scratch / "plan") for _ in range(3))
    print(f"one plan: {plan_s:.1f} s, {plan_mb:.0f} MB")
    for goal in ("utility", "data"):
        print(f"repeating a plan for {goal}: {repeated_loss_mb(scratch / 'plan', goal):.1f} MB lost")
    for seed in range(3):
        found, took_s, peak_mb = season("--every", EVERY_DAYS, "--visits", VISITS, "--seed", seed)
        print(f"{seed=}: {found['lost_mb']:.1f} MB lost, {took_s / plan_s:.1f} plans' time, {peak_mb:.0f} MB")
    print(f"{5 * VISITS} visits: {season('--every', 10, '--visits', 5 * VISITS)[2]:.0f} MB")
    found, took_s, _ = season("--every", "longest", "--visits", VISITS)
    print(f"longest: {found['every_days']} days, {took_s / plan_s:.1f} plans' time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
