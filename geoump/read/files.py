"""Open a user's file: only from the local disk, within the size limit, and with errors in plain words."""

import gzip
import mmap
import os
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from pathlib import Path
from typing import Any

import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import GEOSException

from geoump.errors import InputError, warn
from geoump.options.definitions import File

MAX_FILE_BYTES = 10**9
VECTOR_SUFFIXES = frozenset(
    {".gpkg", ".shp", ".geojson", ".json", ".geojsonl", ".geojsons", ".topojson", ".kml", ".gpx", ".gml"}
    | {".fgb", ".gdb", ".sqlite", ".tab", ".mif", ".dxf"}
)

_REMOTE = re.compile(r"[a-z][a-z0-9+]+://|(https?|ftp|s3|gs):/|[/\\]vsi\w+[/\\?]", re.IGNORECASE)
_POINTS_ELSEWHERE = re.compile(
    rb"<(OGRVRTDataSource|OGRWFSDataSource|(\w+:)?WFS_Capabilities)|gdal_streamed_alg", re.IGNORECASE
)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]{0,200}"(href|url)"\s*:')
_OFFLINE = {
    # No such proxy scheme exists, so a request fails before it opens a connection.
    "GDAL_HTTP_PROXY": "offline://offline",
    "GDAL_HTTPS_PROXY": "offline://offline",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
}


def local_path(source: File) -> Path:
    """The absolute path of a file on this machine that can be read."""
    text = os.fspath(source)
    if _REMOTE.match(text):
        raise InputError(f"{text} is not a local file, and planning fetches nothing. Download it first.")
    path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path's raises for an unknown ~name)
    try:
        if path.is_file():
            path.open("rb").close()
        elif not (path.is_dir() and path.suffix.lower() == ".gdb"):
            path.stat()
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise InputError(f"{text} is {kind}. Give the path of a file.")
    except FileNotFoundError:
        raise InputError(f"The file {text} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {text}: {error.strerror}. Check the path and its rights.") from None
    return path


def check_size(name: str, size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_FILE_BYTES / 1e9:g} GB for an input file. "
            "Save only the area and the columns that you need."
        )


def first_bytes(path: Path, count: int = 65_536) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(count)


@contextmanager
def unpacked(source: File, as_far_as_it_goes: bool = False) -> Iterator[list[Path]]:
    """The file itself, or the files in it if it is a zip, KMZ or gzip. Those last as long as the block.

    A gzip that is cut off is refused, unless a part of it is of use: `as_far_as_it_goes`.
    """
    path = local_path(source)
    parts = _with_sidecars(path)
    check_size(path.name, sum(part.stat().st_size for part in parts))
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path.name} is empty. Check that it was saved or copied in full.")
    with tempfile.TemporaryDirectory(prefix="geoump-", ignore_cleanup_errors=True) as scratch:
        try:
            members = _unpack(path, parts, Path(scratch), as_far_as_it_goes)
        except (
            zipfile.BadZipFile,
            zlib.error,
            LZMAError,
            EOFError,
            OSError,
            RuntimeError,
            UnicodeError,
        ) as error:
            raise InputError(f"Cannot unpack {path.name}: {error}. Unzip it, or save it again.") from None
        yield members


def list_layers(path: Path) -> list[tuple[str, str | None]]:
    """The name and the geometry type of each layer. A plain table has no geometry type."""
    with gdal_reading(path):
        return [(str(name), geometry_type) for name, geometry_type in pyogrio.list_layers(path)]


def read_layer(path: Path, layer: str, **options: Any) -> GeoDataFrame:
    with gdal_reading(path):
        return pyogrio.read_dataframe(path, layer=layer, **options)


