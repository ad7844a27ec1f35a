"""What a timetable is made from, and what a day of it holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

ROUNDING = 2e-9
"""Of a battery. The budget lets a sortie pass the reserve by half of this."""


class Crew(NamedTuple):
    batteries: int
    chargers: int
    charge_time_s: float
    usable: float
    """The share of a battery above the reserve."""
    turnaround_s: float
    drive_speed_m_s: float
    day_s: float = math.inf

    def drive_s(self, job: "Job") -> float:
        return job.drive_m / self.drive_speed_m_s

    def pause_s(self, job: "Job") -> float:
        """The least time from the landing before this sortie to its take-off."""
        return self.turnaround_s + self.drive_s(job)

    def lacking_s(self, drawn_s: float, job: "Job") -> float:
        """How long a battery must charge for this sortie, if it would take `drawn_s` to fill."""
        lacking_s = min(drawn_s, drawn_s + (job.use - self.usable) * self.charge_time_s)
        return lacking_s if lacking_s > ROUNDING * self.charge_time_s else 0.0


class Job(NamedTuple):
    """A sortie, as the crew sees it."""

    flight_s: float
    use: float
    """The share of a full battery that it draws."""
    drive_m: float = 0.0
    """From the depot of the sortie before. The drive to the first of a day does not count."""


Jobs = tuple[Job, ...]
Rota = Sequence[int]
"""The battery of each sortie, from 0."""


class Charge(NamedTuple):
    start_s: float
    end_s: float
    battery: int


class Shift(NamedTuple):
    """One day. It begins with the first take-off, and ends with the last landing."""

    jobs: Jobs
    rota: Rota
    take_off_s: Sequence[float]
    charges: Sequence[Charge]

    @property
    def duration_s(self) -> float:
        return self.take_off_s[-1] + self.jobs[-1].flight_s

    @property
    def batteries_used(self) -> int:
        return len(set(self.rota))


def backwards(jobs: Jobs) -> Jobs:
    """Played in reverse, the charge above the reserve and the room for charge change places."""
    drives_m = [0.0, *(job.drive_m for job in jobs[:0:-1])]
    return tuple(job._replace(drive_m=each) for job, each in zip(jobs[::-1], drives_m, strict=True))
