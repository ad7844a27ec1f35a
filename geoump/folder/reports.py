"""The folder of a review, a simulation or a season, which replaces nothing but an earlier one of its kind."""

import json
import os
import tempfile
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from geoump.errors import InputError
from geoump.folder.disk import created, nearest_folder, write_errors_explained
from geoump.folder.locks import locked
from geoump.folder.ownership import earlier_document
from geoump.folder.swap import REPORT_FILES, recover, staging, swap
from geoump.options.definitions import File


class Kind(NamedTuple):
    noun: str
    names: tuple[str, ...]
    key: str
    """One that tells its document from another program's."""

    def check(self, folder: File, names: Collection[str], inputs: Iterable[File]) -> None:
        """Refuse now what `save` would refuse after the work is done."""
        folder = Path(folder).expanduser()
        with write_errors_explained(folder, self.noun):
            tempfile.TemporaryFile(dir=nearest_folder(folder, self.noun)).close()
            if folder.is_dir():
                with locked(folder):
                    recover(folder)
                    _replaceable(self, folder, names, inputs)

    def save(
        self, folder: File, names: Sequence[str], inputs: Iterable[File], write: Callable[[Path], None]
    ) -> list[Path]:
        """`write` puts the files of these names into the folder that it is given."""
        folder = Path(folder).expanduser()
        with (
            write_errors_explained(folder, self.noun),
            created(folder, self.noun),
            locked(folder),
            staging(folder) as aside,
        ):
            old = _replaceable(self, folder, names, inputs)
            write(aside)
            swap(folder, aside, old, names)
        return [folder / name for name in names]


REVIEW, SIMULATION, SEASON = (
    Kind(noun, REPORT_FILES[noun], key)
    for noun, key in (("review", "flights"), ("simulation", "runs"), ("season", "every_days"))
)


def _earlier_files(kind: Kind, folder: Path) -> list[str]:
    with suppress(OSError, ValueError, LookupError, TypeError):
        document = json.loads((folder / kind.names[0]).read_text("utf-8-sig"))
        if kind.key in document:
            return [name for name in kind.names if name in document["files"] and (folder / name).is_file()]
    return []


def _replaceable(kind: Kind, folder: Path, new: Collection[str], inputs: Iterable[File]) -> list[str]:
    """The files of an earlier one. Any other of the same name is the user's."""
    noun, old = kind.noun, _earlier_files(kind, folder)
    others = [
        each.noun for each in (REVIEW, SIMULATION, SEASON) if each != kind and _earlier_files(each, folder)
    ]
    if other := "plan" if earlier_document(folder) else next(iter(others), None):
        raise InputError(
            f"{folder} holds a {other}, whose files the {noun} would replace. Choose another folder, such as "
            f"{folder / noun}."
        )
    sources = list(filter(os.path.exists, map(os.path.expanduser, inputs)))
    for name in kind.names:
        path = folder / name
        if name in old and any(map(path.samefile, sources)):
            raise InputError(f"The {noun} would replace its own input, {path}. Choose another folder.")
        if name in new and name not in old and os.path.lexists(path):
            raise InputError(
                f"{path} is in the way: the {noun} needs that name, and it is not part of an earlier {noun}. "
                "Move or delete it, or choose another folder."
            )
    return old
