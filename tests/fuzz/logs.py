"""Fuzz the review of flight logs. It may raise InputError and warn with GeoumpWarning, and nothing else.

pip install atheris
python tests/fuzz/logs.py CORPUS_FOLDER -max_total_time=600 -timeout=20 -max_len=12000 -rss_limit_mb=8000
"""

import gzip
import io
import os
import random
import re
import sys
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import atheris

import geoump.model.aircraft  # First, as numba cannot compile what atheris has instrumented.

with atheris.instrument_imports(include=["geoump.read", "geoump.reviewing"], enable_loader_override=False):
    import geoump.read.logs.dataflash
    import geoump.read.logs.gpx
    import geoump.read.logs.telemetry
    import geoump.read.logs.ulog
    from geoump.errors import GeoumpWarning, InputError
    from geoump.reviewing.folder import review_json, uav_toml

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import synthetic_logs as logs
from synthetic_exports import EXPORTS

LOG = logs.fly(logs.route((40, 0, 3), altitude=9), hz=0.8)
SEEDS = [
    *(write(LOG) for write in logs.WRITERS.values()),
    *(write(LOG).encode() for write in EXPORTS.values()),
    logs.tlog(LOG[::2], packs=(1, 0.5, 0.5), monitors=(10, 4, 4), cells=12),
    logs.dataflash(LOG, packs=(1, 0.5, 0.5), monitors=(10, 4, 4)),
    logs.ulog(LOG, packs=(0.5, 0.5)),
    logs.old_dataflash(LOG),
    logs.dataflash_text(LOG),
    gzip.compress(logs.table(LOG)),
    LOG.to_csv(sep=";", decimal=",", index=False).replace("\n", "\ns;deg;deg;m;V;A\n", 1).encode(),
    LOG.to_csv(sep="\t").encode("utf-16"),
    LOG.to_csv(sep=" ", index=False).encode(),
    LOG.to_json(orient="records").encode(),
]
TOKEN = re.compile(rb"[\w.\x80-\xff]+|.", re.DOTALL)
TOKENS = sorted({token for seed in SEEDS if seed.isascii() for token in TOKEN.findall(seed[:600])})
ODD = [b"", b"nan", b"inf", b"1e999", b"1e19", b"-1", b"0", b"9" * 400, b"true", b'"', b"1:2", "²".encode()]


def mutate(content: bytes, most_bytes: int, seed: int) -> bytes:
    """Text mostly by whole cells, lines and columns, since random bytes seldom leave a flight in it."""
    choose = random.Random(seed)
    if choose.random() < 0.2 or not content.isascii():
        return atheris.Mutate(content, most_bytes)
    lines, new = content.split(b"\n"), choose.choice(choose.choice([TOKENS, ODD]))
    first = choose.choice([0, 1, choose.randrange(len(lines))])
    own = slice(first, first + choose.choice([1, 1, 1, 9, 99]))
    if choose.random() < 0.15:
        lines[own] = choose.choice([[], lines[own] * 2, lines[own][::-1]])
        return b"\n".join(lines)[:most_bytes]
    at, count = (
        choose.randint(0, len(TOKEN.findall(b"".join(lines[own][:1])))),
        choose.choice([0, 1, 1, 1, 2]),
    )
    rows = map(TOKEN.findall, lines[own])
    lines[own] = [b"".join([*tokens[:at], new, *tokens[at + count :]]) for tokens in rows]
    return b"\n".join(lines)[:most_bytes]


def read(content: bytes, path: Path) -> None:
    path.write_bytes(content)
    with (
        warnings.catch_warnings(record=True, action="always") as said,
        redirect_stdout(printed := io.StringIO()),
        redirect_stderr(printed),
        suppress(InputError),
    ):
        review = geoump.review(path)
        review_json(review, ()), uav_toml(review)
    for each in said:
        assert issubclass(each.category, GeoumpWarning), each
    assert not printed.getvalue()


if __name__ == "__main__":
    os.environ["GEOUMP_PROGRESS"] = "off"  # A slow run would print its bar.
    (corpus := Path(sys.argv[1])).mkdir(exist_ok=True)
    for number, seed in enumerate(SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as scratch:
        atheris.Setup(sys.argv, lambda content: read(content, Path(scratch, "log")), custom_mutator=mutate)
        atheris.Fuzz()
