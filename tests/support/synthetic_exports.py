"""A synthetic flight under the headers of apps and converters. Its other columns are invented."""

import numpy as np
import pandas as pd

FOOT_M = 0.3048


def _text(columns, **options):
    return pd.DataFrame(columns).round(7).to_csv(index=False, lineterminator="\n", **options)


def _moments(log, layout, hours=0):
    moments = pd.to_datetime(log["time"] + 1.7e9 + 3600 * hours, unit="s").dt.round("ms")
    return moments.dt.strftime(layout).str.replace(r"(\.\d{3})\d{3}", r"\1", regex=True)


def _wandering(log, size):
    return np.random.default_rng(1).normal(0, size, len(log))


def _used_mah(log):
    return (log["current"] * log["time"].diff().fillna(0) / 3.6).cumsum().round()


def flight_reader(log):
    flown_s = (log["time"] - 5).clip(lower=0).round(1)
    return "sep=,\n" + _text(
        {
            "CUSTOM.date [local]": _moments(log, "%m/%d/%Y"),
            "CUSTOM.updateTime [local]": _moments(log, "%I:%M:%S.%f %p"),
            "OSD.flyTime": [f"{each // 60:.0f}m {each % 60:.1f}s" for each in flown_s],
            "OSD.flyTime [s]": flown_s,
            "OSD.latitude": log["lat"],
            "OSD.longitude": log["lon"],
            "OSD.height [ft]": log["height"] / FOOT_M,
            "OSD.heightMax [ft]": log["height"].cummax() / FOOT_M,
            "OSD.vpsHeight [ft]": log["height"].where(log["height"] < 8, 0) / FOOT_M,
            "OSD.altitude [ft]": log["height"] / FOOT_M + 1400,
            "OSD.voltageWarning": 0,
            "BATTERY.currentPV [V]": log["voltage"],
            "BATTERY.currentCapacity [mAh]": 5000 - _used_mah(log),
            "BATTERY.cellVoltage1 [V]": log["voltage"] / 6,
            "BATTERY.current [A]": -log["current"],
            "BATTERY.voltage [V]": log["voltage"],
            "BATTERY.usefulTime [s]": 1500 - log["time"],
            "HOME.latitude": log["lat"].iloc[0],
            "HOME.longitude": log["lon"].iloc[0],
            "HOME.goHomeHeight [ft]": 98.4,
            "APPGPS.latitude": log["lat"].iloc[0] + _wandering(log, 1e-5),
            "APPGPS.longitude": log["lon"].iloc[0],
            "APP.tip": np.where(np.arange(len(log)) % 40 == 3, "Home Point updated, check the map", ""),
        }
    )


def litchi(log):
    return _text(
        {
            "latitude": log["lat"],
            "longitude": log["lon"],
            "altitude(feet)": log["height"] / FOOT_M,
            "ultrasonicHeight(feet)": log["height"].where(log["height"] < 8, 0) / FOOT_M,
            "max_altitude(feet)": log["height"].cummax() / FOOT_M,
            "time(millisecond)": (log["time"] * 1000).round(),
            "datetime(utc)": _moments(log, "%Y-%m-%d %H:%M:%S.%f"),
            "datetime(local)": _moments(log, "%Y-%m-%d %H:%M:%S.%f", 2),
            "voltage(v)": 0,
            "home_latitude": log["lat"].iloc[0],
            "home_longitude": log["lon"].iloc[0],
            "timestamp": ((log["time"] + 1.7e9) * 1000).round(),
            "currentCurrent": -(log["current"] * 1000).round(),
            "currentElectricity": 5000 - _used_mah(log),
            "currentVoltage": (log["voltage"] * 1000).round(),
            "Battery_Cell1": (log["voltage"] * 1000 / 6).round(),
        }
    )


def datcon(log):
    motors = ("RFront", "LFront", "LBack", "RBack")
    return _text(
        {
            "Clock:Tick#": (log["time"] * 4.5e6).round(),
            "Clock:offsetTime": log["time"] - 12,
            "IMU_ATTI(0):Longitude": log["lon"],
            "IMU_ATTI(0):Latitude": log["lat"],
            "IMU_ATTI(0):relativeHeight:C": log["height"],
            "IMU_ATTI(0):absoluteHeight:C": log["height"] + 430,
            "flightTime": (log["time"] * 1000).round(),
            "GPS:Long": log["lon"] + _wandering(log, 1e-5),
            "GPS:Lat": log["lat"] + _wandering(log, 1e-5),
            "GPS:Date": 20231114,
            "GPS:Time": _moments(log, "%H%M%S"),
            "GPS:dateTimeStamp": _moments(log, "%Y-%m-%dT%H:%M:%SZ"),
            "GPS:heightMSL": log["height"] + 425 + _wandering(log, 1),
            "Battery(0):cellVolts1": log["voltage"] / 6,
            "Battery(0):current": log["current"],
            "Battery(0):totalVolts": log["voltage"],
            **{f"Motor:Current:{each}": log["current"] / 4.4 for each in motors},
            **{f"Motor:Volts:{each}": log["voltage"] - 0.2 for each in motors},
        }
    )


