"""Which disks overlap and which hold a point, from an R-tree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rtree.index import Index, Property

from geoump.arrays import Bools, Floats, Indices, Ints

TOUCH_M = 1e-6
"""A point this close to a disk lies in it. Radii are kept far shorter than that of the true range."""

_FIRST_BATCH = 256
_LINKS_AT_ONCE = 100_000


class Links(NamedTuple):
    """Lists of sensors, packed: row j is `sensors[start[j]:start[j + 1]]`."""

    start: Ints
    sensors: Indices

    @classmethod
    def of_sizes(cls, sizes: Ints, sensors: Ints | Indices) -> "Links":
        return cls(np.r_[0, np.cumsum(sizes)].astype(np.int64), sensors.astype(np.int32, copy=False))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.start)

    @property
    def rows(self) -> Ints:
        """The row of each entry of `sensors`."""
        return np.repeat(np.arange(len(self.start) - 1), self.sizes)

    def row(self, row: int) -> Indices:
        return self.sensors[self.start[row] : self.start[row + 1]]

    def take(self, rows: Ints) -> "Links":
        sizes = self.start[rows + 1] - self.start[rows]
        shifts = np.repeat(self.start[rows] - (np.cumsum(sizes) - sizes), sizes)
        return Links.of_sizes(sizes, self.sensors[np.arange(len(shifts)) + shifts])

    def where(self, kept: Bools) -> "Links":
        """The same rows, with only some of their entries."""
        return Links(np.r_[0, np.cumsum(kept)][self.start].astype(np.int64), self.sensors[kept])

    def linked_s(self, dwell_s: Ints | Floats, sensor_count: int) -> Floats:
        """Each sensor's linked time, given the dwell at each row."""
        used = np.flatnonzero(dwell_s)
        links = self.take(used)
        return np.bincount(links.sensors, np.repeat(dwell_s[used], links.sizes), sensor_count).astype(float)

    def transposed(self, sensor_count: int) -> "Links":
        """For each sensor, the rows that hold it."""
        by_sensor = np.argsort(self.sensors, kind="stable")
        return Links.of_sizes(np.bincount(self.sensors, minlength=sensor_count), self.rows[by_sensor])


class DiskIndex:
    """The disk of hover points around each sensor."""

    def __init__(self, xy: Floats, radius_m: Floats) -> None:
        self.xy, self.radius_m = np.ascontiguousarray(xy), np.ascontiguousarray(radius_m)
        reach = self.radius_m[:, None] + TOUCH_M
        boxes = [(np.arange(len(xy)), self.xy - reach, self.xy + reach)] if len(xy) else []
        nodes = Property(leaf_capacity=32, index_capacity=32, near_minimum_overlap_factor=16, fill_factor=0.9)
        self._tree = Index(*boxes, properties=nodes)

    def neighbours(self) -> Links:
        """For each sensor, those whose disks touch its own, itself among them."""
        return self.touching(self.xy, self.radius_m + TOUCH_M)

    def holding(self, points: Floats) -> Links:
        """For each point, the sensors whose disks hold it."""
        return self.touching(points, np.zeros(len(points)))

    def touching(self, centres: Floats, radius_m: Floats) -> Links:
        x, y = self.xy.T.copy()

        def query(rows: slice) -> Links:
            middle, reach = centres[rows], radius_m[rows]
            found, counts = self._tree.intersection_v(middle - reach[:, None], middle + reach[:, None])
            counts = counts.astype(np.int64)
            boxes = Links.of_sizes(counts, found)
            dx, dy = x[found] - middle[:, 0].repeat(counts), y[found] - middle[:, 1].repeat(counts)
            return boxes.where(
                dx * dx + dy * dy <= (self.radius_m[found] + reach.repeat(counts) + TOUCH_M) ** 2
            )

        return _in_batches(query, len(centres))


def stacked(parts: list[Links]) -> Links:
    """The rows of all the parts, in order."""
    sizes = np.concatenate([np.empty(0, np.int64), *(part.sizes for part in parts)])
    return Links.of_sizes(sizes, np.concatenate([np.empty(0, np.int32), *(part.sensors for part in parts)]))


def _in_batches(query: Callable[[slice], Links], count: int) -> Links:
    """Batches keep the memory that a query needs near that of its answer."""
    parts, done, size = [], 0, _FIRST_BATCH
    while done < count:
        parts.append(query(slice(done, done + size)))
        done += size
        size = max(1, min(4 * size, size * _LINKS_AT_ONCE // (1 + len(parts[-1].sensors))))
    return stacked(parts)


def one_per_cell(points: Floats, side_m: float) -> Ints:
    """The first of the points in each square or cube of this size."""
    return np.sort(np.unique(np.floor(points / side_m), axis=0, return_index=True)[1])
