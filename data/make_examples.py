"""Make the synthetic examples in this folder: python data/make_examples.py [FOLDER]."""

import sys
from pathlib import Path

import numpy as np
import rasterio
import shapely
from geopandas import GeoDataFrame, points_from_xy
from pyproj import Transformer
from rasterio.transform import from_origin

from geoump.experiments.sensor_file import write_sensors
from geoump.site.frame import local_crs


class Site:
    """Metres east and north of a depot, on the grid of its UTM zone."""

    def __init__(self, lat, lon):
        self.crs = local_crs(lat, lon)
        self.origin = np.round(Transformer.from_crs(4326, self.crs, always_xy=True).transform(lon, lat))

    def layer(self, shapes, **columns):
        on_grid = shapely.transform(np.asarray(shapes), lambda xy: xy + self.origin)
        layer = GeoDataFrame(columns, geometry=on_grid, crs=self.crs).to_crs(4326)
        return layer.set_geometry(shapely.transform(layer.geometry.array, lambda xy: xy.round(7)), crs=4326)

    def sensors(self, xy, **columns):
        return self.layer(points_from_xy(*np.transpose(xy)), **columns)


def orchard(random):
    """Probes along the tree rows of six almond and pistachio blocks in Kern County, California."""
    blocks = [  # name, crop, south-west corner, instrumented rows, probes in each
        ("A", "almond", (-290, 40), 6, 5),
        ("B", "almond", (-40, 40), 7, 5),
        ("C", "pistachio", (250, 40), 4, 5),
        ("D", "almond", (-290, 250), 6, 4),
        ("E", "pistachio", (-40, 250), 7, 4),
        ("F", "pistachio", (250, 250), 4, 3),
    ]
    trees = [
        (f"{name}{row + 1}-{probe + 1}", name, crop, 5 * row + 4, west + 35 * row, south + 36 * probe)
        for name, crop, (west, south), rows, probes in blocks
        for row in range(rows)
        for probe in range(probes)
    ]
    ids, block, crop, row, east, north = zip(*trees, strict=True)
    count = len(ids)
    xy = np.column_stack([east, north]) + random.normal(0, (0.5, 5), (count, 2))
    kind = random.choice(["soil moisture", "dendrometer", "sap flow"], count, p=[0.6, 0.25, 0.15])
    usual_mb = {"soil moisture": 12, "dendrometer": 16, "sap flow": 26}
    return Site(35.5620, -119.5150).sensors(
        xy,
        id=ids,
        data_mb=([usual_mb[each] for each in kind] * random.lognormal(0, 0.3, count)).round(1),
        priority=np.where(kind == "sap flow", 2, 1),
        kind=kind,
        block=block,
        crop=crop,
        tree_row=row,
    )


WETLAND = Site(-30.7400, 147.5500)
ACCESS = {
    "Levee road": shapely.LineString(
        [(-1500, -620), (-820, -330), (-420, -120), (0, 0), (520, -170), (1050, -150), (1500, 60)]
    ),
    "North track": shapely.LineString([(0, 0), (-90, 380), (-60, 820), (90, 1150), (120, 1600)]),
    "Stock yard": shapely.box(-900, 620, -780, 700),
}


def wetland(random):
    """Plots of loggers and recorders in the Macquarie Marshes, New South Wales."""
    plots = {  # middle, spread in metres, sensors
        "Reedbed": ((-520, 420), 105, 75),
        "Lagoon": ((260, 760), 120, 80),
        "Redgum": ((880, 180), 85, 55),
        "Couch": ((420, -560), 100, 60),
        "Channel": ((-380, -480), 70, 45),
        "Outflow": ((-1050, -120), 65, 35),
        "Inflow": ((-260, 1250), 80, 50),
    }
    xy = np.vstack([random.normal(middle, spread, (count, 2)) for middle, spread, count in plots.values()])
    names = [(name, number + 1) for name, (_, _, count) in plots.items() for number in range(count)]
    kind = random.choice(["water level", "water quality", "acoustic"], len(xy), p=[0.55, 0.3, 0.15])
    usual_mb = {"water level": 3, "water quality": 7, "acoustic": 20}
    return WETLAND.sensors(
        xy,
        id=[f"{name[:3].upper()}-{number:02}" for name, number in names],
        data_mb=([usual_mb[each] for each in kind] * random.lognormal(0, 0.35, len(xy))).round(1),
        priority=np.where(kind == "water level", 3, 1),
        kind=kind,
        plot=[name for name, _ in names],
        installed=random.integers(2019, 2025, len(xy)),
    )


HILLSIDE = Site(44.2050, 5.9050)
QUARRY = shapely.Polygon([(130, 270), (400, 240), (470, 420), (390, 580), (170, 560), (90, 410)])
FARM = shapely.box(-330, 110, -220, 200)
PERMIT = shapely.Polygon([(-520, -90), (560, -120), (720, 380), (600, 940), (-180, 1000), (-560, 620)])


