"""Runs in the Python of QGIS, in a folder with the plugin and `wheels`. It uses the bar as a user would."""

import os
import sys
import time
from pathlib import Path

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QMessageBox, QPushButton, QVBoxLayout, QWidget

application = QgsApplication([], True, str(Path("profile").absolute()))
sys.path.insert(0, str(Path.cwd()))

from geoump_qgis import from_qgis, installer  # noqa: E402
from geoump_qgis.setup_bar import SetupBar  # noqa: E402


def buttons():
    return {each.text(): each for each in bar.findChildren(QPushButton) if each.isVisible()}


def wait_for(words):
    """No words stand for a hidden bar."""
    deadline_s = time.monotonic() + 60
    while not (bar.isVisible() and words in bar.findChild(QLabel).text() if words else bar.isHidden()):
        assert time.monotonic() < deadline_s, bar.findChild(QLabel).text()
        application.processEvents()
        time.sleep(0.01)


installer.DISK_MB = 1
QFileDialog.getExistingDirectory = lambda *_: "wheels"
panel, bar, changes, own = QWidget(), SetupBar(), [], from_qgis.own_geoump()
assert Path.cwd() in own.home.parents
assert not bar.isVisible()
QVBoxLayout(panel).addWidget(bar)
panel.show()
bar.changed.connect(lambda: changes.append((bar.is_ready(), bar.can_remove())))

wait_for("not installed yet")
assert not own.home.exists()
os.environ["STAND_IN"] = "hangs"
buttons()["From a folder…"].click()
wait_for("Compiling")
buttons()["Cancel"].click()
wait_for("You cancelled")
assert set(buttons()) == {"Try again", "Download", "Log"}

del os.environ["STAND_IN"]
buttons()["Try again"].click()
wait_for("")
for answer in (QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes):
    assert bar.can_remove()
    QMessageBox.question = lambda *_, answer=answer: answer
    bar.remove()
wait_for("not installed yet")
assert changes == [(True, True), *changes[1:-1], (False, False)]

buttons()["From a folder…"].click()
wait_for("Looking for the libraries")
bar.shut_down()
assert not list(own.home.glob("env-*"))

proxy = {
    "Enabled": True,
    "Type": "HttpProxy",
    "Host": "127.0.0.1",
    "Port": "8",
    "User": "me",
    "Password": "@",
}
for name, value in proxy.items():
    QgsSettings().setValue(f"proxy/proxy{name}", value)
QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
assert from_qgis.proxy_variables()["https_proxy"] == "http://me:%40@127.0.0.1:8"
# QGIS may crash while Python takes its objects apart.
os._exit(0)
