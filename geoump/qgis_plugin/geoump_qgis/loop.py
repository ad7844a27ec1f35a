"""What each step after a plan can fill in from that plan's folder. Nothing here needs QGIS."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from .folders import document, inputs_of, unused

_REPORT = ("report.html", "report-area.geojson", "report-area.kml")


def editing(plan: Path, stops: str) -> dict[str, Any]:
    return {**_of(plan, plan), "STOPS": stops, "COLLECTED": _collected_before(plan)}


def simulating(plan: Path) -> dict[str, Any]:
    return _of(plan, plan / "simulation")


def reviewing(plan: Path) -> dict[str, Any]:
    return _of(plan, plan / "review")


def reporting(plan_or_season: Path) -> dict[str, Any]:
    return _of(plan_or_season, plan_or_season / _REPORT[0])


def exporting(plan: Path) -> dict[str, Any]:
    settings = document(plan / "plan.json").get("settings", {})
    chosen = {"MISSION": settings.get("mission"), "DJI_MODEL": settings.get("dji_model")}
    return {"PLAN": str(plan / "plan.json"), **chosen}


def planning_the_rest(plan: Path, review: Path | None) -> dict[str, Any]:
    """Without a review, the plan counts as flown. Its folder knows what came before it, and a review not."""
    values = {**_of(plan, unused(plan)), "COLLECTED": [str(plan / "plan.json")]}
    if review:
        fitted = [review / name for name in ("uav.toml", "radio.toml")]
        values["CONFIG"] = [str(each) for each in fitted if each.is_file()]
        values["COLLECTED"] = [*_collected_before(plan), str(review / "collected.csv")]
    return values


def doubts_of(review: Path, plan: Path) -> list[str]:
    """What the user must know before a plan goes on from this review."""
    told: dict[str, Any] = {}
    with suppress(OSError, ValueError, TypeError):
        told = dict(json.loads((review / "review.json").read_text("utf-8")))
    both = {told.get("plan_fingerprint"), document(plan / "plan.json").get("fingerprint")}
    rehearsal = "That review is of a rehearsal: its data was never collected."
    replaced = "That review is of a plan that has since been replaced. The present one counts as not flown."
    return [rehearsal] * bool(told.get("rehearsal")) + [replaced] * (len(both - {None}) > 1)


def set_report_aside(folder: Path) -> None:
    """The report of the plan that was there before must not pass for this one's."""
    aside = unused(folder / "report-of-an-earlier-plan")
    for name in (each for each in _REPORT if (folder / each).is_file()):
        with suppress(OSError):
            aside.mkdir(exist_ok=True)
            (folder / name).rename(aside / name)


def has_sensor_file(plan: Path) -> bool:
    """A later visit of a season has none, nor has a plan of data in Python's memory."""
    return "<in memory>" not in document(plan / "plan.json").get("inputs", {}).get("sensors", ())


def _of(plan: Path, output: Path) -> dict[str, Any]:
    name = "season.json" if (plan / "season.json").is_file() else "plan.json"
    return {"PLAN": str(plan / name), "OUTPUT": str(output)}


def _collected_before(plan: Path) -> list[str]:
    """geoump does not inherit them. The plan that this one replaced in its folder is gone."""
    given = document(plan / "plan.json").get("settings", {}).get("collected", [])
    paths = inputs_of(plan / "plan.json", "collected") or list(map(Path, given))
    return [str(each) for each in paths if plan.resolve() not in (each, each.parent)]
