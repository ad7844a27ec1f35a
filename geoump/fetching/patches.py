"""The part of one tile that a window needs, from as few of the tile's bytes as will do."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio.errors import CRSError, RasterioError

from geoump.arrays import Ints
from geoump.errors import GeoumpError
from geoump.fetching.copernicus import Tile
from geoump.fetching.download import Download
from geoump.fetching.window import Window
from geoump.read.dem.windows import Cells
from geoump.read.sensors.elevations import HIGHEST_M, LOWEST_M

STEPS_PER_DEG = 40
"""At every latitude, both models have a row and a column at each of these steps."""
_FINEST_PER_DEG = 7200
"""Every spacing divides this, which bounds the grid that joins them."""
_HEAD_BYTES = 65_536
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CURE = "Try again. If it stays so, check any --source, or give another mirror."


class Patch(NamedTuple):
    z: Cells
    """The tile's own heights within `steps_of`, without those on the south and east edges of that."""
    per_deg: Ints
    """Its rows and columns in a degree."""


def steps_of(tile: Tile, window: Window) -> Ints:
    """The first and the end step, down and east, of the tile's part in the window."""
    corner = np.array(tile) * STEPS_PER_DEG
    steps: Ints = np.clip(window.cells(STEPS_PER_DEG), corner, corner + STEPS_PER_DEG)
    return steps


def fetch_head(file: Download) -> None:
    file.get(0, _HEAD_BYTES)
    if not file.content.startswith(_TIFF):
        raise file.failure("what came is no TIFF file. Check any --source, and whether you have to log in.")


def fetch_patch(file: Download, tile: Tile, window: Window) -> Patch:
    fetch_head(file)
    spans = None
    # A cloud-optimised file says at its start where each block lies. Any other is fetched whole.
    with suppress(GeoumpError), _opened(file) as dataset:
        spans = _byte_spans(dataset, _cells(_per_deg(dataset, tile, file), tile, window))
    for start, end in spans or ():
        file.get(start, end)
    if not spans:
        file.get()
    with _opened(file) as dataset:
        cells = _cells(per_deg := _per_deg(dataset, tile, file), tile, window)
        if not _byte_spans(dataset, cells):
            raise RasterioError  # GDAL would fill a block that was never written with zeros.
        stored = dataset.read(1, window=tuple(cells.T.tolist()), masked=True)
    z = stored.astype(np.float32).filled(np.nan)
    z[(z < LOWEST_M) | (z > HIGHEST_M)] = np.nan
    return Patch(z, per_deg)


@contextmanager
def _opened(file: Download) -> Iterator[Any]:
    """GDAL gets only bytes, so it opens no connection of its own, and cannot take a failure for a gap."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GTIFF_POINT_GEO_IGNORE="NO"),
            rasterio.MemoryFile(bytes(file.content)) as memory,
            memory.open(driver="GTiff") as dataset,
        ):
            yield dataset
    except (RasterioError, CRSError, UnicodeError):
        raise file.failure(f"the file is damaged or cut off. {_CURE}") from None


def _per_deg(dataset: Any, tile: Tile, file: Download) -> Ints:
    """The file's own spacing counts, if its first cell is centred on the tile's north-west corner."""
    grid, per_deg = dataset.transform, np.array(dataset.shape, np.int64)
    down_deg, east_deg = 1 / per_deg
    corner = (tile.east_deg + 180) % 360 - 180 - east_deg / 2, -tile.down_deg + down_deg / 2
    is_placed = np.allclose(grid[:6], (east_deg, 0, corner[0], 0, -down_deg, corner[1]), rtol=0, atol=1e-8)
    is_plain = (dataset.count, dataset.scales[0], dataset.offsets[0]) == (1, 1, 0)
    if not (is_placed and is_plain) or (per_deg % STEPS_PER_DEG).any() or (_FINEST_PER_DEG % per_deg).any():
        raise file.failure(f"it is not laid out as the Copernicus tile {tile} is. {_CURE}")
    return per_deg


def _cells(per_deg: Ints, tile: Tile, window: Window) -> Ints:
    """The first and the end row and column of the patch in its file."""
    cells: Ints = steps_of(tile, window) * per_deg // STEPS_PER_DEG - per_deg * tile
    return cells


def _byte_spans(dataset: Any, cells: Ints) -> list[tuple[int, int]] | None:
    (top, left), (bottom, right) = (cells - [[0], [1]]) // dataset.block_shapes[0]
    spans: list[tuple[int, int]] = []
    for row, column in product(range(top, bottom + 1), range(left, right + 1)):
        start, size = (
            int(dataset.get_tag_item(f"BLOCK_{what}_{column}_{row}", "TIFF", bidx=1) or 0)
            for what in ("OFFSET", "SIZE")
        )
        if not (start and size):
            return None
        # Blocks that follow each other share a request.
        follows = spans and 0 <= start - spans[-1][1] <= _HEAD_BYTES
        spans.append((spans.pop()[0] if follows else start, start + size))
    return spans
