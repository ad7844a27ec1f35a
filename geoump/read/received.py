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
from geoump.quantities import counted, some
from geoump.read.known_ids import KnownIds
from geoump.read.logs.cells import SERIAL_DAYS, seconds_of
from geoump.read.logs.roles import NEEDED, find_roles
from geoump.read.sensors.column_roles import listing, look_up, words
from geoump.read.sensors.ids import id_texts
from geoump.read.tables.formats import table_parts
from geoump.read.tables.numbers import as_text, decimal_marks, is_blank, quantities, sample, shown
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
DAY_S = 86_400

_IN = r"( in)?( (s|sec|secs|seconds|ms|min|minutes|m|metres|meters|km|ft|feet|deg|utc))?"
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
_ID_NAMES = ("(sensor|station|logger|node|device)( id| name)?", "id", "name")
_SCALES = {"ms": 1e-3, "min": 60, "minutes": 60, "km": 1000, "ft": 0.3048, "feet": 0.3048}
_SIZES = {name.lower(): size for name, size in units.VOLUME.sizes.items() if name} | {
    prefix + unit + plural: size * factor
    for prefix, factor in {"": 1, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}.items()
    for unit, size in (("byte", 1e-6), ("bit", 1e-6 / 8))
    for plural in ("", "s")
}
_CAME = frozenset({"collected", "received", "downloaded", "fetched", "transferred", "came", "got", "rx"})
_AN_AMOUNT = _CAME | {"amount", "size", "volume", "data", "download"}
_DID_NOT_COME = frozenset(
    {"planned", "expected", "stored", "left", "remaining", "earlier", "wanted", "capacity", "free", "max"}
    | {"rate", "speed", "per", "s", "sec", "time", "date", "at"}
)
_WITH_UNIT = re.compile(r"[-+]?[\d.,' ]*\d\s*([a-zA-Z]+)")
_THOUSANDS = r"^([1-9]\d{0,2})[.,](\d{3})$"
_ANSWERS = frozenset({"emptied", "partial", "lost", "ok", "done", "complete", "success"})
_EXCEL_EPOCH_DAYS = 25_569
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
    for table in table_parts(source, ids or ()):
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
        self._size_mb = _size_of(self._amount) or _size_of(table.units.get(self._amount, ""))
        free = [name for name in names if name != self._amount]
        self._roles = {
            role: name for role in ("id", *_NAMES) if (name := given.get(role) or _named(role, free))
        }
        self._settle_ids(table, free, "id" in given)
        if not {"lat", "lon", "height"} <= self._roles.keys():
            self._roles = {role: name for role, name in self._roles.items() if role not in ("lat", "lon")}
        if "start" in self._roles and not needs_clock:
            self._roles.pop("time", None)
        if {"stop", "offset_s"} <= set(names):
            warn(f"{self.name} looks like a plan's schedule, and not like what came. For that, give --flown.")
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
            others = [name for name in free if name not in self._roles.values() and fits(name)]
            self._roles |= {"id": others[0]} if others else {}
        if not ("id" in self._roles or is_test):
            raise InputError(
                f"{self.name} has no column of the sensors' ids, such as {ids.ids[0]!r}. Name it sensor_id, "
                f"or give --column id=NAME with one of: {listing(list(table.cells.columns))}."
            )

    def tries_of(self, table: Table) -> pd.DataFrame:
        table, faults = self._whole_rows(table), dict[int, str]()
        cells, roles = table.cells, self._roles
        numeric = [self._amount, *(roles[role] for role in ("lat", "lon", "start", "took") if role in roles)]
        marks = decimal_marks(cell for name in numeric for cell in sample(cells[name]))
        mark = marks.pop() if len(marks) == 1 else ""

        def numbers(name: str, dimension: units.Dimension, size: float, low: float, high: float) -> Floats:
            values, wrong = quantities(cells[name], dimension, size, mark, table.separator)
            beyond = cells[name][(values < low) | (values > high)]
            faults.update(wrong | {row: f"{name} {shown(cell)} cannot be" for row, cell in beyond.items()})
            return values

        def measured(role: str, dimension: units.Dimension, low: float = 0, high: float = 1e7) -> Floats:
            return numbers(roles[role], dimension, _SCALES.get(words(roles[role])[-1], 1), low, high)

        def moments(role: str) -> Floats:
            """Seconds since 1970, since midnight or since take-off."""
            if any(re.search(r"\d:\d", as_text(cell)) for cell in sample(cells[roles[role]])):
                return seconds_of(cells[roles[role]])
            values = measured(role, units.DURATION, -DAY_S, np.inf)
            is_serial = (values > SERIAL_DAYS[0]) & (values < SERIAL_DAYS[1]) & (role == "time")
            return np.where(
                is_serial, (values - _EXCEL_EPOCH_DAYS) * DAY_S, values / (1 + 999 * (values > 1e11))
            )

        if (self._size_mb or 1) <= _SIZES["byte"] and not mark and cells[self._amount].dtype.kind == "O":
            # Bytes have no fractions, so 512.000 is half a million.
            whole = cells[self._amount].map(as_text).str.replace(_THOUSANDS, r"\1\2", regex=True)
            cells = cells.assign(**{self._amount: whole})
        elif (self._size_mb or 1) < 1 and table.separator == ";":
            mark = mark or ","  # So that 15.000 kB is refused, as it may be either.
        mb = numbers(self._amount, units.VOLUME, self._size_mb or 1, 0, 1e12)
        faults.update(
            {row: f"{why} (for a try that failed, write 0)" for row, why in faults.items() if "not a" in why}
        )
        self._check_unit(table, mb)
        result = _results(cells[roles["result"]]) if "result" in roles else pd.Series("", cells.index)
        tries = {
            "sensor": self._sensors(table, mb, faults),
            "mb": np.nan_to_num(mb),
            "has_answered": (mb > 0) | result.isin(_ANSWERS).to_numpy(),
            "is_lost": (result == "lost").to_numpy(),
        }
        for role, name, dimension, *limits in (
            ("took", "took_s", units.DURATION),
            ("connect", "connect_s", units.DURATION),
            ("lat", "lat", units.NUMBER, -90, 90),
            ("lon", "lon", units.NUMBER, -360, 360),
            ("height", "height_m", units.LENGTH, -1e4, 1e5),
            ("ground", "ground_m", units.LENGTH),
            ("slant", "slant_m", units.LENGTH),
        ):
            tries |= {name: measured(role, dimension, *limits)} if role in roles else {}
        if "sortie" in roles:
            tries["sortie"] = quantities(cells[roles["sortie"]], units.NUMBER)[0]
        times = {role: moments(role) for role in ("time", "start", "end") if role in roles}
        begun = times.get("start", times.get("time"))
        if begun is not None and "end" in times:
            tries.setdefault("took_s", times["end"] - begun)
        for role in ("time", "start"):
            if role in times and np.isfinite(times[role]).any():
                has_clock = ":" in as_text(sample(cells[roles[role]])[0])
                is_utc = has_clock or np.nanmax(times[role]) > _LEAST_UTC_S
                tries["utc_s" if is_utc else "start_s"] = times[role]
        refuse_faults(table, faults | table.faults)
        is_blank_row = np.isnan(mb) & (result == "").to_numpy()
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

    def _check_unit(self, table: Table, mb: Floats) -> None:
        cells = table.cells[self._amount][mb > 0]
        bare = () if self._size_mb else (each for each in cells if not _WITH_UNIT.fullmatch(as_text(each)))
        for cell in bare:
            raise InputError(
                f"{self.name}: {self._amount} {shown(cell)} has no unit, and could be bytes as well as MB. "
                f"Put the unit in the column's name, as in {self._amount}_mb or {self._amount}_bytes, or "
                "after each number."
            )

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