@contextmanager
def gdal_reading(path: Path, **config: str) -> Iterator[None]:
    """Keep GDAL off the network while the block reads `path`, and put its failures into words."""
    _refuse_references(path)
    before = {name: pyogrio.get_gdal_config_option(name) for name in _OFFLINE | config}
    pyogrio.set_gdal_config_options(_OFFLINE | config)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            warnings.filterwarnings("ignore", "Could not parse column")
            yield
    except InputError:
        raise
    except (DataSourceError, DataLayerError, GEOSException, ValueError) as error:
        raise InputError(f"Cannot read {path.name}: {_in_words(error, path)}") from None
    finally:
        pyogrio.set_gdal_config_options(before)


def _with_sidecars(path: Path) -> list[Path]:
    if path.is_dir():
        return list(path.iterdir())
    if path.suffix.lower() in (".shp", ".tab", ".mif"):
        return [each for each in path.parent.iterdir() if each.stem == path.stem and _is_part(each, path)]
    return [path]


def _is_part(file: Path, main: Path) -> bool:
    sidecars = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid")
    return file == main or file.suffix.lower() in sidecars


def _unpack(path: Path, parts: list[Path], scratch: Path, as_far_as_it_goes: bool) -> list[Path]:
    magic = first_bytes(path, 4)
    if magic.startswith(b"\x1f\x8b"):
        return [_gunzip(path, scratch / path.stem, as_far_as_it_goes)]
    if magic.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            check_size(f"{path.name}, once unzipped,", sum(each.file_size for each in archive.infolist()))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return [path]  # a workbook
            names = Counter(each.filename for each in archive.infolist() if not each.is_dir())
            for name, count in names.most_common(1):
                if count > 1:
                    raise zipfile.BadZipFile(f"it holds {count} files named {name}")
            archive.extractall(scratch)
        return _visible_files(scratch)
    if path.is_file() and re.search("[!;?]", str(path)):
        # pyogrio takes these for the syntax of a URL.
        for part in parts:
            shutil.copyfile(part, scratch / re.sub("[!;?]", "_", part.name))
        return [scratch / re.sub("[!;?]", "_", path.name)]
    return [path]


def _gunzip(path: Path, target: Path, as_far_as_it_goes: bool) -> Path:
    with gzip.open(path) as packed, target.open("wb") as plain:
        try:
            # `read` would lose what it has gathered when the file ends early.
            while block := packed.read1(2**24):
                check_size(f"{path.name}, once unzipped,", plain.tell() + len(block))
                plain.write(block)
        except EOFError:
            if not (as_far_as_it_goes and plain.tell()):
                raise
            warn(f"{path.name} is cut off. It is read as far as it goes.")
    return target


def _visible_files(folder: Path) -> list[Path]:
    found = []
    for each in sorted(folder.iterdir()):
        hidden = each.name.startswith(".") and each.suffix.lower() not in VECTOR_SUFFIXES
        if not (hidden or each.name.startswith(("._", "__MACOSX"))):
            found += _visible_files(each) if each.is_dir() and each.suffix.lower() != ".gdb" else [each]
    return found


def _refuse_references(path: Path) -> None:
    """GDAL goes by a file's content, and some kinds of file only say where the data is to be fetched."""
    head = first_bytes(path)
    if _POINTS_ELSEWHERE.search(head):
        raise InputError(
            f"{path.name} only points to data kept elsewhere. Save the data itself as a GeoPackage."
        )
    if b"{" in head[:1024]:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            if _LINKED_CRS.search(content):
                raise InputError(f"{path.name} gives its CRS as a link. Save it again with an EPSG code.")


def _in_words(error: Exception, path: Path) -> str:
    text = str(error).replace(str(path), path.name).split("; It might help")[0].strip(" .")
    if ".shx" in text.lower():
        return "its .shx file is missing. Keep the .shp, .shx, .dbf and .prj files together."
    if "not recognized as" in text:
        return "it is damaged, or no vector format. Save it again as GeoPackage, GeoJSON or Shapefile."
    if "locked" in text:
        return "another program has locked it. Save your edits there, or close it."
    return f"{text}. Check that it opens in QGIS, and save it again."
