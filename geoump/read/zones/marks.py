"""Shapes that a file itself marks as keep-in or as no-fly, whichever option it was given to."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoump.arrays import Ints
from geoump.read.sensors.column_roles import words
from geoump.read.zones.features import Features, Texts

_SHAPE = r"( (zones?|areas?|polygons?|circles?|fences?|geofences?|boundary|\d+|[a-z]))*"
_KEEP_IN = re.compile(rf"((geo ?)?fence )?((keep|stay) ?in(side)?|inclusion|dfence){_SHAPE}")
_NO_FLY = re.compile(
    rf"((geo ?)?fence )?((no ?fl(y|ight)(zone)?|nfz|(keep|stay) ?out)s?( .*)?|(exclusion|excluded?){_SHAPE})"
)
_BARRED = re.compile(
    r"(prohibited|forbidden|restricted|exclusive|(\w+ )?obstacles?|avoid|deny|no go"
    rf"|flugverbot\w*|zone interdite){_SHAPE}"
)
"""A pilot may have a permit for such a zone, so these count only beside shapes that are not marked."""
_KIND = re.compile(r".*\b(type|kind|class|category|role|mode|restriction|zone|action|rule|folder|layer|name)")
_ALLOWS = re.compile(r"((drones?|uav|uas|fly|flight|flying) )(allowed|permitted)|allowed|permitted")
_STEMS = re.compile(
    "keep|stay|clu|dfence|fl[yiu]|nfz|go|prohi|forbid|restr|obsta|avoid|deny|interd|allow|permit"
)
"""Every mark has one of these in it."""
_PROSE = re.compile("desc|remark|comment|note|message")
_TRUTH = dict.fromkeys(("true", "yes", "1", "1.0"), True) | dict.fromkeys(("false", "no", "0", "0.0"), False)
_UNMARKED, _LIKELY, _SURE = range(3)


def with_marks_kept(layers: Sequence[Features], keeps_in: bool) -> list[Features]:
    """The layers of one source. Shapes that are marked against the option come in layers of their own."""
    marks = [_marks(layer, keeps_in, is_one_of_several=len(layers) > 1) for layer in layers]
    least = _SURE if all(each.all() for each in marks) else _LIKELY
    result = []
    for layer, marked in zip(layers, (each >= least for each in marks), strict=True):
        if marked.any():
            result.append(replace(layer.take(marked), keeps_in=not keeps_in))
        result += [layer.take(~marked)] * (not marked.all())
    return result


def _marks(layer: Features, keeps_in: bool, is_one_of_several: bool) -> Ints:
    """How sure it is that each row has the other meaning."""
    marks = np.full(len(layer.shapes), _mark("layer", layer.title, keeps_in) * is_one_of_several)
    for name, column in layer.columns.items() if layer.keeps_in is None else ():
        texts = layer.texts.get(name)
        if is_flag := _may_mark(name):
            texts = texts or Texts.of(column)
        if texts and (is_flag or _may_mark(texts.joined)):
            short = (text for text in set(texts.cells) if len(text) < 60 and (is_flag or _may_mark(text)))
            found = {text: _mark(name, text, keeps_in) for text in short}
            levels = np.array([found.get(text, _UNMARKED) for text in texts.cells], int)
            np.maximum.at(marks, texts.rows, levels)
    return marks


def _may_mark(text: str) -> bool:
    return bool(_STEMS.search(text.lower()))


def _mark(column: str, text: str, keeps_in: bool) -> int:
    name, label = (" ".join(words(each[:100])).removeprefix("is ") for each in (column, text))
    other = _NO_FLY if keeps_in else _KEEP_IN
    if (truth := _TRUTH.get(text.lower())) is False:
        # What is no inclusion is an exclusion. What is not no-fly need not keep the UAV in.
        level = _SURE if _KEEP_IN.fullmatch(name) else _LIKELY if _ALLOWS.fullmatch(name) else _UNMARKED
        return level if keeps_in else _UNMARKED
    if other.fullmatch(name if truth else label) and not _PROSE.search(name):
        return _SURE
    return _LIKELY if keeps_in and _BARRED.fullmatch(label) and _KIND.fullmatch(name) else _UNMARKED
