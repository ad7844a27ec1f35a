"""Where the DEM or the canopy may mislead a pilot, and the last check of each sortie against the trees."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats
from geoump.errors import GeoumpError
from geoump.model.day import Caution, CautionKind, Flight
from geoump.site.geodata import Maps
from geoump.site.site import Site, Sites
from geoump.site.take_off import LOWEST_TREE_M, OPENING_M, trees_beside_m

_TOLERANCE_M = 0.1
_FINEST_M = 0.5
_AROUND = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(8) * np.pi / 4])


def map_cautions(flights: Sequence[Flight], sites: Sites, maps: Maps) -> Iterator[Caution]:
    def caution(kind: CautionKind, concerns: Sequence[object], text: str) -> Iterator[Caution]:
        if sorties := tuple(number for number, each in enumerate(concerns, start=1) if each):
            yield Caution(kind, sorties, text)

    if maps.dem and maps.dem.is_surface_model:
        yield from caution("surface_model", flights, maps.surface_model_warning)
    if not (maps.canopy and flights):
        return
    canopy, rules = maps.canopy, maps.scenario.rules
    passes = [_checked_pass(flight, sites[flight.depot]) for flight in flights]
    yield from caution("canopy_gap", [each.has_gap for each in passes], canopy.gap_warning)

    beside_m = trees_beside_m(maps, np.array([flight.depot[::-1] for flight in flights]))
    is_wooded = beside_m >= LOWEST_TREE_M
    what = f"has trees of up to {beside_m.max():.0f} m"
    if any(each.starts_at_gap for each, wooded in zip(passes, is_wooded, strict=True) if wooded):
        what = "has trees, or no height,"
    text = (
        f"The depot may not be on open ground: {canopy.name} {what} within about {OPENING_M:g} m of it. The "
        "UAV takes off and lands straight up and down, so check that there is an opening."
    )
    yield from caution("wooded_depot", is_wooded.tolist(), text)

    least_m = np.array([each.over_uphill_m for each in passes])
    text = (
        f"On steep ground, treetops within --margin of the flight stand {abs(least_m.min()):.0f} m "
        f"{'under' if least_m.min() > 0 else 'above'} it, since "
        "the clearance counts from the ground beneath the UAV. Raise --canopy-clearance to "
        f"{np.ceil(2 * rules.canopy_clearance_m - least_m.min()):.0f}, or keep the slope out with --no-fly."
    )
    yield from caution("steep_canopy", (least_m < rules.canopy_clearance_m / 2).tolist(), text)


class _Pass(NamedTuple):
    has_gap: bool
    starts_at_gap: bool
    over_uphill_m: float
    """The least height above the treetops at the margin's distance."""


def _checked_pass(flight: Flight, site: Site) -> _Pass:
    """One sortie over the canopy's own cells, not over the grid that it was planned on."""
    from geoump.site.height_profiles import every, flight_z, points_along  # It loads rasterio.

    assert site.trees is not None
    canopy, margin_m, to_lonlat = site.trees.canopy, site.trees.margin_m, site.frame.to_lonlat
    vertices = site.in_3d(flight.route)
    path = site.frame.to_xy(vertices)

    def over_trees_m(z: Floats, lonlat: Floats) -> Floats:
        return z - site.ground_z(lonlat) - canopy.at(lonlat)

    along_m = every(max(canopy.heights.cell_m / 2, _FINEST_M) if canopy.heights else margin_m, path)
    under = to_lonlat(np.vstack([path, points_along(path, along_m)]))
    over_m = over_trees_m(np.r_[vertices[:, 2], flight_z(path, vertices[:, 2], along_m)], under)
    if not (over_m >= site.scenario.rules.canopy_clearance_m - _TOLERANCE_M).all():
        raise GeoumpError(
            "A leg would come too near the trees, so there is no plan. Please report this fault."
        )
    uphill_m = np.inf
    if site.terrain:
        along_m = every(margin_m / 2, path)
        beside = to_lonlat((points_along(path, along_m)[:, None] + margin_m * _AROUND).reshape(-1, 2))
        z = flight_z(path, vertices[:, 2], along_m).repeat(len(_AROUND))
        uphill_m = np.fmin.reduce(over_trees_m(z, beside), initial=np.inf)
    return _Pass(canopy.has_gap_at(under), canopy.has_gap_at(to_lonlat(2 * OPENING_M * _AROUND)), uphill_m)
