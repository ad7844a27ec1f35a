"""The map of a simulation: the page of its plan, with these runs for its forecast and a chart of them."""

from dataclasses import replace
from importlib.resources import files

from geoump.fields import Expected
from geoump.simulating import summary
from geoump.simulating.chart import chart_of
from geoump.simulating.result import Simulation
from geoump.views import scene
from geoump.views.map.page import MERCATOR_LIMIT_DEG, PlanMap
from geoump.views.map.payload import payload
from geoump.views.map.tiles import backgrounds

_SCRIPTS = ("chart", "main")


def make_map(simulation: Simulation, tiles: str | None) -> PlanMap:
    # Any `expected` tells the page that the layer holds a forecast. Its figures give way to `totals`.
    figures = Expected(*(getattr(simulation, name) or 0 for name in Expected.__annotations__))
    plan, chart = (
        replace(simulation._plan, sensors=simulation.sensors, expected=figures),
        chart_of(simulation),
    )
    polar = abs(scene.depot_of(plan).lat) > MERCATOR_LIMIT_DEG
    offered = backgrounds(plan.settings.tiles if tiles is None else tiles)
    data = payload(plan) | {
        "title": summary.title(simulation),
        "headline": summary.headline(simulation),
        "totals": summary.facts(simulation),
        "notes": simulation.notes,
        "polar": polar,
        "backgrounds": [] if polar else offered,
        "chart": chart._asdict() | {"marks": [mark._asdict() for mark in chart.marks]},
    }
    assets = files("geoump.simulating") / "assets"
    return PlanMap(data, "\n".join((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS))
