"""Zones that count, checked and in their own CRS."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely
from pyproj import CRS

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError
from geoump.read.zones.attributes import Heights, floors
from geoump.read.zones.curves import DEGREE_M, chord_slack
from geoump.read.zones.features import Features, called, reading
from geoump.read.zones.shapes import parts_of, repaired

_DEGREES_SLACK = 1e-6
_FARTHEST = 1e10
"""No coordinate is larger than this, in the units of any projected CRS."""
MAX_DRAWN_VERTICES = 1_000_000


class TooManyVerticesError(InputError):
    pass


@dataclass(frozen=True)
class ZoneLayer:
    """Its arrays have a row for each part of a zone."""

    name: str
    """What messages call its source."""
    crs: CRS
    keeps_in: bool
    has_chords: bool
    shapes: Any
    """Single points, lines and polygons, and `Outline`s."""
    bounds: Floats
    zone: Ints
    """Which of the file's zones each part belongs to."""
    names: Any
    floors: Heights
    group: int = 0
    """Keep-in areas of one group are joined, and the UAV stays within every group."""
    overhead_in: Any = None
    """A polygon in WGS84 within which these zones lie above the flight."""

    @classmethod
    def of(cls, features: Features, keeps_in: bool = False) -> Self:
        crs, name = features.checked_crs(), features.name
        plain = shapely.is_geometry(features.shapes)
        parts, owners = parts_of(features.shapes[plain])
        is_raised = shapely.get_coordinate_dimension(parts) > 2
        parts[is_raised] = shapely.force_2d(parts[is_raised])
        check_coordinates(name, shapely.get_coordinates(parts), crs)
        outlines = features.shapes[features.is_drawn & ~plain]
        bounds = np.vstack([shapely.bounds(parts), np.reshape([each.bounds for each in outlines], (-1, 4))])
        rows = np.r_[np.flatnonzero(plain)[owners], np.flatnonzero(features.is_drawn & ~plain)]
        heights = Heights(*(each[rows] for each in floors(features)))
        shapes, zone = np.concatenate([parts, outlines]), features.numbers[rows]
        return cls(
            name, crs, keeps_in, features.has_chords, shapes, bounds, zone, features.names[rows], heights
        )

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def zone_count(self) -> int:
        return len(np.unique(self.zone))

    @property
    def per_degree(self) -> float:
        """The units of a geographic CRS in one degree."""
        return float(np.radians(1) / self.crs.axis_info[0].unit_conversion_factor)

    def floor_in_words(self, row: int) -> str:
        """Such as "300 m above the sea". Empty for a zone that starts on the ground or does not say."""
        metres = self.floors.metres[row]
        return f"{metres:,.0f} m above {self.floors.above[row]}" if metres > 0 else ""

    def called(self, row: int) -> str:
        return called("zone", self.names[row], self.zone[row])

    def zone_in_words(self, row: int) -> str:
        """Its name, and its floor."""
        return f"{self.called(row)} ({self.floor_in_words(row)})"

    def take(self, rows: Bools) -> Self:
        arrays = {name: getattr(self, name)[rows] for name in ("shapes", "bounds", "zone", "names")}
        return replace(self, **arrays, floors=Heights(*(each[rows] for each in self.floors)))

    def drawn(self, rows: Ints) -> tuple[Any, Ints, Floats]:
        """Valid shapes for these rows, each with its row, and with how far its true edge may lie from it."""
        shapes, slack_m = self.shapes[rows], np.zeros(len(rows))
        count = 0
        for at in np.flatnonzero(~shapely.is_geometry(shapes)):
            with reading(f"{self.name}: {self.called(rows[at])}"):
                shapes[at], slack_m[at] = shapes[at].drawn(self.keeps_in)
            if (count := count + shapely.get_num_coordinates(shapes[at])) > MAX_DRAWN_VERTICES:
                raise TooManyVerticesError(
                    f"The circles and arcs of {self.name} near the field take over {MAX_DRAWN_VERTICES:,} "
                    "vertices. Choose among them with --no-fly-where, or plan the field in parts."
                )
        if self.has_chords:
            unit_m = (
                DEGREE_M / self.per_degree
                if self.crs.is_geographic
                else self.crs.axis_info[0].unit_conversion_factor
            )
            curved = np.flatnonzero(shapely.get_num_coordinates(shapes) > 6)
            slack_m[curved] = [chord_slack(shape) * unit_m for shape in shapes[curved]]
        parts, whole = repaired(shapes)
        return parts, rows[whole], slack_m[whole]


def check_coordinates(name: str, xy: Floats, crs: CRS) -> None:
    largest = np.array([np.abs(axis).max(initial=0) for axis in xy.T])
    if not (largest < _FARTHEST).all():
        raise InputError(
            f"{name} has coordinates that are not numbers, or no place. Repair or delete those features."
        )
    degrees = largest * np.degrees(crs.axis_info[0].unit_conversion_factor)
    if crs.is_geographic and (degrees > np.array([540, 90]) + _DEGREES_SLACK).any():
        x, y = xy[np.abs(xy[:, 1]).argmax()]
        raise InputError(
            f"{name} should be in degrees, longitude first, but has a vertex at x = {x:.10g}, y = {y:.10g}. "
            "Swap the axes, or give it the CRS that it is really in."
        )