def ground_m(east, north):
    """An invented slope with a ridge across it, and gullies down its flanks."""
    from_crest = north - 640 - 0.25 * east - 45 * np.sin(east / 210)
    ridge = 125 * np.exp(-((from_crest / 230) ** 2)) * (1 + 0.18 * np.cos(east / 330))
    gullies = 9 * np.sin(east / 75 + north / 260) * np.exp(-(((np.abs(from_crest) - 230) / 210) ** 2))
    knolls = 14 * np.sin(east / 340 + 1) * np.cos(north / 290)
    return 720 + 0.035 * north + ridge + gullies + knolls


def hillside(random):
    """Slope monitoring in the Hautes-Alpes, France. A few sensors are out of reach for the zones."""
    scattered = random.uniform((-480, 60), (600, 900), (400, 2))
    on_permit = shapely.contains_xy(PERMIT.buffer(-25).difference(QUARRY.buffer(-20)), *scattered.T)
    out_of_reach = [(275, 405), (300, 430), (265, 440), (-640, 930)]
    xy = np.vstack([scattered[on_permit][:116], out_of_reach])
    kind = random.choice(["tiltmeter", "piezometer", "geophone"], len(xy), p=[0.45, 0.35, 0.2])
    kind[-len(out_of_reach) :] = "piezometer"
    usual_mb = {"tiltmeter": 3, "piezometer": 2, "geophone": 12}
    range_m = {"tiltmeter": 170, "piezometer": 150, "geophone": 200}
    return HILLSIDE.sensors(
        xy,
        id=[f"H{number + 1:03}" for number in range(len(xy))],
        data_mb=([usual_mb[each] for each in kind] * random.lognormal(0, 0.3, len(xy))).round(1),
        range_m=[range_m[each] for each in kind],
        kind=kind,
        elevation_m=ground_m(*xy.T).round().astype(int),
    )


def meadow(random):
    """Loggers that fill, in five paddocks of an alpine meadow in Graubünden, Switzerland."""
    middles = [(-420, 160), (-120, 430), (330, 340), (450, -120), (-60, -380)]
    xy = np.vstack([random.normal(middle, 55, (4, 2)) for middle in middles])
    kind = random.choice(["soil", "camera"], len(xy), p=[0.65, 0.35])
    mb_per_day = (np.where(kind == "camera", 3.5, 0.9) * random.lognormal(0, 0.25, len(xy))).round(2)
    return Site(46.7800, 9.6800).sensors(
        xy,
        id=[f"M{number + 1:02}" for number in range(len(xy))],
        kind=kind,
        mb_per_day=mb_per_day,
        capacity_mb=np.where(kind == "camera", 128, 48),
        last_visit=random.choice(["2027-04-12", "2027-04-19"], len(xy)),
    )


def canopy_m(x, y):
    """Stands of up to 40 m, with meadows between them. The depot is in one."""
    stands = np.sin(x / 170 + 1.4 * np.sin(y / 230)) + np.cos(y / 140 + 2.4) + 0.4 * np.sin((x - y) / 60)
    return np.where((stands > -0.4) & (np.hypot(x, y) > 120), np.round(19 + 9 * stands), 0)


def write_heights(path, height_m, west=-1500, north=2000, cell_m=10, cells=300):
    middles = (np.arange(cells) + 0.5) * cell_m
    heights = height_m(*np.meshgrid(west + middles, north - middles))
    grid = from_origin(*(HILLSIDE.origin + np.array([west, north])), cell_m, cell_m)
    layout = {"width": cells, "height": cells, "count": 1, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(path, "w", crs=HILLSIDE.crs, transform=grid, predictor=3, **layout) as dem:
        dem.write(np.round(heights * 16) / 16, 1)  # sixteenths of a metre pack well
        dem.units = ["metre"]


def main(folder):
    for seed, make in enumerate([orchard, wetland, hillside]):
        sensors = make(np.random.default_rng(seed))
        for suffix in (".gpkg", ".csv"):
            write_sensors(sensors, folder / f"{make.__name__}{suffix}")
    write_sensors(meadow(np.random.default_rng(3)), folder / "meadow.csv")
    layers = {
        "wetland-roads": WETLAND.layer(list(ACCESS.values()), name=list(ACCESS)),
        "hillside-no-fly": HILLSIDE.layer([QUARRY, FARM], name=["Quarry", "Farm"]),
        "hillside-keep-in": HILLSIDE.layer([PERMIT], name=["Permit area"]),
    }
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.geojson", layer_options={"RFC7946": "YES"})
    write_heights(folder / "hillside-dem.tif", ground_m)
    write_heights(folder / "hillside-canopy.tif", canopy_m)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
