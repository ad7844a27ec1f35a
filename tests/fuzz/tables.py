"""Fuzz the readers of every kind of table, of missions and of .xyz grids.

They may raise InputError and warn with GeoumpWarning, and do nothing else.

pip install atheris
python tests/fuzz/tables.py CORPUS_FOLDER -max_total_time=600 -timeout=20 -max_len=2000

Under atheris the process grows by about 200 MB a minute, so a longer run needs a higher -rss_limit_mb.
"""

import random
import re
import sys
import tempfile
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

import atheris

sys.path.append(str(Path(__file__).parents[1] / "support"))

with atheris.instrument_imports(include=["geoump.read"], enable_loader_override=False):
    from any_table import READERS

    from geoump.errors import GeoumpWarning, InputError
    from geoump.read.dem.xyz import as_geotiff
    from geoump.read.sensors.elevations import elevations_m
    from geoump.read.sensors.reader import read_sensors

POSITION = "<Latitude>47.0011</Latitude><Longitude>10.0012</Longitude><Elevation>600</Elevation>"
SEEDS = [
    "id,lat,lon,data_mb,z\n,deg,deg,MB,ft\nA,47.0011,10.0012,2 GB,900\nB,47.0027,10.0034,NA,0\nTotal,,,2\n",
    'Site 4\n\nName;Breite;Länge;priority\n"a;b";47°00\'04"N;10°00,072\'E;1,5\nc;47,0027;10,0034;2;7\n',
    "# Detector  x  y / Cover\nT1 576116.4 5205771.9 1 0 / 1\nT2 576281.3 5205951.9 1 1 / 2\n",
    "name      lat      lon      range (m)\nPlot 7    47.0011  10.0012\nPlot 8    47.0027  10.0034  90\n",
    "cam\tlat_deg\tlat_min\tN/S\tlon_deg\tlon_min\tepsg\nA\t47\t0.07\tN\t10\t0.07\t4326\n",
    'NomCam|location|camlat|camlong\nA|"47.0011, 10.0012"|47.1|10.1\nB|POINT (10.0034 47.0027)|47.2|10.2\n',
    '{"data": {"sensors": [{"id": 1, "location": {"lat": 47.0011, "lon": 10.0012}, "tags": [1]}]}}',
    '{"columns": ["id", "x", "y"], "data": [["a", 10.0012, 47.0011]]}\n{"lat": [47.1], "lon": [10.1]}',
    '<list><node id="a" lat="47.0011" lon="10.0012"/><node id="b" lat="47.0027" lon="10.0034"/></list>',
    f'<FDSNStationXML><Network code="X"><Station code="A">{POSITION}<Channel code="Z">{POSITION}</Channel>'
    "</Station></Network></FDSNStationXML>",
    "x y z\n0 0 5.5\n10 0 6\n0 10 7\n10 10 8\n",
    "flight,stop,lat,lon,dwell\n,,deg,deg,min\n1,2,47.0011,10.0012,1.5\n1,,47.0027,10.0034,\n2,1,47.003,10.004,2\n",
    "Day 3\nid;collected_mb;silent;tries;range_m\n;MB;%;;m\nA;1,5;0,1;2;90\nB;2 GB;;0;\n'=C;0;1;1;5\nSum;3\n",
    "time,sensor_id,bytes,seconds,result\n2026-05-13T10:00:00Z,A,1200,2.5,ok\n2026-05-13T10:02:00Z,B,0,9,lost\n",
    "sortie,id,start,end,size,lat,lon,height\n,,s,s,kB,deg,deg,ft\n1,A,10,20,5,47.0011,10.0012,90\n",
    "id,range_factor,silent\nA,0.8,0\nB,120%,yes\nC,1,0\n",
    '[{"id": "A", "range_factor": 0.8, "silent": false, "collected_mb": 2, "time": 1778666400}]',
    'name,wkt\nA,"LINESTRING (10 47, 10.1 47.1)"\nB,POINT (10.0034 47.0027)\n',
    '{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {"id": "A", "stop": 1}, '
    '"geometry": {"type": "Point", "coordinates": [10.0012, 47.0011]}}]}',
    "QGC WPL 110\n0 1 0 16 0 0 0 0 47 10 400 1\n1 0 3 22 0 0 0 0 0 0 60 1\n2 0 3 16 5 0 0 0 47.001 10 60 1\n",
]
AMOUNT = re.compile(rb"collected|factor|bytes|size")
TOKEN = re.compile(rb"[\w.\x80-\xff]+|.", re.DOTALL)
TOKENS = TOKEN.findall("".join(SEEDS).encode())
ODD = [
    b"",
    b"nan",
    b"inf",
    b"1e999",
    b"-1e308",
    b"9" * 400,
    b"null",
    b"true",
    b"[]",
    b"{}",
    b"geometry",
    "²".encode(),
]


def mutate(content: bytes, most_bytes: int, seed: int) -> bytes:
    """Mostly by whole cells and separators, since random bytes are soon refused as no text."""
    choose = random.Random(seed)
    if choose.random() < 0.3:
        return atheris.Mutate(content, most_bytes)
    tokens = TOKEN.findall(content)
    at = choose.randint(0, len(tokens))
    tokens[at : at + choose.choice([0, 1, 1, 1, 3])] = [choose.choice(choose.choice([TOKENS, ODD]))]
    return b"".join(tokens)[:most_bytes]


def read(content: bytes, folder: Path) -> None:
    (path := folder / "input.txt").write_bytes(content)
    # An input goes to the readers that can get far with it, which leaves time for more inputs.
    if AMOUNT.search(content):
        purposes = ["collected", "received", "world"]
    else:
        purposes = [("masts", "depots", "stops", "stops")[zlib.crc32(content) % 4]]
        with suppress(InputError):
            elevations_m(read_sensors(path, crs=32632 if b"Detector" in content else None, skip_invalid=True))
    for purpose in purposes:
        with suppress(InputError):
            READERS[purpose](path)
    if content.startswith(b"x"):
        with suppress(InputError):
            as_geotiff(path, folder / "grid.tif")


if __name__ == "__main__":
    (corpus := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS):
        (corpus / f"seed-{number}").write_text(seed, "utf-8")
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "Use `@` matmul", module="rasterio")
    warnings.simplefilter("ignore", GeoumpWarning)
    with tempfile.TemporaryDirectory() as scratch:
        atheris.Setup(sys.argv, lambda content: read(content, Path(scratch)), custom_mutator=mutate)
        atheris.Fuzz()
