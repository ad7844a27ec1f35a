"""Which columns of a table hold the voltage and the current of each pack."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.errors import warn
from geoump.read.logs.log import GAP_S, UNIT_CURE
from geoump.read.logs.packs import PACK_V, Kind, Monitor
from geoump.read.logs.places import Sampler
from geoump.read.logs.roles import UNITS, UNLIKELY, Column, ambiguous, says, words_of
from geoump.read.sensors.column_roles import listing

_PACK_A = 0.5, 600.0
_MOST_PACKS = 8
_SAME_SHARE = 0.1
_TELLS_A_PACK = r"\d+|b|left|right|front|rear|back|upper|lower|aux|second|secondary"
_FIRST = ("0",), ("1",)
"""A current with no number may be that of the pack with one of these."""
_TELLS_A_SUM = "total|sum|combined"
_TELLS_NO_PACK = "|".join(
    [*UNITS["current"], "current|curr|amps?|raw|filtered|latest|batt?|battery|pack|smart|bms|fc|osd|sys"]
)


class Pack(NamedTuple):
    voltage: Column
    current: Column | None
    kind: Kind = "unknown"


def packs_in(
    log: str,
    voltages: Sequence[Column],
    currents: Sequence[Column],
    chosen: Collection[str],
    sample: Sampler,
    aloft: Bools,
) -> list[Pack]:
    """`chosen` are the roles whose first column the user has named."""
    currents = [_as_drawn(each) for each in currents]
    seen = {each.name: sample(each.values) for each in (*voltages, *currents)}
    for role, columns in (("voltage", voltages), ("current", currents)):
        if role in chosen and not (seen[columns[0].name] > 0).any():
            warn(f"{log}: the power is left out, since {columns[0].name!r} has no {role} above zero.")
            return []
    voltages, currents = (
        [one for one in each if (seen[one.name] > 0).any()] for each in (voltages, currents)
    )
    if not (voltages and currents):
        return []
    usual = {name: _usual(values[aloft]) for name, values in seen.items()}
    volts = [each for each in voltages if _is_a_voltage(seen[each.name][aloft])]
    amps = [each for each in currents if each.rank < UNLIKELY and _is_a_current(seen[each.name], aloft)]
    volts = [each for each in volts if each.rank == min(one.rank for one in volts)]
    rails = {_tag(each) for each in voltages if usual[each.name] < PACK_V[0]} - {(), *map(_tag, volts)}
    amps = [each for each in amps if _tag(each) not in rails] or amps
    # A payload draws as much on the ground.
    amps = [each for each in amps if np.nanmin(seen[each.name]) < 0.7 * usual[each.name]] or amps
    if "voltage" in chosen:
        volts = list(voltages)
    if "current" in chosen:
        _warn_of_chosen(log, currents[0], amps, seen, aloft)
        amps = currents[:1]
    for role, unit, fit, named in (("voltage", "mV", volts, voltages), ("current", "mA", amps, currents)):
        if not fit:
            warn(
                f"{log}: the power is left out, since the {role} of a whole battery is not in "
                f"{listing([each.name for each in named])}, where {usual[named[0].name]:,.5g} is usual in "
                f"flight. Name the column with --column {role}=NAME, or "
                f"{UNIT_CURE.format(role=role, unit=unit)}."
            )
    if not (volts and amps):
        return []
    own = _one_for_each_pack(log, amps, usual)
    packs = [
        Pack(_voltage_of(log, each, tag, volts, seen, usual), each, _kind(each, len(own)))
        for tag, each in own.items()
    ]
    if "current" in chosen or "voltage" in chosen:
        return packs
    spare = {_tag(each): each for each in volts if _tag(each) and _tag(each) not in own}
    used = {pack.voltage.name for pack in packs}
    for each in (each for each in currents if _tag(each) and _tag(each) not in own and each.rank < UNLIKELY):
        if usual[each.name] > _PACK_A[1]:
            warn(
                f"{log}: {each.name!r} is left out, since {usual[each.name]:,.0f} A is no pack's current. "
                "The powers may be too low. If it is in mA, end its name in (mA)."
            )
            spare.pop(_tag(each), None)
    return packs + [Pack(each, None) for each in spare.values() if each.name not in used]


def _as_drawn(current: Column) -> Column:
    """Some count what a battery gives as negative."""
    return current._replace(values=-current.values) if np.nansum(current.values) < 0 else current


def _usual(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def _is_a_voltage(volts: Floats) -> bool:
    """A percentage may lie in the same range, but falls further, or in whole steps."""
    if not PACK_V[0] <= _usual(volts) <= PACK_V[1]:
        return False
    low, high = np.quantile(volts := volts[volts > 0], [0.05, 0.95])
    return bool(low > 0.6 * high and (high - low < 5 or (volts % 1).any()))


def _is_a_current(amperes: Floats, aloft: Bools) -> bool:
    """No flag, and no count of the charge or the waypoints, which goes only one way."""
    known = amperes[np.isfinite(amperes)]
    steps = np.diff(known)
    counts = np.sum(steps != 0) > 2 and (steps.min() >= 0 or steps.max() <= 0)
    counts = counts and np.ptp(amperes[aloft & (amperes >= 0)].tolist() or [0]) > _usual(amperes[aloft]) / 3
    return _PACK_A[0] <= _usual(amperes[aloft]) <= _PACK_A[1] and not counts and not {*known} <= {0, 1}


def _warn_of_chosen(
    log: str, current: Column, fit: Sequence[Column], seen: dict[str, Floats], aloft: Bools
) -> None:
    usual_a = _usual(seen[current.name][aloft])
    others = [
        each.name
        for each in fit
        if (_tag(current) and _tag(each) != _tag(current) and (_tag(each) or _tag(current) not in _FIRST))
        or _usual(seen[each.name][aloft]) > 1.5 * usual_a
    ]
    if not _is_a_current(seen[current.name], aloft):
        warn(f"{log}: {current.name!r} does not behave like a battery's current. Check the powers.")
    elif current.rank == UNLIKELY:
        warn(f"{log}: {current.name!r} is named like one part's current. The powers may be far too low.")
    elif others:
        warn(f"{log}: only {current.name!r} counts, and not {listing(others)}. The powers may be too low.")


def _tag(column: Column) -> tuple[str, ...]:
    """The words that tell its pack from others."""
    return tuple(word for word in words_of(column.name) if says(word, _TELLS_A_PACK))


def _kind(current: Column, count: int) -> Kind:
    if count > 1 and says(current.name, _TELLS_A_SUM):
        return "sum"
    return "pack" if _tag(current) else "unknown"


def _odd_word(current: Column, others: Sequence[Column]) -> tuple[str, ...]:
    """Names that differ in one word, such as port_current and starboard_current, may be of two packs."""
    own = words_of(current.name)
    for other in (words_of(each.name) for each in others if len(words_of(each.name)) == len(own)):
        odd = [pair for pair in zip(own, other, strict=True) if pair[0] != pair[1]]
        if len(odd) == 1 and not any(says(word, _TELLS_NO_PACK) for word in odd[0]):
            return odd[0][:1]
    return ()


def _one_for_each_pack(
    log: str, currents: Sequence[Column], usual: dict[str, float]
) -> dict[tuple[str, ...], Column]:
    def agree(one: Column, other: Column) -> bool:
        return abs(usual[one.name] / usual[other.name] - 1) < _SAME_SHARE

    own: dict[tuple[str, ...], Column] = {}
    for each in currents:
        tag = ("sum",) if says(each.name, _TELLS_A_SUM) else _tag(each) or _odd_word(each, currents)
        if not agree(first := own.setdefault(tag, each), each):
            raise ambiguous(log, "the battery's current", ["current"], first.name, each.name)
    # Beside a first pack that has a number, a current without one that reads the same is that pack's.
    first_pack = next((own[tag] for tag in _FIRST if tag in own), None)
    if first_pack and () in own and agree(own[()], first_pack):
        del own[()]
    return own


def _voltage_of(
    log: str,
    current: Column,
    tag: tuple[str, ...],
    voltages: Sequence[Column],
    seen: dict[str, Floats],
    usual: dict[str, float],
) -> Column:
    """The pack's own, or else the one that all share."""
    own = [each for each in voltages if tag and set(tag) <= set(words_of(each.name))]
    left = own or [each for each in voltages if not _tag(each)] or voltages
    # A regulated supply does not sag.
    left = [each for each in left if np.nanmax(seen[each.name]) > 1.005 * usual[each.name]] or left
    for each in left:
        if abs(usual[each.name] / usual[left[0].name] - 1) > _SAME_SHARE:
            raise ambiguous(log, f"the voltage of {current.name!r}", ["voltage"], left[0].name, each.name)
    return max(left, key=lambda each: round(np.mean(seen[each.name] > 0), 1))


