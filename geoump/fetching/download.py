"""Parts of a file on a web server, with retries, and with failures in plain words."""

import re
import time
from collections.abc import Callable
from http import HTTPStatus

import requests
from requests import exceptions

from geoump.errors import GeoumpError

TIMEOUT_S = 30.0
"""For a connection, and for each silence after it."""
PAUSES_S = (1.0, 4.0)
"""Before each further try."""
_MOST_BYTES = 200_000_000
"""A tile has 52 MB before it is compressed."""
_CHUNK_BYTES = 65_536
_BUSY = (408, 429, 500, 502, 503, 504)
_TRY_LATER = "Try again later, or give a mirror with --source."
_PROXY_CURE = "Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY."


class MissingError(GeoumpError):
    """The server says that it has no such file."""


class _PassingError(Exception):
    """Another try may succeed."""


class Download:
    def __init__(self, session: requests.Session, url: str, count: Callable[[int], None]) -> None:
        """`count` is told of the bytes as they arrive."""
        self.url, self._session, self._count = url, session, count
        self.content = bytearray()
        """What has come, each part in its place, with zeros between."""
        self.is_whole = False
        self._version: tuple[int, str | None] | None = None

    def get(self, start: int = 0, end: int = _MOST_BYTES) -> None:
        """Fetch at least these bytes, as far as the file has them."""
        if self._version and start >= self._version[0]:
            raise self.failure("the file is damaged or cut off on the server. Give another --source.")
        pauses_s = iter(PAUSES_S)
        while not self.is_whole:
            try:
                return self._try(start, end)
            except _PassingError as error:
                if (pause_s := next(pauses_s, None)) is None:
                    raise self.failure(f"in {len(PAUSES_S) + 1} tries, {error}") from None
                time.sleep(pause_s)
        return None

    def failure(self, why: str) -> GeoumpError:
        return GeoumpError(f"Cannot fetch {self.url}: {why}")

    def _try(self, start: int, end: int) -> None:
        headers = {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}
        try:
            # A redirect may lead to a host that the user did not name, or to a login page's own 404.
            with self._session.get(
                self.url, headers=headers, timeout=TIMEOUT_S, stream=True, allow_redirects=False
            ) as response:
                self._check_status(response)
                body = self._body(response)
        except (OSError, ValueError) as error:
            raise self._in_words(error) from None
        if response.status_code == HTTPStatus.OK:
            self.content, self.is_whole = body, True
            return
        span = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
        first, last, size = map(int, span.groups()) if span else (-1, -1, -1)
        if (first, last + 1) != (start, min(end, size)) or len(body) != last + 1 - first:
            raise _PassingError(f"the server sent another part than was asked for. {_TRY_LATER}")
        self._check_size(size)
        version = size, response.headers.get("ETag")
        if self._version not in (None, version):
            raise self.failure("it changed on the server meanwhile. Try again.")
        self._version, self.is_whole = version, len(body) == size
        self.content += bytes(max(first - len(self.content), 0))
        self.content[first : last + 1] = body

    def _check_status(self, response: requests.Response) -> None:
        status = response.status_code
        answer = f"the answer was {status} {response.reason}".strip()
        if status == HTTPStatus.NOT_FOUND and self._version is None:
            raise MissingError(f"Cannot fetch {self.url}: {answer}.")
        if status in _BUSY:
            raise _PassingError(f"{answer}. {_TRY_LATER}")
        if response.is_redirect:
            raise self.failure(
                f"it redirects to {response.headers['Location']}. If that is a mirror, give its root with "
                "--source. If it is your network's login page, log in."
            )
        if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
            raise self.failure(f"the proxy wants a name and a password in its URL. {_PROXY_CURE}")
        if status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
            raise self.failure(f"{answer}. Check any --source, and that your network lets you reach it.")

    def _body(self, response: requests.Response) -> bytearray:
        body = bytearray()
        for chunk in response.iter_content(_CHUNK_BYTES):
            body += chunk
            self._count(len(chunk))
            self._check_size(len(body))
        return body

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > _MOST_BYTES:
            raise self.failure(f"it has over {_MOST_BYTES / 1e6:g} MB, so it is no tile. Check --source.")

    def _in_words(self, error: Exception) -> Exception:
        root: BaseException = error
        while deeper := root.__cause__ or root.__context__:
            root = deeper
        detail = getattr(root, "verify_message", None) or getattr(root, "strerror", None) or root
        if isinstance(error, exceptions.ProxyError):
            return _PassingError(f"the proxy failed ({detail}). {_PROXY_CURE}")
        if isinstance(error, exceptions.Timeout) or isinstance(root, TimeoutError):
            return _PassingError(f"the server was silent for {TIMEOUT_S:g} s. {_TRY_LATER}")
        if isinstance(error, exceptions.SSLError):
            return self.failure(
                f"no secure connection was made ({detail}). Check this computer's clock. If your network "
                "or mirror has its own certificate, name that file in REQUESTS_CA_BUNDLE."
            )
        if isinstance(error, exceptions.ChunkedEncodingError | exceptions.ContentDecodingError):
            return _PassingError(f"the download broke off. {_TRY_LATER}")
        if isinstance(error, exceptions.ConnectionError):
            return _PassingError(
                f"the connection failed ({detail}). Check the network and any --source. "
                "Behind a proxy, set HTTPS_PROXY."
            )
        return self.failure(f"{str(error).rstrip('.')}. Check REQUESTS_CA_BUNDLE, the proxy and --source.")
