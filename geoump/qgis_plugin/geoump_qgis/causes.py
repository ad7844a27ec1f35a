"""Why an install failed, and what the user can do about it."""

from __future__ import annotations

import re
from pathlib import Path

_FULL = r"Errno (28|122)\b|WinError 112\b|No space left|quota exceeded|cannot save its compiled code"
_PROXY_SETTINGS = "Settings > Options > Network"
_FROM_FOLDER = "install from a folder of wheels"


class InstallError(Exception):
    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(f"{cause} {cure}")
        self.cause, self.cure = cause, cure


class NetworkError(InstallError):
    """What was downloaded before it is worth keeping."""


def in_words(size_mb: float) -> str:
    return f"{size_mb / 1000:.1f} GB" if size_mb >= 950 else f"{size_mb:.0f} MB"


def full_disk(home: Path, needed_mb: float, free_mb: float | None = None) -> InstallError:
    state = "is full" if free_mb is None else f"has only {in_words(free_mb)} free"
    return InstallError(f"The disk of {home} {state}.", f"Make room: installing needs {in_words(needed_mb)}.")


def is_full_disk(output: str) -> bool:
    return bool(re.search(_FULL, output))


def without_secrets(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://****@", text)


def explain(output: str, hosts: str, python: str) -> InstallError:
    """Read the last lines of a step that failed. `hosts` is empty if only folders were searched."""
    for pattern, cause, cure in [
        (
            "SOCKS|unknown url type: socks",
            "pip cannot use a SOCKS proxy.",
            f"Choose an HTTP proxy under {_PROXY_SETTINGS}, or {_FROM_FOLDER}.",
        ),
        (
            "ProxyError|Tunnel connection failed|Proxy Authentication Required",
            f"The proxy did not let geoump reach {hosts}.",
            f"Check its address and password under {_PROXY_SETTINGS}.",
        ),
        (
            "CERTIFICATE_VERIFY_FAILED|TLS CA certificate",
            f"The certificate of {hosts} is not trusted.",
            "Check the computer's date. If your network inspects traffic, name its certificate in the "
            f"variable PIP_CERT under Settings > Options > System, or {_FROM_FOLDER}.",
        ),
        (
            "Connection ?(Error|broken|reset)|Max retries|Timeout|timed out|urlopen error|HTTP [Ee]rror"
            "|IncompleteRead|incomplete-download|DO NOT MATCH THE HASHES|Wheel .* is invalid|too many 5..",
            f"There is no connection to {hosts}, or it broke.",
            f"Check the network, and any proxy under {_PROXY_SETTINGS}. Or {_FROM_FOLDER}.",
        ),
    ]:
        if hosts and re.search(pattern, output):
            return NetworkError(cause, cure)
    missing = re.search(r"No matching distribution found for ([\w.-]+)", output)
    if missing and hosts:
        return InstallError(
            f"No wheel of {missing[1]} for {python} on this system was found at {hosts}.",
            "Check that your network lets you reach that host, and that the manual lists your system.",
        )
    if missing:
        return InstallError(
            f"The folder has no wheel of {missing[1]} for {python} on this system.",
            f"Fill it on a computer that has a network, the same system and {python}, as the manual says.",
        )
    errors = re.findall(r"^(?:ERROR: |\S*Error: ).*", output, re.MULTILINE) or output.splitlines()[-1:]
    return InstallError(
        f"Installing failed. {' '.join(errors[-1:])[:300]}".strip(), "The log has the details."
    )
