"""The files of the plugin, as QGIS gets them."""

import json
import zipfile
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

from geoump import __version__
from geoump.errors import InputError
from geoump.qgis_plugin.form import forms
from geoump.qgis_plugin.wheel import WHEEL_NAME, wheel, zipped

PACKAGE = "geoump_qgis"

_METADATA = f"""\
[general]
name=geoump
description=Plan UAV flights that collect data from sensors on the ground.
about=Plans flights and reviews their logs. On first use it offers to download the libraries that it needs.
version={__version__}
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
author=geoump
category=Analysis
tags=uav,drone,sensors,flight planning
icon=icon.svg
"""


def plugin_files(python: str | None = None) -> dict[str, bytes]:
    """The contents of each file, by name. With `python`, the plugin runs that interpreter's geoump."""
    sources = (files("geoump.qgis_plugin") / PACKAGE).iterdir()
    made = {
        "metadata.txt": _METADATA,
        "form.json": json.dumps(forms(), indent=1, default=asdict),
        "environment.json": json.dumps({"python": python}),
    }
    copied = {each.name: each.read_bytes() for each in sources if each.name.endswith((".py", ".svg"))}
    return copied | {name: text.encode("utf-8") for name, text in made.items()} | {WHEEL_NAME: wheel()}


def write_zip(path: Path) -> None:
    if path.suffix.lower() != ".zip":
        raise InputError(
            f"QGIS installs only files that end in .zip, and {path} does not. Name one that does."
        )
    contents = {f"{PACKAGE}/{name}": content for name, content in plugin_files().items()}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(zipped(contents, zipfile.ZIP_DEFLATED))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
