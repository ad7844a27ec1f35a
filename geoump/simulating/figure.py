"""The chart of a simulation, by matplotlib."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoump.simulating.chart import chart_of
from geoump.simulating.result import Simulation
from geoump.simulating.summary import headline
from geoump.views.figures.axes import new_axes, shown_once


def plot_totals(simulation: Simulation, ax: Axes | None) -> Figure:
    chart, ax = chart_of(simulation), ax or new_axes(8, 3.4)
    ax.bar(chart.edges[:-1], chart.runs, np.diff(chart.edges), align="edge", color=chart.colour, ec="white")
    for mark in chart.marks:
        ax.axvline(mark.at, color=mark.colour, linestyle="--" if mark.is_dashed else "-", label=mark.text)
    ax.set(xlabel=f"{chart.title} ({chart.unit})", ylabel="Runs", xlim=(chart.edges[0], chart.edges[-1]))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.set_title(headline(simulation), loc="left", fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    return shown_once(ax)
