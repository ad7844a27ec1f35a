"""DJI's WPML: a `.kmz` with a template that DJI Pilot 2 edits, and the wayline that the aircraft flies."""

import io
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from geoump.errors import warn
from geoump.missions.autopilots.needs import dji_return_m
from geoump.missions.markup import render
from geoump.missions.mission import Mission
from geoump.waypoints.limits import USUAL_MODEL, model_of
from geoump.waypoints.route import Waypoints, speeds_m_s


def kmz_file(mission: Mission, route: Waypoints) -> bytes:
    if not mission.settings.dji_model:
        warn(f"The DJI missions are for an {USUAL_MODEL}. For another aircraft, give --dji-model.")
    values = {
        "aircraft": model_of(mission.settings.dji_model),
        "route": route,
        "speed_m_s": round(mission.settings.speed_m_s, 6),
        "speeds_m_s": speeds_m_s(mission.aircraft, route),
        "is_windy": mission.settings.wind is not None,
        "return_m": dji_return_m(mission),
    }
    archive = io.BytesIO()
    with ZipFile(archive, "w") as kmz:
        for name in ("template.kml", "waylines.wpml"):
            entry = ZipInfo(f"wpmz/{name}")  # Undated, so that the same plan gives the same bytes.
            entry.external_attr = 0o644 << 16
            kmz.writestr(entry, render(f"dji-{name}", **values), ZIP_DEFLATED)
    return archive.getvalue()
