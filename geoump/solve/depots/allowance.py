"""How long the choice of depots may go on."""

import time
from collections.abc import Callable


class Allowance:
    """Without a time limit it is counted in work done, so the plan is the same on any machine."""

    def __init__(self, usual_s: float, limit_s: float | None, other_work_s: Callable[[], float]) -> None:
        self.total_s, self.by_clock = limit_s or usual_s, limit_s is not None
        self._other_work_s, self._worked_s = other_work_s, -other_work_s()
        self._began: float | None = None

    def spend(self, seconds: float) -> None:
        # The clock starts after the first search, which may have had to be compiled.
        self._began = self._began or time.monotonic() - seconds
        self._worked_s += seconds

    def expect(self, usual_s: float) -> None:
        """The size of the plan is known better now."""
        if not self.by_clock:
            self.total_s = usual_s

    def set_aside(self, share: float) -> None:
        """Have this much left, even if what had to be done took longer than it should."""
        if not self.by_clock:
            self._worked_s -= max(share * self.total_s - self.left_s, 0)

    @property
    def left_s(self) -> float:
        if self.by_clock:
            return self.total_s - (time.monotonic() - self._began if self._began else 0)
        return self.total_s - self._worked_s - self._other_work_s()

    @property
    def out_of_time(self) -> bool:
        """Only a time limit is so strict that it cuts the first plan short."""
        return self.by_clock and self.left_s <= 0

    @property
    def done(self) -> float:
        return min(1 - self.left_s / self.total_s, 1)
