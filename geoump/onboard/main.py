"""geoump's collector. It listens to the autopilot, decides whom to try, and logs what came.

    python collector.py sortie-01.json --mavlink /dev/serial0 --log tries.csv -- ./fetch {id} {seconds} {mb}

For each try it runs your program, without a shell. {seconds} is how long the try may take, connecting
included, and {mb} the most that is wanted. Any column of the sensor can be named too. The program prints the
bytes that it fetched, and fails if the sensor did not answer.

It never sends anything to the autopilot. It needs Python 3.9 and pymavlink.
"""

from __future__ import annotations

import argparse
import math
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from geoump.onboard.collecting import Collecting, Job
from geoump.onboard.fetching import GRACE_S, Function, Program
from geoump.onboard.logbook import Logbook, say
from geoump.onboard.sortie import CollectorError, Sortie
from geoump.onboard.telemetry import Stream

_TICK_S = 0.05
_PATIENCE_S = 10.0


def collect(
    sorties: str | Path | Sequence[str | Path],
    fetch: Sequence[str] | Callable[[dict[str, str], float, float], int],
    *,
    mavlink: str | Path,
    log: str | Path = "tries.csv",
    baud: int = 57600,
    speedup: float = 1.0,
    test: str | None = None,
) -> None:
    """Collect until the UAV has landed from the last of these sorties, or the replayed log ends.

    `fetch` is a program with its arguments, or a function `fetch(sensor, seconds, mb)`. That gets the
    sensor's columns as a dict of text, returns the bytes that it fetched, and raises an OSError if the sensor
    did not answer.
    """
    given = map(Path, [sorties] if isinstance(sorties, (str, os.PathLike)) else sorties)
    paths = [path for each in given for path in [*each.glob("sortie-*.json")] or [each]]
    plan = sorted(map(Sortie, paths), key=lambda each: each.number)
    if len({each.plan for each in plan}) != 1:
        raise CollectorError("The sortie files are not those of one plan. Delete the old ones.")
    if not 0 < speedup < math.inf:
        raise CollectorError(f"--speedup {speedup:g} cannot be. Give a number above 0, such as 20.")
    columns = dict.fromkeys(name for each in plan for sensor in each.columns[:1] for name in sensor)
    fetcher = Function(fetch) if callable(fetch) else Program(fetch, columns)
    stream, logbook = Stream(os.fspath(mavlink), baud, speedup), Logbook(log, plan[0].plan)
    try:
        _work(Collecting(plan, logbook, test), stream, fetcher, logbook)
    finally:
        stream.is_closed = True
        fetcher.stop()
        logbook.close()


def _work(collecting: Collecting, stream: Stream, fetcher: Program | Function, logbook: Logbook) -> None:
    """Threads only wait, for the stream or for a try. All that they bring is dealt with here, in turn."""
    events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
    is_heard = threading.Event()

    def listen() -> None:
        for fix in stream.fixes():
            is_heard.set()
            events.put(partial(collecting.see, fix))

    def fetch(job: Job) -> None:
        _, _, seconds, mb = job.attempt
        outcome = fetcher.fetch(job.sensor, seconds, mb, (seconds + GRACE_S) / stream.speedup)
        events.put(partial(collecting.end, job, stream.now_s(), outcome))

    def remind() -> None:
        if not is_heard.wait(_PATIENCE_S):
            say(
                f"No position has come from {stream.source} yet. The autopilot needs a GPS fix, and must "
                "send GLOBAL_POSITION_INT unasked. On a serial port, check --baud."
            )

    say(f"Listening to {stream.source}.")
    listener, tries = _started(listen), list[threading.Thread]()
    _started(remind)
    try:
        while not collecting.is_done and (listener.is_alive() or tries or not events.empty()):
            with suppress(queue.Empty):
                events.get(timeout=_TICK_S / stream.speedup)()
                while True:
                    events.get_nowait()()
            due = collecting.due(stream.now_s()) if listener.is_alive() else []
            tries = [each for each in tries if each.is_alive()] + [
                _started(partial(fetch, each)) for each in due
            ]
            logbook.sync()
    finally:
        is_heard.set()


def _started(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        usage="%(prog)s SORTIE... --mavlink SOURCE [options] -- PROGRAM [ARGUMENT...]",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sorties", nargs="+", metavar="SORTIE", help="a sortie's file, or the folder with the whole day's")
    add("--mavlink", required=True, metavar="SOURCE", help="/dev/serial0, udp:0.0.0.0:14550 or a .tlog")
    add("--baud", type=int, default=57600, metavar="N", help="of the serial port (default: 57600)")
    add("--log", default="tries.csv", metavar="FILE", help="where each try is added (default: tries.csv)")
    add("--speedup", type=float, default=1.0, metavar="N", help="replay a flight this many times as fast")
    add("--test", metavar="ID", help="measure the radio: try this sensor wherever the UAV hovers")
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options = parser.parse_args(arguments[:end])
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        collect(fetch=arguments[end + 1 :], **vars(options))
    except CollectorError as error:
        say(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
