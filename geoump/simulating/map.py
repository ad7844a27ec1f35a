"""The map of a simulation: the page of its plan, with these runs for its forecast and a chart of them."""

from geoump.simulating import summary
from geoump.simulating.chart import chart_of
from geoump.simulating.result import Simulation
from geoump.views.map.page import PlanMap
from geoump.views.map.payload import payload

_SCRIPTS = ("chart", "main")


def make_map(simulation: Simulation, tiles: str | None) -> PlanMap:
    plan = simulation._as_plan()
    chart = chart_of(simulation)
    data = payload(plan) | {
        "title": summary.title(simulation),
        "headline": summary.headline(simulation),
        "totals": summary.facts(simulation),
        "notes": simulation.notes,
        "chart": chart._asdict() | {"marks": [mark._asdict() for mark in chart.marks]},
    }
    return PlanMap(data, plan.settings.tiles if tiles is None else tiles, "geoump.simulating", _SCRIPTS)
