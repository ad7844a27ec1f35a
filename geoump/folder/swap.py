"""Replace one set of files in a folder by another, wholly or not at all.

The new files are written aside, with a journal that lists both sets, and become `.geoump-swap/new`. The old
files move out to `.geoump-swap/old`, the document first, and the new ones move in, the document last. That is
plan.json, or its like for a report. So the folder never holds files of two runs, and has its document only
while it is whole. The caller holds its lock.
"""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from geoump.errors import InputError
from geoump.folder.locks import held_open_error
from geoump.folder.termination import sigterm_held
from geoump.read.saved_plans import PLAN_JSON, WORK

MISSIONS = "missions"

_NEW, _OLD, _JOURNAL = f"{WORK}/new", f"{WORK}/old", "journal.json"
_OUR_NAMES = re.compile(
    r"plan\.json|plan\.gpkg(-wal|-shm|-journal)?|(map|itinerary)\.html|map-(relief|canopy)\.tif"
    r"|(profiles|transfers|day)\.csv"
    r"|(sensors|hover_points|tour|footprints|zones|depots?)\.(geojson|qml)"
    rf"|{MISSIONS}/\w[\w.-]*"
)


REPORT_FILES = {
    "review": (
        *("review.json", "uav.toml", "tracks.geojson", "map.html"),
        *("collected.csv", "next-visit.csv", "radio.toml", "on-foot.geojson"),
        *("collected.geojson", "collected.qml", "missed-stops.geojson", "missed-stops.qml"),
    ),
    "simulation": (
        *("simulation.json", "sensors.geojson", "map.html"),
        *("world.csv", "collector-log.csv", "flight-log.csv", "sensors.qml"),
    ),
    "season": ("season.json", "sensors.geojson", "season.html", "sensors.qml"),
}
"""All the files that each may have. The first is its document, which lists those that it has."""
_DOCUMENTS = (PLAN_JSON, *(names[0] for names in REPORT_FILES.values()))


def could_be_ours(folder: Path, name: object, under: str = "") -> bool:
    """Lists of files are read from disk, where anyone may have edited them. None leads out of the folder."""
    return isinstance(name, str) and bool(_OUR_NAMES.fullmatch(name)) and _stays_in(folder, name, under)


def _stays_in(folder: Path, name: str, under: str) -> bool:
    inside = Path(under, name).parent
    return (folder / inside).resolve() == folder.resolve() / inside


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty place for the new files. Unless `swap` has put them all in, the folder ends as it was."""
    recover(folder)
    if os.path.lexists(folder / WORK):
        raise InputError(f"Cannot clear away {folder / WORK}, left by an earlier run. Delete it.")
    # A name of its own keeps two runs' files apart even where the file system has no locks.
    aside = folder / WORK / uuid4().hex[:8]
    try:
        aside.mkdir(parents=True)
        yield aside
    finally:
        recover(folder)


def swap(folder: Path, aside: Path, old_names: Iterable[str], new_names: Iterable[str]) -> None:
    old_names = _document_last(name for name in old_names if os.path.lexists(folder / name))
    new_names = _document_last(new_names)
    (aside / _JOURNAL).write_text(json.dumps({"old": old_names, "new": new_names}), "utf-8")
    for name in (*new_names, _JOURNAL):
        _flush(aside / name)
    aside.rename(folder / _NEW)
    for name in reversed(old_names):
        try:
            _move(folder / name, folder / _OLD / name)
        except PermissionError as error:
            raise held_open_error(folder / name) from error
    for name in new_names:
        _move(folder / _NEW / name, folder / name)


@sigterm_held()
def recover(folder: Path) -> None:
    """Undo a swap that stopped before its last move, and clear up. It is safe to cut short too."""
    work, journal = folder / WORK, folder / _NEW / _JOURNAL
    if work.is_symlink() or not work.is_dir():
        return
    if could_be_ours(folder, PLAN_JSON, under=_NEW) and journal.exists():
        old_names, new_names = _read_journal(folder, journal)
        if any((folder / _NEW / name).exists() for name in _DOCUMENTS):
            _undo(folder, old_names, new_names)
        if any(name.startswith(MISSIONS) for name in old_names + new_names):
            with suppress(OSError):
                (folder / MISSIONS).rmdir()  # Only if it is empty.
        journal.unlink()
    shutil.rmtree(work, ignore_errors=True)


def _read_journal(folder: Path, journal: Path) -> tuple[list[str], list[str]]:
    def safe(names: list[str], under: str) -> list[str]:
        reported = {name for each in REPORT_FILES.values() for name in each}
        ours = (name for name in names if could_be_ours(folder, name) or name in reported)
        return [name for name in ours if _stays_in(folder, name, under)]

    try:
        names = json.loads(journal.read_text("utf-8"))
        return safe(names["old"], _OLD), safe(names["new"], _NEW)
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"A run was cut short in {folder} and its journal is damaged, so it may not be whole. "
            f"Run again with another folder. The earlier files may lie in {folder / _OLD}."
        ) from None


def _undo(folder: Path, old_names: list[str], new_names: list[str]) -> None:
    new, old = folder / _NEW, folder / _OLD
    for name in new_names:
        if not (new / name).exists() and (folder / name).exists():
            _move(folder / name, new / name)
    for name in old_names:
        if os.path.lexists(old / name):
            _move(old / name, folder / name)


def _document_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name in _DOCUMENTS, name))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _flush(path: Path) -> None:
    """A full disk may show only now, and after a power cut a moved file must not be empty."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
