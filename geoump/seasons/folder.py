"""Write a season as a folder, visit by visit, and replace nothing there but an earlier season."""

import gc
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from geoump import __version__
from geoump.errors import warn
from geoump.folder.disk import write_errors_explained
from geoump.folder.edited import keep_edited
from geoump.folder.files import write_layer
from geoump.folder.locks import locked
from geoump.folder.ownership import check_replaceable, earlier_files
from geoump.folder.reports import SEASON
from geoump.folder.store import check_folder
from geoump.folder.swap import MISSIONS
from geoump.limits import MAX_VISITS
from geoump.options.definitions import File
from geoump.options.parsers import expanded
from geoump.options.settings import Settings
from geoump.result import Plan
from geoump.seasons.page import season_page
from geoump.seasons.result import Season
from geoump.seasons.summary import folder_name

FORMAT_VERSION = 1
SEASON_JSON, SENSORS, PAGE = SEASON.names


class SeasonFolder:
    """After each visit it holds a whole, shorter season, so a run may be killed at any time."""

    def __init__(self, folder: File, settings: Settings, visits: int, inputs: Sequence[str]) -> None:
        """Refuse now what would be refused after the search."""
        self.path, self._inputs = expanded(folder), inputs
        SEASON.check(self.path, SEASON.names, inputs)
        self._earlier = self._earlier_visits()
        for number in range(1, max(visits, self._earlier) + 1):
            if (own := self.path / folder_name(number)).is_dir():
                check_replaceable(own, earlier_files(own), (), inputs)
            if number <= visits:
                check_folder(own, settings)

    def _earlier_visits(self) -> int:
        with suppress(OSError, ValueError, LookupError, TypeError):
            return min(
                len(json.loads((self.path / SEASON_JSON).read_text("utf-8-sig"))["visits"]), MAX_VISITS
            )
        return 0

    def add(self, plan: Plan, season: Season) -> None:
        """`season` ends with this plan. The first takes the place of all the earlier season."""
        plan.save(self.path / folder_name(len(season.visits)))
        gc.collect(1)  # Its map is full of cycles, and the command seldom sweeps by itself.
        while self._earlier > 1:
            _remove_plan(self.path / folder_name(self._earlier))
            self._earlier -= 1
        self._write(season, {})

    def finish(self, season: Season) -> list[Path]:
        files = self._write(season, {PAGE: season_page(season)})
        return [*files, *(self.path / folder_name(each.visit) for each in season.visits)]

    def _write(self, season: Season, pages: dict[str, str]) -> list[Path]:
        names = SEASON.names if pages else (SEASON_JSON,)

        def write(aside: Path) -> None:
            for name, text in ({SEASON_JSON: season_json(season, names)} | pages).items():
                (aside / name).write_text(text, "utf-8", "backslashreplace", newline="\n")
            if pages:
                write_layer(season.sensors, aside / SENSORS)

        return SEASON.save(self.path, names, self._inputs, write)


def save_season(season: Season, folder: File) -> list[Path]:
    written = SeasonFolder(folder, season.plans[0].settings, len(season.visits), season._inputs)
    for number, plan in enumerate(season.plans, start=1):
        written.add(plan, replace(season, visits=season.visits[:number]))
    return written.finish(season)


def season_json(season: Season, names: Sequence[str]) -> str:
    visits = [{key: value for key, value in asdict(each).items() if key[0] != "_"} for each in season.visits]
    document = {
        "format_version": FORMAT_VERSION,
        "geoump_version": __version__,
        "every_days": season.every_days,
        "collected_mb": season.collected_mb,
        "lost_mb": season.lost_mb,
        "left_mb": season.left_mb,
        "visits": visits,
        "visits_wanted": season._visits_wanted,
        "notes": season.notes,
        "files": list(names),
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _remove_plan(folder: Path) -> None:
    """The user's own files stay, and so do copies of edited stops and missions."""
    if not folder.is_dir() or folder.is_symlink():
        return
    with write_errors_explained(folder, "season"), locked(folder):
        if kept := keep_edited(folder, names := earlier_files(folder), ()):
            copies = ", ".join(map(str, kept))
            warn(f"The new season replaces files that you edited. Copies are kept: {copies}.")
        for name in names:
            (folder / name).unlink()
    for each in (folder / MISSIONS, folder):
        with suppress(OSError):
            each.rmdir()  # Only if it is empty.
