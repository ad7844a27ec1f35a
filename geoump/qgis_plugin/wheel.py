"""A wheel of the running geoump, however that was installed. The same code gives the same bytes."""

import hashlib
import io
import zipfile
from base64 import urlsafe_b64encode
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from geoump import __version__
from geoump.errors import InputError

WHEEL_NAME = f"geoump-{__version__}-py3-none-any.whl"
_INFO = f"geoump-{__version__}.dist-info"


@cache
def wheel() -> bytes:
    contents = _package_files() | {f"{_INFO}/{name}": text.encode() for name, text in _info_files().items()}
    record = [
        f"{name},sha256={_digest(content)},{len(content)}" for name, content in sorted(contents.items())
    ]
    contents[f"{_INFO}/RECORD"] = "\n".join([*record, f"{_INFO}/RECORD,,\n"]).encode()
    # Not compressed, since the plugin knows a wheel by its bytes, and each zlib gives others.
    return zipped(contents, zipfile.ZIP_STORED)


def zipped(contents: Mapping[str, bytes], compression: int) -> bytes:
    """An archive that bears no trace of when or where it was made."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in sorted(contents.items()):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content, compression)
    return buffer.getvalue()


def _package_files() -> dict[str, bytes]:
    package = Path(__file__).parents[1]
    return {
        f"geoump/{path.relative_to(package).as_posix()}": path.read_bytes()
        for path in package.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "__pycache__")) for part in path.relative_to(package).parts)
    }


def _info_files() -> dict[str, str]:
    try:
        installed = distribution("geoump")
    except PackageNotFoundError:
        raise InputError("This geoump was never installed. Run `pip install -e .` in its folder.") from None
    metadata = ["Metadata-Version: 2.1", "Name: geoump", f"Version: {__version__}"]
    metadata += [f"{key}: {installed.metadata[key]}" for key in ("Summary", "Requires-Python")]
    metadata += sorted(
        f"Requires-Dist: {each}" for each in installed.requires or () if "extra ==" not in each
    )
    scripts = [f"{each.name} = {each.value}" for each in installed.entry_points]
    lines = {
        "METADATA": metadata,
        "WHEEL": ["Wheel-Version: 1.0", "Generator: geoump", "Root-Is-Purelib: true", "Tag: py3-none-any"],
        "entry_points.txt": ["[console_scripts]", *scripts],
    }
    return {name: "\n".join(each) + "\n" for name, each in lines.items()}


def _digest(content: bytes) -> str:
    return urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
