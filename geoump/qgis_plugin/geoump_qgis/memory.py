"""What the panel keeps in the QGIS project."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

_SCOPE = "geoump"


def recall(key: str) -> dict[str, Any]:
    """Paths follow a project that has moved with its files."""
    project = QgsProject.instance()
    try:
        kept = json.loads(project.readEntry(_SCOPE, key, "{}")[0])
        return dict(_moved(kept["value"], kept["home"], project.absolutePath()))
    except (ValueError, LookupError, TypeError):
        return {}


def remember(key: str, value: dict[str, Any]) -> None:
    """A project that never used the panel is left unchanged."""
    project = QgsProject.instance()
    text, earlier = (
        json.dumps({"home": project.absolutePath(), "value": value}),
        project.readEntry(_SCOPE, key)[0],
    )
    if text != earlier and (value or earlier):
        project.writeEntry(_SCOPE, key, text)


def _moved(value: Any, old_home: str, new_home: str) -> Any:
    if isinstance(value, dict):
        return {key: _moved(each, old_home, new_home) for key, each in value.items()}
    if isinstance(value, list):
        return [_moved(each, old_home, new_home) for each in value]
    if not (isinstance(value, str) and old_home and new_home and Path(old_home) in Path(value).parents):
        return value
    moved = Path(new_home, Path(value).relative_to(old_home))
    return str(moved) if os.path.exists(moved) or not os.path.exists(value) else value  # noqa: PTH110
