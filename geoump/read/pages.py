"""A server hands out a long list in pages, and says so beside the list."""

import re
from collections.abc import Iterator
from typing import Any

from geoump.errors import InputError
from geoump.read.sensors.column_roles import words

_TOTAL = re.compile(
    r"(total|count|hits|nhits|matched|found)|.* (count|matched|found)"
    r"|total (features|items|records|results|rows|elements|entries|size|zones)"
    r"|(features|items|records|results|zones) total"
)
_PAGES = re.compile(r"(total|num|number of|nb) pages|pages?( count| total)|pages|last page")
_MORE = re.compile(
    r"((odata|iot|links) )?(next|continuation)( (page|link|url|uri|cursor|token|offset|start))*"
    r"|has (more|next)( \w+)?|(is )?truncated|exceeded transfer limit|incomplete results"
)
_EARLIER = re.compile(r"prev(ious)?( (page|link|url|uri|cursor))*|has prev(ious)?( page)?")
_OF_THE_LIST = re.compile(r"(?!(vertex|point|view|download|error|layer|field|byte|char|request))")
_XML_COUNTS = re.compile(r'\b(numberMatched|numberReturned|next|previous)="([^"]*)"')


def refuse_page(name: str, sign: str | None) -> None:
    if sign:
        raise InputError(
            f"{name} says that it is only part of a list ({sign}), so the other pages would be lost. "
            "Download the whole, or a smaller area."
        )


def sign_of_pages(document: Any) -> str | None:
    """The member by which a JSON document says that it is only a part of a list."""
    replies = [document] if isinstance(document, dict) else document if isinstance(document, list) else []
    replies = [each for each in replies if isinstance(each, dict) and _is_reply(each, len(replies))]
    members = [member for reply in replies for member in _members(reply, 0)]
    # Pages that were joined keep the total that each of them stated.
    count = sum(_lengths(reply) for reply in replies)
    return _sign(members, count) if replies else None


def sign_of_pages_in_xml(head: str) -> str | None:
    """As a WFS says it, in its first element."""
    members = {key: int(text) if text.isdecimal() else text for key, text in _XML_COUNTS.findall(head[:9999])}
    count = members.pop("numberReturned", None)
    return _sign(list(members.items()), count) if isinstance(count, int) else None


def _sign(members: list[tuple[str, Any]], count: int) -> str | None:
    """A total settles it, since some servers link to a next page from the last."""
    totals, others = [], []
    for key, value in members:
        name = " ".join(words(key[:60]))
        number = int(value) if re.fullmatch(r"[0-9]{1,15}", str(value)[:20]) else None
        if _PAGES.fullmatch(name):
            others += [(key, value)] * (number is not None and number > 1)
        elif number is not None and _TOTAL.fullmatch(name) and _OF_THE_LIST.match(name):
            # A bare count may be that of this page.
            if number > count or "count" not in name or "total" in name:
                totals.append((key, number))
        elif (_MORE.fullmatch(name) or _EARLIER.fullmatch(name)) and value not in (0, "", "false", -1, None):
            others.append((key, value))
    signs = [each for each in totals if each[1] > count] if totals else others
    return next((f"{key[:60]} is {str(value)[:60]}" for key, value in signs), None)


def _is_reply(value: dict[str, Any], among: int) -> bool:
    """A record may count other things, and have a next one."""
    if value.get("type") == "Feature" or "geometry" in value:
        return False
    return _lengths(value) > 0 if among == 1 else bool(value.keys() & {"features", "items", "results"})


def _members(value: dict[str, Any], depth: int) -> Iterator[tuple[str, Any]]:
    """Those beside the list, at any depth. A link goes by its relation."""
    for key, member in value.items():
        if isinstance(member, dict):
            yield from [(key, member["href"])] if "href" in member else ()
            yield from _members(member, depth + 1) if depth < 3 and len(member) < 100 else ()
        elif not isinstance(member, list):
            yield key, member
        elif "link" in key.lower():
            links = (each for each in member if isinstance(each, dict))
            yield from ((str(each.get("rel")), each.get("href")) for each in links)


def _lengths(value: dict[str, Any], depth: int = 0) -> int:
    """How many records its lists hold."""
    return sum(
        _lengths(member, depth + 1) if isinstance(member, dict) else len(member)
        for key, member in value.items()
        if (isinstance(member, dict) and depth < 3) or _lists_records(key, member)
    )


def _lists_records(key: str, member: Any) -> bool:
    is_about = re.search(r"(?i)link|field|column|facet|error|warning", key)
    return (
        isinstance(member, list)
        and not is_about
        and any(isinstance(each, dict | list) for each in member[:1])
    )
