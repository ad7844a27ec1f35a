"""The summary of a plan, laid out for the terminal and for a notebook."""

import sys
import textwrap
from collections import defaultdict
from collections.abc import Collection, Sequence
from html import escape
from pathlib import Path

from geoump.quantities import counted, distance
from geoump.result import Plan
from geoump.views import facts, outlook, palette, scene, wording
from geoump.views.itinerary import itinerary
from geoump.views.wording import plain

WIDTH = 79
MAX_SORTIE_ROWS = 12
MAX_DEPOT_ROWS = 40
IN_SIGHT_M = 500

Table = list[tuple[str, ...]]
"""Headings, and then rows."""

_LABEL_WIDTH = 15
_LEFT = 'style="text-align:left;vertical-align:top"'


def summary_text(plan: Plan, files: Sequence[Path] = (), told: Collection[str] = ()) -> str:
    """Plain text that standard output can encode. It leaves out the notes in `told`."""
    notes = facts.remarks(plan)
    if above := sum(note in told for note in notes):
        notes = [*(note for note in notes if note not in told), f"See the {counted(above, 'warning')} above."]
    blocks = [
        [f"{wording.title(plan)}: {wording.headline(plan).lower()}"],
        [line for label, texts in _results(plan).items() for line in _labelled(label, texts)],
        _aligned(_itinerary_table(plan), names_first=True),
        _aligned(_sortie_table(plan)),
        [line for label, texts in _inputs(plan).items() for line in _labelled(label, texts)],
        [line for caution in _cautions(plan) for line in wrapped(f"Warning: {caution}")],
        [line for note in notes for line in _note(note)],
        _written(files),
        [line for text in facts.dangers(plan) if text not in told for line in wrapped(plain(text))],
    ]
    text = "\n\n".join("\n".join(block) for block in blocks if block)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def summary_html(plan: Plan) -> str:
    """It takes its fonts and colours from the notebook's theme."""
    stated = "".join(
        f"<tr><th {_LEFT}>{label}</th><td {_LEFT}>{_lines_html(texts)}</td></tr>"
        for label, texts in (_results(plan) | _inputs(plan)).items()
    )
    parts = [
        f"<p><strong>{escape(wording.title(plan))}</strong>: {wording.headline(plan).lower()}</p>",
        f'<table style="margin-left:0">{stated}</table>',
        _table_html(_itinerary_table(plan)),
        _table_html(_sortie_table(plan)),
        *(f"<p><strong>Warning:</strong> {escape(caution)}</p>" for caution in _cautions(plan)),
    ]
    if remarks := facts.remarks(plan):
        notes = (_lines_html(note.split("\n")) for note in remarks)
        parts.append(f"<ul>{''.join(f'<li>{note}</li>' for note in notes)}</ul>")
    parts += [f"<p><strong>{escape(plain(text))}</strong></p>" for text in facts.dangers(plan)]
    return notebook_html(parts)


