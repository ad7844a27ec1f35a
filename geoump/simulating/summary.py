"""What a simulation says about itself, for the terminal, a notebook and the map."""

from collections import Counter
from html import escape

from geoump.quantities import counted
from geoump.simulating.result import Simulation
from geoump.views import wording
from geoump.views.layout import WIDTH, notebook_html, wrapped

_RESULTS = {"emptied": "emptied", "partial": "partial", "lost": "lost", "no_answer": "with no answer"}
_LEFT = 'style="text-align:left"'


def title(simulation: Simulation) -> str:
    return wording.title(simulation._plan).replace("Flight plan", "Simulation", 1)


def headline(simulation: Simulation) -> str:
    if simulation.range_spread is None or simulation.silent is None:
        return "1 run, in the given world"
    spread, silent = (f"{100 * share:.3g}%" for share in (simulation.range_spread, simulation.silent))
    return f"{counted(simulation.runs, 'run')}, range spread {spread}, {silent} silent"


def facts(simulation: Simulation) -> dict[str, str]:
    plan, is_one = simulation._plan, simulation.runs == 1

    def of_stated(mb: float) -> str:
        share = f" ({wording.percent(mb / plan.collected_mb)})" if 0 < mb <= plan.collected_mb + 1e-6 else ""
        return wording.data(mb) + share

    emptied = (plan.sensors["status"] == "complete").sum()
    results = Counter(each.result for each in simulation._tries)
    utility = "unknown" if simulation.utility is None else wording.utility(simulation.utility)
    tries = [f"{results[result]:,} {words}" for result, words in _RESULTS.items() if results[result]]
    return {
        "Stated": wording.data(plan.collected_mb),
        "Collected" if is_one else "Expected": of_stated(simulation.collected_mb),
        **({} if is_one else {"Low": f"{of_stated(simulation.low_mb)}; nine runs in ten give more"}),
        "Emptied": f"{counted(round(simulation.sensors_emptied), 'sensor')}, against {emptied:,} stated",
        "Utility": f"{utility}, against {wording.utility(plan.utility)} stated",
        "Logged run": wording.data(sum(each.collected_mb for each in simulation._tries))
        + f". {'Tries' if plan.settings.has_transfers else 'Transfers'}: {', '.join(tries) or 'none'}",
    }


def summary_text(simulation: Simulation) -> str:
    lines = [f"{title(simulation)}: {headline(simulation)}", ""]
    for label, text in facts(simulation).items():
        lines += wrapped(text, f"  {label:<12}", " " * 14, WIDTH)
    for text in simulation.notes:
        lines += ["", *wrapped(wording.plain(text), "Note: ", width=WIDTH)]
    return "\n".join(lines)


def summary_html(simulation: Simulation) -> str:
    rows = [
        f"<tr><th {_LEFT}>{label}</th><td {_LEFT}>{text}</td></tr>"
        for label, text in facts(simulation).items()
    ]
    parts = [
        f"<p><strong>{escape(title(simulation))}</strong>: {headline(simulation)}</p>",
        f'<table style="margin-left:0">{"".join(rows)}</table>',
        *(f"<p>{escape(wording.plain(text))}</p>" for text in simulation.notes),
    ]
    return notebook_html(parts)