def _named(role: str, names: Sequence[str]) -> str | None:
    phrases = _ID_NAMES if role == "id" else [_NAMES[role]]
    fitting = (name for phrase in phrases for name in names if re.fullmatch(phrase, " ".join(words(name))))
    return next(fitting, None)


def _results(cells: pd.Series) -> pd.Series:
    return cells.map({cell: "" if is_blank(cell) else as_text(cell).lower() for cell in cells.unique()})


def _size_of(name: str) -> float | None:
    """The MB in the unit that a name gives. `words` takes the MiB of size_MiB for two."""
    parts = words(name)
    spellings = ("".join(parts[-2:]), *re.findall("[a-z]+", name.lower()), *parts)
    return next(
        (_SIZES[each] for each in spellings if each in _SIZES and (each != "b" or parts[-1] == "b")), None
    )


def _amount_column(table: Table) -> str:
    """One that is named for what came goes before one that only has a unit."""

    def has_unit(name: str) -> bool:
        in_cells = (_WITH_UNIT.fullmatch(as_text(cell)) for cell in sample(table.cells[name]))
        is_stated = _size_of(name) or _size_of(table.units.get(name, ""))
        return bool(is_stated) or any(each and each[1].lower() in _SIZES for each in in_cells)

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
    if find_roles(names, {}).keys() >= set(NEEDED):
        raise InputError(f"--received: {table.name} looks like a flight log. Give it without --received.")
    raise InputError(
        f"{table.name} has no column of amounts with a unit. Name it like collected_mb or bytes, or give "
        f"--column received=NAME with one of: {listing(names)}."
    )
