"""What a spread and the forecast cost: python tests/benchmarks/bench_spread.py."""

import tempfile
import time
import warnings
from pathlib import Path

from measuring import command_s_and_mb, generated, quickest_s

import geoump
from geoump import planner

WIFI = {"altitude": 60, "links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps"}
RADIOS = {
    "the paper's": {},
    "the paper's, `--hover-budget 1800`": {"hover_budget": 1800},
    "Wi-Fi": WIFI,
    "Wi-Fi, en route": WIFI | {"en_route": True},
    "unlimited links, en route": {"en_route": True},
}
UNSURE = {"range_spread": 0.15, "silent": 0.1}


def timed(work, *arguments, **options):
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def flags(options):
    return [
        f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in options.items()
    ]


def row(folder, field, radio):
    forecast, spent_s = planner.forecast, []

    def timed_forecast(*arguments):
        spent_s.append(quickest_s(lambda: forecast(*arguments), 2))
        return forecast(*arguments)

    planner.forecast = timed_forecast
    plan = geoump.plan(field, **radio | UNSURE)
    planner.forecast = forecast
    simulation, runs_s = timed(geoump.simulate, plan, runs=200)
    exact_s, unsure_s = (
        min(command_s_and_mb("plan", field, "-o", folder / "out", *flags(radio | more))[0] for _ in range(2))
        for more in ({}, UNSURE)
    )
    return (
        f"{exact_s:.1f} s | {unsure_s / exact_s:.2f} | {spent_s[0] / (unsure_s - spent_s[0]):.1%} | "
        f"{runs_s / unsure_s:.2f} | {plan.expected.collected_mb / simulation.collected_mb - 1:+.1%}"
    )


def main():
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for radio in RADIOS.values():  # Compile.
            geoump.simulate(geoump.plan(generated(folder, 20, 400), **radio | UNSURE), runs=1)
        print("| radio | exact | with a spread | forecast | 200 runs | forecast off by | 10,000 sensors |")
        for label, radio in RADIOS.items():
            large = "plan", generated(folder, 10_000, 5000), "-o", folder / "out", *flags(radio | UNSURE)
            cells = row(folder, generated(folder, 1000, 1000), radio)
            seconds, megabytes = command_s_and_mb(*large)
            print(f"| {label} | {cells} | {seconds:.0f} s, {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
