"""Tiny wheels in place of geoump and its libraries, and a package index on this machine."""

import hashlib
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from geoump.qgis_plugin.wheel import zipped

WARM_UP = """
import os, subprocess, sys, time
import library
if os.environ.get("STAND_IN") == "hangs":
    helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    print("helper", helper.pid)
print('{"progress": 0.5, "task": "Compiling", "detail": ""}', file=sys.stderr)
if os.environ.get("STAND_IN") == "hangs":
    time.sleep(60)
exec(os.environ.get("STAND_IN", ""))
"""


def write_wheel(folder, name, version, files, requires=()):
    info = f"{name}-{version}.dist-info"
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    files = files | {
        f"{info}/METADATA": metadata + "".join(f"Requires-Dist: {each}\n" for each in requires),
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files[f"{info}/RECORD"] = "".join(f"{each},,\n" for each in [*files, f"{info}/RECORD"])
    folder.mkdir(parents=True, exist_ok=True)
    contents = {each: text.encode() for each, text in files.items()}
    (folder / f"{name}-{version}-py3-none-any.whl").write_bytes(zipped(contents, zipfile.ZIP_STORED))


def write_library(folder, version="1"):
    files = {"library/__init__.py": f"VERSION = {version}", "library/template.py": "{{ not Python }"}
    write_wheel(folder, "library", version, files)


def carry(plugin, version="1.0", says="first", requires=("library",)):
    """Put a geoump in the plugin's folder, as an upgrade of the plugin does."""
    for earlier in plugin.glob("geoump-*.whl"):
        earlier.unlink()
    main = f"import library; print({says!r}, library.VERSION)"
    files = {"geoump/__init__.py": "", "geoump/__main__.py": main, "geoump/warm_up.py": WARM_UP}
    write_wheel(plugin, "geoump", version, files, requires)


@contextmanager
def index_of(folder, breaks_at=()):
    """Serve the wheels of a folder. Gives the index's address, and the headers of each request by path."""
    requests = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests[self.path] = self.headers
            name = self.path.strip("/").rpartition("/")[2]
            if name.startswith(tuple(breaks_at)):
                return
            self.send_response(200)
            self.send_header("Cache-Control", f"max-age={3600 * name.endswith('.whl')}")
            self.send_header("Content-Type", "application/zip" if name.endswith(".whl") else "text/html")
            if name.endswith(".whl"):
                self.send_header("Content-Length", (folder / name).stat().st_size)
                self.end_headers()
                self.wfile.write((folder / name).read_bytes())
                return
            self.end_headers()
            for wheel in folder.glob(f"{name}-*.whl"):
                digest = hashlib.sha256(wheel.read_bytes()).hexdigest()
                needs = ' data-requires-python="&gt;=3.99"' * ("-99" in wheel.name)
                self.wfile.write(f'<a href="/{wheel.name}#sha256={digest}"{needs}>{wheel.name}</a>'.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()
