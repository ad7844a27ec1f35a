"""The summary of a run, for the log and for the panel. Nothing here needs QGIS."""

from __future__ import annotations

import re
from html import escape, unescape
from typing import Any, Callable, Iterable

_NOTE = re.compile(r"^(?=Note: |Warning: )", re.MULTILINE)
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
    return re.sub(r"(?<=>)[^<]+", lambda found: escape(reword(unescape(found[0]))), html)


def with_warnings(html: str, warnings: Iterable[str]) -> str:
    """Those that it lacks come first."""
    told = _words(unescape(re.sub(r"<[^>]*>", " ", html)))
    lacking = [each for each in dict.fromkeys(warnings) if _words(each) not in told]
    return "".join(f"<p><strong>Warning:</strong> {_lines(_bare(each))}</p>" for each in lacking) + html


def _lines(text: str) -> str:
    return escape(text).replace("\n", "<br>")


def _bare(text: str) -> str:
    return re.sub(r"^(Note|Warning): ", "", text)


def _words(text: str) -> str:
    return " ".join(_bare(text).split())
