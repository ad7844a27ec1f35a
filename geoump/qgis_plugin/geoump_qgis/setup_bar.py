"""The bar at the top of the panel that offers, installs, upgrades and removes geoump."""

from __future__ import annotations

import threading
import traceback
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QApplication,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from . import from_qgis
from .causes import InstallError, in_words
from .finding import SETTING_KEY, Found, find, reason_to_install
from .installer import DISK_MB, DOWNLOAD_MB, PEAK_MB, CancelledError, Installer
from .pip_settings import hosts, pip_variables

_POLL_MS = 100
_SHUT_DOWN_S = 20


class _Job(threading.Thread):
    """Work that never touches Qt. The bar looks at it now and then."""

    def __init__(self, work: Callable[[_Job], None], words: str, installs: bool = False) -> None:
        super().__init__(daemon=True)
        self.work, self.words, self.installs = work, words, installs
        self.share = 0.0
        self.cancelled = threading.Event()
        self.failure: InstallError | None = None
        self.trace = ""

    def report(self, share: float, words: str) -> None:
        self.share, self.words = share, words

    def run(self) -> None:
        try:
            self.work(self)
        except CancelledError:
            self.failure = InstallError("You cancelled the install.", "Nothing was changed.")
        except InstallError as error:
            self.failure = error
        except Exception as error:
            self.failure = InstallError(f"That failed: {error}.", "The log has the details.")
            self.trace = traceback.format_exc()


