"""The results that the project knows, and the summary of the one at hand."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path
from typing import Iterable, NamedTuple

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from . import folders, layers, memory
from .parameters import FORMS, in_dialog_words
from .runner import add_layers, new_context
from .summary import highlighted, of_saved_plan, with_warnings

RESULTS = "results"
_MOST_KEPT = 20
_STYLE = "p { margin: 6px 0 } td, th { padding: 1px 4px 1px 0; text-align: left }"


class Result(NamedTuple):
    command: str
    folder: str
    plan: str
    """The folder of the plan that it is, or is about."""
    stamp: str
    summary: str
    zones: str = ""
    """The fingerprints of the form's no-fly zones that went into it."""


class Results(QWidget):
    changed = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.known: list[Result] = []
        self.chooser, self.opener, self.text = QComboBox(), QToolButton(), QTextBrowser()
        self.chooser.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.opener.setText("Open…")
        self.opener.setToolTip("Add a saved plan to the map")
        self.text.setOpenLinks(False)
        self.text.setPlaceholderText("The summary of a plan shows here.")
        self.text.document().setDefaultStyleSheet(_STYLE)
        row, column = QHBoxLayout(), QVBoxLayout(self)
        row.addWidget(self.chooser, 1)
        row.addWidget(self.opener)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(row)
        column.addWidget(self.text)
        self.chooser.activated.connect(lambda at: self.open(Path(self.known[at].folder)))
        self.opener.clicked.connect(self._browse)

    def at_hand(self) -> Result | None:
        return self.known[self.chooser.currentIndex()] if self.known else None

    def plan(self) -> Path | None:
        result = self.at_hand()
        return (
            Path(result.plan) if result and result.plan and Path(result.plan, "plan.json").is_file() else None
        )

    def review_of(self, plan: Path) -> Path | None:
        """The one at hand, else the latest, else the one in the plan's folder."""
        results = [self.at_hand(), *self.known]
        own = [
            Path(each.folder)
            for each in results
            if each and each.command == "review" and Path(each.plan) == plan
        ]
        return next((each for each in (*own, plan / "review") if (each / "collected.csv").is_file()), None)

    def recall(self) -> None:
        kept = memory.recall(RESULTS)
        try:
            known = [Result(*map(str, each)) for each in kept.get("known", ())]
        except TypeError:
            known = []
        known = [each for each in known if folders.command_of(Path(each.folder)) == each.command]
        self.known = list(map(_caught_up, known))
        self._show(str(kept.get("at_hand")))
        if self.known != known:
            self.remember()

    def remember(self) -> None:
        result = self.at_hand()
        memory.remember(RESULTS, {"known": self.known, "at_hand": result.folder} if result else {})

    def add(self, command: str, folder: Path, plan: Path | None, summary: str) -> None:
        folder, plan = folder.resolve(), folder if command == "plan" else plan
        new = Result(
            command, str(folder), str(plan.resolve()) if plan else "", folders.stamp(folder), summary
        )
        self.known = [new, *(each for each in self.known if each.folder != new.folder)][:_MOST_KEPT]
        self._show(new.folder)
        self.remember()

    def warn(self, folder: Path, warnings: list[str]) -> None:
        """Add those that its summary lacks."""
        self.known = [
            each._replace(summary=with_warnings(each.summary, warnings))
            if each.folder == str(folder.resolve())
            else each
            for each in self.known
        ]
        self._show(str(folder.resolve()))
        self.remember()

    def note_zones(self, plan: Path, fingerprints: Iterable[str]) -> None:
        zones, folder = " ".join(fingerprints), str(plan.resolve())
        self.known = [each._replace(zones=zones) if each.folder == folder else each for each in self.known]
        self.remember()

    def zones_of(self, plan: Path) -> list[str]:
        own = (each for each in self.known if each.folder == str(plan) and each.stamp == folders.stamp(plan))
        return next((each.zones.split() for each in own), [])

    def choose(self, folder: Path) -> None:
        command = folders.command_of(folder)
        if any(each.folder == str(folder) for each in self.known):
            self._show(str(folder))
            self.remember()
        elif command:
            is_of_plan = command in ("review", "simulate") and folders.command_of(folder.parent) == "plan"
            self.add(command, folder, folder.parent if is_of_plan else None, "")

    def open(self, folder: Path) -> None:
        """Choose it, and show its layers in place of those of other plans."""
        self.choose(folder)
        project, result = QgsProject.instance(), self.at_hand()
        if result is None or result.folder != str(folder) or not folders.command_of(folder):
            return
        if not layers.of_folder(project, folder):
            context = new_context()
            layers.load_on_completion(context, result.command, folder, self.plan())
            add_layers(context)
        if result.command != "sweep":
            layers.show_only(project, [folder, self.plan()])

    def _browse(self) -> None:
        plan = self.plan()
        start = plan.parent if plan else QgsProject.instance().homePath()
        chosen = QFileDialog.getExistingDirectory(self, "The folder of a plan", str(start))
        if chosen and not folders.command_of(Path(chosen)):
            self.refused.emit(f"{chosen} holds no plan. Choose a folder that has a plan.json.")
        elif chosen:
            self.open(Path(chosen).resolve())

    def _show(self, folder: str) -> None:
        self.chooser.clear()
        names = [layers.name_of(Path(each.folder)) for each in self.known]
        for each, short in zip(self.known, names):
            name = short if names.count(short) == 1 else f"{Path(each.folder).parent.name}/{short}"
            noun = folders.noun_of(each.command)
            self.chooser.addItem(name if name.endswith(noun) else f"{name} ({noun})")
        self.chooser.setCurrentIndex(
            next((at for at, each in enumerate(self.known) if each.folder == folder), 0)
        )
        result = self.at_hand()
        self.chooser.setToolTip(f"<p>{escape(result.folder)}</p>" if result else "")
        self.text.setHtml(_html(result) if result else "")
        self.changed.emit()


def _caught_up(result: Result) -> Result:
    """Its folder may have got another result since the project was saved."""
    stamp = folders.stamp(Path(result.folder))
    if stamp == result.stamp:
        return result
    layers.restyle(QgsProject.instance(), Path(result.folder))
    return Result(result.command, result.folder, result.plan, stamp, "")


def _html(result: Result) -> str:
    folder, html = Path(result.folder), result.summary
    if not folders.command_of(folder):
        return f"<p>{escape(result.folder)} is gone. If it has moved, press <b>Open</b>.</p>"
    plan, reword = folders.document(folder / "plan.json"), partial(in_dialog_words, entries=FORMS["plan"])
    if not html or result.stamp != folders.stamp(folder):
        html = of_saved_plan(plan, reword) if plan else "<p><b>Map</b> has its summary and warnings.</p>"
    # Writing missions may add one.
    return highlighted(with_warnings(html, [reword(each["text"]) for each in plan.get("cautions", ())]))
