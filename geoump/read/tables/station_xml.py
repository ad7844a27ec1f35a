"""FDSN StationXML, in which a station and each of its channels have a position."""

import math
from xml.etree.ElementTree import Element

from geoump.errors import warn
from geoump.quantities import some

STATIONS, CHANNELS = "Network.Station", "Network.Station.Channel"
LEVELS = ("Network", "Station", "Channel")
_SAME_PLACE_M = 10.0
_DEGREE_M = 111_320


def is_station_xml(root: Element) -> bool:
    return root.tag.endswith("FDSNStationXML")


def flatten(root: Element) -> None:
    """Give each station and channel all that its row needs, and drop the instrument responses."""
    has_channels = root.find("*/*/{*}Channel") is not None
    for network in root.findall("{*}Network"):
        for station in network.findall("{*}Station"):
            code, channels = station.get("code", ""), station.findall("{*}Channel")
            if has_channels:
                station.set("station", code)
            for channel in channels:
                channel.set("station_location", f"{code}.{channel.get('locationCode', '')}".strip(". "))
                channel[:] = [each for each in channel if not each.tag.endswith("Response")]
            for place in (station, *channels):
                place.set("network", network.get("code", ""))
                _bare_position(place)


def warn_of_scattered_channels(name: str, root: Element) -> None:
    """The elements of an array are channels of one station."""
    apart_m = {
        station.get("code", ""): far_m
        for station in root.iterfind("*/{*}Station")
        for channel in station.iterfind("{*}Channel")
        if (far_m := _distance_m(station, channel)) > _SAME_PLACE_M
    }
    if apart_m:
        listed = some((f"{code!r} ({far_m:,.0f} m)" for code, far_m in apart_m.items()), len(apart_m))
        warn(
            f"{name}: each station is one sensor, but channels lie away from {listed}. To visit the "
            f"channels, give --layer {CHANNELS} --column id=station_location."
        )


def _bare_position(place: Element) -> None:
    """Only some of a file's numbers may have a unit or an error, which would put them in other columns."""
    for child in place:
        if child.tag.endswith(("Latitude", "Longitude", "Elevation")):
            if datum := child.get("datum"):
                place.set("datum", datum)
            child.attrib.clear()


def _distance_m(a: Element, b: Element) -> float:
    try:
        lat, to_lat, lon, to_lon = (
            float(each.findtext(tag, "")) for tag in ("{*}Latitude", "{*}Longitude") for each in (a, b)
        )
        east = math.remainder(to_lon - lon, 360) * math.cos(math.radians(lat))
    except ValueError:
        return 0.0
    return _DEGREE_M * math.hypot(to_lat - lat, east)
