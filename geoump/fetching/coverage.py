"""Which model gives each tile, and whether a tile that none has is the sea."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import requests

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.fetching.copernicus import Model, Tile
from geoump.fetching.download import Download, MissingError
from geoump.fetching.patches import Patch, fetch_head, fetch_patch
from geoump.fetching.window import Window
from geoump.progress import Report
from geoump.quantities import BYTE_MB, counted, some, volume

_SHORE_M = 10.0
"""Land that is higher than this at the edge of its tile goes on in the next."""


class Coverage(NamedTuple):
    patches: dict[Tile, Patch]
    sea: list[Tile]
    """Any other tile without a patch is unknown ground."""
    models: list[Model]
    """Those that gave a patch."""
    doubts_sea: bool


def fetch_coverage(models: Sequence[Model], window: Window, lonlat: Floats, report: Report) -> Coverage:
    """`lonlat` is where the sensors are."""
    tiles, arrived_bytes = window.tiles, 0
    patches: dict[Tile, Patch] = {}
    origins: dict[Tile, Model] = {}

    def count(size_bytes: int) -> None:
        nonlocal arrived_bytes
        arrived_bytes += size_bytes
        report(len(patches) / len(tiles), volume(arrived_bytes * BYTE_MB))

    def has(model: Model, tile: Tile) -> bool:
        with suppress(MissingError):
            fetch_head(Download(session, tile.url(model), count))
            return True
        return False

    with requests.Session() as session:
        for tile in tiles:
            for model in models:
                with suppress(MissingError):
                    patches[tile] = fetch_patch(Download(session, tile.url(model), count), tile, window)
                    origins[tile] = model
                    break
        missing, doubt = [tile for tile in tiles if tile not in patches], None
        _check_sensors(models, missing, window.placed(lonlat))
        sea = missing if len(models) > 1 else []
        # A wrong URL lacks every tile, so its answer is sure only if it has the land nearby.
        if sea and models[1] not in origins.values() and not any(has(models[1], tile) for tile in patches):
            doubt = f"{models[1].root} lacks the land nearby too, so it proves no sea. Check that URL."
    if missing != sea:
        warn(
            f"There is no tile {_named(missing)}. The ground there is unknown, and not flown over. Only "
            "GLO-90 can tell the sea from land that GLO-30 lacks: give a second --source for it."
        )
    if doubt := doubt or _cut_land(patches, sea):
        warn(
            f"Neither model has {_named(sea)}, which should mean the sea. {doubt} A plan will not fly over "
            "this file's zeros, unless you give it --dem-nodata none."
        )
    if coarse := [tile for tile, model in origins.items() if model != models[0]]:
        warn(
            f"{models[0].root} has no tile {_named(coarse)}, so the heights there are from GLO-90. Its cells "
            "are 90 m wide and miss narrow peaks: plan with more --clearance."
        )
    return Coverage(patches, sea, [each for each in models if each in origins.values()], bool(doubt))


def _check_sensors(models: Sequence[Model], missing: Sequence[Tile], lonlat: Floats) -> None:
    """A sensor is a sign of land, whatever the servers say."""
    under = np.floor(lonlat[:, ::-1] * [-1, 1])
    counts = {tile: count for tile in missing if (count := int((under == tile).all(axis=1).sum()))}
    if counts:
        first = next(iter(counts))
        second = ", and give a second --source for GLO-90, which has more countries" * (len(models) == 1)
        raise InputError(
            f"There is no tile {_named(list(counts))}, under {counted(sum(counts.values()), 'sensor')}. "
            f"Not found: {' and '.join(first.url(model) for model in models)}. Check the sensors' positions "
            f"and any --source{second}. Leave sensors on the open sea out with --where: they need no DEM."
        )


def _cut_land(patches: Mapping[Tile, Patch], missing: Sequence[Tile]) -> str | None:
    """Mirrors of one region agree that there is nothing beyond it."""
    for tile, (z, _) in patches.items():
        for down, east, edge_z in ((-1, 0, z[0]), (1, 0, z[-1]), (0, -1, z[:, 0]), (0, 1, z[:, -1])):
            if (tile.down_deg + down, tile.east_deg + east) in missing and (edge_z > _SHORE_M).any():
                return (
                    f"The land of {tile} ends at a height of {np.nanmax(edge_z):.0f} m, which is no "
                    "shore. Check that any --source is complete."
                )
    return None


def _named(tiles: Sequence[Tile]) -> str:
    return some(map(str, tiles), len(tiles))
