"""A column of dates."""

from typing import Any

import numpy as np
import pandas as pd

from geoump.errors import InputError, warn
from geoump.options.dates import one_date, readings, shared_orders
from geoump.read.tables.numbers import as_text, is_blank
from geoump.read.tables.table import Faults


def read_dates(cells: pd.Series) -> tuple[Any, Faults]:
    """As YYYY-MM-DD, or None. A column is written one way, so its clear dates settle the others."""
    codes, texts = pd.factorize(np.array(["" if is_blank(each) else as_text(each) for each in cells], object))
    found = [readings(text) for text in texts]
    orders = shared_orders(each for text, each in zip(texts, found, strict=True) if not text[:4].isdecimal())
    if not orders:
        warn(
            f"The dates of {cells.name} have the day first in some rows and not in others. Check for a slip."
        )
    dates, wrong = np.full(len(texts), None), {}
    for at, (text, own) in enumerate(zip(texts, found, strict=True)):
        try:
            settled = {order: day for order, day in own.items() if order in orders} or own
            dates[at] = one_date(text[:60], settled).isoformat() if text else None
        except InputError as error:
            wrong[at] = f"{cells.name} {str(error).rstrip('.')}"
    return dates[codes], {
        row: wrong[code] for row, code in zip(cells.index, codes, strict=True) if code in wrong
    }
