"""Make map.png, the picture of a plan for the example hillside: `python docs/images/make_map.py`.

It needs playwright, and Chromium on the PATH.
"""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

import geoump

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[1] / "data"


def main() -> None:
    plan = geoump.plan(
        DATA / "hillside.csv",
        depot=(44.205, 5.905),
        endurance="25min",
        sorties=2,
        altitude=60,
        rates="80m:4Mbps,110m:2Mbps,150m:1Mbps",
        links=1,
        connect_time="2s",
        wind="4m/s@W",
        airspeed=14,
        no_fly=DATA / "hillside-no-fly.geojson",
        keep_in=DATA / "hillside-keep-in.geojson",
        dem=DATA / "hillside-dem.tif",
        canopy=DATA / "hillside-canopy.tif",
        range_spread="10%",
        batteries=2,
        tiles="none",
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 960}, device_scale_factor=1.25)
        page.route("**/*", lambda route: route.abort())
        page.set_content(plan.explore().get_root().render())
        page.screenshot(path=HERE / "map.png")


if __name__ == "__main__":
    main()
