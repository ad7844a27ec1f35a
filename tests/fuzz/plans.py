"""Make random plans that mix every option, and audit each. Only InputError may come of it.

NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=EMPTY python tests/fuzz/plans.py AUDITOR.py FOLDER FIRST_SEED LAST_SEED

The auditor has `audit(folder, no_fly, keep_in, dem, canopy)`, whose result lists its `faults`. Each step
prints a line of JSON. The files of a seed stay in FOLDER if it found something.
"""

import json
import runpy
import shutil
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import shapely

import geoump
from geoump.options.definitions import GOALS, MISSION_FORMATS, PRESETS
from geoump.stops.rules import spare_hover_s

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from places import Place, hills, random_zones

Options = dict[str, Any]


class Draw:
    """One field, written to the working directory, and the options to plan it with."""

    def __init__(self, seed: int) -> None:
        self.seed, self.random = seed, np.random.default_rng(seed)
        lon = self.pick(179.999, -179.999, 0) if self.chance(0.1) else self.within(-180, 180)
        self.place = Place(0 if self.chance(0.03) else self.within(-78, 78), lon)
        self.count = self.pick(150, 300) if self.chance(0.02) else int(5 * 16 ** self.random.random() ** 1.5)
        self.half_m = self.pick(100, 250, 400, 700)
        self.columns: dict[str, Any] = {"id": [f"s{at}" for at in range(self.count)]}
        self.options: Options = {"tiles": "none", "seed": self.pick(0, 1, 2)}
        self.is_papers = self.chance(0.12)
        if self.is_papers and self.chance(0.25):
            self.options |= {"method": "greedy", "hover_budget": self.pick(30, 200, 900)}
        else:
            for part in (self._radio, self._value, self._season, self._budget):
                part()
        for part in (self._aircraft, self._depots, self._zones, self._ground, self._output, self._sensors):
            part()

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def within(self, low: float, high: float) -> float:
        return round(float(self.random.uniform(low, high)), 2)

    def maybe(self, share: float, **choices: tuple[Any, ...]) -> None:
        self.options |= {name: self.pick(*each) for name, each in choices.items() if self.chance(share)}

    def each(self, low: float, high: float) -> Any:
        return self.random.uniform(low, high, self.count).round(2)

    def write(self, name: str, *shapes: Any) -> str:
        self.place.shapes(*shapes).to_file(name)
        return name

    def _radio(self) -> None:
        self.options["altitude"] = self.pick(45, 60, 80, 100, 120)
        if not self.is_papers and self.chance(0.15):
            self.options |= {"preset": [self.pick(*PRESETS[:4])], "altitude": self.pick(35, 45)}
        elif self.chance(0.3):
            self.options["rates"] = self.pick("130m:6Mbps,190m:1Mbps", "70m:8Mbps,125m:3Mbps,160m:500kbps")
        else:
            self.maybe(0.5, range=(135, 180, 260), bandwidth=(0.25, 2, 8))
        if self.chance(0.55):
            self.maybe(0.6, links=(1, 1, 2, 4), connect_time=(0.3, 2, 6))
            self.maybe(0.4 * (not self.is_papers), en_route=(True,))
        self.maybe(0.2, antenna=(0.5, 3), margin=(0, 2, 12), silent=(0.05, 0.3), confidence=(0.6, 0.97))
        self.maybe(0.3, range_spread=(0.05, 0.15, 0.4))
        if self.chance(0.15):
            self.columns["range_m"] = self.each(100, 240)
        if self.chance(0.12):
            self.columns["mute"] = self.random.choice([0, 0.1, 0.5, 0.99], self.count)
            self.options["column"] = {"silent": "mute"}

    def _value(self) -> None:
        self.maybe(0.45, goal=GOALS[1:])
        self.maybe(0.15, alpha=(0.01, 50), beta=(0, 1, 2), gamma=(0, 10))
        if self.chance(0.3):
            self.columns["alpha"] = self.random.choice([0, 1, 1, 3, 20], self.count)

    def _season(self) -> None:
        if not self.chance(0.25):
            return
        self.options |= {"growth": f"{self.pick(0.2, 1)}MB/day", "capacity": self.pick(18, 20, 60)}
        self.maybe(0.7, date=("2027-05-01",), next_visit=(3, 14, 40))
        if self.chance(0.5):
            self.columns |= {"mb_per_day": self.each(0, 1.5), "capacity_mb": self.each(18, 30)}
        if "date" in self.options:
            self.columns["last_visit"] = [f"2027-04-{self.pick(1, 15, 30):02}" for _ in range(self.count)]

    def _budget(self) -> None:
        if self.is_papers:
            self.options["hover_budget"] = self.pick(20, 120.5, 600)
            return
        if self.chance(0.15):
            self.options["preset"] = [*self.options.get("preset", ()), self.pick(*PRESETS[4:])]
        elif self.chance(0.3):
            self.options |= {"battery": f"{self.pick(35, 50, 90)}Wh", "hover_power": 300}
            self.maybe(0.7, cruise_power=(240, 360))
        else:
            self.maybe(0.9, endurance=(400, 500, 700, 1100))
        self.maybe(0.25, reserve=(0, 0.1, 0.3))
        self.maybe(0.65, sorties=(2, 3, 5, "all", "all", "day"))
        if self.options.get("sorties") == "day":
            self.options["day"] = self.pick("25min", "08:00-09:00")
        if self.chance(0.3):
            self.maybe(0.6, batteries=(1, 2, 4), chargers=(0, 1, 2), day=("40min", "07:30-10:00"))
            self.maybe(0.4, charge_time=("15min", "2h"), turnaround=(0, 120), drive_speed=("5km/h",))

    def _aircraft(self) -> None:
        self.maybe(0.15, speed=(7, 14), acceleration=(1, 5), climb=(2, 6), descent=(1.2, 4))
        self.maybe(0.15, settle=(0, 6), ground_time=(0, 40), airspeed=(15, 20))
        if self.chance(0.3):
            self.options["wind"] = f"{self.within(0.5, 6)}@{self.within(0, 359)}"

    def _depots(self) -> None:
        if self.chance(0.3):
            xy = self.random.uniform(-self.half_m, self.half_m, (4, 2))
            shapes = shapely.points(xy), [shapely.LineString(xy)], [shapely.Point(xy[0]).buffer(60)]
            places = self.place.shapes(*self.pick(*shapes)).to_frame("geometry").assign(kind="open")
            places.to_file("depots.gpkg")
            self.options["depots"] = "depots.gpkg"
            self.maybe(0.25, max_depots=(1, 2), depots_where=("kind = 'open'",))
        elif self.chance(0.8):
            self.options["depot"] = self.place.depot
        self.maybe(0.5 if "depots" in self.options else 0.15, max_distance=(200, 350, 600))

    def _zones(self) -> None:
        if self.chance(0.35):
            zones = self.place.shapes(*random_zones(self.seed, self.pick(1, 3, 8), self.half_m + 100))
            zones.to_frame("geometry").assign(type="PROHIBITED").to_file("zones.gpkg")
            self.options["no_fly"] = "zones.gpkg"
            self.maybe(0.2, no_fly_where=("type = 'PROHIBITED'",))
        if self.chance(0.2):
            lobes = shapely.points(self.random.normal(0, self.half_m / 3, (3, 2)) * [[0], [1], [1]])
            area = shapely.union_all(shapely.buffer(lobes, 0.7 * self.half_m, quad_segs=3))
            self.options["keep_in"] = self.write("keep-in.gpkg", area)
        if {"no_fly", "keep_in"} & self.options.keys():
            self.maybe(0.3, safe_return=(True,), buffer=(0, 3, 25))

    def _ground(self) -> None:
        half_m, ground = self.half_m + 400, hills(self.seed, self.pick(4, 15, 35), 500)
        waves, tallest_m = hills(self.seed + 1, 1, 250), self.pick(15, 30, 60)

        def trees(x: Any, y: Any) -> Any:
            return tallest_m * np.clip(waves(x, y) - 901.2, 0, 0.3) / 0.3 * (np.hypot(x, y) > 40)

        if self.chance(0.3):
            # The auditor finds no height on a world grid beyond the antimeridian.
            crs = self.pick(None, *((4326, 3857) if abs(self.place.depot[1]) < 179 else (None, None)))
            self.options["dem"] = self.place.dem("dem.tif", ground, half_m, self.pick(15, 30), crs)
            self.maybe(0.2, clearance=(15, 30), ceiling=(130, 160), dem_nodata=(-9999, "none"))
        if self.chance(0.05):
            self.options["canopy"] = self.pick("12m", "25m")
        elif self.chance(0.2):
            self.options["canopy"] = self.place.dem("canopy.tif", trees, half_m, 10)
            self.maybe(0.2, canopy_nodata=("none", 255), canopy_clearance=(4, 15))
            if "dem" in self.options and self.chance(0.5):
                self.place.dem("dem.tif", ground, half_m, 10)
                self.place.dem("surface.tif", lambda x, y: ground(x, y) + trees(x, y), half_m, 10)
                self.options |= {"surface": "surface.tif", "canopy": None, "canopy_nodata": None}

    def _output(self) -> None:
        if self.chance(0.35):
            self.options["mission"] = [each for each in MISSION_FORMATS if self.chance(0.5)] or ["qgc"]
            if "dji" in self.options["mission"]:
                self.options["dji_model"] = self.pick("M3E", "M350")
        # A search without a limit takes most of the time, and only it repeats exactly.
        self.maybe(0.6, time_limit=(0.05, 0.2))

    def _sensors(self) -> None:
        xy = self.random.uniform(-self.half_m, self.half_m, (self.count, 2))
        clusters = xy[self.random.integers(3, size=self.count)] * 0.8 + xy / 8
        xy = self.pick(xy, xy, clusters, xy * [1, 0], (xy / 100).round() * 100)
        scale = 0.02 if "lora" in self.options.get("preset", ()) else self.pick(0.2, 1, 1, 3)
        if self.chance(0.75):
            self.columns["data_mb"] = scale * self.each(-0.3, 6).clip(0)
        else:
            self.options["data"] = 3 * scale
        self.place.sensors(xy, **self.columns).to_file("field.gpkg", layer="loggers")
        self.maybe(0.08, layer=("loggers",), where=("id <> 's2'",), skip_invalid=(True,))

    def edited(self, plan: geoump.Plan) -> Options:
        """Options that fly its stops after one was moved, and perhaps another changed."""
        stops = plan.hover_points.drop(columns="sensor_ids").to_crs(self.place.crs)
        moved, changed = self.random.integers(len(stops), size=2)
        step_m = self.random.normal(0, self.pick(3, 25), 2)
        stops.loc[moved, "geometry"] = shapely.affinity.translate(stops.geometry[moved], *step_m)
        stops["dwell_s"] += np.where(stops.index == changed, self.pick(0, 0, 4, np.nan), 0)
        stops.to_crs(4326).to_file("stops.gpkg")
        return {"stops": "stops.gpkg", "shorten_dwells": self.chance(0.85)}