class SetupBar(QWidget):
    changed = pyqtSignal()
    """`is_ready` or `can_remove` has another answer."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._own = from_qgis.own_geoump()
        self._job: _Job | None = None
        self._failed: _Job | None = None
        self._wheels: Path | None = None
        self._answers = (False, False)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self._lay_out()
        # Settings change in a dialog, and another window may install. Both end in a change of focus.
        QApplication.instance().focusWindowChanged.connect(self._on_focus)
        if self._own.litter():
            self._start(_Job(lambda _: self._own.sweep_unless_busy(), "Tidying up"))
        self.refresh()

    def is_ready(self) -> bool:
        return self._answers[0]

    def can_remove(self) -> bool:
        return self._answers[1]

    def refresh(self) -> None:
        setting = (QgsSettings().value(SETTING_KEY) or "").strip()
        try:
            found = find(setting, self._own)
            reason = reason_to_install(found, self._own)
        except (InstallError, OSError) as error:
            found, reason = Found([]), str(error)
        if self._failed and self._failed.installs and not reason:
            self._failed = None
        if self._job:
            self._show_progress(self._job)
        elif self._failed and self._failed.failure:
            other_way = ["Download" if self._wheels else "From a folder…"] * self._failed.installs
            buttons = ["Try again", *other_way, *["Log"] * bool(self._log_text())]
            self._show([self._failed.failure.cause, self._failed.failure.cure], buttons)
        elif reason and setting:
            self._show([reason, "Correct the setting, or clear it."], ["Clear the setting"])
        elif reason:
            self._show([reason, *self._offer()], ["Install", "From a folder…"])
        else:
            self.hide()
        has_files = bool(self._own.installed()) or self._own.downloads.exists()
        before, self._answers = self._answers, (bool(found.command), has_files and not self._job)
        if self._answers != before:
            self.changed.emit()

    def remove(self) -> None:
        question = (
            f"Remove the geoump that the plugin installed? That frees {in_words(self._own.size_mb())} in "
            f"{self._own.home}.\n\nYour plans stay, and you can install it again from the panel."
        )
        answers = QMessageBox.StandardButton
        if (
            self.can_remove()
            and QMessageBox.question(self, "Remove geoump", question, answers.Yes | answers.No, answers.No)
            == answers.Yes
        ):
            self._start(_Job(lambda _: self._own.remove(), "Removing geoump"))

    def shut_down(self) -> None:
        self._timer.stop()
        with suppress(TypeError):
            QApplication.instance().focusWindowChanged.disconnect(self._on_focus)
        if self._job:
            self._job.cancelled.set()
            self._job.join(_SHUT_DOWN_S)

    def _lay_out(self) -> None:
        self._text, self._progress = QLabel(), QProgressBar()
        self._text.setWordWrap(True)
        self._text.setTextFormat(Qt.TextFormat.RichText)
        self._buttons, row = {}, QHBoxLayout()
        actions: dict[str, Callable[[], None]] = {
            "Install": self._install,
            "Try again": self._try_again,
            "Download": self._install,
            "From a folder…": self._install_from_folder,
            "Log": self._show_log,
            "Cancel": self._cancel,
            "Clear the setting": self._clear_setting,
        }
        for name, action in actions.items():
            self._buttons[name] = QPushButton(name)
            self._buttons[name].clicked.connect(lambda _, action=action: action())
            row.addWidget(self._buttons[name])
        self._buttons["From a folder…"].setToolTip("Install with no network, from a folder of wheels")
        row.addStretch()
        column = QVBoxLayout(self)
        column.addWidget(self._text)
        column.addWidget(self._progress)
        column.addLayout(row)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.setObjectName("geoumpSetupBar")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        # Translucent, to suit light and dark themes.
        self.setStyleSheet("#geoumpSetupBar { background: rgba(60, 140, 230, 40); border-radius: 4px }")

    def _show(self, paragraphs: list[str], buttons: list[str]) -> None:
        # A long path may break after each separator, and so does not widen the dock.
        first, *rest = (
            escape(each).replace("/", "/&#8203;").replace("\\", "\\&#8203;") for each in paragraphs
        )
        self._text.setText(
            f"<b>{first}</b>" + "".join(f"<p style='margin:4px 0 0'>{each}</p>" for each in rest)
        )
        self._progress.setVisible(bool(self._job))
        for name, button in self._buttons.items():
            button.setVisible(name in buttons)
        # With no parent yet, it would open as a window.
        if self.parentWidget():
            self.show()

    def _offer(self) -> list[str]:
        asked = hosts(pip_variables())
        source = f"from {asked}" if asked else "from the folders in pip's settings"
        if self._own.installed():
            what = f"Installing keeps the libraries that still fit, and fetches any others {source}."
        else:
            what = (
                f"Installing fetches about {DOWNLOAD_MB} MB of libraries {source}, and uses "
                f"{in_words(DISK_MB)} ({in_words(PEAK_MB)} at first) in {self._own.home}."
            )
        return [what, "It takes a few minutes, and you can work meanwhile."]

    def _show_progress(self, job: _Job) -> None:
        can_cancel = job.installs and not job.cancelled.is_set()
        if can_cancel:
            self._show(["Installing geoump", f"{job.words}…"], ["Cancel"])
        else:
            self._show(["Cancelling…" if job.installs else f"{job.words}…"], [])
        self._progress.setRange(0, 100 * can_cancel)
        self._progress.setValue(int(100 * job.share))

    def _install(self, wheels: Path | None = None) -> None:
        self._wheels, proxy = wheels, from_qgis.proxy_variables()

        def work(job: _Job) -> None:
            Installer(self._own, job.report, job.cancelled, wheels, proxy).install()

        self._start(_Job(work, "Starting", installs=True))

    def _install_from_folder(self) -> None:
        folder = QFileDialog.getExistingDirectory(
            self, "Choose the folder of wheels", str(self._wheels or "")
        )
        if folder:
            self._install(Path(folder))

    def _try_again(self) -> None:
        if self._failed and not self._failed.installs:
            self._start(_Job(self._failed.work, self._failed.words))
        elif self._wheels:
            self._install_from_folder()
        else:
            self._install()

    def _cancel(self) -> None:
        if self._job:
            self._job.cancelled.set()

    def _clear_setting(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig

        QgsSettings().setValue(SETTING_KEY, "")
        ProcessingConfig.readSettings()
        self.refresh()

    def _log_text(self) -> str:
        text = self._failed.trace if self._failed else ""
        with suppress(OSError):
            return self._own.log.read_text("utf-8", errors="replace") + text
        return text

    def _show_log(self) -> None:
        from qgis.gui import QgsMessageViewer

        viewer = QgsMessageViewer(self)
        viewer.setTitle(str(self._own.log))
        viewer.setMessageAsPlainText(self._log_text())
        viewer.show()

    def _start(self, job: _Job) -> None:
        self._job, self._failed = job, None
        job.start()
        self._timer.start(_POLL_MS)
        self.refresh()

    def _follow(self) -> None:
        job = self._job
        if job and job.is_alive():
            self._show_progress(job)
            return
        self._timer.stop()
        self._job, self._failed = None, job if job and job.failure else None
        self.refresh()

    def _on_focus(self, window: Any) -> None:
        if window:
            self.refresh()
