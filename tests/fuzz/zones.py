"""Fuzz the readers of zone and depot files, and the drawing of zones. Only InputError may come of it.

pip install atheris
python tests/fuzz/zones.py CORPUS_FOLDER -max_total_time=600 -timeout=20 -max_len=3000 -rss_limit_mb=8000
"""

import os
import random
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np
import osmium
import shapely

with atheris.instrument_imports(
    include=["geoump.read.zones", "geoump.read.osm", "geoump.read.depots", "geoump.read.pages"],
    enable_loader_override=False,
):
    from geoump.errors import GeoumpWarning, InputError
    from geoump.read.depots import Near, read_depots
    from geoump.read.mirrored import mirrored
    from geoump.read.osm import roads  # noqa: F401
    from geoump.read.osm.elements import is_osm
    from geoump.read.zones import openair  # noqa: F401
    from geoump.read.zones.reader import read_zones
    from geoump.site.frame import Frame
    from geoump.site.projected_zones import project_zones

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import zone_files as z

AREA, CIRCLE = z.polygon(z.SQUARE), {"type": "Circle", "center": [10.0, 47.0], "radius": 90}
LAYERS = [z.polygon(z.SHED, layer=z.layer(0)), z.ed318_circle(0, 0, 50, layer=z.layer(400, uom="ft"))]
CORNERS = [(47.0, 10.0), (46.99, 9.99), (46.99, 10.01), (47.01, 10.0), (46.99, 9.99)]
ARCS = (
    "V X=47:00:00N 10:00:00E",
    "DP 47:00.5N 10:00.1E",
    "V D=-",
    "DA 0.2,90,10",
    "DB 47:00:10N 10:00:00E,47:00:00N 10:00:15E",
)
ITEMS = [f"1 0 0 5001 3 0 0 0 {lat} {lon} 0 1\n" for lat, lon in CORNERS[1:4]]
POINT, TRACK = "<Point><coordinates>10,47</coordinates></Point>", "<Track><coord>10 47 0</coord></Track>"
DATA = '<ExtendedData><Data name="buffer"><value>5</value></Data></ExtendedData>'
MASTS = z.feature({"type": "MultiPoint", "coordinates": [[10, 47]]}, radius=5, type="PROHIBITED")
POINTS = [{"name": "A", "lat": lat, "lng": lon} for lat, lon in CORNERS[1:]]
CENTRE = {"type": "Point", "coordinates": [10.001, 47.001]}
WIRE = {"type": "LineString", "coordinates": z.ring(z.SHED)[:3]}
ROAD = (
    '<osm><node id="1" lat="47.0" lon="10.0"/><node id="2" lat="47.001" lon="10.001"/>'
    '<way id="9"><nd ref="1"/><nd ref="2"/><tag k="highway" v="track"/><tag k="name" v="A"/></way></osm>'
)


def as_pbf(xml, options):
    with tempfile.TemporaryDirectory() as folder:
        with osmium.SimpleWriter(osmium.io.File(f"{folder}/a", f"pbf,{options}")) as writer:
            text = xml.replace("<osm>", '<osm version="0.6">').encode()
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text, "osm")), writer)
        return Path(folder, "a").read_bytes()


