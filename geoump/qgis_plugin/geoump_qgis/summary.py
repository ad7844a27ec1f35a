"""The summary of a run, for the log and for the panel. Nothing here needs QGIS."""

from __future__ import annotations

import re
from html import escape, unescape
from typing import Any, Callable, Iterable

_NOTE = re.compile(r"^(?=Note: |Warning: )", re.MULTILINE)
_TEXT = re.compile(r"(?<=>)[^<]+")
_ALARM = re.compile(r"<p><strong>(?:Warning:|DO NOT FLY).*?</p>")
_MOST_COLUMNS = 4
_LISTS_FILES = re.compile(r"Wrote (\S+ files? to |to )")


def log(text: str, warnings: list[str], feedback: Any) -> None:
    """Without the list of files, which would push it out of sight, and the warnings that the log has."""
    told = _words(" ".join(warnings))
    for block in text.strip().split("\n\n"):
        parts = [each for each in _NOTE.split(block) if each and _words(each) not in told]
        if block.startswith("Warning: "):
            for part in parts:
                feedback.pushWarning(" ".join(part.split()))
        elif parts and not _LISTS_FILES.match(block):
            # The log is HTML, where plain spaces would not keep the columns.
            spaced = re.sub(" {2,}", lambda gap: "\N{NO-BREAK SPACE}" * len(gap[0]), "".join(parts))
            feedback.pushConsoleInfo(f"{spaced}\n")


def as_html(html: str, text: str, reword: Callable[[str], str]) -> str:
    """`text` stands in where the command lays out no summary of its own."""
    if not html:
        return "".join(f"<p>{_lines(block)}</p>" for block in text.strip().split("\n\n"))
    reworded = _TEXT.sub(lambda found: escape(reword(unescape(found[0]))), html)
    return re.sub(r"<table[^>]*>(.*?)</table>", _narrowed, reworded)


def of_saved_plan(plan: dict[str, Any], reword: Callable[[str], str]) -> str:
    """The little that plan.json tells of a plan whose run the panel did not see."""
    sorties = plan.get("sorties", [])
    unsafe = ", ".join(str(each["sortie"]) for each in sorties if each.get("unsafe_return_s"))
    expected = plan.get("expected")
    facts = [f"Sorties: {len(sorties)}", f"Data as stated: {plan.get('collected_mb', 0):,.1f} MB"]
    facts += [f"Data to expect: {expected['collected_mb']:,.1f} MB"] if expected else []
    notes = "".join(f"<li>{_lines(reword(each))}</li>" for each in plan.get("notes", ()))
    html = (
        f"<p>A saved plan. <b>Map</b> has its whole summary.</p><p>{'<br>'.join(facts)}</p><ul>{notes}</ul>"
    )
    return with_warnings(html, [f"A straight return is not safe in sortie {unsafe}."] if unsafe else [])


def with_warnings(html: str, warnings: Iterable[str]) -> str:
    """All warnings come right after the title, and nowhere else. An indented one goes on from the last."""
    alarms, html = _ALARM.findall(html), _ALARM.sub("", html)
    lines = [line for each in warnings for line in each.splitlines()]
    told, raised = set(map(_words, lines)), _words(unescape(" ".join(_TEXT.findall("".join(alarms)))))
    html = _TEXT.sub(lambda found: "" if _words(unescape(found[0])) in told else found[0], html)
    for text in dict.fromkeys(re.split(r"\n(?! )", "\n".join(lines))):
        if _words(text) not in raised:
            alarms.append(f"<p><strong>Warning:</strong> {_lines(_bare(text))}</p>")
    title, end, rest = re.sub(r"<(li|p)>(<br>)*</\1>", "", html).partition("</p>")
    is_title = "<table" not in title
    return "".join([title, end, *alarms, rest] if is_title else [*alarms, title, end, rest])


def highlighted(html: str) -> str:
    def coloured(alarm: Any) -> str:
        back, text = ("#b2182b", "white") if "DO NOT FLY" in alarm[0] else ("#fff1c2", "#4d3800")
        return f'<p style="background:{back}; color:{text}">{alarm[0][len("<p>") :]}'

    return _ALARM.sub(coloured, html)


def _narrowed(table: Any) -> str:
    """A table of many columns gets a line for each row."""
    headings, *rows = (re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", each) for each in table[1].split("</tr>"))
    if len(headings) <= _MOST_COLUMNS:
        return str(table[0])
    paragraphs = []
    for first, *cells in filter(None, rows):
        named = [f"{heading} {cell}".replace(" ", "&nbsp;") for heading, cell in zip(headings[1:], cells)]
        # A short row ends in a remark that spans the other columns.
        if len(cells) < len(headings) - 1:
            named[-1:] = cells[-1:]
        paragraphs.append(
            f"<p><b>{headings[0]} {first}</b><br>{' · '.join(named)}</p>" if cells else f"<p>{first}</p>"
        )
    return "".join(paragraphs)


def _lines(text: str) -> str:
    return escape(text).replace("\n", "<br>")


def _bare(text: str) -> str:
    return re.sub(r"^(Note|Warning): ", "", text)


def _words(text: str) -> str:
    return " ".join(_bare(text).split())
