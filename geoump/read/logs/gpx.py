"""The tracks of a GPX file, read as a stream so that a large or cut-off one opens."""

from typing import BinaryIO
from xml.parsers import expat

import numpy as np
import pandas as pd

from geoump.arrays import Floats
from geoump.errors import InputError, warn
from geoump.read.logs.cells import numbers_of, seconds_of
from geoump.read.logs.log import Log, utc_clock
from geoump.read.logs.timeline import in_order, runs_of_clock

_PLACE = {"lon": "lon", "lat": "lat", "height": "ele"}
_POINTS_AT_ONCE = 50_000


def read_gpx(name: str, file: BinaryIO) -> list[Log]:
    tracks, parser = _Tracks(name), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = tracks.start, tracks.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = tracks.text.append, tracks.refuse_entity
    try:
        parser.ParseFile(file)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        warn(f"{name} is cut off or damaged ({error}). It is read as far as that.")
    tracks.end("trk")
    if not tracks.logs:
        raise InputError(
            f"{name} has no positions in a track. A route or waypoints do not tell what was flown."
        )
    return tracks.logs


class _Tracks:
    def __init__(self, name: str) -> None:
        self.name = name
        self.logs: list[Log] = []
        self.text: list[str] = []
        self._point: dict[str, str] = {}
        self._points: list[dict[str, str]] = []
        self._parts: list[Floats] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        if tag.endswith("trkpt"):
            self._point = attributes

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("time", "ele"):
            self._point.setdefault(tag, "".join(self.text).strip())
        elif tag == "trkpt":
            self._points.append(self._point)
            self._point = {}
        if self._points and (tag == "trk" or len(self._points) == _POINTS_AT_ONCE):
            cells = pd.DataFrame(self._points, columns=["time", *_PLACE.values()], dtype=object)
            place = (numbers_of(role, cells[field]) for role, field in _PLACE.items())
            self._parts.append(np.array([seconds_of(cells["time"]), *place]))
            self._points = []
        if tag == "trk" and self._parts:
            self.logs += _logs(self.name, np.hstack(self._parts))
            self._parts = []

    def refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self.name} defines XML entities, which no GPX needs. Export it again.")


def _logs(name: str, points: Floats) -> list[Log]:
    """The rows are the time, the longitude, the latitude and the height."""
    for values, what in zip(points, ("times", "positions", "positions", "heights"), strict=True):
        if np.isnan(values).all():
            raise InputError(
                f"{name} has no {what}. A log needs a time, a position and a height in each point."
            )
    rows, time_s = in_order(name, points[0], np.isfinite(points[1]))
    lon, lat, height_m = points[1:, rows]
    return [
        Log(
            time_s[own],
            lon[own],
            lat[own],
            height_m[own],
            False,
            clocks=[utc_clock(time_s[own], time_s[own])],
        )
        for own in runs_of_clock(time_s)
    ]
