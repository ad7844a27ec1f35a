"""A `.kml` that shows the flight in 3D in Google Earth."""

import html

import shapely
from shapely import Geometry

from geoump.missions.markup import render
from geoump.missions.mission import Mission
from geoump.missions.surroundings import NEAR_M
from geoump.model.geodesy import DECIMALS, unwrapped
from geoump.read.zones.shapes import single_parts
from geoump.views import palette
from geoump.waypoints.route import Waypoints, speeds_m_s


def kml_file(mission: Mission, route: Waypoints) -> bytes:
    around = mission.surroundings

    def coordinates(shape: Geometry) -> str:
        lon, lat = around.frame.to_lonlat(shapely.get_coordinates(shape)).T
        return " ".join(
            f"{x:.{DECIMALS}f},{y:.{DECIMALS}f}" for x, y in zip(unwrapped(lon, 0), lat, strict=True)
        )

    return render(
        "flight.kml",
        mission=mission,
        route=route,
        speed_m_s=round(mission.settings.speed_m_s, 6),
        speeds_m_s=speeds_m_s(mission.aircraft, route)[:-1],
        # KML has no heights above the take-off point. Without a DEM, it shows the flight as if the ground
        # were level, and its description says so.
        altitude_mode="relativeToGround" if mission.ground_m is None else "absolute",
        no_fly=around.no_fly(NEAR_M + around.buffer_m),
        keep_in_edges=list(single_parts(around.keep_in_edge(NEAR_M + around.buffer_m))),
        coordinates=coordinates,
        # Google Earth shows a description as HTML, so text in it is escaped for that as well as for XML.
        as_html=html.escape,
        colours={
            "flight": _bgr(palette.sortie_colour(mission.sortie.sortie)),
            "no_fly": _bgr(palette.NO_FLY),
            "keep_in": _bgr(palette.KEEP_IN),
        },
    )


def _bgr(colour: str) -> str:
    return colour[5:7] + colour[3:5] + colour[1:3]
