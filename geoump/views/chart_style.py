"""The look that all charts share. It needs no pyplot."""

from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

NUMBER_FORMAT = "{x:,.10g}"


def add_title(ax: Axes, title: str) -> None:
    ax.set_title(title, loc="left", fontsize=10, fontweight="bold")
    ax.tick_params(labelsize=9)


def dress(ax: Axes, title: str) -> None:
    add_title(ax, title)
    ax.yaxis.set_major_formatter(StrMethodFormatter(NUMBER_FORMAT))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.25)
    ax.set_axisbelow(True)
