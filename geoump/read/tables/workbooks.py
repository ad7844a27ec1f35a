"""The sheets of a workbook: xlsx, xls or ods."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from geoump.errors import InputError
from geoump.read.tables.data_rows import make_table
from geoump.read.tables.header import HEAD_ROWS, find_header, guess_header
from geoump.read.tables.numbers import as_text
from geoump.read.tables.purposes import Purpose
from geoump.read.tables.table import Table, numbered


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as workbook:
        return list(workbook.sheet_names)


def read_sheet(path: Path, sheet: str, name: str, purpose: Purpose) -> Table:
    with _opened(path) as workbook:
        found = workbook.get_sheet_by_name(sheet, load_merged_cells=False)
        rows = found.to_python()
    head = [[as_text(cell).strip() for cell in row] for row in rows[:HEAD_ROWS]]
    header = find_header(head, purpose) or guess_header(head)
    body = pd.DataFrame(
        [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows[header.row + 1 :]],
        dtype=object,
    )
    body.index += header.row + 1 + (found.start or (0, 0))[0]
    return make_table(name, body, header, numbered("row"), purpose)


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        # By its content, whatever its name ends in.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            yield workbook
    except CalamineError as error:
        raise InputError(
            f"Cannot read {path.name} as a workbook: {error}. Save it again as xlsx or CSV, with no password."
        ) from None
