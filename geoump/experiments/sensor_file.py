"""Write a generated field as a sensor file."""

import tempfile
from pathlib import Path

from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from geoump.errors import GeoumpError, InputError
from geoump.folder.disk import plain_path
from geoump.read.files import list_layers, unpacked

LAYER = "sensors"
_SUFFIXES = (".gpkg", ".csv", ".geojson")


def check_target(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name, such as {path / 'field.gpkg'}.")
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot tell the format of {path}. End its name in one of {', '.join(_SUFFIXES)}.")
    if path.suffix.lower() == ".gpkg" and path.exists() and path.stat().st_size:
        if Path(f"{path}-wal").exists():
            raise InputError(f"{path} is open in another program. Close it there, or give another name.")
        with unpacked(path) as files:
            others = [name for file in files for name, _ in list_layers(file) if name != LAYER]
        if others:
            raise InputError(f"{path} holds the layer {others[0]!r}, which would be lost. Give another name.")


def write_sensors(sensors: GeoDataFrame, path: Path) -> None:
    """Write aside and then rename, so that the file is whole or as it was."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".geoump-", dir=path.parent) as aside:
            draft = Path(aside, "sensors" + path.suffix.lower())
            with plain_path(draft) as plain:
                _write(sensors, plain)
            draft.replace(path)
    except OSError as error:
        cure = "Close it if another program has it open, or choose another place."
        raise InputError(f"Cannot write {path}: {error.strerror}. {cure}") from None
    except (DataSourceError, DataLayerError) as error:
        raise GeoumpError(f"Cannot write {path}: {error}. Check that the disk has room.") from None


def _write(sensors: GeoDataFrame, path: Path) -> None:
    if path.suffix == ".csv":
        table = sensors.drop(columns="geometry")
        table.insert(1, "lat", sensors.geometry.y)
        table.insert(2, "lon", sensors.geometry.x)
        table.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
    elif path.suffix == ".gpkg":
        # Older QGIS warns about versions after 1.2.
        sensors.to_file(path, layer=LAYER, dataset_options={"VERSION": "1.2"})
    else:
        sensors.to_file(path, layer=LAYER, layer_options={"RFC7946": "YES", "COORDINATE_PRECISION": "9"})
