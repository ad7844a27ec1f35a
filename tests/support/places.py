"""Fields, zones and DEMs drawn in metres at any place on Earth, and checks that share no code with geoump."""

from itertools import pairwise

import geopandas
import numpy as np
import rasterio
import shapely
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

from geoump.inputs import read_maps
from geoump.options.settings import make_settings, parse_options
from geoump.site.survey import check_only_site, survey_site
from geoump.site.take_off import depot_for

GEOD = Geod(ellps="WGS84")
QUICK = {"hover_budget": 600, "method": "greedy"}


class Place:
    """Metres east and north of a depot, on an equidistant map."""

    def __init__(self, lat=47.3, lon=8.1):
        self.depot = (lat, lon)
        self.crs = CRS(f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84")
        self._to_earth = Transformer.from_crs(self.crs, 4326, always_xy=True)

    def lonlat(self, xy):
        return np.column_stack(self._to_earth.transform(*np.atleast_2d(xy).T.tolist()))

    def xy(self, lonlat):
        columns = np.atleast_2d(lonlat).T[:2].tolist()
        return np.column_stack(self._to_earth.transform(*columns, direction="INVERSE"))

    def shapes(self, *shapes):
        return geopandas.GeoSeries(list(shapes), crs=self.crs)

    def sensors(self, xy, **columns):
        return geopandas.GeoDataFrame(columns, geometry=shapely.points(self.lonlat(xy)), crs=4326)

    def site(self, xy, range_m=150.0, no_fly=(), keep_in=None, dem=None, **options):
        given = {"depot": self.depot, "hover_budget": 600, "dem": dem}
        settings = make_settings(parse_options(given | options))
        ranges = np.broadcast_to(np.asarray(range_m, float), len(xy))
        keep_in, dem = (() if each is None else (each,) for each in (keep_in, dem))
        maps = read_maps(settings, self.lonlat(xy), {"no_fly": no_fly, "keep_in": keep_in, "dem": dem})
        site = survey_site(depot_for(maps, self.lonlat(xy), settings.depot), self.lonlat(xy), ranges, maps)
        check_only_site(site, maps)
        return site

    def flown(self, vertices):
        """The line through these vertices, along geodesics."""
        points = [vertices[:1, :2]]
        for a, b in pairwise(vertices):
            points += [np.array(GEOD.npts(*a[:2], *b[:2], 20)), b[None, :2]]
        return shapely.LineString(self.xy(np.vstack(points)))

    def tours(self, plan):
        return shapely.MultiLineString([self.flown(np.array(line.coords)) for line in plan.tour.geometry])

    def dem(self, path, height, half_m=800, cell_m=10, crs=None, **profile):
        """Write `height(x, y)` on a grid of `crs` that covers this far round the depot."""
        crs = CRS(crs or self.crs)
        to_grid = Transformer.from_crs(self.crs, crs, always_xy=True)
        west, south, east, north = to_grid.transform_bounds(-half_m, -half_m, half_m, half_m)
        east += 360 * (east < west)
        count = round(2 * half_m / cell_m)
        grid = Affine((east - west) / count, 0, west, 0, (south - north) / count, north)
        column, row = np.meshgrid(*[np.arange(count) + 0.5] * 2)
        x, y = to_grid.transform(west + grid.a * column, north + grid.e * row, direction="INVERSE")
        return write_dem(path, height(x, y), grid, crs.to_wkt(), **profile)


def write_dem(path, z, grid, crs, dtype="float32", nodata=None, **band):
    shape = {"height": z.shape[0], "width": z.shape[1], "count": 1}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=grid, dtype=dtype, nodata=nodata, **shape
    ) as file:
        file.write(z.astype(dtype), 1)
        for name, value in band.items():
            setattr(file, name, (value,))
    return path


class Ground:
    """Bilinear heights from a whole DEM in metres, by SciPy."""

    def __init__(self, path):
        with rasterio.open(path) as file:
            self.z = file.read(1, masked=True).astype(float).filled(np.nan)
            self.grid, self.west, self.in_degrees = ~file.transform, file.transform.c, file.crs.is_geographic
            self.to_dem = Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True)

    def at(self, lonlat):
        from scipy.ndimage import map_coordinates

        x, y = map(np.array, self.to_dem.transform(*np.atleast_2d(lonlat).T[:2].tolist()))
        x = (x - self.west) % 360 + self.west if self.in_degrees else x
        grid = self.grid
        column, row = grid.a * x + grid.b * y + grid.c, grid.d * x + grid.e * y + grid.f
        inside = (column >= 0) & (column <= self.z.shape[1]) & (row >= 0) & (row <= self.z.shape[0])
        return np.where(
            inside, map_coordinates(self.z, [row - 0.5, column - 0.5], order=1, mode="nearest"), np.nan
        )

    def under(self, a, b, step_m=0.5):
        """The heights over the ground of the geodesic between two points with heights, ends included."""
        count = int(GEOD.inv(*a[:2], *b[:2])[2] / step_m) + 1
        points = np.vstack([a[:2], GEOD.npts(*a[:2], *b[:2], count), b[:2]])
        return np.linspace(a[2], b[2], len(points)) - self.at(points)

    def under_tour(self, vertices):
        return np.concatenate([self.under(a, b) for a, b in pairwise(np.asarray(vertices))])


def hills(seed, height_m=40, wave_m=300):
    """Rolling ground with ridges."""
    random = np.random.default_rng(seed)
    waves = [
        (random.normal(0, 2 * np.pi / wave_m, 2) * k, random.uniform(0, 7), height_m / k**1.5)
        for k in range(1, 7)
    ]
    return lambda x, y: (
        900 + sum(size * np.abs(np.sin((x * u + y * v) / 2 + at)) for (u, v), at, size in waves)
    )


def random_zones(seed, count=14, half_m=500):
    """Blocks, stars, yards, rings, lines and masts that may overlap, none within 40 m of the depot."""
    random, zones = np.random.default_rng(seed), []
    while len(zones) < count:
        size = random.uniform(15, 110)
        angle = np.sort(random.uniform(0, 2 * np.pi, 9))
        block = shapely.box(-size, -size * random.uniform(0.2, 1), size, size / 2)
        shape = [
            block,
            shapely.Polygon(
                size * random.uniform(0.3, 1, (9, 1)) * np.c_[np.cos(angle), np.sin(angle)]
            ).buffer(0),
            block.difference(shapely.box(-size * 0.7, -size * 0.1, size * 0.7, size)),
            shapely.Point(0, 0).buffer(size).difference(shapely.Point(0, 0).buffer(size * 0.7)),
            shapely.LineString(random.normal(0, size, (4, 2)).cumsum(axis=0)),
            shapely.Point(0, 0),
        ][random.integers(6)]
        shape = shapely.affinity.rotate(shape, random.uniform(0, 360))
        shape = shapely.affinity.translate(shape, *random.uniform(-half_m, half_m, 2))
        if shape.distance(shapely.Point(0, 0)) > 40:
            zones.append(shape)
    return zones


def scattered(seed, count, half_m=450):
    return np.random.default_rng(seed).uniform(-half_m, half_m, (count, 2))


def served(site):
    return np.flatnonzero(~np.isnan(site.nearest_spots[:, 0]))


def as_sets(links):
    return [frozenset(links.row(row).tolist()) for row in range(len(links.sizes))]
