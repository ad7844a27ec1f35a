"""Fetch a wheel of pip, for a Python that has none, as on Debian and Ubuntu without python3-venv.

The new environment runs this as `fetch_pip.py TARGET SOURCE…`, with pip's settings in its variables.
"""

from __future__ import annotations

import hashlib
import html
import os
import re
import ssl
import sys
from pathlib import Path
from urllib import request
from urllib.error import HTTPError
from urllib.parse import unquote, urljoin, urlsplit

_WHEEL = re.compile(r"/pip-(\d+(?:\.\d+)*)-py3-none-any\.whl(#|\?|$)")


def fetch(target: Path, sources: list[str]) -> None:
    failure = "ERROR: No matching distribution found for pip"
    for source in sources:
        try:
            url, opener = _opener_for(source)
            wheels = {
                _version(match[1]): match.string for match in map(_WHEEL.search, _links(url, opener)) if match
            }
            if wheels:
                target.write_bytes(_checked(wheels[max(wheels)], opener))
                return
        except OSError as error:
            if not (isinstance(error, HTTPError) and error.code == 404):
                failure = f"ERROR: {error}"
    sys.exit(failure)


def _opener_for(source: str) -> tuple[str, request.OpenerDirector]:
    """The source as a URL without its login, and what opens it as pip would."""
    parts = urlsplit(source if "://" in source else Path(source).expanduser().absolute().as_uri())
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    logins = request.HTTPPasswordMgrWithPriorAuth()
    if parts.username:
        login = unquote(parts.username), unquote(parts.password or "")
        logins.add_password(None, urljoin(url, "/"), *login, is_authenticated=True)
    trust = ssl.create_default_context(
        cafile=os.environ.get("PIP_CERT") or os.environ.get("REQUESTS_CA_BUNDLE")
    )
    if "PIP_CLIENT_CERT" in os.environ:
        trust.load_cert_chain(os.environ["PIP_CLIENT_CERT"])
    proxy = os.environ.get("PIP_PROXY")
    return url, request.build_opener(
        request.ProxyHandler({"http": proxy, "https": proxy} if proxy else None),
        request.HTTPSHandler(context=trust),
        request.HTTPBasicAuthHandler(logins),
    )


def _links(url: str, opener: request.OpenerDirector) -> list[str]:
    """The files of a folder, or the links of a page that are not withdrawn and suit this Python."""
    if url.startswith("file:"):
        return [each.as_uri() for each in Path(request.url2pathname(urlsplit(url).path)).glob("*.whl")]
    with opener.open(url, timeout=_timeout_s()) as page:
        anchors = re.findall(
            r"<a\s[^>]*?href=[\"']([^\"']+)[\"']([^<]*)", page.read().decode(errors="replace")
        )
        return [
            urljoin(page.url, html.unescape(link)) for link, rest in anchors if _suits(html.unescape(rest))
        ]


def _suits(attributes: str) -> bool:
    oldest = re.search(r"data-requires-python=.>=\s*(\d+\.\d+)", attributes)
    return "data-yanked" not in attributes and not (oldest and _version(oldest[1]) > sys.version_info[:2])


def _checked(link: str, opener: request.OpenerDirector) -> bytes:
    url, _, digest = link.partition("#sha256=")
    with opener.open(url, timeout=_timeout_s()) as download:
        content: bytes = download.read()
    if digest and hashlib.sha256(content).hexdigest() != digest:
        raise OSError("The bytes of pip DO NOT MATCH THE HASHES of the index.")
    return content


def _version(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.split(".")))


def _timeout_s() -> float:
    return float(os.environ.get("PIP_TIMEOUT") or os.environ.get("PIP_DEFAULT_TIMEOUT") or 15)


if __name__ == "__main__":
    fetch(Path(sys.argv[1]), sys.argv[2:])
