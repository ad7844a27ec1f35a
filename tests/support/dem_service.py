"""A stand-in for the Copernicus DEM's service, on loopback, with its names, grids and kind of file."""

import re
import threading
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import numpy as np
import rasterio
from rasterio.transform import Affine

PATH = re.compile(
    r"/(fine|coarse)/(Copernicus_DSM_COG_([13]0)_(([NS])(\d\d)_00_([EW])(\d{3}))_00_DEM)/\2\.tif"
)
THINNING = {50: 1, 60: 1.5, 70: 2, 80: 3, 85: 5, 90: 10}


def hills_z(lon, lat):
    """Periodic round the Earth, and different in each cell."""
    return 300 + 100 * np.sin(np.radians(lon) * 2000) + 80 * np.cos(np.radians(lat) * 3000)


def shape_of(south, rows):
    return rows, round(rows / next(times for up_to, times in THINNING.items() if abs(south + 0.5) < up_to))


@cache
def tile_file(south, west, rows, ground=hills_z, driver="COG", shift=0.5, **options):
    """Cells are centred on the north and west edges. Those on the south and east edges are dropped."""
    rows, columns = shape_of(south, rows)
    lon, lat = west + np.arange(columns) / columns, south + 1 - np.arange(rows)[:, None] / rows
    grid = Affine(1 / columns, 0, west - shift / columns, 0, -1 / rows, south + 1 + shift / rows)
    options |= {"compress": "deflate", "predictor": 3}
    options |= {"blocksize": 1024 if rows > 1000 else 128, "level": 1} if driver == "COG" else {}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver, columns, rows, 1, "EPSG:4326", grid, "float32", **options) as file:
            file.update_tags(AREA_OR_POINT="Point")
            file.write(np.broadcast_to(ground(lon, lat), (rows, columns)).astype("float32"), 1)
        return memory.read()


class Service(ThreadingHTTPServer):
    """Its cells are ten times as wide as the real ones, unless `rows` says otherwise. It is a proxy too."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.root = f"http://127.0.0.1:{self.server_port}"
        self.rows = {"10": 360, "30": 120}
        self.lacks = {"fine": set(), "coarse": set()}
        self.file = tile_file
        self.heeds_range = True
        self.fault = lambda handler: False
        """It may answer a request itself, and then returns true."""
        self.asked, self.sent_bytes = [], 0

    @property
    def sources(self):
        return [f"{self.root}/fine", f"{self.root}/coarse/"]

    def handle_error(self, *_):
        """Clients hang up on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if not self.server.fault(self):
            self.answer(*self.reply())

    def do_CONNECT(self):
        self.answer(407)

    def reply(self):
        service, found = self.server, PATH.fullmatch(urlsplit(self.path).path)
        if not found or (found[1] == "fine") != (found[3] == "10") or found[4] in service.lacks[found[1]]:
            return 404, b"<Error><Code>NoSuchKey</Code></Error>", {}
        south, west = (int(found[at + 1]) * (-1 if found[at] in "SW" else 1) for at in (5, 7))
        if not -180 <= west < 180:
            return 404, b"", {}
        data = service.file(south, west, service.rows[found[3]])
        if not service.heeds_range:
            return 200, data, {}
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        part = data[first : last + 1]
        return 206, part, {"Content-Range": f"bytes {first}-{first + len(part) - 1}/{len(data)}"}

    def answer(self, status, body=b"", headers=()):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | dict(headers)).items():
            self.send_header(name, value)
        self.end_headers()
        self.server.sent_bytes += len(body)
        with suppress(OSError):
            self.wfile.write(body)
        return True

    def log_message(self, *_):
        pass


@contextmanager
def serving(tls=None):
    with Service() as service:
        if tls:
            service.socket = tls.wrap_socket(service.socket, server_side=True)
            service.root = service.root.replace("http", "https")
        thread = threading.Thread(target=service.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield service
        finally:
            service.shutdown()
            thread.join()
