"""Run an algorithm in the background for the panel, with its progress, Cancel and its error."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QProgressBar, QPushButton, QScrollArea, QWidget

from .forms import notice

Then = Callable[[Any, "list[str]"], None]
"""Takes the results of a run that succeeded, and its warnings."""


class _Feedback(QgsProcessingFeedback):
    """The algorithm calls it from its own thread."""

    stage = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.stage.emit(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def reportError(self, text: str, fatal: bool = False) -> None:
        self.errors.append(text)


class Runner(QWidget):
    changed = pyqtSignal()
    failed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._task: Any = None
        self.bar, self.cancel, self.problem = QProgressBar(), QPushButton("Cancel"), notice()
        # Edited stops may break many rules.
        self.problem_area = QScrollArea()
        self.problem_area.setWidget(self.problem)
        self.problem_area.setWidgetResizable(True)
        self.problem.setAlignment(Qt.AlignmentFlag.AlignTop)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.problem_area, 0, 0, 1, 2)
        grid.addWidget(self.bar, 1, 0)
        grid.addWidget(self.cancel, 1, 1)
        self.cancel.clicked.connect(self.stop)
        self.tell("")

    def is_busy(self) -> bool:
        return self._task is not None

    def tell(self, problem: str) -> None:
        self.problem.setText(problem)
        needed = self.problem.heightForWidth(self.parentWidget().width() - 20) if self.parentWidget() else 0
        self.problem_area.setFixedHeight(min(needed + 4, 12 * self.fontMetrics().height()))
        self.problem_area.setVisible(bool(problem))
        for widget in (self.bar, self.cancel):
            widget.setVisible(self.is_busy())
        self.changed.emit()

    def start(self, command: str, values: dict[str, Any], then: Then) -> None:
        if self.is_busy():
            return
        algorithm = QgsApplication.processingRegistry().algorithmById(f"geoump:{command}")
        # The task only borrows these two.
        self._context, self._feedback = new_context(), _Feedback()
        task = QgsProcessingAlgRunnerTask(algorithm, values, self._context, self._feedback)
        if task.isCanceled():
            self.tell("\n".join(self._feedback.errors))
            return
        self._feedback.stage.connect(self._show_stage)
        self._feedback.progressChanged.connect(self._show_progress)
        task.executed.connect(lambda succeeded, results: self._finish(succeeded, results, then))
        self._task = task
        self._show_stage("Starting…")
        self.tell("")
        QgsApplication.taskManager().addTask(task)

    def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()

    def shut_down(self) -> None:
        if self._task is not None:
            with suppress(RuntimeError):  # QGIS may have deleted it.
                self._task.executed.disconnect()
                self._task.cancel()
                self._task.waitForFinished()

    def _show_stage(self, text: str) -> None:
        self.bar.setValue(0)
        self.bar.setFormat(f"{text} %p%")

    def _show_progress(self, percent: float) -> None:
        self.bar.setValue(int(percent))

    def _finish(self, succeeded: bool, results: dict[str, Any], then: Then) -> None:
        self._task = None
        if succeeded and results:
            add_layers(self._context, self._feedback)
            then(results, self._feedback.warnings)
        else:
            self.failed.emit()
        self.tell("" if self._feedback.isCanceled() else "\n".join(self._feedback.errors))


def new_context() -> Any:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def add_layers(context: Any, feedback: Any = None) -> None:
    from processing.gui.Postprocessing import handleAlgorithmResults

    algorithm = QgsApplication.processingRegistry().algorithmById("geoump:plan")
    handleAlgorithmResults(algorithm, context, feedback or QgsProcessingFeedback())
