"""The exported script as a process, with real programs, ports and files. None depends on its speed."""

import ast
import csv
import json
import os
import re
import runpy
import select
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest
from on_board import free_port, started
from pymavlink.dialects.v10 import common as mavlink_1
from pymavlink.dialects.v20 import common as mavlink_2
from rules import DEPOT, field_at
from synthetic_logs import fly, tlog, waypoints

import geoump
from geoump.onboard.fetching import Function, Outcome, Program
from geoump.onboard.logbook import Logbook, Row

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

IDS = ["a; rm x", "{mb}", "=1+1", "007", 'say "é", twice', "Total", "# 3", "$(id)"]
ECHO = "import sys; open(sys.argv[1], 'a').write(ascii(sys.argv[2:]) + '\\n');"
ECHO += "print(round(float(sys.argv[5]) * 1e6))"
MANUAL = Path(__file__).parents[2] / "docs/collector.md"


@pytest.fixture(scope="module")
def plan():
    """One stop, so long that every try fits however slow the machine is."""
    field = field_at(
        [(30 + at, 0) for at in range(len(IDS))], id=IDS, data_mb=0.25, mac=[f"m{{id}}{x}" for x in IDS]
    )
    return geoump.plan(
        field, depot=DEPOT, stops=field_at([(30, 0)], dwell_s=100), altitude=20, links=len(IDS)
    )


@pytest.fixture
def missions(plan, tmp_path):
    plan.save(tmp_path, mission="collector")
    (tmp_path / "missions/flight.tlog").write_bytes(tlog(fly(waypoints(plan), hz=2)))
    return tmp_path / "missions"


def command(missions, source, *options):
    files = missions / "collector.py", missions / "sortie-01.json"
    program = (
        sys.executable,
        "-SE",
        "-c",
        ECHO,
        missions / "calls",
        "{id}",
        "{mac}",
        "{seconds}",
        "{mb}",
        "%{x} {}",
    )
    return [
        sys.executable,
        "-I",
        *files,
        "--log",
        missions / "tries.csv",
        "--mavlink",
        source,
        *options,
        "--",
        *program,
    ]


