"""Positions, numbers and texts as the page holds them: short, and as lists of columns."""

from typing import Any

import numpy as np
import pandas as pd

from geoump.result import Plan
from geoump.views import scene
from geoump.views.json_columns import json_value

MAX_TEXT = 200
DECIMALS = 7
"""So many decimals of a degree are about a centimetre."""


def latlngs(plan: Plan, shapes: Any) -> Any:
    return scene.lonlat(plan, shapes)[:, ::-1].round(DECIMALS).tolist()


def numbers(column: Any) -> list[float | None]:
    """The values, rounded to six digits. JSON has no NaN."""
    return [float(f"{value:.6g}") if value == value else None for value in np.asarray(column).tolist()]


def texts(column: pd.Series) -> list[str]:
    return ["" if value is None else shortened(str(value)) for value in map(json_value, column.tolist())]


def shortened(text: str) -> str:
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 1] + "…"
