"""Synthetic flights, written as each kind of log. MAVLink packets are pymavlink's own."""

import struct

import numpy as np
import pandas as pd
from pymavlink.dialects.v10 import common as mavlink_1
from pymavlink.dialects.v20 import common as mavlink_2
from pyproj import Proj
from synthetic_flight import Multirotor as Multirotor
from synthetic_flight import fly as fly
from synthetic_flight import waypoints as waypoints

HOME = (47.1, 8.2)
GROUND_M = 430.0


def route(*stops, altitude=40.0, at=HOME):
    """From home to home, through rows of metres east, metres north and dwell."""
    east, north, dwell_s = np.array([(0, 0, 0), *stops, (0, 0, 0)], float).T
    lon, lat = Proj(proj="aeqd", lat_0=at[0], lon_0=at[1], ellps="WGS84")(east, north, inverse=True)
    return np.column_stack([lon, lat, np.full(len(lon), altitude), dwell_s])


def random_route(seed, count, leg_m, altitude=40.0):
    rng = np.random.default_rng(seed)
    turns = rng.uniform(0, 2 * np.pi, count)
    xy = (rng.uniform(*leg_m, count) * np.array([np.cos(turns), np.sin(turns)])).cumsum(axis=1)
    return route(*zip(*xy, rng.integers(3, 30, count), strict=True), altitude=altitude)


def motor_s(log):
    on = log["time"][log["current"] > 0]
    return on.max() - on.min() + log["time"].diff().median()


def joined(*logs):
    """One after another, on one clock."""
    starts_s = np.cumsum([0, *(log["time"].max() + 10 for log in logs)])
    return pd.concat([log.assign(time=log["time"] + s) for log, s in zip(logs, starts_s, strict=False)])


def tlog(log, version=2, system=1):
    dialect = mavlink_2 if version == 2 else mavlink_1
    uav, station, records = dialect.MAVLink(None, system, 1), dialect.MAVLink(None, 255, 190), []
    for row in log.itertuples():
        place = round(row.lat * 1e7), round(row.lon * 1e7), round((row.height + GROUND_M) * 1e3)
        battery = round(row.voltage * 1e3), round(row.current * 100)
        packets = [
            uav.global_position_int_encode(
                round(row.time * 1e3) + 1, *place, round(row.height * 1e3), 0, 0, 0, 0
            ),
            uav.sys_status_encode(0, 0, 0, 0, *battery, 50, 0, 0, 0, 0, 0, 0),
            uav.heartbeat_encode(2, 3, 128 * (row.current > 0), 0, 4),
            uav.attitude_encode(0, 0.1, 0.2, 0.3, 0, 0, 0),
        ]
        packed = [
            *(each.pack(uav) for each in packets),
            station.heartbeat_encode(6, 8, 0, 0, 0).pack(station),
        ]
        records += [struct.pack(">Q", round((1.7e9 + row.time) * 1e6)) + each for each in packed]
    return b"".join(records)


def dataflash(log):
    kinds = {
        128: ("FMT", "BBnNZ", "Type,Length,Name,Format,Columns", "<BB4s16s64s"),
        1: ("POS", "QLLff", "TimeUS,Lat,Lng,Alt,RelHomeAlt", "<Qiiff"),
        2: ("BAT", "QBff", "TimeUS,Inst,Volt,Curr", "<QBff"),
        3: ("EV", "QB", "TimeUS,Id", "<QB"),
    }

    def record(kind, *values):
        return bytes([0xA3, 0x95, kind]) + struct.pack(kinds[kind][3], *values)

    records = [
        record(128, kind, 3 + struct.calcsize(layout), *map(str.encode, texts))
        for kind, (*texts, layout) in kinds.items()
    ]
    was_on = False
    for row in log.itertuples():
        time_us = round(row.time * 1e6)
        if was_on != (row.current > 0):
            was_on = row.current > 0
            records.append(record(3, time_us, 10 if was_on else 11))
        place = round(row.lat * 1e7), round(row.lon * 1e7), row.height + GROUND_M, row.height
        records += [record(1, time_us, *place), record(2, time_us, 0, row.voltage, row.current)]
    return b"".join(records)


def ulog(log):
    topics = {
        "vehicle_global_position": "double lat;double lon;float alt;",
        "battery_status": "float voltage_v;float current_a;",
        "actuator_armed": "bool armed;",
    }

    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    records = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    records += [
        message(b"F", f"{name}:uint64_t timestamp;{fields}".encode()) for name, fields in topics.items()
    ]
    records += [message(b"A", struct.pack("<BH", 0, at) + name.encode()) for at, name in enumerate(topics)]
    for row in log.itertuples():
        bodies = (
            struct.pack("<ddf", row.lat, row.lon, row.height + GROUND_M),
            struct.pack("<ff", row.voltage, row.current),
            struct.pack("<?", row.current > 0),
        )
        time_us = round(row.time * 1e6) + 1
        records += [message(b"D", struct.pack("<HQ", at, time_us) + body) for at, body in enumerate(bodies)]
    return b"".join(records)


def gpx(log):
    moments = (
        pd.to_datetime(log["time"] + 1.7e9, unit="s").dt.round("ms").dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    )
    points = "".join(
        f'<trkpt lat="{row.lat}" lon="{row.lon}"><ele>{row.height + GROUND_M}</ele>'
        f"<time>{when}</time></trkpt>\n"
        for row, when in zip(log.itertuples(), moments, strict=True)
    )
    head = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    return f"{head}<trk><trkseg>{points}</trkseg></trk></gpx>".encode()


def table(log):
    return log.to_csv(index=False).encode()


WRITERS = {".tlog": tlog, ".bin": dataflash, ".ulg": ulog, ".gpx": gpx, ".csv": table}


def written(folder, suffix, log):
    path = folder / f"synthetic{suffix}"
    path.write_bytes(WRITERS[suffix](log))
    return path
