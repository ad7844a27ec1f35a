"""What a review says about itself, for the terminal, the map and uav.toml."""

from collections import defaultdict
from typing import Any

from geoump.options.definitions import OPTIONS
from geoump.quantities import clock, counted, distance
from geoump.reviewing.result import Review
from geoump.views import wording
from geoump.views.summary import WIDTH, wrapped

UNITS = {
    "speed_m_s": "m/s",
    "acceleration_m_s2": "m/s2",
    "climb_m_s": "m/s",
    "descent_m_s": "m/s",
    "settle_s": "s",
    "ground_time_s": "s",
    "hover_power_w": "W",
    "cruise_power_w": "W",
}
"""Of each setting that is fitted."""
OPTION_OF = {option.setting: name for name, option in OPTIONS.items()}


def summary_text(review: Review) -> str:
    rows, has_plan = review._rows(), review._plan is not None
    table = [
        {"Flight": str(row["flight"]), "Log": wording.plain(row["log"])} | flight_facts(row) for row in rows
    ]
    drawn = ["Flight", "Log", *["Flown"] * (not has_plan), "Distance", "Energy", "Hover", "Cruise"]
    beside_plan = ["Flight", "Sortie", "Planned", "Flown", "Over", "Stops", "In a zone"]
    blocks = [
        [f"Review of {counted(len(rows), 'flight')}"],
        _aligned(table, drawn),
        _aligned(table, beside_plan) if has_plan else [],
        _aligned(aircraft_rows(review), ["Aircraft", "Fitted", *["Planned"] * has_plan]),
        [line for text in remarks(review) for line in _wrapped(text)],
        [line for text in review.notes for line in _wrapped(f"Note: {text}")],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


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
        rows.append({"Aircraft": OPTION_OF[name].replace("_", " ")} | known)
    return rows


def remarks(review: Review) -> list[str]:
    names = defaultdict(list)
    for name, why in review.left_out.items():
        names[why].append(OPTION_OF[name].replace("_", " "))
    found = [f"Left out: {' and '.join(each)}, as {why}." for why, each in names.items()]
    if review._plan and (data_mb := review._collected_mb) is not None:
        found.append(
            f"Collected, as an estimate: {wording.data(data_mb.sum())} from "
            f"{counted(int((data_mb > 0).sum()), 'sensor')}. The whole plan collects "
            f"{wording.data(review._plan.collected_mb)}."
        )
    return found


def _aligned(rows: list[dict[str, str]], headings: list[str]) -> list[str]:
    lines = [headings, *([row.get(heading, "-") for heading in headings] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust if heading in ("Log", "Aircraft") else str.rjust for heading in headings]
    return [
        "".join(f"  {pad(cell, width)}" for pad, cell, width in zip(pads, line, widths, strict=True))
        for line in lines
    ]


def _wrapped(text: str) -> list[str]:
    return wrapped(wording.plain(text), width=WIDTH)
