"""What came from the sensors: a collector's log, or any table of sensors and amounts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Floats, Ints, Records
from geoump.errors import InputError, note, warn
from geoump.limits import MAX_TRIES
from geoump.options import units
from geoump.quantities import DAY_S, counted, some
from geoump.read.known_ids import KnownIds
from geoump.read.logs.cells import SERIAL_DAYS, seconds_of
from geoump.read.logs.roles import is_a_log
from geoump.read.sensors.column_roles import listing, look_up, words
from geoump.read.sensors.ids import id_texts
from geoump.read.tables.column_units import DURATIONS, LENGTHS, VOLUMES, column_size, stated_size
from geoump.read.tables.formats import table_parts
from geoump.read.tables.numbers import as_text, decimal_mark, is_blank, quantities, sample, shown
from geoump.read.tables.purposes import TRIES
from geoump.read.tables.table import Faults, Table, refuse_faults

TRY_TYPES = {
    "sensor": "int32",
    "mb": "float64",
    "has_answered": "bool",
    "is_lost": "bool",
    "sortie": "float32",
    "utc_s": "float64",
    "start_s": "float32",
    "took_s": "float32",
    "connect_s": "float32",
    "lon": "float64",
    "lat": "float64",
    "height_m": "float32",
    "ground_m": "float32",
    "slant_m": "float32",
}
"""The first four are always known. The others are there if the table tells them, with NaN in its gaps."""
NO_SENSOR = -1

_IN = f"( in)?( ({'|'.join([*DURATIONS, *LENGTHS])}|deg|utc))?"
_NAMES = {
    "result": "result|outcome|status",
    "sortie": "sortie|flight",
    "time": f"(time|timestamp|date ?time|date|utc|when){_IN}",
    "start": f"(start|started|begin|began|from)( time| at)?{_IN}",
    "end": f"(end|ended|finish|finished|stop time|to)( time| at)?{_IN}",
    "took": f"(seconds|(duration|took|elapsed|(download|transfer|total) time)){_IN}",
    "connect": f"(connect|connecting|first byte)( time)?{_IN}",
    "lat": f"(uav )?(lat|latitude){_IN}",
    "lon": f"(uav )?(lon|lng|long|longitude){_IN}",
    "height": f"(uav |rel |relative )?(height|altitude|alt){_IN}",
    "ground": f"(ground|over the ground|ground distance|horizontal distance){_IN}",
    "slant": f"(distance|slant|slant distance|straight distance){_IN}",
}
_TIMES = ("time", "start", "end")
_MEASURES: dict[str, tuple[str, units.Dimension, float, float]] = {
    "took": ("took_s", units.DURATION, 0, 1e7),
    "connect": ("connect_s", units.DURATION, 0, 1e7),
    "lat": ("lat", units.NUMBER, -90, 90),
    "lon": ("lon", units.NUMBER, -360, 360),
    "height": ("height_m", units.LENGTH, -1e4, 1e5),
    "ground": ("ground_m", units.LENGTH, 0, 1e7),
    "slant": ("slant_m", units.LENGTH, 0, 1e7),
}
"""For each role: its field of a try, its dimension, and its bounds."""
_ID_NAMES = ("(sensor|station|logger|node|device)( id| name)?", "id", "name")
_CAME = frozenset({"collected", "received", "downloaded", "fetched", "transferred", "came", "got", "rx"})
_AN_AMOUNT = _CAME | {"amount", "size", "volume", "data", "download"}
_DID_NOT_COME = frozenset(
    {"planned", "expected", "stored", "left", "remaining", "earlier", "wanted", "capacity", "free", "max"}
    | {"rate", "speed", "per", "s", "sec", "time", "date", "at"}
)
_WITH_UNIT = re.compile(r"[-+]?[\d.,' ]*\d\s*([a-zA-Z]+)")
_THOUSANDS = r"^([1-9]\d{0,2})[.,](\d{3})$"
_ANSWERS = frozenset({"emptied", "partial", "lost", "ok", "done", "complete", "success"})
_NUMERIC = re.compile(r"[-+−]?[\d.,' ]*\d([eE][-+]?\d+)? ?[a-zA-Z]{0,4}")
_SERIAL_1970 = 25_569
_MOST_MB, _LATEST_MS = 1e12, 1e14
_LEAST_UTC_S = 1e8


class Received(NamedTuple):
    name: str
    tries: pd.DataFrame
    """It has the `TRY_TYPES`."""


def read_received(
    source: object, ids: KnownIds | None, chosen: Mapping[str, str], needs_clock: bool
) -> Received:
    """Without `ids` it has to be a test of the radio. A time of day is read only if it `needs_clock`."""
    # Memory that is never written costs nothing, and joining the parts would take twice as much.
    reader, columns, count = None, dict[str, Records](), 0
    for table in table_parts(source, replace(TRIES, chosen=chosen, ids=ids or ())):
        reader = reader or _Reader(table, ids, chosen, needs_clock)
        part = reader.tries_of(table)
        if count + len(part) > MAX_TRIES:
            raise InputError(
                f"{table.name} has more than the limit of {MAX_TRIES:,} tries. Review one day at a time."
            )
        for name in part.keys().difference(list(columns)):
            columns[name] = np.empty(MAX_TRIES, TRY_TYPES[name])
            columns[name][:count] = np.nan if count else 0
        for name, values in columns.items():
            values[count : count + len(part)] = part.get(name, np.nan)
        count += len(part)
    assert reader
    reader.finish()
    if not count:
        warn(f"{reader.name} has no rows, so nothing came by it.")
    tries = {name: columns[name][:count] for name in TRY_TYPES if name in columns}
    return Received(reader.name, pd.DataFrame(tries, copy=False))


class _Reader:
    """The first part of a table settles what its columns are."""

    def __init__(
        self, table: Table, ids: KnownIds | None, chosen: Mapping[str, str], needs_clock: bool
    ) -> None:
        self.name, self._ids, names = table.name, ids, list(table.cells.columns)
        for wanted in (chosen[role] for role in ("id", "received") if role in chosen):
            if look_up(wanted, names) is None:
                raise InputError(
                    f"{self.name} has no column {wanted!r}. Give --column one of: {listing(names)}."
                )
        given = {role: name for role, wanted in chosen.items() if (name := look_up(wanted, names))}
        self._amount = given.get("received") or _amount_column(table)
        self._size_mb = column_size(table, self._amount, VOLUMES)
        free = [name for name in names if name != self._amount]
        self._roles = {
            role: name for role in ("id", *_NAMES) if (name := given.get(role) or _named(role, table, free))
        }
        self._settle_ids(table, free, "id" in given)
        if not {"lat", "lon", "height"} <= self._roles.keys():
            self._roles = {role: name for role, name in self._roles.items() if role not in ("lat", "lon")}
        if "start" in self._roles and not needs_clock:
            self._roles.pop("time", None)
        if {"stop", "offset_s"} <= set(names):
            warn(f"{self.name} looks like a plan's schedule, and not like what came. For that, give --flown.")
        self._units = table.units
        self._unknown: dict[str, None] = {}
        self._blank: list[str] = []
        self._blanks, self._torn = 0, ""

    def _settle_ids(self, table: Table, free: Sequence[str], is_chosen: bool) -> None:
        is_test = bool(self._roles.keys() & {"slant", "ground"})
        if self._ids is None:
            if not is_test:
                raise InputError(
                    f"{self.name} cannot be reviewed without the plan that was flown. Give its folder as "
                    "--plan. Only a test of the radio needs none, if it has a column distance_m."
                )
            self._roles.pop("id", None)
            return
        ids, named = self._ids, self._roles.get("id")

        def fits(name: str) -> bool:
            texts = id_texts(pd.Series(sample(table.cells[name]), dtype=object))
            return 2 * sum(text in ids for text in texts) > len(texts)

        if not (is_chosen or (named and fits(named))):
            others = [name for name in free if name not in self._roles.values()]
            # Any count looks like the ids of sensors that go by number.
            is_only = len(others) == 1 and not named
            others = [
                name for name in others if fits(name) and (is_only or not _are_counts(table.cells[name]))
            ]
            self._roles |= {"id": others[0]} if others else {}
        if not ("id" in self._roles or is_test):
            raise InputError(
                f"{self.name} has no column of the sensors' ids, such as {ids.ids[0]!r}. Name it sensor_id, "
                f"or give --column id=NAME with one of: {listing(list(table.cells.columns))}."
            )

    def tries_of(self, table: Table) -> pd.DataFrame:
        table, roles = replace(self._whole_rows(table), units=self._units), self._roles
        numbers, cells = (
            _Numbers(table, [self._amount, *(roles[role] for role in roles if role != "id")]),
            table.cells,
        )
        mb = numbers.amounts_mb(self._amount, self._size_mb)
        result = _results(cells[roles["result"]]) if "result" in roles else pd.Series("", cells.index)
        tries = {
            "sensor": self._sensors(table, mb, numbers.faults),
            "mb": np.nan_to_num(mb),
            "has_answered": (mb > 0) | result.isin(_ANSWERS).to_numpy(),
            "is_lost": (result == "lost").to_numpy(),
        }
        for role in roles.keys() & _MEASURES:
            name, dimension, low, high = _MEASURES[role]
            tries[name] = numbers.measured(roles[role], dimension, low, high)
        if "sortie" in roles:
            tries["sortie"] = quantities(cells[roles["sortie"]], units.NUMBER)[0]
        times = {role: numbers.moments_s(roles[role], role == "time") for role in _TIMES if role in roles}
        begun = times.get("start", times.get("time"))
        if begun is not None and "end" in times:
            tries.setdefault("took_s", times["end"] - begun)
        for role in ("time", "start"):
            if role in times and np.isfinite(times[role]).any():
                is_utc = _has_clock(cells[roles[role]]) or np.nanmax(times[role]) > _LEAST_UTC_S
                tries["utc_s" if is_utc else "start_s"] = times[role]
        refuse_faults(table, numbers.faults | table.faults)
        is_blank_row = np.isnan(mb) & result.isin(["", *_ANSWERS]).to_numpy()
        self._blanks += int(is_blank_row.sum())
        self._blank += map(table.place, cells.index[is_blank_row][:5])
        return pd.DataFrame(tries)[~is_blank_row]

    def finish(self) -> None:
        if self._unknown and self._ids:
            unknown, ids = self._unknown, self._ids.ids
            raise InputError(
                f"{self.name} has {counted(len(unknown), 'id')} that the plan lacks: "
                f"{some(map(repr, unknown), len(unknown))}. The plan's are "
                f"{some(map(repr, ids), len(ids), 3)}. If it is the log of another plan, give that one as "
                "--plan. Else correct the ids, or name their column with --column id=NAME."
            )
        if self._torn:
            warn(f"{self.name} is cut off in {self._torn}. That row is left out.")
        if self._blanks:
            places = some(self._blank, self._blanks)
            warn(
                f"{self.name}: left out, as {self._amount} has no value: {places}. "
                "For a try that failed, write 0."
            )
        told = {role: name for role, name in self._roles.items() if role == "id"} | {"received": self._amount}
        if set(told.values()) - {"id", "sensor_id", "collected_mb"}:
            columns = ", ".join(f'{role} from "{name}"' for role, name in told.items())
            note(f"Columns of {self.name}: {columns}. Choose others with --column.")

    def _whole_rows(self, table: Table) -> Table:
        """Without a last row that a power cut has torn."""
        if not (table.is_cut_off and "result" in self._roles):
            return table
        self._torn = table.place(table.cells.index[-1])
        return replace(table, cells=table.cells.iloc[:-1])

    def _sensors(self, table: Table, mb: Floats, faults: Faults) -> Ints:
        if not (self._ids and "id" in self._roles):
            return np.full(len(mb), NO_SENSOR)
        texts = np.array(id_texts(table.cells[self._roles["id"]]), object)
        rows = self._ids.rows_of(texts.tolist(), self.name)
        is_unnamed = (rows < 0) & (texts == "")
        faults |= dict.fromkeys(
            table.cells.index[is_unnamed & (mb >= 0)], f"{self._roles['id']} has no value"
        )
        self._unknown |= dict.fromkeys(texts[(rows < 0) & ~is_unnamed].tolist())
        return rows


class _Numbers:
    """The numbers of one part of a table, and what is wrong with them."""

    def __init__(self, table: Table, used: Sequence[str]) -> None:
        self._table, self.faults = table, dict[int, str]()
        self._mark = decimal_mark(table, used)

    def amounts_mb(self, name: str, size_mb: float | None) -> Floats:
        cells, mark = self._table.cells[name], self._mark
        if (size_mb or 1) <= VOLUMES["byte"] and not mark and cells.dtype.kind == "O":
            # Bytes have no fractions, so 512.000 is half a million.
            cells = cells.map(as_text).str.replace(_THOUSANDS, r"\1\2", regex=True)
        elif (size_mb or 1) < 1 and self._table.separator == ";":
            mark = mark or ","  # So that 15.000 kB is refused, as it may be either.
        mb, wrong = self._read(cells, units.VOLUME, size_mb or 1, 0, _MOST_MB, mark)
        self.faults |= {
            row: why + " (for a try that failed, write 0)" * ("not a" in why) for row, why in wrong.items()
        }
        for cell in () if size_mb else cells[mb > 0]:
            if not _WITH_UNIT.fullmatch(as_text(cell)):
                raise InputError(
                    f"{self._table.name}: {name} {shown(cell)} has no unit, and could be bytes or MB. Put "
                    f"the unit in the column's name, as in {name}_mb or {name}_bytes, or after each number."
                )
        return mb

    def measured(self, name: str, dimension: units.Dimension, low: float, high: float) -> Floats:
        sizes = DURATIONS if dimension is units.DURATION else LENGTHS if dimension is units.LENGTH else {}
        size = column_size(self._table, name, sizes) or 1
        values, wrong = self._read(self._table.cells[name], dimension, size, low, high, self._mark)
        self.faults |= wrong
        return values

    def moments_s(self, name: str, may_be_serial: bool) -> Floats:
        """Since 1970, since midnight or since take-off. A spreadsheet's serial dates count days."""
        if _has_clock(cells := self._table.cells[name]):
            return seconds_of(cells)
        values = self.measured(name, units.DURATION, -DAY_S, _LATEST_MS)
        is_serial = (values > SERIAL_DAYS[0]) & (values < SERIAL_DAYS[1]) & may_be_serial
        return np.select([is_serial, values > 1e11], [(values - _SERIAL_1970) * DAY_S, values / 1000], values)

    def _read(
        self, cells: pd.Series, dimension: units.Dimension, size: float, low: float, high: float, mark: str
    ) -> tuple[Floats, Faults]:
        values, wrong = quantities(cells, dimension, size, mark, self._table.separator)
        beyond = cells[(values < low) | (values > high)]
        return values, wrong | {row: f"{cells.name} {shown(cell)} cannot be" for row, cell in beyond.items()}


