"""Litchi's `.csv`: a row for each waypoint. Take-off and landing are settings of the app."""

from geoump.missions.mission import Mission
from geoump.model.geodesy import DECIMALS
from geoump.waypoints.limits import LITCHI_ACTIONS, LITCHI_STAY_S
from geoump.waypoints.route import Waypoint, Waypoints, course, shares_of, speeds_m_s

_STAY, _NO_ACTION = 0, -1
_ABOVE_TAKE_OFF = 0
_OFF = -1


def csv_file(mission: Mission, route: Waypoints) -> bytes:
    speeds = speeds_m_s(mission.aircraft, route)
    rows, heading = [], 0.0
    for waypoint, following, speed_m_s in zip(route, [*route[1:], route[-1]], speeds, strict=True):
        ahead, leg_m = course(waypoint.place, following.place)
        heading = ahead if leg_m > 1 else heading  # No turning on the spot for a step aside.
        rows.append(_row(waypoint, heading, speed_m_s))
    lines = [rows[0].keys(), *(map(str, row.values()) for row in rows)]
    return "".join(",".join(line) + "\r\n" for line in lines).encode()


def _row(waypoint: Waypoint, heading: float, speed_m_s: float) -> dict[str, object]:
    stays = [(_STAY, 1000 * stay_s) for stay_s in shares_of(waypoint.dwell_s, LITCHI_STAY_S)]
    actions: dict[str, int] = {}
    for number, (kind, param) in enumerate(stays + [(_NO_ACTION, 0)] * (LITCHI_ACTIONS - len(stays)), 1):
        actions |= {f"actiontype{number}": kind, f"actionparam{number}": param}
    return {
        "latitude": f"{waypoint.place.lat:.{DECIMALS}f}",
        "longitude": f"{waypoint.place.lon:.{DECIMALS}f}",
        "altitude(m)": round(waypoint.place.height_m, 3),
        "heading(deg)": round(heading) % 360,
        "curvesize(m)": 0,
        "rotationdir": 0,
        "gimbalmode": 0,
        "gimbalpitchangle": 0,
        **actions,
        "altitudemode": _ABOVE_TAKE_OFF,
        "speed(m/s)": speed_m_s,
        "poi_latitude": 0,
        "poi_longitude": 0,
        "poi_altitude(m)": 0,
        "poi_altitudemode": 0,
        "photo_timeinterval": _OFF,
        "photo_distinterval": _OFF,
    }
