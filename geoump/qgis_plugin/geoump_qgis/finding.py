"""Which geoump the plugin runs."""

from __future__ import annotations

import json
import os
import shutil
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from . import from_qgis
from .causes import InstallError
from .own_geoump import OwnGeoump, python_in
from .processes import answer_of

SETTING = "GEOUMP_COMMAND"
SETTING_KEY = f"Processing/Configuration/{SETTING}"
SETTING_LABEL = "geoump command, or the Python that has it"

_SETTINGS = "Settings > Options > Processing > Providers > geoump"
_PRESS = "Plugins > geoump > Show the panel, and press Install."
CURE = (
    f"Name another geoump under {_SETTINGS}. Or leave that empty, install the plugin from its zip, "
    f"choose {_PRESS}"
)
_INSTALLED_BY = Path(__file__).with_name("environment.json")


class CommandError(Exception):
    """geoump is missing, refused the input or failed. The message is for the user."""


class Found(NamedTuple):
    command: list[str]
    """Empty if there is none to run."""
    fault: str = ""
    on_path: bool = False


def find_command(setting: str) -> list[str]:
    try:
        found = find(setting, from_qgis.own_geoump())
    except InstallError as error:
        raise CommandError(str(error)) from None
    if not found.command:
        first = "Correct it. Or clear it, choose" if setting.strip() else "Choose"
        raise CommandError(f"{found.fault} {first} {_PRESS}")
    return found.command


def find(setting: str, own: OwnGeoump) -> Found:
    """The setting, else the Python that installed the plugin, else the plugin's own, else the PATH."""
    if setting.strip():
        command = _command(setting.strip())
        fault = f"geoump was not found at {setting.strip()}, which is set under {_SETTINGS}."
        return Found(command, "" if command else fault)
    command = _command(json.loads(_INSTALLED_BY.read_text("utf-8"))["python"] or "")
    if command:
        return Found(command)
    installed = own.installed()
    if installed:
        fault = own.fault(installed)
        return Found([] if fault else _command(str(python_in(own.home / installed.folder_name))), fault)
    command = _command("geoump")
    return Found(command, on_path=True) if command else Found([], "geoump is not installed yet.")


def reason_to_install(found: Found, own: OwnGeoump) -> str:
    """A geoump of another version on the PATH is run, but may lack options that the plugin offers."""
    if not found.on_path:
        return found.fault
    answer = _version_line(found.command[0], Path(found.command[0]).stat().st_mtime)
    if answer == f"geoump {own.version}":
        return ""
    return f"The plugin is made for geoump {own.version}, but the PATH has {answer or 'one that fails'}."


@lru_cache(maxsize=1)
def _version_line(program: str, changed_at_s: float) -> str:
    return answer_of([program, "--version"])


def _command(name: str) -> list[str]:
    program = name and shutil.which(os.path.expanduser(name))  # noqa: PTH111
    if not program:
        return []
    # Not resolved: a virtual environment's Python is a link to one that lacks its packages.
    path = Path(program).absolute()
    return [str(path), "-m", "geoump"] if path.name.lower().startswith("python") else [str(path)]
