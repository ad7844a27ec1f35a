"""Rows that are longer or shorter than the header: their values may stand under the wrong names."""

from collections.abc import Mapping, Sequence

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError, warn
from geoump.read.logs.log import runs
from geoump.read.logs.roles import Column

_NEAR = {"lat": 0.01, "lon": 0.01, "height": 10.0, "voltage": 3.0}
"""How much a value may change from one row to the next."""
_LONGEST_RUN = 50


def in_place(log: str, columns: Mapping[str, Sequence[Column]], widths: Ints, header: int) -> Bools:
    """The rows of each width count only if they go on from the rows beside them that fit the header."""
    kept = np.ones(len(widths), bool)
    if (widths == header).all():
        return kept
    compared = [(each.values, near) for role, near in _NEAR.items() for each in columns[role]]
    has_values = np.any([np.isfinite(values) for values, _ in compared], axis=0)
    is_placed = np.any([np.isfinite(each.values) for each in columns["lat"]], axis=0)
    fitting = widths == widths[is_placed & (widths <= header)].max(initial=-1)
    for width in np.unique(widths[has_values & ~fitting]):
        own = has_values & (widths == width)
        told = [
            each for values, near in compared if (each := _goes_on(values, near, own, fitting)) is not None
        ]
        kept[own] = all(told) and (bool(told) or width <= header)
    if kept.all():
        return kept
    what = (
        f"{np.sum(~kept):,} of the rows of {log} have {widths[~kept][0]} values under a header of "
        f"{header}, and do not go on from the rows that fit it"
    )
    if max(end - first for first, end in runs(~kept[has_values])) > min(_LONGEST_RUN, has_values.sum() / 5):
        raise InputError(f"{what}. Name every column in the header, and keep one kind of record in the file.")
    warn(f"{what}. They are left out.")
    return kept


def _goes_on(values: Floats, near: float, own: Bools, fitting: Bools) -> bool | None:
    """None where the two kinds of row never meet in this column. A zero may stand for no reading."""
    rows = np.flatnonzero((own | fitting) & np.isfinite(values) & (values != 0))
    if not len(meets := np.flatnonzero(np.diff(own[rows]))):
        return None
    before, after = values[rows[meets]], values[rows[meets + 1]]
    # Whole numbers of 1e-7 degrees are as near in their own unit.
    return bool(np.mean(np.abs(after - before) <= np.maximum(near, 1e-3 * np.abs(before))) > 0.75)
