"""How long the crew's timetable takes to make, and how near it comes to its lower bound.

python tests/benchmarks/bench_crew.py [SORTIES [DAY_HOURS]]
"""

import math
import sys
import time
from itertools import product

import numpy as np

from geoump.crew.bounds import lower_bound_s
from geoump.crew.days import schedule
from geoump.crew.problem import Crew, Job

USES = {"full": (0.79, 0.8), "long": (0.5, 0.8), "mixed": (0.1, 0.8)}
KITS = [
    (1, 1),
    (2, 1),
    (2, 2),
    (3, 1),
    (3, 2),
    (3, 3),
    (4, 1),
    (4, 2),
    (4, 4),
    (6, 2),
    (8, 1),
    (20, 1),
    (100, 1),
]


def main(sorties: int = 100, day_h: float = math.inf) -> None:
    print("sorties  drives  batteries  chargers  charge h  days  hours  over the bound  charges  CPU s")
    gaps, times_s = [], []
    for seed, (kind, drives, (batteries, chargers), charge_h) in enumerate(
        product(USES, (False, True), KITS, (1, 2))
    ):
        rng = np.random.default_rng(seed)
        uses = rng.uniform(*USES[kind], sorties)
        drives_m = drives * rng.uniform(0, 9000, sorties) * (rng.random(sorties) < 0.3)
        jobs = tuple(map(Job, (1800 * uses).tolist(), uses.tolist(), drives_m.tolist()))
        crew = Crew(batteries, chargers, 3600 * charge_h, 0.8, 300, 5, 3600 * day_h)
        start_s = time.process_time()
        shifts = schedule(jobs, crew)
        times_s.append(time.process_time() - start_s)
        gaps.append(max(each.duration_s / lower_bound_s(each.jobs, crew) - 1 for each in shifts))
        hours, charges = sum(each.duration_s for each in shifts) / 3600, sum(len(s.charges) for s in shifts)
        print(
            f"{kind:7}  {drives!s:6}  {batteries:9}  {chargers:8}  {charge_h:8}  {len(shifts):4}  "
            f"{hours:5.1f}  {gaps[-1]:14.2%}  {charges:7}  {times_s[-1]:5.2f}",
            flush=True,
        )
    print(f"Over the bound: {np.mean(gaps):.2%} on average, {max(gaps):.2%} at most.")
    print(f"CPU time: {np.mean(times_s):.2f} s on average, {max(times_s):.2f} s at most.")


if __name__ == "__main__":
    main(*(kind(each) for kind, each in zip((int, float), sys.argv[1:], strict=False)))
