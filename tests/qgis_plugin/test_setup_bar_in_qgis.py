"""The bar that installs geoump, with stand-ins for the wheels."""

import shutil
import subprocess
from pathlib import Path

from stand_ins import carry, write_library

from geoump.qgis_plugin.bundle import PACKAGE, write_zip


def test_offer_cancel_try_again_remove_and_quit(qgis_python, qgis_environment, tmp_path):
    write_zip(tmp_path / "plugin.zip")
    shutil.unpack_archive(tmp_path / "plugin.zip", tmp_path)
    carry(tmp_path / PACKAGE)
    write_library(tmp_path / "wheels")
    command = [qgis_python, "-B", Path(__file__).with_name("press_setup_bar.py")]
    done = subprocess.run(command, env=qgis_environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