def notebook_html(parts: Sequence[str]) -> str:
    """The classes keep MathJax from typesetting users' text between dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _lines_html(lines: list[str]) -> str:
    return "<br>".join(escape(plain(line.strip())) for line in lines)


def _results(plan: Plan) -> facts.Facts:
    total = f"{len(plan.sensors):,}"
    counts = [f"{count:>{len(total)},} {words}" for count, words in wording.statuses(plan)]
    as_stated = ", and as stated:" if outlook.expected_of(plan) else ""
    results = facts.results(plan) | {"Sensors": [f"{total} in all{as_stated}", *counts]}
    # With --max-distance, "Reach" says how far the plan goes.
    if plan.settings.max_distance_m is None and (farthest_m := facts.farthest_m(plan)):
        hint = " (see --max-distance)" if farthest_m > IN_SIGHT_M else ""
        results["Distance"][0] += f", up to {distance(farthest_m)} from the depot{hint}"
    return results


def _inputs(plan: Plan) -> facts.Facts:
    return facts.conditions(plan) | ({"Columns used": [wording.columns_used(plan)]} if plan.columns else {})


def _cautions(plan: Plan) -> list[str]:
    return facts.cautions(plan, scene.unsafe_returns(plan))


def _itinerary_table(plan: Plan) -> Table:
    if not (plan.settings.depots and (visits := itinerary(plan))):
        return []
    rows = [
        (
            f"{each.number}: {wording.depot_name(each.depot)}",
            f"{each.depot.lat:.6f},{each.depot.lon:.6f}",
            *facts.visit_cells(each),
        )
        for each in visits
    ]
    return [("Depot", "Position", *facts.VISIT_HEADINGS), *_cut(rows, MAX_DEPOT_ROWS, "itinerary.html")]


def _sortie_table(plan: Plan) -> Table:
    """A hover budget has only its totals."""
    if not plan.sorties or plan.settings.hover_budget_s is not None:
        return []
    rows = [wording.sortie_cells(sortie) for sortie in plan.sorties]
    return [wording.SORTIE_HEADINGS, *_cut(rows, MAX_SORTIE_ROWS, "plan.json")]


def _cut(rows: Table, most: int, full_list: str) -> Table:
    """Shorten a table, with one row for those that are left out."""
    if len(rows) <= most:
        return rows
    return [*rows[: most - 4], (f"... {len(rows) - most + 2:,} more, listed in {full_list} ...",), *rows[-2:]]


def _table_html(table: Table) -> str:
    if not table:
        return ""
    headings, *rows = table
    lines = ["".join(f"<th>{heading}</th>" for heading in headings)]
    for row in rows:
        first, *cells = map(escape, row)
        if not cells:
            lines.append(f'<td colspan="{len(headings)}" style="text-align:center">{first}</td>')
            continue
        if headings == wording.SORTIE_HEADINGS:
            first = f'<span style="color:{palette.sortie_colour(int(first))}">&#9632;</span> {first}'
        lines.append("".join(f"<td>{cell}</td>" for cell in (first, *cells)))
    return f'<table style="margin-left:0">{"".join(f"<tr>{line}</tr>" for line in lines)}</table>'


def _aligned(table: Table, names_first: bool = False) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*(row for row in table if len(row) > 1), strict=True)]
    if not (names_first and table):
        return ["  " + "  ".join(map(str.rjust, row, widths)) for row in table]
    # A name that the line has no room for gets a line of its own.
    room, lines = min(widths[0], WIDTH - 2 - sum(widths[1:]) - 2 * len(widths[1:])), []
    for name, *cells in table:
        if len(name) > room:
            lines.append(f"  {name}")
            name = ""
        lines.append("  ".join(["", name.ljust(room), *map(str.rjust, cells, widths[1:])]).rstrip())
    return list(filter(None, lines))


def _labelled(label: str, texts: list[str]) -> list[str]:
    indent = " " * _LABEL_WIDTH
    lines = [line for text in texts for line in wrapped(text, indent, indent)]
    return [
        f"  {label}".ljust(_LABEL_WIDTH) + " " + lines[0][_LABEL_WIDTH:],
        *(f" {line}" for line in lines[1:]),
    ]


def _note(note: str) -> list[str]:
    first, *rest = map(plain, note.split("\n"))
    return [*wrapped(f"Note: {first}"), *(line for text in rest for line in wrapped(text, "  "))]


def wrapped(text: str, first_indent: str = "", indent: str = "  ", width: int = WIDTH - 1) -> list[str]:
    """Paths and options stay whole, so that they can be copied."""
    return textwrap.wrap(
        text,
        width,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _written(files: Sequence[Path]) -> list[str]:
    if not files:
        return []
    folder = min((path.parent for path in files), key=lambda parent: len(parent.parts))
    groups: dict[str, list[str]] = defaultdict(list)
    for path in files:
        groups[_purpose(path.relative_to(folder))].append(plain(path.relative_to(folder)))
    if styles := groups.pop("Styles", None):
        groups["Layers"].append(f"{counted(len(styles), '.qml style')}")
    for names in groups["Missions"], groups["To print"]:
        if len(names) > 4:
            names[:] = [f"{len(names):,} files, {names[0]} to {names[-1]}"]
    order = [each for each in ("Map", "QGIS", "Missions", "To print", "Summary", "Layers") if groups[each]]
    lines = [line for purpose in order for line in _labelled(purpose, [", ".join(groups[purpose])])]
    return [f"Wrote {counted(len(files), 'file')} to {plain(folder)}", *lines]


def _purpose(name: Path) -> str:
    if len(name.parts) > 1 or name.stem == "itinerary":
        return "To print" if name.suffix == ".html" else "Missions"
    purposes = {".html": "Map", ".gpkg": "QGIS", ".json": "Summary", ".qml": "Styles"}
    return purposes.get(name.suffix, "Layers")
