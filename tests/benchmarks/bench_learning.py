"""Plan, fly in a world that is not as stated, review the collector's log, and plan again in that world.

python tests/benchmarks/bench_learning.py [WORLDS] [CASE...]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geoump

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests" / "support"))
from worlds import WIFI, Flown, short_world  # noqa: E402

ORCHARD = {"sensors": ROOT / "data/orchard.gpkg", "depot": (35.562, -119.515), "endurance": "25min"}
HILLSIDE = {"sensors": ROOT / "data/hillside.csv", "depot": (44.205, 5.905), "endurance": "25min"}
HEDGED = {"range_spread": 0.15, "silent": 0.1}
CASES = {
    "at stops": ORCHARD | WIFI | {"sorties": 2},
    "hedged": ORCHARD | WIFI | HEDGED | {"sorties": 2},
    "en route": ORCHARD | WIFI | {"en_route": True},
    "short": ORCHARD | WIFI | {"endurance": "10min"},
    "two links": ORCHARD | WIFI | HEDGED | {"links": 2, "en_route": True, "endurance": "15min"},
    "terrain": HILLSIDE | WIFI | {"dem": ROOT / "data/hillside-dem.tif"},
    "paper": ORCHARD | {"altitude": 80, "endurance": "15min"},
}


def one_day(plan, options, seed):
    world = short_world(plan, seed)
    with tempfile.TemporaryDirectory() as folder:
        flown = geoump.review(plan=plan, received=geoump.simulate(plan, world=world).collector_log)
        flown.save(folder)
        kept = {name: value for name, value in options.items() if name not in (*flown.radio, "connect_time")}
        again = geoump.plan(**kept, config=Path(folder, "radio.toml"), collected=folder)
    true_m, true_mbps = np.array(
        plan.settings.rates or [(plan.settings.range_m, plan.settings.bandwidth_mbps)]
    ).T
    fitted = np.array(flown.radio["rates"]) if len(flown.radio["rates"]) == len(true_m) else np.nan * true_m
    is_called = flown.collected["silent"] > 0.95
    outcome_mb = Flown(again).in_world(plan, world).sum()
    return {
        **{f"step {at}": off for at, off in enumerate(fitted[:, 0] / (0.85 * true_m) - 1, start=1)},
        "rate": np.abs(fitted[:, 1] / true_mbps - 1).max(),
        "connect": flown.radio.get("connect_time_s"),
        "spread": flown.radio.get("range_spread"),
        "silent": flown.radio.get("silent"),
        "dead tried": (world["silent"] & (flown.collected["tries"] > 0)).sum(),
        "called": (is_called & world["silent"]).sum(),
        "wrongly": (is_called & ~world["silent"]).sum(),
        "forecast": again.expected.collected_mb / outcome_mb - 1,
    }


def main(worlds="10", *names):
    for name in names or CASES:
        plan = geoump.plan(**CASES[name])
        days = pd.DataFrame([one_day(plan, CASES[name], seed) for seed in range(int(worlds))])
        print(f"\n{name}\n{days.astype(float).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    main(*sys.argv[1:])
