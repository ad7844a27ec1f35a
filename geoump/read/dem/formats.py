"""Which rasters may be opened, and which files of an archive are heights."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from geoump.errors import InputError, warn
from geoump.quantities import some
from geoump.read.files import check_size, first_bytes, unpacked

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ARCHIVE_MARKS = (b"PK\x03\x04", b"\x1f\x8b")
_BY_SUFFIX = {
    ".asc": "AAIGrid",
    ".img": "HFA",
    ".hgt": "SRTMHGT",
    ".bil": "EHdr",
    ".flt": "EHdr",
    ".xyz": "XYZ",
}
_SIDECARS = (".prj", ".hdr", ".tfw", ".tifw", ".wld", ".blw", ".msk", ".aux.xml")
_PAPERWORK = re.compile(
    r"(?i)(.*\.(prj|hdr|\w+w|wld|msk|aux|xml|ovr|rrd|stx|pdf|html?|md|json|meta|jpe?g|png|shp|shx|dbf|cpg|qml)"
    r"|(readme|licen[cs]e|copyright|metadat).*)"
)
_COMPANION = re.compile(r"(?i).*[_.-](num|msk|stk|hem|wbm|edm|flm|mask|hillshade|slope|aspect)")
"""What publishers ship beside the heights, on the same grid."""
_MOST_NESTED = 3


def driver_of(path: Path) -> str | None:
    """GDAL's name for the format, if it is one that geoump reads."""
    head = first_bytes(path, 1024)
    if head.startswith(_TIFF_MARKS):
        return "GTiff"
    if b"<VRTDataset" in head:
        return "VRT"
    if re.match(rb"(?i)\s*ncols\s", head):
        return "AAIGrid"
    return _BY_SUFFIX.get(path.suffix.lower()) if head and not head.lstrip().startswith(b"<") else None


def checked_driver(path: Path) -> str:
    if driver := driver_of(path):
        return driver
    if not first_bytes(path, 1):
        raise InputError(f"{path.name} is empty. Copy or download it again.")
    raise InputError(
        f"{path.name} is not a GeoTIFF, a VRT or one of {', '.join(_BY_SUFFIX)}. "
        "Save it from QGIS as a GeoTIFF."
    )


def rasters_in(path: Path, kept: ExitStack) -> list[Path]:
    """The file itself, or the rasters in it if it is a zip or a gzip. Those last as long as `kept`."""
    files, size_bytes = [], 0
    for member in _members(path, kept, _MOST_NESTED):
        files.append(member)
        size_bytes += member.stat().st_size * (member != path)
        check_size(f"{path.name}, once unzipped,", size_bytes)
    if len(files) == 1:
        return files
    rasters = [each for each in files if driver_of(each) and not each.name.lower().endswith((".ovr", ".msk"))]
    heights = [each for each in rasters if not _COMPANION.fullmatch(each.stem)]
    others = [each.name for each in files if each not in heights and not _PAPERWORK.fullmatch(each.name)]
    if not heights:
        found = some((each.name for each in files), len(files)) or "nothing"
        raise InputError(f"{path.name} holds no DEM that geoump reads, but {found}. Save one as a GeoTIFF.")
    if others:
        warn(f"{path.name}: not read as heights: {some(others, len(others))}.")
    return heights


def _members(path: Path, kept: ExitStack, depth: int) -> Iterator[Path]:
    # Raw heights may start with any bytes.
    if not depth or not first_bytes(path, 4).startswith(_ARCHIVE_MARKS) or driver_of(path):
        yield path
        return
    files = kept.enter_context(unpacked(path))
    if [each.name for each in files] == [path.stem]:
        _copy_sidecars(path.parent / path.stem, files[0].parent)
    for each in files:
        yield from _members(each, kept, depth - 1)


def _copy_sidecars(unzipped: Path, folder: Path) -> None:
    """A gzip holds one file, so its CRS or its mask lies beside it."""
    for name in (stem + suffix for stem in (unzipped.name, unzipped.stem) for suffix in _SIDECARS):
        if (sidecar := unzipped.with_name(name)).is_file():
            shutil.copyfile(sidecar, folder / name)
