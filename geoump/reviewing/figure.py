"""The chart of the radio, by matplotlib."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geoump.errors import InputError
from geoump.reviewing.radio_chart import chart_of
from geoump.reviewing.result import Review
from geoump.views.figures.axes import new_axes, shown_once

_STYLES: dict[str, dict[str, Any]] = {
    "dashes": {"linestyle": "--", "linewidth": 1.2},
    "line": {"linewidth": 2},
    "dot": {"linestyle": "", "marker": "o", "markersize": 4, "alpha": 0.6, "markeredgewidth": 0},
    "ring": {"linestyle": "", "marker": "o", "markersize": 4, "alpha": 0.6, "fillstyle": "none"},
    "cross": {"linestyle": "", "marker": "x", "markersize": 5},
}


def plot_radio(review: Review, ax: Axes | None) -> Figure:
    if not (chart := chart_of(review)):
        why = review.left_out.get("rates", "it was made without received=")
        raise InputError(f"This review has no tries to chart, as {why}.")
    ax = ax or new_axes(8, 3.6)
    for each in chart.series:
        ax.plot(each.distance_m, each.rate, color=each.colour, label=each.name, **_STYLES[each.mark])
    ax.set(xlabel="Straight distance (m)", ylabel=f"Rate ({chart.unit})")
    ax.set(xlim=(chart.nearest_m, chart.farthest_m), ylim=(-chart.fastest / 25, 1.02 * chart.fastest))
    ax.set_title(chart.title, loc="left", fontsize=11)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    return shown_once(ax)
