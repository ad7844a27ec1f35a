"""The `geoump` command."""

import atexit
import gc
import sys
import warnings

from geoump.cli.messages import dangers_last, show_warning, tell
from geoump.errors import GeoumpError, GeoumpWarning, InputError
from geoump.folder.termination import unwind_on_sigterm


def main() -> None:
    """Run the command, and turn our errors into a message and an exit status."""
    # The libraries make a million lasting objects as they load. Sweeping them over and over is slow.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    from geoump.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    warnings.simplefilter("always", GeoumpWarning)
    warnings.showwarning = show_warning
    unwind_on_sigterm()
    try:
        with dangers_last():
            app(prog_name="geoump")
    except GeoumpError as error:
        tell("Error", str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
