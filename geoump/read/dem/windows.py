"""A window of heights in metres, with NaN where the ground is unknown."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.float32]
Reader = Callable[[int, int, int, int], Cells]
"""Takes the left, top, right and bottom of a window, which is without the last two."""


def pooled(cells: NDArray[Any], size: int) -> NDArray[Any]:
    """The most of each square of so many cells a side. The last ones may have fewer."""
    if size == 1:
        return cells
    cells = np.pad(cells, [(0, -side % size) for side in cells.shape], "edge")
    cells = reduce(np.maximum, (cells[at::size] for at in range(size)))
    return reduce(np.maximum, (cells[:, at::size] for at in range(size)))
