"""This tree beside the last release, in turns: python tests/benchmarks/bench_release.py, in a clone."""

import json
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from measuring import command_s_and_mb, generated

ROOT, RELEASE = Path(__file__).parents[2], "c899b34"


def measured(tree, field, options, folder, is_first):
    """Seconds, utility and metres."""
    cache, out = folder / f"cache-{tree.name}", folder / f"out-{tree.name}"
    if is_first:
        shutil.rmtree(cache, ignore_errors=True)
    arguments = ["plan", field, "-o", out, *options.split()]
    seconds, _ = command_s_and_mb(*arguments, PYTHONPATH=str(tree), NUMBA_CACHE_DIR=str(cache))
    plan = json.loads((out / "plan.json").read_text("utf-8"))
    return seconds, plan["utility"], sum(sortie["distance_m"] for sortie in plan["sorties"])


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name, RELEASE)
        release.mkdir()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x"], cwd=release, input=archive.stdout, check=True)
        runs = [
            ("the first plan, with an empty cache", ROOT / "data/orchard.gpkg", "", 3),
            ("one sortie, 1,000 sensors in 1 km²", generated(folder, 1000, 1000), "", 7),
            ("one sortie, 1,000 sensors in 36 km²", generated(folder, 1000, 6000), "", 7),
            (
                "greedy, 10,000 sensors",
                generated(folder, 10_000, 5000),
                "--hover-budget 1800 --method greedy",
                3,
            ),
        ]
        print("| | release | now | time | utility | tour |\n|---|---|---|---|---|---|")
        for label, field, options, repeats in runs:
            turns = [
                [measured(tree, field, options, folder, label == runs[0][0]) for tree in (release, ROOT)]
                for _ in range(repeats)
            ]
            then, now = (
                [statistics.median(each) for each in zip(*own, strict=True)]
                for own in zip(*turns, strict=True)
            )
            time, utility, tour = (new / old for new, old in zip(now, then, strict=True))
            times = f"{then[0]:.1f} s | {now[0]:.1f} s | {time:.2f}"
            print(f"| {label} | {times} | {utility:.4f} | {tour:.3f} |", flush=True)


if __name__ == "__main__":
    main()
