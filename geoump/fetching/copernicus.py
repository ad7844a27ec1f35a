"""Where the Copernicus DEM keeps its tiles, and the credit that its licence prescribes."""

from typing import Any, NamedTuple
from urllib.parse import urlsplit

from geoump.errors import InputError
from geoump.options.settings import as_tuple

CRS = "EPSG:4326+3855"
"""WGS84, with heights above the EGM2008 geoid."""


class Model(NamedTuple):
    name: str
    code: str
    """In the names of its tiles: the spacing of the rows in tenths of an arc second."""
    product: str
    root: str

    @property
    def credit(self) -> str:
        return (
            f"Produced using {self.product} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
            "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. "
            "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
            f"any liability for any use of the {self.product}."
        )


MODELS = (
    Model("GLO-30", "10", "Copernicus WorldDEM-30", "https://copernicus-dem-30m.s3.amazonaws.com"),
    Model("GLO-90", "30", "Copernicus WorldDEM™-90", "https://copernicus-dem-90m.s3.amazonaws.com"),
)


class Tile(NamedTuple):
    """A square degree. It has the heights on its north and west edges, and its neighbours have the others."""

    down_deg: int
    """How far its north edge lies south of the equator. Rows count that way."""
    east_deg: int
    """Of its west edge. It runs past ±180 beside the antimeridian."""

    def __str__(self) -> str:
        lat, lon = -self.down_deg - 1, (self.east_deg + 180) % 360 - 180
        return f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"

    def url(self, model: Model) -> str:
        name = f"Copernicus_DSM_COG_{model.code}_{self}_DEM"
        return f"{model.root}/{name}/{name}.tif"


def models_at(source: Any) -> tuple[Model, ...]:
    """The finer model first. With any mirror, a model that has none is left out."""
    if source is None:
        return MODELS
    if not 1 <= len(roots := as_tuple(source)) <= len(MODELS):
        raise InputError(f"--source has {len(roots)} URLs. Give one for GLO-30, and at most one for GLO-90.")
    return tuple(model._replace(root=_root(each)) for model, each in zip(MODELS, roots, strict=False))


def _root(given: object) -> str:
    try:
        parts = urlsplit(root := str(given).strip().rstrip("/"))
        is_plain = not (parts.query or parts.fragment or parts.username or parts.port == 0)
        if parts.scheme in ("http", "https") and parts.hostname and is_plain:
            return root
    except ValueError:
        pass
    # The URL is not quoted, since it may hold a password.
    raise InputError(
        "--source takes the root of a mirror, such as https://example.org/glo-30, with no query and no "
        "password. Put a password in ~/.netrc. Tiles that are on disk go to `geoump plan --dem` as they are."
    )
