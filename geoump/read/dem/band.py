"""The heights in one raster file, in metres and without its gaps."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import rasterio
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError
from rasterio.windows import Window

from geoump.errors import InputError, warn
from geoump.options.settings import as_tuple
from geoump.read.dem import metadata
from geoump.read.dem.formats import checked_driver
from geoump.read.dem.raster import CREDIT_TAG, SURFACE_TAG, TRUE_ZEROS_TAG, Dem
from geoump.read.dem.vrt import with_gaps_marked
from geoump.read.dem.windows import Cells, Reader
from geoump.read.dem.xyz import as_geotiff
from geoump.read.sensors.elevations import HIGHEST_M, LOWEST_M

Nodata = float | tuple[float, ...] | Literal["none"] | None
Flag = Literal["--dem", "--canopy", "--surface"]

_OPAQUE = (1, 255, 32_767, 65_535)
"""The opaque value of each type of alpha band. A cell that is partly clear is partly made of a gap."""
_PARTS_CHECKED = 3
"""The tiles of a VRT are alike, and there may be thousands."""
_GDAL = {
    "GDAL_CACHEMAX": 32 * 2**20,
    "AAIGRID_DATATYPE": "Float64",  # as a whole number, "nan" would be 0
    "GDAL_PAM_ENABLED": "YES",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",
    "GDAL_HTTP_PROXY": "offline://offline",
    "GDAL_HTTPS_PROXY": "offline://offline",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
}


class Band(Dem):
    def __init__(self, path: Path, nodata: Nodata, scratch: Path, flag: Flag = "--dem") -> None:
        """`scratch` is an empty folder that lasts as long as this."""
        self.name, self._path, self._driver = path.name, path, checked_driver(path)
        self.parts: list[Path] = []
        """The files that a VRT is made of."""
        if self._driver == "VRT":
            self._path, self.parts = with_gaps_marked(path, scratch)
        elif self._driver == "XYZ":
            self._path, self._driver = as_geotiff(path, scratch / "points.tif"), "GTiff"
        with rasterio.Env(**_GDAL), _opened(self._path, self._driver, self.name) as dataset:
            self._alphas = metadata.alpha_bands(dataset, self.name, flag != "--canopy")
            if self._driver == "EHdr":
                metadata.check_length(dataset, path)
            own = metadata.own_crs(dataset, path)
            self.has_crs, crs = own is not None, own or CRS.from_epsg(4326)
            metadata.check_place(dataset, own, self.name)
            unit_m = metadata.height_unit_m(dataset.units[0] or "", crs, self.name)
            self._scale_m, self._offset_m = dataset.scales[0] * unit_m, dataset.offsets[0] * unit_m
            tags = [dataset.tags()]
            tags += [
                _check_part(part, dataset, unit_m, self.name, flag) for part in self.parts[:_PARTS_CHECKED]
            ]
            self.is_surface_model = any(each.get(SURFACE_TAG) == "yes" for each in tags)
            self.credit = " ".join(dict.fromkeys(each[CREDIT_TAG] for each in tags if CREDIT_TAG in each))
            self.declares_zero = dataset.nodata == 0
            # A canopy file has true zeros, so the user's word on its gaps overrules that.
            self._frees_zeros = self.declares_zero and flag == "--canopy" and nodata is not None
            marks = [dataset.nodata] * (not self._frees_zeros) + list(as_tuple(nodata))
            self._marks = [mark for mark in marks if isinstance(mark, int | float)]
            shape = dataset.transform, dataset.width, dataset.height
        if nodata == "none" and 0 in self._marks:
            warn(
                f"{self.name} itself declares 0 as nodata, so its zeros stay unknown ground. "
                f"If they are true heights: gdal_edit -unsetnodata {self.name}."
            )
        if nodata != "none" and any(each.get(TRUE_ZEROS_TAG) == "no" for each in tags):
            self._marks.append(0)
            warn(
                f"The sea in {self.name} was in doubt when it was fetched, so its zeros are unknown ground "
                "and not flown over. If you know that they are the sea, give --dem-nodata none."
            )
        doubts_zeros = flag == "--dem" and nodata != "none" and tags[0].get(TRUE_ZEROS_TAG) != "yes"
        try:
            super().__init__(self.name, crs, *shape, doubts_zeros)
        except ProjError:
            raise InputError(
                f"{self.name} is in {crs.name}, which is no place on Earth. "
                f"{metadata.how_to_assign_crs(self.name)}"
            ) from None

    @contextmanager
    def _source(self) -> Iterator[Reader]:
        with _opened(self._path, self._driver, self.name) as dataset:
            yield partial(self._window, dataset)

    def _window(self, dataset: Any, left: int, top: int, right: int, bottom: int) -> Cells:
        window = Window(left, top, right - left, bottom - top)
        with rasterio.Env(**_GDAL), _in_words(self._path, self.name):
            stored = dataset.read(1, window=window, masked=True)
            # GDAL heeds just one of a mask, nodata and an alpha band, the last only beside small integers.
            unknown = np.ma.getmaskarray(stored)
            if self._frees_zeros and MaskFlags.nodata in dataset.mask_flag_enums[0]:
                unknown &= stored.data != 0
            for alpha in self._alphas:
                unknown |= ~np.isin(dataset.read(alpha, window=window).astype(float).round(2), _OPAQUE)
        with np.errstate(over="ignore", invalid="ignore"):
            for mark in self._marks:
                unknown |= stored.data == float(mark)
            z: Cells = (stored.data.astype(float) * self._scale_m + self._offset_m).astype(np.float32)
        z[unknown | (z < LOWEST_M) | (z > HIGHEST_M)] = np.nan
        return z


@contextmanager
def _opened(path: Path, driver: str, name: str) -> Iterator[Any]:
    """Use it within `rasterio.Env(**_GDAL)`. That must nest, and the files of a mosaic close in any order."""
    with rasterio.Env(**_GDAL), _in_words(path, name), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rasterio")
        dataset = rasterio.open(path, driver=driver)
    with closing(dataset):
        yield dataset


@contextmanager
def _in_words(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except (RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).replace(str(path), name).strip(" .")
        raise InputError(
            f"Cannot read {name}: {cause}. Check that it opens in QGIS, and save it as a GeoTIFF."
        ) from None


def _check_part(part: Path, vrt: Any, unit_m: float, name: str, flag: Flag) -> dict[str, str]:
    """gdalbuildvrt leaves out its tiles' unit and tags, and may leave out alpha bands. Returns the tags."""
    with _opened(part, driver := checked_driver(part), part.name) as dataset:
        unit, tags = "".join(each or "" for each in dataset.units[:1]), dict(dataset.tags())
        if driver == "EHdr":
            metadata.check_length(dataset, part)
        if ColorInterp.alpha in dataset.colorinterp and ColorInterp.alpha not in vrt.colorinterp:
            warn(
                f"{name} leaves out the alpha band of {part.name}, so its gaps may pass for ground. "
                f"Give each tile with {flag}, or build the VRT with all bands."
            )
    if not vrt.units[0] and abs((metadata.named_unit_m(unit) or abs(unit_m)) / abs(unit_m) - 1) > 1e-3:
        warn(
            f"{name} does not pass on that {part.name} has its heights in {unit}. Unless it converts them, "
            f'give each tile with {flag}, or run gdal_edit -units "{unit}" {name}.'
        )
    return tags
