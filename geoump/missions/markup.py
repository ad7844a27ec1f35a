"""Fill the XML and HTML templates. Every value is escaped, so users' text stays text."""

import math
import re
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from geoump import quantities
from geoump.model.geodesy import DECIMALS
from geoump.views import crew, outlook, palette, wording

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_TEMPLATES = Environment(
    loader=PackageLoader("geoump.missions"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def span(numbers: Sequence[float]) -> str:
    """`4.5 to 10`, or just `10`."""
    return " to ".join(dict.fromkeys(f"{round(each, 1):g}" for each in (min(numbers), max(numbers))))


_TEMPLATES.globals |= {"palette": palette, "outlook": outlook, "crew": crew}
_TEMPLATES.filters |= {
    "span": span,
    "whole": lambda numbers: [round(each) for each in numbers],
    "wind": lambda wind: f"{wind.speed_m_s:.3g} m/s from {wind.from_deg:.0f}°",
    "degrees": lambda degrees: f"{degrees:.{DECIMALS}f}",
    "metres": lambda metres: round(metres, 3),
    "minutes": lambda seconds: "{}:{:02}".format(*divmod(round(seconds), 60)),
    "percent": lambda share: f"{share:.0%}",
    "at_least": lambda share: f"{math.ceil(100 * share - 1e-4)}%",
    "short": lambda number: f"{round(number, 2):g}",
    "battery_left": wording.battery_left,
    "clock": quantities.clock,
    "counted": quantities.counted,
    "data": wording.data,
    "distance": quantities.distance,
    "volume": quantities.volume,
}


def render(template: str, **values: object) -> bytes:
    return _NOT_IN_XML.sub(
        "\N{REPLACEMENT CHARACTER}", _TEMPLATES.get_template(template).render(values)
    ).encode()
