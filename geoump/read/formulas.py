"""Keep a spreadsheet from running an id in a CSV file as a formula."""

import re
from collections.abc import Container, Sequence

# An id that already looks guarded is guarded again, so that taking one mark off always gives it back.
_FORMULA = re.compile(r"['\s]*[=+\-@\t\r]")
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([-+][\d.,]*\d)')
"""How exports keep a spreadsheet from reading 007 as 7, or -5 as a formula."""
_NEXT_VISIT = ["id", "lat", "lon", "data_mb", "last_visit"]
"""How the one list of sensors that geoump writes with guards starts."""


def guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def as_meant(cells: list[str], labels: Sequence[str] = (), ids: Container[str] = ()) -> list[str]:
    """Cells of text under these labels. A leading ' is the user's own, unless geoump has put it there."""
    is_ours = list(labels[: len(_NEXT_VISIT)]) == _NEXT_VISIT

    def meant(cell: str) -> str:
        if (bare := unguarded(cell)) != cell and (is_ours or bare in ids):
            return bare
        kept = cell not in ids and _KEPT_AS_TEXT.fullmatch(cell)
        return kept[1] or kept[2] or "" if kept else cell

    return [meant(cell) if cell[:1] in "='" else cell for cell in cells]


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
