"""The one clock of the search: how long it may go on, and how its runs share the cores."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from geoump.jit.compiled import running_s
from geoump.progress import Report, silent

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
_SEARCH_SHARE = 0.95
"""The search fills this share of the progress bar. The last schedule and the account come after it."""
_LEAST_S = 1e-6
"""What a search gets once the time is up. It counts its work in shares of that."""
_GRACE_S = 0.3
_LAST_SCHEDULES = 5
"""Under a time limit, the annealer leaves time for this many, in which the dwells are chosen."""
BRIEF_S = 0.5
"""A search that is asked to take less is one of many, and does without all that has a fixed cost."""


class Effort:
    """How long a search may go on, and how much of that is left.

    Without a time limit, effort is counted in work done, so the plan is the same on any machine. With one,
    it goes by a clock that stands still while numba compiles. Ctrl-C ends it as if the time were up.
    """

    def __init__(self, limit_s: float | None = None, report: Report = silent) -> None:
        self.by_clock, self.total_s, self.share_left = limit_s is not None, limit_s or 0.0, 1.0
        self.brief, self.cores, self.detail = False, usable_cores(), ""
        self.schedule_s = 0.0
        """How long a true schedule has been seen to take. A time limit keeps that back for the last."""
        self._report, self._deadline_s = report, running_s() + self.total_s
        self._whole, self._has_begun, self._interrupted = self, False, False

    def part(self, seconds: float) -> "Effort":
        """The effort of one search among many. Its caller counts what it took, with `spend`."""
        brief = seconds < BRIEF_S
        part = Effort(seconds if self.by_clock and not brief else None, lambda *_: self.show(""))
        part.total_s, part.brief, part._whole = seconds, brief, self._whole
        return part

    def another(self, share: float = 1.0) -> "Effort":
        """The effort of a whole search: its usual one, or this share of what the time limit leaves."""
        limit_s = share * max(self.left_s, _LEAST_S) + self.schedule_s if self.by_clock else None
        other = Effort(limit_s, lambda _, detail: self.show(detail))
        other.schedule_s, other._whole = self.schedule_s, self._whole
        return other

    @property
    def left_s(self) -> float:
        return (
            self._deadline_s - running_s() - self.schedule_s
            if self.by_clock
            else self.share_left * self.total_s
        )

    @property
    def done(self) -> float:
        return 1.0 if self.interrupted else min(1 - self.left_s / (self.total_s or math.inf), 1)

    @property
    def interrupted(self) -> bool:
        return self._whole._interrupted

    @property
    def is_over(self) -> bool:
        """Only a time limit and Ctrl-C are so strict that they cut a first plan short."""
        return self.interrupted or any(each.by_clock and each.left_s <= 0 for each in (self, self._whole))

    def expect(self, usual_s: float) -> None:
        """Unless there is a time limit, allow this much in all."""
        if not self.by_clock:
            self.share_left, self.total_s = 1 - (1 - self.share_left) * self.total_s / usual_s, usual_s

    def spend(self, seconds: float) -> None:
        self.share_left -= seconds / self.total_s

    def set_aside(self, share: float) -> None:
        """Have this much work left, even if what had to be done took more than it should."""
        self.share_left = max(self.share_left, share)

    @contextmanager
    def scheduling(self) -> Iterator[None]:
        """Name the step, and learn how long it takes."""
        self.show("scheduling the transfers")
        start_s = running_s()
        yield
        for effort in (self, self._whole):
            effort.schedule_s = max(effort.schedule_s, running_s() - start_s)

    def has_time_for(self, schedules: int) -> bool:
        """A time limit may be passed by a little, since a plan gains much from its first schedules."""
        whole = self._whole
        return not whole.interrupted and (
            not whole.by_clock or whole.left_s + _GRACE_S > schedules * self.schedule_s
        )

    def show(self, step: str) -> None:
        self._report(_SEARCH_SHARE * self.done, ", ".join(filter(None, (self.detail, step))))

    def begin(self) -> None:
        """From here on there is a plan to keep. Before, Ctrl-C raises as usual."""
        self._whole._has_begun = True

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within the block, Ctrl-C ends the search early. A second one raises as usual."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def wind_up(*arguments: Any) -> None:
            self._interrupted = True
            signal.signal(signal.SIGINT, usual)
            if not self._has_begun:
                usual(*arguments)

        signal.signal(signal.SIGINT, wind_up)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)

    def runs_in(self, share: float, run_s: float, most: int) -> int:
        """How many runs of this length a share of the remaining effort buys."""
        cores = self.cores if self.by_clock else _PLANNED_CORES
        return cores * max(1, min(int(share * self.left_s / run_s), most // cores))

    def batches(
        self, share: float, runs: int, has_settled: Callable[[], bool]
    ) -> Iterator[tuple[int, float]]:
        """Deal out a share of the remaining effort to so many runs: each batch's size, and its share.

        Once the search has settled, the rest are not run, and all later effort shrinks in proportion.
        A time limit is always used up.
        """
        done, each = 0, self.share_left * share / runs
        while done < runs and not (done and has_settled()):
            size = min(runs if self.by_clock else _NEXT_BATCH if done else _FIRST_BATCH, runs - done)
            yield size, size * each / self.share_left
            done += size
        self.share_left = min(self.share_left, done * each / share * (1 - share))

    def run(self, runs: Sequence[Callable[[Pace], Result]], share: float) -> list[Result]:
        """Spend a share of the remaining effort on these runs. After Ctrl-C, each wraps up what it has."""
        self.begin()
        if self.by_clock:
            round_s = max(self.left_s - _LAST_SCHEDULES * self.schedule_s, self.left_s / 2) * share
            run_s = round_s / math.ceil(len(runs) / self.cores)
        else:
            run_s = self.total_s * self.share_left * share * _PLANNED_CORES / len(runs)
        done, fewest = [0.0] * len(runs), _SLICES_IN_BRIEF if self.brief else _FEWEST_SLICES

        def pace_of(run: int) -> Pace:
            def slices(part: float) -> Slices:
                before = done[run]
                for progress, work in (_by_clock if self.by_clock else by_work)(part * run_s, fewest):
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
                    left = self.share_left * (1 - share * sum(done) / len(done))
                    self._report(_SEARCH_SHARE * (self.done if self.by_clock else 1 - left), self.detail)
                except BaseException:
                    self._whole._interrupted = True  # Else the pool would wait for every run to finish.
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
    start, seconds = running_s(), max(seconds, _SHORTEST_RUN_S * fewest / _FEWEST_SLICES)
    work, done = _WORK_PER_S * min(_LONGEST_SLICE_S, seconds / fewest), 0.0
    while done < 1:
        done = min((running_s() - start) / seconds, done + 4 / fewest, 1.0)
        yield done, work
