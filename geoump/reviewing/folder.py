"""Write a review as a folder of files, and replace nothing there but an earlier review."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path

from geoump import __version__
from geoump.collected import PLAN_FINGERPRINT, fingerprint_of
from geoump.folder.files import write_layer, write_table
from geoump.folder.reports import REVIEW
from geoump.options.definitions import File
from geoump.reviewing.map import write_map
from geoump.reviewing.result import Review
from geoump.reviewing.summary import OPTION_OF, UNITS
from geoump.views.map import check_tiles

FORMAT_VERSION = 1
REVIEW_JSON, COLLECTED = "review.json", "collected.csv"


def check_folder(folder: File, has_plan: bool, inputs: Iterable[File], tiles: str | None) -> None:
    """Refuse now what `save_review` would refuse after the logs are read."""
    check_tiles(tiles)
    REVIEW.check(folder, _names(has_plan), inputs)


def save_review(review: Review, folder: File, tiles: str | None) -> list[Path]:
    names = _names(review._plan is not None)
    return REVIEW.save(folder, names, review._inputs, lambda aside: _write_files(review, aside, names, tiles))


def review_json(review: Review, names: Collection[str]) -> str:
    document = {
        "format_version": FORMAT_VERSION,
        "geoump_version": __version__,
        "flights": review._rows(),
        "aircraft": {name: review.aircraft.get(name) for name in UNITS},
        "left_out": review.left_out,
        **({} if review._collected_mb is None else {"collected_mb": float(review._collected_mb.sum())}),
        **({} if review._plan is None else {PLAN_FINGERPRINT: fingerprint_of(review._plan)}),
        "notes": review.notes,
        "files": list(names),
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def uav_toml(review: Review) -> str:
    lines = ["# The aircraft, as fitted by `geoump review`. Plan with it: geoump plan ... --config uav.toml"]
    lines += [f'{OPTION_OF[name]} = "{value:g}{UNITS[name]}"' for name, value in review.aircraft.items()]
    lines += [f"# {OPTION_OF[name]} is left out: {why}." for name, why in review.left_out.items()]
    return "\n".join(lines) + "\n"


def _names(has_plan: bool) -> list[str]:
    return [name for name in REVIEW.names if has_plan or name != COLLECTED]


def _write_files(review: Review, folder: Path, names: list[str], tiles: str | None) -> None:
    (folder / REVIEW_JSON).write_text(review_json(review, names), "utf-8", newline="\n")
    (folder / "uav.toml").write_text(uav_toml(review), "utf-8", newline="\n")
    write_layer(review.tracks, folder / "tracks.geojson")
    write_map(review, folder / "map.html", tiles)
    if (table := review.collected) is not None:
        write_table(table, folder / COLLECTED, ids="id")