def _named(role: str, table: Table, names: Sequence[str]) -> str | None:
    """A column called date may hold no time of day, and one called start anything at all."""

    def holds(cells: pd.Series) -> bool:
        texts = list(map(as_text, sample(cells)))
        is_numeric = 2 * sum(bool(_NUMERIC.fullmatch(text)) for text in texts) >= len(texts)
        return is_numeric or role in ("id", "result") or (role in _TIMES and _has_clock(cells))

    phrases = _ID_NAMES if role == "id" else [_NAMES[role]]
    fitting = (name for phrase in phrases for name in names if re.fullmatch(phrase, " ".join(words(name))))
    return next((name for name in fitting if holds(table.cells[name])), None)


def _are_counts(cells: pd.Series) -> bool:
    return all(as_text(cell).isdecimal() for cell in sample(cells))


def _has_clock(cells: pd.Series) -> bool:
    return any(re.search(r"\d:\d", as_text(cell)) for cell in sample(cells))


def _results(cells: pd.Series) -> pd.Series:
    return cells.map({cell: "" if is_blank(cell) else as_text(cell).lower() for cell in cells.unique()})


def _amount_column(table: Table) -> str:
    """One that is named for what came goes before one that only has a unit."""

    def has_unit(name: str) -> bool:
        in_cells = (_WITH_UNIT.fullmatch(as_text(cell)) for cell in sample(table.cells[name]))
        is_stated = stated_size(table, name, VOLUMES)
        return bool(is_stated) or any(each and each[1].lower() in VOLUMES for each in in_cells)

    names = list(table.cells.columns)
    free = [name for name in names if _DID_NOT_COME.isdisjoint(words(name))]
    sized = list(filter(has_unit, free))
    for fitting in (
        [name for name in sized if _CAME.intersection(words(name))],
        [name for name in free if _CAME.intersection(words(name)) and set(words(name)) <= _AN_AMOUNT],
        sized,
        [name for name in free if _AN_AMOUNT.intersection(words(name))],
    ):
        if len(fitting) > 1:
            raise InputError(
                f"{table.name}: both {fitting[0]} and {fitting[1]} could be what came. "
                f"Choose with --column received={fitting[0]}."
            )
        if fitting:
            return str(fitting[0])
    if is_a_log(names):
        raise InputError(f"--received: {table.name} looks like a flight log. Give it without --received.")
    raise InputError(
        f"{table.name} has no column of amounts with a unit. Name it like collected_mb or bytes, or give "
        f"--column received=NAME with one of: {listing(names)}."
    )
