"""The panel for daily work: a form, the summary of the plan at hand, and a button for each next step."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject, QgsRasterLayer
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from . import folders, layers, loop, memory, zones
from .algorithm import RUNS
from .fields import FieldError
from .forms import PlanForm, Question, altered, notice
from .parameters import FORMS, INPUT, OUTPUT, Entry, bare_title
from .results import RESULTS, Results
from .runner import Runner, Then
from .setup_bar import SetupBar
from .stops import has_saved_edits, stops_layer

_FORM, _ANSWERS = "form", "answers"
_PAGES = {"season": "season.html", "sweep": "sweep.png"}
_EDIT, _CHECK, _DISCARD = "Edit stops", "Check the stops", "Discard the edits"
_HIDDEN = "The map does not show this plan. To write another's, cancel this and choose it under “Results”."
_HOW_TO_EDIT = (
    "Click a stop, and then where it should go. You can also add and delete stops, or change dwell_s. "
    f"The plan changes only when you press “{_CHECK}”."
)


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("geoump")
        self.setObjectName("geoump")
        self.iface, self.project = iface, QgsProject.instance()
        self.setup, self.form, self.results, self.runner = SetupBar(), PlanForm(), Results(), Runner()
        self.tabs, self.editing = QTabWidget(), notice(_HOW_TO_EDIT, is_error=False)
        self.buttons: dict[str, Any] = {}
        self._lay_out()
        self._links = [
            (self.project.readProject, self.recall),
            (self.project.cleared, self.recall),
            (self.project.fileNameChanged, self._move_home),
            (self.project.layersAdded, self.form.refresh),
            (self.project.layersRemoved, self.form.refresh),
            (iface.actionToggleEditing().changed, self.refresh),
            (iface.layerTreeView().clicked, self._follow_layer),
            (RUNS.finished, self._take_result),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        for part in (self.setup, self.results, self.runner):
            part.changed.connect(self.refresh)
        self.form.changed.connect(lambda: memory.remember(_FORM, self.form.state()))
        self.results.refused.connect(self.runner.tell)
        self.runner.failed.connect(self._offer_moving)
        self.recall()

    def _lay_out(self) -> None:
        scroll = QgsScrollArea()
        scroll.setWidget(self.form)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        questions = {"Fetch terrain…": self._fetch_terrain, "Compare…": self._sweep, "Season…": self._season}
        self.tabs.addTab(_column(scroll, self._row({"Plan": self._plan}), self._row(questions)), "Inputs")
        files = {
            "Map": self._map,
            "Report": self._report,
            "Missions…": self._missions,
            "Folder": self._folder,
        }
        before = {_EDIT: self._edit, _DISCARD: self._discard, "Simulate…": self._simulate}
        after = {"Review…": self._review, "Plan what is left…": self._plan_the_rest}
        self.tabs.addTab(
            _column(self.results, self.editing, *map(self._row, (files, before, after))), "Results"
        )
        self.buttons["Plan"].setStyleSheet("font-weight: bold")
        self.setWidget(_column(self.setup, self.tabs, self.runner))
        self.widget().layout().setStretchFactor(self.tabs, 1)
        self.setMinimumWidth(22 * self.fontMetrics().height())

    def _row(self, steps: dict[str, Callable[[], None]]) -> Any:
        widget = QWidget()
        row = QHBoxLayout(widget)
        row.setContentsMargins(0, 0, 0, 0)
        for title, step in steps.items():
            button = self.buttons[title] = QPushButton(title)
            button.clicked.connect(lambda _, button=button, step=step: self._take(button, step))
            row.addWidget(button)
        return widget

    def _take(self, button: Any, step: Callable[[], None]) -> None:
        self.runner.tell("")
        try:
            # That refreshed the buttons, since the layers or the folder may have changed unseen.
            if not button.isEnabled():
                edited = f"The stops are being edited. Press “{_CHECK}”, or “{_DISCARD}”."
                raise FieldError("The plan's folder is gone." if self._edited_stops() is None else edited)
            step()
        except FieldError as error:
            self.runner.tell(str(error))

    def refresh(self) -> None:
        result, has_plan = self.results.at_hand(), self.results.plan() is not None
        can_run = self.setup.is_ready() and not self.runner.is_busy()
        is_editing = self._edited_stops() is not None
        # While stops are edited, the files still hold the plan as it was.
        can_go_on = can_run and has_plan and not is_editing
        enabled = {"Map": result and not is_editing, "Folder": result}
        enabled.update(dict.fromkeys((_EDIT, _DISCARD), can_run and has_plan))
        enabled["Report"] = can_go_on or (can_run and result and result.command == "season")
        for title, button in self.buttons.items():
            is_of_inputs = self.tabs.widget(0).isAncestorOf(button)
            button.setEnabled(bool(enabled.get(title, can_run if is_of_inputs else can_go_on)))
        self.buttons[_EDIT].setText(_CHECK if is_editing else _EDIT)
        self.buttons["Map"].setText("Chart" if result and result.command == "sweep" else "Map")
        self.buttons["Simulate…"].setVisible(not is_editing)
        for widget in (self.editing, self.buttons[_DISCARD]):
            widget.setVisible(is_editing)

    def recall(self) -> None:
        self.runner.stop()
        self.form.restore(memory.recall(_FORM))
        self.results.recall()
        self.runner.tell("")
        self.tabs.setCurrentIndex(0)

    def shut_down(self) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)
        self.runner.shut_down()
        self.setup.shut_down()

    def _move_home(self) -> None:
        """On Save As. What is kept says where the project was, so that paths can follow it."""
        if memory.recall(_FORM):
            memory.remember(_FORM, self.form.state())
        if memory.recall(RESULTS):
            self.results.remember()

    def _follow_layer(self) -> None:
        folder = layers.folder_of(self.iface.activeLayer())
        if folder:
            self.results.choose(folder)

    def _take_result(self, command: str, output: str, plan: str, summary: str) -> None:
        if folders.command_of(Path(output)) == command:
            self.results.add(command, Path(output), Path(plan) if plan else None, summary)
            self.tabs.setCurrentIndex(1)
            self.setUserVisible(True)  # In a dialog's log, the list of outputs pushes the summary away.

    def _run(self, command: str, values: dict[str, Any], then: Then | None = None) -> None:
        writes_plans = command in ("plan", "season")
        has_zones = any(name in values for name in zones.FIELDS)
        seen = zones.names_by_fingerprint(self.form.state()) if writes_plans and has_zones else {}

        def take_note(results: dict[str, Any], warnings: list[str]) -> None:
            folder = Path(results[OUTPUT])
            self.results.warn(folder, warnings)
            if writes_plans:
                self.results.note_zones(folder, seen)
                loop.set_report_aside(folder)

        self.runner.start(command, values, then or take_note)

    def _ask(
        self, title: str, text: str, command: str, names: str, given: dict[str, Any], then: Then | None = None
    ) -> Question:
        """Run the command with these values, once the user has filled in or changed the named ones."""
        by_name = {each.name: each for each in (*FORMS["panel"], *FORMS[command])}
        asked, answers = names.split(), memory.recall(_ANSWERS)
        typed = {each for each in asked if by_name[each].kind in ("text", "lines", "choices")}

        def run(values: dict[str, Any], state: dict[str, Any]) -> None:
            if command not in ("plan", "review"):  # Their answers hold for one day only.
                memory.remember(
                    _ANSWERS, {**answers, command: {key: state[key] for key in typed & set(state)}}
                )
            self._run(command, {**{key: given[key] for key in given if key not in asked}, **values}, then)

        state = {**answers.get(command, {}), **{key: value for key, value in given.items() if value}}
        entries = [by_name[name] for name in asked]
        if command == "plan":
            entries = [_as_inherited(each) if each.kind == "text" else each for each in entries]
        entries = [
            altered(each, label="Folder", required=True) if each.name == OUTPUT else each for each in entries
        ]
        question = Question(self, title, text, entries, state)
        question.answered.connect(run)
        question.open()
        return question

    def _new_output(self, what: str) -> str:
        """Beside the project, and never in place of a plan that may have been flown."""
        name = re.sub(r"[^\w-]+", "-", next(iter(self.form.fields[INPUT].state().values())))[:50].strip("-")
        home = Path(self.project.homePath() or Path.home() / "geoump")
        return str(folders.unused(home / f"{name or 'field'}-{what}"))

    def _plan(self) -> None:
        self._run("plan", self._form_values("plan", keeps_folder=True))

    def _form_values(self, what: str, keeps_folder: bool = False) -> dict[str, Any]:
        values = self.form.values()
        return {**values, OUTPUT: (keeps_folder and values.get(OUTPUT)) or self._new_output(what)}

    def _season(self) -> None:
        text = "Plans visits one after another. Sensors need a growth and a capacity."
        values = self._form_values("season")
        values["EVERY"] = values.pop("NEXT_VISIT", None)
        self._ask("Plan a season", text, "season", "EVERY VISITS SORTIES GROWTH CAPACITY OUTPUT", values)

    def _sweep(self) -> None:
        text = "Plans every combination of these values. Whatever else the panel holds is the same for all."
        self._ask("Compare", text, "sweep", "VARY OUTPUT", self._form_values("comparison"))

    def _fetch_terrain(self) -> None:
        def use(results: dict[str, Any], warnings: list[str]) -> None:
            layer = self.project.addMapLayer(
                QgsRasterLayer(results[OUTPUT], Path(results[OUTPUT]).stem), False
            )
            self.project.layerTreeRoot().addLayer(layer)
            self.form.fields["DEM"].restore([layer.id()])
            for warning in warnings:
                self.iface.messageBar().pushWarning("geoump", escape(warning))

        values = self._form_values("dem.tif")
        text = (
            f"Downloads Copernicus GLO-30 round the sensors into {values[OUTPUT]}, and makes it the "
            "elevation model. Its cells are 30 m, and in woods its heights are the treetops'."
        )
        self._ask("Fetch terrain", text, "dem", "AROUND SOURCE", values, use)

    def _map(self) -> None:
        result = self.results.at_hand()
        assert result
        self._folder(_PAGES.get(result.command, "map.html"))

    def _folder(self, name: str = "") -> None:
        result = self.results.at_hand()
        assert result
        if not Path(result.folder, name).exists():
            raise FieldError(f"{Path(result.folder, name)} is gone. If its folder has moved, press “Open”.")
        open_outside(Path(result.folder, name))

    def _opener(self) -> Then:
        subject = self._subject()

        def open_output(results: dict[str, Any], warnings: list[str]) -> None:
            self.results.warn(subject, warnings)
            open_outside(Path(results[OUTPUT]))

        return open_output

    def _subject(self) -> Path:
        """The plan at hand, or else the season."""
        result = self.results.at_hand()
        assert result
        return Path(result.plan or result.folder)

    def _report(self) -> None:
        self._run("report", loop.reporting(self._subject()), self._opener())

    def _missions(self) -> None:
        plan = self._subject()
        text = (
            f"Writes a mission and a flight sheet for each sortie of “{layers.name_of(plan)}”. "
            "Check each in your ground station."
        )
        doubts = [] if layers.is_shown(self.project, plan) else [_HIDDEN]
        now, seen = zones.names_by_fingerprint(self.form.state()), self.results.zones_of(plan)
        newer = [f"“{name}”" for fingerprint, name in now.items() if fingerprint not in seen]
        if newer:
            doubts.append(
                f"The zones of {', '.join(newer)} may be newer than this plan, and the missions may cross "
                f"them. To count them, cancel this, press “{_EDIT}” and then “{_CHECK}”."
            )
        given = loop.exporting(plan)
        question = self._ask("Write missions", text, "export", "MISSION DJI_MODEL", given, self._opener())
        question.warn("\n".join(doubts))

    def _stops(self) -> Any:
        plan = self.results.plan()
        return stops_layer(plan, list(self.project.mapLayers().values())) if plan else None

    def _edited_stops(self) -> Any:
        stops = self._stops()
        is_edited = stops is not None and (stops.isEditable() or has_saved_edits(stops, self._subject()))
        return stops if is_edited else None

    def _repeatable_plan(self) -> Path:
        if not loop.has_sensor_file(self._subject()):
            raise FieldError(
                "This plan has no file of sensors to plan from again. A season's later visits are a "
                "forecast: plan each from the next-visit.csv of the last review."
            )
        return self._subject()

    def _zones(self) -> dict[str, Any]:
        """The plan may be older than the zones in the form."""
        return {name: self.form.fields[name].value() for name in zones.FIELDS if name in self.form.state()}

    def _edit(self) -> None:
        plan, stops = self._repeatable_plan(), self._edited_stops()
        if stops is not None and stops.subsetString():
            raise FieldError(
                f"Clear the filter of “{stops.name()}”, or the stops that it hides would be lost."
            )
        if stops is not None:
            self._run("plan", {**loop.editing(plan, stops.id()), **self._zones()})
            return
        self.results.open(plan)
        stops = self._stops()
        if stops is None or not stops.startEditing():
            raise FieldError(f"Cannot edit the stops. Add hover_points from {plan / 'plan.gpkg'} to the map.")
        self._offer_moving()
        self.refresh()

    def _offer_moving(self) -> None:
        """Also after a refused check, in which the layer was closed and QGIS put the tool away."""
        stops = self._stops()
        if stops is not None and stops.isEditable():
            self.iface.setActiveLayer(stops)
            self.iface.actionMoveFeature().trigger()

    def _discard(self) -> None:
        plan, stops = self._subject(), self._stops()
        if stops.isEditable():
            stops.rollBack()
        if has_saved_edits(stops, plan):  # The plan's own stops give the same plan.
            self._run("plan", loop.editing(plan, str(plan / "hover_points.geojson")))
        self.refresh()

    def _simulate(self) -> None:
        text = "Flies the plan through worlds in which the radio is not as stated."
        self._ask(
            "Simulate", text, "simulate", "RANGE_SPREAD SILENT RUNS OUTPUT", loop.simulating(self._subject())
        )

    def _review(self) -> None:
        text = (
            f"Sets the logs beside the plan “{self._subject().name}”. Give the flight logs, what was "
            "received, or both. To rehearse, give a simulation's flight-log.csv and collector-log.csv."
        )
        if self.results.review_of(self._subject()):
            text += " A review replaces the one in its folder, so give all the logs of this plan."
        self._ask("Review", text, "review", "INPUT RECEIVED FLOWN OUTPUT", loop.reviewing(self._subject()))

    def _plan_the_rest(self) -> None:
        plan = self._repeatable_plan()
        review = self.results.review_of(plan)
        basis = "That plan has no review, so it counts as flown in full, with all its data collected."
        if review:
            basis = (
                f"The data collected, and the fitted aircraft and radio, are from “{layers.name_of(review)}”."
            )
        text = (
            f"Plans again with the sensors, zones and settings of “{plan.name}”, and the no-fly zones under "
            f"Inputs. {basis}"
        )
        values = {**loop.planning_the_rest(plan, review), **self._zones()}
        names = "COLLECTED CONFIG SORTIES WIND DATE OUTPUT"
        question = self._ask("Plan what is left", text, "plan", names, values)
        question.warn("\n".join(loop.doubts_of(review, plan) if review else ()))


def open_outside(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _as_inherited(entry: Entry) -> Entry:
    return altered(entry, label=f"{bare_title(entry)} (as in that plan)")


def _column(*widgets: Any) -> Any:
    whole = QWidget()
    column = QVBoxLayout(whole)
    column.setContentsMargins(4, 4, 4, 4)
    for widget in widgets:
        column.addWidget(widget)
    return whole
