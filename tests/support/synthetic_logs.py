"""Synthetic flights, written as each kind of log. MAVLink packets are pymavlink's own."""

import struct

import numpy as np
import pandas as pd
import pytest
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


FLIGHT = fly(route((120, 0, 12), (120, 90, 7)))


def assert_is_the_flight(result):
    (flight,) = result.flights.itertuples()
    assert flight.duration_s == pytest.approx(motor_s(FLIGHT), abs=0.5)
    assert (flight.distance_m, flight.highest_m) == pytest.approx((360, 40), rel=0.01)
    assert flight.energy_wh == pytest.approx(
        (FLIGHT["voltage"] * FLIGHT["current"]).sum() * 0.2 / 3600, rel=0.005
    )
    assert (flight.hover_power_w, flight.cruise_power_w) == pytest.approx((420, 450), rel=0.005)


def joined(*logs):
    """One after another, on one clock."""
    starts_s = np.cumsum([0, *(log["time"].max() + 10 for log in logs)])
    return pd.concat([log.assign(time=log["time"] + s) for log, s in zip(logs, starts_s, strict=False)])


def monitor_names(monitors):
    return {f"BATT{at + 1 if at else ''}_MONITOR".encode(): kind for at, kind in enumerate(monitors)}


def tlog(log, version=2, system=1, packs=(), monitors=(), cells=1, others=()):
    """`packs` are shares of the current. `others` are the component and the type of further heartbeats."""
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
        cells_mv = [round(row.voltage * 1e3 / cells)] * cells
        first, further = (cells_mv + [0xFFFF] * 10)[:10], (cells_mv[10:] + [0] * 4)[:4]
        packets += [
            uav.battery_status_encode(at, 0, 0, 0, first, round(battery[1] * share), 0, 0, 50, 0, 0, further)
            for at, share in enumerate(packs)
        ]
        if not records:
            packets += [uav.param_value_encode(*each, 2, 9, 0) for each in monitor_names(monitors).items()]
        senders = [(dialect.MAVLink(None, system, component), kind) for component, kind in others]
        packed = [
            *(each.heartbeat_encode(kind, 3, 0, 0, 4).pack(each) for each, kind in senders),
            *(each.pack(uav) for each in packets),
            station.heartbeat_encode(6, 8, 0, 0, 0).pack(station),
        ]
        records += [struct.pack(">Q", round((1.7e9 + row.time) * 1e6)) + each for each in packed]
    return b"".join(records)


FMT = {128: ("FMT", "BBnNZ", "Type,Length,Name,Format,Columns", "<BB4s16s64s")}
KINDS = FMT | {
    1: ("POS", "QLLff", "TimeUS,Lat,Lng,Alt,RelHomeAlt", "<Qiiff"),
    2: ("BAT", "QBff", "TimeUS,Inst,Volt,Curr", "<QBff"),
    3: ("EV", "QB", "TimeUS,Id", "<QB"),
    4: ("PARM", "QNf", "TimeUS,Name,Value", "<Q16sf"),
}
OLD_KINDS = FMT | {
    1: ("GPS", "BIHLLeeI", "Status,TimeMS,Week,Lat,Lng,RelAlt,Alt,T", "<BIHiiiiI"),
    2: ("CURR", "Ihhh", "TimeMS,ThrOut,Volt,Curr", "<Ihhh"),
    3: ("EV", "B", "Id", "<B"),
}


def _defined(kinds, records):
    formats = [
        (128, kind, 3 + struct.calcsize(layout), *map(str.encode, texts))
        for kind, (*texts, layout) in kinds.items()
    ]
    return formats + records


def _binary(kinds, records):
    return b"".join(
        bytes([0xA3, 0x95, kind]) + struct.pack(kinds[kind][3], *values)
        for kind, *values in _defined(kinds, records)
    )


def _records(log, packs=(1,), monitors=()):
    records, was_on = [(4, 1, *each) for each in monitor_names(monitors).items()], False
    for row in log.itertuples():
        time_us = round(row.time * 1e6)
        if was_on != (row.current > 0):
            was_on = row.current > 0
            records.append((3, time_us, 10 if was_on else 11))
        records.append(
            (1, time_us, round(row.lat * 1e7), round(row.lon * 1e7), row.height + GROUND_M, row.height)
        )
        records += [(2, time_us, at, row.voltage, row.current * share) for at, share in enumerate(packs)]
    return records


def dataflash(log, **options):
    return _binary(KINDS, _records(log, **options))


def dataflash_text(log, **options):
    """As Mission Planner writes it."""
    lines = []
    for kind, *values in _defined(KINDS, _records(log, **options)):
        label, codes, *_ = KINDS[kind]
        cells = (
            value.decode() if isinstance(value, bytes) else value / 1e7 if code == "L" else value
            for code, value in zip(codes, values, strict=True)
        )
        lines.append(", ".join(map(str, [label, *cells])) + "\r\n")
    return "".join(lines).encode()


def old_dataflash(log, kinds=OLD_KINDS):
    """As ArduCopter 3.2 writes it."""
    records, was_on = [], False
    for row in log.itertuples():
        time_ms, place = round(row.time * 1e3), (round(row.lat * 1e7), round(row.lon * 1e7))
        heights_cm = round(row.height * 100), round((row.height + GROUND_M) * 100)
        records.append((1, 3, 300_000_000 + time_ms, 1900, *place, *heights_cm, time_ms))
        records.append((2, time_ms, 500, round(row.voltage * 100), round(row.current * 100)))
        if was_on != (row.current > 0):
            was_on = row.current > 0
            records.append((3, 10 if was_on else 11))
    return _binary(kinds, records)


def ulog(log, packs=(1,)):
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
    logged = [(0, "vehicle_global_position"), (0, "actuator_armed")]
    logged += [(at, "battery_status") for at in range(len(packs))]
    records += [
        message(b"A", struct.pack("<BH", own, at) + name.encode()) for at, (own, name) in enumerate(logged)
    ]
    for row in log.itertuples():
        bodies = (
            struct.pack("<ddf", row.lat, row.lon, row.height + GROUND_M),
            struct.pack("<?", row.current > 0),
            *(struct.pack("<ff", row.voltage, row.current * share) for share in packs),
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


WRITERS = {".tlog": tlog, ".bin": dataflash, ".log": dataflash_text, ".ulg": ulog, ".gpx": gpx, ".csv": table}


def written(folder, suffix, log):
    path = folder / f"synthetic{suffix}"
    path.write_bytes(WRITERS[suffix](log))
    return path