def test_it_needs_only_python_3_9_and_pymavlink_and_defines_each_name_once(missions):
    tree = ast.parse((missions / "collector.py").read_text("utf-8"), feature_version=(3, 9))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    modules |= {each.name for node in ast.walk(tree) if isinstance(node, ast.Import) for each in node.names}
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"pymavlink"}
    names = [node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    targets = [target for node in tree.body if isinstance(node, ast.Assign) for target in node.targets]
    names += [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_text_reaches_the_program_and_comes_back_from_the_log_unchanged(plan, missions):
    subprocess.run(command(missions, missions / "flight.tlog", "--speedup", "40"), check=True, timeout=100)
    calls = sorted(map(ast.literal_eval, (missions / "calls").read_text().splitlines()))
    assert [(id_, mac, mb, rest) for id_, mac, _, mb, rest in calls] == [
        (name, f"m{{id}}{name}", "0.250000", "%{x} {}") for name in sorted(IDS)
    ]
    log = pd.read_csv(missions / "tries.csv", dtype=str)
    assert list(log) == list(geoump.simulate(plan, runs=1).collector_log)
    assert "'=1+1" in set(log["sensor_id"])
    assert log["time"].str.startswith("2023-11-14T22:13").all()
    flown = geoump.review(missions / "flight.tlog", plan=plan, received=missions / "tries.csv")
    assert flown.collected[["id", "collected_mb", "tries"]].values.tolist() == [
        [name, 0.25, 1] for name in IDS
    ]


def hover(plan, send, missions, process, dialect):
    """Send the packets of a UAV at the stop until every sensor is logged, and then of one that landed."""
    uav, other = dialect.MAVLink(None, 1, 1), dialect.MAVLink(None, 2, 1)
    stop, log, deadline = plan.hover_points.geometry[0], missions / "tries.csv", time.monotonic() + 100

    def at(sender, lat, lon, height_m):
        place = round(lat * 1e7), round(lon * 1e7), 0, height_m * 1000
        return sender.global_position_int_encode(
            round(time.monotonic() * 1e3) % 2**32, *place, 0, 0, 0, 0
        ).pack(sender)

    while process.poll() is None:
        assert time.monotonic() < deadline
        is_done = len(log.read_bytes().splitlines()) > len(IDS)
        send(b"\xfd\x01noise" + bytes(280))
        send(at(other, 10, 10, 50) + uav.system_time_encode(1_900_000_000_000_000, 0).pack(uav))
        send(at(uav, *DEPOT, 0) if is_done else at(uav, stop.y, stop.x, 20))
        time.sleep(0.1)
    assert process.returncode == 0
    rows = pd.read_csv(log)
    assert rows["result"].tolist() == ["emptied"] * len(IDS)
    assert rows["time"].str.startswith("2030-03-17").all()


def test_it_listens_to_udp_and_sends_nothing(plan, missions):
    port = free_port()
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as uav,
        started(command(missions, f"udpin:127.0.0.1:{port}"), missions / "said") as process,
    ):
        try:
            hover(plan, lambda data: uav.sendto(data, ("127.0.0.1", port)), missions, process, mavlink_2)
        finally:
            process.kill()
        assert not select.select([uav], [], [], 0)[0]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_it_listens_to_a_serial_port_and_sends_nothing(plan, missions):
    uav, port = os.openpty()
    with started(command(missions, os.ttyname(port), "--baud", "115200"), missions / "said") as process:
        try:
            hover(plan, lambda data: os.write(uav, data), missions, process, mavlink_1)
        finally:
            process.kill()
    assert not select.select([uav], [], [], 0)[0]
    os.close(uav), os.close(port)


def test_a_function_takes_the_place_of_the_program(missions):
    def fetch(sensor, seconds, mb):
        if sensor["id"] == "007":
            raise TimeoutError
        return round(mb * 1e6)

    collect = runpy.run_path(str(missions / "collector.py"))["collect"]
    collect(missions, fetch, mavlink=missions / "flight.tlog", log=missions / "tries.csv", speedup=60)
    assert Counter(pd.read_csv(missions / "tries.csv")["result"]) == {"emptied": len(IDS) - 1, "no_answer": 1}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("sortie-01.json", "sortie-09.json", "Cannot read .*sortie-09.json"),
        ("sortie-01.json", "sortie-01.html", "is no sortie file"),
        ("flight.tlog", "ttyS9", "Cannot listen to .*ttyS9.*serial port such as"),
        ("flight.tlog", "sortie-01.html", "is no .tlog"),
        ("tries.csv", "sortie-01.html", "is not a collector's log"),
        ("tries.csv", "nowhere/tries.csv", "Cannot write .*another --log"),
    ],
)
def test_a_wrong_start_gets_exit_2(old, new, cause, missions):
    before = (missions / "sortie-01.html").read_bytes()
    arguments = [str(each).replace(old, new) for each in command(missions, missions / "flight.tlog")]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=100)
    assert done.returncode == 2
    assert re.search(cause, done.stderr)
    assert (missions / "sortie-01.html").read_bytes() == before


