"""Runs in the Python of QGIS: the panel as a user works it, in a stand-in for the main window."""

from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

from qgis import core
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QApplication, QDialog

window = SimpleNamespace(panel=None, opened=[])


def open_panel():
    from geoump_qgis import panel

    close_panel()
    panel.open_outside = lambda path: window.opened.append(str(path))
    window.panel, window.opened = panel.Panel(MagicMock()), []
    window.panel.show()


def close_panel():
    if window.panel is not None:
        window.panel.shut_down()
        window.panel.close()
        window.panel = None


def fill(values, form=None):
    """A list holds the titles to pick from a field's menu, or files."""
    for name, value in values.items():
        field = (form or window.panel.form).fields[name]
        if not hasattr(field, "menu"):
            field.restore(value)
            continue
        for title in value:
            field.menu.aboutToShow.emit()
            (action,) = (each for each in field.menu.actions() if each.text().startswith(title))
            action.trigger()


def press(title, answer=None, cancel=False, saving=None):
    """Press a button, answer its question, and wait. Returns what the panel then shows."""
    panel = window.panel
    (button,) = (each for each in panel.buttons.values() if each.text() == title)
    assert button.isEnabled(), title
    button.click()
    asked = doubts = None
    for question in (each for each in panel.findChildren(QDialog) if each.isVisible()):
        asked, doubts = question.form.state(), question.problem.text()
        fill(answer or {}, question.form)
        question.accept()
        if question.isVisible():
            problem = question.problem.text()
            question.reject()
            return {"problem": problem}
    if saving:
        save_project(saving)
    if cancel:
        panel.runner.cancel.click()
    while panel.runner.is_busy():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    return {**panel_shows(), "asked": asked, "doubts": doubts}


def panel_shows():
    panel = window.panel
    return {
        "problem": panel.runner.problem.text(),
        "summary": panel.results.text.toPlainText(),
        "at_hand": panel.results.chooser.currentText(),
        "enabled": [
            each.text() for each in panel.buttons.values() if each.isEnabled() and not each.isHidden()
        ],
        "groups": {box.title(): box.isCollapsed() for box in panel.form.groups.values()},
        "form": panel.form.state(),
        "opened": window.opened,
    }


def hint_of(name):
    return window.panel.form.fields[name].line.placeholderText()


def open_result(folder):
    window.panel.results.open(Path(folder))
    return panel_shows()


def save_project(path):
    core.QgsProject.instance().setFileName(path)
    assert core.QgsProject.instance().write()


def read_project(path):
    assert core.QgsProject.instance().read(path)


def is_project_changed():
    return core.QgsProject.instance().isDirty()


def remove_layer(layer):
    core.QgsProject.instance().removeMapLayer(layer)


def clear_project():
    core.QgsProject.instance().clear()
    return panel_shows()


def layer_in(group, name):
    nodes = core.QgsProject.instance().layerTreeRoot().findGroup(group).findLayers()
    return next(node.layerId() for node in nodes if node.name() == name)


def hide_group(name):
    core.QgsProject.instance().layerTreeRoot().findGroup(name).setItemVisibilityChecked(False)


def editable_layers():
    return sorted(
        each.name() for each in core.QgsProject.instance().mapLayers().values() if not each.readOnly()
    )


def save_edits(layer):
    assert core.QgsProject.instance().mapLayer(layer).commitChanges()


def draw_on(layer, wkt):
    feature = core.QgsFeature()
    feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
    assert core.QgsProject.instance().mapLayer(layer).dataProvider().addFeature(feature)


def stops_in_editing():
    (layer,) = (
        each for each in core.QgsProject.instance().mapLayersByName("Hover points") if each.isEditable()
    )
    return layer.id()
