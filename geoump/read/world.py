"""A radio world as a table: each sensor's share of its stated range, and whether it is silent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError
from geoump.options import units
from geoump.quantities import counted, some
from geoump.read.known_ids import KnownIds
from geoump.read.sensors.column_roles import listing, squashed
from geoump.read.sensors.ids import id_texts
from geoump.read.tables.column_units import SHARES, column_size, is_called
from geoump.read.tables.formats import read_table
from geoump.read.tables.numbers import as_text, plain, quantities, shown
from geoump.read.tables.purposes import AMOUNTS
from geoump.read.tables.table import Faults, Table, refuse_faults, refuse_no_rows

WORLD_FIELDS = ("id", "range_factor", "silent")
_WORDS = {"true": 1, "yes": 1, "false": 0, "no": 0, "y": 1, "n": 0}


def read_world(source: object, ids: pd.Index) -> tuple[Floats, Bools]:
    """The range factors and the silence of the sensors with these ids, in their order."""
    known = KnownIds(ids.tolist())
    table = read_table(source, purpose=replace(AMOUNTS, ids=known))
    refuse_no_rows(table)
    id_cells, factor_cells, silent_cells = _columns(table)
    size = column_size(table, str(factor_cells.name), SHARES, "rangefactor") or 1
    factor, _ = quantities(factor_cells, units.SHARE, size, separator=table.separator)
    flags = silent_cells.map(lambda cell: _WORDS.get(plain(as_text(cell)).lower(), cell))
    silent, _ = quantities(flags, units.NUMBER, separator=table.separator)
    own_ids = pd.Series(id_texts(id_cells), id_cells.index, object)
    faults: Faults = {}
    for cells, is_good, cure in (
        (silent_cells, np.isin(silent, (0, 1)), "must be 0 or 1"),
        (factor_cells, factor > 0, "must be a number above 0, such as 0.8"),
        (id_cells, own_ids != "", "must name a sensor"),
    ):
        faults |= {row: f"{cells.name} {shown(cell)} {cure}" for row, cell in cells[~is_good].items()}
    refuse_faults(table, faults | table.faults)
    rows = _rows_of(known, pd.Index(own_ids), table.name)
    return factor[rows], silent[rows] == 1


def _columns(table: Table) -> list[pd.Series]:
    names = list(table.cells.columns)
    found = [[name for name in names if is_called(squashed(field), name, SHARES)] for field in WORLD_FIELDS]
    if any(len(each) != 1 for each in found):
        raise InputError(
            f"--world: {table.name} needs one column each of {', '.join(WORLD_FIELDS)}, and has "
            f"{listing(names) or 'none'}. Name them so, or start from the world.csv of a simulation."
        )
    return [table.cells[name] for (name,) in found]


def _rows_of(known: KnownIds, given: pd.Index, name: str) -> Ints:
    ids, given = known.ids, known.respelt(given, name)
    wrong = {
        "has {} that the plan lacks": given.difference(ids, sort=False),
        "lacks {} of the plan": ids.difference(given, sort=False),
        "repeats {}": given[given.duplicated()].unique(),
    }
    if causes := [
        f"{words.format(counted(len(own), 'id'))} ({some(map(repr, own), len(own))})"
        for words, own in wrong.items()
        if len(own)
    ]:
        raise InputError(
            f"--world: {name} {' and '.join(causes)}. Give one row for each sensor, as the world.csv of a "
            "simulation of this plan has. In a spreadsheet, keep the ids as text."
        )
    return np.asarray(given.get_indexer(ids), np.int64)
