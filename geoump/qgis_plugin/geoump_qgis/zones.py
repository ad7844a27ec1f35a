"""Fingerprints of no-fly zones, to tell whether a plan has seen them as they are now."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any, Iterable

from qgis.core import QgsProject

FIELDS = ("NO_FLY", "NO_FLY_FILES")


def names_by_fingerprint(form_state: dict[str, Any]) -> dict[str, str]:
    layer_ids, files = (form_state.get(name, ()) for name in FIELDS)
    found = {}
    for layer in map(QgsProject.instance().mapLayer, layer_ids):
        if layer is not None:
            rows = (
                each.geometry().asWkb().data() + ascii(each.attributes()).encode()
                for each in layer.getFeatures()
            )
            found[_fingerprint(sorted(rows))] = layer.name()
    for path in (Path(each).expanduser() for each in files):
        with suppress(OSError):
            found[_fingerprint([path.read_bytes()])] = path.name
    return found


def _fingerprint(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
