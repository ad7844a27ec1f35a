"""The backgrounds that the map offers."""

import difflib
import re
from html import escape
from typing import Any
from urllib.parse import urlsplit

import xyzservices

from geoump.errors import InputError, warn

# In order of preference. The page opens on the first that it may use.
_OFFERED = {
    "Streets (OpenStreetMap)": "OpenStreetMap.Mapnik",
    "Topographic (Esri)": "Esri.WorldTopoMap",
    "Imagery (Esri)": "Esri.WorldImagery",
}
_ALIASES = {"openstreetmap": "OpenStreetMap.Mapnik", "osm": "OpenStreetMap.Mapnik"}
_EXAMPLE_URL = "https://tiles.example.org/{z}/{x}/{y}.png"
_PLACEHOLDERS = {"x", "y", "-y", "z", "s", "r"}
_USUAL_MAX_ZOOM = 18
_KEYED_HOSTS = ("stadiamaps.com", "cartocdn.com")
"""They ask for a key, although some versions of xyzservices do not say so."""
_ESRI_HOSTS = re.compile(r"(//|\.)arcgis(online)?\.com[:/]", re.IGNORECASE)
_ESRI_CREDIT = 'Powered by <a href="https://www.esri.com">Esri</a>'
"""Esri asks for these words, beside the credit for the data."""


def check_tiles(tiles: str | None) -> None:
    """Refuse a value of --tiles that names no background, and warn of one that cannot be shown."""
    if tiles is not None and (chosen := _chosen(tiles)) and chosen["needsReferer"]:
        warn(
            "OpenStreetMap serves its tiles only to a page on a web server or in a notebook. "
            "Opened as a file, map.html shows Esri's topographic map in its place."
        )


def backgrounds(tiles: str | None) -> list[dict[str, Any]]:
    """The tile layers of the page, the one asked for first. `none` gives a page that never goes online."""
    offered = [_layer(label, xyzservices.providers.query_name(name)) for label, name in _OFFERED.items()]
    if tiles is not None and _is_none(tiles):
        return []
    if tiles is None or not (chosen := _chosen(tiles)):
        return offered
    same = [layer for layer in offered if layer["url"] == chosen["url"]]
    return [*(same or [chosen]), *(layer for layer in offered if layer not in same)]


def _is_none(tiles: str) -> bool:
    return tiles.strip().lower() == "none"


def _chosen(tiles: str) -> dict[str, Any] | None:
    if _is_none(tiles):
        return None
    return _from_url(tiles.strip()) if "/" in tiles or "{" in tiles else _from_name(tiles.strip())


def _from_name(name: str) -> dict[str, Any] | None:
    try:
        provider = xyzservices.providers.query_name(_ALIASES.get(name.lower(), name))
    except ValueError:
        known = {each.lower(): each for each in xyzservices.providers.flatten()}
        close = difflib.get_close_matches(name.lower(), known, n=1)
        guess = f"Did you mean {known[close[0]]}? " if close else ""
        raise InputError(
            f"--tiles: there is no provider {name!r}. {guess}Give a name such as Esri.WorldImagery, "
            f"a URL like {_EXAMPLE_URL}, or none."
        ) from None
    if fault := _fault(provider):
        warn(f"--tiles: the map uses its default background, since {provider.name} {fault}.")
        return None
    if provider.name == "OpenTopoMap":
        warn("--tiles: OpenTopoMap is being retired, and may be blank at the scale of a field.")
    return _layer(provider.name, provider)


def _fault(provider: xyzservices.TileProvider) -> str:
    """Why its tiles cannot be shown, if they cannot."""
    if provider.get("status") == "broken":
        return "is marked as broken"
    # France's Geoportail names its grid in place of a CRS, and PM is pseudo-Mercator.
    if provider.get("crs", "EPSG:3857") != "EPSG:3857" or not provider.get("TileMatrixSet", "PM").startswith(
        "PM"
    ):
        return "is not in Web Mercator"
    if provider.requires_token() or any(host in provider.url for host in _KEYED_HOSTS):
        return "needs a key. To use it, give its XYZ URL with your key in it"
    return ""


def _from_url(url: str) -> dict[str, Any]:
    names = set(re.findall(r"\{ *([\w -]+?) *\}", url))
    if unknown := names - _PLACEHOLDERS:
        raise InputError(f"--tiles: the map cannot fill in {{{min(unknown)}}}. Put its value in the URL.")
    if not ({"x", "z"} <= names and names & {"y", "-y"}):
        raise InputError(f"--tiles: {url!r} lacks {{z}}, {{x}} or {{y}}. Write it like {_EXAMPLE_URL}.")
    try:
        host = urlsplit(url).hostname or "Local tiles"
    except ValueError as error:
        raise InputError(f"--tiles: {url!r} is not a URL: {error}. Write it like {_EXAMPLE_URL}.") from None
    host = host.removeprefix("{s}.")
    return _layer(host, xyzservices.TileProvider(name=host, url=url, attribution=escape(host), max_zoom=22))


def _layer(label: str, provider: xyzservices.TileProvider) -> dict[str, Any]:
    url = provider.url
    for name, value in provider.items():
        url = url.replace(f"{{{name}}}", str(value))
    credit = provider.get("html_attribution", provider.attribution)
    return {
        "label": escape(label),
        "url": url,
        # OpenStreetMap's policy asks for a Referer, which a page opened from a file cannot send.
        "needsReferer": "tile.openstreetmap.org" in url,
        "options": {
            "attribution": f"{_ESRI_CREDIT} | {credit}" if _ESRI_HOSTS.search(url) else credit,
            "maxNativeZoom": provider.get("max_zoom", _USUAL_MAX_ZOOM),
            "subdomains": provider.get("subdomains", "abc"),
            "referrerPolicy": "strict-origin-when-cross-origin",
            "tms": provider.get("tms", False),
        },
    }
