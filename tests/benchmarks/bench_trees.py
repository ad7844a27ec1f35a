"""What a canopy of 1 m cells over 4 km² costs, against the same command without it. Linux only.

python tests/benchmarks/bench_trees.py [REPEATS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import command_s_and_mb
from scipy import ndimage

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from places import Place, hills, scattered


def woods(x, y):
    """Stands of 22 ± 7 m with rough crowns, and clearings. One is at the depot."""
    random = np.random.default_rng(0)

    def noise(size_m):
        z = ndimage.gaussian_filter(random.normal(size=np.array(x.shape) // 4), size_m / 4)
        return ndimage.zoom(z / z.std(), 4, order=1)

    stands = (22 + 7 * noise(80)) * (noise(60) > -0.8) * (np.hypot(x, y) > 20)
    return np.clip(stands * (1 + 0.2 * noise(4)) + random.uniform(0, 0.5, x.shape), 0, None)


def main(folder, repeats):
    place = Place()
    canopy = place.dem(folder / "canopy.tif", woods, 1000, 1)
    ground = ["--dem", place.dem(folder / "dem.tif", hills(0, 30, 900), 1600, 10)]
    place.sensors(scattered(0, 300, 840)).to_file(sensors := folder / "sensors.gpkg")
    plan = ["plan", sensors, "-o", folder / "out", "--depot", "{},{}".format(*place.depot)]
    heights_m = woods(*np.meshgrid(*[np.arange(-1000, 1000) + 0.5] * 2))
    for altitude_m in (120, 60, 50, 40):
        cells = [f"{altitude_m} m", f"{(heights_m > altitude_m - 10).mean():.2%} too tall"]
        for terrain in (ground, []):
            command = [*plan, "--altitude", altitude_m, *terrain]
            runs = [
                [command_s_and_mb(*command), command_s_and_mb(*command, "--canopy", canopy)]
                for _ in range(repeats)
            ]
            (bare_s, _), (wooded_s, peak_mb) = np.min(runs, axis=0)
            cells.append(f"{wooded_s / bare_s:.1f} of {bare_s:.1f} s, {peak_mb:.0f} MB")
        print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 3)
