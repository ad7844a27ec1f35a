"""Write a season as a folder, visit by visit, in place of nothing but an earlier season, and read it back."""

import gc
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from geoump import __version__
from geoump.errors import InputError, warn
from geoump.folder.disk import write_errors_explained
from geoump.folder.edited import keep_edited
from geoump.folder.files import write_layer
from geoump.folder.locks import locked
from geoump.folder.ownership import check_replaceable, earlier_files
from geoump.folder.reports import SEASON
from geoump.folder.store import check_folder, load_plan
from geoump.folder.swap import MISSIONS, recover
from geoump.folder.termination import sigterm_held
from geoump.limits import MAX_VISITS
from geoump.options.definitions import File
from geoump.options.parsers import expanded
from geoump.options.settings import Settings
from geoump.result import Plan
from geoump.seasons.ledger import plain_days, visit_of
from geoump.seasons.page import season_page
from geoump.seasons.result import Season
from geoump.seasons.spool import Spool
from geoump.seasons.summary import folder_name
from geoump.views.qgis_styles import season_style

FORMAT_VERSION = 1
SEASON_JSON, SENSORS, PAGE, _STYLE = SEASON.names
_TELLING = ("duration_s", "stored_mb", "collected_mb")
"""The figures that show whether a visit's folder still holds its plan."""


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
        with sigterm_held():
            while self._earlier > 1:
                _remove_plan(self.path / folder_name(self._earlier))
                self._earlier -= 1
            self._write(season, {})
        gc.collect(1)  # Its map is full of cycles, and the command seldom sweeps by itself.

    def finish(self, season: Season) -> list[Path]:
        files = self._write(season, {PAGE: season_page(season), _STYLE: season_style(season.plans[0])})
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


def load_season(folder: Path) -> Season:
    """The season that a folder holds. What its search tried is not kept there."""
    with locked(folder):
        with write_errors_explained(folder, "season"):
            recover(folder)
        try:
            saved = json.loads((folder / SEASON_JSON).read_text("utf-8-sig"))
            version, every_days = int(saved["format_version"]), plain_days(float(saved["every_days"]))
            figures = [{key: float(each[key]) for key in _TELLING} for each in saved["visits"]]
            notes, wanted = tuple(map(str, saved["notes"])), int(saved["visits_wanted"])
            if not figures:
                raise ValueError("it has no visit")
        except (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"The season in {folder} is damaged. Cannot read {SEASON_JSON}: {cause}. "
                "Restore the folder from a copy, or make the season again."
            ) from error
    if version > FORMAT_VERSION:
        raise InputError(f"The season in {folder} has a newer format, {version}. Upgrade geoump to open it.")
    plans, visits = Spool(), []
    for number, counted in enumerate(figures, start=1):
        plans.append(plan := load_plan(own := folder / folder_name(number)))
        visit = visit_of(number, plan) if plan.settings.next_visit_days == every_days else None
        if not (visit and all(math.isclose(getattr(visit, key), counted[key]) for key in _TELLING)):
            raise InputError(
                f"{own} holds another plan than {SEASON_JSON} counts on, so the later visits no longer "
                "follow from it. Make the season again, or give that visit's folder alone."
            )
        visits.append(visit)
    return Season(
        every_days=every_days,
        visits=tuple(visits),
        plans=plans,
        notes=notes,
        _visits_wanted=wanted,
        _sought={},
        _inputs=(),
    )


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
