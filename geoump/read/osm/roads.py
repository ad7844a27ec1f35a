"""The roads and tracks near a field on which a crew can stop."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoump.arrays import Floats
from geoump.errors import InputError, note
from geoump.model.geodesy import geocentric
from geoump.progress import Report, part_of, progress
from geoump.quantities import counted, distance
from geoump.read.osm.elements import Nodes, Way, highways_in, nodes_in
from geoump.read.zones.features import Features, Record
from geoump.read.zones.shapes import on_earth

_MAIN_ROADS = ("trunk", "primary", "secondary", "tertiary")
_ROADS = frozenset(
    {*_MAIN_ROADS, *(f"{each}_link" for each in _MAIN_ROADS)}
    | {"unclassified", "residential", "living_street", "service", "track", "road"}
)
_NO_TAKE_OFF = ("motorroad", "expressway", "tunnel", "covered", "indoor")
"""A road with one of these keys is a motorway by another name, or has a roof."""
_USUAL_KEYS = (
    "highway",
    "name",
    "ref",
    "surface",
    "tracktype",
    "service",
    "access",
    "motor_vehicle",
    "bridge",
)
_FARTHEST_M = 20_000.0
_STRAIGHT_M = 5000.0
"""A straight road may have its next node this far beyond the reach."""
_DEGREE_M = 110_000


def read_roads(name: str, path: Path, lonlat: Floats, reach_m: float, where: str = "") -> Features:
    """Those within reach of the sensors at `lonlat`. Each has the tags that `where` may name."""
    near_m = min(reach_m, _FARTHEST_M) + _STRAIGHT_M
    records, others = [], 0
    try:
        with progress(f"Reading {name}") as report:
            nodes = _nodes_near(path, lonlat, near_m, part_of(report, 0, 0.6))
            for way in highways_in(path, part_of(report, 0.6, 1)):
                if not (lines := list(_lines(way, nodes))):
                    continue
                if _is_road(way):
                    records.append(Record(shapely.multilinestrings(lines), _attributes(way, where)))
                else:
                    others += 1
    except InputError:
        raise
    except (ParseError, zlib.error, ValueError, LookupError, OverflowError) as error:
        raise InputError(f"{name} is cut off or damaged ({str(error)[:80]}). Download it again.") from None
    left_out = f"{counted(others, 'other way')}, such as motorways, tunnels and paths"
    if not records:
        cure = (
            f"It has {left_out}. Give the places as points."
            if others
            else "Check that it covers the field, and holds the nodes of its ways."
        )
        raise InputError(f"{name} has no road or track within {distance(near_m)} of a sensor. {cure}")
    note(
        f"{name}: read {len(records):,} of OpenStreetMap's roads and tracks, within {distance(near_m)} of a "
        f"sensor{f', and left out {left_out}' if others else ''}. Its map is © OpenStreetMap contributors."
    )
    roads = Features.of(name, records)
    # A tag that no road here has is still no typing error.
    empty = dict.fromkeys(_USUAL_KEYS, roads.columns["highway"][:0])
    return replace(roads, columns=empty | dict(roads.columns))


def _is_road(way: Way) -> bool:
    return way.tags["highway"] in _ROADS and all(way.tags.get(key, "no") == "no" for key in _NO_TAKE_OFF)


def _nodes_near(path: Path, lonlat: Floats, near_m: float, report: Report) -> Nodes:
    """In the order of their ids."""
    sensors = KDTree(geocentric(lonlat))
    south, north = lonlat[:, 1].min() - near_m / _DEGREE_M, lonlat[:, 1].max() + near_m / _DEGREE_M
    ids, places = [np.empty(0, np.int64)], [np.empty((0, 2))]
    for nodes in nodes_in(path, report):
        lon, lat = nodes.lonlat.T
        rows = np.flatnonzero((lat >= max(south, -90)) & (lat <= min(north, 90)) & (np.abs(lon) <= 180))
        rows = rows[sensors.query(geocentric(nodes.lonlat[rows]), distance_upper_bound=near_m)[0] < np.inf]
        ids.append(nodes.ids[rows])
        places.append(nodes.lonlat[rows])
    known, first = np.unique(np.concatenate(ids), return_index=True)
    return Nodes(known, np.vstack(places)[first])


def _lines(way: Way, nodes: Nodes) -> Iterator[shapely.LineString]:
    """Where a node is far away or missing, the way is cut, and not bridged."""
    if len(nodes.ids):
        rows = nodes.ids.searchsorted(way.nodes).clip(max=len(nodes.ids) - 1)
        is_known = (nodes.ids[rows] == way.nodes).tolist()
        for known, run in groupby(range(len(rows)), is_known.__getitem__) if any(is_known) else ():
            if known and len(vertices := rows[list(run)]) > 1:
                yield shapely.linestrings(on_earth(nodes.lonlat[vertices]))


def _attributes(way: Way, where: str) -> dict[str, object]:
    tags = {key: text for key, text in way.tags.items() if key in _USUAL_KEYS or key.lower() in where.lower()}
    label = way.tags.get("name") or way.tags.get("ref") or f"{way.tags['highway']} {way.id}"
    return tags | {"id": label, "osm_id": way.id}