class Run:
    """The steps of one seed."""

    def __init__(self, seed: int, audit: Callable[..., Any]) -> None:
        self.draw, self.audit, self.has_found = Draw(seed), audit, False

    def step(self, name: str, action: Callable[[], Any]) -> Any:
        started_s, result, outcome, text = time.process_time(), None, "passed", ""
        try:
            result = action()
        except geoump.InputError as error:
            outcome, text = "refused", str(error)
        except Exception:
            outcome, text, self.has_found = "found", traceback.format_exc(), True
        line = {"seed": self.draw.seed, "step": name, "outcome": outcome, "text": text}
        print(json.dumps(line | {"cpu_s": round(time.process_time() - started_s, 1)}), flush=True)
        return result

    def check(self, folder: Path) -> None:
        files = [Path(name) for name in ("zones.gpkg", "keep-in.gpkg", "dem.tif", "canopy.tif")]
        zones, *others = (path if path.exists() else None for path in files)
        faults = self.audit(folder, [zones] if zones else [], *others).faults
        assert not faults, faults

    def plan(self, folder: str, *sensors: str, **options: Any) -> geoump.Plan:
        plan = geoump.plan(*sensors, **options)
        plan.save(folder)
        repr(plan)
        self.check(Path(folder))
        return plan

    def edit(self, plan: geoump.Plan) -> None:
        """Only unchanged dwells may be cut, and only in a sortie that is then full."""
        again = self.plan("edited", config="plan/plan.json", **self.draw.edited(plan))
        given_s, stops = geopandas.read_file("stops.gpkg")["dwell_s"], again.hover_points
        lost_s = (given_s - stops["dwell_s"]).fillna(0)
        assert (lost_s >= 0).all()
        assert (given_s == plan.hover_points["dwell_s"])[lost_s > 0].all()
        for number in stops["sortie"][lost_s > 0]:
            assert spare_hover_s(again._day.flight(number), again._scenario) < 1

    def reload(self, plan: geoump.Plan) -> None:
        assert geoump.load_plan("plan").sorties == plan.sorties

    def simulate(self) -> list[Path]:
        simulated = geoump.simulate("plan", runs=10, seed=self.draw.seed)
        repr(simulated)
        return simulated.save("simulated")

    def review(self) -> list[Path]:
        tries = Path("simulated/collector-log.csv")
        flown = geoump.review("simulated/flight-log.csv", plan="plan", received=tries)
        repr(flown)
        return flown.save("reviewed")

    def season(self) -> None:
        options = {"growth": "0.6MB/day", "capacity": 20} | self.draw.options | {"time_limit": 0.05}
        repr(geoump.season("field.gpkg", every=self.draw.pick(5, 30), visits=2, output="season", **options))
        for folder in sorted(Path("season").glob("visit-*")):
            self.check(folder)
        geoump.report("season", "season-report.html")

    def all_steps(self) -> None:
        draw = self.draw
        Path("options.json").write_text(json.dumps(draw.options, indent=1))
        if not (plan := self.step("plan", lambda: self.plan("plan", "field.gpkg", **draw.options))):
            return
        collected = "plan"
        if draw.chance(0.2):
            self.step("load_plan", lambda: self.reload(plan))
        if draw.chance(0.1):
            self.step("report", lambda: geoump.report("plan", "report.html"))
        if plan.sorties and draw.chance(0.15) and self.step("simulate", self.simulate):
            collected = "reviewed" if self.step("review", self.review) else collected
        if plan.sorties and draw.chance(0.4):
            self.step("plan --stops", lambda: self.edit(plan))
        if draw.chance(0.6 if collected == "reviewed" else 0.08):
            self.step(
                "plan --collected", lambda: self.plan("rest", config="plan/plan.json", collected=collected)
            )
        if draw.chance(0.08):
            self.step("season", self.season)


def main(auditor: str, folder: str, first_seed: str, last_seed: str) -> int:
    audit, has_found = runpy.run_path(auditor)["audit"], False
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    warnings.filterwarnings("error", "(?s).*Please report this fault")
    warnings.filterwarnings("error", category=RuntimeWarning, module="geoump")
    for seed in range(int(first_seed), int(last_seed) + 1):
        home = Path(folder, str(seed)).absolute()
        home.mkdir(parents=True)
        with chdir(home):
            run = Run(seed, audit)
            run.all_steps()
        has_found |= run.has_found
        if not run.has_found:
            shutil.rmtree(home)
    return has_found


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
