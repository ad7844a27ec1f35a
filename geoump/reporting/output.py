"""Write a report's files whole, in place of nothing but an earlier report."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from geoump.errors import InputError
from geoump.folder.disk import created, write_errors_explained
from geoump.folder.swap import MISSIONS, REPORT_FILES, could_be_ours
from geoump.folder.termination import sigterm_held
from geoump.read.saved_plans import PLAN_JSON
from geoump.reporting import area_files, page

_HEAD_BYTES = 200


def files_of(output: Path) -> dict[str, Path]:
    """Each by its suffix, and the page as .html. It refuses a name that they may not have."""
    if os.path.isdir(output):  # noqa: PTH112 (Path's raises for a name that is too long)
        raise InputError(f"{output} is a folder. Give a file name, such as {output / 'report.html'}.")
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"The report is a web page, and {output} is no name for one. End it in .html. For a PDF, print "
            "that page from a browser."
        )
    if _is_reserved(output):
        raise InputError(f"{output} is a name that geoump keeps for that folder's own files. Give another.")
    beside = {suffix: output.with_name(f"{output.stem}-area{suffix}") for suffix in (".geojson", ".kml")}
    for path, mark in ((output, page.MARK), *((each, area_files.MARK) for each in beside.values())):
        if os.path.lexists(path) and not _is_marked(path, mark):
            raise InputError(
                f"{path} is in the way: the report needs that name, and it is not part of an earlier report. "
                "Move or delete it, or give the report another name."
            )
    return {".html": output} | beside


def _is_reserved(path: Path) -> bool:
    """Whether the plan or the season in that folder may need the name when it is made again."""
    folder, name = Path(os.path.realpath(path.parent)), path.name.lower()
    if folder.name == MISSIONS and name.startswith("sortie-"):
        folder, name = folder.parent, f"{MISSIONS}/{name}"
    is_plans = could_be_ours(folder, name) and os.path.lexists(folder / PLAN_JSON)
    return is_plans or any(name in own and os.path.lexists(folder / own[0]) for own in REPORT_FILES.values())


def _is_marked(path: Path, mark: str) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return f'"{mark}"'.encode() in file.read(_HEAD_BYTES)
    return False


@sigterm_held()
def write(files: Mapping[str, Path], contents: Mapping[str, bytes], inputs: Iterable[str]) -> list[Path]:
    """A file with no content goes, so that no earlier area lies beside a report that has none."""
    folder = files[".html"].parent
    for source in filter(os.path.exists, inputs):
        for path in filter(os.path.exists, files.values()):
            if path.samefile(source):
                raise InputError(f"The report would replace its plan's input, {path}. Give it another name.")
    with (
        write_errors_explained(folder, "report"),
        created(folder, "report"),
        tempfile.TemporaryDirectory(prefix=".geoump-", dir=folder) as aside,
    ):
        for suffix, content in contents.items():
            with Path(aside, files[suffix].name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for suffix, path in reversed(list(files.items())):
            if suffix in contents:
                Path(aside, path.name).replace(path)
            else:
                path.unlink(missing_ok=True)
    return [path for suffix, path in files.items() if suffix in contents]