@pytest.mark.parametrize(
    ("code", "count", "has_failed", "fault"),
    [
        ("print('joining'); print(1234)", 1234, False, ""),
        ("print('x' * 10**6); print(5)", 5, False, ""),
        ("print(77); raise SystemExit(28)", 77, True, ""),
        ("raise SystemExit(1)", 0, True, ""),
        *(
            (f"print({text!r})", 0, True, "no count of bytes")
            for text in ("", "hello", "-5", "nan", "1e99", "1.5")
        ),
        ("import os; print(9, flush=True); os.abort()", 0, True, "signal 6"),
    ],
)
def test_what_a_program_says(code, count, has_failed, fault, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = Program([sys.executable, "-SE", "-c", code], ()).fetch({}, 1, 1, limit_s=100)
    assert outcome[:2] == (count, has_failed)
    assert outcome.fault.endswith(fault) if fault else not outcome.fault


def test_a_program_that_hangs_is_ended_with_all_that_it_started(tmp_path):
    os.mkfifo(held := tmp_path / "held")
    reader = os.open(held, os.O_RDONLY | os.O_NONBLOCK)
    script = f"trap '' TERM; exec 3>'{held}'; sleep 1000 & sleep 1000"
    assert Program(["sh", "-c", script], ()).fetch({}, 1, 1, limit_s=0.5) == Outcome(fault="overran its time")
    os.set_blocking(reader, True)
    assert os.read(reader, 1) == b""  # It would block while any of them lived.
    os.close(reader)


def test_a_function_that_hangs_or_raises_costs_one_try():
    release = threading.Event()
    assert Function(lambda *_: release.wait()).fetch({}, 1, 1, limit_s=0.05).fault == "overran its time"
    release.set()
    assert "ZeroDivisionError" in Function(lambda *_: 1 / 0).fetch({}, 1, 1, limit_s=100).fault


def test_a_power_cut_at_any_byte_loses_no_finished_row(tmp_path):
    def written(path, *names):
        logbook = Logbook(path, "plan")
        for name in names:
            logbook.add(Row(1.8e9, 1, 2.0, 3.0, name, 0.5, "partial", None))
        logbook.close()
        return [row.sensor_id for row in logbook.rows]

    written(path := tmp_path / "tries.csv", *IDS[:3])
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size] + bytes(size % 3))
        kept = [*IDS[: max(whole[:size].count(b"\n") - 1, 0)], "next"]
        assert written(path, "next") == kept
        with path.open(newline="") as file:
            assert [row["sensor_id"].lstrip("'") for row in csv.DictReader(file)] == kept


def test_each_row_is_forced_to_the_disk(missions, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda _: synced.append((missions / "tries.csv").read_bytes()))
    collect = runpy.run_path(str(missions / "collector.py"))["collect"]
    collect(
        missions,
        lambda *_: 250_000,
        mavlink=missions / "flight.tlog",
        log=missions / "tries.csv",
        speedup=100,
    )
    assert synced[-1] == (missions / "tries.csv").read_bytes() != synced[0]


def test_the_log_of_another_plan_is_moved_aside(tmp_path):
    Logbook(tmp_path / "tries.csv", "monday").close()
    Logbook(tmp_path / "tries.csv", "tuesday").close()
    plans = [json.loads((tmp_path / f"{name}.csv.state").read_text()) for name in ("tries-1", "tries")]
    assert [each["plan_fingerprint"] for each in plans] == ["monday", "tuesday"]


def test_the_manuals_program_fetches_a_file_in_parts(tmp_path):
    content = os.urandom(250_000)

    class Sensor(BaseHTTPRequestHandler):
        def do_GET(self):
            rest = content[int(self.headers["Range"][6:-1]) :]
            self.send_response(206 if rest else 416)
            self.send_header("Content-Length", len(rest))
            self.end_headers()
            self.wfile.write(rest)

        def log_message(self, *_):
            pass

    (tmp_path / "fetch.py").write_text(
        re.search(r"```py\n(#!.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    )

    def fetch(port):
        arguments = sys.executable, "fetch.py", "../a; rm x", f"127.0.0.1:{port}", "60", "0.1"
        done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout.strip()

    with ThreadingHTTPServer(("127.0.0.1", 0), Sensor) as server:
        server.handle_error = lambda *_: None  # The program hangs up once it has enough.
        threading.Thread(target=server.serve_forever).start()
        counts = [fetch(server.server_port) for _ in range(4)]
        server.shutdown()
    assert counts == [(0, "100000"), (0, "100000"), (0, "50000"), (0, "0")]
    assert [path.read_bytes() for path in (tmp_path / "data").iterdir()] == [content]
    assert fetch(server.server_port) == (1, "")