def edgetx(log):
    return _text(
        {
            "Date": _moments(log, "%Y-%m-%d"),
            "Time": _moments(log, "%H:%M:%S.%f"),
            "1RSS(dB)": -60,
            "Alt(m)": log["height"],
            "GPS": log["lat"].map("{:.7f} ".format) + log["lon"].map("{:.7f}".format),
            "RxBt(V)": log["voltage"],
            "Curr(A)": log["current"],
            "Capa(mAh)": _used_mah(log),
            "Bat%(%)": 80,
            "Ele": _wandering(log, 300).round(),
            "CH1(us)": 1500,
            "TxBat(V)": 7.9,
        }
    )


def blackbox(log):
    return _text(
        {
            "loopIteration": np.arange(len(log)),
            "time (us)": (log["time"] * 1e6 + 9e8).round(),
            "vbatLatest (V)": log["voltage"],
            "amperageLatest (A)": log["current"],
            "BaroAlt (cm)": (log["height"] * 100).round(),
            "energyCumulative (mAh)": _used_mah(log),
            "GPS_coord[0]": log["lat"],
            "GPS_coord[1]": log["lon"],
            "GPS_altitude": (log["height"] * 10 + 4300).round(),
        }
    ).replace(",", ", ")


def qgroundcontrol(log):
    return _text(
        {
            "Timestamp": _moments(log, "%Y-%m-%d %H:%M:%S.%f"),
            "altitudeRelative": log["height"],
            "altitudeAMSL": log["height"] + 430,
            "altitudeTuningSetpoint": "--.--",
            "flightTime": _moments(log, "00:%M:%S"),
            "battery0.id": 0,
            "battery0.voltage": log["voltage"],
            "battery0.current": log["current"] * 0.6,
            "battery0.timeRemaining": "--.--",
            "battery1.id": 1,
            "battery1.voltage": log["voltage"],
            "battery1.current": log["current"] * 0.4,
            "clock.currentTime": _moments(log, "%H:%M:%S"),
            "clock.currentDate": _moments(log, "%m/%d/%y"),
            "gps.lat": log["lat"],
            "gps.lon": log["lon"],
            "gps2.lat": "--.--",
            "gps2.lon": "--.--",
            "localPosition.z": -log["height"],
        }
    )


def mavlogdump(log):
    return _text(
        {
            "timestamp": log["time"] + 1.7e9,
            "GLOBAL_POSITION_INT.time_boot_ms": (log["time"] * 1000).round(),
            "GLOBAL_POSITION_INT.lat": (log["lat"] * 1e7).round(),
            "GLOBAL_POSITION_INT.lon": (log["lon"] * 1e7).round(),
            "GLOBAL_POSITION_INT.alt": ((log["height"] + 430) * 1000).round(),
            "GLOBAL_POSITION_INT.relative_alt": (log["height"] * 1000).round(),
            "SYS_STATUS.voltage_battery": (log["voltage"] * 1000).round(),
            "SYS_STATUS.current_battery": (log["current"] * 100).round(),
        }
    )


def ulog2csv(log):
    """Two of its files, joined by time, so that each row has the cells of one."""
    time_us = (log["time"] * 1e6).round()
    places = {"timestamp": time_us, "lat": log["lat"], "lon": log["lon"], "alt": log["height"] + 430}
    places |= {"alt_ellipsoid": log["height"] + 478, "delta_alt": 0, "terrain_alt": 430}
    battery = {"timestamp": time_us + 900, "voltage_v": log["voltage"], "voltage_filtered_v": log["voltage"]}
    battery |= {"current_a": log["current"], "current_filtered_a": log["current"].ewm(2).mean()}
    battery |= {"average_current_a": log["current"].expanding().mean(), "voltage_cell_v[0]": 4.0}
    return _text(pd.concat([pd.DataFrame(places), pd.DataFrame(battery)]).sort_values("timestamp"))


EXPORTS = {
    each.__name__: each
    for each in (flight_reader, litchi, datcon, edgetx, blackbox, qgroundcontrol, mavlogdump, ulog2csv)
}
