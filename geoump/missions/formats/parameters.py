"""Parameter files: Mission Planner's `.param` and QGroundControl's `.params`. They hold no user's text."""

from geoump.missions.autopilots import autopilots_of
from geoump.missions.autopilots.needs import Autopilot, ParameterFile
from geoump.missions.mission import Mission

_VEHICLE, _AUTOPILOT_COMPONENT = 1, 1
"""QGroundControl only remarks on another vehicle's id, and loads the file all the same."""


def parameter_files(mission: Mission) -> dict[str, bytes]:
    """The content of each, by its suffix."""
    return {
        file.suffix: _content(mission, autopilot, file)
        for autopilot in autopilots_of(mission)
        for file in autopilot.files
    }


def _content(mission: Mission, autopilot: Autopilot, file: ParameterFile) -> bytes:
    title = f"{autopilot.title} {file.version}".strip()
    lines = [
        f"# geoump: the fence, return and failsafes of sortie {mission.sortie.sortie}, for {title}.",
        f"# Its flight sheet, {mission.file_name('.html')}, has what is left to set by hand.",
    ]
    for name, value, _, stored, only in autopilot.loaded:
        if only in ("", file.format, file.version):
            # Neither station allows a comment after a value.
            fields = _VEHICLE, _AUTOPILOT_COMPONENT, name, value, stored
            lines.append("\t".join(map(str, fields)) if file.format == "qgc" else f"{name},{value}")
    return ("\n".join(lines) + "\n").encode("ascii")
