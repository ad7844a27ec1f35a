"""The charts of a season, for its page and for a notebook."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geoump.arrays import Floats, Ints
from geoump.growth import held_mb
from geoump.model.filling import Filling
from geoump.seasons.result import Season
from geoump.seasons.summary import tightest
from geoump.site.frame import Frame
from geoump.views import palette, scene, wording
from geoump.views.chart_style import add_title, dress
from geoump.views.figures.axes import add_name, shown_once, spaced

_STEPS = 12
"""The points of a curve in each interval."""
_BACKLOG, _LOSS, _FIELD = palette.SERIES[1], palette.NO_FLY, "#9fb4c2"
_MANY_MARKS = 3000


def plot_season(season: Season) -> Figure:
    return shown_once(over_time(season, plt.figure(figsize=(9, 6.4), layout="constrained")).axes[0])


def over_time(season: Season, figure: Figure) -> Figure:
    backlog, loss, field = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))
    day, stored_mb, lost_mb = _curves(season)
    unit, unit_mb = ("GB", 1000) if stored_mb.max() >= 10_000 else ("MB", 1)
    backlog.fill_between(day, stored_mb / unit_mb, color=_BACKLOG, alpha=0.25, linewidth=0)
    backlog.plot(day, stored_mb / unit_mb, color=_BACKLOG)
    if (
        np.isfinite(room_mb := Filling.of(season.sensors).capacity_mb.sum())
        and room_mb < 2.5 * stored_mb.max()
    ):
        backlog.axhline(room_mb / unit_mb, color=palette.CEILING, linestyle="--", label="All sensors full")
        backlog.legend(loc="lower right", bbox_to_anchor=(1, 0.97), frameon=False, fontsize=9)
    loss.plot(day, lost_mb / unit_mb, color=_LOSS, clip_on=False)
    if not season.lost_mb:
        loss.text(0.5, 0.5, "Nothing is lost", transform=loss.transAxes, ha="center", color=palette.CEILING)
        loss.set(ylim=(0, 1), yticks=[0])
    at, width = [each.day for each in season.visits], 0.3 * season.every_days
    field.bar(at, [each.field_s / 3600 for each in season.visits], width, color=_FIELD, label="On the ground")
    field.bar(at, [each.duration_s / 3600 for each in season.visits], width, color=_BACKLOG, label="Flying")
    field.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2, frameon=False, fontsize=9)
    titles = f"Backlog on the sensors ({unit})", f"Lost so far ({unit})", "Field time of each visit (h)"
    for ax, title in zip(figure.axes, titles, strict=True):
        dress(ax, title)
        ax.set_ylim(bottom=0)
    _label_days(field, season)
    return figure


def _curves(season: Season) -> tuple[Floats, Floats, Floats]:
    """Days, and on each what the sensors hold and what they have lost. A visit is a drop within its day."""
    filling, since = Filling.of(season.sensors), np.linspace(0, season.every_days, _STEPS + 1)
    points, before_mb = [(0.0, season.visits[0].stored_mb, 0.0)], 0.0
    for visit, plan in zip(season.visits, season.plans, strict=True):
        held = held_mb(plan)
        for days in since:
            stored_mb, lost_mb = filling.after(held, days)
            points.append((visit.day + days, stored_mb.sum(), before_mb + lost_mb.sum()))
        before_mb += visit.lost_mb
    day, stored, lost = np.transpose(points)
    return day, stored, lost


def tightest_sensors(season: Season, count: int) -> Figure:
    """How full each is over time, in a strip of its own, and where they are."""
    sensors = tightest(season, count)
    figure = Figure(figsize=(9, max(0.3 * len(sensors) + 0.9, 3.4)), layout="constrained")
    strips, places = figure.subplots(1, 2, width_ratios=(3, 2))
    filling, rows = Filling.of(sensors), sensors.index.to_numpy()
    base = np.arange(len(rows))[::-1]
    day, full = [], []
    for visit, plan in zip(season.visits, season.plans, strict=True):
        held = held_mb(plan)[rows]
        rising = np.minimum(filling.full_in_days(held), season.every_days)
        day += [visit.day + each for each in np.broadcast_arrays(0, rising, season.every_days)]
        full += [held / filling.capacity_mb, *[filling.after(held, rising)[0] / filling.capacity_mb] * 2]
        is_lost = filling.after(held, season.every_days)[1] > 0
        strips.barh(
            base[is_lost], (season.every_days - rising)[is_lost], 0.8, (visit.day + rising)[is_lost],
            align="edge", color=_LOSS, edgecolor=_LOSS, zorder=3,
        )  # fmt: skip
    for at, own_day, own_full in zip(base, np.transpose(day), np.transpose(full), strict=True):
        strips.barh(at, own_day[-1], 0.8, align="edge", color="#eeeeee")
        strips.fill_between(own_day, at, at + 0.8 * own_full, color=_BACKLOG, alpha=0.6, linewidth=0)
    dress(strips, "How full each is. Red: it overflows")
    strips.set_ylim(bottom=0)
    strips.grid(False)
    names = [wording.cut(each, 16) for each in sensors["id"]]
    strips.set_yticks(base + 0.4, names, parse_math=False)
    _label_days(strips, season)
    _draw_places(places, season, rows, names)
    return figure


def _draw_places(ax: Axes, season: Season, named: Ints, names: list[str]) -> None:
    first, sensors = season.plans[0], season.sensors
    xy = Frame(*scene.depot_of(first)).to_xy(sensors.get_coordinates().to_numpy()) / 1000
    loses, size = (sensors["lost_mb"] > 0).to_numpy(), 14 if len(xy) < 500 else 3
    for own, colour in ((xy[~loses], "#bdbdbd"), (xy[loses], _LOSS)):
        ax.scatter(own[:, 0], own[:, 1], size, colour, linewidths=0, rasterized=len(xy) > _MANY_MARKS)
    ax.scatter(xy[named, 0], xy[named, 1], 40, "none", edgecolors=palette.DEPOT, linewidths=0.7)
    for at in spaced(xy[named], 0.12 * np.ptp(xy, axis=0).max()):
        add_name(ax, names[at], xy[named[at]], 9)
    add_title(ax, "Where they are. Red: loses data")
    ax.set(aspect="equal", adjustable="datalim", xlabel="km east of the depot", ylabel="km north")
    ax.margins(0.1)


def _label_days(ax: Axes, season: Season) -> None:
    visits, every_days = season.visits, season.every_days
    ax.set_xticks(every_days * np.arange(0, len(visits) + 1, len(visits) // 13 + 1))
    ax.set_xlim(-0.2 * every_days, len(visits) * every_days)
    ax.set_xlabel(f"Days from {visits[0].date or 'the first visit'}")
