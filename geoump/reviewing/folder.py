"""Write a review as a folder of files, and replace nothing there but an earlier review."""

import json
import os
import tempfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from geoump import __version__
from geoump.collected import PLAN_FINGERPRINT, fingerprint_of
from geoump.errors import InputError
from geoump.folder.disk import created, nearest_folder, write_errors_explained
from geoump.folder.files import write_layer
from geoump.folder.locks import locked
from geoump.folder.ownership import earlier_document
from geoump.options.definitions import File
from geoump.read.formulas import guarded
from geoump.reviewing.map import write_map
from geoump.reviewing.result import Review
from geoump.reviewing.summary import OPTION_OF, UNITS
from geoump.views.map import check_tiles

FORMAT_VERSION = 1
REVIEW_JSON, COLLECTED = "review.json", "collected.csv"
_NAMES = (REVIEW_JSON, "uav.toml", "tracks.geojson", "map.html", COLLECTED)


def check_folder(folder: File, has_plan: bool, inputs: Iterable[File], tiles: str | None) -> None:
    """Refuse now what `save_review` would refuse after the logs are read."""
    check_tiles(tiles)
    folder = Path(folder).expanduser()
    with write_errors_explained(folder, "review"):
        tempfile.TemporaryFile(dir=nearest_folder(folder, "review")).close()
        _replaceable(folder, _names(has_plan), inputs)


def save_review(review: Review, folder: File, tiles: str | None) -> list[Path]:
    folder, names = Path(folder).expanduser(), _names(review._plan is not None)
    with (
        write_errors_explained(folder, "review"),
        created(folder, "review"),
        locked(folder),
        tempfile.TemporaryDirectory(prefix=".geoump-draft-", dir=folder) as aside,
    ):
        old = _replaceable(folder, names, review._inputs)
        _write_files(review, Path(aside), names, tiles)
        _swap(folder, Path(aside), old, names)
    return [folder / name for name in names]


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
    return [name for name in _NAMES if has_plan or name != COLLECTED]


def _replaceable(folder: Path, new: Collection[str], inputs: Iterable[File]) -> list[str]:
    """The files of an earlier review. Any other of the same name is the user's."""
    if earlier_document(folder):
        raise InputError(
            f"{folder} holds a plan, whose map the review would replace. Choose another folder, such as "
            f"{folder / 'review'}."
        )
    listed = []
    with suppress(OSError, ValueError, LookupError, TypeError):
        document = json.loads((folder / REVIEW_JSON).read_text("utf-8-sig"))
        listed = [name for name in _NAMES if name in document["files"] and "flights" in document]
    old = [name for name in listed if (folder / name).is_file()]
    sources = list(filter(os.path.exists, map(os.path.expanduser, inputs)))
    for name in _NAMES:
        path = folder / name
        if name in old and any(map(path.samefile, sources)):
            raise InputError(f"The review would replace its own input, {path}. Choose another folder.")
        if name in new and name not in old and os.path.lexists(path):
            raise InputError(
                f"{path} is in the way: the review needs that name, and it is not part of an earlier review. "
                "Move or delete it, or choose another folder."
            )
    return old


def _write_files(review: Review, folder: Path, names: list[str], tiles: str | None) -> None:
    (folder / REVIEW_JSON).write_text(review_json(review, names), "utf-8", newline="\n")
    (folder / "uav.toml").write_text(uav_toml(review), "utf-8", newline="\n")
    write_layer(review.tracks, folder / "tracks.geojson")
    write_map(review, folder / "map.html", tiles)
    if (table := review.collected) is not None:
        # Only what is in the line end gets quoted, and an id may hold either character.
        table = table.assign(id=table["id"].map(guarded))
        table.to_csv(folder / COLLECTED, index=False, lineterminator="\r\n", errors="backslashreplace")


def _swap(folder: Path, aside: Path, old: list[str], new: list[str]) -> None:
    """review.json leaves last and comes first, so that it lists every file, wherever a run is killed."""
    moves = [(folder / name, aside / f"old-{name}") for name in reversed(old)]
    moves += [(aside / name, folder / name) for name in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
