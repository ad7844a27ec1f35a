"""How the time to save a plan grows, and how its parts compare with the usual ways, in one run."""

import sys
import tempfile
import time
from pathlib import Path

import folium

import geoump
from geoump.folder.files import write_layer

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from made_plans import made_plan


def cpu_s(action, *arguments):
    start = time.process_time()
    action(*arguments)
    return time.process_time() - start


def main(folder):
    made_plan().save(folder / "warm")
    saving_s = {}
    for sensors in (400, 10_000, 100_000):
        plan, out = made_plan(sensors, sorties=1, stops=min(sensors // 4, 1800)), folder / str(sensors)
        saving_s[sensors] = cpu_s(plan.save, out)
        print(
            f"{sensors:>7,} sensors: save {saving_s[sensors]:.2f} s, "
            f"load {cpu_s(geoump.load_plan, out):.2f} s, "
            f"map.html {(out / 'map.html').stat().st_size / 1e6:.1f} MB"
        )
    print(f"Saving 100,000 takes {saving_s[100_000] / saving_s[10_000]:.1f} times as long as 10,000.")

    ours_s = cpu_s(write_layer, plan.sensors, folder / "ours.geojson")
    gdal_s = cpu_s(plan.sensors.to_file, folder / "gdal.geojson")
    print(f"The sensors layer is written {gdal_s / ours_s:.1f} times as fast as by GeoDataFrame.to_file.")

    plan = made_plan(10_000, sorties=1, stops=100)
    ours_s = cpu_s(lambda: plan.explore().get_root().render())
    theirs_s = cpu_s(lambda: folium.GeoJson(plan.sensors).add_to(folium.Map()).get_root().render())
    print(
        f"The whole map of 10,000 is made {theirs_s / ours_s:.1f} times as fast as one folium.GeoJson layer."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
