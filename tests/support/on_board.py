"""A collector on a flown track, in simulated time, with a mock radio that owes nothing to geoump's."""

import heapq
import socket
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from pymavlink import mavutil
from pyproj import Geod

from geoump.onboard.collecting import Collecting
from geoump.onboard.fetching import Outcome
from geoump.onboard.logbook import Logbook
from geoump.onboard.sortie import Place, Sortie
from geoump.onboard.telemetry import Fix

STEP_S = 0.05
NOON_UTC_S = 1.8e9


def track_of(tlog):
    """As pymavlink reads it."""
    log, rows = mavutil.mavlink_connection(str(tlog)), []
    while each := log.recv_match(type="GLOBAL_POSITION_INT"):
        rows.append((each._timestamp, each.lat / 1e7, each.lon / 1e7, each.relative_alt / 1e3))
    log.close()
    track = pd.DataFrame(rows, columns=["time", "lat", "lon", "height"]).query("lat != 0")
    return track.assign(time=track["time"] - track["time"].iloc[0])


class MockRadio:
    """It follows the plan's rates along the true track, over level ground."""

    def __init__(self, plan, track, factor=1.0, margin_m=0.0):
        self.margin_m = margin_m
        self.settings, self.track, sensors = plan.settings, track, plan.sensors.set_index("id")
        self.left_mb, self.places = sensors["data_mb"].to_dict(), sensors.geometry
        self.factor = (sensors["range_m"] / plan.settings.range_m * factor).to_dict()

    def rates_mb_s(self, name, time_s):
        settings, at = self.settings, self.places[name]
        lon, lat, up_m = (
            np.interp(time_s, self.track["time"], self.track[c]) for c in ("lon", "lat", "height")
        )
        across_m = Geod(ellps="WGS84").inv(lon, lat, np.full(len(lon), at.x), np.full(len(lon), at.y))[2]
        reach_m, mbps = np.array(settings.rates or [(settings.range_m, settings.bandwidth_mbps)]).T
        slant_m = np.hypot(across_m + self.margin_m, up_m)
        return np.r_[mbps, 0][np.searchsorted(reach_m * self.factor[name], slant_m - 0.05)] / 8

    def fetch(self, name, start_s, seconds, mb):
        """How long the try takes, and its outcome."""
        connect_s, steps = self.settings.connect_time_s, int(seconds / STEP_S) + 2
        edges_s = np.linspace(0, seconds, steps + 1)
        rates = self.rates_mb_s(name, start_s + (edges_s[1:] + edges_s[:-1]) / 2)
        held = np.argmax(np.r_[rates, 0] == 0)
        sent_mb = np.r_[0, (rates * np.diff(np.maximum(edges_s, connect_s)))[:held].cumsum()]
        if not sent_mb[-1]:
            return min(max(connect_s, 1), seconds), Outcome()
        got_mb = min(mb, self.left_mb[name], sent_mb[-1])
        self.left_mb[name] -= got_mb
        took_s = max(np.interp(got_mb, sent_mb, edges_s[: held + 1]), connect_s)
        return took_s, Outcome(round(got_mb * 1e6), False)


def collect(folder, track, log, fetch, cut_s=(0, 0), killed_s=(0, 0), sorties="sortie-*.json", test=None):
    """The rows of the log. No position comes during `cut_s`, and no collector runs during `killed_s`."""

    def started():
        files = sorted(map(Sortie, (folder / "missions").glob(sorties)), key=lambda each: each.number)
        logbook = Logbook(log, files[0].plan)
        return Collecting(files, logbook, test), logbook

    (collecting, logbook), running, order = started(), [], count()
    fixes = list(track[["time", "lat", "lon", "height"]].itertuples(index=False))[::-1]
    now_s, last_s = fixes[-1].time, fixes[0].time
    while now_s < last_s:
        if (is_killed := killed_s[0] <= now_s < killed_s[1]) == bool(collecting):
            logbook.close()
            (collecting, logbook), running = (None, logbook) if is_killed else started(), []
        while fixes[-1].time <= now_s:
            time_s, *place = fixes.pop()
            # After a restart, a computer's clock may say anything.
            utc_s = NOON_UTC_S + time_s + 1e6 * (0 < killed_s[1] <= time_s < killed_s[1] + 0.1)
            if collecting and not cut_s[0] <= time_s < cut_s[1]:
                collecting.see(Fix(time_s, Place(*place), time_s, utc_s, None, 1))
        while running and running[0][0] <= now_s:
            end_s, _, job, outcome = heapq.heappop(running)
            collecting.end(job, end_s, outcome)
        for job in collecting.due(now_s) if collecting else ():
            took_s, outcome = fetch(job.sensor["id"], now_s, job.attempt.seconds, job.attempt.mb)
            heapq.heappush(running, (now_s + took_s, next(order), job, outcome))
        now_s = min(now_s + STEP_S, running[0][0] if running else np.inf)
    logbook.close()
    return pd.read_csv(log, dtype={"sensor_id": str}, keep_default_na=False, na_values={"lat": ""})


def packets_of(tlog):
    """The time of each, from the first fix as in `track_of`, and its bytes."""
    log, packets, first_s = mavutil.mavlink_connection(str(tlog)), [], None
    while each := log.recv_match():
        packets.append((each._timestamp, bytes(each.get_msgbuf())))
        if first_s is None and each.get_type() == "GLOBAL_POSITION_INT" and each.lat:
            first_s = each._timestamp
    log.close()
    return [(time_s - first_s, packet) for time_s, packet in packets]


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def mock_program(folder, radio, speedup):
    """The arguments of mock_fetch.py, and a function that tells it that the flight is at some second now."""
    folder.mkdir(exist_ok=True)
    time_s = np.arange(0, radio.track["time"].max(), STEP_S) + STEP_S / 2
    for name in radio.places.index:
        radio.rates_mb_s(name, time_s).tofile(folder / name.encode().hex())

    def set_clock(now_s):
        start = time.monotonic() - now_s / speedup
        (folder / "clock").write_text(f"{start} {speedup} {radio.settings.connect_time_s} {STEP_S}")
        return start

    program = Path(__file__).with_name("mock_fetch.py")
    return [sys.executable, "-SE", str(program), str(folder), "{id}", "{seconds}", "{mb}"], set_clock


def started(command, errors):
    """The exported script, once it listens. What it says goes into the file `errors`."""
    with errors.open("wb") as file:
        process = subprocess.Popen(list(map(str, command)), stderr=file)
    while b"Listening" not in errors.read_bytes():
        assert process.poll() is None, errors.read_text()
        time.sleep(0.01)
    return process
