"""The charts of the study and of the batteries. They are drawn without pyplot, so no window ever opens."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter
from pandas import DataFrame

from geoump.experiments.output_folder import replacing
from geoump.experiments.setups import EXPERIMENTS
from geoump.quantities import counted
from geoump.views.chart_style import NUMBER_FORMAT, dress
from geoump.views.palette import SERIES
from geoump.views.wording import percent

_MOST_LABELLED_ROWS = 12
_FIXED = {
    "sensors": "{:,} sensors",
    "side_m": "a square of {:,} m",
    "hover_budget_s": "{:,} s of hover",
    "range_m": "range {:,} m",
}
# Hollow markers of falling size stay apart where the lines lie on top of each other.
_OWN_STYLES: dict[str, dict[str, Any]] = {
    "bound": {"color": SERIES[6], "linestyle": "--", "linewidth": 1, "zorder": 4},
    "best": {"color": SERIES[0], "marker": "o", "markersize": 8.5},
    "greedy": {"color": SERIES[1], "marker": "s", "markersize": 5},
}
_BASELINE_STYLES = [
    {"color": colour, "marker": marker} for colour, marker in zip(SERIES[2:], "x^vD", strict=False)
]
_LABELS = {"greedy": "greedy (Algorithm 2)"}


def save_study_chart(table: DataFrame, path: Path) -> None:
    first = table.iloc[0]
    experiment = EXPERIMENTS[first["figure"]]
    styles = _OWN_STYLES | dict(zip(experiment.baselines, _BASELINE_STYLES, strict=True))
    figure = Figure(figsize=(11, 4.3), layout="constrained")
    utility, share, running = figure.subplots(1, 3)
    for method, rows in table.groupby("method", sort=False):
        style = {"markersize": 4.5, "markerfacecolor": "none", "linewidth": 1.2} | styles[method]
        x = rows[experiment.varies]
        utility.plot(x, rows["utility"], label=_LABELS.get(method, method), **style)
        share.plot(x, rows["share_of_bound"], **style)
        running.plot(x, rows["running_s"], **style)
        if method != "bound":
            band = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
            utility.fill_between(x, rows["utility_low"], rows["utility_high"], **band)
            # A band that reaches zero has no lower end on a logarithmic axis.
            running.fill_between(
                x, rows["running_low_s"].clip(rows["running_s"] / 4), rows["running_high_s"], **band
            )

    for ax, title in ((utility, "Utility"), (share, "Share of the bound"), (running, "Running time (s)")):
        _dress(ax, title, experiment.label)
        ax.set_xticks(experiment.values[:: 3 if len(experiment.values) > 7 else 1])
        ax.set_xticks(experiment.values, minor=True)
    utility.set_ylim(bottom=0)
    share.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")
    running.set_yscale("log")
    running.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    running.yaxis.set_minor_formatter(NullFormatter())
    figure.suptitle(_caption(first, experiment.varies), x=0.005, ha="left", fontsize=10, linespacing=1.4)
    figure.legend(loc="outside lower center", ncols=len(styles), frameon=False)
    _save(figure, path)


def save_batteries_chart(table: DataFrame, stored_mb: float, path: Path) -> None:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    utility, data = figure.subplots(1, 2)
    counts = (
        "Batteries"
        if "batteries" in table
        else "Sorties"
        if "days" in table
        else "Batteries (one sortie each)"
    )
    unit, unit_mb = ("GB", 1000) if stored_mb >= 1000 else ("MB", 1)
    columns = utility.bar(table["sorties"], table["utility"], 0.65, color=SERIES[0])
    bars = data.bar(table["sorties"], table["collected_mb"] / unit_mb, 0.65, color=SERIES[1])
    data.axhline(
        stored_mb / unit_mb, color=SERIES[6], linestyle="--", linewidth=1, label="All the data stored"
    )
    data.legend(loc="lower right", bbox_to_anchor=(1, 0.98), frameon=False, fontsize=9, borderaxespad=0)
    if len(table) <= _MOST_LABELLED_ROWS:
        gains = table["added_utility"] / table["utility"].shift()
        utility.bar_label(
            columns, [f"+{gain:.0%}" if gain >= 0.005 else "" for gain in gains], padding=3, fontsize=9
        )
        shares = [percent(share) if share >= 0.005 else "" for share in table["share_of_data"]]
        data.bar_label(bars, shares, padding=3, fontsize=9, bbox={"color": "white", "pad": 0.5})
    for ax, title in ((utility, "Utility"), (data, f"Data collected ({unit})")):
        _dress(ax, title, counts)
        ax.xaxis.set_major_locator(MaxNLocator(_MOST_LABELLED_ROWS, integer=True, min_n_ticks=1))
        ax.margins(y=0.1)
        ax.set(xlim=(0.4, len(table) + 0.6), ylim=(0, None))
    _save(figure, path)


def _caption(row: Any, varies: str) -> str:
    fixed = ", ".join(text.format(row[name]) for name, text in _FIXED.items() if name != varies)
    data = " to ".join(dict.fromkeys(f"{row[name]:g}" for name in ("least_data_mb", "most_data_mb")))
    bands = " Bands are 95% confidence intervals." if row["fields"] > 1 else ""
    return (
        f"Figure {row['figure']}: {fixed}, {data} MB on each sensor.\n"
        f"Each point is the mean of {counted(row['fields'], 'field')} (seed {row['seed']}).{bands}"
    )


def _dress(ax: Axes, title: str, x_label: str) -> None:
    dress(ax, title)
    ax.set_xlabel(x_label)
    ax.xaxis.set_major_formatter(StrMethodFormatter(NUMBER_FORMAT))


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
