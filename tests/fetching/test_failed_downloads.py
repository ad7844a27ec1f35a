"""Only a true "no such tile" is a missing tile. Any other failure is named, and leaves the disk as it was."""

import errno
import os
import shutil
import signal
import socket
import ssl
import subprocess
import threading
from functools import partial
from pathlib import Path

import pytest
from dem_service import serving, tile_file

from geoump import GeoumpError, InputError
from geoump.cli.app import app
from geoump.fetching import download


@pytest.fixture
def fails(fetch):
    def check(message, **options):
        Path("dem.tif").write_text("earlier")
        before = set(Path().iterdir())
        with pytest.raises(GeoumpError, match=message) as failure:
            fetch(**options)
        assert not isinstance(failure.value, InputError)
        assert set(Path().iterdir()) == before
        assert Path("dem.tif").read_text() == "earlier"
        return str(failure.value)

    return check


def after_the_head(fault):
    return lambda handler: not handler.headers["Range"].startswith("bytes=0-") and fault(handler)


def altered(body=lambda body: body, **headers):
    def fault(handler):
        status, true_body, true_headers = handler.reply()
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return handler.answer(status, body(true_body), true_headers | named)

    return fault


def cut_off(handler):
    status, body, headers = handler.reply()
    return handler.answer(status, body[: len(body) // 2], headers | {"Content-Length": len(body)})


FAULTS = {
    "forbidden": (lambda handler: handler.answer(403), "403 Forbidden. Check any --source", 1),
    "busy": (lambda handler: handler.answer(503), "in 3 tries, the answer was 503.*Try again later", 3),
    "redirect": (lambda handler: handler.answer(302, b"", {"Location": "/login"}), "redirects to /login", 1),
    "web page": (lambda handler: handler.answer(200, b"<html>Log in</html>"), "no TIFF file", 1),
    "half a file": (lambda handler: handler.answer(200, handler.reply()[1]), "damaged or cut off", 1),
    "empty": (lambda handler: handler.answer(200), "no TIFF file", 1),
    "hang-up": (lambda handler: True, "the connection failed", 3),
    "cut off": (after_the_head(cut_off), "the download broke off", 4),
    "short": (after_the_head(altered(lambda body: body[:-9])), "another part than was asked for", 4),
    "garbled": (after_the_head(altered(lambda body: body[:99] + body[:98:-1])), "damaged or cut off", 2),
    "replaced": (after_the_head(altered(ETag="new")), "changed on the server", 2),
    "gone": (after_the_head(lambda handler: handler.answer(404)), "404 Not Found", 2),
    "huge": (altered(Content_Range=f"bytes 0-65535/{10**10}"), "so it is no tile", 1),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_of_the_server_is_an_error(name, service, fails):
    service.rows["10"] = 720
    service.fault, message, requests = FAULTS[name]
    fails(message, around=500)
    assert len(service.asked) == requests
    assert all(path.startswith("/fine/") for path in service.asked)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (lambda *tile: tile_file(*tile)[:300], "damaged or cut off|not laid out"),
        (lambda *tile: tile_file(*tile)[:70_000], "damaged or cut off"),
        (lambda south, west, rows: tile_file(south, west + 1, rows), "not laid out as .* N44_00_E005_00"),
        (partial(tile_file, shift=0), "not laid out"),
        (partial(tile_file, ground=lambda *_: 0, driver="GTiff", sparse_ok=True), "damaged or cut off"),
    ],
)
def test_a_wrong_file_on_the_mirror_is_an_error(file, message, service, fails):
    service.file = file
    assert service.root in fails(message)


def test_a_failure_of_the_coarser_model_is_not_the_sea(service, fails):
    service.lacks["fine"] = {"N44_00_E005"}
    service.fault = lambda handler: "coarse" in handler.path and handler.answer(500)
    assert "/coarse/" in fails("500")


def test_a_passing_fault_is_tried_again_and_the_earlier_file_is_replaced(service, fetch):
    expected = fetch(output="new/first.tif").read_bytes()
    faults = [FAULTS["busy"][0], cut_off]
    service.fault = lambda handler: faults and faults.pop()(handler)
    for name in ("dem.tif", "dem.tif.aux.xml"):
        Path(name).write_text("earlier")
    assert fetch().read_bytes() == expected
    assert not faults
    assert sorted(map(str, Path().iterdir())) == ["dem.tif", "new"]


@pytest.mark.parametrize("starts", [False, True])
def test_silence_ends_in_a_time_out(starts, service, fails, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_S", 0.03)
    done = threading.Event()
    service.fault = lambda handler: (
        starts and handler.answer(200, b"II", {"Content-Length": 9}),
        done.wait(5),
    )
    assert "in 3 tries" in fails("silent for 0.03 s")
    done.set()


def test_the_usual_variables_choose_a_proxy(service, fetch, fails, monkeypatch):
    with serving() as proxy, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nobody = f"127.0.0.1:{closed.getsockname()[1]}"
        fails("connection failed .*refused.*Check the network", source=f"http://{nobody}")

        monkeypatch.setenv("HTTP_PROXY", proxy.root)
        fetch()
        assert proxy.asked[0].startswith(service.root)
        assert not service.asked

        monkeypatch.setenv("HTTPS_PROXY", proxy.root)
        fails("proxy failed .*407", source=service.root.replace("http", "https"))

        monkeypatch.setenv("HTTP_PROXY", f"http://me:secret@{nobody}")
        assert "secret" not in fails("the proxy failed.*HTTP_PROXY")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        fetch()
        assert service.asked


def test_a_certificate_has_to_be_trusted(fetch, fails, monkeypatch, need):
    need(shutil.which("openssl"), "openssl")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=mirror"
    command += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out mirror.pem"
    subprocess.run(command.split(), check=True, capture_output=True)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain("mirror.pem", "key.pem")
    with serving(tls) as mirror:
        fails("no secure connection.*self.signed.*REQUESTS_CA_BUNDLE", source=mirror.sources)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "lost.pem")
        fails("lost.pem. Check REQUESTS_CA_BUNDLE", source=mirror.sources)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "mirror.pem")
        assert fetch(source=mirror.sources).read_bytes().startswith(b"II*")


def test_a_full_disk_leaves_nothing_behind(fails, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    fails("No space left on device. Check that the disk has room")
    fails("No space left", output="new/dem.tif")


def test_ctrl_c_leaves_nothing_behind(service, capsys):
    Path("field.csv").write_text("lat,lon\n44.5,5.5\n")
    done = threading.Event()
    service.fault = lambda _: (
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT),
        done.wait(5),
    )
    status = app(["dem", "field.csv", "-o", "dem.tif", "--source", service.sources[0]], standalone_mode=False)
    done.set()
    assert status == 130
    assert "no terrain was written" in capsys.readouterr().err
    assert list(map(str, Path().iterdir())) == ["field.csv"]
