"""Which place reaches which sensor: hoped from their distance, until a survey tells."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geoump.arrays import Bools, Floats, Ints
from geoump.geometry.links import Links, one_per_cell
from geoump.model.geodesy import geocentric
from geoump.model.radio import check_range
from geoump.options.settings import Settings
from geoump.planning.inputs import Inputs
from geoump.planning.job import Job, too_far_from
from geoump.quantities import Position
from geoump.read.depots import Depots, holds_only_points, read_depots, sites_at
from geoump.site.distances import depot_reach_m, farthest_m
from geoump.site.places import Places, find_places
from geoump.site.site import Site
from geoump.site.survey import survey_from

NOWHERE = -1
_JOBS_KEPT = 200
_ROUNDING_M = 1e-6
_FEWEST_PLACES, _MOST_PLACES = 16, 3000
_MOST_PAIRS = 400_000
_MOST_DISTANCES = 2_000_000


class Pairs(NamedTuple):
    """Some places, and which of some sensors each may reach."""

    places: Ints
    sensors: Ints
    """Each is in a pair."""
    links: Links
    """A row for each place, which counts within `sensors`."""
    away_m: Floats
    """For each entry of `links`."""

    def where(self, kept: Bools) -> "Pairs":
        """This must leave each sensor a pair."""
        return self._replace(links=self.links.where(kept), away_m=self.away_m[kept])


class Reach:
    def __init__(self, inputs: Inputs, places: Places) -> None:
        self.inputs, self.places = inputs, places
        self.lonlat = inputs.sensors.get_coordinates().to_numpy()
        self.range_m = inputs.sensors["range_m"].to_numpy()
        self.xyz, self.reach_m = geocentric(self.lonlat), depot_reach_m(inputs.settings, self.range_m)
        self.nearest_m, self.nearest = places.tree.query(self.xyz)
        self.witness = np.full(len(self.lonlat), NOWHERE)
        """For each sensor, a place that is known to reach it."""
        self.near_enough = np.zeros(len(self.lonlat), bool)
        """Whether a sensor is known not to be too far from some place."""
        self.missed: dict[int, Ints] = {}
        """For each place that was surveyed, the sensors that it is known not to reach."""
        self.surveyed_s = 0.0
        """Roughly what the surveys have taken, counted in work done."""
        self.job = lru_cache(_JOBS_KEPT)(self._job)

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        lonlat, range_m = inputs.sensors.get_coordinates().to_numpy(), inputs.sensors["range_m"].to_numpy()
        if inputs.maps.dem is None:
            check_range(inputs.settings, range_m)
        reach_m = depot_reach_m(inputs.settings, range_m)
        return cls(inputs, find_places(_depots(inputs, lonlat), inputs.maps, lonlat, reach_m))

    def probe(self, place: int, sensors: Ints) -> None:
        """Find out which of these sensors the place reaches."""
        site = self.site(self.places.position(place), sensors)
        self._keep_in_mind(place, site, too_far_from(site))

    def site(self, depot: Position, sensors: Ints | None = None, around: Floats | None = None) -> Site:
        """For those of these sensors, or of all, that the depot may reach."""
        rows = np.arange(len(self.lonlat)) if sensors is None else sensors
        away_m = np.linalg.norm(self.xyz[rows] - geocentric(np.array(depot[::-1])), axis=1)
        rows = rows[away_m <= self.reach_m[rows] + _ROUNDING_M]
        return survey_from(depot, rows, self.lonlat, self.range_m, self.inputs.maps, around)

    def _job(self, place: int) -> Job:
        job = Job.at(self.site(self.places.position(place)), self.inputs.curves)
        self._keep_in_mind(place, job.site, job.too_far)
        self.surveyed_s += (1e-3 if job.site.terrain else 4e-5) * len(job.served)
        return job

    def _keep_in_mind(self, place: int, site: Site, too_far: Bools) -> None:
        reached = site.rows[~too_far & ~np.isnan(site.nearest_spots[:, 0])]
        self.near_enough[site.rows[~too_far]] = True
        self.witness[reached[self.witness[reached] == NOWHERE]] = place
        self.missed[place] = np.setdiff1d(np.union1d(self.missed.get(place, site.rows), site.rows), reached)
        self.surveyed_s += 0.03 + 5e-4 * len(site.rows) if site.terrain else 0.02 if site.area else 0.005

    def pairs(
        self, sensors: Ints, rng: np.random.Generator, also: Collection[int] = (), known: bool = False
    ) -> Pairs:
        """The pairs of these sensors with a spread of places, and with those of `also`.

        With `known`, the only other places are those that have been surveyed.
        """
        tree, reach_m = KDTree(self.xyz[sensors]), self.reach_m[sensors].max(initial=0)
        places = np.array(sorted(self.missed), np.int64) if known else self._spread(tree, reach_m, rng)
        pairs = self._pairs(sensors, tree, np.union1d(places, np.array(list(also), np.int64)))
        for side_m in (reach_m / 2, reach_m / 8, _ROUNDING_M):
            if not len(lone := np.setdiff1d(sensors, pairs.sensors)):
                break
            more = np.where(self.witness[lone] == NOWHERE, self.nearest[lone], self.witness[lone])
            more = more[one_per_cell(self.places.xyz[more], side_m)]
            pairs = self._pairs(sensors, tree, np.union1d(pairs.places, more))
        return pairs

    def _spread(self, sensors: KDTree, reach_m: float, rng: np.random.Generator) -> Ints:
        """The places near the sensors, thinned until their pairs are few enough."""
        xyz, middle = self.places.xyz, (sensors.maxes + sensors.mins) / 2
        about = self.places.tree.query_ball_point(middle, np.linalg.norm(sensors.maxes - middle) + reach_m)
        places = rng.permutation(np.sort(np.array(about, np.int64)))
        places = places[sensors.query(xyz[places], distance_upper_bound=reach_m)[0] < np.inf]
        each = sensors.query_ball_point(xyz[places[:64]], reach_m, return_length=True).sum() / 64
        most = np.clip(
            min(max(_MOST_PAIRS, 6 * sensors.n) / max(each, 1), 200 + 4 * sensors.n),
            _FEWEST_PLACES,
            _MOST_PLACES,
        )
        kept, side_m = places, min(reach_m, np.ptp(xyz, axis=0).max()) / 64
        while len(kept) > most:
            kept, side_m = places[one_per_cell(xyz[places], side_m)], side_m * 1.3
            side_m *= max(np.sqrt(len(kept) / most) / 2, 1)
        return np.asarray(kept)

    def _pairs(self, sensors: Ints, tree: KDTree, places: Ints) -> Pairs:
        reach_m = self.reach_m[sensors]
        near = KDTree(self.places.xyz[places])
        found = near.sparse_distance_matrix(tree, reach_m.max(initial=0), output_type="ndarray")
        found = found[found["v"] <= reach_m[found["j"]]]
        count = len(self.lonlat)
        missed = [at * count + self.missed[each] for at, each in enumerate(places) if each in self.missed]
        keys = found["i"] * count + sensors[found["j"]]
        found = found[np.argsort(keys)][~np.isin(np.sort(keys), np.concatenate([keys[:0], *missed]))]
        used, sizes = np.unique(found["i"], return_counts=True)
        paired, entries = np.unique(found["j"], return_inverse=True)
        return Pairs(places[used], sensors[paired], Links.of_sizes(sizes, entries), found["v"].copy())


def _depots(inputs: Inputs, lonlat: Floats) -> Depots:
    """The sensor file gives the sensors as they were read, so that --where and the like hold for both."""
    source, sensors = inputs.options["depots"], inputs.settings.sensors
    same = isinstance(source, str) and sensors and Path(source).resolve() == Path(sensors).resolve()
    if same and holds_only_points(source):
        return sites_at(Path(source).name, lonlat, inputs.sensors["id"].tolist())
    return read_depots(source, inputs.options.get("crs"))


def best_homes(places: Places, sorties: Sequence[Floats], settings: Settings) -> Ints:
    """The places within reach of all these stops, those that add least to the sorties' length first."""
    loops = [geocentric(lonlat) for lonlat in sorties]
    stops = np.vstack(loops)
    near = np.arange(len(places.xyz))
    for end in (*stops.argmin(axis=0), *stops.argmax(axis=0)):
        near = near[np.linalg.norm(places.xyz[near] - stops[end], axis=1) <= farthest_m(settings)]
    if len(near) * len(stops) > _MOST_DISTANCES:
        gap_m = KDTree(stops).query(places.xyz[near])[0]
        near = near[np.argsort(gap_m, kind="stable")[: _MOST_DISTANCES // len(stops) + 1]]
    near = near[cdist(places.xyz[near], stops).max(axis=1, initial=0) <= farthest_m(settings)]
    added_m = sum(_detours_m(places.xyz[near], loop).min(axis=1) for loop in loops)
    homes: Ints = near[np.argsort(added_m, kind="stable")]
    return homes


def reopened(depot: Floats, stops: Floats) -> Ints:
    """The same loop of stops, begun where the depot adds least to it."""
    return np.roll(np.arange(len(stops)), -int(_detours_m(depot[None], stops).argmin()))


def _detours_m(depots: Floats, loop: Floats) -> Floats:
    """For each depot and stop, what it adds to call there just before that stop."""
    away_m, legs_m = cdist(depots, loop), np.linalg.norm(loop - np.roll(loop, 1, axis=0), axis=1)
    detours_m: Floats = away_m + np.roll(away_m, 1, axis=1) - legs_m
    return detours_m
