"""What each goal brings on the wetland example: python tests/benchmarks/bench_goals.py."""

import time
import warnings
from pathlib import Path

import geoump

FIELD = Path(__file__).parents[2] / "data/wetland.csv"
WIFI = {"altitude": 60, "links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps"}
RADIOS = {
    "the paper's": {},
    "Wi-Fi": WIFI,
    "Wi-Fi, three links": WIFI | {"links": 3},
    "Wi-Fi, en route": WIFI | {"en_route": True},
}
GOALS = ("utility", "data", "sensors")


def cell(sensors, radio, goal):
    start = time.process_time()
    plan = geoump.plan(sensors, goal=goal, endurance="20min", **radio)
    emptied = (plan.sensors["status"] == "complete").sum()
    return f"{emptied}, {plan.collected_mb:.0f} MB, {time.process_time() - start:.1f} s"


def main():
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    sensors = geoump.read_sensors(FIELD)[["id", "data_mb", "geometry"]]
    for radio in RADIOS.values():  # Compile.
        cell(sensors[:20], radio, "sensors")
    print(f"| radio | {' | '.join(f'`{goal}`' for goal in GOALS)} |")
    for label, radio in RADIOS.items():
        print(f"| {label} | {' | '.join(cell(sensors, radio, goal) for goal in GOALS)} |", flush=True)


if __name__ == "__main__":
    main()
