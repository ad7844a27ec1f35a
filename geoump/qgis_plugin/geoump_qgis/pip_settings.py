"""The user's settings for pip: those that say where packages come from, and none that say where they go."""

from __future__ import annotations

import configparser
import os
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

_HONOURED = {
    *("INDEX_URL", "EXTRA_INDEX_URL", "NO_INDEX", "FIND_LINKS", "CONSTRAINT", "TRUSTED_HOST", "CERT"),
    *("CLIENT_CERT", "PROXY", "TIMEOUT", "DEFAULT_TIMEOUT", "RETRIES", "RESUME_RETRIES", "KEYRING_PROVIDER"),
}


def pip_variables(wheels: Path | None = None) -> dict[str, str]:
    """The settings as variables, which stand in for pip's files. With `wheels`, that is the only source."""
    files = configparser.RawConfigParser()
    for path in _files():
        with suppress(configparser.Error, UnicodeError):
            files.read(path)
    given = [each for name in ("global", "install") if files.has_section(name) for each in files.items(name)]
    given += [(name[4:], value) for name, value in os.environ.items() if name.upper().startswith("PIP_")]
    named = {name.lstrip("-").replace("-", "_").upper(): value.strip() for name, value in given if value}
    variables = {f"PIP_{name}": value for name, value in named.items() if name in _HONOURED}
    if wheels:
        # As a URL, since pip would split a path at its spaces.
        variables.update(PIP_NO_INDEX="1", PIP_FIND_LINKS=wheels.absolute().as_uri())
    return {"PIP_INDEX_URL": "https://pypi.org/simple", **variables, "PIP_CONFIG_FILE": os.devnull}


def sources(variables: dict[str, str]) -> list[str]:
    """Each folder or page that may list a wheel of pip."""
    found = variables.get("PIP_FIND_LINKS", "").split()
    if variables.get("PIP_NO_INDEX", "0").lower() in ("0", "n", "no", "f", "false", "off"):
        indexes = [variables["PIP_INDEX_URL"], *variables.get("PIP_EXTRA_INDEX_URL", "").split()]
        found += [f"{index.rstrip('/')}/pip/" for index in indexes]
    return found


def hosts(variables: dict[str, str]) -> str:
    """The hosts that pip asks, in words. Empty if it looks only in folders."""
    names = []
    for source in sources(variables):
        with suppress(ValueError):
            names.append(urlsplit(source).hostname)
    return " and ".join(dict.fromkeys(filter(None, names)))


def _files() -> list[Path]:
    """In pip's order, in which the last wins."""
    home, variable, named = Path.home(), os.environ.get, os.environ.get("PIP_CONFIG_FILE")
    if named == os.devnull:
        return []
    if sys.platform == "win32":
        system = [Path(variable("PROGRAMDATA", "C:/ProgramData"), "pip/pip.ini")]
        user = [home / "pip/pip.ini", Path(variable("APPDATA", home), "pip/pip.ini")]
    else:
        folders = [*(variable("XDG_CONFIG_DIRS") or "/etc/xdg").split(":"), "/Library/Application Support"]
        system = [*(Path(each, "pip/pip.conf") for each in folders), Path("/etc/pip.conf")]
        user = [home / ".pip/pip.conf", Path(variable("XDG_CONFIG_HOME") or home / ".config", "pip/pip.conf")]
        user.append(home / "Library/Application Support/pip/pip.conf")
    return system + ([Path(named)] if named and Path(named).exists() else user)
