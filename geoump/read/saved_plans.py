"""What a new run takes from the folder of an earlier plan."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from geoump.errors import InputError
from geoump.options.definitions import OPTIONS
from geoump.options.parsers import expanded
from geoump.options.settings import IN_MEMORY, INPUTS, as_tuple, derived_values

NEWEST_FORMAT = 3
PLAN_JSON = "plan.json"
WORK = ".geoump-swap"
"""Where a run prepares its files. It stays in the folder if that run is killed."""

_HEAD_BYTES = 4096
_OPTION_OF = {option.setting: name for name, option in OPTIONS.items()}
_ONCE_ONLY = ("stops", "collected")
_REPLACED_BY = {
    "rates": ("range_m", "bandwidth_mbps"),
    "depots": ("depot",),
    "hover_budget_s": ("sorties",),
}


class Repeat(NamedTuple):
    """The options that make a plan again."""

    options: dict[str, Any]
    """The sensors' file is among them, under "sensors"."""
    lost: dict[str, str]
    """For each option that cannot be repeated in full, what it lacks."""
    left_out: list[str]
    """The options that the plan had, and that no other inherits."""


def check_version(version: int, folder: Path) -> None:
    if version > NEWEST_FORMAT:
        raise InputError(
            f"The plan in {folder} has format {version}, which is newer than this geoump reads "
            f"(format {NEWEST_FORMAT}). Upgrade geoump to open it."
        )
    if version < 1:
        raise ValueError(f"there is no format {version}")


@contextmanager
def damage_explained(path: Path, *also: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...]
    damage = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, *also)
    try:
        yield
    except InputError:
        raise
    except damage as error:
        cause = (
            f"it lacks {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
        )
        edited = " If you edited its stops, give that file to --stops." * (path.stem == "hover_points")
        raise InputError(
            f"The plan in {path.parent} is damaged. Cannot read {path.name}: {cause}. "
            f"Restore the folder from a copy, or make the plan again.{edited}"
        ) from error


def no_plan(folder: Path) -> InputError:
    return InputError(
        f"There is no plan in {folder}. Give the folder that `geoump plan` wrote, with its plan.json."
    )


def is_plan_json(source: object) -> bool:
    """Its depot and its sorties would pass for tables of places."""
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".json":
        return False
    head = b""
    with suppress(OSError, ValueError), expanded(source).open("rb") as file:
        head = file.read(_HEAD_BYTES).replace(b"\0", b"")
    return all(key in head for key in (b'"format_version"', b'"geoump_version"', b'"settings"'))


def refuse_as_sensors(source: object) -> None:
    if is_plan_json(source):
        raise InputError(
            f"{source} is a saved plan, not a file of sensors. To repeat that plan, give --config {source}."
        )


def read_document(folder: Path) -> dict[str, Any]:
    if not (folder / PLAN_JSON).exists():
        raise no_plan(folder)
    with damage_explained(folder / PLAN_JSON):
        document: dict[str, Any] = json.loads((folder / PLAN_JSON).read_text("utf-8-sig"))
        check_version(document["format_version"], folder)
    return document


def read_features(path: Path) -> list[dict[str, Any]]:
    """The features of one of the plan's layers, as JSON."""
    with damage_explained(path):
        return list(json.loads(path.read_text("utf-8-sig"))["features"])


def repeat_of(document: Mapping[str, Any], path: Path) -> Repeat:
    """`document` is the plan.json at `path`."""
    check_version(document["format_version"], path.parent)
    settings = {name: value for name, value in document["settings"].items() if value not in (None, [], {})}
    lost = {"utility": "a utility function"} if settings.pop("utility_function", "") == "custom" else {}
    left_out = [name for name in _ONCE_ONLY if settings.pop(name, None)]
    settings.pop("shorten_dwells", None)  # It goes with the stops.
    if "day_s" in settings:
        settings["day_s"] = {"day_s": settings["day_s"], "day_start": settings.pop("day_start", None)}
    if unknown := sorted(settings.keys() - {*_OPTION_OF, "sensors"}):
        raise InputError(
            f"Cannot repeat {path}: this geoump does not know the setting {unknown[0]!r}. Upgrade geoump."
        )
    # The first release does not say which settings were given.
    derived = derived_values(settings)
    passed_over = {
        name for name in document.get("derived", derived) if settings.get(name) == derived.get(name)
    }
    passed_over |= {name for source in _REPLACED_BY.keys() & settings.keys() for name in _REPLACED_BY[source]}
    options = {_OPTION_OF.get(name, name): settings[name] for name in settings if name not in passed_over}
    if "battery" in options:
        options["battery"] = f"{options['battery']!r}Wh"
    for name in [name for name in INPUTS if name in options and not isinstance(options[name], float)]:
        given, saved = as_tuple(options.pop(name)), document.get("inputs", {}).get(name, ())
        found, lacking = _files(given, saved, path.parent)
        if found:
            options[name] = found if name in OPTIONS and OPTIONS[name].form == "repeated" else found[0]
        if lacking:
            lost[name] = " and ".join(lacking)
    return Repeat(options, lost, left_out)


def _files(given: tuple[str, ...], saved: list[str], folder: Path) -> tuple[list[str], list[str]]:
    """The inputs that are still there, and the others in words. `saved` leads from the folder to `given`."""
    found, lacking = [], []
    for at, text in enumerate(saved or given):
        as_given = expanded(given[at] if at < len(given) else text)
        if not saved:
            places = [as_given, folder.resolve().parent / as_given]
        else:
            places = [Path(os.path.normpath(folder.resolve() / text)), *[as_given] * as_given.is_absolute()]
        if text == IN_MEMORY:
            lacking.append("data that was given in memory")
        elif place := next(filter(os.path.exists, places), None):
            found.append(str(as_given if as_given.exists() and as_given.samefile(place) else place))
        else:
            lacking.append(f"the file {places[0]}, which is missing")
    return found, lacking
