"""The spread of the total over the runs, as the map and the figure both draw it."""

from typing import NamedTuple

import numpy as np

from geoump.simulating.result import Simulation
from geoump.views import palette, wording

_BARS = 40
_LEAST_SPAN = 0.02
"""Of the total, so that runs which all bring the same have an axis."""


class Mark(NamedTuple):
    text: str
    at: float
    colour: str
    is_dashed: bool


class Chart(NamedTuple):
    title: str
    unit: str
    """Of the edges and the marks."""
    edges: list[float]
    runs: list[int]
    """How many lie between each edge and the next."""
    marks: list[Mark]
    colour: str = "#b4c0cc"


def chart_of(simulation: Simulation) -> Chart:
    figures = [
        ("Low", simulation.low_mb, palette.SERIES[0], True),
        (
            "Expected" if simulation.runs > 1 else "Collected",
            simulation.collected_mb,
            palette.SERIES[1],
            False,
        ),
        ("Stated", simulation._plan.collected_mb, palette.DEPOT, True),
    ][simulation.runs == 1 :]
    shown_mb = np.r_[simulation._totals_mb, simulation._plan.collected_mb]
    most_mb = shown_mb.max() or 1.0
    unit, size_mb = ("GB", 1e3) if most_mb >= 1e3 else ("MB", 1.0) if most_mb >= 1 else ("kB", 1e-3)
    pad_mb = max(np.ptp(shown_mb) / _BARS, most_mb * _LEAST_SPAN / 2)
    span_mb = max(shown_mb.min() - pad_mb, 0), shown_mb.max() + pad_mb
    runs, edges_mb = np.histogram(simulation._totals_mb, _BARS, span_mb)
    marks = [
        Mark(f"{name}, {wording.data(mb)}", mb / size_mb, colour, dashed)
        for name, mb, colour, dashed in figures
    ]
    return Chart("Data collected in each run", unit, (edges_mb / size_mb).tolist(), runs.tolist(), marks)
