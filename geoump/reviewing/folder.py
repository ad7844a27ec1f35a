"""Write a review as a folder of files, and replace nothing there but an earlier review."""

import json
import textwrap
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from pandas import DataFrame

from geoump import __version__
from geoump.collected import FLIGHTS
from geoump.folder.files import write_layer, write_table
from geoump.folder.reports import REVIEW
from geoump.options.definitions import File
from geoump.read.formulas import guarded
from geoump.reviewing import layers
from geoump.reviewing.fit import UNITS
from geoump.reviewing.map import write_map
from geoump.reviewing.result import Review
from geoump.reviewing.summary import NO_SETTING, OPTION_OF
from geoump.views.map import check_tiles

FORMAT_VERSION = 1
REVIEW_JSON, COLLECTED, RADIO, ON_FOOT = "review.json", "collected.csv", "radio.toml", "on-foot.geojson"
NEXT_VISIT = "next-visit.csv"
_SENSORS, _MISSED = ("collected.geojson", "collected.qml"), ("missed-stops.geojson", "missed-stops.qml")
_RADIO_FIGURES = ("rates", "connect_time_s", "range_spread", "silent")


def check_folder(
    folder: File, has_plan: bool, has_received: bool, inputs: Iterable[File], tiles: str | None
) -> None:
    """Refuse now what `save_review` would refuse after the logs are read."""
    check_tiles(tiles)
    REVIEW.check(folder, _names(has_plan, has_received), inputs)


def save_review(review: Review, folder: File, tiles: str | None) -> list[Path]:
    names = _names(review._plan is not None, review._learnt is not None)
    return REVIEW.save(folder, names, review._inputs, lambda aside: _write_files(review, aside, names, tiles))


def review_json(review: Review, names: Collection[str]) -> str:
    document = {
        "format_version": FORMAT_VERSION,
        "geoump_version": __version__,
        FLIGHTS: review._rows(),
        "aircraft": {name: review.aircraft.get(name) for name in UNITS},
        **_what_came(review),
        "left_out": review.left_out,
        **({} if review._collected_mb is None else {"collected_mb": float(review._collected_mb.sum())}),
        **review._origin(),
        "notes": review.notes,
        "files": list(names),
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _what_came(review: Review) -> dict[str, Any]:
    if not review._learnt:
        return {}
    radio = {name: review.radio.get(name) for name in _RADIO_FIGURES}
    radio["rates"] = radio["rates"] and [step._asdict() for step in radio["rates"]]
    if not (review._balance and (layer := review.on_foot) is not None):
        return {"radio": radio}
    return {"radio": radio, "sorties": review._balance.sorties, "on_foot": layer["id"].tolist()}


def radio_toml(review: Review) -> str:
    assert review._learnt
    fit = review._learnt.radio
    lines = ["# The radio, as fitted by `geoump review`. Plan with it: geoump plan ... --config radio.toml"]
    for name, value in fit.figures.items():
        if name == "rates":
            text = ",".join(f"{range_m:g}m:{mbps:g}Mbps" for range_m, mbps in value)
        else:
            text = f"{value:g}s" if name == "connect_time_s" else f"{100 * value:.3g}%"
        lines.append(f'{OPTION_OF[name]} = "{text}"')
    remarks = [
        *(f"{OPTION_OF[name]} is left out: {why}." for name, why in fit.left_out.items()),
        *fit.remarks,
    ]
    return "\n".join([*lines, *(f"# {line}" for text in remarks for line in textwrap.wrap(text, 100))]) + "\n"


def uav_toml(review: Review) -> str:
    lines = ["# The aircraft, as fitted by `geoump review`. Plan with it: geoump plan ... --config uav.toml"]
    lines += [f'{OPTION_OF[name]} = "{value:g}{UNITS[name]}"' for name, value in review.aircraft.items()]
    lines += [f"# {OPTION_OF[name]} is left out: {why}." for name, why in review._fit.left_out.items()]
    if "acceleration_m_s2" in review.aircraft:
        lines += [f"# {line}" for line in textwrap.wrap(NO_SETTING, 100)]
    return "\n".join(lines) + "\n"


def _names(has_plan: bool, has_received: bool) -> list[str]:
    is_written = dict.fromkeys((COLLECTED, NEXT_VISIT, *_SENSORS, *_MISSED), has_plan)
    is_written |= {RADIO: has_received, ON_FOOT: has_plan and has_received}
    return [name for name in REVIEW.names if is_written.get(name, True)]


def _guarded_texts(table: DataFrame) -> DataFrame:
    """No spreadsheet may take the user's columns for formulas. The ids are guarded as they are written."""
    texts = [name for name in table.columns[1:] if table[name].dtype.kind == "O"]
    safe = {
        name: table[name].astype(object).map(lambda each: guarded(each) if isinstance(each, str) else each)
        for name in texts
    }
    return table.assign(**safe).rename(columns=guarded)


def _write_files(review: Review, folder: Path, names: list[str], tiles: str | None) -> None:
    (folder / REVIEW_JSON).write_text(review_json(review, names), "utf-8", newline="\n")
    (folder / "uav.toml").write_text(uav_toml(review), "utf-8", newline="\n")
    write_layer(review.tracks, folder / "tracks.geojson")
    write_map(review, folder / "map.html", tiles)
    if (table := review.collected) is not None:
        write_table(table, folder / COLLECTED, ids="id")
    if (table := review.next_visit) is not None:
        write_table(_guarded_texts(table), folder / NEXT_VISIT, ids="id")
    if RADIO in names:
        (folder / RADIO).write_text(radio_toml(review), "utf-8", newline="\n")
    if (layer := review.on_foot) is not None:
        write_layer(layer, folder / ON_FOOT)
    if (plan := review._plan) and review._collected_mb is not None:
        styled = {
            _SENSORS: (layers.sensor_layer(review, plan, review._collected_mb), layers.sensor_style(plan)),
            _MISSED: (layers.missed_stops(review, plan), layers.missed_style()),
        }
        for (layer_name, style_name), (layer, style) in styled.items():
            write_layer(layer, folder / layer_name)
            (folder / style_name).write_text(style, "utf-8")
