"""Lay shares of slots out in time, so that a sensor keeps its link for as long as it can."""

from itertools import pairwise

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.schedule.airtime import MS, Transfers
from geoump.schedule.shares import Shares


def sequenced(shares: Shares, need_s: Floats, links: int) -> tuple[Transfers, Ints]:
    """Transfers that hold these shares, and the link of each."""
    order = np.argsort(shares.from_ms, kind="stable")
    sent_s = np.bincount(shares.sensor, shares.held_s * shares.rate, len(need_s))
    emptied = (sent_s >= need_s - 1e-9)[shares.sensor]
    asked_ms = np.where(emptied, np.ceil(shares.held_s * MS - 1e-4), np.rint(shares.held_s * MS))
    sensor, from_ms, to_ms, asked, firm = (
        each[order].tolist()
        for each in (shares.sensor, shares.from_ms, shares.to_ms, asked_ms.astype(np.int64), emptied)
    )
    cuts = [*np.unique(from_ms, return_index=True)[1].tolist(), len(order)]
    board, begins = _Board(links), set(zip(sensor, from_ms, strict=True))
    for first, after in pairwise(cuts):
        start_ms, end_ms, room_ms = from_ms[first], to_ms[first], links * (to_ms[first] - from_ms[first])
        left_ms = {}
        # Rounding is at the cost of the sensors that stay partly full anyway.
        for row in sorted(range(first, after), key=lambda row: (not firm[row], asked[row])):
            if (given_ms := min(asked[row], end_ms - start_ms, room_ms)) > 0:
                left_ms[sensor[row]], room_ms = given_ms, room_ms - given_ms
        board.fill(start_ms, end_ms, left_ms, {each for each in left_ms if (each, end_ms) in begins})
    *columns, link = np.array(board.transfers, np.int64).reshape(-1, 4).T.copy()
    return Transfers(*columns), link


class _Board:
    def __init__(self, links: int) -> None:
        self.links = links
        self.transfers: list[list[int]] = []
        """Sensor, start, end and link."""
        self.running: dict[int, list[int]] = {}

    def fill(self, now_ms: int, end_ms: int, left_ms: dict[int, int], going_on: set[int]) -> None:
        """No link idles while a sensor waits, and one is taken over only when a sensor can wait no longer."""
        running = {each: held for each, held in self.running.items() if held[2] == now_ms and each in left_ms}
        waiting = sorted(
            left_ms.keys() - running.keys(), key=lambda each: (each in going_on, -left_ms[each], each)
        )
        while waiting or running:
            free = sorted(set(range(self.links)) - {held[3] for held in running.values()}, reverse=True)
            urgent = [each for each in waiting if left_ms[each] == end_ms - now_ms]
            for each in urgent + [each for each in waiting[: len(free)] if each not in urgent]:
                if not free:
                    if each not in urgent:
                        break
                    waiting.append(ousted := min(running, key=left_ms.__getitem__))
                    free.append(running.pop(ousted)[3])
                waiting.remove(each)
                running[each] = [each, now_ms, now_ms, free.pop()]
                self.transfers.append(running[each])
            can_wait_ms = end_ms - now_ms - max(map(left_ms.__getitem__, waiting), default=0)
            passed_ms = min(can_wait_ms, *map(left_ms.__getitem__, running))
            now_ms += passed_ms
            for each, held in running.items():
                held[2], left_ms[each] = now_ms, left_ms[each] - passed_ms
            self.running, running = running, {each: held for each, held in running.items() if left_ms[each]}
