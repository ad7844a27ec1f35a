"""Share the search's effort among runs, and the runs among the cores."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")
Slices = Iterator[tuple[float, float]]
Pace = Callable[[float], Slices]
"""Gives the slices of work for a share of one run: how much of it is done, and the work to do next."""

_PLANNED_CORES = 2
_WORK_PER_S = 4.5e8
_FEWEST_SLICES = 200
_LONGEST_SLICE_S = 0.02
_SHORTEST_RUN_S = 0.02
_FIRST_BATCH, _NEXT_BATCH = 8, 4
_SLICES_IN_BRIEF = 50
BRIEF_S = 0.5
"""A search that is asked to take less is one of many, and does without all that has a fixed cost."""


class Effort:
    """Without a time limit, effort is counted in work done, so the result is the same on any machine."""

    def __init__(
        self,
        effort_s: float,
        limit_s: float | None,
        report: Callable[[float, str], None],
        brief: bool = False,
    ) -> None:
        self.effort_s, self.report, self.detail = limit_s or effort_s, report, ""
        self.deadline = limit_s and time.monotonic() + limit_s
        self.cores, self.brief = usable_cores(), brief
        self.share_left, self.interrupted = 1.0, False

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within the block, Ctrl-C ends the search early. A second one raises as usual."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def wind_up(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, wind_up)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)

    def runs_in(self, share: float, run_s: float, most: int) -> int:
        """How many runs of this length a share of the remaining effort buys."""
        cores = self.cores if self.deadline else _PLANNED_CORES
        return cores * max(1, min(int(share * self.share_left * self.effort_s / run_s), most // cores))

    def batches(
        self, share: float, runs: int, has_settled: Callable[[], bool]
    ) -> Iterator[tuple[int, float]]:
        """Deal out a share of the remaining effort to so many runs: each batch's size, and its share.

        Once the search has settled, the rest are not run, and all later effort shrinks in proportion.
        A time limit is always used up.
        """
        done, each = 0, self.share_left * share / runs
        while done < runs and not (done and has_settled()):
            size = min(runs if self.deadline else _NEXT_BATCH if done else _FIRST_BATCH, runs - done)
            yield size, size * each / self.share_left
            done += size
        self.share_left = min(self.share_left, done * each / share * (1 - share))

    def run(self, runs: Sequence[Callable[[Pace], Result]], share: float) -> list[Result]:
        """Spend a share of the remaining effort on these runs. After Ctrl-C, each wraps up what it has."""
        if self.deadline:
            round_s = (self.deadline - time.monotonic()) * share
            run_s = round_s / math.ceil(len(runs) / self.cores)
        else:
            run_s = self.effort_s * self.share_left * share * _PLANNED_CORES / len(runs)
        done, fewest = [0.0] * len(runs), _SLICES_IN_BRIEF if self.brief else _FEWEST_SLICES

        def pace_of(run: int) -> Pace:
            def slices(part: float) -> Slices:
                before = done[run]
                for progress, work in (_by_clock if self.deadline else by_work)(part * run_s, fewest):
                    done[run] = before + part * progress
                    yield progress, work
                    if self.interrupted:
                        return

            return slices

        with ThreadPoolExecutor(min(self.cores, len(runs))) as threads:
            futures = [threads.submit(run, pace_of(number)) for number, run in enumerate(runs)]
            while not all(future.done() for future in futures):
                try:
                    wait(futures, timeout=0.2)
                    self.report(1 - self.share_left * (1 - share * sum(done) / len(done)), self.detail)
                except BaseException:
                    self.interrupted = True  # Else the pool would wait for every run to finish.
                    raise
        self.share_left *= 1 - share
        return [future.result() for future in futures]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def by_work(seconds: float, fewest: int) -> Slices:
    count = max(fewest, int(seconds / _LONGEST_SLICE_S))
    return ((step / (count - 1), seconds * _WORK_PER_S / count) for step in range(count))


def _by_clock(seconds: float, fewest: int) -> Slices:
    """Even when the time is up, a run cools in some small steps: a plan from one step would be poor."""
    start, seconds = time.monotonic(), max(seconds, _SHORTEST_RUN_S * fewest / _FEWEST_SLICES)
    work, done = _WORK_PER_S * min(_LONGEST_SLICE_S, seconds / fewest), 0.0
    while done < 1:
        done = min((time.monotonic() - start) / seconds, done + 4 / fewest, 1.0)
        yield done, work
