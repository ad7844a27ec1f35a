"""Which place reaches which sensor: assumed from their distance, until a survey tells."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geoump.arrays import Bools, Floats, Ints
from geoump.geometry.links import Links, one_per_cell
from geoump.model.geodesy import geocentric

NOWHERE = -1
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
    """The distance of each pair in `links`."""

    def where(self, kept: Bools) -> "Pairs":
        """This must leave each sensor a pair."""
        return self._replace(links=self.links.where(kept), away_m=self.away_m[kept])


class Reach:
    def __init__(self, places_xyz: Floats, sensors_xyz: Floats, reach_m: Floats, farthest_m: float) -> None:
        """Positions are geocentric. `reach_m` is how far from each sensor its depot may be."""
        self.places_xyz, self.places_tree, self.farthest_m = places_xyz, KDTree(places_xyz), farthest_m
        self.xyz, self.reach_m = sensors_xyz, reach_m
        self.nearest_m, self.nearest = self.places_tree.query(self.xyz)
        self.witness = np.full(len(self.xyz), NOWHERE)
        """For each sensor, a place that is known to reach it."""
        self.near_enough = np.zeros(len(self.xyz), bool)
        """Whether a sensor is known not to be too far from some place."""
        self.missed: dict[int, Ints] = {}
        """For each place that was surveyed, the sensors that it is known not to reach."""

    def within(self, xyz: Floats, sensors: Ints) -> Ints:
        """Those of these sensors that a depot at this point may reach."""
        away_m = np.linalg.norm(self.xyz[sensors] - xyz, axis=1)
        return np.asarray(sensors[away_m <= self.reach_m[sensors] + _ROUNDING_M])

    def record(self, place: int, sensors: Ints, too_far: Bools, is_heard: Bools) -> None:
        """Keep what a survey of this place found for these sensors."""
        reached = sensors[~too_far & is_heard]
        self.near_enough[sensors[~too_far]] = True
        self.witness[reached[self.witness[reached] == NOWHERE]] = place
        self.missed[place] = np.setdiff1d(np.union1d(self.missed.get(place, sensors), sensors), reached)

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
            more = more[one_per_cell(self.places_xyz[more], side_m)]
            pairs = self._pairs(sensors, tree, np.union1d(pairs.places, more))
        return pairs

    def _spread(self, sensors: KDTree, reach_m: float, rng: np.random.Generator) -> Ints:
        """The places near the sensors, thinned until their pairs are few enough."""
        xyz, middle = self.places_xyz, (sensors.maxes + sensors.mins) / 2
        about = self.places_tree.query_ball_point(middle, np.linalg.norm(sensors.maxes - middle) + reach_m)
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
        near = KDTree(self.places_xyz[places])
        found = near.sparse_distance_matrix(tree, reach_m.max(initial=0), output_type="ndarray")
        found = found[found["v"] <= reach_m[found["j"]]]
        count = len(self.xyz)
        missed = [at * count + self.missed[each] for at, each in enumerate(places) if each in self.missed]
        keys = found["i"] * count + sensors[found["j"]]
        found = found[np.argsort(keys)][~np.isin(np.sort(keys), np.concatenate([keys[:0], *missed]))]
        used, sizes = np.unique(found["i"], return_counts=True)
        paired, entries = np.unique(found["j"], return_inverse=True)
        return Pairs(places[used], sensors[paired], Links.of_sizes(sizes, entries), found["v"].copy())


def best_homes(reach: Reach, sorties: Sequence[Floats]) -> Ints:
    """The places within reach of all these stops, those that add least to the sorties' length first."""
    loops = [geocentric(lonlat) for lonlat in sorties]
    stops = np.vstack(loops)
    near = np.arange(len(reach.places_xyz))
    for end in (*stops.argmin(axis=0), *stops.argmax(axis=0)):
        near = near[np.linalg.norm(reach.places_xyz[near] - stops[end], axis=1) <= reach.farthest_m]
    if len(near) * len(stops) > _MOST_DISTANCES:
        gap_m = KDTree(stops).query(reach.places_xyz[near])[0]
        near = near[np.argsort(gap_m, kind="stable")[: _MOST_DISTANCES // len(stops) + 1]]
    near = near[cdist(reach.places_xyz[near], stops).max(axis=1, initial=0) <= reach.farthest_m]
    added_m = sum(_detours_m(reach.places_xyz[near], loop).min(axis=1) for loop in loops)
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
