"""The copies of layers that geoump reads. They stay in the plan folder, so that the plan can be repeated."""

from __future__ import annotations

import re
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import closing, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from .folders import document
from .snapshot import write_snapshot

_KEPT = "qgis-layers"
_PREFIX = "copy-"


class Copies:
    def __init__(self, folder: Path | None, feedback: Any) -> None:
        """Without a folder, they last only for the run."""
        self.layer_names: dict[Path, str] = {}
        self.originals: dict[Path, Path] = {}
        self.inherited: list[Path] = []
        """The zones that an earlier plan brings. An equal copy would make each count twice."""
        self._kept, self._feedback = folder / _KEPT if folder else None, feedback
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._earlier = list(self._kept.glob(f"{_PREFIX}*")) if self._kept else []
        homes = [self._kept, *self._kept.parents] if self._kept else []
        self._new_folders = list(takewhile(lambda each: not each.exists(), homes))

    def of_features(self, source: Any, context: Any, kept: bool = True) -> Path:
        path = self._new_file(source.sourceName(), ".gpkg", kept)
        write_snapshot(source, path, context, self._feedback)
        same = (each for each in self.inherited if _is_copy(each) and each.name == path.name)
        return next((each for each in same if _rows(each) == _rows(path)), path)

    def of_raster(self, layer: Any) -> Path:
        """For a table inside a file, or a CRS that only QGIS knows of."""
        from osgeo import gdal

        path = self._new_file(layer.name(), ".vrt", kept=True)
        gdal.Translate(str(path), layer.source(), format="VRT", outputSRS=layer.crs().toWkt() or None)
        return path

    def in_layer_names(self, message: str) -> str:
        """Name the user's layers where a message names their copies."""
        for path, original in self.originals.items():
            message = message.replace(str(path), str(original))
        for path, name in self.layer_names.items():
            message = message.replace(str(path), path.name).replace(path.name, f"“{name}”")
        return message

    def warn_of_old(self, inputs: list[list[str]]) -> None:
        """`inputs` are the files that this run takes from an earlier plan."""
        given = {path.name for path in self.layer_names}
        copies = [Path(each) for files in inputs for each in files if _is_copy(Path(each))]
        names = [f"“{each.stem}”" for each in copies if each.name not in given]
        if names:
            self._feedback.pushWarning(
                f"The earlier plan brings its own copy of {', '.join(names)}. "
                "Later changes to a layer count only if you give it again, in the Processing dialog."
            )

    def tidy(self, has_new_plan: bool) -> None:
        """Leave only the copies that the folder's plans were made from."""
        if self._scratch is not None:
            self._scratch.cleanup()
        if self._kept is None:
            return
        # A season that is cancelled keeps its finished visits.
        plans = [self._kept.with_name("plan.json"), *self._kept.parent.glob("visit-*/plan.json")]
        inputs = [files for plan in plans for files in document(plan).get("inputs", {}).values()]
        used = {Path(each).parent.name for files in inputs for each in files}
        made = [path.parent for path in self.layer_names]
        spare = [each for each in made + self._earlier * has_new_plan if each.name not in used]
        for folder in spare:
            shutil.rmtree(folder, ignore_errors=True)
        for folder in (self._kept, *self._new_folders):
            with suppress(OSError):
                folder.rmdir()

    def _new_file(self, layer_name: str, suffix: str, kept: bool) -> Path:
        """Named after the layer, since the summary and the map take their title from it."""
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="geoump-")
        home = self._kept if self._kept and kept else Path(self._scratch.name)
        try:
            home.mkdir(parents=True, exist_ok=True)
            # Never a name that was used before, which the plan of another folder may still hold.
            folder = home / f"{_PREFIX}{uuid.uuid4().hex[:8]}"
            folder.mkdir()
        except OSError as error:
            raise QgsProcessingException(
                f"Cannot write in {home.parent}: {error.strerror}. Choose another plan folder."
            ) from None
        words = re.sub(r"[^\w-]+", " ", layer_name)[:50].strip() or "layer"
        self.layer_names[folder / f"{words}{suffix}"] = layer_name
        return folder / f"{words}{suffix}"


def _is_copy(path: Path) -> bool:
    return _KEPT in path.parts


def _rows(path: Path) -> list[Any] | None:
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        ((table,),) = database.execute("SELECT table_name FROM gpkg_contents")
        return database.execute(f'SELECT * FROM "{table}"').fetchall()
    return None
