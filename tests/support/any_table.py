"""One reader for each purpose of a table. Each gives a list of rows, in the units of the plan."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geoump.collected import with_earlier
from geoump.read.depots import Near, read_depots
from geoump.read.known_ids import KnownIds
from geoump.read.received import read_received
from geoump.read.sensors.reader import read_sensors
from geoump.read.stops.reader import read_stops
from geoump.read.world import read_world
from geoump.read.zones.reader import read_zones

IDS = ["A", "B", "C"]


def sensors(path, ids=IDS):
    found = read_sensors(path)
    return np.column_stack([found.geometry.y, found.geometry.x, found.reindex(columns=["data_mb"])]).tolist()


def masts(path, ids=IDS):
    layers = read_zones([path], []).no_fly
    return [place for layer in layers for place in shapely.get_coordinates(layer.shapes)[:, ::-1].tolist()]


def depots(path, ids=IDS):
    layers = read_depots(path, Near(np.array([[10.0, 47.0]]), 1000.0)).layers
    return [place for layer in layers for place in shapely.get_coordinates(layer.shapes)[:, ::-1].tolist()]


def stops(path, ids=IDS):
    sorties = read_stops([path])
    return np.vstack([np.column_stack([each.lonlat[:, ::-1], each.dwell_s]) for each in sorties]).tolist()


def collected(path, ids=IDS):
    field = GeoDataFrame({"id": ids, "data_mb": 1e9}, geometry=[None] * len(ids))
    field.attrs["columns"] = {}
    return with_earlier(field, [path])[["earlier_mb"]].to_numpy().tolist()


def received(path, ids=IDS):
    tries = read_received(path, KnownIds(ids), {}, needs_clock=True).tries
    return [[tries["mb"][tries["sensor"] == row].sum()] for row in range(len(ids))]


def world(path, ids=IDS):
    return np.column_stack(read_world(path, pd.Index(ids))).tolist()


READERS = {each.__name__: each for each in (sensors, masts, depots, stops, collected, received, world)}
