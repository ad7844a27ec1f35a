"""Facts, tables and notes, laid out for the terminal and for a notebook."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from html import escape
from itertools import groupby

from geoump.views.wording import plain

WIDTH = 79

Table = list[tuple[str, ...]]
"""Headings, and then rows."""

_LABEL_WIDTH = 15
_LEFT = 'style="text-align:left;vertical-align:top"'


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


def labelled(label: str, texts: Sequence[str]) -> list[str]:
    indent = " " * _LABEL_WIDTH
    lines = [line for text in texts for line in wrapped(text, indent, indent)]
    return [
        f"  {label}".ljust(_LABEL_WIDTH) + " " + lines[0][_LABEL_WIDTH:],
        *(f" {line}" for line in lines[1:]),
    ]


def facts_lines(facts: Mapping[str, Sequence[str]]) -> list[str]:
    return [line for label, texts in facts.items() for line in labelled(label, texts)]


def note_lines(note: str, kind: str = "Note") -> list[str]:
    first, *rest = map(plain, note.split("\n"))
    return [*wrapped(f"{kind}: {first}"), *(line for text in rest for line in wrapped(text, "  "))]


def cut_table(rows: Table, most: int, full_list: str, kept: Collection[int] = ()) -> Table:
    """Shorten a table, with one row for each run that is left out. The rows at `kept` always stay."""
    if len(rows) <= most:
        return rows
    shown, table = {*range(most - 4), *kept, len(rows) - 2, len(rows) - 1}, Table()
    for is_shown, group in groupby(range(len(rows)), shown.__contains__):
        run = [rows[at] for at in group]
        table += (
            run if is_shown or len(run) == 1 else [(f"... {len(run):,} more, listed in {full_list} ...",)]
        )
    return table


def aligned(table: Table, names_first: bool = False) -> list[str]:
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


def notebook_html(parts: Sequence[str]) -> str:
    """The classes keep MathJax from typesetting users' text between dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def lines_html(lines: Sequence[str]) -> str:
    return "<br>".join(escape(plain(line.strip())) for line in lines)


def facts_html(facts: Mapping[str, Sequence[str]]) -> str:
    rows = (f"<th {_LEFT}>{label}</th><td {_LEFT}>{lines_html(texts)}</td>" for label, texts in facts.items())
    return _table_of(list(rows))


def table_html(table: Table, colours: Mapping[str, str] = {}) -> str:
    """A row whose first cell is in `colours` begins with a square of that colour."""
    if not table:
        return ""
    headings, *rows = table
    lines = ["".join(f"<th>{escape(heading)}</th>" for heading in headings)]
    for row in rows:
        first, *cells = map(escape, row)
        if not cells:
            lines.append(f'<td colspan="{len(headings)}" style="text-align:center">{first}</td>')
            continue
        if first in colours:
            first = f'<span style="color:{colours[first]}">&#9632;</span> {first}'
        lines.append("".join(f"<td>{cell}</td>" for cell in (first, *cells)))
    return _table_of(lines)


def _table_of(rows: Sequence[str]) -> str:
    return f'<table style="margin-left:0">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'
