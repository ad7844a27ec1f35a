"""The Folium map, with Leaflet and our own scripts written into the page."""

import json
import re
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
from branca.element import Element

from geoump.result import Plan
from geoump.views.map.payload import payload
from geoump.views.map.tiles import backgrounds

_MERCATOR_LIMIT_DEG = 84
"""Web Mercator and its tiles end at 85°. A depot nearer the pole than this gets a polar view."""

_SCRIPTS = (
    "text",
    "sketch",
    "sensors",
    "flight",
    "stops",
    "depots",
    "zones",
    "relief",
    "radio",
    "returns",
    "clock",
    "cards",
    "popups",
    "profile",
    "replay",
    "legend",
    "panel",
    "view",
)


def make_map(plan: Plan, *, tiles: str | None = None) -> "PlanMap":
    """The plan as a map. `tiles` overrides the option that the plan was made with."""
    return PlanMap(payload(plan), plan.settings.tiles if tiles is None else tiles)


def write_map(plan: Plan, path: Path) -> None:
    make_map(plan).write(path)


class PlanMap(folium.Map):
    """A Folium map like any other, to which a user may add layers."""

    glyphicons_css = ""

    def __init__(
        self,
        data: dict[str, Any],
        tiles: str | None,
        package: str = "geoump.views.map",
        scripts: Sequence[str] = ("main",),
    ) -> None:
        """The `scripts` are among the package's assets. They follow the common ones, and define `show`."""
        polar, offered = abs(data["depot"][0]) > _MERCATOR_LIMIT_DEG, backgrounds(tiles)
        super().__init__(
            data["depot"],
            tiles=None,
            zoom_control=False,
            font_size="13px",
            crs="Polar" if polar else "EPSG3857",
            zoom_snap=0.25,
        )
        self._data: dict[str, Any] = data | {"polar": polar, "backgrounds": [] if polar else offered}
        self._main = _scripts(package, scripts)

    def write(self, path: Path) -> None:
        # Folium names its maps at random, and the same plan should give the same file.
        path.write_text(self.get_root().render().replace(self.get_name(), "plan_map"), "utf-8", newline="\n")

    def render(self, **kwargs: Any) -> Any:
        # The user's own layers may need jQuery and the rest of what Folium links to. The plan needs none.
        self.default_js = [link for link in folium.Map.default_js if self._children and link[0] != "leaflet"]
        self.default_css = [
            link for link in folium.Map.default_css if self._children and link[0] != "leaflet_css"
        ]
        self.glyphicons_css = getattr(folium.Map, "glyphicons_css", "") if self._children else ""
        page: Any = self.get_root()
        page.header.add_child(_Verbatim(f"<title>{escape(self._data['title'])}</title>"), name="title")
        page.header.add_child(_Verbatim(_libraries(self._main)), name="geoump")
        name = self.get_name()
        if self._data["polar"]:
            lat, lon = self._data["depot"]
            polar = f"<script>L.CRS.Polar = geoump.polarCrs({lat}, {lon});</script>"
            page.header.add_child(_Verbatim(polar), name="polar")
        # With no "<" in it, no text can end the script or open a comment.
        data = json.dumps(self._data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
        page.html.add_child(
            _Verbatim(f'<script type="application/json" id="{name}_plan">{data}</script>'),
            name=f"{name}_plan",
        )
        show = f'geoump.show({name}, JSON.parse(document.getElementById("{name}_plan").textContent));'
        # Folium fills this place with the bare map. The plan follows, and then whatever the user added.
        page.script.add_child(_Verbatim(""), name=name)
        page.script.add_child(_Verbatim(show), name=f"{name}_plan")
        return super().render(**kwargs)


class _Verbatim(Element):
    """Text for the page. Folium's own elements would run it as a Jinja template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


def _scripts(package: str, names: Sequence[str]) -> str:
    return "\n".join((files(package) / "assets" / f"{name}.js").read_text("utf-8") for name in names)


@cache
def _libraries(main: str) -> str:
    leaflet, ours = files("xstatic.pkg.leaflet") / "data", files("geoump.views.map") / "assets"

    def image(name: str) -> str:
        return "data:image/png;base64," + b64encode((leaflet / "images" / name).read_bytes()).decode()

    style = re.sub(
        r"url\(images/([\w.-]+)\)",
        lambda url: f"url({image(url[1])})",
        (leaflet / "leaflet.css").read_text("utf-8"),
    )
    library = re.sub(r"//# sourceMappingURL=.*", "", (leaflet / "leaflet.js").read_text("utf-8"))
    pin = image("marker-icon-2x.png")
    marker = json.dumps({"iconUrl": pin, "iconRetinaUrl": pin, "shadowUrl": image("marker-shadow.png")})
    scripts = _scripts("geoump.views.map", _SCRIPTS) + "\n" + main
    return (
        '<link rel="icon" href="data:,">\n'
        f"<style>{style}\n{(ours / 'map.css').read_text('utf-8')}</style>\n"
        f'<script>{library}\nL.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({marker});</script>\n'
        f'<script>var geoump = (() => {{\n"use strict";\n{scripts}\n'
        "return { show, polarCrs };\n})();</script>"
    )
