"""Fields in rows: the panel's form with its folded groups, and the small dialog that a button opens."""

from __future__ import annotations

import re
from itertools import groupby
from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLabel, QVBoxLayout, QWidget

from .fields import Choice, FieldError, field_for, layers_for
from .parameters import FORMS, INPUT, PRESET_HINTS, Entry, title_of

_SELECTED = "SELECTED"
_LABEL = re.compile(r"(.*?)(?: \((?:default )?(.*)\))?")


class Form(QWidget):
    changed = pyqtSignal()

    def __init__(self, entries: list[Entry]) -> None:
        super().__init__()
        self._is_restoring = False
        self.fields = {entry.name: field_for(entry, self._sensors) for entry in entries}
        self.groups: dict[str, Any] = {}
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for section, members in groupby(self.fields.values(), lambda field: field.entry.section):
            box = QgsCollapsibleGroupBoxBasic(section) if section else QWidget()
            rows = QFormLayout(box)
            rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
            for field in members:
                rows.addRow(*([] if field.entry.kind == "flag" else [_label(field)]), field)
                field.changed.connect(self._on_change)
            if section:
                self.groups[section] = box
                box.setCollapsed(True)
            column.addWidget(box)
        column.addStretch()
        self.refresh()

    def state(self) -> dict[str, Any]:
        """Of the fields that are set."""
        return {name: field.state() for name, field in self.fields.items() if field.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self._is_restoring = True
        for name, field in self.fields.items():
            field.restore(state.get(name))
        self._is_restoring = False
        self.refresh()

    def values(self) -> dict[str, Any]:
        """For Processing. The fields named like PRESET:radio fill one list."""
        values: dict[str, Any] = {}
        for name in self.state():
            parameter, _, part = name.partition(":")
            value = self.fields[name].value()
            values[parameter] = [*values.get(parameter, []), value] if part else value
        return values

    def refresh(self) -> None:
        state = self.state()
        presets = [key for name in state if name.startswith("PRESET:") for key in state[name]]
        hints = {name: text for preset in presets for name, text in PRESET_HINTS.get(preset, {}).items()}
        for name, field in self.fields.items():
            field.hint(hints.get(name, _title_and_hint(field.entry)[1]))
        # A value in a folded group would be forgotten.
        for section, box in self.groups.items():
            count = sum(self.fields[name].entry.section == section for name in state)
            box.setTitle(f"{section} ({count} set)" if count else section)

    def _on_change(self) -> None:
        if not self._is_restoring:
            self.refresh()
            self.changed.emit()

    def _sensors(self) -> Any:
        chosen = self.fields[INPUT].state() if INPUT in self.fields else ()
        return next((QgsProject.instance().mapLayer(key) for key in chosen), None)


class PlanForm(Form):
    def __init__(self) -> None:
        sensors, *rest = FORMS["panel"]
        super().__init__(
            [
                sensors,
                altered(sensors, name=_SELECTED, label="Selected features only", kind="flag", help=""),
                *rest,
            ]
        )

    def values(self) -> dict[str, Any]:
        values = super().values()
        if INPUT not in values:
            raise FieldError("Add a layer of points to the map, and choose it as the “Sensors”.")
        if values.pop(_SELECTED, False):
            values[INPUT] = QgsProcessingFeatureSourceDefinition(values[INPUT], True)
        return values

    def refresh(self) -> None:
        field, points = self.fields[INPUT], layers_for("points")
        if isinstance(field, Choice) and not field.chosen and len(points) == 1:
            field.chosen = points
        super().refresh()


class Question(QDialog):
    """Asks for the few values of one step. It stays open while one of them cannot be used."""

    answered = pyqtSignal(dict, dict)
    """The values, and the state to open with next time."""

    def __init__(
        self, parent: Any, title: str, text: str, entries: list[Entry], state: dict[str, Any]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(42 * self.fontMetrics().height())
        self.form, self.problem = Form([altered(each, section="") for each in entries]), notice()
        self.form.restore(state)
        explanation, kinds = notice(text, is_error=False), QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.button(kinds.Ok).setText(title)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (explanation, self.form, self.problem, buttons):
            column.addWidget(widget)
        self.problem.hide()

    def warn(self, text: str) -> None:
        self.problem.setText(text)
        self.problem.setVisible(bool(text))
        # A dialog does not grow for wrapped text, and would squeeze its fields.
        self.layout().activate()
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def accept(self) -> None:
        try:
            values = self.form.values()
            for field in self.form.fields.values():
                if field.entry.required and field.entry.name not in values:
                    raise FieldError(f"Fill in {title_of(field.entry)}.")
        except FieldError as error:
            self.warn(str(error))
            return
        state = self.form.state()
        super().accept()
        self.answered.emit(values, state)


def altered(entry: Entry, **values: Any) -> Entry:
    return Entry(**{**vars(entry), **values})


def notice(text: str = "", is_error: bool = True) -> Any:
    """It may quote the user's text, so it takes no markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    if is_error:
        label.setStyleSheet("QLabel { background: #fde8e8; color: #7a1010; padding: 6px }")
    return label


def _title_and_hint(entry: Entry) -> tuple[str, str]:
    if entry.kind == "field":  # Its brackets hold a unit.
        return entry.label, "none" if entry.role == "silent" else "found by its name"
    found = _LABEL.fullmatch(entry.label)
    assert found
    return found[1], "" if entry.kind.startswith(("layer", "raster")) else found[2] or ""


def _label(field: Any) -> Any:
    label = QLabel(_title_and_hint(field.entry)[0])
    label.setToolTip(field.toolTip())
    label.setWordWrap(True)
    label.setFixedWidth(8 * label.fontMetrics().height())
    return label
