"""Candidates plus greedy, beside the paper's algorithms vectorised as written.

python tests/benchmarks/bench_greedy.py
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from measuring import quickest_s

from geoump.geometry.candidates import open_candidates
from geoump.model.utility import paper_curves
from geoump.solve.hover.greedy import greedy

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import literal

RADIUS_M, BUDGET_S = 90.0, 1800


def ours(xy, shape):
    links = open_candidates(xy, np.full(len(xy), RADIUS_M)).links
    return links.linked_s(greedy(links, paper_curves(*shape), BUDGET_S), len(xy))


def as_written(xy, shape):
    return literal.vectorised_plan(xy, RADIUS_M, BUDGET_S, *shape)


def main():
    print("| sensors in 1 km² | as written | geoump | times as fast | utility, as a share |")
    print("|---" * 5 + "|")
    for count in (400, 1000):
        rng = np.random.default_rng(count)
        xy = rng.uniform(0, 1000, (count, 2))
        shape = rng.integers(100, 1001, count), *rng.uniform([1, 0.1, 1], [100, 1, 2], (count, 3)).T
        share = literal.utility(ours(xy, shape), *shape) / literal.utility(as_written(xy, shape), *shape)
        slow_s, fast_s = (
            quickest_s(partial(as_written, xy, shape), 3),
            quickest_s(partial(ours, xy, shape), 20),
        )
        print(f"| {count:,} | {slow_s:.2f} s | {fast_s:.4f} s | {slow_s / fast_s:.0f} | {share:.6f} |")


if __name__ == "__main__":
    main()
