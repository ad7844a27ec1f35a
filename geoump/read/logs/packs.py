"""What the batteries give together: packs add up, and a monitor of their sum counts once."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from geoump.arrays import Floats
from geoump.errors import note, warn
from geoump.read.logs.log import Readings

PACK_V = 5.8, 130.0
"""From two empty cells to thirty full ones. A cell and a 5 V rail lie below."""
_SAME_SHARE = 0.04
_MOST_COMPARED = 8
_SUM_MONITOR = 10

Kind = Literal["pack", "sum", "unknown"]


class Monitor(NamedTuple):
    name: str
    time_s: Floats
    volts: Floats
    amperes: Floats
    kind: Kind = "unknown"
    """What the file says that it measures."""


class _Draw(NamedTuple):
    name: str
    kind: Kind
    volts: float
    power_w: Readings


def ardupilot_kind(number: int, parameters: Mapping[str, float]) -> Kind:
    """Of the monitor with this number from 0. Sensors of two types may well measure one battery."""
    types = {name: value for name, value in parameters.items() if value}
    own = types.get(f"BATT{f'{number + 1:X}' if number else ''}_MONITOR")
    if own == _SUM_MONITOR:
        return "sum"
    return "pack" if {*types.values()} - {_SUM_MONITOR} == {own} else "unknown"


def monitor_types(names: Sequence[bytes], values: Floats) -> dict[str, float]:
    """ArduPilot's BATTn_MONITOR among all its parameters."""
    texts = (name.partition(b"\0")[0].decode("latin-1") for name in names)
    return {
        name: float(value)
        for name, value in zip(texts, values, strict=True)
        if name.startswith("BATT") and name.endswith("_MONITOR")
    }


def power_of(log: str, monitors: Sequence[Monitor]) -> Readings | None:
    """A monitor with no current sensor reads zero or less throughout."""
    if not (draws := [draw for draw in map(_draw, monitors) if draw]):
        return None
    if packs := [each for each in draws if PACK_V[0] <= each.volts <= PACK_V[1]]:
        for each in (each for each in draws if not any(each is pack for pack in packs)):
            note(f"{log}: {each.name} is at {each.volts:.3g} V, so it is no flight battery and is left out.")
    else:
        warn(f"{log}: {draws[0].volts:.3g} V is not the voltage of a multirotor's battery. Check the powers.")
    draws = packs or draws
    _warn_of_unmeasured(log, monitors, draws)
    if len(draws) == 1:
        return draws[0].power_w
    time_s = max((each.power_w.time_s for each in draws), key=len)
    watts = [np.interp(time_s, *each.power_w, left=0, right=0) for each in draws]
    sums = [at for at, each in enumerate(draws) if each.kind == "sum" or _is_a_sum(at, watts, draws)]
    parts = [at for at in range(len(draws)) if at not in sums]
    for at in sums:
        note(f"{log}: {draws[at].name} is the sum of other batteries, and they count once.")
    for name, _, _, (own_s, _) in (draws[at] for at in parts if not sums):
        if np.ptp(own_s) < 0.9 * np.ptp(time_s):
            warn(
                f"{log}: {name} has readings for only a part of the log. Elsewhere the power may be too low."
            )
    if len(parts) > 1:
        added = f"{log}: the powers of {' and '.join(draws[at].name for at in parts)} are added up."
        if sums or all(draws[at].kind == "pack" for at in parts):
            note(added)
        else:
            warn(f"{added} If one of them repeats another, the powers and the energy are too high.")
    # A sum may hold a pack that has no readings of its own, or lack one that has.
    totals = [sum((watts[at] for at in parts), np.zeros(len(time_s))), *(watts[at] for at in sums)]
    return Readings(time_s, max(totals, key=np.sum))


def _draw(monitor: Monitor) -> _Draw | None:
    name, time_s, volts, amperes, kind = monitor
    good = np.isfinite(time_s + volts + amperes) & (volts > 0) & (amperes >= 0)
    if not (drawing := good & (amperes > 0)).any():
        return None
    time_s, watts = (each if good.all() else each[good] for each in (time_s, volts * amperes))
    if not (time_s[1:] > time_s[:-1]).all():
        time_s, first = np.unique(time_s, return_index=True)
        watts = watts[first]
    return _Draw(name, kind, _usual(volts[drawing]), Readings(time_s, watts))


def _usual(values: Floats) -> float:
    return float(np.median(values[:: len(values) // 999 + 1]))


def _is_a_sum(at: int, watts: Sequence[Floats], draws: Sequence[_Draw]) -> bool:
    """Of two or more others, all the time. One that only matches another may be an equal pack."""
    if len(draws) > _MOST_COMPARED or any(each.kind == "sum" for each in draws):
        return False
    own, *others = (watts[each][:: len(watts[at]) // 999 + 1] for each in (at, *range(len(watts))))
    # An equal pack and a small load would pass for a sum.
    others = [
        each for each in others if _SAME_SHARE < each.sum() / max(own.sum(), 1e-9) < 1 - 3 * _SAME_SHARE
    ]
    return any(
        np.abs(own - sum(some)).sum() < _SAME_SHARE * own.sum()
        for count in range(2, len(others) + 1)
        for some in combinations(others, count)
    )


def _warn_of_unmeasured(log: str, monitors: Sequence[Monitor], draws: Sequence[_Draw]) -> None:
    """A second pack at the same voltage gives its share, whether or not that is measured."""
    if any(each.kind == "sum" for each in draws):
        return
    for name, _, volts, amperes, _ in monitors:
        if (amperes > 0).any() or not len(volts := volts[volts > 0]):
            continue
        if any(abs(_usual(volts) / each.volts - 1) < 0.1 for each in draws):
            warn(
                f"{log}: {name} has a voltage but no current. If it drives the aircraft too, and no other "
                "sensor measures it, the powers and the energy are too low."
            )