SEEDS = {
    ".json": [
        {"UASZoneList": [z.ed269(z.volume(AREA), z.volume(CIRCLE, 50, "AMSL", "FT"), reason=["NOISE"])]},
        z.collection(z.feature({"type": "GeometryCollection", "geometries": LAYERS}, name=[{"text": "A"}])),
        z.collection(MASTS, crs={"properties": {"name": "EPSG:4326"}}, numberMatched=1),
        z.qgc_plan([(True, z.FIELD), (False, z.SHED)], [(True, 0, 0, 400), (False, 9, 9, 9)]),
        [{"name": "mast", "lat": 47.001, "lon": 10.001}],
        {
            "items": [{"name": "A", "points": POINTS}],
            "meta": {"totalCount": 1, "next": None},
            "links": [{"rel": "a"}],
        },
        z.collection(z.feature(CENTRE, shape={"radius": {"value": 0.3, "unit": "km"}}, at=[10.001, 47.001])),
        z.collection(
            z.feature(WIRE, buffer_m="40 ft", kind="no_fly"),
            z.feature(AREA, inclusion=True, b=z.ring(z.SQUARE)),
        ),
        z.collection(z.feature(CENTRE, subType="Circle", radius=90) | {"geofence_type": "dfence"}, cranes=[]),
    ],
    ".kml": [
        z.kml(z.placemark(z.kml_polygon(z.FIELD, z.SHED)), z.link("input.kml"), "<GroundOverlay/>"),
        z.kml(z.placemark(f"<MultiGeometry>{POINT}{TRACK}</MultiGeometry>{DATA}")),
    ],
    ".txt": [
        z.airspace(*ARCS, floor="900ft AGL") + z.airspace("DC 0.1", floor="FL65"),
        z.airspace("V W=0.1", "DY 47:00:00N 10:00:00E", "DY 47:00:20N 10:00:20E") + "TO River\n",
        "QGC WPL 110\n" + "".join(ITEMS) + "4 0 0 5004 30 0 0 0 47.0 10.0 0 1\n",
    ],
    ".fen": [z.corners(CORNERS)],
    ".poly": [z.corners(CORNERS[1:])],
    ".csv": [
        "name,lat,lon,radius_m,lat_end\nA,47.1,10.1,50,47.1\n",
        'id;WKT\nA;"POLYGON ((10 47, 10.1 47, 10 47.1))"\n',
        "zone,vertex,lat,lon\n" + "".join(f"A,1,{lat},{lon}\n" for lat, lon in CORNERS[1:]),
    ],
    ".osm": [ROAD],
    ".pbf": [as_pbf(ROAD, f"pbf_compression=none,pbf_dense_nodes={dense}") for dense in ("true", "false")],
    ".zip": [z.zipped({"a.kmz": z.zipped({"doc.kml": z.kml(z.kml_ring(z.SHED))}), "a.pdf": "%"})],
}
SUFFIXES = list(SEEDS)
"""An input's first byte chooses among them."""
STARTS = [{z.as_bytes(seed)[:2] for seed in seeds} for seeds in SEEDS.values()]
TOKEN = re.compile(rb'"\w+"|</?\w+>|[-\w.]+|.', re.DOTALL)
TOKENS = sorted(
    {token for kind in SUFFIXES[:-2] for seed in SEEDS[kind] for token in TOKEN.findall(z.as_bytes(seed))}
)
VALUES = b'0 -1 1e-300 90 180 47.0 10.0 1e308 NaN Infinity null true [] {} [[]] [null] "" "\\ud800"'.split()
FRAME, WINDOW = Frame(47, 10), shapely.box(-1500, -1500, 1500, 1500)


def mutate(content: bytes, most_bytes: int, seed: int) -> bytes:
    """Mostly by whole values and names, since random bytes soon break the syntax."""
    choose = random.Random(seed)
    if choose.random() < 0.2 or len(content) < 9 or b"OSMHeader" in content:
        return atheris.Mutate(content, most_bytes)
    tokens = TOKEN.findall(content[1:])
    at = choose.choice([at for at, token in enumerate(tokens) if len(token) > 1] or [0])
    if choose.random() < 0.3:  # up to some closing bracket, tag or end of line
        ends = [end for end in range(at, len(tokens)) if tokens[end][:2] in (b"]", b"}", b"</", b"\n")]
        at -= at > 0 and tokens[at - 1] in b"[{"
        end = choose.choice(ends[:8] or [at]) + 1
        tokens[at:end] = choose.choice([[], [choose.choice(VALUES)], tokens[at:end] * 2])
    else:
        tokens[at] = choose.choice(choose.choice([TOKENS, VALUES, [b"9" * 400, *tokens]]))
    return (content[:1] + b"".join(tokens))[:most_bytes]


def read(content: bytes, folder: Path) -> None:
    choice = content[0] if content else 0
    if content[1:3] not in STARTS[choice % len(SUFFIXES)]:
        return  # It would be taken for a table, which is slow and has a fuzzer of its own.
    (path := folder / f"input{SUFFIXES[choice % len(SUFFIXES)]}").write_bytes(content[1:])
    if path.suffix in (".osm", ".pbf") and not is_osm(path):
        return
    where, field = "name <> 'B'" if choice > 200 else None, np.array([[10.0, 47.0]])
    with suppress(InputError):
        if len(content) % 5 == 0 or path.suffix in (".osm", ".pbf"):
            read_depots(path, Near(field, 1500), where=where)
            return
        files = read_zones([], [path]) if len(content) % 3 == 0 else read_zones([path], [], where)
        project_zones(files.no_fly, files.keep_in, FRAME, WINDOW).layer(FRAME)
        for layer in (each for each in files.no_fly if each.crs.is_geographic):
            mirrored(layer.bounds, field, layer.called)


if __name__ == "__main__":
    (corpus := Path(sys.argv[1])).mkdir(exist_ok=True)
    for choice, suffix in enumerate(SUFFIXES):
        for number, seed in enumerate(SEEDS[suffix]):
            (corpus / f"seed-{number}{suffix}").write_bytes(bytes([choice]) + z.as_bytes(seed))
    os.environ["GEOUMP_PROGRESS"] = "off"
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", GeoumpWarning)
    with tempfile.TemporaryDirectory() as scratch:
        atheris.Setup(sys.argv, lambda content: read(content, Path(scratch)), custom_mutator=mutate)
        atheris.Fuzz()
