"""The exported collector on a flight of ArduCopter's simulator, sent over loopback, with a mock radio.

python tests/benchmarks/bench_collector.py [SPEEDUP] [PYTHON]. PYTHON needs only pymavlink.
"""

import os
import socket
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

import geoump

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from on_board import MockRadio, free_port, mock_program, packets_of, started, track_of

CASES = {
    "whole": {},
    "the margin counts against the radio": {"margin_m": 5},
    "stream cut for 20 s": {"cut_s": (300, 320)},
    "killed for 20 s": {"killed_s": (300, 320)},
}


def run(folder, plan, track, packets, speedup, python, margin_m=0, cut_s=(0, 0), killed_s=(0, 0)):
    program, set_clock = mock_program(folder, MockRadio(plan, track, margin_m=margin_m), speedup)
    missions, port, log = folder.parent / "missions", free_port(), folder / "tries.csv"
    command = [python, missions / "collector.py", missions / "sortie-01.json", "--log", log]
    command += ["--mavlink", f"udp:127.0.0.1:{port}", "--speedup", speedup, "--", *program]
    processes = [started(command, folder / "said")]
    start = set_clock(packets[0][0])

    def restart():
        time.sleep(start + killed_s[0] / speedup - time.monotonic())
        processes[0].kill()
        time.sleep((killed_s[1] - killed_s[0]) / speedup)
        processes.append(started(command, folder / "said-again"))

    if any(killed_s):
        threading.Thread(target=restart).start()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for time_s, packet in packets:
            time.sleep(max(start + time_s / speedup - time.monotonic(), 0))
            if not cut_s[0] <= time_s < cut_s[1]:
                sender.sendto(packet, ("127.0.0.1", port))
    assert processes[-1].wait(30) == 0
    return pd.read_csv(log)


def main(speedup="1", python=sys.executable):
    flights = Path(os.environ["GEOUMP_TEST_DATA"]) / "flights"
    plan, tlog = geoump.load_plan(flights / "porotomo-en-route"), flights / "porotomo-en-route.tlog"
    common = plan, track_of(tlog), packets_of(tlog), float(speedup), python
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(CASES)) as pool:
        plan.save(folder, mission="collector")
        runs = [
            pool.submit(run, Path(folder, str(at)), *common, **case) for at, case in enumerate(CASES.values())
        ]
        for name, log in zip(CASES, (each.result() for each in runs), strict=True):
            share, heard = log["collected_mb"].sum() / plan.collected_mb, log.query("collected_mb > 0")
            print(
                f"{name}: {share:.1%} of the plan, {len(log)} tries, {heard['sensor_id'].nunique()} sensors"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoump.GeoumpWarning)
    main(*sys.argv[1:])
