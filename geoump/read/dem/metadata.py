"""What a raster says of its bands, its place and its unit, checked."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError
from rasterio.enums import ColorInterp

from geoump.errors import InputError, warn
from geoump.read.files import first_bytes

_WIDEST_CELL_DEG = 0.1
_UNITS_M = {
    r"(us|survey).*(ft|foot|feet)|(ft|foot|feet).*us": 1200 / 3937,
    r"ft|foot|feet": 0.3048,
    r"^(cm|centimet)": 0.01,
    r"^(dm|decimet)": 0.1,
    r"^(mm|millimet)": 0.001,
    r"^(m\b|masl|met(er|re))": 1.0,
}


def alpha_bands(dataset: Any, name: str, is_above_sea: bool) -> list[int]:
    """The alpha bands. Whatever else the file holds beside its first band is named."""
    kind = dataset.dtypes[0] if dataset.count else ""
    if not kind or kind.startswith("complex") or (dataset.count >= 3 and kind == "uint8"):
        raise InputError(
            f"{name} is a picture, not a band of heights. Give an elevation model (a DEM or DSM)."
        )
    alphas = [band for band in dataset.indexes[1:] if dataset.colorinterp[band - 1] == ColorInterp.alpha]
    if (count := dataset.count - len(alphas)) > 1:
        called = f" ({dataset.descriptions[0]!r})" if dataset.descriptions[0] else ""
        warn(
            f"{name} has {count} bands, and only the first{called} is read. "
            "If the heights are in another, save that one with gdal_translate -b."
        )
    if len(dataset.subdatasets) > 1:
        warn(
            f"{name} holds {len(dataset.subdatasets)} rasters, and only the first is read. "
            "To use the others, save each with gdal_translate -sds."
        )
    if is_above_sea and kind == "uint8" and (dataset.scales[0], dataset.offsets[0]) == (1, 0):
        warn(
            f"{name} holds only whole numbers from 0 to 255, as a hillshade does. They are taken as heights."
        )
    return alphas


def own_crs(dataset: Any, path: Path) -> CRS | None:
    """GDAL looks for a .prj file beside only some formats. It also overrules a CRS that is of no use."""
    own = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None
    if (own and _is_on_earth(own)) or not (beside := path.with_suffix(".prj")).is_file():
        return own
    with suppress(CRSError):
        return CRS.from_user_input(first_bytes(beside).decode("utf-8-sig", "replace").strip())
    raise InputError(f"{beside.name} holds no CRS that geoump knows. Write a code such as EPSG:25832 in it.")


def _is_on_earth(crs: CRS) -> bool:
    with suppress(ProjError):
        return bool((crs.is_geographic or crs.is_projected) and Transformer.from_crs(4326, crs.to_2d()))
    return False


def check_place(dataset: Any, crs: CRS | None, name: str) -> None:
    """Without a CRS, the grid must at least be a possible one in degrees."""
    grid, cell = dataset.transform, max(dataset.res)
    if crs is None:
        west, south, east, north = np.abs(dataset.bounds)
        if cell > _WIDEST_CELL_DEG or max(west, east) > 360 + cell or max(south, north) > 90 + cell:
            raise no_crs(name)
    if crs and not (crs.is_geographic or crs.is_projected):
        raise no_crs(name)
    if grid.is_identity or grid.is_degenerate or not np.isfinite(grid[:6]).all():
        raise InputError(f"{name} has no position or cell size. Georeference it, or export it again.")


def how_to_assign_crs(name: str) -> str:
    return (
        f"Put a file {Path(name).stem}.prj beside it, with one line that names its CRS, such as EPSG:25832."
    )


def named_unit_m(unit: str) -> float | None:
    return next(
        (m for pattern, m in _UNITS_M.items() if re.search(pattern, unit.strip(), re.IGNORECASE)), None
    )


def height_unit_m(unit: str, crs: CRS, name: str) -> float:
    """The band's own unit, else that of a vertical CRS, else metres. It is negative for depths."""
    vertical = next((axis for axis in crs.axis_info if axis.direction in ("up", "down")), None)
    if size_m := named_unit_m(unit) or (vertical and vertical.unit_conversion_factor):
        return -size_m if vertical and vertical.direction == "down" else size_m
    if unit or (crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1):
        stated = (
            f"gives the unit of its heights as {unit!r}"
            if unit
            else "is mapped in feet, with no unit of height"
        )
        warn(f"{name} {stated}. Heights are taken as metres. If they are feet: gdal_edit -units ft {name}.")
    return 1.0


def check_length(dataset: Any, path: Path) -> None:
    """GDAL fills what is missing of a raw file with zeros."""
    cells = dataset.width * dataset.height * dataset.count
    if path.stat().st_size < cells * np.dtype(dataset.dtypes[0]).itemsize:
        raise InputError(f"Cannot read {path.name}: it is shorter than its header says. Copy it again.")


def no_crs(name: str) -> InputError:
    return InputError(f"{name} has no CRS, so its heights cannot be placed. {how_to_assign_crs(name)}")
