"""Roads from regions of two sizes, with the same near the field: python tests/benchmarks/bench_osm.py

Each way has ten nodes. A quarter are tracks, and the rest buildings.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import osmium
from measuring import command_s_and_mb

LOCAL_WAYS, NODES = 2000, 10


def write_region(path, ways):
    random = np.random.default_rng(0)
    near = random.uniform((9.97, 46.98), (10.03, 47.02), (LOCAL_WAYS, 2))
    starts = np.vstack([near, random.uniform((10.5, 46), (13, 48), (ways - LOCAL_WAYS, 2))])
    steps = np.random.default_rng(1).normal(0, 3e-4, (ways, NODES, 2))
    lonlat = (starts[:, None] + steps.cumsum(axis=1)).reshape(-1, 2)

    def lines():
        yield from (f"n{1 + 999 * at} x{lon:.7f} y{lat:.7f}" for at, (lon, lat) in enumerate(lonlat))
        for way in range(ways):
            nodes = ",".join(f"n{1 + 999 * at}" for at in range(way * NODES, (way + 1) * NODES))
            yield f"w{way + 1} T{'building=yes' if way % 4 else 'highway=track'} N{nodes}"

    with (text := path.with_suffix(".opl")).open("w") as file:
        file.writelines(f"{line}\n" for line in lines())
    with osmium.SimpleWriter(str(path)) as writer:
        osmium.apply(osmium.io.Reader(str(text)), writer)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        (sensors := Path(name, "sensors.csv")).write_text("id,lat,lon\na,47.001,10.001\nb,47.003,10.004\n")
        for ways in (LOCAL_WAYS, LOCAL_WAYS, 2_000_000):  # The first run loads the compiled code.
            # In a process of its own, since a command inherits the peak memory of its parent.
            pool.submit(
                write_region, path := Path(name, f"{len(list(Path(name).iterdir()))}.osm.pbf"), ways
            ).result()
            options = (
                "--depots",
                path,
                "--max-distance",
                "500m",
                "--time-limit",
                0.2,
                "-o",
                Path(name, "plan"),
            )
            seconds, mb = command_s_and_mb("plan", sensors, *options)
            print(
                f"{ways * NODES:,} nodes, {path.stat().st_size / 1e6:.1f} MB: {seconds:.1f} s, {mb:.0f} MB",
                flush=True,
            )