def monitors_of(
    packs: Sequence[Pack], numbers: Sequence[Column], time_s: Floats, rows: slice
) -> list[Monitor]:
    """Of some rows. `numbers` may tell which pack each row is of, where the packs take turns."""
    found, time_s = [], time_s[rows]
    for voltage, current, kind in packs:
        volts = voltage.values[rows]
        if current is None:
            found.append(Monitor(repr(voltage.name), time_s, volts, np.zeros(len(volts))))
            continue
        amperes = current.values[rows]
        for name, own in _turns(numbers, rows, np.isfinite(amperes)).items():
            filled = _filled(time_s[own], volts[own])
            found.append(
                Monitor(
                    repr(current.name) + name, time_s[own], filled, amperes[own], "pack" if name else kind
                )
            )
    return found


def _turns(numbers: Sequence[Column], rows: slice, is_read: Bools) -> dict[str, Bools | slice]:
    for column in numbers:
        number = column.values[rows]
        told = number[is_read & np.isfinite(number)]
        if np.sum(np.diff(told) != 0) > len(told) / 10 and len(kinds := np.unique(told)) <= _MOST_PACKS:
            return {f" of pack {each:g}": number == each for each in kinds}
    return {"": slice(None)}


def _filled(time_s: Floats, volts: Floats) -> Floats:
    """The voltage may stand in other rows than the current."""
    if (known := np.flatnonzero(np.isfinite(volts))).size in (0, len(volts)):
        return volts
    last = known[np.maximum(np.searchsorted(known, np.arange(len(volts)), "right") - 1, 0)]
    return np.where(np.abs(time_s - time_s[last]) <= GAP_S, volts[last], np.nan)
