"""What a review says about itself, for the terminal, the map and uav.toml."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from geoump.options.definitions import OPTIONS
from geoump.quantities import clock, counted, distance, some
from geoump.reviewing.balance import REASONS
from geoump.reviewing.fit import UNITS
from geoump.reviewing.learning import stated_steps
from geoump.reviewing.result import Review
from geoump.views import wording
from geoump.views.layout import WIDTH, Table, lines_html, notebook_html, table_html, wrapped

OPTION_OF = {option.setting: name for name, option in OPTIONS.items()}
SORTIE_HEADINGS = ["Sortie", "Planned", "Received", "Tries", "No answer"]
NO_SETTING = (
    "The acceleration is as flown, and only for planning. Do not set it as WPNAV_ACCEL, WP_ACC or "
    "MPC_ACC_HOR: the aircraft would then reach still less."
)

_MOST_SHORT, _MOST_ON_FOOT, _LONGEST_ID = 5, 30, 30
_SHORT = 0.95


class _Table(NamedTuple):
    rows: list[dict[str, str]]
    headings: list[str]

    @property
    def cells(self) -> Table:
        rows = [tuple(row.get(heading, "-") for heading in self.headings) for row in self.rows]
        return [tuple(self.headings), *rows] if rows else []


_Block = _Table | list[str]


def summary_text(review: Review) -> str:
    blocks = [
        _aligned(each.cells)
        if isinstance(each, _Table)
        else [line for text in each for line in _wrapped(text)]
        for each in _blocks(review)
    ]
    return "\n\n".join("\n".join(block) for block in [[title(review)], *blocks] if block)


def summary_html(review: Review) -> str:
    parts = (
        table_html(each.cells) if isinstance(each, _Table) else f"<p>{lines_html(each)}</p>"
        for each in _blocks(review)
        if each
    )
    return notebook_html([f"<p><strong>{title(review)}</strong></p>", *parts])


def _blocks(review: Review) -> list[_Block]:
    rows, has_plan = review._rows(), review._plan is not None
    table = [
        {"Flight": str(row["flight"]), "Log": wording.plain(row["log"])} | flight_facts(row) for row in rows
    ]
    drawn = ["Flight", "Log", *["Flown"] * (not has_plan), "Distance", "Energy", "Hover", "Cruise"]
    beside_plan = ["Flight", "Sortie", "Planned", "Flown", "Over", "Stops", "In a zone"]
    return [
        *_what_came(review),
        _Table(table, drawn),
        _Table(table * has_plan, beside_plan),
        _Table(aircraft_rows(review) if rows else [], ["Aircraft", "Fitted", *["Planned"] * has_plan]),
        remarks(review),
        [f"Note: {text}" for text in review.notes],
    ]


def title(review: Review) -> str:
    tries = f"{review._try_count:,} {'try' if review._try_count == 1 else 'tries'}"
    parts = [counted(len(review._flown), "flight")] * bool(review._flown) + [tries] * bool(review._learnt)
    if review._as_planned:
        parts.append(f"{counted(len(review._as_planned), 'sortie')} flown as planned")
    return f"Review of {', '.join(parts)}{' (a rehearsal)' * review._is_rehearsal}"


def _what_came(review: Review) -> list[_Block]:
    blocks: list[_Block] = []
    if review._balance:
        short = [row | {"Farthest short": row["Sensor"]} for row in short_rows(review, _MOST_SHORT)]
        blocks += [[headline(review)], _Table(sortie_rows(review), SORTIE_HEADINGS)]
        blocks += [_Table(short, ["Farthest short", "Planned", "Received", "Tries"]), _on_foot_lines(review)]
    if review._learnt:
        blocks.append(_Table(radio_rows(review), ["Radio", "Fitted", *["Planned"] * bool(review._plan)]))
        blocks.append(radio_remarks(review))
    return blocks


def headline(review: Review) -> str:
    assert review._plan
    assert review._balance
    came_mb, due_mb = review._balance.collected_mb, review._balance.due_mb.sum()
    came = f"{wording.data(came_mb.sum())} came from {counted(int((came_mb > 0).sum()), 'sensor')}"
    if not due_mb:
        return f"{came}."
    which = "" if all(each["flown"] for each in review._balance.sorties) else " for the sorties flown"
    return f"{came}: {came_mb.sum() / due_mb:.0%} of the {wording.data(due_mb)} planned{which}."


def sortie_rows(review: Review) -> list[dict[str, str]]:
    """Empty if what came cannot be told apart by sortie, or none was flown."""
    rows, sorties = [], review._balance.sorties if review._balance else []
    for each in sorties if any(each["flown"] and each["tries"] is not None for each in sorties) else ():
        rows.append({"Sortie": str(each["sortie"]), "Planned": wording.data(each["planned_mb"])})
        if each["flown"]:
            rows[-1] |= {"Received": wording.data(each["collected_mb"])}
            rows[-1] |= {"Tries": f"{each['tries']:,}", "No answer": f"{each['no_answer']:,}"}
        else:
            rows[-1] |= {"Received": "no log"}
    return rows


def short_rows(review: Review, most: int) -> list[dict[str, Any]]:
    """The sensors that fell farthest short of the plan."""
    assert review._plan
    assert review._balance
    came_mb, due_mb, tries = review._balance[:3]
    short = np.flatnonzero(came_mb < _SHORT * due_mb)
    return [
        {"row": row, "Sensor": _name(review._plan.sensors["id"].iloc[row]), "Tries": f"{tries[row]:,}"}
        | {"Planned": wording.data(due_mb[row]), "Received": wording.data(came_mb[row])}
        for row in short[np.argsort((came_mb - due_mb)[short], kind="stable")][:most].tolist()
    ]


def _on_foot_lines(review: Review) -> list[str]:
    if (layer := review.on_foot) is None or layer.empty:
        return []
    lines = [f"To visit on foot: {counted(len(layer), 'sensor')}, in on-foot.geojson"]
    for reason, ids in layer.groupby("reason", sort=False)["id"]:
        lines.append(f"  {len(ids):,} {REASONS[reason]}: {some(map(_name, ids), len(ids), _MOST_ON_FOOT)}")
    return lines


def _name(sensor_id: str) -> str:
    return wording.cut(wording.plain(sensor_id), _LONGEST_ID)


def radio_rows(review: Review) -> list[dict[str, str]]:
    columns: dict[str, Mapping[str, Any]] = {"Fitted": review.radio}
    if plan := review._plan:
        columns["Planned"] = vars(plan.settings) | {"rates": stated_steps(plan.settings)}
    rows: dict[str, dict[str, str]] = {}
    for label, figures in columns.items():
        for number, (range_m, mbps) in enumerate(figures.get("rates", ()), start=1):
            rows.setdefault(f"step {number}", {})[label] = f"{wording.bit_rate(mbps)} to {distance(range_m)}"
    for name, written in (("connect_time_s", "{:g} s"), ("range_spread", "{:.0%}"), ("silent", "{:.1%}")):
        rows[_words(name)] = {
            label: written.format(own[name]) for label, own in columns.items() if name in own
        }
    return [{"Radio": name} | cells for name, cells in rows.items()]


def radio_remarks(review: Review) -> list[str]:
    return (
        [*_left_out(review._learnt.radio.left_out), *review._learnt.radio.remarks] if review._learnt else []
    )


def _left_out(left_out: Mapping[str, str]) -> list[str]:
    names = defaultdict(list)
    for name, why in left_out.items():
        names[why].append(_words(name))
    return [f"Left out: {' and '.join(each)}, as {why}." for why, each in names.items()]


def _words(setting: str) -> str:
    return OPTION_OF[setting].replace("_", " ")


def flight_facts(row: dict[str, Any]) -> dict[str, str]:
    """Only those that are known."""
    facts = {"Flown": clock(row["duration_s"]), "Distance": distance(row["distance_m"])}
    if row["energy_wh"] is not None:
        facts["Energy"] = f"{row['energy_wh']:,.1f} Wh"
    for label, name in (("Hover", "hover_power_w"), ("Cruise", "cruise_power_w")):
        if row[name] is not None:
            facts[label] = f"{row[name]:,.0f} W"
    if row.get("sortie"):
        facts["Sortie"], facts["Planned"] = str(row["sortie"]), clock(row["planned_s"])
        over = row["duration_s"] / row["planned_s"] - 1
        facts["Over"] = (
            "cut short" if over < 0 and row["stops_flown"] < row["stops_planned"] else f"{over:+.1%}"
        )
        facts["Stops"] = f"{row['stops_flown']:,} of {row['stops_planned']:,}"
    if "in_zone_s" in row:
        facts["In a zone"] = clock(row["in_zone_s"])
    return facts


def aircraft_rows(review: Review) -> list[dict[str, str]]:
    rows = []
    for name, unit in UNITS.items():
        values = {
            "Fitted": review.aircraft.get(name),
            "Planned": getattr(review._plan.settings, name) if review._plan else None,
        }
        decimals = 1 if unit == "s" else 2
        known = {
            label: f"{round(value, decimals):.4g} {unit}"
            for label, value in values.items()
            if value is not None
        }
        rows.append({"Aircraft": _words(name)} | known)
    return rows


def remarks(review: Review) -> list[str]:
    found = _left_out(review._fit.left_out) if review._flown else []
    if "acceleration_m_s2" in review.aircraft:
        found.append(NO_SETTING)
    if review._plan and not review._balance and (data_mb := review._collected_mb) is not None:
        found.append(
            f"Collected, as an estimate: {wording.data(data_mb.sum())} from "
            f"{counted(int((data_mb > 0).sum()), 'sensor')}. The whole plan collects "
            f"{wording.data(review._plan.collected_mb)}."
        )
    if review._plan and (review._plan.settings.counts_growth or "mb_per_day" in review._plan.sensors):
        since = (
            f"as of {review._date}" if review._date else "but no log has a date, so fill in its last_visit"
        )
        found.append(f"next-visit.csv has what is left, {since}. Plan the next visit from it, with --date.")
    return found


def _aligned(lines: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [
        str.ljust if heading in ("Log", "Aircraft", "Radio", "Farthest short") else str.rjust
        for heading in next(iter(lines), ())
    ]
    return [
        "".join(f"  {pad(cell, width)}" for pad, cell, width in zip(pads, line, widths, strict=True))
        for line in lines
    ]


def _wrapped(text: str) -> list[str]:
    indent = "  " * text.startswith("  ")
    return wrapped(wording.plain(text).lstrip(), indent, f"  {indent}", WIDTH)
