"""One linear programme: each sensor's time in each slot and, if they are free, the dwells."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geoump.arrays import Floats, Ints
from geoump.errors import GeoumpError
from geoump.schedule.worth import LEAST_SLOPE, Pieces

_HOVER_COST = LEAST_SLOPE / 10
"""Among equals, the least hover wins."""


class Hover(NamedTuple):
    """The dwells that may be chosen. The stops of a group share its seconds."""

    least_s: Ints
    most_s: Ints
    group: Ints
    group_s: Ints


class Programme:
    """Columns and rows are added in blocks. It maximises, and every row is an upper limit."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._limits: list[Floats] = []
        self._entries: list[tuple[Any, ...]] = []

    def columns(self, gain: Floats, least: Any, most: Any) -> Ints:
        first = sum(block.shape[1] for block in self._columns)
        self._columns.append(np.array(np.broadcast_arrays(gain, least, most), float))
        return first + np.arange(len(gain))

    def rows(self, limit: Floats | Ints) -> Ints:
        first = sum(map(len, self._limits))
        self._limits.append(limit.astype(float))
        return first + np.arange(len(limit))

    def add(self, rows: Ints, columns: Ints, factor: Any) -> None:
        self._entries.append(tuple(np.broadcast_arrays(rows, columns, factor)))

    def sensors(self, pieces: Pieces, given_s: Floats) -> Ints:
        """A row for each sensor, whose pieces take no more data than is given, or added to the row."""
        rows = self.rows(given_s)
        self.add(rows[pieces.sensor], self.columns(pieces.slope, 0, pieces.length_s), 1.0)
        return rows

    def dwells(self, hover: Hover) -> Ints:
        columns = self.columns(np.full(len(hover.group), -_HOVER_COST), hover.least_s, hover.most_s)
        self.add(self.rows(hover.group_s)[hover.group], columns, 1.0)
        return columns

    def solve(self) -> tuple[Floats, Floats, float]:
        """The columns' values, the rows' prices and the gain."""
        (gain, *bounds), limits = np.hstack(self._columns), np.concatenate(self._limits)
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array((factors, (rows, columns)), (len(limits), len(gain)))
        for method, presolve in (("highs-ds", False), ("highs-ipm", True)):
            answer = linprog(
                -gain,
                matrix,
                limits,
                bounds=np.transpose(bounds),
                method=method,
                options={"presolve": presolve},
            )
            if answer.success:
                return answer.x, np.maximum(-answer.ineqlin.marginals, 0), -answer.fun
        raise GeoumpError(f"No schedule was found ({answer.message}). Please report this fault.")
